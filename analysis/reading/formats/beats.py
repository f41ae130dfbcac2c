"""Intervals between heartbeats as a signal, for every format that lists them. Its samples are the beats."""

import contextlib
import re

import numpy as np
import scipy

from ....core.errors import InputError
from ....core.headers import column_name
from ....records.xdf.reader import Channel, XdfStream
from ..time_units import BEAT_INTERVAL_S, PER_SECOND, fitting_units
from ..unpacked import Signal

BEAT_INTERVALS = "beat intervals"
"""The type of such a signal."""
LEAST_GAP_S = 0.15
PROMPT_WITHIN = 120
"""Among so many beats in a row, at least one was stamped without delay."""
_WORDS = r"r_?r_?i?|ibi|nni?|ppi?|(inter_?)?beat_?interval|heart_?period"
INTERVAL_NAME = re.compile(rf"#?_?({_WORDS})s?(_?(interval|value)s?)?_?[(\[]?(in_)?(m|milli)?(s|secs?|seconds)?[)\]]?")
"""The name of a column or a stream of intervals, as `column_name` gives it."""
EMPATICAS_ROW = re.compile(
    r'(?i)"?(#[^\n,;\t]*[!?a]|nan?|n/a|inf\w*|(?=, )|[a-z ]*\d[^\n]{9,}?)"?[,;\t] *"?IBI[",;\t ]*\n'
)
"""The first row of an Empatica's IBI.csv, also if its start is spoilt. Such a file is no plain list of intervals."""


def is_interval(values: np.ndarray) -> np.ndarray:
    """Which values are intervals. Programs write 0, -1 or nothing where they have none."""
    return (values > 0) & (values < 1e9)


def in_ms(values: np.ndarray) -> np.ndarray | None:
    """Intervals in seconds or in milliseconds as milliseconds, or None if no heart has intervals of their size."""
    known = values[is_interval(values)]
    units = [fitting_units(size, BEAT_INTERVAL_S) for size in np.percentile(known, [15, 85])] if len(known) else []
    return values.clip(0, 1e9) * (1000 / PER_SECOND[units[0][0]]) if units in ([["s"]] * 2, [["ms"]] * 2) else None


def _beat_times(lengths_s: np.ndarray, stamps_s: np.ndarray, window: int) -> tuple[np.ndarray, np.ndarray]:
    """The time of the beat that ends each interval, and whether beats are missing before the interval.

    A stamp may come late, as a strap sends its beats once a second. So the intervals give the times, the promptest
    stamp of each `window` puts them on the clock, and a lasting step between the two is a gap.
    """
    added_s = np.cumsum(lengths_s)
    lags_s = stamps_s - added_s
    least_s = scipy.ndimage.minimum_filter1d(lags_s, window, mode="nearest", origin=-(window // 2))
    scatter_s = np.percentile(lags_s - least_s, 95)
    steps_s = np.diff(least_s, prepend=least_s[0])
    # Among the last few beats there may be no prompt stamp.
    is_near_end = np.arange(len(lags_s))[::-1] < window / 4
    is_gap = steps_s > LEAST_GAP_S + scatter_s * np.where(is_near_end, 1, 1 / 3)
    drift_s = scipy.ndimage.uniform_filter1d(np.cumsum(np.where(is_gap, 0, steps_s)), PROMPT_WITHIN)
    return least_s[0] + added_s + np.cumsum(steps_s * is_gap) + drift_s, is_gap


def interval_signal(
    name: str, intervals_ms: np.ndarray, stamps_s: np.ndarray | None, where: str, *, is_exact: bool = False
) -> Signal:
    """A sample for each beat, which holds the interval that the beat ends. It is NaN at the start, and after a gap.

    Without stamps, time counts from the first beat, and a missing interval is a gap as long as the median interval.
    `is_exact` says that each stamp is its beat's time. `where` names the file in messages.
    """
    is_known = is_interval(intervals_ms)
    if is_known.sum() < 2:
        raise InputError(f"{where} has too few intervals between heartbeats.")
    if stamps_s is None:
        stamps_s, is_exact = np.cumsum(np.where(is_known, intervals_ms, np.median(intervals_ms[is_known]))) / 1000, True
    intervals_ms, stamps_s = intervals_ms[is_known], stamps_s[is_known]
    lengths_s, steps_s, slack_s = intervals_ms / 1000, np.diff(stamps_s), BEAT_INTERVAL_S[1]
    if steps_s.min() < -slack_s or lengths_s[1:].sum() > 1.01 * steps_s.sum() + slack_s:
        raise InputError(
            f"{where}: its intervals do not fit its times, which go back or pass too slowly. A list of intervals needs "
            "one row for each heartbeat, in order. To go by the intervals alone, delete the column of times."
        )
    to_end_s, to_start_s = (np.median(np.abs(steps_s - own)) for own in (lengths_s[1:], lengths_s[:-1]))
    if to_start_s < to_end_s / 3 and not is_exact:  # Each row has the time of the beat that begins its interval.
        stamps_s = stamps_s + lengths_s
    times_s, is_gap = _beat_times(lengths_s, stamps_s, 1 if is_exact else PROMPT_WITHIN)
    firsts = np.append(0, np.flatnonzero(is_gap))
    times_s = np.insert(times_s, firsts, (times_s - lengths_s)[firsts])
    values = np.insert(intervals_ms, firsts, np.nan)[None]
    return Signal(name, BEAT_INTERVALS, 0.0, [Channel(name, "misc", "ms")], values, times_s=times_s)


def streamed_beats(stream: XdfStream) -> Signal | None:
    """The beats of an LSL stream that is called RR or IBI, and sends one interval for each beat. Otherwise None."""
    if isinstance(stream.values, list) or len(stream.channels) != 1 or stream.nominal_rate_hz:
        return None
    names = (stream.channels[0].label, stream.type, stream.name, re.split(r"[ _]", stream.name)[0])
    intervals_ms = in_ms(stream.values[:, 0].astype(float))
    if intervals_ms is not None and any(INTERVAL_NAME.fullmatch(column_name(name)) for name in names):
        with contextlib.suppress(InputError):  # Such a stream is read as any other is, and the file still opens.
            return interval_signal(stream.name, intervals_ms, stream.stamps, stream.name)
    return None
