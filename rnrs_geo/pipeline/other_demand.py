"""Test a plan on estimates of the traffic that the search did not see."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # loads scipy.spatial on first use

from rnrs_geo.common.arrays import Floats
from rnrs_geo.common.errors import InputError
from rnrs_geo.common.findings import Findings
from rnrs_geo.common.graphs import totals
from rnrs_geo.demand.estimate import estimate_again
from rnrs_geo.demand.model import Basis
from rnrs_geo.pipeline.assignment import model_intact, with_trips
from rnrs_geo.pipeline.build_problem import PreparedCase
from rnrs_geo.pipeline.damaged_traffic import model_streets, model_traffic
from rnrs_geo.planning.jobs import Schedule
from rnrs_geo.search.budget import SearchBudget
from rnrs_geo.traffic.model import Traffic


class Variant(NamedTuple):
    """Factors on the estimate's assumptions."""

    zones: float
    trip_length: float
    traffic: float
    outside: float


VARIANTS = (
    Variant(0.4, 0.6, 1.0, 0),
    Variant(0.5, 1.8, 1.0, 3),
    Variant(0.6, 1.0, 0.6, 1),
    Variant(0.45, 0.8, 1.4, 2),
    Variant(0.55, 1.3, 1.2, 0),
)
"""Each also moves the homes at random. Fewer zones give other loading points, and save time.
The centroids of a traffic model's network all stay, and are moved.

One more test keeps the estimate's zones.
"""

_TESTS = len(VARIANTS) + 1
_SPREAD_WITH_POPULATION, _SPREAD_WITHOUT = 0.4, 0.9  # standard deviations of the log of the homes
_SPREAD_BY_PLACE = 0.7  # the same, drawn for each place alone
_ROUNDS_FOR_CENTROIDS = 2  # of the tests, as the gain then depends much on a few ties
_CENTROID_SHIFT = 0.25  # standard deviation, as a share of the distance to the next centroid
_WAVES, _WAVES_ACROSS = 12, 3  # of the random field, and its typical crests across the area
_FEWEST_ZONES, _MOST_ZONES = 12, 250
_MOST_DAYS, _FEWEST_DAYS, _SIZE_OF_MOST_DAYS = 40, 10, 5e6  # solved for each plan
_EARLY_DAYS = 7  # days are sampled geometrically from this long before the disaster
_GAP, _GAP_PER_LOSS = 1e-4, 3e-3
_LEAST_LOSS = 1e-6


@dataclass
class OtherDemand:
    """The other estimates of a case's traffic, each made once, with the baseline's loss on it."""

    prepared: PreparedCase
    effort: SearchBudget
    _made: dict[tuple[int, bytes], tuple[Traffic, float] | None] = field(default_factory=dict)

    def steps(self, baseline: Schedule) -> list[Callable[[], object]]:
        """Return the work that needs no plan, for cores that the search leaves idle."""
        return [partial(self._estimate, baseline, number) for number in self._numbers]

    def gain_range(self, plan: Schedule, baseline: Schedule) -> list[float] | None:
        """Return the least and greatest share of `baseline`'s loss that `plan` saves.

        None if the trips are the user's own, or if no estimate has any loss. Raises OutOfTimeError
        at the time limit.
        """
        if self._numbers and np.array_equal(plan.open_day, baseline.open_day):
            return [0.0, 0.0]

        def gain(number: int) -> float | None:
            traffic, loss = self._estimate(baseline, number) or (None, 0.0)
            if traffic is None or loss <= _LEAST_LOSS:
                return None
            return 1 - self._loss(traffic, plan, baseline) / loss

        gains = [found for found in self.effort.map(gain, self._numbers) if found is not None]
        return [round(min(gains), 3), round(max(gains), 3)] if gains else None

    @property
    def _numbers(self) -> range:
        basis = self.prepared.case.demand.basis
        if basis is None or not self.prepared.problem.names:
            return range(0)
        return range(_TESTS * (1 if basis.centroids is None else _ROUNDS_FOR_CENTROIDS))

    def _estimate(self, baseline: Schedule, number: int) -> tuple[Traffic, float] | None:
        key, basis = (number, baseline.open_day.tobytes()), self.prepared.case.demand.basis
        if key not in self._made:
            self.effort.check_overdue()
            try:
                traffic = (
                    _other_traffic(self.prepared, basis, number)
                    if basis is not None and number % _TESTS < len(VARIANTS)
                    else _other_trips(self.prepared, number)
                )
                self._made[key] = traffic, self._loss(traffic, baseline, baseline)
            except InputError:  # too few zones are left for any trip
                self._made[key] = None
        return self._made[key]

    def _loss(self, traffic: Traffic, schedule: Schedule, baseline: Schedule) -> float:
        """Return 1 - R_p from the equilibrium in the middle of each of some periods."""
        problem, news = self.prepared.problem, self.prepared.case.news
        reported = np.array([news.reported.get(name, 1) for name in problem.names])
        horizon, normal = problem.jobs.horizon, traffic.before.total_time
        count = np.clip(_MOST_DAYS * _SIZE_OF_MOST_DAYS / traffic.size, _FEWEST_DAYS, _MOST_DAYS)
        end = baseline.makespan + 1
        spaced = np.geomspace(1 + _EARLY_DAYS, end + _EARLY_DAYS, int(count)) - _EARLY_DAYS
        starts = np.r_[spaced.round().astype(int), max(end, schedule.makespan + 1), horizon + 1]
        starts = np.unique(np.minimum(starts, horizon + 1))
        routes, lost, gap = traffic.before.routes, 0.0, _GAP
        for day, days in zip((starts[:-1] + starts[1:] - 1) // 2, np.diff(starts), strict=True):
            self.effort.check_overdue()
            # Damage counts from the day on which it is reported.
            opened = (schedule.open_day <= day) | (reported > day)
            if not opened.all():
                found = traffic.equilibrium(opened, routes, gap)
                routes, loss = found.routes, 1 - normal / found.total_time
                lost, gap = lost + days * loss, max(_GAP, _GAP_PER_LOSS * loss)
        return float(lost / horizon)


def _other_trips(prepared: PreparedCase, number: int) -> Traffic:
    """Keep the zones, and change each zone's trips and each pair's at random."""
    case, pairs, rng = prepared.case, prepared.intact.pairs, np.random.default_rng(number)
    by_zone = _SPREAD_WITH_POPULATION * rng.standard_normal((2, len(case.demand.zones)))
    noise = by_zone[0, pairs.origin] + by_zone[1, pairs.destination]
    trips = pairs.trips * np.exp(noise + _SPREAD_BY_PLACE * rng.standard_normal(len(noise)))
    intact = with_trips(prepared.intact, trips * pairs.trips.sum() / trips.sum(), _GAP / 10)
    return model_traffic(case, intact, prepared.streets)


def _other_traffic(prepared: PreparedCase, basis: Basis, number: int) -> Traffic:
    case, variant = prepared.case, VARIANTS[number % _TESTS]
    demand, settings = case.demand, case.settings
    spread = _SPREAD_WITHOUT if demand.residents is None else _SPREAD_WITH_POPULATION
    rng = np.random.default_rng(number)
    if basis.centroids is None:
        noise = spread * _random_field(basis.streets.xy, rng)
        noise += _SPREAD_BY_PLACE * rng.standard_normal(len(noise))
        basis = basis._replace(homes=_moved(basis, basis.homes * np.exp(noise), rng))
    else:
        basis = basis._replace(centroids=_other_centroids(basis.centroids, spread, rng))
    settings = replace(settings, gateway_load=min(variant.outside * settings.gateway_load, 1))
    own_zones = int((~demand.zones["gateway"]).sum())
    zones = max(round(variant.zones * min(own_zones, _MOST_ZONES)), min(own_zones, _FEWEST_ZONES))
    other = estimate_again(basis, zones, variant.trip_length, settings)
    if other.second_connectors is not None:  # a real zone is tied in one way, not in both
        ties = other.connectors
        if number % 2:
            is_gateway = other.zones["gateway"].to_numpy()[ties["zone"]]
            ties = pd.concat([other.second_connectors, ties[is_gateway]], ignore_index=True)
        other = replace(other, connectors=ties, second_connectors=None)
    # The roads stay about as busy as in the estimate, since longer trips load them more.
    trips = other.trips.assign(trips=other.trips["trips"] * prepared.problem.traffic.trips)
    factor = variant.traffic / np.sqrt(variant.trip_length) / (settings.demand_factor or 1)
    trips["trips"] *= factor / other.trips["trips"].sum()
    case = replace(case, demand=replace(other, trips=trips), depots=None, facilities=None)
    intact = model_intact(case.network, case.demand, settings, Findings(), _GAP / 10)
    return model_traffic(case, intact, model_streets(case))


def _moved(basis: Basis, homes: Floats, rng: np.random.Generator) -> Floats:
    """Move each place's homes one piece along a street, as their way onto the roads is a guess."""
    streets = basis.streets
    pieces = np.flatnonzero(streets.within(streets.suitable) & ~streets.is_crossing)
    tails, heads = (end[pieces] for end in streets.ends)
    order = rng.permutation(2 * len(pieces))
    starts, first = np.unique(np.r_[tails, heads][order], return_index=True)
    target = np.arange(len(homes))
    target[starts] = np.r_[heads, tails][order[first]]
    return totals(target, homes, len(homes))


def _other_centroids(
    centroids: pd.DataFrame, spread: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Move each point within its zone, so that it may be tied to other nodes."""
    xy = centroids[["x", "y"]].to_numpy()
    spacing = scipy.spatial.KDTree(xy).query(xy, k=[2])[0]
    x, y = (xy + _CENTROID_SHIFT * spacing * rng.standard_normal(xy.shape)).T
    noise = _random_field(xy, rng) + rng.standard_normal(len(xy))
    homes = centroids["homes"] * np.exp(spread * noise)
    return centroids.assign(x=x, y=y, homes=homes)


def _random_field(xy: Floats, rng: np.random.Generator) -> Floats:
    """Return a standard normal value for each place, alike for places that are near."""
    if np.isnan(xy).any():
        return rng.standard_normal(len(xy))
    across = (xy - xy.min(axis=0)) / max(float(np.ptp(xy, axis=0).max()), 1e-9)
    waves = 2 * np.pi * _WAVES_ACROSS * rng.standard_normal((2, _WAVES))
    heights = np.cos(across @ waves + rng.uniform(0, 2 * np.pi, _WAVES))
    return np.asarray(heights.sum(axis=1) * np.sqrt(2 / _WAVES)).round(3)
