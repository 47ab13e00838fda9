"""What each kind of record must satisfy (errors), and what is merely odd (warnings)."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from checks.data.gate import RuleResult, validate
from checks.data.rules import DataRules
from warehouse.evidence import CheckResult
from warehouse.sites import shared_names

_YEARS = (1850, 2200)
_NOT_NEGATIVE = (0, None)
_POSSIBLE: dict[str, tuple[float, float | None]] = {
    **dict.fromkeys(("year", "first_year", "last_year", "hunting_year", "birth_year"), _YEARS),
    **dict.fromkeys(("day1", "day2", "adult", "pregnant", "p_local"), (0, 1)),
    **dict.fromkeys(("effort", "distance_m", "adults", "juveniles", "count"), _NOT_NEGATIVE),
    **dict.fromkeys(("foxes_seen", "foxes_killed", "cubs_killed"), _NOT_NEGATIVE),
    **dict.fromkeys(("lamping_hours", "hunter_days", "photos_per_day", "voles"), _NOT_NEGATIVE),
    **dict.fromkeys(("placental_scars", "embryos", "pups", "young_per_pair", "age_years"), (0, 30)),
    **dict.fromkeys(("group_size", "traps", "window_days"), (1, None)),
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "visible_area_km2": (1e-6, None),
    "weight_g": (0.001, None),
}
_USUAL_AT_MOST = {
    "distance_m": 1500,
    "group_size": 50,
    "weight_g": 200,
    "age_years": 15,
    "placental_scars": 14,
    "embryos": 14,
    "pups": 16,
}
_WORDS = {
    "season": ("spring", "autumn", "annual"),
    "sex": ("female", "male"),
    "design": ("line", "point"),
}
_NO_DATA_CODES = (-99999, -9999, -999, 9999, 65535, 99999)
_TOTAL = "(?:sub)?total[st]?|sum|i alt"
_STRAY_YEAR_GAP = 15
_ROWS_SHOWN = 5


@dataclass(frozen=True)
class Reference:
    """The values that a column must be among, such as the sites of a stations table."""

    column: str
    values: Collection[str]
    description: str


def check_records(
    kind: str,
    frame: pd.DataFrame,
    required: Sequence[str],
    key: Sequence[str],
    references: Sequence[Reference] = (),
    headers: dict[str, str] | None = None,
    stated_units: Collection[str] = (),
    years_span_new_year: bool = False,
) -> list[CheckResult]:
    """The result of every check. A failed one's message starts with the row that it is about."""
    rules = DataRules(frame, headers or {}, stated_units)
    for column in required:
        rules.present(column)
    _ranges(rules)
    _keys(rules, kind, key)
    _dates(rules, kind, years_span_new_year)
    for reference in references:
        fix = (
            f"Correct it, or list it in aliases.{reference.column} or leave_out.{reference.column}"
        )
        rules.one_of(reference.column, reference.values, reference.description, fix)
    if kind in _OWN_RULES:
        _OWN_RULES[kind](rules, frame)
    return [_result(kind, finding, frame) for finding in validate(rules.collected)]


def _result(kind: str, finding: RuleResult, frame: pd.DataFrame) -> CheckResult:
    rule = finding.rule
    file_rows = frame.loc[finding.rows, "file_row"].unique().tolist()
    return CheckResult(
        kind=kind,
        column_name=rule.header,
        field=rule.field,
        expectation=finding.expectation_type,
        severity="error" if rule.is_error else "warning",
        success=not file_rows,
        n_checked=len(rule.values),
        n_failed=len(finding.rows),
        file_rows=file_rows,
        message=_message(finding, file_rows) if file_rows else None,
        result=finding.reported,
    )


def _message(finding: RuleResult, file_rows: list[int]) -> str:
    first, *others = file_rows
    message = f"row {first}: {finding.rule.explain(finding.rows[0])}."
    others = [row for row in others if f"duplicate of row {row} " not in message]
    if others:
        more = f" and {len(others) - _ROWS_SHOWN} more" if len(others) > _ROWS_SHOWN else ""
        rows = "rows" if len(others) > 1 else "row"
        message += f" See also {rows} {', '.join(map(str, others[:_ROWS_SHOWN]))}{more}."
    return message


def _ranges(rules: DataRules) -> None:
    for column, values in rules.frame.items():
        if column in _POSSIBLE:
            rules.between(values, *_POSSIBLE[column])
        if column in _USUAL_AT_MOST:
            rules.between(values, None, _USUAL_AT_MOST[column], " and unusual", is_error=False)
        if column in _WORDS:
            fix = f"Translate it in aliases.{column}"
            rules.one_of(column, _WORDS[column], " or ".join(_WORDS[column]), fix)
        if column in ("value", "count", "distance_m", "group_size", "weight_g"):
            cause = "which looks like a code for no data. If it is, list it in `no_data`"
            rules.never(values.isin(_NO_DATA_CODES), column, cause, is_error=False)


def _keys(rules: DataRules, kind: str, key: Sequence[str]) -> None:
    frame = rules.frame
    if kind in ("counts", "estimates") and frame["region"].nunique() > 1:
        key = [*key, "region"]  # Regions may number their sites alike.
    if kind == "captures":
        rules.unique(key, where=frame["animal_id"].notna())
    elif kind == "pups":
        rules.unique(key, where=frame["den"].notna(), is_error=False)
    elif kind in ("counts", "diary"):
        # One day can hold two outings.
        rules.unique(key, where=frame["date"].isna())
        rules.unique(key, where=frame["date"].notna(), is_error=False)
    else:
        rules.unique(key)
    if kind in ("carcasses", "genotypes"):
        rules.unique(["animal_id"], is_error=False)


def _dates(rules: DataRules, kind: str, years_span_new_year: bool) -> None:
    frame = rules.frame
    if "date" in frame:
        dated = frame["date"].dt.year
        rules.never((dated < _YEARS[0]) | (dated > _YEARS[1]), "date", "which is not plausible")
        if "year" in frame:
            differs = (dated < frame["year"]) | (dated > frame["year"] + years_span_new_year)
            rules.never(
                differs, "date", "which is not in the row's year", is_error=kind == "surveys"
            )
        if "hunting_year" in frame:
            outside = (dated < frame["hunting_year"]) | (dated > frame["hunting_year"] + 1)
            rules.never(outside, "date", "which is not in the row's hunting year", is_error=False)
    for column in {"year", "hunting_year"} & set(frame):
        years = pd.Series(sorted(frame[column].dropna().unique()), dtype="float64")
        gap = pd.concat([years.diff(), -years.diff(-1)], axis=1).min(axis=1)
        stray = frame[column].isin(years[gap > _STRAY_YEAR_GAP])
        rules.never(stray, column, "far from every other year. It may be mistyped", is_error=False)


def _one_region_a_site(rules: DataRules, frame: pd.DataFrame) -> None:
    within_year = frame.groupby(["site", "year"])["region"].transform("nunique") > 1
    names = shared_names(frame)
    sizes = frame[frame["site"].isin(names)].groupby(["site", "region"]).size()
    # Regions that number their sites alike are kept apart. One row in another region is a slip.
    if len(names) == 1 and sizes.min() == 1 and sizes.max() > 2:
        names = []
    is_one_site = ~frame["site"].isin(names)
    rules.never(
        within_year & is_one_site,
        "site",
        "which lies in two regions in one year. If site names repeat between regions, give "
        'columns.site both headers: ["REGION", "SITE"]',
    )
    ever = frame.groupby("site")["region"].transform("nunique") > 1
    rules.never(ever & is_one_site, "site", "whose region changes between years", is_error=False)


def _surveys(rules: DataRules, frame: pd.DataFrame) -> None:
    lengths = frame.loc[(frame["design"] == "line") & (frame["effort"] > 0), "effort"]
    # A line that is walked many times adds up to any length, so a stated unit is believed.
    is_guessed = "effort" not in rules.stated_units
    rules.typically_between(lengths, 0.02, 100, "km", is_guessed, "lines")
    if is_guessed:
        hint = ' km. Say which unit it is in, as in `units = { effort = "m" }`'
        rules.between(lengths, None, 500, hint, among="lines")
    rules.between(lengths, 0.05, 50, " km and unusual for a line", is_error=False, among="lines")
    rules.unique(["site", "date"], where=frame["date"].notna(), is_error=False)
    _one_region_a_site(rules, frame)


def _detections(rules: DataRules, frame: pd.DataFrame) -> None:
    distances = frame["distance_m"]
    # Kilometres taken for metres put every group within a few steps of the line.
    is_guessed = "distance_m" not in rules.stated_units
    rules.typically_between(distances[distances > 0], 3, 5000, "m", is_guessed, "above 0")
    rules.never(
        distances.isna() & frame["distance_from_m"].isna(),
        "distance_m",
        "so the group is stored without one",
        is_error=False,
    )
    aged = frame[["adults", "juveniles"]].sum(axis=1)
    rules.never(aged > frame["group_size"], "group_size", "fewer than its adults and juveniles")


def _covariates(rules: DataRules, frame: pd.DataFrame) -> None:
    # A blank year makes a value a constant, known from the start.
    is_series = frame.groupby(["variable", "place"])["year"].transform("count") > 0
    rules.never(
        frame["year"].isna() & is_series, "year", "though the variable's other rows have one"
    )
    everywhere = frame["place"] == ""
    is_local = ~everywhere.groupby(frame["variable"]).transform("all").astype(bool)
    rules.never(everywhere & is_local, "place", "so the value holds everywhere", is_error=False)


def _no_subtotals(rules: DataRules, frame: pd.DataFrame) -> None:
    for column in (name for name in ("region", "place", "site", "method") if name in frame):
        is_total = frame[column].str.fullmatch(_TOTAL, case=False)
        cause = f"a subtotal that would count twice. List it in leave_out.{column}"
        rules.never(is_total & (frame[column].nunique() > 1), column, cause)


def _counts(rules: DataRules, frame: pd.DataFrame) -> None:
    _one_region_a_site(rules, frame)
    _no_subtotals(rules, frame)
    cause = "which is taken as shared with a neighbouring area"
    rules.never(frame["count"] % 1 > 0, "count", cause, is_error=False)


def _estimates(rules: DataRules, frame: pd.DataFrame) -> None:
    _one_region_a_site(rules, frame)
    _no_subtotals(rules, frame)
    hint = ". An estimate on a log scale must be turned back first"
    rules.between(frame["value"], 0, None, hint)
    for column in ("standard_error", "cv"):
        rules.between(frame[column], 0, None)
    rules.between(frame["month"], 1, 12)
    rules.between(frame["area_km2"], 1e-6, None)
    # Per cent taken for a fraction would make the estimates count for nothing.
    hint = '. If it is in per cent in all of the source\'s files, set units.cv = "percent"'
    is_guessed = "cv" in rules.headers and "cv" not in rules.stated_units
    rules.between(frame["cv"], None, 2, hint, is_error=is_guessed, among="stated or worked out")
    outside = (frame["value"] < frame["lower95"]) | (frame["value"] > frame["upper95"])
    rules.never(outside, "value", "which is not between its lower95 and upper95")


def _weather(rules: DataRules, frame: pd.DataFrame) -> None:
    possible = {"temperature_c": (-90, 60), "precipitation_mm": (0, 2000)}
    rules.one_of("variable", possible, " or ".join(possible), "Translate it in aliases.variable")
    for variable, (low, high) in possible.items():
        values = frame.loc[frame["variable"] == variable, "value"]
        hint = f" for {variable}. Check its unit, or list it in `no_data`"
        rules.between(values, low, high, hint, among=variable)


def _stations(rules: DataRules, frame: pd.DataFrame) -> None:
    rules.never(frame["last_year"] < frame["first_year"], "last_year", "before first_year")
    rules.unique(["later_name"], where=frame["later_name"].notna())


def _captures(rules: DataRules, frame: pd.DataFrame) -> None:
    rules.typically_between(frame["weight_g"], 1, 2000, "g")
    undated = frame["day1"].isna() & frame["day2"].isna()
    rules.never(undated, "day1", "and so is day2", is_error=False)
    rules.never(frame["season"] == "annual", "season", "but trapping is in spring or autumn")


def _carcasses(rules: DataRules, frame: pd.DataFrame) -> None:
    contradicts = (frame["pregnant"] == 0) & (frame["embryos"] > 0)
    rules.never(contradicts, "embryos", "though the animal is not pregnant", is_error=False)


def _genotypes(rules: DataRules, frame: pd.DataFrame) -> None:
    unborn = frame["birth_year"] > frame["hunting_year"] + 1
    rules.never(unborn, "birth_year", "after its hunting year")


_OWN_RULES: dict[str, Callable[[DataRules, pd.DataFrame], None]] = {
    "surveys": _surveys,
    "detections": _detections,
    "weather": _weather,
    "stations": _stations,
    "captures": _captures,
    "covariates": _covariates,
    "counts": _counts,
    "estimates": _estimates,
    "harvest": _no_subtotals,
    "carcasses": _carcasses,
    "genotypes": _genotypes,
}
