"""What a list of trials may hold by a slip in the spreadsheet. `check` warns of it."""

from collections import Counter
from collections.abc import Iterator

from ...core.headers import column_name
from ..planning.planned import Plan
from ..screens.shown import TrialList
from ..screens.values import likeness, value_key
from .lists import WrittenList
from .settings import Task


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


def list_slips(plans: list[Plan]) -> Iterator[str]:
    """Yield a sentence for each likely slip, perhaps several times."""
    protocol = plans[0].protocol
    for plan in plans:
        yield from _uneven_passes(plan)
    tasks = [settings.task for settings in protocol.all_settings]
    for task, listed in zip(tasks, protocol.all_lists, strict=True):
        yield from _values_spelled_twice(task, listed)
    for written in {id(task.rows): task.rows for task in tasks if task.rows}.values():
        yield from written.remarks
        yield from _line_breaks(written)


def _uneven_passes(plan: Plan) -> Iterator[str]:
    """Practice may well take only some rows."""
    protocol = plan.protocol
    counts = Counter(id(trial.settings) for trial in plan.trials)
    for phase, conditions, lists in zip(protocol.study.phases, protocol.by_phase, protocol.trial_lists, strict=True):
        for name, settings in conditions.items():
            if phase.kind == "practice" or id(settings) not in counts:
                continue
            trials, rows = counts[id(settings)], sum(trial.row.count for trial in lists[name].trials)
            if trials % rows:
                condition = protocol.condition(lists[name].levels)
                who = condition if protocol.study.compared else "a session"
                result = "some rows are never shown" if trials < rows else "some rows come more often than others"
                yield f"parts.trials: {who} has {trials} trials of a list of {rows}, so {result}."
