"""Recordings and tables, and whose they are by their names or their own columns."""

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...core.packed import plain_path, unpacked_size
from ...core.tables import is_number, read_table
from ...core.wording import first_few
from ...protocols.settings.events import Columns
from ...records.study.folder import participant_label
from ...records.study.history import Visit
from .events.rows import is_log, read_rows, whose_rows
from .events.tables import TABLE_ENDINGS, is_lone_table
from .formats import is_recognised, reader_of
from .formats.intervals import doubtful_lists
from .formats.table_kind import lists_conditions
from .headings import usual_columns

LARGEST_STRAY_BYTES = 2**20
FEWEST_SAMPLES = 100
MOST_NAMED = 4
_BIDS_NAME = re.compile(r"sub-[^_.]+")
# P300 and P600 are components.
_USUAL_NAME = re.compile(r"(?i)(?<![a-z\d])(?:sub|subj|subject|participant|pp|vp)[-_ ]?\d+|^p(?![1-9]00(?!\d))\d+")
_PERSON_OR_SESSION = re.compile(r"(?i)^s\d+")
_PART_OF_A_VISIT = re.compile(r"(?i)[-_ ]?(?:run|block|ses|session|day|part|visit)[-_ ]?\d+")


@dataclass(frozen=True)
class Source:
    """One recording."""

    path: Path
    session: str = ""
    condition: str = ""
    """The condition of events that name none. It is the file's task, in a BIDS folder that has several tasks."""
    person: str | None = None
    """Whose rows count, in a table that has several participants."""
    visit: Visit | None = None
    """Its session, if it belongs to a study or to a study's export."""


@dataclass(frozen=True)
class Participant:
    """One person's recordings, in the order in which they were made."""

    label: str
    sources: list[Source]


def entity(path: Path, key: str) -> str:
    """The label of a part of a BIDS name, such as "1" for "ses" in sub-01_ses-1_eeg.edf."""
    match = re.search(rf"_{key}-([^_]+)", path.name)
    return match[1] if match else ""


def named_sources(files: Sequence[Path]) -> list[Source]:
    """Each file with the session that its name gives, and with its task if the names give several tasks."""
    several_tasks = len({entity(path, "task") for path in files}) > 1
    return [Source(path, entity(path, "ses"), entity(path, "task") if several_tasks else "") for path in files]


def _label(name: str) -> str:
    """Make a participant's label from their name. The label must be usable as a file name in the cache."""
    return "sub-" + re.sub(r"[^\w.-]+", "-", name.removeprefix("sub-").removesuffix(".0"))


def _label_in_path(path: Path) -> str:
    names = [path.name, *(folder.name for folder in path.absolute().parents[:3])]
    return next((found[0] for name in names if (found := _BIDS_NAME.match(name) or _USUAL_NAME.search(name))), "")


def _label_in_header(path: Path) -> str:
    return reader.person(path) if (reader := reader_of(path)) else ""


def _labels_in_names(files: Sequence[Path]) -> dict[Path, str]:
    """Whom the names of the files or of their folders tell of; or else whom the files' headers name.

    BIDS's sub-NAME always counts. The other signs, like subject1 and P01, count if they tell of several people.
    """
    named = {path: found[0] for path in files if (found := _BIDS_NAME.match(path.name))}
    for sign in (_label_in_path, _label_in_header) if len(files) > 1 else ():
        others = {path: _label(name) for path in files if path not in named and (name := sign(path))}
        spelling = {label.casefold(): label for label in sorted(others.values())}
        if len(spelling) > 1:
            return named | {path: spelling[label.casefold()] for path, label in others.items()}
    return named


def _people_in(path: Path, columns: Columns | None) -> pd.Series:
    """Whose each row of a table is. There are no rows if the table names nobody, or cannot be read."""
    with contextlib.suppress(InputError):  # It is refused with its cause when it is read.
        return whose_rows(read_rows(path, columns)[0], columns, path).dropna()
    return pd.Series()


def _is_plain(path: Path) -> bool:
    return plain_path(path).suffix.lower() in TABLE_ENDINGS and not is_recognised(path)


def has_no_samples(path: Path) -> bool:
    """Whether a text file is too short to be a recording, or is a list of people."""
    with contextlib.suppress(InputError, OSError):  # Its reader will say what is wrong.
        if _is_plain(path) and 0 < unpacked_size(path) < LARGEST_STRAY_BYTES:
            table = read_table(path, [])
            lists_people = any(table[name].nunique() > 1 for name in usual_columns("participant", table))
            has_numbers = any(any(map(is_number, table[name].dropna())) for name in table)
            return len(table) < FEWEST_SAMPLES or lists_people or (not has_numbers and len(table.columns) > 1)
    return False


def without_strays(
    files: Sequence[Path], tables: Sequence[Path], columns: Columns | None
) -> tuple[list[Path], list[Note]]:
    """The `files` of a folder without its lists of people and its summaries. The `tables` among them list trials."""
    has_logs, strays = any(map(is_log, tables)), {}
    for path in filter(_is_plain, files):
        is_list = bool(tables) and lists_conditions(path, is_table=path in tables, is_beside_logs=has_logs)
        if is_list or (path not in tables and has_no_samples(path)):
            strays[path] = "it holds neither trials nor samples"
    for path in tables if len(tables) > 1 else []:
        if len(whose := _people_in(path, columns)) > 1 and whose.is_unique:
            strays[path] = "it has one row for each participant, and so lists no trials"
    strays |= doubtful_lists([path for path in files if path not in strays])
    if len(strays) == len(files):
        return list(files), []
    notes = [
        Note("left out", "warning", path.name, f"{path.name} is left out, as {why}.") for path, why in strays.items()
    ]
    return [path for path in files if path not in strays], notes


def _refuse_unclear(recordings: list[Path], labels: list[str]) -> None:
    """Recordings whose names tell of nobody are one participant's, unless there is a sign of several people."""
    advice = "Begin each file's name with its participant, like sub-01_, or put each participant's files in a folder."
    if len(labels) > 1:
        raise InputError(
            f"{recordings[0].name} names no participant, and the files beside it belong to "
            f"{first_few(labels, MOST_NAMED)}. {advice}"
        )
    beginnings = sorted({found[0].casefold() for path in recordings if (found := _PERSON_OR_SESSION.match(path.name))})
    if len(beginnings) > 1:
        raise InputError(
            f"The files' names begin with {first_few(beginnings, MOST_NAMED)}. Those may be {len(beginnings)} "
            f"participants, or sessions of one participant. {advice}"
        )


def _refuse_crossed_names(names: list[str]) -> None:
    """Tables like s01_pre, s01_post, s02_pre and s02_post name nobody for sure, and yet are hardly four people."""
    halves = {(found[1], found[2]) for name in names if (found := re.fullmatch(r"(.+?)[-_ ](.+)", name))}
    firsts, seconds = (Counter(half[side] for half in halves) for side in (0, 1))
    crossed = sorted(f"{first}_{second}" for first, second in halves if firsts[first] > 1 and seconds[second] > 1)
    if 2 * len(crossed) > len(set(names)):
        raise InputError(
            f"The tables {first_few(crossed, MOST_NAMED)} name no participant. Each may be another participant, or a "
            "part of their names may tell who it is. Begin each file's name with its participant, like sub-01_, or "
            "name a column under behaviour.columns."
        )


def _refuse_two_labels(sources: dict[str, list[Source]], in_name: dict[Path, str]) -> None:
    """Labels like 1 and 01, or ann and Ann, may be one person, unless one table has both. One label may be two."""
    first: dict[str, str] = {}
    for label, own in sources.items():
        if len(names := sorted({in_name[one.path] for one in own if one.path in in_name})) > 1:
            raise InputError(
                f"The files of {first_few(names, MOST_NAMED)} all name {label} in their column of participants. Mend "
                "that column, or begin each file's name with its participant, like sub-01_."
            )
        other = first.setdefault(re.sub(r"(?<!\d)0+(?=\d)", "", label.casefold()), label)
        if {source.path for source in own}.isdisjoint(source.path for source in sources[other]):
            raise InputError(
                f"{sources[other][0].path.name} is of {other}, and {own[0].path.name} is of {label}. If that is one "
                "participant, spell the two alike. If those are two participants, give one of them another name."
            )


def loose_participants(files: Sequence[Path], columns: Columns | None) -> tuple[list[Participant], list[Note]]:
    """Assign files to people: by a table's column of participants, and else by the files' names.

    Recordings that name nobody are one participant's. Among tables alone, each that names nobody is a participant.
    """
    in_name = _labels_in_names(files)
    tables = {path: list(_people_in(path, columns).unique()) for path in files if is_lone_table(path, columns)}
    sources: dict[str, list[Source]] = {}
    unnamed, people = [], {person for named in tables.values() for person in named}
    for source in named_sources(files):
        named, label = tables.get(source.path, []), in_name.get(source.path)
        goes_by_name = _BIDS_NAME.match(source.path.name) or (len(tables) < len(files) and (label or len(people) < 2))
        if len(named) > 1 or (named and not goes_by_name):
            for person in named:
                sources.setdefault(_label(person), []).append(replace(source, person=person))
        elif label:
            sources.setdefault(label, []).append(source)
        else:
            unnamed.append(source)
    notes = []
    if unnamed and len(tables) < len(files):
        _refuse_unclear([source.path for source in unnamed], list(sources))
        own = [*next(iter(sources.values()), []), *unnamed]
        sources = {next(iter(sources), participant_label(1)): sorted(own, key=lambda one: files.index(one.path))}
    elif unnamed:
        names = [_PART_OF_A_VISIT.sub("", plain_path(source.path).stem).strip("-_ ") for source in unnamed]
        _refuse_crossed_names(names)
        for source, name in zip(unnamed, names, strict=True):
            sources.setdefault(_label(name) if name and len(files) > 1 else participant_label(1), []).append(source)
        if len(sources) > 1:
            text = (
                f"A table that names no participant, such as {unnamed[0].path.name}, is taken for a participant of "
                "that name. To say otherwise, begin the names with sub-NAME_, or name a column under behaviour.columns."
            )
            notes.append(Note("design", "warning", "", text))
    _refuse_two_labels(sources, {path: name for path, name in in_name.items() if len(tables.get(path, [])) == 1})
    return [Participant(label, own) for label, own in sources.items()], notes
