from dataclasses import replace

import numpy as np
import pytest

from models.fox import ltre
from tests.models.fox.varanger import published_rates


def rates_with(spread, n_years=12):
    rng = np.random.default_rng(1)

    def around(values):
        return np.array(values) * np.exp(rng.normal(0, spread, (1, n_years, len(values))))

    return ltre.YearlyRates(
        around([300, 80, 45, 25, 40]),
        around([0.2, 0.3, 0.3, 0.3, 0.3]),
        around([1.0, 0.3, 0.3, 0.6, 0.2]),
        around([0, 0.5, 0.7, 0.8, 0.8]),
        around([0, 4.5, 5, 5.5, 5]),
        around([0.2])[..., 0],
        np.array([0.7]),
    )


def test_growth_is_that_of_the_projection_matrix():
    r = rates_with(0.1)
    survival = np.exp(-r.harvest_mortality[0, 0] - r.natural_mortality[0, 0])
    fecundity = 0.5 * r.pregnancy[0, 1] * r.litter_size[0, 1] * 0.7
    matrix = np.diag(survival[:4], -1)
    matrix[4, 4] = survival[4]
    matrix[0] = (1 + r.immigration[0, 1]) * survival * fecundity[[1, 2, 3, 4, 4]]
    expected = (matrix @ r.females[0, 0]).sum() / r.females[0, 0].sum()
    assert ltre.growth(r.table(), r.denning_survival)[0, 0] == pytest.approx(expected)


def test_contributions_add_up_to_first_order():
    rates = rates_with(0.002)
    growth = ltre.growth(rates.table(), rates.denning_survival)
    assert ltre.random_design(rates).sum() == pytest.approx(growth.var(ddof=1), rel=0.005)
    np.testing.assert_allclose(
        ltre.fixed_design(rates).sum(axis=(2, 3)), np.diff(growth), atol=1e-7
    )


def test_the_only_rate_that_varies_gets_all_the_credit_in_the_right_year():
    immigration = np.where(np.arange(12) == 5, 1.0, 0.2)[None]
    table = ltre.contributions(
        replace(rates_with(0), immigration=immigration), [*range(2000, 2012)]
    )
    overall = table.query("design == 'random' and age_class == 'all'").set_index("driver")
    assert overall["share"]["immigration"] == pytest.approx(1)
    moved = table[(table["design"] == "fixed") & (table["mean"].abs() > 1e-9)]
    assert list(zip(moved["year"], moved["mean"] > 0, strict=True)) == [(2004, True), (2005, False)]


def test_natural_mortality_and_immigration_lead_on_varanger(real_data):
    parts = ltre.random_design(published_rates(real_data))[0].sum(axis=-1)
    assert [ltre.DRIVERS[i] for i in np.argsort(-parts)[:2]] == ["natural mortality", "immigration"]
