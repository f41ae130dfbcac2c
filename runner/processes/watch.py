"""Noticing a helper process that is still there, but has stopped working."""

import time
from collections.abc import Iterator

from ...core.messages import Message
from .worker import Worker

MOST_BETWEEN_LOOKS_S = 0.1
"""A longer time between two looks counts as this. The session itself stood still then, and could hear no beat."""


class HelperHung(Message):
    """A helper process, such as the recorder, has stopped working."""

    event = "helper hung"
    helper: str


class HelperBack(Message):
    """A helper process that hung works again."""

    event = "helper back"
    helper: str


class Watch:
    """Follows the beats of one helper, which hangs if it sends none for `limit_s`."""

    def __init__(self, worker: Worker, limit_s: float) -> None:
        self._worker = worker
        self._limit_s = limit_s
        self._beats = worker.beats
        self._looked = time.monotonic()
        self.silent_s = 0.0
        """For how long the helper had sent no beat at the last look."""

    @property
    def is_hung(self) -> bool:
        """Whether the helper hung at the last look."""
        return self.silent_s > self._limit_s

    def look(self) -> Iterator[HelperHung | HelperBack]:
        """Call this on each frame. It reports the start and the end of a hang once each."""
        was_hung, beats, now = self.is_hung, self._worker.beats, time.monotonic()
        self.silent_s = self.silent_s + min(now - self._looked, MOST_BETWEEN_LOOKS_S) if beats == self._beats else 0
        self._beats, self._looked = beats, now
        if self.is_hung != was_hung:
            yield HelperHung(self._worker.name) if self.is_hung else HelperBack(self._worker.name)
