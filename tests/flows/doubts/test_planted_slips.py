import pytest

from models import registry
from tests import slips


@pytest.mark.slow
def test_nine_in_ten_slips_that_move_the_headline_by_a_fifth_are_serious(tmp_path):
    """With the baselines as the forecast. benchmarks/doubts_planted.py fits the default models."""
    assert set(slips.POPULATIONS) >= set(registry.FAMILIES)
    project = slips.make(tmp_path)
    trials = [one for name in slips.POPULATIONS for one in slips.trials(project, name, 15, seed=1)]
    moved = [one for one in trials if one.moved >= 1.2]
    missed = [one for one in moved if not one.serious]
    assert len(moved) >= 30
    assert len(missed) <= len(moved) / 10, missed
