"""The heart: its rate after events, and its rate and variability over spans.

Two questions are asked of each interval between beats. It is *sure* if it runs from one real beat to the next, and
the sure intervals give a span's rate. It is *normal* if it is also a beat of the sinus node's rhythm, which is the
rhythm that the nerves steer. Only normal intervals give variability, and the change of rate after an event. An
interval that is not normal is called doubtful.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from ...preprocessing.marks import touches
from ..cycles import Cycles, rate_trials
from ..scores import Cleaning, Trials
from ..trace import Trace, UnusableError, at_ceiling, live_trace
from .beats import Beats, find_beats, highest_samples_s
from .rhythm import REFRACTORY_S, in_pair, judge_rhythm, usual_of
from .sensor import ECG, HELD_S, LISTED, PULSE, is_inverted, refuse_derived, sensor_by_name, sensor_by_shape
from .settings import Heart
from .variability import variability
from .waves import FEWEST_BEATS

BRIDGE_S = 0.03
LEAST_HZ = {ECG: 50, PULSE: 19}
FINE_HZ = 249
"""Under this rate, whole samples are too coarse for the variability."""
MOST_CLIPPED_S = 0.02
LONGEST_PAUSE_S = 3.0
"""A longer time without a beat is taken for a fault of the sensor."""
MOST_UNSEEN = 0.05
"""The share of a span without a normal rhythm in which the beats may be hidden for seconds on end."""
DISTORTED, SAME = 5, 0.997
"""A distorted beat's correlation with the usual shape is five times as far from 1 as that of the beats around it.
Their correlation is taken to be `SAME` at most."""
FEWEST_IN_A_ROW = 3
LEAST_SURE, MANY = 0.25, 20
"""The share of sure intervals that shows a heart, and a count of them that chance does not give."""


def _both(is_so: np.ndarray) -> np.ndarray:
    """For each interval, whether something holds for the beats at both of its ends."""
    return is_so[:-1] & is_so[1:]


def _require_heart(is_whole: np.ndarray, is_sure: np.ndarray, is_normal: np.ndarray) -> None:
    """Refuse a channel whose few sure intervals may be chance. A rhythm that is not normal needs more of them."""
    sure, whole = int(is_sure.sum()), int(is_whole.sum())
    is_enough = sure >= LEAST_SURE * whole and (sure >= MANY or is_normal.sum() >= max(FEWEST_BEATS - 1, sure / 2))
    if not is_enough and not ndimage.binary_erosion(is_sure, np.ones(MANY)).any():
        raise UnusableError(
            f"shows no steady heartbeat: {whole - is_normal.sum():,} of {whole:,} intervals are doubtful"
        )


class BeatScorer:
    """Judges and scores heartbeats, wherever they come from."""

    def __init__(self, rules: Heart) -> None:
        self.rules, self.cleaning = rules, Cleaning("bpm")

    def _judge(self, beats: Beats, lengths_s: np.ndarray) -> None:
        """Find the sure and the normal intervals. `lengths_s` has the interval after each beat, or NaN for a gap."""
        is_whole, (shortest_s, longest_s) = np.isfinite(lengths_s), self.rules.intervals
        is_seen = is_whole & _both(beats.is_visible)
        if is_seen.sum() < FEWEST_BEATS - 1:
            raise UnusableError("shows no heartbeat")
        rhythm = judge_rhythm(lengths_s[is_seen], self.rules).spread(is_seen)
        is_premature = np.insert(rhythm.ends_early, 0, False)
        is_alike = beats.likeness >= self.rules.likeness
        # An artefact on or beside a beat moves its time. That shows in the intervals, and often in the shape too.
        is_distorted = 1 - beats.likeness > DISTORTED * (1 - usual_of(beats.likeness).clip(max=SAME))
        is_out_of_step = ndimage.binary_dilation(np.insert(rhythm.ends_out_of_step, 0, False))
        is_misplaced = np.insert(rhythm.ends_late, 0, False) | (is_distorted & is_out_of_step)
        is_doubtful = is_premature | ~is_alike | is_misplaced
        is_possible = is_seen & ~rhythm.is_miscounted & ~rhythm.is_chaotic
        is_normal = is_possible & _both(~is_doubtful) & ~rhythm.is_out_of_line & ~rhythm.is_irregular
        is_normal &= (lengths_s >= shortest_s) & (lengths_s <= longest_s)
        # Amid noise, an interval or two may look sound by chance.
        is_normal &= ndimage.binary_opening(is_normal | ~is_whole, np.ones(FEWEST_IN_A_ROW), border_value=1)
        is_sure = is_possible & _both(beats.is_clear) & (lengths_s <= LONGEST_PAUSE_S)
        if (sensor := self.cleaning.facts["sensor"]) != ECG:
            is_sure &= REFRACTORY_S < np.median(lengths_s[is_seen]) <= longest_s
        is_sure |= is_normal
        _require_heart(is_whole, is_sure, is_normal)
        if sensor != ECG:
            # Only an ECG shows that nothing happened in a pause. In a list, the rhythm must account for each interval.
            # A pulse cannot even vouch for premature beats, as many of them are too weak to reach the sensor.
            is_explained = rhythm.is_irregular if sensor == PULSE else ~_both(~is_premature) | rhythm.is_lively
            is_sure &= ~rhythm.is_out_of_line | is_explained
        self.cycles, self._sure = Cycles(beats.times_s, is_whole, is_normal), Cycles(beats.times_s, is_whole, is_sure)
        episodes_s = beats.times_s[np.diff(is_whole & ~is_sure, prepend=False, append=False)].reshape(-1, 2)
        self._lengths_s, self._unseen_s = lengths_s, episodes_s[np.diff(episodes_s)[:, 0] > LONGEST_PAUSE_S]
        reasons = {
            "uncertain": np.insert(is_whole & ~is_sure, 0, False),
            "irregular rhythm": np.insert(rhythm.is_irregular, 0, False),
            "premature": is_premature,
            "odd shape": ~is_alike,
            "misplaced": is_misplaced,
            "follows a doubtful beat": np.insert(is_whole & is_doubtful[:-1], 0, False),
            "interval": np.insert(is_whole & ~is_normal, 0, False),
        }
        self._list(np.select(list(reasons.values()), list(reasons), ""))

    def _list(self, reasons: np.ndarray) -> None:
        """Make beats.csv, in which each beat has the interval that it ends, and a note on the doubtful intervals."""
        cycles, ms = self.cycles, np.insert(1000 * self._lengths_s, 0, np.nan)
        columns = {"time_s": cycles.times_s, "interval_ms": ms, "doubtful": reasons != "", "reason": reasons}
        self.cleaning.tables["beats"] = pd.DataFrame(columns)
        whole = int(cycles.is_whole.sum())
        doubtful, uncertain = whole - int(cycles.is_good.sum()), whole - int(self._sure.is_good.sum())
        self.cleaning.facts |= {"cycles": len(reasons), "doubtful": doubtful / whole}
        if irregular := int((reasons == "irregular rhythm").sum()):
            self.cleaning.note(
                f"has an irregular rhythm in {irregular:,} of {whole:,} intervals. Such a rhythm has a mean rate, but "
                "no RMSSD, no SDNN and no change of rate after an event."
            )
        if doubtful:
            self.cleaning.note(
                f"has {len(reasons):,} beats, of which {(reasons == 'premature').sum():,} are premature and "
                f"{(reasons == 'odd shape').sum():,} of an odd shape. {doubtful:,} doubtful intervals "
                f"({doubtful / whole:.1%}) are kept out of variability and of changes after events. Of these, "
                f"{uncertain:,} may have a missed or a false beat, and are kept out of mean rates too. beats.csv marks "
                "them.",
                severity="warning" if doubtful > 0.02 * whole else "info",
            )

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """`value` is the change in beats a minute, and `baseline` the rate before. Doubtful intervals are bridged."""
        rules = self.rules
        return rate_trials(self.cycles, onsets_s, rules.window, rules.baseline, float(rules.doubtful_above))

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The rate is 60 s over the mean of the sure intervals. RMSSD and SDNN are those of the normal intervals.

        A normal rhythm may be taken to go on while its beats cannot be made out. Any other rhythm may do anything in
        that time, so it has no rate if such episodes take more than `MOST_UNSEEN` of the span.
        """
        most = float(self.rules.doubtful_above)
        sure, normal = (cycles.inside(start_s, end_s, most) for cycles in (self._sure, self.cycles))
        unseen_s = np.diff(np.clip(self._unseen_s, start_s, end_s)).sum()
        if not sure.any() or (not normal.any() and unseen_s > MOST_UNSEEN * (end_s - start_s)):
            return {}
        sdnn_ms, rmssd_ms = variability(self._lengths_s, normal)
        rate = 60 / float(self._lengths_s[sure].mean())
        return {"heart_rate": rate, "rmssd_ms": rmssd_ms, "sdnn_ms": sdnn_ms, "intervals": int(sure.sum())}


class IntervalScorer(BeatScorer):
    """Scores a list of intervals. Each of `beats_s` has the interval that it ends, or NaN after a gap.

    `bad_s` has the start and the end of each span that is marked bad. An interval that touches one is a gap.
    """

    def __init__(self, beats_s: np.ndarray, intervals_ms: np.ndarray, bad_s: np.ndarray, rules: Heart) -> None:
        super().__init__(rules)
        lengths_s = np.where(touches(bad_s, beats_s[:-1], beats_s[1:]), np.nan, intervals_ms[1:] / 1000)
        is_whole = np.isfinite(lengths_s)
        is_kept = in_pair(is_whole)
        if is_kept.sum() < FEWEST_BEATS:
            raise UnusableError("has too few intervals")
        beats_s, lengths_s = beats_s[is_kept], np.insert(lengths_s, 0, np.nan)[is_kept][1:]
        self.cleaning.facts["sensor"] = LISTED
        every = np.ones(len(beats_s), dtype=bool)
        self._judge(Beats(beats_s, np.ones(len(beats_s)), every, every), lengths_s)
        if gaps := int(np.isnan(lengths_s).sum()):
            gaps_s = np.diff(beats_s)[np.isnan(lengths_s)].sum()
            self.cleaning.note(f"has gaps: {gaps:,}, of {gaps_s:,.1f} s in all. No difference is taken across one.")


class HeartScorer(BeatScorer):
    """Finds heartbeats in an ECG or a pulse. `names` are what the file calls the channel, and may tell the sensor."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, names: list[str], rules: Heart) -> None:
        super().__init__(rules)
        trace, sensor = self._upright(times_s, values, names)
        beats = find_beats(trace, sensor, may_point_down=rules.polarity == "auto")
        fine = rules.between_samples is not False
        if not fine:
            beats = replace(beats, times_s=highest_samples_s(trace, beats.times_s))
        beats_s = beats.times_s
        lengths_s = np.where(trace.covers(beats_s[:-1], beats_s[1:]), np.diff(beats_s), np.nan)
        self.cleaning.facts["between_samples"] = float(fine)
        self._judge(beats, lengths_s)
        if trace.rate_hz < FINE_HZ and not fine:
            self.cleaning.note(
                f"times each beat to {1000 / trace.rate_hz:.0f} ms, which makes RMSSD somewhat too large. "
                'For finer times, remove "between_samples" from body.heart.'
            )

    def _upright(self, times_s: np.ndarray, values: np.ndarray, names: list[str]) -> tuple[Trace, str]:
        rules, cleaning = self.rules, self.cleaning
        refuse_derived(times_s, values, names if rules.sensor == "auto" else [])
        trace = live_trace(times_s, values, HELD_S, BRIDGE_S, cleaning)
        named = sensor_by_name(names)
        sensor = (named or sensor_by_shape(trace)) if rules.sensor == "auto" else rules.sensor
        if trace.rate_hz < LEAST_HZ[sensor]:
            raise UnusableError(f"has only {trace.rate_hz:.3g} samples a second, which is too few to find beats in")
        if rules.sensor == "auto" and not named:
            kind = "an ECG" if sensor == ECG else "a pulse"
            cleaning.note(f'is taken for {kind}, by its shape. Else give body.heart "sensor".', severity="info")
        inverted = is_inverted(trace, sensor) if rules.polarity == "auto" else rules.polarity == "inverted"
        if inverted and rules.polarity == "auto":
            cleaning.note('is upside down, and was turned over. Else give body.heart "polarity".', severity="info")
        # Clipping at the top takes away the part of the shape that times a beat best.
        at_top = at_ceiling(-trace.values if inverted else trace.values, max(len(trace.values) // 500, 20))
        self._clipped_s, self._step_s = trace.times_s[at_top], 1 / trace.rate_hz
        if at_top.any():
            cleaning.note(
                f"is clipped in {at_top.mean():.1%} of its samples. A span whose beats are cut off for more than "
                f"{1000 * MOST_CLIPPED_S:g} ms on average has a rate, and no RMSSD or SDNN."
            )
        cleaning.facts |= {"rate_hz": trace.rate_hz, "sensor": sensor, "inverted": float(inverted)}
        return (replace(trace, values=-trace.values) if inverted else trace), sensor

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """Beats that are clipped give a rate, and no variability."""
        found = super().span(start_s, end_s)
        clipped_s = self._step_s * np.diff(np.searchsorted(self._clipped_s, [start_s, end_s]))[0]
        if found and clipped_s > MOST_CLIPPED_S * int(found["intervals"]):
            found |= {"rmssd_ms": np.nan, "sdnn_ms": np.nan}
        return found
