"""The tape against PyTensor's own Python code and its own gradients."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from scipy import special, stats

from models.sampling import sampler
from models.sampling.density import Density, without_c_compiler
from models.sampling.kernels import sparse_product
from models.sampling.posterior import SamplingPlan

RNG = np.random.default_rng(0)
MATRIX, COUNTS = RNG.normal(size=(4, 3)), np.array([0, 3, 1, 12])
PICKS = np.array([2, 0, 2, 1])


def scanned(x):
    def turn(shock, before_last, last, weight):
        return weight * last - 0.2 * before_last + shock, pt.exp(last) * shock

    past = [{"initial": x[0, :2], "taps": [-2, -1]}, None]
    level, other = pytensor.scan(turn, [x[:, 2]], past, [x[1, 1]], return_updates=False)
    return level * other


EXPRESSIONS = {
    "arithmetic": lambda x: (x - x[0]) * x[:, 0, None] / (2 + x[1] ** 2) - x**3 + 2 ** x[2, 2],
    "functions": lambda x: pt.exp(x) + pt.log1p(x**2) + pt.expm1(x) + pt.sqrt(abs(x)) + pt.tanh(x),
    "waves": lambda x: pt.sin(x) * pt.cos(2 * x) + pt.erf(x) * pt.erfc(x / 2) + pt.sign(x) * x,
    "special": lambda x: (
        pt.gammaln(pt.exp(x)) + pt.sigmoid(x) * pt.softplus(x) + pt.log1mexp(-(x**2))
    ),
    "powers": lambda x: pt.exp(x) ** x[0] + pt.sigmoid(x[0, 0]) ** np.array([0, 2, 2]),
    "choices": lambda x: pt.switch((x > 0) & ~(x >= 1), x**2, pt.clip(x, -0.4, x[0, 0] ** 2)),
    "extremes": lambda x: pt.maximum(x, x[0]) * pt.minimum(x, 0.1) + x.max(axis=0) * x.min(),
    "reductions": lambda x: x.sum(axis=0) * x.prod(axis=0) + x.mean() + x.var(axis=0),
    "cumulative": lambda x: x.cumsum(axis=0) * x.cumprod(axis=1),
    "indexing": lambda x: x[PICKS, PICKS] * x[::-1, 1] + x.T.ravel()[2:6] * x[COUNTS > 0].sum(),
    "updates": lambda x: x[PICKS].inc(x**2)[0, 1:].set(x[3, :2] * 2)[:, 0].inc(x[0, 0]),
    "joining": lambda x: pt.concatenate([pt.stack([x[0], x[1] ** 2]), MATRIX, pt.tile(x, (2, 1))]),
    "products": lambda x: (x @ x.T @ MATRIX) @ x[0] + pt.dot(x[1], x[2]),
    "batches": lambda x: x.reshape((2, 2, 3)) @ x.reshape((2, 3, 2)),
    "sparse": lambda x: sparse_product(MATRIX * (MATRIX > 0), x[0] ** 2),
    "softmax": lambda x: pt.special.softmax(x, axis=1) * pt.logsumexp(x, axis=0),
    "scan": scanned,
}


def model_of(expression):
    with without_c_compiler(), pm.Model(coords={"row": range(4), "column": range(3)}) as model:
        values = expression(pm.Normal("x", dims=("row", "column"))).ravel()
        pm.Potential("weighted", (values * pt.cos(pt.arange(values.size))).sum())
    return model


def assert_equals_pytensor(model):
    density = Density(model)
    position, evaluate = density.evaluator()
    with without_c_compiler():
        outputs = [model.logp(), model.dlogp()]
        mode = Mode(linker="py", optimizer=None)
        reference = pytensor.function(model.value_vars, outputs, mode=mode, accept_inplace=True)
        shapes = [np.shape(value) for value in model.initial_point().values()]
    for seed in (1, 2):
        position[:] = np.random.default_rng(seed).normal(0, 0.7, len(position))
        parts = np.split(position, np.cumsum([int(np.prod(shape)) for shape in shapes])[:-1])
        logp, gradient = reference(*map(np.reshape, parts, shapes))
        assert evaluate()[0] == pytest.approx(logp, rel=1e-7)
        np.testing.assert_allclose(evaluate()[1], gradient, rtol=1e-6, atol=1e-9)
    return density


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_an_expression_has_pytensors_value_and_gradient(name):
    assert assert_equals_pytensor(model_of(EXPRESSIONS[name])).program().tape.in_parallel


def test_common_distributions_need_no_compiling():
    with without_c_compiler(), pm.Model(coords={"site": range(4)}) as model:
        spread, share = pm.HalfNormal("spread"), pm.Beta("share", 2, 3)
        level = pm.ZeroSumNormal("level", spread, dims="site") + pm.StudentT("mean", nu=4)
        size, bounded = pm.Gamma("size", 2, 1), pm.Uniform("bounded", -1, 2)
        pm.NegativeBinomial("a", mu=pt.exp(level), alpha=size, observed=COUNTS)
        pm.ZeroInflatedPoisson("b", share, pt.exp(level + bounded), observed=COUNTS)
        pm.Binomial("c", 12, logit_p=level, observed=COUNTS)
        pm.Multinomial("d", 16, pm.Dirichlet("shares", np.ones(4), dims="site"), observed=COUNTS)
        pm.LogNormal("e", level, spread, observed=COUNTS + 0.5)
    assert assert_equals_pytensor(model).program().tape.in_parallel


@pytest.mark.parametrize(
    ("expression", "exact"),
    [
        (lambda x: pt.log(pt.sigmoid(x)), special.log_expit),
        (lambda x: pt.log(1 - pt.sigmoid(x)), lambda x: special.log_expit(-x)),
        (lambda x: pt.logsumexp(x, keepdims=True), special.logsumexp),
        (lambda x: pt.logaddexp(x, 2 * x), lambda x: np.logaddexp(x, 2 * x)),
        (lambda x: pt.switch(x > 0, pt.sqrt(x), 0), lambda x: np.sqrt(x.clip(0))),
    ],
)
def test_far_from_zero_nothing_overflows(expression, exact):
    with without_c_compiler(), pm.Model(coords={"side": range(2)}) as model:
        pm.Potential("far", expression(pm.Flat("x", dims="side")).sum())
    position, evaluate = Density(model).evaluator()
    position[:] = -900, 900
    assert evaluate()[0] == pytest.approx(np.sum(exact(position)))
    assert np.isfinite(evaluate()[1]).all()


def test_functions_of_integers_are_not_rounded():
    with without_c_compiler(), pm.Model() as model:
        for name in "abc":
            pm.Gamma(name, 2, 6)
    np.testing.assert_allclose(assert_equals_pytensor(model).start, np.log(2 / 6), rtol=1e-6)


def test_a_parameter_outside_its_bounds_has_no_density():
    with without_c_compiler(), pm.Model() as model:
        pm.Normal("seen", 0, pm.Flat("spread"), observed=1.0)
    position, evaluate = Density(model).evaluator()
    position[:] = -1
    assert evaluate()[0] == -np.inf


def test_an_index_outside_its_array_is_an_error():
    with pytest.raises(IndexError):
        Density(model_of(lambda x: x[pm.Data("at", [0, 4])])).program()


def test_an_operation_with_no_step_is_compiled_by_pytensor_and_sampled():
    with without_c_compiler(), pm.Model() as model:
        x = sparse_product(np.ones((1, 1)), pm.Flat("x")[None])  # A kernel is compiled in too.
        pm.Potential("normal", -(pt.sinh(pt.arcsinh(x - 3)) ** 2) / 2)
    density = Density(model)
    assert not density.program().tape.in_parallel
    draws = sampler.sample(density, SamplingPlan(500, cold_tune=100), seed=1)["x"]
    assert stats.kstest(draws, stats.norm(3).cdf).statistic < 0.08
