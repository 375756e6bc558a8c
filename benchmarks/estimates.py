"""How much a plan loses because its traffic is an estimate.

*Regret* is a plan's loss over that of a plan made for the demand that judges it, less 1.
"""

import statistics
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import rnrs_geo
from benchmarks.cases import CASES, POPULATION_GRID, Options, prepared_case, present
from benchmarks.gis_copies import CITIES, KINDS, write_copy
from benchmarks.measure import CORES, Row, print_table
from rnrs_geo.pipeline.build_problem import PreparedCase
from rnrs_geo.pipeline.other_demand import OtherDemand
from rnrs_geo.planning.jobs import Schedule
from rnrs_geo.search.budget import SearchBudget
from rnrs_geo.search.solve import Solution, make_plan

COUNTED_SHARE, HOURS_A_DAY = 0.2, 10  # the true trips are those of one hour
KNOWN_EFFORT, TRUE_EFFORT = 0.1, 0.2  # lower than the default, to keep 27 plans to minutes


def _solved(prepared: PreparedCase, effort: float = 1.0) -> Solution:
    budget = SearchBudget(effort, threads=CORES)
    return make_plan(prepared.problem, budget, baselines=prepared.baselines)


def _best_loss(judge: PreparedCase) -> float:
    return 1 - _solved(judge, TRUE_EFFORT).plan.r_p


def _loss(judge: PreparedCase, schedule: Schedule) -> float:
    return 1 - judge.problem.score(schedule).r_p


def zone_counts() -> None:
    """Print the regret of the default plan when half and twice as many zones judge it."""

    def rows() -> Iterator[Row]:
        for name in present("Porto Alegre"):
            options = CASES[name] | {"zones": POPULATION_GRID}
            default = prepared_case(options)
            zones = int((~default.case.demand.zones["gateway"]).sum())
            schedule, horizon = _solved(default).plan.schedule, default.problem.jobs.horizon
            for count in (zones // 2, 2 * zones):
                judge = prepared_case(options | {"zone_count": count, "horizon": horizon})
                regret = _loss(judge, schedule) / (1 - _solved(judge).plan.r_p) - 1
                yield name, zones, count, f"{regret:.1%}"

    print_table("Zones", ["Case", "Planned with", "Judged with", "Regret"], rows())


def _counts(true: Options, links: pd.DataFrame) -> pd.DataFrame:
    flows = rnrs_geo.assign(network=true["network"], demand=true["demand"])
    flows = flows.groupby(["from_node", "to_node"], as_index=False)["flow"].sum()
    counted = links[["from_node", "to_node"]].drop_duplicates().merge(flows)
    counted["aadt"] = HOURS_A_DAY * counted.pop("flow")
    return counted.sample(frac=COUNTED_SHARE, random_state=1)


def known_demand() -> None:
    """Plan from a population, with and without counts, and judge by the true trip table."""
    with tempfile.TemporaryDirectory() as scratch:
        for name in present(*CITIES):
            Path(scratch, name).mkdir()
            write_copy(name, Path(scratch, name))
        _judge_copies("Known demand", lambda name: Path(scratch, name))


def own_copies() -> None:
    """Do the same on the copies in a folder `as-gis` beside each network, where there is one."""
    _judge_copies("Known demand, own copies", lambda name: CASES[name]["network"].parent / "as-gis")


def _judge_copies(title: str, folder_of: Callable[[str], Path]) -> None:
    regrets: dict[str, list[float]] = {"population": [], "with counts": []}

    def rows() -> Iterator[Row]:
        for name in present(*CITIES):
            if not (folder := folder_of(name)).is_dir():
                continue
            true = {key: CASES[name][key] for key in ("network", "demand")}
            files = {"network": "links.csv", "nodes": "nodes.gpkg", "zones": "zones.gpkg"}
            known: Options = {key: folder / file for key, file in files.items()}
            counts = _counts(true, pd.read_csv(known["network"], dtype=str))
            for kind in KINDS:
                shared: Options = {"damage": folder / f"sites_{kind}0.csv", "crews": 5}
                judge = prepared_case(true | shared)
                shared["horizon"] = judge.problem.jobs.horizon
                best = _best_loss(judge)
                for label, more in zip(regrets, ({}, {"counts": counts}), strict=True):
                    prepared = prepared_case(known | shared | more)
                    found = _solved(prepared, KNOWN_EFFORT)
                    plans = (
                        found.plan,
                        found.baselines["flow-first"],
                        found.baselines["class-first"],
                    )
                    own, flow_first, class_first = (_loss(judge, plan.schedule) for plan in plans)
                    other = OtherDemand(prepared, SearchBudget(threads=CORES))
                    low, high = other.gain_range(plans[0].schedule, plans[1].schedule) or (0, 0)
                    regrets[label].append(own / best - 1)
                    gain = 1 - own / flow_first
                    yield (
                        f"{name}, {kind}",
                        label,
                        f"{own / best - 1:.0%}",
                        f"{1 - own / class_first:.0%}",
                        f"{gain:.0%}",
                        f"{low:.0%} to {high:.0%}",
                        "yes" if low <= np.round(gain, 3) <= high else "no",
                    )
        for label, values in regrets.items():
            if values:
                yield "Median", label, f"{statistics.median(values):.0%}", "", "", "", ""

    header = [
        "Case",
        "Planned from",
        "Regret",
        "Gain over class-first",
        "Gain over flow-first",
        "Gain quoted",
        "Within it",
    ]
    print_table(title, header, rows())
