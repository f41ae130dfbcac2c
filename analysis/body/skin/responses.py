"""Finding the skin's responses. Each is a hump in the slope, whatever the level does beneath it.

A burst of the sweat nerves makes the conductance gather pace and slow down again within seconds. The level's drift
and the tail of an earlier response only shift the slope, so they neither hide a hump nor make one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from ..trace import Trace
from .artefacts import robust_sd
from .settings import Skin

SLOPE_HZ = 1.0
"""A response has nothing faster than this, so the slope is never taken in more detail."""
NOISE_SDS = 7
"""By how many SDs of its noise the slope must rise and fall. Noise alone seldom swings by more."""
STEPS = 1.3
"""A response is steeper than so many steps of a coarse converter at once."""
QUIET = 0.02
"""While noise moves the slope by less than this many µS a second, the slope is not smoothed further."""
RISE_S = 4.0
"""A usual response has risen within this time. A slope that has held for so long is the level's."""
GATHER_S = 1.5
"""A response goes from rest to half of its greatest pace within this time, and on to its greatest pace likewise."""
STALL_SHARE = 0.25
"""Before a response's foot, the slope climbs at less than this share of its fastest climb."""
LONGEST_RISE_S = 10.0
"""What rises for longer is the level."""
SPLIT_RATIO = 2
"""How many times steeper a rise must get again, for a second response to have begun."""
TREND_S = 0.5
"""The trend is the mean slope over this long before a response."""
DECAY_S = 3.0
"""The time constant with which a sinking trend is taken to flatten, as a response's tail does."""
PACE_S = 2.0
"""A response is about as large as its hump's height times this. No more than that is added for a sinking level, since
a tail may flatten by itself."""
ONSET_SHARE = 0.03
"""A response has begun when it has this share of its size."""
LEAST_BEND_US = 0.05
"""A response that only slows a fall is weaker evidence than a rise, and must be as large as this."""


@dataclass(frozen=True)
class Response:
    """One response. Times are on the recording's clock."""

    start_s: float
    steepest_s: float
    peak_s: float
    size_us: float


@dataclass(frozen=True)
class _Hump:
    """A hump in the slope, by its samples."""

    foot: int
    top: int
    valley: int
    """Where the slope is least, before the next hump."""
    trend: float
    """The level's slope at the foot, in µS a second."""


def _blurred(trace: Trace, width_s: float) -> Trace:
    """Smooth with a Gaussian, which does not ring: a Butterworth filter would put a trough before each response."""

    def blur(values: np.ndarray) -> np.ndarray:
        reach = int(np.ceil(4 * width_s * trace.rate_hz))
        padded = np.pad(values, reach, mode="reflect", reflect_type="odd")
        return ndimage.gaussian_filter1d(padded, width_s * trace.rate_hz)[reach:-reach]

    return trace.mapped(blur)


def slope_of(trace: Trace) -> Trace:
    """The slope in µS a second."""
    return trace.mapped(lambda values: np.gradient(values) * trace.rate_hz if len(values) > 1 else 0 * values)


def _detail(trace: Trace, rules: Skin, step_us: float) -> tuple[float, float]:
    """The SD in seconds of the Gaussian that smooths the slope, and the least hump that is a response.

    Noise is measured above the cut-off, where the skin has nothing, and is taken to be as strong below. A noisy signal
    is smoothed up to twice as much. A converter's single step is no response.
    """
    cutoff_hz = min(rules.low_pass, SLOPE_HZ, trace.rate_hz / 4)
    narrow_s = np.sqrt(2 * np.log(2)) / (2 * np.pi * cutoff_hz)  # This halves the cut-off, as the low-pass does.
    count = 2 * round(10 * narrow_s * trace.rate_hz) + 1
    pulse = Trace(np.arange(count), signal.unit_impulse(count, "mid"), trace.rate_hz, [0, count])
    above, pulse_above = (
        slope_of(_blurred(each, narrow_s)).filtered("highpass", cutoff_hz, 4) for each in (trace, pulse)
    )
    noise_us = robust_sd(above.values) / np.linalg.norm(pulse_above.values)

    def unrest(width_s: float) -> float:
        """The largest hump that noise or a single step makes."""
        blurred = _blurred(pulse, width_s)
        of_noise = NOISE_SDS * noise_us * np.linalg.norm(slope_of(blurred).values)
        return float(max(of_noise, STEPS * step_us * blurred.values.max() * trace.rate_hz))

    width_s = narrow_s * float(np.clip((unrest(narrow_s) / QUIET) ** (2 / 3), 1, 2))
    return width_s, max(unrest(width_s), rules.threshold / RISE_S, 1e-6)


def _feet(slope: np.ndarray, rate_hz: float, least: float) -> Iterator[tuple[int, int, int, int]]:
    """For each hump that is as quick as a response, four samples: the valley before, foot, top, and valley after."""
    # The data may begin or end within a rise. The slight tilt leaves only one top on an even slope.
    tops, found = signal.find_peaks(np.pad(slope + 1e-12 * np.arange(len(slope)), 1), prominence=least)
    tops, gather, longest = tops - 1, round(GATHER_S * rate_hz), round(LONGEST_RISE_S * rate_hz)
    valleys = [first + int(slope[first : last + 1].argmin()) for first, last in pairwise([0, *tops, len(slope) - 1])]
    for (before, after), top, prominence in zip(pairwise(valleys), tops, found["prominences"], strict=True):
        height = min(prominence, slope[top] - slope[before])
        half = before + int(np.flatnonzero(slope[before : top + 1] <= slope[top] - height / 2)[-1])
        first, last = max(before, half - gather), min(top, half + gather)
        climbs = np.diff(slope[first : last + 1]) * rate_hz
        fastest = int(climbs.argmax()) if len(climbs) else 0
        stalls = np.flatnonzero(climbs[:fastest] < STALL_SHARE * climbs.max(initial=0) - least)
        foot = first + (int(stalls[-1]) if len(stalls) else int(slope[first : first + fastest + 1].argmin()))
        is_quick = slope[last] - slope[first] >= max(least, height / 2)
        is_brief = slope[top : max(foot + longest, top) + 1].min() < slope[top] - height / 2
        if is_quick and (is_brief or foot + longest >= len(slope)):
            is_cut = slope[top] - slope[after] < least
            yield before, foot, top, min(len(slope) - 1 if is_cut else after, max(foot + longest, top))


def _humps(slope: np.ndarray, rate_hz: float, least: float, split: bool) -> list[_Hump]:
    """The humps whose foot was recorded, each with the trend beneath it. One that only continues a rise joins it."""
    humps: list[_Hump] = []
    rise = round(RISE_S * rate_hz)
    for before, foot, top, after in _feet(slope, rate_hz, least):
        trend = float(slope[max(before, foot - round(TREND_S * rate_hz)) : foot + 1].mean())
        if trend > 0:  # An earlier response may still be rising.
            trend = max(float(np.quantile(slope[foot - rise : foot], 0.1)), 0) if foot >= rise else 0
        else:  # Noise makes about a quarter of the least hump, and is no tail.
            trend = min(trend + least / 4, 0)
        hump = _Hump(foot, top, after, trend)
        if humps and humps[-1].valley == before:
            dip, pace = slope[[before, top]] - max(humps[-1].trend, 0)
            if dip > least and (not split or pace < SPLIT_RATIO * dip):
                hump = replace(humps.pop(), valley=after)
        humps.append(hump)
    return [hump for hump in humps if hump.foot > 0]


def _course(trend: float, afterwards: float, since_s: np.ndarray) -> np.ndarray:
    """The level's slope beneath a response, from its slope at the foot. A rising level goes on, and a tail flattens.

    A tail that flattens sooner than usual is no response. So at the last of the times `since_s`, the level sinks no
    faster than the skin really does `afterwards`.
    """
    if trend >= 0:
        return np.full(len(since_s), trend)
    left = np.clip(afterwards / trend, 1e-3, np.exp(-since_s[-1] / DECAY_S))
    return trend * left ** np.linspace(0, 1, len(since_s))


class ResponseFinder:
    """Finds the responses in `trace`, which is unfiltered. It has noise of `noise_us`, and steps of `step_us`."""

    def __init__(self, trace: Trace, rules: Skin, noise_us: float, step_us: float) -> None:
        self._trace, self._rules, self._noise_us = trace, rules, noise_us
        self.smooth = trace.filtered("lowpass", rules.low_pass, 2)
        width_s, self._least = _detail(trace, rules, step_us)
        self._blurred = _blurred(trace, width_s)
        self._slope = slope_of(self._blurred).values

    def _measured(self, hump: _Hump, offset: int) -> Response | None:
        """Measure a hump against where the level would have gone without it. Its samples count from `offset`."""
        rise, top = slice(offset + hump.foot, offset + hump.valley + 1), hump.top - hump.foot
        times_s, slope, rate_hz = self._trace.times_s[rise], self._slope[rise], self._trace.rate_hz
        course = _course(hump.trend, slope[-1], times_s - times_s[0])
        end = top + int(np.append(slope[top:-1] <= course[top:-1], True).argmax()) + 1
        level = self._blurred.values[rise.start] + (np.cumsum(course[:end]) - course[0]) / rate_hz
        values = self.smooth.values[rise][:end]
        heights, plain = values - level, values - np.minimum.accumulate(values)
        # The onset is sought in the unfiltered signal, as a filter spreads a sharp onset into the past. The samples
        # that have not left the trend are counted, which noise changes less than it does a first crossing.
        begun_us = max(ONSET_SHARE * heights.max(), min(2 * self._noise_us, heights.max() / 4))
        waiting = (self._trace.values[rise][:top] - level[:top] < begun_us).sum()
        if hump.trend < 0:
            most_us = plain.max() + PACE_S * (slope[top] - slope[-1]) if slope[-1] < 0 else np.inf
            heights *= min(most_us / max(heights.max(), 1e-9), 1)
            heights = np.maximum(heights, plain) if self._rules.add_decay else plain
        size_us, threshold_us = float(heights.max()), max(self._rules.threshold, 1e-9)
        if size_us < threshold_us or (plain.max() < threshold_us and size_us < LEAST_BEND_US):
            return None
        return Response(times_s[0] + (waiting - 0.5) / rate_hz, times_s[top], times_s[heights.argmax()], size_us)

    def between(self, start_s: float, end_s: float) -> list[Response]:
        """The responses that the samples between two times show, in order. One that still rises is measured there."""
        first, end = np.searchsorted(self._trace.times_s, [start_s, end_s + 1e-7])
        bounds, split, found = np.array(self._trace.bounds), self._rules.overlap == "split", []
        for offset, stop in pairwise(np.unique(bounds.clip(first, end))):
            humps = _humps(self._slope[offset:stop], self._trace.rate_hz, self._least, split)
            found += [self._measured(hump, offset) for hump in humps]
        return [response for response in found if response]
