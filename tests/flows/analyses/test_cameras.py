import numpy as np
import pytest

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
