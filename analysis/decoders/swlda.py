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
    column, pivot = products[:, feature].copy(), products[feature, feature]
    products -= np.outer(column, column / pivot)
    products[feature] = products[:, feature] = (column if entering else -column) / pivot
    products[feature, feature] = -1 / pivot


class Swlda(LinearDecoder):
    """Least squares on the labels. The best feature enters while its p is below `enter`; after each entry,
    any whose p has risen above `remove` leaves. It ends at `features` features. `steps_` lists what happened.

    If no feature enters, every score is zero.
    """

    def __init__(self, features: int = 60, enter: float = 0.10, remove: float = 0.15) -> None:
        self.features, self.enter, self.remove = features, enter, remove

    def _next_step(self, products: np.ndarray, chosen: np.ndarray, count: int) -> Step | None:
        pivots, residual, size = (np.abs(np.diag(products)[:-1]), max(products[-1, -1], TINY), int(chosen.sum()))
        explained = products[-1, :-1] ** 2 / np.maximum(pivots, TINY)
        if size:
            worst = int(np.where(chosen, explained, np.inf).argmin())
            freedom = count - size - 1
            if (p := stats.f.sf(explained[worst] * freedom / residual, 1, freedom)) > self.remove:
                return Step(False, worst, float(p))
        open_ = ~chosen & (pivots > _COLLINEAR)
        if size >= self.features or (freedom := count - size - 2) < 1 or not open_.any():
            return None
        best = int(np.where(open_, explained, -1).argmax())
        p = stats.f.sf(explained[best] * freedom / max(residual - explained[best], TINY), 1, freedom)
        return Step(True, best, float(p)) if p < self.enter else None

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        if self.enter > self.remove:
            raise ValueError(f"enter ({self.enter}) above remove ({self.remove}) would never end.")
        table = np.column_stack([flat(epochs), is_target])
        table -= table.mean(axis=0)
        norms = np.maximum(np.linalg.norm(table, axis=0), TINY)
        products, chosen = table.T @ table / norms / norms[:, None], np.zeros(len(norms) - 1, dtype=bool)
        self.steps_: list[Step] = []
        while len(self.steps_) < 20 * self.features and (step := self._next_step(products, chosen, len(table))):
            _sweep(products, step.feature, step.entered)
            chosen[step.feature] = step.entered
            self.steps_.append(step)
        self._set_direction(chosen * products[-1, :-1] / norms[:-1], epochs, is_target)
