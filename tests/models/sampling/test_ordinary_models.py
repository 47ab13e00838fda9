"""Models as ecologists write them: on the tape against PyTensor, or off it with a word why."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.ifelse import ifelse

from models.inputs import ModelError
from models.sampling.density import Density, without_c_compiler
from models.sampling.posterior import Posterior, SamplingPlan
from models.sampling.sampler import sample
from models.sampling.tape import fallback

COUNTS, SITE = np.array([0, 3, 1, 12, 0, 5]), np.array([0, 0, 1, 1, 2, 2])
X = np.linspace(-1, 1, 6)
REAL, POSITIVE, SHARE = X**3 + 0.2, COUNTS + 0.5, (COUNTS + 1) / 14
SEEN = np.minimum(COUNTS, 1)


def line():
    return pm.Normal("a") + pm.Normal("b") * X


def rate():
    return pt.exp(line())


def sd(name="sd"):
    return pm.HalfNormal(name)


def share(name="share"):
    return pm.Beta(name, 2, 3)


def normal(mean):
    pm.Normal("y", mean, 0.7, observed=REAL)


def poisson(log_rate):
    pm.Poisson("y", pt.exp(log_rate), observed=COUNTS)


def ricker():
    growth, capacity = pm.Normal("r", 0.3, 0.2), pm.LogNormal("k", 2, 0.3)
    path = pytensor.scan(
        lambda shock, n, r, k: n * pt.exp(r * (1 - n / k) + 0.1 * shock),
        [pm.Normal("shock", shape=6)],
        [pt.constant(np.float64(3))],
        [growth, capacity],
        return_updates=False,
    )
    pm.Poisson("y", path, observed=COUNTS)


def leslie():
    matrix = pt.zeros((2, 2))[0, 1].set(sd("fecundity"))[1].set(share())
    numbers = [pt.ones(2)]
    for _ in range(5):
        numbers.append(matrix @ numbers[-1])
    poisson(pt.log(pt.stack(numbers).sum(axis=1)))


def n_mixture():
    there = np.arange(12, 30)[:, None]
    each = pm.logp(pm.Poisson.dist(10 * rate()), there)
    each += pm.logp(pm.Binomial.dist(there, share()), COUNTS)
    pm.Potential("y", pt.logsumexp(each, axis=0))


def occupancy():
    used, found = pt.sigmoid(line()), share()
    pm.Potential(
        "y", pt.log(used * found**SEEN * (1 - found) ** (3 - SEEN) + (1 - used) * (SEEN == 0))
    )


def imputed(distribution, values, **parameters):
    with pytest.warns(UserWarning, match="imputed"):
        distribution("y", **parameters, observed=np.where(np.arange(6) == 2, np.nan, values))


ON_TAPE = {
    "regression": lambda: pm.Normal("y", line(), sd(), observed=REAL),
    "robust": lambda: pm.StudentT(
        "y", pm.Gamma("nu", 2, 0.1), mu=line(), sigma=sd(), observed=REAL
    ),
    "laplace": lambda: pm.Laplace("y", line(), sd(), observed=REAL),
    "cauchy": lambda: pm.Cauchy("y", line(), pm.HalfCauchy("scale", 1), observed=REAL),
    "logistic errors": lambda: pm.Logistic("y", line(), sd(), observed=REAL),
    "gumbel": lambda: pm.Gumbel("y", line(), sd(), observed=REAL),
    "skew normal": lambda: pm.SkewNormal("y", mu=line(), alpha=pm.Normal("skew"), observed=REAL),
    "lognormal": lambda: pm.LogNormal("y", line(), pm.Exponential("sd", 1), observed=POSITIVE),
    "gamma": lambda: pm.Gamma("y", mu=rate(), sigma=pm.InverseGamma("sd", 3, 2), observed=POSITIVE),
    "weibull": lambda: pm.Weibull("y", sd(), 4 * rate(), observed=POSITIVE),
    "exponential": lambda: pm.Exponential("y", rate(), observed=POSITIVE),
    "wald": lambda: pm.Wald("y", rate(), sd(), observed=POSITIVE),
    "beta": lambda: pm.Beta("y", mu=pt.sigmoid(line()), nu=sd(), observed=SHARE),
    "poisson": lambda: poisson(line()),
    "negative binomial": lambda: pm.NegativeBinomial("y", mu=rate(), alpha=sd(), observed=COUNTS),
    "geometric": lambda: pm.Geometric("y", share(), observed=COUNTS + 1),
    "inflated poisson": lambda: pm.ZeroInflatedPoisson("y", share(), rate(), observed=COUNTS),
    "inflated binomial": lambda: pm.ZeroInflatedBinomial(
        "y", share(), 12, share("p"), observed=COUNTS
    ),
    "logit": lambda: pm.Bernoulli("y", logit_p=line(), observed=SEEN),
    "probit": lambda: pm.Bernoulli("y", pm.math.invprobit(line()), observed=SEEN),
    "cloglog": lambda: pm.Binomial("y", 12, -pt.expm1(-rate()), observed=COUNTS),
    "beta binomial": lambda: pm.BetaBinomial("y", alpha=rate(), beta=sd(), n=12, observed=COUNTS),
    "categorical": lambda: pm.Categorical("y", logit_p=pm.Normal("p", shape=3), observed=SITE),
    "multinomial": lambda: pm.Multinomial("y", 21, pm.Dirichlet("p", np.ones(6)), observed=COUNTS),
    "dirichlet multinomial": lambda: pm.DirichletMultinomial("y", 21, rate(), observed=COUNTS),
    "mixture": lambda: pm.NormalMixture(
        "y", [0.3, 0.7], pm.Normal("m", shape=2), sd(), observed=REAL
    ),
    "centred sites": lambda: poisson(pm.Normal("level", pm.Normal("m"), sd(), shape=3)[SITE]),
    "uncentred sites": lambda: poisson(line() + sd() * pm.Normal("level_z", shape=3)[SITE]),
    "zero-sum sites": lambda: poisson(pm.ZeroSumNormal("level", sd(), shape=3)[SITE]),
    "random walk": lambda: poisson(
        pm.GaussianRandomWalk("x", 0, sd(), init_dist=pm.Normal.dist(), steps=5)
    ),
    "autoregression": lambda: poisson(
        pm.AR("x", pm.Normal("rho", shape=2), sd(), init_dist=pm.Normal.dist(), steps=4)
    ),
    "spline": lambda: normal(np.vander(X, 4) @ pm.Normal("weights", shape=4).cumsum()),
    "threshold": lambda: normal(pm.Normal("b") * pt.maximum(X - pm.Uniform("knot", -1, 1), 0)),
    "season": lambda: normal(sd() * pt.cos(3 * X - pm.Normal("phase"))),
    "saturation": lambda: normal(POSITIVE ** sd() / (sd("half") + POSITIVE)),
    "ricker": ricker,
    "leslie": leslie,
    "n-mixture": n_mixture,
    "occupancy": occupancy,
    "ifelse on data": lambda: normal(ifelse(pm.Data("n", 0) > 0, pm.Normal("c") * X, line())),
    "imputed": lambda: imputed(pm.Normal, REAL, mu=line(), sigma=sd()),
}
OFF_TAPE = {
    "truncated": lambda: pm.TruncatedNormal("y", line(), 1, lower=-2, observed=REAL),
    "censored": lambda: pm.Censored(
        "y", pm.Normal.dist(line()), -0.8, None, observed=REAL.clip(-0.8)
    ),
    "multivariate": lambda: pm.MvNormal("y", line(), np.eye(6) + 0.5, observed=REAL),
    "hurdle": lambda: pm.HurdlePoisson("y", share(), rate(), observed=COUNTS),
    "ifelse on a parameter": lambda: normal(ifelse(pm.Normal("c") > 0, X, line())),
}


def model_of(statement):
    with without_c_compiler(), pm.Model() as model:
        statement()
    return model


def assert_is_pymcs_density(model):
    density = Density(model)
    position, evaluate = density.evaluator()
    with without_c_compiler():
        outputs = [model.logp(), model.dlogp()]
        mode = pytensor.compile.mode.Mode(linker="vm", optimizer=None)
        reference = pytensor.function(model.value_vars, outputs, mode=mode, accept_inplace=True)
    for seed in (1, 2):
        position[:] = np.random.default_rng(seed).normal(density.start, 0.4)
        parts = np.split(position, np.cumsum([int(np.prod(s)) for s in density._shapes])[:-1])
        logp, gradient = reference(*map(np.reshape, parts, density._shapes))
        assert np.isfinite([logp, *gradient]).all()
        assert evaluate()[0] == pytest.approx(logp, rel=1e-6)
        np.testing.assert_allclose(evaluate()[1], gradient, rtol=1e-5, atol=1e-7)
    return density


@pytest.mark.parametrize("name", ON_TAPE)
def test_the_tape_gives_pytensors_density_and_gradient(name):
    assert assert_is_pymcs_density(model_of(ON_TAPE[name])).is_on_tape


@pytest.mark.parametrize("name", OFF_TAPE)
def test_what_the_tape_cannot_take_is_left_to_pytensor_and_logged(name, monkeypatch, caplog):
    monkeypatch.setattr(fallback, "COMPILED", fallback.INTERPRETED)  # Compiling takes long.
    assert not assert_is_pymcs_density(model_of(OFF_TAPE[name])).is_on_tape
    (line,) = caplog.messages
    assert "one chain at a time: the tape cannot take it (it has no step for" in line


def test_imputed_counts_give_the_posterior_of_the_counts_that_were_made():
    model = model_of(lambda: imputed(pm.Poisson, COUNTS, mu=pm.Gamma("rate", 2, 1)))
    draws = sample(Density(model), SamplingPlan(500, cold_tune=100), seed=1)["rate"]
    assert (draws.mean(), draws.std()) == pytest.approx((22 / 6, 22**0.5 / 6), rel=0.07)


def test_imputed_measurements_are_stored_though_they_have_no_labels():
    model = model_of(lambda: imputed(pm.Normal, REAL, mu=pm.Normal("mean", 4, 0.01), sigma=1))
    fitted = sample(Density(model), SamplingPlan(500, cold_tune=100), seed=1)
    whole = Posterior.from_bytes(fitted.to_bytes())["y"].mean(axis=0)
    np.testing.assert_allclose(whole, np.where(np.arange(6) == 2, 4, REAL), atol=0.15)


def test_a_discrete_parameter_is_refused_by_name():
    with pytest.raises(ModelError, match="present is discrete"):
        Density(model_of(lambda: normal(pm.Bernoulli("present", share()) * X)))
