"""The settings of a population that is counted."""

from typing import Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from models.family import Options, Quantity


class SeriesOptions(Options):
    """What counts and estimates have in common.

    `quantity` is the population's setting. Forecasts that were stored without it are of a mean.
    """

    quantity: Quantity | None = None
    lags: dict[str, NonNegativeInt] = Field(default_factory=dict)
    census: bool = False
    counted: Literal["before_hunt", "after_hunt"] = "before_hunt"


class CountOptions(SeriesOptions):
    species: str
    prey: str | None = None
    variable: str = Field("count_per_effort", pattern=r"^\w+$")
    round_days: NonNegativeInt = 30

    @model_validator(mode="after")
    def _prey_is_another_species(self) -> Self:
        if self.prey == self.species:
            raise ValueError("prey must be another species than the one that is forecast")
        return self
