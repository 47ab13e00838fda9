"""Start Great Expectations, late, as its import takes seconds."""

import gc
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def great_expectations() -> tuple[Any, Any]:
    """The package, and a batch definition that takes a frame. An unchanged file needs neither."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    with _without_garbage_collection():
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
