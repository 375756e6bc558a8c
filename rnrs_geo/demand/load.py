"""Zones and trips from whatever the user has: an OD table, a population, or nothing."""

from dataclasses import replace

import numpy as np

from rnrs_geo.common.findings import Findings
from rnrs_geo.common.text import counted
from rnrs_geo.demand.counts import read_counts
from rnrs_geo.demand.estimate import estimate_demand
from rnrs_geo.demand.model import Demand
from rnrs_geo.demand.od_table import given_demand, named_nodes
from rnrs_geo.demand.point_inputs import NODE
from rnrs_geo.demand.population import place_population, read_zones
from rnrs_geo.demand.streets import Streets
from rnrs_geo.formats.matrices import read_matrix
from rnrs_geo.network.model import Network
from rnrs_geo.settings import Settings

_MOSTLY_CONNECTED = 0.75
_RESIDENTS_PER_KILOMETRE = (2, 20_000)  # from remote farmland to a dense city's main roads alone


def load_demand(network: Network, settings: Settings, findings: Findings) -> Demand:
    """Return the daily trips on the intact network."""
    features = None if settings.zones is None else read_zones(network, settings, findings)
    matrix = None if settings.demand is None else read_matrix(settings.demand, settings, findings)
    named = np.zeros(0, int) if matrix is None else named_nodes(network, matrix)
    if features is not None:
        named = np.union1d(named, features[NODE][features[NODE] >= 0])
    streets, layer = Streets.of(network, named), None
    if features is not None:
        layer = place_population(streets, features, settings, findings)
        streets = layer.streets
    if matrix is not None:
        demand = given_demand(streets, layer, matrix, settings, findings)
        if settings.counts is not None:
            findings.warn("demand", "--counts is not used, because --demand gives the trips.")
    else:
        _warn_of_pieces(streets, findings)
        demand = estimate_demand(streets, layer, settings, findings)
        demand = replace(demand, counts=read_counts(streets, settings, findings))
    if demand.ends is not None:
        findings.assume(
            "demand",
            "A trip is cut off while its own two streets have no route between them. People who "
            "have left a damaged street are taken to want to get back to it.",
        )
    if demand.second_connectors is not None:
        findings.assume(
            "demand",
            f"{network.source} is taken to be a traffic model's network, with no side streets. "
            "Each zone is tied to its nearest nodes off the motorways, and is cut off when all of "
            "them are. If you know those nodes, give --zones as a table with a column `node`.",
        )
    _report_residents(streets, demand, findings)
    return demand


def _warn_of_pieces(streets: Streets, findings: Findings) -> None:
    metres = streets.pieces.metres
    if (share := metres[streets.within(streets.main)].sum() / metres.sum()) < _MOSTLY_CONNECTED:
        findings.warn(
            "demand",
            f"The largest connected part of {streets.network.source} has only {share:.0%} of its "
            "length, and estimated trips stay within each part. Look at the islands that `check` "
            "writes.",
        )


def _report_residents(streets: Streets, demand: Demand, findings: Findings) -> None:
    residents = demand.residents
    if residents is None or not streets.chains.has_metres:
        return
    residents = residents[: streets.size]
    away = (residents > 0) & ~streets.main & streets.through
    if residents[away].sum() >= 1:
        islands = counted(len(np.unique(streets.island[away])), "island")
        findings.note(
            "demand",
            f"{residents[away].sum():,.0f} residents live on {islands} with no road to the main "
            "network. Only their trips within an island are modelled.",
        )
    kilometres = streets.chains.metres.sum() / 1000
    least, most = _RESIDENTS_PER_KILOMETRE
    if not least <= residents.sum() / kilometres <= most:
        findings.warn(
            "demand",
            f"{residents.sum():,.0f} residents on {kilometres:,.1f} km of road is not plausible. "
            "Check that --zones holds numbers of people, not densities or thousands, and that it "
            "covers the same area as the roads.",
        )
