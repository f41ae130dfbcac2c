"""The decoding of one participant: each recording is cut, and then each condition is decoded."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ...core.garbage import collector_paused
from ...core.notes import Note
from ..findings.participant import Findings, Part, Person
from ..findings.prepared import Prepared
from ..preprocessing.averages import DIFFERENCE
from ..preprocessing.rejection import KEPT
from .features import DecoderEpochs, cut_features, join_features, select_rows
from .online_tables import online_table, selection_table, text_table, with_revised
from .settings import DecodingSettings


class _Cut(NamedTuple):
    """What decoding keeps of one recording."""

    epochs: DecoderEpochs | None
    grid_columns: int | None
    online: pd.DataFrame
    """The flashes of the selections that were made online."""


def cut_recording(prepared: Prepared) -> Part:
    """Cut a recording's targets and non-targets, if it has any."""
    flashes, settings = prepared.recording.flashes, prepared.recipe.section(DecodingSettings)
    epochs = cut_features(prepared.survey, settings, prepared.notes) if flashes["trial_type"].notna().any() else None
    online = flashes[flashes["choices"].notna()] if {"chosen", "choices"} <= set(flashes) else flashes[:0]
    cut = _Cut(epochs, prepared.recording.grid_columns, online)
    if not epochs:
        return Part(flashes[:0], cut)
    rows = prepared.finder.row_ids.get_indexer(flashes.dropna(subset="trial_type").index)
    trials = pd.DataFrame({"left_out": epochs.flashes["epoch"].mask(epochs.kept)}).set_axis(rows)
    return Part(epochs.flashes, cut, channels=len(epochs.channels), trials={"decoding": trials})


def _joined(parts: list[Part], person: Person) -> DecoderEpochs | None:
    """All recordings as one. The runs of a resumed session go on counting trials, and so share a `numbering`."""
    sources, found = person.job.participant.sources, []
    numbering, seen = 0, set[int]()
    for part in parts:
        trials = set(part.events["trial"].dropna())
        same_session = part.place > 0 and sources[part.place].session == sources[part.place - 1].session
        if not (same_session and trials and trials.isdisjoint(seen)):
            numbering, seen = numbering + 1, set()
        seen |= trials
        if part.detail.epochs:
            found.append(replace(part.detail.epochs, flashes=part.events.assign(file=part.place, numbering=numbering)))
    return join_features(found, person.findings.notes) if found else None


def _add_condition(
    epochs: DecoderEpochs, settings: DecodingSettings, condition: str, grid_columns: int | None, findings: Findings
) -> None:
    decoded = (epochs.flashes["epoch"] == KEPT).groupby(epochs.flashes["trial_type"]).sum()
    for counts in findings.parts.get("epochs", []):  # epochs.csv has these counts beside those of the averages.
        if len(decoded) and (counts["condition"] == condition).all():
            counts["decoded"] = counts["trial_type"].map(decoded).astype("Int64")
    if (decoded > 0).sum() == 2:
        with collector_paused():  # Studies that decode nothing are spared the import of scikit-learn.
            from .condition import add_decoding
        add_decoding(settings, epochs, condition, grid_columns, findings)
    elif len(decoded) and DIFFERENCE in findings.averages.get(condition, ()):
        text = "not decoded, as the decoder's rejection leaves no target or no non-target."
        findings.notes.append(Note("decoding", "warning", "", text).about(condition))


def _add_online(parts: list[Part], person: Person) -> None:
    """A run may revise the letters of an earlier run, so a session's selections are taken together."""
    job, findings = person.job, person.findings
    sessions = defaultdict(list)
    for part in (part for part in parts if len(part.detail.online)):
        session = job.participant.sources[part.place].session
        sessions[session].append(selection_table(part.detail.online, job.phase_numbers.get(session)))
    for session, runs in sessions.items():
        findings.add("selections", with_revised(pd.concat(runs, ignore_index=True)), session=session)
    if not sessions:
        return
    selections = pd.concat(findings.parts["selections"], ignore_index=True)
    findings.add("online", online_table(selections))
    texts = text_table(selections)
    findings.add("texts", texts)
    if len(texts) and texts["condition"].is_unique and texts["letters"].nunique() > 1:
        counts = ", ".join(f"{row.letters} in {row.condition}" for row in texts.itertuples())
        text = f"The copied texts differ in their letters ({counts}), so their minutes are not comparable."
        findings.notes.append(Note("design", "warning", "", text))


def decode_participant(parts: list[Part], person: Person) -> None:
    """Decode each condition, and sum up any online spelling."""
    settings, widths = person.job.recipe.section(DecodingSettings), person.job.facts.get("decoding", {})
    epochs = _joined(parts, person)
    in_files = next((part.detail.grid_columns for part in parts if part.detail.grid_columns), None)
    for part in parts:
        part.detail = part.detail._replace(epochs=None)  # The joined features need their memory.
    for condition, phase in person.phases.items():
        if epochs:
            rows = (epochs.flashes["condition"] == condition) & (epochs.flashes["phase"] == phase)
            own = select_rows(epochs, rows.to_numpy())
            _add_condition(own, settings, condition, widths.get(condition, in_files), person.findings)
    _add_online(parts, person)
