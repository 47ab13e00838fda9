"""When the service runs, and on what: `[schedule]` and `[compute]` in tundracast.toml."""

from datetime import datetime
from zoneinfo import available_timezones

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from flows.settings.population import Table


class Schedule(Table):
    """When `serve` asks what is due. With no time zone, the machine's own is used."""

    cron: str = "0 6 * * *"
    timezone: str | None = None

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, text: str) -> str:
        try:
            CronSim(text, datetime.now())
        except CronSimError:
            raise ValueError(f'{text!r} is not a cron line; "0 6 * * *" is 06:00 daily') from None
        return text

    @field_validator("timezone")
    @classmethod
    def _valid_timezone(cls, name: str) -> str:
        if name not in available_timezones():
            raise ValueError(f'{name!r} is not a time zone; write one like "Europe/Oslo"')
        return name


class Compute(Table):
    workers: int | None = Field(default=None, ge=1)
    dask_scheduler: str | None = None
