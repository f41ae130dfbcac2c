"""The frame loop: it shows one step at a time on a display, and heeds the keys and the messages from outside."""

import bisect
import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ...core.messages import Message, build_validators
from ...protocols.planning.plan import Plan
from ...protocols.planning.steps import Ask, Step, Wait
from ...records.events.marker_kinds import BareMarker, EventMarker, KeyMarker, Marker, PauseMarker, StopMarker
from ...records.events.markers import screen_marker
from ...records.events.responses import Press
from ...records.study.log import append_entry, now
from ...stimuli.drawing.key_names import PAUSE_CHORD, STOP_CHORD
from ..devices.display import Display, Presses
from ..devices.refresh import TickCounter
from ..online.messages import TimingChecked
from ..processes.call_queue import Call
from ..processes.watch import HelperBack, HelperHung
from ..processes.worker import Failed
from ..recording.recorder import Recovered, Trouble
from ..simulation.behaviour import SimulatedBehaviour
from .messages import (
    STOPPED_BY_EXPERIMENTER,
    Cause,
    Continue,
    FocusBack,
    FocusLost,
    KeyIgnored,
    LogNote,
    Pause,
    Paused,
    PressKey,
    Repeat,
    Stop,
    TakeFocus,
    Waiting,
)

PAUSE_TEXT = "Paused\n\n{pause} goes on. {stop} stops the session."
TROUBLE_TEXT = "Paused: {}.\n\nThe session goes on when it is back. {stop} stops it."
CUT_TEXT = "\n\nThis trial was cut short, and is left out. Backspace goes on and shows it again."
SETTLE_S = 1.0
MOST_DIGITS = 5
# The commands to pause and to continue act as keys that no keyboard has.
_PAUSE_KEY, _CONTINUE_KEY = "(pause)", "(continue)"
_CHORDS = {PAUSE_CHORD: "p", STOP_CHORD: "escape"}


@dataclass
class Interruption(Exception):
    """The step did not end. Trials whose signals must reach past `since` are spoilt."""

    cause: Cause
    reason: str
    """The cause in words, for the log and the experimenter."""
    since: float | None = None
    repeats_latest: bool = False
    """Whether the latest trial is begun again even if it was over."""
    pauses: bool = True

    @property
    def is_only_a_pause(self) -> bool:
        """Whether the experimenter paused, and nothing else is amiss."""
        return self.cause == "key" and not self.since and not self.repeats_latest

    def joined(self, other: "Interruption | None") -> "Interruption":
        """Return this interruption, extended by all that the `other` has spoilt."""
        if other is None:
            return self
        since = min(filter(None, (self.since, other.since)), default=None)
        leading = self if self.pauses or not other.pauses else other
        return replace(leading, since=since, repeats_latest=self.repeats_latest or other.repeats_latest)


def _request_to_repeat() -> Interruption:
    return Interruption("request", "the experimenter asked for it", repeats_latest=True, pauses=False)


class SessionStopped(Exception):
    """The session ends early. The text says why."""


@dataclass
class Connections:
    """All that the frame loop exchanges with the outside."""

    display: Display
    log: Path
    send_to_decoder: Callable[[Message], None]
    incoming: Callable[[], Iterable[Message]] = tuple
    """The helper processes' reports, and the experimenter's commands."""
    tell: Callable[[Message], None] = lambda event: None
    behaviour: SimulatedBehaviour | None = None
    use_disk: Callable[[Call], object] = lambda call: call()
    """Makes a call that needs the disk: in a live session, later and in another thread."""
    steered: Callable[[], bool] = lambda: False
    """Whether the experimenter has controls elsewhere, so that P and Esc in the window must be the participant's."""
    recorder_is_overdue: Callable[[], bool] = lambda: False
    """No trial begins while the recorder is overdue."""


class FrameLoop:
    """Shows steps. A pause raises `Interruption`, and a stop `SessionStopped`."""

    def __init__(self, plan: Plan, connections: Connections) -> None:
        self.plan = plan
        self.connections = connections
        self.now = 0.0
        """The time of the last flip."""
        self.unbroken_since = 0.0
        """When the recording began, or a stream last came back."""
        self.dropped_frames = 0
        self.trials_without_focus: set[int] = set()
        """The trials that take responses, and in whose flashes the keyboard did not always reach the window."""
        self.verdicts = 0
        """How many blocks' timing has been reported."""
        self.inbox: list[Message] = []
        """The online decoder's reports, for whoever waits for them."""
        self.presses: list[Press] = []
        """The presses of response keys, in order of time."""
        self.on_event: Callable[[EventMarker, float], None] = lambda marker, onset: None
        """Called once an event is on the screen, before any key is taken for its response."""
        self.after_frame: Callable[[], None] = lambda: None
        """Called after each frame of a step, once its keys are known."""
        self.code_of_press: Callable[[Press], int | None] = lambda press: None
        """The trigger code that a press sends, if any."""
        self._troubles: dict[tuple[Cause, str], str] = {}
        """What is wrong with each stream and helper for which the session has to wait."""
        self._ticks = TickCounter(plan.refresh_hz)
        self._just_dropped = 0
        self._has_focus = True
        self._log_failure: str | None = None
        self._interruption: Interruption | None = None
        self._flashing = False
        build_validators()

    def report(self, event: Message) -> None:
        """Log an event, and tell whoever watches."""
        self.connections.tell(event)
        self.connections.use_disk(partial(self._log, event, now()))

    def _log(self, event: Message, time: str) -> None:
        try:
            append_entry(self.connections.log, time=time, **event.public_dict())
        except OSError as error:
            self._log_failure = f"The log cannot be written: {error.strerror}."

    def interrupt(self, interruption: Interruption) -> None:
        """Have the step end after this frame."""
        self._interruption = interruption.joined(self._interruption)

    def _wait_for(self, cause: Cause, name: str, reason: str, since: float | None = None) -> None:
        self._troubles[cause, name] = reason
        self.interrupt(Interruption(cause, reason, since))

    def handle(self, message: Message) -> str | None:
        """Act on a report or a command, and return any key that it stands for."""
        match message:
            case Failed() | Stop():
                raise SessionStopped(message.message)
            case Trouble(stream=stream, kind=kind):
                self.report(message)
                self._wait_for("stream", stream, f'the stream "{stream}" has {kind}', message.since)
            case Recovered(stream=stream):
                self._troubles.pop(("stream", stream), None)
                self.unbroken_since = self.now
                self.report(message)
            case HelperHung(helper=helper):
                self.report(message)
                self._wait_for("helper", helper, f"the {helper} has stopped responding")
            case HelperBack(helper=helper):
                self._troubles.pop(("helper", helper), None)
                self.report(message)
            case Repeat():
                self.interrupt(_request_to_repeat())
            case LogNote():
                self.report(message)
            case TimingChecked():
                self.verdicts += 1
                self.report(message)
            case TakeFocus():
                self.connections.display.take_focus()
            case Pause():
                return _PAUSE_KEY
            case Continue():
                return _CONTINUE_KEY
            case PressKey():
                return message.key
            case _:
                self.inbox.append(message)
        return None

    def _window_keys(self) -> Presses:
        keys = []
        for key, time in self.connections.display.keys():
            if key in _CHORDS.values() and self.connections.steered():
                self.report(KeyIgnored(key))
            else:
                keys.append((_CHORDS.get(key, key), time))
        return keys

    def _watch_focus(self) -> None:
        display = self.connections.display
        if display.has_focus() != self._has_focus:
            self._has_focus = not self._has_focus
            event = FocusBack() if self._has_focus else FocusLost()
            display.send(BareMarker(event.event), self.now)
            self.report(event)

    def _read_keys(self) -> Presses:
        """Handle what has come in, and return the keys since the last frame."""
        if self._log_failure:
            raise SessionStopped(self._log_failure)
        keys = []
        for message in self.connections.incoming():
            if key := self.handle(message):
                keys.append((key, self.now))
        keys += self._window_keys()
        self._watch_focus()
        if self.connections.behaviour:
            keys += self.connections.behaviour.keys(self.now)
        return keys

    def _frame(self, marker: Marker | None, *, flashing: bool = False) -> Presses:
        """Show a frame, and return the keys since the last."""
        self.now = self.connections.display.frame(marker)
        missed = self._ticks.missed(self.now)
        if missed < 0:
            missed = -min(self._just_dropped, 1)  # Only what was counted can be taken back.
        elif not self._flashing:
            missed = 0
        self.dropped_frames += missed
        self._just_dropped = max(missed, 0)
        self._flashing = flashing
        return self._read_keys()

    def _raise_any_interruption(self, step: Step, keys: Presses) -> None:
        if step.event != "end" and any(key in ("p", "escape", _PAUSE_KEY) for key, _ in keys):
            self.interrupt(Interruption("key", "key"))
        interruption, self._interruption = self._interruption, None
        if interruption:
            self.connections.display.silence()
            raise interruption

    def frames(self, step: Step, marker: Marker | None, message: str | None = None) -> Iterator[Presses]:
        """Show a step frame by frame, and yield the keys after each. One without a length goes on until it is left."""
        display, behaviour = self.connections.display, self.connections.behaviour
        display.set(step, message=message)
        indices = itertools.count() if step.frames is None else range(step.frames)
        for index in indices:
            keys = self._frame(marker if index == 0 else None, flashing=step.is_timed)
            if behaviour and index == 0 and message is None:
                behaviour.see(step, self.now)
            if index == 0 and isinstance(marker, EventMarker):
                self.on_event(marker, self.now)
            if not self._has_focus and step.trial and step.is_timed and step.keys:
                self.trials_without_focus.add(step.trial.number)
            for key, time in keys:
                if key in step.keys:
                    bisect.insort(self.presses, (time, key))
                    display.send(KeyMarker(key, self.code_of_press((time, key))), time)
            self.after_frame()
            self._raise_any_interruption(step, keys)
            yield keys

    def show(self, step: Step, marker: Marker, message: str | None = None) -> None:
        """Show a step for its number of frames."""
        for _ in self.frames(step, marker, message):
            pass

    def hold(self, step: Step, waiting: Callable[[], object]) -> None:
        """Leave the screen empty ahead of a step, for as long as `waiting` is true."""
        if waiting():
            empty = Wait("wait", None, step.settings, step.block)
            # With a length, it does not count as a screen that waits for a key, and so it takes responses.
            frames = self.frames(replace(empty, frames=sys.maxsize), screen_marker(empty), "")
            next(keys for keys in frames if not waiting())

    def _keys_during(self, step: Wait | Ask, marker: Marker) -> Iterator[str]:
        for keys in self.frames(step, marker):
            for key, _ in keys:
                yield key

    def wait(self, step: Wait, marker: Marker, *others: str) -> str:
        """Show a step until the space bar or one of the `others` is pressed, and return which."""
        wanted = ["space", *others]
        self.connections.tell(Waiting(step.text, wanted))
        return next(key for key in self._keys_during(step, marker) if key in wanted)

    def ask(self, step: Ask, marker: Marker) -> int:
        """Show a question until a valid number is typed."""
        low, high = step.question.limits
        typed = ""
        self.connections.tell(Waiting(step.question.text, []))
        for key in self._keys_during(step, marker):
            if key == "return":
                if typed and low <= int(typed) <= high:
                    break
                typed = ""
            elif key == "backspace":
                typed = typed[:-1]
            elif key.isdecimal():
                typed = (typed + key)[:MOST_DIGITS]
            self.connections.display.set(step, typed=typed)
        return int(typed)

    def _pause_text(self, *, offers_repeat: bool) -> str:
        pause, stop = ("Ctrl+P", "Ctrl+Q") if self.connections.steered() else ("P", "Esc")
        if self._troubles:
            return TROUBLE_TEXT.format(min(self._troubles.values()), stop=stop)
        return PAUSE_TEXT.format(pause=pause, stop=stop) + (CUT_TEXT if offers_repeat else "")

    def pause(self, step: Step, interruption: Interruption, *, offers_repeat: bool = False) -> Interruption:
        """Hold until every stream and helper works, and unless one of them caused it, until the experimenter goes on.

        Returns the interruption, joined with any that came up meanwhile. With `offers_repeat`, Backspace asks for the
        latest trial again.
        """
        needs_key = interruption.cause not in ("stream", "helper")
        offers_repeat = offers_repeat and not self.connections.steered()  # The launcher has a button for it.
        trial = step.trial.number if step.trial else None
        marker: PauseMarker | None = PauseMarker(step.block.number, trial, interruption.reason)
        while needs_key or self._troubles or marker:
            self.connections.display.set(step, message=self._pause_text(offers_repeat=offers_repeat))
            keys = [key for key, _ in self._frame(marker)]
            if marker:
                self.report(Paused(marker.block, marker.trial, marker.reason, interruption.cause))
                marker = None
            if "escape" in keys:
                raise SessionStopped(STOPPED_BY_EXPERIMENTER)
            if _PAUSE_KEY in keys:
                needs_key = True
            elif offers_repeat and "backspace" in keys:
                needs_key = False
                self.interrupt(_request_to_repeat())
            elif "p" in keys or _CONTINUE_KEY in keys:
                needs_key = False
        self.connections.display.send(BareMarker("continue"), self.now)
        self.report(Continue())
        meanwhile, self._interruption = self._interruption, None
        # Only what came up meanwhile can have a trial repeated that the experimenter's pause had spared.
        if meanwhile and interruption.is_only_a_pause:
            return meanwhile
        return interruption.joined(meanwhile)

    def stop(self, step: Step, reason: str) -> None:
        """Show that the session has stopped, and wait for the responses to the last flashes."""
        self.connections.display.silence()
        self.connections.display.set(step, message="Stopped")
        for index in range(round(SETTLE_S * self.plan.refresh_hz)):
            self.connections.display.frame(StopMarker(reason) if index == 0 else None)
