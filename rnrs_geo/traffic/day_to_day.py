"""Traffic from one day to the next, as travellers learn of each reopening (eqs. 5 to 14)."""

from typing import NamedTuple

import numpy as np

from rnrs_geo.common.arrays import Floats, Ints
from rnrs_geo.common.jit import hot_step, kernel
from rnrs_geo.traffic.equilibrium import solve
from rnrs_geo.traffic.link_costs import (
    COST_FLOOR,
    LinkState,
    new_links,
    set_capacity,
    time_and_slope,
)
from rnrs_geo.traffic.routes import AssignmentNetwork, Routes, stranded_totals, with_totals
from rnrs_geo.traffic.shortest_paths import new_workspace
from rnrs_geo.traffic.streets import StreetTrips, serve

TOTAL_TIME, STRANDED_TIME, STRANDED, CUT_OFF, STABLE_DAYS = range(5)
"""The columns of the daily record."""


# The penalty of trips that are cut off at their street is exact. If all of it widened the gap, the
# error would be large beside the hours of extra driving, which are reported on their own.
_EXACT_SHARE = 0.8
_WIDEST_GAP = 2e-3  # measured: it holds each day's total time within 1%


class Behaviour(NamedTuple):
    """How travellers respond."""

    sensitivity_odds: float  # lambda / (1 - lambda)
    evolution_rate: float
    memory_weights: Floats  # the latest day first; they sum to 1


class Reopenings(NamedTuple):
    """Changes of capacity, each with the day on which it takes effect."""

    day: Ints
    link: Ints
    capacity_left: Floats
    open_day: Ints  # by site
    last_used_reopening: int  # after it, only links open that no trip will use


class Precision(NamedTuple):
    """The relative gap for a day that loses `loss` of its performance, or less."""

    gap: float
    loss: float
    normal_time: float
    last_change: int = 0  # the day on which the network takes its final form


class DayState(NamedTuple):
    """The state that one day hands to the next, changed in place."""

    capacity_left: Floats
    flow: Floats
    remembered: Floats  # by link, then days ago
    trips: Floats  # by pair: those whose two streets have a route
    off_road: Floats  # the trips that are cut off, and the hours of all that use no link


@kernel
def gap_at(precision: Precision, total_time: float) -> float:
    """Return the gap that makes a worse day's loss err by the same share."""
    return precision.gap * max((total_time / precision.normal_time - 1) / precision.loss, 1.0)


@kernel
def advance(
    roads: AssignmentNetwork,
    streets: StreetTrips,
    behaviour: Behaviour,
    stranded_hours: Floats,
    reopenings: Reopenings,
    today: DayState,
    routes: Routes,
    record: Floats,
    days: tuple[int, int],
    precision: Precision,
) -> tuple[Routes, int]:
    """Simulate `range(*days)`, writing day d into row d - 1 of `record`. Return routes and work."""
    roads = AssignmentNetwork(roads.hierarchy, roads.pairs, roads.curves, today.trips)
    has_streets = len(streets.pairs.trips) > 0
    links = new_links(roads.curves, today.capacity_left)
    workspace = new_workspace(roads.hierarchy)
    shortest = np.empty(len(stranded_hours))
    stranded_cost = np.empty(len(stranded_hours))
    for pair in range(len(stranded_hours)):
        stranded_cost[pair] = max(behaviour.sensitivity_odds, COST_FLOOR) * stranded_hours[pair]
    work = 0
    for day in range(days[0], days[1]):
        row = record[day - 1]
        for column in range(len(row)):
            row[column] = record[day - 2, column]
        is_changed = _reopen(roads, links, reopenings, today, day)
        if has_streets and _any_opens(reopenings.open_day, day):
            today.off_road[0], today.off_road[1] = serve(
                streets, reopenings.open_day, day, today.trips
            )
            routes, is_changed = with_totals(routes, today.trips), True
        if is_changed and day <= reopenings.last_used_reopening:
            row[STABLE_DAYS] = 0
        elif row[STABLE_DAYS] >= len(behaviour.memory_weights):
            continue
        _set_perceived_costs(links, behaviour, today)
        # What traffic settles to at last counts for every day left, so it is solved closely.
        is_passing = day < precision.last_change
        exact_hours = _EXACT_SHARE * today.off_road[0] * streets.penalty_hours
        gap = gap_at(precision, row[TOTAL_TIME] - exact_hours) if is_passing else precision.gap
        widest = _WIDEST_GAP * row[TOTAL_TIME] / (row[TOTAL_TIME] - exact_hours)
        gap = min(gap, max(precision.gap, widest))
        solution = solve(roads, links, routes, stranded_cost, gap, workspace, shortest)
        routes = solution.routes
        work += solution.work
        stranded, stranded_time = stranded_totals(routes, stranded_hours)
        cut_off = solution.cut_off
        if has_streets:
            # A trip that its own streets serve is not stranded by its zone's loading points.
            stranded_time += today.off_road[1] - cut_off * streets.penalty_hours
            stranded = max(stranded - cut_off, 0.0) + today.off_road[0]
            cut_off = today.off_road[0]
        driven_time, moved_time = _move_flows(links, behaviour.evolution_rate, today)
        moved_time += abs(stranded_time - row[STRANDED_TIME])
        row[STRANDED] += behaviour.evolution_rate * (stranded - row[STRANDED])
        row[STRANDED_TIME] += behaviour.evolution_rate * (stranded_time - row[STRANDED_TIME])
        row[TOTAL_TIME] = driven_time + row[STRANDED_TIME]
        row[CUT_OFF] = cut_off
        is_stable = moved_time <= precision.gap * row[TOTAL_TIME]
        row[STABLE_DAYS] = row[STABLE_DAYS] + 1 if is_stable else 0
    return routes, work


@hot_step
def _any_opens(open_day: Ints, day: int) -> bool:
    site = 0
    while site < len(open_day) and open_day[site] != day:
        site += 1
    return site < len(open_day)


@hot_step
def _reopen(
    roads: AssignmentNetwork, links: LinkState, reopenings: Reopenings, today: DayState, day: int
) -> bool:
    """Apply the day's changes, each of which restarts its link's memory. Say if there were any."""
    changed = False
    for change in range(len(reopenings.day)):
        if reopenings.day[change] == day:
            link = reopenings.link[change]
            today.capacity_left[link] = reopenings.capacity_left[change]
            set_capacity(links, roads.curves, link, today.capacity_left[link])
            today.remembered[link][:] = time_and_slope(links, link, today.flow[link])[0]
            changed = True
    return changed


@hot_step
def _set_perceived_costs(links: LinkState, behaviour: Behaviour, today: DayState) -> None:
    """Offset each time so that equilibrium gives the target flows of eq. 6."""
    for link in range(len(today.flow)):
        if today.capacity_left[link] > 0:
            perceived = 0.0
            for age in range(len(behaviour.memory_weights)):
                perceived += behaviour.memory_weights[age] * today.remembered[link, age]
            links.offset[link] = behaviour.sensitivity_odds * perceived - today.remembered[link, 0]


@hot_step
def _move_flows(links: LinkState, evolution_rate: float, today: DayState) -> tuple[float, float]:
    """Move toward the target flows (eq. 5). Return the time driven, and that of the flow moved."""
    driven = moved = 0.0
    for link in range(len(today.flow)):
        if today.capacity_left[link] > 0:
            change = links.flow[link] - today.flow[link]
            today.flow[link] += evolution_rate * change
            time = time_and_slope(links, link, today.flow[link])[0]
            for age in range(today.remembered.shape[1] - 1, 0, -1):
                today.remembered[link, age] = today.remembered[link, age - 1]
            today.remembered[link, 0] = time
            driven += today.flow[link] * time
            moved += abs(change) * time
    return driven, moved
