"""Snapshots: the static equilibrium of the network with a given set of sites open."""

from typing import NamedTuple

import numpy as np

from rnrs_geo.common.arrays import Flags, Floats, RaggedArray, owners
from rnrs_geo.planning.problem import Problem
from rnrs_geo.planning.site_groups import SiteGroups, merge_groups, sites_along
from rnrs_geo.traffic.day_to_day import gap_at
from rnrs_geo.traffic.equilibrium import Equilibrium


class Service(NamedTuple):
    """One day's share of the objective, and the two terms into which the surrogate splits it."""

    total: float
    on_roads: float  # what it would be if a trip that is cut off at its street had no penalty
    penalty: float  # the hours of that penalty, as a share of the normal total time


class Snapshot(NamedTuple):
    """A set of open sites at equilibrium."""

    opened: Flags
    traffic: Equilibrium
    served: Flags | None
    service: Service


def solve_snapshot(problem: Problem, opened: Flags, near: Snapshot | None, gap: float) -> Snapshot:
    """Return the snapshot with these sites open, warm-started from a snapshot `near` it."""
    traffic = problem.traffic
    if near is None:
        equilibrium = traffic.first_day(opened, traffic.gap)
    else:
        gap = gap_at(traffic.precision(gap), near.traffic.total_time)
        equilibrium = traffic.equilibrium(opened, near.traffic.routes, gap)
    served, access = None, 0.0
    if facilities := problem.weighted_facilities:
        served = facilities.served(opened)
        access = problem.access_weight * facilities.share(served)
    normal, hours = traffic.before.total_time, equilibrium.total_time
    penalty_hours = traffic.served(opened)[1] * traffic.streets.penalty_hours
    service = Service(
        problem.traffic_weight * normal / hours + access,
        problem.traffic_weight * normal / (hours - penalty_hours) + access,
        penalty_hours / normal,
    )
    return Snapshot(opened, equilibrium, served, service)


def trip_hours(problem: Problem, snapshot: Snapshot) -> Floats:
    """Return what a trip of each pair that is put on the roads takes, stranded or not."""
    traffic, shortest = problem.traffic, snapshot.traffic.shortest
    hours: Floats = np.minimum(shortest, traffic.stranded_hours)
    return hours - np.isinf(shortest) * traffic.streets.penalty_hours


def explain_gain(problem: Problem, earlier: Snapshot, later: Snapshot) -> SiteGroups:
    """Share the rise in log service on the roads among the routes that new sites lie on."""
    opened = later.opened & ~earlier.opened
    routes = later.traffic.routes
    pair = np.repeat(np.arange(len(routes.first_route) - 1), np.diff(routes.first_route))
    saved = routes.flow * (trip_hours(problem, earlier) - trip_hours(problem, later))[pair]
    rise = later.service.on_roads - earlier.service.on_roads
    parts = []
    facilities = problem.weighted_facilities
    if facilities and earlier.served is not None and later.served is not None:
        nodes = np.flatnonzero(later.served & ~earlier.served & (facilities.residents > 0))
        link_hours = facilities.link_hours(later.opened)
        ways = facilities.routes(facilities.nearest(link_hours)[1], nodes)
        access = problem.access_weight * facilities.share(later.served & ~earlier.served)
        parts.append(
            _credited(
                problem,
                ways,
                facilities.links.link_sites,
                facilities.residents[nodes],
                opened,
                access,
            )
        )
        rise -= access
    ways = RaggedArray(routes.first_link, routes.links)
    parts.append(_credited(problem, ways, problem.link_sites, saved, opened, rise))
    groups = merge_groups(parts, len(opened))
    return _scaled(groups, float(np.log(later.service.on_roads / earlier.service.on_roads)))


def _credited(
    problem: Problem,
    routes: RaggedArray,
    link_sites: RaggedArray,
    gain: Floats,
    opened: Flags,
    total: float,
) -> SiteGroups:
    # A narrowed site that was repaired earlier is no condition for using the route.
    no_hours = np.zeros(len(link_sites.first) - 1)
    sites, _ = sites_along(routes, link_sites, no_hours, problem.closes | opened, gain > 0)
    is_new = np.bincount(owners(sites), opened[sites.items], len(gain)) > 0
    return _scaled(SiteGroups(sites, np.where(is_new, gain, 0.0)), total)


def _scaled(groups: SiteGroups, total: float) -> SiteGroups:
    return SiteGroups(groups.sites, groups.gain * total / max(float(groups.gain.sum()), 1e-300))
