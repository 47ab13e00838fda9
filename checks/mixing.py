"""R-hat and bulk ESS for many quantities at once, after Vehtari and others (2021).

ArviZ takes one quantity at a time, which for every site's forecast takes longer than sampling.
These find the worst few for it to judge.
"""

import numpy as np
from scipy import fft, special


def rhat_and_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each quantity of [quantity, chain, draw] finite draws."""
    half = draws.shape[-1] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    bulk = _normal_scores(halves)
    tails = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    with np.errstate(all="ignore"):
        return np.fmax(_rhat(bulk), _rhat(tails)), _ess(bulk)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Of the ranks among all chains. Tied draws share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    order, size = flat.argsort(axis=1), flat.shape[1]
    rises = np.diff(np.take_along_axis(flat, order, axis=1), prepend=-np.inf, append=np.inf) > 0
    place = np.arange(size)
    first = np.maximum.accumulate(np.where(rises[:, :-1], place, 0), axis=1)
    last = np.minimum.accumulate(np.where(rises[:, 1:], place, size)[:, ::-1], axis=1)[:, ::-1]
    by_twice_the_place = special.ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, by_twice_the_place[first + last], axis=1)
    return scores.reshape(draws.shape)


def _variances(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Within chains, and in all."""
    within = scores.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / scores.shape[2]) + scores.mean(axis=2).var(axis=1, ddof=1)


def _rhat(scores: np.ndarray) -> np.ndarray:
    within, total = _variances(scores)
    return np.sqrt(total / within)


def _ess(scores: np.ndarray) -> np.ndarray:
    _, n_chains, n = scores.shape
    padded = fft.next_fast_len(2 * n, real=True)
    waves = fft.rfft(scores - scores.mean(axis=2, keepdims=True), padded)
    covariance = fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), padded)[:, :n] / n
    within, total = _variances(scores)
    correlation = 1 - (within[:, None] - covariance) / total[:, None]
    correlation[:, 0] = 1
    # Geyer's rule: sum pairs of lags while they stay positive, and never let them rise.
    pairs = correlation[:, : 2 * max((n - 1) // 2, 1)].reshape(len(scores), -1, 2).sum(axis=2)
    pairs[:, -1] = 0
    pairs = np.minimum.accumulate(pairs, axis=1).clip(0)
    next_lag = correlation[np.arange(len(scores)), 2 * (pairs > 0).sum(axis=1)]
    time = 2 * pairs.sum(axis=1) - 1 + next_lag.clip(0)
    return n_chains * n / np.maximum(time, 1 / np.log10(n_chains * n))
