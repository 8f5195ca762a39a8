"""Assigns riders to drivers one to one: the most riders, and among such answers the least total detour.

The method is Kuhn-Munkres for sparse tables, on SciPy's shortest paths and maximum flow. Rows and columns carry
*prices*, which are dual variables and not money. A cell's *slack* is its cost plus its two prices. By linear
programming duality, a matching of every row is cheapest when

1. no slack is negative, and chosen cells have none;
2. no column's price is negative, and free columns have none.

The first always holds here. Rounds of search match every row, and then bring about the second.

Prices and slacks are integers. SciPy's distances are floats, but those that are used are whole numbers no greater than
the optimum plus the starting prices, so they are exact up to 2**53 cm, or 90 billion km.

SciPy's own `min_weight_full_bipartite_matching` cannot start from prices, searches for one row at a time, and begins
with a feasibility check that can take exponential time (see bipartite.py).
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import AnyIntegers, Floats, Mask
from uroad_db.matching.solve.bipartite import Cells, augment, find_blocks, find_shortage

# Kuhn-Munkres takes at most one round for each row that loses its cheapest column to another. A block with more such
# rows than this is "crowded": there it is quicker to estimate the prices first.
FEW_LOSERS = 32

# The rest tune `estimate_prices_cm`. Only speed depends on them, since any prices lead to an exact optimum.
LEAST_BLUR_CM = 0.1
# A cell this many blurs dearer than its row's best gets too small a share to matter.
NEGLIGIBLE_BLURS = 12
# The estimate ends when so few cells are left in play, as nearly every row has then made its choice.
DECIDED_CELLS_PER_ROW = 1.2
# Few cells make a step cheap, but carry prices across the table slowly. So the number of steps at one blur is
# set to visit about so many cells for each row.
VISITS_PER_ROW = 1000
LEAST_STEPS, MOST_STEPS = 15, 80
# Overshooting each correction carries prices across a large table in far fewer steps. It is stable
# only for small corrections, so the overshoot is worked out from a sum that is clipped to these bounds.
OVERSHOOT = 0.85
OVERSHOOT_SUM_BOUNDS = 0.7, 1.4
# Limits a price's move at one blur, which keeps the scaling factors from overflowing.
GREATEST_MOVE_BLURS = 30


def assign(rider: AnyIntegers, driver: AnyIntegers, detour_cm: AnyIntegers) -> Mask:
    """Returns which candidates are chosen. The result is an exact optimum.

    Riders and drivers are non-negative numbers, and no pair appears twice. Ties depend on the order of those numbers,
    but neither on their values nor on the order of the candidates.
    """
    chosen = np.zeros(len(rider), dtype=np.bool_)
    if len(rider) == 0:
        return chosen
    detour_cm = detour_cm.astype(np.int64, copy=False)
    table = Cells.from_ranks(rider, driver)
    useful = np.flatnonzero(detour_cm <= _find_fallbacks_cm(table, detour_cm)[table.row])
    chosen[useful] = _solve(table.select(useful), detour_cm[useful])
    return chosen


def _find_fallbacks_cm(table: Cells, detour_cm: AnyIntegers) -> Integers:
    """Returns each rider's least detour with a driver who suits nobody else, or a huge one if there is none.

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


def _price_crowded_blocks(cells: Cells, cost_cm: AnyIntegers) -> Integers:
    """Returns a starting price for each column: an estimate in crowded blocks, and zero elsewhere."""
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


def match_every_row(cells: Cells, cost_cm: AnyIntegers, start_price_cm: AnyIntegers) -> Mask:
    """Returns the cheapest matching that covers every row. There must be one.

    The columns may start at any non-negative prices. The better these are, the fewer rounds it takes.
    """
    column_price_cm = start_price_cm.astype(np.int64)
    row_price_cm = -cells.least_in_rows(cost_cm + column_price_cm[cells.column])
    # Lower each price until some row wants the column, or rows with equal costs would be served one a round.
    slack_cm = cost_cm + row_price_cm[cells.row] + column_price_cm[cells.column]
    column_price_cm -= np.minimum(column_price_cm, cells.transpose().least_in_rows(slack_cm))

    chosen = np.zeros(len(cost_cm), dtype=np.bool_)
    _settle_rows(cells, cost_cm, chosen, row_price_cm, column_price_cm, optional=False)
    _settle_rows(cells.transpose(), cost_cm, chosen, column_price_cm, row_price_cm, optional=True)
    return chosen


def _settle_rows(
    cells: Cells,
    cost_cm: AnyIntegers,
    chosen: Mask,
    row_price_cm: Integers,
    column_price_cm: Integers,
    *,
    optional: bool,
) -> None:
    """Changes the matching and prices in place until each row is matched or, if `optional`, priced at zero.

    Matched columns stay matched. Every round settles at least one row, and usually a good share of them.
    """
    while True:
        slack_cm = cost_cm + row_price_cm[cells.row] + column_price_cm[cells.column]
        excused = (row_price_cm == 0) & optional
        tight = np.flatnonzero(slack_cm == 0)
        chosen[tight] = augment(cells.select(tight), chosen[tight], cells.free_rows(chosen) & ~excused, excused)

        waiting = np.flatnonzero(cells.free_rows(chosen) & ~excused)
        if len(waiting) == 0:
            return
        distance_cm = _measure_ways_out(cells, slack_cm, chosen, row_price_cm if optional else None)
        furthest_cm = distance_cm[waiting].max()
        if np.isinf(furthest_cm):
            raise ValueError("no matching covers every row")
        # Every waiting row gains a way out with no slack. By the triangle inequality, no slack turns negative.
        shift_cm = np.minimum(distance_cm, furthest_cm).astype(np.int64)
        row_price_cm -= shift_cm[: cells.rows]
        column_price_cm += shift_cm[cells.rows :]


def _measure_ways_out(cells: Cells, slack_cm: AnyIntegers, chosen: Mask, leaving_cm: AnyIntegers | None) -> Floats:
    """Returns for each row, then each column, the least total slack along an alternating path to a way out.

    A way out is a free column. If `leaving_cm` is given, any row is a way out too, by becoming unmatched at that cost.
    """
    outside = cells.rows + cells.columns
    exits = cells.rows + np.flatnonzero(cells.free_columns(chosen))
    exit_cm = np.zeros(len(exits))
    if leaving_cm is not None:
        exits, exit_cm = np.r_[np.arange(cells.rows), exits], np.r_[leaving_cm, exit_cm]

    # With the arcs reversed, one search from the outside serves every row. Stored zeros count as arcs.
    tail, head = cells.alternating_arcs(chosen)
    arcs = np.r_[head, np.full(len(exits), outside)].astype(np.int32), np.r_[tail, exits].astype(np.int32)
    graph = csr_array((np.r_[slack_cm, exit_cm], arcs), shape=(outside + 1, outside + 1))
    distance_cm: Floats = dijkstra(graph, indices=outside)
    return distance_cm[:outside]


def estimate_prices_cm(cells: Cells, cost_cm: AnyIntegers) -> Integers:
    """Returns a non-negative starting price for each column of a crowded table. No row may be empty.

    This is Sinkhorn's scaling, with a *blur* as its temperature. Each row spreads itself over its columns, favouring
    those whose cost plus price is within a blur of its best. Prices rise on columns that are wanted more than once, and
    fall towards zero on the others. As the blur shrinks, they approach the prices that prove an assignment optimal.
    """
    table = csr_array((cost_cm, (cells.row, cells.column)), shape=(cells.rows, cells.columns))
    row_start, row_length = table.indptr[:-1], np.diff(table.indptr)
    price_cm = np.zeros(cells.columns)
    blur_cm = int(cost_cm.sum()) / len(cost_cm) / 2
    while blur_cm >= LEAST_BLUR_CM:
        excess_cm = table.data + price_cm[table.indices]
        excess_cm -= np.repeat(np.minimum.reduceat(excess_cm, row_start), row_length)
        in_play = np.flatnonzero(excess_cm < NEGLIGIBLE_BLURS * blur_cm)
        appeal = csr_array(
            (np.exp(-excess_cm[in_play] / blur_cm), table.indices[in_play], in_play.searchsorted(table.indptr)),
            shape=table.shape,
        )
        price_cm -= blur_cm * _find_discounts(appeal, price_cm / blur_cm)
        if len(in_play) <= DECIDED_CELLS_PER_ROW * cells.rows:
            break
        blur_cm /= 2
    return np.rint(price_cm).clip(min=0).astype(np.int64)


def _find_discounts(appeal: csr_array, price_blurs: Floats) -> Floats:
    """Returns by how many blurs to lower each price, so that rows sum to one and columns to one at most."""
    least_scale = np.exp(-GREATEST_MOVE_BLURS)
    greatest_scale = np.exp(np.minimum(price_blurs, GREATEST_MOVE_BLURS))
    appeal_by_column = appeal.T
    column_scale = np.ones(len(price_blurs))
    row_scale = 1 / (appeal @ column_scale)
    steps = VISITS_PER_ROW * len(row_scale) // appeal.nnz
    for _ in range(np.clip(steps, LEAST_STEPS, MOST_STEPS)):
        demand = np.maximum(column_scale * (appeal_by_column @ row_scale), least_scale)
        column_scale = np.clip(column_scale * _correct(demand), least_scale, greatest_scale)
        row_scale *= _correct(row_scale * (appeal @ column_scale))
    return np.log(column_scale)


def _correct(total: Floats) -> Floats:
    """Returns the factor that takes each sum to one, and a little past it (see OVERSHOOT)."""
    factor: Floats = total.clip(*OVERSHOOT_SUM_BOUNDS) ** -OVERSHOOT / total
    return factor
