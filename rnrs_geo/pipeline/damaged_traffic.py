"""Put a case's damage on its streets and on its traffic."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from rnrs_geo.common.arrays import Floats, Ints, RaggedArray
from rnrs_geo.damage.depths import water_delays
from rnrs_geo.damage.pieces import damaged_pieces
from rnrs_geo.network.splitting import SplitLinks, split_links
from rnrs_geo.pipeline.assignment import PreDisasterTraffic
from rnrs_geo.pipeline.case import Case
from rnrs_geo.planning.street_graph import StreetGraph
from rnrs_geo.traffic.model import SiteLinks, Traffic, make_behaviour
from rnrs_geo.traffic.routes import AssignmentNetwork
from rnrs_geo.traffic.streets import StreetTrips, no_street_trips


class CaseStreets(NamedTuple):
    """The street graph, and the vertices in it of a case's places."""

    graph: StreetGraph
    vertices: Ints  # by vertex of the demand; -1 where nobody lives and no trip ends
    depots: Ints
    facilities: Ints
    link_km: Floats  # NaN if unknown


def model_streets(case: Case) -> CaseStreets:
    """Split the network's links at every home, depot and facility."""
    network, demand = case.network, case.demand
    is_used = np.array(demand.places["node"] >= 0)
    if demand.ends is not None:
        is_used[demand.ends["vertex"]] = True
    if demand.residents is not None:
        is_used |= demand.residents > 0
    others = [demand.places[:0] if own is None else own for own in (case.depots, case.facilities)]
    split = split_links(network, pd.concat([demand.places[is_used], *others]))
    homes, depots, facilities = np.split(split.nodes, np.cumsum([is_used.sum(), len(others[0])]))
    vertices = np.full(len(is_used), -1)
    vertices[is_used] = homes
    through = np.ones(int(split.nodes.max()) + 1, bool)
    through[: len(network.nodes)] = network.nodes["through"]
    hours = network.links["free_flow_hours"].to_numpy()[split.link] * (split.high - split.low)
    graph = StreetGraph(split.tail, split.head, hours, through, _site_links(case, split))
    metres = np.array(network.segments["length_m"], float)[network.links["segment"]][split.link]
    return CaseStreets(
        graph, vertices, depots, facilities, metres * (split.high - split.low) / 1000
    )


def model_traffic(case: Case, intact: PreDisasterTraffic, streets: CaseStreets) -> Traffic:
    """Add the damage and the travellers' behaviour."""
    settings = case.settings
    behaviour = make_behaviour(
        settings.sensitivity, settings.evolution_rate, settings.memory, settings.recency
    )
    damage, trips = _site_links(case, intact.split), _street_trips(case, intact, streets)
    roads = _with_water(case, intact)
    return Traffic(roads, intact.before, damage, behaviour, settings.stranded_penalty, trips)


def _with_water(case: Case, intact: PreDisasterTraffic) -> AssignmentNetwork:
    """Slow down the links that are under passable water. Version 1 only narrowed them."""
    hours = np.zeros_like(intact.roads.curves.water_hours)
    if case.settings.format_version > 1:
        hours[: len(intact.split.link)] = water_delays(case.network, case.damage, intact.split)
    if hours.any():
        case.findings.assume(
            "traffic",
            "Until its repair, a road under shallow water is driven at the safe speed for its "
            "depth (Pregnolato et al. 2017): 41 km/h at 0.1 m and 12 km/h at 0.2 m.",
        )
    return intact.roads._replace(curves=intact.roads.curves._replace(water_hours=hours))


def _site_links(case: Case, split: SplitLinks) -> SiteLinks:
    entries = damaged_pieces(case.network, case.damage, split)
    return SiteLinks(
        np.array(entries["site"], dtype=np.int64),
        np.array(entries["link"], dtype=np.int64),
        np.array(entries["capacity_left"], dtype=float),
        len(case.damage.sites),
    )


def _street_trips(case: Case, intact: PreDisasterTraffic, streets: CaseStreets) -> StreetTrips:
    ends = case.demand.ends
    if ends is None:
        return no_street_trips()
    parts, part = streets.graph.parts
    cells = ends["zone"].to_numpy(), part[streets.vertices[ends["vertex"]]]
    shape = len(case.demand.zones), len(parts.has_street)
    shares = csr_array((ends["share"].to_numpy(), cells), shape)
    zone_parts = RaggedArray(shares.indptr.astype(np.int64), shares.indices.astype(np.int64))
    mean_hours = intact.before.total_time / float(intact.pairs.trips.sum())
    penalty_hours = case.settings.stranded_penalty * mean_hours
    return StreetTrips(parts, zone_parts, shares.data, intact.pairs, penalty_hours)
