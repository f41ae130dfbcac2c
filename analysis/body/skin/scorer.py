"""Skin conductance: responses from trough to peak, and the level."""

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from ....core import sensor_units as units
from ...reading.channels.names import RESISTANCE, kind_of
from ..scores import INCOMPLETE, Cleaning, Trials, course_times, judged
from ..trace import Trace, UnusableError, any_between, at_ceiling, even_trace, require_change
from .settings import Skin

MICROSIEMENS, RAW = "µS", "raw"
OF_RESISTANCE = "resistance"
PLAUSIBLE_US = (0.1, 100.0)
NO_CONTACT_US = 0.02
BRIDGE_S = 0.3
CLIPPED_S = 0.5
DRAWN_AFTER_S = 6.0
"""How long a trial is drawn beyond the last time at which a response may begin."""
LEVEL = 1e-11
"""A step from sample to sample that is only a rounding error."""
SPLIT_RATIO = 3
"""How many times steeper a rise must get again, for a second response to have begun."""
DRIFT_S = 60.0
"""The level's drift is the median slope over this long."""
COMPOUND_S = 0.3
"""Events that are this close are one stimulus to the skin, such as a picture and the key press that it draws."""
CROWDED, RISING = "next event too soon", "already rising"
_ADVICE = 'If you know its unit or its calibration, give body.skin "unit" or "gain".'


def skin_unit(written: str) -> str | None:
    """The unit of conductance or of resistance that a file means, if it means one."""
    unit = units.known_unit(written)
    return unit if unit in units.MICROSIEMENS | units.RESISTANCES else None


def _converted(values: np.ndarray, unit: str) -> np.ndarray:
    if unit in units.MICROSIEMENS:
        return values * units.MICROSIEMENS[unit]
    return units.RESISTANCES[unit] / np.where(values > 0, values, np.nan)


def in_microsiemens(
    values: np.ndarray, declared: str, rules: Skin, cleaning: Cleaning, name: str = ""
) -> np.ndarray | None:
    """Convert by the recipe, by the declared unit if the size fits it, or by the size alone. Else return None.

    A channel whose `name` says that it holds a resistance is never taken for a conductance by its size.
    """
    if rules.gain:
        return values * rules.gain
    if rules.unit:
        return None if rules.unit == RAW else _converted(values, rules.unit)
    sample = values[np.isfinite(values) & (values != 0)]
    sample = sample[:: max(len(sample) // 10_000, 1)]
    usual, unit = np.median(sample, keepdims=True), skin_unit(declared)
    # A signal that was high-passed has no level, so the size alone is judged.
    if unit and 1e-4 < _converted(np.median(np.abs(sample), keepdims=True), unit)[0] < 2 * PLAUSIBLE_US[1]:
        return _converted(values, unit)
    # Many programs declare microvolts for every channel. Volts are what a sensor without calibration gives.
    is_uncalibrated = units.known_unit(declared) in ("V", "mV", units.COUNTS, *units.OTHER_UNITS)
    if unit in units.RESISTANCES or kind_of(name) is RESISTANCE or is_uncalibrated or (sample % 1 == 0).all():
        return None
    for guess, word in (("uS", "microsiemens"), ("S", "siemens")):
        if PLAUSIBLE_US[0] <= _converted(usual, guess)[0] <= PLAUSIBLE_US[1]:
            said = f'is declared in "{declared}"' if declared else "names no unit"
            cleaning.note(f"{said}. By its size it is taken as {word}. {_ADVICE}", "units")
            return _converted(values, guess)
    return None


def _bends(slope: np.ndarray) -> np.ndarray:
    """The samples within a rise from which it gets much steeper again."""
    steepest = signal.find_peaks(slope)[0]
    slowest = np.insert(signal.find_peaks(-slope)[0], 0, 0)
    slowest = slowest[np.searchsorted(slowest, steepest) - 1]
    is_new = (slope[slowest] > LEVEL) & (slope[steepest] > SPLIT_RATIO * slope[slowest]) & (slowest > 0)
    # On a steady slope the slowest point may lie long before, so the bend is where the rise begins to gather pace.
    bends = []
    for first, last in zip(slowest[is_new], steepest[is_new], strict=True):
        bends.append(first + np.searchsorted(slope[first:last], 0.9 * slope[first] + 0.1 * slope[last]) - 1)
    return np.array(bends, dtype=int)


def rises(values: np.ndarray, *, split: bool) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last sample of each rise. With `split`, one that slows and then quickens again is two."""
    slope = np.diff(values)
    rising = np.concatenate([[False], slope > LEVEL, [False]])
    firsts, lasts = np.flatnonzero(rising[1:] != rising[:-1]).reshape(-1, 2).T
    if split:
        bends = _bends(slope)
        firsts, lasts = np.sort(np.append(firsts, bends)), np.sort(np.append(lasts, bends))
    return firsts, lasts


def without_drift(trace: Trace) -> Trace:
    """Take off the slow rise of the level, on which a response has no trough. A level that sinks is left as it is."""
    step = max(round(trace.rate_hz / 2), 1)

    def levelled(values: np.ndarray) -> np.ndarray:
        slopes = np.diff(values[::step]) / step
        if len(slopes) * step < DRIFT_S / 2 * trace.rate_hz:  # In so short a stretch, a response would pass for drift.
            return values
        drift = ndimage.median_filter(slopes, round(DRIFT_S * trace.rate_hz / step) | 1, mode="mirror").clip(0)
        return values - np.cumsum(np.interp(np.arange(len(values)), step * (np.arange(len(drift)) + 0.5), drift))

    return trace.mapped(levelled)


def rise_table(trace: Trace, *, split: bool) -> pd.DataFrame:
    """A row for each rise: `start_s`, `peak_s`, `size`, and whether the data end before its peak (`is_cut`)."""
    tables = []
    for part in trace.stretches():
        times_s, values = trace.times_s[part], trace.values[part]
        firsts, lasts = rises(values, split=split)
        rows = {"start_s": times_s[firsts], "peak_s": times_s[lasts], "size": values[lasts] - values[firsts]}
        tables.append(pd.DataFrame(rows | {"is_cut": lasts == len(values) - 1})[firsts > 0])
    return pd.concat(tables, ignore_index=True)


class SkinScorer:
    """Scores skin conductance. An uncalibrated channel has only a level, as the threshold is in microsiemens."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, declared: str, rules: Skin, name: str = "") -> None:
        require_change(values)
        self.rules, self.cleaning = rules, Cleaning(MICROSIEMENS)
        conductance = in_microsiemens(values, declared, rules, self.cleaning, name)
        if conductance is None:
            self.cleaning.unit = RAW
            self.cleaning.note(
                f"is not calibrated: its median is {np.nanmedian(values):.5g}{f' {declared}' if declared else ''}. "
                f"Its level is given as stored, and no response is scored. {_ADVICE}",
                "units",
                "error",
            )
        else:
            if not rules.gain and (rules.unit or skin_unit(declared)) in units.RESISTANCES:
                self.cleaning.facts["sensor"] = OF_RESISTANCE
            values = self._in_contact(conductance)
        raw = even_trace(times_s, values, BRIDGE_S)
        # The values that bridge a lost sample lie between a converter's steps, and would make its top step stand out.
        self._clipped_s = times_s[at_ceiling(values, max(round(CLIPPED_S * raw.rate_hz), 3))]
        if len(self._clipped_s) > 0.9 * len(raw.values):
            raise UnusableError("is at the top of its range nearly all the time")
        if len(self._clipped_s):
            seconds = len(self._clipped_s) / raw.rate_hz
            self.cleaning.note(f"is clipped for {seconds:.1f} s. Trials and spans that touch this get no value.")
        self.trace = raw.filtered("lowpass", rules.low_pass, 2)
        self._levelled = without_drift(self.trace)
        self._rises = rise_table(self._levelled, split=rules.overlap == "split")
        self.cleaning.facts["rate_hz"] = raw.rate_hz

    def _in_contact(self, conductance: np.ndarray) -> np.ndarray:
        """Blank the samples at which no current flows. A channel that swings about zero was high-passed."""
        off = conductance < NO_CONTACT_US
        if not off.any() or np.nanmean(np.abs(conductance[off]) > NO_CONTACT_US) > 0.05:
            return conductance
        if off.mean() > 0.99:
            raise UnusableError(f"stays under {NO_CONTACT_US} µS, as when an electrode is off, or its unit is wrong")
        self.cleaning.note(f"has no contact with the skin in {off.mean():.1%} of its samples. They count as gaps.")
        return np.where(off, np.nan, conductance)

    def _response(self, onset_s: float, closes_s: float) -> tuple[float, float, float, bool]:
        """A response's size, the times of its trough and peak, and whether it runs into a gap. No response is 0.

        The response must begin by `closes_s` after the event.
        """
        rules = self.rules
        first, end = np.searchsorted(
            self._rises["start_s"], onset_s + np.array([rules.onset[0] - 1e-7, closes_s + 1e-7])
        )
        found = []
        for start_s, peak_s, size, is_cut in self._rises.iloc[first:end].itertuples(index=False):
            if rules.peak_by is not None and peak_s > onset_s + rules.peak_by:
                peak_s, is_cut = onset_s + rules.peak_by, False
                size = float(np.diff(self._levelled.at(np.array([start_s, peak_s])))[0])
            if size >= rules.threshold or is_cut:
                found.append((size, start_s - onset_s, peak_s - onset_s, is_cut))
        if not found:
            return 0.0, np.nan, np.nan, False
        return found[0] if rules.pick == "first" else max(found, key=lambda rise: (rise[3], rise[0]))

    def _is_hidden(self, onsets_s: np.ndarray) -> np.ndarray:
        """In which trials one rise runs through the whole window, so that a response there would have no trough."""
        responses = self._rises[self._rises["size"] >= self.rules.threshold]
        last = np.searchsorted(responses["start_s"], onsets_s + self.rules.onset[0] - 1e-7)
        return np.insert(responses["peak_s"].to_numpy(), 0, -np.inf)[last] > onsets_s + self.rules.onset[1]

    def trials(self, onsets_s: np.ndarray) -> Trials | None:
        """`value` is the response in microsiemens, or 0 if there is none; `baseline` the level at the event."""
        if self.cleaning.unit == RAW:
            return None
        opens_s, closes_s = self.rules.onset
        # One response has one cause, so an event's window ends where the next event's window opens.
        later_s = np.append(np.sort(onsets_s), np.inf)
        room_s = np.minimum(
            later_s[np.searchsorted(later_s, onsets_s + COMPOUND_S)] - onsets_s - 1e-6, closes_s - opens_s
        )
        table = pd.DataFrame(
            map(self._response, onsets_s, opens_s + room_s), columns=["value", "latency_s", "peak_s", "is_cut"]
        )
        is_cut = table.pop("is_cut").to_numpy(bool)
        table["baseline"] = levels = self.trace.at(onsets_s)
        table["responded"] = table["value"] > 0
        starts_s, ends_s = onsets_s + min(opens_s, 0), onsets_s + np.fmax(table["peak_s"].to_numpy(), closes_s)
        reasons = {
            INCOMPLETE: is_cut | ~self.trace.covers(starts_s, ends_s),
            "clipped": any_between(self._clipped_s, onsets_s + opens_s, ends_s + 0.5 / self.rules.low_pass),
            CROWDED: room_s < (closes_s - opens_s) / 2 - 1e-3,
            RISING: self._is_hidden(onsets_s) & (self.rules.overlap == "merge"),
        }
        table = judged(table, reasons)
        if (table["status"] == CROWDED).any():
            text = 'has events too close to tell their responses apart. Name those to score under body.skin "events".'
            self.cleaning.note(text, "epochs")
        times_s = course_times(min(opens_s, 0) - 1, closes_s + DRAWN_AFTER_S)
        return Trials(table, times_s, self.trace.at(onsets_s[:, None] + times_s) - levels[:, None])

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The mean level, and the responses a minute, whatever caused them."""
        values = self.trace.between(start_s, end_s)
        seconds = len(values) / self.trace.rate_hz
        is_clipped = np.diff(np.searchsorted(self._clipped_s, [start_s, end_s]))[0] > 0
        if seconds < 0.5 * (end_s - start_s) or is_clipped:
            return {}
        row: dict[str, float | str] = {"skin_level": float(values.mean()), "skin_unit": self.cleaning.unit}
        if self.cleaning.unit != RAW:
            inside = self._rises[self._rises["start_s"].between(start_s, end_s, inclusive="left")]
            row["skin_responses_per_min"] = 60 * (inside["size"] >= self.rules.threshold).sum() / seconds
        return row


def transformed(responses_us: pd.Series, rules: Skin) -> tuple[pd.Series, str]:
    """All of one participant's responses as they are averaged, and their unit."""
    values, unit = responses_us, MICROSIEMENS
    if rules.range_correct:
        values, unit = values / (values.max() or 1), "share of largest"
    if rules.transform == "square root":
        return np.sqrt(values), f"√({unit})"
    if rules.transform == "log":
        return np.log1p(values), f"log(1 + {unit})"
    return values, unit
