import numpy as np
import pandas as pd
import pytest

from models.actions import removal


def test_two_equal_passes_give_sebers_closed_form():
    days = pd.DataFrame({"year": 2020, "date": [1, 2], "kills": [6000, 3600], "effort": 1.0})
    found = removal.fit(days)
    assert found.seasons["number"][0] == pytest.approx(6000**2 / (6000 - 3600), rel=0.02)
    assert found.rate == pytest.approx(-np.log(0.6), rel=0.03)


@pytest.mark.slow
def test_the_range_holds_the_simulated_share():
    numbers, held = {2012: 500, 2013: 300}, []
    for seed in range(100):
        seasons = removal.fit(removal.simulate(numbers, 3e-4, seed, days=25)).seasons
        true = seasons["kills"] / list(numbers.values())
        held += list((seasons["share_low"] <= true) & (true <= seasons["share_high"]))
    assert np.mean(held) >= 0.82


def test_steady_kills_give_no_number():
    days = pd.DataFrame({"year": 2020, "date": range(20), "kills": [2, 4] * 10, "effort": 1.0})
    [season] = removal.fit(days).seasons.itertuples()
    assert season.share_low == 0
    assert np.isnan(season.number_high)
