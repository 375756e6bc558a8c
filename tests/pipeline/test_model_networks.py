"""Zones that are points on a traffic model's network, which has no side streets."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import rnrs_geo
from rnrs_geo.pipeline.case import load_case

CORNER, CRS, SIDE = np.array([400_000.0, 5_600_000.0]), "EPSG:32632", 12


def points(places, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(CORNER + places), crs=CRS)


def city(more_nodes=None, more_roads=()):
    """A grid of main roads 1 km apart, whose node `3_4` is 3 km east and 4 km north."""
    nodes = {f"{x}_{y}": (1000 * x, 1000 * y) for x in range(SIDE) for y in range(SIDE)}
    nodes |= more_nodes or {}
    roads = [
        (f"{x}_{y}", other, "primary")
        for x in range(SIDE)
        for y in range(SIDE)
        for other in (f"{x + 1}_{y}", f"{x}_{y + 1}")
        if other in nodes
    ]
    roads += more_roads
    links = pd.DataFrame(
        roads + [(b, a, kind) for a, b, kind in roads], columns=["from_node", "to_node", "highway"]
    )
    return {
        "network": links.assign(free_flow_minutes=1.0, capacity_per_hour=2000.0),
        "nodes": points(list(nodes.values()), node_id=list(nodes)),
    }


def zones(*places):
    return points(places, zone=list("abcdef")[: len(places)], population=1000)


def closed(*links):
    rows = [(a, b) for link in links for a, b in (link, link[::-1])]
    return pd.DataFrame(rows, columns=["from_node", "to_node"]).assign(site="S", days=4)


def around(x, y):
    return [(f"{x}_{y}", f"{x + a}_{y + b}") for a, b in ((1, 0), (-1, 0), (0, 1), (0, -1))]


def ties(options, places):
    """Return the first zone's nodes in each of the two ways to tie it, and the demand."""
    damage = closed(("0_0", "0_1"))
    case = load_case(rnrs_geo.Settings(**options, zones=zones(*places), damage=damage))
    demand, ids = case.demand, case.network.nodes["node_id"].to_numpy()
    tables = demand.connectors, demand.second_connectors
    return [set(ids[table["vertex"][table["zone"] == 0]]) for table in tables], demand


@pytest.mark.parametrize(
    ("place", "nodes"),
    [
        ((3100, 3000), {"3_3"}),
        ((3400, 3000), {"3_3", "4_3"}),  # 400 m and 600 m away
        ((3300, 3000), {"3_3"}),  # 300 m and 700 m away
        ((3500, 3500), {"3_3", "4_3", "3_4", "4_4"}),
    ],
)
def test_a_point_is_tied_to_the_nodes_that_are_about_as_near_as_the_nearest(place, nodes):
    assert ties(city(), [place, (8000, 8000)])[0] == [nodes, nodes]


def test_nobody_gets_on_the_roads_in_the_middle_of_a_motorway():
    more = {"in": (2500, 2500), "m": (3400, 3400), "out": (4500, 4500)}
    roads = [("2_2", "in", "primary"), ("in", "m", "motorway"), ("m", "out", "motorway")]
    options = city(more, [*roads, ("out", "5_5", "primary")])
    assert ties(options, [(3260, 3260), (8000, 8000)])[0] == [{"3_3"}, {"3_3"}]


def test_the_second_tie_passes_over_a_node_that_is_no_junction():
    options = city({"bend": (3400, 3400)}, [("3_3", "bend", "primary"), ("bend", "4_4", "primary")])
    assert ties(options, [(3350, 3350), (8000, 8000)])[0] == [{"bend"}, {"3_3", "4_3", "3_4"}]


def test_a_zone_at_the_end_of_a_road_from_outside_replaces_its_gateway():
    options = city({"far": (-3000, 5000)}, [("far", "0_5", "motorway")])
    found, demand = ties(options, [(-3200, 5000), (8000, 8000)])
    assert found == [{"far"}, {"far"}]
    assert not demand.zones["gateway"].any()
    assert ties(options, [(3000, 3000), (8000, 8000)])[1].zones["gateway"].sum() == 1


@pytest.mark.parametrize(
    ("links", "residents", "trips"), [(around(3, 3), 0, 0), (around(3, 3) + around(4, 3), 1000, 70)]
)
def test_a_zone_is_cut_off_only_when_all_its_nodes_are(links, residents, trips):
    demand = pd.DataFrame({"origin": list("abb"), "destination": list("bac"), "trips": [30, 40, 5]})
    found = rnrs_geo.plan(
        **city(),
        zones=zones((3500, 3000), (8000, 8000), (9000, 2000)),
        demand=demand,
        damage=closed(*links).drop_duplicates(),
    )
    assert found.daily["cut_off_residents"][:5].tolist() == [residents] * 4 + [0]
    assert found.daily["cut_off_trips"][:5].tolist() == pytest.approx([trips] * 4 + [0])
    assert found.schedule["residents_reconnected"].tolist() == [residents]
    assert "class_first" in found.summary["baselines"]
    assert any("traffic model's network" in text for text in found.summary["assumptions"])


def test_half_of_the_pairs_use_each_tie():
    options = city({"bend": (3400, 3400)}, [("3_3", "bend", "primary"), ("bend", "4_4", "primary")])
    demand = pd.DataFrame({"origin": "a", "destination": ["b", "c"], "trips": 10})
    found = rnrs_geo.plan(
        **options,
        zones=zones((3400, 3400), (8000, 8000), (9000, 2000)),
        demand=demand,
        damage=closed(("3_3", "bend"), ("bend", "4_4")),
    )
    assert found.daily["cut_off_trips"][0] == pytest.approx(10)
    assert found.daily["cut_off_residents"][0] == 500
