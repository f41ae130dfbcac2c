"""A speller's mistakes: a pattern that cannot serve the layout, a text that it cannot spell, a decoder without data."""

import itertools
from collections.abc import Iterator
from typing import Any

from ...core.document import Document, Key
from ...core.errors import InputError, suggestion
from ...stimuli.grid.stimulus import Layout
from ...stimuli.patterns import draw_trial
from ...stimuli.patterns.request import Steps, seeded
from ..activity.loading import Condition, Loader
from ..planning.protocol import Protocol
from ..review.consistency import Finding
from ..screens.filling import TaskError
from ..settings.analysis import Analysis
from ..settings.decoding import Decoding
from ..settings.phases import FROM_CALIBRATION, Phase
from ..settings.study import EEG, Factor
from ..settings.trials.simulation import PLANTED
from .settings import Pattern, SpellerSettings

_PATTERN_STEPS, _CODE_SEARCH_STEPS = 5_000_000, 600_000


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


def _source_findings(
    at: Key, phase: Phase, before: list[Phase], factors: dict[str, Factor], sessions: int
) -> Iterator[Finding]:
    """The first session whose earlier phases cannot train the decoders of an online phase."""
    calibrations = [earlier for earlier in before if earlier.kind == "calibration"]
    for session in filter(phase.is_in, range(1, sessions + 1)):
        training = range(1 if phase.trained_on == "all sessions" else session, session + 1)
        sources = [earlier for earlier in calibrations if any(map(earlier.is_in, training))]
        if not sources:
            if phase.learning:
                key, mend = "learning", 'or let every block learn "from nothing"'
            else:
                key, mend = "trained_on", 'or write "saved decoder"; or spell without, by "learning: from nothing"'
            yield (*at, key), f"Session {session} has no calibration before this. Add one, {mend}."
            return
        for name in filter(factors.__contains__, phase.matching):
            for level in [phase.levels[name]] if name in phase.levels else factors[name].levels:
                if all(source.levels.get(name, level) != level for source in sources):
                    yield (*at, "matching"), f'No calibration has the level "{level}". Add it there, or remove this.'
                    return


def _online_findings(at: Key, phase: Phase, sections: dict[str, Any]) -> Iterator[Finding]:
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
                advice = "Add it under this phase's settings, or name another."
                yield (*at, "keys", key), f'The layout has no "{symbol}". {advice}'


class SpellerLoader(Loader):
    """Checks each condition of a speller, and fills the factors' levels into its texts."""

    SETTINGS, PHASE = SpellerSettings, "calibration"

    def __init__(self, name: str, context: dict[str, Any], document: Document) -> None:
        super().__init__(name, context, document)
        self._steps = None if self.first_release else Steps(_PATTERN_STEPS)
        """The work that is left for trying all of the protocol's patterns."""
        self._pattern_errors: dict[str, str] = {}
        self._searched: set[tuple[str, int]] = set()

    def _pattern_error(self, pattern: Pattern, layout: Layout, sequences: int) -> str:
        """Why a pattern cannot serve a layout, or else an empty text. Each different pattern is drawn once."""
        key = repr((pattern, layout.labels, layout.grid, sequences))
        if key not in self._pattern_errors:
            code = pattern.kind, len(layout.grid.cells)
            if self._steps and pattern.kind in ("d8", "d10") and code not in self._searched:
                self._searched.add(code)
                self._steps.spend(_CODE_SEARCH_STEPS)
            try:
                options = pattern.options(layout) if self._steps is None or self._steps.left > 0 else {}
                draw_trial(pattern.kind, layout.grid, sequences, seeded(0), steps=self._steps, **options)
                self._pattern_errors[key] = ""
            except ValueError as error:
                self._pattern_errors[key] = str(error)
        return self._pattern_errors[key]

    def _layout_findings(self, layout: Layout, sections: dict[str, Any]) -> Iterator[Finding]:
        pattern, targets = sections.get("pattern"), sections.get("targets")
        sequences = sections["trial"].sequences if "trial" in sections else 10
        if pattern and (problem := self._pattern_error(pattern, layout, sequences)):
            yield ("pattern", "file" if pattern.file else "kind"), problem
        if targets and targets.text:
            try:
                targets.cells(layout)
            except ValueError as error:
                yield ("targets", "text"), str(error)
        if layout.shape == "centre":
            if pattern and pattern.kind not in ("single", "oddball"):
                yield ("pattern", "kind"), 'The centre shows one symbol at a time. Use "single" or "oddball".'
            if "stimulus" in sections and sections["stimulus"].kind != "flash":
                yield ("stimulus", "kind"), 'In the centre, symbols appear and vanish. Write "kind: flash".'
            if "cue" in sections and sections["cue"].kind == "box":
                yield ("cue", "kind"), 'In the centre, a box cannot point out the target. Use "prompt".'

    def trial_list(self, condition: Condition) -> None:
        sections = condition.sections
        findings = list(_online_findings(("phases", condition.phase_index), condition.phase, sections))
        if layout := sections.get("layout"):
            findings += self._layout_findings(layout, sections)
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

    def mistakes(self, protocol: Protocol) -> Iterator[Finding]:
        if EEG not in protocol.study.streams:
            yield ("streams",), 'One stream must be called "eeg". Add "eeg: {type: EEG}".'
        for kind in (kind for kind in PLANTED if getattr(protocol.all_settings[0].simulation, kind)):
            yield ("simulation", kind), 'This belongs to a task. A speller has "p300_gain" and "p300_shift".'
