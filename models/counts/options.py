"""The settings of a population that is counted."""

import math
from typing import Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    field_validator,
    model_validator,
)

from models.family import Options, Quantity


class SeriesOptions(Options):
    """What counts and estimates have in common.

    `quantity` is the population's setting. Forecasts that were stored without it are of a mean.
    """

    quantity: Quantity | None = None
    lags: dict[str, NonNegativeInt] = Field(default_factory=dict)
    variable: str
    census: bool = False
    counted: Literal["before_hunt", "after_hunt"] = "before_hunt"
    # The mean and sd of what is counted for each animal that the bag comes from.
    counted_share: tuple[PositiveFloat, NonNegativeFloat] | None = None
    # The share of those that are hit which die without being bagged.
    wounding_loss: float = Field(0, ge=0, le=0.9)

    @property
    def subtracts_bags(self) -> bool:
        return self.census or self.counted_share is not None

    @property
    def chance_counted(self) -> float:
        """Where a total is a share of the animals, each one's chance of being in it. Else 0."""
        share = self.counted_share[0] if self.counted_share and self.quantity == "total" else 0
        return share if share < 1 else 0

    @field_validator("counted_share", mode="before")
    @classmethod
    def _is_a_pair(cls, share: object) -> object:
        if isinstance(share, int | float | str):
            raise ValueError("give a mean and its standard deviation, as in [0.44, 0.03]")
        return share

    @model_validator(mode="after")
    def _says_once_what_is_counted(self) -> Self:
        if self.census and self.counted_share:
            raise ValueError("a census counts every animal; give either census or counted_share")
        if self.counted_share and not self.counted_share[1] < self.counted_share[0] < math.inf:
            raise ValueError("counted_share is a mean and a smaller sd, as in [0.44, 0.03]")
        if self.wounding_loss and not self.subtracts_bags:
            raise ValueError("wounding_loss needs census or counted_share, to subtract the bags")
        return self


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
