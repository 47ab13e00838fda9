import shutil

import numpy as np
import pandas as pd
import pytest

from flows.analyses import analysing
from flows.analyses.cameras import cameras
from flows.errors import UsageError
from models.vole.simulate import simulate
from tests.projects import ingested
from tundracast import Project

RECORDS = simulate(range(2000, 2008), np.random.default_rng(1)).cameras
SETTINGS = '[sources.tunnels]\nformat = "cameras"\nfiles = "photos.csv"\nsimulated = true\n'


def with_records(folder, records):
    (folder / "tundracast.toml").write_text(SETTINGS, encoding="utf-8")
    records.to_csv(folder / "photos.csv", index=False)
    return ingested(Project(folder))


def test_sessions_without_trapping_get_intervals_that_hold_their_voles(tmp_path):
    project = with_records(
        tmp_path, RECORDS.assign(voles=RECORDS["voles"].mask(RECORDS["year"] > 2003))
    )
    finding = cameras(project)
    assert finding.simulated
    assert finding.figure_png.startswith(b"\x89PNG")
    assert "over 64 sessions" in finding.summary[0]
    rows = finding.table.query("year > 2003").merge(RECORDS, on=["site", "session"])
    assert len(rows) == 64
    assert (rows["voles"] / rows["traps"]).between(rows["lower"], rows["upper"]).mean() > 0.85
    with pytest.raises(UsageError, match="must be one of 5"):
        cameras(project, window_days=3)
    with pytest.raises(UsageError, match="Did you mean 'tunnels'"):
        cameras(project, source="tunels")


def test_one_site_cannot_be_validated_and_says_so(tmp_path):
    finding = cameras(with_records(tmp_path, RECORDS.query("site == 'Mistfjord 1'")))
    assert finding.table["estimate"].isna().all()
    assert any("16 sessions have no estimate" in warning for warning in finding.warnings)


def test_a_pool_is_the_mean_of_its_logs_over_the_sites_that_were_trapped(tmp_path):
    first, _, third = sites = sorted(RECORDS["site"].unique())[:3]
    session = RECORDS["session"].iloc[0]
    untrapped = (RECORDS["site"] == third) & (RECORDS["session"] == session)
    project = with_records(tmp_path, RECORDS.assign(voles=RECORDS["voles"].mask(untrapped)))
    finding = cameras(project, pool=[",".join(sites)])
    assert finding.table["site"].nunique() == RECORDS["site"].nunique() - 2
    [row] = finding.table.query("session == @session and site.str.contains(@third)").itertuples()
    both = RECORDS.query("session == @session and site in @sites[:2]")
    assert row.photos_per_day == pytest.approx(np.sqrt((both["photos_per_day"] + 1).prod()) - 1)
    assert any("1 sessions lack some" in warning for warning in finding.warnings)
    for pool, why in ([first], "two sites"), (["all", first], "one pool only"), (["x,y"], "'x'"):
        with pytest.raises(UsageError, match=why):
            cameras(project, pool=pool)


def test_haakoya_pooled_gives_the_published_line(tmp_path, real_data):
    settings = """[sources.haakoya]
        format = "cameras"
        files = "photos.csv"
        columns = { site = "station", session = "trapsession", voles = "D50" }
        constants = { traps = 1 }
        wide = { 1 = "int_0" }"""
    (tmp_path / "tundracast.toml").write_text(settings, encoding="utf-8")
    shutil.copy(real_data / "porsanger" / "camera_haakoya.csv", tmp_path / "photos.csv")
    finding = cameras(ingested(Project(tmp_path)), pool=["all"])
    assert "-0.16 + 2.18 log(voles per trap + 1), with R² 0.81" in finding.summary[0]
    assert "one session at a time" in finding.summary[-2]


def test_each_source_keeps_its_own_files_and_its_own_finding(tmp_path):
    other = SETTINGS.replace("tunnels", "boxes").replace("photos", "boxes")
    (tmp_path / "tundracast.toml").write_text(SETTINGS + other, encoding="utf-8")
    RECORDS.to_csv(tmp_path / "photos.csv", index=False)
    RECORDS.query("year < 2004").to_csv(tmp_path / "boxes.csv", index=False)
    project = ingested(Project(tmp_path))
    for source in ("tunnels", "boxes", "tunnels"):
        analysing.analyse(project, "cameras", {"source": source})
    kept = {one.source: len(one.table) for one in analysing.stored(project, "cameras")}
    assert kept == {"tunnels": 128, "boxes": 64}
    for stem, rows in {"cameras": 128, "cameras-tunnels": 128, "cameras-boxes": 64}.items():
        assert len(pd.read_csv(tmp_path / "analyses" / f"{stem}.csv")) == rows
