"""A pattern at a glance, before anything is recorded.

Its statistics are the columns of Table 1 in Hill et al. 2008, and its spelling is simulated with the binary classifier
of Thomas et al. 2013.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from typing import Any

import numpy as np

from .errors import StimulusError
from .layout import Grid
from .patterns import Steps, draw_trial, seeded

HIT_RATE = 0.6
FALSE_ALARM_RATE = 0.1
_CHUNK = 5000
_DRAWS = 500
_SPELLING_DRAWS = 100
_DRAWN_CELLS = 20_000


@dataclass(frozen=True)
class PatternStatistics:
    """Figures for codewords of `length` flashes. A cell's codeword says in which flashes it is lit."""

    length: int
    dmin: int
    """The fewest flashes in which two cells differ, in the worst of the draws."""
    mean_distance: float
    """E(d): the mean number of flashes in which two cells differ."""
    mean_tti: float | None
    """E(TTI): the mean interval between a cell's flashes, in flashes; None if no cell flashes twice."""
    double_flashes: float
    """E(#11): how often in a codeword a cell flashes twice running."""
    target_rate: float
    """Pr(1): the share of flashes that light a given cell."""


def _distances(lit: np.ndarray) -> np.ndarray:
    """`(draws, pairs)`: for each pair of cells, the number of flashes that light one and not the other."""
    code = lit.astype(np.float32)
    first, second = np.triu_indices(code.shape[2], 1)
    weight = code.sum(axis=1)
    return weight[:, first] + weight[:, second] - 2 * (code.transpose(0, 2, 1) @ code)[:, first, second]


def _intervals(lit: np.ndarray) -> tuple[int, int]:
    """The summed length, in flashes, and the number of the intervals between each cell's flashes."""
    weight = lit.sum(axis=1)
    first = lit.argmax(axis=1)
    last = lit.shape[1] - 1 - lit[:, ::-1].argmax(axis=1)
    return (last - first)[weight > 0].sum(), np.maximum(weight - 1, 0).sum()


def _stacks(draws: Iterable[np.ndarray]) -> list[np.ndarray]:
    """Draws of one shape together, as `(draws, flashes, cells)`, and few enough for the processor's cache."""
    alike = defaultdict(list)
    for draw in draws:
        alike[draw.shape].append(draw)
    return [np.array(own[first : first + 50]) for own in alike.values() for first in range(0, len(own), 50)]


def pattern_statistics(draws: Iterable[np.ndarray], attended: slice = slice(None)) -> PatternStatistics:
    """Statistics over draws of a pattern, each `(flashes, cells)` without the empty cells.

    Intervals and rates are those of the `attended` cells: any that can be the target.
    """
    dmin, rows, counts = [], [], []
    for stack in _stacks(draws):
        distance = _distances(stack)
        dmin.append(int(distance.min()))
        lit = stack[:, :, attended]
        doubles = (lit[:, 1:] & lit[:, :-1]).sum(axis=1).mean()
        a_draw = np.divide(_intervals(lit), len(stack))
        rows.append([lit.shape[1], distance.mean(dtype=float), *a_draw, doubles, lit.mean()])
        counts.append(len(stack))
    length, mean_distance, spans, intervals, doubles, rate = np.average(rows, axis=0, weights=counts).tolist()
    tti = spans / intervals if intervals else None
    return PatternStatistics(round(length), min(dmin), mean_distance, tti, doubles, rate)


@dataclass(frozen=True)
class Spelling:
    """The outcome of simulated spelling."""

    accuracy: float
    """The share of letters right, with early stopping if there was a margin."""
    flashes_mean: float
    flashes_sd: float
    accuracy_by_flashes: np.ndarray
    """The share right after 1, 2, ... flashes, without early stopping."""


def _count_cells(chosen: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """How many cells of each letter are true in `(cells, letters)`. Summing bytes is faster than summing booleans."""
    return chosen.view(np.uint8).sum(axis=0, dtype=dtype)


def _spell(
    by_flash: np.ndarray, letters: int, margin: int | None, rng: np.random.RandomState
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each letter is right after each flash, `(flashes, letters)`; and the flash at which it stops."""
    flashes, cells, trials = by_flash.shape
    count = trials * math.ceil(letters / trials)  # Whole rounds of the trials. The extra letters are dropped.
    small_int = np.min_scalar_type(max(flashes, cells))
    target = rng.randint(cells, size=count) * count + np.arange(count)  # Flat indices into (cells, count).
    tie_break = rng.random_sample(count)
    votes = np.zeros((cells, count), small_int)
    right = np.empty((flashes, count), bool)
    decided = np.zeros((flashes, count), bool)
    for flash, pattern in enumerate(by_flash):
        lit = np.tile(pattern, count // trials)
        says_target = rng.random_sample(count) < np.where(lit.take(target), HIT_RATE, FALSE_ALARM_RATE)
        lit &= says_target
        votes += lit.view(np.uint8)
        behind = votes.max(axis=0) - votes
        target_leads = behind.take(target) == 0
        wins_tie = tie_break * _count_cells(behind == 0, small_int) < 1
        right[flash] = target_leads & wins_tie
        if margin:
            decided[flash] = _count_cells(behind < margin, small_int) == 1
    decided[-1] = True
    return right[:, :letters], decided.argmax(axis=0)[:letters]


def _draws(name: str, grid: Grid, flashes: int, seed: int, steps: Steps | None, options: dict) -> Iterator[np.ndarray]:
    """Yield trials of whole sequences, each at least `flashes` long. Large grids get fewer, as they vary less.

    With `steps`, no further trial is begun once a quarter of the steps that were left is spent.
    """
    until = steps.left * 3 // 4 if steps else 0
    rng = seeded(seed)
    shortest = min(len(sequence) for sequence in draw_trial(name, grid, 8, rng, steps=steps, **options))
    sequences = math.ceil(flashes / shortest)
    for index in range(min(_DRAWS, _DRAWN_CELLS // grid.size)):
        trial = draw_trial(name, grid, sequences, rng, participant_seed=index, steps=steps, **options)
        needed = bisect_left(list(accumulate(map(len, trial))), flashes) + 1
        yield np.concatenate(trial[:needed])[:, grid.cells]
        if steps and steps.left < until:
            return


def describe_pattern(
    name: str, grid: Grid, *, length: int = 24, seed: int = 0, steps: Steps | None = None, **options: Any
) -> PatternStatistics:
    """A pattern's statistics over the fewest whole sequences that hold `length` flashes."""
    # An oddball is drawn around its target, which is the last cell here.
    attended = slice(-1, None) if name == "oddball" else slice(None)
    return pattern_statistics(_draws(name, grid, length, seed, steps, options), attended)


def spell_with(
    name: str,
    grid: Grid,
    *,
    letters: int = 1000,
    margin: int | None = None,
    max_flashes: int = 96,
    seed: int = 0,
    **options: Any,
) -> Spelling:
    """Simulate the spelling of random letters with a pattern.

    The classifier says "target" to 60% of target flashes and 10% of the others, and each time the lit cells gain a
    vote. A letter ends once one cell leads all others by `margin` votes, or else after `max_flashes`. Ties are broken
    at random.
    """
    if name == "oddball":
        raise StimulusError("An oddball cannot spell: its flashes depend on the target.")
    draws = islice(_draws(name, grid, max_flashes, seed, None, options), _SPELLING_DRAWS)
    trials = np.array([trial[:max_flashes] for trial in draws])
    # Letters lie along the last axis, where NumPy compares and adds many small numbers at once.
    by_flash, rng = np.ascontiguousarray(trials.transpose(1, 2, 0)), seeded(seed, 1)
    chunks = [_spell(by_flash, min(_CHUNK, letters - done), margin, rng) for done in range(0, letters, _CHUNK)]
    right, stop = (np.concatenate(each, axis=-1) for each in zip(*chunks, strict=True))
    accuracy = float(right[stop, np.arange(letters)].mean())
    return Spelling(accuracy, float(stop.mean() + 1), float(stop.std()), right.mean(axis=1))
