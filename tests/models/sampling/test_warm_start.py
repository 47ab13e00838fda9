import numpy as np

from models.sampling.warm_start import WarmStart


def matrix(start):
    stretched = start.directions * (start.stretch - 1) @ start.directions.T
    return start.scale[:, None] * (np.eye(len(start.scale)) + stretched)


def learnt_from_a_ridge():
    rng = np.random.default_rng(0)
    spread = np.geomspace(0.01, 100, 60)
    covariance = (0.1 * np.eye(60) + 0.9) * np.outer(spread, spread)
    draws = rng.multivariate_normal(np.zeros(60), covariance, 1200, method="cholesky")
    labels = np.array([f"x[{i}]" for i in range(60)])
    precision = np.linalg.inv(covariance)
    return WarmStart.learn(labels, draws, lambda x: -precision @ x, rng), covariance


def test_the_map_makes_a_correlated_normal_nearly_round():
    start, covariance = learnt_from_a_ridge()
    inverse = np.linalg.inv(matrix(start))
    assert np.linalg.cond(inverse @ covariance @ inverse.T) < 3  # 541 after scaling alone


def test_a_parameter_tied_a_little_to_thousands_is_freed_of_them():
    rng, tie, others = np.random.default_rng(0), 0.1, 4000

    def gradient(x):
        rest = x[1:] - tie * x[0]
        return np.r_[tie * rest.sum() - x[0], -rest]

    draws = rng.normal(size=(400, 1 + others))
    draws[:, 1:] += tie * draws[:, :1]
    start = WarmStart.learn(np.arange(1 + others).astype(str), draws, gradient, rng)
    ridge = start.standardise(start.centre + np.r_[1, np.full(others, tie)])
    assert np.linalg.norm(ridge) < 2  # One standard deviation along it is 6.8 after scaling alone.
    np.testing.assert_allclose(start.positions(start.standardise(draws[0])[None])[0], draws[0])


def test_parameters_are_matched_by_label_and_the_map_stays_invertible():
    start, _ = learnt_from_a_ridge()
    labels = np.array(["x[new]", *start.labels[:9:-1]])
    carried = start.carried_to(WarmStart.cold(labels, np.zeros(51), np.random.default_rng(1)))
    np.testing.assert_array_equal(carried.points[:, 1], start.points[:, -1])
    assert np.abs(carried.points[:, 0]).max() <= 0.5
    point = carried.points[0]
    np.testing.assert_allclose(matrix(carried) @ carried.standardise(point), point - carried.centre)


def test_another_model_starts_cold():
    start, _ = learnt_from_a_ridge()
    other = WarmStart.cold(np.array(["y[]"]), np.zeros(1), np.random.default_rng(1))
    assert start.carried_to(other) is None
