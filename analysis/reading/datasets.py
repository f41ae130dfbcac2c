"""Finding the participants and their recordings in a study folder, a BIDS folder or some files."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import InputError
from ...core.notes import Note
from ...core.packed import plain_path
from ...core.wording import listed
from ...protocols.loading.parsing import load_protocol
from ...protocols.planning.analysers import signals, table_columns
from ...protocols.planning.declared import labels_named
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.analysis import Analysis
from ...records.study.changes import changes_between
from ...records.study.folder import (
    BIDS_FILE,
    LOG_FILE,
    STUDY_FILE,
    UNKNOWN,
    identity,
    list_sessions,
    participant_label,
    read_study,
    study_protocol,
)
from ...records.study.history import BIDS_PROTOCOL, History, exported_visit, read_history, study_visits
from ...records.study.integrity import verify_study
from ...records.study.log import read_log
from .copies import everyone_once
from .events.tables import is_lone_table, is_marks_table
from .formats import header_of, is_recognised, reader_of, recording_suffixes
from .formats.physio import is_physio, physio_files
from .sources import Participant, Source, entity, has_no_samples, loose_participants, named_sources, without_strays

SIMULATED = "SIMULATED: "
"""How the name of a simulated study's export begins."""
_LOGGED = {
    "override": ": the check of {check} was overridden: {reason}",
    "note": ", the operator's note: {text}",
    "responses in doubt": ": {text}",
}
"""The entries of a session's log that become notes, each with the words that follow the session's name."""
_TABLES = re.compile(r"_(events|answers|channels)\.csv$")


@dataclass(frozen=True)
class Dataset:
    """All that is to be analysed."""

    title: str
    participants: list[Participant]
    protocol: Protocol | None = None
    simulated: bool = False
    notes: list[Note] = field(default_factory=list)
    problems: list[Note] = field(default_factory=list)
    """How a study folder differs from what its logs say."""
    home: Path | None = None
    """The study or the export that the protocol comes from."""
    history: History = field(default_factory=History)

    def for_reading(self, recipe: Analysis) -> Analysis:
        """The recipe without what it says of an amplifier that these files do not come from as they are.

        A simulated amplifier has channels of its own, and an export's voltages have been turned into microvolts.
        """
        amplifier = None if self.simulated else recipe.amplifier
        if amplifier and amplifier.unit and self.home and not (self.home / STUDY_FILE).exists():
            amplifier = amplifier.model_copy(update={"unit": "uV"})
        return recipe.model_copy(update={"amplifier": amplifier})


def _is_recording(path: Path) -> bool:
    """Whether a file in a folder is a recording."""
    reader = None if header_of(path) or _TABLES.search(plain_path(path).name) else reader_of(path)
    return reader is not None and reader.in_folders and not is_marks_table(path)


def _without_companions(paths: Sequence[Path]) -> list[Path]:
    """A file that is read with another is no recording of its own. Of files that bring each other, the first stays."""
    kept = {path.resolve(): path for path in paths}
    for path in paths:
        if path.resolve() in kept and (reader := reader_of(path)):
            for other in {one.resolve() for one in [*reader.companions(path), *physio_files(path)]} - {path.resolve()}:
                kept.pop(other, None)
    return list(kept.values())


def _pooling_notes(files: list[Path]) -> list[Note]:
    """What becomes of several sessions, acquisitions or tasks."""
    pooled = 'are pooled, unless their events differ in a column "condition"'
    apart = (
        'are the conditions. Where their events have a column "condition", that names the conditions, and tasks '
        "that share one are analysed apart. "
        'To analyse one alone, write it in a recipe like "files: task-NAME"'
    )
    notes = []
    for key, rule in (("ses", f"{pooled}. To compare them, add --compare-sessions"), ("acq", pooled), ("task", apart)):
        labels = sorted({entity(path, key) for path in files} - {""})
        if len(labels) > 1:
            names = ", ".join(f"{key}-{label}" for label in labels)
            notes.append(Note("design", "warning", key, f"{names} {rule}."))
    return notes


def _wanted_files(paths: Iterable[Path], recipe: Analysis | None) -> list[Path]:
    """The paths that a recipe's `files` lets through, in an order that has run-10 after run-9."""
    text = recipe.files.casefold() if recipe else ""
    parts = {path: re.split(r"(\d+)", path.as_posix()) for path in paths if text in path.name.casefold()}
    return sorted(parts, key=lambda path: [int(part) if part.isdecimal() else part for part in parts[path]])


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


def _bids_tables(folder: Path) -> list[Path]:
    """The tables of events or behaviour in a data set that has no EEG."""
    return list(folder.glob("sub-*/**/sub-*_events.tsv")) or list(folder.glob("sub-*/**/sub-*_beh.tsv"))


def _bids_dataset(folder: Path, recipe: Analysis | None) -> Dataset:
    """The EEG of a BIDS folder; or else its other signals, or its tables of events."""
    try:
        facts = dict(json.loads((folder / BIDS_FILE).read_text("utf-8-sig"))) if (folder / BIDS_FILE).exists() else {}
    except (ValueError, TypeError) as error:
        raise InputError(f"{folder / BIDS_FILE} is no JSON text in UTF-8 with names and their values.") from error
    found = [*folder.glob("sub-*/eeg/sub-*_eeg.*"), *folder.glob("sub-*/ses-*/eeg/sub-*_eeg.*")]
    recordings = list(filter(_is_recording, found))
    wants_body = not recordings or (recipe is not None and bool(signals(recipe)))
    of_body = sorted(filter(is_physio, folder.glob("sub-*/**/sub-*_physio.tsv*"))) if wants_body else []
    files = _wanted_files(_without_companions(recordings + of_body) or _bids_tables(folder), recipe)
    is_export = "Flashbook" in str(facts.get("GeneratedBy")) and (folder / BIDS_PROTOCOL).exists()
    sources: dict[str, list[Source]] = {}
    for source in named_sources(files):
        own = replace(source, visit=exported_visit(source.path)) if is_export else source
        sources.setdefault(source.path.relative_to(folder).parts[0], []).append(own)
    participants = [Participant(label, each) for label, each in sources.items()]
    notes = _bids_notes(folder, _wanted_files(found, recipe) if recordings else [], files)
    name = str(facts.get("Name") or folder.name)
    if not is_export:
        return Dataset(name, participants, notes=notes + _pooling_notes(files))
    protocol = load_protocol(folder / BIDS_PROTOCOL)
    return Dataset(protocol.study.title, participants, protocol, name.startswith(SIMULATED), notes, home=folder)


def _loose_dataset(paths: list[Path], title: str, recipe: Analysis | None, *, are_given: bool = False) -> Dataset:
    """The recordings or the tables among files that belong to no study and to no BIDS folder."""
    wanted, columns = _without_companions(_wanted_files(paths, recipe)), table_columns(recipe) if recipe else None
    files = wanted if are_given else list(filter(_is_recording, wanted)) or list(filter(is_physio, wanted))
    tables = [path for path in wanted if is_lone_table(path, columns)]
    found = [path for path in wanted if path in files or path in tables]
    # A shell's * brings along whatever lies among tables of trials.
    kept, notes = without_strays(found, tables, columns) if tables or not are_given else (found, [])
    if not set(kept) <= set(tables):  # Beside recordings, a table that no reader takes describes one of them.
        kept = [path for path in kept if path in files]
    participants, on_names = loose_participants(sorted(kept, key=paths.index) if are_given else kept, columns)
    return Dataset(title, participants, notes=_pooling_notes(kept) + on_names + notes)


def _study(folder: Path) -> Dataset:
    facts, visits = read_study(folder), study_visits(folder)
    problems = [
        Note("integrity", "error", "", f"The study does not verify: {problem}")
        for problem in verify_study(folder).problems
    ]
    notes = []
    sources: dict[str, list[Source]] = {}
    for session in list_sessions(folder):
        label = participant_label(session.participant)
        runs = [Source(path, str(session.session), visit=visits.get(session)) for path in session.recordings()]
        sources.setdefault(label, []).extend(runs)
        if not runs:
            text = f"{label} has no recording of session {session.session}."
            notes.append(Note("session", "warning", session.name, text, label))
    participants = [Participant(label, found) for label, found in sources.items() if found]
    title = facts.get("title", folder.name)
    return Dataset(title, participants, study_protocol(folder), facts["simulated"], notes, problems, folder)


def _session_notes(person: Participant) -> list[Note]:
    """Which of a participant's sessions in a study or an export are not complete, and what their logs say of them."""
    notes = []
    for source in {source.session: source for source in person.sources}.values():
        name = f"{person.label}/ses-{source.session}"
        texts = [f"{name} is interrupted, or still running."] if source.visit and not source.visit.complete else []
        is_in_study = (source.path.parent.parent.parent / STUDY_FILE).exists()
        for entry in read_log(source.path.with_name(LOG_FILE)) if is_in_study else []:
            if entry["event"] in _LOGGED:
                texts.append(name + _LOGGED[entry["event"]].format_map(entry))
        notes += [Note("session", "warning", name, text, person.label) for text in texts]
    return notes


def _folder(folder: Path, recipe: Analysis | None) -> Dataset:
    """A study or a BIDS folder, or a participant or session inside one; or else a folder of loose files."""
    whole = folder.resolve()
    levels_below_root = {"sub-": 1, "ses-": 2}.get(whole.name[:4], 0)
    for root in [folder, *whole.parents[:levels_below_root]]:
        if (root / STUDY_FILE).exists() or (root / BIDS_FILE).exists():
            dataset = _study(root) if (root / STUDY_FILE).exists() else _bids_dataset(root, recipe)
            if root is folder:
                return dataset
            inside = [
                replace(person, sources=[source for source in person.sources if source.path.is_relative_to(whole)])
                for person in dataset.participants
            ]
            return replace(dataset, participants=[person for person in inside if person.sources])
    visible = list(folder.glob("[!.~]*"))
    # LabRecorder names folders as BIDS does, and stops there.
    is_bids = any(any(folder.glob(f"sub-*/**/{name}")) for name in ("eeg", "*_physio.tsv.gz")) or _bids_tables(folder)
    if is_bids and not any(_is_recording(path) or is_physio(path) for path in visible):
        return _bids_dataset(folder, recipe)
    dataset = _loose_dataset(visible, whole.name, recipe)
    own = [source.path for person in dataset.participants for source in person.sources]
    if any(is_lone_table(path) or not has_no_samples(path) for path in own):
        return dataset
    # The folders inside count only if their names tell of several participants.
    inner = _loose_dataset(list(filter(is_recognised, folder.glob("[!.]*/[!.~]*"))), whole.name, recipe)
    return inner if len(inner.participants) > 1 else dataset


def _datasets(given: list[Path], recipe: Analysis | None) -> dict[Path, Dataset]:
    """A dataset for each folder, and one for all the files together."""
    for path in given:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
    parts = {path: _folder(path, recipe) for path in given if path.is_dir()}
    if files := [path for path in given if not path.is_dir()]:
        title = files[0].name if len(files) == 1 else files[0].resolve().parent.name
        parts[files[0]] = _loose_dataset(files, title, recipe, are_given=True)
    empty = [path for path, part in parts.items() if not part.participants]
    if empty and recipe and recipe.files:
        raise InputError(f'{empty[0]}: no file has "{recipe.files}" in its name, as the recipe asks under files.')
    if empty or not parts:
        raise InputError(
            f"{empty[0] if empty else 'Nothing'} holds no recording. "
            f"Give a study folder, a BIDS folder, each participant's folder, tables, or files: {recording_suffixes()}."
        )
    return parts


def _are_alike(one: Protocol | None, other: Protocol | None) -> bool:
    """An export's protocol differs from its study's in the reasons for exclusions."""
    return one == other or bool(one and other and not changes_between(one, other))


def _leading(parts: list[Dataset], history: History) -> Dataset:
    """The dataset whose protocol is in force. A copy of its study may lack the latest amendments."""
    latest = history.amendments[-1].protocol if history.amendments else None
    first = next((part for part in parts if latest and part.protocol == latest), parts[0])
    for other in parts:
        is_copy = first.home and other.home and identity(first.home) == identity(other.home) != UNKNOWN
        earlier = [amendment.earlier for amendment in history.amendments] if is_copy else []
        if not any(_are_alike(other.protocol, version) for version in [first.protocol, *filter(None, earlier)]):
            raise InputError(
                "These folders were not recorded with the same protocol. Analyse each by itself, or put one protocol "
                'into force in all of them with "flashbook amend".'
            )
    return first


def _refuse_unmatched_exports(parts: list[Dataset]) -> None:
    """The exports of earlier releases say which study they come from, but not which of its sessions they hold."""
    homes = {part.home.resolve(): part for part in parts if part.home}
    for home, part in homes.items():
        twins = [other for other in homes if other != home and identity(other) == identity(home) != UNKNOWN]
        if twins and not any(source.visit for person in part.participants for source in person.sources):
            raise InputError(
                f"{home} and {twins[0]} hold the same study, and so the same people. Give only one of them."
            )


def _refuse_unclear_exclusions(recipe: Analysis | None, participants: list[Participant]) -> None:
    for name in recipe.exclude.participants if recipe else []:
        labels = [person.label for person in participants if "/" in person.label]
        if meant := [label for label in labels if labels_named(name, [label.rpartition("/")[2]])]:
            raise InputError(
                f'exclude.participants names "{name}", but {listed(meant)} are different people. '
                f'Write which is meant, like "{meant[0]}".'
            )


def _amendment_notes(history: History) -> Iterator[Note]:
    for each in history.amendments:
        text = f"The protocol was amended {each.when}" + (f": {each.reason.rstrip('.')}." if each.reason else ".")
        yield Note("amendment", "warning" if each.is_after_data else "info", "", text)


def find_dataset(paths: Sequence[str | Path], recipe: Analysis | None = None) -> Dataset:
    """Find the participants in folders and files. Somebody whom several folders hold is one participant."""
    found = _datasets([Path(path) for path in paths], recipe)
    parts = list(found.values())
    homes = list(dict.fromkeys(part.home.resolve() for part in parts if part.home))
    history = read_history(homes)
    for part in parts:  # Each folder numbers the versions of its protocol in its own way.
        own = read_history([part.home]) if part.home and len(homes) > 1 else history
        for visit in (source.visit for person in part.participants for source in person.sources if source.visit):
            if ran := own.version(visit.version) or part.protocol:
                history.as_run[visit.identity] = ran
    first = _leading(parts, history)
    _refuse_unmatched_exports(parts)
    people = {path: part.participants for path, part in found.items()}
    participants, on_copies = everyone_once(people, homes, table_columns(recipe) if recipe else None)
    _refuse_unclear_exclusions(recipe or (first.protocol.study.analysis if first.protocol else None), participants)
    notes = [*_amendment_notes(history), *(note for part in parts for note in part.notes), *on_copies]
    notes += [note for person in participants for note in _session_notes(person)]
    problems = list(dict.fromkeys(problem for part in parts for problem in part.problems))
    simulated = any(part.simulated for part in parts)
    notes = list(dict.fromkeys(notes))
    return Dataset(first.title, participants, first.protocol, simulated, notes, problems, first.home, history)


def with_compared_sessions(dataset: Dataset) -> Dataset:
    """Refuse a dataset that has no two sessions to compare, and drop its note that sessions are pooled."""
    if len({source.session for person in dataset.participants for source in person.sources} - {""}) < 2:
        raise InputError("--compare-sessions needs two sessions, named in the files as in sub-01_ses-1_eeg.edf.")
    return replace(dataset, notes=[note for note in dataset.notes if (note.kind, note.subject) != ("design", "ses")])
