"""Corrections that mix channels, fitted with MNE. Each is a matrix that turns all channels into their corrected selves.

`sample` is always `(channels, epochs, samples)`, in microvolts.
"""

import warnings

import numpy as np

from ..preprocessing.montage import placed_info

MOST_COMPONENTS = 24
EYE_CORRELATION = 0.7
"""An independent component is ocular if it follows an eye channel more closely than this."""
FEWEST_TO_INTERPOLATE_FROM = 8
GROSS_UV = 2000
"""No eye makes this much. An epoch that holds it would decide a fit alone."""
_RATE_HZ = 250.0
"""MNE asks for one, and none of the fits depends on it."""


def _end_to_end(sample: np.ndarray) -> np.ndarray:
    """`(channels, samples)`: the epochs without gross faults, each less its own mean, which takes out slow drifts."""
    sizes = np.ptp(sample, axis=2).max(axis=0)
    sound = sample[:, sizes <= max(GROSS_UV, 3 * np.median(sizes))].astype(float)
    return (sound - sound.mean(axis=2, keepdims=True)).reshape(len(sample), -1)


def regression_matrix(sample: np.ndarray, kinds: np.ndarray, scalp: list[int], eyes: list[int]) -> np.ndarray:
    """Take from each `scalp` channel what the `eyes` predict of it.

    As in Gratton's method, the average of each of the `kinds` of epoch is removed before the fit. Otherwise
    a wave that comes with the blinks would be taken for a part of them.
    """
    import mne

    residuals = sample.copy()
    for kind in np.unique(kinds):
        residuals[:, kinds == kind] -= sample[:, kinds == kind].mean(axis=1, keepdims=True)
    info = mne.create_info(len(scalp) + len(eyes), _RATE_HZ, ["eeg"] * len(scalp) + ["eog"] * len(eyes))
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(1e-6 * _end_to_end(residuals[scalp + eyes]), info).set_eeg_reference([])
        shares = mne.preprocessing.EOGRegression().fit(raw).coef_
    matrix = np.eye(len(sample))
    matrix[np.ix_(scalp, eyes)] = -shares
    return matrix


def _apart_from_blinks(sample: np.ndarray, kinds: np.ndarray, eyes: list[int]) -> np.ndarray:
    """Of each kind of epoch, the half with more eye activity loses the average of the other half.

    People blink at a steady time after a stimulus. A wave at that time is not independent of the blinks, and ICA
    would take part of it away with them. Now the quiet epochs show it the wave, and the others the blinks.
    """
    apart = sample.copy()
    activity = np.ptp(sample[eyes], axis=2).max(axis=0)
    for kind in np.unique(kinds):
        own = np.flatnonzero(kinds == kind)
        quiet, others = np.array_split(own[np.argsort(activity[own])], 2)
        apart[:, others] -= sample[:, quiet].mean(axis=1, keepdims=True)
    return apart


def ica_matrix(sample: np.ndarray, kinds: np.ndarray, scalp: list[int], eyes: list[int]) -> tuple[np.ndarray, int]:
    """Take from the `scalp` channels the independent components that follow the `eyes`; and how many those are."""
    import mne

    rows = list(dict.fromkeys(scalp + eyes))
    data = _end_to_end(_apart_from_blinks(sample, kinds, eyes)[rows])
    info = mne.create_info(len(rows), _RATE_HZ, "eeg")
    variances = np.linalg.eigvalsh(np.cov(data))
    rank = int((variances > 1e-6 * variances.max()).sum())  # An average reference costs one.
    matrix = np.eye(len(sample))
    if rank < 2:
        return matrix, 0
    with mne.use_log_level("error"), warnings.catch_warnings():
        # Sources that are mere noise never settle. The eyes, which are far from Gaussian, do so at once.
        warnings.filterwarnings("ignore", "FastICA did not converge")
        raw = mne.io.RawArray(1e-6 * data, info)
        ica = mne.preprocessing.ICA(min(rank, MOST_COMPONENTS), rng=np.random.default_rng(0), max_iter=200).fit(raw)
        sources = ica.get_sources(raw).get_data()
        correlations = np.corrcoef(sources, data[[rows.index(eye) for eye in eyes]])[: len(sources), len(sources) :]
        ocular = np.flatnonzero(np.abs(correlations).max(axis=1) > EYE_CORRELATION).tolist()
        # What it makes of each channel alone, less what it makes of nothing, is the matrix.
        probe = mne.io.RawArray(1e-6 * np.eye(len(rows), len(rows) + 1), info)
        made = 1e6 * ica.apply(probe, exclude=ocular).get_data()
    matrix[np.ix_(scalp, rows)] = (made[:, :-1] - made[:, -1:])[: len(scalp)]
    return matrix, len(ocular)


def can_be_interpolated(names: list[str], good: list[int], bad: list[int]) -> list[int]:
    """The `bad` channels that have a standard position, if enough `good` channels have such a position too."""
    placed = placed_info(names)[1]
    return [row for row in bad if row in placed] if len(set(good) & set(placed)) >= FEWEST_TO_INTERPOLATE_FROM else []


def interpolation_matrix(names: list[str], good: list[int], bad: list[int]) -> np.ndarray:
    """Make the `bad` channels from the `good` ones, by spherical splines."""
    import mne

    info, placed = placed_info([names[row] for row in good + bad])
    rows = [(good + bad)[place] for place in placed]
    info["bads"] = [name for name, row in zip(info.ch_names, rows, strict=True) if row in bad]
    matrix = np.eye(len(names))
    with mne.use_log_level("error"):
        matrix[np.ix_(rows, rows)] = mne.io.RawArray(np.eye(len(rows)), info).interpolate_bads().get_data()
    return matrix


def reference_matrix(count: int, scalp: list[int], reference: list[int]) -> np.ndarray:
    """Take the mean of `reference` off the `scalp` channels."""
    matrix = np.eye(count)
    matrix[np.ix_(scalp, reference)] -= 1 / len(reference)
    return matrix
