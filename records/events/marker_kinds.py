"""Each kind of marker, and its text on the wire: one JSON object."""

import json
from dataclasses import field
from typing import Any, get_args

from ...core.messages import OPTIONAL, Message

MARKER_FORMAT = 1
NO_WINDOW, BY_CLOCK = "no window", "clock"
TEST_FLASH, TEST_DARK = "test flash", "test dark"
TEST_TONE = "test tone"


class SensorChannel(Message):
    """Where the light sensor or the microphone is recorded."""

    stream: str
    channel: str
    kind: str
    """real, pixels or modelled; or given, if it was named after the recording."""


class AmplifierFacts(Message):
    """What the rig file and the protocol say of the EEG stream's channels, as in their section `amplifier`."""

    labels: list[str]
    roles: dict[str, str]
    unit: str | None
    bad: list[str]


class SessionMarker(Message, kw_only=True):
    """The first marker of a recording. It is sent again before each block and at the end, for a late recorder.

    The defaults stand for what a recording does not say.
    """

    event = "session"
    format: int = MARKER_FORMAT
    participant: int | None = None
    session: int | None = None
    refresh_hz: float | None = None
    pacing: str | None = None
    """vertical sync, clock or no window."""
    eeg_stream: str | None = None
    simulated: bool = False
    tolerances: dict[str, float] = field(default_factory=dict)
    sensor: SensorChannel | None = None
    lag_s: float | None = None
    """The lag that the rig file stores."""
    amplifier: AmplifierFacts | None = field(default=None, metadata=OPTIONAL)
    microphone: SensorChannel | None = field(default=None, metadata=OPTIONAL)
    sound_lag_s: float | None = field(default=None, metadata=OPTIONAL)
    """The lag that the rig file stores for sounds."""
    streams: list[str] | None = field(default=None, metadata=OPTIONAL)
    """The names of the sampled streams, which must all cover a trial. The event table counts from the first sample of
    the first, the main one. None where there is only the EEG, and nothing of the body is scored."""
    before_s: float | None = field(default=None, metadata=OPTIONAL)
    after_s: dict[str, float] | None = field(default=None, metadata=OPTIONAL)
    """How long the body's measures need the streams before any event, and after those of each name."""

    @property
    def simulated_without_sync(self) -> bool:
        """Whether it was a simulation on a screen without vertical sync, such as a virtual one."""
        return self.simulated and self.pacing == BY_CLOCK

    def as_dict(self) -> dict[str, Any]:
        """A session without a window has no rig, and so says nothing of a lag."""
        content = super().as_dict()
        if self.pacing == NO_WINDOW:
            del content["lag_s"]
        return content


class ScreenMarker(Message):
    """Any screen but a flash or an event. `event` is that of its step, such as cue or dark."""

    event: str
    block: int
    frames: int | None
    trial: int | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    attempt: int | None = field(default=None, kw_only=True, metadata=OPTIONAL)


class FlashMarker(Message, kw_only=True):
    """A flash, with its whole row of the event table."""

    event = "flash"
    modality = "light"
    block: int
    frames: int | None
    trial: int
    attempt: int
    flash: int
    """Its place in the trial, from 1."""
    of: int
    dark_frames: int
    sequence: int | None = None
    target: int | None = None
    cells: list[int]
    trial_type: str | None = None
    condition: str | None = None
    phase: str
    unsuppressed: list[int] | None = field(default=None, metadata=OPTIONAL)
    response_window: list[float] | None = field(default=None, metadata=OPTIONAL)
    attended: bool | None = field(default=None, metadata=OPTIONAL)
    """In simulated free spelling: whether it lit the cell that the participant means."""
    missing: bool | None = field(default=None, metadata=OPTIONAL)
    """A planted fault: the screen stayed dark."""


class EventMarker(Message, kw_only=True):
    """An event of a task, with its row of the event table. A sound's is stamped with the time at which it starts."""

    event = "event"
    name: str
    modality: str
    """light or sound."""
    block: int
    trial: int
    attempt: int
    place: int
    """The event's place among all that its trial may show, from 1."""
    condition: str
    phase: str
    code: int
    """The code that a trigger port sends."""
    columns: dict[str, str]
    """The levels of the trial's factors, and its row of the trial list."""
    frames: int | None = field(default=None, metadata=OPTIONAL)
    """The length of a screen, if that is fixed beforehand."""
    length_s: float | None = field(default=None, metadata=OPTIONAL)
    """The length of a sound."""
    rise_s: float | None = field(default=None, metadata=OPTIONAL)
    """The time from a sound's start to the edge by which a microphone finds it."""
    opening: bool | None = field(default=None, metadata=OPTIONAL)
    aversive: bool | None = field(default=None, metadata=OPTIONAL)
    keys: dict[str, str] | None = field(default=None, metadata=OPTIONAL)
    """If it takes a response: the answer that each key gives."""
    key_codes: dict[str, int] | None = field(default=None, metadata=OPTIONAL)
    """The trigger code that each key sends, if it is the response."""
    expected: str | None = field(default=None, metadata=OPTIONAL)
    within_s: float | None = field(default=None, metadata=OPTIONAL)
    is_rating: bool | None = field(default=None, metadata=OPTIONAL)
    intended_key: str | None = field(default=None, metadata=OPTIONAL)
    """In a simulation: what the participant will press, and when. Their brain knows it before their hand moves."""
    intended_s: float | None = field(default=None, metadata=OPTIONAL)
    missing: bool | None = field(default=None, metadata=OPTIONAL)
    """A planted fault: the screen stayed empty."""


class TrialEndMarker(Message):
    """A task's trial is whole: its events are over, its sounds have played, and it awaits no response."""

    event = "trial end"
    trial: int
    attempt: int


class KeyMarker(Message):
    """A response key was pressed."""

    event = "key"
    key: str
    code: int | None = field(default=None, metadata=OPTIONAL)
    """The code for a trigger port, if the press is a response and the protocol gives it a code."""


class AnswerMarker(Message, kw_only=True):
    """A question was answered."""

    event = "answer"
    block: int | None = None
    trial: int | None = None
    condition: str | None = None
    question: str
    kind: str | None = None
    answer: int | str
    target_flashes: int | None = None


class PauseMarker(Message):
    """The session pauses."""

    event = "pause"
    block: int
    trial: int | None
    reason: str


class RepeatMarker(Message):
    """A trial will be begun again, as this `attempt`. `scores` are those of the attempt that is given up."""

    event = "repeat"
    trial: int
    attempt: int
    reason: str = ""
    scores: list[float] = field(default_factory=list)


class LeftOutMarker(Message):
    """This attempt at a trial is not whole, and the trial is not begun again."""

    event = "left out"
    trial: int
    attempt: int
    reason: str = ""


class OnlineTrial(Message, kw_only=True):
    """All that it takes to decode an online trial again."""

    trial: int
    attempt: int
    phase: int
    """The index of its phase among the protocol's phases."""
    condition: str
    limit: int
    """The most flashes that it may take."""
    spelled: list[str]
    decoder: str
    """The name of the decoder's file."""
    origin: float
    """The stamp, as it was sent, of the filter's first sample."""


class Revision(Message):
    """What a decoder that learns now takes an earlier trial's selection for."""

    trial: int
    chosen: int
    symbol: str


class SelectionMarker(OnlineTrial, kw_only=True):
    """The online decoder chose a cell. That is the letter as first spelled, and no later marker takes its place."""

    event = "selection"
    chosen: int
    symbol: str
    choices: int
    scores: list[float]
    positions: list[float]
    """Each scored flash's sample, counted from `origin`."""
    block: int
    shown: int
    pause: float
    """The trial's seconds without flashes."""
    calibration_s: float | None = field(default=None, metadata=OPTIONAL)
    """How long the participant calibrated for this decoder."""
    chosen_probability: float | None = field(default=None, metadata=OPTIONAL)
    revisions: list[Revision] | None = field(default=None, metadata=OPTIONAL)
    """If the decoder learns: the present reading of each earlier letter that it has ever revised."""


class StopMarker(Message):
    """The session ends early."""

    event = "stop"
    reason: str


class BareMarker(Message):
    """Only an event: continue, or a test's flash, dark or tone. An unknown or incomplete marker is also read as one."""

    event: str


Marker = (
    SessionMarker
    | ScreenMarker
    | FlashMarker
    | EventMarker
    | TrialEndMarker
    | KeyMarker
    | AnswerMarker
    | PauseMarker
    | RepeatMarker
    | LeftOutMarker
    | SelectionMarker
    | StopMarker
    | BareMarker
)
_BY_EVENT = {kind.event: kind for kind in get_args(Marker) if hasattr(kind, "event")}


def encode_marker(marker: Marker) -> str:
    """The text of a marker, as it is sent and recorded."""
    return json.dumps(marker.as_dict(), separators=(",", ":"))


def decode_marker(text: str | bytes) -> Marker | None:
    """The marker in a text, or None if that is damaged or no marker."""
    try:
        content = json.loads(text)
    except ValueError:
        return None
    if not isinstance(content, dict) or not isinstance(content.get("event"), str):
        return None
    kind = _BY_EVENT.get(content["event"], ScreenMarker)
    return kind.from_stored(content) or BareMarker(content["event"])
