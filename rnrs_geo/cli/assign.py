"""`rnrs-geo assign`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rnrs_geo.cli.options import PLAN_GROUPS, Request, command_with, names_in
from rnrs_geo.cli.start_up import preload
from rnrs_geo.common.findings import Findings
from rnrs_geo.outputs.write import refuse_overwrite, staged
from rnrs_geo.settings.commands import AssignSettings
from rnrs_geo.settings.demand import DemandSettings
from rnrs_geo.settings.reading import ReadingSettings
from rnrs_geo.settings.roads import RoadSettings
from rnrs_geo.settings.running import RunSettings

if TYPE_CHECKING:
    from rnrs_geo.traffic.equilibrium import Equilibrium

_LISTED = names_in(AssignSettings, RoadSettings, DemandSettings, ReadingSettings)
_PLAIN_SETTINGS = names_in(RunSettings) | {"network", "demand", "gap"}


@command_with(
    "assign",
    (AssignSettings, *PLAN_GROUPS),
    listed=_LISTED | {"capacity_hours", "demand_factor"},
    needs="rnrs_geo.results.plain_assign",
)
def command(request: Request) -> None:
    """Write the equilibrium flows and times of the intact network.

    Name a .csv or a GIS file with -o. Times are in the network's own unit, else in minutes. A
    --hazard only sets the study area.
    """
    from rnrs_geo.results.plain_assign import assign_plain

    path, console = request.output("a file such as flows.csv"), request.console
    if path.suffix.lower() != ".csv":
        from rnrs_geo.outputs.layers import check_layer_name

        check_layer_name(path)
    refuse_overwrite(path, overwrite=request.overwrite, inputs=request.inputs)
    findings = Findings()
    with console.task("Reading the inputs and finding the equilibrium"):
        plain = None
        if _is_tntp_to_csv(request, path):
            network, demand = (Path(request.values[name]) for name in ("network", "demand"))
            plain = assign_plain(network, demand, request.settings.gap)
        if plain is None:
            write, trips, found = _assign(request, findings)
        else:
            write, trips, found = plain.write_csv, plain.trips, plain.equilibrium
    for text in findings.texts("warning"):
        console.warn(text)
    with (
        console.task("Writing the flows"),
        staged(path, overwrite=request.overwrite, inputs=request.inputs) as aside,
    ):
        write(aside)
    console.say(
        *(f"Assumed: {text}" for text in findings.texts("assumption")),
        f"{trips:,.0f} trips take {found.total_time:,.1f} vehicle-hours, at a relative gap of "
        f"{found.gap:.1e}. Wrote {path}.",
    )


def _is_tntp_to_csv(request: Request, path: Path) -> bool:
    """Whether that is all that is asked for."""
    files = (request.values.get("network", ""), request.values.get("demand", ""), path)
    suffixes = [Path(file).suffix.lower() for file in files]
    return suffixes == [".tntp", ".tntp", ".csv"] and request.values.keys() <= _PLAIN_SETTINGS


def _assign(
    request: Request, findings: Findings
) -> tuple[Callable[[Path], None], float, "Equilibrium"]:
    """Return a function that writes the flows, the trips, and their equilibrium."""
    preload("rnrs_geo.results.intact")
    from rnrs_geo.outputs.layers import write_layer
    from rnrs_geo.results.intact import flow_layer, run_assign

    network, intact = run_assign(request.settings, request.given, findings)
    write = partial(write_layer, flow_layer(network, intact))
    return write, float(intact.pairs.trips.sum()), intact.before
