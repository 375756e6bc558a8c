"""Make zones: from the user's features, from nodes, or by clustering the network."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rnrs_geo.common.arrays import Floats, Ints
from rnrs_geo.common.graphs import nearest_source, totals, two_way_graph
from rnrs_geo.demand.clusters import cluster
from rnrs_geo.demand.connectors import Loading, load_areas
from rnrs_geo.demand.model_networks import TIES, nearby_nodes
from rnrs_geo.demand.point_inputs import NODE
from rnrs_geo.demand.population import Population
from rnrs_geo.demand.streets import Streets

_MOST_LISTED_NODES = 8
_INNER_TRIP_RADII = 1.4  # two random points of a disc are this many mean radii apart
_LEAST_INNER_HOURS = 1 / 60


@dataclass(frozen=True)
class Zoning:
    """Zones 0..n-1 and their ties to the roads."""

    labels: list[str]
    centres: Ints
    """A vertex for each zone. A zone without connectors is that vertex."""

    connectors: pd.DataFrame
    ends: pd.DataFrame | None = None
    """As `Demand.ends`."""

    second_connectors: pd.DataFrame | None = None
    """As `Demand.second_connectors`."""

    def table(self, streets: Streets, residents: Floats | None, gateways: int = 0) -> Any:
        """Return the zones as `Demand` holds them. The last `gateways` of them are gateways."""
        rows = np.arange(len(self.labels))
        columns = {
            "zone": pd.Series(self.labels, dtype=str),
            "vertex": np.where(np.isin(rows, self.connectors["zone"]), -1, self.centres),
            "residents": np.nan if residents is None else residents,
            "gateway": rows >= len(rows) - gateways,
            "inner_hours": self.inner_hours(streets),
        }
        points = streets.points[self.centres]
        return gpd.GeoDataFrame(columns, geometry=points, crs=streets.network.crs)

    def inner_hours(self, streets: Streets) -> Floats:
        """Return the free-flow time of a trip that stays inside each zone."""
        hours: Floats = np.zeros(len(self.labels))
        if self.ends is not None:
            graph = two_way_graph(*streets.ends, streets.hours, streets.size)
            away = np.nan_to_num(nearest_source(graph, self.centres)[0], posinf=0)
            zone, vertex, share = (self.ends[name].to_numpy() for name in _END_COLUMNS)
            hours = _INNER_TRIP_RADII * totals(zone, away[vertex] * share, len(hours))
        return np.maximum(hours, _LEAST_INNER_HOURS).round(5)

    def gather(self, streets: Streets, by_vertex: Floats) -> Floats:
        """Add up an amount at the vertices for the zone that is nearest by road."""
        nearest = nearest_source(streets.by_road, self.centres)[1]
        return totals(nearest, by_vertex, len(self.labels))


_END_COLUMNS = ("zone", "vertex", "share")


def trip_ends(streets: Streets, zones: Ints, vertices: Ints, weights: Floats) -> pd.DataFrame:
    """Return `Demand.ends` for pairs of a zone and a vertex, each pair with its weight."""
    keys = (zones.astype(np.int64) * streets.size + vertices)[weights > 0]
    keys, end = np.unique(keys, return_inverse=True)
    (zone, vertex), weight = np.divmod(keys, streets.size), totals(end, weights[weights > 0])
    share, island = weight / totals(zone, weight)[zone], streets.island[streets.inside(vertex)]
    return pd.DataFrame({"zone": zone, "vertex": vertex, "share": share, "island": island})


def numbered(count: int) -> list[str]:
    """Return labels for zones that have none of their own."""
    return [f"Z{at + 1}" for at in range(count)]


def node_zones(labels: list[str], nodes: Ints) -> Zoning:
    """Make zones that are nodes."""
    return Zoning(labels, nodes, _connectors(nodes[:0], nodes[:0]))


def clustered_zones(streets: Streets, weights: Floats, count: int) -> tuple[Zoning, Ints]:
    """Cut the network into zones by the weight at its vertices, at least one to an island.

    Also return each vertex's zone, or -1.
    """
    islands = np.unique(streets.island[weights > 0])
    group = np.where(np.isin(streets.island, islands), np.searchsorted(islands, streets.island), 0)
    counts = np.maximum(np.round(count * totals(group, weights) / weights.sum()), 1).astype(int)
    cells = cluster(streets.by_road, streets.xy, weights, group, counts)
    # Number the zones in the vertices' own order, not in the order in which they were split off.
    weighted = np.flatnonzero((cells >= 0) & (weights > 0))
    number = np.full(cells.max() + 2, -1)
    number[pd.unique(cells[weighted])] = np.arange(len(np.unique(cells[weighted])))
    cells = number[cells]
    vertices = np.flatnonzero((cells >= 0) & (streets.suitable | (weights > 0)))
    loading = load_areas(streets, cells[vertices], vertices, weights[vertices])
    ends = trip_ends(streets, cells[weighted], weighted, weights[weighted])
    return Zoning(numbered(number.max() + 1), *loading, ends), cells


def feature_zones(streets: Streets, layer: Population, zone_of: Ints, labels: list[str]) -> Zoning:
    """Make zones of the user's features. `zone_of` gives each feature's zone, or -1 to skip it."""
    cover = layer.cover.assign(zone=zone_of[layer.cover["feature"]])
    cover = cover[cover["zone"] >= 0]
    feature = cover["feature"].to_numpy()
    if layer.residents is not None:
        # A zone with no residents can still have trips, which then start along its streets.
        cover["share"] *= layer.residents[feature] + 1e-6
    cover["listed"] = layer.features[NODE].to_numpy()[feature] >= 0
    members = cover.groupby(["zone", "vertex"], as_index=False).agg(
        {"share": "sum", "listed": "sum"} | dict.fromkeys(TIES, "any")
    )
    if members[list(TIES)].any(axis=1).all():
        return _tied_zones(labels, members)
    size = members.groupby("zone")["vertex"].transform("size")
    is_suitable = streets.suitable[members["vertex"]]
    usable = pd.Series(is_suitable).groupby(members["zone"]).transform("any")
    is_listed = (members["listed"] > 0) & (size <= _MOST_LISTED_NODES)
    has_few_nodes = streets.chains.is_model & (size <= _MOST_LISTED_NODES)
    as_given = is_listed | has_few_nodes | (size == 1) | ~usable
    kinds = [
        (_load_as_given, members[as_given]),
        (_load_area, members[~as_given & is_suitable]),
    ]
    centres, connectors = np.zeros(len(labels), int), []
    for load, rows in kinds:
        if len(rows):
            zones, own = np.unique(rows["zone"], return_inverse=True)
            centres[zones], ties = load(streets, own, rows)
            connectors.append(ties.assign(zone=zones[ties["zone"]]))
    ordered = pd.concat(connectors).sort_values(["zone", "vertex"], ignore_index=True)
    if is_listed.all() or not streets.through[members["vertex"]].all():
        return Zoning(labels, centres, ordered)
    ends = trip_ends(streets, *(members[name].to_numpy() for name in _END_COLUMNS))
    return Zoning(labels, centres, ordered, ends)


def centroid_zones(streets: Streets, xy: Floats) -> Zoning:
    """Make a zone of each point, on a traffic model's network."""
    ties = nearby_nodes(streets, shapely.points(xy), np.inf).rename(columns={"point": "zone"})
    return _tied_zones(numbered(len(xy)), ties)


def _tied_zones(labels: list[str], members: pd.DataFrame) -> Zoning:
    """Make each zone a centroid of a traffic model's network, with both kinds of tie."""
    first, second = (
        _connectors(*members.loc[members[tie], ["zone", "vertex"]].to_numpy().T) for tie in TIES
    )
    centres = members["vertex"][members.groupby("zone")["share"].idxmax()].to_numpy()
    return Zoning(labels, centres, first, None, second)


def trip_table(zoning: Zoning, origins: Ints, destinations: Ints, trips: Floats) -> pd.DataFrame:
    """Return trips as `Demand` holds them: one row for each pair of zones, sorted."""
    table = pd.DataFrame({"origin": origins, "destination": destinations, "trips": trips})
    table = table[((origins != destinations) | (zoning.ends is not None)) & (trips > 0)]
    table = table.iloc[np.argsort(table["trips"].to_numpy())]  # the same sums in any row order
    return table.groupby(["origin", "destination"], as_index=False).sum()


def _load_as_given(_streets: Streets, zones: Ints, rows: pd.DataFrame) -> Loading:
    """Take a zone's one vertex, or the nodes that the user lists for it, as they are."""
    vertices, several = rows["vertex"].to_numpy(), np.bincount(zones)[zones] > 1
    first = np.unique(zones, return_index=True)[1]
    return Loading(vertices[first], _connectors(zones[several], vertices[several]))


def _load_area(streets: Streets, zones: Ints, rows: pd.DataFrame) -> Loading:
    return load_areas(streets, zones, rows["vertex"].to_numpy(), rows["share"].to_numpy())


def _connectors(zones: Ints, vertices: Ints) -> pd.DataFrame:
    return pd.DataFrame({"zone": zones, "vertex": vertices, "hours": 0.0})
