"""Notes: what a reader of the results should know of the data."""

from dataclasses import dataclass, replace
from typing import Literal

Severity = Literal["info", "warning", "error"]
"""info: routine. warning: it may bear on the results. error: something is left out, or cannot be trusted."""
Kind = Literal[
    "amendment",
    "channels",
    "clock",
    "counts",
    "damage",
    "decoding",
    "design",
    "epochs",
    "events",
    "integrity",
    "left out",
    "modelled sensor",
    "no sensor",
    "other",
    "plug-in",
    "port",
    "repeats",
    "session",
    "timing",
    "units",
]


@dataclass(frozen=True)
class Note:
    """A sentence, with facts about it. Code chooses and sorts notes by those facts, and never by the words."""

    kind: Kind
    severity: Severity
    subject: str
    """The file, session or condition that the note is about, if any."""
    text: str
    participant: str = ""

    def __str__(self) -> str:
        return self.text

    def about(self, subject: str) -> "Note":
        """The same note about a file or a condition, whose name then stands in front of the text."""
        return replace(self, subject=subject, text=f"{subject}: {self.text}")

    def of(self, participant: str) -> "Note":
        """The same note about a participant, whose label then stands in front of the text."""
        return replace(self, participant=participant, text=f"{participant}: {self.text}")
