"""Patterns that flash one cell at a time: each cell in turn, or a rare target among frequent standards."""

import math
from fractions import Fraction

import numpy as np

from ..errors import StimulusError
from .request import Order, Request


def single(
    request: Request, *, order: Order = "shuffled", no_repeats: bool = False, flashes: int | None = None
) -> list[np.ndarray]:
    """Each cell once, again and again. With `no_repeats`, a pass never starts where the last one ended.

    A sequence is one pass, or else the next so many `flashes`.
    """
    count = len(request.grid.cells)
    needed = request.sequences * (flashes or count)
    turns = []
    last = -1
    for _ in range(math.ceil(needed / count)):
        turn = np.arange(count) if order == "fixed" else request.rng.permutation(count)
        while no_repeats and turn[0] == last:
            turn = request.rng.permutation(count)
        last = turn[-1]
        turns.append(turn)
    lit = request.spread(np.eye(count, dtype=bool)[np.concatenate(turns)[:needed]])
    return np.split(lit, request.sequences)


def oddball(
    request: Request, *, rate: Fraction = Fraction(1, 5), flashes: int = 50, min_gap: int = 1
) -> list[np.ndarray]:
    """Exactly `rate` of each sequence's `flashes` show the target, each after `min_gap` standards or more.

    Every such arrangement is equally likely. All other cells are standards, and share the rest evenly.
    """
    targets = rate * flashes
    if targets.denominator != 1:
        raise StimulusError(
            f"{rate} of {flashes} flashes is no whole number of targets. Make flashes a multiple of {rate.denominator}."
        )
    count = int(targets)
    if count * (min_gap + 1) > flashes:
        raise StimulusError(
            f"At rate {rate}, targets cannot each follow {min_gap} standards. Lower the rate or min_gap."
        )
    cells = request.grid.cells
    rng = request.rng
    sequences = []
    for _ in range(request.sequences):
        slots = np.sort(rng.permutation(flashes - count * min_gap)[:count])
        is_target = np.isin(np.arange(flashes), slots + min_gap * np.arange(1, count + 1))
        shown = np.full(flashes, request.target)
        standards = rng.permutation(cells[cells != request.target])
        shown[~is_target] = rng.permutation(np.resize(standards, flashes - count))
        sequences.append(shown[:, None] == np.arange(request.grid.size))
    return sequences
