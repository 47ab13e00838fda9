"""Where the last posterior lay and what shape it had, for starting the next sampler.

Only the sampler uses this. The model and its priors stay as they are, so no data count twice.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

STARTING_POINTS = 16
CANDIDATE_DIRECTIONS = 24
# A direction is worth its cost when it is this many times wider or narrower than the rest.
STRETCH_CUTOFF = 1.5
# So many of the parameters that are most tied to others are nudged, at so many draws.
NUDGED_PARAMETERS, NUDGED_DRAWS = 8, 40
NUDGE, NUDGE_ROUNDS = 1e-3, 2

Gradient = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class WarmStart:
    """A linear map under which the last posterior was close to a standard normal:

        x = centre + scale * (z + directions @ ((stretch - 1) * (directions.T @ z)))

    Rows are the unconstrained parameters, matched between fits by `labels`.
    """

    labels: np.ndarray
    points: np.ndarray
    scale: np.ndarray
    directions: np.ndarray
    stretch: np.ndarray

    @classmethod
    def cold(cls, labels: np.ndarray, centre: np.ndarray, rng: np.random.Generator) -> "WarmStart":
        """Scattered points and no knowledge of shape."""
        points = centre + rng.uniform(-0.5, 0.5, (STARTING_POINTS, len(centre)))
        return cls(labels, points, np.ones(len(centre)), np.zeros((len(centre), 0)), np.ones(0))

    @classmethod
    def learn(
        cls, labels: np.ndarray, draws: np.ndarray, gradient: Gradient, rng: np.random.Generator
    ) -> "WarmStart":
        """Estimate the map from [draw, parameter] positions and the log density's gradient.

        Draws show the wide directions of a posterior and gradients the narrow ones. The geometric
        mean of the two estimates is the one that nutpie uses for its own mass matrix.
        """
        points = draws[np.linspace(0, len(draws) - 1, STARTING_POINTS).astype(int)]
        # A national programme's arrays take 200 MB each, so few copies are made.
        x, g = draws - draws.mean(axis=0), np.empty_like(draws)
        for number, draw in enumerate(draws):
            g[number] = gradient(draw)
        g -= g.mean(axis=0)
        x_sd, g_sd = (np.sqrt(np.einsum("ij,ij->j", one, one) / len(one)) + 1e-10 for one in (x, g))
        scale = np.sqrt(x_sd / g_sd)
        x /= scale
        g *= scale
        # Half the chains propose directions and the other half measure them, so that directions
        # which stand out by chance are dropped.
        half = len(x) // 2
        # This product is 1 for a parameter that is independent of the rest, and otherwise more.
        tied = np.argsort(-x_sd * g_sd, kind="stable")[:NUDGED_PARAMETERS]
        coupled = _coupled_directions(tied, draws[:half], scale, gradient)
        basis, _ = np.linalg.qr(
            np.hstack([_leading(x[:half], rng), _leading(g[:half], rng), coupled])
        )
        spread, steepness = (_covariance(part[half:] @ basis) for part in (x, g))
        root, inverse_root = _power(steepness, 0.5), _power(steepness, -0.5)
        variances, vectors = np.linalg.eigh(
            inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root
        )
        # Stretch is measured against the directions that are left as they are.
        rest = 1.0
        if basis.shape[1] < len(scale):
            wide, steep = (
                max(np.vdot(part, part) - np.sum((part @ basis) ** 2), 0) + 1e-10 for part in (x, g)
            )
            rest = (wide / steep) ** 0.25
        scale, stretch = scale * rest, np.sqrt(np.maximum(variances, 1e-12)) / rest
        useful = np.abs(np.log(stretch)) > np.log(STRETCH_CUTOFF)
        return cls(labels, points, scale, basis @ vectors[:, useful], stretch[useful])

    def carried_to(self, cold: "WarmStart") -> "WarmStart | None":
        """This map for a model with other years or sites, whose new parameters start cold."""
        rows = pd.Index(self.labels).get_indexer(cold.labels)
        old = rows >= 0
        if not old.any():
            return None
        variables = pd.Series(cold.labels).str.partition("[")[0]
        scale = pd.Series(np.where(old, self.scale[rows], np.nan))
        scale = scale.fillna(scale.groupby(variables).transform("median")).fillna(1.0)
        return WarmStart(
            cold.labels,
            np.where(old, self.points[:, rows], cold.points),
            scale.to_numpy(),
            np.where(old[:, None], self.directions[rows], 0.0),
            self.stretch,
        )

    @property
    def centre(self) -> np.ndarray:
        return self.points.mean(axis=0)

    def positions(self, z: np.ndarray) -> np.ndarray:
        """The map, for [draw, parameter] standardised positions."""
        x = (z @ self.directions * (self.stretch - 1)) @ self.directions.T
        x += z
        x *= self.scale
        x += self.centre
        return x

    def standardise(self, point: np.ndarray) -> np.ndarray:
        """The inverse of the map, by the Woodbury identity."""
        scaled = (point - self.centre) / self.scale
        loadings = self.directions * (self.stretch - 1)
        inner = np.eye(len(self.stretch)) + self.directions.T @ loadings
        return scaled - loadings @ np.linalg.solve(inner, self.directions.T @ scaled)


def _leading(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A basis for the directions of largest variance, by subspace iteration."""
    basis = rng.normal(size=(values.shape[1], min(CANDIDATE_DIRECTIONS, values.shape[1])))
    for _ in range(4):
        basis, _ = np.linalg.qr(values.T @ (values @ basis))
    return basis


def _coupled_directions(
    parameters: np.ndarray, draws: np.ndarray, scale: np.ndarray, gradient: Gradient
) -> np.ndarray:
    """As columns: these parameters, the Hessian times each, and the Hessian times that in turn.

    A standard deviation is weakly correlated with thousands of shocks. Draws are too few to show
    that direction, but finite differences of the gradient show it at once.
    """
    rounds = [np.zeros((len(parameters), len(scale)))]
    rounds[0][np.arange(len(parameters)), parameters] = 1
    for _ in range(NUDGE_ROUNDS):
        products = np.zeros_like(rounds[0])
        for draw in draws[:: max(len(draws) // NUDGED_DRAWS, 1)]:
            before = gradient(draw)
            change = np.array([gradient(draw + NUDGE * scale * way) - before for way in rounds[-1]])
            products += np.nan_to_num(change * scale, posinf=0, neginf=0)
        products[:, parameters] = 0
        rounds.append(products / (np.linalg.norm(products, axis=1, keepdims=True) + 1e-300))
    return np.vstack(rounds).T


def _covariance(centred: np.ndarray) -> np.ndarray:
    return centred.T @ centred / len(centred) + 1e-8 * np.eye(centred.shape[1])


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-16) ** exponent) @ vectors.T
