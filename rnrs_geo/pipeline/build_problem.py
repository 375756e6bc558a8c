"""Build the planning problem: a case's sites, crews, rules and goal, as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rnrs_geo.common.arrays import Floats, Ints, grouped
from rnrs_geo.common.errors import InputError
from rnrs_geo.common.graphs import totals
from rnrs_geo.common.limits import MAX_HORIZON_DAYS, enforce_limit
from rnrs_geo.demand.model import Demand
from rnrs_geo.pipeline.assignment import PreDisasterTraffic, model_intact
from rnrs_geo.pipeline.case import Case
from rnrs_geo.pipeline.crew_rules import (
    crew_calendar,
    crew_skills,
    fixed_crews,
    with_depots,
    with_travel,
)
from rnrs_geo.pipeline.damaged_traffic import CaseStreets, model_streets, model_traffic
from rnrs_geo.planning.calendar import Calendar
from rnrs_geo.planning.crew_access import build_access_graph
from rnrs_geo.planning.facilities import Facilities
from rnrs_geo.planning.jobs import NEVER, AccessGraph, Jobs, no_travel
from rnrs_geo.planning.problem import Problem
from rnrs_geo.search.baselines import default_horizon
from rnrs_geo.search.feasibility import refuse_cycles, with_predecessors
from rnrs_geo.settings.planning import DEFAULT_CREWS

_RESIDENTS_PER_METRE = 1e-6  # so that road length only breaks ties between equal populations


@dataclass(frozen=True)
class PreparedCase:
    """A case with its settings resolved, and the planning problem."""

    case: Case
    intact: PreDisasterTraffic
    streets: CaseStreets
    problem: Problem
    crews: pd.DataFrame

    @property
    def baselines(self) -> tuple[str, ...]:
        """The baselines beside flow-first. Class-first is one, unless trips are given by node."""
        wanted = self.case.settings.baseline
        is_tied = self.case.demand.second_connectors is not None
        usual = ("class-first",) if self.problem.traffic.has_streets or is_tied else ()
        return tuple(dict.fromkeys((*usual, *wanted)))

    @property
    def crew_depots(self) -> list[str]:
        """The name of each crew's depot, or "" if it has none of its own."""
        jobs, depots = self.problem.jobs, self.case.depots
        rows = jobs.travel.crew_place - len(jobs.days)
        names = [] if depots is None else depots["name"].iloc[rows].tolist()
        return names + [""] * (len(self.crews) - len(names))

    @cached_property
    def residents(self) -> Floats | None:
        """The residents at each vertex of the streets, if they are known."""
        return _residents(self.case, self.streets)

    @cached_property
    def trip_ends(self) -> Floats | None:
        """The trips that start or end at each vertex; None for trips between nodes."""
        ends, pairs = self.case.demand.ends, self.intact.pairs
        if ends is None:
            return None
        zones = len(self.case.demand.zones)
        by_zone = totals(np.r_[pairs.origin, pairs.destination], np.tile(pairs.trips, 2), zones)
        amounts = by_zone[ends["zone"]] * ends["share"].to_numpy()
        return totals(
            self.streets.vertices[ends["vertex"]], amounts, len(self.problem.streets.through)
        )


def prepare_case(
    case: Case, intact: PreDisasterTraffic | None = None, *, crews: pd.DataFrame | None = None
) -> PreparedCase:
    """Build the problem. Runs on one network and demand can share the `intact` model."""
    case = replace(case, findings=case.findings.copy())
    settings, sites = case.settings, case.damage.sites
    calendar = crew_calendar(case)
    crews = _crews(case) if crews is None else crews
    case = with_depots(case, crews)
    intact = intact or model_intact(case.network, case.demand, settings, case.findings)
    streets = model_streets(case)
    traffic = model_traffic(case, intact, streets)
    access_graph, node_area = build_access_graph(streets.graph, streets.depots)
    area_worth = _area_worth(case, streets, node_area)
    jobs = _jobs(case, crews, access_graph, calendar)
    jobs = with_travel(jobs, case, crews, streets, node_area, area_worth)
    length = np.nan_to_num(np.array(sites["length_m"], dtype=float), nan=1.0).round()
    problem = Problem(
        traffic=traffic,
        jobs=jobs,
        weight=settings.weight,
        allow_unspent=settings.allow_unspent,
        names=tuple(sites["site"]),
        input_order=np.array(sites["input_order"], dtype=np.int64),
        class_rank=np.array(sites["class_rank"], dtype=np.int64),
        site_worth=_RESIDENTS_PER_METRE * length,
        area_worth=area_worth,
        streets=streets.graph,
        facilities=_facilities(case, intact, streets),
        access_weight=settings.access_weight,
    )
    refuse_cycles(problem.jobs, problem.names)
    horizon = settings.horizon or _assumed_horizon(case, problem)
    if settings.budget is None:
        case.findings.assume("plan", "There is no budget; set one with --budget.", setting="budget")
    resolved = replace(
        settings,
        crews=None if settings.crew_table is not None else len(crews),
        horizon=horizon,
        capacity_hours=settings.capacity_hours or case.network.capacity_hours,
    )
    problem = replace(problem, jobs=problem.jobs._replace(horizon=horizon))
    return PreparedCase(replace(case, settings=resolved), intact, streets, problem, crews)


def plain_crews(names: list[str]) -> pd.DataFrame:
    """Return crews that have no special skill and are there on every day."""
    crews = pd.DataFrame({"crew": names, "skills": [()] * len(names)})
    return crews.assign(available=1, until=0, only=False, depot="")


def _crews(case: Case) -> pd.DataFrame:
    settings = case.settings
    if settings.crew_table is None:
        if settings.crews is None:
            case.findings.assume(
                "plan", f"There are {DEFAULT_CREWS} crews; set that with --crews.", setting="crews"
            )
        return plain_crews([str(n + 1) for n in range(settings.crews or DEFAULT_CREWS)])
    from rnrs_geo.formats.crews import read_crews

    crews = read_crews(settings.crew_table, settings, case.findings).reset_index(drop=True)
    if settings.crews not in (None, len(crews)):
        case.findings.warn(
            "plan", f"The crew table's {len(crews)} crews are used; --crews is ignored."
        )
    return crews


def _jobs(case: Case, crews: pd.DataFrame, access_graph: AccessGraph, calendar: Calendar) -> Jobs:
    settings, sites = case.settings, case.damage.sites
    count = len(sites)
    assigned = fixed_crews(case, crews)
    skill, crew_can = crew_skills(case, crews, assigned)
    row = {name: index for index, name in enumerate(sites["site"])}
    stages = sites.get("temporary_for", [""] * count)
    permanent = np.array([row.get(name, -1) for name in stages], dtype=np.int64)
    temporary = np.full(count, -1, np.int64)
    temporary[permanent[permanent >= 0]] = np.flatnonzero(permanent >= 0)
    after = [(site, row[name]) for site, names in enumerate(sites["after"]) for name in names]
    follower, leader = np.array(after, dtype=np.int64).reshape(-1, 2).T
    deadline, reopens = (_or_never(sites[name]) for name in ("deadline", "reopens"))
    required = np.array(sites["repair"] == "must") | (deadline < reopens - 1)
    jobs = Jobs(
        days=np.array(sites["days"], dtype=np.int64),
        cost=np.array(sites["cost"], dtype=float),
        schedulable=np.array(sites["repair"] != "never") & (required | (reopens == NEVER)),
        required=required,
        earliest=np.array(sites["earliest"], dtype=np.int64),
        deadline=deadline,
        reopens=reopens,
        after=grouped(follower, leader, count),
        temporary=temporary,
        permanent=permanent,
        assigned_crew=assigned,
        needs_skill=np.array(sites["skill"] != "", dtype=bool),
        skill=skill,
        crew_can=crew_can,
        crew_available=np.array(crews["available"], dtype=np.int64),
        crew_until=_or_never(crews["until"]),
        crew_base=np.zeros(len(crews), np.int64),
        fixed_start=np.zeros(count, np.int64),
        fixed_crew=np.full(count, -1, np.int64),
        access_graph=access_graph,
        travel=no_travel(),
        calendar=calendar,
        budget=np.inf if settings.budget is None else settings.budget,
        horizon=MAX_HORIZON_DAYS,
    )
    return jobs._replace(required=with_predecessors(jobs, required))


def _or_never(days: pd.Series) -> Ints:
    return np.where(days > 0, np.minimum(days, NEVER), NEVER).astype(np.int64)


def _assumed_horizon(case: Case, problem: Problem) -> int:
    horizon = default_horizon(problem)
    enforce_limit(
        "The default horizon", horizon, MAX_HORIZON_DAYS, "days", "Add --crews, or set --horizon."
    )
    case.findings.assume("plan", f"Plans are scored over {horizon} days; set that with --horizon.")
    return horizon


def _residents(case: Case, streets: CaseStreets) -> Floats | None:
    residents = case.demand.residents
    size = len(streets.graph.through)
    return None if residents is None else totals(streets.vertices, residents, size)


def _area_worth(case: Case, streets: CaseStreets, node_area: Ints) -> Floats:
    """Return the residents of each area, with its undamaged road length to break ties."""
    network, damaged = case.network, case.damage.links["link"].to_numpy(dtype=int)
    whole = network.segments.drop(index=network.links["segment"].iloc[damaged].unique())
    metres = np.nan_to_num(np.array(whole["length_m"], dtype=float), nan=1.0).round()
    worth: Floats = _RESIDENTS_PER_METRE * np.bincount(whole["tail"], metres, len(node_area))
    if (residents := _residents(case, streets)) is not None:
        worth = worth + residents
    return np.bincount(node_area, worth).astype(float)


def _facilities(case: Case, intact: PreDisasterTraffic, streets: CaseStreets) -> Facilities | None:
    settings = case.settings
    if case.facilities is None:
        if settings.access_weight > 0:
            raise InputError("--access-weight", "there are no facilities", "Add --facilities.")
        return None
    residents = _residents(case, streets)
    if residents is None or not residents.any():
        residents = _trip_origins(case.demand, intact, streets)
        case.findings.assume(
            "demand",
            "With no population in --zones, each daily trip counts as one resident of its origin "
            "in the figures on access to facilities.",
        )
    return Facilities(streets.graph, streets.facilities, residents, settings.access_minutes / 60)


def _trip_origins(demand: Demand, intact: PreDisasterTraffic, streets: CaseStreets) -> Floats:
    """Return the trips that start at each vertex of the streets."""
    ends = demand.ends
    if ends is None:
        at_node = demand.zones["vertex"][demand.zones["vertex"] >= 0].rename_axis("zone")
        ends = pd.concat([at_node.reset_index(), demand.connectors[["zone", "vertex"]]])
        ends["share"] = 1 / ends.groupby("zone")["vertex"].transform("size")
    by_zone = totals(intact.pairs.origin, intact.pairs.trips, len(demand.zones))
    amounts = by_zone[ends["zone"]] * ends["share"].to_numpy()
    return totals(streets.vertices[ends["vertex"]], amounts, len(streets.graph.through))
