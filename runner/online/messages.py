"""What the online decoder is told, and what it reports."""

from dataclasses import dataclass, field

from ...analysis.onsets.verdict import Timing
from ...records.events.json_objects import OPTIONAL
from ...records.events.marker_kinds import OnlineTrial, Revision
from ..processes.messages import INTERNAL, Message


@dataclass(frozen=True)
class BlockOptions:
    """The arguments of `check_timing` for one block of a growing file."""

    since: int
    block: int


@dataclass(frozen=True)
class SensorTestOptions:
    """The arguments of `check_timing` for test flashes."""

    sensor: str
    stream: str
    markers: str
    onset: str


@dataclass(frozen=True)
class SoundTestOptions:
    """The arguments of `check_timing` for test tones."""

    microphone: str
    stream: str
    markers: str
    onset: str
    rise_s: float


@dataclass(frozen=True)
class CheckTiming(Message):
    """The answer is `TimingChecked` or `TimingFailed`."""

    do: str = field(default="check", init=False)
    path: str
    block: int | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    options: BlockOptions | SensorTestOptions | SoundTestOptions


@dataclass(frozen=True, kw_only=True)
class OpenSession(Message):
    """The session has an online phase. `decoder` is the path of one to use throughout, and `lag_s` the rig's."""

    do: str = field(default="open", init=False)
    study: str
    participant: int
    session: int
    run: int
    refresh_hz: float
    decoder: str | None = None
    lag_s: float | None = None


@dataclass(frozen=True)
class Listen(Message):
    """Take the EEG from this stream."""

    do: str = field(default="listen", init=False)
    uid: str
    confined: bool


@dataclass(frozen=True)
class Train(Message):
    """Train or load a decoder, and keep it under `key`. The answer is `Trained`, `LearnerReady` or `TrainingFailed`."""

    do: str = field(default="train", init=False)
    key: str
    phase: int
    levels: dict[str, str]
    learning: str | None = field(default=None, metadata=OPTIONAL)
    """What it starts from, if it is to learn."""


@dataclass(frozen=True, kw_only=True)
class BeginTrial(Message):
    """Decode the flashes that follow with the decoder `key`. The answer is `Decision` or `NoDecision`."""

    do: str = field(default="begin", init=False)
    key: str
    trial: int
    attempt: int
    phase: int
    condition: str
    limit: int
    spelled: list[str]


@dataclass(frozen=True)
class ScoreFlash(Message):
    """These cells lit up at `time`."""

    do: str = field(default="flash", init=False)
    time: float
    cells: list[int]


@dataclass(frozen=True)
class AbandonTrial(Message):
    """The trial needs no decision any more."""

    do: str = field(default="abandon", init=False)


@dataclass(frozen=True)
class TimingChecked(Message):
    """The verdict on a block, or on test flashes."""

    event: str = field(default="timing", init=False)
    block: int | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    summary: str
    check: Timing


@dataclass(frozen=True)
class TimingFailed(Message):
    """There is no verdict."""

    event: str = field(default="timing", init=False)
    block: int | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    summary: str
    error: str


@dataclass(frozen=True, kw_only=True)
class Trained(Message):
    """A decoder is ready. Its figures are cross-validated."""

    event: str = field(default="trained", init=False)
    key: str = field(metadata=INTERNAL)
    levels: dict[str, str]
    loaded: bool
    auc: float
    trials: int
    accuracy: float
    lag_s: float
    sequences: dict[str, int]
    """Under the rule "best rate": how many each condition takes."""
    decoder: str
    sha256: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class LearnerReady(Message):
    """A decoder that learns is ready. Nothing is known of how good it is."""

    event: str = field(default="learner", init=False)
    key: str = field(metadata=INTERNAL)
    levels: dict[str, str]
    learning: str
    trials: int
    """Those of calibration that it starts from."""
    pooled: list[str]
    """The participants whose waves it starts from."""
    resumed: int
    """The letters of earlier runs that it has learned again."""
    lag_s: float
    decoder: str
    sha256: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class TrainingFailed(Message):
    """There is no decoder."""

    event: str = field(default="trained", init=False)
    key: str = field(metadata=INTERNAL)
    levels: dict[str, str]
    loaded: bool
    error: str


@dataclass(frozen=True, kw_only=True)
class Decision(OnlineTrial):
    """The stopping rule is met."""

    event: str = field(default="decision", init=False)
    chosen: int
    symbol: str
    choices: int
    scores: list[float]
    positions: list[float]
    calibration_s: float | None = field(default=None, metadata=OPTIONAL)
    chosen_probability: float | None = field(default=None, metadata=OPTIONAL)
    revisions: list[Revision] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class NoDecision(OnlineTrial):
    """The trial's EEG cannot be used."""

    event: str = field(default="void", init=False)
    reason: str
    scores: list[float]
    positions: list[float]


DECODER_ORDERS = (CheckTiming, OpenSession, Listen, Train, BeginTrial, ScoreFlash, AbandonTrial)
DECODER_REPORTS = (TimingChecked, TimingFailed, Trained, LearnerReady, TrainingFailed, Decision, NoDecision)
