"""Settings of the process that shorten a run. The library leaves its caller's process alone."""

import atexit
import contextlib
import functools
import gc
import importlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

# SciPy imports every module of NumPy. These two are slow to load, and nothing here uses them.
_UNUSED_BY_US = ("f2py", "testing")


def tune_process() -> None:
    """Call this before NumPy is imported."""
    # Idle BLAS threads spin on the cores that the search needs, and no matrix here is large.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # or Python ends with a search for garbage in every library


def preload(*modules: str) -> None:
    """Import modules, and keep their objects out of garbage collection, since they never die."""
    if sys.modules.keys() >= set(modules):
        return
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        _defer_unused()
        for module in modules:
            importlib.import_module(module)
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()


def _defer_unused() -> None:
    """Have Python load those modules only when something in them is used."""
    import numpy as np

    for name in _UNUSED_BY_US:
        if f"numpy.{name}" in sys.modules:
            continue
        spec = importlib.util.find_spec(f"numpy.{name}")
        if spec and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)


@contextlib.contextmanager
def on_compiling(call: Callable[[], object]) -> Iterator[None]:
    """Make a call the first time in the block that a kernel is not in the cache."""
    from numba.core import event

    once = functools.cache(call)

    class Compiling(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            once()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Compiling()):
        yield
