"""What opens and closes a run, live or simulated: its entries in the log, its event table and its answers."""

import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...analysis.onsets.verdict import Timing, judge_timing
from ...core import registry
from ...core.errors import InputError
from ...core.patience import FileHeldError, delete
from ...core.tables import write_table
from ...protocols.planning.plan import Plan
from ...records.events.journal import journal_beside, read_journal, unrecorded
from ...records.events.marker_kinds import SessionMarker
from ...records.events.markers import Timed, session_facts
from ...records.events.shown import Shown, answer_table, event_table, shown_events
from ...records.study.folder import LOG_FILE, SessionFolder, content_hashes, log_study, table_beside
from ...records.study.log import append_entry, file_hash, read_log
from ..presentation.resume import read_history
from ..processes.worker import Done


class Outcome(Done):
    """How a run ended."""

    folder: SessionFolder
    simulated: bool
    trials_done: int
    """The number of trials done in all runs of the session."""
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


def _unrecorded_flashes(missing: list[Timed], facts: SessionMarker) -> list[Shown]:
    """The flashes and events among the markers that the recorder did not write."""
    from ...analysis.reading.events.session_events import checked_events

    return checked_events([], [(0.0, facts), *missing])[0]


def _add_unrecorded_responses(shown: list[Shown], markers: list[Timed], missing: list[Timed]) -> None:
    """The last stimulus of a recording may have been answered after the recorder's end."""
    told = {id(each.marker): each for each in shown_events(markers + missing)}
    for each in shown:
        each.answer, each.response_time = told[id(each.marker)].answer, told[id(each.marker)].response_time


def _write_recorded_tables(recording: Path, sent: list[Timed]) -> tuple[Timing | None, list[str]]:
    # SciPy is not needed before a run's end.
    from ...analysis.reading.events.session_events import checked_events, session_gaps
    from ...analysis.reading.formats.xdf import unpack_xdf
    from ...analysis.reading.options import ReadOptions
    from ...analysis.reading.streams import main_stream, open_streams

    file = unpack_xdf(recording)
    markers = file.own_markers
    facts = session_facts(markers)
    streams = open_streams(file, ReadOptions())
    has_eeg = facts.eeg_stream and any(stream.is_main for stream in streams)
    if not has_eeg and (facts.eeg_stream or facts.streams is None):
        raise InputError(f"{recording.name} ends before its first sample or marker.")
    times = main_stream(file, streams, ReadOptions()).timebase.times
    shown, extra_edges = checked_events(streams, markers)
    gaps = session_gaps(streams, markers)
    flashes = every = event_table(markers, times[0], times[-1], shown, gaps)
    if len(answers := answer_table(markers)):
        write_table(answers, table_beside(recording, "answers"))
    if missing := unrecorded(sent, markers):
        _add_unrecorded_responses(shown, markers, missing)
        every = event_table(markers, times[0], times[-1], shown, gaps, _unrecorded_flashes(missing, facts))
    # The event table comes last, as `recover` takes it to mean that both were written.
    write_table(every, table_beside(recording, "events"))
    if not len(flashes):
        return None, [note.text for note in file.notes]
    timing = judge_timing(flashes, facts.tolerances, extra_edges, simulated_without_sync=facts.simulated_without_sync)
    return timing, [note.text for note in file.notes]


def write_tables(recording: Path) -> tuple[Timing | None, list[str]]:
    """Check a recording's flashes against the light, and save its event table and answers. Also returns warnings.

    The session's journal adds the rows that the recording lacks.
    """
    sent = read_journal(recording)
    try:
        written = _write_recorded_tables(recording, sent)
    except InputError as error:
        written = None, [f"The recording cannot be used: {error}"]
        if lost := _unrecorded_flashes(sent, session_facts(sent)):
            write_table(event_table(sent, sent[0][0], flashes=[], unrecorded=lost), table_beside(recording, "events"))
    return written
