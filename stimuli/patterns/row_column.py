"""Rows and columns (Farwell and Donchin 1988): the three forms of Hill et al. 2008, and the checkerboard."""

import math
from functools import lru_cache

import numpy as np

from ..errors import StimulusError
from ..layout import Grid
from .request import Redraw, Request, groups


@lru_cache(maxsize=16)
def _lines(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    rows = groups(grid.cells // grid.columns)
    columns = groups(grid.cells % grid.columns)
    if len(rows) < 2 or len(columns) < 2:
        raise StimulusError(
            f"Row/column patterns need at least 2 rows and 2 columns, and this is {grid}. "
            'Use the pattern "single", or a larger grid.'
        )
    return rows, columns


def _in_turn(request: Request, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return request.spread(np.concatenate([request.shuffled(rows), request.shuffled(columns)]))


def rc_mixed(request: Request) -> list[np.ndarray]:
    """Rows and columns shuffled together."""
    lines = request.spread(np.vstack(_lines(request.grid)))
    return [request.shuffled(lines) for _ in range(request.sequences)]


def rc_separate(request: Request) -> list[np.ndarray]:
    """The rows in a random order, then the columns."""
    rows, columns = _lines(request.grid)
    return [_in_turn(request, rows, columns) for _ in range(request.sequences)]


def rc_scattered(request: Request, *, redraw: Redraw = "never") -> list[np.ndarray]:
    """RC*: `rc_separate` with the codewords dealt to the cells at random."""
    rows, columns = _lines(request.grid)
    deals = request.draws(redraw, lambda rng: rng.permutation(rows.shape[1]))
    return [_in_turn(request, rows[:, deal], columns[:, deal]) for deal in deals]


def checkerboard(request: Request) -> list[np.ndarray]:
    """The checkerboard paradigm (Townsend et al. 2010, as Frye et al. 2011 describe it).

    It flashes the white rows, black rows, white columns and black columns of two hidden matrices, which are refilled
    for each sequence. The other colour always comes between a cell's two flashes, so no cell flashes twice running.
    """
    grid = request.grid
    colour = (grid.cells // grid.columns + grid.cells % grid.columns) % 2
    white, black = grid.cells[colour == 0], grid.cells[colour == 1]
    if min(grid.rows, grid.columns) < 2 or min(len(white), len(black)) < 2:
        raise StimulusError(f"A checkerboard needs 2 rows, 2 columns and 2 symbols on each colour, and this is {grid}.")
    sequences = []
    for _ in range(request.sequences):
        rows, columns = [], []
        for cells in (white, black):
            width = math.ceil(math.sqrt(len(cells)))
            row, column = np.divmod(request.rng.permutation(len(cells)), width)
            rows.append(request.spread(request.shuffled(groups(row)), cells))
            columns.append(request.spread(request.shuffled(groups(column)), cells))
        sequences.append(np.vstack(rows + columns))
    return sequences
