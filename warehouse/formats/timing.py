"""When each value became known, and seasons that have not happened yet."""

import pandas as pd

from warehouse.formats.delivery import Delivery
from warehouse.kinds import SEASONS, RecordKind
from warehouse.reading import Reading, parse_known

# For values that belong to no year, such as a place's altitude.
ALWAYS_KNOWN = pd.Timestamp("1800-01-01")
_YEAR_END = "12-31"


def years(frame: pd.DataFrame, kind: RecordKind) -> pd.Series:
    """The year that each row belongs to; missing if none."""
    if kind.year:
        return frame[kind.year].astype("float64")
    if "date" in frame:
        return frame["date"].dt.year.astype("float64")
    return pd.Series(float("nan"), frame.index)


def known_on(frame: pd.DataFrame, kind: RecordKind, reading: Reading) -> pd.Series:
    """The day of the year that the source or the kind gives, or the row's own date if later."""
    own_date = frame.get("date", pd.Series(pd.NaT, frame.index, "datetime64[us]"))
    if "month" in frame:
        first = pd.to_datetime(frame[["year", "month"]].assign(day=1), errors="coerce")
        own_date = own_date.fillna(first + pd.offsets.MonthEnd(0))
    days = _days(frame, reading.known)
    if reading.year_starts and reading.year_starts != "01-01":
        # A winter's value that has no date may be from as late as the end of its survey year.
        eve = pd.Timestamp(f"2001-{reading.year_starts}") - pd.Timedelta(days=1)
        days = days.mask(days.isna() & own_date.isna(), f"+1 {eve:%m-%d}")
    days = days.fillna(_days(frame, kind.known))
    days = days.mask(days.isna() & own_date.isna(), _YEAR_END)
    year = years(frame, kind)
    if "birth_year" in frame:
        year = year.fillna(frame["birth_year"])
    dates = pd.Series(ALWAYS_KNOWN, frame.index, "datetime64[us]")
    for (text, base), rows in frame.groupby([days, year]).groups.items():
        years_later, month, day = parse_known(text)
        dates.loc[rows] = pd.Timestamp(int(base) + years_later, month, day)
    return dates.mask(own_date > dates, own_date)


def _days(frame: pd.DataFrame, known: str | dict[str, str] | None) -> pd.Series:
    if not isinstance(known, dict):
        return pd.Series(known, frame.index, "str")
    days = pd.Series(None, frame.index, "str")
    table = {name.casefold(): day for name, day in known.items()}
    for column in ("variable", "season"):
        if column in frame:
            days = days.fillna(frame[column].str.casefold().map(table).astype("str"))
    return days


def without_placeholders(
    frame: pd.DataFrame, kind: RecordKind, reading: Reading, delivery: Delivery
) -> pd.DataFrame:
    """Leave out the file's last seasons if they hold only zeros: a model would learn a crash."""
    if kind.name == "counts":
        candidates, value = frame, "count"
    elif kind.name == "estimates":
        candidates, value = frame, "value"
    elif kind.name == "covariates":
        candidates, value = frame[frame["season"] != "annual"], "value"
    else:
        return frame
    candidates = candidates[candidates["season"].isin(SEASONS)]
    all_zero = (candidates[value] == 0).groupby([candidates["year"], candidates["season"]]).all()
    for year, season in sorted(all_zero.index, key=lambda s: (s[0], SEASONS.index(s[1])))[::-1]:
        label = f"{year:.0f}" if season == "annual" else f"{year:.0f} {season}"
        is_surveyed = not all_zero[year, season] or (year, season) in delivery.surveyed
        if is_surveyed or {label, f"{year:.0f} {season}", f"{year:.0f}"} & set(reading.real_zeros):
            break
        delivery.warnings.append(
            f"{label} is all zeros and ends the file, so it is taken as a placeholder and left "
            f'out. If it was surveyed and nothing was found, set real_zeros = ["{label}"].'
        )
        placeholder = (frame["year"] == year) & (frame["season"] == season)
        frame = delivery.leave_out(frame, placeholder, f"an all-zero placeholder for {label}")
    return frame
