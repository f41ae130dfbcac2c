"""Printing. Results go to standard output; progress and warnings to standard error."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any


def print_json(facts: dict[str, Any]) -> None:
    """One JSON object."""
    print(json.dumps(facts, indent=1, ensure_ascii=False, allow_nan=False))


def warn(messages: Iterable[str]) -> None:
    """A line for each."""
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    """Columns that are never cut or wrapped. The first `labels` hold words, and the rest numbers."""
    from rich.cells import cell_len

    lines = [list(headings), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        print(
            "  ".join(
                c + gap if at < labels else gap + c for at, (c, gap) in enumerate(zip(line, gaps, strict=True))
            ).rstrip()
        )


@contextlib.contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A function of a task's name, the steps done and the total. It draws bars on a terminal, and lines elsewhere."""
    if not sys.stderr.isatty():
        tenths: dict[str, int] = {}

        def line(task: str, done: int, total: int) -> None:
            if tenths.get(task) != (tenth := 10 * done // max(total, 1)):
                tenths[task] = tenth
                print(f"{task}: {done} of {total}", file=sys.stderr, flush=True)

        yield line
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
