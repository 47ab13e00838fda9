"""The steps of the year, against the paper's equations written out."""

import numpy as np
import pytest
from pydantic import ValidationError

from models.flyway import ltre
from models.flyway import simulate as geese
from models.flyway.cycle import Cycle
from models.flyway.options import FlywayOptions

CYCLE = Cycle(FlywayOptions(**geese.OPTIONS))


def test_the_yearly_matrix_is_the_papers_means():
    alpha, phi, omega, brood = 0.38, 0.43, 0.85, 1.2
    europe, asia, home = 0.96 * 0.95 * 0.91, 0.89, 0.91 * 0.97
    paired = ((alpha + (1 - alpha) * phi) * europe + (1 - alpha) * (1 - phi) * asia) * home
    adults = np.array([0.89 * 0.87 * 0.88, asia * home, paired])
    young = [0, 0, alpha * brood * 0.86 * 0.77 * 0.84 * 0.85]
    rates = np.array([*(geese.RATES[name] for name in CYCLE.rates), brood])
    wanted = np.array([young, (1 - omega) * adults, omega * adults])
    np.testing.assert_allclose(ltre.yearly_matrix(CYCLE, rates), wanted)
    assert set(CYCLE.changed) == set(geese.CULLING)


@pytest.mark.parametrize(
    "side_route",
    [
        None,
        {"name": "East", "rejoins_at": "A"},
        {"name": "East", "rejoins_at": "C", "taken_by": ["failed"]},
    ],
)
def test_no_bird_is_lost_or_doubled_on_any_route(side_route):
    cycle = Cycle(FlywayOptions(stops=["A", "B", "C", "D"], side_route=side_route))
    rates = [1.0 if "survival" in name else 0.3 for name in cycle.rates]
    np.testing.assert_allclose(ltre.yearly_matrix(cycle, np.array([*rates, 0])).sum(axis=0), 1)
    assert cycle.steps[-1].groups == cycle.steps[0].sources


@pytest.mark.parametrize(
    ("first", "stops", "summer_lag"),
    [("A", [0, 1, 2], 0), ("B", [1, 2, 0], 1), ("C", [2, 0, 1], 0)],
)
def test_a_year_of_the_records_can_start_at_any_stop(first, stops, summer_lag):
    cycle = Cycle(FlywayOptions(stops=["A", "B", "C"], year_starts_at=first))
    assert [step.stop for step, _ in cycle.recorded_year if step.stop is not None] == stops
    assert cycle.summer_lag == summer_lag


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stops": ["A", "B", "A"]}, "a name of its own"),
        ({"side_route": {"name": "East", "rejoins_at": "B"}}, "rejoins_at names 'B'"),
        ({"action": {"from_year": 2008, "changes": ["staying"]}}, "choose from B, C, A"),
        ({"classes": {"X": {}}}, "classes names 'X'"),
    ],
)
def test_mistaken_options_are_refused(options, message):
    with pytest.raises(ValidationError, match=message):
        FlywayOptions(**{"stops": ["A", "B", "C"]} | options)
