"""Camera traps calibrated against live trapping (Nicolau 2022):

log(photos a day + 1) = b0 + b1 log(voles per trap + 1) + error
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.inputs import ModelError

FEWEST_POINTS = 10
LEVEL = 0.95
ESTIMATES = ["estimate", "lower", "upper"]
# Heavy-tailed errors on a log scale would otherwise give the odd draw beyond belief.
MOST_OVER_RECORD = 3.0


@dataclass(frozen=True)
class CalibrationLine:
    """A least-squares line, with what its prediction intervals need."""

    intercept: float
    slope: float
    r2: float
    residual_sd: float
    x: np.ndarray

    @classmethod
    def through(cls, x: np.ndarray, y: np.ndarray) -> "CalibrationLine":
        from scipy import stats  # Slow to import, and settings load this module.

        found = stats.linregress(x, y)
        residual_sd = np.std(y - found.intercept - found.slope * x, ddof=2)
        return cls(found.intercept, found.slope, found.rvalue**2, float(residual_sd), x)

    @property
    def freedom(self) -> int:
        return len(self.x) - 2

    @property
    def spread(self) -> float:
        return float(np.sum((self.x - self.x.mean()) ** 2))

    @property
    def slope_error(self) -> float:
        return self.residual_sd / np.sqrt(self.spread)

    @property
    def t(self) -> float:
        from scipy import stats

        return float(stats.t.ppf((1 + LEVEL) / 2, self.freedom))

    @property
    def rises(self) -> bool:
        """Unless the slope is clearly positive, the inverted interval has no ends."""
        return self.slope > self.t * self.slope_error

    def inverted(self, y: np.ndarray) -> np.ndarray:
        """x with its Wald interval, as [point, ESTIMATES]."""
        x = (y - self.intercept) / self.slope
        leverage = 1 / len(self.x) + (x - self.x.mean()) ** 2 / self.spread
        reach = self.t * self.residual_sd / abs(self.slope) * np.sqrt(1 + leverage)
        return np.column_stack([x, x - reach, x + reach])


def with_voles_per_trap(cameras: pd.DataFrame) -> pd.DataFrame:
    unknown = cameras[cameras["voles"].notna() & ~(cameras["traps"] > 0)]
    if len(unknown):
        site, session = unknown.iloc[0][["site", "session"]]
        raise ModelError(
            f"site {site}, session {session} has voles but no number of traps; give the source a "
            "traps column or constants = { traps = N }, with 1 if voles are already per trap"
        )
    return cameras.assign(voles_per_trap=cameras["voles"] / cameras["traps"])


def pooled(cameras: pd.DataFrame, pool_of: Mapping[str, str]) -> pd.DataFrame:
    """Each pool of neighbouring sites as one site, whose logs are the means of theirs.

    Where only some of a pool's sites were trapped in a session, only those count. `cameras` is
    how many did.
    """
    rows = with_voles_per_trap(cameras.assign(site=cameras["site"].replace(dict(pool_of))))
    logs = ["voles_per_trap", "photos_per_day"]
    rows[logs] = np.log1p(rows[logs].astype(float))
    keys = ["site", "year", "session", "window_days"]
    trapped = rows.groupby(keys, dropna=False)["voles"].transform("count") > 0
    sessions = rows[rows["voles"].notna() | ~trapped].groupby(keys, dropna=False, sort=False)
    pools = np.expm1(sessions[logs].mean()).rename(columns={"voles_per_trap": "voles"})
    pools = pools.assign(traps=1, season=sessions["season"].first(), cameras=sessions.size())
    return pools.reset_index()


def line(points: pd.DataFrame) -> CalibrationLine:
    return CalibrationLine.through(*_logs(points))


def windows(cameras: pd.DataFrame) -> pd.DataFrame:
    """The regression for each window that has enough sessions with live trapping."""
    points = with_voles_per_trap(cameras).dropna(subset="voles_per_trap")
    lines = {days: line(rows) for days, rows in points.groupby("window_days") if _enough(rows)}
    if not lines:
        raise ModelError(
            f"a calibration needs {FEWEST_POINTS} sessions with both photos and a live-trap "
            "estimate of voles, and both must vary"
        )
    return pd.DataFrame(
        [(days, len(f.x), f.intercept, f.slope, f.r2) for days, f in lines.items()],
        columns=["window_days", "sessions", "intercept", "slope", "r2"],
    )


def at_window(cameras: pd.DataFrame, window_days: int | None) -> pd.DataFrame:
    """The calibration points of one window: by default, the one that fits best."""
    r2 = windows(cameras).set_index("window_days")["r2"]
    days = r2.idxmax() if window_days is None else window_days
    if days not in r2.index:
        raise ModelError(f"no calibration has a window of {days} days; there are {list(r2.index)}")
    points = with_voles_per_trap(cameras[cameras["window_days"] == days])
    points = points.dropna(subset="voles_per_trap")
    if not line(points).rises:
        raise ModelError(
            f"over {days} days, photos do not clearly rise with the number of voles, so they "
            "cannot stand in for trapping"
        )
    return points


def predict(fitted: CalibrationLine, rows: pd.DataFrame) -> pd.DataFrame:
    """Add `ESTIMATES`, in voles per trap."""
    logs = fitted.inverted(np.log1p(rows["photos_per_day"].to_numpy()))
    return rows.assign(**dict(zip(ESTIMATES, np.expm1(np.maximum(logs, 0)).T, strict=True)))


def cross_validate(points: pd.DataFrame, left_out: str = "site") -> pd.DataFrame:
    """Each site's or session's estimates from a line through the others; NaN if they give none."""
    folds = []
    for _, rows in points.groupby(left_out, sort=False):
        others = points[points[left_out] != rows[left_out].iloc[0]]
        if _enough(others) and line(others).rises:
            folds.append(predict(line(others), rows))
        else:
            folds.append(rows.assign(**dict.fromkeys(ESTIMATES, np.nan)))
    return pd.concat(folds)


def skill(validated: pd.DataFrame) -> dict[str, float]:
    """The coverage of the intervals, and the estimates' error in voles per trap."""
    rows = validated.dropna(subset="estimate")
    truth = rows["voles_per_trap"]
    return {
        "sessions": len(rows),
        "coverage": truth.between(rows["lower"], rows["upper"]).mean(),
        "mean_absolute_error": (rows["estimate"] - truth).abs().mean(),
    }


def draw_voles(
    points: pd.DataFrame, photos_per_day: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Voles per trap behind [draw, target] photo rates. Each draw has a calibration of its own.

    Forecast photos already hold the cameras' noise, which the inverted line would add again. So
    this regresses voles on photos.
    """
    voles, photos = _logs(points)
    reverse, n_draws = CalibrationLine.through(photos, voles), len(photos_per_day)
    sd = reverse.residual_sd * np.sqrt(reverse.freedom / rng.chisquare(reverse.freedom, n_draws))
    mean = rng.normal(voles.mean(), sd / np.sqrt(len(voles)))
    slope = rng.normal(reverse.slope, sd / np.sqrt(reverse.spread))
    centre = mean[:, None] + slope[:, None] * (np.log1p(photos_per_day) - photos.mean())
    highest = np.log1p(MOST_OVER_RECORD * points["voles_per_trap"].max())
    return np.expm1(np.clip(rng.normal(centre, sd[:, None]), 0, highest))


def _logs(points: pd.DataFrame) -> np.ndarray:
    return np.log1p(points[["voles_per_trap", "photos_per_day"]].to_numpy(dtype=float).T)


def _enough(points: pd.DataFrame) -> bool:
    return len(points) >= FEWEST_POINTS and bool(np.ptp(_logs(points), axis=1).all())
