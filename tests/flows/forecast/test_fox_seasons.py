"""From files to the report and a scenario, in an area whose size is known."""

from dataclasses import replace

import pandas as pd
import pytest

from models.fox.family import FAMILY
from models.fox.simulate import AUBE, simulate
from reports import details
from reports.wording import Words
from tests.projects import ingested, issue, one
from tests.reports import samples
from tundracast import Project, UsageError

SETTINGS = """
[populations.fox]
family = "fox"
sources = ["carcasses", "harvest", "estimates"]
[sources]
"""


def test_a_season_is_advised_only_where_it_clearly_beats_todays_timing():
    changes = pd.DataFrame(
        [
            ("spring", "foxes_next_february", 0.05, 0.1, 0.2),
            ("spring", "foxes_next_nesting_season", -0.1, -0.04, 0.01),
            ("winter", "foxes_next_february", -0.12, -0.06, -0.02),
            ("winter", "foxes_next_nesting_season", -0.03, -0.001, 0.02),
        ],
        columns=["option", "measure", "q05", "q50", "q95"],
    )
    fox = replace(samples.bare(), words=FAMILY.words(), comparisons={"culling_seasons": changes})
    [(_, verdict, table)] = details.comparisons(fox, Words("en").of(fox))
    assert verdict == (
        "For few foxes in February, move more of the cull to December–February. "
        "For few foxes in the nesting season, no season clearly beats today's timing."
    )
    assert table.rows[1] == ["December–February", "−6% (−12% to −2%)", "0% (−3% to +2%)"]
    assert "desember–februar" in details.comparisons(fox, Words("nb").of(fox))[0][1]


@pytest.mark.slow
def test_the_open_model_is_issued_and_says_when_to_cull(tmp_path):
    tables, settings = simulate(2, n_years=4, population=AUBE).tables, SETTINGS
    for kind in ("carcasses", "harvest", "estimates"):
        tables[kind].to_csv(tmp_path / f"{kind}.csv", index=False)
        known = "03-31" if kind == "estimates" else "+1 05-31"
        settings += f'{kind} = {{ format = "{kind}", files = "{kind}.csv", known = "{known}" }}\n'
    (tmp_path / "tundracast.toml").write_text(settings, encoding="utf-8")
    project = Project(tmp_path)
    ingested(project)
    assert issue(project, "fox", "2009-07-15").failure is None
    assert one(project, "SELECT list(model) FROM fits WHERE passed") == ["ipm_open"]
    assert "When to cull" in project.report().report.read_text("utf-8")

    def last_year(**what_if):
        table = project.scenario("fox", years=2, **what_if)
        return table.query("level == 'total' and year == 2010 and option == 'scenario'")

    winter, spring = (last_year(months=m).set_index("variable")["q50"] for m in ("dec-feb", [3, 4]))
    assert winter["foxes_next_february"] < spring["foxes_next_february"]
    [note] = last_year(bag=9000)["note"]
    assert "the bag of 2009 is more than the foxes that are there" in note
    with pytest.raises(UsageError, match="not a month"):
        last_year(months="spring")
    assert "immigration" in set(project.analyse("drivers", {}).table["driver"])
