"""Printing. Results go to standard output; progress and warnings to standard error."""

import contextlib
import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ..core.notes import Note

QUIET_S = 30.0
"""Off a terminal, the least time between two lines on the same task."""


def print_json(facts: dict[str, Any]) -> None:
    """Print one JSON object."""
    print(json.dumps(facts, indent=1, ensure_ascii=False, allow_nan=False))


def warn(messages: Iterable[str | Note]) -> None:
    """Print each message on a line. A routine note is not called a warning, so that real warnings stand out."""
    for message in messages:
        is_routine = isinstance(message, Note) and message.severity == "info"
        print(f"{'Note' if is_routine else 'Warning'}: {message}", file=sys.stderr)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    """Columns that are never cut or wrapped. The first `labels` hold words, and the rest numbers."""
    from rich.cells import cell_len

    lines = [list(headings)]
    for row in rows:
        lines.append([str(cell) for cell in row])
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = []
        for column, cell in enumerate(line):
            gap = " " * (widths[column] - cell_len(cell))
            cells.append(cell + gap if column < labels else gap + cell)
        print("  ".join(cells).rstrip())


def _progress_lines() -> Callable[[str, int, int], None]:
    """Make a function that prints a line when a task begins and ends, and at each quarter of a long task."""
    printed: dict[str, tuple[int, float]] = {}

    def line(task: str, done: int, total: int) -> None:
        quarter, now = 4 * done // max(total, 1), time.monotonic()
        last_quarter, last_time = printed.get(task, (-1, -math.inf))
        if quarter > last_quarter and (done >= total or now - last_time >= QUIET_S):
            printed[task] = quarter, now
            print(f"{task}: {done} of {total}", file=sys.stderr, flush=True)

    return line


@contextlib.contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A function of a task's name, the steps done and the total. It draws bars on a terminal, and lines elsewhere."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    tasks: dict[str, Any] = {}
    # No refresh by a thread: it would compete with a session's drawing loop.
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False) as bars:

        def bar(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(task)
            bars.update(tasks[task], completed=done, total=total, refresh=True)

        yield bar
