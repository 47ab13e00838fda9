"""Read trapping stations, their captures and their cameras."""

from warehouse.formats.format import Format, needs
from warehouse.formats.plain import read_plain

STATIONS = Format(read_plain, needs("site"))
CAPTURES = Format(read_plain, needs("site year season"))
CAMERAS = Format(read_plain, needs("site session window_days photos_per_day"))
