"""Choose the candidates that serve the most riders with the least total detour."""

import numpy as np
from numpy.typing import NDArray

from uroad_db.matching.solve.pairs.bipartite import AnyIntegers, Cells, Mask
from uroad_db.matching.solve.pairs.duals import estimate_prices_cm
from uroad_db.matching.solve.pairs.kuhn_munkres import match_every_row
from uroad_db.matching.solve.split import find_blocks, find_shortage

# A block takes at most a round for each row that loses its first choice. Up to this many, that is no slower
# than estimating prices.
FEW_LOSERS = 32


def assign(rider: AnyIntegers, driver: AnyIntegers, detour_cm: AnyIntegers) -> Mask:
    """Return which candidates are chosen: the most riders served and, among those, the least total detour.

    Riders and drivers are non-negative ranks, and no pair appears twice. The result is exact. Ties depend on
    the order of the ranks, but neither on their values nor on the order of the candidates.
    """
    chosen = np.zeros(len(rider), dtype=np.bool_)
    if len(rider) == 0:
        return chosen
    detour_cm = detour_cm.astype(np.int64, copy=False)
    table = Cells.from_ranks(rider, driver)
    useful = np.flatnonzero(detour_cm <= _find_fallbacks_cm(table, detour_cm)[table.row])
    chosen[useful] = _solve(table.select(useful), detour_cm[useful])
    return chosen


def _find_fallbacks_cm(table: Cells, detour_cm: AnyIntegers) -> NDArray[np.int64]:
    """Return each rider's least detour with a driver who suits nobody else, or a huge one if there is none.

    That driver is always available, so no optimum gives the rider a longer detour.
    """
    exclusive = np.flatnonzero(np.bincount(table.column)[table.column] == 1)
    return table.select(exclusive).least_in_rows(detour_cm[exclusive])


def _solve(table: Cells, detour_cm: AnyIntegers) -> Mask:
    competing, scarce = find_shortage(table)

    # Where drivers are scarce every driver is matched, and elsewhere every rider. With those as the rows,
    # serving the most riders means matching every row, and only the detour is left to minimise.
    usable = np.flatnonzero(competing[table.row] == scarce[table.column])
    rider_node, driver_node = table.row[usable], table.rows + table.column[usable]
    flipped = competing[rider_node]
    cells = Cells.from_ranks(np.where(flipped, driver_node, rider_node), np.where(flipped, rider_node, driver_node))
    cost_cm = detour_cm[usable]

    chosen = np.zeros(len(detour_cm), dtype=np.bool_)
    # Blocks share no row or column, so each SciPy call advances them all, however many there are.
    chosen[usable] = match_every_row(cells, cost_cm, _price_crowded_blocks(cells, cost_cm))
    return chosen


def _price_crowded_blocks(cells: Cells, cost_cm: AnyIntegers) -> NDArray[np.int64]:
    """Return a starting price for each column: an estimate in crowded blocks, and zero elsewhere."""
    price_cm = np.zeros(cells.columns, dtype=np.int64)
    cheapest = cells.select(cost_cm == cells.least_in_rows(cost_cm)[cells.row])
    first_choice = cheapest.least_in_rows(cheapest.column)
    losers = (np.bincount(first_choice, minlength=cells.columns) - 1).clip(min=0)
    if losers.sum() <= FEW_LOSERS:
        return price_cm

    block = np.zeros(cells.columns, dtype=np.int64)
    block[cells.column] = find_blocks(cells.row, cells.column)
    crowded_columns = np.bincount(block, weights=losers)[block] > FEW_LOSERS
    crowded = crowded_columns[cells.column]
    if crowded.any():
        part = Cells.from_ranks(cells.row[crowded], cells.column[crowded])
        price_cm[crowded_columns] = estimate_prices_cm(part, cost_cm[crowded])
    return price_cm
