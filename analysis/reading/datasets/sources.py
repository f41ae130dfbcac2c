"""Participants and their recordings, and what the names of files tell of them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ....core.notes import Note
from ....protocols.planning.protocol import Protocol
from ....protocols.settings.analysis import Analysis
from ..formats import reader_of
from ..formats.physio import is_physio, physio_files


@dataclass(frozen=True)
class Source:
    """One recording."""

    path: Path
    session: str = ""
    condition: str = ""
    """For flashes that name none: the task, in a BIDS folder that has several."""
    is_condition: bool = False
    """Whether its session is compared with the others."""
    person: str | None = None
    """Whose rows count, in a table that has several participants."""


@dataclass(frozen=True)
class Participant:
    """One person's recordings, in the order in which they were made."""

    label: str
    sources: list[Source]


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


def natural(path: Path) -> list[str | int]:
    """A key by which run-10 sorts after run-9."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.as_posix())]


def amendment_note(when: str) -> Note:
    """A note that the protocol was amended."""
    return Note("amendment", "warning", "", f"The protocol was amended {when}. The last version's analysis is used.")


def entity(path: Path, key: str) -> str:
    """The label of a part of a BIDS name, such as "1" for "ses" in sub-01_ses-1_eeg.edf."""
    match = re.search(rf"_{key}-([^_]+)", path.name)
    return match[1] if match else ""


def is_recording(path: Path) -> bool:
    """Whether a file in a folder is a recording. Of a split file only the first part is, as MNE finds the others."""
    if path.name.startswith(".") or entity(path, "split").lstrip("0") not in ("", "1"):
        return False
    reader = reader_of(path)
    return reader is not None and reader.in_folders


def physio_runs(paths: Iterable[Path]) -> list[Path]:
    """The first physio file of each run. It brings the others along."""
    return [path for path in paths if is_physio(path) and physio_files(path)[:1] == [path]]


def continues_fif(path: Path) -> bool:
    """MNE calls the later parts of NAME.fif NAME-1.fif, NAME-2.fif and so on."""
    first = re.sub(r"(raw|eeg|meg)-\d+(\.fif(\.gz)?)$", r"\1\2", path.name)
    return first != path.name and path.with_name(first).exists()


def pooling_notes(files: list[Path]) -> list[Note]:
    """What becomes of several sessions, acquisitions or tasks."""
    pooled = 'are pooled, unless their events differ in a column "condition"'
    apart = (
        'are the conditions. Where their events have a column "condition", they are pooled by that. '
        'To analyse one alone, write it in a recipe like "files: task-NAME"'
    )
    notes = []
    for key, rule in (("ses", f"{pooled}. To compare them, add --compare-sessions"), ("acq", pooled), ("task", apart)):
        labels = sorted({entity(path, key) for path in files} - {""})
        if len(labels) > 1:
            listed = ", ".join(f"{key}-{label}" for label in labels)
            notes.append(Note("design", "warning", key, f"{listed} {rule}."))
    return notes


def wanted_files(paths: Iterable[Path], recipe: Analysis | None) -> list[Path]:
    """The paths that a recipe's `files` lets through, in natural order."""
    text = recipe.files.casefold() if recipe else ""
    return sorted((path for path in paths if text in path.name.casefold()), key=natural)
