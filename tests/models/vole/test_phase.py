import numpy as np
import pandas as pd
import pytest

from models.forecast import Forecast
from models.inputs import Inputs
from models.vole.phase import PHASES, classify, phase_probabilities

RECORD = np.array([1, 2, 3, 5, 6, 7, 20, 30, 40])


@pytest.mark.parametrize(
    ("before", "rate", "phase"),
    [
        (1, 2, "low"),
        (3, 0, "low"),
        (1, 6, "rising"),
        (np.nan, 6, "rising"),
        (6, 30, "peak"),
        (15, 10, "peak"),
        (30, 6, "crash"),
        (7, 1, "crash"),
    ],
)
def test_the_rule(before, rate, phase):
    assert classify(np.array([rate]), np.array([before]), RECORD) == [phase]


def phases(record):
    """Half the draws peak and then crash; the others crash and stay low. B was given up early."""
    years = range(2009 - len(record), 2009)
    seen = pd.DataFrame({"site": "A", "year": years, "count": 1000 * record})
    seen = pd.concat([seen, seen[:2].assign(site="B", count=10**7)])
    seen = seen.assign(region="Fell", season="autumn", age_class="all", effort=1000.0)
    inputs = Inputs({}, seen, None)
    targets = inputs.targets([(2009, "spring"), (2009, "autumn"), (2010, "autumn")])
    rates = np.repeat([[5.0, 15.0, 1.0], [5.0, 1.0, 1.0]], 2, axis=1)
    return phase_probabilities(inputs, Forecast.of(targets, rates), np.random.default_rng(1))


def test_each_draw_is_judged_against_its_own_autumn_before_at_the_current_sites():
    found = phases(RECORD).set_index("year")[list(PHASES)]
    assert found.loc[2009].tolist() == [0, 0, 0.5, 0.5]
    assert found.loc[2010].tolist() == [0.5, 0, 0, 0.5]


def test_a_short_record_gives_no_phases():
    assert phases(RECORD[:3]).empty
