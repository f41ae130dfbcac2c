"""The texts that a participant reads outside a trial's screens, filled in. No placeholder is ever shown as it is."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from ...core.document import Key
from ...core.headers import column_name
from ...core.section import Section
from ..settings.procedure import Question
from .filling import TaskError, fill, placeholders, texts, without_placeholders

S = TypeVar("S", bound=Section)


class TrialQuestion(Question):
    """A question after each trial, whose text still has the placeholders for that trial's columns."""


def asked_after(question: Question, columns: Mapping[str, str]) -> Question:
    """A question as it is shown after a trial with these columns."""
    if not isinstance(question, TrialQuestion):
        return question
    return Question.model_construct(None, **dict(question) | {"text": fill(question.text, columns, ())})


def partly_filled(text: str, values: Mapping[str, str], later: Iterable[str], key: Key) -> str:
    """The placeholders for `later` stay, and so do double braces."""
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
    if half := re.search(r"\{\w+|\b\w+\}", without_placeholders(text)):
        raise TaskError(key, f'"{half[0]}" lacks a brace, and would be shown so. To show a brace, write it twice.')
