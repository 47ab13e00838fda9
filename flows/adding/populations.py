"""Draft the populations that new sources feed, or give the sources to those that exist."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from flows.adding.records import Records
from flows.adding.settings_file import SettingsFile
from flows.adding.sources import NEW, free_name
from models import registry
from models.proposals import COMPANIONS, HUNTED, propose, propose_advice
from warehouse.errors import DataError
from warehouse.formats.registry import FORMATS
from warehouse.overlay import Frames
from warehouse.recognition.draft import NONE
from warehouse.recognition.headers import is_density, read_header
from warehouse.recognition.interview import Interview, Question
from warehouse.recognition.species import group_of, may_be_the_same
from warehouse.recognition.tallies import UNNAMED
from warehouse.sites import NO_REGION
from warehouse.tables.text import header_key, name_key

_ALL_OF_SO_FEW = 3
_ENOUGH_ANIMALS = 100
_QUANTITIES = {
    "index": "they follow the population, and the report gives their mean over the sites",
    "total": "all the animals or groups at each site, so the sites add up",
    "density": "animals per km², so the sites are averaged by area",
}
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
        quantity = self._quantity(sources[0], tables, kind) if set(chosen) - have else None
        for species in (one for one in chosen if one not in have):
            only = [values[0] for values in source.only.values() if group_of(values[0])]
            name = species or next(iter(only), None)
            group = group_of(name, list(amounts.index)) if name else None
            # For an unnamed species, the source's name may tell what advice suits it.
            hint = group or next(filter(None, map(group_of, sources[0].split("_"))), None)
            advice, advised = propose_advice(tables, species, hint)
            proposal = propose(tables, species, group, effort_is_km="effort" in source.units)
            if proposal is None:
                continue
            is_named = name and name != UNNAMED
            title = free_name(
                str(name) if is_named else sources[0], list(self.file.settings.populations)
            )
            settings = {"family": proposal.family, **({"label": name} if is_named else {})}
            if quantity and "quantity" in registry.family(proposal.family).options.model_fields:
                settings["quantity"] = quantity
            notes = [*self.interview.settle(), *proposal.notes, *advised]
            values = settings | {"sources": sources, "options": proposal.options, "advice": advice}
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
            if self.kind(source) == "harvest" and not self.is_used(source):
                self._give_bags(source, touched)

    def is_used(self, source: str) -> bool:
        settings = self.file.settings
        return any(
            source in settings.all_sources(name)
            or (one.advice.bags and one.advice.bags.source == source)
            for name, one in settings.populations.items()
        )

    def _give_bags(self, source: str, touched: Sequence[str]) -> None:
        """A bag tells the advice what is taken now, and is subtracted from a census."""
        populations = {
            name: one
            for name, one in self.file.settings.populations.items()
            if not one.advice.bags and one.model_family.counted in HUNTED
            if {source, *one.sources} & set(touched)
        }
        if not populations:
            return
        reading = self.file.settings.sources[source]
        headers = [*reading.columns.get("count", ()), *source.split("_")]
        named = [value for values in reading.only.values() for value in values]
        named += filter(None, (read_header(header).species for header in headers))
        likely = [
            name
            for name, one in populations.items()
            if not named or any(may_be_the_same(n, self._species(name) or one.label) for n in named)
        ]
        choices = dict.fromkeys(populations, "") | {NONE: "none of these"}
        text = f"Which population were the bags in {source} taken from?"
        default = likely[0] if len(likely) == 1 else NONE
        name = self.interview.ask(Question("bag_of", text, choices, default))
        if name == NONE:
            self._say(f"{source} is given to no population. To choose one, answer bag_of=NAME.")
            return
        self.file.set("populations", name, "advice.bags", {"source": source})
        if populations[name].is_total:
            self.file.append("populations", name, "sources", source)
        self._say(f"Added the bags of {source} to the advice for {name}.")

    def _quantity(self, source: str, tables: Frames, kind: str) -> str | None:
        if kind not in ("counts", "estimates"):
            return None
        rows, reading = tables[kind], self.file.settings.sources[source]
        headers = " ".join(reading.columns.get("value", ()))
        shown = None
        if kind == "counts" and rows["effort"].nunique() > 1:
            shown = "index"
        elif kind == "estimates" and (rows["young_per_pair"].notna().any() or is_density(headers)):
            shown = "density"
        if shown and not self.interview.given("quantity"):
            return shown
        text = f"What are the numbers of {source}? The setting is `quantity`."
        return self.interview.ask(Question("quantity", text, _QUANTITIES, "index"))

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
        # The answer `species` may have named their column.
        headers = self.file.settings.sources[source].columns.get("species", ["species"])
        is_spent = header_key(self.interview.given("species") or "") in map(header_key, headers)
        question = Question("forecast" if is_spent else "species", text, choices, default, True)
        return [*self.interview.ask_several(question)]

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
