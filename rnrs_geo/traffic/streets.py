"""Trips from door to door: which share of each pair of zones has a route on a day.

If group `g` holds the share `e(i, g)` of zone `i`'s trip ends, the share of the trips from `i` to
`j` that have a route is the sum over `g` of `e(i, g) * e(j, g)`. Only those are put on the roads.
"""

from typing import NamedTuple

import numpy as np

from rnrs_geo.common.arrays import Floats, Ints, RaggedArray
from rnrs_geo.common.jit import kernel
from rnrs_geo.traffic.parts import Parts, group_labels, no_parts, opens_on


class ZonePairs(NamedTuple):
    """Trips that have a route before the disaster. The solver's pairs come first, in its order.

    The others stay inside a zone, or join two zones whose loading points are on different
    islands. They use no link, and take their normal time.
    """

    origin: Ints
    destination: Ints
    trips: Floats
    share_before: Floats  # of all the pair's trips, which these are
    hours: Floats  # of one trip before the disaster


class StreetTrips(NamedTuple):
    """Where each zone's trips end, and what a trip loses when it is cut off."""

    parts: Parts
    zone_parts: RaggedArray
    zone_shares: Floats  # of each item of `zone_parts`
    pairs: ZonePairs
    penalty_hours: float


def no_street_trips() -> StreetTrips:
    """Return the value for trips between nodes, where the solver alone finds who is cut off."""
    none, empty = np.zeros(0, np.int64), np.zeros(0)
    pairs = ZonePairs(none, none, empty, empty, empty)
    return StreetTrips(no_parts(), RaggedArray(np.zeros(1, np.int64), none), empty, pairs, 0.0)


@kernel
def serve(streets: StreetTrips, open_day: Ints, day: int, served: Floats) -> tuple[float, float]:
    """Put in `served` the trips of the solver's pairs that have a route on a day.

    Return the trips that are cut off, and the hours of all the trips that are not in `served`.
    """
    edges, pairs = streets.parts.leaving, streets.pairs
    group = group_labels(edges, open_day, day)
    is_drivable = np.zeros(len(group), np.bool_)
    for part in range(len(group)):
        is_drivable[group[part]] |= streets.parts.has_street[part]
        for edge in range(edges.first[part], edges.first[part + 1]):
            if group[edges.other[edge]] == group[part] and opens_on(edges, edge, open_day) <= day:
                is_drivable[group[part]] = True

    # Each zone's shares are added up by group, of which there are soon few.
    first, items = np.zeros_like(streets.zone_parts.first), np.empty_like(streets.zone_parts.items)
    shares, share_in = np.empty(len(items)), np.zeros(len(group))
    count = 0
    for zone in range(len(first) - 1):
        for slot in range(streets.zone_parts.first[zone], streets.zone_parts.first[zone + 1]):
            own = group[streets.zone_parts.items[slot]]
            if is_drivable[own]:
                if share_in[own] == 0:
                    items[count], count = own, count + 1
                share_in[own] += streets.zone_shares[slot]
        first[zone + 1] = count
        for slot in range(first[zone], count):
            shares[slot], share_in[items[slot]] = share_in[items[slot]], 0.0

    cut_off = hours = 0.0
    origin = 0
    for pair in range(len(pairs.trips)):
        if pair == 0 or pairs.origin[pair] != origin:
            for slot in range(first[origin], first[origin + 1]):
                share_in[items[slot]] = 0.0
            origin = pairs.origin[pair]
            for slot in range(first[origin], first[origin + 1]):
                share_in[items[slot]] = shares[slot]
        share = 0.0
        for slot in range(first[pairs.destination[pair]], first[pairs.destination[pair] + 1]):
            share += shares[slot] * share_in[items[slot]]
        share /= pairs.share_before[pair]
        lost = 0.0 if share > 1 - 1e-9 else (1 - share) * pairs.trips[pair]
        cut_off += lost
        if pair < len(served):
            served[pair] = pairs.trips[pair] - lost
        hours += (lost if pair < len(served) else pairs.trips[pair]) * pairs.hours[pair]
    return cut_off, hours + cut_off * streets.penalty_hours
