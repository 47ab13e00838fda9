import numpy as np
import pandas as pd
import pytest

from benchmarks.vole_recovery import against_published
from models.vole import capture
from models.vole.records import VISIT
from models.vole.simulate import VoleTruth, simulate


def identical_animals(only_first, only_second, both):
    days = np.repeat(capture.HISTORIES, [only_first, only_second, both], axis=0)
    return pd.DataFrame(days, columns=["day1", "day2"], dtype=float).assign(
        site="A", year=2000, season="autumn", weight_g=np.nan, sex=None
    )


def test_identical_animals_give_the_lincoln_petersen_estimate_and_its_error():
    first, second, both = 1500, 2000, 900
    fit = capture.fit(identical_animals(first - both, second - both, both), ["A"])
    caught, voles = first + second - both, first * second / both
    share = fit.usual()
    assert caught / np.exp(share.log_share[1]) == pytest.approx(voles, rel=0.002)
    # Seber's variance has a binomial part, which the likelihood of the catches carries.
    variance = first * second * (first - both) * (second - both) / both**3
    from_coefficients = variance - voles * (voles - caught) / caught
    assert voles * np.linalg.norm(share.loadings[1]) == pytest.approx(from_coefficients**0.5, 0.02)


def test_animals_found_dead_are_counted_but_do_not_lower_the_recapture_rate():
    alive = identical_animals(30, 40, 50)
    dead = alive[:20].assign(day2=np.nan)
    with_dead, without = capture.fit(pd.concat([alive, dead]), ["A"]), capture.fit(alive, ["A"])
    pd.testing.assert_series_equal(with_dead.coefficients, without.coefficients)


def test_heterogeneous_animals_are_recovered_where_one_rate_falls_short():
    truth = VoleTruth(median_voles=(30, 60), weight_logit_per_10g=1.0, station_logit_sd=0.6)
    voles = simulate(range(2000, 2010), np.random.default_rng(3), truth=truth)
    present = voles.cameras.set_index(VISIT)["voles"]
    animals = voles.captures
    visits = animals.groupby(VISIT).size().reset_index(name="count")
    estimates = capture.fit(animals, list(voles.stations["site"])).abundance(visits)
    assert estimates["abundance"].sum() == pytest.approx(present.sum(), rel=0.04)
    one_rate = animals["day1"].sum() * animals["day2"].sum() / (animals.day1 * animals.day2).sum()
    assert one_rate < 0.92 * present.sum()


def test_porsanger_abundances_match_the_published_ones(real_data):
    found = against_published(real_data)
    assert found["station-seasons"] == 19 * 36
    assert found["voles"] == pytest.approx(found["voles, published"], rel=0.06)
    assert found["median difference with ten or more caught"] < 0.10
