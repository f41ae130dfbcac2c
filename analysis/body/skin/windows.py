"""Until when each trial is scored. Scoring ends where the response to the next stimulus can begin."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...findings.prepared import Prepared
from ...reading.labels import is_response
from ..settings import Body
from .settings import Skin

COMPOUND_S = 0.3
"""Events that are this close are one stimulus to the skin, such as a picture and the key press that it draws."""
RISE_AFTER_S = 2.0
"""A response that begins as the window closes has made most of its rise this long afterwards."""
_NO_STIMULUS = re.compile(
    r"(?i)(?<![a-z])(off(set)?|end|blank|fix(ation)?|i[st]i|block|pause|break|key|press)(?![a-z])"
    r"|(?-i:(?<=[a-z])(Off(set)?|End)$)"
)


def _no_times() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Design:
    """What happened in a recording, as times in seconds."""

    scored: dict[str, np.ndarray] = field(default_factory=dict)
    """The events that are scored, by name."""
    stimuli_s: np.ndarray = field(default_factory=_no_times)
    """Other events that a recipe or a protocol names."""
    markers_s: np.ndarray = field(default_factory=_no_times)
    """Markers of which nothing is known. One may be a shock, or a key press, an offset or a scanner's pulse."""


def _is_idle(name: str) -> bool:
    return bool(_NO_STIMULUS.search(name)) or is_response(name)


def design_of(prepared: Prepared, onsets_s: np.ndarray, scored: dict[str, np.ndarray]) -> Design:
    """Sort a recording's events. Key presses, offsets, and the edges of blocks and spans are no stimuli.

    `onsets_s` and the masks in `scored` have a value for each row of the recording's events.
    """
    finder, body = prepared.finder, prepared.recipe.section(Body)
    names, named = finder.table["name"].astype("str").fillna(""), [*prepared.recipe.events, *body.named_events]
    is_busy = ~names.isin([*filter(_is_idle, names.unique())]).to_numpy() & ~finder.any_of([*filter(_is_idle, named)])
    is_named = finder.any_of([name for name in named if not _is_idle(name)])
    is_named |= is_busy & prepared.recording.has_exact_names
    is_other = ~np.any([finder.any_of(body.span_events), finder.table["is_response"], *scored.values()], axis=0)
    own = {name: onsets_s[rows] for name, rows in scored.items() if rows.any()}
    return Design(own, onsets_s[is_other & is_named], onsets_s[is_other & is_busy & ~is_named])


def _waits_s(onsets_s: np.ndarray, others_s: np.ndarray, least_s: float = COMPOUND_S) -> np.ndarray:
    """The time from each onset to the first of the others that comes at least `least_s` later. Else infinity."""
    later_s = np.append(np.sort(others_s), np.inf)
    return later_s[np.searchsorted(later_s, onsets_s + least_s - 1e-3)] - onsets_s


def other_stimuli_s(onsets_s: np.ndarray, design: Design, rules: Skin) -> np.ndarray:
    """The times of the unscored events that count as stimuli to the skin. `onsets_s` are the scored events.

    A named event that comes too soon after most trials of every kind is a part of its trial, as a mask is. An unknown
    marker never costs a trial. While responses still rise, it counts only if some kind of trial is free of markers, as
    CS- is of shocks: an offset or a repeating code follows every kind.
    """
    opens_s, closes_s = rules.onset
    half_s, whole_s, kinds = (closes_s - opens_s) / 2, closes_s + RISE_AFTER_S - opens_s, design.scored.values()
    is_part = all(np.median(_waits_s(own, design.stimuli_s)) < half_s for own in kinds)
    is_selective = any(_waits_s(own, design.markers_s, half_s).min() >= whole_s for own in kinds)

    def later(times_s: np.ndarray, least_s: float) -> np.ndarray:
        return times_s[_waits_s(-times_s, -onsets_s, 0) >= least_s - 1e-3]

    named_s = later(design.stimuli_s, half_s if is_part else COMPOUND_S)
    return np.append(named_s, later(design.markers_s, half_s if is_selective else whole_s))


def _places(onsets_s: np.ndarray, enough_s: float) -> np.ndarray:
    """How many events come before each in its trial. A trial begins after `enough_s`, or after half a long pause."""
    since_s = _waits_s(-onsets_s, -onsets_s)
    pause_s = min(enough_s, np.quantile(since_s[np.isfinite(since_s)], 0.9) / 2 if np.isfinite(since_s).any() else 0)
    opening_s, every_s = np.sort(onsets_s[since_s >= pause_s]), np.sort(onsets_s)
    opened_s = opening_s[np.searchsorted(opening_s, onsets_s, side="right") - 1]
    return (np.searchsorted(every_s, onsets_s - COMPOUND_S) - np.searchsorted(every_s, opened_s)).clip(0)


def scoring_ends(onsets_s: np.ndarray, design: Design, rules: Skin) -> pd.DataFrame:
    """For each trial: `end_s`, the time after its event at which scoring ends, and two reasons to give it no value.

    A trial `is_crowded` if under half of its window is left. If only CS+ were cut short by a shock, it would score
    less than CS-. So all trials end at one time, the latest that three quarters of each kind reach, and a trial
    that ends sooner, while responses still rise, `is_short`. Only events that have the same place in their trials
    share a time: a tone is not cut short because the cue before it is.
    """
    opens_s, closes_s = rules.onset
    half_s, enough_s = (closes_s - opens_s) / 2, closes_s + RISE_AFTER_S
    waits_s = _waits_s(onsets_s, np.append(onsets_s, other_stimuli_s(onsets_s, design, rules)))
    is_crowded = waits_s < half_s - 1e-3
    own_s = np.minimum(opens_s + waits_s, rules.peak_by or np.inf)
    places, groups = _places(onsets_s, enough_s), dict[int, list[np.ndarray]]()
    for rows in filter(np.any, (np.isin(onsets_s, own) & ~is_crowded for own in design.scored.values())):
        groups.setdefault(int(np.quantile(places[rows], 0.25, method="lower")), []).append(rows)
    shared_s = own_s.copy()
    for group in groups.values():
        shared_s[np.any(group, axis=0)] = min(np.quantile(own_s[rows], 0.25, method="lower") for rows in group)
    is_short = own_s < np.minimum(shared_s, enough_s) - COMPOUND_S
    return pd.DataFrame({"end_s": np.minimum(own_s, shared_s), "is_crowded": is_crowded, "is_short": is_short})
