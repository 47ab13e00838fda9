import numpy as np
import pymc as pm
import pytest

from flows.forecast.gating import gated_fit
from models.inputs import index_of
from models.sampling.kernels import LogLikelihood, compiled
from models.sampling.sampler import density_of, sample
from models.sampling.tape import elementwise, fallback
from models.sampling.tape.recording import Frame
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


def is_accelerated(density):
    return density.stands_in_for is not None


@pytest.mark.parametrize("many", [1, 1000], ids=["large", "small"])
def test_an_equal_accelerator_is_used(many, monkeypatch, caplog):
    monkeypatch.setattr("models.sampling.verifying.MANY_OBSERVATIONS", many)
    density = density_of(Accelerated(), INPUTS)
    assert is_accelerated(density)
    assert gated_fit(density, Accelerated.plan, ["rate"], seed=1)[1].passed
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
@pytest.mark.parametrize("many", [1, 1000], ids=["large", "small"])
def test_an_edited_model_is_fitted_plain(method, edited, reason, many, monkeypatch, caplog):
    monkeypatch.setattr("models.sampling.verifying.MANY_OBSERVATIONS", many)
    monkeypatch.setattr(Accelerated, method, edited)
    assert not is_accelerated(density_of(Accelerated(), INPUTS))
    (line,) = caplog.messages
    assert "without its accelerator" in line
    assert reason in line


@pytest.mark.parametrize(
    "fit",
    [lambda d, plan: gated_fit(d, plan, ["rate"], 1)[0], lambda d, plan: sample(d, plan, 1)],
    ids=["gated", "once"],
)
def test_an_edit_that_acts_only_where_the_posterior_lies_is_refitted(fit, monkeypatch, caplog):
    def above_five(_, model):
        pm.Potential("edit", -4 * pm.math.maximum(model["rate"] - 5, 0).sum())

    monkeypatch.setattr(Accelerated, "edit", above_five)
    density = density_of(Accelerated(), inputs_of({"a": {2000: 98}}))
    assert is_accelerated(density)
    # Gamma(100, 2) without the edit, and Gamma(100, 6) with it.
    assert fit(density, Accelerated.plan)["rate"].mean() == pytest.approx(100 / 6, rel=0.02)
    (line,) = caplog.messages
    assert "without its accelerator" in line


@pytest.mark.parametrize("reason", ["log densities", "gradients"])
def test_a_users_model_that_the_tape_gets_wrong_is_left_to_pytensor(reason, monkeypatch, caplog):
    run = Frame.run

    def with_a_wrong_gradient(frame, *arguments):
        logp = run(frame, *arguments)
        frame.gradient *= 1.01 if frame._program.tape.in_parallel else 1
        return logp

    if reason == "gradients":
        monkeypatch.setattr(Frame, "run", with_a_wrong_gradient)
    else:
        monkeypatch.setitem(elementwise.RULES, "Log", elementwise.RULES["Log1p"])
    assert not density_of(GammaPoisson(), INPUTS).is_on_tape
    (line,) = caplog.messages
    assert "GammaPoisson is fitted without the tape" in line


def test_the_switch_turns_off_the_tape_and_the_accelerators(monkeypatch, caplog):
    monkeypatch.setattr(fallback, "COMPILED", fallback.INTERPRETED)
    monkeypatch.setenv("TUNDRACAST_TAPE", "off")
    density = density_of(Accelerated(), INPUTS)
    assert not is_accelerated(density)
    assert not density.is_on_tape
    assert "TUNDRACAST_TAPE is off" in caplog.text
