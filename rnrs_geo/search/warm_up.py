"""Compile the search's kernels. On a first run, a second process does so beside the first."""

import numpy as np

from rnrs_geo.common.arrays import RaggedArray
from rnrs_geo.planning.decoder import decode
from rnrs_geo.planning.drives import CrewRoads, measure_drives
from rnrs_geo.planning.jobs import one_crew_jobs, unpinned
from rnrs_geo.planning.site_groups import SiteGroups, rank_by_backward_elimination
from rnrs_geo.planning.street_graph import StreetGraph
from rnrs_geo.search.operators import surrogate_value
from rnrs_geo.search.stranding_term import (
    new_stranding_workspace,
    no_stranding_term,
    run_find_penalties,
)
from rnrs_geo.search.surrogate import flat_surrogate
from rnrs_geo.search.tie_breaking import order_ties
from rnrs_geo.traffic.model import SiteLinks


def compile_search() -> None:
    """Call each kernel on one job, in the order in which a plan needs them."""
    jobs, genome, one = one_crew_jobs(np.ones(1, np.int64)), unpinned(np.arange(1)), np.ones(1)
    schedule = decode(jobs, genome)
    group = RaggedArray(np.arange(2, dtype=np.int64), genome.order)
    rank_by_backward_elimination(SiteGroups(group, one), group, one, one)
    stranding = no_stranding_term()
    run_find_penalties(stranding, genome.order, new_stranding_workspace(stranding, 1))
    surrogate_value(jobs, flat_surrogate(1), genome)
    order_ties(jobs.access_graph, one, one, jobs.days, genome.order, 0)
    first, damage = genome.order, SiteLinks(genome.order, genome.order, one, 1)
    streets = StreetGraph(first, first + 1, one, np.ones(2, bool), damage)
    measure_drives(CrewRoads(streets, first), one, first, schedule)


if __name__ == "__main__":
    compile_search()
