"""Zones, the trips between them, and where people live."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import geopandas as gpd
import pandas as pd

from rnrs_geo.common.arrays import Floats
from rnrs_geo.demand.streets import Streets

Total = Literal["given", "residents", "streets", "congestion"]
"""What sets the number of trips: a trip table, the population, the length of the streets or,
where there are only main roads, a plausible congestion. An estimate never exceeds a plausible one.
"""


class Basis(NamedTuple):
    """What trips were estimated from, so that they can be estimated again in other ways."""

    streets: Streets
    homes: Floats  # by vertex: residents, or an estimate of them from the streets
    workplaces: Floats
    centroids: pd.DataFrame | None = None
    """`x`, `y`, `homes` and `workplaces` of points that are tied to a traffic model's network."""


@dataclass(frozen=True)
class Demand:
    """Daily travel on a network, in a canonical order."""

    places: pd.DataFrame
    """Each *vertex* as a place on the network: its nodes, then points along its streets."""

    zones: gpd.GeoDataFrame
    """Indexed 0..n-1: `zone` (label, text), `vertex` (the one that it is, or -1 when it loads
    through connectors), `residents` (NaN if unknown), `gateway` (stands for the world beyond the
    area's edge), `inner_hours` (the time of a trip inside it), and a point in the working CRS."""

    connectors: pd.DataFrame
    """`zone`, `vertex`, `hours`: ways in and out of a zone, which no route may pass through."""

    ends: pd.DataFrame | None
    """`zone`, `vertex`, its `island`, and the `share` of the zone's trips that start and end
    there. None for trips that were given between nodes, which have no other ends."""

    trips: pd.DataFrame
    """`origin`, `destination` (rows of `zones`) and `trips` (above 0), sorted. The two zones
    differ unless there are `ends`."""

    residents: Floats | None
    """Residents at each vertex, or None when no population was given."""

    basis: Basis | None = None
    estimated: bool = False
    """The trips were not given by the user."""

    total: Total = "given"

    second_connectors: pd.DataFrame | None = None
    """Where the zones' ways onto the roads are a guess: a second one, for every other pair."""

    counts: pd.DataFrame | None = None
    """Traffic counts to fit estimated trips to: `count` (a number for each), its `vehicles`,
    and each `link` whose flow is part of it, with that flow's `weight`."""
