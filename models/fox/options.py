"""The settings of a fox population."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from models.family import Options


def _month_day(text: str) -> str:
    try:
        return datetime.strptime(f"2000-{text}", "%Y-%m-%d").strftime("%m-%d")
    except ValueError:
        raise ValueError(f"{text!r} is not a day of the year; write it like '10-01'") from None


MonthDay = Annotated[str, AfterValidator(_month_day)]
Window = tuple[MonthDay, MonthDay]
ByAge = Annotated[tuple[PositiveFloat, ...], Field(min_length=5, max_length=5)]


class FoxOptions(Options):
    """A window is its first and last day, and may run over the new year."""

    area: str = Field("study area", min_length=1)
    area_km2: float | None = Field(None, gt=0, allow_inf_nan=False)
    regions: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()
    first_year: int | None = None
    female_share: float | None = Field(None, gt=0, le=1)
    survey_species: str | None = None

    ageing_window: Window = ("10-01", "05-31")
    scar_window: Window = ("07-01", "03-20")
    embryo_window: Window = ("04-10", "05-20")
    immigrant_threshold: float = Field(0.05, gt=0, lt=1)

    mortality_prior: Literal["literature", "maximum_age", "own"] = "literature"
    maximum_age_years: float = Field(9.0, ge=2, le=25)
    natural_mortality: ByAge | None = None
    natural_mortality_cv: float = Field(0.5, gt=0, le=3)
    immigration_prior: PositiveFloat = 0.1
    immigrants_per_km2: float | None = Field(None, gt=0, allow_inf_nan=False)
    capacity_per_km2: float | None = Field(None, gt=0, allow_inf_nan=False)
    density_centre: PositiveFloat | None = None

    @model_validator(mode="after")
    def _own_prior_is_complete(self) -> Self:
        if (self.mortality_prior == "own") != (self.natural_mortality is not None):
            raise ValueError(
                "mortality_prior = 'own' and natural_mortality, five yearly hazards for ages "
                "0 to 4+, go together; set both or neither"
            )
        return self
