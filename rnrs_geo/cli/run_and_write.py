"""What the commands that end in a plan share: check the folder, run, write and summarise."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING

from rnrs_geo.cli.helpers import compiling_in_parallel
from rnrs_geo.cli.options import Request
from rnrs_geo.common.errors import RnrsGeoError
from rnrs_geo.common.progress import Progress
from rnrs_geo.formats.scenario import for_command
from rnrs_geo.outputs.write import PLAN_FILES, holds_finished_plan, refuse_overwrite, write_outcome
from rnrs_geo.settings import Settings

if TYPE_CHECKING:
    from rnrs_geo.results.outcome import Outcome

_MOST_CHANGES = 10


def deliver(
    request: Request, command: str, run: Callable[[Settings, Progress, Collection[str]], "Outcome"]
) -> None:
    """Run, and write the outcome to the folder given with -o."""
    folder, console = request.output("the folder"), request.console
    refuse_overwrite(folder, overwrite=request.overwrite, inputs=request.inputs, names=PLAN_FILES)
    if command == "plan" and "schedule" in request.values:
        other = "replan" if "from_day" in request.values else "evaluate"
        console.warn(
            f"plan makes a new schedule and ignores the scenario's schedule; {other} uses it."
        )
    console.keeps_best_plan = not holds_finished_plan(folder)
    settings = for_command(command, request.settings)
    with compiling_in_parallel(settings.jobs):
        outcome = run(settings, console, request.given)
    is_interrupted = outcome.summary["interrupted"]
    console.keeps_best_plan &= is_interrupted
    if is_interrupted and not console.keeps_best_plan:
        raise KeyboardInterrupt
    for text in outcome.summary["warnings"]:
        console.warn(text)
    with console.task("Writing the map, the report and the tables"):
        pages = request.pages.begin(outcome)
        write_outcome(outcome, folder, pages, overwrite=request.overwrite, inputs=request.inputs)
    console.say(*_summary(outcome), "", _files_to_open(outcome, folder))
    if is_interrupted:
        raise RnrsGeoError(f"The search was interrupted: {folder} holds the best plan until then.")


def _files_to_open(outcome: "Outcome", folder: Path) -> str:
    table = "programme.xlsx" if outcome.inspection is None else "inspection.csv"
    return f"Open {folder / 'map.html'}, {folder / 'report.html'} and {folder / table}."


def _summary(outcome: "Outcome") -> list[str]:
    from rnrs_geo.outputs.console_table import comparison_lines
    from rnrs_geo.outputs.text import headline, replan_text
    from rnrs_geo.results.money import money_sentences

    summary = outcome.summary
    lines = [*headline(outcome), *money_sentences(summary)]
    if len(outcome.sites):
        lines += ["", *comparison_lines(outcome)]
    if len(outcome.sites) and (weight := summary["weight"]) < 1:  # or "No repairs" would puzzle
        lines.append(
            f"The score is {weight:.0%} network performance (R_p) and {1 - weight:.0%} finishing "
            "early, which also rewards repairing less."
        )
    if replan := summary.get("replan"):
        changes = replan["changes"]
        lines += ["", f"{replan_text(outcome)} Sites changed: {len(changes)}."]
        lines += [f"  - {change}" for change in changes[:_MOST_CHANGES]]
        if len(changes) > _MOST_CHANGES:
            lines.append(f"  The report lists {len(changes) - _MOST_CHANGES:,} more.")
    if summary["assumptions"]:
        lines += ["", "Assumed:", *(f"  - {text}" for text in summary["assumptions"])]
    return lines
