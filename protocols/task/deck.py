"""The rows that some blocks draw from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .settings import Order


@dataclass(frozen=True, eq=False)
class Deck:
    """The rows that some blocks draw from."""

    order: Order
    rows: list[dict[str, str]]
    weights: np.ndarray
    """`(rows,)`: how many times each row stands in the list."""
    events: list[str]
    groups: np.ndarray
    """`(rows,)`: each row's levels of the factors that vary between trials, as a number."""
    blocks: list[list[int]]
    """The group that was dealt to each trial of each block."""
    patterns: np.ndarray
    """`(groups,)`: a trial may take another group than it was dealt, if both groups have the same number here."""
    first_release: bool = False
    """Whether it is ordered as Flashbook 0.1.0 did, for a session which that release began."""

    @cached_property
    def slots(self) -> list[int]:
        """The group that was dealt to each trial."""
        return [group for block in self.blocks for group in block]

    @cached_property
    def block_numbers(self) -> np.ndarray:
        """`(trials,)`: each trial's block, from 0."""
        return np.repeat(np.arange(len(self.blocks)), [len(block) for block in self.blocks])

    @cached_property
    def is_opening(self) -> np.ndarray:
        """`(trials,)`: whether each trial belongs to its block's opening."""
        opening = sum(stretch.trials for stretch in self.order.opening)
        return np.concatenate([np.arange(len(block)) < opening for block in self.blocks])

    def passes(self, order: np.ndarray) -> np.ndarray:
        """`(trials,)`: for each row of an order, how many whole passes through the list have shown it before."""
        by_row = np.argsort(order, kind="stable")
        rows = order[by_row]
        shown_before = np.empty_like(order)
        shown_before[by_row] = np.arange(len(order)) - np.searchsorted(rows, rows)
        return shown_before // self.weights[order]
