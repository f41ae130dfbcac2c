"""The first step for a participant: each of their files is read, checked and handed to the analysers."""

import itertools
import math
import zlib
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from ...core import registry
from ...core.errors import InputError
from ...core.garbage import give_back_free_memory
from ...protocols.planning.analysers import signals
from ...records.events.event_table import has_own_events
from ...records.events.presented import answers_with_phase, presented_table
from ..analyser import Analyser
from ..findings.participant import Findings, Job, Part, Person
from ..findings.prepared import Prepared
from ..onsets.verdict import SOUND, UNCHECKED, is_sound, judge_timing
from ..reading.datasets.sources import Source
from ..reading.inspection import channel_table, event_count_table, stream_table
from ..reading.read import read_file
from ..reading.recording import Recording
from ..reading.vetting import vet_events
from .trials import Presented, presented_events

MOST_DRAWN = 1000


def fingerprint(recording: Recording) -> tuple[int, tuple[int, ...]]:
    """What is the same for a recording and a copy of it."""
    if recording.signals and not recording.data.size:
        values = recording.signals[0].values
        return zlib.crc32(values[:, :10_000].tobytes() + recording.events["onset"].to_numpy().tobytes()), values.shape
    if not recording.data.size:
        return int(pd.util.hash_pandas_object(recording.events.drop(columns="source")).sum()), recording.events.shape
    return zlib.crc32(recording.data[:, :10_000].tobytes()), recording.data.shape


def _flashes_to_draw(flashes: pd.DataFrame) -> pd.DataFrame:
    """Every flash that went wrong, and enough of the others."""
    table = flashes.reindex(columns=["trial", "onset", "lag", "light_duration", "dropped_frames"])
    extreme = table["lag"].isin(table["lag"].agg(["min", "max"]).dropna())
    odd = table["lag"].isna() | (table["dropped_frames"].fillna(0) > 0) | extreme
    odd &= odd.cumsum() <= MOST_DRAWN
    every = math.ceil(len(table) / MOST_DRAWN)
    return table[odd | (np.arange(len(table)) % every == 0)]


def _add_timing(recording: Recording, job: Job, findings: Findings) -> None:
    shown, events = recording.flashes, recording.events
    if not len(shown):
        shown = events[events["used_as"].notna() & ~events["is_response"]]
    if not len(shown) or not (recording.channels or "timing" in shown) or recording.is_timed_by_sensor:
        return
    check = judge_timing(shown, job.tolerances, simulated_without_sync=recording.simulated_without_sync)
    for part in check.parts:
        row = part.as_row()
        figures = {key: float for key in row if key.endswith("_ms")}
        findings.add("timing", pd.DataFrame([row]).astype(figures), file=recording.name)
        if part.verdict != UNCHECKED:
            drawn = _flashes_to_draw(shown[is_sound(shown) == (part.modality == SOUND)])
            findings.add("light", drawn.assign(modality=part.modality), file=recording.name)
    # What kind of sensor there was stands in the report's statement on timing.
    findings.notes += [note.about(recording.name) for note in check.warnings if note.kind == "timing"]


def _read_once(source: Source, job: Job, seen: dict[tuple, str]) -> tuple[Recording, pd.DataFrame]:
    """A vetted recording, and all its events, also those that are left out. A copy of one in `seen` is refused."""
    recording = read_file(source.path, replace(job.options, person=source.person))
    names = {block: job.phase_names[number - 1] for block, number in job.phase_numbers.get(source.session, {}).items()}
    every = vet_events(recording, source.condition, source.session if source.is_condition else "", phase_names=names)
    content = fingerprint(recording)
    if content in seen:
        raise InputError(
            f"{recording.name} holds the same {'samples' if recording.data.size else 'events'} as {seen[content]}."
        )
    seen[content] = recording.name
    give_back_free_memory()
    return recording, every


def _is_for_eeg(recording: Recording, chosen: list[Analyser], job: Job) -> bool:
    """A recipe may name channels that the file does not call EEG. One for other signals ignores unknown channels."""
    is_asked = any(analyser.asks_for_eeg(recording) for analyser in chosen)
    if signals(job.recipe) and not (is_asked or len(recording.flashes)):
        return recording.has_electrodes
    return recording.has_eeg or bool(recording.channels and is_asked)


def _analyse(prepared: Prepared, chosen: list[Analyser], job: Job) -> dict[str, Part]:
    """What each analyser keeps of a recording. The first analyser of EEG works last, and may spoil the samples."""
    parts: dict[str, Part] = {}
    in_turn = sorted(chosen, key=lambda analyser: (analyser.NEEDS_EEG, -chosen.index(analyser)))
    for needs_eeg, some in itertools.groupby(in_turn, lambda analyser: analyser.NEEDS_EEG):
        # Where nothing else is measured, a recording without EEG is handed on, and is refused with the cause.
        if needs_eeg and parts and not _is_for_eeg(prepared.recording, chosen, job):
            break
        for analyser in some:
            prepared.may_overwrite = analyser is in_turn[-1]
            if part := analyser.recording(prepared):
                parts[analyser.name] = part
    return parts


def _add_tables(recording: Recording, channels: int, flashes: int, session: str, person: Person) -> None:
    """The tables on what was read, which belong to no analyser."""
    findings, events = person.findings, recording.event_table
    facts = {
        "channels": channels,
        "rate_hz": recording.rate_hz,
        "flashes": flashes,
        "minutes": recording.data.shape[1] / recording.rate_hz / 60,
        "gaps": len(recording.gaps),
        "simulated": recording.simulated,
    }
    findings.add("recordings", pd.DataFrame([facts]), file=recording.name)
    findings.add("streams", stream_table(recording.signals), file=recording.name)
    findings.add("channels", channel_table(recording.signals, recording.bad_channels), file=recording.name)
    findings.add("event_counts", event_count_table(recording.events), file=recording.name)
    _add_timing(recording, person.job, findings)
    findings.add("answers", answers_with_phase(recording.answers, events).astype({"answer": "str"}))
    where = {"session": session} | ({"file": recording.name} if has_own_events(events) else {})
    findings.add("presented", presented_table(events, recording.rate_hz, person.job.factors), **where)
    for plug_in in registry.plug_ins("readers", [recording.reader]):
        findings.add("plug_ins", pd.DataFrame([asdict(plug_in)]))


def _keep(prepared: Prepared, parts: dict[str, Part], place: int, person: Person) -> None:
    """Add the tables and notes of a recording that every analyser has accepted."""
    recording, findings = prepared.recording, person.findings
    channels = next((part.channels for part in parts.values() if part.channels), 0)
    flashes = recording.flashes
    labelled = flashes.dropna(subset="trial_type") if channels else flashes[:0]
    if len(labelled):
        person.flashes = pd.concat([person.flashes, labelled], ignore_index=True) if len(person.flashes) else labelled
    person.spelled_online |= "chosen" in flashes and "choices" in flashes and bool(flashes["choices"].notna().any())
    _add_tables(recording, channels, len(labelled), person.job.participant.sources[place].session, person)
    findings.notes += recording.notes + [note.about(recording.name) for note in dict.fromkeys(prepared.notes)]
    for part in parts.values():
        part.file, part.place = recording.name, place
        for name, table in part.tables.items():
            findings.add(name, table, file=recording.name)


def read_recordings(person: Person, chosen: list[Analyser]) -> list[Presented]:
    """The events of each recording, with what each analyser keeps. One that cannot be analysed becomes a failure."""
    job, kept = person.job, []
    seen: dict[tuple, str] = {}
    for place, source in enumerate(job.participant.sources):
        try:
            recording, every = _read_once(source, job, seen)
            prepared = Prepared(recording, job.recipe)
            parts = _analyse(prepared, chosen, job)
        except (InputError, OSError) as error:
            person.findings.fail(source.path.name, str(error))
        else:
            _keep(prepared, parts, place, person)
            kept.append(presented_events(every, prepared, parts, source, job))
        prepared = recording = None  # type: ignore[assignment]  # So that two recordings are never in memory at once.
    return kept
