"""Draft the populations that new sources feed, or give the sources to those that exist."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from flows.adding.records import Records
from flows.adding.settings_file import SettingsFile
from flows.adding.sources import NEW, free_name
from models.proposals import COMPANIONS, propose
from warehouse.errors import DataError
from warehouse.formats.registry import FORMATS
from warehouse.overlay import Frames
from warehouse.recognition.interview import Interview, Question
from warehouse.recognition.species import group_of
from warehouse.recognition.tallies import UNNAMED
from warehouse.sites import NO_REGION
from warehouse.tables.text import name_key

_ALL_OF_SO_FEW = 3
_ENOUGH_ANIMALS = 100
_AMOUNTS = {"detections": "group_size", "counts": "count", "estimates": "value"}


@dataclass
class Populations:
    file: SettingsFile
    records: Records
    interview: Interview
    said: list[str] = field(default_factory=list)

    def kind(self, source: str) -> str:
        return FORMATS[self.file.settings.sources[source].format].kinds[0]

    def using(self, sources: Sequence[str]) -> list[str]:
        populations = self.file.settings.populations
        return [name for name, one in populations.items() if set(sources) & set(one.sources)]

    def check_against_stations(self, touched: Sequence[str]) -> None:
        """Captures list animals, so only a list of stations can show where none were caught."""
        sources = self.file.settings.sources
        lists = [name for name in sources if self.kind(name) == "stations"]
        for name, source in sources.items():
            if (
                self.kind(name) != "captures"
                or source.stations
                or not {name, *lists} & set(touched)
            ):
                continue
            rows = self.records.sites_as_written(name) if lists else {}
            unlisted = {
                one: [s for s in rows if name_key(s) not in self._sites(one)] for one in lists
            }
            best = min(lists, key=lambda one: len(unlisted[one]), default=None)
            if best is None or sum(rows[site] for site in unlisted[best]) > sum(rows.values()) / 2:
                continue
            if unlisted[best]:
                choices = {"leave_out": "leave their rows out", "stop": "the list needs correcting"}
                sites = ", ".join(unlisted[best][:12])
                text = f"{name} has sites that {best} lacks: {sites}. What should be done?"
                if self.interview.ask(Question("unlisted", text, choices, "leave_out")) == "stop":
                    raise DataError(f"Add {', '.join(unlisted[best])} to {best}, then try again.")
                patterns = [*source.leave_out.get("site", ()), *map(glob.escape, unlisted[best])]
                self.file.set("sources", name, "leave_out", source.leave_out | {"site": patterns})
            self.file.set("sources", name, "stations", best)
            self._say(f"The sites of {name} are checked against {best}.")

    def draft(self, sources: list[str]) -> None:
        """`sources` are parts of one data set."""
        tables, kind = self.records.known().tables(sources), self.kind(sources[0])
        if kind in COMPANIONS or tables[kind].empty:
            return
        if not self.using(sources) and (relative := self._continued_by(sources, tables, kind)):
            for part in sources:
                self.file.append("populations", relative, "sources", part)
            self._say(f"Added {' and '.join(sources)} to the population {relative}.")
            return
        amounts, source = _amounts(tables), self.file.settings.sources[sources[0]]
        have = {self._species(name) for name in self.using(sources)}
        if have and not self.interview.given("species"):
            return
        chosen = self._choose_species(sources[0], amounts, is_distance=kind == "surveys")
        for species in (one for one in chosen if one not in have):
            only = [values[0] for values in source.only.values() if group_of(values[0])]
            name = species or next(iter(only), None)
            group = group_of(name, list(amounts.index)) if name else None
            proposal = propose(tables, species, group, effort_is_km="effort" in source.units)
            if proposal is None:
                continue
            is_named = name and name != UNNAMED
            title = free_name(
                str(name) if is_named else sources[0], list(self.file.settings.populations)
            )
            settings = {"family": proposal.family, **({"label": name} if is_named else {})}
            notes = [*self.interview.settle(), *proposal.notes]
            values = settings | {"sources": sources, "options": proposal.options}
            self.file.add("populations", title, values, notes)
            self.said += [f"Added the population {title}.", *(f"  {note}" for note in notes)]

    def add_companions(self, touched: Sequence[str]) -> None:
        """Give stations, bags and litters to the population that they tell more about."""
        for source in self.file.settings.sources:
            if self.kind(source) not in COMPANIONS:
                continue
            for name, population in self.file.settings.populations.items():
                is_taken = self.using([source]) and self.kind(source) != "stations"
                if (
                    is_taken
                    or source in population.sources
                    or not {source, *population.sources} & set(touched)
                ):
                    continue
                if population.model_family.counted in COMPANIONS[
                    self.kind(source)
                ] and self._tells_of(source, name):
                    self.file.append("populations", name, "sources", source)
                    self._say(f"Added {source} to the population {name}.")

    def _say(self, sentence: str) -> None:
        self.said += [sentence, *(f"  {line}" for line in self.interview.settle())]

    def _sites(self, stations: str) -> set[str]:
        rows = self.records.frames(stations)["stations"]
        return set(map(name_key, [*rows["site"], *rows["later_name"].dropna()]))

    def _species(self, population: str) -> str | None:
        species = getattr(self.file.settings.populations[population].options, "species", None)
        return species[0] if isinstance(species, tuple) and species else species or None

    def _counted(self, population: str) -> pd.DataFrame:
        settings = self.file.settings.populations[population]
        tables = self.records.known().tables(settings.sources)
        return tables.get(settings.model_family.counted, pd.DataFrame())

    def _tells_of(self, source: str, population: str) -> bool:
        counted, kind = self._counted(population), self.kind(source)
        if kind == "stations":
            return "site" in counted and bool(
                self._sites(source) & set(map(name_key, counted["site"]))
            )
        rows = self.records.frames(source)[kind]
        ours, theirs = (set(one.get("region", pd.Series([])).dropna()) for one in (rows, counted))
        default = "yes" if ours & theirs or not ours or not theirs else "no"
        text = f"Is {source} about the same animals as the population {population}?"
        return (
            self.interview.ask(Question("same_animals", text, {"yes": "", "no": ""}, default))
            == "yes"
        )

    def _choose_species(
        self, source: str, amounts: pd.Series, is_distance: bool
    ) -> list[str | None]:
        names = list(amounts.index)
        if len(names) < 2:
            self.interview.given("species")
            return [*names] or [None]
        common = amounts.index[amounts >= min(_ENOUGH_ANIMALS, amounts.sum() / 20)].tolist()
        few = common if 0 < len(common) <= _ALL_OF_SO_FEW and not is_distance else names[:1]
        text = f"{source} has {len(names)} species. Which should be forecast?"
        choices = {name: f"{amount:,.0f} in all" for name, amount in amounts.items()}
        default = ", ".join(few) if not any("," in name for name in few) else few[0]
        return [*self.interview.ask_several(Question("species", text, choices, default, True))]

    def _continued_by(self, sources: list[str], tables: Frames, kind: str) -> str | None:
        """A population that has the same sites and species, in other years."""
        rows, species = tables[kind], set(_amounts(tables).index) or {None}
        place = "site" if "site" in rows else "region"
        when = [name for name in ("year", "hunting_year", "season") if name in rows]
        for name, population in self.file.settings.populations.items():
            if population.model_family.counted != kind or self._species(name) not in {
                *species,
                None,
            }:
                continue
            try:
                old = self._counted(name)
            except DataError:
                continue
            sites = set(rows[place].fillna(NO_REGION))
            if old.empty or len(sites & set(old[place].fillna(NO_REGION))) < len(sites) / 2:
                continue
            if len(
                rows[[place, *when]].drop_duplicates().merge(old[[place, *when]].drop_duplicates())
            ):
                self.said.append(
                    f"{sources[0]} has sites and years that the population {name} has already, "
                    "so it is kept apart from that."
                )
                continue
            ratio = rows["effort"].median() / old["effort"].median() if "effort" in rows else 1
            text = f"{sources[0]} has the sites of {name}, in other years. Where does it belong?"
            if not 1 / 3 < ratio < 3:
                text += f" Its usual effort is {ratio:.2g} times as large, so check the unit."
            choices = {name: "it continues that series", NEW: "a population of its own"}
            default = name if 1 / 3 < ratio < 3 else None
            if self.interview.ask(Question("population", text, choices, default)) == name:
                return name
        return None


def _amounts(tables: Frames) -> pd.Series:
    """How much of each species there is, the most first."""
    for kind, column in _AMOUNTS.items():
        if kind in tables:
            return (
                tables[kind]
                .groupby("species")[column]
                .sum()
                .sort_values(ascending=False, kind="stable")
            )
    return pd.Series([], dtype="float64")
