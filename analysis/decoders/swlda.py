"""Stepwise LDA, as in BCI2000's P300Classifier and Frye et al. 2011."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .base import TINY, LinearDecoder, flat

_COLLINEAR = 1e-9


class Step(NamedTuple):
    """A feature's entry or removal. `p` is that of its coefficient in the least-squares model that holds it."""

    entered: bool
    feature: int
    p: float


def _sweep(products: np.ndarray, feature: int, entering: bool) -> None:
    """Move a feature into or out of the regression, in place."""
    column = products[:, feature].copy()
    pivot = column[feature]
    products -= np.outer(column, column / pivot)
    products[feature] = products[:, feature] = (column if entering else -column) / pivot
    products[feature, feature] = -1 / pivot


class Swlda(LinearDecoder):
    """Least squares on the labels. The best feature enters while its p is below `enter`; after each entry,
    any whose p has risen above `remove` leaves. It ends at `features` features. `steps_` lists what happened.

    If no feature enters, every score is zero.
    """

    description = "stepwise LDA (p below 0.10 to enter, above 0.15 to leave)"

    def __init__(self, features: int = 60, enter: float = 0.10, remove: float = 0.15) -> None:
        self.features = features
        self.enter = enter
        self.remove = remove

    def _next_step(self, products: np.ndarray, chosen: np.ndarray, count: int) -> Step | None:
        """The worst feature's removal, or else the best one's entry, or None. There are `count` epochs."""
        pivots = np.abs(np.diag(products)[:-1])
        residual = max(products[-1, -1], TINY)
        explained = products[-1, :-1] ** 2 / np.maximum(pivots, TINY)
        size = int(chosen.sum())
        if size:
            worst = int(np.where(chosen, explained, np.inf).argmin())
            freedom = count - size - 1
            p = stats.f.sf(explained[worst] * freedom / residual, 1, freedom)
            if p > self.remove:
                return Step(entered=False, feature=worst, p=float(p))
        candidates = ~chosen & (pivots > _COLLINEAR)
        freedom = count - size - 2
        if size >= self.features or freedom < 1 or not candidates.any():
            return None
        best = int(np.where(candidates, explained, -1).argmax())
        p = stats.f.sf(explained[best] * freedom / max(residual - explained[best], TINY), 1, freedom)
        return Step(entered=True, feature=best, p=float(p)) if p < self.enter else None

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        if self.enter > self.remove:
            raise ValueError(f"enter ({self.enter}) above remove ({self.remove}) would never end.")
        table = np.column_stack([flat(epochs), is_target])
        table -= table.mean(axis=0)
        norms = np.maximum(np.linalg.norm(table, axis=0), TINY)
        products = table.T @ table / norms / norms[:, None]
        chosen = np.zeros(len(norms) - 1, dtype=bool)
        self.steps_: list[Step] = []
        while len(self.steps_) < 20 * self.features:
            step = self._next_step(products, chosen, len(table))
            if step is None:
                break
            _sweep(products, step.feature, step.entered)
            chosen[step.feature] = step.entered
            self.steps_.append(step)
        self._set_direction(chosen * products[-1, :-1] / norms[:-1], epochs, is_target)
