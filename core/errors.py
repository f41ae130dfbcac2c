"""Errors that a user can mend."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message says where, what, and how to mend it."""


@dataclass(frozen=True)
class Mistake:
    """One mistake in a file. `key` is the dotted path to the setting, or empty."""

    file: str
    line: int
    key: str
    message: str

    def __str__(self) -> str:
        if self.key:
            return f"{self.file}:{self.line}: {self.key}: {self.message}"
        return f"{self.file}:{self.line}: {self.message}"


class MistakesError(InputError):
    """A protocol or another settings file has mistakes: all of them, in the order of their lines."""

    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        distinct = list(dict.fromkeys(mistakes))
        files = list(dict.fromkeys(mistake.file for mistake in distinct))
        self.mistakes = sorted(distinct, key=lambda mistake: (files.index(mistake.file), mistake.line))
        super().__init__(self.mistakes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` may be a slip for."""
    folded = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(word.casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else all of them."""
    choices = list(choices)
    match = closest(word, choices)
    return f'Did you mean "{match}"?' if match else f"Choose from: {', '.join(choices)}."
