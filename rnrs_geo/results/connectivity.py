"""Who is cut off from the main network, until when, and which repairs bring them back."""

import numpy as np
import pandas as pd

from rnrs_geo.common.arrays import Floats, Ints, RaggedArray, owners
from rnrs_geo.common.graphs import best_of_each, edge_components, totals
from rnrs_geo.pipeline.build_problem import PreparedCase
from rnrs_geo.planning.problem import change_days
from rnrs_geo.traffic.parts import join_days


def connected_days(prepared: PreparedCase, open_day: Ints) -> Ints:
    """Return the first day on which each vertex of the streets is part of the main network.

    That is 1 if it never lost it (or never had it), and above the horizon if it does not get it
    back. An island with people has a main network of its own: its part with the most of them.
    For a vertex that later damage cuts off, it is the day on which it gets back after that.
    """
    streets, horizon = prepared.problem.streets, prepared.problem.jobs.horizon
    parts, part = streets.parts
    edges = parts.leaving
    tail = owners(RaggedArray(edges.first, edges.other))
    island = edge_components(len(parts.has_street), tail, edges.other, strong=True)
    residents, ends = prepared.residents, prepared.trip_ends
    people = streets.through * 1.0 if ends is None else ends if residents is None else residents
    size = totals(part, people, len(island))
    is_wanted = np.arange(island.max() + 1) == np.bincount(island, size).argmax()
    if ends is not None:
        is_wanted = np.bincount(island, size) > 0
    days: Ints = np.ones(len(island), np.int64)
    has_edge = np.bincount(island[tail], island[tail] == island[edges.other], len(is_wanted)) > 0
    # A point on a closed road is the main network only where no street is open.
    roots = best_of_each(island, size + size.sum() * parts.has_street * (size > 0))
    for root in roots[is_wanted & has_edge]:
        own = np.flatnonzero(island == island[root])
        days[own] = join_days(parts, root, open_day, horizon)[own]
        if not parts.has_street[root]:
            first_sites = edges.site[edges.first[root] : edges.first[root + 1]]
            first = np.append(open_day, 1)[first_sites].min(initial=horizon + 1)
            days[root] = days[own[own != root]].min(initial=horizon + 1) if len(own) > 1 else first
    days = _with_centroids(prepared, days[part], is_wanted[island][part], open_day)
    for past in prepared.problem.past:
        days = np.where(days <= past.day, np.minimum(days, past.connected_day), days)
    return days


def _with_centroids(prepared: PreparedCase, days: Ints, was_main: Ints, open_day: Ints) -> Ints:
    """Connect a centroid once it has an open link to the main network and one from it."""
    streets, never = prepared.problem.streets, prepared.problem.jobs.horizon + 1
    if streets.through.all():
        return days
    link_day = np.minimum(streets.link_open_day(open_day), never)
    ways = np.full((2, len(days)), never + 1)
    for way, own, other in zip(
        ways, (streets.tail, streets.head), (streets.head, streets.tail), strict=True
    ):
        usable = (was_main & streets.through)[other]
        np.minimum.at(way, own[usable], np.maximum(link_day, days[other])[usable])
    both = ways.max(axis=0)
    return np.where(streets.through, days, np.where(both > never, 1, both))


def residents_by_vertex(prepared: PreparedCase, connected_day: Ints) -> Floats | None:
    """Return where the residents are, if they are known.

    Those of a centroid that is tied to several nodes are at the first of them to be connected.
    """
    demand, residents = prepared.case.demand, prepared.residents
    if residents is None or demand.second_connectors is None:
        return residents
    ties = pd.concat([demand.connectors, demand.second_connectors], keys=(0, 1), names=["half"])
    ties = ties.assign(vertex=prepared.streets.vertices[ties["vertex"]]).reset_index()
    ties = ties.iloc[np.argsort(connected_day[ties["vertex"]], kind="stable")]
    first = ties.drop_duplicates(["half", "zone"])
    halves = demand.zones["residents"].fillna(0).to_numpy()[first["zone"]] / 2
    return totals(first["vertex"].to_numpy(), halves, len(residents))


def cut_off_residents(prepared: PreparedCase, connected_day: Ints) -> Floats | None:
    """Return the residents who are cut off on each day, if residents are known."""
    if (by_vertex := residents_by_vertex(prepared, connected_day)) is None:
        return None
    back = np.bincount(connected_day, by_vertex, prepared.problem.jobs.horizon + 2)
    residents = back[::-1].cumsum()[::-1][2:].astype(float)
    for past in prepared.problem.past:
        if past.cut_off_residents is not None:
            residents[: past.day - 1] = past.cut_off_residents[: past.day - 1]
    return residents


def facility_access_days(prepared: PreparedCase, open_day: Ints) -> Ints | None:
    """Return the first day on which each vertex can reach a facility in time."""
    horizon, facilities = prepared.problem.jobs.horizon, prepared.problem.facilities
    if facilities is None:
        return None
    access_day = np.full(len(facilities.residents), horizon + 1)
    for day in change_days(open_day, horizon)[::-1]:
        access_day[facilities.served(open_day <= day)] = day
    return access_day


def zone_days(prepared: PreparedCase, vertex_day: Ints) -> Ints:
    """Return the day by which half of each zone's trip ends are back, or any loading point."""
    demand, vertices = prepared.case.demand, prepared.streets.vertices
    days = np.ones(len(demand.zones), np.int64)
    if demand.ends is not None:
        ends = demand.ends.assign(day=vertex_day[vertices[demand.ends["vertex"]]]).sort_values(
            "day"
        )
        first = ends[ends.groupby("zone")["share"].cumsum() >= 0.5].groupby("zone")["day"].first()
    else:
        ties = demand.connectors.assign(day=vertex_day[vertices[demand.connectors["vertex"]]])
        first = ties.groupby("zone")["day"].min()
        own = demand.zones["vertex"].to_numpy()
        days[own >= 0] = vertex_day[vertices[own[own >= 0]]]
    days[first.index] = first
    return days


def brought_back(
    prepared: PreparedCase, open_day: Ints, connected_day: Ints, people: Floats
) -> Floats:
    """Share each area's `people` among the sites that open at its edge on the day it returns."""
    streets = prepared.problem.streets
    tail, head, damage = streets.tail, streets.head, streets.damage
    joined = (
        (connected_day[tail] == connected_day[head]) & streets.through[tail] & streets.through[head]
    )
    area = edge_components(len(people), tail[joined], head[joined])
    closes = damage.capacity_left == 0
    site, link = np.tile(damage.site[closes], 2), damage.link[closes]
    vertex = np.concatenate([tail[link], head[link]])
    brings_back = (open_day[site] == connected_day[vertex]) & (open_day[site] > 1)
    site, returned = np.unique([site[brings_back], area[vertex[brings_back]]], axis=1)
    share = np.bincount(area, people)[returned] / np.bincount(returned)[returned]
    return np.bincount(site, share, len(open_day)).astype(float)
