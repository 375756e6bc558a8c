"""Places on the roads, and links split at them.

A table of *places* has `node`, `segment`, `share` and `geometry`. A place is a node of the network
or, where `node` is -1, the point at `share` of the way from a segment's tail to its head.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rnrs_geo.common.arrays import Floats, Ints, matches
from rnrs_geo.network.model import Network


class SplitLinks(NamedTuple):
    """Pieces of links. The first piece of each link has the link's own row, and the rest follow."""

    tail: Ints
    head: Ints
    link: Ints
    low: Floats  # the piece's extent, as shares of its segment from the segment's tail
    high: Floats
    nodes: Ints  # by place; those that are no node of the network are numbered after its nodes


def node_places(network: Network, nodes: Ints) -> pd.DataFrame:
    """Return nodes as places."""
    points = network.nodes.geometry.to_numpy()[nodes]
    return pd.DataFrame({"node": nodes, "segment": -1, "share": 0.0, "geometry": points})


def split_links(network: Network, places: pd.DataFrame) -> SplitLinks:
    """Split the links, in both directions, at each place that is not a node."""
    nodes = np.array(places["node"], dtype=np.int64)
    inner = np.flatnonzero(nodes < 0)
    nodes[inner] = len(network.nodes) + np.arange(len(inner))
    links = network.links
    tail, head, segment = (np.array(links[name], np.int64) for name in ("tail", "head", "segment"))
    forward = tail == network.segments["tail"].to_numpy()[segment]

    cut, link = matches(np.array(places["segment"], np.int64)[inner], segment)
    node, share = nodes[inner[cut]], np.array(places["share"], float)[inner[cut]]
    way = np.where(forward[link], 1, -1)
    order = np.lexsort((way * node, way * share, link))
    link, node, share = link[order], node[order], share[order]

    is_first, is_last = np.diff(link, prepend=-1) != 0, np.diff(link, append=-1) != 0
    begin, end = 1.0 - forward, 1.0 * forward
    next_node = np.where(is_last, head[link], np.roll(node, -1))
    next_share = np.where(is_last, end[link], np.roll(share, -1))
    head[link[is_first]], end[link[is_first]] = node[is_first], share[is_first]
    begin, end = np.concatenate([begin, share]), np.concatenate([end, next_share])
    return SplitLinks(
        np.concatenate([tail, node]),
        np.concatenate([head, next_node]),
        np.concatenate([np.arange(len(links)), link]),
        np.minimum(begin, end),
        np.maximum(begin, end),
        nodes,
    )
