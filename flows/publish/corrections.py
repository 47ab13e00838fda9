"""How a corrected forecast differs from the last one of its date that went out."""

from collections.abc import Mapping
from typing import Any

from flows.forecast.findings import from_json
from flows.project_folder import ProjectFolder
from models.ensemble import OFFICIAL
from models.summaries import TOTAL
from reports import corrections
from warehouse import advice, doubts, editions, forecasts
from warehouse.database import Connection
from warehouse.forecasts import StoredForecast

# These can differ between two revisions, but never cause one.
NO_CAUSE = ("label", "credit", "issue_dates", "wait_days", "when_counts_arrive", "files")


def of(project: ProjectFolder, official: StoredForecast) -> list[corrections.Amendment]:
    """Nothing if it is the first that the recipients see: a mended draft corrects nobody."""
    if official.revision == 1:
        return []
    with project.reading() as connection:
        drafts = editions.unreleased(connection)
        earlier = [
            one
            for one in forecasts.issued_by(
                connection, official.population, OFFICIAL, official.issued
            )
            if one.issued == official.issued and one.revision < official.revision
            if one.forecast_id not in drafts
        ]
        if not earlier:
            return []
        # A run that was killed before its report has told nobody either.
        told = [one for one in earlier if forecasts.is_reported(connection, one)]
        return corrections.notices(_differences(connection, (told or earlier)[-1], official))


def _differences(
    connection: Connection, then: StoredForecast, now: StoredForecast
) -> corrections.Differences:
    bags = [_advised(connection, one) for one in (then, now)]
    stocks = [_stock(connection, one) for one in (then, now)]
    figure = stocks if None not in stocks else [_forecast(one) for one in (then, now)]
    versions = [{(v["file"], v["sha256"]) for v in one.data_versions} for one in (then, now)]
    files = sorted({file for file, _ in versions[1] - versions[0] or versions[0] - versions[1]})
    settings = _changed(_own_settings(then), _own_settings(now))
    causes = ["doubt"] * doubts.any_settled(connection, then.forecast_id)
    causes += ["models"] * (_models(then) != _models(now) and not settings)
    return corrections.Differences(
        forecasts.made(connection, now)[0],
        "forecast" if None in stocks else "stock",
        (figure[0], figure[1]),
        {unit: (bags[0].get(unit), bags[1].get(unit)) for unit in bags[1] | bags[0]},
        files,
        settings,
        causes if files or settings or causes else ["other"],
    )


def _advised(connection: Connection, official: StoredForecast) -> dict[str, tuple[float, float]]:
    rows = advice.read(connection, advice.ADVICE, official.forecast_id)
    rows = rows[rows["advised"]]
    if (rows["level"] == "region").sum() == 1:  # A lone region repeats the whole.
        rows = rows[rows["level"] != "region"]
    return {row.unit: (row.bag, row.harvest_share) for row in rows.itertuples()}


def _stock(connection: Connection, official: StoredForecast) -> Any:
    if not (terms := official.findings.get("advice")):
        return None
    rows = advice.read(connection, advice.STOCK, official.forecast_id)
    rows = rows[(rows["level"] == TOTAL) & (rows["variable"] == terms["abundance"])]
    medians = rows["q50"][rows["year"] == terms.get("year")]
    return medians.iloc[0] if len(medians) else None


def _forecast(official: StoredForecast) -> float:
    outlook = from_json(official.findings["outlook"])
    return outlook["q50"][outlook["level"] == TOTAL].iloc[0]


def _models(official: StoredForecast) -> tuple[Any, ...]:
    own = {k: v for k, v in official.findings.get("basis", {}).items() if "model." in k and v}
    return official.findings["dropped"], own


def _own_settings(official: StoredForecast) -> dict[str, Any]:
    stored = official.settings
    own = stored["populations"][official.population]
    return own | {"seed": stored["seed"], "sources": stored["sources"]}


def _changed(then: Any, now: Any, path: tuple[str, ...] = ()) -> dict[str, tuple[Any, Any]]:
    """By the setting's name, after that of its area or source."""
    if not (isinstance(then, Mapping) or isinstance(now, Mapping)):
        names = [one for one in path if one not in ("advice", "areas", "options", "sources", "*")]
        is_same = then == now or not (then or now or 0 in (then, now))
        return {} if is_same else {" ".join(names): (then, now)}
    then, now = (one if isinstance(one, Mapping) else {} for one in (then, now))
    # A setting that only the later release has was not changed by anyone.
    is_named = path[-1:] in [("areas",), ("thresholds",), ("covariates",), ("aliases",)]
    keys = {**now, **then} if is_named or not (then and now) else [k for k in now if k in then]
    return {
        name: values
        for key in keys
        if key not in NO_CAUSE
        for name, values in _changed(then.get(key), now.get(key), (*path, key)).items()
    }
