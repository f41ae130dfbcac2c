"""The opening and closing entries of a run, live or simulated."""

import platform
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

from ...analysis.onsets.verdict import Timing
from ...core import registry
from ...core.patience import FileHeldError, delete
from ...protocols.planning.plan import Plan
from ...records.events.journal import journal_beside
from ...records.study.folder import LOG_FILE, SessionFolder, content_hashes, log_study, table_beside
from ...records.study.log import append_entry, file_hash, read_log
from ..presentation.resume import read_history
from .run_tables import write_tables


@dataclass(frozen=True)
class Outcome:
    """How a run ended."""

    folder: SessionFolder
    simulated: bool
    trials_done: int
    """In all runs of the session."""
    trials_planned: int
    dropped_frames: int
    timing: Timing | None
    stopped: str | None
    """Why the session is not complete, if it is not."""
    warnings: list[str]


def log_start(folder: SessionFolder, plan: Plan, run: int, *, simulated: bool, **facts: Any) -> None:
    """Log all that it takes to repeat the run, including the version of each installed plug-in."""
    software = {"system": platform.system(), "python": platform.python_version()}
    if plug_ins := registry.plug_ins():
        facts = {"plug_ins": [asdict(plug_in) for plug_in in plug_ins]} | facts
    append_entry(
        folder.log,
        "start",
        run=run,
        participant=plan.participant,
        session=plan.session,
        simulated=simulated,
        protocol_sha256=file_hash(folder.protocol),
        seed=plan.protocol.study.seed,
        trials=len(plan.trials),
        shortened_to=plan.shortened_to,
        refresh_hz=plan.refresh_hz,
        software=software | {name: version(name) for name in ("flashbook", "psychopy", "pylsl", "numpy")},
        **facts,
    )


def vouch_for_last_run(folder: SessionFolder) -> None:
    """Put the hash of a session's closing entry into the study's log, unless it is there already."""
    end = next(entry for entry in reversed(read_log(folder.log)) if entry["event"] == "end")
    if not any(entry.get("log_hash") == end["hash"] for entry in read_log(folder.study / LOG_FILE)):
        facts = {"session": folder.name, "run": end["run"], "complete": not end["stopped"]}
        log_study(folder.study, "run", **facts, log_hash=end["hash"])


def close_run(
    folder: SessionFolder, plan: Plan, run: int, stopped: str | None, dropped_frames: int | None, warnings: list[str]
) -> Outcome:
    """Write a run's tables, and log how it went with the hash of each file. The study's log vouches for that entry."""
    timing = None
    simulated = any(entry.get("simulated") for entry in read_log(folder.log) if entry["event"] == "start")
    try:
        if folder.recording(run).exists():
            timing, more = write_tables(folder.recording(run))
            warnings = warnings + more
    except (OSError, MemoryError) as error:
        unmade = f"The tables of {folder.recording(run).name} could not be made ({error}). A resume makes them."
        stopped = f"{stopped or ''} {unmade}".strip()
    history = read_history(folder, plan)
    missing = history.missing_trials(plan)
    if missing and not stopped:
        stopped = f"The recording does not hold trial {', '.join(map(str, missing[:10]))} whole."
    if history.left_out:
        trials = ", ".join(map(str, sorted(history.left_out)))
        warnings = [*warnings, f"Trial {trials} was interrupted, is left out, and will not be shown again."]
    done = len({trial.number for trial in plan.trials} & history.done)
    try:
        append_entry(
            folder.log,
            "end",
            run=run,
            trials_done=done,
            left_out=sorted(history.left_out),
            stopped=stopped,
            dropped_frames=dropped_frames,
            warnings=warnings,
            timing=timing.as_dict() if timing else None,
            sha256=content_hashes(folder.path),
        )
        vouch_for_last_run(folder)
        for recording in folder.recordings():
            if table_beside(recording, "events").exists():
                delete(journal_beside(recording), wait=False)
    except FileHeldError as error:
        stopped = f"{stopped or ''} The recording is safe, but the log is not closed. {error} Add --resume.".strip()
    except OSError as error:
        stopped = f"{stopped or ''} The log cannot be written: {error.strerror}. Make room, and resume.".strip()
    return Outcome(folder, simulated, done, len(plan.trials), dropped_frames or 0, timing, stopped, warnings)


def recover(folder: SessionFolder, plan: Plan) -> None:
    """Close a run whose process died, and make any tables that a full disk prevented."""
    runs = [entry for entry in read_log(folder.log) if entry["event"] in ("start", "end")]
    if runs and runs[-1]["event"] == "start":
        close_run(folder, plan, runs[-1]["run"], "The run was cut off, and closed when it was resumed.", None, [])
    for recording in folder.recordings():
        if not table_beside(recording, "events").exists():
            write_tables(recording)
