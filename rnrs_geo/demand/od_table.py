"""Join the user's OD table to zones, nodes or coordinates."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rnrs_geo.common.arrays import Floats, Ints
from rnrs_geo.common.errors import InputError
from rnrs_geo.common.findings import Findings
from rnrs_geo.common.graphs import totals
from rnrs_geo.common.limits import MAX_ZONES, enforce_limit
from rnrs_geo.common.text import counted, listing
from rnrs_geo.demand.model import Demand
from rnrs_geo.demand.point_inputs import NODE, place_layer, positions
from rnrs_geo.demand.population import (
    JOB_NAMES,
    POPULATION_NAMES,
    ZONE_NAMES,
    Population,
    cover_vertices,
    report_far,
)
from rnrs_geo.demand.streets import Streets
from rnrs_geo.demand.zoning import (
    Zoning,
    clustered_zones,
    feature_zones,
    node_zones,
    numbered,
    trip_table,
)
from rnrs_geo.formats.columns import chosen_columns, find_column, match_column
from rnrs_geo.formats.matrices import Matrix
from rnrs_geo.formats.values import label_key, labels, natural_key
from rnrs_geo.network.model import Network
from rnrs_geo.settings import Settings

_AT_NODE_METRES = 0.5
_MOST_OWN_POINTS = 300


class _Join(NamedTuple):
    """The zones that an OD table's ends turned out to be."""

    zoning: Zoning
    zone_of_end: Ints
    """-1 for an end that matches nothing."""

    target: str
    residents: Floats | None = None


def named_nodes(network: Network, matrix: Matrix) -> Ints:
    """Return the nodes at which a table's trips may start and end."""
    if matrix.points is None:
        nodes = positions(matrix.ends, network.nodes["node_id"])
        return np.union1d(nodes[nodes >= 0], np.flatnonzero(network.nodes["zone_id"] != ""))
    return np.unique(_nodes_under(network, place_layer(matrix.points, network, Findings())))


def given_demand(
    streets: Streets,
    layer: Population | None,
    matrix: Matrix,
    settings: Settings,
    findings: Findings,
) -> Demand:
    """Join `--demand` to the streets, and report the trips that cannot be used."""
    if matrix.points is None:
        join = _by_label(streets, layer, matrix, settings, findings)
    else:
        streets, join = _by_position(streets, matrix.points, matrix, settings, findings)
    origins, destinations = join.zone_of_end[matrix.origins], join.zone_of_end[matrix.destinations]
    matched = (origins >= 0) & (destinations >= 0)
    trips = trip_table(join.zoning, origins[matched], destinations[matched], matrix.trips[matched])
    unmatched = sorted(matrix.ends[join.zone_of_end < 0], key=natural_key)
    lost = f"{counted(len(unmatched), 'zone')} ({listing(unmatched)})"
    if (trips["origin"] == trips["destination"]).all():
        cause = "it has no trips between two different zones"
        cause += f", without {lost} not found among {join.target}" if unmatched else ""
        raise InputError(matrix.source, cause, "Check its origins, destinations and trips.")
    if dropped := matrix.trips[~matched].sum():
        findings.warn(
            "demand",
            f"Left out {dropped:,.0f} trips ({dropped / matrix.trips.sum():.1%}) of "
            f"{matrix.source}: {lost} could not be found among {join.target}.",
        )
    inside = matrix.trips[matched & (origins == destinations)].sum() * (join.zoning.ends is None)
    findings.note(
        "demand",
        f"{matrix.source} gives {trips['trips'].sum():,.0f} trips between "
        f"{counted(len(join.zoning.labels), 'zone')}, matched to {join.target}."
        + (f" Another {inside:,.0f} stay inside one zone and are ignored." if inside else ""),
    )
    by_vertex, residents = None, join.residents
    if layer is not None and layer.residents is not None:
        by_vertex = layer.at_vertices(layer.residents, streets.size)
        if residents is None:
            residents = join.zoning.gather(streets, by_vertex)
    zones = join.zoning.table(streets, residents)
    zoning = join.zoning
    return Demand(
        streets.places,
        zones,
        zoning.connectors,
        zoning.ends,
        trips,
        by_vertex,
        second_connectors=zoning.second_connectors,
    )


def _by_label(
    streets: Streets,
    layer: Population | None,
    matrix: Matrix,
    settings: Settings,
    findings: Findings,
) -> _Join:
    """Take the labels as the layer's zones, the nodes' zones or node ids, in that order."""
    network = streets.network
    enforce_limit(matrix.source, len(matrix.ends), MAX_ZONES, "zones", "Merge small zones.")
    nodes = positions(matrix.ends, network.nodes["node_id"])
    as_nodes = float(np.mean(nodes >= 0))
    centroids = not streets.through[nodes[nodes >= 0]].any()
    if layer is not None and not (as_nodes > 0.5 and (matrix.names_nodes or centroids)):
        column = _zone_column(layer, matrix.ends, settings, any_name=as_nodes <= 0.5)
        if column and _fit(matrix.ends, layer.features[column]) > min(as_nodes, 0.5):
            if as_nodes == 1 and not chosen_columns("zone", settings):
                findings.assume(
                    "demand",
                    f"The zones of {matrix.source} are taken as column {column} of {layer.source}. "
                    "If they are node ids, give --column zone= with no name.",
                )
            return _to_features(streets, layer, column, matrix.ends)
    if not matrix.names_nodes and _fit(matrix.ends, network.nodes["zone_id"]) > 0.5:
        return _to_features(streets, _zones_of_nodes(streets), "zone_id", matrix.ends)
    if not as_nodes:
        ids = f"node ids of {network.source} ({listing(network.nodes['node_id'], 3)})"
        cause = f"its zones ({listing(sorted(matrix.ends, key=natural_key), 5)}) are not the {ids}"
        if layer is None:
            raise InputError(matrix.source, cause, "Say where the zones lie with --zones.")
        fix = "Name the column of zone ids with --column zone=NAME."
        raise InputError(matrix.source, f"{cause}, nor are they in {layer.source}", fix)
    used = np.unique(nodes[nodes >= 0])
    zoning = node_zones(network.nodes["node_id"].iloc[used].tolist(), used)
    zone_of_end = np.where(nodes >= 0, np.searchsorted(used, nodes), -1)
    return _Join(zoning, zone_of_end, f"the nodes of {network.source}")


def _fit(ends: pd.Series, ids: pd.Series) -> float:
    return float(np.mean(positions(ends, labels(ids).drop_duplicates()) >= 0))


def _zone_column(
    layer: Population, ends: pd.Series, settings: Settings, *, any_name: bool
) -> str | None:
    """Return the column that holds the table's zones: one with a usual name, if any does."""
    features = layer.features
    if chosen_columns("zone", settings):
        return find_column(features, "zone", (), settings)
    usual = [name for alias in ZONE_NAMES if (name := match_column(features.columns, [alias]))]
    fits = {name: _fit(ends, features[name]) for name in usual}
    if any_name and max(fits.values(), default=0) <= 0.5:
        counts = [match_column(features.columns, names) for names in (POPULATION_NAMES, JOB_NAMES)]
        others = features.columns.drop([*fits, *filter(None, counts), "geometry", NODE])
        scores = {name: _fit(ends, features[name]) for name in others}
        fitting = [name for name, fit in scores.items() if fit > 0.5]
        if len(fitting) > 1:
            cause = f"several columns may hold the zone ids: {listing(fitting)}"
            raise InputError(layer.source, cause, "Choose one with --column zone=NAME.")
        fits |= {name: scores[name] for name in fitting}
    return max(fits, key=fits.__getitem__, default=None)


def _zones_of_nodes(streets: Streets) -> Population:
    """Return the zones that a node table names. One that has a centroid is that centroid."""
    nodes = streets.network.nodes.assign(**{NODE: np.arange(len(streets.network.nodes))})
    nodes = nodes[nodes["zone_id"] != ""]
    nodes = nodes[nodes["through"] == nodes.groupby("zone_id")["through"].transform("all")]
    nodes.attrs = {"source": streets.network.source}
    return Population(streets, nodes, cover_vertices(streets, nodes, None)[1], None, None)


def _to_features(streets: Streets, layer: Population, column: str, ends: pd.Series) -> _Join:
    ids = labels(layer.features[column])
    placed = ids.iloc[layer.cover["feature"].unique()].drop_duplicates()
    if placed.map(label_key).nunique() < len(placed) and ends.map(label_key).is_unique:
        # The table does not tell 07 from 7, so features spelled either way are one zone.
        placed = placed.sort_values().groupby(placed.map(label_key)).first()
    known = pd.Series(sorted(placed, key=natural_key), dtype=str)
    found = positions(ends, known)
    names = known.iloc[np.unique(found[found >= 0])]
    zone_of = np.where(np.isin(positions(ids, known), found), positions(ids, names), -1)
    zoning = feature_zones(streets, layer, zone_of, names.tolist())
    residents = None
    if layer.residents is not None:
        residents = totals(zone_of, layer.residents).round(6)
    target = f"the zones near roads in {layer.source} (column {column})"
    return _Join(zoning, np.where(found >= 0, positions(ends, names), -1), target, residents)


def _by_position(
    streets: Streets,
    points: gpd.GeoDataFrame,
    matrix: Matrix,
    settings: Settings,
    findings: Findings,
) -> tuple[Streets, _Join]:
    """Take points on nodes as those nodes, a few others as zones, and cluster many."""
    placed = place_layer(points, streets.network, findings)
    most = settings.zone_count or max(_MOST_OWN_POINTS, 2 * streets.default_zone_count)
    nodes = _nodes_under(streets.network, placed)
    if 0 < len(np.unique(nodes)) <= most:
        placed[NODE] = nodes
    load = np.bincount(np.r_[matrix.origins, matrix.destinations], np.tile(matrix.trips, 2))
    load = load[placed.index] / 2
    is_clustered = len(placed) > most and not len(nodes)
    # The ends of trip records are exact places, and only a zone's point stands for a district.
    streets, cover = cover_vertices(streets, placed, 0 * load if is_clustered else load)
    layer = Population(streets, placed, cover, None, None)
    report_far(layer, findings)
    # Points with the same streets are one zone.
    heaviest = cover.sort_values("share", kind="stable").groupby("feature")["vertex"].last()
    used, zones = np.unique(heaviest, return_inverse=True)
    if len(used) > most:
        weights = layer.at_vertices(load, streets.size).round(4)
        count = settings.zone_count or streets.default_zone_count
        zoning, cells = clustered_zones(streets, weights, count)
        zones = cells[heaviest]
    else:
        zone_of = np.full(len(placed), -1)
        zone_of[heaviest.index] = zones
        zoning = feature_zones(streets, layer, zone_of, numbered(len(used)))
    zone_of_end = np.full(len(points), -1)
    zone_of_end[placed.index[heaviest.index]] = zones
    return streets, _Join(zoning, zone_of_end, f"places on {streets.network.source}")


def _nodes_under(network: Network, points: gpd.GeoDataFrame) -> Ints:
    """Return the node at each point if all points are on nodes, and else none."""
    noise = 1e-9 if network.crs is None else _AT_NODE_METRES
    tree = shapely.STRtree(network.nodes.geometry.to_numpy())
    _, nodes = tree.query_nearest(points.geometry.to_numpy(), noise, all_matches=False)
    return np.asarray(nodes if len(nodes) == len(points) else nodes[:0])
