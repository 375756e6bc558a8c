"""`assign` from TNTP files to a CSV file, without the libraries for tables and geometry.

On the research networks, importing those takes ten times as long as the equilibrium. This gives
the same flows as `results.intact`, and leaves to it every input that needs a message.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from rnrs_geo.common.arrays import Floats, Ints
from rnrs_geo.common.graphs import edge_components
from rnrs_geo.common.limits import MAX_LINKS, MAX_ZONES
from rnrs_geo.formats.plain_tntp import PlainLinks, read_plain_links, read_plain_trips
from rnrs_geo.traffic.equilibrium import Equilibrium
from rnrs_geo.traffic.prepare import (
    HEAVY_DELAY,
    LinkArrays,
    congestion_share,
    distances,
    intact_equilibrium,
    prepare_roads,
)

_HOURS_PER_MINUTE = 1 / 60
_LEAST_CONNECTED_SHARE = 0.98  # of the links; with fewer, there may be islands to warn of


class PlainFlows(NamedTuple):
    """The equilibrium, and each link's flow and minutes in the file's order."""

    links: PlainLinks
    flow: Floats
    minutes: Floats
    trips: float
    equilibrium: Equilibrium

    def write_csv(self, path: Path) -> None:
        """Write the columns of `results.intact.flow_layer`."""
        columns = self.links.tail, self.links.head, self.flow, self.minutes
        rows = zip(*(column.tolist() for column in columns), strict=True)
        lines = ["from_node,to_node,flow,time", *(",".join(map(str, row)) for row in rows), ""]
        path.write_bytes("\r\n".join(lines).encode())


def assign_plain(network: Path, demand: Path, gap: float) -> PlainFlows | None:
    """Return the flows, or None if the files need an error, a warning or an assumption."""
    links = read_plain_links(network)
    if links is None or len(links.tail) > MAX_LINKS or not 1 < links.zones <= MAX_ZONES:
        return None
    table = read_plain_trips(demand, links.zones)
    nodes = np.unique(np.r_[links.tail, links.head, np.arange(links.zones) + 1])
    tail, head = np.searchsorted(nodes, [links.tail, links.head])
    through = nodes >= links.first_thru_node
    if table is None or not through.any() or not _is_connected(tail, head, len(nodes)):
        return None
    np.fill_diagonal(table, 0)
    origin, destination = np.nonzero(table)
    figures = links.time * _HOURS_PER_MINUTE, links.capacity, links.alpha, links.beta
    order = np.lexsort((tail, head, *figures)[::-1])  # as the network's canonical order
    hours, capacity, alpha, beta = (figure[order] for figure in figures)
    arrays = LinkArrays(tail[order], head[order], hours, capacity, alpha, beta, through)
    roads, kept = prepare_roads(arrays, origin, destination, table[origin, destination])
    free_flow_hours = roads.trips @ distances(roads, roads.curves.free_flow_hours)
    if len(kept) < len(origin) or not free_flow_hours > 1e-9 * table.sum():
        return None
    found, place = intact_equilibrium(roads, gap), np.argsort(order)
    if congestion_share(roads, found) > HEAVY_DELAY:
        return None
    minutes = found.time[place] / _HOURS_PER_MINUTE
    return PlainFlows(links, found.flow[place], minutes, float(roads.trips.sum()), found)


def _is_connected(tail: Ints, head: Ints, nodes: int) -> bool:
    group = edge_components(nodes, tail, head, strong=True)
    inside = np.bincount(group[tail], group[tail] == group[head]).max()
    return bool(inside >= _LEAST_CONNECTED_SHARE * len(tail) and (tail != head).all())
