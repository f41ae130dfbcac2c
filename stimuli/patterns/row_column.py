"""Patterns that flash two families of groups, as rows and columns do (Farwell and Donchin 1988).

They are the three forms of Hill et al. 2008, the checkerboard, and groups without horizontal or vertical neighbours
(Cecotti and Rivet 2010).
"""

import math
from functools import lru_cache

import numpy as np
from numpy.random import RandomState

from ..errors import StimulusError
from ..layout import Grid
from .request import Redraw, Request, groups

ATTEMPTS = 200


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


def _matching(forbidden: list[set[int]], columns: int, rng: RandomState) -> list[int] | None:
    """A random column for each row, none that is `forbidden` to it, and none twice; None if there is no such choice."""
    candidates = []
    for own in forbidden:
        order = list(range(columns))
        rng.shuffle(order)  # The order that `permutation` gives, in a third of its time.
        candidates.append([column for column in order if column not in own])
    row_of: dict[int, int] = {}

    def place(row: int, tried: set[int]) -> bool:
        """Give a row a free column, or one whose row can be placed elsewhere."""
        for column in candidates[row]:
            if column not in tried:
                tried.add(column)
                if column not in row_of or place(row_of[column], tried):
                    row_of[column] = row
                    return True
        return False

    if not all(place(row, set()) for row in range(len(forbidden))):
        return None
    return sorted(row_of, key=row_of.__getitem__)


@lru_cache(maxsize=16)
def _neighbours(grid: Grid) -> list[list[int]]:
    return [grid.neighbours(cell, diagonal=False) for cell in range(grid.size)]


def _try_second_family(grid: Grid, diagonals: list[list[int]], rng: RandomState) -> np.ndarray | None:
    """Fill one diagonal after another. None if the earlier ones leave a later one no choice."""
    label: dict[int, int] = {}
    neighbours = _neighbours(grid)
    for cells in diagonals:
        forbidden = [{label[other] for other in neighbours[cell] if other in label} for cell in cells]
        chosen = _matching(forbidden, max(grid.rows, grid.columns), rng)
        if chosen is None:
            return None
        label.update(zip(cells, chosen, strict=True))
    return np.array([label[cell] for cell in grid.cells.tolist()])


def _second_family(request: Request, diagonals: list[list[int]], rng: RandomState) -> np.ndarray:
    """A group for each filled cell, other than those of its diagonal's cells and of its neighbours."""
    grid = request.grid
    for _ in range(ATTEMPTS):
        request.spend(5 * grid.size)
        family = _try_second_family(grid, diagonals, rng)
        if family is not None:
            return family
    raise StimulusError(f"No two families of groups keep neighbours apart on {grid}. Use a larger grid.")


def no_neighbours(request: Request, *, redraw: Redraw = "each sequence") -> list[np.ndarray]:
    """The wrapped diagonals in a random order, then random groups that hold one cell of each diagonal."""
    grid = request.grid
    if min(grid.rows, grid.columns) < 2:
        raise StimulusError(f"This pattern needs at least 2 rows and 2 columns, and this is {grid}.")
    row, column = np.divmod(grid.cells, grid.columns)
    first = groups((column - row) % min(grid.rows, grid.columns))
    diagonals = [grid.cells[members].tolist() for members in first]
    return [
        request.spread(np.vstack([request.shuffled(first), request.shuffled(groups(second))]))
        for second in request.draws(redraw, lambda rng: _second_family(request, diagonals, rng))
    ]
