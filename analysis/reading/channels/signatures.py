"""What a channel holds, told from its signal alone. No test here depends on the unit.

Each test is narrow, as taking EEG for something else loses data. They look at an excerpt, so an hour costs no more
than two minutes do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ....protocols.settings.amplifier import Role

PIECE_S = 6.0
MOST_PIECES = 16
MOST_CODES = 1024
EEG_BAND_HZ = (3, 30)
Finding = tuple[Role, str]
"""A role, and what speaks for it."""


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Pieces of one channel, spread evenly over the recording."""

    whole: np.ndarray
    rate_hz: float

    @cached_property
    def pieces(self) -> np.ndarray:
        """`(pieces, samples)`, without those that are mostly missing. Other missing values are bridged."""
        length = max(int(min(PIECE_S * self.rate_hz, len(self.whole))), 1)
        starts = np.linspace(0, len(self.whole) - length, min(len(self.whole) // length, MOST_PIECES)).astype(int)
        pieces = np.array([self.whole[start : start + length] for start in starts], dtype=float).reshape(-1, length)
        present = np.abs(pieces) < 1e30
        usable = present.mean(axis=1) > 0.5
        for at in np.flatnonzero(usable & ~present.all(axis=1)):
            known = np.flatnonzero(present[at])
            pieces[at] = np.interp(np.arange(length), known, pieces[at, known])
        return pieces[usable]

    @property
    def shows_its_size(self) -> bool:
        """Whether there are enough samples to tell the signal's size, and they come fast enough to be EEG."""
        return self.rate_hz >= 20 and self.pieces.size >= 0.5 * self.rate_hz

    @property
    def shows_its_kind(self) -> bool:
        """Whether there are enough samples to tell what kind of signal this is."""
        return self.shows_its_size and self.pieces.size >= 3 * self.rate_hz

    @property
    def steps(self) -> np.ndarray:
        """The change from each sample to the next."""
        return np.diff(self.pieces, axis=1)

    def spectrum(self, low_hz: float, high_hz: float) -> np.ndarray:
        """Each piece's spectrum in a band. The line from its start to its end is taken out, so no drift leaks in."""
        end = max(round(0.1 * self.rate_hz), 1)  # Whole cycles of the mains.
        first, last = self.pieces[:, :end].mean(axis=1), self.pieces[:, -end:].mean(axis=1)
        ramp = np.linspace(first, last, self.pieces.shape[1], axis=1)
        hz = fft.rfftfreq(self.pieces.shape[1], 1 / self.rate_hz)
        return fft.rfft(self.pieces - ramp, axis=1) * ((hz >= low_hz) & (hz <= high_hz))

    def band_size(self, low_hz: float, high_hz: float) -> float:
        """The RMS of these frequencies in a typical piece that is not dead."""
        sizes = np.sqrt(2) * np.linalg.norm(self.spectrum(low_hz, high_hz), axis=1) / self.pieces.shape[1]
        return float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0

    @cached_property
    def size(self) -> float:
        """The RMS where EEG has its power. Offsets, drift, mains hum and rare artefacts play no part."""
        return self.band_size(*EEG_BAND_HZ)


def is_flat(excerpt: Excerpt) -> bool:
    """Whether the whole channel has one value, or none."""
    if excerpt.steps.any():
        return False
    return not len(excerpt.whole) or not np.fmax.reduce(excerpt.whole) > np.fmin.reduce(excerpt.whole)


def _ramp(excerpt: Excerpt) -> Finding | None:
    """A counter of samples or of packets, which may start again."""
    changes = excerpt.steps[excerpt.steps != 0]
    if len(changes) > 0.02 * excerpt.steps.size:
        usual = np.percentile(changes, 50, method="lower")
        if np.mean(np.abs(changes - usual) < 0.01 * abs(usual)) > 0.9:
            return "counter", f"it counts {'up' if usual > 0 else 'down'} in equal steps"
    return None


def held_levels(excerpt: Excerpt) -> Finding | None:
    """Channels that mostly stand still: triggers, a battery's level, and sensors that are read now and then."""
    if np.mean(excerpt.steps == 0) < 0.75:
        return None
    values = excerpt.whole[np.isfinite(excerpt.whole)]
    changed = np.flatnonzero(np.diff(values)) + 1
    held = values[[0, *changed]].astype(float)
    levels = np.unique(held)
    if len(changed) < len(values) / excerpt.rate_hz / 5 and levels[0] > 0 and np.ptp(levels) < 0.5 * levels[-1] < 5000:
        return "battery", "it keeps one level for long, and then moves a little"
    is_whole = np.abs(levels - levels.round()).max() < 0.01
    # A slow sensor passes through every level on its way. A trigger jumps, or keeps coming back to rest.
    jumps = np.mean(np.abs(np.diff(np.searchsorted(levels, held))) > 1) > 0.2
    if len(levels) <= 4 or (jumps and len(levels) <= (MOST_CODES if is_whole else 32)):
        return "trigger", f"it steps between {len(levels)} values, and stands still otherwise"
    return None


def pulses(excerpt: Excerpt) -> Finding | None:
    """An analogue line, as of a light sensor: it rests, jumps to a few steady levels, and comes back."""
    centred = excerpt.pieces - np.median(excerpt.pieces)
    distance = np.abs(centred)
    reach = np.percentile(distance, 99.5)
    away = distance > 0.3 * reach
    starts = np.sum(away[:, 1:] & ~away[:, :-1])
    between = np.mean((distance > 0.12 * reach) & ~away)
    if starts < 12 or away.any(axis=1).mean() < 0.4 or between > 0.35 * away.mean():
        return None
    counts = np.histogram(centred[away], bins=20, range=(-1.05 * reach, 1.05 * reach))[0]
    if np.sort(counts)[-4:].sum() < 0.75 * away.sum():
        return None
    # Mains hum has two crests as well, and no rest.
    if starts / (centred.size / excerpt.rate_hz) > 35 or np.median(np.abs(excerpt.steps)) > 0.1 * reach:
        return None
    return "light", "it jumps between a resting level and a few others"


def _heartbeat(excerpt: Excerpt) -> Finding | None:
    """Sharp spikes of one size, at the pace of a heart, that dwarf all between them."""
    sharp = np.abs(fft.irfft(excerpt.spectrum(8, 40), excerpt.pieces.shape[1], axis=1))
    top = np.median(sharp.max(axis=1))
    if top < 12 * np.median(sharp):
        return None
    crests = (sharp == ndimage.maximum_filter1d(sharp, round(0.5 * excerpt.rate_hz), axis=1)) & (sharp > 0.5 * top)
    intervals = np.concatenate([np.diff(np.flatnonzero(piece)) for piece in crests]) / excerpt.rate_hz
    usual = np.median(intervals) if len(intervals) >= 8 else 0
    steady = intervals[np.abs(intervals - usual) < 0.25 * usual]
    if 0.3 < usual < 1.6 and steady.sum() > 0.6 * sharp.size / excerpt.rate_hz:
        return "ecg", f"it has sharp beats, {60 / usual:.0f} a minute"
    return None


def _slow(excerpt: Excerpt) -> Finding | None:
    """Signals with nothing at the frequencies of EEG but the converter's last bit."""
    changes = np.abs(excerpt.steps[excerpt.steps != 0])
    is_coarse = 0 < len(changes) < 0.8 * excerpt.steps.size
    last_bit_only = is_coarse and excerpt.size < 0.6 * changes.min() < np.ptp(excerpt.pieces) / 10
    swing = excerpt.band_size(0.1, 0.7)
    if not last_bit_only and swing < 60 * excerpt.size:
        return None
    trend = np.median(np.abs(excerpt.pieces[:, -1] - excerpt.pieces[:, 0]))
    if swing > 0.25 * trend and swing > 0.08 * excerpt.pieces.std():
        return "breath", "it only swings slowly, as breathing does"
    if excerpt.pieces.min() > 0 and np.mean(excerpt.steps == 0) < 0.98:
        return "eda", "it only drifts slowly, as skin conductance does"
    return "other", "it only changes slowly"


def _filtered_steps(excerpt: Excerpt) -> Finding | None:
    """A trigger that went through the EEG's filters never stands still. But between its kinks it has no noise."""
    bends = np.abs(np.diff(excerpt.steps, axis=1))
    nearby = ndimage.maximum_filter1d(bends, round(0.1 * excerpt.rate_hz), axis=1)
    calm = np.percentile(nearby, 25, axis=1)
    if np.mean((calm > 0) & (bends.max(axis=1) > 500 * calm)) < 0.5:
        return None
    return "other", "it has sharp kinks and no noise, as a filtered trigger has"


def signature(excerpt: Excerpt) -> Finding | None:
    """What a channel is by itself, if it cannot be EEG."""
    tests = (_ramp, held_levels, pulses, _filtered_steps, _heartbeat, _slow)
    return next(filter(None, (test(excerpt) for test in tests)), None)


def of_another_size(excerpts: dict[int, Excerpt], electrodes: list[Excerpt]) -> dict[int, Finding]:
    """The unnamed channels, by their place, that are far smaller or larger than the EEG, as a motion sensor is.

    The EEG's size is that of the named `electrodes`, or else of the first channels that fit microvolts or volts.
    """
    if not excerpts:
        return {}
    sizes = [one.size for one in excerpts.values()]
    likely = [size for size in sizes if 0.5 < size < 300 or 0.5 < 1e6 * size < 300] or sizes
    usual = np.percentile([one.size for one in electrodes] or likely[:3], 50, method="lower")
    odd = [at for at, one in excerpts.items() if not usual / 30 <= one.size <= 500 * usual]
    return dict.fromkeys(odd, ("other", "it is under a thirtieth, or over 500 times, the EEG's size"))
