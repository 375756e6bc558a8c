"""What `check` reports: the inputs as understood, and the first day after the disaster."""

import geopandas as gpd
import numpy as np
import pandas as pd

from rnrs_geo.common.findings import Findings
from rnrs_geo.common.text import counted, listing
from rnrs_geo.network.model import Network
from rnrs_geo.network.projection import in_input_crs
from rnrs_geo.pipeline.build_problem import PreparedCase, prepare_case
from rnrs_geo.pipeline.case import Case, lacks_evidence
from rnrs_geo.planning.jobs import NEVER
from rnrs_geo.results.connectivity import connected_days, residents_by_vertex, zone_days
from rnrs_geo.results.plan_warnings import warn_of_rules
from rnrs_geo.search.baselines import baseline_genome


def inspect_case(case: Case) -> Findings:
    """Return the case's findings, with how congested it is and who is cut off."""
    prepared = prepare_case(case)
    findings, problem = prepared.case.findings, prepared.problem
    if problem.names:
        baseline_genome(problem, "flow-first")
        warn_of_rules(prepared, findings)
        _note_first_day(prepared)
    elif lacks_evidence(case.settings, case.damage):
        findings.note("hazard", "No --hazard or --damage is given, and a plan will need one.")
    return findings


def _note_first_day(prepared: PreparedCase) -> None:
    case, traffic = prepared.case, prepared.problem.traffic
    findings, none_open = case.findings, prepared.problem.none_open
    first, trips = traffic.first_day(none_open, 1e-5), traffic.trips
    findings.note(
        "traffic",
        f"After the disaster, {first.cut_off:,.0f} trips a day ({first.cut_off / trips:.1%}) have "
        f"no route, and the network performs at "
        f"{traffic.before.total_time / first.total_time:.1%} of normal.",
    )
    connected_day = connected_days(prepared, np.full(len(none_open), NEVER))
    zones = case.demand.zones[zone_days(prepared, connected_day) > 1]
    nodes = connected_day[: len(case.network.nodes)] > 1
    text = f"Cut off from the main network: {counted(int(nodes.sum()), 'junction')}"
    if (residents := residents_by_vertex(prepared, connected_day)) is not None:
        text += f" and {residents[connected_day > 1].sum():,.0f} residents"
    if len(zones):
        text += f", with half or more of {counted(len(zones), 'zone')} ({listing(zones['zone'])})"
    findings.note("traffic", text + ".")
    findings.doubt("zone cut off", "Zone " + zones["zone"].astype(str), zones.geometry)


def doubt_layer(network: Network, findings: Findings) -> gpd.GeoDataFrame:
    """Return the doubtful places, in the CRS of the user's roads."""
    table = pd.DataFrame(findings.doubts, columns=["kind", "detail", "geometry"])
    layer = gpd.GeoDataFrame(table.astype({"kind": str, "detail": str}), geometry="geometry")
    return layer.set_geometry(in_input_crs(layer.geometry, network))


def as_points(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a point on each place, with its `x` and `y`, for formats that mix no shapes."""
    points = layer.representative_point()
    return layer.set_geometry(points).assign(x=points.x, y=points.y)
