"""A sound card's samples on the LSL clock."""

from collections import deque

from ....stimuli.sound.synthesis import RATE_HZ

MEMORY_S = 1.0
"""Long enough to smooth the card's reports. In this time, a crystal that is 100 ppm off drifts by 0.1 ms."""


class CardClock:
    """Counts a stream's samples, and follows their drift. Call `advance` once for each buffer."""

    def __init__(self) -> None:
        self._samples = 0
        self._origins: deque[tuple[int, float]] = deque()
        """For each recent buffer: its first sample, and the time of sample 0 as its report has it."""

    def advance(self, count: int, reported: float, *, after_gap: bool = False) -> float:
        """The time of a buffer's first sample. `reported` is the card's word on that, at times far off."""
        first = self._samples
        self._samples += count
        if after_gap:
            self._origins.clear()
        self._origins.append((first, reported - first / RATE_HZ))
        while self._origins[0][0] < first - MEMORY_S * RATE_HZ:
            self._origins.popleft()
        # A report is late whenever this process is, and hardly ever early. So the earliest tenth are believed.
        origins = sorted(origin for _, origin in self._origins)
        return origins[len(origins) // 10] + first / RATE_HZ
