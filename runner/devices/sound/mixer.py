"""Fills a sound card's buffers: each sound from its own sample on, added to any others."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....core.messages import Message
from ....stimuli.sound.synthesis import RATE_HZ
from .messages import Ended, Started, Underrun

FADE_SAMPLES = RATE_HZ // 200
"""A sound that is cut off would click."""
IN_THE_CARD_S = 0.1
"""A gap is reported after the fact, and may have fallen into a sound that was handed over this long ago."""
MOST_LATE_S = 0.25
"""A sound that cannot start by then is dropped. Its screen may be long gone, and it would come unannounced."""
LONGEST_GAP_S = 0.05
"""A sound is given up if the card has run dry for longer in its middle."""


@dataclass
class _Voice:
    number: int
    samples: np.ndarray
    at: float
    """When its next sample should leave the card."""
    position: int | None = None
    """The next sample to play. None until it has begun."""
    is_whole: bool = True


class Mixer:
    """`fill` belongs to the card's thread, and never waits. `play` and `silence` may be called from another."""

    def __init__(self, report: Callable[[Message], None]) -> None:
        self._report = report
        self._orders: deque[_Voice | None] = deque()
        self._voices: list[_Voice] = []
        self._sounded = -np.inf

    def play(self, number: int, samples: np.ndarray, at: float) -> None:
        """Start a sound, `(samples, 2)`, at the time `at`. A sound that is a little late is still played whole."""
        self._orders.append(_Voice(number, samples, at))

    def silence(self) -> None:
        """Fade out what sounds, and forget what has not begun."""
        self._orders.append(None)

    def _fade(self) -> None:
        for voice in self._voices:
            voice.is_whole = False
            rest = voice.samples[:0] if voice.position is None else voice.samples[voice.position :][:FADE_SAMPLES]
            voice.samples = rest * np.linspace(1, 0, len(rest), dtype=np.float32)[:, None]
            voice.position = 0

    def _add(self, voice: _Voice, out: np.ndarray, time: float) -> bool:
        """Add a voice's part of a buffer. Returns whether more of it is to come."""
        if time - voice.at > (MOST_LATE_S if voice.position is None else LONGEST_GAP_S):
            voice.is_whole = False
            return False
        start = 0
        if voice.position is None:
            start = max(round((voice.at - time) * RATE_HZ), 0)
            if start >= len(out):
                return True
            voice.position = 0
            self._report(Started(voice.number, time + start / RATE_HZ))
        part = voice.samples[voice.position : voice.position + len(out) - start]
        out[start : start + len(part)] += part
        voice.position += len(part)
        voice.at = time + len(out) / RATE_HZ
        if len(part):
            self._sounded = time
        return voice.position < len(voice.samples)

    def fill(self, out: np.ndarray, time: float, *, gap_since: float | None = None) -> None:
        """Write the (samples, 2) that leave the card from `time` on. It may have run dry `gap_since`."""
        if gap_since is not None:
            self._report(Underrun(gap_since, in_a_sound=bool(gap_since - self._sounded < IN_THE_CARD_S)))
        while self._orders:
            if voice := self._orders.popleft():
                self._voices.append(voice)
            else:
                self._fade()
        out.fill(0)
        if self._voices:
            voices, self._voices = self._voices, []
            for voice in voices:
                if self._add(voice, out, time):
                    self._voices.append(voice)
                else:
                    self._report(Ended(voice.number, voice.is_whole))
            np.clip(out, -1, 1, out=out)
