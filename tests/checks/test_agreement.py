"""The comparison raises false alarms as seldom as it says, and sees a real shift."""

import numpy as np
import pytest

from checks import agreement

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
SHAPES = {
    "skewed": lambda rng, size: rng.lognormal(0, 1, size),
    "mostly zeros": lambda rng, size: rng.poisson(0.2, size).astype(float),
    "two modes": lambda rng, size: rng.normal(20 * (rng.random(size) < 0.5), 1),
    "constant": lambda rng, size: np.full(size, 0.1),
}


def errors(draw, shift=0.0, trials=2000, n=400):
    rng = np.random.default_rng(1)
    issued = np.quantile(draw(rng, (trials, n)), LEVELS, axis=1).T
    again = draw(rng, (trials, n)) + shift
    return np.array(
        [agreement.quantile_errors(q, LEVELS, d, n) for q, d in zip(issued, again, strict=True)]
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_two_samples_of_one_distribution_agree(shape):
    assert (errors(SHAPES[shape]).max(axis=1) > agreement.limit(5)).mean() <= 0.004


def test_the_errors_are_standard_and_half_a_standard_deviation_is_seen():
    def normal(rng, size):
        return rng.normal(size=size)

    assert np.sqrt((errors(normal) ** 2).mean(axis=0)) == pytest.approx(np.ones(5), abs=0.08)
    assert (errors(normal, 0.5, 200).max(axis=1) > agreement.limit(100)).mean() > 0.9
    samples = np.quantile(normal(np.random.default_rng(2), (2, 1000, 400)), [0.05, 0.5, 0.95], 2)
    medians = [agreement.median_error(samples[:, 0, i], samples[:, 1, i], 400) for i in range(1000)]
    assert np.sqrt(np.mean(np.square(medians))) == pytest.approx(1, abs=0.08)
