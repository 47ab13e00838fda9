import numpy as np
import pymc as pm
import pytest

from models.counts import states
from models.counts.state_space import FLEXIBLE
from models.inputs import index_of
from models.sampling import cache
from models.sampling.accelerator import density_of
from models.sampling.kernels import LogLikelihood, compiled
from tests.toy import GammaPoisson, inputs_of, random_counts

INPUTS = inputs_of(random_counts("abc", range(2000, 2003)))


@compiled
def poisson(rate, site, count):
    total, slope = 0.0, np.zeros(len(rate))
    for i in range(len(count)):
        total += count[i] * np.log(rate[site[i]]) - rate[site[i]]
        slope[site[i]] += count[i] / rate[site[i]] - 1
    return np.array(total), slope


class Accelerated(GammaPoisson):
    def build(self, inputs):
        with super().build(inputs) as model:
            pm.Deterministic("total", self.total(model["rate"]))
            self.edit(model)
        return model

    def total(self, rate):
        return rate.sum()

    def edit(self, model):
        pm.Potential("constant", pm.math.constant(7.0))

    def accelerated(self, inputs):
        seen = inputs.observations
        with pm.Model(coords={"site": inputs.sites}) as model:
            rate = pm.Gamma("rate", 2, 1, dims="site")
            site = pm.Data("at", index_of(seen["site"], inputs.sites))
            count = pm.Data("count", seen["count"].to_numpy(dtype=float))
            pm.Potential("counts", LogLikelihood(poisson, 1)(rate, site, count)[0])
            pm.Deterministic("total", rate.sum())
        return model


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TUNDRACAST_CACHE", str(tmp_path / "cache"))


def is_accelerated(density):
    return ("at", True) in density.structure()[-1]


def test_an_equal_accelerator_is_used_and_compared_only_once(monkeypatch, caplog):
    assert is_accelerated(density_of(Accelerated(), INPUTS))
    monkeypatch.setattr("models.sampling.accelerator._difference", lambda *_: "compared again")
    later = inputs_of(random_counts("abcd", range(2000, 2005)))
    assert is_accelerated(density_of(Accelerated(), later))
    assert not caplog.messages


@pytest.mark.parametrize(
    ("method", "edited", "reason"),
    [
        ("edit", lambda _, model: pm.Normal("trend"), "the parameter trend"),
        ("edit", lambda _, model: pm.Potential("p", model["rate"][0] / 100), "log densities"),
        ("edit", lambda _, model: pm.Deterministic("first", model["rate"][0]), "store first"),
        ("total", lambda _, rate: rate.mean(), "values of total"),
    ],
)
def test_an_edited_model_is_fitted_plain(method, edited, reason, monkeypatch, caplog):
    assert is_accelerated(density_of(Accelerated(), INPUTS))
    monkeypatch.setattr(Accelerated, method, edited)
    assert not is_accelerated(density_of(Accelerated(), INPUTS))
    (line,) = caplog.messages
    assert "without its accelerator" in line
    assert reason in line


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert is_accelerated(density_of(Accelerated(), INPUTS))


def test_what_a_module_remembers_as_it_runs_does_not_change_a_models_key(monkeypatch):
    before = cache.digest(FLEXIBLE)
    monkeypatch.setattr(states, "_latest", [("a posterior", "its states")])
    assert cache.digest(FLEXIBLE) == before
    monkeypatch.setattr(states, "LOG_CEILING", 2.0)
    assert cache.digest(FLEXIBLE) != before
