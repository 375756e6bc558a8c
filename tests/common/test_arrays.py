import numpy as np
import pytest

from rnrs_geo.common.arrays import matches


@pytest.mark.parametrize("sizes", [(0, 5), (5, 0), (1, 1), (30, 12), (12, 30)])
def test_matches_are_all_pairs_of_equal_keys_in_order(sizes):
    rng = np.random.default_rng(0)
    left, right = (rng.integers(-1, 7, size) for size in sizes)
    expected = np.argwhere(left[:, None] == right)
    assert np.column_stack(matches(left, right)).tolist() == expected.tolist()
