"""Published densities and regional totals, from their files to the advice and the page."""

import re

import numpy as np
import pandas as pd
import pytest

import tundracast
from tests.flows.publish.advising import YEARS, advised, copied
from tests.projects import (
    edit,
    first_screen,
    issue,
    replace_in_settings,
)

pytestmark = pytest.mark.slow
DENSITIES = """
sources.portal = { format = "estimates", files = "densities.csv", known = "08-20" }

[populations.grouse]
family = "estimates"
sources = ["portal"]
models = ["cycle"]
quantity = "density"
"""


@pytest.fixture(scope="module")
def estate(tmp_path_factory):
    """Heath was last surveyed a year ago and Tarn three. Crag has crashed, and Moss bred badly."""
    folder, rng, rows = tmp_path_factory.mktemp("estate"), np.random.default_rng(5), []
    for site, last in {
        "Fell": 2024,
        "Heath": 2023,
        "Tarn": 2021,
        "Crag": 2024,
        "Moss": 2024,
    }.items():
        for year in YEARS[last >= YEARS]:
            density = {("Crag", 2024): 2.0, ("Fell", 2024): 21.0}.get((site, year))
            density = density or round(rng.lognormal(np.log(16), 0.3), 1)
            rows.append((site, site, year, density, 0.15, 1.5 if site == "Moss" else 4.8))
    columns = ["site", "region", "year", "value", "cv", "young_per_pair"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "densities.csv", index=False)
    areas = "".join(
        f"advice.areas.{site}.habitat_km2 = 100\n"
        for site, *_ in dict.fromkeys(r[:1] for r in rows)
    )
    (folder / "tundracast.toml").write_text(DENSITIES + areas, "utf-8")
    project = tundracast.Project(folder)
    advised(project, "advice.least_young_per_pair = 2.5")
    return project


def test_published_densities_get_the_rule_and_less_evidence_gives_less(estate):
    rows, text = advised(estate)
    assert rows["binding_limit"].drop("total").to_dict() == {
        "Crag": "closed",
        "Fell": "greatest_share",
        "Heath": "greatest_share",
        "Moss": "few_young",
        "Tarn": "not_surveyed",
    }
    assert rows["bag"]["Fell"] == pytest.approx(0.15 * 2100, rel=0.1)
    assert rows["provisional"]["Heath"]
    assert 0 < rows["harvest_share"]["Heath"] < 0.13
    assert "No hunting in Crag, Moss, Tarn." in text
    assert "Provisional for Heath" in text
    assert "Young a pair" in text


def test_without_a_habitat_the_advice_is_a_share(estate, tmp_path):
    project = copied(estate, tmp_path)
    (project.folder / "tundracast.toml").write_text(DENSITIES, "utf-8")
    rows, text = advised(project)
    assert rows["bag"].isna().all()
    assert rows["bag_per_km2"]["Fell"] == pytest.approx(0.15 * 21, rel=0.1)
    assert "Advice: shoot at most" in text


def test_an_area_where_nothing_was_seen_gets_no_bag(estate, tmp_path):
    project = copied(estate, tmp_path)
    is_gone = "site == 'Fell' and year == 2024"
    edit(
        project.folder / "densities.csv",
        lambda r: r.assign(value=r["value"].mask(r.eval(is_gone), 0)),
    )
    rows, text = advised(project, "advice.close_below = 0")
    assert (rows["bag"]["Fell"], rows["binding_limit"]["Fell"]) == (0, "none_seen")
    assert "the last survey found no animal" in text


REGIONAL = """
sources.dens = { format = "estimates", files = "dens.csv" }
[populations.cat]
family = "estimates"
sources = ["dens"]
models = ["steady"]
"""


def test_regional_totals_are_summed_a_mean_is_called_one_and_each_is_scored_as_made(tmp_path):
    rng, means = np.random.default_rng(2), {"Coast": 0, "Hills": 12, "Inland": 30}
    rows = [
        (name, name, year, (rng.poisson(8 * mean) // 4 if mean else 3 * (year < 2015)) / 2)
        for name, mean in means.items()
        for year in YEARS
    ]
    table = pd.DataFrame(rows, columns=["site", "region", "year", "value"])
    table.to_csv(tmp_path / "dens.csv", index=False)
    (tmp_path / "tundracast.toml").write_text(REGIONAL + "thresholds = 20\n", "utf-8")
    project = tundracast.Project(tmp_path)
    issue(project, "cat", "2024-01-15")
    screen = first_screen(project)
    assert re.search(r"1\d as estimated, as a mean of 3 sites", screen)
    assert re.search("under the threshold .*: All regions .*Hills >99% .20., Inland <1%", screen)
    assert not re.search(r"Coast [^A-Z]*(Probably|Very likely) up", screen)

    replace_in_settings(project, "thresholds", 'quantity = "total"\nthresholds')
    issue(project, "cat", "2025-01-15")
    screen = first_screen(project)
    assert re.search(r"4\d as estimated, all regions together", screen)
    counted = table.query("year == 2024")["value"].mean()
    assert re.search(rf"For 2024 we forecast 1\d \(\S+\)\. The count was {counted:.0f}", screen)
