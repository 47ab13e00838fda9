"""The settings of a flyway: its stops, its routes, and what can be told apart where."""

from typing import Literal, Self

from pydantic import Field, model_validator

from models.family import Options

Class = Literal["juveniles", "yearlings", "unpaired", "paired", "successful", "failed", "adults"]
NonBreeders = Literal["yearlings", "unpaired", "failed"]
# The chance that a failed breeder keeps to the main route, as `action.changes` names it.
STAYING = "staying"


class SideRoute(Options):
    """Birds without young may leave in summer, and are not seen again until they rejoin."""

    name: str = Field(min_length=1)
    rejoins_at: str
    taken_by: tuple[NonBreeders, ...] = Field(("yearlings", "unpaired", "failed"), min_length=1)


class Action(Options):
    """`changes` names each leg by the stop that it ends at, or the side route by its name."""

    from_year: int
    changes: tuple[str, ...] = ()


class FlywayOptions(Options):
    """`stops` are in order, from the count before breeding. The second is the count after it.

    `classes` gives, for a stop, the model's classes behind each name that its records use.
    """

    stops: tuple[str, ...] = Field(min_length=2)
    year_starts_at: str | None = None
    side_route: SideRoute | None = None
    classes: dict[str, dict[str, tuple[Class, ...]]] = Field(default_factory=dict)
    action: Action | None = None

    @property
    def first_stop(self) -> int:
        """The position of the stop with which a year of the records begins."""
        return self.stops.index(self.year_starts_at or self.stops[0])

    @property
    def changeable(self) -> list[str]:
        side = [self.side_route.name] if self.side_route else []
        chooses = self.side_route and "failed" in self.side_route.taken_by
        return [*self.stops[1:], self.stops[0], *side, *([STAYING] if chooses else [])]

    @property
    def changed(self) -> list[str]:
        """By default, all but the summer's survival."""
        return list(self.action.changes or self.changeable[1:]) if self.action else []

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if len(set(self.changeable)) < len(self.changeable):
            raise ValueError(
                "each stop and the side route needs a name of its own; for a place that is "
                'visited twice, write "Norway spring" and "Norway autumn"'
            )
        later = (*self.stops[2:], self.stops[0])
        rejoins = [self.side_route.rejoins_at] if self.side_route else []
        for key, given, known in (
            ("year_starts_at", [self.year_starts_at] if self.year_starts_at else [], self.stops),
            ("classes", self.classes, self.stops),
            ("side_route.rejoins_at", rejoins, later),
            ("action.changes", self.action.changes if self.action else (), self.changeable),
        ):
            for name in sorted(set(given) - set(known)):
                raise ValueError(f"{key} names {name!r}; choose from {', '.join(known)}")
        return self
