"""Finds the beats of an upright ECG or pulse, and times each at the same point of its shape.

A beat is the steepest thing around: the QRS complex of an ECG, whichever way it points, or the rise of a pulse. Every
steep wave is a candidate. The waves that only come with a beat, such as its T wave, are set aside first. Of the others,
a large wave is a beat, and so is a small wave that has the usual shape or stands where a beat is missing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..trace import Trace
from .rhythm import LONG, NEIGHBOURS, REFRACTORY_S, usual_of
from .sensor import ECG, PULSE
from .waves import (
    FEWEST_BEATS,
    FULL,
    LARGE,
    QRS_S,
    around,
    band_passed,
    candidates,
    contrast_of,
    level_of,
    notched,
    resampled,
    slopes_of,
    steepness,
)

WORKING_HZ = {ECG: 200, PULSE: 100}
"""The signal is brought to between this rate and twice this rate."""
SHAPE_HZ = {ECG: (0.7, 30), PULSE: (0.5, 8)}
SHAPE_S = {ECG: 0.1, PULSE: 0.2}
"""How far a beat's shape reaches on either side."""
QRS_HZ, SHARP_HZ = (5, 20), (18, 40)
"""Even a broad QRS complex is strong in the first band. P and T waves have next to nothing in the second band."""
VISIBLE, CLEAR, BEYOND_NOISE = 4.0, 7.0, 10.0
"""Multiples of the steepness between beats. The peaks of steady noise reach about 3, and those of a burst more."""
TALL = 0.5
"""A broad beat from the ventricles is not steep, but it has this share of the usual height or more."""
ALIKE, OTHER_KIND = 0.9, 0.7
"""Correlations with the usual beat's shape."""


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of one channel, or the waves that may be beats."""

    times_s: np.ndarray
    likeness: np.ndarray
    """The correlation of each beat's shape with the usual beat's."""
    is_visible: np.ndarray
    """Whether each beat can be told from noise if it comes when a beat is due."""
    is_clear: np.ndarray
    """Whether a visible beat can also be told from noise without the help of the rhythm."""


def _unit(shapes: np.ndarray) -> np.ndarray:
    centred = shapes - shapes.mean(axis=-1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-300)


def _spread(count: int) -> np.ndarray:
    """Up to 200 of `count` rows, spread evenly."""
    return np.linspace(0, count - 1, min(count, 200)).astype(int)


def _fitted(
    shape: np.ndarray, at: np.ndarray, is_large: np.ndarray, reach: int, slack: int
) -> tuple[np.ndarray, np.ndarray]:
    """Slide the usual shape over each wave: where it fits best, in fractions of a sample, and the correlation there.

    The usual shape is the median of the commonest kind of large wave. As the whole shape is fitted, it does not matter
    which of an R and an S wave, or of two crests, happens to be the larger in one beat.
    """
    windows = sliding_window_view(around(shape, at, reach + slack + 1), 2 * reach + 1, axis=1)
    rows, best = np.arange(len(at)), np.full(len(at), slack + 1)
    for _ in range(2):  # The second median is sharper, as its waves are aligned.
        some = _unit(windows[rows, best][is_large][_spread(is_large.sum())])
        are_alike = some @ some.T > OTHER_KIND
        usual = _unit(np.median(some[are_alike[are_alike.sum(axis=1).argmax()]], axis=0))
        fits = windows @ usual
        best = 1 + fits[:, 1:-1].argmax(axis=1)
    before, top, after = (fits[rows, best + step] for step in (-1, 0, 1))
    bend = before - 2 * top + after
    fractions = np.clip(0.5 * (before - after) / np.where(bend < 0, bend, -np.inf), -0.5, 0.5)
    return at + best - slack - 1 + fractions, _unit(windows[rows, best]) @ usual


def _delay_of_top(wave: np.ndarray, places: np.ndarray, first: int, last: int, *, may_point_down: bool) -> float:
    """How many samples after `places` the median beat has its top, which is looked for from `first` to `last`.

    Large beats of another kind may have decided which way up the signal is, and the usual beat then points down.
    """
    delays = np.arange(first, last, 0.1)
    beats = ndimage.map_coordinates(
        wave, [places[_spread(len(places)), None] + delays], mode="nearest", prefilter=False
    )
    usual = np.median(beats - np.median(beats, axis=1, keepdims=True), axis=0)
    return float(delays[usual.argmin() if may_point_down and usual.max() < -FULL * usual.min() else usual.argmax()])


def _without_extras(at: np.ndarray, likeness: np.ndarray, is_beat: np.ndarray, is_weak: np.ndarray) -> np.ndarray:
    """Take out each weak wave whose neighbours are only one usual interval apart. The least alike goes first."""
    is_beat, strong = is_beat.copy(), at[is_beat & ~is_weak]
    if len(strong) < FEWEST_BEATS:
        return is_beat
    # In noise several beats in a row may be weak, so the usual interval is taken over a long stretch.
    usual = np.interp(at, strong[1:], ndimage.median_filter(np.diff(strong), 3 * NEIGHBOURS, mode="mirror"))
    while True:
        beats = np.flatnonzero(is_beat)
        inner = beats[1:-1]
        is_extra = is_weak[inner] & (at[beats[2:]] - at[beats[:-2]] < (1 + LONG) / 2 * usual[inner])
        if not is_extra.any():
            return is_beat
        ranks = np.where(is_extra, likeness[inner], np.inf)
        is_beat[inner[is_extra & (ranks == ndimage.minimum_filter1d(ranks, 3))]] = False


def _with_gaps_filled(at: np.ndarray, heights: np.ndarray, is_beat: np.ndarray, may_be: np.ndarray) -> np.ndarray:
    """Add the steepest wave that `may_be` a beat to each interval that is long enough to have lost a beat."""
    is_beat = is_beat.copy()
    while True:
        beats, waves = at[is_beat], np.flatnonzero(may_be & ~is_beat)
        gaps = np.clip(np.searchsorted(beats, at[waves]) - 1, 0, len(beats) - 2)
        usual = usual_of(np.diff(beats))[gaps]
        room = np.minimum(at[waves] - beats[gaps], beats[gaps + 1] - at[waves])
        fits = (np.diff(beats)[gaps] > LONG * usual) & (room > usual / 2)
        if not fits.any():
            return is_beat
        order = np.argsort(-heights[waves[fits]])
        is_beat[waves[fits][order][np.unique(gaps[fits][order], return_index=True)[1]]] = True


def _complexes(trace: Trace, may_point_down: bool) -> tuple[np.ndarray, ...]:
    """The fields of `Beats` for an ECG, with places in samples.

    A complex of another kind, such as a beat from the ventricles, lacks the usual top, and is timed at its middle.
    """
    wave, steep, sharp = band_passed(trace, SHAPE_HZ[ECG]), steepness(trace, QRS_HZ), steepness(trace, SHARP_HZ)
    at, sizes = candidates(wave, steep, sharp, ECG)
    rate_hz, is_large, heights = trace.rate_hz, sizes > LARGE, np.abs(wave.values)
    reach, half = round(SHAPE_S[ECG] * rate_hz), round(QRS_S * rate_hz)
    weights = around(steep, at, reach) ** 2
    middles = at + weights @ np.arange(-reach, reach + 1) / weights.sum(axis=1)
    places, likeness = _fitted(wave.values, middles.round().astype(int), is_large, reach, half // 2)
    is_usual = likeness >= np.quantile(likeness[is_large], 0.75)
    places += _delay_of_top(wave.values, places[is_usual], -half, half, may_point_down=may_point_down)
    places = np.where(likeness < OTHER_KIND, middles, places)
    contrast = np.maximum(contrast_of(steep, rate_hz, at), contrast_of(sharp, rate_hz, at))
    is_visible, is_alike = contrast > VISIBLE, likeness > ALIKE
    is_tall = around(heights, at, half).max(axis=1) > TALL * level_of(heights, rate_hz, at)
    is_strong = (is_alike & is_visible) | ((contrast > BEYOND_NOISE) & (is_tall | (sizes > FULL)))
    is_beat = _without_extras(at, likeness, is_large | is_strong, ~is_strong)
    is_clear = is_visible & (is_alike | (contrast > CLEAR))
    is_beat = _with_gaps_filled(at, sizes, is_beat, is_clear)
    return tuple(field[is_beat] for field in (places, likeness, is_visible, is_clear))


def _pulses(trace: Trace) -> tuple[np.ndarray, ...]:
    """The fields of `Beats` for a pulse, with places in samples. The rise is fitted, as it is the steadiest part.

    Filtered noise has waves that look like pulses, but they do not look like each other. The waves of hum do, but
    they follow each other sooner than a heart can beat.
    """
    wave = band_passed(trace, SHAPE_HZ[PULSE])
    slopes, reach = slopes_of(wave), round(SHAPE_S[PULSE] * trace.rate_hz)
    rises = np.maximum(slopes, 0)
    at, sizes = candidates(wave, rises, rises, PULSE)
    places, likeness = _fitted(slopes, at, sizes > LARGE, reach, reach // 4)
    places += _delay_of_top(wave.values, places[sizes > LARGE], 0, reach, may_point_down=False)
    is_beat = _with_gaps_filled(at, sizes, _without_extras(at, likeness, sizes > LARGE, sizes < FULL), sizes > 0)
    at, places, likeness = at[is_beat], places[is_beat], likeness[is_beat]
    earlier = around(rises, at, round(REFRACTORY_S * trace.rate_hz))[:, : reach // 2 + 1].max(axis=1) / rises[at]
    is_visible = (usual_of(likeness) > ALIKE) & (usual_of(earlier) < FULL)
    return places, likeness, is_visible, likeness > OTHER_KIND


def find_beats(trace: Trace, sensor: str, *, may_point_down: bool = True) -> Beats:
    """The beats of an upright ECG or pulse. Each is timed between samples, where the usual shape has its top.

    With `may_point_down`, a QRS complex that points clearly down is timed at its lowest point instead.
    """
    recorded_hz, trace = trace.rate_hz, resampled(trace, WORKING_HZ[sensor])
    places, *fields = _complexes(notched(trace, recorded_hz), may_point_down) if sensor == ECG else _pulses(trace)
    times_s = np.interp(places, np.arange(len(trace.times_s)), trace.times_s)
    is_whole = trace.covers(times_s - SHAPE_S[sensor], times_s + SHAPE_S[sensor])
    return Beats(*(field[is_whole] for field in (times_s, *fields)))


def highest_samples_s(trace: Trace, times_s: np.ndarray) -> np.ndarray:
    """The time of the higher of the two samples on either side of each beat, after smoothing over three samples."""
    after = np.searchsorted(trace.times_s, times_s)
    first, second = (around(trace.values, at, 1) @ [1, 2, 1] for at in (after - 1, after))
    return trace.times_s[after - (first > second)]
