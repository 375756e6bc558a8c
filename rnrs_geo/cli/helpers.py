"""Second processes for work that holds Python's lock, and so gains nothing from threads.

They only save time: if one fails, the command does its work itself.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from rnrs_geo.cli.start_up import on_compiling, preload
from rnrs_geo.outputs.write import DrawPages, pages_drawn_here

if TYPE_CHECKING:
    from rnrs_geo.results.outcome import Outcome

_WARM_UP, _PAGES = "rnrs_geo.search.warm_up", "rnrs_geo.outputs.plan_pages"


@contextlib.contextmanager
def compiling_in_parallel(jobs: int | None) -> Iterator[None]:
    """If kernels must be compiled, have a second process put the search's in the cache."""
    with (
        contextlib.ExitStack() as stack,
        on_compiling(lambda: stack.enter_context(_helper(_WARM_UP, jobs))),
    ):
        yield


class PageHelper(contextlib.ExitStack):
    """Loads the libraries for maps and charts while the plan is made, and then draws its pages."""

    def __init__(self, jobs: int | None) -> None:
        super().__init__()
        self._thread = self.enter_context(ThreadPoolExecutor(1))
        self._process = None if _PAGES in sys.modules else self.enter_context(_helper(_PAGES, jobs))

    def begin(self, outcome: "Outcome") -> DrawPages:
        """Hand over the outcome, and return a function that waits for its pages."""
        answer = None
        if (process := self._process) is not None and process.poll() is None:
            with contextlib.suppress(Exception):  # a user's column may hold any object
                answer = self._thread.submit(process.communicate, pickle.dumps(outcome))

        def pages() -> dict[str, bytes]:
            if answer is not None:
                with contextlib.suppress(Exception):  # unpickling a part can raise anything
                    return dict(pickle.loads(answer.result()[0]))
            preload(_PAGES)
            return pages_drawn_here(outcome)

        return pages


def usable_cores() -> int:
    """Count the cores without joblib, which would first import NumPy."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def _helper(module: str, jobs: int | None) -> Iterator["subprocess.Popen[bytes] | None"]:
    """Run a module until the block ends, if there is a core for it and it can be started."""
    process = None
    if jobs != 1 and usable_cores() > 1:
        with contextlib.suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", module],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},  # this very code
            )
    with process or contextlib.nullcontext():
        try:
            yield process
        finally:
            if process is not None:
                process.kill()
