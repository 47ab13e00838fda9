import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tundracast
from checks.scores import paired_difference
from tests.projects import ingested, one

SETTINGS = """
[sources]
counts = { format = "counts", files = "counts.csv" }
rain = { format = "covariates", files = "rain.csv", known = "05-01" }
moon = { format = "covariates", files = "moon.csv", known = "05-01" }

[populations.hare]
family = "counts"
sources = "counts"
own_models = { regression = "tests.toy:REGRESSION" }
models = ["regression"]
options = { species = "hare", lags = { rain = 0, moon = 0 } }
covariates.rain = { source = "rain", variable = "rain" }
covariates.moon = { source = "moon", variable = "moon" }
"""


def test_the_interval_is_a_paired_t_tests():
    scores, reference = (pd.Series(one) for one in np.random.default_rng(1).normal(4, 1, (2, 7)))
    found = paired_difference(scores, reference)
    wanted = stats.ttest_rel(scores, reference).confidence_interval(0.9)
    assert (found["difference_low"], found["difference_high"]) == pytest.approx(wanted)


@pytest.mark.slow
def test_a_source_that_drives_the_counts_is_worth_having_and_one_that_does_not_is_not(tmp_path):
    rng, years = np.random.default_rng(1), np.arange(2000, 2014)
    drivers = {"rain": np.resize([1.0, -1.0], len(years)), "moon": rng.normal(size=len(years))}
    for name, values in drivers.items():
        rows = pd.DataFrame({"year": years, "variable": name, "value": values})
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    counts = [
        pd.DataFrame({"site": site, "year": years, "count": rng.poisson(12 * 2 ** drivers["rain"])})
        for site in "ABCDEF"
    ]
    pd.concat(counts).assign(species="hare").to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "tundracast.toml").write_text(SETTINGS, "utf-8")
    ingested(project := tundracast.Project(tmp_path))
    table = project.analyse("value", {"years": "2010-2013", "length": [5]}).table.set_index(
        "variant"
    )
    assert table["difference_low"]["without rain"] > 10 * abs(table["difference"]["without moon"])
    assert table["years"]["last 5 years only"] == 4
    assert one(project, "SELECT count(*) FROM forecasts") == 0
    with pytest.raises(tundracast.DataError, match="needs 3 surveyed years"):
        project.analyse("value", {"years": "2012-2013"})
