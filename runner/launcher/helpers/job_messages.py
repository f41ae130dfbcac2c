"""The jobs that the launcher orders, and what it hears of them."""

from dataclasses import dataclass, field
from typing import ClassVar

from ....analysis.onsets.verdict import Timing
from ....records.study.consent import Consent
from ...presentation.messages import EVENTS
from ...processes.messages import Message
from ...session.checks import Check
from .file_choices import FoundChannel, FoundEvent


@dataclass(frozen=True)
class Job(Message):
    """The first message to a job's process. Paths travel as text, and a `rig` as the text of a rig file."""

    title: ClassVar[str]
    """What the window calls it."""


@dataclass(frozen=True)
class SessionOptions:
    """The plain fields of a `Request`."""

    participant: int
    session: int
    study: str
    operator: str | None
    simulate: bool
    trials: int | None
    resume: bool
    amend: str | None
    overrides: dict[str, str]


@dataclass(frozen=True)
class RunSession(Job):
    """It takes commands, tells events, and ends in `SessionEnded`, `NeedsAmendment` or `ChecksFailed`."""

    title = "session"
    do: str = field(default="session", init=False)
    request: SessionOptions
    protocol: str
    rig: str | None
    consent: Consent | None


@dataclass(frozen=True)
class ExamineRig(Job):
    """It ends in `RigExamined`."""

    title = "rig test"
    do: str = field(default="doctor", init=False)
    rig: str | None
    protocol: str
    study: str
    simulate: bool
    report: str | None = None
    """Where to write the rig's certificate."""


@dataclass(frozen=True)
class IdentifyScreens(Job):
    """It shows each screen's number on it, and ends in `Findings`."""

    title = "identification"
    do: str = field(default="identify", init=False)


@dataclass(frozen=True)
class TryStudy(Job):
    """It takes a `Stop`, and ends in `Rehearsed`. `rig` is a path."""

    title = "try"
    do: str = field(default="try", init=False)
    protocol: str
    rig: str | None


@dataclass(frozen=True)
class DryRun(Job):
    """It takes a `Stop`, and ends in `Rehearsed`."""

    title = "dry run"
    do: str = field(default="dry run", init=False)
    protocol: str
    out: str


@dataclass(frozen=True)
class Analyse(Job):
    """It ends in `Findings`. Without a `recipe`, the protocol's is used."""

    title = "analysis"
    do: str = field(default="analyse", init=False)
    study: str
    recipe: str | None
    out: str
    recipe_text: str | None = None
    """In place of `recipe`: the text of one, which is kept beside the results."""
    stream: str | None = None
    """The EEG stream, of files that have several."""


@dataclass(frozen=True)
class Inspect(Job):
    """It looks into another lab's file or folder, and ends in `Inspected`."""

    title = "inspection"
    do: str = field(default="inspect", init=False)
    path: str
    stream: str | None


@dataclass(frozen=True)
class Verify(Job):
    """It ends in `Findings`."""

    title = "verification"
    do: str = field(default="verify", init=False)
    study: str


@dataclass(frozen=True)
class Export(Job):
    """It ends in `Findings`."""

    title = "export"
    do: str = field(default="export", init=False)
    study: str
    out: str


@dataclass(frozen=True)
class Withdraw(Job):
    """It ends in `Findings`."""

    title = "withdrawal"
    do: str = field(default="withdraw", init=False)
    study: str
    participant: int
    operator: str | None


@dataclass(frozen=True)
class JobProgress(Message):
    """The steps of an analysis or an export."""

    event: str = field(default="progress", init=False)
    done: int
    total: int


@dataclass(frozen=True)
class Done(Message):
    """A job's last message, unless it has `Failed`."""

    event: str = field(default="done", init=False)


@dataclass(frozen=True)
class RunTiming:
    """The verdict on a whole run."""

    summary: str
    check: Timing


@dataclass(frozen=True)
class SessionEnded(Done):
    """`recorded` counts the trials in words. `stopped` is the reason, if it ended early."""

    recorded: str
    stopped: str | None
    timing: RunTiming | None
    warnings: list[str]


@dataclass(frozen=True)
class NeedsAmendment(Done):
    """No session was started, as the protocol is not the study's."""

    difference: str


@dataclass(frozen=True)
class ChecksFailed(Done):
    """No session was started. `failed` has each check's message by its name."""

    failed: dict[str, str]
    overridable: bool


@dataclass(frozen=True)
class Rehearsed(Done):
    """How a try or a dry run went. The latter has a `report`."""

    summary: str
    warnings: list[str]
    report: str | None = None


@dataclass(frozen=True)
class RigExamined(Done):
    """What `examine_rig` found."""

    checks: list[Check]
    lag_ms: float | None
    ready: bool


@dataclass(frozen=True)
class Inspected(Done):
    """`traces` is an SVG of the first recording, or empty."""

    description: str
    streams: list[str]
    events: list[FoundEvent]
    channels: list[FoundChannel]
    traces: str
    needs_choices: bool


@dataclass(frozen=True)
class Findings(Done):
    """Paragraphs for the Results page."""

    lines: list[str]
    problems: list[str]


JOBS = (RunSession, ExamineRig, IdentifyScreens, TryStudy, DryRun, Analyse, Inspect, Verify, Export, Withdraw)
# A session's progress has all the keys of a job's, so it must be tried first.
JOB_REPORTS = (
    *EVENTS,
    JobProgress,
    SessionEnded,
    NeedsAmendment,
    ChecksFailed,
    Rehearsed,
    RigExamined,
    Inspected,
    Findings,
)
