"""The participants of files that lie loose."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ....core.notes import Note
from ....protocols.planning.analysers import table_columns
from ....protocols.settings.analysis import Analysis
from ....records.study.folder import participant_label
from ..events.lone_tables import is_lone_table, people_in
from .sources import Dataset, Participant, Source, entity, pooling_notes


def _label(name: str) -> str:
    """A participant's, from what a table calls them. It also names a file of the cache."""
    return "sub-" + re.sub(r"[^\w.-]+", "-", name.removeprefix("sub-").removesuffix(".0"))


def _tables(files: Sequence[Path], title: str, recipe: Analysis | None) -> Dataset:
    """Tables without a recording. Each is of whom its column of participants or its name tells."""
    several_tasks = len({entity(path, "task") for path in files}) > 1
    sources: dict[str, list[Source]] = {}
    unnamed = []
    for path in files:
        source = Source(path, entity(path, "ses"), entity(path, "task") if several_tasks else "")
        people = people_in(path, table_columns(recipe) if recipe else None)
        in_name = re.match(r"sub-[^_.]+", path.name)
        if len(people) > 1 or (people and not in_name):
            for person in people:
                sources.setdefault(_label(person), []).append(replace(source, person=person))
        elif in_name or len(files) == 1:
            sources.setdefault(in_name[0] if in_name else participant_label(1), []).append(source)
        else:
            unnamed.append(path.name)
            sources.setdefault(_label(path.stem), []).append(source)
    notes = pooling_notes(list(files))
    if unnamed:
        text = (
            f"Each table that names no participant, such as {unnamed[0]}, counts as one of its own. "
            "To pool some, begin their names alike with sub-NAME_, or name a column under behaviour.columns."
        )
        notes.append(Note("design", "warning", "", text))
    return Dataset(title, [Participant(label, each) for label, each in sources.items()], notes=notes)


def are_tables(files: Sequence[Path], recipe: Analysis | None) -> bool:
    """Whether all are tables without a recording."""
    return all(is_lone_table(path, table_columns(recipe) if recipe else None) for path in files)


def loose_dataset(files: Sequence[Path], title: str, recipe: Analysis | None) -> Dataset:
    """Recordings are one participant's, and tables may be several people's."""
    if are_tables(files, recipe):
        return _tables(files, title, recipe)
    matches = (re.match(r"sub-[^_.]+", path.name) for path in files)
    people = sorted({match[0] for match in matches if match})
    notes = []
    if len(people) > 1:
        text = f"Files given one by one count as one participant's, though these name {', '.join(people)}."
        notes.append(Note("design", "warning", "", text))
    label = people[0] if len(people) == 1 else participant_label(1)
    sources = [Source(path, entity(path, "ses")) for path in files]
    return Dataset(title, [Participant(label, sources)] if files else [], notes=notes)
