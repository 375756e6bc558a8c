"""Plain arrays of links and trips, made ready for the solver."""

from dataclasses import dataclass

import numpy as np

from rnrs_geo.common.arrays import Flags, Floats, Ints
from rnrs_geo.traffic.cch import build_hierarchy
from rnrs_geo.traffic.equilibrium import Equilibrium, equilibrate
from rnrs_geo.traffic.link_costs import BprParams
from rnrs_geo.traffic.routes import AssignmentNetwork, Routes, no_routes, shortest_routes

HEAVY_DELAY = 1.5
"""A `congestion_share` above this means that the capacities do not fit the trips' period."""


@dataclass(frozen=True)
class LinkArrays:
    """Directed links between nodes 0..n-1. Capacity is for the whole period of the demand."""

    tail: Ints
    head: Ints
    free_flow_hours: Floats
    capacity: Floats
    alpha: Floats
    beta: Floats
    through: Flags


def prepare_roads(
    links: LinkArrays, origin: Ints, destination: Ints, trips: Floats
) -> tuple[AssignmentNetwork, Ints]:
    """Return the solver's input, and which of the given pairs it holds, in its order.

    Pairs that go nowhere or have no route are left out. The solver's links begin with the given
    ones, in their order.
    """
    tail, head, through = links.tail, links.head, links.through
    # The hierarchy cannot hold a link between two centroids, so a node is put in its middle.
    direct = np.flatnonzero(~through[tail] & ~through[head])
    middles = len(through) + np.arange(len(direct))
    tail, head = np.concatenate([tail, middles]), np.concatenate([head, head[direct]])
    head[direct] = middles
    through = np.concatenate([through, np.ones(len(direct), dtype=bool)])

    constant = (links.beta == 0) | (links.alpha == 0)
    alpha_hours = links.free_flow_hours * links.alpha
    curves = BprParams(
        free_flow_hours=_padded(
            links.free_flow_hours + np.where(constant, alpha_hours, 0), len(tail), 0
        ),
        alpha_hours=_padded(np.where(constant, 0, alpha_hours), len(tail), 0),
        beta=_padded(np.where(constant, 4, links.beta), len(tail), 4),
        capacity=_padded(links.capacity, len(tail), 1),
        water_hours=np.zeros(len(tail)),
    )

    def roads_for(pairs: Ints) -> AssignmentNetwork:
        layout = build_hierarchy(tail, head, through, origin[pairs], destination[pairs])
        return AssignmentNetwork(*layout, curves, np.array(trips[pairs], dtype=np.float64))

    kept = np.lexsort((destination, origin))
    kept = kept[(origin[kept] != destination[kept]) & (trips[kept] > 0)]
    roads = roads_for(kept)
    routed = np.isfinite(distances(roads, curves.free_flow_hours))
    return (roads, kept) if routed.all() else (roads_for(kept[routed]), kept[routed])


def distances(roads: AssignmentNetwork, link_cost: Floats) -> Floats:
    """Return each pair's distance under these link costs."""
    pairs = len(roads.trips)
    return shortest_routes(roads, no_routes(pairs), link_cost, np.full(pairs, -1.0))[1]


def intact_equilibrium(
    roads: AssignmentNetwork, gap: float, start: Routes | None = None
) -> Equilibrium:
    """Return the equilibrium with every link whole and nobody stranded."""
    pairs = len(roads.trips)
    whole = np.ones(len(roads.curves.free_flow_hours))
    return equilibrate(roads, whole, np.full(pairs, np.inf), start or no_routes(pairs), gap)


def congestion_share(roads: AssignmentNetwork, equilibrium: Equilibrium) -> float:
    """Return the share that congestion adds to the time of the trips on the roads."""
    free_flow = float(roads.trips @ distances(roads, roads.curves.free_flow_hours))
    return float(equilibrium.flow @ equilibrium.time) / free_flow - 1


def _padded(values: Floats, length: int, filler: float) -> Floats:
    return np.concatenate([values, np.full(length - len(values), filler)], dtype=np.float64)
