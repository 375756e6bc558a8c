"""Every tuning number of the search, with its reason.

*Work* is the solver's count of links visited. Limits are set in work and not in seconds, so that
the same seed gives the same plan on any machine. A network's *size* is its pairs times its links.
"""

from typing import NamedTuple


class SearchParams(NamedTuple):
    """The search's tuning numbers. It is a named tuple so that compiled kernels can read it."""

    # How much work is allowed

    work_per_second: float = 2e8
    """The work that one core does in about a second. It turns the limits below into work."""
    call_work: float = 2e4
    """What Python adds to one call of the solver."""
    calls_per_simulation: int = 8
    """The calls that one simulation costs on top of the solver's work."""
    calls_per_explanation: int = 4
    """The calls that it costs to find which groups of sites caused a gain."""
    least_sites: int = 12
    """A smaller problem gets the time of this many sites, since it is quick anyway."""
    seconds_per_site: tuple[float, float] = (0.2, 0.8)
    """A fixed time, and a factor on the square root of the seconds of one simulation."""
    most_seconds: tuple[float, float, float] = (20, 12, 120)
    """A fixed time and a number of simulations that cap the time, and the limit of that cap."""
    reserve_factor: float = 1.5
    """The last simulation may be this much slower than any before it: good plans reopen more."""
    exhaustive_limits: int = 3
    """Every plan is tried if that takes this many work limits. The usual search takes two."""
    most_exhaustive_sites: int = 12
    """Above this, the plans are too many to be worth counting."""

    work_per_road_loss: float = 2.0
    """With trips from door to door, the work limit is this times the share of the loss that is
    detours and congestion, which alone must be learned from equilibria."""
    least_work_share: float = 0.4
    """What annealing on the stranded trips needs all the same."""

    # Sizes of network

    one_thread_size: float = 1e4
    """Below this, a simulation is so short that threads only slow each other down."""
    cheap_size: float = 2e6
    """Below this, simulating a plan again is quicker than storing every plan's flows."""

    # Generations that are evaluated by equilibria

    evaluations_per_offspring_pair: int = 40
    """A generation has two offspring for each this many evaluations that are affordable."""
    most_offspring_pairs: int = 4
    """Small generations refit the surrogate more often, which gains more than breadth."""
    street_offspring_pairs: int = 1
    """With trips from door to door, at an effort of 1. Measured: more find no better plans."""
    evaluations_for_full_exploration: int = 200
    """With fewer evaluations, offspring stay closer to the surrogate's best guess."""
    least_exploration: float = 0.1
    """With none, every generation would anneal to the same plan."""
    annealing_generations: int = 70
    """Annealing gets at least the work that would use up the limit in this many generations."""
    least_steps: int = 200
    """Fewer steps of annealing leave an offspring no better than its parents."""
    most_steps_per_site_pair: int = 20
    """By then annealing has tried each move many times."""
    street_steps_per_site: int = 150
    """With trips from door to door the surrogate is nearly exact, so long runs pay."""
    least_street_generations: int = 3
    """Those runs are shortened if there would be fewer generations."""
    least_progress: float = 1e-3
    """A smaller share of the loss counts as no progress: the solver's error is about as large."""
    patience: int = 6
    """The search goes on for at least this many generations with no progress."""
    street_patience: int = 2
    """With trips from door to door, each generation anneals long on a nearly exact surrogate."""
    most_added_patience: int = 10
    """It waits one more for each generation before the last progress, up to this many."""
    patient_seconds: tuple[float, float] = (0.6, 2.0)
    """With trips between nodes it also waits for this much work. The second is for networks below
    `one_thread_size`, where each repair changes what all the others gain."""

    # Generations that are evaluated by the day-to-day model

    refining_offspring: int = 12
    """The size of a generation. Refining is done only if two generations are affordable."""
    refining_patience: int = 3
    """Smaller than `patience`, since this level only has small gains left to find."""
    simulations_per_finalist: tuple[int, int] = (4, 16)
    """With this many affordable simulations, two and four finalists are simulated, not one."""

    # Windows of a long order

    window_sites: int = 150
    """Smaller windows need more sweeps to move a site far. Orders of two or more are swept."""
    most_windows: int = 16
    """Longer orders get larger windows, since setting one up reads the whole problem."""
    window_steps_per_site: int = 12
    """Measured: more steps gain nothing, as a site must pass through several windows."""
    window_temperatures: tuple[float, float] = (0.04, 0.008)
    """The first and the last, as shares of the mean gain of a window's site."""
    steps_per_window: int = 12
    """Measured: setting up a window takes as long as this many steps on the whole problem."""
    sweeps_per_round: int = 8
    """An evaluation by equilibria takes about as long as three sweeps."""
    least_steps_per_site: int = 20
    """After the sweeps, offspring are made only if each can get this many steps."""

    # Offspring

    crossover_rate: float = 0.5
    """The others copy one parent, so that the best plans are also improved as they are."""
    random_restart_rate: float = 0.25
    """The share that start from a random order, to leave the parents' local optimum."""
    restart_steps_per_site_pair: int = 10
    """A shorter annealing run cannot recover from a random order."""
    exploration_factors: tuple[int, ...] = (0, 1, 2, 4)
    """Each offspring takes one, so that some trust the surrogate and some test it."""
    hot_exponents: tuple[float, float] = (-1.3, 0.6)
    """The range of the first temperature, as powers of ten of the loss per site."""
    cold_exponent: float = -2
    """The last temperature, likewise: cold enough to end in a local optimum."""
    cold_exploration_power: float = 1.5
    """With little exploration the last temperature falls faster than the first."""
    novelty_exponents: tuple[float, float] = (-2.0, -0.5)
    """The range of the temperature at which a known plan is changed into a new one."""
    novelty_steps: int = 40
    """The most steps of one such try: few, so that the plan stays good."""
    novelty_tries: int = 10
    """After this many, the plans near by are all known."""
    few_sites: int = 100
    """With more sites, only those that gain something are moved."""
    sites_where_waiting_pays: int = 10
    """With so few sites, a crew that waits can help even when no rule makes it wait."""
    most_pin_rate: float = 0.2
    """Giving a job to one crew seldom helps, so most moves change the order instead."""
    leave_out_rate: float = 0.15
    """The share of moves that drop a site or take it back, under --allow-unspent."""

    # One mutation

    repin_rate: float = 0.3
    """How often a job that has a crew gets another, rather than being freed."""
    pin_only_rate: float = 0.6
    """How often a change of crew leaves the order alone."""
    near_move_rate: float = 0.6
    """How often the distance moved is log-uniform. Short moves succeed most often."""
    move_kinds: tuple[float, float, float] = (0.3, 0.65, 0.85)
    """Running shares of swaps, moves of one site and moves of a run. The rest move a group."""
    run_length_range: int = 16
    """A run is from two sites to this many times as long, log-uniformly."""

    # The equilibrium evaluator

    most_checkpoints: int = 45
    """The most days of a plan that are solved. The groups' gains fill in the days between."""
    checkpoint_offset_days: int = 7
    """Checkpoints are spaced geometrically from this many days before the disaster."""
    explain_above_unknown: float = 0.7
    """With this share of a plan's days unknown, solving all of them costs little more."""
    best_plan_shares: tuple[int, ...] = (4, 2, 1, 1)
    """The weights of the best plans' groups in the surrogate. The latest two plans get 1."""

    # The surrogate

    most_samples: int = 1500
    """The fit takes time in the cube of its samples."""
    samples_per_site: int = 30
    """Older samples come from worse plans, and teach little."""
    most_terms: int = 40_000
    """Each step of annealing reads every term."""
    terms_per_site: int = 40
    """Further groups each gain very little."""
    paired_sites: int = 80
    """Only this many of the most important sites get terms for their pairs."""
    ceiling_margin: float = 0.05
    """A closure can help (Braess's paradox), but by no more than this share of the range seen."""
    least_importance: float = 0.05
    """Share of the mean importance that every site gets, so that any site can be learned."""
    least_residual: float = 0.03
    """Share of the range seen that stays uncertain, even if the groups fit every sample."""
    noise: tuple[float, float] = (0.02, 2e-4)
    """Shares of a sample's loss and of the range. Far from recovery a rough fit is enough."""
    fit_operations_per_work: float = 300
    """Measured: matrix operations that take as long as one unit of work."""
    step_operations_per_work: float = 2.5
    """Measured: operations of annealing that take as long as one unit of work."""
    decoding_operations: int = 20
    """Measured: operations to decode one site or closed road."""

    most_cores: int = 6
    """The parts whose growing groups the surrogate follows. Each costs two searches a step."""
    least_core_share: float = 0.02
    """A part with fewer of the trip ends is followed only if it is the largest of its island."""
    part_edge_operations: int = 30
    """Measured: operations to search one edge between parts, in both directions."""

    # The greedy plan

    greedy_stride: float = 0.05
    """Each step adds this share of the repairs so far, so a city needs few steps."""
    first_toll: float = 0.1
    """The first toll on a typical site, in mean trips. Later steps adjust it."""
    toll_step: float = 4.0
    """The factor between the tolls that one step tries."""
    greedy_gap_factor: int = 8
    """Ranking groups needs less precision than ranking plans."""
    greedy_gap_per_loss: float = 0.01
    """The gap is also within this share of the loss that is left."""

    # Meeting deadlines, and ending early

    feasibility_pin_rate: float = 0.3
    """High, because deadlines that no plain order meets need a crew to wait."""
    feasibility_steps: tuple[int, int] = (500, 20_000)
    """Steps of annealing for each site, and at most."""
    feasibility_temperatures: tuple[float, float] = (20.0, 0.5)
    """From accepting two more days of lateness to accepting none."""
    feasibility_runs: int = 4
    """After this many failures the rules are reported as conflicting."""
    levelling_rounds: tuple[int, ...] = (1, 2, 3, 5)
    """How many last jobs of each crew are tried longest first, so that crews end together."""


PARAMS = SearchParams()
