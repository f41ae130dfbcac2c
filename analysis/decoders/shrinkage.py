"""Shrinkage LDA."""

import numpy as np
from scipy import linalg

from .base import TINY, LinearDecoder, flat


def ledoit_wolf_intensity(rows: np.ndarray, sample: np.ndarray) -> float:
    """Ledoit and Wolf's (2004) shrinkage for centred `rows`, from their covariance `sample`. It may exceed 1.

    scikit-learn's forms two more products of the same size for it.
    """
    squares = np.sum(sample**2)
    error = (np.mean(np.einsum("ij,ij->i", rows, rows) ** 2) - squares) / len(rows)
    return float(error / max(squares - np.trace(sample) ** 2 / len(sample), TINY))


def _mean_and_scatter(epochs: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One class's mean, and its shrunk covariance times its size. Features are scaled alike for the shrinking."""
    scaled = flat(epochs)[members]  # The only copy that is made.
    count, mean = len(scaled), scaled.mean(axis=0)
    scaled -= mean
    sd = np.sqrt(np.einsum("ij,ij->j", scaled, scaled) / count)
    sd[sd <= TINY * sd.max()] = 1.0
    scaled /= sd
    sample = scaled.T @ scaled / count
    shrinkage = np.clip(ledoit_wolf_intensity(scaled, sample), 0, 1)
    shrunk = (1 - shrinkage) * sample + shrinkage * np.trace(sample) / len(sample) * np.eye(len(sample))
    return mean, count * shrunk * sd * sd[:, None]


class ShrinkageLda(LinearDecoder):
    """LDA with Ledoit-Wolf shrinkage on all channels and times. Its weights are those of scikit-learn's."""

    description = "LDA with Ledoit-Wolf shrinkage"

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        nontarget_mean, nontarget_scatter = _mean_and_scatter(epochs, ~is_target)
        target_mean, target_scatter = _mean_and_scatter(epochs, is_target)
        covariance = (nontarget_scatter + target_scatter) / len(epochs)
        weights = linalg.lstsq(covariance, target_mean - nontarget_mean, lapack_driver="gelsy")[0]
        self.coef_ = weights.reshape(epochs.shape[1:])
        self.intercept_ = -float(weights @ (nontarget_mean + target_mean) / 2)
