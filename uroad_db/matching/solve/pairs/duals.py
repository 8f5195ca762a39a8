"""Estimate what each column of a crowded table is worth, to give Kuhn-Munkres a head start.

Each row spreads itself over its columns, favouring those whose cost plus price is within a blur of its best.
Prices rise on columns wanted more than once, and fall towards zero on the others (Sinkhorn's scaling). As the
blur shrinks, they approach the prices that prove an assignment optimal.

Only speed depends on this estimate, and on the constants below: any prices lead to an exact optimum.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from uroad_db.matching.solve.pairs.bipartite import AnyIntegers, Cells

LEAST_BLUR_CM = 0.1
# A cell this many blurs dearer than its row's best gets too small a share to matter.
NEGLIGIBLE_BLURS = 12
# With so few cells left in play, nearly every row has made its choice.
DECIDED_CELLS_PER_ROW = 1.2
# Few cells make a step cheap, but carry prices across the table slowly. So the number of steps at one blur is
# set to visit about so many cells for each row.
VISITS_PER_ROW = 1000
LEAST_STEPS, MOST_STEPS = 15, 80
# Overshooting each correction carries prices across a large table in far fewer steps. It is stable
# only for small corrections, so it counts a sum as no further from one than these bounds.
OVERSHOOT = 0.85
OVERSHOOT_SUM_BOUNDS = 0.7, 1.4
# Limits a price's move at one blur, which keeps the scaling factors from overflowing.
GREATEST_MOVE_BLURS = 30


def estimate_prices_cm(cells: Cells, cost_cm: AnyIntegers) -> NDArray[np.int64]:
    """Return a non-negative price for each column. No row may be empty."""
    table = csr_array((cost_cm, (cells.row, cells.column)), shape=(cells.rows, cells.columns))
    row_start, row_length = table.indptr[:-1], np.diff(table.indptr)
    price_cm = np.zeros(cells.columns)
    blur_cm = int(cost_cm.sum()) / len(cost_cm) / 2
    while blur_cm >= LEAST_BLUR_CM:
        excess_cm = table.data + price_cm[table.indices]
        excess_cm -= np.repeat(np.minimum.reduceat(excess_cm, row_start), row_length)
        in_play = np.flatnonzero(excess_cm < NEGLIGIBLE_BLURS * blur_cm)
        appeal = csr_array(
            (
                np.exp(-excess_cm[in_play] / blur_cm),
                table.indices[in_play],
                in_play.searchsorted(table.indptr),
            ),
            shape=table.shape,
        )
        price_cm -= blur_cm * _find_discounts(appeal, price_cm / blur_cm)
        if len(in_play) <= DECIDED_CELLS_PER_ROW * cells.rows:
            break
        blur_cm /= 2
    return np.rint(price_cm).clip(min=0).astype(np.int64)


def _find_discounts(appeal: csr_array, price_blurs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return by how many blurs to lower each price, so that rows sum to one and columns to one at most."""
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


def _correct(total: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the factor that takes each sum a little past one."""
    factor: NDArray[np.float64] = total.clip(*OVERSHOOT_SUM_BOUNDS) ** -OVERSHOOT / total
    return factor
