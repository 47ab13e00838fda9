import ast
import gc

import pytest

from flows.forecast.own_models import load, source_digest


def test_a_broken_edit_never_leaves_the_model_of_before_in_use(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    file = tmp_path / "often_edited.py"
    file.write_text("MODEL = 1")
    assert load("often_edited:MODEL") == 1
    file.write_text("MODEL = 2 / 0")
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            load("often_edited:MODEL")
    file.write_text("MODEL = 2 / 1")
    assert load("often_edited:MODEL") == 2


def test_a_models_source_is_read_though_something_else_is_parsed_meanwhile(tmp_path, monkeypatch):
    """Another thread gets its turn when the collector runs. Here the collector parses itself."""
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "long_model.py").write_text("import long_helper\n" + "x = [1 + 2]\n" * 5000)
    (tmp_path / "long_helper.py").write_text("")
    undisturbed, intrusions = source_digest("long_model:MODEL"), []
    thresholds = gc.get_threshold()

    def intrude(*_):
        if not intrusions:
            intrusions.append(ast.parse("y = 1"))

    gc.collect()
    gc.set_threshold(5000)
    gc.callbacks.append(intrude)
    try:
        assert source_digest("long_model:MODEL") == undisturbed
    finally:
        gc.callbacks.remove(intrude)
        gc.set_threshold(*thresholds)
    assert intrusions
