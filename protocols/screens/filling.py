"""Placeholders: {name} in a setting stands for a column. They are looked up, and never run as code."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ...core.document import Key
from ...core.errors import suggestion
from ...core.headers import column_name
from .values import Cells

MOST_CHARACTERS = 200_000
"""That the columns may add to one text."""
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]+)\}")


class TaskError(ValueError):
    """A mistake in a task. `key` leads from the protocol's top level to its setting."""

    def __init__(self, key: Key, message: str) -> None:
        super().__init__(message)
        self.key = key


def find_column(name: str, columns: Iterable[str], key: Key) -> str:
    """The column that a setting means. Letter case, spaces and underscores do not count."""
    columns = list(columns)
    for column in columns:
        if column_name(column) == column_name(name):
            return column
    advice = suggestion(name, columns) if columns else 'The task has no "list".'
    raise TaskError(key, f'There is no column "{name}". {advice}')


def texts(written: Any, key: Key) -> Iterator[tuple[Key, str]]:
    """Each text in nested settings, with its key."""
    if isinstance(written, dict):
        for name, inner in written.items():
            yield from texts(inner, (*key, name))
    elif isinstance(written, list):
        for index, inner in enumerate(written):
            yield from texts(inner, (*key, index))
    elif isinstance(written, str):
        yield key, written


def placeholders(text: str) -> list[str]:
    """The names between braces."""
    return [name for name in _PLACEHOLDER.findall(text) if name]


def without_placeholders(text: str) -> str:
    """With a space for each placeholder and each double brace."""
    return _PLACEHOLDER.sub(" ", text)


def is_placeholder(written: Any) -> bool:
    """Whether a value is one placeholder and nothing else."""
    match = isinstance(written, str) and _PLACEHOLDER.fullmatch(written.strip())
    return bool(match and match[1])


def fill(text: str, values: Mapping[str, str], key: Key) -> str:
    """A text with its placeholders replaced, and double braces made single. A value's own braces stay as they are."""
    if "{" not in text and "}" not in text:
        return text
    added = 0

    def value(match: re.Match[str]) -> str:
        nonlocal added
        if match[1] is None:
            return match[0][0]
        cell = values[match[1]] if match[1] in values else values[find_column(match[1], values, key)]
        added += len(cell)
        if added > MOST_CHARACTERS:
            raise TaskError(key, f"Filled in, this has over {MOST_CHARACTERS:,} characters, the limit. Shorten it.")
        return cell

    return _PLACEHOLDER.sub(value, text)


def checked_where(where: dict[str, list[str]], rows: list[dict[str, str]], key: Key) -> None:
    """Refuse a column that no row has, and a value that none has in it."""
    columns = dict.fromkeys(itertools.chain.from_iterable(rows)) if where else {}
    for name, wanted in where.items():
        column = find_column(name, columns, (*key, name))
        present = list(dict.fromkeys(row[column] for row in rows if column in row))
        cells = Cells(present)
        for value in wanted:
            if not cells.meant(value):
                raise TaskError((*key, name), f'No row has "{value}" in {column}. {suggestion(value, present[:30])}')
