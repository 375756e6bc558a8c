"""`rnrs-geo evaluate`."""

from rnrs_geo.cli.options import PLAN_GROUPS, Request, command_with
from rnrs_geo.cli.run_and_write import deliver
from rnrs_geo.settings.commands import ScheduleSettings
from rnrs_geo.settings.usage import USED_BY

_GROUPS = (ScheduleSettings, *PLAN_GROUPS)


@command_with("evaluate", _GROUPS, listed=USED_BY["evaluate"], writes_plan=True)
def command(request: Request) -> None:
    """Score and map a schedule that you wrote or edited.

    It writes the same files as plan. To compare with a plan, give that plan's scenario.toml. A
    schedule that breaks a rule is still scored, and the broken rule is named.
    """
    from rnrs_geo.results.runs import run_evaluate

    deliver(request, "evaluate", run_evaluate)
