"""LDA for stationary noise, whose covariance depends on the channels and the lag alone."""

import numpy as np
from scipy import linalg

from .base import TINY, LinearDecoder, flat
from .shrinkage import ledoit_wolf_intensity


def block_toeplitz(covariance: np.ndarray, channels: int) -> np.ndarray:
    """A covariance of flat epochs, averaged over times of equal lag, and tapered linearly so that it stays valid."""
    times = len(covariance) // channels
    blocks = covariance.reshape(channels, times, channels, times)
    by_lag = np.stack([np.trace(blocks, lag, 1, 3) / times for lag in range(1 - times, times)])
    lag = np.arange(times) - np.arange(times)[:, None] + times - 1
    return by_lag[lag].transpose(2, 0, 3, 1).reshape(covariance.shape)


def shrunk_covariance(noise: np.ndarray, stationarity: float, boost: float) -> np.ndarray:
    """The shrunk covariance of residual epochs. Channels are scaled alike first, so that units play no part."""
    count, channels, times = noise.shape
    sd = np.sqrt(np.mean(noise**2, axis=(0, 2)))
    sd = np.repeat(np.where(sd > TINY * sd.max(), sd, 1.0), times)
    scaled = flat(noise) / sd
    sample = scaled.T @ scaled / count
    shrinkage = np.clip(boost * ledoit_wolf_intensity(scaled, sample), 1e-6, 1)
    shrunk = (1 - shrinkage) * (stationarity * block_toeplitz(sample, channels) + (1 - stationarity) * sample)
    shrunk[np.diag_indices_from(shrunk)] += shrinkage
    return shrunk * sd * sd[:, None]


def rough_power(epochs: np.ndarray) -> np.ndarray:
    """Each epoch's noise power, near 1 for an ordinary one. It needs neither labels nor a covariance."""
    by_channel = np.mean((epochs - np.median(epochs, axis=0)) ** 2, axis=2)
    return np.mean(by_channel / np.maximum(np.median(by_channel, axis=0), TINY), axis=1)


class ToeplitzLda(LinearDecoder):
    """LDA with a block-Toeplitz covariance, the method of Sosulski and Tangermann's package toeplitzlda."""

    description = "LDA with a shrunk block-Toeplitz covariance"

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        means = np.stack([epochs[~is_target].mean(axis=0), epochs[is_target].mean(axis=0)])
        covariance = shrunk_covariance(epochs - means[is_target.astype(int)], stationarity=1, boost=1)
        weights = linalg.cho_solve(linalg.cho_factor(covariance), (means[1] - means[0]).ravel())
        self._set_direction(weights, epochs, is_target)


class RobustToeplitzLda(LinearDecoder):
    """Toeplitz LDA for noise whose level changes from epoch to epoch: Flashbook's default.

    As under a Student-t model, an epoch counts by (1 + `floor`) / (`floor` + its noise power), where the median
    training epoch has power 1 after whitening. That weight enters the means, the covariance and the epoch's own
    score, so an artefact neither spoils training nor outvotes clean flashes, and no threshold has to be chosen.

    `stationarity` is the Toeplitz form's share of the covariance; `boost` multiplies the Ledoit-Wolf shrinkage.
    """

    description = "LDA with a shrunk, largely block-Toeplitz covariance, each epoch weighted by its inverse noise power"
    saved_arrays = (*LinearDecoder.saved_arrays, "centre_", "root_")
    ROUNDS = 2

    def __init__(self, floor: float = 1.0, stationarity: float = 0.4, boost: float = 4.0) -> None:
        self.floor = floor
        self.stationarity = stationarity
        self.boost = boost

    def _weight(self, power: np.ndarray) -> np.ndarray:
        return (1 + self.floor) / (self.floor + power)

    def _power(self, noise: np.ndarray) -> np.ndarray:
        whitened = linalg.solve_triangular(self.root_, flat(noise).T, lower=True, check_finite=False)
        return np.mean(whitened**2, axis=0)

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        power = rough_power(epochs)
        for _ in range(self.ROUNDS):
            weight = self._weight(power / max(np.median(power), TINY))
            means = np.stack([np.average(epochs[rows], 0, weight[rows]) for rows in (~is_target, is_target)])
            noise = epochs - means[is_target.astype(int)]
            covariance = shrunk_covariance(noise * np.sqrt(weight)[:, None, None], self.stationarity, self.boost)
            self.root_ = linalg.cholesky(covariance, lower=True)
            power = self._power(noise)
        self.root_ *= np.sqrt(max(np.median(power), TINY))
        self.centre_ = means.mean(axis=0)
        self.coef_ = linalg.cho_solve((self.root_, True), (means[1] - means[0]).ravel()).reshape(epochs.shape[1:])
        self.intercept_ = -float(np.sum(self.coef_ * self.centre_))

    def _score(self, epochs: np.ndarray) -> np.ndarray:
        return super()._score(epochs) * self._weight(self._power(epochs - self.centre_))
