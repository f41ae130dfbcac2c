"""Finds the beats of an upright ECG or pulse, and times each at the same point of its shape.

A beat is the steepest thing around: the QRS complex of an ECG, whichever way it points, or the rise of a pulse. Every
steep wave is a candidate. The waves that only come with a beat, such as its T wave, are set aside first. Of the others,
a large wave is a beat, and so is a small wave that has the usual shape or stands where a beat is missing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from ..trace import Trace, UnusableError
from .rhythm import LONG, REFRACTORY_S, usual_of
from .sensor import ECG, PULSE

FEWEST_BEATS = 5
WORKING_HZ = {ECG: 200, PULSE: 100}
"""The signal is brought to between this rate and twice this rate."""
SHAPE_HZ = {ECG: (0.7, 30), PULSE: (0.5, 8)}
SHAPE_S = {ECG: 0.1, PULSE: 0.2}
"""How far a beat's shape reaches on either side."""
QRS_HZ, SHARP_HZ = (5, 20), (18, 40)
"""Even a broad QRS complex is strong in the first band. P and T waves have next to nothing in the second band."""
QRS_S = 0.08
"""Half the length of a broad QRS complex."""
SLOWEST_S = 2.5
"""Any stretch of this length is expected to hold a beat."""
LEVEL_S = 9.0
"""The time over which the usual steepness of a beat is judged."""
FAINTEST = 0.1
"""The usual steepness is never taken to be under this share of its median over the recording."""
SMALL, LARGE, FULL = 0.07, 0.3, 0.5
"""Shares of the usual steepness of a beat."""
VISIBLE, CLEAR, BEYOND_NOISE = 3.5, 6.0, 9.0
"""Multiples of the steepness between beats. The peaks of steady noise reach about 3, and those of a burst more."""
BLUNT = {ECG: 0.4, PULSE: 0.7}
"""A wave that comes with a beat has less than this share of the beat's sharpness."""
P_WAVE_S, T_WAVE_S, LATE_WAVE_S = 0.3, 0.36, 0.5
TALL = 0.7
"""A broad beat from the ventricles is not steep, but it has this share of the usual height or more."""
OWN_T_WAVE = 0.15
"""The least height of a ventricular beat's T wave, as a share of that beat's height."""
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


def _resampled(trace: Trace, least_hz: float) -> Trace:
    up, down = int(np.ceil(least_hz / trace.rate_hz)), max(int(trace.rate_hz / least_hz), 1)
    rate_hz, times, parts = trace.rate_hz * up / down, [], []
    for part in trace.stretches():
        values = trace.values[part]
        parts.append(signal.resample_poly(values - values.mean(), up, down, window=("kaiser", 10), padtype="edge"))
        times.append(np.interp(np.arange(len(parts[-1])) * down / up, np.arange(len(values)), trace.times_s[part]))
    return Trace(np.concatenate(times), np.concatenate(parts), rate_hz, [0, *np.cumsum([*map(len, parts)])])


def _band(trace: Trace, band_hz: tuple[float, float]) -> Trace:
    sections = signal.butter(2, band_hz, "bandpass", fs=trace.rate_hz, output="sos")
    settling = round(3 * trace.rate_hz / band_hz[0])
    return trace.mapped(lambda part: signal.sosfiltfilt(sections, part, -1, "even", min(settling, len(part) - 1)))


def _slopes(trace: Trace) -> np.ndarray:
    return trace.mapped(lambda part: np.gradient(part) if len(part) > 1 else 0 * part).values


def _steepness(trace: Trace, band_hz: tuple[float, float]) -> np.ndarray:
    """The root mean square of the slope in a band, over the length of a QRS complex."""
    weights = signal.windows.hann(2 * round(QRS_S * trace.rate_hz) + 1)
    return np.sqrt(ndimage.convolve1d(_slopes(_band(trace, band_hz)) ** 2, weights))


def _around(values: np.ndarray, at: np.ndarray, reach: int) -> np.ndarray:
    """`(len(at), 2 * reach + 1)`: the samples around each of the samples `at`."""
    return values[np.clip(at[:, None] + np.arange(-reach, reach + 1), 0, len(values) - 1)]


def _level(values: np.ndarray, rate_hz: float, at: np.ndarray) -> np.ndarray:
    """How high `values` rise in the usual beat around each of the samples `at`.

    The level follows a signal whose size changes. Where an electrode is off, it does not sink to that of the noise.
    """
    step = round(rate_hz / 10)
    tops = ndimage.grey_closing(np.maximum.reduceat(values, np.arange(0, len(values), step)), round(10 * SLOWEST_S))
    level = ndimage.median_filter(tops, round(10 * LEVEL_S), mode="mirror")
    return np.maximum(level, FAINTEST * np.median(level))[at // step]


def _contrast(values: np.ndarray, rate_hz: float, at: np.ndarray) -> np.ndarray:
    """How many times higher `values` are at the samples `at` than between the beats around them."""
    step = round(rate_hz / 10)
    lows = np.minimum.reduceat(values, np.arange(0, len(values), step))
    between = ndimage.median_filter(lows, round(10 * SLOWEST_S), mode="mirror")[at // step]
    return values[at] / np.maximum(between, 1e-6 * values[at] + 1e-300)


def _have_t_waves(wave: np.ndarray, at: np.ndarray, following: np.ndarray, rate_hz: float) -> bool:
    """Whether the waves at `at` have T waves of their own, before the waves at `following`. Only a beat has one."""
    first, last = round(REFRACTORY_S * rate_hz), round(LATE_WAVE_S * rate_hz)
    usual = np.median(_around(wave, at, last), axis=0)[last:]
    has_room = np.median(following - at) > (LATE_WAVE_S + P_WAVE_S / 2) * rate_hz
    return bool(has_room and np.ptp(signal.detrend(usual[first:])) > OWN_T_WAVE * np.ptp(usual[:first]))


def _comes_with_a_beat(at: np.ndarray, wave: Trace, steep: np.ndarray, sharp: np.ndarray, sensor: str) -> np.ndarray:
    """Which of the waves at the samples `at` are P waves, T waves, or the second waves of a pulse.

    Such a wave may be taller than its beat, but it is blunter. A blunt wave that comes late may also be a premature
    beat from the ventricles. So it is set aside only if most beats have a wave at that delay, and it has no T wave.
    """
    first = np.concatenate([np.arange(len(at) - step) for step in (1, 2)])
    second = np.concatenate([np.arange(step, len(at)) for step in (1, 2)])
    delays, rate_hz = at[second] - at[first], wave.rate_hz
    leads = (sharp[at[first]] < BLUNT[sensor] * sharp[at[second]]) & (delays < P_WAVE_S * rate_hz)
    follows = (sharp[at[second]] < BLUNT[sensor] * sharp[at[first]]) & (delays < LATE_WAVE_S * rate_hz)
    beats, reach = np.delete(at, np.append(first[leads], second[follows])), round(LATE_WAVE_S * rate_hz) + 1
    usual = np.median(_around(steep, beats, reach), axis=0)[reach:]
    is_soon = follows & (delays < T_WAVE_S * rate_hz)
    is_late = follows & ~is_soon & (usual[np.minimum(delays, reach)] > FULL * steep[at[second]])
    if sensor == ECG and is_late.any():
        late = at[second[is_late]]
        following = np.append(beats, len(steep))[np.searchsorted(beats, late)]
        is_late &= not _have_t_waves(wave.values, late, following, rate_hz)
    return np.isin(np.arange(len(at)), np.append(first[leads], second[is_soon | is_late]))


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
    windows = sliding_window_view(_around(shape, at, reach + slack + 1), 2 * reach + 1, axis=1)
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
    usual = np.interp(at, strong[1:], usual_of(np.diff(strong)))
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


def _candidates(wave: Trace, steep: np.ndarray, sharp: np.ndarray, sensor: str) -> tuple[np.ndarray, np.ndarray]:
    """The sample of each wave that may be a beat, and its steepness as a share of the usual beat's."""
    at = signal.find_peaks(steep, distance=REFRACTORY_S * wave.rate_hz)[0]
    sizes = steep[at] / np.maximum(_level(steep, wave.rate_hz, at), 1e-300)
    at, sizes = at[sizes > SMALL], sizes[sizes > SMALL]
    is_own = ~_comes_with_a_beat(at, wave, steep, sharp, sensor) if len(at) else np.empty(0, dtype=bool)
    if (sizes[is_own] > LARGE).sum() < FEWEST_BEATS:
        raise UnusableError("shows no heartbeat")
    return at[is_own], sizes[is_own]


def _complexes(trace: Trace, may_point_down: bool) -> tuple[np.ndarray, ...]:
    """The fields of `Beats` for an ECG, with places in samples.

    A complex of another kind, such as a beat from the ventricles, lacks the usual top, and is timed at its middle.
    """
    wave, steep, sharp = _band(trace, SHAPE_HZ[ECG]), _steepness(trace, QRS_HZ), _steepness(trace, SHARP_HZ)
    at, sizes = _candidates(wave, steep, sharp, ECG)
    rate_hz, is_large, heights = trace.rate_hz, sizes > LARGE, np.abs(wave.values)
    reach, half = round(SHAPE_S[ECG] * rate_hz), round(QRS_S * rate_hz)
    weights = _around(steep, at, reach) ** 2
    middles = at + weights @ np.arange(-reach, reach + 1) / weights.sum(axis=1)
    places, likeness = _fitted(wave.values, middles.round().astype(int), is_large, reach, half // 2)
    is_usual = likeness >= np.quantile(likeness[is_large], 0.75)
    places += _delay_of_top(wave.values, places[is_usual], -half, half, may_point_down=may_point_down)
    places = np.where(likeness < OTHER_KIND, middles, places)
    contrast = np.maximum(_contrast(steep, rate_hz, at), _contrast(sharp, rate_hz, at))
    is_visible, is_alike = contrast > VISIBLE, likeness > ALIKE
    is_tall = _around(heights, at, half).max(axis=1) > TALL * _level(heights, rate_hz, at)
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
    wave = _band(trace, SHAPE_HZ[PULSE])
    slopes, reach = _slopes(wave), round(SHAPE_S[PULSE] * trace.rate_hz)
    rises = np.maximum(slopes, 0)
    at, sizes = _candidates(wave, rises, rises, PULSE)
    places, likeness = _fitted(slopes, at, sizes > LARGE, reach, reach // 4)
    places += _delay_of_top(wave.values, places[sizes > LARGE], 0, reach, may_point_down=False)
    is_beat = _with_gaps_filled(at, sizes, _without_extras(at, likeness, sizes > LARGE, sizes < FULL), sizes > 0)
    at, places, likeness = at[is_beat], places[is_beat], likeness[is_beat]
    earlier = _around(rises, at, round(REFRACTORY_S * trace.rate_hz))[:, : reach // 2 + 1].max(axis=1) / rises[at]
    is_visible = (usual_of(likeness) > ALIKE) & (usual_of(earlier) < FULL)
    return places, likeness, is_visible, likeness > OTHER_KIND


def find_beats(trace: Trace, sensor: str, *, may_point_down: bool = True) -> Beats:
    """The beats of an upright ECG or pulse. Each is timed between samples, where the usual shape has its top.

    With `may_point_down`, a QRS complex that points clearly down is timed at its lowest point instead.
    """
    trace = _resampled(trace, WORKING_HZ[sensor])
    places, *fields = _complexes(trace, may_point_down) if sensor == ECG else _pulses(trace)
    times_s = np.interp(places, np.arange(len(trace.times_s)), trace.times_s)
    is_whole = trace.covers(times_s - SHAPE_S[sensor], times_s + SHAPE_S[sensor])
    return Beats(*(field[is_whole] for field in (times_s, *fields)))


def highest_samples_s(trace: Trace, times_s: np.ndarray) -> np.ndarray:
    """The time of the higher of the two samples on either side of each beat, after smoothing over three samples."""
    after = np.searchsorted(trace.times_s, times_s)
    first, second = (_around(trace.values, at, 1) @ [1, 2, 1] for at in (after - 1, after))
    return trace.times_s[after - (first > second)]
