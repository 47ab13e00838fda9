"""The settings of the three vole families."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from models.covariates import Term
from models.family import Options
from models.vole.dynamics import SEASONS


class SeasonalTerm(Options):
    """A covariate that acts on the change leading up to one season's trapping."""

    covariate: str
    lag: int = Field(0, ge=0, le=5)
    season: Literal["spring", "autumn"] = "spring"

    @property
    def term(self) -> Term:
        return Term(self.covariate, self.lag)

    @property
    def name(self) -> str:
        return f"{self.term.name}_on_{self.season}"


_NameOrTable = BeforeValidator(lambda term: {"covariate": term} if isinstance(term, str) else term)
_OneOrMore = BeforeValidator(lambda names: [names] if isinstance(names, str) else names)


class DynamicsOptions(Options):
    terms: tuple[Annotated[SeasonalTerm, _NameOrTable], ...] = ()

    @field_validator("terms")
    @classmethod
    def _each_once(cls, terms: tuple[SeasonalTerm, ...]) -> tuple[SeasonalTerm, ...]:
        if len(set(terms)) < len(terms):
            raise ValueError("a term is listed twice")
        return terms

    @property
    def covariate_terms(self) -> tuple[Term, ...]:
        return tuple(term.term for term in self.terms)

    @property
    def acts_in_season(self) -> np.ndarray:
        """As [season, term]."""
        return np.array([[term.season == season for term in self.terms] for season in SEASONS])


class LiveTrappingOptions(DynamicsOptions):
    empty_season_is_zero: bool = False


class SnapTrappingOptions(DynamicsOptions):
    species: Annotated[tuple[str, ...], _OneOrMore] = ()


class CameraOptions(DynamicsOptions):
    window_days: int | None = Field(None, ge=1)
