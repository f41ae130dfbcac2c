"""The participants of a BIDS folder."""

import json
from pathlib import Path

from ....core.errors import InputError
from ....core.notes import Note
from ....protocols.loading.parsing import load_protocol
from ....protocols.planning.analysers import signals
from ....protocols.settings.analysis import Analysis
from ....records.study.origin import BIDS_FILE
from ..formats import header_of, recording_suffixes
from ..formats.physio import physio_files
from .sources import (
    Dataset,
    Participant,
    Source,
    amendment_note,
    entity,
    is_recording,
    physio_runs,
    pooling_notes,
    wanted_files,
)

BIDS_PROTOCOL = Path("code", "protocol.yaml")
BIDS_EARLIER = Path("code", "earlier-protocols")


def _bids_notes(folder: Path, found: list[Path], files: list[Path]) -> list[Note]:
    """Notes on the recordings and participants that are left out."""
    read = {path.name.partition(".")[0] for path in files}
    lost = {p.name.partition(".")[0] for p in found if p.suffix != ".json" and not entity(p, "split")} - read
    named = {name.partition("_")[0] for name in read | lost}
    lost |= {path.name for path in folder.glob("sub-*") if path.is_dir()} - named
    why = f"it has no file that ends in {recording_suffixes()}"
    notes = [Note("left out", "error", name, f"{name} is left out, as {why}.") for name in sorted(lost)]
    for path in sorted(folder.glob("sub-*/**/*_eeg_old*.xdf")):
        text = f"{path.name} is left out: LabRecorder put it aside for a later recording of the same name."
        notes.append(Note("left out", "warning", path.name, text))
    return notes


def bids_tables(folder: Path) -> list[Path]:
    """The tables of events or behaviour in a data set that has no EEG."""
    return list(folder.glob("sub-*/**/sub-*_events.tsv")) or list(folder.glob("sub-*/**/sub-*_beh.tsv"))


def bids_dataset(folder: Path, recipe: Analysis | None) -> Dataset:
    """The EEG of a BIDS folder; or else its other signals, or its tables of events."""
    try:
        facts = dict(json.loads((folder / BIDS_FILE).read_text("utf-8-sig"))) if (folder / BIDS_FILE).exists() else {}
    except (ValueError, TypeError) as error:
        raise InputError(f"{folder / BIDS_FILE} is not a JSON object: {error}.") from error
    found = [*folder.glob("sub-*/eeg/sub-*_eeg.*"), *folder.glob("sub-*/ses-*/eeg/sub-*_eeg.*")]
    recordings = [path for path in found if is_recording(path) and not header_of(path)]
    found = wanted_files(found, recipe)
    # A run's physio files are read with its EEG, if it has any.
    taken = {other for path in recordings for other in physio_files(path)}
    of_body = physio_runs(set(folder.glob("sub-*/**/sub-*_physio.tsv*")) - taken)
    wants_body = not recordings or (recipe is not None and bool(signals(recipe)))
    files = wanted_files(recordings + (of_body if wants_body else []) or bids_tables(folder), recipe)
    several_tasks = len({entity(path, "task") for path in files}) > 1
    sources: dict[str, list[Source]] = {}
    for path in files:
        source = Source(path, entity(path, "ses"), entity(path, "task") if several_tasks else "")
        sources.setdefault(path.relative_to(folder).parts[0], []).append(source)
    participants = [Participant(label, each) for label, each in sources.items()]
    notes = _bids_notes(folder, found if recordings else [], files)
    if "Flashbook" in str(facts.get("GeneratedBy")) and (folder / BIDS_PROTOCOL).exists():
        protocol = load_protocol(folder / BIDS_PROTOCOL)
        title = protocol.study.title
    else:
        protocol = None
        title = str(facts.get("Name") or folder.name)
        notes += pooling_notes(files)
    if (folder / BIDS_EARLIER).exists():
        notes.append(amendment_note("in mid-study"))
    return Dataset(title, participants, protocol, notes=notes)
