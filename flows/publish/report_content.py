"""Gathers what a report shows. Only issued forecasts are shown as forecasts."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date

import pandas as pd

from flows.analyses import analysing
from flows.forecast.findings import from_json
from flows.project_folder import ProjectFolder
from flows.provenance import digest
from flows.publish import advice, record, warnings
from models import comparable, registry
from models.ensemble import OFFICIAL
from models.forecast import Forecast
from models.inputs import ALL_AGES, Inputs, ModelError
from reports import content
from warehouse import doubts, fits, forecasts, meeting, records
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
    project: ProjectFolder, as_of: date, failures: Mapping[str, str], refusals: list[str]
) -> content.Report:
    """A population that failed this time is shown as failed, not with its older forecast."""
    settings, failures = project.settings, dict(failures)
    officials = {n: one for n, one in latest_officials(project, as_of).items() if n not in failures}
    populations = []
    for name, official in officials.items():
        try:
            populations.append(population(project, official, as_of))
        except ModelError as error:
            failures[name] = str(error)
    sources = sorted({source for name in officials for source in settings.all_sources(name)})
    files = {
        (version["source"], version["file"], version["sha256"])
        for official in officials.values()
        for version in official.data_versions
    }
    findings = [one for name in settings.report_analyses for one in analysing.stored(project, name)]
    return content.Report(
        settings.title,
        as_of,
        settings.language,
        any(one.simulated for one in populations),
        populations,
        findings,
        [
            content.Failure(n, why, settings.populations[n].label or n)
            for n, why in failures.items()
        ],
        [*refusals, *_lesser_doubts(project, officials), *_data_notes(project, sources)],
        sorted({settings.sources[source].credit for source in sources} - {""}),
        content.Provenance(
            [content.DataFile(*file) for file in sorted(files)],
            ", ".join(sorted({official.code_version for official in officials.values()})),
            settings.seed,
            digest([official.settings for official in officials.values()]),
        ),
    )


def _lesser_doubts(project: ProjectFolder, officials: Mapping[str, StoredForecast]) -> list[str]:
    with project.reading() as connection:
        return [
            message
            for one in officials.values()
            for message in doubts.messages(connection, one.forecast_id, "en", serious=False)
        ]


def _data_notes(project: ProjectFolder, sources: list[str]) -> list[str]:
    with project.reading() as connection:
        notes = records.notes(connection, sources)
    return [
        f"{note['file']}: {note['rows']:,} rows left out: {note['message']}"
        if note["kind"] == "left_out"
        else f"{note['file']}: {note['message']}"
        for note in notes
    ]


def population(project: ProjectFolder, official: StoredForecast, as_of: date) -> content.Population:
    name, found = official.population, official.findings
    settings = project.population(name)
    inputs = project.inputs_as_defined(name, official.settings, official.issued, as_of)
    with project.reading() as connection:
        forecast = project.forecast(official.forecast_id)
        decisions = meeting.decisions(connection, name, as_of)
        fitted = [asdict(fits.by_id(connection, fit_id)) for fit_id in found["fit_ids"]]
    so_far = record.of(project, official, inputs, as_of)
    family = settings.model_family
    measure = family.measure(inputs)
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
        outlook=from_json(found["outlook"]),
        abundance=from_json(found.get("abundance")),
        sites=_sites(forecast, inputs),
        last_check=so_far.last_check,
        track_record=so_far.scores,
        record_notices=so_far.notices,
        weights=pd.DataFrame(found["weights"].items(), columns=["model", "weight"]),
        chances={name: from_json(found.get(name)) for name in family.chances},
        comparisons={name: from_json(one) for name, one in found.get("comparisons", {}).items()},
        effects=from_json(found.get("effects")),
        uncertainty=found.get("uncertainty", {}),
        decisions=from_json(found.get("decisions")),
        harvest_options={name: one.harvest for name, one in family.harvest_options.items()},
        harvest_is_correlation=found.get("harvest_is_correlation", False),
        decisions_taken=pd.DataFrame(decisions),
        warnings=warnings.of(project, official),
        advice=advice.gather(project, official, as_of),
        fits=pd.DataFrame(fitted),
        notes=[*found["notes"], *found.get("model_notes", []), *found.get("idle_settings", [])],
    )


def _sites(forecast: Forecast, inputs: Inputs) -> pd.DataFrame:
    """The current sites' expected rates in the first season, where records give a position."""
    targets = forecast.targets.assign(mean=forecast.rate.mean(axis=0))
    sites = targets[targets["current"] & (targets["age_class"] == ALL_AGES)].drop_duplicates("site")
    columns = ["site", "latitude", "longitude"]
    placed = [table[columns] for table in inputs.tables.values() if set(columns) <= set(table)]
    positions = pd.concat(placed).groupby("site").median() if placed else pd.DataFrame()
    return sites[["site", "region", "mean"]].join(positions.reindex(columns=columns[1:]), on="site")
