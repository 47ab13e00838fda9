"""The cheap first stage: a population's records before the judges. Nothing is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from checks.doubts import seasons
from checks.doubts.doubt import Doubt, amended
from checks.doubts.screen import screen
from checks.doubts.series import Stakes
from flows.forecast import areas, calendar
from flows.known_data import KnownData, Tables
from flows.project_folder import ProjectFolder
from models.inputs import ALL_AGES
from warehouse import doubts, records


@dataclass(frozen=True)
class TracedRecords:
    """A population's records with their files and rows, and what the readers noted of them."""

    data: KnownData
    population: str
    tables: Tables
    notes: Sequence[Mapping[str, object]] = ()

    @classmethod
    def of(cls, project: ProjectFolder, population: str) -> "TracedRecords":
        settings = project.population(population)
        parts: dict[str, list[pd.DataFrame]] = {}
        bags = [settings.advice.bags.source] if settings.advice.bags else []
        kinds = {name: list(project.tables([name])) for name in [*settings.sources, *bags]}
        with project.reading() as connection:
            notes = records.notes(connection, settings.sources)
            for source, own in kinds.items():
                for kind, rows in doubts.traced(connection, source, own).items():
                    parts.setdefault(kind, []).append(rows)
        tables = {kind: pd.concat(frames, ignore_index=True) for kind, frames in parts.items()}
        return cls(project, population, tables, notes)

    @cached_property
    def used(self) -> Tables:
        """Without the other species and variables that share its files."""
        settings, tables = self.data.settings.populations[self.population], dict(self.tables)
        chosen = settings.options.model_dump()
        if bags := settings.advice.bags:
            chosen["variable"] = [*bags.model_dump(exclude={"source"}, exclude_none=True).values()]
        counted = settings.model_family.counted
        for kind, column in {
            counted: "species",
            "detections": "species",
            "cameras": "window_days",
        }.items():
            rows, wanted = tables.get(kind, pd.DataFrame()), chosen.get(column)
            if wanted and column in rows and rows[column].notna().any():
                tables[kind] = rows[rows[column].isin(np.atleast_1d(wanted))]
        if "covariates" in tables:
            wanted = np.hstack([*chosen["variable"], ""]) if bags else []
            tables["covariates"] = tables["covariates"].query("variable in @wanted")
        return tables

    def doubts(self, as_of: date, stakes: Stakes) -> list[Doubt]:
        """Those about whole seasons first, and then the weightiest."""
        inputs = self.data.own_inputs(self.population, as_of)
        seen = inputs.observations[inputs.observations["age_class"] == ALL_AGES]
        known = {k: rows[rows["known_on"] <= pd.Timestamp(as_of)] for k, rows in self.used.items()}
        counted, sources = self.used[stakes.counted], self.data.settings.sources
        unsaid = counted["source"].isin([n for n, one in sources.items() if not one.year_starts])
        winters = list(seasons.split_winters(stakes.counted, counted[unsaid], as_of))
        held = [
            one
            for one in seasons.held_back(self.used, stakes.counted, as_of)
            if not (winters and one.records == stakes.counted)
        ]
        zeros = [
            one
            for one in seasons.left_out_zeros(stakes.counted, self.notes, counted)
            if calendar.season_known_on(self.data, self.population, (one.year, one.season)) <= as_of
        ]
        return [*zeros, *held, *winters, *screen(known, seen, stakes)]

    def if_right(self, doubted: Sequence[Doubt]) -> KnownData:
        """The project's data as these doubts would have them."""
        tables, kinds = amended(self.tables, doubted), {one.records for one in doubted}

        def read(source: str) -> Tables:
            stored = self.data.tables([source])
            for kind in kinds & set(stored):
                if (self.tables[kind]["source"] == source).any():
                    rows = tables[kind][tables[kind]["source"] == source]
                    stored[kind] = records.for_models(
                        kind, rows.reindex(columns=stored[kind].columns)
                    )
            return stored

        return KnownData(self.data.settings, read)


def stakes(data: KnownData, population: str, as_of: date, by_place: bool) -> Stakes:
    """`by_place` says that regions and hunting areas are advised, and not only the whole."""
    settings, units = data.settings.populations[population], []
    if by_place:
        [(_, season)] = calendar.seasons_ahead(data, population, as_of, 1)
        parts = [one for one in areas.of(data, population, as_of, season) if one.level != "total"]
        units = [{one.name, *one.effort.index} for one in parts]
    family = settings.model_family
    census = getattr(settings.options, "census", False)
    return Stakes(family.counted, settings.is_total, census, "phases" in family.chances, units)


def surprises(project: ProjectFolder, population: str, as_of: date) -> pd.DataFrame:
    """How many times each count lay beyond the 90% range that was last issued for it."""
    inputs = project.own_inputs(population, as_of)
    with project.reading() as connection:
        ranges = doubts.issued_ranges(connection, population, as_of)
    seen = inputs.observations[inputs.observations["age_class"] == ALL_AGES].merge(ranges)
    # Half an animal keeps a range that ends at zero from making every count infinitely odd.
    half = 1e-9 if inputs.is_estimate else 0.5 / seen["effort"]
    rate = seen["count"] / seen["effort"]
    surprise = (rate + half) / (rate.clip(seen["q05"], seen["q95"]) + half)
    return seen[["site", "year", "season"]].assign(surprise=surprise)
