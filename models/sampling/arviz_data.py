"""The one module that calls ArviZ, whose major versions differ."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np


def arviz_data(
    chains: Mapping[str, np.ndarray], dims: Mapping[str, list[str]], coords: Mapping[str, list[Any]]
) -> Any:
    """InferenceData on ArviZ 0.x, and a DataTree from ArviZ 1."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    import xarray as xr

    n_chains, n_draws = next(iter(chains.values())).shape[:2]
    labels = {dim: coords[dim] for name in chains for dim in dims[name]}
    posterior = xr.Dataset(
        {name: (["chain", "draw", *dims[name]], x.astype(float)) for name, x in chains.items()},
        {"chain": np.arange(n_chains), "draw": np.arange(n_draws)} | labels,
    )
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(posterior=posterior)
    return xr.DataTree.from_dict({"posterior": posterior})
