from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from reports import efi

TARGETS = pd.DataFrame({"site": ["Øst, 1", "=1+1"], "dates": date(2018, 8, 15)})
DRAWS = np.arange(1200.0)[:, None] + [0, 0.25]
FORECAST = efi.Members(
    "ptarmigan", "official", "issued", date(2018, 7, 15), "birds_per_km", TARGETS, DRAWS, False
)


def test_a_forecast_file(tmp_path):
    path = efi.write_forecast(tmp_path, FORECAST)
    rows = pd.read_csv(path)
    assert path.name == "ptarmigan-2018-07-15-official.csv.gz"
    assert list(rows.iloc[0].items()) == [
        ("project_id", "tundracast"),
        ("model_id", "official"),
        ("datetime", "2018-08-15"),
        ("reference_datetime", "2018-07-15"),
        ("duration", "P1Y"),
        ("site_id", "Øst, 1"),
        ("family", "ensemble"),
        ("parameter", 1),
        ("variable", "birds_per_km"),
        ("prediction", 0),
    ]
    members = rows.pivot(index="parameter", columns="site_id", values="prediction")
    assert len(members) == 500
    assert (members["'=1+1"] - members["Øst, 1"] == 0.25).all()
    assert members["Øst, 1"].mean() == pytest.approx(DRAWS[:, 0].mean(), abs=2)
    assert path.read_bytes()[4:8] == bytes(4), "the gzip header holds a time"
    assert path.read_bytes() == efi.write_forecast(tmp_path / "again", FORECAST).read_bytes()


def test_targets_join_their_forecast_and_are_labelled(tmp_path):
    path = efi.write_targets(tmp_path, "p", "birds_per_km", TARGETS.assign(rate=[2.5, 0]), True)
    targets = pd.read_csv(path)
    assert " ".join(targets) == "project_id site_id datetime duration variable observation"
    assert set(targets["project_id"]) == {"tundracast_simulated"}
    forecast = pd.read_csv(efi.write_forecast(tmp_path, replace(FORECAST, simulated=True)))
    joined = forecast.merge(targets)
    assert joined.groupby("site_id")["observation"].sum().to_dict() == {"Øst, 1": 1250, "'=1+1": 0}


def test_a_hindcast_neither_replaces_nor_passes_for_an_issued_forecast(tmp_path):
    efi.write_forecasts(tmp_path, [replace(FORECAST, kind="hindcast"), FORECAST])
    index = pd.read_csv(tmp_path / "index.csv").set_index("kind")["file"]
    assert index["issued"] == FORECAST.file_name
    projects = {kind: set(pd.read_csv(tmp_path / f)["project_id"]) for kind, f in index.items()}
    assert projects == {"issued": {"tundracast"}, "hindcast": {"tundracast_hindcast"}}


@pytest.mark.parametrize("draws", [DRAWS.T, DRAWS * np.nan])
def test_unusable_draws_are_refused(tmp_path, draws):
    with pytest.raises(ValueError, match="one column for each target"):
        efi.write_forecast(tmp_path, replace(FORECAST, draws=draws))
