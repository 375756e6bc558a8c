"""Estimate zones and trips from a population, or from the streets alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from rnrs_geo.common.arrays import Floats, Ints
from rnrs_geo.common.errors import InputError
from rnrs_geo.common.findings import Findings
from rnrs_geo.common.graphs import nearest_source, totals
from rnrs_geo.common.text import counted
from rnrs_geo.demand import gravity
from rnrs_geo.demand.gateways import find_gateways
from rnrs_geo.demand.model import Basis, Demand, Total
from rnrs_geo.demand.pair_samples import fewer_pairs
from rnrs_geo.demand.population import ZONE_NAMES, Population, most_own_zones
from rnrs_geo.demand.streets import Streets
from rnrs_geo.demand.zoning import (
    Zoning,
    centroid_zones,
    clustered_zones,
    feature_zones,
    numbered,
    trip_ends,
    trip_table,
)
from rnrs_geo.formats.columns import find_column
from rnrs_geo.formats.values import labels, natural_key
from rnrs_geo.settings import Settings

RESIDENTS_PER_METRE = 0.2
"""Of built-up street, when no population is given: between a small town's and a city's."""

_OUTSIDE_SHARE_PER_LOAD = 1 / 6  # at the default --gateway-load, a twentieth of the local trips
_WORKPLACE_PULL = 0.5  # against the homes' 1: about a third of trips are to work or on business
_LONGEST_INNER_TRIP = 0.5  # in decay times; larger zones would hide most trips inside them
_MOST_REGIONAL_ZONES = 250


class _Sizes(NamedTuple):
    """Who lives and works in each zone."""

    zoning: Zoning
    homes: Floats
    workplaces: Floats


def estimate_demand(
    streets: Streets, layer: Population | None, settings: Settings, findings: Findings
) -> Demand:
    """Form zones and gateways, and fill the trips between them by a gravity model."""
    own_zones = layer is not None and _are_zones(streets, layer, settings)
    people = None if layer is None else _people(layer, findings)
    residents = None if people is None or not layer else layer.at_vertices(people, streets.size)
    basis = _basis(streets, layer, residents)
    decay = gravity.decay_hours(streets)
    if layer is not None and own_zones:
        features, names = _named_features(layer, settings)
        sizes = _own_zones(streets, layer, features, names)
        if sizes.zoning.second_connectors is not None:
            points = layer.features.geometry.iloc[features].centroid.get_coordinates()
            centroids = points.assign(homes=sizes.homes, workplaces=sizes.workplaces)
            basis = basis._replace(centroids=centroids)
    else:
        sizes = _formed_zones(streets, basis, settings.zone_count or streets.default_zone_count)
        if not settings.zone_count and (count := _regional_count(streets, sizes, decay)):
            sizes = _formed_zones(streets, basis, count)
    demand = _gravity_demand(streets, sizes, basis, decay, settings)
    if (demand.trips["origin"] == demand.trips["destination"]).all():
        source = streets.network.source if layer is None else layer.source
        cause = "trips cannot be estimated, because it gives fewer than two connected zones"
        raise InputError(source, cause, "Give the trips with --demand.")
    _report_basis(layer, settings, findings, has_people=people is not None)
    _report_zones(demand, settings, findings)
    if residents is not None:
        return replace(demand, residents=residents, total="residents")
    total: Total = "congestion" if streets.chains.lacks_streets else "streets"
    return replace(demand, zones=demand.zones.assign(residents=np.nan), total=total)


def estimate_again(
    basis: Basis, zone_count: int, decay_factor: float, settings: Settings
) -> Demand:
    """Return other trips for the same streets: from other homes, zones and lengths of trip."""
    streets, centroids = basis.streets, basis.centroids
    if centroids is None:
        sizes = _formed_zones(streets, basis, zone_count)
    else:
        zoning = centroid_zones(streets, centroids[["x", "y"]].to_numpy())
        sizes = _Sizes(zoning, *centroids[["homes", "workplaces"]].to_numpy(float).T)
    decay = decay_factor * gravity.decay_hours(streets)
    return _gravity_demand(streets, sizes, basis, decay, settings)


def _gravity_demand(
    streets: Streets, sizes: _Sizes, basis: Basis, decay: float, settings: Settings
) -> Demand:
    homes, zones = sizes.homes, len(sizes.homes)
    gateways = find_gateways(streets)
    if sizes.zoning.second_connectors is not None:
        # A traffic model's zone at the edge already stands for the world beyond it.
        is_zone = gateways["vertex"].isin(sizes.zoning.connectors["vertex"])
        gateways = gateways[~gateways["gateway"].isin(gateways["gateway"][is_zone])]
        gateways = gateways.assign(gateway=pd.factorize(gateways["gateway"], sort=True)[0])
    zoning = _with_gateways(streets, sizes.zoning, gateways[: None if settings.gateway_load else 0])
    outside = len(zoning.labels) - zones
    table = zoning.table(streets, np.pad(homes, (0, outside)), outside)
    hours = gravity.travel_hours(streets, zoning.centres)
    if zoning.ends is not None:
        centres = streets.inside(zoning.centres)
        island = streets.island[centres]
        hours[:zones, :zones][island[:zones, None] != island[:zones]] = np.inf
        hours[zones:, :zones][:, ~streets.main[centres[:zones]]] = np.inf
    np.fill_diagonal(hours, table["inner_hours"])
    attraction = homes / homes.sum() + _WORKPLACE_PULL * sizes.workplaces / (
        sizes.workplaces.sum() or 1
    )
    trips = gravity.local_trips(
        hours[:zones, :zones], homes * settings.trip_rate, attraction, decay
    )
    if outside:
        day = settings.gateway_load * (settings.capacity_hours or streets.network.capacity_hours)
        vehicles = gateways.groupby("gateway")[["entering", "leaving"]].sum().to_numpy() * day
        np.fill_diagonal(hours, 0)
        most = _OUTSIDE_SHARE_PER_LOAD * settings.gateway_load
        trips = gravity.with_gateways(trips, hours, vehicles, decay, most)
    inside = np.diag(np.diag(trips))
    trips = (fewer_pairs(trips - inside) + inside).round(4)
    origins, destinations = np.nonzero(trips)
    pairs = trip_table(zoning, origins, destinations, trips[origins, destinations])
    return Demand(
        streets.places,
        table,
        zoning.connectors,
        zoning.ends,
        pairs,
        None,
        basis,
        estimated=True,
        second_connectors=sizes.zoning.second_connectors,
    )


def _are_zones(streets: Streets, layer: Population, settings: Settings) -> bool:
    """Tell a zoning from a population grid, and from a few districts too coarse to use."""
    count = layer.cover["feature"].nunique()
    vertices = streets.inside(layer.cover["vertex"].to_numpy())
    islands = pd.Series(streets.island[vertices]).groupby(layer.cover["feature"])
    if islands.nunique().max() > 1:  # each island needs zones of its own
        return False
    if settings.zone_count is not None:
        return bool(count == settings.zone_count)
    is_spread = _has_areas(layer) or (len(layer.cover) > count and not streets.chains.is_model)
    fewest = streets.default_zone_count / 3 if is_spread else 0
    return bool(max(2, fewest) <= count <= most_own_zones(streets))


def _regional_count(streets: Streets, sizes: _Sizes, decay: float) -> int:
    """Return more zones if these are wide for the length of a trip, as in a region; else 0."""
    inner = np.average(sizes.zoning.inner_hours(streets), weights=sizes.homes)
    count = len(sizes.homes)
    ideal = count * (inner / (_LONGEST_INNER_TRIP * decay)) ** 2
    most = min(_MOST_REGIONAL_ZONES, int(np.sum(streets.degree > 2)) // 2)
    wanted = min(round(float(ideal)), most)
    return wanted if wanted > count else 0


def _has_areas(layer: Population) -> bool:
    return bool((shapely.get_dimensions(layer.features.geometry.to_numpy()) == 2).any())


def _people(layer: Population, findings: Findings) -> Floats | None:
    """Return the residents of each feature. Many points without a count are one person each."""
    if layer.residents is not None:
        if not layer.residents[layer.cover["feature"]].any():
            fix = "Choose the column of residents with --column population=NAME."
            raise InputError(layer.source, "nobody in it lives near the roads", fix)
        return layer.residents
    each_a_person = len(layer.features) > most_own_zones(layer.streets) and not _has_areas(layer)
    meaning = "each point counts as one resident" if each_a_person else "streets stand in for it"
    findings.assume(
        "demand",
        f"{layer.source} has no population column, so {meaning}. "
        "Name one with --column population=NAME.",
    )
    return np.ones(len(layer.features)) if each_a_person else None


def _own_zones(streets: Streets, layer: Population, features: Ints, names: list[str]) -> _Sizes:
    zone_of = np.full(len(layer.features), -1)
    zone_of[features] = np.arange(len(features))
    zoning = feature_zones(streets, layer, zone_of, names)
    if layer.residents is not None:
        homes = layer.residents[features]
    elif _has_areas(layer):
        metres = totals(layer.cover["feature"], streets.frontage[layer.cover["vertex"]])
        homes = RESIDENTS_PER_METRE * metres[features]
    else:
        homes = RESIDENTS_PER_METRE * (zoning.gather(streets, streets.frontage) + 1)
    return _Sizes(
        zoning, homes, homes * 0 if layer.workplaces is None else layer.workplaces[features]
    )


def _named_features(layer: Population, settings: Settings) -> tuple[Ints, list[str]]:
    """Return the features near roads in a canonical order, with their own ids if they have any."""
    nodes = layer.cover.groupby("feature")["vertex"].agg(["min", "max"])
    column = find_column(layer.features, "zone", ZONE_NAMES, settings)
    if column is not None:
        names = labels(layer.features[column]).iloc[nodes.index]
        if names.is_unique and (names != "").all():
            ordered = sorted(zip(names, nodes.index, strict=True), key=lambda n: natural_key(n[0]))
            return np.array([feature for _, feature in ordered]), [name for name, _ in ordered]
    for name, amounts in (("residents", layer.residents), ("jobs", layer.workplaces)):
        nodes[name] = 0 if amounts is None else amounts[nodes.index]
    features = nodes.sort_values(list(nodes.columns)).index.to_numpy()
    return features, numbered(len(features))


def _basis(streets: Streets, layer: Population | None, residents: Floats | None) -> Basis:
    homes, workplaces = RESIDENTS_PER_METRE * streets.frontage, 0 * streets.frontage
    if layer is None:
        return Basis(streets, homes * streets.settled, workplaces)
    if residents is None:
        residents = homes * (layer.at_vertices(np.ones(len(layer.features)), streets.size) > 0)
    if layer.workplaces is not None:
        workplaces = _on_streets(streets, layer.at_vertices(layer.workplaces, streets.size))
    residents = _on_streets(streets, residents)
    return Basis(streets, residents if residents.any() else homes, workplaces)


def _formed_zones(streets: Streets, basis: Basis, count: int) -> _Sizes:
    homes, workplaces = basis.homes, basis.workplaces
    # Homes make all the trips, and share their other ends with the workplaces.
    at_work = _WORKPLACE_PULL * workplaces / (workplaces.sum() or 1)
    weights = (2 + _WORKPLACE_PULL) * homes / homes.sum() + at_work
    zoning, cells = clustered_zones(streets, weights, count)
    return _Sizes(zoning, totals(cells, homes), totals(cells, workplaces))


def _on_streets(streets: Streets, amounts: Floats) -> Floats:
    """Move what a table puts on a centroid or a bridge to the nearest street."""
    if not amounts[~streets.suitable].any():
        return amounts
    suitable = np.flatnonzero(streets.suitable)
    nearest = nearest_source(streets.by_road, suitable)[1]
    reached = nearest >= 0
    return totals(suitable[nearest[reached]], amounts[reached], streets.size)


def _with_gateways(streets: Streets, zoning: Zoning, gateways: pd.DataFrame) -> Zoning:
    first = gateways.groupby("gateway")["vertex"].first().to_numpy()
    zones, vertices = gateways["gateway"].to_numpy() + len(zoning.labels), gateways["vertex"]
    ties = pd.DataFrame({"zone": zones, "vertex": vertices, "hours": 0.0})
    ends = zoning.ends
    if ends is not None and len(ties):
        ends = pd.concat(
            [ends, trip_ends(streets, zones, vertices.to_numpy(), np.ones(len(zones)))]
        )
    return Zoning(
        [*zoning.labels, *(f"Gateway {at + 1}" for at in range(len(first)))],
        np.r_[zoning.centres, first],
        pd.concat([zoning.connectors, ties]).sort_values(["zone", "vertex"], ignore_index=True),
        ends,
    )


def _report_basis(
    layer: Population | None, settings: Settings, findings: Findings, *, has_people: bool
) -> None:
    if layer is None or not has_people:
        basis = "the streets alone"
        better = (
            "The best way to improve this plan is to give the population with --zones: a census "
            "layer, or a WorldPop or GHSL grid."
        )
    else:
        jobs = "" if layer.workplaces is None else " and jobs"
        basis = (
            f"the residents{jobs} in {layer.source}, at {settings.trip_rate:g} a resident by car "
            "each day (--trip-rate)"
        )
        better = "Traffic counts (--counts) or a trip table (--demand) give firmer figures."
    findings.assume("demand", f"Trips are estimated by a gravity model from {basis}. {better}")


def _report_zones(demand: Demand, settings: Settings, findings: Findings) -> None:
    is_gateway, trips = demand.zones["gateway"].to_numpy(), demand.trips
    findings.note("demand", f"There are {counted(int(sum(~is_gateway)), 'zone')} (--zone-count).")
    if is_gateway.any():
        outside = is_gateway[trips["origin"]] | is_gateway[trips["destination"]]
        findings.assume(
            "demand",
            f"Main roads leave the area at {counted(int(is_gateway.sum()), 'gateway')}. Traffic "
            f"from outside is taken to be {np.average(outside, weights=trips['trips']):.0%} of all "
            f"trips, and at most {settings.gateway_load:.0%} of those roads' capacity "
            "(--gateway-load).",
        )
