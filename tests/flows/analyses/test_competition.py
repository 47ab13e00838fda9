import re

import pytest

from flows.analyses.competition import competition
from flows.errors import UsageError


def test_the_finding_ranks_the_scenarios_and_is_labelled():
    finding = competition(None)
    assert finding.simulated
    assert finding.figure_png.startswith(b"\x89PNG")
    for sentence in finding.summary[1:3]:
        assert re.search("first: constant subsidy.*habitat switching.*delayed", sentence)
    assert "tuned" in finding.summary[-1]
    assert len(finding.warnings) == 1


def test_too_few_years_for_a_monte_carlo_error_are_refused():
    with pytest.raises(UsageError, match="--years"):
        competition(None, years=50)
