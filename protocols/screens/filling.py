"""Placeholders: {name} in a setting or a text stands for a column. They are looked up, and never run as code.

No placeholder is ever shown as it is. A `Budget` bounds what a task may expand to, so that it is checked in seconds.
"""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from ...core.document import Key
from ...core.errors import suggestion
from ...core.headers import column_name
from ...core.section import Section
from ..settings.procedure import Question
from .values import Cells

MOST_CHARACTERS = 200_000
"""The most characters that the columns may add to one text."""
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]+)\}")
MOST = {
    "rows": 100_000,
    "cells": 5_000_000,
    "look-ups": 2_000_000,
    "screens": 300_000,
    "different screens": 50_000,
    "steps of placing things": 3_000_000,
    "characters": 100_000_000,
}
S = TypeVar("S", bound=Section)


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


class Budget:
    """Counts what has been made. There is no limit for a protocol that the first release froze in a study."""

    def __init__(self, *, first_release: bool) -> None:
        self.first_release = first_release
        self.is_spent = False
        self._made: Counter[str] = Counter()

    def spend(self, amount: int, of: str, key: Key) -> None:
        """Count so many of one of `MOST`, before they are made where that is possible."""
        self._made[of] += amount
        if self._made[of] > MOST[of] and not self.first_release:
            self.is_spent = True
            raise TaskError(
                key,
                f"Over all its conditions and phases, this task makes more than {MOST[of]:,} {of}, the limit. "
                "Use a shorter list, or fewer columns, screens or levels.",
            )

    def spend_on_filling(self, text: str, columns: Collection[str], times: int, key: Key) -> None:
        """Count the look-ups that fill a text. A name in another spelling is searched for among all `columns`."""
        each = sum(1 if name in columns else 1 + len(columns) // 10 for name in placeholders(text))
        self.spend(times * (1 + each), "look-ups", key)


class TrialQuestion(Question):
    """A question after each trial, whose text still has the placeholders for that trial's columns."""


def asked_after(question: Question, columns: Mapping[str, str]) -> Question:
    """A question as it is shown after a trial with these columns."""
    if not isinstance(question, TrialQuestion):
        return question
    return Question.model_construct(None, **dict(question) | {"text": fill(question.text, columns, ())})


def partly_filled(text: str, values: Mapping[str, str], later: Iterable[str], key: Key) -> str:
    """Fill in a text, but keep its double braces and the placeholders for the names in `later`."""
    kept = {name: value.replace("{", "{{").replace("}", "}}") for name, value in values.items()}
    kept |= {name: f"{{{name}}}" for name in later}
    return fill(re.sub(r"(\{\{|\}\})|\{[^{}]+\}", lambda m: m[0] * 2 if m[1] else m[0], text), kept, key)


def _for_block(text: str, constants: Mapping[str, str], varying: Iterable[str], key: Key) -> str:
    if not placeholders(text):
        return fill(text, {}, key)
    changing = {*map(column_name, varying)} - {*map(column_name, constants)}
    for name in placeholders(text):
        if column_name(name) in changing:
            raise TaskError(key, f'"{name}" has no single value where this text is shown, so it cannot be filled in.')
    return fill(text, constants, key)


def with_texts(section: S, names: Iterable[str], constants: Mapping[str, str], varying: Iterable[str], key: Key) -> S:
    """A section with some of its texts filled in. `varying` are the columns and factors that are not `constants`."""
    filled = {name: _for_block(getattr(section, name), constants, varying, (*key, name)) for name in names}
    return section.model_copy(update={name: text for name, text in filled.items() if text != getattr(section, name)})


def filled_question(
    question: Question, constants: Mapping[str, str], levels: Mapping[str, str], columns: list[str], key: Key
) -> Question:
    """After a trial, its text may name that trial's `levels` and `columns`. Its options are the same in all trials."""
    varying = [*levels, *columns]
    options = [_for_block(text, constants, varying, (*key, "options", at)) for at, text in enumerate(question.options)]
    if len(set(options)) < len(options):
        raise TaskError((*key, "options"), "Two of these are the same once they are filled in. Make them differ.")
    question = question.model_copy(update={"options": options} if options else {})
    if question.after != "trial":
        return with_texts(question, ["text"], constants, varying, key)
    values, later = {**constants, **levels}, [name for name in columns if name not in constants]
    text = partly_filled(question.text, values, later, (*key, "text"))
    if placeholders(text):
        return TrialQuestion.model_construct(None, **dict(question) | {"text": text})
    return with_texts(question, ["text"], values, [], key)


def shown_texts(sections: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
    """Yield the instructions, the break's text and the questions of a condition, as they are written."""
    if "instructions" in sections:
        yield from texts(dict(sections["instructions"]), ("instructions",))
    if "breaks" in sections:
        yield ("breaks", "text"), sections["breaks"].text
    for index, question in enumerate(sections.get("questions", [])):
        yield from texts({"text": question.text, "options": question.options}, ("questions", index))


def check_braces(text: str, key: Key) -> None:
    """Refuse what is left of a placeholder that lacks one of its braces."""
    if half := re.search(r"\{\w+|\b\w+\}", _PLACEHOLDER.sub(" ", text)):
        raise TaskError(key, f'"{half[0]}" lacks a brace, and would be shown so. To show a brace, write it twice.')
