"""The pupil's size, with blinks widened and bridged by a line, as a change from a baseline.

Samples may come unevenly, so every mean is weighted by time.
"""

import re
import warnings

import numpy as np
import pandas as pd

from ..cycles import Cycles
from ..scores import INCOMPLETE, KEPT, Cleaning, Trials, course_times, judged, reach
from ..trace import SHORTEST_STRETCH, UnusableError, any_between, at_ceiling, require_change
from .blinks import DEEP, blink_samples
from .settings import Pupil

RAW = "raw"
HOLE_S = 0.075
"""Some trackers send nothing during a blink. So long a time without a sample counts as lost samples do."""
PAUSE_S = 1.0
"""A longer hole is no blink, but a pause in the recording, such as EyeLink leaves between two blocks."""
BESIDE_S = 2.0
"""A baseline is compared with so long a time on either side. A pupil that is really small is small there as well."""
LATENCY_S = 0.25
"""A pupil has hardly begun to respond this long after an event."""
FEW_LEVELS = 30
_AREA = r"(?i)area|²|\^2|(mm|px)2"
_KINDS_OF_UNIT = {"mm": r"mm|millimet(er|re)s?", "px": r"px|pix(els?)?", "arbitrary units": r"a\.u\..*"}


def lost_samples(times_s: np.ndarray, values: np.ndarray, rules: Pupil, is_area: bool) -> np.ndarray:
    """Which samples are missing, not positive or in a blink, or lie within the margin of those or of a hole."""
    lost = ~(values > 0) | np.isinf(values)
    if (~lost).sum() < SHORTEST_STRETCH:
        return np.ones(len(values), dtype=bool)
    seen_s, seen = times_s[~lost], values[~lost]
    is_false = blink_samples(seen_s, np.sqrt(seen) if is_area else seen, rules.fastest)
    if rules.jump_mads:
        speeds = np.abs(np.diff(seen) / np.diff(seen_s))
        speeds = np.maximum(np.append(speeds, 0), np.insert(speeds, 0, 0))
        spread = np.median(np.abs(speeds - np.median(speeds))) or speeds.mean()
        is_false |= speeds > np.median(speeds) + rules.jump_mads * spread
    lost[~lost] = is_false
    holes = np.flatnonzero(_is_hole(times_s))
    marks_s = np.sort(np.concatenate([times_s[lost], times_s[holes], times_s[holes + 1]]))
    return any_between(marks_s, times_s - rules.margin - 1e-9, times_s + rules.margin + 1e-9)


def _is_hole(times_s: np.ndarray) -> np.ndarray:
    steps_s = np.diff(times_s)
    return steps_s > max(HOLE_S, 3.5 * float(np.median(steps_s)))


def _clipped(values: np.ndarray) -> np.ndarray:
    """Which samples are at the tracker's upper limit. Stored in a few coarse steps, a steady pupil only looks so."""
    found = at_ceiling(values, max(len(values) // 200, 10))
    levels = np.unique(values[np.isfinite(values)]) if found.any() else np.empty(0)
    is_coarse = 1 < len(levels) < FEW_LEVELS and levels[-2] > (1 - DEEP) * levels[-1]
    return found & (not is_coarse)


class Eye:
    """One pupil, as a line through its good samples."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, rules: Pupil, is_area: bool) -> None:
        require_change(values)
        present = np.isfinite(values)
        if np.median(np.diff(np.flatnonzero(present))) > 1:  # A table whose rows come faster than this channel.
            times_s, values = times_s[present], values[present]
        self.rate_hz = 1 / float(np.median(np.diff(times_s)))
        self.is_clipped = _clipped(values)
        kept = np.flatnonzero(~lost_samples(times_s, np.where(self.is_clipped, np.nan, values), rules, is_area))
        if len(kept) < SHORTEST_STRETCH:
            raise UnusableError("has hardly a sample in which the pupil was seen")
        self.rules, self._values = rules, values[kept]
        require_change(self._values)
        is_measured = np.diff(kept) == 1
        pauses = np.flatnonzero(_is_hole(times_s) & (np.diff(times_s) > PAUSE_S))
        self._pauses_s = times_s[pauses], times_s[pauses + 1]
        self._steps = Cycles(times_s[kept], np.ones(len(kept) - 1, dtype=bool), is_measured)
        self._sizes = (self._values[:-1] + self._values[1:]) / 2
        recorded_s = times_s[-1] - times_s[0] - np.diff(times_s)[pauses].sum()
        self.mended = 1 - self._steps.lengths_s[is_measured].sum() / recorded_s

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """`mended` is the interpolated share of a trial, from its baseline to the end of its window."""
        rules, steps = self.rules, self._steps
        whole = reach(rules.window, rules.baseline)
        before = steps.around(self._sizes, onsets_s, rules.baseline)
        scale = 100 / before if rules.correction == "divide" else np.ones(len(before))
        change = (steps.around(self._sizes, onsets_s, rules.window) - before) * scale
        mended = steps.around(~steps.is_good, onsets_s, whole).round(9)
        begun = np.searchsorted(self._pauses_s[0], onsets_s + whole[1])
        ended = np.searchsorted(self._pauses_s[1], onsets_s + whole[0], side="right")
        first_s, last_s = rules.baseline
        sides = [(first_s - BESIDE_S, first_s), (last_s, last_s + BESIDE_S)]
        beside = np.fmin(*(steps.around(self._sizes, onsets_s, side) for side in sides))
        # A line from the baseline's first half into the response would put a part of the response into the baseline.
        is_borrowed = steps.around(~steps.is_good, onsets_s, ((first_s + last_s) / 2, last_s + LATENCY_S)) > 1 - 1e-9
        reasons = {
            INCOMPLETE: np.isnan(change) | (begun > ended),
            "too much mended": mended > float(rules.mended_above),
            "lost baseline": is_borrowed,
            "small baseline": before < float(rules.baseline_below) * np.fmin(beside, np.median(self._values)),
        }
        times_s = course_times(whole[0], whole[1] + 1)
        sizes = np.interp(onsets_s[:, None] + times_s, steps.times_s, self._values, left=np.nan, right=np.nan)
        table = judged(pd.DataFrame({"value": change, "baseline": before, "mended": mended}), reasons)
        return Trials(table, times_s, (sizes - before[:, None]) * scale[:, None])

    def size(self, start_s: float, end_s: float) -> float:
        """The mean over a span, without what was interpolated. NaN if that is too much."""
        steps = self._steps
        good = steps.is_good & (steps.times_s[:-1] >= start_s) & (steps.times_s[1:] <= end_s)
        if not good.any() or steps.lengths_s[good].sum() < (1 - float(self.rules.mended_above)) * (end_s - start_s):
            return np.nan
        return float(np.average(self._sizes[good], weights=steps.lengths_s[good]))


def _unit(declared: str, stated: str) -> str:
    """The unit of the sizes. A recipe's unit only names it, so it cannot turn pixels into mm."""
    kinds = [
        next((kind for kind, spellings in _KINDS_OF_UNIT.items() if re.fullmatch(spellings, unit.casefold())), None)
        for unit in (declared, stated)
    ]
    if all(kinds) and kinds[0] != kinds[1]:
        raise UnusableError(f'is stored in {declared}, and body.pupil says {stated}. Leave "unit" out of the recipe')
    # Many programs declare microvolts for every channel.
    return stated or (RAW if declared.casefold().rstrip("s").endswith(("v", "volt")) else declared) or RAW


class PupilScorer:
    """One eye, or the mean of two. `channels` has the times and the values of each, by its name."""

    def __init__(self, channels: dict[str, tuple[np.ndarray, np.ndarray]], declared: str, rules: Pupil) -> None:
        self._unit = _unit(declared, rules.unit)
        self.cleaning = Cleaning("%" if rules.correction == "divide" else self._unit)
        self.eyes: list[Eye] = []
        faults = {}
        for name, (times_s, values) in channels.items():
            try:
                self.eyes.append(Eye(times_s, values, rules, bool(re.search(_AREA, self._unit + declared))))
            except UnusableError as error:
                faults[name] = error
        if not self.eyes:
            raise next(iter(faults.values()))
        for name, fault in faults.items():
            self.cleaning.note(f'is scored without "{name}", which {fault}.')
        if any(eye.is_clipped.any() for eye in self.eyes):
            self.cleaning.note("is clipped at its largest size. Those samples count as lost.")
        if self.cleaning.unit == RAW:
            self.cleaning.note('names no unit. Sizes are as stored, until body.pupil has a "unit".', "units", "info")
        mended = float(np.mean([eye.mended for eye in self.eyes]))
        self.cleaning.facts |= {"rate_hz": self.eyes[0].rate_hz, "doubtful": mended}

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """Average the usable eyes in each trial. A trial with no usable eye has the first eye's status and trace."""
        each = [eye.trials(onsets_s) for eye in self.eyes]
        kept = np.array([one.table["status"] == KEPT for one in each])
        table = pd.concat([one.table.drop(columns="status") for one in each]).groupby(level=0).mean()
        table["status"] = each[0].table["status"].mask(kept.any(axis=0), KEPT)
        kept[0] |= ~kept.any(axis=0)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mean of empty slice")
            courses = np.nanmean(np.where(kept[:, :, None], [one.courses for one in each], np.nan), axis=0)
        return Trials(table, each[0].times_s, courses)

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The mean size. It takes every eye, as two are seldom of one size."""
        size = float(np.mean([eye.size(start_s, end_s) for eye in self.eyes]))
        return {} if np.isnan(size) else {"pupil_size": size, "pupil_unit": self._unit}
