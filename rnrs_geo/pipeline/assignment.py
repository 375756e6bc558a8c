"""Load a case's demand onto its undamaged network."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from rnrs_geo.common.arrays import Floats, Ints
from rnrs_geo.common.errors import InputError
from rnrs_geo.common.findings import Findings
from rnrs_geo.common.text import counted
from rnrs_geo.demand.model import Demand
from rnrs_geo.network.model import Network
from rnrs_geo.network.splitting import SplitLinks, split_links
from rnrs_geo.pipeline.calibration import (
    MOST_DELAY,
    PLAUSIBLE_DELAY,
    CountFit,
    fit_counts,
    scale_for_delay,
)
from rnrs_geo.settings import Settings
from rnrs_geo.traffic.equilibrium import Equilibrium
from rnrs_geo.traffic.model import REFERENCE_GAP
from rnrs_geo.traffic.prepare import (
    HEAVY_DELAY,
    LinkArrays,
    congestion_share,
    distances,
    intact_equilibrium,
    prepare_roads,
)
from rnrs_geo.traffic.routes import AssignmentNetwork
from rnrs_geo.traffic.streets import ZonePairs

_LONG_TRIP_MINUTES = 45
_TRIPS_PER_RESIDENT = (0.02, 10)  # from one peak hour in a city with few cars, to far above any


@dataclass(frozen=True)
class PreDisasterTraffic:
    """The network and its traffic before the disaster."""

    split: SplitLinks  # the network's links, split where zones load between nodes
    links: LinkArrays  # those first, then the zones' connectors
    roads: AssignmentNetwork
    before: Equilibrium  # its total time includes the trips that use no link
    zone_nodes: Ints
    pairs: ZonePairs
    trips_dropped: float
    count_fit: CountFit | None = None

    def link_flows(self, flow: Floats) -> Floats:
        """Return the solver's flows for the network's own links: that of the busiest piece."""
        link = self.split.link
        count = int(link.max()) + 1
        busiest = flow[:count].copy()
        np.maximum.at(busiest, link[count:], flow[count : len(link)])
        return busiest

    @property
    def link_hours(self) -> Floats:
        """The time of each of the network's own links."""
        return np.bincount(self.split.link, self.before.time[: len(self.split.link)]).astype(float)


def model_intact(
    network: Network,
    demand: Demand,
    settings: Settings,
    findings: Findings,
    gap: float = REFERENCE_GAP,
) -> PreDisasterTraffic:
    """Load the demand onto the undamaged network."""
    split, links, (zone_nodes, second_nodes) = _link_arrays(network, demand, settings)
    origin, destination = demand.trips[["origin", "destination"]].to_numpy(dtype=np.int64).T
    given = demand.trips["trips"].to_numpy(dtype=float)
    share = _share_with_route(demand, origin, destination)
    is_second = (origin + destination) % 2 == 1
    start, end = (
        np.where(is_second, second_nodes[zones], zone_nodes[zones])
        for zones in (origin, destination)
    )
    roads, kept = prepare_roads(links, start, end, given * share)
    if not roads.trips @ distances(roads, roads.curves.free_flow_hours) > 1e-9 * given.sum():
        raise InputError(
            network.source,
            "no trip has a route that takes any time, even before the disaster",
            "Check that the zones match the network, and the roads' directions and times.",
        )
    if demand.ends is None:
        dropped = np.delete(given * (start != end), kept).sum()
    else:
        kept, dropped = np.r_[kept, np.setdiff1d(np.flatnonzero(share), kept)], given @ (1 - share)
    inner_hours = demand.zones["inner_hours"].to_numpy(dtype=float)[origin[kept]]
    pairs = ZonePairs(
        origin[kept], destination[kept], (given * share)[kept], share[kept], inner_hours
    )

    scale = _total_scale(roads, demand, findings)
    pairs, count_fit = pairs._replace(trips=pairs.trips * scale), None
    if demand.counts is not None:
        pairs, count_fit = fit_counts(roads, pairs, split, demand.counts)
    factor = settings.demand_factor or 1.0
    roads, before, pairs = _at_equilibrium(roads, pairs._replace(trips=pairs.trips * factor), gap)
    dropped = float(scale * factor * dropped)
    intact = PreDisasterTraffic(split, links, roads, before, zone_nodes, pairs, dropped, count_fit)
    _report_totals(intact, demand, findings)
    _report_counts(count_fit, findings)
    return intact


def with_more_trips(intact: PreDisasterTraffic, factor: float) -> PreDisasterTraffic:
    """Return the same network with all trips multiplied by `factor`."""
    more = with_trips(intact, intact.pairs.trips * factor, REFERENCE_GAP)
    return replace(more, trips_dropped=intact.trips_dropped * factor)


def with_trips(intact: PreDisasterTraffic, trips: Floats, gap: float) -> PreDisasterTraffic:
    """Return the same network with other trips between the same pairs."""
    roads, before, pairs = _at_equilibrium(intact.roads, intact.pairs._replace(trips=trips), gap)
    return replace(intact, roads=roads, before=before, pairs=pairs)


def _total_scale(roads: AssignmentNetwork, demand: Demand, findings: Findings) -> float:
    """Return the factor on estimated trips that keeps their congestion plausible."""
    if demand.total == "given":
        return 1.0
    if demand.total != "residents":
        return scale_for_delay(roads, PLAUSIBLE_DELAY, only_down=demand.total == "streets")
    scale = scale_for_delay(roads, MOST_DELAY, only_down=True)
    if scale < 1 and demand.counts is None:
        findings.warn(
            "demand",
            f"The residents' trips at --trip-rate would jam the roads, so only {scale:.0%} of them "
            "are modelled. Check the roads' capacities, or give a lower --trip-rate.",
        )
    return scale


def _at_equilibrium(
    roads: AssignmentNetwork, pairs: ZonePairs, gap: float
) -> tuple[AssignmentNetwork, Equilibrium, ZonePairs]:
    routed = len(roads.trips)
    roads = roads._replace(trips=pairs.trips[:routed].copy())
    before = intact_equilibrium(roads, gap)
    total_time = before.total_time + float(pairs.trips[routed:] @ pairs.hours[routed:])
    hours = np.concatenate([before.shortest, pairs.hours[routed:]])
    return roads, before._replace(total_time=total_time), pairs._replace(hours=hours)


def _share_with_route(demand: Demand, origin: Ints, destination: Ints) -> Floats:
    """Return the share of each pair's trips that have both ends on one island."""
    if demand.ends is None:
        return np.ones(len(origin))
    ends = demand.ends
    cells = ends["zone"].to_numpy(), pd.factorize(ends["island"])[0]
    shares = csr_array((ends["share"].to_numpy(), cells), (len(demand.zones), cells[1].max() + 1))
    share: Floats = shares[origin].multiply(shares[destination]).sum(axis=1)
    return np.where(share > 1 - 1e-9, 1.0, share)


def _link_arrays(
    network: Network, demand: Demand, settings: Settings
) -> tuple[SplitLinks, LinkArrays, tuple[Ints, Ints]]:
    """Return the solver's links, and each zone's node for its first and its second connectors."""
    zone_vertex, ties = np.array(demand.zones["vertex"], dtype=np.int64), demand.connectors
    zones, second = len(zone_vertex), np.arange(len(zone_vertex))
    if (more := demand.second_connectors) is not None:
        copied, copy = np.unique(more["zone"], return_inverse=True)
        second[copied] = zones + np.arange(len(copied))
        zone_vertex = np.pad(zone_vertex, (0, len(copied)), constant_values=-1)
        ties = pd.concat([ties, more.assign(zone=zones + copy)])
    zone, vertex = ties[["zone", "vertex"]].to_numpy(dtype=np.int64).T
    used = np.union1d(vertex, zone_vertex[zone_vertex >= 0])
    split = split_links(network, demand.places.iloc[used])
    added = np.ones(np.count_nonzero(used >= len(network.nodes)), bool)
    through = np.concatenate([np.array(network.nodes["through"], bool), added])
    node, zone_nodes = (split.nodes[np.searchsorted(used, own)] for own in (vertex, zone_vertex))
    centroids = np.flatnonzero(zone_vertex < 0)
    zone_nodes[centroids] = len(through) + np.arange(len(centroids))

    def column(name: str, on_connectors: float) -> Floats:
        on_pieces = network.links[name].to_numpy(dtype=float)[split.link]
        return np.append(on_pieces, np.full(2 * len(ties), on_connectors))

    hours = network.links["free_flow_hours"].to_numpy(dtype=float)[split.link]
    links = LinkArrays(
        np.r_[split.tail, zone_nodes[zone], node],
        np.r_[split.head, node, zone_nodes[zone]],
        np.r_[hours * (split.high - split.low), np.tile(ties["hours"].to_numpy(dtype=float), 2)],
        column("capacity_per_hour", np.inf) * (settings.capacity_hours or network.capacity_hours),
        column("alpha", 0.0),
        column("beta", 4.0),
        np.concatenate([through, np.zeros(len(centroids), bool)]),
    )
    return split, links, (zone_nodes[:zones], zone_nodes[second])


def _report_totals(intact: PreDisasterTraffic, demand: Demand, findings: Findings) -> None:
    roads, before = intact.roads, intact.before
    trips, delay = float(intact.pairs.trips.sum()), max(congestion_share(roads, before), 0.0)
    minutes = 60 * before.total_time / trips
    if demand.total in ("streets", "congestion") and intact.count_fit is None:
        rule = {
            "streets": "follows from the length of the streets, unless that would jam them",
            "congestion": "was chosen to give that congestion, since the roads are only main roads",
        }[demand.total]
        findings.assume(
            "demand",
            f"There are {trips:,.0f} estimated trips a day, and congestion adds {delay:.0%} to "
            f"their time. Their number {rule}.",
        )
    is_over = (before.flow > roads.curves.capacity) & (roads.curves.alpha_hours > 0)
    findings.note(
        "traffic",
        f"Before the disaster, {trips:,.0f} trips take {minutes:,.1f} minutes on average, "
        f"{delay:.0%} more than on empty roads. Links over capacity: "
        f"{np.count_nonzero(intact.link_flows(1.0 * is_over)):,}.",
    )
    if delay > HEAVY_DELAY:
        findings.warn(
            "traffic",
            f"Even before the disaster, trips take {1 + delay:,.1f} times as long as on empty "
            "roads. Check that --capacity-hours matches the period of the demand.",
        )
    elif demand.estimated and minutes > _LONG_TRIP_MINUTES:
        findings.warn(
            "traffic",
            f"The estimated trips take {minutes:,.0f} minutes on average, which is not plausible "
            "for daily trips. Check the roads' speeds and the unit of their times.",
        )
    residents = 0.0 if demand.residents is None else float(demand.residents.sum())
    least, most = _TRIPS_PER_RESIDENT
    if residents and not least <= trips / residents <= most:
        findings.warn(
            "demand",
            f"{trips:,.0f} trips a day for {residents:,.0f} residents is not plausible. Check "
            "that the population and the trips or counts cover the same area, and their units.",
        )
    if intact.trips_dropped >= (0.5 if demand.ends is not None else 1e-300):
        findings.warn(
            "demand",
            f"{intact.trips_dropped:,.0f} trips have no route even before the disaster, and are "
            "left out. Look for islands and one-way errors with `rnrs-geo check`.",
        )


def _report_counts(fit: CountFit | None, findings: Findings) -> None:
    if fit is None:
        return
    text = f"The estimated trips are fitted to {counted(fit.counts, 'traffic count')}. "
    if fit.error_after is None:
        findings.assume("demand", text + "That is too few to hold any out and test the fit.")
        return
    findings.assume(
        "demand",
        f"{text}In a test with {fit.held_out:,} of them held out, the modelled traffic was off by "
        f"{fit.error_after:.0%} of the counted traffic there, against {fit.error_before:.0%} "
        "with no fit.",
    )
