"""Helpers for wording: lists, counts and ranges, and the paragraphs of a methods section."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


class Variation(NamedTuple):
    """A row of a table in Methods: something that varied, where it had a value, and that value."""

    what: str
    where: str
    value: str


@dataclass(frozen=True)
class Paragraph:
    """One topic of Methods. A paragraph without a heading continues the paragraph before it."""

    heading: str
    sentences: Sequence[str]
    to_add: Sequence[str] = ()
    """What a paper must report here, but no file tells."""
    varying: Sequence[Variation] = ()
    """The table of what differed between conditions, phases or sessions."""

    @property
    def text(self) -> str:
        """The sentences that are not empty, each with a capital."""
        sentences = [*self.sentences, "The table gives what varied." if self.varying else ""]
        return " ".join(sentence[0].upper() + sentence[1:] for sentence in sentences if sentence)

    @property
    def reminder(self) -> str:
        """What is to be added, in brackets."""
        return f"[To add: {'; '.join(self.to_add)}.]" if self.to_add else ""

    def __str__(self) -> str:
        heading = f"{self.heading}." if self.heading else ""
        rows = (f"{row.what}, for {row.where}: {row.value}" for row in self.varying)
        return "\n".join([" ".join(filter(None, [heading, self.text, self.reminder])), *rows])


def listed(values: Iterable[object]) -> str:
    """The different values, as "a, b and c"."""
    *most, last = dict.fromkeys(map(str, values))
    return f"{', '.join(most)} and {last}" if most else last


def either(values: Iterable[object]) -> str:
    """The different values, as "a, b or c"."""
    *most, last = dict.fromkeys(map(str, values))
    return f"{', '.join(most)} or {last}" if most else last


def first_few(names: Sequence[str], most: int) -> str:
    """The first names of a list, such as "a, b and 3 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 trial" or "2,304 trials"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(count: int, noun: str) -> str:
    """Such as "one session", "three sessions" or "12 sessions"."""
    amount = _WORDS[count] if count < len(_WORDS) else f"{count:,}"
    return f"{amount} {noun}" if count == 1 else f"{amount} {noun}s"


def were(count: int) -> str:
    """The verb for so many."""
    return "was" if count == 1 else "were"


def span(values: Iterable[float], form: str = ",.0f") -> str:
    """Such as "12", or "10 to 12"."""
    ordered = sorted(values)
    low, high = format(ordered[0], form), format(ordered[-1], form)
    return low if low == high else f"{low} to {high}"


def milliseconds(low: float, high: float) -> str:
    """Such as "66.7 ms", or "900 to 1300 ms"."""
    return f"{span([round(low, 1), round(high, 1)], 'g')} ms"


def window(ends_s: tuple[float, float]) -> str:
    """Such as "−200 to 800 ms"."""
    return f"{1000 * ends_s[0]:g} to {1000 * ends_s[1]:g} ms".replace("-", "−")


def sentence(text: str) -> str:
    """A user's text, ending as a sentence does."""
    text = " ".join(text.split())
    return text if not text or text[-1] in ".?!" else f"{text}."


def one_of(names: Iterable[str], plural: str) -> str:
    """The different names as "a, b or c". If they are over five, or long, they are counted: "one of 12 texts"."""
    different = list(dict.fromkeys(names))
    if len(different) <= 5 and max(map(len, different)) <= 60:
        return either(different)
    if len(different) > 1:
        return f"one of {len(different)} {plural}"
    return f'{different[0][:60]}…"' if different[0].startswith('"') else different[0]


def hertz(rate_hz: float) -> str:
    """A sampling rate without its unit: 51.2, but 250 for a clock that drifts to 250.03."""
    return f"{rate_hz:.0f}" if abs(rate_hz - round(rate_hz)) < 0.0009 * rate_hz else f"{rate_hz:.4g}"
