"""The settings of a ptarmigan population."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from models.family import Options

PublishedName = Literal["ptarmigan_only", "climate", "food_web", "coat"]
ModelName = Literal["covey", PublishedName]
TermName = Annotated[str, StringConstraints(min_length=1)]


class PtarmiganOptions(Options):
    """`terms` replaces a model's covariates, written as `rodents` or `rodents_lag1`."""

    counted: ClassVar[str] = "birds"

    species: str | None = None
    truncation_m: float = Field(default=200.0, gt=0, allow_inf_nan=False)
    bin_width_m: float = Field(default=25.0, gt=0, allow_inf_nan=False)
    detection_covariates: tuple[str, ...] = ()
    terms: dict[ModelName, tuple[TermName, ...]] = Field(default_factory=dict)
    split: tuple[str, ...] | dict[PublishedName, tuple[str, ...]] = ()
    max_sigma: float = Field(default=10.0, gt=0, le=10)

    @model_validator(mode="after")
    def _has_several_bins(self) -> Self:
        if self.bin_width_m >= self.truncation_m:
            raise ValueError("bin_width_m must be less than truncation_m")
        return self


class DistanceOptions(PtarmiganOptions):
    """`animals` is the report's word for them, in the plural and in the report's language."""

    counted: ClassVar[str] = "animals"

    animals: TermName | None = None
