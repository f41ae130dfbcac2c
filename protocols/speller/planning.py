"""A speller's trials in a plan: their targets, and their flashes in frames."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import RandomState

from ...core.errors import InputError
from ...stimuli.patterns import draw_trial, seeded, suppress
from ...stimuli.patterns.request import Steps
from ..planning.counterbalance import Levels
from ..planning.limits import Size
from ..planning.plan import Planner, draw_frames
from ..planning.planned import GROUPS, ORIENTATION, PATTERN, TARGETS, TIMING, Plan, PlannedBlock
from .settings import SpellerSettings
from .steps import SpellerTrial

MAX_FLASHES = 500_000
"""In a plan, with all options to choose, and also if Flashbook 0.1.0 froze its protocol."""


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


def _frames_around_flashes(settings: SpellerSettings, refresh_hz: float, rng: RandomState) -> dict[str, int]:
    # The order of these draws is part of every stored plan.
    lengths = {"preview": settings.trial.preview, "wait": settings.trial.wait, "rest": settings.trial.rest}
    if settings.cue.kind != "none":
        lengths["cue"] = settings.cue.duration
    frames = {"cue": 0}
    for name, length in lengths.items():
        frames[name] = int(draw_frames(length, refresh_hz, rng)[0])
    return frames


def plan_flashes(
    number: int, condition: str, settings: SpellerSettings, target: int, refresh_hz: float, key: tuple[int, ...]
) -> SpellerTrial:
    """Plan one trial. `key` is the seed, the participant, and the trial's place."""
    grid = settings.layout.grid
    pattern = settings.pattern
    seed, participant = key[:2]
    participant_seed = int(np.random.SeedSequence([seed, participant, GROUPS]).generate_state(1)[0])
    sequences = draw_trial(
        pattern.kind,
        grid,
        settings.trial.sequences,
        seeded(*key, PATTERN),
        target=target,
        participant_seed=participant_seed,
        **pattern.options(settings.layout),
    )
    groups = np.vstack(sequences)
    timing = seeded(*key, TIMING)
    lit_frames = draw_frames(settings.stimulus.lit, refresh_hz, timing, len(groups))
    dark_frames = draw_frames(settings.stimulus.dark, refresh_hz, timing, len(groups))
    frames = _frames_around_flashes(settings, refresh_hz, timing)
    return SpellerTrial(
        number=number,
        condition=condition,
        settings=settings,
        columns={},
        target=target,
        sequence=np.repeat(np.arange(1, len(sequences) + 1), [len(sequence) for sequence in sequences]),
        groups=groups,
        lit=suppress(groups, grid, target) if pattern.suppress else groups,
        lit_frames=lit_frames,
        dark_frames=dark_frames,
        frames=frames,
        upright=seeded(*key, ORIENTATION).random_sample(grid.size) < 0.5,
    )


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
        settings, condition = self.protocol.settings(levels, phase), self.protocol.condition(levels)
        key = (*self.key, self.blocks, index)
        trial = plan_flashes(self.trials, condition, settings, target, self.refresh_hz, key)
        self.flashes += len(trial.lit)
        if self.flashes > MAX_FLASHES:
            raise InputError(f"A session may have {MAX_FLASHES:,} flashes. Use fewer trials or sequences.")
        return trial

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
    planner = SpellerPlanner(plan.protocol, key, plan.refresh_hz, shortened_to=None, blocks=blocks, trials=trials)
    last = fitting[-1]
    of_trials = [dict(zip(names, trial.condition.split("/"), strict=False)) | matching for trial in last.trials]
    block = planner.block(last.phase_index, last.part, last.levels, [last.levels | own for own in of_trials])
    return replace(block, break_frames={})


def trial_size(settings: SpellerSettings) -> Size:
    """Return the flashes and lit cells of one trial, and the steps that it takes to draw them."""
    layout, pattern, steps = settings.layout, settings.pattern, Steps(limit := 10**9)
    drawn = draw_trial(
        pattern.kind, layout.grid, settings.trial.sequences, seeded(0), steps=steps, **pattern.options(layout)
    )
    lit = sum(int(sequence.sum()) for sequence in drawn)
    return {"flashes": sum(map(len, drawn)), "lit cells": lit, "steps of drawing": limit - steps.left}
