"""The session loop: it plays a plan frame by frame on a stage, and heeds the keys."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

from ..protocols.plan import Plan
from ..protocols.timeline import Step, timeline
from ..records.markers import Marker, answer_marker, step_marker
from .simulation.hands import Hands
from .worker import Message

PAUSE_TEXT = "Paused\n\nP goes on. Esc stops the session."
STALL_TEXT = 'Paused: no data from "{}".\n\nThe session goes on when it is back. Esc stops it.'
# A trial is not over until its last flash's response is, so a pause in any of these begins it again.
_REPEATED = ("cue", "preview", "wait", "flash", "dark")
LATE = 1.5  # A frame that stood this many periods was dropped.
SETTLE_S = 1.0


class Stage(Protocol):
    """Where a session is shown."""

    def set(self, step: Step, *, typed: str = "", message: str | None = None) -> None:
        """Choose what the next frames show: a step, or a message in its colours."""

    def frame(self, marker: Marker | None) -> float:
        """Show one frame, send `marker` on its flip, and return the flip's time."""

    def keys(self) -> list[tuple[str, float]]:
        """The keys pressed since the last call, with their times."""

    def send(self, marker: Marker, time: float) -> None:
        """Send a marker that belongs to no flip."""


class _Pause(Exception):
    pass


class _Stop(Exception):
    pass


@dataclass
class Played:
    """How a plan went."""

    trials_done: int = 0
    dropped_frames: dict[int, int] = field(default_factory=dict)
    """For each trial that had any: frames dropped between its first flash and its rest."""
    stopped: str | None = None
    """Why the session ended early, if it did."""


@dataclass
class Player:
    """`news` yields the events "stalled", "back", "failed" and "stop" from outside the loop."""

    plan: Plan
    stage: Stage
    log: Callable[..., None]
    news: Callable[[], Iterable[Message]] = tuple
    hands: Hands | None = None
    progress: Callable[[int, int], None] = lambda done, total: None

    def __post_init__(self) -> None:
        self.played = Played()
        self._stalled: set[str] = set()
        self._attempts: dict[int, int] = {}
        self._flipped = 0.0
        self._flashing: int | None = None

    def _frame(self, marker: Marker | None, flashing: int | None = None) -> list[tuple[str, float]]:
        """Show a frame, and return the keys since the last. `flashing` is the trial, if its timing matters now."""
        before, self._flipped = self._flipped, self.stage.frame(marker)
        periods = (self._flipped - before) * self.plan.refresh_hz
        if self._flashing and periods > LATE:
            dropped = self.played.dropped_frames
            dropped[self._flashing] = dropped.get(self._flashing, 0) + round(periods) - 1
        self._flashing = flashing
        for message in self.news():
            if message["event"] in ("failed", "stop"):
                raise _Stop(message["message"])
            (self._stalled.add if message["event"] == "stalled" else self._stalled.discard)(message["stream"])
        return self.stage.keys() + (self.hands.keys(self._flipped) if self.hands else [])

    def _show(self, step: Step) -> None:
        number = step.trial.number if step.trial else 0
        marker: Marker | None = step_marker(step, self._attempts.get(number, 1))
        typed = ""
        self.stage.set(step)
        for _ in itertools.count() if step.frames is None else range(step.frames):
            keys = self._frame(marker, number if step.flash is not None else None)
            if marker and self.hands:
                self.hands.see(step, self._flipped)
            marker = None
            if step.event != "end" and (self._stalled or any(key in ("p", "escape") for key, _ in keys)):
                raise _Pause
            for key, time in keys:
                if step.question:
                    low, high = step.question.limits
                    if key == "return" and typed and low <= int(typed) <= high:
                        return self._answer(answer_marker(step, int(typed)), time)
                    typed = (
                        (typed + key)[:5]
                        if key.isdecimal()
                        else {"backspace": typed[:-1], "return": ""}.get(key, typed)
                    )
                    self.stage.set(step, typed=typed)
                elif step.frames is None and key == "space":
                    return None
                elif key in step.settings.responses.keys:
                    self.stage.send({"event": "key", "key": key}, time)
        return None

    def _answer(self, marker: Marker, time: float) -> None:
        self.stage.send(marker, time)
        self.log(**marker)

    def _pause(self, step: Step) -> None:
        """Hold until the experimenter, or the stream that stalled, lets the session go on."""
        by_key = not self._stalled
        facts: dict[str, Any] = {"block": step.block.number, "trial": step.trial.number if step.trial else None}
        facts["reason"] = "key" if by_key else f"no data from {', '.join(sorted(self._stalled))}"
        marker: Marker | None = {"event": "pause", **facts}
        while by_key or self._stalled:
            self.stage.set(step, message=STALL_TEXT.format(min(self._stalled)) if self._stalled else PAUSE_TEXT)
            keys = [key for key, _ in self._frame(marker)]
            if marker:
                self.log(**marker)
                marker = None
            if "escape" in keys:
                raise _Stop("The experimenter stopped the session.")
            by_key = by_key and "p" not in keys
        self.stage.send({"event": "continue"}, self._flipped)
        self.log("continue", repeats_trial=step.event in _REPEATED)

    def _play(self, steps: list[Step]) -> None:
        index = block = 0
        total = len(self.plan.trials)
        while index < len(steps):
            step = steps[index]
            if step.block.number != block:
                block = step.block.number
                self.log("block", block=block, levels=step.block.levels)
            try:
                self._show(step)
            except _Pause:
                self._pause(step)
                if step.trial and step.event in _REPEATED:
                    self._attempts[step.trial.number] = self._attempts.get(step.trial.number, 1) + 1
                    index = next(at for at, other in enumerate(steps) if other.trial is step.trial)
                continue
            index += 1
            if step.trial and step.event == "dark" and step.flash == len(step.trial.lit) - 1:
                self.played.trials_done = step.trial.number
            elif step.trial and step.event in ("rest", "cue", "wait"):
                self.progress(self.played.trials_done, total)
        self.progress(total, total)

    def play(self) -> Played:
        """Play the plan to its end, or until it is stopped."""
        steps = timeline(self.plan)
        try:
            self._play(steps)
        except _Stop as stop:
            self.played.stopped = str(stop)
            self.stage.set(steps[-1], message="Stopped")
            self.stage.frame({"event": "stop", "reason": str(stop)})
            # The last flashes' responses are still on their way.
            for _ in range(round(SETTLE_S * self.plan.refresh_hz)):
                self.stage.frame(None)
        return self.played
