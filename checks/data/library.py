"""Start Great Expectations, late and as cheaply as it allows."""

import gc
import importlib
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

# Its statistical tests and charts need these, which take nearly half of its time to import.
_SELDOM_USED = ("scipy.stats", "altair")


@cache
def great_expectations() -> tuple[Any, Any]:
    """The package, and a batch definition that takes a frame. An unchanged file needs neither."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    with _without_garbage_collection(), _imported_on_first_use(_SELDOM_USED):
        import great_expectations as gx
        from great_expectations.data_context.types import base

    context = gx.get_context(
        project_config=base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        ),
        mode="ephemeral",
    )
    asset = context.data_sources.add_pandas("deliveries").add_dataframe_asset("rows")
    return gx, asset.add_batch_definition_whole_dataframe("all")


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """An import makes many objects and frees few, so looking for garbage meanwhile is wasted."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Deferred(ModuleType):
    """Takes a module's place, and imports it when one of its names is first asked for."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        self.step_aside()
        return getattr(importlib.import_module(self.__name__), name)

    def step_aside(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


@contextmanager
def _imported_on_first_use(names: tuple[str, ...]) -> Iterator[None]:
    """Only imports made within the block are deferred; later ones get the real modules."""
    deferred = {name: _Deferred(name) for name in names if name not in sys.modules}
    sys.modules.update(deferred)
    try:
        yield
    finally:
        for module in deferred.values():
            module.step_aside()
