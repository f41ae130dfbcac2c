"""Mistakes that lie between sections: counts that the factors cannot share, and names that clash."""

from collections.abc import Iterator
from typing import Any

from ...core.document import Key
from ...core.errors import suggestion
from ..planning.contrasts import conditions_under
from ..planning.protocol import combinations
from ..settings.procedure import Question
from ..settings.study import Factor

Finding = tuple[Key, str]


def _not_a_multiple(key: Key, count: int | None, factors: dict[str, Factor], tier: str) -> Iterator[Finding]:
    needed = combinations(factors, tier)
    if count and count % needed:
        below = count - count % needed
        offers = f"{below} or {below + needed}" if below else f"{needed}"
        yield (
            key,
            f"{count} cannot be shared evenly by the {needed} conditions that vary between {tier}. Write {offers}.",
        )


def _question_findings(questions: list[Question]) -> Iterator[Finding]:
    names = [question.name for question in questions]
    first = {name: index for index, name in reversed(list(enumerate(names)))}
    for index, name in enumerate(names):
        if first[name] < index:
            yield ("questions", index, "name"), f'Two questions are called "{name}". Rename one.'


def condition_findings(sections: dict[str, Any], factors: dict[str, Factor]) -> Iterator[Finding]:
    """What is wrong with one condition. `sections` holds those of its sections that are sound by themselves."""
    if parts := sections.get("parts"):
        yield from _not_a_multiple(("parts", "count"), parts.count, factors, "parts")
        yield from _not_a_multiple(("parts", "blocks"), parts.blocks, factors, "blocks")
        yield from _not_a_multiple(("parts", "trials"), parts.trials, factors, "trials")
    yield from _question_findings(sections.get("questions", []))


def contrast_findings(at: Key, pair: list[str], factors: dict[str, Factor], conditions: list[str]) -> Iterator[Finding]:
    """What is wrong with a pair of conditions or levels."""
    one, other = pair
    shared = conditions_under(one, conditions_under(other, conditions))
    if one == other:
        yield at, f'This compares "{one}" with itself. Name two different conditions.'
    elif shared:
        yield at, f'Both sides hold "{shared[0]}". Name two conditions, or two levels of one factor.'
    levels = [level for factor in factors.values() for level in factor.levels]
    known = list(dict.fromkeys(conditions + levels))
    for side, name in enumerate(pair):
        if name not in known:
            yield (*at, side), f'"{name}" is no condition or level. {suggestion(name, known)}'
        elif levels.count(name) > 1:
            yield (*at, side), f'Two factors have a level "{name}". Rename one.'


def study_findings(sections: dict[str, Any], factors: dict[str, Factor]) -> Iterator[Finding]:
    """What is wrong with the study as a whole."""
    if "sessions" in sections:
        yield from _not_a_multiple(("sessions", "count"), sections["sessions"].count, factors, "sessions")
