"""Heart rate after events, weighted by time; and over spans, the rate and its variability."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from .beats import (
    ECG,
    MISSHAPEN,
    NORMAL,
    PREMATURE,
    PULSE,
    find_beats,
    is_inverted,
    judge_intervals,
    sensor_by_shape,
    without_hum,
)
from .cycles import Cycles, rate_trials
from .scores import Cleaning, Trials
from .settings import Heart
from .trace import Trace, UnusableError, clipped, even_trace, held, require_change

BRIDGE_S = 0.03
HELD_S = 3.0
LEAST_HZ = {ECG: 50, PULSE: 19}
FINE_HZ = 249
"""Under this rate, whole samples are too coarse for the variability."""
ERRATIC = 0.2
FEWEST_BEATS = 5
FEWEST_IN_A_ROW = 3
FEWEST_FOR_VARIABILITY = 10
_BY_NAME = {PULSE: r"(?i)ppg|plet|pulse|bvp", ECG: r"(?i)e[ck]g|^mlii$"}


def variability(lengths_s: np.ndarray, is_good: np.ndarray) -> tuple[float, float]:
    """SDNN and RMSSD in milliseconds. A difference counts only between two good intervals that share a beat."""
    changes_s = np.diff(lengths_s)[is_good[:-1] & is_good[1:]]
    if len(changes_s) < FEWEST_FOR_VARIABILITY:
        return np.nan, np.nan
    return 1000 * float(np.std(lengths_s[is_good], ddof=1)), 1000 * float(np.sqrt(np.mean(changes_s**2)))


def _is_erratic(lengths_s: np.ndarray) -> bool:
    """Filtered noise has waves that look like pulses. But hardly any is as long as the last, or the last but one."""
    changes_s = min(float(np.median(np.abs(lengths_s[step:] - lengths_s[:-step]))) for step in (1, 2))
    return changes_s > ERRATIC * float(np.median(lengths_s))


class HeartScorer:
    """`names` are the channel's, and then its stream's type. They may tell the kind of sensor."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, names: list[str], rules: Heart) -> None:
        require_change(values)
        self.rules, self.cleaning = rules, Cleaning("bpm")
        trace, sensor = self._upright(times_s, values, names)
        fine = sensor == PULSE if rules.between_samples is None else rules.between_samples
        beats_s, likeness = find_beats(trace, sensor, between_samples=fine)
        if len(beats_s) < FEWEST_BEATS:
            raise UnusableError("shows no heartbeat")
        is_whole = trace.covers(beats_s[:-1], beats_s[1:])
        is_odd, is_early = np.zeros((2, len(is_whole)), dtype=bool)
        if is_whole.any():
            is_odd[is_whole], is_early[is_whole] = judge_intervals(np.diff(beats_s)[is_whole], rules)
        self._flags = np.select([np.insert(is_early, 0, False), likeness < rules.likeness], [PREMATURE, MISSHAPEN], "")
        is_normal = self._flags == NORMAL
        is_good = is_whole & ~is_odd & is_normal[:-1] & is_normal[1:]
        # Amid noise, an interval or two may look sound by chance.
        is_good &= ndimage.binary_opening(is_good | ~is_whole, np.ones(FEWEST_IN_A_ROW), border_value=1)
        self.cycles = Cycles(beats_s, is_whole, is_good)
        self._sum_up(trace, fine=fine)

    def _upright(self, times_s: np.ndarray, values: np.ndarray, names: list[str]) -> tuple[Trace, str]:
        rules, cleaning = self.rules, self.cleaning
        is_held = held(times_s, values, HELD_S)
        if is_held.any():
            cleaning.note(f"stands still in {is_held.mean():.1%} of its samples. They count as gaps.")
        trace = even_trace(times_s, np.where(is_held, np.nan, values), BRIDGE_S)
        named = next((kind for name in names for kind, words in _BY_NAME.items() if re.search(words, name)), None)
        sensor = (named or sensor_by_shape(trace)) if rules.sensor == "auto" else rules.sensor
        if trace.rate_hz < LEAST_HZ[sensor]:
            raise UnusableError(f"has only {trace.rate_hz:.3g} samples a second, which is too few to find beats in")
        if rules.sensor == "auto" and not named:
            kind = "an ECG" if sensor == ECG else "a pulse"
            cleaning.note(f'is taken for {kind}, by its shape. Else give body.heart "sensor".', severity="info")
        inverted = is_inverted(trace, sensor) if rules.polarity == "auto" else rules.polarity == "inverted"
        if inverted and rules.polarity == "auto":
            cleaning.note('is upside down, and was turned over. Else give body.heart "polarity".', severity="info")
        if at_limit := int(clipped(trace.values, max(len(trace.values) // 500, 20)).sum()):
            cleaning.note(f"is clipped in {at_limit / len(trace.values):.1%} of its samples, which can blur a beat.")
        cleaning.facts |= {"rate_hz": trace.rate_hz, "sensor": sensor, "inverted": float(inverted)}
        if sensor == ECG:
            trace = without_hum(trace)
        return (replace(trace, values=-trace.values) if inverted else trace), sensor

    def _sum_up(self, trace: Trace, *, fine: bool) -> None:
        cycles, cleaning = self.cycles, self.cleaning
        doubtful, whole = int((cycles.is_whole & ~cycles.is_good).sum()), int(cycles.is_whole.sum())
        lengths_s = cycles.lengths_s[cycles.is_whole]
        if cycles.is_good.sum() < max(FEWEST_BEATS - 1, 0.25 * whole) or _is_erratic(lengths_s):
            raise UnusableError(f"shows no steady heartbeat: {doubtful:,} of {whole:,} intervals are doubtful")
        cleaning.facts |= {"cycles": len(cycles.times_s), "doubtful": doubtful / whole}
        if doubtful:
            cleaning.note(
                f"has {len(cycles.times_s):,} beats, of which {(self._flags == PREMATURE).sum():,} are premature and "
                f"{(self._flags == MISSHAPEN).sum():,} of an odd shape. {doubtful:,} doubtful intervals "
                f"({doubtful / whole:.1%}) are kept out of rates and variability. beats.csv marks them.",
                severity="warning" if doubtful > 0.02 * whole else "info",
            )
        if trace.rate_hz < FINE_HZ and not fine:
            cleaning.note(
                f"times each beat to {1000 / trace.rate_hz:.0f} ms, which makes RMSSD somewhat too large. "
                'For finer times, set body.heart "between_samples".',
                severity="info",
            )

    def beat_table(self) -> pd.DataFrame:
        """A row for each beat, with the interval that it ends. `doubtful` is said of that interval, or of the beat."""
        cycles = self.cycles
        is_doubtful = np.insert(cycles.is_whole & ~cycles.is_good, 0, False) | (self._flags != NORMAL)
        follows = np.insert(self._flags[:-1] != NORMAL, 0, False)
        reasons = np.select([self._flags != NORMAL, ~is_doubtful, follows], [self._flags, "", "after one"], "interval")
        return pd.DataFrame(
            {
                "time_s": cycles.times_s,
                "interval_ms": np.insert(np.where(cycles.is_whole, 1000 * cycles.lengths_s, np.nan), 0, np.nan),
                "doubtful": is_doubtful,
                "reason": np.where(reasons == "after one", "follows a doubtful beat", reasons),
            }
        )

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """`value` is the change in beats a minute, and `baseline` the rate before."""
        rules = self.rules
        return rate_trials(self.cycles, onsets_s, rules.window, rules.baseline, float(rules.doubtful_above))

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The rate is 60 s over the mean of the good intervals."""
        good = self.cycles.inside(start_s, end_s, float(self.rules.doubtful_above))
        if not good.any():
            return {}
        sdnn_ms, rmssd_ms = variability(self.cycles.lengths_s, good)
        rate = 60 / float(self.cycles.lengths_s[good].mean())
        return {"heart_rate": rate, "rmssd_ms": rmssd_ms, "sdnn_ms": sdnn_ms, "intervals": int(good.sum())}
