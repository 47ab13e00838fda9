import numpy as np
import pandas as pd
import pytest

from models.ptarmigan.simulate import Programme, PtarmiganTruth, simulate


def test_birds_counted_are_the_true_density_times_the_effective_strip():
    simulation = simulate(1, Programme(sites_per_locality=30))
    surveyed = simulation.surveys.merge(simulation.density, on=["site", "year"])
    strip_km = 2 * PtarmiganTruth().sigma_m / 1000 * np.sqrt(np.pi / 2)
    expected = strip_km * surveyed["effort"] @ surveyed["birds_per_km2"]
    assert simulation.detections["group_size"].sum() == pytest.approx(expected, rel=0.04)


def test_a_given_rodent_series_drives_the_broods_and_is_returned():
    rodents = pd.Series([0.0, 20.0] * 6, index=range(2010, 2022))
    simulation = simulate(1, rodents=rodents)
    returned = simulation.covariates.query("variable == 'rodents'")
    assert returned["value"].tolist() == rodents.tolist()
    sizes = simulation.detections.merge(simulation.surveys).groupby("year")["group_size"].mean()
    assert sizes[rodents > 0].mean() > 1.15 * sizes[rodents == 0].mean()
    with pytest.raises(ValueError, match="must cover 2010 to 2021"):
        simulate(1, rodents=rodents.iloc[1:])
