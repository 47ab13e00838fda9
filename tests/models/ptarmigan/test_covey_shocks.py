import numpy as np
import pandas as pd
import pytest

from models.ptarmigan.covey_shocks import SOURCES, loadings


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.name)
def test_states_have_the_covariance_of_a_stationary_autoregression_despite_gaps(source):
    years, place = np.array([2001, 2002, 2006, 2007, 2002]), np.array([*"AAAAB"])
    rows = pd.DataFrame({"year": years, "process": source.process})
    found = loadings(rows.assign(region=place, locality=place, site=place))
    weights = found.own.toarray()[:, found.shocks["source"] == SOURCES.index(source)]
    expected = float(source.memory) ** abs(years - years[:, None]) * (place == place[:, None])
    assert weights @ weights.T == pytest.approx(expected)
