from dataclasses import replace

import numpy as np
import pytest

from models.advice import strategies as rules

STEADY = rules.World(np.full((400, 61), 10.0), np.full(400, 0.5), np.full(400, 1.2), 0.0, 0, 0)
QUOTAS = rules.quotas(share=0.1, bag=1.0, usual_density=10.0, threshold=7.0)


def test_a_fixed_share_settles_at_the_gompertz_equilibrium():
    course = rules.play(STEADY, QUOTAS["fixed share"], 1)
    assert course.density[:, -1] == pytest.approx(10 * (1 - 0.12) ** 2)
    as_now = rules.play(replace(STEADY, share_now=0.1), QUOTAS["fixed share"], 1)
    assert as_now.density == pytest.approx(10)


def test_the_errors_are_unbiased_and_have_the_stated_size():
    world = replace(STEADY, additivity=np.zeros(400), count_error=0.2, take_error=0.3)
    bags = rules.play(world, QUOTAS["fixed share"], 1).bag
    assert bags.mean() == pytest.approx(1, abs=0.01)
    assert bags.std() == pytest.approx(np.sqrt(1.04 * 1.09 - 1), abs=0.01)


def test_rules_that_ease_off_in_poor_years_spend_fewer_under_the_threshold():
    years = 10 * np.random.default_rng(1).lognormal(0, 0.5, (400, 21))
    world = replace(STEADY, as_now=years, count_error=0.15, take_error=0.25)
    courses = {name: rules.play(world, quota, 1) for name, quota in QUOTAS.items()}
    table = rules.summary(courses, 7.0, 100.0).set_index("rule")
    order = ["no hunting", "share above threshold", "fixed share", "fixed bag"]
    assert table["years_under_threshold"][order].diff().min() > 0
    assert table["closed_years"]["fixed share"] == 0 < table["closed_years"][order[1]] < 20
    assert table["mean_bag"]["fixed bag"] < 100  # In poor years the birds are not there to shoot.
