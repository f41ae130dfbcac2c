"""Which key press answers which event of a task. A session's feedback and its event table both ask here."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from ...protocols.settings.trials.responses import NO_RESPONSE
from .marker_kinds import EventMarker

Press = tuple[float, str]
"""A key's time and name."""


@dataclass(frozen=True)
class Answer:
    """What a participant made of an event."""

    response: str
    """`NO_RESPONSE` if they pressed none of its keys in time."""
    time_s: float | None
    """The reaction time, counted from the event's marker."""
    correct: bool | None

    @classmethod
    def of(cls, marker: EventMarker, key: str | None, time_s: float | None) -> "Answer":
        """What a key means to an event."""
        response = (marker.keys or {})[key] if key else NO_RESPONSE
        return cls(response, time_s, None if marker.expected is None else response == marker.expected)


def answer_to(marker: EventMarker, onset: float, presses: Sequence[Press], until: float = math.inf) -> Answer:
    """The answer to an event: the first of its keys in the sorted `presses`, before its deadline and `until`."""
    deadline = onset + (math.inf if marker.within_s is None else marker.within_s)
    for index in range(bisect_left(presses, (onset, "")), len(presses)):
        time, key = presses[index]
        if time > deadline or time >= until:
            break
        if key in (marker.keys or {}):
            return Answer.of(marker, key, time - onset)
    return Answer.of(marker, None, None)


def answers_to(asked: Sequence[tuple[float, EventMarker]], presses: Sequence[Press]) -> list[Answer]:
    """The answer to each event in `asked`, which is in order of onset. The next event ends the wait for a key."""
    ends = [onset for onset, _ in asked[1:]] + [math.inf]
    return [answer_to(marker, onset, presses, end) for (onset, marker), end in zip(asked, ends, strict=False)]
