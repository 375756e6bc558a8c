"""`rnrs-geo replan`."""

from dataclasses import replace

from rnrs_geo.cli.options import PLAN_GROUPS, Request, command_with
from rnrs_geo.cli.run_and_write import deliver
from rnrs_geo.formats.scenario import read_scenario, with_reports
from rnrs_geo.settings.commands import ReplanSettings, ScheduleSettings


@command_with(
    "replan", (ScheduleSettings, ReplanSettings, *PLAN_GROUPS), without=["repack"], writes_plan=True
)
def command(request: Request) -> None:
    """Plan again from a given day, keeping the work begun.

    Give the first plan's scenario.toml, a copy of its schedule.csv as --schedule, and --from-day.
    In the copy, set status to done, under way, late or not started, and correct days and cost.
    Rows left as they are count as going to plan.

    Give newly found damage as --hazard, or edit the list of --damage. It is added to the damage
    that the scenario has, and counts from --from-day.
    """
    from rnrs_geo.results.runs import run_replan

    earlier = read_scenario(request.scenario) if request.scenario else {}
    values = with_reports(request.values, earlier, request.scenario)
    deliver(replace(request, values=values), "replan", run_replan)
