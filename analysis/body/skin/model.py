"""The size of each trial's response by a linear model, which tells overlapping responses apart.

The response has the form of Bach, Flandin, Friston and Dolan (2010): a bell convolved with two decays. The model is
fitted to the slope of the conductance, in which the level drops out and a stray response spoils only a few seconds.
"""

import numpy as np
from scipy import optimize, signal, sparse
from scipy.sparse.linalg import spsolve

from ..trace import Trace
from .responses import slope_of

CENTRE_S, WIDTH_S, DECAYS_PER_S = 3.0745, 0.7013, (0.3176, 0.0708)
"""The canonical response, with the values that its authors' program PsPM gives it."""
FREEDOM = (0.75, np.log(2.5), np.log(3))
"""How far one recording's shape may be from the first guess: its centre in seconds, and the logarithms of the factors
on its width and on its decays."""
APART_S = 1.5
"""A response that follows no stimulus is fitted if it lies this far from the response to every stimulus."""
FITTED_HZ = 4
KNOTS_S = 60.0
"""The slope of the level is a line between knots that are this far apart."""
_SINCE_S = np.arange(-2, 40, 0.05)


def _shape(centre_s: float, wider: float, faster: float) -> np.ndarray:
    """The response at `_SINCE_S`, with a peak of 1."""
    bell = np.exp(-0.5 * ((_SINCE_S - centre_s) / (WIDTH_S * np.exp(wider))) ** 2)
    decay = np.exp(-np.exp(faster) * np.outer(_SINCE_S - _SINCE_S[0], DECAYS_PER_S)).sum(axis=1)
    shape = signal.fftconvolve(bell, decay)[: len(bell)]
    return shape / shape.max()


def fit_amplitudes(smooth: Trace, stimuli_s: np.ndarray, centre_s: float) -> tuple[np.ndarray, float]:
    """The amplitude in µS of the response to each stimulus, and the time from a stimulus to its response's peak.

    People differ in how soon and how fast they respond. So one shape is fitted to all stimuli of the recording, without
    regard to their names, and `centre_s` is the first guess at the time of its steepest rise.
    """
    every = max(int(smooth.rate_hz / FITTED_HZ), 1)
    times_s, slope = smooth.times_s[::every], slope_of(smooth).values[::every]
    firsts, ends = np.searchsorted(times_s, stimuli_s + _SINCE_S[[0, -1], None])
    rows = np.concatenate([np.arange(first, end) for first, end in zip(firsts, ends, strict=True)])
    columns = np.repeat(np.arange(len(stimuli_s)), ends - firsts)
    since_s = times_s[rows] - stimuli_s[columns]
    knot, share = np.divmod((times_s - times_s[0]) / KNOTS_S, 1)
    rows = np.concatenate([rows, np.tile(np.arange(len(times_s)), 2)])
    columns = np.concatenate([columns, len(stimuli_s) + np.append(knot, knot + 1).astype(int)])

    def fit(form: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        paces = np.interp(since_s, _SINCE_S, np.gradient(_shape(*form), _SINCE_S))
        model = sparse.csc_array((np.concatenate([paces, 1 - share, share]), (rows, columns)))
        # A stimulus or a knot within a gap has no samples, and the small ridge gives it 0.
        weights = spsolve((model.T @ model + 1e-6 * sparse.eye_array(model.shape[1])).tocsc(), model.T @ slope)
        return weights, slope - model @ weights

    guess = np.array([centre_s, 0, 0])
    bounds = (guess - FREEDOM, guess + FREEDOM)
    form = optimize.least_squares(lambda form: fit(form)[1], guess, bounds=bounds, ftol=1e-4, gtol=1e-12).x
    return fit(form)[0][: len(stimuli_s)], float(_SINCE_S[_shape(*form).argmax()])
