"""Read counts of animals at sites."""

from warehouse.formats import layouts
from warehouse.formats.format import Format, needs
from warehouse.formats.plain import read_plain

COUNTS = Format(
    read_plain,
    required=needs("site year|date species count"),
    headers=layouts.COAT | {"region": ["sn_locality", "sn_region"], "count": ["v_abundance"]},
    defaults={"region": "all", "season": "annual", "effort": 1.0},
)
