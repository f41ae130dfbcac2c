"""Mistakes between sections: counts that factors cannot share, names that clash, and phases that do not fit."""

from collections.abc import Iterator
from typing import Any

from ...core.document import Key
from ...core.errors import suggestion
from ..planning.contrasts import conditions_under
from ..planning.protocol import combinations
from ..settings.phases import Phase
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


def _factor_findings(at: Key, phase: Phase, factors: dict[str, Factor]) -> Iterator[Finding]:
    named: list[tuple[Key, str]] = [(("levels", name), name) for name in phase.levels]
    named += [(("matching", index), name) for index, name in enumerate(phase.matching)]
    if phase.choose:
        named.append((("choose",), phase.choose))
    for key, name in named:
        if name not in factors:
            advice = suggestion(name, factors) if factors else "Remove this."
            yield (*at, *key), f'"{name}" is no factor. {advice}'
        elif key[0] != "matching" and factors[name].tier in ("participants", "sessions"):
            yield (*at, *key), f'"{name}" varies {factors[name].varies}, so a phase cannot change it. Remove this.'
        elif key[0] == "levels" and phase.levels[name] not in factors[name].levels:
            level = phase.levels[name]
            yield (*at, *key), f'"{level}" is no level. {suggestion(level, factors[name].levels)}'
        elif key[0] == "matching" and factors[name].tier == "trials" and name not in (*phase.levels, phase.choose):
            yield (*at, *key), f'"{name}" varies between trials, and a decoder serves a whole block. Remove this.'


def phase_findings(phases: list[Phase], factors: dict[str, Factor], sessions: int) -> Iterator[Finding]:
    """What is wrong with the list of phases."""
    for session in range(1, sessions + 1):
        if not any(phase.is_in(session) for phase in phases):
            yield ("phases",), f"Session {session} has no phase. Give it one, or lower sessions.count."
    for index, phase in enumerate(phases):
        at: Key = ("phases", index)
        yield from _factor_findings(at, phase, factors)
        if max(phase.sessions, default=0) > sessions:
            yield (*at, "sessions"), f"There is no session {max(phase.sessions)}: this protocol has {sessions}."
