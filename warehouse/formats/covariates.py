"""Read yearly or seasonal covariates."""

from warehouse.formats.format import Format, needs
from warehouse.formats.plain import read_plain

COVARIATES = Format(read_plain, needs("variable value"), defaults={"place": "", "season": "annual"})
