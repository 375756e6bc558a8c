"""The default search: a genetic algorithm with three levels of evaluation.

Each generation crosses good plans, anneals the offspring on a surrogate, evaluates them by static
equilibria, and refits the surrogate. The day-to-day simulation then chooses among the finalists
and, where it is cheap enough, improves them further.
"""

import contextlib
from collections.abc import Sequence
from functools import partial
from itertools import islice

import numpy as np

from rnrs_geo.planning.jobs import Genome
from rnrs_geo.planning.problem import Problem, Scored
from rnrs_geo.search.budget import OutOfTimeError, SearchBudget, Step
from rnrs_geo.search.equilibrium_evaluator import Candidate, EquilibriumEvaluator
from rnrs_geo.search.exhaustive import every_genome, plan_count
from rnrs_geo.search.offspring import OffspringGenerator, offspring_generator
from rnrs_geo.search.params import PARAMS
from rnrs_geo.search.short_moves import trade_for_short_moves
from rnrs_geo.search.simulation_evaluator import SimulationEvaluator
from rnrs_geo.search.stopping import Patience
from rnrs_geo.search.stranding_term import StrandingTerm, penalty_by_day, stranding_term
from rnrs_geo.search.tie_breaking import order_unused_sites
from rnrs_geo.search.windows import improve_by_windows, needs_windows

FIRST_PLAN = "Simulating a first good plan"
_SEARCHING = "Searching"
_REFINING = "Refining with the day-to-day model"
_FINALISTS = "Simulating the best plans"


def search(
    simulator: SimulationEvaluator,
    initial_plans: list[Genome],
    reference_run: Scored,
    floor: float,
    spare: Sequence[Step] = (),
) -> Scored:
    """Return the best plan found. `reference_run` shows what a simulation costs.

    Shorter moves for the crews may cost a little fitness, but never bring it below `floor`.

    The first initial plan is simulated meanwhile, so that a good plan is ready if the search is
    stopped by Ctrl-C or the time limit.
    """
    evaluator = EquilibriumEvaluator(
        simulator.problem, simulator.effort, stranding_term(simulator.problem)
    )
    finalists = initial_plans[:1]

    def simulate_first_plan() -> None:
        simulator.evaluate_in_time(initial_plans[:1], FIRST_PLAN)

    def find_finalists() -> None:
        with contextlib.suppress(OutOfTimeError):
            finalists.extend(_finalists(evaluator, simulator, initial_plans, reference_run))
        simulator.effort.progress.update(_SEARCHING, 1.0)

    simulator.effort.run_together([simulate_first_plan, find_finalists])

    def finish() -> Scored:
        winner = _conclude(simulator, evaluator, finalists)
        return trade_for_short_moves(simulator, evaluator, winner, floor)

    return simulator.effort.with_spare(finish, spare)


def _finalists(
    evaluator: EquilibriumEvaluator,
    simulator: SimulationEvaluator,
    initial_plans: list[Genome],
    reference_run: Scored,
) -> list[Genome]:
    problem, effort = simulator.problem, simulator.effort
    simulation_work = _simulation_work(problem, effort, reference_run)
    work_limit = effort.scale * _work_limit(problem, simulation_work)
    affordable = int(work_limit / simulation_work)
    if plan_count(problem.jobs) <= PARAMS.exhaustive_limits * affordable:
        return [_best_of_all(problem, effort)]
    if problem.traffic.has_streets and not needs_windows(reference_run.schedule):
        # The surrogate needs no learning for the part of the loss that is stranding.
        unknown = _share_on_roads(evaluator.stranding, reference_run)
        work_limit *= float(
            np.clip(unknown * PARAMS.work_per_road_loss, PARAMS.least_work_share, 1)
        )
        affordable = min(int(work_limit / simulation_work), 2 * PARAMS.refining_offspring - 1)
    # Under a time limit, shorter generations are better than one that is never finished.
    seconds = max(effort.seconds_left - effort.reserve_seconds, 0.1)
    work_limit = min(work_limit, PARAMS.work_per_second * effort.threads * seconds)
    return _search_and_select(evaluator, simulator, initial_plans, work_limit, affordable)


def _share_on_roads(stranding: StrandingTerm, run: Scored) -> float:
    """Return the share of a plan's loss that is due to detours and congestion."""
    penalty = penalty_by_day(stranding, run.schedule.open_day, len(run.trajectory.performance))[1:]
    return 1 - float(np.mean(penalty / (1 + penalty))) / max(1 - run.r_p, 1e-9)


def _simulation_work(problem: Problem, effort: SearchBudget, reference_run: Scored) -> float:
    """Return the work of a simulation at the search's gap, which may be looser than reported."""
    traffic = problem.traffic
    if traffic.search_gap == traffic.gap:
        return _work_of(reference_run)
    rough = problem.score(
        reference_run.schedule, gap=traffic.search_gap, on_day=lambda _: effort.check()
    )
    return _work_of(rough)


def _work_of(run: Scored) -> float:
    return run.trajectory.work + PARAMS.calls_per_simulation * PARAMS.call_work


def _work_limit(problem: Problem, simulation_work: float) -> float:
    """Return the work for each level: more for more sites and slower simulations, up to a cap."""
    sites = int(problem.jobs.schedulable.sum())
    seconds = simulation_work / PARAMS.work_per_second
    fixed, factor = PARAMS.seconds_per_site
    least_cap, simulations, highest_cap = PARAMS.most_seconds
    wanted = max(sites, PARAMS.least_sites) * (fixed + factor * seconds**0.5)
    return PARAMS.work_per_second * min(wanted, least_cap + simulations * seconds, highest_cap)


def _best_of_all(problem: Problem, effort: SearchBudget) -> Genome:
    rough = SimulationEvaluator(problem, effort, problem.traffic.gap)
    genomes = every_genome(problem)
    while batch := list(islice(genomes, 2 * PARAMS.refining_offspring)):
        effort.check()
        effort.progress.update(_SEARCHING, min(len(rough.entries) / plan_count(problem.jobs), 0.99))
        rough.evaluate(batch)
    return rough.ranked()[0][0]


def _search_and_select(
    evaluator: EquilibriumEvaluator,
    simulator: SimulationEvaluator,
    initial_plans: list[Genome],
    work_limit: float,
    simulations: int,
) -> list[Genome]:
    """Return the finalists: as few as one where a simulation is slow."""
    evaluator.record(evaluator.effort.map(partial(evaluator.evaluate, explain=True), initial_plans))
    if needs_windows(evaluator.ranked()[0].schedule):
        with contextlib.suppress(OutOfTimeError):
            improve_by_windows(evaluator, work_limit, partial(_report, evaluator, work_limit))
    generator = _evolve(evaluator, simulator, work_limit)
    if simulations >= 2 * PARAMS.refining_offspring:
        return _refine(evaluator, simulator, generator, simulations)
    for_two, for_four = PARAMS.simulations_per_finalist
    best = evaluator.ranked()[: 1 if simulations < for_two else 2 if simulations < for_four else 4]
    offspring = [candidate.genome for candidate in best if candidate.genome is not initial_plans[0]]
    return evaluator.effort.map(partial(_order_unused, evaluator), offspring)


def _report(evaluator: EquilibriumEvaluator, work_limit: float) -> None:
    evaluator.effort.progress.update(_SEARCHING, evaluator.work / work_limit)


def _patience(evaluator: EquilibriumEvaluator, generations: int) -> Patience:
    scale = evaluator.effort.scale
    if evaluator.problem.traffic.has_streets:
        return Patience(max(scale, 1) * PARAMS.street_patience, 0.0)
    is_tiny = evaluator.problem.traffic.size < PARAMS.one_thread_size
    work = scale * PARAMS.patient_seconds[is_tiny] * PARAMS.work_per_second
    return Patience(max(scale, 1) * generations, work)


def _evolve(
    evaluator: EquilibriumEvaluator, simulator: SimulationEvaluator, work_limit: float
) -> OffspringGenerator:
    """Make generations evaluated by equilibria, until the work is done or nothing improves."""
    effort = evaluator.effort
    evaluation_work = evaluator.work / len(evaluator.candidates)
    evaluations = work_limit / evaluation_work
    pairs = evaluations / PARAMS.evaluations_per_offspring_pair
    if evaluator.problem.traffic.has_streets:
        pairs = min(pairs, PARAMS.street_offspring_pairs * effort.scale)
    offspring_count = 2 * int(np.clip(pairs, 1, PARAMS.most_offspring_pairs))
    exploration = evaluations / PARAMS.evaluations_for_full_exploration
    exploration = float(np.clip(exploration, PARAMS.least_exploration, 1))
    generation, patience = 0, _patience(evaluator, PARAMS.patience)
    while True:
        ranked, generator = evaluator.ranked(), offspring_generator(evaluator, exploration)
        simulator.history.append(("equilibrium", ranked[0].fitness))
        has_stalled = patience.has_ended(ranked[0].fitness, generator.loss, evaluator.work)
        if has_stalled or evaluator.work >= work_limit:
            break
        _report(evaluator, work_limit)
        generation += 1
        annealing_work = max(
            evaluation_work / 2, work_limit / offspring_count / PARAMS.annealing_generations
        )
        steps = int(
            min(
                annealing_work / generator.step_work,
                PARAMS.most_steps_per_site_pair * len(generator.moves.movable) ** 2,
            )
        )
        if evaluator.problem.traffic.has_streets:
            wanted = PARAMS.street_steps_per_site * len(generator.moves.movable)
            affordable = work_limit / offspring_count / PARAMS.least_street_generations
            steps = max(steps, int(min(wanted, affordable / generator.step_work)))
        movable = len(generator.moves.movable)
        if movable >= 2 * PARAMS.window_sites and steps < PARAMS.least_steps_per_site * movable:
            break
        parents = [candidate.genome for candidate in ranked[: 2 * offspring_count]]
        make_offspring = partial(
            _make_offspring, evaluator, generator, parents, max(steps, PARAMS.least_steps)
        )
        try:
            evaluator.record(
                effort.map(make_offspring, ([generation, n] for n in range(offspring_count)))
            )
        except OutOfTimeError:
            break
        evaluator.work += offspring_count * steps * generator.step_work
    return generator


def _make_offspring(
    evaluator: EquilibriumEvaluator,
    generator: OffspringGenerator,
    parents: list[Genome],
    steps: int,
    seed: list[int],
) -> Candidate:
    evaluator.effort.check()
    return evaluator.evaluate(
        generator.annealed(parents, [evaluator.effort.seed, *seed], steps, evaluator.knows)
    )


def _refine(
    evaluator: EquilibriumEvaluator,
    simulator: SimulationEvaluator,
    generator: OffspringGenerator,
    simulations: int,
) -> list[Genome]:
    """Make generations evaluated by the full model, and return the best two."""
    problem, effort = evaluator.problem, evaluator.effort
    rough = SimulationEvaluator(problem, effort, problem.traffic.search_gap)
    surrogate = generator.fit.draw(np.random.default_rng(0), 0.0)
    generations = simulations // PARAMS.refining_offspring
    patience, work = _patience(evaluator, PARAMS.refining_patience), 0.0
    waiting = [candidate.genome for candidate in evaluator.ranked()[: simulations // 4]]
    best = -np.inf
    for generation in range(generations):
        effort.progress.update(_REFINING, generation / generations)
        children, waiting = (
            waiting[: PARAMS.refining_offspring],
            waiting[PARAMS.refining_offspring : 4 * PARAMS.refining_offspring],
        )
        parents = [genome for genome, _ in rough.ranked()[: PARAMS.refining_offspring]] or children
        children += [
            generator.neighbour(parents, surrogate, [effort.seed, 0, generation, n], rough.knows)
            for n in range(PARAMS.refining_offspring - len(children))
        ]
        try:
            offspring = rough.evaluate(children, on_progress=lambda *_: effort.check())
        except OutOfTimeError:
            break
        best = max(best, *(scored.fitness for scored in offspring))
        work += sum(_work_of(scored) for scored in offspring)
        simulator.history.append(("day-to-day", best))
        if patience.has_ended(best, generator.loss, work):
            break
    effort.progress.update(_REFINING, 1.0)
    best_two = [genome for genome, _ in rough.ranked()[:2]] or [evaluator.ranked()[0].genome]
    return (
        best_two if simulator.is_cheap else effort.map(partial(_order_unused, evaluator), best_two)
    )


def _order_unused(evaluator: EquilibriumEvaluator, genome: Genome) -> Genome:
    with contextlib.suppress(OutOfTimeError):
        return order_unused_sites(
            evaluator.problem, genome, evaluator.evaluate(genome, explain=True).useful
        )
    return genome


def _conclude(
    simulator: SimulationEvaluator, evaluator: EquilibriumEvaluator, finalists: list[Genome]
) -> Scored:
    """Simulate the finalists, and return the winner with its unused sites in order."""
    effort = simulator.effort
    simulator.evaluate_in_time(finalists, _FINALISTS)
    genome, winner = simulator.ranked()[0]
    is_ordered = not simulator.is_cheap and any(genome is finalist for finalist in finalists)
    if not is_ordered and effort.seconds_left > 2 * effort.reserve_seconds:
        for ordered in simulator.evaluate_in_time([_order_unused(evaluator, genome)]):
            if ordered.fitness >= winner.fitness - 1e-9:
                winner = ordered
    simulator.history.append(("day-to-day", winner.fitness))
    return winner
