"""The settings of one population: a `[populations.NAME]` table of tundracast.toml."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from flows.settings.advice import AdviceSettings
from models import registry
from models.advice.terms import Rule
from models.baselines import BASELINES
from models.coverage import Roster
from models.ensemble import OFFICIAL
from models.family import Family, Quantity
from models.inputs import Inputs
from models.summaries import TOTAL
from warehouse.reading import Texts, nearest

MOST_CHOICES = 40


def unknown(name: str, choices: Any, what: str) -> str:
    """A message for a name that matches nothing, with the likeliest fix."""
    choices = sorted(choices)
    guess = nearest(name, choices)
    hint = f" Did you mean {guess!r}?" if guess else ""
    listed = ", ".join([*choices[:MOST_CHOICES], "..."] if choices[MOST_CHOICES:] else choices)
    return f"{name!r} is not {what}.{hint} Choices: {listed or 'none'}"


def _day_of_year(text: str) -> str:
    try:
        if re.fullmatch(r"\d\d-\d\d", text):
            return date.fromisoformat(f"2001-{text}").strftime("%m-%d")
    except ValueError:
        pass
    raise ValueError(f'{text!r} is not a day of every year; write month and day, as in "07-15"')


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class CovariateSeries(Section):
    """One series behind a covariate: a variable of a source, or another population's counts."""

    source: str | None = None
    variable: Texts = []  # Several are summed.
    population: str | None = None
    season: Literal["spring", "autumn", "annual"] = "annual"
    by: str | None = None
    borrow: dict[str, str] = {}
    regions: Texts = []
    forecast_by: str | None = None

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if bool(self.population) == bool(self.source) or bool(self.source) != bool(self.variable):
            raise ValueError("give either source and variable, or population")
        if self.forecaster and self.by:
            raise ValueError("a series that another population forecasts cannot have `by`")
        return self

    @property
    def forecaster(self) -> str | None:
        return self.forecast_by or self.population


class CovariateSettings(Section):
    series: list[CovariateSeries] = Field(min_length=1)
    log: bool = False
    recent_years: int = Field(10, ge=1)

    @model_validator(mode="before")
    @classmethod
    def _single_series(cls, table: Any) -> Any:
        """The keys of a lone series may stand in the covariate's own table."""
        if not isinstance(table, dict) or "series" in table:
            return table
        own = {key: value for key, value in table.items() if key in cls.model_fields}
        return own | {"series": [{key: table[key] for key in table if key not in own}]}


class PopulationSettings(Section):
    family: str
    label: str | None = None
    sources: Texts = Field(min_length=1)
    own_models: dict[
        Annotated[str, Field(pattern=r"^\w+$")], Annotated[str, Field(pattern=r"^[\w.]+:\w+$")]
    ] = {}
    models: list[str] | None = None
    issue_dates: list[Annotated[str, AfterValidator(_day_of_year)]] = Field(["07-15"], min_length=1)
    wait_days: int = Field(14, ge=0, le=180)
    expected_sites: Texts = []
    retired: Texts = []
    quantity: Quantity | None = None
    options: Any = Field({}, validate_default=True)
    covariates: dict[str, CovariateSettings] = {}
    advice: AdviceSettings = AdviceSettings()
    thresholds: Annotated[
        dict[str, Annotated[float, Field(gt=0)]],
        BeforeValidator(lambda value: value if isinstance(value, dict) else {"*": value}),
    ] = {}

    @field_validator("family")
    @classmethod
    def _known_family(cls, name: str) -> str:
        if name not in registry.FAMILIES:
            raise ValueError(unknown(name, registry.FAMILIES, "a model family"))
        return name

    @field_validator("models")
    @classmethod
    def _known_models(cls, names: list[str], info: ValidationInfo) -> list[str]:
        if "family" in info.data:
            choices = _choices(
                registry.family(info.data["family"]), info.data.get("own_models", {})
            )
            for name in names:
                if name not in choices:
                    raise ValueError(unknown(name, choices, "a model of this family"))
        return names

    @field_validator("options")
    @classmethod
    def _family_options(cls, options: Any, info: ValidationInfo) -> Any:
        if "family" not in info.data:
            return options
        family, quantity = registry.family(info.data["family"]), info.data.get("quantity")
        options = family.options.model_validate(options)
        if "quantity" not in family.options.model_fields:
            return options
        quantity = quantity or options.quantity
        if quantity == "density" and re.search("_per_(?!km2$|effort$)", options.variable):
            raise ValueError(
                f"a density is per km², so the variable {options.variable!r} is an index"
            )
        if options.census and quantity == "index":
            raise ValueError('a census is no index; remove `census`, or set quantity = "total"')
        implied = "total" if options.census else "index"
        return options.model_copy(update={"quantity": quantity or implied})

    @model_validator(mode="after")
    def _quantity_suits_the_family(self) -> Self:
        if self.quantity not in (None, fixed := self.model_family.quantity_of(self.options)):
            raise ValueError(f'quantity is always "{fixed}" in the family {self.family}')
        return self

    @property
    def model_family(self) -> Family:
        return registry.family(self.family)

    @property
    def is_total(self) -> bool:
        return self.model_family.quantity_of(self.options) == "total"

    @property
    def subtracts_bags(self) -> bool:
        return getattr(self.options, "subtracts_bags", False)

    @property
    def takes_a_share(self) -> bool:
        """Whether its harvest is a share of a density. Estimates may bring their own additivity."""
        family = self.model_family
        is_density = family.quantity_of(self.options) == "density" and not self.subtracts_bags
        return is_density and bool(
            self.advice.additivity or family.additivity or family.is_estimate
        )

    def is_hunted(self, inputs: Inputs) -> bool:
        """Whether it can be given harvest advice."""
        is_harvest = self.model_family.measure(inputs).is_harvest
        return bool(self.subtracts_bags or is_harvest or self.rule_for(inputs).additivity)

    def rule_for(self, inputs: Inputs) -> Rule:
        advice, family, additivity = self.advice, self.model_family, None
        if self.takes_a_share:
            additivity = advice.additivity or family.additivity_of(inputs)
        is_capped = additivity or "greatest_share" in advice.model_fields_set
        return Rule(
            advice.greatest_share if is_capped else None,
            advice.added_risk,
            advice.least_young_per_pair,
            advice.greatest_rise,
            advice.years_to_target,
            not family.measure(inputs).is_harvest,
            additivity,
            advice.share_now,
        )

    @property
    def roster(self) -> Roster:
        return Roster(tuple(self.expected_sites), tuple(self.retired))

    @property
    def model_paths(self) -> dict[str, str]:
        """Each model that can be fitted, as "module:object"."""
        return {**self.model_family.models, **self.own_models}

    @property
    def model_names(self) -> list[str]:
        return _choices(self.model_family, self.own_models)

    def is_fitted(self, model: str) -> bool:
        return model in self.model_paths and model not in BASELINES

    @property
    def candidates(self) -> list[str]:
        """The members of `official`: the models in order of trust, then the baselines."""
        chosen = self.model_family.default_models if self.models is None else self.models
        fitted = [name for name in chosen if name not in (*BASELINES, OFFICIAL)]
        return [*dict.fromkeys(fitted), *BASELINES]

    @property
    def forecasters(self) -> set[str]:
        """The populations whose forecasts feed this one's covariates."""
        series = [one for covariate in self.covariates.values() for one in covariate.series]
        return {one.forecaster for one in series if one.forecaster}

    def threshold(self, unit: str) -> float | None:
        """Of the total or a region. A single number for a total is the whole population's."""
        if not self.is_total:
            return self.thresholds.get(unit) or self.thresholds.get("*")
        is_for_it = (unit == TOTAL) == (set(self.thresholds) == {"*"})
        return self.thresholds.get(unit) or (self.thresholds.get("*") if is_for_it else None)


def _choices(family: Family, own_models: Iterable[str]) -> list[str]:
    names = *family.models, *family.default_models, *own_models, *BASELINES, OFFICIAL
    return list(dict.fromkeys(names))
