"""A speller's trials in a plan: their targets, and their flashes in frames."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import RandomState

from ...core.errors import InputError
from ...stimuli.patterns import seeded, suppress
from ...stimuli.patterns.request import Steps
from ..planning.counterbalance import Levels
from ..planning.limits import Size, trials_a_part
from ..planning.plan import Planner, draw_frames
from ..planning.planned import GROUPS, ORIENTATION, PATTERN, TARGETS, TIMING, Plan, PlannedBlock
from .settings import SpellerSettings
from .steps import SpellerTrial

MAX_FLASHES = 500_000
"""The most flashes in a plan, with all options to choose, and also if Flashbook 0.1.0 froze its protocol."""


def draw_targets(settings: SpellerSettings, rng: RandomState) -> Iterator[int]:
    """Yield the cell of one target after another, for ever."""
    if settings.targets.text:
        yield from itertools.cycle(settings.targets.cells(settings.layout))
    cells = settings.layout.grid.cells
    while True:
        shuffled = rng.permutation(cells).tolist()
        if settings.targets.order == "balanced":
            yield from shuffled
        else:
            yield shuffled[0]


@dataclass
class SpellerPlanner(Planner):
    """Plans a speller's trials."""

    flashes: int = 0
    targets: dict[tuple[int, str], Iterator[int]] = field(default_factory=dict)
    """The targets to come, by phase and condition."""

    def _next_target(self, phase: int, combination: str) -> int:
        if (phase, combination) not in self.targets:
            rng = seeded(*self.key, len(self.targets), TARGETS)
            self.targets[phase, combination] = draw_targets(self.protocol.by_phase[phase][combination], rng)
        return next(self.targets[phase, combination])

    def _trial(self, phase: int, levels: Levels, target: int, index: int) -> SpellerTrial:
        self.trials += 1
        settings, key = self.protocol.settings(levels, phase), (*self.key, self.blocks, index)
        layout, pattern, trial = settings.layout, settings.pattern, settings.trial
        seed = int(np.random.SeedSequence([*key[:2], GROUPS]).generate_state(1)[0])  # It holds for the participant.
        sequences = pattern.draw(layout, trial.sequences, (*key, PATTERN), target=target, participant_seed=seed)
        groups, timing = np.vstack(sequences), seeded(*key, TIMING)
        self.flashes += len(groups)
        if self.flashes > MAX_FLASHES:
            raise InputError(f"A session may have {MAX_FLASHES:,} flashes. Use fewer trials or sequences.")
        # The order of the draws from `timing` is part of every stored plan.
        lengths = {"preview": trial.preview, "wait": trial.wait, "rest": trial.rest}
        if settings.cue.kind != "none":
            lengths["cue"] = settings.cue.duration
        return SpellerTrial(
            number=self.trials,
            condition=self.protocol.condition(levels),
            settings=settings,
            columns={},
            target=target,
            sequence=np.repeat(np.arange(1, len(sequences) + 1), [len(sequence) for sequence in sequences]),
            groups=groups,
            lit=suppress(groups, layout.grid, target) if pattern.suppress else groups,
            lit_frames=draw_frames(settings.stimulus.lit, self.refresh_hz, timing, len(groups)),
            dark_frames=draw_frames(settings.stimulus.dark, self.refresh_hz, timing, len(groups)),
            frames={"cue": 0} | {name: int(draw_frames(lengths[name], self.refresh_hz, timing)[0]) for name in lengths},
            upright=seeded(*key, ORIENTATION).random_sample(layout.grid.size) < 0.5,
        )

    def size(self, phase: int, name: str) -> Size:
        """Count the flashes, the lit cells, and the steps that it takes to draw them."""
        settings = self.protocol.by_phase[phase][name]
        key = repr((settings.pattern, settings.layout.grid, settings.trial.sequences))
        if key not in self.measured:
            drawn = settings.pattern.draw(settings.layout, settings.trial.sequences, steps=(steps := Steps(10**9)))
            self.measured[key] = sum(map(len, drawn)), sum(int(each.sum()) for each in drawn), 10**9 - steps.left
        of_trial = zip(("flashes", "lit cells", "steps of drawing"), self.measured[key], strict=True)
        return {measure: trials_a_part(settings) * amount for measure, amount in of_trial}

    def block_trials(self, phase: int, of_block: Levels, dealt: list[Levels]) -> list[SpellerTrial]:
        # A trial that is cut takes its target too, so that shortening changes no later block.
        targets = [self._next_target(phase, self.protocol.combination(levels, phase)) for levels in dealt]
        kept = enumerate(dealt[: self.shortened_to])
        return [self._trial(phase, levels, targets[index], index) for index, levels in kept]


def _fits(levels: Levels, matching: Levels) -> bool:
    """Whether no factor has another level than that in `matching`."""
    return all(levels[name] == level for name, level in matching.items() if name in levels)


def more_calibration(plan: Plan, matching: Levels, blocks: int, trials: int) -> PlannedBlock | None:
    """A block like the last of calibration that fits the levels `matching`, with new flashes; None if there is none.

    Its numbers follow `blocks` and `trials`, the highest so far.
    """
    names = list(plan.protocol.study.factors)
    fitting = [block for block in plan.blocks if block.phase.kind == "calibration" and _fits(block.levels, matching)]
    if not fitting:
        return None
    key = (plan.protocol.study.seed, plan.participant, plan.session)
    planner = SpellerPlanner(plan.protocol, key, plan.refresh_hz, blocks=blocks, trials=trials)
    last = fitting[-1]
    of_trials = [dict(zip(names, trial.condition.split("/"), strict=False)) | matching for trial in last.trials]
    block = planner.block(last.phase_index, last.part, last.levels, [last.levels | own for own in of_trials])
    return replace(block, break_frames={})
