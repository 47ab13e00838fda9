import sys

from checks.data.library import _imported_on_first_use


def test_a_deferred_module_is_imported_when_it_is_used(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    with _imported_on_first_use(("slow_to_import",)):
        import slow_to_import
    assert "slow_to_import" not in sys.modules
    assert slow_to_import.ANSWER == 42
    assert sys.modules.pop("slow_to_import").__file__.endswith("slow_to_import.py")
