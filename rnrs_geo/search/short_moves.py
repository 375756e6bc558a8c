"""Shorten the crews' moves between jobs: first on the same dates, then for a little more loss.

Moves are measured in a straight line here, since roads open from day to day.
"""

import numpy as np
import scipy  # loads its submodules on first use

from rnrs_geo.common.arrays import Flags, Floats, Ints
from rnrs_geo.planning.crew_access import crew_access_days
from rnrs_geo.planning.decoder import decode
from rnrs_geo.planning.jobs import (
    NEVER,
    Jobs,
    Schedule,
    by_crew,
    genome_of,
    previous_sites,
    schedule_of,
)
from rnrs_geo.planning.problem import Scored
from rnrs_geo.search.equilibrium_evaluator import EquilibriumEvaluator
from rnrs_geo.search.params import PARAMS
from rnrs_geo.search.simulation_evaluator import SimulationEvaluator
from rnrs_geo.search.stranding_term import operations_of
from rnrs_geo.search.tours import TourRun, shorter_tours

MOST_EXTRA_LOSS = 0.018
"""The share of its loss that a plan may give up for shorter moves, by the full model."""

GOAL = 0.5
"""No loss is given up once the mean move is this share of the mean distance between two sites."""

_ESTIMATED_SHARE = 0.7  # of the allowance, for the surrogate; the rest covers its errors
_FEWEST_MOVES = 10
_TRIALS_PER_JOB = 150
_MOST_OPERATIONS = 6e9
_SAMPLED_SITES = 1_000
_KEEP_KM = 1e-6  # so that equal choices keep their crew
_TASK = "Shortening the crews' moves"


def nearest_crews(jobs: Jobs, schedule: Schedule) -> Schedule:
    """Return the schedule with the same dates, and the crews that move least.

    On each day, the crews swap all their later work if that is shorter and breaks no rule.
    """
    points, travel, crews = jobs.travel.points, jobs.travel, len(jobs.crew_available)
    if len(points) == 0 or crews == 1 or schedule.crew.max(initial=-1) >= crews:
        return schedule
    crew, sequence = schedule.crew.copy(), schedule.sequence
    is_barred = ~_may_take(jobs, schedule)
    place, free = by_crew(travel.crew_place, crews, len(jobs.days)), np.ones(crews, np.int64)
    for day in np.unique(schedule.start[sequence]):
        later = sequence[schedule.start[sequence] >= day]
        later = later[np.argsort(crew[later], kind="stable")]
        owner, begins = np.unique(crew[later], return_index=True)
        first = later[begins]
        km = np.linalg.norm(points[place][:, None] - points[first], axis=2) + _KEEP_KM
        is_wrong = np.logical_or.reduceat(is_barred[:, later], begins, axis=1)
        is_wrong |= free[:, None] > schedule.start[first]
        if len(travel.detour_days):
            is_wrong |= travel.detour_days[place][:, first] > 0
        own = owner, np.arange(len(owner))
        km[own], is_wrong[own] = km[own] - _KEEP_KM, False
        taker = scipy.optimize.linear_sum_assignment(np.where(is_wrong, np.inf, km).T)[1]
        crew[later] = taker[np.searchsorted(owner, crew[later])]
        today = later[schedule.start[later] == day]
        place[crew[today]], free[crew[today]] = today, schedule.end[today]
    return schedule_of(jobs, crew, schedule.start, schedule.violation)


def _may_take(jobs: Jobs, schedule: Schedule) -> Flags:
    """Return by crew and site whether the crew could do the job on its dates."""
    crews = len(jobs.crew_available)
    first = np.maximum(crew_access_days(jobs, schedule.open_day), jobs.crew_available[:, None])
    last = by_crew(jobs.crew_until, crews, NEVER)[:, None]
    is_in_time = (first <= schedule.start) & (schedule.end - 1 <= last)
    return np.asarray(jobs.crew_can[:, jobs.skill] & is_in_time & (jobs.fixed_start == 0))


def move_lengths(jobs: Jobs, schedule: Schedule) -> Floats:
    """Return the kilometres of each move from one job to the next."""
    previous, points = previous_sites(schedule), jobs.travel.points[:, :2]
    sites = np.flatnonzero((previous >= 0) & (jobs.fixed_start == 0))
    return np.asarray(np.linalg.norm(points[sites] - points[previous[sites]], axis=1))


def trade_for_short_moves(
    simulator: SimulationEvaluator, evaluator: EquilibriumEvaluator, plan: Scored, floor: float
) -> Scored:
    """Return a plan with shorter moves and nearly the same loss, and no fitness below `floor`."""
    problem, effort = simulator.problem, simulator.effort
    jobs = problem.jobs
    if len(jobs.travel.points) == 0 or not evaluator.candidates or plan.schedule.violation:
        return plan
    start = nearest_crews(jobs, plan.schedule)
    moves = move_lengths(jobs, start)
    sites: Ints = np.flatnonzero((start.crew >= 0) & (jobs.fixed_start == 0))
    if len(moves) < _FEWEST_MOVES:
        return plan
    sample = sites[:: 1 + len(sites) // _SAMPLED_SITES]
    goal = GOAL * float(scipy.spatial.distance.pdist(jobs.travel.points[sample, :2]).mean())
    loss = max(1 - plan.r_p, 0)
    allowed = min(MOST_EXTRA_LOSS * problem.traffic_weight * loss, max(plan.fitness - floor, 0))
    if moves.mean() <= goal or effort.seconds_left < 2 * effort.reserve_seconds:
        return plan

    fit = evaluator.fit(evaluator.pooled_groups())
    surrogate = fit.draw(np.random.default_rng(0), 0.0)
    operations = fit.terms + operations_of(fit.stranding) + 30 * len(jobs.days)
    trials = min(_TRIALS_PER_JOB * len(sites), _MOST_OPERATIONS / operations)
    trials = max(trials * min(effort.scale, 4) ** 0.25, 1)
    operations_per_second = PARAMS.work_per_second * PARAMS.step_operations_per_work
    seconds = effort.seconds_left - effort.reserve_seconds
    trials = max(min(trials, seconds * operations_per_second / operations / 2), 1)
    allowance = _ESTIMATED_SHARE * allowed
    for attempt in range(2):
        run = TourRun(int(trials), allowance, goal / moves.mean(), effort.seed + attempt)
        toured = decode(jobs, shorter_tours(jobs, surrogate, start, run))
        for found in simulator.evaluate_in_time([genome_of(toured, problem.default_pin)], _TASK):
            extra = max(
                plan.fitness - found.fitness, problem.traffic_weight * (plan.r_p - found.r_p)
            )
            if extra <= allowed:
                return found if move_lengths(jobs, found.schedule).sum() < moves.sum() else plan
            # On a large city the surrogate's error grows with the changes made, whatever they cost.
            share = _ESTIMATED_SHARE * allowed / extra
            allowance, trials = allowance * share, max(trials * share, 1)
        if effort.seconds_left < 2 * effort.reserve_seconds:
            break
    return plan
