"""`rnrs-geo plan`."""

from rnrs_geo.cli.options import PLAN_GROUPS, Request, command_with
from rnrs_geo.cli.run_and_write import deliver


@command_with("plan", PLAN_GROUPS, writes_plan=True)
def command(request: Request) -> None:
    """Turn roads and a hazard into a repair schedule and a map.

    Give --hazard or --damage, and a folder with -o. Without --network, --place or --bbox, the
    roads around the hazard are downloaded from OpenStreetMap. Flags override the scenario file.
    """
    from rnrs_geo.results.runs import run_plan

    deliver(request, "plan", run_plan)
