"""Counting each person once, where folders or files are copies of each other.

Flashbook's own sessions are known by their logs, also in an export. Other files are known by their content.
"""

import contextlib
import itertools
import os
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...core.tables import column_name
from ...core.wording import first_few, listed
from ...protocols.settings.events import Columns
from ...records.study.folder import LOG_FILE, STUDY_FILE, home_folder
from ...records.study.history import enrolled
from ...records.study.log import file_hash, read_log
from .events.rows import read_rows, whose_rows
from .events.tables import is_lone_table
from .formats import reader_of
from .headings import NAMING_COLUMNS, usual_columns
from .sidecars import sidecar
from .sources import MOST_NAMED, Participant, Source

FEWEST_TELLING_TIMES = 5
"""Two people may give the same table, unless it has this many different response times."""
_GLIMPSE_BYTES = 2**12


@dataclass(eq=False)
class _File:
    """A source, with what is read of it once that is needed."""

    source: Source
    columns: Columns | None

    @cached_property
    def is_table(self) -> bool:
        return is_lone_table(self.source.path, self.columns)

    @cached_property
    def content(self) -> list[Path]:
        """The files of its samples, and any table of its events. A header changes with the name, and does not count."""
        path = self.source.path
        reader = None if self.is_table else reader_of(path)
        files = [each for each in [path, *(reader.companions(path) if reader else [])] if each.is_file()]
        events = None if self.is_table or path.suffix == ".xdf" else sidecar(path, "events")
        files.sort(key=lambda each: -each.stat().st_size)
        return [*(each for each in files if each.suffix == files[0].suffix), *filter(None, [events])]

    @cached_property
    def glimpse(self) -> Hashable:
        """A size and a few bytes. Only files that agree in these are read whole."""
        with contextlib.suppress(OSError), self.content[0].open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(size // 2)
            return size, file.read(_GLIMPSE_BYTES), self.source.person
        return self

    @cached_property
    def rows(self) -> pd.DataFrame:
        """A table's events and response times, if no two people would share those. Otherwise there are no rows."""
        with contextlib.suppress(InputError, OSError):
            table = read_rows(self.source.path, self.columns)[0]
            if self.source.person:
                table = table[whose_rows(table, self.columns, self.source.path) == self.source.person]
            named = [column_name(name) for role, name in self.columns or [] if role == "response_time"]
            times = [*usual_columns("response_time", table), *named]
            if (table.filter(times).nunique() >= FEWEST_TELLING_TIMES).any():
                return table.filter({*times, *NAMING_COLUMNS, "condition", "session"})
        return pd.DataFrame()

    def marks(self, *, is_alike: bool) -> Iterator[Hashable]:
        """All that it has in common with a copy. `is_alike` says whether another file has the same glimpse."""
        yield self.source.path.resolve(), self.source.person
        if self.source.visit:
            yield self.source.visit.identity
        is_ours = self.source.visit and self.source.path.suffix != ".xdf"
        if is_alike and not is_ours and (not self.is_table or len(self.rows)):
            with contextlib.suppress(OSError):
                if self.content[0].stat().st_size:
                    yield *map(file_hash, self.content), self.source.person

    def lies_within(self, other: "_File") -> bool:
        """Whether another table has all rows of this one, as a table does that was joined from several."""
        if not len(self.rows) or not set(self.rows) <= set(other.rows):
            return False
        own, others = (set(each.rows[list(self.rows)].fillna("").itertuples(index=False)) for each in (self, other))
        return own <= others


@dataclass(eq=False)
class _Entry:
    """A participant as one of the given folders has them."""

    folder: Path
    label: str
    sources: list[Source]
    marks: list[set[Hashable]]
    """For each of `sources`, what its copies share with it."""

    @property
    def name(self) -> str:
        return f"{self.label} in {self.folder}"

    @property
    def all_marks(self) -> set[Hashable]:
        return set().union(*self.marks)

    def sessions(self) -> dict[str, list[Source]]:
        """The runs of each of Flashbook's own sessions."""
        found: dict[str, list[Source]] = {}
        for source in self.sources:
            if source.visit:
                found.setdefault(source.session, []).append(source)
        return found


def _without_joined(files: list[_File], notes: list[Note]) -> list[_File]:
    """One participant's files without any table whose rows another of their tables has too."""
    kept = list(files)
    for file in (file for file in files if file.source.person and len(files) > 1):
        others = (other for other in kept if other is not file and other.source.person)
        if whole := next(filter(file.lies_within, others), None):
            kept.remove(file)
            text = f"{file.source.path.name} repeats rows of {whole.source.path.name}. They are counted once."
            notes.append(Note("left out", "info", file.source.path.name, text))
    return kept


def _entries(parts: dict[Path, list[Participant]], columns: Columns | None, notes: list[Note]) -> list[_Entry]:
    people = [
        (folder, person.label, _without_joined([_File(source, columns) for source in person.sources], notes))
        for folder, own in parts.items()
        for person in own
    ]
    glimpses = Counter(file.glimpse for _, _, files in people for file in files)
    entries = []
    for folder, label, files in people:
        entry = _Entry(folder, label, [], [])
        for file in files:
            marks = set(file.marks(is_alike=glimpses[file.glimpse] > 1))
            # Among one participant's files, the analysis itself reports a copy that has another name.
            is_named_alike = any(file.source.path.name == other.path.name for other in entry.sources)
            if not (is_named_alike and marks & entry.all_marks):
                entry.sources.append(file.source)
                entry.marks.append(marks)
        entries.append(entry)
    return entries


def _same_people(entries: list[_Entry]) -> list[list[_Entry]]:
    """The entries in groups, each of which is one person, as its members share a recording or a session."""
    groups = {entry: [entry] for entry in entries}
    first_with: dict[Hashable, _Entry] = {}
    for entry in entries:
        for mark in entry.all_marks:
            earlier = groups[first_with.setdefault(mark, entry)]
            if earlier is not groups[entry]:
                groups |= dict.fromkeys(joined := sorted(earlier + groups[entry], key=entries.index), joined)
    return list({id(group): group for group in groups.values()}.values())


def _logged(runs: list[Source]) -> list[str]:
    """The hashes of the lines of a session's log. An export has no log."""
    return [entry.get("hash", "") for entry in read_log(runs[0].path.with_name(LOG_FILE))]


def _fullest(copies: list[list[Source]], group: list[_Entry]) -> list[Source]:
    """The copy of one session that went on furthest. Copies that went different ways are refused."""
    best = max(copies, key=lambda runs: (len(runs), len(_logged(runs)), sum(run.path.stat().st_size for run in runs)))
    for runs in copies:
        assert runs[0].visit and best[0].visit
        is_same = runs[0].visit.identity == best[0].visit.identity
        if is_same:
            is_same = all(one == other for one, other in zip(_logged(runs), _logged(best), strict=False))
        elif len(runs) == len(best):  # A simulation gives the same recording each time, with another log.
            is_same = all(file_hash(one.path) == file_hash(other.path) for one, other in zip(runs, best, strict=True))
        if not is_same:
            raise InputError(
                f"{listed(entry.name for entry in group)} are one person, but their session {best[0].session} was "
                f"recorded twice: in {best[0].path.parent} and in {runs[0].path.parent}. "
                "Move the one that does not count out of its folder."
            )
    return best


def _one_person(group: list[_Entry], notes: list[Note]) -> _Entry:
    """Join what several folders have of one person."""
    group = sorted(group, key=lambda entry: (not entry.sessions(), -len(entry.sources), entry.label, str(entry.folder)))
    first = group[0]
    by_session = [entry.sessions() for entry in group]
    sessions = sorted({session for own in by_session for session in own})
    sources = [run for each in sessions for run in _fullest([own[each] for own in by_session if each in own], group)]
    seen = {mark for entry in group if entry.sessions() for mark in entry.all_marks}
    for entry in (entry for entry in group if not entry.sessions()):
        new = [source for source, marks in zip(entry.sources, entry.marks, strict=True) if not marks & seen]
        if new and entry.label != first.label:
            shared = next(source for source in entry.sources if source not in new)
            raise InputError(
                f"{shared.path} is the same as a file of {first.name}, but the other files of {entry.label} are not. "
                "Either those are one person, or a file was copied to the wrong name. Remove the copy, or give all "
                "of that person's files one name."
            )
        sources += new
        seen |= entry.all_marks
    if others := [entry.label for entry in group if entry.label != first.label]:
        text = f"{listed(others)} is left out, as its files are the same as those of {first.label}."
        notes.append(Note("left out", "warning", others[0], text))
    return replace(
        first, sources=sorted(sources, key=lambda one: (one.visit.turn, one.session) if one.visit else (0, ""))
    )


def _without_withdrawn(people: list[_Entry], folders: list[Path], notes: list[Note]) -> list[_Entry]:
    """Whoever withdrew in one copy of a study has withdrawn, though another copy still has their data."""
    studies = [folder for folder in folders if (folder / STUDY_FILE).exists()]
    gone = {
        one: study for study in studies for person in enrolled(study) if person.withdrawn for one in person.sessions
    }
    kept = []
    for person in people:
        sources = [source for source in person.sources if source.visit and source.visit.identity in gone]
        if sources and sources[0].visit:
            text = (
                f"{person.label} withdrew in {gone[sources[0].visit.identity].resolve().name}, and is left out. "
                f"Erase their data in {home_folder(sources[0].path.resolve()).name} too."
            )
            notes.append(Note("left out", "error", person.label, text))
        else:
            kept.append(person)
    return kept


def _refuse_halves(namesakes: list[_Entry]) -> None:
    """One label with other sessions in each of two folders may be one person who came twice, or two people."""
    for one, other in itertools.combinations(namesakes, 2):
        own, others = ({source.session for source in each.sources} for each in (one, other))
        if "" not in own | others and not own & others:
            raise InputError(
                f"{one.name} has session {listed(sorted(own))}, and {other.name} has session {listed(sorted(others))}. "
                "If that is one person, put all their sessions into one folder. If those are two people, move one of "
                "them out, or give them another label."
            )


def _folder_names(folders: list[Path]) -> dict[Path, str]:
    """The shortest endings of the folders' paths that tell them apart."""
    parts = {folder: folder.resolve().parts[1:] for folder in folders}
    for depth in range(1, max(map(len, parts.values())) + 1):
        names = {folder: "-".join(own[-depth:]) for folder, own in parts.items()}
        if len(set(names.values())) == len(set(parts.values())):
            break
    return names


def everyone_once(
    parts: dict[Path, list[Participant]], homes: list[Path], columns: Columns | None
) -> tuple[list[Participant], list[Note]]:
    """The participants of all given folders, each person once; and notes on what was joined or left out.

    `homes` are the studies and exports behind the folders. Different people with one label get their folder's name
    in front of it.
    """
    notes: list[Note] = []
    groups = _same_people(_entries(parts, columns, notes))
    people = [_one_person(group, notes) if len(group) > 1 else group[0] for group in groups]
    if copied := [group[0].label for group in groups if len({entry.folder for entry in group}) > 1]:
        text = f"The folders share participants, who are counted once: {first_few(sorted(copied), MOST_NAMED)}."
        notes.append(Note("design", "info", "", text))
    people = _without_withdrawn(people, homes, notes)
    shared = [label for label, count in Counter(person.label for person in people).items() if count > 1]
    for label in shared:
        _refuse_halves([person for person in people if person.label == label])
    if shared:
        names = first_few(shared, MOST_NAMED)
        text = f"Several folders have {names}, each with different data. They count as different people."
        notes.append(Note("design", "info", "", text))
    prefixes = _folder_names(list(parts))
    labels = [
        f"{prefixes[person.folder]}/{person.label}" if person.label in shared else person.label for person in people
    ]
    return [Participant(label, person.sources) for label, person in zip(labels, people, strict=True)], notes
