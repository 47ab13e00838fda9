"""A hunted census, from its files to the cull that reaches a target."""

import pytest

import tundracast
from models.counts.simulate_programme import Population, simulate_programme

SETTINGS = """
sources.census = { format = "counts", files = "counts.csv", known = "05-31" }
sources.bags = { format = "harvest", files = "harvest.csv", known = "+1 03-31" }

[populations.goose]
family = "counts"
sources = ["census", "bags"]
models = ["drift"]
options = { species = "goose", census = true }
"""


@pytest.mark.slow
def test_the_advised_cull_reaches_the_target_and_a_bag_is_subtracted(tmp_path):
    truth = Population(
        mean_count=20_000, local_sd=0.03, counting_sd=0.02, hunted=0.1, share_missed=0
    )
    tables, animals = simulate_programme(truth, 1, range(2000, 2021), seed=1)
    for kind, rows in tables.items():
        rows.to_csv(tmp_path / f"{kind}.csv", index=False)
    now = animals[2020].sum()
    (tmp_path / "tundracast.toml").write_text(
        f"{SETTINGS}advice.target = {0.8 * now:.0f}\n", "utf-8"
    )
    project = tundracast.Project(tmp_path)
    assert project.run("2020-07-15").ok
    # Breeding makes up for a tenth, so 0.8 of today's is left by a bag of 1 - 0.8 * 0.9.
    [advised] = project.advise("goose").query("advised and level == 'total'").itertuples()
    assert advised.bag == pytest.approx(0.28 * now, rel=0.2)
    none, half = (
        project.scenario("goose", bag=bag, years=1).query("option == 'scenario'")["q50"].iloc[0]
        for bag in (0, now / 2)
    )
    assert half / none == pytest.approx(0.5, abs=0.03)
