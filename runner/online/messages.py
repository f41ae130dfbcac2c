"""What the online decoder is told, and what it reports."""

from dataclasses import field
from pathlib import Path
from typing import Any

from ...analysis.onsets.verdict import Timing
from ...core.messages import INTERNAL, OPTIONAL, Message
from ...records.events.marker_kinds import OnlineTrial, Revision
from ...records.study.folder import SessionFolder


class CheckTiming(Message):
    """The arguments of `check_timing`, for one block or for a test. The answer is `TimingChecked`."""

    path: Path
    since: int = 0
    block: int | None = None
    sensor: str | None = None
    microphone: str | None = None
    stream: str | None = None
    markers: str | None = None
    onset: str | None = None
    rise_s: float = 0.0


class OpenSession(Message):
    """The session has an online phase. `decoder` is a saved decoder for all phases, and `lag_s` the rig's lag."""

    folder: SessionFolder
    run: int
    refresh_hz: float
    decoder: Path | None = None
    lag_s: float | None = None


class Listen(Message):
    """Take the EEG from this stream."""

    uid: str
    confined: bool


class Train(Message):
    """Train or load a decoder, and keep it under `key`. The answer is `Trained`, `LearnerReady` or `TrainingFailed`."""

    key: str
    phase: int
    levels: dict[str, str]
    learning: str | None = field(default=None, metadata=OPTIONAL)
    """What the decoder starts from, if it is one that learns."""


class BeginTrial(Message, kw_only=True):
    """Decode the flashes that follow with the decoder `key`. The answer is `Decision` or `NoDecision`."""

    key: str
    trial: int
    attempt: int
    phase: int
    condition: str
    limit: int
    spelled: list[str]


class ScoreFlash(Message):
    """These cells lit up at `time`."""

    time: float
    cells: list[int]


class AbandonTrial(Message):
    """The trial needs no decision any more."""


class TimingChecked(Message):
    """The verdict on a block or on test flashes. If the timing could not be checked, `error` replaces `check`."""

    event = "timing"
    block: int | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    summary: str
    check: Timing | None = field(default=None, metadata=OPTIONAL)
    error: str | None = field(default=None, metadata=OPTIONAL)

    def public_dict(self) -> dict[str, Any]:
        """The log has the check in the form of `timing --json`."""
        return super().public_dict() | ({"check": self.check.as_dict()} if self.check else {})


class Trained(Message, kw_only=True):
    """A decoder is ready. Its figures are cross-validated."""

    event = "trained"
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


class LearnerReady(Message, kw_only=True):
    """A decoder that learns is ready. Nothing is known of how good it is."""

    event = "learner"
    key: str = field(metadata=INTERNAL)
    levels: dict[str, str]
    learning: str
    trials: int
    """The number of calibration trials that the decoder starts from."""
    pooled: list[str]
    """The participants whose waves the decoder starts from."""
    resumed: int
    """How many letters of earlier runs the decoder has learned again."""
    lag_s: float
    decoder: str
    sha256: dict[str, str]


class TrainingFailed(Message, kw_only=True):
    """No decoder could be trained or loaded."""

    event = "trained"
    key: str = field(metadata=INTERNAL)
    levels: dict[str, str]
    loaded: bool
    error: str


class Decision(OnlineTrial, kw_only=True):
    """The stopping rule is met."""

    chosen: int
    symbol: str
    choices: int
    scores: list[float]
    positions: list[float]
    calibration_s: float | None = field(default=None, metadata=OPTIONAL)
    chosen_probability: float | None = field(default=None, metadata=OPTIONAL)
    revisions: list[Revision] | None = field(default=None, metadata=OPTIONAL)


class NoDecision(Message):
    """The trial's EEG cannot be used."""

    trial: int
    attempt: int
    reason: str
    scores: list[float]
