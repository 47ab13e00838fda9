"""The agency's harvest rule and hunting areas: `[populations.NAME.advice]` in tundracast.toml."""

from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from models.advice.terms import Band, Rule
from warehouse.reading import Texts

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1)]
Additivity = Annotated[float, Field(ge=0, le=3)]
STRICT = ConfigDict(extra="forbid", frozen=True)
USUAL_GREATEST_SHARE = 0.15


def band(target: float | Band | None) -> Band | None:
    return (target, target) if isinstance(target, int | float) else target


def _in_order(target: float | Band) -> float | Band:
    if isinstance(target, tuple) and target[0] > target[1]:
        raise ValueError("a band gives the lower end first, as in [3000, 4000]")
    return target


Target = Annotated[Positive | tuple[Positive, Positive], AfterValidator(_in_order)]


class AreaSettings(BaseModel):
    """`sites` may name localities, municipalities or regions too. Lists default to its name."""

    model_config = STRICT
    sites: Texts = []
    bags_from: Texts = []
    habitat_km2: Positive | None = None
    land_km2: Positive | None = None
    target: Target | None = None


class BagSettings(BaseModel):
    """A source in the format harvest, or the variables of one in the format covariates."""

    model_config = STRICT
    source: str
    shot: str = "shot"
    hunter_days: str | None = None


class AdviceSettings(BaseModel):
    model_config = STRICT
    greatest_share: Share = USUAL_GREATEST_SHARE
    added_risk: Share = Rule.added_risk
    close_below: float | None = Field(default=None, ge=0, allow_inf_nan=False)
    additivity: Annotated[
        tuple[Additivity, Additivity] | None,
        BeforeValidator(lambda value: (value, value) if isinstance(value, int | float) else value),
    ] = None
    share_now: float | None = Field(default=None, ge=0, le=0.3)
    least_young_per_pair: Positive | None = None
    greatest_rise: float | None = Field(default=None, ge=0, allow_inf_nan=False)
    target: Target | None = None
    years_to_target: int = Field(default=Rule.years_to_target, ge=1, le=20)
    habitat_share: float | None = Field(default=None, gt=0, le=1)
    areas: dict[str, AreaSettings] = {}
    bags: BagSettings | None = None
    when_counts_arrive: bool = True

    @model_validator(mode="after")
    def _habitat_is_not_guessed(self) -> Self:
        for name, area in self.areas.items():
            if area.land_km2 and not (area.habitat_km2 or self.habitat_share):
                raise ValueError(
                    f"the area {name!r} has land_km2, so add habitat_share: the share of the land "
                    "that is habitat, from 0 to 1"
                )
        if (self.greatest_rise or 0) > 5:
            raise ValueError("greatest_rise is a share of the last bag, so write 0.25 for 25%")
        if self.additivity and self.additivity[0] > self.additivity[1]:
            raise ValueError("additivity gives the lower end first, as in [0.6, 1.5]")
        return self

    def habitat_km2(self, name: str) -> float | None:
        area = self.areas.get(name, AreaSettings())
        return area.habitat_km2 or (area.land_km2 or 0) * (self.habitat_share or 0) or None
