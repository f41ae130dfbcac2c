"""The event table and the answers of a run, from its recording and from the session's journal."""

from pathlib import Path

from ...analysis.onsets.verdict import Timing, judge_timing
from ...core.errors import InputError
from ...core.tables import write_table
from ...records.events.journal import read_journal, unrecorded
from ...records.events.marker_kinds import SessionMarker
from ...records.events.markers import Timed, session_facts
from ...records.events.shown import Shown, answer_table, event_table, shown_events
from ...records.study.folder import table_beside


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
    from ...analysis.reading.events.session_events import checked_events, stream_coverage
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
    coverage = stream_coverage(streams, markers)
    flashes = every = event_table(markers, times[0], times[-1], shown, coverage)
    if len(answers := answer_table(markers)):
        write_table(answers, table_beside(recording, "answers"))
    if missing := unrecorded(sent, markers):
        _add_unrecorded_responses(shown, markers, missing)
        every = event_table(markers, times[0], times[-1], shown, coverage, _unrecorded_flashes(missing, facts))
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
