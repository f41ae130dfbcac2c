"""What the scoring of every signal gives."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from ...core.notes import Kind, Note, Severity

KEPT = "kept"
INCOMPLETE = "incomplete"
"""A trial's status if it touches a gap or an end. Any status but these two is the reason for a rejection."""
LOST_BY_RESPONSE = "lost by its response"
"""The status of a trial that lacks the good response which its event asks for. It is not rejected, and not kept."""
COURSE_POINTS = 80


@dataclass(frozen=True, eq=False)
class Trials:
    """One signal after each of some events."""

    table: pd.DataFrame
    """A row for each: `status`, `value`, `baseline`, and what else the signal has. Times count from the event."""
    times_s: np.ndarray
    courses: np.ndarray
    """`(trials, times)`: the signal less its baseline, to be drawn."""


@dataclass(eq=False)
class Cleaning:
    """What the cleaning of a channel found."""

    unit: str
    """The unit of a trial's value."""
    facts: dict[str, float | str] = field(default_factory=dict)
    """The channel's values for body_channels.csv and for Methods."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """What was found in the channel, such as its breaths, by the name of the table that lists it."""
    notes: list[Note] = field(default_factory=list)

    def note(self, text: str, kind: Kind = "channels", severity: Severity = "warning") -> None:
        """Keep a sentence that goes on from the channel's name."""
        self.notes.append(Note(kind, severity, "", text))


class Scorer(Protocol):
    """A cleaned channel. Times are seconds on the recording's clock."""

    cleaning: Cleaning

    def trials(self, onsets_s: np.ndarray) -> Trials | None:
        """The score after each event; or None, if this channel can give none."""

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """Levels, rates and variability, by their column in spans.csv. What cannot be measured is left out."""


def course_times(start_s: float, end_s: float) -> np.ndarray:
    """Round times at which a trial is drawn."""
    steps_s = [step * 10.0**power for power in range(-3, 2) for step in (1, 2, 2.5, 5)]
    step_s = next(step for step in steps_s if (end_s - start_s) / step <= COURSE_POINTS)
    return np.round(step_s * np.arange(np.floor(start_s / step_s + 1e-6), np.ceil(end_s / step_s - 1e-6) + 1), 6)


def reach(*windows: tuple[float, float]) -> tuple[float, float]:
    """The window from the first start to the last end of some windows."""
    return min(start for start, _ in windows), max(end for _, end in windows)


def judged(table: pd.DataFrame, reasons: dict[str, np.ndarray]) -> pd.DataFrame:
    """Add `status`, the first reason that holds for each trial. A trial with a reason keeps no number."""
    status = np.select(list(reasons.values()), list(reasons), KEPT)
    table = table.astype(float)
    table.loc[status != KEPT] = np.nan
    return table.assign(status=status)
