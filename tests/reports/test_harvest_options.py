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


def remarks(found):
    return [one.text for one in found.remarks]


@pytest.mark.parametrize(
    ("effect", "doubt", "cautions"),
    [
        (-0.2, 0.05, []),
        (-0.05, 0.2, ["all_unclear"]),
        (0.2, 0.05, ["backwards", "all_unclear"]),
        (0.1, 0.3, ["backwards", "all_unclear"]),
    ],
)
def test_a_harvest_that_is_only_a_covariate_comes_with_cautions(effect, doubt, cautions):
    found = compare(samples.decisions(["North"], effect, doubt).iloc[::-1])
    [region] = found.regions
    assert [row[0] for row in region.rows] == ["Ban", "Half", "As now", "More"]
    assert remarks(found) == [EN[f"options_{key}"] for key in cautions]


def test_a_lower_risk_alone_can_read_as_advice_to_shoot_more():
    table = samples.decisions(["North"], effect=0, doubt=0.1)
    assert EN["options_backwards"] not in remarks(compare(table))
    table.loc[table["option"] == "more", "risk"] = 0.1
    assert EN["options_backwards"] in remarks(compare(table))


def test_a_correlation_is_named_even_when_the_effect_looks_right():
    [caution] = remarks(compare(samples.decisions(["North"]), correlation=True))
    assert "only a correlation" in caution


def test_a_threshold_is_shown_as_set_also_when_only_the_total_has_one():
    table = samples.decisions(["North"]).assign(threshold=4.125)
    table.loc[table["level"] == "region", ["threshold", "risk"]] = np.nan
    assert compare(table).regions[0].head[-1] == "Risk of falling below 4.125"
    [region] = compare(table.assign(threshold=np.nan, risk=np.nan)).regions
    assert not any("Risk" in head for head in region.head)
