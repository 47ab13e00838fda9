"""Read trapping stations, their captures and their cameras."""

from warehouse.formats.announcing import announce_default
from warehouse.formats.fields import Fields
from warehouse.formats.format import Format, needs
from warehouse.formats.plain import complete, read_plain, read_rows
from warehouse.formats.tabular import Frames, tabular


@tabular
def read_captures(fields: Fields) -> Frames:
    frame = read_rows(fields)
    if not fields.has("day1") and not fields.has("day2"):
        frame["day1"] = 1.0
        announce_default(
            fields,
            "day1",
            "There are no capture days (day1 and day2), so every row counts as an animal caught, "
            "and the file tells nothing of how many were missed.",
        )
    elif not fields.has("day2"):
        announce_default(fields, "day2", "There is no day2, so only day 1's animals count.")
    uncaught = (frame["day1"] == 0) & (frame["day2"] == 0)
    frame = fields.delivery.leave_out(frame, uncaught, "caught on neither day 1 nor day 2")
    return {"captures": complete(frame, fields)}


STATIONS = Format(read_plain, needs("site"))
CAPTURES = Format(read_captures, needs("site year season"))
CAMERAS = Format(read_plain, needs("site session window_days photos_per_day"))
