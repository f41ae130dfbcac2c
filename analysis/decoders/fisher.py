"""Fisher's LDA on the features with the largest t (Fong et al. 2012)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg
from sklearn.base import clone

from .base import TINY, LinearDecoder, flat

# Band-limited samples are nearly collinear. This much keeps the factorisation alive, and changes no decision.
RIDGE = 1e-10
_MOST_SHARED_FOLDS = 10


@dataclass
class _Moments:
    """Sums over epochs. Those of a training set are the total's less those of what is left out."""

    counts: np.ndarray
    sums: np.ndarray
    products: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray, is_target: np.ndarray) -> Self:
        classes = np.stack([~is_target, is_target]).astype(float)
        return cls(classes.sum(axis=1), classes @ table, table.T @ table)

    def plus(self, other: "_Moments", sign: int = 1) -> "_Moments":
        combine = np.add if sign > 0 else np.subtract
        return _Moments(
            *(combine(mine, theirs) for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )


class FisherLda(LinearDecoder):
    """Unregularised LDA on the `features` values whose two-sample |t| is largest; on all of them unless given.

    It is undefined with more features than epochs less two. Then a feature for every four epochs is taken.
    `selected_` holds the flat indices of those taken, best first.
    """

    def __init__(self, features: int | None = None) -> None:
        self.features = features

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        centre = epochs.mean(axis=0)
        self._solve([self], _Moments.of(flat(epochs - centre), is_target), centre)

    @staticmethod
    def _solve(decoders: Sequence["FisherLda"], moments: _Moments, centre: np.ndarray) -> None:
        """Features are ranked, so the Cholesky factor for the most of them begins with the factor for fewer."""
        freedom, means = max(int(moments.counts.sum()) - 2, 1), moments.sums / moments.counts[:, None]
        sd = np.sqrt(np.maximum(np.diag(moments.products) - moments.counts @ means**2, TINY))
        effect = (means[1] - means[0]) / sd
        asked = [min(decoder.features or centre.size, centre.size) for decoder in decoders]
        counts = [count if count <= freedom else max(freedom // 4, 1) for count in asked]
        best = np.argsort(-np.abs(effect), kind="stable")[: max(counts)]
        scatter = moments.products.take(best, axis=0).take(best, axis=1)
        scatter -= moments.sums[:, best].T @ means[:, best]
        scatter[np.diag_indices_from(scatter)] += RIDGE * sd[best] ** 2 + TINY
        root = linalg.cholesky(scatter.T, lower=True, overwrite_a=True, check_finite=False)
        half = linalg.solve_triangular(root, (means[1] - means[0])[best], lower=True, check_finite=False)
        halves = half[:, None] * (np.arange(len(best))[:, None] < counts)
        solved = freedom * linalg.solve_triangular(root, halves, lower=True, trans="T", check_finite=False)
        for decoder, count, column in zip(decoders, counts, solved.T, strict=True):
            weights = np.zeros(centre.size)
            weights[best] = column
            decoder.selected_, decoder.coef_ = best[:count], weights.reshape(centre.shape)
            decoder.intercept_ = -float(weights @ (means.mean(axis=0) + centre.ravel()))

    selected_: np.ndarray

    @classmethod
    def fit_folds(
        cls, decoders: Sequence[Self], epochs: np.ndarray, is_target: np.ndarray, trains: Sequence[np.ndarray]
    ) -> Iterator[list[Self]]:
        """Each epoch's products are formed once, and one factorisation a fold serves every number of features."""
        centre = epochs.mean(axis=0)  # It only guards the sums' precision: `_solve` puts it back.
        table = flat(epochs - centre)
        left_out = (_Moments.of(table[~train], is_target[~train]) for train in trains)
        if len(trains) <= _MOST_SHARED_FOLDS and np.all(np.sum(trains, axis=0) == len(trains) - 1):
            total, *others = parts = list(left_out)
            for other in others:
                total = total.plus(other)
        else:
            total, parts = _Moments.of(table, is_target), left_out  # type: ignore[assignment]
        for part in parts:
            fitted = [clone(decoder) for decoder in decoders]
            cls._solve(fitted, total.plus(part, -1), centre)
            for decoder in fitted:
                decoder.classes_, decoder.n_features_in_ = np.array([False, True]), epochs.shape[1]
            yield fitted
