"""The bird's year as a list of steps, for fitting, projecting and the LTRE alike.

In each step a bird of one group goes on to another group, or dies. A chance is a product of
rates, so a group is split multinomially and no bird can be in two places.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from models.flyway.options import STAYING, FlywayOptions

SUCCESS, PAIRING = "breeding success", "pairing"
STAYS = "failed breeders that stay"
IN_SPRING = ("yearlings", "unpaired", "paired")
AWAY = "away "
_NOT = "not "
_AGES = {"juveniles": "juvenile", "yearlings": "yearling"}


class Flow(NamedTuple):
    source: str
    to: str
    rates: tuple[str, ...] = ()


@dataclass(frozen=True)
class Passage:
    """`stop` is where the birds are counted at its end. Without one, it is the nesting.

    The young are born in the step that `has_births`, to its successful breeders.
    """

    flows: tuple[Flow, ...]
    sources: tuple[str, ...]
    stop: int | None
    has_births: bool = False

    @cached_property
    def groups(self) -> tuple[str, ...]:
        born = ["juveniles"] if self.has_births else []
        return tuple(dict.fromkeys([*born, *(flow.to for flow in self.flows)]))

    @property
    def present(self) -> list[str]:
        return [group for group in self.groups if not group.startswith(AWAY)]

    def holds(self, groups: Sequence[str]) -> np.ndarray:
        return np.isin(self.groups, groups).astype(float)


class Cycle:
    """`steps` run from the count before breeding to the next."""

    def __init__(self, options: FlywayOptions) -> None:
        self.options, self.stops = options, options.stops
        # Which of `options.changeable` each rate belongs to. An action changes only adults' rates.
        self._part_of = {STAYS: STAYING}
        self.steps = [self._nesting()]
        for stop in [*range(1, len(self.stops)), 0]:
            self.steps.append(self._leg(self.steps[-1].groups, stop))
        names = (name for step in self.steps for flow in step.flows for name in flow.rates)
        self.rates = list(dict.fromkeys(name.removeprefix(_NOT) for name in names))
        self.changed = [r for r in self.rates if self._part_of.get(r) in options.changed]

    def _nesting(self) -> Passage:
        side = self.options.side_route
        leave = side.taken_by if side else ()
        failed = [Flow("paired", "failed", (_NOT + SUCCESS,))]
        if "failed" in leave:
            failed = [
                Flow("paired", "failed", (_NOT + SUCCESS, STAYS)),
                Flow("paired", AWAY + "adults", (_NOT + SUCCESS, _NOT + STAYS)),
            ]
        flows = (
            Flow("paired", "successful", (SUCCESS,)),
            *failed,
            Flow("yearlings", AWAY + "yearlings" if "yearlings" in leave else "yearlings"),
            Flow("unpaired", AWAY + "adults" if "unpaired" in leave else "unpaired"),
        )
        return Passage(flows, IN_SPRING, None)

    def _leg(self, sources: tuple[str, ...], stop: int) -> Passage:
        side, flows = self.options.side_route, []
        for source in sources:
            group, leg = source.removeprefix(AWAY), f"{self.stops[stop - 1]} to {self.stops[stop]}"
            part = self.stops[stop]
            if side and source.startswith(AWAY):
                if part != side.rejoins_at:
                    flows.append(Flow(source, source))
                    continue
                leg, part = f"through {side.name}", side.name
            survival = f"{_AGES.get(group, 'adult')} survival, {leg}"
            if group not in _AGES:
                self._part_of[survival] = part
            if stop:
                # Once the families have left the first autumn stop, all adults are alike.
                to = group if stop == 1 or group in _AGES else "adults"
                flows.append(Flow(source, to, (survival,)))
            elif group == "juveniles":
                flows.insert(0, Flow(source, "yearlings", (survival,)))
            else:
                flows.append(Flow(source, "unpaired", (survival, _NOT + PAIRING)))
                flows.append(Flow(source, "paired", (survival, PAIRING)))
        return Passage(tuple(flows), sources, stop, has_births=stop == 1)

    @cached_property
    def at_stop(self) -> Mapping[int, Passage]:
        return {step.stop: step for step in self.steps if step.stop is not None}

    @cached_property
    def recorded_year(self) -> list[tuple[Passage, int]]:
        """The steps in a year of the records, each with how many years earlier its summer was."""
        first = self.options.first_stop
        cut = 0 if first == 1 else self.steps.index(self.at_stop[first])
        return [(step, 1) for step in self.steps[cut:]] + [(step, 0) for step in self.steps[:cut]]

    @property
    def summer_lag(self) -> int:
        """How many years before a year of the records the breeding in it took place."""
        return next(lag for step, lag in self.recorded_year if step.has_births)

    def chances(self, step: Passage, rates: Any, xp: Any) -> Any:
        """As [..., group, source], from `rates` as [..., rate]."""
        names = [*self.rates, *(_NOT + name for name in self.rates), ""]
        factors = xp.concatenate([rates, 1 - rates, xp.ones_like(rates[..., :1])], axis=-1)
        first, second = np.full((2, len(step.groups), len(step.sources)), len(names) - 1)
        exists = np.zeros(first.shape)
        for flow in step.flows:
            cell = step.groups.index(flow.to), step.sources.index(flow.source)
            first[cell], second[cell] = (names.index(name) for name in (*flow.rates, "", "")[:2])
            exists[cell] = 1
        return factors[..., first] * factors[..., second] * exists

    def births(self, step: Passage) -> np.ndarray:
        """A 1 where the successful breeders give juveniles, as [group, source]."""
        parents = np.array(step.sources) == "successful"
        return np.outer(step.holds(["juveniles"]), parents) * step.has_births
