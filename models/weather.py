"""Yearly weather indices from daily series. A winter bears the year in which it ends."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

TEMPERATURE, PRECIPITATION = "temperature_c", "precipitation_mm"
COLUMNS = ["place", "year", "season", "variable", "value", "known_on"]
ONSET_MEAN_DAYS = 10
ONSET_LASTING_DAYS = 10


@dataclass(frozen=True)
class _Index:
    """`window` is the first and last (month, day); `value` takes one array for each of `needs`."""

    window: tuple[tuple[int, int], tuple[int, int]]
    needs: tuple[str, ...]
    value: Callable[..., float]

    def days(self, year: int) -> slice:
        first, last = self.window
        return slice(pd.Timestamp(year - (first > last), *first), pd.Timestamp(year, *last))


def _zero_crossings(temperature_c: np.ndarray) -> float:
    return float(np.count_nonzero(np.diff(temperature_c > 0)))


def _rain_on_snow_days(temperature_c: np.ndarray, precipitation_mm: np.ndarray) -> float:
    return float(np.count_nonzero((temperature_c >= 1) & (precipitation_mm >= 1)))


def _rain_mm(temperature_c: np.ndarray, precipitation_mm: np.ndarray) -> float:
    return precipitation_mm[temperature_c > 0].sum()


_DECEMBER_TO_MARCH = ((12, 1), (3, 31))
_SOLSTICE_TO_EQUINOX = ((12, 21), (3, 20))
_EARLY_JULY = ((7, 1), (7, 7))
_BOTH = (TEMPERATURE, PRECIPITATION)
_WINDOWED = {
    "winter_temperature_c": _Index(_DECEMBER_TO_MARCH, (TEMPERATURE,), np.mean),
    "rain_on_snow_days": _Index(_DECEMBER_TO_MARCH, _BOTH, _rain_on_snow_days),
    "july_temperature_c": _Index(_EARLY_JULY, (TEMPERATURE,), np.mean),
    "july_rain_mm": _Index(_EARLY_JULY, (PRECIPITATION,), np.mean),
    "zero_crossings": _Index(_SOLSTICE_TO_EQUINOX, (TEMPERATURE,), _zero_crossings),
    "winter_rain_mm": _Index(_SOLSTICE_TO_EQUINOX, _BOTH, _rain_mm),
}
WINTER_ONSET = "winter_onset_day"
INDICES = (*_WINDOWED, WINTER_ONSET)
_Value = tuple[int, str, float, pd.Timestamp]


def indices(weather: pd.DataFrame) -> pd.DataFrame:
    """Every index by place and year, as covariates. A window that lacks a day gives no value."""
    rows = [
        (place, year, "annual", name, value, known_on)
        for place, records in weather.dropna(subset="value").groupby("place")
        for year, name, value, known_on in _at_one_place(records)
    ]
    types = {"place": "str", "year": int, "value": float, "known_on": "datetime64[us]"}
    return pd.DataFrame(rows, columns=COLUMNS).astype(types)


def _at_one_place(records: pd.DataFrame) -> Iterator[_Value]:
    records = records.assign(date=records["date"].dt.normalize())
    years = range(records["date"].min().year, records["date"].max().year + 1)
    calendar = pd.date_range(f"{years[0] - 1}-12-01", f"{years[-1] + 1}-03-31")
    daily = records.groupby(["variable", "date"]).agg({"value": "mean", "known_on": "max"})
    series = {
        variable: daily[daily.index.get_level_values(0) == variable].droplevel(0).reindex(calendar)
        for variable in _BOTH
    }
    for year in years:
        for name, index in _WINDOWED.items():
            days = [series[variable].loc[index.days(year)] for variable in index.needs]
            values = [part["value"].to_numpy() for part in days]
            if np.isfinite(values).all():
                known_on = max(part["known_on"].max() for part in days)
                yield year, name, float(index.value(*values)), known_on
        yield from _winter_onset(series[TEMPERATURE], year)


def _winter_onset(temperature: pd.DataFrame, year: int) -> Iterator[_Value]:
    """The day of the year from which the forward mean stays below 0 °C, sought from 1 August.

    A winter that sets in after New Year has a day above 365.
    """
    first = pd.Timestamp(year, 8, 1)
    days = temperature.loc[first : pd.Timestamp(year + 1, 3, 31)]
    freezing = sliding_window_view(days["value"].to_numpy(), ONSET_MEAN_DAYS).mean(axis=1) < 0
    lasting = sliding_window_view(freezing, ONSET_LASTING_DAYS).all(axis=1)
    onset = int(lasting.argmax())
    needed = days.iloc[: onset + ONSET_MEAN_DAYS + ONSET_LASTING_DAYS - 1]
    if lasting.any() and needed["value"].notna().all():
        yield year, WINTER_ONSET, float(first.day_of_year + onset), needed["known_on"].max()
