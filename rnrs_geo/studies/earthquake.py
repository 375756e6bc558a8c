"""Plan for damage that is drawn from the fragility curves."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rnrs_geo.common.errors import InputError
from rnrs_geo.common.findings import Findings
from rnrs_geo.common.text import counted, listing
from rnrs_geo.damage.earthquake import draws
from rnrs_geo.damage.earthquake.fragility import CLOSED_FROM, STATES
from rnrs_geo.damage.earthquake.model import Structures
from rnrs_geo.damage.hazards import Hazards
from rnrs_geo.damage.load import load_damage
from rnrs_geo.damage.stages import SUFFIX, split_stages, with_temporary_rates
from rnrs_geo.damage.subsets import without_sites
from rnrs_geo.demand.depots_facilities import locate_depots
from rnrs_geo.outputs.text import percent, rough
from rnrs_geo.pipeline.news import with_news
from rnrs_geo.pipeline.old_schedule import for_first_hazard
from rnrs_geo.planning.jobs import NEVER
from rnrs_geo.results.connectivity import connected_days, cut_off_residents
from rnrs_geo.settings.studies import DEFAULT_DAMAGE_DRAWS, DEFAULT_SAMPLES
from rnrs_geo.studies import charts
from rnrs_geo.studies.early import EARLY, early_jobs
from rnrs_geo.studies.model import Record, Run
from rnrs_geo.studies.result import Analysis, Chart, Table, run_table, succeeded
from rnrs_geo.studies.runner import StudyRunner

DRAW_EFFORT = 0.05
MOST_DRAWS = 0.5
_MOST_BARS = 25
_FIGURES = {
    "closures": "Bridges and tunnels closed",
    "crew_days": "Crew-days of repair",
    "makespan": "Last day of work",
    "cost": "Cost of the plan",
    "cost_with_minor_damage": "Cost with slight and moderate damage",
    "residents_cut_off": "Residents cut off at first",
    "trips_cut_off": "Trips a day cut off at first",
    "vehicle_hours_lost": "Vehicle-hours lost",
}


def by_draw(runner: StudyRunner, hazards: Hazards, structures: Structures) -> Analysis:
    """Plan for each draw. Draws that close the same structures alike share one run."""
    settings = runner.settings
    if structures.uninspected.empty:
        cause = "it gives the state of every bridge and tunnel, so there is nothing to draw"
        raise InputError("--damage", cause, "Use study risk, or give --subset-size.")
    count = settings.samples or DEFAULT_DAMAGE_DRAWS
    hazards = replace(hazards, structures=structures)
    states = [draws.drawn_states(structures, settings.seed, n + 1) for n in range(count)]
    keys = [np.where(own >= CLOSED_FROM, own, draws.UNDAMAGED).tobytes() for own in states]
    if not (settings.samples or runner.is_small) and len(set(keys)) > DEFAULT_SAMPLES:
        del states[DEFAULT_SAMPLES:], keys[DEFAULT_SAMPLES:]
    runs: dict[bytes, Run] = {}
    with runner.progress.task("Drawing the damage"):
        for number, key in enumerate(keys, 1):
            if key not in runs:
                runs[key] = _add_draw(runner, hazards, number)
    runner.fix_horizon(list(runs.values()))
    records = dict(
        zip(runs, runner.run(list(runs.values()), "Planning for each draw"), strict=True)
    )
    firsts = {key: _first_day(runner, run) for key, run in runs.items() if not records[key].error}
    labels = [
        {"draw": number, "closures": int((own >= CLOSED_FROM).sum()), **firsts.get(key, {})}
        for number, (own, key) in enumerate(zip(states, keys, strict=True), 1)
    ]
    table = run_table([records[key] for key in keys], labels)
    minor = [_minor_cost(structures, own) for own in states]
    table.insert(table.columns.get_loc("cost") + 1, "cost_with_minor_damage", table["cost"] + minor)
    done = [
        (runner.sites_of(runs[key].study_inputs), records[key]) for key in keys if key in firsts
    ]
    return _answer(table, _site_table(runner, structures, done), len(runs), settings.currency)


def _add_draw(runner: StudyRunner, hazards: Hazards, number: int) -> Run:
    case, name = runner.study_inputs.case, f"draw-{number:04}"
    settings, findings = replace(case.settings, damage_draw=number), Findings()
    damage = load_damage(case.network, hazards, for_first_hazard(settings), findings)
    _, damage, _ = with_news(case.network, hazards, damage, None, settings, findings)
    damage = split_stages(with_temporary_rates(case.network, damage, settings, findings))
    undamaged = tuple(site for site in settings.undamaged if site in set(damage.sites["site"]))
    settings = replace(settings, undamaged=undamaged)
    damage = replace(without_sites(damage, undamaged), structures=None)
    depots = locate_depots(case.network, damage, settings, findings)
    own = replace(case, settings=settings, damage=damage, findings=Findings(), depots=depots)
    runner.add_inputs(name, own, runner.study_inputs.intact)
    return Run(name, study_inputs=name, changes={"effort": runner.seeded_effort(DRAW_EFFORT)})


def _first_day(runner: StudyRunner, run: Run) -> dict[str, Any]:
    """Return the work of a draw, and who is cut off before any of it is done."""
    prepared = runner.prepared(replace(run, changes={"horizon": runner.fix_horizon()}))
    problem, sites = prepared.problem, prepared.case.damage.sites
    found: dict[str, Any] = {"crew_days": int(sites["days"].sum())}
    connected_day = connected_days(prepared, np.full(len(sites), NEVER))
    if (residents := cut_off_residents(prepared, connected_day)) is not None:
        found["residents_cut_off"] = round(residents[0])
    traffic = problem.traffic
    cut_off = traffic.served(problem.none_open)[1]
    if not traffic.has_streets:
        cut_off = traffic.first_day(problem.none_open, 1e-3).cut_off
    return found | {"trips_cut_off": round(cut_off)}


def _minor_cost(structures: Structures, states: Any) -> float:
    """Return the cost of the damage that leaves a structure open, and so is not in the plan."""
    table = structures.table
    minor = enumerate(STATES[:CLOSED_FROM])
    return float(sum(table[f"cost_{state}"][states == index].sum() for index, state in minor))


def _site_table(
    runner: StudyRunner, structures: Structures, done: list[tuple[list[str], Record]]
) -> pd.DataFrame:
    known = (structures.uninspected, pd.DataFrame(runner.study_inputs.case.damage.sites))
    sites = pd.concat(each.filter(["site", "name", "p_closed"]) for each in known)
    sites = sites.drop_duplicates("site", ignore_index=True)
    # A temporary repair counts for its place.
    place = dict(zip(sites["site"] + SUFFIX, sites["site"], strict=True))
    sites = sites[~sites["site"].isin(place)].reset_index(drop=True)
    seen: dict[str, list[Any]] = {
        "damaged": [names for names, _ in done],
        "repaired": [[job.site for job in record.work] for _, record in done],
        "early": [early_jobs(record.work) for _, record in done],
    }
    for column, lists in seen.items():
        places = [name for own in lists for name in {place.get(site, site) for site in own}]
        counts = pd.Series(places, dtype=str).value_counts()
        sites[column] = counts.reindex(sites["site"], fill_value=0).to_numpy()
    sites["early_share"] = sites["early"] / sites["damaged"].where(sites["damaged"] > 0)
    sites["early_share_of_draws"] = sites["early"] / len(done)
    return sites.round(4).sort_values(["early", "damaged"], ascending=False, kind="stable")


def _answer(table: pd.DataFrame, sites: pd.DataFrame, plans: int, currency: str | None) -> Analysis:
    good = succeeded(table)
    figures = good[[name for name in _FIGURES if name in good]].astype(float)
    # Values that some draw has, since half a closure is no outcome.
    spread = pd.DataFrame(
        np.quantile(figures, [0.1, 0.5, 0.9], axis=0, method="inverted_cdf").T,
        figures.columns,
        ["p10", "p50", "p90"],
    ).assign(mean=figures.mean())
    cells = spread[["p10", "p50", "p90"]].map(rough).rename(columns=str.upper)
    cells.insert(0, "Figure", cells.index.map(_FIGURES))
    if currency:
        cells.loc[cells.index.str.startswith("cost"), "Figure"] += f" in {currency}"
    drawn = [
        Chart("How many draws close how many bridges and tunnels.", _histogram(good["closures"]))
    ]
    if len(leading := sites[sites["early"] > 0].head(_MOST_BARS)):
        caption = "In what share of all draws a site comes early. sites.csv lists them all."
        bars = charts.shares(
            leading.assign(early_share=leading["early_share_of_draws"]), MOST_DRAWS
        )
        drawn.append(Chart(caption, bars, 0.7 + 0.17 * len(leading)))
    method = (
        f"Each of {counted(len(table), 'draw')} takes every bridge's state from its fragility "
        f"curves; they need {counted(plans, 'different plan')}. Of each curve's variance, "
        f"{draws.COMMON_SHARE:.0%} is taken as common to all bridges and "
        f"{draws.NEIGHBOUR_SHARE:.0%} as shared with neighbours, which fades over "
        f"{draws.RANGE_METRES / 1000:.0f} km. Plans repair the bridges with extensive or complete "
        f"damage. 10% of the draws are at or below P10, half at or below P50, and 90% at or below "
        f"P90. {EARLY}"
    )
    files = {
        "sites.csv": sites,
        "percentiles.csv": (spread.round(2) + 0.0).reset_index(names="figure"),
    }
    tables = [Table("", cells.reset_index(drop=True))]
    return Analysis(
        "Earthquake damage", _findings(good, cells, sites), table, method, drawn, tables, files
    )


def _findings(good: pd.DataFrame, cells: pd.DataFrame, sites: pd.DataFrame) -> list[str]:
    people = "residents_cut_off" if "residents_cut_off" in cells.index else "trips_cut_off"
    ranges = [
        "{}: {} ({} to {}).".format(*cells.loc[name, ["Figure", "P50", "P10", "P90"]])
        for name in ("closures", "makespan", "cost", people)
    ]
    texts = [
        f"The shaking closes a bridge or tunnel in {(good['closures'] > 0).sum():,} of "
        f"{counted(len(good), 'draw')}.",
        f"The median, with P10 to P90. {' '.join(ranges)}",
    ]
    labels = (sites["site"] + " " + sites["name"]).str.strip()
    if (is_sure := sites["early_share_of_draws"] > MOST_DRAWS).any():
        texts.append(f"Early in most draws: {listing(labels[is_sure], 12)}.")
    elif sites["early"].any():
        shares = sites["early_share_of_draws"].map(percent)
        leading = (labels + " (" + shares + ")")[sites["early"] > 0].head(3)
        texts.append(f"No site comes early in most draws. Most often early: {listing(leading)}.")
    return texts


def _histogram(closures: pd.Series) -> charts.Draw:
    def draw(axes: Any) -> None:
        step = int(closures.max()) // _MOST_BARS + 1
        bins = np.arange(0, closures.max() + step + 1, step) - 0.5
        axes.hist(closures, bins, rwidth=0.85, color="#bda6db")
        axes.locator_params(integer=True)
        axes.set(xlabel=_FIGURES["closures"], ylabel="Draws")

    return draw
