"""Rows and columns (Farwell and Donchin 1988), in the three forms of Hill et al. 2008."""

import numpy as np

from ..errors import StimulusError
from .request import Redraw, Request, groups


def _lines(request: Request) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = (groups(index) for index in np.divmod(request.grid.cells, request.grid.columns))
    if len(rows) < 2 or len(columns) < 2:
        raise StimulusError(
            f"Row/column patterns need at least 2 rows and 2 columns, and this is {request.grid}. "
            'Use the pattern "single", or a larger grid.'
        )
    return rows, columns


def _in_turn(request: Request, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return request.spread(np.vstack([request.shuffled(rows), request.shuffled(columns)]))


def rc_mixed(request: Request) -> list[np.ndarray]:
    """Rows and columns shuffled together."""
    lines = request.spread(np.vstack(_lines(request)))
    return [request.shuffled(lines) for _ in range(request.sequences)]


def rc_separate(request: Request) -> list[np.ndarray]:
    """The rows in a random order, then the columns."""
    rows, columns = _lines(request)
    return [_in_turn(request, rows, columns) for _ in range(request.sequences)]


def rc_scattered(request: Request, *, redraw: Redraw = "never") -> list[np.ndarray]:
    """RC*: `rc_separate` with the codewords dealt to the cells at random."""
    rows, columns = _lines(request)
    deals = request.draws(redraw, lambda rng: rng.permutation(rows.shape[1]))
    return [_in_turn(request, rows[:, deal], columns[:, deal]) for deal in deals]
