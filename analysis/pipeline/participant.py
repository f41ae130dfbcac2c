"""One participant's analysis: each file is read, checked and handed to the analysers, which then join the files."""

import math
import zlib
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...core import registry
from ...core.errors import InputError
from ...core.garbage import give_back_free_memory
from ...core.headers import column_name
from ...core.notes import Note
from ...protocols.planning.analysers import analysers, signals
from ...protocols.planning.declared import in_task, levels_in, task_of, within_task
from ...protocols.planning.protocol import condition_name
from ...records.events.event_table import table_column
from ...records.events.presented import answers_with_phase, presented_table
from ..analyser import Analyser
from ..findings.participant import ANY_PHASE, Findings, Job, Part, Person, Stages
from ..findings.prepared import Prepared
from ..onsets.verdict import SOUND, UNCHECKED, is_sound, judge_timing
from ..preprocessing.marks import bad_span_table
from ..reading.events.session_events import borrow_lags
from ..reading.inspection import channel_table, event_count_table, stream_table
from ..reading.read import read_file
from ..reading.recording import NO_TRIAL, PRACTICE, Recording
from ..reading.sources import Source
from ..reading.vetting import UNSEEN, vet_events
from .trials import Presented, add_trials, presented_events

MOST_DRAWN = 1000
CELL = ["condition", "phase"]
RECORDING_LEFT_OUT = "recording left out"


def fingerprint(recording: Recording) -> tuple[int, tuple[int, ...]]:
    """A checksum and a shape, which are the same for a recording and for a copy of it."""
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


def _add_timing(recording: Recording, every: pd.DataFrame, job: Job, findings: Findings) -> None:
    """Judge a recording's timing. The stimuli of `every` that were left out because a sensor missed them count too."""
    if len(missed := every[every["left_out"].isin(UNSEEN)]):
        recording = replace(recording, events=pd.concat([recording.events, missed]).sort_values("onset", kind="stable"))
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


def _name_tasks(recording: Recording, every: pd.DataFrame, source: Source, stages: Stages) -> None:
    """Put each event's task in front of its condition, so that no analyser pools two tasks."""
    if stages.has_one_phase:
        every["phase"] = every["phase"].where(every["phase"].str.casefold().isin([PRACTICE, NO_TRIAL]), "task")
        recording.events = recording.events.assign(phase="task")
    if not stages.tasks:
        return

    def named(table: pd.DataFrame, phases: pd.Series) -> pd.Series:
        tasks = (stages.tasks.get(phase, stages.tasks.get(ANY_PHASE, "")) for phase in phases)
        names = []
        for task, phase, name in zip(tasks, phases, table["condition"], strict=True):
            is_the_task = name == source.condition and task_of(task, [name])
            names.append(
                name if str(phase).casefold() in (PRACTICE, NO_TRIAL) else task if is_the_task else in_task(task, name)
            )
        return pd.Series(names, table.index, dtype="str")

    if len(answers := recording.answers):
        phases = answers_with_phase(answers, recording.event_table)["phase"]
        recording.answers = answers.assign(condition=named(answers, phases))
    every["condition"] = named(every, every["phase"])
    recording.events = recording.events.assign(condition=every["condition"])
    recording.vocabulary = recording.vocabulary._replace(tasks=list(stages.tasks.values()))


def _regroup(recording: Recording, then: dict[str, list[str]], now: list[str]) -> None:
    """Name the conditions by the factors `now`, in a session that named them by the factors `then`."""

    def named(table: pd.DataFrame, listed: pd.DataFrame) -> pd.Series:
        columns = {column_name(name): name for name in listed}
        levels = pd.DataFrame([levels_in(str(name), then) for name in table["condition"]], table.index, now)
        for factor in now:
            if factor not in then and (column := columns.get(column_name(table_column(factor)))):
                levels[factor] = listed[column].to_numpy()
        names = [condition_name(tuple(filter(pd.notna, row))) for row in levels.itertuples(index=False)]
        return pd.Series(names, table.index, dtype="str")

    events, answers = recording.events, recording.answers
    recording.conditions_as_run = events["condition"]
    recording.events = events.assign(condition=named(events, events))
    if len(answers) and "trial" in events:
        by_trial = events.dropna(subset="trial").drop_duplicates("trial").set_index("trial")
        recording.answers = answers.assign(condition=named(answers, by_trial.reindex(answers["trial"])))


def _read_once(source: Source, stages: Stages, job: Job, seen: dict[tuple, str]) -> tuple[Recording, pd.DataFrame]:
    """A vetted recording, and all its events, also those that are left out. A copy of one in `seen` is refused."""
    recording = read_file(source.path, replace(job.options, person=source.person))
    borrow_lags(recording, [each.path for each in job.participant.sources])
    if stages.compared is not None:
        _regroup(recording, stages.compared, job.compared)
    session = source.session if job.options.compare_sessions else ""
    every = vet_events(recording, source.condition, session, stages.names)
    recording.vocabulary = job.vocabulary
    _name_tasks(recording, every, source, stages)
    content = fingerprint(recording)
    if content in seen:
        raise InputError(
            f"{recording.name} holds the same {'samples' if recording.data.size else 'events'} as {seen[content]}."
        )
    seen[content] = recording.name
    give_back_free_memory()
    return recording, every


def _is_for_eeg(recording: Recording, chosen: list[Analyser], job: Job) -> bool:
    """Whether to analyse a file's EEG. The recipe may name channels for that; a body's recipe needs electrodes."""
    is_asked = any(analyser.asks_for_eeg(recording) for analyser in chosen)
    if signals(job.recipe) and not (is_asked or len(recording.flashes)):
        return recording.has_electrodes
    return "eeg" in recording.types or bool(recording.channels and is_asked)


def _left_out(analyser: Analyser, prepared: Prepared) -> dict[str, Part]:
    """In place of the part of an analyser that has failed: the reason for trials.csv, which alone finds this key."""
    rows = prepared.events
    reasons = pd.DataFrame({"left_out": RECORDING_LEFT_OUT}, rows.index[~rows["is_response"].astype(bool)])
    return {f"{analyser.name} failed": Part(rows[:0], trials={analyser.name: reasons})}


def _plug_in_part(analyser: Analyser, plug_in: registry.PlugIn, prepared: Prepared) -> dict[str, Part]:
    """What a plug-in keeps of a recording. The plug-in can neither change the recording, nor cost the others it."""
    recording = prepared.recording
    events, arrays = recording.events, [recording.data, *(signal.values for signal in recording.signals)]
    locked = [array for array in arrays if array.flags.writeable]
    recording.events = events.copy(deep=False)
    for array in locked:
        array.flags.writeable = False
    try:
        part = analyser.recording(prepared)
    except Exception as error:  # noqa: BLE001
        cause = str(error) if isinstance(error, InputError) else f"{error!r}."
        prepared.notes.append(Note("plug-in", "error", "", f"left out of {plug_in}: {cause}"))
        return _left_out(analyser, prepared)
    finally:
        recording.events = events
        for array in locked:
            array.flags.writeable = True
    return {analyser.name: part} if part else {}


def _analyse(prepared: Prepared, chosen: list[Analyser], job: Job) -> dict[str, Part]:
    """What each analyser keeps of a recording. The first analyser of EEG works last, and may spoil the samples.

    If one analyser cannot use the recording, the others keep it. Raises `InputError` if that leaves nothing.
    """
    parts: dict[str, Part] = {}
    errors: dict[Analyser, InputError] = {}
    plug_ins = {each.name: each for each in registry.plug_ins("analysers")}
    built_in = [analyser for analyser in chosen if analyser.name not in plug_ins]
    in_turn = sorted(chosen, key=lambda analyser: (analyser.NEEDS_EEG, -chosen.index(analyser)))
    for analyser in in_turn:
        # Where nothing else is measured, a recording without EEG is handed on, and is refused with the cause.
        has_others = any(each.name in parts or each in errors for each in chosen if not each.NEEDS_EEG)
        if analyser.NEEDS_EEG and has_others and not _is_for_eeg(prepared.recording, [*built_in, analyser], job):
            continue
        prepared.may_overwrite = analyser is in_turn[-1]
        if analyser.name in plug_ins:
            parts |= _plug_in_part(analyser, plug_ins[analyser.name], prepared)
            continue
        try:
            parts |= {analyser.name: part} if (part := analyser.recording(prepared)) else {}
        except InputError as error:
            errors[analyser] = error
    if errors and not any(len(part.events) or part.tables for part in parts.values()):
        raise next(iter(errors.values()))
    for analyser, cause in errors.items():
        text = f'left out of the analyser "{analyser.name}": {str(cause).removeprefix(f"{prepared.recording.name}: ")}'
        prepared.notes.append(Note("left out", "error", analyser.name, text))
        parts |= _left_out(analyser, prepared)
    return parts


def _add_tables(recording: Recording, channels: int, flashes: int, place: int, person: Person) -> None:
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
    findings.add("bad_spans", bad_span_table(recording), file=recording.name)
    findings.add("answers", answers_with_phase(recording.answers, events).astype({"answer": "str"}))
    shown = {name: within_task(person.job.task_of(name), name) for name in events["condition"].unique()}
    events = events.assign(condition=events["condition"].map(shown).astype("str"))  # Its phase tells a row's task.
    if recording.conditions_as_run is not None:
        events["condition"] = recording.conditions_as_run
    presented = presented_table(events, recording.rate_hz, person.job.stages[place].factors)
    findings.add("presented", presented, session=person.job.participant.sources[place].session, file=recording.name)
    for plug_in in registry.plug_ins("readers", [recording.reader]):
        findings.add("plug_ins", pd.DataFrame([asdict(plug_in)]))


def _keep(prepared: Prepared, parts: dict[str, Part], place: int, person: Person) -> None:
    """Add the tables and notes of a recording that was analysed."""
    recording, findings = prepared.recording, person.findings
    channels = next((part.channels for part in parts.values() if part.channels), 0)
    flashes = recording.flashes
    labelled = flashes.dropna(subset="trial_type") if channels else flashes[:0]
    if len(labelled):
        person.flashes = pd.concat([person.flashes, labelled], ignore_index=True) if len(person.flashes) else labelled
    person.spelled_online |= "chosen" in flashes and "choices" in flashes and bool(flashes["choices"].notna().any())
    _add_tables(recording, channels, len(labelled), place, person)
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
        prepared = None
        try:
            recording, every = _read_once(source, job.stages[place], job, seen)
            prepared = Prepared(recording, job.recipe)
            parts = _analyse(prepared, chosen, job)
        except (InputError, OSError) as error:
            person.findings.fail(source.path.name, str(error))
            if prepared:  # It could be read, so trials.csv can account for its events.
                every["left_out"] = every["left_out"].astype("str").fillna(RECORDING_LEFT_OUT)
                kept.append(presented_events(every, prepared, {}, source, job))
        else:
            kept.append(presented_events(every, prepared, parts, source, job))
            _add_timing(recording, every, job, person.findings)
            _keep(prepared, parts, place, person)
        prepared = recording = None  # type: ignore[assignment]  # So that two recordings are never in memory at once.
    return kept


def _turns(recordings: list[Presented], person: Person) -> pd.DataFrame:
    """When each kind of event began and ended in each condition and phase, counted in stimuli. No response counts.

    `is_analysed` is whether an analyser took that condition and phase, and `stands` whether none took another phase.
    """
    shown = pd.concat(each.rows[each.rows["left_out"].isna() & ~each.is_response] for each in recordings)
    groups = shown.assign(row=np.arange(len(shown))).groupby([*CELL, "event"], sort=False, as_index=False, dropna=False)
    turns = groups.agg(task=("task", "first"), first=("row", "min"), last=("row", "max"))
    is_analysed = pd.MultiIndex.from_frame(turns[CELL]).isin(person.analysed)
    stands = is_analysed | ~turns["condition"].isin({condition for condition, _ in person.analysed})
    return turns.assign(task_name=turns["condition"].map(person.job.task_of), is_analysed=is_analysed, stands=stands)


def _shown_with_eeg(person: Person, kept: list[dict[str, Part]], chosen: list[Analyser]) -> pd.DataFrame:
    """The condition and phase of each flash, and of each analysed event in the conditions that have no flashes."""
    shown = person.flashes[CELL]
    for analyser in (analyser for analyser in chosen if analyser.NEEDS_EEG):
        own = [parts[analyser.name].events[CELL] for parts in kept if analyser.name in parts]
        known = shown["condition"].unique()
        shown = pd.concat([shown, *(events[~events["condition"].isin(known)] for events in own)], ignore_index=True)
    return shown.astype("str")


def analyse_participant(job: Job) -> Findings:
    """Run every analyser on one participant. If a recording cannot be read, it is reported and the others go on."""
    findings = Findings(job.participant.label)
    person, chosen = Person(job, findings), analysers(job.recipe)
    # The order of a sum depends on the number of threads, and the tables must not.
    with threadpool_limits(1):
        recordings = read_recordings(person, chosen)
        kept = [recording.parts for recording in recordings]
        if len(shown := _shown_with_eeg(person, kept, chosen)):
            person.phases = person.choose_phases(shown)
        elif not findings.failures and not any(len(part.events) for parts in kept for part in parts.values()):
            findings.fail("", "No recording holds a whole trial that can be analysed.")
        for analyser in chosen:
            try:
                analyser.participant([parts[analyser.name] for parts in kept if analyser.name in parts], person)
            except InputError as error:
                findings.fail("", str(error))
            except Exception as error:
                if plug_ins := registry.plug_ins("analysers", [analyser.name]):
                    raise InputError(f"{findings.label} cannot be analysed by {plug_ins[0]}: {error!r}.") from error
                raise
        add_trials(recordings, person)
        if recordings:
            findings.add("turns", _turns(recordings, person))
    findings.failures = list(dict.fromkeys(findings.failures))
    return findings
