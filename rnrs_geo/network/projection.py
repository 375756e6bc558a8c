"""Move geometry from the working CRS to the user's CRS, or to degrees for the web."""

from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from rnrs_geo.common.arrays import Floats
from rnrs_geo.common.errors import InputError
from rnrs_geo.formats.crs import OVERLAP_MARGIN_METRES, WGS84, moved_points, no_overlap, require_crs
from rnrs_geo.formats.sources import source_name
from rnrs_geo.network.model import Network

_SCHEMATIC_DEGREES = 0.1


def input_crs(network: Network) -> Any:
    """Return the CRS of the user's roads: degrees if they have none of their own but a place."""
    if network.crs is None:
        return None
    return getattr(network.roads, "crs", None) or pyproj.CRS(4326)


def in_input_crs(geometries: Any, network: Network) -> Any:
    """Return an array of working geometries in the CRS of the user's roads."""
    geometries, crs = np.asarray(geometries, dtype=object), input_crs(network)
    if crs is not None and not crs.is_exact_same(network.crs):
        geometries = shapely.transform(geometries, lambda xy: moved_points(xy, network.crs, crs))
    return gpd.GeoSeries(geometries, crs=crs).array


def in_degrees(geometries: Any, network: Network) -> Any:
    """Return an array of working geometries in longitude and latitude.

    Longitudes run on past 180 rather than jump. A drawing with no CRS is scaled into a small
    square at 0, 0, in the open sea, where no one can mistake it for a place.
    """
    geometries = np.asarray(geometries, dtype=object)
    if not network.has_geometry:
        return np.full(len(geometries), None)
    corners = network.bounds.reshape(2, 2)
    if network.crs is None:
        scale = _SCHEMATIC_DEGREES / (np.ptp(corners, axis=0).max() or 1)
        return shapely.transform(geometries, lambda points: (points - corners[0]) * scale)

    middle = moved_points(corners.mean(axis=0, keepdims=True), network.crs, WGS84)[0, 0]

    def unwrapped(points: Floats) -> Floats:
        degrees = moved_points(points, network.crs, WGS84)
        degrees[:, 0] -= 360 * np.round((degrees[:, 0] - middle) / 360)
        return degrees

    return shapely.transform(geometries, unwrapped)


def to_network_crs(frame: gpd.GeoDataFrame, network: Network) -> gpd.GeoDataFrame:
    """Return a layer in the network's working CRS; one that lies elsewhere is an error.

    On a schematic network, the layer's coordinates are taken as drawn.
    """
    name = source_name(frame)
    if not network.has_geometry:
        cause = f"it cannot be placed on {network.source}, which has no coordinates"
        raise InputError(name, cause, "Give the nodes' coordinates with --nodes.")
    roads = network.segments.geometry
    if network.crs is None:
        moved, margin = frame.set_crs(None, allow_override=True), 0.0
    else:
        require_crs(frame)
        moved, margin = frame.to_crs(network.crs), OVERLAP_MARGIN_METRES
    bounds = moved.bounds.to_numpy()
    moved = moved[~np.isinf(bounds).any(axis=1)]  # on the far side of the Earth
    if not np.isnan(bounds).all() and not _overlap(moved.total_bounds, network.bounds, margin):
        raise no_overlap(frame, roads, network.source)
    moved.attrs = dict(frame.attrs)
    return moved


def _overlap(first: Any, second: Any, margin: float) -> bool:
    return bool((first[:2] <= second[2:] + margin).all() & (second[:2] <= first[2:] + margin).all())
