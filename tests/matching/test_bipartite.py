import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from uroad_db.matching.solve.bipartite import Cells, find_blocks, find_shortage


def flood_blocks(rider, driver):
    block = np.zeros(len(rider), dtype=int)
    while not block.all():
        members = rider == rider[block == 0].min()
        for _ in rider:
            members = np.isin(rider, rider[members]) | np.isin(driver, driver[members])
        block[members] = block.max() + 1
    return block


def count_largest_matching(table):
    return table[linear_sum_assignment(table, maximize=True)].sum()


def test_an_empty_table_has_no_blocks():
    nothing = np.zeros(0, dtype=int)
    blocks = find_blocks(nothing, nothing)
    assert blocks.shape == (0,)
    assert blocks.dtype == np.int64


def test_blocks_are_numbered_by_their_least_rider():
    rider = np.array([3_000_000, 7, 40, 2, 3_000_000])
    driver = np.array([5, 0, 1, 900, 900])
    assert find_blocks(rider, driver).tolist() == [1, 2, 3, 1, 1]


def test_a_rider_and_a_driver_of_equal_rank_are_not_linked():
    assert find_blocks(np.array([0, 1]), np.array([1, 0])).tolist() == [1, 2]


@pytest.mark.parametrize("seed", range(10))
def test_blocks_agree_with_flooding(seed):
    rng = np.random.default_rng(seed)
    rider, driver = np.divmod(rng.choice(40 * 40, size=45, replace=False), 40)
    assert find_blocks(rider, driver).tolist() == flood_blocks(rider, driver).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_competing_rows_are_those_a_largest_matching_can_do_without(seed):
    rng = np.random.default_rng(seed)
    # A ragged triangle has so few largest matchings that a sample of its cells misses them.
    table = np.arange(60) <= np.arange(60)[:, None] + rng.integers(-3, 3, size=(60, 1))
    row, column = np.nonzero(table)

    competing, scarce = find_shortage(Cells(row, column, *table.shape))

    most = count_largest_matching(table)
    assert competing.tolist() == [count_largest_matching(np.delete(table, i, axis=0)) == most for i in range(60)]
    assert scarce.tolist() == table[competing].any(axis=0).tolist()
