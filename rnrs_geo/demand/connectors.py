"""Choose the points at which a zone's trips get on and off the roads.

These decide which roads a trip loads and what detour it makes, but not whether it is cut off. A
trip takes whichever point suits it, so two points with one bridge or one valley road between them
would be a way round that road. A zone's points therefore lie in one mesh of its streets, which no
single closure splits, or else within a few blocks of its centre.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from rnrs_geo.common.arrays import Flags, Floats, Ints, matches
from rnrs_geo.common.graphs import components, nearest_source, two_edge_components, two_way_graph
from rnrs_geo.demand.chain_table import OFF_HALF
from rnrs_geo.demand.clusters import cluster, medoids
from rnrs_geo.demand.streets import Streets

_MOST_POINTS = 5
_JUNCTIONS_PER_POINT = 3
_FEW_BLOCKS_METRES = 400
_LOOP_JUNCTIONS = 4  # a mesh with no more is a turning loop or a roundabout, and no district
_SLOWNESS = 2.0  # of a connector against the streets, so that it is never a short cut


class Loading(NamedTuple):
    """How zones 0..n-1 are tied to the roads."""

    centres: Ints
    """A vertex for each zone, from which distances to it are measured."""

    connectors: pd.DataFrame
    """`zone`, `vertex`, `hours`."""


def load_areas(streets: Streets, zones: Ints, vertices: Ints, weights: Floats) -> Loading:
    """Load zones that each cover some vertices, given as pairs with the pair's people.

    A zone's connectors are equally slow, so that its trips spread over all of them.
    """
    order = np.lexsort((vertices, zones))
    area = _Area(streets, zones[order], vertices[order])
    weights = area.shares(weights[order])
    # Empty streets may take a point too, but not where a zone's people are all at one place.
    is_spread = np.bincount(area.zones, weights > 0)[area.zones] > 1
    weights = weights + is_spread * area.shares(streets.frontage[area.vertices]) / 4
    mesh_weight = np.bincount(area.mesh, weights)[area.mesh]
    part = components(area.by_length)
    appeal = np.sqrt(mesh_weight * np.sqrt(np.bincount(part, weights)[part]))
    centres = medoids(area.zones, area.xy, weights, appeal)
    connectors = area.connectors(centres, area.spread(centres, weights))
    connectors["hours"] = connectors.groupby("zone")["hours"].transform("max")
    return Loading(area.vertices[centres], connectors)


class _Area:
    """A copy of each zone's own streets, side by side in one graph, so that zones may overlap."""

    def __init__(self, streets: Streets, zones: Ints, vertices: Ints) -> None:
        self.streets, self.zones, self.vertices = streets, zones, vertices
        self.xy, self.is_junction = streets.xy[vertices], streets.degree[vertices] > 2
        pieces = np.flatnonzero(~streets.chains.is_raised[streets.pieces.chain])
        tails, heads = (end[pieces] for end in streets.ends)
        piece, tail = matches(tails, vertices)
        zone_key = zones.astype(np.int64) * streets.size
        edge, head = matches(zone_key[tail] + heads[piece], zone_key + vertices)
        self._edges = tail[edge], head, pieces[piece[edge]]
        self.by_length = self._graph(streets.pieces.metres)
        self.mesh = two_edge_components(self.by_length)

    def shares(self, weights: Floats) -> Floats:
        """Return each copy's share of its zone's weight."""
        return weights / np.maximum(np.bincount(self.zones, weights), 1e-300)[self.zones]

    def spread(self, centres: Ints, weights: Floats) -> Ints:
        """Return a few well-connected copies spread over each zone's core."""
        weights = weights * self._core(centres)
        junctions = np.bincount(self.zones, (weights > 0) & self.is_junction).astype(int)
        counts = np.clip(junctions // _JUNCTIONS_PER_POINT, 1, _MOST_POINTS)
        cells = cluster(self.by_length, self.xy, weights, self.zones, counts)
        capacity = self.streets.capacity[self.vertices]
        return np.sort(medoids(cells, self.xy, weights, np.sqrt(capacity + 1)))

    def connectors(self, centres: Ints, points: Ints) -> pd.DataFrame:
        """Tie points to their zone, in whole seconds."""
        drive = nearest_source(self._graph(self.streets.hours), centres)[0][points]
        hours = np.ceil(_SLOWNESS * drive * 3600 - OFF_HALF) / 3600 + 0.0
        return pd.DataFrame(
            {"zone": self.zones[points], "vertex": self.vertices[points], "hours": hours}
        )

    def _core(self, centres: Ints) -> Flags:
        centre, streets = centres[self.zones], self.streets
        near = nearest_source(self.by_length, centres)[0] <= _FEW_BLOCKS_METRES
        own_mesh = self.mesh == self.mesh[centre]
        is_district = np.bincount(self.zones, own_mesh & self.is_junction) > _LOOP_JUNCTIONS
        town = streets.mesh[self.vertices]
        outlying = np.bincount(streets.mesh, streets.degree > 2)[town[centre]] <= _LOOP_JUNCTIONS
        is_nearby = ~is_district[self.zones] & near & (outlying | (town == town[centre]))
        return np.asarray(own_mesh | is_nearby)

    def _graph(self, costs: Floats) -> csr_array:
        tails, heads, pieces = self._edges
        return two_way_graph(tails, heads, costs[pieces], len(self.vertices))
