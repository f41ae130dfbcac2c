"""Logistic regression on spatially whitened epochs (Hill et al. 2008)."""

import numpy as np
from scipy import linalg

from .base import TINY, LinearDecoder, flat

_MOST_STEPS = 500
# The gradient's size, relative to its first, at which a search ends.
_ROUGH, _FINE = 1e-2, 1e-7


def whitener(epochs: np.ndarray) -> np.ndarray:
    """The inverse square root of the channels' covariance. Directions without variance are dropped."""
    by_channel = epochs.swapaxes(0, 1).reshape(epochs.shape[1], -1)
    values, vectors = linalg.eigh(np.atleast_2d(np.cov(by_channel)))
    kept = values > TINY * values.max()
    return vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T


def _minimise(
    table: np.ndarray, sign: np.ndarray, weights: np.ndarray, penalty: np.ndarray, start: np.ndarray, tolerance: float
) -> np.ndarray:
    """Many logistic regressions at once, a column each, by preconditioned conjugate gradients.

    Each has its own `weights` for the epochs and `penalty` for the coefficients. The columns of `table` are
    orthogonal, so every Hessian is nearly diagonal, and a step costs two matrix products for all problems.
    """
    signed = table * sign[:, None]
    sizes = np.sum(table**2, axis=0)[:, None]
    solution = start.copy()
    margins = signed @ solution
    direction = np.zeros_like(start)
    old_gradient = np.zeros_like(start)
    old_size = np.inf
    first = np.sum((signed.T @ weights / 2) ** 2 / (sizes * weights.mean(axis=0) / 4 + penalty + TINY), axis=0)
    for _ in range(_MOST_STEPS):
        wrong = 0.5 - 0.5 * np.tanh(margins / 2)
        pull = weights * wrong
        curvature = pull - pull * wrong
        gradient = penalty * solution - signed.T @ pull
        scaled = gradient / (sizes * curvature.mean(axis=0) + penalty + TINY)
        size = np.sum(gradient * scaled, axis=0)
        if np.all(size <= tolerance**2 * first):
            break
        # Polak and Ribière's share of the last direction.
        carried = np.maximum(np.sum(scaled * (gradient - old_gradient), axis=0) / old_size, 0)
        direction = carried * direction - scaled
        change = signed @ direction
        bend = np.einsum("ij,ij,ij->j", curvature, change, change) + np.sum(penalty * direction**2, axis=0)
        step = -np.sum(gradient * direction, axis=0) / (bend + 1e-30)
        # Newton's step along the line. Far from the optimum it can overshoot, so margins move by 4 at most.
        step /= np.maximum(np.abs(step) * np.abs(change).max(axis=0) / 4, 1)
        solution += step * direction
        margins += step * change
        old_gradient = gradient
        old_size = size + 1e-30
    return solution


class WhitenedLogistic(LinearDecoder):
    """L2 logistic regression with both classes weighted equally, after whitening across channels.

    `C_` is the one of `Cs` with the least log loss over `folds` contiguous folds of the training epochs.
    C means what it does in scikit-learn.
    """

    description = (
        "L2 logistic regression after spatial whitening, its C chosen by 10-fold cross-validation in the training set"
    )

    def __init__(self, Cs: tuple[float, ...] = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0), folds: int = 10) -> None:
        self.Cs = Cs
        self.folds = folds

    def _search(
        self, table: np.ndarray, sign: np.ndarray, weight: np.ndarray, penalty: np.ndarray
    ) -> tuple[int, np.ndarray]:
        """The index of the best of `Cs`, and the mean of its folds' solutions. Each fold and C is one problem."""
        fold = np.arange(len(table)) * self.folds // len(table)
        held_out = np.repeat(fold[:, None] == np.arange(self.folds), len(self.Cs), axis=1)  # (epochs, problems)
        # The search only ranks the Cs, for which single precision is plenty.
        weights = (weight[:, None] * ~held_out).astype(np.float32)
        penalties = np.tile(penalty, self.folds).astype(np.float32)
        start = np.zeros_like(penalties)
        rough = _minimise(table.astype(np.float32), sign.astype(np.float32), weights, penalties, start, _ROUGH)
        rows, problems = np.nonzero(held_out)
        losses = weight[rows] * np.logaddexp(0, -sign[rows] * (table @ rough)[rows, problems])
        best = int(np.bincount(problems % len(self.Cs), losses).argmin())
        return best, rough[:, best :: len(self.Cs)].mean(axis=1, keepdims=True, dtype=float)

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        count = len(epochs)
        spatial = whitener(epochs)
        whitened = flat(spatial @ epochs)
        centre = whitened.mean(axis=0)
        whitened -= centre
        basis = linalg.eigh(whitened.T @ whitened, driver="evd")[1]
        table = np.column_stack([whitened @ basis, np.ones(count)])
        sign = np.where(is_target, 1.0, -1.0)
        weight = count / 2 / np.where(is_target, is_target.sum(), count - is_target.sum())
        is_penalised = np.arange(table.shape[1]) < len(basis)  # All but the intercept.
        penalty = np.outer(is_penalised, 1 / np.array(self.Cs))

        best, start = self._search(table, sign, weight, penalty)
        solution = _minimise(table, sign, weight[:, None], penalty[:, [best]], start, _FINE)[:, 0]
        direction = basis @ solution[:-1]
        self.C_ = self.Cs[best]
        self.coef_ = spatial @ direction.reshape(epochs.shape[1:])
        self.intercept_ = float(solution[-1] - direction @ centre)
