"""The doubts that go out with a forecast: screened, weighed where they may matter, and worded."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from checks.doubts.doubt import Doubt
from checks.doubts.seriousness import Bottomline, changed_places, weigh
from flows.doubts import screening, weighing
from flows.doubts.screening import TracedRecords
from flows.doubts.weighing import Unissued
from models import summaries
from models.ensemble import OFFICIAL
from models.inputs import ModelError
from reports.doubts import BothResults, DoubtStory, KeyFigures, sentences
from reports.wording import Words
from warehouse import doubts

log = logging.getLogger("tundracast")
MOST_OF_A_CROWD = 2
MOST_MILD = 20
Weighed = tuple[Doubt, bool, BothResults | None]


def of_forecast(draft: Unissued) -> pd.DataFrame:
    """Rows for the warehouse, the serious first."""
    occasion = draft.occasion
    project, population = occasion.project, occasion.population
    evidence = TracedRecords.of(project, population)
    by_place = len(draft.said.tables.get(weighing.ADVICE, ())) > 0
    stakes = screening.stakes(project, population, occasion.as_of, by_place)
    stakes = replace(stakes, surprises=screening.surprises(project, population, occasion.as_of))
    with project.reading() as connection:
        accepted = doubts.accepted(connection, population)
    found = [one for one in evidence.doubts(occasion.as_of, stakes) if one.id not in accepted]
    weighed = [
        *(_unused(draft, evidence, one) for one in found if one.kind in ("held_back", "zeros")),
        *_refitted(draft, evidence, found),
    ]
    seen = {one for one, *_ in weighed}
    weighed += [(one, False, None) for one in found if one not in seen]
    serious = [one for one in weighed if one[1]]
    mild = [one for one in weighed if not one[1] and one[0].glaring]
    mild.sort(key=lambda one: (-one[0].year, -one[0].sway))
    return pd.DataFrame([_row(draft, *one) for one in [*serious, *mild[:MOST_MILD]]])


def _refitted(
    draft: Unissued, evidence: TracedRecords, found: Sequence[Doubt]
) -> Iterator[Weighed]:
    def refit(group: Sequence[Doubt]) -> Bottomline | None:
        files = ", ".join(dict.fromkeys(group[0].rows["file"]))
        log.info("%s: forecasting again, to weigh a doubt about %s", draft.occasion, files)
        return weighing.otherwise(draft, evidence.if_right(group), f"doubt {group[0].id}")

    for one in weigh(found, draft.bottomline, refit) if found else ():
        comparison = _compared(draft.bottomline, one.other, together=len(one.doubts) > 1)
        # Of a crowd, only the weightiest stand beside the advice, until they are settled.
        yield from ((doubt, one.serious, comparison) for doubt in one.doubts[:MOST_OF_A_CROWD])


def _compared(issued: Bottomline, other: Bottomline | None, together: bool) -> BothResults:
    places = [*(changed_places(issued, other) if other else ()), *issued.advised]
    place = places[0] if places else None

    def figures(result: Bottomline) -> KeyFigures:
        return KeyFigures(result.value, result.low, result.high, *result.at(place or ""))

    named = "" if place == summaries.TOTAL else place
    return BothResults(figures(issued), figures(other) if other else None, named, together)


def _unused(draft: Unissued, evidence: TracedRecords, doubt: Doubt) -> Weighed:
    """A count that the forecast went without is set against it, which needs no fit."""
    occasion, issued = draft.occasion, _compared(draft.bottomline, None, together=False)
    if doubt.kind == "zeros":
        return doubt, True, replace(issued, counted=0.0)
    if doubt.records != occasion.project.population(occasion.population).model_family.counted:
        return doubt, False, None
    had_arrived, seed = doubt.facts["had_arrived"], occasion.seed(OFFICIAL)
    with suppress(ModelError):
        seen = evidence.data.own_inputs(occasion.population, doubt.facts["known_on"]).observations
        seen = seen[(seen["year"] == doubt.year) & (seen["season"] == doubt.season)]
        for _, total in summaries.against_counts(draft.mixed, seen, seed).head(1).iterrows():
            foreseen = total["q05"] <= total["observed"] <= total["q95"]
            if had_arrived or (doubt.season == "annual" and not foreseen):
                counts = KeyFigures(total["q50"], total["q05"], total["q95"])
                return doubt, True, BothResults(counts, counted=total["observed"])
    return doubt, had_arrived, None


def _row(draft: Unissued, doubt: Doubt, serious: bool, both: BothResults | None) -> dict[str, Any]:
    project, population = draft.occasion.project, draft.occasion.population
    # The newest file is the likeliest to be at fault.
    rows = doubt.rows.sort_values("layer", ascending=False) if "layer" in doubt.rows else doubt.rows
    by_file = {
        str(file): sorted(set(own["file_row"].dropna().astype(int)))
        for file, own in rows.groupby("file", sort=False)
    }
    source, file = rows[["source", "file"]].iloc[0]
    when = doubt.year, doubt.season
    story = DoubtStory(doubt.id, doubt.kind, serious, source, by_file, *when, doubt.facts, both)
    measure = project.population(population).model_family.measure(draft.occasion.inputs)
    row = {key: getattr(story, key) for key in ("doubt_id", "kind", "serious", "year", "season")}
    row |= {"source": source, "file": file, "file_rows": np.array(by_file[file], dtype="int32")}
    for language in ("en", "nb"):
        words = Words(language, hunting_years=measure.is_harvest)
        row[f"message_{language}"] = " ".join(sentences(story, words))
    for prefix, figures in {"": both and both.issued, "other_": both and both.other}.items():
        if figures:
            row |= {f"{prefix}headline": figures.value, f"{prefix}bag": figures.bag}
    return row | {"language": project.settings.language}
