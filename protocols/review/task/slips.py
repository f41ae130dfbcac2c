"""What a list of trials may hold by a slip in the spreadsheet. `check` warns of it."""

import unicodedata
from collections.abc import Iterable, Iterator

from ....core.headers import column_name
from ...planning.protocol import Protocol
from ...settings.task.lists import WrittenList
from ...settings.task.task import Task
from ...tasks.trials import TrialList
from ...tasks.values import likeness, value_key


def _plain(text: str) -> str:
    """Signs such as those of CS+ and CS- stay."""
    return unicodedata.normalize("NFKC", text).casefold().strip(" .,;:")


def events_spelled_twice(events: Iterable[str]) -> Iterator[str]:
    """A sentence for each pair. Single letters are left to the lab: "a" and "A" may well be two stimuli."""
    first: dict[str, str] = {}
    for event in dict.fromkeys(events):
        other = first.setdefault(_plain(event), event)
        are_letters = len(event) == 1 and other == event.swapcase()
        if _plain(event) and other != event and not are_letters:
            yield f'"{other}" and "{event}" are two events, and are analysed apart. If they are one, spell them alike.'


def _values_spelled_twice(task: Task, listed: TrialList) -> Iterator[str]:
    """In the columns by which rows are chosen, looked up or ordered. Single letters are left to the lab here too."""
    order = task.order
    sources = [source for written in task.columns.values() if isinstance(written, dict) for source in written]
    openings = [name for stretch in order.opening for name in stretch.where]
    named = {*map(column_name, (*task.where, *sources, *openings, *order.most_in_a_row, *order.least_gap))}
    rows = [trial.row.columns for trial in listed.trials]
    for column in (name for name in rows[0] if column_name(name) in named):
        written = task.rows.rows if task.rows and column in task.rows.rows[0] else rows
        first: dict[str | float, str] = {}
        for cell in dict.fromkeys(row[column] for row in written):
            other = first.setdefault(likeness(cell), cell)
            if len(cell) > 1 and value_key(other) != value_key(cell):
                both = f'"{other}" and "{cell}"'
                yield f"task.list: {both} are two values of {column}. If they are one, spell them alike."
                break


def _line_breaks(listed: WrittenList) -> Iterator[str]:
    """In a list of one column, nothing else tells a cell of several lines from rows between two stray quotes."""
    if listed.file and len(listed.rows[0]) == 1 and not listed.file.lower().endswith(".xlsx"):
        for line, row in zip(listed.lines, listed.rows, strict=True):
            if breaks := "".join(row.values()).count("\n"):
                yield f"{listed.file}:{line - breaks}: quotes join the lines down to line {line} into one trial."
                return


def list_slips(protocol: Protocol) -> Iterator[str]:
    """A sentence for each, perhaps several times."""
    lists = [listed for of_phase in protocol.trial_lists for listed in of_phase.values()]
    yield from events_spelled_twice(name for screen in protocol.screens for name in screen.events)
    tasks = [settings.task for settings in protocol.all_settings if settings.task]
    for task, listed in zip(tasks, lists, strict=True):
        yield from _values_spelled_twice(task, listed)
    for written in {id(task.rows): task.rows for task in tasks if task.rows}.values():
        yield from written.remarks
        yield from _line_breaks(written)
