"""What an experimenter can command in a session, and the events that a session tells of, as data and in words."""

from collections.abc import Mapping
from dataclasses import field
from typing import Literal

from ...core.messages import INTERNAL, OPTIONAL, Message
from ...protocols.settings.phases import FROM_OTHERS
from ...records.events.marker_kinds import Revision
from ..online.messages import LearnerReady, TimingChecked, Trained

Cause = Literal["key", "request", "stream", "helper", "sound", "decoder"]
"""Why a session is interrupted: a pause by key or button, a request to repeat, a stream's trouble, a helper process
that hangs, a sound that did not play, or no decision."""
STOPPED_BY_EXPERIMENTER = "The experimenter stopped the session."


class Pause(Message):
    """Command: pause."""

    event = "pause"


class Continue(Message):
    """As a command, this ends the pause. As an event, it says that the pause has ended."""

    event = "continue"


class Repeat(Message):
    """Command: begin the latest trial again."""

    event = "repeat"


class Stop(Message):
    """Command: end the session early. `message` says why."""

    event = "stop"
    message: str = STOPPED_BY_EXPERIMENTER


class LogNote(Message):
    """As a command, this adds the experimenter's note to the log. As an event, it says that a note was added."""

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


def _learner_sentence(event: LearnerReady) -> str:
    if event.pooled:
        start = f"from the waves of {', '.join(event.pooled)}"
    elif event.trials:
        start = f"from calibration (trials: {event.trials})"
    elif event.learning == FROM_OTHERS:
        start = "from nothing, as no other participant has enough EEG on these channels"
    else:
        start = "from nothing"
    resumed = f" It has learned the letters so far again ({event.resumed})." if event.resumed else ""
    return f"The decoder learns {start}.{resumed}"


def _selection_sentence(event: Selected) -> str:
    aim = f" for {event.target}" if event.target else ""
    revisions = "".join(f"; trial {one.trial} is revised to {one.symbol}" for one in event.revised or [])
    return f"Selected {event.symbol}{aim}{revisions}"


def event_sentence(event: Message) -> str | None:
    """Describe an event for the terminal and the launcher. Returns None if the experimenter need not be told."""
    match event:
        case TimingChecked():
            return f"Block {event.block}: {event.summary}"
        case Paused(cause="key"):
            return "Paused."
        case Paused():
            return f"Paused: {event.reason}."
        case Continue():
            return "The session goes on."
        case FocusLost():
            return "The participant's window has lost the keyboard. Their keys do not count until it is in front again."
        case FocusBack():
            return "The participant's window has the keyboard again."
        case KeyIgnored():
            return f"{event.key.capitalize()} was pressed in the participant's window, and ignored."
        case LogNote():
            return f"Note: {event.text}"
        case TrialRepeated() if event.cause != "key":
            return f"Trial {event.trial} is repeated: {event.reason}."
        case TrialLeftOut():
            had = "an aversive event of it" if event.aversive else "all of its events"
            why = f"It is not repeated, as the participant has had {had}."
            return f"Trial {event.trial} is left out: {event.reason}. {why}"
        case PracticeJudged():
            result = f"Round {event.round} of practice: {event.accuracy:.0%} right"
            if event.passed:
                return f"{result}, which is enough."
            if event.again:
                return f"{result}, which is too little. Another round follows."
            return f"{result}, which is too little. That was the last round, so the session goes on all the same."
        case Trained():
            best = "".join(f" {name} takes {count} sequences." for name, count in event.sequences.items())
            return f"Calibration, cross-validated: {event.accuracy:.0%} right, AUC {event.auc:.2f}.{best}"
        case LearnerReady():
            return _learner_sentence(event)
        case Selected():
            return _selection_sentence(event)
    return None
