"""Gathers what a report shows. Only issued forecasts are shown as forecasts."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from datetime import date

import pandas as pd

from flows.analyses import analysing
from flows.forecast.arrivals import finished_counts
from flows.forecast.findings import from_json
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from flows.publish import advice, corrections, maps, record, warnings
from flows.settings.advice import band
from models import comparable, registry
from models.ensemble import OFFICIAL
from models.forecast import Forecast
from models.inputs import ALL_AGES, Inputs, ModelError
from models.summaries import TOTAL
from reports import content, messages, notices
from reports.geography import Outline
from reports.wording import Language, Words
from warehouse import advice as stored_advice
from warehouse import doubts, fits, forecasts, meeting, records, trends
from warehouse.forecasts import StoredForecast


def latest_officials(project: ProjectFolder, as_of: date) -> dict[str, StoredForecast]:
    with project.reading() as connection:
        issued = {
            name: forecasts.issued_by(connection, name, OFFICIAL, as_of)
            for name in project.settings.populations
        }
    return {name: stored[-1] for name, stored in issued.items() if stored}


def backdated(project: ProjectFolder, officials: Mapping[str, StoredForecast]) -> set[str]:
    with project.reading() as connection:
        return {name for name, one in officials.items() if forecasts.made(connection, one)[1]}


def gather(
    project: ProjectFolder,
    as_of: date,
    failures: Mapping[str, str],
    refusals: list[str],
    language: Language | None = None,
) -> content.Report:
    """A population that failed this time is shown as failed, not with its older forecast."""
    settings, failures = project.settings, dict(failures)
    officials = {n: one for n, one in latest_officials(project, as_of).items() if n not in failures}
    populations, words = [], Words(language or settings.language)
    outlines, about_the_map = maps.outlines(project)
    for name, official in officials.items():
        try:
            populations.append(population(project, official, as_of, words.language, outlines))
        except ModelError as error:
            failures[name] = str(error)
    populations.sort(key=content.advice_first)
    sources = sorted({source for name in officials for source in settings.all_sources(name)})
    files = {
        (version["source"], version["file"], version["sha256"])
        for official in officials.values()
        for version in official.data_versions
    }
    findings = [one for name in settings.report_analyses for one in analysing.stored(project, name)]
    if outlines and populations and not any(one.outlines for one in populations):
        about_the_map.append(maps.MATCHES_NOTHING.format(file=settings.map))
    return content.Report(
        settings.title,
        as_of,
        words.language,
        any(one.simulated for one in populations),
        populations,
        findings,
        [failure(project, name, reason) for name, reason in failures.items()],
        [
            *(messages.refusal(one, words) for one in refusals),
            *(messages.translated(one, words) for one in about_the_map),
            *_lesser_doubts(project, officials, words.language),
            *_data_notes(project, sources, officials, words),
        ],
        sorted({settings.sources[source].credit for source in sources} - {""}),
        content.Provenance(
            [content.DataFile(*file) for file in sorted(files)],
            ", ".join(sorted({official.code_version for official in officials.values()})),
            settings.seed,
            digest([official.settings for official in officials.values()]),
        ),
    )


def failure(project: ProjectFolder, name: str, reason: str) -> content.Failure:
    settings = project.population(name)
    return content.Failure(name, reason, settings.label or name, registry.words(settings.family))


def _lesser_doubts(
    project: ProjectFolder, officials: Mapping[str, StoredForecast], language: Language
) -> list[str]:
    with project.reading() as connection:
        return [
            message
            for one in officials.values()
            for message in doubts.messages(connection, one.forecast_id, language, serious=False)
        ]


def _data_notes(
    project: ProjectFolder,
    sources: list[str],
    officials: Mapping[str, StoredForecast],
    words: Words,
) -> list[str]:
    with project.reading() as connection:
        versions = [one for official in officials.values() for one in official.data_versions]
        notes = records.notes(connection, sources, versions)
    said = []
    for note in notes:
        text = messages.translated(note["message"], words)
        if note["kind"] == "left_out":
            key = "row_left_out" if note["rows"] == 1 else "rows_left_out"
            text = words[key].format(n=words.digits(note["rows"]), reason=text)
        said.append(f"{note['file']}: {text}")
    return said


def population(
    project: ProjectFolder,
    official: StoredForecast,
    as_of: date,
    language: Language | None = None,
    outlines: Mapping[str, Outline] | None = None,
) -> content.Population:
    name, found = official.population, official.findings
    settings = project.population(name)
    inputs = project.inputs_as_defined(name, official.settings, official.issued, as_of)
    with project.reading() as connection:
        forecast = project.forecast(official.forecast_id)
        decisions = meeting.decisions(connection, name, as_of)
        fitted = [asdict(fits.by_id(connection, fit_id)) for fit_id in found["fit_ids"]]
        stock = stored_advice.read(connection, stored_advice.STOCK, official.forecast_id)
        long_term = trends.of_forecast(connection, official.forecast_id)
    so_far = record.of(project, official, inputs, as_of)
    family = settings.model_family
    measure, advised = family.measure(inputs), advice.gather(project, official, as_of)
    then, outlook = official.settings["populations"][name], from_json(found["outlook"])
    threshold = settings.model_copy(update={"thresholds": then["thresholds"]}).threshold(TOTAL)
    target = then.get("advice", {}).get("target")
    areas = [*outlook["unit"], *(advised.areas["unit"] if advised else ())]
    return content.Population(
        name=name,
        label=settings.label or name,
        issued=official.issued,
        variable=official.variable,
        abundance_name=measure.abundance,
        is_harvest=measure.is_harvest,
        is_index=measure.is_index,
        is_mean=family.quantity_of(inputs.options) != "total",
        words=registry.words(settings.family) | family.words_for(inputs.options),
        simulated=official.simulated,
        history=comparable.history(inputs),
        outlook=outlook,
        abundance=from_json(found.get("abundance")),
        stock=stock,
        trends=long_term[~long_term["unit"].isin(list(found.get("retired_regions", ())))],
        changes=corrections.of(project, official),
        threshold=threshold or math.nan,
        target=band(tuple(target) if isinstance(target, list) else target),
        outlines=maps.of_areas(outlines or {}, areas),
        sites=_sites(forecast, inputs),
        last_check=so_far.last_check,
        track_record=so_far.scores,
        record_notices=[*so_far.notices, *_unchecked(project, official, inputs, as_of)],
        weights=pd.DataFrame(found["weights"].items(), columns=["model", "weight"]),
        chances={name: from_json(found.get(name)) for name in family.chances},
        comparisons={name: from_json(one) for name, one in found.get("comparisons", {}).items()},
        effects=from_json(found.get("effects")),
        uncertainty=found.get("uncertainty", {}),
        decisions=from_json(found.get("decisions")),
        harvest_options={name: one.harvest for name, one in family.harvest_options.items()},
        harvest_is_correlation=found.get("harvest_is_correlation", False),
        decisions_taken=pd.DataFrame(decisions),
        warnings=warnings.of(project, official, language or project.settings.language),
        advice=advised,
        fits=pd.DataFrame(fitted),
        notes=[*found["notes"], *found.get("model_notes", []), *found.get("idle_settings", [])],
    )


def _unchecked(
    project: ProjectFolder, official: StoredForecast, inputs: Inputs, as_of: date
) -> list[notices.Notice]:
    """An earlier forecast of a season that has only partly been counted."""
    latest = inputs.coverage.latest()

    def has_it(rows: pd.DataFrame) -> bool:
        return bool(((rows["year"] == latest.year) & (rows["season"] == latest.season)).any())

    if has_it(finished_counts(project, official.population, inputs, as_of)):
        return []
    with project.reading() as connection:
        issued = forecasts.as_first_out(connection, official.population, as_of)
    waits = any(has_it(from_json(one.findings["outlook"])) for one in issued)
    return [notices.NotYetChecked(latest.year, latest.season)] if waits else []


def _sites(forecast: Forecast, inputs: Inputs) -> pd.DataFrame:
    """The current sites' expected rates in the first season, where records give a position."""
    targets = forecast.targets.assign(mean=forecast.rate.mean(axis=0))
    sites = targets[targets["current"] & (targets["age_class"] == ALL_AGES)].drop_duplicates("site")
    columns = ["site", "latitude", "longitude"]
    placed = [table[columns] for table in inputs.tables.values() if set(columns) <= set(table)]
    positions = pd.concat(placed).groupby("site").median() if placed else pd.DataFrame()
    return sites[["site", "region", "mean"]].join(positions.reindex(columns=columns[1:]), on="site")
