"""Say what was understood from a source's files, so that the ecologist can tell if it is right."""

from collections.abc import Iterable, Sequence

import pandas as pd

from flows.settings.population import PopulationSettings
from flows.settings.source import Source
from models.inputs import ALL_AGES, Inputs
from warehouse.formats.delivery import Delivery
from warehouse.formats.registry import FORMATS
from warehouse.kinds import KINDS
from warehouse.overlay import Frames
from warehouse.sites import NO_REGION

Facts = dict[str, str]
_SHOWN = 6
_SHOWN_HEADERS = 20
_SHOWN_YEARS = 12
# Longer notes explain a method, and belong in the report.
_LONG_NOTE = 250
# So many surveys without one zero suggest that the empty ones were never written down.
_ENOUGH_FOR_A_ZERO = 20


def of_source(name: str, source: Source, frames: Frames, read: Sequence[Delivery]) -> list[str]:
    """`frames` are the source's rows in use, and `read` the files that they came from."""
    kind = FORMATS[source.format].kinds[0]
    rows = frames.get(kind, pd.DataFrame())
    facts = {"Columns": _columns(source, read)}
    if rows.empty:
        facts["Rows"] = "none"
    else:
        facts |= {"Sites": _places(rows), "Years": _years(rows)} | _contents(kind, rows, frames)
        facts |= {"By year": _totals(kind, rows, frames), "Known": _known(rows)}
        facts |= _some_rows(read[-1]) if read else {}
    unused = list(dict.fromkeys(header for delivery in read for header in delivery.unused))
    facts["Unused columns"] = _listed(unused, _SHOWN_HEADERS) or "none"
    return [f"{name} is read as {source.format}:", *_aligned(facts)]


def of_population(name: str, population: PopulationSettings, inputs: Inputs) -> list[str]:
    family = population.model_family
    rows = inputs.observations[inputs.observations["age_class"] == ALL_AGES]
    facts = {"Sites": _places(rows), "Years": _years(rows)}
    facts["Observations"] = f"{len(rows):,} (one for each site and season)"
    if family.counted != "estimates":
        facts["Observations"] += f", with {_number(rows['count'].sum())} counted"
        facts["Zeros"] = _zeros(rows["count"] == 0, "observation", may_lack_them=False)
    is_mean = family.counted == "estimates" and not population.is_total
    by_year = rows.groupby("year")[["count", "effort"]].sum()
    facts["Mean by year" if is_mean else "By year"] = _by_year(
        by_year["count"] / by_year["effort"] if is_mean else by_year["count"]
    )
    facts["Forecast"] = f"{family.measure(inputs).variable.replace('_', ' ')}, due on "
    facts["Forecast"] += " and ".join(population.issue_dates)
    notes = [f"  note: {note}" for note in family.notes(inputs) if len(note) < _LONG_NOTE]
    title = f"The population {name} uses the {population.family} models:"
    return [title, *_aligned(facts), *notes]


def _aligned(facts: Facts) -> list[str]:
    return [f"  {label:<16}{text}" for label, text in facts.items() if text]


def _columns(source: Source, read: Sequence[Delivery]) -> str:
    headers = {name: [header] for one in read for name, header in one.headers.items()}
    found = []
    for name, own in (headers | source.columns).items():
        unit = f" in {source.units[name]}" if name in source.units else ""
        found.append(name + unit if own == [name] else f"{name} ({' + '.join(own)}{unit})")
    if source.value_headers:
        across = "".join(f", each a {name.removesuffix('_id')}" for name in source.across)
        found.append(f"values in {_listed(source.value_headers)}{across}")
    found += [f"{name} = {value}" for name, value in source.constants.items()]
    return ", ".join(found)


def _places(rows: pd.DataFrame) -> str:
    column = next((name for name in ("site", "place", "den") if name in rows), None)
    names = sorted(set(rows[column].dropna()) - {""}) if column else []
    regions = sorted(set(rows["region"].dropna()) - {NO_REGION}) if "region" in rows else []
    parts = [f"{len(names):,} ({_listed(names, 3 if len(names[0]) < 25 else 1)})"] if names else []
    if regions and regions != names:
        parts.append(f"{_counted(len(regions), 'region')} ({_listed(regions)})")
    return " in ".join(parts)


def _years(rows: pd.DataFrame) -> str:
    column = next((name for name in ("year", "hunting_year") if name in rows), None)
    values = rows[column] if column else rows["date"].dt.year if "date" in rows else pd.Series([])
    years = sorted(map(int, values.dropna().unique()))
    if not years:
        return ""
    text = _spans(years) if column != "hunting_year" else f"hunts that open in {_spans(years)}"
    seasons = sorted(set(rows["season"].dropna()) - {"annual"}) if "season" in rows else []
    return text + (f", in {' and '.join(seasons[::-1])}" if seasons else "")


def _spans(years: list[int]) -> str:
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    return ", ".join(f"{a}–{b}" if b > a else f"{a}" for a, b in zip(firsts, lasts, strict=True))


def _contents(kind: str, rows: pd.DataFrame, frames: Frames) -> Facts:
    if kind == "surveys":
        return _surveys(rows, frames["detections"])
    if kind == "counts":
        return _counts(rows)
    if kind == "harvest":
        days = rows["hunter_days"].dropna()
        return {
            "Animals": _number(rows["count"].sum()) + " killed" + _by(rows, "method", "count"),
            "Effort": f"{_number(days.sum())} hunter-days" if len(days) else "",
        }
    if kind in ("captures", "carcasses", "genotypes"):
        facts = {"Animals": f"{len(rows):,}{_by(rows, 'sex')}"}
        if kind == "carcasses":
            aged = f"{rows['age_years'].count():,}"
            facts |= {"Aged": aged, "Methods": _by(rows, "method").strip(" ()")}
        return facts
    if kind == "pups":
        return {"Animals": f"{_number(rows['pups'].sum())} pups in {_counted(len(rows), 'litter')}"}
    if "value" not in rows:
        return {"Rows": f"{len(rows):,}"}
    series = rows.groupby("variable" if "variable" in rows else "species")["value"]
    ranges = [f"{name} {_range(values)}" for name, values in series]
    facts = {"Values": f"{len(rows):,} ({_listed(ranges, _SHOWN_HEADERS)})"}
    if kind == "estimates":
        facts["Precision"] = f"{rows['standard_error'].count():,} have a standard error"
        young = rows["young_per_pair"].dropna()
        facts["Young a pair"] = f"{len(young):,} ({_range(young)})" if len(young) else ""
    return facts


def _totals(kind: str, rows: pd.DataFrame, frames: Frames) -> str:
    if kind == "surveys":
        animals = frames["detections"].groupby("survey_id")["group_size"].sum()
        rows = rows.assign(count=rows["survey_id"].map(animals))
    year = KINDS[kind].year
    return _by_year(rows.groupby(year)["count"].sum()) if year and "count" in rows else ""


def _by_year(totals: pd.Series) -> str:
    parts = [f"{year:.0f}: {_number(total)}" for year, total in totals.items()]
    if len(parts) > _SHOWN_YEARS + 1:
        parts[2 : 2 - _SHOWN_YEARS] = ["…"]
    return "; ".join(parts)


def _known(rows: pd.DataFrame) -> str:
    if "year" not in rows or rows["year"].isna().all() or "season" not in rows:
        return ""
    last = rows[rows["year"] == rows["year"].max()]
    days = last.groupby("season")["known_on"].max().sort_values().dt.strftime("%Y-%m-%d")
    return f"a run uses all of {last['year'].iloc[0]:.0f} from {days.iloc[-1]} (setting `known`)"


def _some_rows(delivery: Delivery) -> Facts:
    """The first, a middle and the last row of a file, as they were understood."""
    kind, rows = list(delivery.frames.items())[-1]
    if kind == "detections":
        rows = rows.merge(delivery.frames["surveys"], on="survey_id", suffixes=("", "_survey"))
    rows = rows.drop_duplicates("file_row")
    hidden = ("survey_id", "detection_id", "locality", "known_on", "file_row")
    facts = {}
    for position in sorted({0, len(rows) // 2, len(rows) - 1}) if len(rows) else ():
        row = rows.iloc[position].dropna()
        cells = [
            f"{name} {_cell(value)}"
            for name, value in row.items()
            if not str(name).startswith(hidden) and value not in (NO_REGION, "annual", "")
        ]
        facts[f"Row {row['file_row']}"] = ", ".join(cells)
    return facts


def _cell(value: object) -> str:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    return value[:60] if isinstance(value, str) else f"{value:.10g}"


def _surveys(surveys: pd.DataFrame, groups: pd.DataFrame) -> Facts:
    effort = [
        f"{_number(rows['effort'].sum())} {'km' if design == 'line' else 'visits'} in "
        f"{_counted(len(rows), f'{design} survey')} ({_range(rows['effort'])} each)"
        for design, rows in surveys.groupby("design")
    ]
    animals = f"{_number(groups['group_size'].sum())} in {_counted(len(groups), 'group')}"
    distances = groups["distance_m"].dropna()
    return {
        "Animals": animals + _by(groups, "species", "group_size"),
        "Distances": f"{_range(distances)} m, with a median of {_number(distances.median())} m"
        if len(distances)
        else "",
        "Effort": " and ".join(effort),
        "Zeros": _zeros(~surveys["survey_id"].isin(groups["survey_id"]), "survey"),
    }


def _counts(counts: pd.DataFrame) -> Facts:
    visit = [name for name in ("site", "year", "season", "date", "visit_id") if name in counts]
    by_species = counts.groupby([*visit, "species"], dropna=False)["effort"].sum()
    effort = by_species.groupby(visit, dropna=False).max()
    animals = f"{_number(counts['count'].sum())} in {_counted(len(counts), 'count')}"
    return {
        "Animals": animals + _by(counts, "species", "count"),
        "Effort": f"{_number(effort.sum())} on {_counted(len(effort), 'visit')} "
        f"({_range(effort)} each)",
        "Zeros": _zeros(counts["count"] == 0, "count", may_lack_them=counts["count"].min() < 3),
    }


def _zeros(is_zero: pd.Series, what: str, may_lack_them: bool = True) -> str:
    text = f"{is_zero.sum():,} of {_counted(len(is_zero), what)}"
    if may_lack_them and not is_zero.any() and len(is_zero) >= _ENOUGH_FOR_A_ZERO:
        text += ". If visits without animals are not in the file, the forecast will be too high"
    return text


def _by(rows: pd.DataFrame, label: str, weight: str | None = None) -> str:
    groups = rows.groupby(label)
    totals = (groups[weight].sum() if weight else groups.size()).sort_values(ascending=False)
    parts = [f"{name} {_number(total)}" for name, total in totals.items()]
    return f" ({_listed(parts)})" if parts[1:] else ""


def _listed(texts: Iterable[str], at_most: int = _SHOWN) -> str:
    texts = [text[:60] for text in texts]
    more = f" and {len(texts) - at_most:,} more" if len(texts) > at_most else ""
    return ", ".join(texts[:at_most]) + more


def _counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def _range(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(map(_number, (values.min(), values.max()))))


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
