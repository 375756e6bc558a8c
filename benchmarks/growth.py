"""How time and memory grow with ten times the input."""

from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pandas as pd
import shapely

from benchmarks.cases import CASES, Options, present
from benchmarks.measure import CORES, Row, print_table, running, scratch

_CITY_KM = 12
_MAIN_ROADS = 8  # each way
_ZONES = 100
_COPIES, _JOINS = 10, 6
_EXTRACT_COPIES = 100
_ID_STEP = 10**11  # above every id of OpenStreetMap


def planning() -> None:
    """Plan a made-up city, then with ten times the sites, and with ten times the links."""

    def rows() -> Iterator[Row]:
        for streets, sites, crews in ((24, 30, 3), (24, 300, 30), (75, 30, 3)):
            with scratch() as folder:
                options = _grid_city(folder, streets, sites) | {"crews": crews, "jobs": CORES}
                with running("plan", options) as run:
                    size = f"{4 * streets * (streets - 1):,}", sites, crews, f"{-run.gain:+.0%}"
                    yield [*size, f"{run.seconds:.0f}", f"{run.gigabytes:.1f}"]

    header = ["Links", "Sites", "Crews", "Loss against flow-first", "Seconds", "GB"]
    print_table("Planning a larger city", header, rows())


def largest() -> None:
    """Plan a city of 2,000 zones, and a region of about a million links."""

    def rows() -> Iterator[Row]:
        for label, write in LARGEST.items():
            with scratch() as folder:
                if options := write(folder):
                    with running("plan", options | {"jobs": CORES}) as run:
                        sizes = f"{run.summary['sites_total']:,}", options["crews"]
                        figures = f"{run.gain:.0%}", f"{run.seconds:.0f}", f"{run.gigabytes:.1f}"
                        yield [label, *sizes, *figures]

    print_table("The largest plans", ["Case", "Sites", "Crews", "Gain", "Seconds", "GB"], rows())


def _many_zones(folder: Path) -> Options:
    return _grid_city(folder, streets=112, sites=100, zone_count=2_000) | {"crews": 10}


def _street_region(folder: Path) -> Options:
    if not present("Jakarta"):
        return {}
    return _copies(CASES["Jakarta"], folder, flooded=3) | {"crews": 100}


LARGEST = {
    "A grid of 49,728 links, with trips between all of 2,000 zones": _many_zones,
    "Ten copies of Jakarta, three of them flooded": _street_region,
}


def reading() -> None:
    """Read, node and overlay Jakarta, and a city made of ten copies of it."""

    def rows() -> Iterator[Row]:
        for name in present("Jakarta"):
            files = {option: CASES[name][option] for option in ("network", "hazard")}
            with scratch() as folder:
                for label, options in ((name, files), ("Ten copies", _copies(files, folder))):
                    with running("damage", options, "sites.gpkg") as run:
                        counts = (
                            len(gpd.read_file(f, layer=0)) for f in (options["network"], run.output)
                        )
                        sizes = [f"{count:,}" for count in counts]
                    yield [label, *sizes, f"{run.seconds:.1f}", f"{run.gigabytes:.1f}"]

    print_table("Reading", ["Roads", "Lines", "Sites", "Seconds", "GB"], rows())


def large_extract() -> None:
    """Find Porto Alegre's sites in its own extract, and in one that holds many more cities."""

    def rows() -> Iterator[Row]:
        for name in present("Porto Alegre"):
            with scratch() as folder:
                city, country = CASES[name]["network"], folder / "country.osm.pbf"
                _write_copies_apart(city, country)
                for path in (city, country):
                    files = {"network": path, "hazard": CASES[name]["hazard"]}
                    with running("damage", files, "sites.gpkg") as run:
                        sites = len(gpd.read_file(run.output, layer=0))
                    megabytes = f"{path.stat().st_size / 1e6:.0f}"
                    yield megabytes, sites, f"{run.seconds:.1f}", f"{run.gigabytes:.1f}"

    print_table("A large extract", ["File, MB", "Sites", "Seconds", "GB"], rows())


def _write_copies_apart(city: Path, path: Path) -> None:
    """Write an extract many times, each copy one degree east of the one before."""
    nodes = [(n.id, n.lon, n.lat) for n in osmium.FileProcessor(city, osmium.osm.NODE)]
    ways = [
        (way.id, [node.ref for node in way.nodes], dict(way.tags))
        for way in osmium.FileProcessor(city, osmium.osm.WAY)
    ]
    with osmium.SimpleWriter(path) as writer:
        for copy in range(_EXTRACT_COPIES):
            for node, lon, lat in nodes:
                place = lon + copy, lat
                writer.add_node(osmium.osm.mutable.Node(id=node + copy * _ID_STEP, location=place))
        for step in range(0, _EXTRACT_COPIES * _ID_STEP, _ID_STEP):
            for way, refs, tags in ways:
                own = [node + step for node in refs]
                writer.add_way(osmium.osm.mutable.Way(id=way + step, nodes=own, tags=tags))


def _grid_city(folder: Path, streets: int, sites: int, zone_count: int = _ZONES) -> Options:
    """Write a city whose area, main roads and trips are the same for any number of streets."""
    rng = np.random.default_rng(0)
    zone_xy = rng.random((zone_count, 2))
    node = np.arange(streets**2).reshape(streets, streets) + 1
    zones = node[tuple((zone_xy * streets).astype(int).T)]
    if zone_count > _ZONES:  # so many would often fall on one node
        zones = rng.choice(node.ravel(), zone_count, replace=False)
        zone_xy = np.column_stack(np.divmod(zones - 1, streets)) / streets
    apart = np.linalg.norm(zone_xy[:, None] - zone_xy, axis=2).ravel()
    pairs = {"origin": zones.repeat(zone_count), "destination": np.tile(zones, zone_count)}
    trips = 150 * (_ZONES / zone_count) ** 2 * np.exp(-3 * apart)
    pd.DataFrame(pairs | {"trips": trips}).to_csv(folder / "trips.csv", index=False)

    is_main = np.isin(range(streets), np.linspace(0, streets - 1, _MAIN_ROADS).round())
    is_main = np.tile(is_main.repeat(streets - 1), 2)
    minutes = 60 * _CITY_KM / streets / np.where(is_main, 50, 25)
    roads = pd.DataFrame(
        {
            "from_node": np.concatenate([node[:, :-1].ravel(), node.T[:, :-1].ravel()]),
            "to_node": np.concatenate([node[:, 1:].ravel(), node.T[:, 1:].ravel()]),
            "free_flow_minutes": minutes * rng.uniform(0.8, 1.2, len(minutes)),
            "capacity": np.where(is_main, 1800, 500),
        }
    )
    chance = np.where(is_main, 10, 1)
    hit = rng.choice(len(roads), sites, replace=False, p=chance / chance.sum())
    damage = roads.loc[hit, ["from_node", "to_node"]].assign(
        site=[f"S{n}" for n in range(sites)], days=rng.integers(2, 11, sites)
    )
    for name, table in (("links.csv", roads), ("damage.csv", damage)):
        back = table.rename(columns={"from_node": "to_node", "to_node": "from_node"})
        pd.concat([table, back]).to_csv(folder / name, index=False)
    files = {"network": "links.csv", "demand": "trips.csv", "damage": "damage.csv"}
    return {option: folder / name for option, name in files.items()}


def _copies(files: Options, folder: Path, flooded: int = _COPIES) -> Options:
    """Write the city several times in a row, with main roads from each copy to the next."""
    roads, flood = (gpd.read_file(files[option]) for option in ("network", "hazard"))
    width = 1.01 * (roads.total_bounds[2] - roads.total_bounds[0])
    main = roads[roads["TYPE"].isin(["primary", "secondary"]) & (roads["ONEWAY"] != "yes")]
    points = main.get_coordinates().sort_values("x")
    joins = [
        shapely.LineString([band.iloc[-1], band.iloc[0] + np.array([width, 0])])
        for _, band in points.groupby(pd.qcut(points["y"], _JOINS), observed=True)
    ]
    roads = pd.concat([roads, main.iloc[:_JOINS].set_geometry(joins, crs=roads.crs)])
    options = {"network": folder / "roads.shp", "hazard": folder / "flood.shp"}
    for layer, count, path in zip(
        (roads, flood), (_COPIES, flooded), options.values(), strict=True
    ):
        row = [layer.set_geometry(layer.translate(n * width).array) for n in range(count)]
        pd.concat(row).to_file(path)
    # A buffer that takes in every road, so that none is spared the work.
    return options | {"buffer_km": 500}
