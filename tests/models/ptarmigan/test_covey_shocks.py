import numpy as np
import pandas as pd
import pytest

from models.ptarmigan.shocks import SOURCES, from_fitted, loadings


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.name)
def test_states_have_the_covariance_of_a_stationary_autoregression_despite_gaps(source):
    years, place = np.array([2001, 2002, 2006, 2007, 2002]), np.array([*"AAAAB"])
    rows = pd.DataFrame({"year": years, "process": source.process})
    found = loadings(rows.assign(region=place, locality=place, site=place))
    weights = found.own.toarray()[:, found.shocks["source"] == SOURCES.index(source)]
    expected = float(source.memory) ** abs(years - years[:, None]) * (place == place[:, None])
    assert weights @ weights.T == pytest.approx(expected)


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.name)
def test_a_year_between_surveys_is_the_normal_conditional_on_them(source):
    years, place = np.array([2002, 2006, 2007, 2003, 2001, 2004, 2005, 2009]), [*"AAABAAAA"]
    rows = pd.DataFrame({"year": years, "process": source.process})
    rows = rows.assign(region=place, locality=place, site=place)
    fitted, whole = loadings(rows[:4]), loadings(rows)
    parts = from_fitted(whole.shocks, fitted.shocks["label"]).toarray()
    weights = whole.own.toarray() * (whole.shocks["source"] == SOURCES.index(source)).to_numpy()
    own = fitted.own.toarray() * (fitted.shocks["source"] == SOURCES.index(source)).to_numpy()

    joint = weights @ weights.T
    regression = joint[:, :4] @ np.linalg.pinv(joint[:4, :4])
    assert weights @ parts.T == pytest.approx(regression @ own)
    left = weights - weights @ parts.T @ parts
    assert left @ left.T == pytest.approx(joint - regression @ joint[:4])
