"""A plan's map and report. Run as a program, this draws them for the command that started it."""

import os
import pickle
import sys
import threading

from rnrs_geo.outputs.charts import chart
from rnrs_geo.outputs.map import build_map
from rnrs_geo.outputs.pages import compile_templates
from rnrs_geo.outputs.report import render_report
from rnrs_geo.results.outcome import Outcome

_MOST_WAITING_SECONDS = 15  # a longer run gains little, and may need the memory


def draw_pages(outcome: Outcome) -> dict[str, bytes]:
    """Return the content of each page by its file's name."""
    return {
        "map.html": build_map(outcome).get_root().render().encode(),
        "report.html": render_report(outcome).encode(),
    }


def _serve() -> None:
    """Read one pickled outcome, and write its pickled pages."""
    timer = threading.Timer(_MOST_WAITING_SECONDS, os._exit, [1])
    timer.daemon = True
    timer.start()
    chart(lambda axes: axes.plot([0, 1]), "")  # the first chart loads the fonts
    compile_templates()
    outcome = pickle.load(sys.stdin.buffer)
    timer.cancel()
    pickle.dump(draw_pages(outcome), sys.stdout.buffer)
    sys.stdout.buffer.flush()
    os._exit(0)  # the command is waiting, and an orderly end takes a while


if __name__ == "__main__":
    _serve()
