"""The steep waves of an ECG or a pulse that may be beats, without the P waves, T waves and second waves."""

import numpy as np
from scipy import ndimage, signal

from ..trace import Trace, UnusableError
from .rhythm import REFRACTORY_S
from .sensor import ECG, PULSE

FEWEST_BEATS = 5
MAINS_HZ, NOTCH_HZ = np.array([50, 60]), 4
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
BLUNT = {ECG: 0.4, PULSE: 0.7}
"""A wave that comes with a beat has less than this share of the beat's sharpness."""
BROADER = 0.7
"""For its steepness, a broad wave of the median beat has less than this share of the QRS complex's sharpness."""
P_WAVE_S, T_WAVE_S, LATE_WAVE_S = 0.3, 0.36, 0.5
OWN_T_WAVE = 0.15
"""The least height of a ventricular beat's T wave, as a share of that beat's height."""


def resampled(trace: Trace, least_hz: float) -> Trace:
    """The trace at a rate between `least_hz` and twice that rate."""
    up, down = int(np.ceil(least_hz / trace.rate_hz)), max(int(trace.rate_hz / least_hz), 1)
    rate_hz, times, parts = trace.rate_hz * up / down, [], []
    for part in trace.stretches():
        values = trace.values[part]
        parts.append(signal.resample_poly(values - values.mean(), up, down, window=("kaiser", 10), padtype="edge"))
        times.append(np.interp(np.arange(len(parts[-1])) * down / up, np.arange(len(values)), trace.times_s[part]))
    return Trace.joined(times, parts, rate_hz)


def band_passed(trace: Trace, band_hz: tuple[float, float]) -> Trace:
    """The trace after a Butterworth band-pass filter that runs forward and backward."""
    sections = signal.butter(2, band_hz, "bandpass", fs=trace.rate_hz, output="sos")
    settling = round(3 * trace.rate_hz / band_hz[0])
    return trace.mapped(lambda part: signal.sosfiltfilt(sections, part, -1, "even", min(settling, len(part) - 1)))


def notched(trace: Trace, recorded_hz: float) -> Trace:
    """Take out both mains frequencies, wherever the rate of the recording has folded them.

    The hum is not looked for in the spectrum, as a steady heart makes lines of its own there.
    """
    folded_hz = np.abs(MAINS_HZ - recorded_hz * np.round(MAINS_HZ / recorded_hz)).clip(NOTCH_HZ / 2)
    sections = np.array([np.concatenate(signal.iirnotch(hz, hz / NOTCH_HZ, trace.rate_hz)) for hz in folded_hz])
    return trace.mapped(lambda part: signal.sosfiltfilt(sections, part, padtype=None))


def slopes_of(trace: Trace) -> np.ndarray:
    """The change from sample to sample, within each stretch."""
    return trace.mapped(lambda part: np.gradient(part) if len(part) > 1 else 0 * part).values


def steepness(trace: Trace, band_hz: tuple[float, float]) -> np.ndarray:
    """The root mean square of the slope in a band, over the length of a QRS complex."""
    weights = signal.windows.hann(2 * round(QRS_S * trace.rate_hz) + 1)
    return np.sqrt(ndimage.convolve1d(slopes_of(band_passed(trace, band_hz)) ** 2, weights))


def around(values: np.ndarray, at: np.ndarray, reach: int) -> np.ndarray:
    """`(len(at), 2 * reach + 1)`: the samples around each of the samples `at`."""
    return values[np.clip(at[:, None] + np.arange(-reach, reach + 1), 0, len(values) - 1)]


def level_of(values: np.ndarray, rate_hz: float, at: np.ndarray) -> np.ndarray:
    """How high `values` rise in the usual beat around each of the samples `at`.

    The level follows a signal whose size changes. Where an electrode is off, it does not sink to that of the noise.
    """
    step = round(rate_hz / 10)
    tops = ndimage.grey_closing(np.maximum.reduceat(values, np.arange(0, len(values), step)), round(10 * SLOWEST_S))
    level = ndimage.median_filter(tops, round(10 * LEVEL_S), mode="mirror")
    return np.maximum(level, FAINTEST * np.median(level))[at // step]


def contrast_of(values: np.ndarray, rate_hz: float, at: np.ndarray) -> np.ndarray:
    """How many times higher `values` are at the samples `at` than between the beats around them.

    P and T waves fill much of the time between beats, so the noise is judged in the quietest fifth of that time.
    It is judged before and after each wave, and the noisier side counts, so that a burst of noise has sharp edges.
    """
    step = round(rate_hz / 10)
    lows = np.minimum.reduceat(values, np.arange(0, len(values), step))
    reach = round(10 * SLOWEST_S / 4)
    quiet = ndimage.percentile_filter(lows, 20, 2 * reach + 1, mode="mirror")
    between = around(quiet, at // step, reach)[:, [0, -1]].max(axis=1)
    return values[at] / np.maximum(between, 1e-6 * values[at] + 1e-300)


def _have_t_waves(wave: Trace, at: np.ndarray) -> bool:
    """Whether the waves at the samples `at` have T waves of their own. Only a beat has one."""
    first, last = round(REFRACTORY_S * wave.rate_hz), round(LATE_WAVE_S * wave.rate_hz)
    usual = np.median(around(wave.values, at, last), axis=0)[last:]
    return bool(np.ptp(signal.detrend(usual[first:])) > OWN_T_WAVE * np.ptp(usual[:first]))


def _comes_with_a_beat(
    at: np.ndarray, is_large: np.ndarray, wave: Trace, steep: np.ndarray, sharp: np.ndarray, sensor: str
) -> np.ndarray:
    """Which of the waves at the samples `at` are P waves, T waves, or the second waves of a pulse.

    Such a wave may be taller than its beat, but it is blunter. Noise makes a single wave look sharper than it is, so a
    wave is also set aside if the median beat has a broad wave at that delay. A blunt wave that comes late may be a
    premature beat from the ventricles. It is set aside only if the median beat has a wave there, and it has no T wave.
    """
    first = np.concatenate([np.arange(len(at) - step) for step in (1, 2)])
    second = np.concatenate([np.arange(step, len(at)) for step in (1, 2)])
    rate_hz, reach = wave.rate_hz, round(LATE_WAVE_S * wave.rate_hz)
    delays = at[second] - at[first]
    first, second, delays = (field[delays < reach] for field in (first, second, delays))
    # Beside the spike of an artefact even a QRS complex is blunt, so no wave counts as sharper than the usual beat.
    sharpness = np.minimum(sharp[at], level_of(sharp, rate_hz, at)) if sensor == ECG else sharp[at]
    ratios = sharpness[second] / sharpness[first]
    leads, is_soon = (ratios > 1) & (delays < P_WAVE_S * rate_hz), (ratios < 1) & (delays < T_WAVE_S * rate_hz)
    is_blunt = np.minimum(ratios, 1 / ratios) < BLUNT[sensor]
    beats = np.setdiff1d(at[is_large], at[np.append(first[leads], second[ratios < 1])])
    if len(beats) < FEWEST_BEATS:
        raise UnusableError("shows no heartbeat")
    usual, usual_sharp = (np.median(around(values, beats, reach), axis=0) for values in (steep, sharp))
    narrowness = (usual_sharp - usual_sharp.min()) / np.maximum(usual - usual.min(), 1e-6 * usual.max())
    lesser, place = np.where(leads, first, second), reach + np.where(leads, -delays, delays)
    is_usual = usual[place] > FULL * steep[at[lesser]]
    is_broad = is_usual & (narrowness[place] < BROADER * narrowness[reach])
    is_late = (ratios < 1) & ~is_soon & ((is_blunt & is_usual) | is_broad)
    if sensor == ECG and is_late.any():
        late = at[second[is_late]]
        following = np.append(beats, len(steep))[np.searchsorted(beats, late)]
        has_room = np.median(following - late) > (LATE_WAVE_S + P_WAVE_S / 2) * rate_hz
        is_late &= not _have_t_waves(wave, late) if has_room else is_blunt
    return np.isin(np.arange(len(at)), lesser[((leads | is_soon) & (is_blunt | is_broad)) | is_late])


def candidates(wave: Trace, steep: np.ndarray, sharp: np.ndarray, sensor: str) -> tuple[np.ndarray, np.ndarray]:
    """The sample of each wave that may be a beat, and its steepness as a share of the usual beat's.

    Of two waves that are too close to both be beats, a sharp QRS complex goes before a steeper but blunt T wave.
    """
    at = signal.find_peaks(steep * sharp, distance=REFRACTORY_S * wave.rate_hz)[0]
    sizes = steep[at] / np.maximum(level_of(steep, wave.rate_hz, at), 1e-300)
    at, sizes = at[sizes > SMALL], sizes[sizes > SMALL]
    is_own = ~_comes_with_a_beat(at, sizes > LARGE, wave, steep, sharp, sensor)
    return at[is_own], sizes[is_own]
