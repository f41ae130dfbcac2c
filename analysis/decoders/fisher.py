"""Fisher's LDA on the features with the largest t (Fong et al. 2012)."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Self

import numpy as np
from scipy import linalg
from sklearn.base import clone

from .base import TINY, LinearDecoder, flat

# Band-limited samples are nearly collinear. This much keeps the factorisation alive, and changes no decision.
RIDGE = 1e-10
_MOST_SHARED_FOLDS = 10


def _moments(table: np.ndarray, is_target: np.ndarray) -> np.ndarray:
    """`(features + 2, features)`: the sums of products, and below them the sum of the non-targets and of the targets.

    The moments of a training set are the moments of all epochs, less the moments of the epochs that are left out.
    """
    moments = np.empty((table.shape[1] + 2, table.shape[1]))
    np.matmul(table.T, table, out=moments[:-2])
    moments[-2:] = np.stack([~is_target, is_target]).astype(float) @ table
    return moments


def _total_and_left_out(
    table: np.ndarray, is_target: np.ndarray, trains: Sequence[np.ndarray]
) -> tuple[np.ndarray, Iterable[np.ndarray]]:
    """The moments of all epochs, and of those that each fold leaves out."""
    left_out = (_moments(table[~train], is_target[~train]) for train in trains)
    each_left_out_once = np.all(np.sum(trains, axis=0) == len(trains) - 1)
    if each_left_out_once and len(trains) <= _MOST_SHARED_FOLDS:
        # The parts add up to the total, and are few enough to keep in memory.
        parts = list(left_out)
        return sum(parts[1:], start=parts[0]), parts
    return _moments(table, is_target), left_out


class FisherLda(LinearDecoder):
    """Unregularised LDA on the `features` values whose two-sample |t| is largest; on all of them unless given.

    It is undefined with more features than epochs less two. Then a feature for every four epochs is taken.
    `selected_` holds the flat indices of those taken, best first.
    """

    description = "Fisher's LDA on the features with the largest two-sample t"

    selected_: np.ndarray

    def __init__(self, features: int | None = None) -> None:
        self.features = features

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        centre = epochs.mean(axis=0)
        self._solve([self], _moments(flat(epochs - centre), is_target), is_target, centre)

    @staticmethod
    def _solve(decoders: Sequence["FisherLda"], moments: np.ndarray, is_target: np.ndarray, centre: np.ndarray) -> None:
        """Features are ranked, so the Cholesky factor for the most of them begins with the factor for fewer."""
        products, sums, sizes = moments[:-2], moments[-2:], np.bincount(is_target, minlength=2)
        freedom = max(len(is_target) - 2, 1)
        means = sums / sizes[:, None]
        sd = np.sqrt(np.maximum(np.diag(products) - sizes @ means**2, TINY))
        effect = (means[1] - means[0]) / sd
        asked = [min(decoder.features or centre.size, centre.size) for decoder in decoders]
        counts = [count if count <= freedom else max(freedom // 4, 1) for count in asked]
        best = np.argsort(-np.abs(effect), kind="stable")[: max(counts)]
        scatter = products.take(best, axis=0).take(best, axis=1)
        scatter -= sums[:, best].T @ means[:, best]
        scatter[np.diag_indices_from(scatter)] += RIDGE * sd[best] ** 2 + TINY
        root = linalg.cholesky(scatter.T, lower=True, overwrite_a=True, check_finite=False)
        half = linalg.solve_triangular(root, (means[1] - means[0])[best], lower=True, check_finite=False)
        taken = np.arange(len(best))[:, None] < counts  # (features, decoders)
        halves = half[:, None] * taken
        solved = freedom * linalg.solve_triangular(root, halves, lower=True, trans="T", check_finite=False)
        for decoder, count, column in zip(decoders, counts, solved.T, strict=True):
            weights = np.zeros(centre.size)
            weights[best] = column
            decoder.selected_ = best[:count]
            decoder.coef_ = weights.reshape(centre.shape)
            decoder.intercept_ = -float(weights @ (means.mean(axis=0) + centre.ravel()))

    @classmethod
    def fit_folds(
        cls, decoders: Sequence[Self], epochs: np.ndarray, is_target: np.ndarray, trains: Sequence[np.ndarray]
    ) -> Iterator[list[Self]]:
        """Each epoch's products are formed once, and one factorisation a fold serves every number of features."""
        centre = epochs.mean(axis=0)  # It only guards the sums' precision: `_solve` puts it back.
        total, left_out = _total_and_left_out(flat(epochs - centre), is_target, trains)
        for train, part in zip(trains, left_out, strict=True):
            fitted = [clone(decoder) for decoder in decoders]
            cls._solve(fitted, total - part, is_target[train], centre)
            for decoder in fitted:
                decoder.classes_ = np.array([False, True])
                decoder.n_features_in_ = epochs.shape[1]
            yield fitted
