"""The penalty of the trips that are cut off at their own street, quickly for a whole schedule.

It follows the groups that grow from a few large parts, the *cores*. That is exact, except for
trips between two small parts that have joined each other but no core, which count as cut off.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rnrs_geo.common.arrays import Flags, Floats, Ints, RaggedArray, owners
from rnrs_geo.common.graphs import edge_components
from rnrs_geo.common.jit import hot_step, kernel
from rnrs_geo.planning.problem import Problem
from rnrs_geo.search.params import PARAMS
from rnrs_geo.traffic.parts import (
    OPEN,
    JoinWorkspace,
    Parts,
    find_join_days,
    new_join_workspace,
    no_parts,
    only_parts,
    with_sites_settled,
)


class StrandingTerm(NamedTuple):
    """Trips are measured by their penalty, as a share of the normal total time.

    Zones here are only those that have trip ends outside the largest part.
    """

    parts: Parts
    cores: Ints  # the largest first
    is_island_core: Flags  # by core: the largest of its island
    part_zones: RaggedArray
    part_shares: Floats  # of the zone's trip ends, for each item of `part_zones`
    zone_trips: Floats  # by two zones, in both directions together
    core_trips: Floats  # by core and zone, likewise
    inner_trips: Floats  # by part: those inside it that are served on its own
    all_trips: float
    traffic_weight: float
    total_weight: float  # of traffic and of access to facilities


class StrandingWorkspace(NamedTuple):
    """Working memory of `find_penalties`, with its result by day."""

    penalty: Floats
    joining: JoinWorkspace
    core_stop: Ints  # the day on which a core's group joins that of a larger core
    group_trips: Floats  # by zone: its trips with the group so far
    first_joining: Ints  # by day, a linked list of the parts that join then
    next_joining: Ints


def stranding_term(problem: Problem, place: Ints | None = None) -> StrandingTerm:
    """Return the term for a problem. With trips between nodes it is always 0.

    With `place`, it is for some of the sites: that gives each site's new index, OPEN or CLOSED.
    """
    traffic = problem.traffic
    streets, pairs = traffic.streets, traffic.streets.pairs
    if not traffic.has_streets:
        return no_stranding_term()
    parts, zones = streets.parts, len(streets.zone_parts.first) - 1
    ends = streets.zone_shares, streets.zone_parts.items, streets.zone_parts.first
    shares = csr_array(ends, shape=(zones, len(parts.has_street))).T.tocsr()
    scale = streets.penalty_hours / traffic.before.total_time
    weights = scale * pairs.trips / pairs.share_before
    trips = csr_array((weights, (pairs.origin, pairs.destination)), shape=(zones, zones))
    trips = trips + trips.T
    all_trips = scale * traffic.trips
    if place is not None:
        parts, group = with_sites_settled(parts, place)
        shares = _summed(shares, group)
    trip_ends = shares @ trips.sum(axis=1)
    cores, is_island_core, island = _cores(parts, trip_ends)
    is_drivable = parts.has_street | np.isin(np.arange(len(island)), cores)
    inner = is_drivable * (shares @ trips).multiply(shares).sum(axis=1) / 2
    if place is not None:
        # Most of the closed roads can join no core with these sites alone.
        is_kept = np.isin(island, island[cores])
        all_trips -= inner[~is_kept].sum()
        parts, shares, inner = only_parts(parts, is_kept), shares[is_kept], inner[is_kept]
        cores = np.cumsum(is_kept)[cores] - 1
    touched = np.unique(np.delete(shares.indices, np.arange(*shares.indptr[cores[0] :][:2])))
    outer = shares[:, touched].tocsr()
    return StrandingTerm(
        parts,
        cores,
        is_island_core,
        RaggedArray(outer.indptr.astype(np.int64), outer.indices.astype(np.int64)),
        outer.data,
        np.ascontiguousarray(trips[touched][:, touched].toarray()),
        np.ascontiguousarray((shares[cores] @ trips)[:, touched].toarray()),
        inner,
        float(all_trips),
        problem.traffic_weight,
        problem.traffic_weight + (problem.access_weight if problem.weighted_facilities else 0.0),
    )


def _summed(rows: csr_array, group: Ints) -> csr_array:
    return csr_array((np.ones(len(group)), (group, np.arange(len(group))))) @ rows


def no_stranding_term() -> StrandingTerm:
    """Return the term that is always 0."""
    none, empty, square = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0))
    zones = RaggedArray(np.zeros(1, np.int64), none)
    return StrandingTerm(
        no_parts(), none, none > 0, zones, empty, square, square, empty, 0.0, 1.0, 1.0
    )


def _cores(parts: Parts, trip_ends: Floats) -> tuple[Ints, Flags, Ints]:
    edges = parts.leaving
    tail = owners(RaggedArray(edges.first, edges.other))
    island = edge_components(len(trip_ends), tail, edges.other, strong=True)
    by_size = np.argsort(-trip_ends, kind="stable")
    is_largest = np.zeros(len(trip_ends), bool)
    is_largest[by_size[np.unique(island[by_size], return_index=True)[1]]] = True
    is_large = (trip_ends >= PARAMS.least_core_share * trip_ends.sum()) & parts.has_street
    is_core = (is_largest | is_large) & (np.bincount(island)[island] > 1) & (trip_ends > 0)
    is_core[by_size[0]] = True
    cores = by_size[is_core[by_size]][: PARAMS.most_cores].astype(np.int64)
    return cores, is_largest[cores], island


def reconnecting_sites(term: StrandingTerm, sites: int) -> Flags:
    """Return the sites that lie between parts, and so may give trips a route again."""
    site = term.parts.leaving.site
    return np.bincount(site[site != OPEN], minlength=sites) > 0


def operations_of(term: StrandingTerm) -> int:
    """Return roughly the operations of one `find_penalties`."""
    searching = PARAMS.part_edge_operations * len(term.parts.leaving.other)
    return searching + len(term.part_shares) * len(term.zone_trips) // 2


def new_stranding_workspace(term: StrandingTerm, horizon: int) -> StrandingWorkspace:
    """Allocate the working memory."""
    days = horizon + 2 if len(term.cores) else 0
    return StrandingWorkspace(
        np.zeros(horizon + 2),
        new_join_workspace(term.parts, days),
        np.zeros(len(term.cores), np.int64),
        np.zeros(len(term.zone_trips)),
        np.zeros(days, np.int64),
        np.zeros(len(term.inner_trips), np.int64),
    )


def penalty_by_day(term: StrandingTerm, open_day: Ints, horizon: int) -> Floats:
    """Return the penalty on days 0 to `horizon`; that of day 0 means nothing."""
    space = new_stranding_workspace(term, horizon)
    if len(term.cores):
        run_find_penalties(term, open_day.astype(np.int64), space)
    return space.penalty[:-1]


def service_of(term: StrandingTerm, on_roads: Any, penalty: Any) -> Any:
    """Return a day's service from its two terms. This is exact if facilities have no weight."""
    hours = term.total_weight / on_roads
    return on_roads - term.traffic_weight * (1 / hours - 1 / (hours + penalty))


day_service = hot_step(service_of)


@kernel
def run_find_penalties(term: StrandingTerm, open_day: Ints, space: StrandingWorkspace) -> None:
    """Call `find_penalties` from Python."""
    find_penalties(term, open_day, space)


@hot_step
def find_penalties(term: StrandingTerm, open_day: Ints, space: StrandingWorkspace) -> None:
    """Put the penalty of each day in `space.penalty`."""
    if len(term.cores) == 0:
        return
    change, joins = space.penalty, space.joining.joins
    for day in range(len(change)):
        change[day] = 0.0
    change[1] = term.all_trips
    for part in range(len(term.inner_trips)):
        change[1] -= term.inner_trips[part]
    for core in range(len(term.cores)):
        space.core_stop[core] = len(change) - 1
    for core in range(len(term.cores)):
        stop = space.core_stop[core]
        if stop > 1:
            find_join_days(term.parts, term.cores[core], open_day, stop, space.joining)
            for smaller in range(core + 1, len(term.cores)):
                if joins[term.cores[smaller]] < stop:
                    space.core_stop[smaller] = min(
                        space.core_stop[smaller], joins[term.cores[smaller]]
                    )
            _serve_group(term, core, stop, space)
    for day in range(1, len(change)):
        change[day] += change[day - 1]


@hot_step
def _serve_group(term: StrandingTerm, core: int, stop: int, space: StrandingWorkspace) -> None:
    """Take the trips off the penalty that each part adds to a core's group, until day `stop`."""
    joins, group_trips, zones = space.joining.joins, space.group_trips, term.part_zones
    for day in range(stop + 1):
        space.first_joining[day] = -1
    for part in range(len(joins)):
        if part != term.cores[core] and zones.first[part] < zones.first[part + 1]:
            space.next_joining[part] = space.first_joining[joins[part]]
            space.first_joining[joins[part]] = part
    for zone in range(len(group_trips)):
        group_trips[zone] = term.core_trips[core, zone]
    for day in range(1, stop):
        part, gain = space.first_joining[day], 0.0
        while part >= 0:
            gain -= term.inner_trips[part]
            for slot in range(zones.first[part], zones.first[part + 1]):
                zone, share = zones.items[slot], term.part_shares[slot]
                trips = term.zone_trips[zone]
                gain += share * (group_trips[zone] + share * trips[zone] / 2)
                for other in range(len(group_trips)):
                    group_trips[other] += share * trips[other]
            part = space.next_joining[part]
        space.penalty[day] -= gain
        space.penalty[stop] += gain
