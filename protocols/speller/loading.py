"""A speller's mistakes: a pattern that cannot serve the layout, a text that it cannot spell."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from ...stimuli.grid.stimulus import Layout
from ...stimuli.patterns import draw_trial
from ...stimuli.patterns.request import Steps, seeded
from ..activity.loading import Condition, Loader
from ..review.consistency import Finding
from ..screens.filling import TaskError
from ..settings.analysis import Analysis
from ..settings.phases import Phase
from ..settings.procedure import Settings
from ..settings.study import Factor
from .online_checks import decoder_findings, online_findings
from .settings import Pattern, SpellerSettings

_PATTERN_STEPS, _CODE_SEARCH_STEPS = 5_000_000, 600_000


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


class SpellerLoader(Loader):
    """Checks each condition of a speller, and fills the factors' levels into its texts."""

    PHASE = "calibration"

    @cached_property
    def _patterns(self) -> TriedPatterns:
        return TriedPatterns(limited=not self.first_release)

    def settings(self, sections: dict[str, Any]) -> Settings:
        return SpellerSettings.model_construct(**sections)

    def trial_list(self, condition: Condition) -> None:
        sections = condition.sections
        findings = list(online_findings(("phases", condition.phase_index), condition.phase, sections))
        if layout := sections.get("layout"):
            findings += [*_pattern_findings(layout, sections, self._patterns), *_target_findings(layout, sections)]
            findings += _centre_findings(sections) if layout.shape == "centre" else []
        self.errors += [TaskError(*finding) for finding in findings]
        if not self.first_release:  # Flashbook 0.1.0 showed a speller's texts as they were written.
            self.fill_texts(condition, [])

    def phase_mistakes(self, phases: list[Phase], factors: dict[str, Factor]) -> Iterator[Finding]:
        for index, phase in enumerate(phases):
            if phase.kind == "task":
                yield ("phases", index, "kind"), 'This protocol has no "task". For a speller, write "calibration".'
            if phase.until is not None:
                yield ("phases", index, "until"), "A speller's practice has no criterion. Remove this."
        for name, factor in factors.items():
            if not factor.is_compared and any(phase.online for phase in phases):
                yield ("factors", name), "With online spelling, each factor varies within participants and is compared."

    def study_mistakes(
        self, phases: list[Phase], factors: dict[str, Factor], analysis: Analysis | None, sessions: int
    ) -> Iterable[Finding]:
        return decoder_findings(phases, factors, analysis, sessions)
