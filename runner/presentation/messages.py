"""What an experimenter can command in a session, and the events that a session tells of."""

from collections.abc import Mapping
from dataclasses import field
from typing import Literal

from ...core.messages import INTERNAL, OPTIONAL, Message
from ...records.events.marker_kinds import Revision

Cause = Literal["key", "request", "stream", "helper", "sound", "decoder"]
"""Why a session is interrupted: a pause by key or button, a request to repeat, a stream's trouble, a helper process
that hangs, a sound that did not play, or no decision."""
STOPPED_BY_EXPERIMENTER = "The experimenter stopped the session."


class Pause(Message):
    """Command: pause."""

    event = "pause"


class Continue(Message):
    """Command: end the pause. Event: it has ended."""

    event = "continue"


class Repeat(Message):
    """Command: begin the latest trial again."""

    event = "repeat"


class Stop(Message):
    """Command: end the session early. `message` says why."""

    event = "stop"
    message: str = STOPPED_BY_EXPERIMENTER


class LogNote(Message):
    """Command: add the experimenter's note to the log. Event: it is added."""

    event = "note"
    text: str


class PressKey(Message):
    """Command: act as if this key was pressed in the participant's window."""

    event = "key"
    key: str


class TakeFocus(Message):
    """Command: give the keyboard back to the participant's window."""

    event = "focus"


class RecordingBegan(Message):
    """The uids of the EEG, if there is one, and of the marker stream. It is not logged."""

    event = "recording"
    eeg: str
    markers: str
    streams: dict[str, str] = field(default_factory=dict)
    """The uid of each sampled stream, by its role."""


class Progress(Message):
    """Told before each trial and at the end. It is not logged."""

    event = "progress"
    done: int
    total: int
    dropped_frames: int
    seconds_left: float


class Waiting(Message):
    """A screen waits for one of `keys`, or without any for a number. It is not logged."""

    event = "waiting"
    text: str
    keys: list[str]


class BlockBegan(Message):
    """A block's first trial begins."""

    event = "block"
    block: int
    phase: str
    levels: dict[str, str]


class StreamTrouble(Message):
    """A stream has stalled, vanished or jumped in time."""

    event = "stream trouble"
    stream: str
    kind: str


class StreamBack(Message):
    """A stream that was in trouble works again."""

    event = "stream back"
    stream: str


class FocusLost(Message):
    """The keyboard no longer reaches the participant's window."""

    event = "focus lost"


class FocusBack(Message):
    """The keyboard reaches the participant's window again."""

    event = "focus back"


class KeyIgnored(Message):
    """P or Esc was pressed in the participant's window, while the launcher steers."""

    event = "key ignored"
    key: str


class ResponsesInDoubt(Message):
    """At a run's end: why responses may be missing or mistimed. The analysis repeats it."""

    event = "responses in doubt"
    text: str


class Paused(Message):
    """The session holds. `reason` is for people, and `cause` for code."""

    event = "pause"
    block: int
    trial: int | None
    reason: str
    cause: Cause = field(metadata=INTERNAL)


class TrialRepeated(Message):
    """A trial will be begun again, as this `attempt`."""

    event = "repeat"
    trial: int
    attempt: int
    reason: str
    cause: Cause = field(metadata=INTERNAL)


class TrialLeftOut(Message):
    """A trial is not whole, and is not begun again, since the participant has had all its events or an aversive one."""

    event = "left out"
    trial: int
    reason: str
    aversive: bool


class AversiveDue(Message):
    """An aversive event is about to be given. It is logged beforehand, so that no crash can lead to a second one."""

    event = "aversive"
    trial: int
    name: str


class AversiveWithheld(Message):
    """An aversive sound that was due has been dropped before its start."""

    event = "aversive withheld"
    trial: int
    name: str


class MoreCalibration(Message):
    """A block of calibration is added."""

    event = "more calibration"
    block: int
    trials: int


class PracticeJudged(Message):
    """A round of practice is over. `again` says whether another follows."""

    event = "practice"
    round: int
    accuracy: float
    passed: bool
    again: bool


class Selected(Message, kw_only=True):
    """An online trial's symbol. Of the flashes `shown`, the decision took `flashes`."""

    event = "selection"
    block: int
    trial: int
    attempt: int
    chosen: int
    symbol: str
    shown: int
    decoder: str
    target: str | None
    flashes: int
    revised: list[Revision] | None = field(default=None, metadata=OPTIONAL)
    """The earlier letters that the decoder changed with it."""


COMMANDS = (Pause, Continue, Repeat, Stop, LogNote, PressKey, TakeFocus)


def command_in(content: object) -> Message | None:
    """The command that a dictionary of `run_session`'s `control` stands for, or None if it is none."""
    event = content.get("event") if isinstance(content, Mapping) else None
    return next((kind.from_stored(content) for kind in COMMANDS if kind.event == event), None)
