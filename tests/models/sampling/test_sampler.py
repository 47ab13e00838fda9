from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from checks.convergence import judge
from models.inputs import ModelError
from models.sampling import chains, density, sampler
from models.sampling.posterior import Posterior, SamplingPlan
from models.sampling.warm_start import WarmStart
from tests.toy import GAMMA_POISSON, TWO_MODES, inputs_of, random_counts

EARLIER = inputs_of(random_counts(["b", "d"], range(2000, 2003)))
LATER = inputs_of(random_counts(["a", "b", "c", "d"], range(2000, 2005)))


@pytest.fixture(scope="module")
def cold():
    return sampler.fit(GAMMA_POISSON, EARLIER, seed=1)


def assert_is_the_closed_form(posterior, inputs):
    totals = inputs.observations.groupby("site")[["count", "effort"]].sum()
    exact = stats.gamma(2 + totals["count"], scale=1 / (1 + totals["effort"]))
    assert judge(posterior.chains, 0).passed
    assert np.abs((posterior["rate"].mean(axis=0) - exact.mean()) / exact.std()).max() < 0.12
    np.testing.assert_allclose(posterior["rate"].std(axis=0), exact.std(), rtol=0.1)


def test_a_cold_fit_gives_the_closed_form(cold):
    assert not cold.stats.warm_start
    assert_is_the_closed_form(cold, EARLIER)


def test_a_warm_fit_survives_new_sites_and_years_and_counts_no_data_twice(cold):
    warm = sampler.fit(GAMMA_POISSON, LATER, seed=2, previous=cold)
    assert warm.stats.warm_start
    assert_is_the_closed_form(warm, LATER)
    again = sampler.fit(GAMMA_POISSON, LATER, seed=2)
    assert warm.stats.warmup_gradients < again.stats.warmup_gradients / 2


def test_each_chain_carries_on_from_its_own_predecessor():
    two_modes = sampler.density_of(TWO_MODES, EARLIER)
    mode = np.abs(sampler.sample(two_modes, TWO_MODES.plan, 1).warm_start.points[0])
    for signs in ([1, -1, -1, -1], [-1, -1, 1, -1], [1, 1, 1, -1]):
        start = WarmStart.cold(two_modes.labels(), two_modes.start, np.random.default_rng(0))
        start = replace(start, points=np.repeat(signs, 4)[:, None] * mode, scale=start.scale / 100)
        side = sampler.sample(two_modes, SamplingPlan(20, warm_tune=20), 2, start).chains["side"]
        assert np.sign(side.reshape(4, -1).mean(axis=1)).tolist() == signs


@pytest.mark.parametrize("cores", [1, 4])
def test_draws_depend_neither_on_the_cores_nor_on_halts(cold, monkeypatch, cores):
    monkeypatch.setattr("loky.cpu_count", lambda: cores)
    with sampler.Run(sampler.density_of(GAMMA_POISSON, EARLIER), GAMMA_POISSON.plan, 1) as run:
        for draws in (7, 200, GAMMA_POISSON.plan.draws):
            run.advance(draws)
        np.testing.assert_array_equal(run.posterior()["rate"], cold["rate"])
        assert run.stats() == cold.stats


def test_chains_run_in_legs_give_the_closed_form_wherever_they_are_halted(cold, monkeypatch):
    monkeypatch.setattr(chains, "LEG_BYTES", 0)
    toy, plan = sampler.density_of(GAMMA_POISSON, EARLIER), SamplingPlan(1000, warm_tune=50)
    whole = sampler.sample(toy, plan, 1, cold.warm_start)
    assert_is_the_closed_form(whole, EARLIER)
    heard = []
    with sampler.Run(toy, plan, 1, cold.warm_start, lambda _, share: heard.append(share)) as run:
        run.advance(200)
        one_leg = run.stats()
        for draws in (201, 650, 1000):
            run.advance(draws)
            assert run.length == draws
        np.testing.assert_array_equal(run.posterior()["rate"], whole["rate"])
        assert run.stats() == whole.stats
    assert 4 < whole.stats.warmup_gradients / one_leg.warmup_gradients < 6
    assert min(heard) >= 0
    assert max(heard) == 1


def test_an_interrupted_run_leaves_no_chain_running(cold):
    def interrupt(*_):
        raise KeyboardInterrupt

    endless = SamplingPlan(warm_tune=10**6)
    toy = sampler.density_of(GAMMA_POISSON, EARLIER)
    run = sampler.Run(toy, endless, 1, cold.warm_start, interrupt)
    with pytest.raises(KeyboardInterrupt), run:
        run.advance(1)
    made = [chain.made for chain in run._chains._chains]
    sampler.fit(GAMMA_POISSON, EARLIER, seed=1)
    assert [chain.made for chain in run._chains._chains] == made
    assert max(made) < 0


@pytest.mark.parametrize("iterations", [0, 2, 30])
def test_nutpie_survives_a_stop_at_any_time_of_its_tuning(cold, capfd, iterations):
    program = sampler.density_of(GAMMA_POISSON, EARLIER).program()
    running = chains.Chains(program, cold.warm_start, 40, 10, 0.8, np.random.default_rng(1))
    running._advance_leg(iterations - 40, lambda _: None)
    for chain in running._chains:
        chain.frame.stop()
    running.advance(1, lambda _: None)
    running.stop()
    assert running.length == 1
    assert "panicked" not in capfd.readouterr().err


@pytest.mark.parametrize("fault", ["another position", "another count", "another signature"])
def test_a_nutpie_that_breaks_our_assumptions_gives_no_posterior(fault, monkeypatch):
    after_draw = chains._Chain._after_draw

    def changed(chain, size, stored, position, *rest):
        status = after_draw(chain, size, stored, position, *rest)
        if fault == "another position" and chain.draws:
            chain._last += 1
        chain.made += fault == "another count" and chain.made == -5
        return status

    monkeypatch.setattr(chains._Chain, "_after_draw", changed)
    if fault == "another signature":
        monkeypatch.setattr(chains._lib, "LogpFunc", lambda address: None)
    with pytest.raises(RuntimeError, match=r"nutpie [\d.]+ does not work as Tundracast assumes"):
        sampler.fit(GAMMA_POISSON, EARLIER, seed=1)


def test_a_density_that_is_nowhere_finite_is_refused():
    with density.without_c_compiler(), pm.Model() as model:
        pm.Potential("never", pm.math.log(-1 - pm.Normal("x") ** 2))
    with pytest.raises(ModelError, match="the sampler stopped"):
        sampler.sample(density.Density(model), SamplingPlan(), 1)


def test_other_sizes_of_data_need_no_new_compilation(cold):
    before = density.compilations()
    sampler.fit(GAMMA_POISSON, LATER, seed=3)
    assert density.compilations() == before


def test_a_stored_posterior_starts_the_same_fit(cold):
    restored = Posterior.from_bytes(cold.to_bytes())
    first, second = (sampler.fit(GAMMA_POISSON, LATER, 4, start) for start in (cold, restored))
    np.testing.assert_array_equal(first["rate"], second["rate"])


def test_a_posterior_without_its_draws_starts_the_same_fit(cold):
    bare = Posterior.from_bytes(cold.without_draws().to_bytes())
    assert bare.n_draws == 0
    first, second = (sampler.fit(GAMMA_POISSON, LATER, 4, start) for start in (cold, bare))
    np.testing.assert_array_equal(first["rate"], second["rate"])


def test_arviz_gets_the_draws_with_their_labels(cold):
    rate = cold.to_arviz().posterior["rate"]
    assert rate.dims == ("chain", "draw", "site")
    np.testing.assert_array_equal(rate.sel(site="d"), cold.chains["rate"][..., 1])
