"""Logistic regression on spatially whitened epochs (Hill et al. 2008)."""

import numpy as np
from scipy import linalg

from .base import TINY, LinearDecoder, flat

_MOST_STEPS = 500
# The gradient's size, relative to its first, at which a search ends.
_ROUGH, _FINE = 1e-2, 1e-7


def whitener(epochs: np.ndarray) -> np.ndarray:
    """The inverse square root of the channels' covariance. Directions without variance are dropped."""
    values, vectors = linalg.eigh(np.atleast_2d(np.cov(epochs.swapaxes(0, 1).reshape(epochs.shape[1], -1))))
    kept = values > TINY * values.max()
    return vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T


def _minimise(
    table: np.ndarray, sign: np.ndarray, weights: np.ndarray, penalty: np.ndarray, start: np.ndarray, tolerance: float
) -> np.ndarray:
    """Many logistic regressions at once, a column each, by preconditioned conjugate gradients.

    Each has its own `weights` for the epochs and `penalty` for the coefficients. The columns of `table` are
    orthogonal, so every Hessian is nearly diagonal, and a step costs two matrix products for all problems.
    """
    signed, sizes = table * sign[:, None], np.sum(table**2, axis=0)[:, None]
    solution, direction, old_gradient = start.copy(), 0 * start, 0 * start
    margins, old_size = signed @ solution, np.inf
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
        direction = np.maximum(np.sum(scaled * (gradient - old_gradient), axis=0) / old_size, 0) * direction - scaled
        change = signed @ direction
        bend = np.einsum("ij,ij,ij->j", curvature, change, change) + np.sum(penalty * direction**2, axis=0)
        step = -np.sum(gradient * direction, axis=0) / (bend + 1e-30)
        # Newton's step along the line. Far from the optimum it can overshoot, so margins move by 4 at most.
        step /= np.maximum(np.abs(step) * np.abs(change).max(axis=0) / 4, 1)
        solution += step * direction
        margins += step * change
        old_gradient, old_size = gradient, size + 1e-30
    return solution


class WhitenedLogistic(LinearDecoder):
    """L2 logistic regression with both classes weighted equally, after whitening across channels.

    `C_` is the one of `Cs` with the least log loss over `folds` contiguous folds of the training epochs.
    C means what it does in scikit-learn.
    """

    def __init__(self, Cs: tuple[float, ...] = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0), folds: int = 10) -> None:
        self.Cs, self.folds = Cs, folds

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        spatial, count = whitener(epochs), len(epochs)
        whitened = flat(spatial @ epochs)
        centre = whitened.mean(axis=0)
        whitened -= centre
        basis = linalg.eigh(whitened.T @ whitened, driver="evd")[1]
        table, sign = np.column_stack([whitened @ basis, np.ones(count)]), 2.0 * is_target - 1
        weight = count / 2 / np.where(is_target, is_target.sum(), count - is_target.sum())
        penalty = np.outer(np.arange(table.shape[1]) < len(basis), 1 / np.array(self.Cs))

        held_out = np.repeat(np.arange(count)[:, None] * self.folds // count == np.arange(self.folds), len(self.Cs), 1)
        weights, penalties = weight[:, None] * ~held_out, np.tile(penalty, self.folds)
        # The search only ranks the Cs, for which single precision is plenty.
        rough = _minimise(*(np.float32(a) for a in (table, sign, weights, penalties, 0 * penalties)), _ROUGH)  # type: ignore[call-arg,arg-type]
        rows, problems = np.nonzero(held_out)
        losses = weight[rows] * np.logaddexp(0, -sign[rows] * (table @ rough)[rows, problems])
        best = int(np.bincount(problems % len(self.Cs), losses).argmin())

        start = rough[:, best :: len(self.Cs)].mean(axis=1, keepdims=True, dtype=float)
        solution = _minimise(table, sign, weight[:, None], penalty[:, [best]], start, _FINE)[:, 0]
        self.C_, direction = self.Cs[best], basis @ solution[:-1]
        self.coef_ = spatial @ direction.reshape(epochs.shape[1:])
        self.intercept_ = float(solution[-1] - direction @ centre)
