"""Mistakes in how phases bear on the rest of a protocol."""

from collections.abc import Iterator

from ...core.document import Key
from ...core.errors import suggestion
from ..settings.phases import Phase
from ..settings.study import Factor
from .consistency import Finding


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
