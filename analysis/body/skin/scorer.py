"""Skin conductance: each trial's response, and the level and the responses a minute over spans."""

import numpy as np
import pandas as pd

from ....core import sensor_units as units
from ..design import COMPOUND_S, Design
from ..scores import INCOMPLETE, Cleaning, Trials, course_times, judged
from ..trace import UnusableError, any_between, at_ceiling, even_trace, require_change
from .artefacts import JUMP_S, converter_step, frozen, noise_of, readings, thinned, without_artefacts
from .model import APART_S, CENTRE_S, fit_amplitudes
from .responses import LONGEST_RISE_S, ResponseFinder
from .settings import Skin
from .units import ADVICE, MICROSIEMENS, RAW, in_microsiemens, skin_unit
from .windows import RISE_AFTER_S, other_stimuli_s, scoring_ends

OF_RESISTANCE = "resistance"
NO_CONTACT_US = 0.02
BRIDGE_S = 0.3
CLIPPED_S = 0.5
DRAWN_AFTER_S = 6.0
"""How long a trial is drawn beyond the last time at which a response may begin."""
ARTEFACT, CROWDED, RISING = "artefact", "next event too soon", "already rising"


class SkinScorer:
    """Scores skin conductance. An uncalibrated channel has only a level, as the threshold is in microsiemens."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, declared: str, rules: Skin, name: str = "") -> None:
        require_change(values)
        kept = readings(times_s, values)
        times_s, values = times_s[kept], values[kept]
        self.rules, self.cleaning = rules, Cleaning(MICROSIEMENS)
        conductance = in_microsiemens(values, declared, rules, self.cleaning, name)
        if conductance is None:
            self.cleaning.unit = RAW
            self.cleaning.note(
                f"is not calibrated: its median is {np.nanmedian(values):.5g}{f' {declared}' if declared else ''}. "
                f"Its level is given as stored, and no response is scored. {ADVICE}",
                "units",
                "error",
            )
        else:
            if not rules.gain and (rules.unit or skin_unit(declared)) in units.RESISTANCES:
                self.cleaning.facts["sensor"] = OF_RESISTANCE
            values = self._in_contact(conductance)
        raw = even_trace(times_s, values, BRIDGE_S)
        self.cleaning.facts["rate_hz"] = raw.rate_hz
        # The values that bridge a lost sample lie between a converter's steps, and would make its top step stand out.
        self._clipped_s = times_s[at_ceiling(values, max(round(CLIPPED_S * raw.rate_hz), 3))]
        if len(self._clipped_s) > 0.9 * len(raw.values):
            raise UnusableError("is at the top of its range nearly all the time")
        if len(self._clipped_s):
            seconds = len(self._clipped_s) / raw.rate_hz
            self.cleaning.note(f"is clipped for {seconds:.1f} s. Trials and spans that touch this get no value.")
        self.trace = raw
        if conductance is None:
            return
        is_frozen = frozen(times_s, values) & ~np.isin(times_s, self._clipped_s)
        if is_frozen.any():
            self.cleaning.note(f"stands still in {is_frozen.mean():.1%} of its samples. They count as gaps.")
            values = np.where(is_frozen, np.nan, values)
            raw = even_trace(times_s, values, BRIDGE_S)
        self._recorded, step_us = thinned(raw), converter_step(values)
        noise_us = noise_of(self._recorded, step_us)
        sound, spoilt_s = without_artefacts(self._recorded, noise_us)
        if len(sound.values) < len(spoilt_s):
            raise UnusableError("jumps or falls most of the time, as no skin does")
        if len(spoilt_s):
            seconds = len(spoilt_s) / sound.rate_hz
            self.cleaning.note(f"jumps or falls as no skin does, for {seconds:.1f} s in all. That time is left out.")
        off_s = times_s[np.isnan(values) & np.isfinite(conductance)]
        self._spoilt_s = np.union1d(spoilt_s, off_s[raw.stretch_of(off_s) < 0])
        self._finder = ResponseFinder(sound, rules, noise_us, step_us)
        self.trace, self.responses = self._finder.smooth, self._finder.between(-np.inf, np.inf)
        self._starts_s = np.array([each.start_s for each in self.responses])

    def _in_contact(self, conductance: np.ndarray) -> np.ndarray:
        """Blank the samples at which no current flows. A channel that swings about zero was high-passed."""
        off = conductance < NO_CONTACT_US
        if not off.any() or np.nanmean(np.abs(conductance[off]) > NO_CONTACT_US) > 0.05:
            return conductance
        if off.mean() > 0.99:
            raise UnusableError(f"stays under {NO_CONTACT_US} µS, as when an electrode is off, or its unit is wrong")
        self.cleaning.note(f"has no contact with the skin in {off.mean():.1%} of its samples. They count as gaps.")
        return np.where(off, np.nan, conductance)

    def _response(self, onset_s: float, end_s: float) -> tuple[float, float, float, float]:
        """A trial's response: its size, onset, peak and steepest point. No response has the size 0.

        Nothing is looked at beyond `end_s` after the event, so what a later stimulus evokes changes nothing.
        """
        rules, (opens_s, closes_s) = self.rules, self.rules.onset
        seen_s = onset_s + np.array([opens_s - LONGEST_RISE_S, min(end_s, closes_s + 2 * LONGEST_RISE_S)])
        found = [each for each in self._finder.between(*seen_s) if opens_s <= each.start_s - onset_s <= closes_s]
        if not found:
            return 0.0, np.nan, np.nan, np.nan
        own = found[0] if rules.pick == "first" else max(found, key=lambda each: each.size_us)
        steepest_s = own.steepest_s if own.steepest_s < own.peak_s else np.nan  # The rise may be cut off before.
        return own.size_us, own.start_s - onset_s, own.peak_s - onset_s, steepest_s - onset_s

    def _is_hidden(self, onsets_s: np.ndarray) -> np.ndarray:
        """In which trials one rise runs through the whole window, so that a response there would have no trough."""
        peaks_s = np.array([-np.inf, *(each.peak_s for each in self.responses)])
        return peaks_s[np.searchsorted(self._starts_s, onsets_s + self.rules.onset[0])] > onsets_s + self.rules.onset[1]

    def _needed_s(self, onsets_s: np.ndarray) -> float:
        """For how long after its event a trial needs a sound signal, whether or not it has a response.

        That is until a late response has made most of its rise. In a recording of short epochs, half as long will do.
        """
        recorded = self._recorded
        lasts_s = recorded.times_s[np.array(recorded.bounds[1:]) - 1][recorded.stretch_of(onsets_s)]
        usual_s = np.median(lasts_s - onsets_s) - self.rules.onset[1] - JUMP_S
        return self.rules.onset[1] + float(np.clip(usual_s, RISE_AFTER_S / 2, RISE_AFTER_S))

    def _modelled(self, onsets_s: np.ndarray, design: Design, found: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each trial's amplitude, and the time of its peak.

        Latencies differ by seconds. So the model's response is moved to the one that was `found` in a trial, and in
        the other trials it comes at this person's usual time. A response that follows no stimulus is fitted too, or
        its tail would make the next trial's amplitude negative.
        """
        times_s = np.union1d(onsets_s, other_stimuli_s(onsets_s, design, self.rules))
        stimuli_s = times_s[np.diff(times_s, prepend=-np.inf) >= COMPOUND_S - 1e-3]
        which = np.searchsorted(stimuli_s, onsets_s, side="right") - 1
        found = found.dropna(subset="steepest_s")
        usual_s = float(np.average(found["steepest_s"], weights=found["value"] ** 2)) if len(found) else CENTRE_S
        stimuli_s[which[found.index]] = onsets_s[found.index] + found["steepest_s"] - usual_s
        strays_s = np.array([each.steepest_s - usual_s for each in self.responses])
        strays_s = strays_s[~any_between(np.sort(stimuli_s), strays_s - APART_S, strays_s + APART_S)]
        amplitudes, peak_s = fit_amplitudes(self.trace, np.append(stimuli_s, strays_s), usual_s)
        return amplitudes[which], stimuli_s[which] + peak_s - onsets_s

    def _note_early_responses(self, onsets_s: np.ndarray, sizes_us: np.ndarray) -> None:
        """Tell the user if the skin responds more between the events and their windows than within the windows."""
        total_us = np.cumsum([0, *(each.size_us for each in self.responses)])
        firsts, ends = (np.searchsorted(self._starts_s, onsets_s + after_s) for after_s in (0, self.rules.onset[0]))
        if (ends > firsts).mean() > 1 / 2 and (total_us[ends] - total_us[firsts]).sum() > sizes_us.sum():
            self.cleaning.note(
                f"has responses that mostly begin less than {self.rules.onset[0]:g} s after their events, and are not "
                'scored. If the markers come late, give body.skin an earlier "onset".',
                "epochs",
            )

    def trials(self, onsets_s: np.ndarray, design: Design | None = None) -> Trials | None:
        """`value` is the response in microsiemens, or 0 if there is none; `baseline` the level at the event.

        `design` tells the kinds of the events at `onsets_s`, and what else happened.
        """
        if self.cleaning.unit == RAW:
            return None
        rules, design, (opens_s, closes_s) = self.rules, design or Design(), self.rules.onset
        ends = scoring_ends(onsets_s, design, rules)
        columns = ["value", "latency_s", "peak_s", "steepest_s"]
        table = pd.DataFrame(map(self._response, onsets_s, ends["end_s"]), columns=columns)
        table["responded"] = table["value"] > 0
        table["baseline"] = np.interp(onsets_s, self.trace.times_s, self.trace.values)
        self._note_early_responses(onsets_s, table["value"].to_numpy())
        is_model = rules.method == "model"
        needed_s = onsets_s + np.minimum(self._needed_s(onsets_s), ends["end_s"].to_numpy())
        peaks_s = np.fmax(needed_s, onsets_s + table["peak_s"].to_numpy())
        reasons = {
            # An electrical stimulus may disturb the signal for a moment, well before a response can begin.
            ARTEFACT: any_between(self._spoilt_s, onsets_s + opens_s - JUMP_S, needed_s),
            INCOMPLETE: ~self._recorded.covers(onsets_s + min(opens_s, 0), needed_s),
            "clipped": any_between(self._clipped_s, onsets_s + opens_s, peaks_s + 0.5 / rules.low_pass),
            CROWDED: (ends["is_crowded"] | (ends["is_short"] & (not is_model))).to_numpy(),
            RISING: self._is_hidden(onsets_s) & (rules.overlap == "merge"),
        }
        if is_model:
            table["value"], table["peak_s"] = self._modelled(onsets_s, design, table)
        else:
            table = table.join(ends[["shared_s", "place_in_trial"]])
        usual_s = ends["end_s"].median()
        if not is_model and usual_s < min(closes_s + RISE_AFTER_S, rules.peak_by or np.inf):
            self.cleaning.note(
                f"is scored only until {usual_s:.1f} s after an event, as the response to the next stimulus can begin "
                'then. Slow responses are measured before their peak. For their whole size, give body.skin "method: '
                'model".',
                "epochs",
            )
        times_s = course_times(min(opens_s, 0) - 1, closes_s + DRAWN_AFTER_S)
        courses = self.trace.at(onsets_s[:, None] + times_s) - table[["baseline"]].to_numpy()
        table = judged(table.drop(columns="steepest_s"), reasons)
        if (table["status"] == CROWDED).any():
            text = 'has events too close to tell their responses apart. Name those to score under body.skin "events".'
            self.cleaning.note(text, "epochs")
        return Trials(table, times_s, courses)

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The mean level, and the responses a minute, whatever caused them."""
        values = self.trace.between(start_s, end_s)
        seconds = len(values) / self.trace.rate_hz
        is_clipped = np.diff(np.searchsorted(self._clipped_s, [start_s, end_s]))[0] > 0
        if seconds < 0.5 * (end_s - start_s) or is_clipped:
            return {}
        row: dict[str, float | str] = {"skin_level": float(values.mean()), "skin_unit": self.cleaning.unit}
        if self.cleaning.unit != RAW:
            row["skin_responses_per_min"] = 60 * np.diff(np.searchsorted(self._starts_s, [start_s, end_s]))[0] / seconds
        return row


def transformed(responses_us: pd.Series, rules: Skin) -> tuple[pd.Series, str]:
    """All of one participant's responses as they are averaged, and their unit. A negative amplitude keeps its sign."""
    values, unit = responses_us, MICROSIEMENS
    if rules.range_correct:
        values, unit = values / (values.abs().max() or 1), "share of largest"
    if rules.transform == "square root":
        return np.sign(values) * np.sqrt(values.abs()), f"√({unit})"
    if rules.transform == "log":
        return np.sign(values) * np.log1p(values.abs()), f"log(1 + {unit})"
    return values, unit
