"""Mistakes that lie between sections: a pattern that cannot serve the layout, a text that it cannot spell."""

from collections.abc import Iterator
from typing import Any

from ...core.document import Key
from ...core.errors import suggestion
from ...stimuli.grid.stimulus import Layout
from ...stimuli.patterns import Steps, draw_trial, seeded
from ..planning.contrasts import conditions_under
from ..planning.protocol import combinations
from ..settings.display import Pattern
from ..settings.procedure import Question
from ..settings.study import Factor

Finding = tuple[Key, str]
_PATTERN_STEPS, _CODE_SEARCH_STEPS = 5_000_000, 600_000


def _not_a_multiple(key: Key, count: int | None, factors: dict[str, Factor], tier: str) -> Iterator[Finding]:
    needed = combinations(factors, tier)
    if count and count % needed:
        below = count - count % needed
        offers = f"{below} or {below + needed}" if below else f"{needed}"
        yield (
            key,
            f"{count} cannot be shared evenly by the {needed} conditions that vary between {tier}. Write {offers}.",
        )


class TriedPatterns:
    """Draws a trial of each different pattern of a protocol. The work of all is bounded if it is `limited`."""

    def __init__(self, *, limited: bool) -> None:
        self._steps = Steps(_PATTERN_STEPS) if limited else None
        self._errors: dict[str, str] = {}
        self._searched: set[tuple[str, int]] = set()

    def error(self, pattern: Pattern, layout: Layout, sequences: int) -> str:
        """Why the pattern cannot serve the layout. Empty if it can."""
        key = repr((pattern, layout.labels, layout.grid, sequences))
        if key not in self._errors:
            code = pattern.kind, len(layout.grid.cells)
            if self._steps and pattern.kind in ("d8", "d10") and code not in self._searched:
                self._searched.add(code)
                self._steps.spend(_CODE_SEARCH_STEPS)
            try:
                options = pattern.options(layout) if self._steps is None or self._steps.left > 0 else {}
                draw_trial(pattern.kind, layout.grid, sequences, seeded(0), steps=self._steps, **options)
                self._errors[key] = ""
            except ValueError as error:
                self._errors[key] = str(error)
        return self._errors[key]


def _pattern_findings(layout: Layout, sections: dict[str, Any], patterns: TriedPatterns) -> Iterator[Finding]:
    pattern = sections.get("pattern")
    if not pattern:
        return
    if error := patterns.error(pattern, layout, sections["trial"].sequences if "trial" in sections else 10):
        yield ("pattern", "file" if pattern.file else "kind"), error
    if layout.shape == "centre" and pattern.kind not in ("single", "oddball"):
        yield ("pattern", "kind"), 'The centre shows one symbol at a time. Use "single" or "oddball".'


def _target_findings(layout: Layout, sections: dict[str, Any]) -> Iterator[Finding]:
    targets = sections.get("targets")
    if targets and targets.text:
        try:
            targets.cells(layout)
        except ValueError as error:
            yield ("targets", "text"), str(error)


def _centre_findings(sections: dict[str, Any]) -> Iterator[Finding]:
    if "stimulus" in sections and sections["stimulus"].kind != "flash":
        yield ("stimulus", "kind"), 'In the centre, symbols appear and vanish. Write "kind: flash".'
    if "cue" in sections and sections["cue"].kind == "box":
        yield ("cue", "kind"), 'In the centre, a box cannot point out the target. Use "prompt".'


def _question_findings(questions: list[Question]) -> Iterator[Finding]:
    names = [question.name for question in questions]
    first = {name: index for index, name in reversed(list(enumerate(names)))}
    for index, name in enumerate(names):
        if first[name] < index:
            yield ("questions", index, "name"), f'Two questions are called "{name}". Rename one.'


def condition_findings(
    sections: dict[str, Any], factors: dict[str, Factor], patterns: TriedPatterns
) -> Iterator[Finding]:
    """What is wrong with one condition. `sections` holds those of its sections that are sound by themselves."""
    if layout := sections.get("layout"):
        yield from _pattern_findings(layout, sections, patterns)
        yield from _target_findings(layout, sections)
        if layout.shape == "centre":
            yield from _centre_findings(sections)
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
