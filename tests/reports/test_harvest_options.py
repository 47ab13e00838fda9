from dataclasses import replace

import numpy as np
import pytest

from reports import harvest_options
from reports.wording import Words
from tests.reports import samples

EN = Words("en")


def compare(table, correlation=False):
    population = replace(samples.bare(), decisions=table, harvest_is_correlation=correlation)
    return harvest_options.compare(population, EN)


@pytest.mark.parametrize(
    ("effect", "doubt", "kinds", "cautions"),
    [
        (-0.2, 0.05, "higher higher now lower", []),
        (-0.05, 0.2, "unclear unclear now unclear", ["all_unclear"]),
        (0.2, 0.05, "backwards backwards now backwards", ["backwards", "all_unclear"]),
        (0.1, 0.3, "backwards backwards now backwards", ["backwards", "all_unclear"]),
    ],
)
def test_verdicts(effect, doubt, kinds, cautions):
    found = compare(samples.decisions(["North"], effect, doubt).iloc[::-1])
    [region] = found.regions
    assert [one.option for one in region.outcomes] == ["Ban", "Half", "As now", "More"]
    assert [one.kind for one in region.outcomes] == kinds.split()
    assert [one.text for one in found.cautions] == [EN[f"options_{key}"] for key in cautions]


def test_a_lower_risk_alone_can_read_as_advice_to_shoot_more():
    table = samples.decisions(["North"], effect=0, doubt=0.1)
    table.loc[table["option"] == "more", "risk"] = 0.1
    assert compare(table).regions[0].outcomes[-1].kind == "backwards"


def test_a_correlation_is_named_even_when_the_effect_looks_right():
    [caution] = compare(samples.decisions(["North"]), correlation=True).cautions
    assert "only a correlation" in caution.text


def test_a_threshold_is_shown_as_set_also_when_only_the_total_has_one():
    table = samples.decisions(["North"]).assign(threshold=4.125)
    table.loc[table["level"] == "region", ["threshold", "risk"]] = np.nan
    assert compare(table).regions[0].threshold == "Risk of falling below 4.125"
    [region] = compare(table.assign(threshold=np.nan, risk=np.nan)).regions
    assert not region.has_threshold
