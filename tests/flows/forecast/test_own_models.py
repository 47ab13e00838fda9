import ast
import gc

from flows.forecast.own_models import source_digest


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
