"""Put the user's zones, with their residents and jobs, onto the streets."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy  # loads scipy.spatial on first use
import shapely

from rnrs_geo.common.arrays import Floats, Ints
from rnrs_geo.common.errors import InputError
from rnrs_geo.common.findings import Findings
from rnrs_geo.common.graphs import totals
from rnrs_geo.common.text import counted
from rnrs_geo.demand.attach import FAR_METRES, attach, spread
from rnrs_geo.demand.model_networks import TIES, nearby_nodes
from rnrs_geo.demand.point_inputs import NODE, place_layer, read_located
from rnrs_geo.demand.population_grid import read_population_grid
from rnrs_geo.demand.streets import Streets
from rnrs_geo.formats.columns import find_column
from rnrs_geo.formats.layers import single_parts
from rnrs_geo.formats.rasters import is_raster
from rnrs_geo.formats.sources import source_name
from rnrs_geo.formats.values import numbers, refuse_cells
from rnrs_geo.network.model import Network
from rnrs_geo.settings import Settings

ZONE_NAMES = ("zone", "zone_id", "zone_no", "taz", "taz_id", "zona", "geoid", "id", "code", "name")
POPULATION_NAMES = (
    *("population", "residents", "pop", "people", "persons", "inhabitants", "total_pop"),
    *("pop_total", "tot_pop", "total_population", "populacao", "população", "poblacion"),
    *("población", "einwohner", "habitants", "penduduk"),
)
JOB_NAMES = ("jobs", "employment", "employees", "emp", "total_emp", "tot_emp", "workplaces")
_ON_BORDER_METRES = 2.0
_MOST_OWN_ZONES = 50
_MOST_MODEL_ZONES = 1_000  # on a traffic model's network, the features are most likely its zones
_FEWEST_CELLS = 16  # fewer points may be evenly spaced by chance
_EVEN_SHARE, _EVEN_TOLERANCE = 0.7, 0.05  # of a grid's points, and of their spacing
_CELL_RADIUS = 0.75  # in spacings: a little beyond the corner of a square cell


@dataclass(frozen=True)
class Population:
    """The features of a zone layer, and the vertices that each of them covers."""

    streets: Streets
    """With a vertex wherever a feature is attached."""

    features: gpd.GeoDataFrame
    """As read, in the working CRS."""

    cover: pd.DataFrame
    """`feature` (position), `vertex`, the vertex's `share` of the feature, and the `TIES` of a
    traffic model's network that use it. A feature that is far from every road has no row."""

    residents: Floats | None
    workplaces: Floats | None

    @property
    def source(self) -> str:
        """What messages call the layer."""
        return source_name(self.features)

    def at_vertices(self, amounts: Floats, size: int) -> Floats:
        """Spread an amount for each feature over the vertices."""
        parts = amounts[self.cover["feature"]] * self.cover["share"].to_numpy()
        order = np.argsort(parts)  # so that the sums do not depend on the file's order
        vertices = self.streets.inside(self.cover["vertex"].to_numpy())
        return totals(vertices[order], parts[order], size).round(6)


def read_zones(network: Network, settings: Settings, findings: Findings) -> gpd.GeoDataFrame:
    """Read `--zones`. The cells of a population grid become points."""
    if is_raster(settings.zones):
        return place_layer(read_population_grid(network, settings), network, findings)
    expect = (*ZONE_NAMES, *POPULATION_NAMES, *JOB_NAMES)
    return read_located(settings.zones, network, settings, findings, expect)


def place_population(
    streets: Streets, features: gpd.GeoDataFrame, settings: Settings, findings: Findings
) -> Population:
    """Put the features of `--zones` on the streets, and report those that no road comes near."""
    dated = [name for name in features.columns if _is_dated_population(name)]
    population_names = (*POPULATION_NAMES, *(dated if len(dated) == 1 else ()))
    residents = _amounts(features, "population", population_names, settings, findings)
    workplaces = _amounts(features, "jobs", JOB_NAMES, settings, findings)
    people = residents if residents is None or workplaces is None else residents + workplaces
    if people is None and settings.demand is None and len(features) > most_own_zones(streets):
        people = np.ones(len(features))
    streets, cover = cover_vertices(streets, features, people)
    population = Population(streets, features, cover, residents, workplaces)
    report_far(population, findings)
    return population


def most_own_zones(streets: Streets) -> int:
    """Return the most features that are taken as zones; more are people or cells of a grid."""
    most = _MOST_MODEL_ZONES if streets.chains.is_model else _MOST_OWN_ZONES
    return max(most, 2 * streets.default_zone_count)


def cover_vertices(
    streets: Streets, features: gpd.GeoDataFrame, people: Floats | None
) -> tuple[Streets, pd.DataFrame]:
    """Return `Population.streets` and `cover`.

    Polygons and the cells of a grid cover the streets inside them. All else is attached to the
    nearest point on a road. `people` says how far a point may spread from there.
    """
    shapes, named = features.geometry.to_numpy(), features[NODE].to_numpy()
    at_node = np.flatnonzero(named >= 0)
    covers = [pd.DataFrame({"feature": at_node, "vertex": named[at_node], "share": 1.0})]
    if len(at_node) < len(features):
        spacing = features.attrs.get("cell_metres") or _grid_spacing(streets, shapes)
        inside = _in_cells(streets, shapes, spacing) if spacing else _in_polygons(streets, shapes)
        covers.append(_by_frontage(streets, *inside))
        rest = np.setdiff1d(np.arange(len(features)), covers[-1]["feature"])
        is_point = (shapely.get_dimensions(shapes) == 0) & (not spacing)
        sizes = np.where(is_point, np.inf if people is None else people, 0)
        if len(rest):
            streets, attached = _attached(streets, shapes[rest], sizes[rest])
            covers.append(attached.assign(feature=rest[attached["feature"]]))
    cover = pd.concat(covers).reindex(columns=["feature", "vertex", "share", *TIES])
    cover[list(TIES)] = cover[list(TIES)].eq(True)
    sums = {"share": "sum"} | dict.fromkeys(TIES, "any")
    return streets, cover.groupby(["feature", "vertex"], as_index=False).agg(sums)


def report_far(population: Population, findings: Findings) -> None:
    """Warn of features that are far from every road; it is an error if all are."""
    far = np.setdiff1d(np.arange(len(population.features)), population.cover["feature"])
    limit = f"{FAR_METRES / 1000:g} km"
    if len(far) == len(population.features):
        cause = f"it has no place within {limit} of a road"
        raise InputError(population.source, cause, "Check its rows and its CRS.")
    details, people = [f"in {population.source}"] * len(far), ""
    if population.residents is not None:
        far = far[population.residents[far] > 0]
        details = [f"{count:,.0f} residents" for count in population.residents[far]]
        people = f" with {population.residents[far].sum():,.0f} residents"
    if len(far):
        findings.warn(
            "demand",
            f"Left out {counted(len(far), 'place')}{people} in {population.source}, more than "
            f"{limit} from a road. Check that the roads cover the same area.",
        )
        shapes = population.features.geometry.to_numpy()[far]
        findings.doubt("far from roads", details, shapely.point_on_surface(shapes))


def _is_dated_population(name: object) -> bool:
    """Recognise POP2020 and population_10."""
    return str(name).casefold().rstrip("0123456789").rstrip("_ ") in POPULATION_NAMES


def _amounts(
    features: gpd.GeoDataFrame,
    role: str,
    names: tuple[str, ...],
    settings: Settings,
    findings: Findings,
) -> Floats | None:
    column = find_column(features, role, names, settings)
    if column is None:
        return None
    values = numbers(features, column)
    refuse_cells(features, column, values < 0, "is negative", "Leave it blank if it is unknown.")
    blank = f"; {counted(values.isna().sum(), 'blank')} taken as 0" if values.isna().any() else ""
    findings.note(
        "demand",
        f"Column {column} of {source_name(features)} is the {role}: {values.sum():,.0f}{blank}.",
    )
    return np.asarray(values.fillna(0))


def _grid_spacing(streets: Streets, shapes: Any) -> float:
    """Return the longer side of a cell if the points are a regular grid, and else 0."""
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    if len(shapes) < _FEWEST_CELLS or not is_point.all():
        return 0.0
    if not streets.chains.has_metres or streets.chains.is_model:
        return 0.0
    xy = shapely.get_coordinates(shapes)
    nearest, third = scipy.spatial.KDTree(xy).query(xy, k=[2, 4])[0].T
    usual = float(np.median(nearest))
    is_even = np.mean(np.abs(nearest - usual) < _EVEN_TOLERANCE * usual) >= _EVEN_SHARE
    # Houses along a road are evenly spaced too, but their third neighbour is twice as far.
    return float(np.median(third)) if is_even and np.median(third) < 1.9 * usual else 0.0


def _in_cells(streets: Streets, shapes: Any, spacing: float) -> tuple[Ints, Ints]:
    vertices = np.flatnonzero(streets.suitable)
    away, cell = scipy.spatial.KDTree(shapely.get_coordinates(shapes)).query(
        streets.xy[vertices], k=[1, 2, 3, 4]
    )
    inside = (away <= away[:, :1] + _ON_BORDER_METRES) & (away <= _CELL_RADIUS * spacing)
    return cell[inside], vertices[np.nonzero(inside)[0]]


def _in_polygons(streets: Streets, shapes: Any) -> tuple[Ints, Ints]:
    polygons = np.flatnonzero(shapely.get_dimensions(shapes) == 2)
    vertices = np.flatnonzero(streets.suitable) if len(polygons) else polygons
    # Zones are often drawn along streets, which then belong to both sides.
    margin = 0 if streets.network.crs is None else _ON_BORDER_METRES
    polygon, vertex = shapely.STRtree(streets.points[vertices]).query(
        shapes[polygons], predicate="dwithin", distance=margin
    )
    return polygons[polygon], vertices[vertex]


def _by_frontage(streets: Streets, feature: Ints, vertex: Ints) -> pd.DataFrame:
    """Share each feature among its vertices. A small island gets only what has no other street."""
    is_settled = streets.settled[vertex]
    kept = is_settled | (np.bincount(feature, is_settled)[feature] == 0)
    feature, vertex = feature[kept], vertex[kept]
    weight = streets.frontage[vertex]
    share = weight / np.bincount(feature, weight)[feature]
    return pd.DataFrame({"feature": feature, "vertex": vertex, "share": share})


def _attached(streets: Streets, shapes: Any, people: Floats) -> tuple[Streets, pd.DataFrame]:
    parts, owner = single_parts(shapes)
    share = 1 / np.bincount(owner)[owner]
    if streets.chains.is_model:
        cover = nearby_nodes(streets, shapely.centroid(parts), FAR_METRES)
        part = cover.pop("point").to_numpy()
    else:
        streets, vertices, _ = attach(streets, shapely.centroid(parts), FAR_METRES)
        near = np.flatnonzero(vertices >= 0)
        cover = spread(streets, vertices[near], (people[owner] * share)[near])
        part = near[cover.pop("point")]
    return streets, cover.assign(feature=owner[part], share=cover["share"] * share[part])
