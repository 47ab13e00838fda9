"""When the service runs, and on what: `[schedule]` and `[compute]` in tundracast.toml."""

from datetime import date, datetime
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from flows.settings.population import Section


class Schedule(Section):
    """When `serve` asks what is due, and by which clock. The default is the machine's own."""

    cron: str = "0 6 * * *"
    timezone: str | None = None

    def today(self) -> date:
        return datetime.now(ZoneInfo(self.timezone) if self.timezone else None).date()

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, text: str) -> str:
        # CronSim reads a sixth field as leading seconds, and Prefect as trailing ones.
        if len(text.split()) != 5:
            raise ValueError(
                f"{text!r} must have five fields: minute, hour, day, month and weekday; "
                '"0 6 * * *" is 06:00 daily'
            )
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


class Compute(Section):
    workers: int | None = Field(default=None, ge=1)
    dask_scheduler: str | None = None
    # For one fit, with its compiling and its retries.
    fit_minutes: float = Field(default=20, gt=0, allow_inf_nan=False)
