from unittest.mock import Mock

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from uroad_db.matching.solve.assign import assign, estimate_prices_cm, match_every_row
from uroad_db.matching.solve.bipartite import Cells

HUGE_CM = 2_000_000_000

# Each gives the detours for riders and drivers who stand at these positions along a road.
DETOURS = {
    "random": lambda rng, rider_cm, driver_cm: rng.integers(1_000_000, size=len(rider_cm)),
    "zero": lambda rng, rider_cm, driver_cm: 0 * rider_cm,
    "tied": lambda rng, rider_cm, driver_cm: rng.integers(3, size=len(rider_cm)),
    "huge": lambda rng, rider_cm, driver_cm: HUGE_CM - rng.integers(50, size=len(rider_cm)),
    "tiny and huge": lambda rng, rider_cm, driver_cm: rng.choice([0, 1, HUGE_CM - 1, HUGE_CM], len(rider_cm)),
    "distance": lambda rng, rider_cm, driver_cm: abs(rider_cm - driver_cm),
    "riders alike": lambda rng, rider_cm, driver_cm: driver_cm,
    "drivers alike": lambda rng, rider_cm, driver_cm: rider_cm,
}


def draw_table(rng, riders, drivers, density, kind):
    rider, driver = np.nonzero(rng.random((riders, drivers)) < density)
    rider_cm, driver_cm = rng.integers(1_000_000, size=riders), rng.integers(1_000_000, size=drivers)
    return rider, driver, DETOURS[kind](rng, rider_cm[rider], driver_cm[driver])


def total(rider, driver, detour_cm, chosen):
    """Return the riders served and their detour, having checked that nobody is used twice."""
    assert len(set(rider[chosen])) == len(set(driver[chosen])) == chosen.sum()
    return chosen.sum(), detour_cm[chosen].sum()


def solve(*table):
    return total(*table, assign(*table))


def solve_by_brute_force(rider, driver, detour_cm):
    def list_outcomes(cells):
        yield 0, 0
        for index, (one_rider, one_driver, one_cm) in enumerate(cells):
            rest = [cell for cell in cells[index + 1 :] if cell[0] != one_rider and cell[1] != one_driver]
            yield from ((served + 1, sum_cm + one_cm) for served, sum_cm in list_outcomes(rest))

    cells = list(zip(rider.tolist(), driver.tolist(), detour_cm.tolist(), strict=True))
    return max(list_outcomes(cells), key=lambda outcome: (outcome[0], -outcome[1]))


def solve_whole(rider, driver, detour_cm):
    """Use dense KM, with a penalty for a missing cell that is exact at these sizes."""
    shape = rider.max() + 1, driver.max() + 1
    penalty_cm = min(shape) * detour_cm.max() + 1
    assert min(shape) * penalty_cm < 2**53
    dense = np.full(shape, penalty_cm)
    dense[rider, driver] = detour_cm
    picked_cm = dense[linear_sum_assignment(dense)]
    return (picked_cm < penalty_cm).sum(), picked_cm[picked_cm < penalty_cm].sum()


def test_an_empty_table_chooses_nothing():
    nothing = np.zeros(0, dtype=int)
    chosen = assign(nothing, nothing, nothing)
    assert chosen.shape == (0,)
    assert chosen.dtype == np.bool_


def test_serving_another_rider_outweighs_any_detour():
    chosen = assign(np.array([0, 0, 1]), np.array([0, 1, 0]), np.array([0, HUGE_CM, HUGE_CM]))
    assert chosen.tolist() == [False, True, True]


def test_a_scarce_driver_takes_the_rider_with_least_detour():
    chosen = assign(np.array([0, 1, 2]), np.array([4, 4, 4]), np.array([1, 0, 2]))
    assert chosen.tolist() == [False, True, False]


@pytest.mark.parametrize("kind", DETOURS)
def test_small_tables_agree_with_brute_force(kind):
    rng = np.random.default_rng(1)
    for _ in range(40):
        table = draw_table(rng, *rng.integers(1, 7, size=2), rng.uniform(0.2, 0.8), kind)
        assert solve(*table) == solve_by_brute_force(*table)


@pytest.mark.parametrize("kind", DETOURS)
@pytest.mark.parametrize(
    ("riders", "drivers", "density"),
    [
        (300, 300, 0.007),
        (200, 200, 0.05),
        (150, 220, 0.1),
        (220, 150, 0.1),
        (80, 90, 1),
        (3, 900, 0.5),
        (900, 3, 0.5),
    ],
)
def test_split_km_equals_whole_km(riders, drivers, density, kind):
    table = draw_table(np.random.default_rng(2), riders, drivers, density, kind)
    assert solve(*table) == solve_whole(*table)


def test_prices_are_estimated_for_the_crowded_block_alone(monkeypatch):
    estimate = Mock(wraps=estimate_prices_cm)
    monkeypatch.setattr("uroad_db.matching.solve.assign.estimate_prices_cm", estimate)
    rng = np.random.default_rng(3)
    quiet, crowded = draw_table(rng, 5, 5, 1, "distance"), draw_table(rng, 120, 130, 1, "distance")
    table = np.r_[quiet[0], crowded[0] + 5], np.r_[quiet[1], crowded[1] + 5], np.r_[quiet[2], crowded[2]]

    assert solve(*table) == solve_whole(*table)
    assert [(call.args[0].rows, call.args[0].columns) for call in estimate.call_args_list] == [(120, 130)]


@pytest.mark.parametrize("kind", DETOURS)
@pytest.mark.parametrize("greatest_price_cm", [0, 5, 1_000_000, 100 * HUGE_CM])
def test_any_starting_prices_lead_to_the_optimum(greatest_price_cm, kind):
    rng = np.random.default_rng(4)
    rider, driver, detour_cm = table = draw_table(rng, 30, 40, 0.3, kind)
    price_cm = rng.integers(greatest_price_cm + 1, size=40)
    chosen = match_every_row(Cells(rider, driver, 30, 40), detour_cm, price_cm)
    assert total(*table, chosen) == solve_whole(*table)


def test_km_refuses_rows_that_cannot_all_be_matched():
    cells = Cells.from_ranks(np.array([0, 1]), np.array([0, 0]))
    with pytest.raises(ValueError, match="every row"):
        match_every_row(cells, np.array([1, 2]), np.array([0]))


@pytest.mark.parametrize("kind", ["zero", "tied", "riders alike", "drivers alike"])
@pytest.mark.parametrize(("riders", "drivers", "density"), [(200, 200, 0.01), (120, 150, 0.3), (150, 120, 0.3)])
def test_ties_ignore_row_order_and_gaps_in_ranks(riders, drivers, density, kind):
    rng = np.random.default_rng(5)
    rider, driver, detour_cm = draw_table(rng, riders, drivers, density, kind)
    order = rng.permutation(len(rider))
    spread = np.sort(rng.choice(2_000_000, size=200, replace=False))

    shuffled = assign(spread[rider[order]], spread[driver[order]], detour_cm[order])

    assert shuffled.tolist() == assign(rider, driver, detour_cm)[order].tolist()


def test_narrow_integers_do_not_overflow():
    table = draw_table(np.random.default_rng(6), 150, 150, 0.2, "huge")
    assert assign(*(array.astype(np.int32) for array in table)).tolist() == assign(*table).tolist()


def test_the_last_rider_pushes_a_long_chain_onto_huge_detours():
    riders = 50_000
    rider = np.r_[np.arange(riders), np.arange(riders - 1)]
    driver = np.r_[np.arange(riders), np.arange(1, riders)]
    assert solve(rider, driver, np.where(rider == driver, HUGE_CM - 1, 0)) == (riders, riders * (HUGE_CM - 1))


def test_a_deep_ladder_with_exponentially_many_dead_ends():
    step = np.arange(120) // 2
    rider, driver = np.nonzero(np.isin(step - step[:, None], [0, 1]))
    # One more rider can enter the ladder, but no driver is left at its end.
    table = np.r_[rider, 120], np.r_[driver, 0], np.ones(len(rider) + 1, dtype=int)
    assert solve(*table) == (120, 120)


def test_many_tiny_blocks_each_get_their_own_optimum():
    blocks = 20_000
    block, rider, driver = np.indices((blocks, 2, 2)).reshape(3, -1)
    detour_cm = np.random.default_rng(7).integers(1000, size=(blocks, 4))
    best_cm = np.minimum(detour_cm[:, 0] + detour_cm[:, 3], detour_cm[:, 1] + detour_cm[:, 2])
    assert solve(2 * block + rider, 2 * block + driver, detour_cm.ravel()) == (2 * blocks, best_cm.sum())
