"""Tie points to a traffic model's network, which has only main roads, drawn as straight links.

Nobody lives along such a link. People reach its nodes by the streets that it leaves out, so a
point is tied to a few nodes, as a modeller ties a centroid. Modellers differ: some take the nearest
nodes, and others the nearest junctions. Half of the trips are therefore loaded in each way.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy  # loads scipy.spatial on first use
import shapely

from rnrs_geo.common.arrays import Flags, Floats
from rnrs_geo.demand.streets import Streets

TIES = ("to_nodes", "to_junctions")
"""The two ways to tie a point, as columns that say which of its nodes each one uses."""

_MOST_NODES = 5
_SIDE_STREET_METRES = 300  # how much further than the nearest a node may be, and be used too


def nearby_nodes(streets: Streets, points: Any, farthest: float) -> pd.DataFrame:
    """Return `point`, `vertex`, `share` and the `TIES`. A point far from every node has no row."""
    xy, (leads_in, leads_out) = shapely.get_coordinates(points), streets.reaches_main
    is_island = streets.usable & ~streets.main
    is_road = streets.through & (streets.degree > 0) & (leads_in | leads_out | is_island)
    farthest = max(farthest, float(np.median(streets.chains.metres)))
    # A model has a dead end only to load traffic there, even if it is a motorway's.
    is_dead_end = streets.degree == 1
    on_motorway = streets.sum_at_vertices(streets.chains.is_motorway[streets.pieces.chain]) > 0
    has_access = is_road & (is_dead_end | ~on_motorway)
    ways = np.minimum(streets.directed.sum(axis=0), streets.directed.sum(axis=1))
    is_junction = has_access & (is_dead_end | ((ways > 1) & (streets.degree > 2)))

    def tied(*kinds: Flags) -> pd.DataFrame:
        """Tie each point to the first of these kinds of node that it has within reach."""
        found, left = [], np.arange(len(xy))
        for kind in kinds:
            away = _nearest(streets, xy[left], kind, 1, np.inf)
            near = left[away["point"][away["metres"] <= farthest]]
            ties = pd.concat(
                [
                    _nearest(streets, xy[near], kind, _MOST_NODES, _SIDE_STREET_METRES),
                    _nearest(streets, xy[near], kind & (leads_in | is_island), 1, np.inf),
                    _nearest(streets, xy[near], kind & (leads_out | is_island), 1, np.inf),
                ]
            )
            found.append(ties.assign(point=near[ties["point"]]))
            left = np.setdiff1d(left, near)
        return pd.concat(found)

    to_nodes, to_junctions = tied(has_access, is_road), tied(is_junction, has_access, is_road)
    nearest = _nearest(streets, xy, is_road, 1, np.inf)["vertex"].to_numpy()
    island = streets.island[streets.inside(np.arange(streets.size))]
    rows = []
    for name, ties in zip(TIES, (to_nodes, to_junctions), strict=True):
        # People stay on the island of their nearest node, even if that leaves them no other.
        kept = ties[island[ties["vertex"]] == island[nearest[ties["point"]]]]
        alone = np.setdiff1d(ties["point"], kept["point"])
        kept = pd.concat([kept, pd.DataFrame({"point": alone, "vertex": nearest[alone]})])
        kept = kept[["point", "vertex"]].drop_duplicates()
        share = 1 / len(TIES) / kept.groupby("point")["vertex"].transform("size")
        rows.append(kept.assign(share=share, **{tie: tie == name for tie in TIES}))
    return pd.concat(rows, ignore_index=True)


def _nearest(streets: Streets, xy: Floats, kind: Flags, most: int, further: float) -> pd.DataFrame:
    """Return `point`, `vertex` and `metres` for nodes not much `further` than the nearest."""
    nodes = np.flatnonzero(kind)
    away, found = scipy.spatial.KDTree(streets.xy[nodes]).query(xy, k=list(range(1, most + 1)))
    point, rank = np.nonzero(np.isfinite(away) & (away <= away[:, :1] + further))
    vertex, metres = nodes[found[point, rank]], away[point, rank]
    return pd.DataFrame({"point": point, "vertex": vertex, "metres": metres})
