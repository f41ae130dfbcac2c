"""Which of a muscle's trials would mix their own response with the response to another stimulus.

No window is shortened. A mean over a shorter window is another measure, and events of one kind may always be followed
sooner than events of another kind.
"""

import numpy as np

from ..design import COMPOUND_S, Design
from ..scores import Cleaning
from .settings import Muscle

MOST_OVERLAP = 0.1
"""The share of a window that may lie after the next event, as a muscle needs some time to respond."""
EVENLY = 0.75
"""Stimuli fall evenly if every kind of trial has at least this share of the number in the kind that has the most."""


def _others(onsets_s: np.ndarray, times_s: np.ndarray, first_s: float, last_s: float) -> np.ndarray:
    """How many of some rising times lie from `first_s` to `last_s` after each onset, and are not its own stimulus."""
    edges_s = np.clip([first_s, -COMPOUND_S, COMPOUND_S, last_s], first_s, last_s)
    first, own_first, own_end, end = np.searchsorted(times_s, onsets_s + edges_s[:, None])
    return own_first - first + end - own_end


def crowded(onsets_s: np.ndarray, design: Design, rules: Muscle, cleaning: Cleaning) -> dict[str, np.ndarray]:
    """The trials that can have no value, by the reason. `cleaning` gets a note that says what to change.

    A stimulus that is not scored, such as a startle probe, adds the same to every kind of trial if it falls evenly.
    If it does not, as a shock after only one cue, its response would pass for a difference between the kinds.
    """
    start_s, end_s = rules.window
    last_s = end_s - MOST_OVERLAP * (end_s - start_s)
    is_followed = _others(onsets_s, onsets_s, 0, max(last_s, 0)) > 0
    is_preceded = _others(onsets_s, onsets_s, rules.baseline[0] - last_s, 0) > 0
    if is_followed.any() or is_preceded.any():
        gaps_s = np.diff(onsets_s)
        shortest_s = gaps_s[gaps_s >= min(COMPOUND_S, gaps_s.max())].min()
        text = f"has events as little as {shortest_s:.3g} s apart, and its baseline and window take "
        advice = 'Give the muscle a shorter "window", or its own "events".'
        cleaning.note(f"{text}{end_s - rules.baseline[0]:g} s. {advice}", "epochs")
    others_s = np.unique(np.concatenate([[], *design.stimuli_s, *design.markers_s]))
    counts = _others(onsets_s, others_s, rules.baseline[0], last_s)
    kinds = (np.isin(onsets_s, own_s) for own_s in design.scored.values())
    means = [counts[cell].mean() for rows in kinds for cell in design.cells(onsets_s, rows)]
    is_uneven = bool(means) and min(means) < EVENLY * max(means)
    if is_uneven:
        text = "has other stimuli, such as probes or shocks, more often in some kinds of trial than in others."
        cleaning.note(f'{text} To keep those trials, end the muscle\'s "window" before these stimuli.', "epochs")
    return {
        "next event too soon": is_followed,
        "last event too recent": is_preceded,
        "another stimulus": is_uneven & (counts > 0),
    }
