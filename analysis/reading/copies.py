"""Counting each person once, where folders or files are copies of each other.

Flashbook's own sessions are known by their logs, also in an export. Other files are known by their content.
"""

import contextlib
import itertools
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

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
_Marks = dict[Source, set[Hashable]]
"""For each source, all that it has in common with a copy."""


@dataclass(eq=False)
class _Entry:
    """A participant as one of the given folders has them."""

    folder: Path
    label: str
    sources: list[Source]

    @property
    def name(self) -> str:
        return f"{self.label} in {self.folder}"


def _content(path: Path, *, is_table: bool) -> list[Path]:
    """The files of its samples, and any table of its events. A header changes with the name, and does not count."""
    reader = None if is_table else reader_of(path)
    files = [each for each in [path, *(reader.companions(path) if reader else [])] if each.is_file()]
    files.sort(key=lambda each: -each.stat().st_size)
    events = sidecar(path, "events") if files and not is_table and path.suffix != ".xdf" else None
    return [*(each for each in files if each.suffix == files[0].suffix), *filter(None, [events])]


def _telling_rows(source: Source, columns: Columns | None) -> pd.DataFrame:
    """A table's events and response times, if no two people would share those. Otherwise there are no rows."""
    with contextlib.suppress(InputError, OSError):
        table = read_rows(source.path, columns)[0]
        if source.person:
            table = table[whose_rows(table, columns, source.path) == source.person]
        named = [column_name(name) for role, name in columns or [] if role == "response_time"]
        times = [*usual_columns("response_time", table), *named]
        if (table.filter(times).nunique() >= FEWEST_TELLING_TIMES).any():
            return table.filter({*times, *NAMING_COLUMNS, "condition", "session"})
    return pd.DataFrame()


def _marks(sources: list[Source], columns: Columns | None) -> _Marks:
    """A source is known by its path, its session and its content. Only files that agree in their size are read."""
    tables = {path for path in {source.path for source in sources} if is_lone_table(path, columns)}
    contents = {source: _content(source.path, is_table=source.path in tables) for source in sources}
    sizes = {source: sum(path.stat().st_size for path in files[:1]) for source, files in contents.items()}
    alike = Counter((size, source.person) for source, size in sizes.items() if size)
    marks: _Marks = {source: {(source.path.resolve(), source.person)} for source in sources}
    for source, own in marks.items():
        if source.visit:
            own.add(source.visit.identity)
        is_asked = alike[sizes[source], source.person] > 1 and (not source.visit or source.path.suffix == ".xdf")
        if is_asked and (source.path not in tables or len(_telling_rows(source, columns))):
            with contextlib.suppress(OSError):
                own.add((*map(file_hash, contents[source]), source.person))
    return marks


def _lies_within(rows: pd.DataFrame, whole: pd.DataFrame) -> bool:
    """Whether a table has all of these rows, as a table does that was joined from several."""
    if not len(rows) or not set(rows) <= set(whole):
        return False
    own, others = (set(each[list(rows)].fillna("").itertuples(index=False)) for each in (rows, whole))
    return own <= others


def _without_repeats(sources: list[Source], marks: _Marks, columns: Columns | None, notes: list[Note]) -> list[Source]:
    """One participant's files, without copies and without any table whose rows another of their tables has too."""
    kept: list[Source] = []
    for source in sources:  # The analysis itself reports a copy that has another name.
        if not any(source.path.name == other.path.name and marks[source] & marks[other] for other in kept):
            kept.append(source)
    tables = {source: _telling_rows(source, columns) for source in kept if source.person and len(kept) > 1}
    for source, rows in tables.items():
        others = (other for other in kept if other != source and other in tables)
        if whole := next((other for other in others if _lies_within(rows, tables[other])), None):
            kept.remove(source)
            text = f"{source.path.name} repeats rows of {whole.path.name}. They are counted once."
            notes.append(Note("left out", "info", source.path.name, text))
    return kept


def _same_people(entries: list[_Entry], marks: _Marks) -> list[list[_Entry]]:
    """The entries in groups, each of which is one person, as its members share a recording or a session."""
    people, first_with = DisjointSet(entries), dict[Hashable, _Entry]()
    for entry in entries:
        for mark in (mark for source in entry.sources for mark in marks[source]):
            people.merge(first_with.setdefault(mark, entry), entry)
    return [sorted(group, key=entries.index) for group in people.subsets()]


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


def _one_person(group: list[_Entry], marks: _Marks, notes: list[Note]) -> _Entry:
    """Join what several folders have of one person."""
    runs = {entry: [source for source in entry.sources if source.visit] for entry in group}
    group = sorted(group, key=lambda entry: (not runs[entry], -len(entry.sources), entry.label, str(entry.folder)))
    first, sources = group[0], []
    for session in sorted({run.session for own in runs.values() for run in own}):
        copies = ([run for run in runs[entry] if run.session == session] for entry in group)
        sources += _fullest(list(filter(None, copies)), group)
    seen = {mark for own in runs.values() for run in own for mark in marks[run]}
    for entry in (entry for entry in group if not runs[entry]):
        new = [source for source in entry.sources if not marks[source] & seen]
        if new and entry.label != first.label:
            shared = next(source for source in entry.sources if source not in new)
            raise InputError(
                f"{shared.path} is the same as a file of {first.name}, but the other files of {entry.label} are not. "
                "Either those are one person, or a file was copied to the wrong name. Remove the copy, or give all "
                "of that person's files one name."
            )
        sources += new
        seen.update(*(marks[source] for source in entry.sources))
    if others := [entry.label for entry in group if entry.label != first.label]:
        text = f"{listed(others)} is left out, as its files are the same as those of {first.label}."
        notes.append(Note("left out", "warning", others[0], text))
    return replace(first, sources=sources)


def _without_withdrawn(people: list[_Entry], folders: list[Path], notes: list[Note]) -> list[_Entry]:
    """Whoever withdrew in one copy of a study has withdrawn, though another copy still has their data."""
    studies = [folder for folder in folders if (folder / STUDY_FILE).exists()]
    withdrawn = [(study, person) for study in studies for person in enrolled(study) if person.withdrawn]
    gone, kept = {session: study for study, person in withdrawn for session in person.sessions}, []
    for person in people:
        found = [(gone[one.visit.identity], one) for one in person.sources if one.visit and one.visit.identity in gone]
        if found:
            study, copy = found[0][0].resolve().name, home_folder(found[0][1].path.resolve()).name
            text = f"{person.label} withdrew in {study}, and is left out. Erase their data in {copy} too."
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
    given = [(folder, person) for folder, own in parts.items() for person in own]
    marks = _marks([source for _, person in given for source in person.sources], columns)
    entries = [_Entry(folder, one.label, _without_repeats(one.sources, marks, columns, notes)) for folder, one in given]
    groups = _same_people(entries, marks)
    people = [_one_person(group, marks, notes) if len(group) > 1 else group[0] for group in groups]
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
    for person in people:
        person.label = f"{prefixes[person.folder]}/{person.label}" if person.label in shared else person.label
        if all(source.visit for source in person.sources):  # The logs tell in which order the sessions were run.
            person.sources.sort(key=lambda source: source.visit.turn if source.visit else 0)
    return [Participant(person.label, person.sources) for person in people], notes
