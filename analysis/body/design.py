"""The scored events of a recording, and whatever else happened that the body may respond to."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...protocols.settings.events import RESPONSE
from ..findings.prepared import Prepared
from .settings import Body

COMPOUND_S = 0.3
"""Events that are closer than this, such as a prime and its mask, are one stimulus to the skin and to a muscle."""


@dataclass(frozen=True, eq=False)
class Design:
    """What happened in a recording, as times in seconds."""

    scored: dict[str, np.ndarray] = field(default_factory=dict)
    """The events that are scored, by name."""
    stimuli_s: list[np.ndarray] = field(default_factory=list)
    """Other events that a recipe or a protocol names, with an array for each kind."""
    markers_s: list[np.ndarray] = field(default_factory=list)
    """Each kind of unknown marker. One may be a shock, a key press, an offset or a scanner's pulse."""
    conditions_s: list[np.ndarray] = field(default_factory=list)
    """The events of each condition, if the recording has conditions."""

    def cells(self, onsets_s: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        """Split `rows`, a mask over `onsets_s`, into one mask for each condition that has any of them."""
        return [*filter(np.any, [rows & np.isin(onsets_s, own) for own in self.conditions_s] or [rows])]


def design_of(prepared: Prepared, onsets_s: np.ndarray, scored: dict[str, np.ndarray]) -> Design:
    """Sort a recording's events, without regard to what they are called. Key presses and spans' edges are no stimuli.

    `onsets_s` and the masks in `scored` have a value for each row of the recording's events.
    """
    finder, body = prepared.finder, prepared.recipe.section(Body)
    table, named = finder.table, [*prepared.recipe.events, *body.named_events]
    is_named = finder.any_of(named) | prepared.recording.has_exact_names
    idle = [*body.span_events, *(name for name in named if name == RESPONSE)]
    is_other = ~np.any([finder.any_of(idle), table["is_response"], *scored.values()], axis=0)

    def by(column: str, rows: np.ndarray) -> list[np.ndarray]:
        labels = table.reindex(columns=[column])[column].astype("str").fillna("").to_numpy()[rows]
        return [own.to_numpy() for _, own in pd.Series(onsets_s[rows]).groupby(labels)]

    own = {name: onsets_s[rows] for name, rows in scored.items() if rows.any()}
    return Design(own, by("name", is_other & is_named), by("name", is_other & ~is_named), by("condition", ~is_other))
