"""The process that does the launcher's long work, with the same calls as the commands. It does one job and ends."""

from collections.abc import Iterator
from dataclasses import asdict

from ....core.messages import Message
from ....protocols.loading.parsing import load_protocol
from ....protocols.settings.rig import Rig, parse_rig
from ....records.study.integrity import verify_study
from ....records.study.new_session import AmendmentError
from ....records.study.withdrawal import StrayCopiesError, erase, to_erase
from ...presentation.messages import LogNote
from ...processes.worker import Channel
from ...session.checks import OVERRIDABLE, ChecksError
from ...session.request import Request
from .job_messages import (
    Analyse,
    ChecksFailed,
    Done,
    DryRun,
    ExamineRig,
    Export,
    Findings,
    IdentifyScreens,
    Inspect,
    Job,
    JobProgress,
    NeedsAmendment,
    RigExamined,
    RunSession,
    SessionEnded,
    TryStudy,
    Verify,
    Withdraw,
)
from .rehearsals import dry_run, try_study

ORPHANED = "The launcher ended unexpectedly. The session went on without it."


def _rig(text: str | None) -> Rig | None:
    return parse_rig(text, "The rig") if text else None


def _run_session(job: RunSession, channel: Channel) -> Done:
    """It goes on if the launcher dies: a participant's hour is worth more than a tidy exit."""
    from ...session.live import conduct_session

    orphaned = False

    def commands() -> Iterator[Message]:
        nonlocal orphaned
        while command := channel.poll(0, Message):
            yield command
        if channel.closed.is_set() and not orphaned:
            orphaned = True
            yield LogNote(ORPHANED)

    request = Request(load_protocol(job.protocol), **asdict(job.request), rig=_rig(job.rig), consent=job.consent)
    try:
        outcome = conduct_session(request, tell=channel.send, control=commands, steered=lambda: not orphaned)
    except AmendmentError as error:
        return NeedsAmendment(error.difference)
    except ChecksError as error:
        failed = {check.name: check.message for check in error.failed}
        return ChecksFailed(failed, overridable=set(failed) <= set(OVERRIDABLE))
    return SessionEnded(
        recorded=f"{outcome.trials_done} of {outcome.trials_planned} trials",
        stopped=outcome.stopped,
        timing=outcome.timing,
        warnings=outcome.warnings,
    )


def _examine_rig(job: ExamineRig) -> RigExamined:
    from ...session.doctor import examine_rig

    protocol = load_protocol(job.protocol)
    found = examine_rig(
        _rig(job.rig), protocol, folder=job.study, simulate=job.simulate, sensor_test=True, report=job.report
    )
    return RigExamined(found.checks, found.lag_ms, found.ready)


def _identify_screens() -> Findings:
    from ...session.doctor import identify_screens

    return Findings(identify_screens(), problems=[])


def _analyse(job: Analyse, channel: Channel) -> Findings:
    from .analysing import run_analysis

    return run_analysis(job, channel)


def _inspect(job: Inspect, channel: Channel) -> Done:
    from .analysing import run_inspection

    return run_inspection(job, channel)


def _verify(job: Verify) -> Findings:
    found = verify_study(job.study)
    return Findings(lines=[] if found.problems else [str(found)], problems=found.problems)


def _export(job: Export, channel: Channel) -> Findings:
    from ....analysis import export_bids
    from ....analysis.export.sharing import sharing_statement

    failures = export_bids(job.study, job.out, progress=lambda done, total: channel.send(JobProgress(done, total)))
    lines = [f"Wrote {job.out}. Add its authors and licence to dataset_description.json before you share it."]
    return Findings([*lines, sharing_statement([])], problems=[f"Left out: {failure}" for failure in failures])


def _withdraw(job: Withdraw) -> Findings:
    found = to_erase(job.study, job.participant)
    erased = "\n".join(["Erased:", *found.summary()]) if found.parts else "There was no file left to erase."
    lines = [erased, "Copies outside the study folder are yours to erase."]
    try:
        erase(found, operator=job.operator)
    except StrayCopiesError as error:
        return Findings(lines, problems=[str(error)])
    return Findings(lines, problems=[])


def main(channel: Channel) -> None:
    """Do the job that the first message names."""
    match channel.receive(Job):
        case RunSession() as job:
            channel.send(_run_session(job, channel))
        case ExamineRig() as job:
            channel.send(_examine_rig(job))
        case IdentifyScreens():
            channel.send(_identify_screens())
        case TryStudy() as job:
            channel.send(try_study(job, channel))
        case DryRun() as job:
            channel.send(dry_run(job, channel))
        case Analyse() as job:
            channel.send(_analyse(job, channel))
        case Inspect() as job:
            channel.send(_inspect(job, channel))
        case Verify() as job:
            channel.send(_verify(job))
        case Export() as job:
            channel.send(_export(job, channel))
        case Withdraw() as job:
            channel.send(_withdraw(job))
