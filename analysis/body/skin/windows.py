"""Until when each trial is scored. Scoring ends where the response to the next stimulus can begin."""

import numpy as np
import pandas as pd

from ..design import COMPOUND_S, Design
from .settings import Skin

RISE_AFTER_S = 2.0
"""A response that begins as the window closes has made most of its rise this long afterwards."""
PRESS_SPREAD_S = 0.015
"""A quarter of key presses come more than this before their median delay, and a quarter more than this after it."""


def _joined(kinds: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0), *kinds])


def _waits_s(onsets_s: np.ndarray, others_s: np.ndarray, least_s: float = COMPOUND_S) -> np.ndarray:
    """The time from each onset to the first of the others that comes at least `least_s` later. Else infinity."""
    later_s = np.append(np.sort(others_s), np.inf)
    return later_s[np.searchsorted(later_s, onsets_s + least_s - 1e-3)] - onsets_s


def other_stimuli_s(onsets_s: np.ndarray, design: Design, rules: Skin) -> np.ndarray:
    """The times of the unscored events that count as stimuli to the skin. `onsets_s` are the scored events.

    A named event that comes too soon after most trials of every kind is a part of its trial, as a mask is. One that
    comes so soon with delays that vary is a key press. While responses still rise, an unknown marker counts only if
    some kind of trial is free of it, as CS- is of shocks: an offset or a repeating code follows every kind.
    """
    opens_s, closes_s = rules.onset
    half_s, whole_s, kinds = (closes_s - opens_s) / 2, closes_s + RISE_AFTER_S - opens_s, design.scored.values()

    def delays_s(times_s: np.ndarray) -> np.ndarray:
        return _waits_s(-times_s, -onsets_s, 0)

    def later(times_s: np.ndarray, least_s: float) -> np.ndarray:
        return times_s[delays_s(times_s) >= least_s - 1e-3]

    def is_press(times_s: np.ndarray) -> bool:
        first_s, middle_s, last_s = np.quantile(delays_s(times_s).clip(max=whole_s), [0.25, 0.5, 0.75])
        return bool(middle_s < half_s and min(middle_s - first_s, last_s - middle_s) > PRESS_SPREAD_S)

    def is_selective(times_s: np.ndarray) -> bool:
        return any(_waits_s(own, times_s, half_s).min() >= whole_s for own in kinds)

    named_s = _joined([own for own in design.stimuli_s if not is_press(own)])
    is_part = all(np.median(_waits_s(own, named_s)) < half_s for own in kinds)
    markers_s = [*design.markers_s, *filter(is_press, design.stimuli_s)]
    rare_s = _joined([own for own in markers_s if is_selective(own)])
    early_s = later(rare_s, half_s if is_selective(rare_s) else whole_s)
    return _joined([later(named_s, half_s if is_part else COMPOUND_S), early_s, later(_joined(markers_s), whole_s)])


def _place(onsets_s: np.ndarray, rows: np.ndarray, enough_s: float) -> int:
    """How many events usually come before the events `rows` in their trial.

    A trial begins after `enough_s`, or after half a long pause. If one event comes again and again before the next
    pause, that is a fast block, in which each event is a trial.
    """
    since_s = _waits_s(-onsets_s, -onsets_s)
    pause_s = min(enough_s, np.quantile(since_s[np.isfinite(since_s)], 0.9) / 2 if np.isfinite(since_s).any() else 0)
    opening_s, every_s, own_s = np.sort(onsets_s[since_s >= pause_s]), np.sort(onsets_s), onsets_s[rows]
    opened_s = opening_s[np.searchsorted(opening_s, own_s, side="right") - 1]
    places = (np.searchsorted(every_s, own_s - COMPOUND_S) - np.searchsorted(every_s, opened_s)).clip(0)
    return 0 if len(np.unique(opened_s)) < len(own_s) / 2 else int(np.quantile(places, 0.25, method="lower"))


def scoring_ends(onsets_s: np.ndarray, design: Design, rules: Skin) -> pd.DataFrame:
    """For each trial: `end_s`, the time after its event at which scoring ends, and two reasons to give it no value.

    A trial `is_crowded` if under half of its window is left. If only CS+ were cut short by a shock, it would score
    less than CS-. So all trials end at one time, the latest that three quarters of each event's trials reach in
    each condition. A trial that ends sooner, while responses still rise, `is_short`. Only events that have the same
    `place_in_trial` share a time, `shared_s`: a tone is not cut short because the cue before it is.
    """
    opens_s, closes_s = rules.onset
    half_s, enough_s = (closes_s - opens_s) / 2, closes_s + RISE_AFTER_S
    waits_s = _waits_s(onsets_s, np.append(onsets_s, other_stimuli_s(onsets_s, design, rules)))
    is_crowded = waits_s < half_s - 1e-3
    own_s = np.minimum(opens_s + waits_s, rules.peak_by or np.inf)
    groups = dict[int, list[np.ndarray]]()
    for rows in filter(np.any, (np.isin(onsets_s, own) & ~is_crowded for own in design.scored.values())):
        groups.setdefault(_place(onsets_s, rows, enough_s), []).extend(design.cells(onsets_s, rows))
    shared_s, places = own_s.copy(), np.zeros(len(own_s))
    for place, group in groups.items():
        shared_s[np.any(group, axis=0)] = min(np.quantile(own_s[rows], 0.25, method="lower") for rows in group)
        places[np.any(group, axis=0)] = place
    is_short = own_s < np.minimum(shared_s, enough_s) - COMPOUND_S
    ends = {"end_s": np.minimum(own_s, shared_s), "shared_s": shared_s, "place_in_trial": places}
    return pd.DataFrame(ends | {"is_crowded": is_crowded, "is_short": is_short})


def end_alike(trials: pd.DataFrame, rules: Skin) -> pd.DataFrame:
    """End the trials of several recordings at one time, as `scoring_ends` does within each. Return the changed scores.

    A rise that goes on beyond that time is measured there, on the trial's `course`, from the same trend as before.
    """
    rows = {}
    if "shared_s" in trials:
        trials = trials.assign(end_s=trials.groupby("place_in_trial")["shared_s"].transform("min"))
        is_longer = (trials["shared_s"] > trials["end_s"] + COMPOUND_S) & (trials["peak_s"] > trials["end_s"])
        for index, trial in trials[is_longer & (trials["end_s"] < trials["last_s"])].iterrows():
            times_s = np.linspace(trial["first_s"], trial["last_s"], len(trial["course"]))
            start_s, end_s, peak_s = trial["latency_s"], trial["end_s"], trial["peak_s"]
            start_us, end_us, peak_us = np.interp([start_s, end_s, peak_s], times_s, trial["course"])
            trend_us = peak_us - trial["value"] if peak_s <= times_s[-1] else start_us
            size_us = end_us - np.interp(end_s, [start_s, peak_s], [start_us, trend_us])
            is_response = start_s < end_s and size_us >= rules.threshold
            rows[index] = (size_us, 1, start_s, end_s) if is_response else (0, 0, np.nan, np.nan)
    return pd.DataFrame.from_dict(rows, "index", float, ["value", "responded", "latency_s", "peak_s"])
