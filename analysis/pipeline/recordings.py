"""The first step for a participant: each of their files is read, checked and cut into epochs."""

import math
import zlib
from dataclasses import asdict, dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.garbage import give_back_free_memory
from ...records.events.flash_table import is_own_task
from ...records.events.presented import answers_with_phase, name_phases, presented_events, presented_table
from ..behaviour.trials import is_scored, trial_table
from ..body.scoring import score_body
from ..decoding.online_tables import selection_table
from ..onsets.verdict import SOUND, UNCHECKED, is_sound, judge_timing
from ..reading.datasets.sources import Source
from ..reading.inspection import channel_table, event_count_table, stream_table
from ..reading.read import has_our_reader, read_file
from ..reading.recording import Recording
from ..reading.vetting import vet_flashes
from .epochs import Epochs, cut_epochs
from .findings import Findings, Job

MOST_DRAWN = 1000


def fingerprint(recording: Recording) -> tuple[int, tuple[int, ...]]:
    """What is the same for a recording and a copy of it."""
    if recording.signals and not recording.data.size:
        values = recording.signals[0].values
        return zlib.crc32(values[:, :10_000].tobytes() + recording.events["onset"].to_numpy().tobytes()), values.shape
    if not recording.data.size:
        return int(pd.util.hash_pandas_object(recording.events.drop(columns="source")).sum()), recording.events.shape
    return zlib.crc32(recording.data[:, :10_000].tobytes()), recording.data.shape


class _Numbering:
    """The runs of a resumed session go on counting trials and blocks. Other files start again."""

    def __init__(self) -> None:
        self._count = 0
        self._trials: set[int] = set()

    def of(self, flashes: pd.DataFrame, *, same_session: bool) -> int:
        """A number that files share if their trials are counted together."""
        trials = set(flashes["trial"].dropna())
        goes_on = same_session and trials and trials.isdisjoint(self._trials)
        if not goes_on:
            self._count += 1
            self._trials = set()
        self._trials |= trials
        return self._count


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
    for part in check.each:
        left_out = ("extra_edges", "warnings", "parts", "of_task", "within_tolerances")
        row = {key: value for key, value in asdict(part).items() if key not in left_out}
        row |= {"dropped": len(part.dropped), "unseen": len(part.unseen)}
        figures = {key: float for key in row if key.endswith("_ms")}
        findings.add("timing", pd.DataFrame([row]).astype(figures), file=recording.name)
        if part.verdict != UNCHECKED:
            drawn = _flashes_to_draw(shown[is_sound(shown) == (part.modality == SOUND)])
            findings.add("light", drawn.assign(modality=part.modality), file=recording.name)
    # What kind of sensor there was stands in the report's statement on timing.
    findings.notes += [note.about(recording.name) for note in check.warnings if note.kind == "timing"]


def _add_tables(recording: Recording, epochs: Epochs | None, source: Source, job: Job, findings: Findings) -> None:
    facts = {
        "channels": len(epochs.channels) if epochs else 0,
        "rate_hz": recording.rate_hz,
        "flashes": len(epochs.flashes) if epochs else 0,
        "minutes": recording.data.shape[1] / recording.rate_hz / 60,
        "gaps": len(recording.gaps),
        "simulated": recording.simulated,
    }
    findings.add("recordings", pd.DataFrame([facts]), file=recording.name)
    findings.add("streams", stream_table(recording.streams), file=recording.name)
    findings.add("channels", channel_table(recording.streams, recording.bad_channels), file=recording.name)
    findings.add("event_counts", event_count_table(recording.events), file=recording.name)
    if epochs and epochs.erps.cleaning:
        findings.add("cleaning", pd.DataFrame([epochs.erps.cleaning]), file=recording.name)
    _add_timing(recording, job, findings)
    selections = selection_table(recording.flashes, job.phase_numbers.get(source.session))
    findings.add("selections", selections, session=source.session)
    findings.add("answers", answers_with_phase(recording.answers, recording.event_table).astype({"answer": "str"}))
    findings.add("presented", presented_table(recording.flashes, recording.rate_hz), session=source.session)
    if is_own_task(recording.events):
        findings.add(
            "presented", presented_events(recording.events, job.factors), session=source.session, file=recording.name
        )
    findings.notes += recording.notes + (epochs.notes if epochs else [])


def _read_once(source: Source, job: Job, seen: dict[tuple, str]) -> Recording:
    """A vetted recording. One that is a copy of another in `seen` is refused."""
    recording = read_file(source.path, replace(job.options, person=source.person))
    vet_flashes(recording, source.condition, source.session if source.is_condition else "")
    recording.flashes = name_phases(recording.flashes, job.phase_numbers.get(source.session, {}), job.phase_names)
    content = fingerprint(recording)
    if content in seen:
        raise InputError(
            f"{recording.name} holds the same {'samples' if recording.data.size else 'events'} as {seen[content]}."
        )
    seen[content] = recording.name
    give_back_free_memory()
    return recording


def _scores(recording: Recording, job: Job) -> dict[str, pd.DataFrame]:
    """What is measured without EEG: tables by their names, each with the columns condition and phase."""
    scores: dict[str, pd.DataFrame] = {}
    if is_scored(recording, job.recipe):
        scores["behaviour_trials"] = trial_table(recording, job.recipe)
    if job.recipe.body.signals:
        scores |= score_body(recording, job.recipe)
    return {name: table for name, table in scores.items() if len(table)}


def _is_for_eeg(recording: Recording, job: Job) -> bool:
    """A recipe may name channels that the file does not call EEG. One for the body passes over unknown channels."""
    if job.recipe.body.signals and not (job.recipe.components or len(recording.flashes)):
        return recording.has_electrodes
    return recording.has_eeg or bool(recording.channels and (job.recipe.channels or job.recipe.components))


@dataclass(eq=False)
class Read:
    """What is kept of a participant's recordings, beside the tables in their findings."""

    parts: list[Epochs] = field(default_factory=list)
    """Of each recording that has EEG."""
    scored: list[pd.DataFrame] = field(default_factory=list)
    """The condition and phase of all that was measured without EEG, in order of time."""
    grid_columns: int | None = None
    """The grid's width, if the files tell it."""


def read_recordings(job: Job, findings: Findings) -> Read:
    """Read, score and cut each recording. Those that cannot be read become failures."""
    sources = job.participant.sources
    read = Read()
    seen: dict[tuple, str] = {}
    numbering = _Numbering()
    for index, source in enumerate(sources):
        try:
            recording = _read_once(source, job, seen)
            scores = _scores(recording, job)
            # Where nothing else is measured, a recording without EEG is refused here, with the cause.
            is_cut = _is_for_eeg(recording, job) or not scores
            # A program's own reader may hand out samples that it still needs.
            epochs = cut_epochs(recording, job.recipe, overwrite=has_our_reader(source.path)) if is_cut else None
        except (InputError, OSError) as error:
            findings.fail(source.path.name, str(error))
            continue
        if epochs:
            same_session = index > 0 and source.session == sources[index - 1].session
            number = numbering.of(epochs.flashes, same_session=same_session)
            epochs.flashes = epochs.flashes.assign(file=index, numbering=number)
            if len(epochs.flashes) or epochs.erps.epochs:
                read.parts.append(epochs)
        _add_tables(recording, epochs, source, job, findings)
        for name, table in scores.items():
            findings.add(name, table, file=recording.name)
        read.scored += [table[["condition", "phase"]] for table in list(scores.values())[:1]]
        read.grid_columns = read.grid_columns or recording.grid_columns
        del recording  # So that two are never in memory at once.
    return read
