"""`rnrs-geo demo`."""

from dataclasses import replace
from pathlib import Path

from rnrs_geo.cli.options import Request, command_with, names_in
from rnrs_geo.cli.run_and_write import deliver
from rnrs_geo.common.examples import bundled_folder
from rnrs_geo.formats.scenario import read_scenario
from rnrs_geo.settings.access import AccessSettings
from rnrs_geo.settings.planning import SearchSettings


# It takes --depot because its warning about sites that crews cannot reach advises that.
@command_with(
    "demo",
    [SearchSettings, AccessSettings],
    without=names_in(AccessSettings) - {"depot"},
    scenario=False,
    writes_plan=True,
)
def command(request: Request) -> None:
    """Plan the bundled 19-node case, offline.

    The results go to the folder demo, or to the one given with -o.
    """
    from rnrs_geo.results.runs import run_plan

    bundled = read_scenario(bundled_folder("nineteen") / "scenario.toml")
    values = {"output": Path("demo"), **bundled, **request.values}
    deliver(replace(request, values=values), "plan", run_plan)
