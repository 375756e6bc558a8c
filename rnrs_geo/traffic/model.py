"""Traffic on a damaged network: at rest for a set of open sites, or day by day for a plan."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rnrs_geo.common.arrays import Flags, Floats, Ints
from rnrs_geo.traffic import day_to_day
from rnrs_geo.traffic.day_to_day import Behaviour, DayState, Precision, Reopenings
from rnrs_geo.traffic.equilibrium import Equilibrium, equilibrate
from rnrs_geo.traffic.routes import AssignmentNetwork, Routes, with_totals
from rnrs_geo.traffic.streets import StreetTrips, no_street_trips, serve

REFERENCE_GAP = 1e-9
"""Relative gap of the pre-disaster equilibrium, against which every loss is measured."""

# At these ratios the loss is within a few tenths of a percent of its limit (docs/benchmarks.md).
_GAP_PER_LOSS = 1e-3
_GAP_PER_DAILY_LOSS = 3e-3
_TIGHTEST_GAP = 1e-10
_WORK_BETWEEN_REPORTS = 2e7


@dataclass(frozen=True)
class SiteLinks:
    """Which links each site closes or narrows: one entry for each site and link."""

    site: Ints
    link: Ints
    capacity_left: Floats
    sites: int


@dataclass(frozen=True)
class Trajectory:
    """Daily totals for days 1..horizon, in hours and trips."""

    total_time: Floats
    performance: Floats
    stranded: Floats
    cut_off: Floats
    flows: list[Floats]  # if asked for, by day until traffic has settled for good
    work: int


def make_behaviour(
    sensitivity: float, evolution_rate: float, memory: int, recency: float
) -> Behaviour:
    """Return the behaviour for the paper's lambda, nu, m and mu."""
    weights = (1.0 - recency) ** np.arange(memory)
    return Behaviour(
        sensitivity / (1 - sensitivity), float(evolution_rate), weights / weights.sum()
    )


def _gap_for(loss: float) -> float:
    # A power of two, so that similar plans share their first day.
    return float(2 ** np.floor(np.log2(max(_GAP_PER_LOSS * loss, _TIGHTEST_GAP))))


@dataclass(frozen=True)
class Traffic:
    """A network before the disaster, its damage, and how travellers respond."""

    roads: AssignmentNetwork
    before: Equilibrium
    damage: SiteLinks
    behaviour: Behaviour
    stranded_penalty: float
    streets: StreetTrips = field(default_factory=no_street_trips)
    _first_days: dict[tuple[bytes, float], Equilibrium] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @property
    def has_streets(self) -> bool:
        """Whether trips run from door to door, and not between nodes."""
        return len(self.streets.pairs.trips) > 0

    @cached_property
    def trips(self) -> float:
        """The number of trips a day."""
        return float((self.streets.pairs if self.has_streets else self.roads).trips.sum())

    @cached_property
    def mean_trip_hours(self) -> float:
        """The mean time of a trip before the disaster."""
        return self.before.total_time / self.trips

    @cached_property
    def stranded_hours(self) -> Floats:
        """The constant time of each pair's stranded option."""
        return self.before.shortest + self.stranded_penalty * self.mean_trip_hours

    @cached_property
    def search_gap(self) -> float:
        """A relative gap that is tight enough for the loss that a good plan is likely to have."""
        rough = self.first_day(np.zeros(self.damage.sites, dtype=bool), 1e-5)
        return _gap_for(0.1 * abs(1 - self.before.total_time / rough.total_time))

    @cached_property
    def gap(self) -> float:
        """The relative gap for reported figures: small networks cost little to solve tightly."""
        return min(self.search_gap, max(1e-12 * self.size, _TIGHTEST_GAP))

    @property
    def size(self) -> int:
        """Pairs times links: a rough measure of what a solution costs."""
        return len(self.roads.trips) * len(self.before.flow)

    def precision(self, gap: float) -> Precision:
        """Return how `gap` widens on bad days. One that is tighter than need be hardly does."""
        loss = self.search_gap / _GAP_PER_DAILY_LOSS if gap >= self.search_gap else 1.0
        return Precision(gap, loss, self.before.total_time)

    def capacity_left(self, opened: Flags) -> Floats:
        """Return each link's share of its capacity when these sites are open."""
        left = np.ones(len(self.before.flow))
        shut = ~opened[self.damage.site]
        np.minimum.at(left, self.damage.link[shut], self.damage.capacity_left[shut])
        return left

    def equilibrium(self, opened: Flags, start: Routes, gap: float) -> Equilibrium:
        """Return the equilibrium with these sites open, warm-started from any routes."""
        left = self.capacity_left(opened)
        if not self.has_streets:
            return equilibrate(self.roads, left, self.stranded_hours, start, gap)
        trips, cut_off, hours = self.served(opened)
        roads, start = self.roads._replace(trips=trips), with_totals(start, trips)
        found = equilibrate(roads, left, self.stranded_hours, start, gap)
        # A trip that its own streets serve is not stranded by its zone's loading points.
        hours -= found.cut_off * self.streets.penalty_hours
        return found._replace(
            total_time=found.total_time + hours,
            stranded=max(found.stranded - found.cut_off, 0.0) + cut_off,
            stranded_time=found.stranded_time + hours,
            cut_off=cut_off,
        )

    def served(self, opened: Flags) -> tuple[Floats, float, float]:
        """Return the trips of each pair that are put on the roads, and what `serve` returns."""
        if not self.has_streets:
            return self.roads.trips, 0.0, 0.0
        trips = np.empty(len(self.roads.trips))
        return trips, *serve(self.streets, np.where(opened, 1, 2), 1, trips)

    def first_day(self, opened: Flags, gap: float) -> Equilibrium:
        """Return the equilibrium of day 1, which every plan shares."""
        key = opened.tobytes(), gap
        if key not in self._first_days:
            self._first_days[key] = self.equilibrium(opened, self.before.routes, gap)
        return self._first_days[key]

    def simulate(
        self,
        open_day: Ints,
        horizon: int,
        *,
        gap: float | None = None,
        keep_flows: bool = False,
        on_day: Callable[[int], None] | None = None,
    ) -> Trajectory:
        """Run the day-to-day model for sites that open on these days.

        Without a `gap`, one is chosen that holds the loss within 1%, however small the loss is.
        """
        trajectory = self._run(open_day, horizon, gap or self.gap, keep_flows, on_day)
        needed = _gap_for(abs(1 - float(trajectory.performance.mean())))
        if gap is None and self.gap > 2 * needed:
            return self._run(open_day, horizon, needed, keep_flows, on_day)
        return trajectory

    def _run(
        self,
        open_day: Ints,
        horizon: int,
        gap: float,
        keep_flows: bool,
        on_day: Callable[[int], None] | None,
    ) -> Trajectory:
        first = self.first_day(open_day <= 1, gap)
        today = self._after_disaster(first, open_day <= 1)
        reopenings = self._reopenings(open_day)
        record = np.empty((horizon, 5))
        record[0] = first.total_time, first.stranded_time, first.stranded, first.cut_off, 0
        flows: list[Floats] = [today.flow.astype(np.float32)] if keep_flows else []
        stride = 1 if keep_flows else max(1, int(_WORK_BETWEEN_REPORTS / first.work))
        routes, work = first.routes, 0
        changes = open_day if self.has_streets else reopenings.day
        last_reopening = changes[changes <= horizon].max(initial=0)
        last_reopening = min(last_reopening, reopenings.last_used_reopening)
        precision = self.precision(gap)._replace(last_change=int(last_reopening))
        for day in range(2, horizon + 1, stride):
            days = day, min(day + stride, horizon + 1)
            routes, spent = day_to_day.advance(
                self.roads,
                self.streets,
                self.behaviour,
                self.stranded_hours,
                reopenings,
                today,
                routes,
                record,
                days,
                precision,
            )
            work += spent
            if spent == 0 and day > last_reopening:
                record[day:] = record[day - 1]
                break
            if keep_flows:
                flows.append(today.flow.astype(np.float32) if spent else flows[-1])
            if on_day:
                on_day(days[1] - 1)
        total_time = record[:, day_to_day.TOTAL_TIME]
        return Trajectory(
            total_time,
            self.before.total_time / total_time,
            record[:, day_to_day.STRANDED],
            record[:, day_to_day.CUT_OFF],
            flows,
            work,
        )

    def _after_disaster(self, first: Equilibrium, opened: Flags) -> DayState:
        """Memories hold the times before the disaster, but a damaged link's starts anew."""
        capacity_left, (trips, *off_road) = self.capacity_left(opened), self.served(opened)
        earlier = np.where(capacity_left < 1, first.time, self.before.time)
        remembered = np.repeat(earlier[:, None], len(self.behaviour.memory_weights), axis=1)
        remembered[:, 0] = first.time
        return DayState(capacity_left, first.flow.copy(), remembered, trips, np.array(off_road))

    @cached_property
    def _shares_links(self) -> bool:
        return len(np.unique(self.damage.link)) < len(self.damage.link)

    def _reopenings(self, open_day: Ints) -> Reopenings:
        day, link = open_day[self.damage.site].astype(np.int64), self.damage.link.astype(np.int64)
        after = np.ones(len(link))
        if self._shares_links:
            # A link keeps the least capacity of its sites that open later.
            order = np.lexsort((day, link))
            day, link, left = day[order], link[order], self.damage.capacity_left[order]
            for entry in np.flatnonzero(link[:-1] == link[1:])[::-1]:
                after[entry] = min(after[entry + 1], left[entry + 1])
        else:
            left = self.damage.capacity_left
        changes = left < after
        used = open_day if self.has_streets else day[self.before.flow[link] > 0]
        by_site, last_used = open_day.astype(np.int64), int(used.max(initial=0))
        return Reopenings(day[changes], link[changes], after[changes], by_site, last_used)
