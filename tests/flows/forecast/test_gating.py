import pytest

from checks.convergence import Convergence
from flows import progress
from flows.forecast import gating
from models.sampling.posterior import SamplingPlan
from models.sampling.sampler import density_of
from tests.toy import GAMMA_POISSON, inputs_of, random_counts


@pytest.fixture(scope="module")
def density():
    return density_of(GAMMA_POISSON, inputs_of(random_counts("abcd", range(2000, 2004))))


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(gating, "FEW_PARAMETERS", 0)


def fit_judged_by(monkeypatch, density, plan, rhat_and_ess):
    """The diagnostics, and the draws that were judged at each length of chain."""
    judged = {}

    def judge(chains, _divergent_share):
        judged[length := chains["rate"].shape[1]] = chains["rate"]
        return Convergence(*rhat_and_ess(length), 0, "", "")

    monkeypatch.setattr(gating, "judge", judge)
    return gating.gated_fit(density, plan, ["rate"], seed=1)[2], judged


@pytest.mark.usefixtures("as_if_large")
def test_a_run_that_is_too_short_is_retried_longer(density):
    # The ESS of n draws is at most n log10(n), so four chains of 30 cannot reach 400.
    fit, _, diagnostics = gating.gated_fit(density, SamplingPlan(30), ["rate"], seed=1)
    assert diagnostics.attempts > 1
    assert fit.n_draws == 4 * 30 * 2 ** (diagnostics.attempts - 1)
    assert not diagnostics.warm_start


@pytest.mark.parametrize(("rhat", "carried_on"), [(1.015, True), (1.2, False)])
def test_a_retry_carries_a_near_miss_on_and_replaces_anything_worse(
    monkeypatch, density, rhat, carried_on
):
    diagnostics, judged = fit_judged_by(
        monkeypatch, density, SamplingPlan(100), lambda n: (rhat if n == 100 else 1.0, 450)
    )
    assert (diagnostics.passed, diagnostics.attempts, list(judged)) == (True, 2, [100, 200])
    assert (judged[200][:, :100] == judged[100]).all() == carried_on


@pytest.mark.parametrize(
    ("rhat", "ess", "draws", "passed"),
    [(1.0, 500, 250, True), (1.0, 499, 600, True), (1.011, 5000, 2400, False)],
)
@pytest.mark.usefixtures("as_if_large")
def test_only_a_safe_pass_ends_the_chains_early(monkeypatch, density, rhat, ess, draws, passed):
    plan = SamplingPlan(600)
    diagnostics, judged = fit_judged_by(monkeypatch, density, plan, lambda _: (rhat, ess))
    assert (max(judged), diagnostics.passed) == (draws, passed)


@pytest.mark.parametrize(("rhat", "attempts"), [(1.011, 5), (1.05, 5), (1.2, 3)])
def test_a_small_model_is_retried_more_while_its_chains_mix(monkeypatch, density, rhat, attempts):
    said, judged = fit_judged_by(monkeypatch, density, SamplingPlan(100), lambda _: (rhat, 5000))
    assert (said.passed, said.attempts, max(judged)) == (False, attempts, 50 * 2**attempts)


def test_an_easy_model_stops_long_before_its_plan_ends(density):
    fit, verdict, _ = gating.gated_fit(density, SamplingPlan(20_000), ["rate"], seed=1)
    assert verdict.safely_passed
    assert 1000 <= fit.n_draws <= fit.stats.draws < 8000


def test_a_forecast_that_has_not_converged_holds_the_gate(density):
    def apart(posterior):
        return {"forecast": posterior.chains["rate"][..., 0] + [[0], [0], [0], [9]]}

    _, verdict, _ = gating.gated_fit(density, SamplingPlan(300), ["rate"], 1, quantities=apart)
    assert "for forecast" in verdict.failures[0]


def test_the_time_limit_ends_chains_that_are_under_way(density):
    with pytest.raises(gating.OutOfTime):
        gating.gated_fit(density, SamplingPlan(cold_tune=10**6), [], 1, clock=gating.Clock(0.3))


def test_a_fit_can_be_stopped_before_its_first_draw(density, capfd):
    for _ in range(20):
        with pytest.raises(gating.OutOfTime):
            gating.gated_fit(density, SamplingPlan(), [], 1, clock=gating.Clock(0))
    assert capfd.readouterr().err == ""


def test_progress_is_reported(density, monkeypatch):
    heard = []
    monkeypatch.setattr(progress, "report", lambda *said: heard.append(said))
    gating.gated_fit(density, SamplingPlan(30), ["rate"], seed=1)
    first = [share for stage, share in heard if stage == "sampling"]
    assert first == sorted(first)
    assert 0 <= first[0] < first[-1] <= 1
    assert heard[-1][0].startswith("sampling, attempt")
