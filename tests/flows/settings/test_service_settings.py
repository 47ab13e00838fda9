import pytest
from pydantic import ValidationError

from flows.settings.service import Schedule


def test_the_time_zone_sets_todays_date():
    # These two clocks are 25 hours apart, so they never show the same date.
    ahead, behind = (Schedule(timezone=name) for name in ("Pacific/Kiritimati", "Pacific/Niue"))
    assert (ahead.today() - behind.today()).days in (1, 2)


@pytest.mark.parametrize("line", ["0 0 6 * * *", "0 6 * *", "@daily"])
def test_a_cron_line_has_five_fields(line):
    with pytest.raises(ValidationError, match="five fields"):
        Schedule(cron=line)
