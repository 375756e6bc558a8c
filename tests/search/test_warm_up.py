import rnrs_geo
from rnrs_geo.planning.decoder import run_decoder
from rnrs_geo.planning.drives import _drives
from rnrs_geo.planning.site_groups import rank_by_backward_elimination
from rnrs_geo.search.operators import _anneal
from rnrs_geo.search.stranding_term import run_find_penalties
from rnrs_geo.search.tie_breaking import order_ties
from rnrs_geo.search.warm_up import compile_search
from tests.samples import TOWN


def test_it_compiles_for_the_types_that_a_plan_uses():
    kernels = run_decoder, rank_by_backward_elimination, _anneal, order_ties
    kernels += run_find_penalties, _drives
    rnrs_geo.plan(**TOWN, effort=0.5)
    used = [list(kernel.signatures) for kernel in kernels]
    compile_search()
    assert all(used)
    assert [kernel.signatures for kernel in kernels] == used
