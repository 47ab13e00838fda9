import numpy as np
import pandas as pd
import pytest

from models.inputs import ModelError
from models.vole import synchrony

SITES = list("ABCDEFGH")
STATIONS = pd.DataFrame(
    {"region": "Fell", "latitude": 70 + np.arange(8) ** 1.5 / 20, "longitude": 5.0}, SITES
)


def population(years=300):
    """Winter shocks follow a weather that fades with distance; summer shocks are all local."""
    rng = np.random.default_rng(1)
    km = 111.2 * np.abs(STATIONS[["latitude"]].to_numpy() - STATIONS["latitude"].to_numpy())
    ice = pd.DataFrame(rng.multivariate_normal(np.zeros(8), np.exp(-km / 60), years), columns=SITES)
    spring = ice + rng.normal(size=ice.shape)
    autumn = spring + rng.normal(0, 0.5, ice.shape)
    logs = pd.concat({"spring": spring, "autumn": autumn}).stack()
    rows = np.expm1(10 + logs).rename_axis(["season", "year", "site"])
    return rows.reset_index(name="abundance"), ice


def analyse(abundance, weather=None, stations=STATIONS):
    return synchrony.analyse(abundance, stations, weather or {}, np.random.default_rng(1))


def test_only_model_iv_sees_that_autumns_synchrony_is_inherited_from_spring():
    abundance, ice = population()
    found = analyse(abundance, {"ice": ice})
    autumn = found.means.set_index(["season", "model"]).loc["autumn"]
    assert autumn.loc["II", "lower"] > 0.15
    assert autumn.loc["IV", "lower"] < 0 < autumn.loc["IV", "upper"]
    # Weather is half of the variance of a winter's shock, and none of a summer's.
    assert found.slopes["estimate"].tolist() == pytest.approx([0.5, 0], abs=0.1)
    curve = found.curves.query("season == 'spring' and model == 'IV'").iloc[5:-5]
    np.testing.assert_allclose(curve["estimate"], 0.5 * np.exp(-curve["km"] / 60), atol=0.07)


def test_a_season_not_trapped_removes_the_residuals_that_need_it():
    abundance, _ = population(30)
    series = synchrony.log_series(abundance.query("year != 10 or season != 'spring'"))
    left = synchrony.residuals(series, STATIONS["region"], "autumn", "IV")["A"]
    assert left.index[left.isna()].tolist() == [0, 1, 10, 11]


def test_distances_along_a_meridian_and_a_parallel():
    stations = pd.DataFrame({"latitude": [60, 61, 60], "longitude": [10, 10, 11]})
    assert synchrony.distances_km(stations)[:2] == pytest.approx([111.19, 55.6], abs=0.01)


def test_too_little_is_refused():
    abundance, _ = population(12)
    with pytest.raises(ModelError, match="4 sites"):
        analyse(abundance.query("site < 'D'"))
    with pytest.raises(ModelError, match="8 years"):
        analyse(abundance.query("year < 7"))
    with pytest.raises(ModelError, match="same coordinates"):
        analyse(abundance, stations=STATIONS.assign(latitude=70))
