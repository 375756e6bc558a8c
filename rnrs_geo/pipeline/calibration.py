"""Adjust estimated trips to what the roads can carry, and to traffic counts."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # loads scipy.optimize on first use
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from rnrs_geo.common.arrays import Floats, Ints, RaggedArray, owners
from rnrs_geo.network.splitting import SplitLinks
from rnrs_geo.traffic.equilibrium import Equilibrium
from rnrs_geo.traffic.prepare import congestion_share, distances, intact_equilibrium
from rnrs_geo.traffic.routes import AssignmentNetwork, Routes, with_totals
from rnrs_geo.traffic.streets import ZonePairs

PLAUSIBLE_DELAY = 0.10
"""The share that congestion adds to the time of all trips over a day in a busy city."""

MOST_DELAY = 0.5
"""The same in the most congested cities. Beyond it, people do not make the trips."""

# How far the estimate may be off, as standard deviations of the log of a factor: on all trips, on
# trips that are longer by the mean trip, on those of one zone, and on those of one pair.
_TOTAL_SPREAD, _LENGTH_SPREAD, _ZONE_SPREAD, _PAIR_SPREAD = 3.0, 0.5, 0.35, 0.6
_COUNT_SPREAD = 0.12  # of the root of a flow against its count's, in roots of the mean count
_LEAST_FLOW = 0.02  # of the mean count: added to both, as a street with no zone on it has no flow
_ROUNDS = 3  # of fitting and finding the routes again
_ROUTE_GAP = 1e-4
_MOST_ITERATIONS = 40
_HELD_OUT_EVERY, _FEWEST_TO_TEST = 5, 5


class CountFit(NamedTuple):
    """How well the flows match counts that were held out of a trial fit.

    An error is the sum of the absolute differences over the sum of the counts.
    """

    counts: int
    held_out: int
    error_before: float | None
    error_after: float | None


def scale_for_delay(roads: AssignmentNetwork, wanted: float, *, only_down: bool) -> float:
    """Return the factor on the trips that gives the `wanted` congestion share, to three digits.

    Delay grows as a power of the trips, between 1 and the BPR function's 4. Each step measures
    that power and solves for the factor.
    """
    scale, exponent, last = 1.0, 4.0, None
    for _ in range(30):
        scaled = roads._replace(trips=roads.trips * scale)
        delay = congestion_share(scaled, intact_equilibrium(scaled, _ROUTE_GAP))
        is_low_enough = only_down and scale == 1 and delay < wanted
        if is_low_enough or abs(delay / wanted - 1) < 0.01 or not roads.curves.alpha_hours.any():
            break
        if last and min(delay, last[1]) > 1e-9:
            exponent = float(np.clip(np.log(delay / last[1]) / np.log(scale / last[0]), 1, 4))
        last = scale, delay
        scale *= float(np.clip((wanted / max(delay, 1e-12)) ** (1 / exponent), 0.05, 20))
    return float(f"{scale:.3g}")


def fit_counts(
    roads: AssignmentNetwork, pairs: ZonePairs, split: SplitLinks, counts: pd.DataFrame
) -> tuple[ZonePairs, CountFit]:
    """Return the most likely trips given the estimate and the counts, and a test of that fit."""
    vehicles = counts.groupby("count")["vehicles"].first().to_numpy(dtype=float)
    links = len(roads.curves.capacity)
    cells = counts["count"].to_numpy(), counts["link"].to_numpy()
    pieces = (split.high - split.low, (split.link, np.arange(len(split.link))))
    counted = csr_array((counts["weight"].to_numpy(), cells), (len(vehicles), links))
    counted = counted @ csr_array(pieces, (links, links))
    estimate = _assigned(roads, pairs.trips, None)
    fit = CountFit(len(vehicles), 0, None, None)
    if len(vehicles) >= _FEWEST_TO_TEST:
        # Every fifth by size, so that the test has large and small roads alike.
        held = np.argsort(vehicles, kind="stable")[_HELD_OUT_EVERY // 2 :: _HELD_OUT_EVERY]
        used = np.delete(np.arange(len(vehicles)), held)
        trial = _fitted(roads, pairs, estimate, counted[used], vehicles[used])
        errors = (
            float(np.abs(counted[held] @ found.flow - vehicles[held]).sum() / vehicles[held].sum())
            for found in (estimate, _assigned(roads, trial, estimate))
        )
        fit = CountFit(len(vehicles), len(held), *errors)
    return pairs._replace(trips=_fitted(roads, pairs, estimate, counted, vehicles)), fit


def _assigned(roads: AssignmentNetwork, trips: Floats, near: Equilibrium | None) -> Equilibrium:
    roads = roads._replace(trips=trips[: len(roads.trips)].copy())
    start = None if near is None else with_totals(near.routes, roads.trips)
    return intact_equilibrium(roads, _ROUTE_GAP, start)


def _fitted(
    roads: AssignmentNetwork,
    pairs: ZonePairs,
    found: Equilibrium,
    counted: csr_array,
    vehicles: Floats,
) -> Floats:
    effects = _effects(pairs, distances(roads, roads.curves.free_flow_hours))
    values, trips = np.zeros(effects.shape[1]), pairs.trips
    for round_number in range(_ROUNDS):
        found = _assigned(roads, trips, found) if round_number else found
        passing = counted @ _link_shares(found.routes, len(found.flow), len(trips))
        values = scipy.optimize.minimize(
            _misfit,
            values,
            (effects, pairs.trips, passing, vehicles),
            "L-BFGS-B",
            jac=True,
            options={"maxiter": _MOST_ITERATIONS},
        ).x
        trips = _trips_for(values, effects, pairs.trips).round(4) + 1e-4
    return trips


def _effects(pairs: ZonePairs, free_flow_hours: Floats) -> csr_array:
    """Return the log of each pair's factor as a linear function of standard normal values."""
    count = len(pairs.trips)
    hours = np.concatenate([free_flow_hours, pairs.hours[len(free_flow_hours) :]])
    length = hours / np.average(hours, weights=pairs.trips) - 1

    def by_zone(zones: Ints) -> csr_array:
        return csr_array((np.full(count, _ZONE_SPREAD), (np.arange(count), zones)))

    overall = csr_array(
        np.c_[np.full(count, _TOTAL_SPREAD), _LENGTH_SPREAD * np.minimum(length, 3)]
    )
    own = _PAIR_SPREAD * eye_array(count)
    return hstack([overall, by_zone(pairs.origin), by_zone(pairs.destination), own], format="csr")


def _link_shares(routes: Routes, links: int, pairs: int) -> csr_array:
    """Return, by link and pair, the share of the pair's trips that pass the link."""
    pair = owners(RaggedArray(routes.first_route.astype(np.int64), routes.first_route))
    share = routes.flow / np.bincount(pair, routes.flow)[pair]
    entries = np.ones(len(routes.links)), routes.links.astype(int), routes.first_link.astype(int)
    by_route = diags_array(share) @ csr_array(entries, (len(pair), links))
    of_pair = csr_array((np.ones(len(pair)), (pair, np.arange(len(pair)))), (pairs, len(pair)))
    return (of_pair @ by_route).T.tocsr()


def _trips_for(values: Floats, effects: csr_array, estimate: Floats) -> Floats:
    return np.asarray(estimate * np.exp(np.minimum(effects @ values, 20)))


def _misfit(
    values: Floats, effects: csr_array, estimate: Floats, passing: csr_array, vehicles: Floats
) -> tuple[float, Floats]:
    """Return the negative log posterior and its gradient. A count far off has a bounded pull."""
    trips, mean = _trips_for(values, effects, estimate), vehicles.mean()
    root = np.sqrt(passing @ trips / mean + _LEAST_FLOW)
    residual = (root - np.sqrt(vehicles / mean + _LEAST_FLOW)) / _COUNT_SPREAD
    softened = np.sqrt(1 + residual**2)
    by_flow = residual / softened / (2 * _COUNT_SPREAD * root * mean)
    gradient = values + (trips * (by_flow @ passing)) @ effects
    return float((values * values).sum() / 2 + softened.sum()), gradient
