"""Each site's place in the plan, and the reasons for it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy.sparse
import shapely

from rnrs_geo.common.arrays import Floats, Ints, RaggedArray, members
from rnrs_geo.pipeline.build_problem import PreparedCase
from rnrs_geo.pipeline.replan import Revision
from rnrs_geo.planning.crew_access import ways_opened
from rnrs_geo.planning.drives import CrewRoads, measure_drives, origins_of
from rnrs_geo.planning.jobs import NEVER, Schedule
from rnrs_geo.planning.problem import Problem, Scored, change_days
from rnrs_geo.planning.site_groups import sites_along
from rnrs_geo.planning.violations import own_access_days, reason_texts
from rnrs_geo.results.connectivity import brought_back, residents_by_vertex
from rnrs_geo.search.equilibrium_evaluator import checkpoints
from rnrs_geo.traffic.routes import no_routes, shortest_routes

_NEEDED_BY_SHARE = 0.8
_MOST_NEEDS = 8


def describe_sites(
    prepared: PreparedCase, plan: Scored, connected_day: Ints, revision: Revision | None
) -> gpd.GeoDataFrame:
    """Return the sites with the columns that `Outcome.sites` describes."""
    problem, jobs, schedule = prepared.problem, prepared.problem.jobs, plan.schedule
    scheduled = schedule.crew >= 0
    finish = schedule.end - 1
    order = np.zeros(len(scheduled), dtype=np.int64)
    order[schedule.sequence] = 1 + np.arange(scheduled.sum())
    status = np.select(
        [
            (jobs.fixed_start > 0) & (finish < (revision.from_day if revision else 0)),
            jobs.fixed_start > 0,
            scheduled,
            (jobs.permanent >= 0) & scheduled[jobs.permanent],
            jobs.reopens < NEVER,
        ],
        ["done", "under way", "scheduled", "not needed", "reopens"],
        "left out",
    )
    access = own_access_days(jobs, schedule)
    hours, km = _drives(prepared, schedule)
    sites = prepared.case.damage.sites
    crew_names = prepared.crews["crew"].to_numpy()[schedule.crew]
    residents = residents_by_vertex(prepared, connected_day)
    return sites.assign(
        status=pd.Series(status, dtype=str),
        reason=pd.Series(reason_texts(jobs, schedule, problem.names), dtype=str),
        order=_whole(order, scheduled),
        fixed_crew=pd.Series(np.append(prepared.crews["crew"], "")[jobs.assigned_crew], dtype=str),
        crew=pd.Series(crew_names, dtype=str).where(scheduled),
        start_day=_whole(schedule.start, scheduled),
        finish_day=_whole(finish, scheduled),
        open_day=_whole(schedule.open_day, schedule.open_day < NEVER),
        flow_before=problem.flow_before,
        trips_reconnected=_trips_reconnected(prepared, plan, connected_day),
        residents_reconnected=np.nan
        if residents is None
        else brought_back(prepared, schedule.open_day, connected_day, residents),
        needs=pd.Series(_needs(problem, schedule.open_day), dtype=object),
        access_day=_whole(access, (access < NEVER) & (len(jobs.access_graph.depots) > 0)),
        travel_km=km,
        travel_hours=hours,
        opens_way_to=pd.Series(_opens_way_to(problem, schedule), dtype=object),
        change=pd.Series(revision.changes if revision else [""] * len(sites), dtype=str),
    )


def _drives(prepared: PreparedCase, schedule: Schedule) -> tuple[Floats, Floats]:
    """Return the hours and kilometres of the drive to each job."""
    case, streets = prepared.case, prepared.streets
    origin = origins_of(schedule, prepared.problem.jobs.travel.crew_place)
    roads = CrewRoads(streets.graph, streets.depots)
    hours, km = measure_drives(roads, streets.link_km, origin, schedule)
    if case.network.crs is not None:
        # A route ends at the link that holds a site, which may be much longer than the site.
        sites = case.damage.sites.geometry.to_numpy()
        places = sites if case.depots is None else np.r_[sites, case.depots["geometry"].to_numpy()]
        km = np.maximum(km, np.nan_to_num(shapely.distance(places[origin], sites)) / 1000)
    return hours, km


def _opens_way_to(problem: Problem, schedule: Schedule) -> list[tuple[str, ...]]:
    opened = ways_opened(problem.jobs, schedule)
    lists = (members(opened, site) for site in range(len(problem.names)))
    by_start = (sites[np.argsort(schedule.start[sites], kind="stable")] for sites in lists)
    return [tuple(problem.names[site] for site in sites) for sites in by_start]


def _whole(values: Ints, known: np.ndarray) -> pd.Series:
    return pd.Series(values, dtype="Int64").where(known)


def _trips_reconnected(prepared: PreparedCase, plan: Scored, connected_day: Ints) -> Floats:
    """Share each day's fall in cut-off trips among the sites that open.

    Sites count by the trip ends that they bring back or, for trips between nodes, by their traffic.
    """
    problem, open_day, trajectory = prepared.problem, plan.schedule.open_day, plan.trajectory
    ends = prepared.trip_ends
    back = (
        np.zeros(len(open_day))
        if ends is None
        else brought_back(prepared, open_day, connected_day, ends)
    )
    reconnected = np.zeros(len(open_day))
    for day in change_days(open_day, problem.jobs.horizon)[1:]:
        fall = trajectory.cut_off[day - 2] - trajectory.cut_off[day - 1]
        if fall > 1e-6:
            opening = (open_day == day) & problem.closes
            flow = problem.site_maximum(trajectory.flows[min(day, len(trajectory.flows)) - 1])
            share = back[opening] if back[opening].any() else flow[opening] + 1e-9
            reconnected[opening] = fall * share / share.sum()
    return reconnected


def _needs(problem: Problem, open_day: Ints) -> list[tuple[str, ...]]:
    """Return the closed sites that most of a site's first traffic passes as well."""
    traffic = problem.traffic
    needs: list[tuple[str, ...]] = [()] * len(open_day)
    pending = np.ones(len(open_day), dtype=bool)
    for day in checkpoints(change_days(open_day, problem.jobs.horizon))[1:]:
        hours = np.where(traffic.capacity_left(open_day <= day) > 0, traffic.before.time, np.inf)
        cold = no_routes(len(traffic.roads.trips))
        routes, _ = shortest_routes(traffic.roads, cold, hours, traffic.stranded_hours)
        ways = RaggedArray(routes.first_link, routes.links)
        along, _ = sites_along(ways, problem.link_sites, hours, problem.closes, routes.flow > 0)
        passes = scipy.sparse.csr_array(
            (np.ones(len(along.items)), along.items, along.first),
            shape=(len(routes.flow), len(open_day)),
        )
        trips = routes.flow @ passes
        used = np.flatnonzero(pending & (trips > 0))
        pending[used] = False
        shared = (passes[:, used].T.multiply(routes.flow).tocsr() @ passes).toarray()
        for site, row in zip(used, shared, strict=True):
            others = np.flatnonzero(row >= _NEEDED_BY_SHARE * trips[site])
            others = others[others != site]
            latest = others[np.argsort(-open_day[others], kind="stable")][:_MOST_NEEDS]
            needs[site] = tuple(problem.names[other] for other in latest[::-1])
    return needs
