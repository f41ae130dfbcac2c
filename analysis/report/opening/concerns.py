"""What needs attention: the notes that are more than routine, each told once."""

from collections.abc import Iterable

from ....core.notes import Note
from ....core.wording import counted
from ....records.study.overview import LEVELS, Concern, Level
from ...findings.results import Results

MOST_NAMED = 8


def _bare(note: Note) -> str:
    """Without the participant and the subject that stand in front of it."""
    return note.text.removeprefix(f"{note.participant}: ").removeprefix(f"{note.subject}: ")


def _concern(level: Level, alike: list[Note]) -> Concern:
    """Notes that say the same of several participants or files become one."""
    labels = list(dict.fromkeys(note.participant for note in alike if note.participant))
    if len(alike) == 1:
        return Concern(level, alike[0].text, labels)
    who = ", ".join(labels) if len(labels) <= MOST_NAMED else counted(len(labels), "participant")
    subjects = list(dict.fromkeys(note.subject for note in alike if note.subject))
    if len(subjects) == 1:
        who = f"{who}: {subjects[0]}".removeprefix(": ")
    elif len(alike) > len(labels):
        who = f"{who} ({len(alike)} times)".strip()
    return Concern(level, f"{who}: {_bare(alike[0])}", labels)


def concerns_of(results: Results, worries: Iterable[Note]) -> list[Concern]:
    """The gravest first. `worries` are what the rows of the participants add to the notes."""
    found = [Concern("error", f"Left out: {note}", [note.participant]) for note in results.failures]
    alike: dict[tuple[Level, str], list[Note]] = {}
    for note in [*worries, *results.notes]:
        if note.severity != "info":
            alike.setdefault((note.severity, _bare(note)), []).append(note)
    found += [_concern(level, notes) for (level, _), notes in alike.items()]
    return sorted(found, key=lambda concern: LEVELS.index(concern.level))
