"""The session's end of the sound process."""

import itertools
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....analysis.onsets.sound import rise_s
from ....core.patience import delete
from ....stimuli.sound.stimulus import Sound
from ....stimuli.sound.synthesis import RATE_HZ, sample_count
from ...processes.worker import PATIENCE_S, Done, Failed, Worker
from ..display import Playing
from .messages import CardOpened, Ended, Load, Play, Silence, Started, Underrun

POLL_S = 0.004
LATE_S = 0.002
SILENCE_S = 0.25
"""How long the sound process is given to say which sounds it has cut off, and which it has dropped."""
OPENING_S = 1.0
"""A sound is timed by an edge within this long of where it begins."""


@dataclass(frozen=True)
class _Made:
    """A sound whose samples are saved in the file `name`."""

    name: str
    rise_s: float


def _make(sound: Sound, path: Path) -> _Made:
    samples = sound.samples()
    np.save(path, samples)
    opening = samples[: sample_count(sound.measures.silence_s + OPENING_S)]
    return _Made(path.name, round(rise_s(opening, RATE_HZ), 6))


@dataclass
class _Scheduled:
    playing: Playing
    asked_for: float
    on_start: Callable[[float], bool]
    start: float | None = None
    """Known once the mixer has begun it."""
    ending: Ended | None = None
    is_marked: bool = True


class Speaker:
    """Plays loaded sounds at given times. `worker` has been sent `OpenCard`. Raises `InputError` if that failed."""

    def __init__(self, worker: Worker, clock: Callable[[], float]) -> None:
        self.card = worker.reply(CardOpened)
        self.failure: str | None = None
        """Why nothing more can be played."""
        self.underruns: list[Underrun] = []
        self.delays_s: list[float] = []
        """The delay of each sound that began later than it was asked to."""
        self._worker = worker
        self._clock = clock
        self._made: dict[Sound, _Made] = {}
        self._numbers = itertools.count()
        self._scheduled: dict[int, _Scheduled] = {}
        self._lock = threading.Lock()
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._loads_asked = self._loads_done = 0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def load(self, sounds: Iterable[Sound]) -> Iterator[None]:
        """Make these sounds and hand them over, in place of the last. It yields now and then, and takes its time."""
        made: dict[Sound, _Made] = {}
        held = {sound.as_heard(): one for sound, one in self._made.items()}
        self._made = {}  # If this is interrupted, nobody knows which sounds the process holds.
        scratch = Path(self._scratch.name)
        for sound in sounds:
            heard = sound.as_heard()
            if heard not in held:
                held[heard] = _make(sound, scratch / f"{next(self._numbers)}.npy")
                yield
            made[sound] = held[heard]
        self._loads_asked += 1
        self._worker.send(Load({one.name: str(scratch / one.name) for one in made.values()}))
        deadline = time.monotonic() + PATIENCE_S
        while self._loads_done < self._loads_asked and not self.failure:
            if time.monotonic() > deadline:
                self.failure = f"The sound process did not answer in {PATIENCE_S:g} s."
            time.sleep(POLL_S)
            yield
        for path in scratch.iterdir():
            delete(path, wait=False)
        self._made = made

    def rise_s(self, sound: Sound) -> float:
        """The time from a loaded sound's start to the edge by which a microphone finds it."""
        return self._made[sound].rise_s

    def play(self, sound: Sound, at: float, on_start: Callable[[float], bool]) -> Playing:
        """Have a sound start `at` a time, or else as soon as it can. This does not wait.

        When it starts, `on_start` is called from another thread, with the time of its first sample. If that returns
        False, the sound does not count as whole.
        """
        number = next(self._numbers)
        playing = Playing(max(at, self._clock() + self.card.ahead_s))
        with self._lock:
            self._scheduled[number] = _Scheduled(playing, at, on_start)
        self._worker.send(Play(number, self._made[sound].name, playing.onset))
        return playing

    def silence(self) -> None:
        """Nothing more sounds than the card already has. This waits a moment, to learn which sounds had begun."""
        self._worker.send(Silence())
        deadline = time.monotonic() + self.card.ahead_s + SILENCE_S
        while self._scheduled and not self.failure and time.monotonic() < deadline:
            time.sleep(POLL_S)

    def _take_reports(self) -> None:
        for report in self._worker.news():
            match report:
                case Started():
                    self._scheduled[report.number].start = report.at
                case Ended():
                    self._scheduled[report.number].ending = report
                case Underrun():
                    self.underruns.append(report)
                case Done():
                    self._loads_done += 1
                case Failed():
                    self.failure = self.failure or report.message

    def _announce(self) -> float:
        """Call `on_start` for each sound that has begun. Returns how long to sleep."""
        due = [(one.start, at) for at, one in self._scheduled.items() if one.start and not one.playing.began]
        for start, number in sorted(due):
            if start > self._clock():
                return min(start - self._clock(), POLL_S)
            one = self._scheduled[number]
            one.is_marked = one.on_start(start)
            one.playing.began = True
            if start - one.asked_for > LATE_S:
                self.delays_s.append(start - one.asked_for)
        return POLL_S

    def _settle(self) -> None:
        """The mixer runs ahead of the card, so a sound may be reported as ended before its start is announced."""
        for number, one in list(self._scheduled.items()):
            if one.ending and (one.playing.began or one.start is None):
                one.playing.is_whole = one.ending.is_whole and one.is_marked
                del self._scheduled[number]

    def _follow(self) -> None:
        while not self._closed.is_set():
            with self._lock:
                self._take_reports()
                sleep_s = self._announce()
                self._settle()
            time.sleep(max(sleep_s, 0))  # On Windows this is finer than a wait for an event.

    def close(self) -> None:
        """Fall silent. The worker is closed by its owner."""
        self.silence()
        self._closed.set()
        self._thread.join()
        self._scratch.cleanup()
