"""The jobs that the launcher orders, and what it hears of them."""

from dataclasses import dataclass
from typing import ClassVar

from ....analysis.onsets.verdict import Timing
from ....core.messages import Message
from ....records.study.consent import Consent
from ...session.checks import Check
from .file_choices import FoundChannel, FoundEvent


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


class RunSession(Job):
    """This job takes commands, tells events, and ends in `SessionEnded`, `NeedsAmendment` or `ChecksFailed`."""

    title = "session"
    request: SessionOptions
    protocol: str
    rig: str | None
    consent: Consent | None


class ExamineRig(Job):
    """This job ends in `RigExamined`."""

    title = "rig test"
    rig: str | None
    protocol: str
    study: str
    simulate: bool
    report: str | None = None
    """Where to write the rig's certificate."""


class IdentifyScreens(Job):
    """This job shows each screen's number on it, and ends in `Findings`."""

    title = "identification"


class TryStudy(Job):
    """This job takes a `Stop`, and ends in `Rehearsed`. `rig` is a path."""

    title = "try"
    protocol: str
    rig: str | None


class DryRun(Job):
    """This job takes a `Stop`, and ends in `Rehearsed`."""

    title = "dry run"
    protocol: str
    out: str


class Analyse(Job):
    """This job ends in `Findings`. Without a `recipe`, the protocol's is used."""

    title = "analysis"
    study: str
    recipe: str | None
    out: str
    recipe_text: str | None = None
    """In place of `recipe`: the text of one, which is kept beside the results."""
    stream: str | None = None
    """The EEG stream, of files that have several."""


class Inspect(Job):
    """This job looks into another lab's file or folder, and ends in `Inspected`."""

    title = "inspection"
    path: str
    stream: str | None


class Verify(Job):
    """This job ends in `Findings`."""

    title = "verification"
    study: str


class Export(Job):
    """This job ends in `Findings`."""

    title = "export"
    study: str
    out: str


class Withdraw(Job):
    """This job ends in `Findings`."""

    title = "withdrawal"
    study: str
    participant: int
    operator: str | None


class JobProgress(Message):
    """The steps of an analysis or an export."""

    done: int
    total: int


class Done(Message):
    """A job's last message, unless it has `Failed`."""


class SessionEnded(Done):
    """`recorded` counts the trials in words. `stopped` is the reason, if it ended early."""

    recorded: str
    stopped: str | None
    timing: Timing | None
    warnings: list[str]


class NeedsAmendment(Done):
    """No session was started, as the protocol is not the study's."""

    difference: str


class ChecksFailed(Done):
    """No session was started. `failed` has each check's message by its name."""

    failed: dict[str, str]
    overridable: bool


class Rehearsed(Done):
    """How a try or a dry run went. The latter has a `report`."""

    summary: str
    warnings: list[str]
    report: str | None = None


class RigExamined(Done):
    """What `examine_rig` found."""

    checks: list[Check]
    lag_ms: float | None
    ready: bool


class Inspected(Done):
    """`traces` is an SVG of the first recording, or empty."""

    description: str
    streams: list[str]
    events: list[FoundEvent]
    channels: list[FoundChannel]
    traces: str
    needs_choices: bool


class Findings(Done):
    """Paragraphs for the Results page."""

    lines: list[str]
    problems: list[str]
