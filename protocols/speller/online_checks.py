"""Mistakes in the online phases of a speller: where their decoders come from, and what they can decode."""

import itertools
from collections.abc import Iterator
from typing import Any

from ...core.document import Key
from ...core.errors import InputError, suggestion
from ..review.consistency import Finding
from ..settings.analysis import Analysis
from ..settings.decoding import Decoding
from ..settings.phases import FROM_CALIBRATION, Phase
from ..settings.study import Factor


def _learning_findings(at: Key, phase: Phase, factors: dict[str, Factor]) -> Iterator[Finding]:
    owners = set()
    for level in phase.learning if isinstance(phase.learning, dict) else []:
        own = [name for name, factor in factors.items() if level in factor.levels]
        owners |= set(own)
        if not own:
            known = [each for factor in factors.values() for each in factor.levels]
            advice = suggestion(level, known) if known else 'Write "learning: from nothing".'
            yield (*at, "learning", level), f'"{level}" is no level. {advice}'
        elif len(owners) > 1:
            yield (*at, "learning", level), f"These are levels of {' and '.join(sorted(owners))}. Keep to one factor."
        elif factors[own[0]].tier == "trials" and own[0] not in (*phase.levels, phase.choose):
            text = f'"{own[0]}" varies between trials, and a decoder serves a whole block. Let it vary between blocks.'
            yield (*at, "learning", level), text


def _starts(phase: Phase, factors: dict[str, Factor]) -> set[str | None]:
    """What the decoders of a phase's blocks learn from. None stands for one that does not learn."""
    shown = [[phase.levels[name]] if name in phase.levels else factor.levels for name, factor in factors.items()]
    return {phase.start(dict(zip(factors, levels, strict=True))) for levels in itertools.product(*shown)}


def _calibrations(phase: Phase, before: list[Phase], session: int) -> list[Phase]:
    """The earlier phases that train an online phase's decoder in a session."""
    first = 1 if phase.trained_on == "all sessions" else session
    sessions = range(first, session + 1)
    calibrations = [earlier for earlier in before if earlier.kind == "calibration"]
    return [earlier for earlier in calibrations if any(earlier.is_in(number) for number in sessions)]


def _uncalibrated_levels(phase: Phase, sources: list[Phase], factors: dict[str, Factor]) -> Iterator[str]:
    """The levels that need a decoder of their own, and that no calibration shows."""
    for name in phase.matching:
        if name not in factors:
            continue
        needed = [phase.levels[name]] if name in phase.levels else list(factors[name].levels)
        for level in needed:
            if all(name in source.levels and source.levels[name] != level for source in sources):
                yield level


def _source_findings(
    at: Key, phase: Phase, before: list[Phase], factors: dict[str, Factor], sessions: int
) -> Iterator[Finding]:
    for session in range(1, sessions + 1):
        if not phase.is_in(session):
            continue
        sources = _calibrations(phase, before, session)
        if not sources:
            if phase.learning:
                key, mend = "learning", 'or let every block learn "from nothing"'
            else:
                key, mend = "trained_on", 'or write "saved decoder"; or spell without, by "learning: from nothing"'
            yield (*at, key), f"Session {session} has no calibration before this. Add one, {mend}."
            return
        levels = list(_uncalibrated_levels(phase, sources, factors))
        if levels:
            yield (*at, "matching"), f'No calibration has the level "{levels[0]}". Add it there, or remove this.'
            return


def online_findings(at: Key, phase: Phase, sections: dict[str, Any]) -> Iterator[Finding]:
    """Yield what is wrong with one condition of a phase, if that phase is online."""
    if not phase.online:
        return
    pattern = sections.get("pattern")
    if pattern and (pattern.suppress or pattern.kind == "oddball"):
        mend = '"settings: {pattern: {suppress: false}}"' if pattern.suppress else "another pattern"
        yield (*at, "kind"), f"Online, the flashes cannot depend on the target. Give this phase {mend}."
    layout = sections.get("layout")
    if layout and phase.kind == "free":
        for key, symbol in phase.keys:
            if symbol not in layout.labels:
                yield (
                    (*at, "keys", key),
                    f'The layout has no "{symbol}". Add it under this phase\'s settings, or name another.',
                )


def decoder_findings(
    phases: list[Phase], factors: dict[str, Factor], analysis: Analysis | None, sessions: int
) -> Iterator[Finding]:
    """Yield what is wrong with the decoder and the prior of each phase."""
    for index, phase in enumerate(phases):
        at: Key = ("phases", index)
        if phase.online:
            yield from _learning_findings(at, phase, factors)
            starts = _starts(phase, factors)
            if phase.trained_on != "saved decoder" and starts & {None, FROM_CALIBRATION}:
                yield from _source_findings(at, phase, phases[:index], factors, sessions)
            decoding = phase.decoding or (analysis.section(Decoding) if analysis else None)
            if None in starts and decoding and not decoding.decoder.works_online:
                kind = decoding.decoder.kind
                yield (*at, "decoding"), f'The {kind} decoder works offline only. Give this phase a "decoding:".'
        if phase.prior:
            try:
                phase.prior.text.text()
            except InputError as error:
                yield (*at, "prior", "text"), str(error)
