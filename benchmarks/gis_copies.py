"""A research network as a GIS user without a traffic model would have it, made from public files.

It has no connectors and no trips. Each zone is a point, with its trip ends as residents. Road
classes, the place on Earth and the damage are made up.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from benchmarks.cases import CASES
from benchmarks.damage_lists import SEED

KINDS = ("band", "disc", "scatter")
_CRS, _MIDDLE = "EPSG:32632", (500_000, 5_600_000)
_FOOT, _MILE = 0.3048, 1609.344
_RESIDENTS_PER_TRIP_END = 5  # the trips are those of one hour in ten, and each has two ends


class _City(NamedTuple):
    nodes: str
    metres: float  # in a unit of the node table
    minutes: float  # in a unit of the links' times
    is_motorway: Callable[[pd.DataFrame], pd.Series]
    sites: int


CITIES = {
    "Anaheim": _City("anaheim_nodes.geojson", 1, 1, lambda links: links["speed"] > 4000, 40),
    "Chicago Sketch": _City(
        "ChicagoSketch_node.tntp", _FOOT, 1, lambda links: links["type"] == 2, 60
    ),
    "Berlin Center": _City(
        "berlin-center_node.tntp", _MILE, 0.06, lambda links: links["capacity"] >= 6000, 60
    ),
}
_COLUMNS = ["from_node", "to_node", "capacity", "length", "time", "alpha", "beta", "speed"]


def write_copy(name: str, folder: Path) -> None:
    """Write `links.csv`, `nodes.gpkg`, `zones.gpkg` and a `sites_<kind>0.csv` for each kind."""
    city, network = CITIES[name], CASES[name]["network"]
    text = network.read_text(encoding="utf-8")
    zones = int(re.findall(r"<NUMBER OF ZONES>\s*(\d+)", text)[0])
    rows = np.loadtxt(text.splitlines(), comments=("<", "~"), usecols=[*range(8), 9])
    links = pd.DataFrame(rows, columns=[*_COLUMNS, "type"]).astype(dict.fromkeys(_COLUMNS[:2], int))
    links = links[links[_COLUMNS[:2]].min(axis=1) > zones]
    is_large = links["capacity"] >= links["capacity"].median()
    links.assign(
        highway=np.select([city.is_motorway(links), is_large], ["motorway", "primary"], "tertiary"),
        free_flow_minutes=city.minutes * links["time"],
        capacity_per_hour=links["capacity"],
    ).drop(columns=["capacity", "length", "time", "speed", "type"]).to_csv(
        folder / "links.csv", index=False
    )
    xy = _node_places(network.with_name(city.nodes)) * city.metres
    xy += _MIDDLE - xy.median().to_numpy()
    points = gpd.GeoSeries.from_xy(xy["x"], xy["y"], crs=_CRS)
    used = np.unique(links[_COLUMNS[:2]])
    nodes = gpd.GeoDataFrame({"node_id": used}, geometry=points[used].to_numpy(), crs=_CRS)
    nodes.to_file(folder / "nodes.gpkg")
    residents = {"population": _RESIDENTS_PER_TRIP_END * _trip_ends(CASES[name]["demand"], zones)}
    centroids = points[np.arange(zones) + 1].to_numpy()
    gpd.GeoDataFrame(residents, geometry=centroids, crs=_CRS).to_file(folder / "zones.gpkg")
    for kind in KINDS:
        damage = _damage(links[_COLUMNS[:2]].drop_duplicates(), xy, kind, city.sites)
        damage.to_csv(folder / f"sites_{kind}0.csv", index=False)


def _node_places(path: Path) -> pd.DataFrame:
    if path.suffix == ".geojson":
        nodes = gpd.read_file(path).set_index("id")
        return pd.DataFrame(nodes.to_crs(nodes.estimate_utm_crs()).get_coordinates())
    rows = np.loadtxt(path, skiprows=1, usecols=range(3))
    return pd.DataFrame(rows[:, 1:], rows[:, 0].astype(int), ["x", "y"])


def _trip_ends(path: Path, zones: int) -> np.ndarray:
    ends = np.zeros(zones + 1)
    for block in path.read_text(encoding="utf-8").split("Origin")[1:]:
        origin = int(block.split()[0])
        for destination, trips in re.findall(r"(\d+)\s*:\s*([^;\s]+)", block):
            ends[origin] += float(trips)
            ends[int(destination)] += float(trips)
    return ends[1:]


def _damage(links: pd.DataFrame, xy: pd.DataFrame, kind: str, sites: int) -> pd.DataFrame:
    """Close the streets nearest to a random line or point, or random ones, in both directions."""
    links = links.assign(low=links.min(axis=1), high=links.max(axis=1))
    streets = links[["low", "high"]].drop_duplicates()
    middles = (xy.loc[streets["low"]].to_numpy() + xy.loc[streets["high"]].to_numpy()) / 2
    rng = np.random.default_rng([SEED, KINDS.index(kind)])
    offsets, angle = middles - rng.choice(middles), rng.uniform(0, np.pi)
    away = {
        "band": np.abs(offsets @ [np.cos(angle), np.sin(angle)]),
        "disc": np.hypot(*offsets.T),
        "scatter": rng.random(len(streets)),
    }[kind]
    hit = streets.iloc[rng.permutation(np.argsort(away)[:sites])]
    hit = hit.assign(site=[f"S{at + 1}" for at in range(sites)], days=rng.integers(2, 11, sites))
    return hit.merge(links).drop(columns=["low", "high"]).assign(capacity_left=0)
