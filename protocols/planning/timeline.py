"""The walk through a session: each next step is a function of the plan and of the history so far.

A session adds to the history as it goes, and the walk reads it only after the step that decides. `check` and `plan`
take the same walk with an assumed history. A resume takes it with the history on disk, and a repeat starts it anew.
"""

import itertools
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from ..screens.filling import asked_after
from ..settings.phases import Phase
from ..settings.procedure import Question
from .planned import Plan, PlannedBlock, PlannedTrial, ScreenTrial
from .protocol import Protocol
from .steps import Ask, Choose, EndTrial, History, JudgePractice, JudgeTrial, NextTrial, Show, Step, Wait

END_S = 2.0
PATCH_S = 0.1
"""Where one event follows another directly, the sensor's patch is lit for this long, or for half of the screen."""


def choice_question(protocol: Protocol, phase: Phase) -> Question:
    """The question by which a participant chooses a phase's level."""
    options = list(protocol.study.factors[phase.choose].levels)
    return Question.model_construct(
        name=f"chosen {phase.choose}", after="session", kind="choice", text=phase.choose_text, options=options
    )


def _all_screen_steps(block: PlannedBlock, trial: ScreenTrial, refresh_hz: float) -> Iterator[Show]:
    settings = trial.settings
    for at, screen in enumerate(trial.screens):
        later = trial.screens[at + 1 :]
        if later and not later[0].shown.outcome:
            is_followed = later[0].is_light_event
        else:
            is_followed = block.may_open_with_event or any(each.is_light_event for each in later)
        if screen.is_light_event and is_followed and screen.frames != 1:
            lit = round(PATCH_S * refresh_hz)
            lit = min(lit, screen.frames // 2) if screen.frames else lit
            yield Show("screen", lit, settings, block, trial, screen=screen)
            yield Show("hold", screen.frames and screen.frames - lit, settings, block, trial, screen=screen)
        else:
            yield Show("screen", screen.frames, settings, block, trial, screen=screen)


def screen_steps(block: PlannedBlock, trial: ScreenTrial, refresh_hz: float, history: History) -> Iterator[Step]:
    """Yield a trial's screens, and then the feedback for the outcome that its response has in the history."""
    if not trial.kept_steps:
        trial.kept_steps.extend(_all_screen_steps(block, trial, refresh_hz))
    yield from (step for step in trial.kept_steps if not step.screen.shown.outcome)
    if trial.screens[-1].shown.outcome:
        yield JudgeTrial("outcome", None, trial.settings, block, trial)
        outcome = history.outcome(trial.number)
        yield from (step for step in trial.kept_steps if step.screen.shown.outcome == outcome)
    yield EndTrial("trial end", None, trial.settings, block, trial)


def lead_in(block: PlannedBlock) -> list[Step]:
    """Return the screens that come before a block's trials begin, or go on after a break."""
    return [Show("screen", screen.frames, block.settings, block, screen=screen) for screen in block.lead_in]


def _questions(after: str, block: PlannedBlock, trials: list[Any], condition: str) -> Iterator[Step]:
    trial = trials[0] if after == "trial" else None
    settings = (trial or block).settings
    for question in (question for question in settings.questions if question.after == after):
        count = sum(each.target_flashes for each in trials) if question.kind == "count" else None
        asked = asked_after(question, trial.columns) if trial else question
        yield Ask("question", None, settings, block, trial, question=asked, condition=condition, target_flashes=count)


@dataclass
class Walk:
    """Iterating over it yields the steps of a session that last a frame or more, or have no fixed length."""

    plan: Plan
    history: History = field(default_factory=History)
    each_flash: bool = True
    """If false, one step stands for all flashes of a trial. That tells lengths quickly, and cannot be shown."""
    without: Container[int] = ()
    """The numbers of trials whose steps are not wanted."""

    def trial(self, block: PlannedBlock, trial: PlannedTrial) -> Iterator[Step]:
        """Yield the steps of one trial, up to its questions."""
        if trial.adapts:
            yield NextTrial("next trial", None, trial.settings, block, trial)
            trial = self.history.trials.get(trial.number, trial)
        yield from (step for step in self.plan.protocol.activity.trial_steps(self, block, trial) if step.frames != 0)
        yield from _questions("trial", block, [trial], trial.condition)

    def deciding(self, step: Step) -> Iterator[Step]:
        """Yield a step that may add blocks. After the blocks that it adds, the step comes again."""
        added, shown = self.history.added_by(step), 0
        while True:
            for blocks, text in added[shown:]:
                if text:
                    yield Wait("instructions", None, step.settings, blocks[0], text=text)
                for block in blocks:
                    yield from self.block(block, blocks[-1])
            shown = len(added)
            yield step
            if shown == len(added):
                return

    def _block_ending(self, block: PlannedBlock) -> Iterator[Step]:
        protocol = self.plan.protocol
        yield from protocol.activity.after_block(block)
        yield from _questions("block", block, block.trials, protocol.condition(block.levels))
        if block.phase.until is not None and block is self.plan.last_blocks[block.phase_index]:
            yield from self.deciding(JudgePractice("judge", None, block.settings, block))

    def block(self, block: PlannedBlock, last: PlannedBlock | None = None) -> Iterator[Step]:
        """Yield a block from its instructions to its break. No break follows the `last`, or else the plan's last."""
        settings, last_trial = block.settings, (last or self.plan.blocks[-1]).trials[-1].number
        yield from self.plan.protocol.activity.before_block(self, block)
        if settings.instructions.block:
            yield Wait("instructions", None, settings, block, text=settings.instructions.block)
        yield from lead_in(block)
        for done, trial in enumerate(block.trials, 1):
            if trial.number not in self.without:
                yield from self.trial(block, trial)
            if done == len(block.trials):
                yield from self._block_ending(block)
            if block.break_frames.get(done, 0) != 0 and trial.number != last_trial:
                yield Wait("break", block.break_frames[done], settings, block, text=settings.breaks.text)
                if done < len(block.trials):
                    yield from lead_in(block)

    def _phase(self, blocks: list[PlannedBlock]) -> Iterator[Step]:
        first, protocol = blocks[0], self.plan.protocol
        if first.phase.choose:
            question, condition = choice_question(protocol, first.phase), protocol.condition(self.plan.levels)
            yield Choose("choose", None, first.settings, first, question=question, condition=condition)
        option, part = self.history.options.get(first.phase_index, first.option), None
        for block in (block for block in blocks if block.option == option):
            if block.part != part and block.settings.instructions.part:
                yield Wait("instructions", None, block.settings, block, text=block.settings.instructions.part)
            part = block.part
            yield from self.block(block)

    def __iter__(self) -> Iterator[Step]:
        plan = self.plan
        first, last = plan.blocks[0], plan.blocks[-1]
        if first.settings.instructions.start:
            yield Wait("instructions", None, first.settings, first, text=first.settings.instructions.start)
        for _, blocks in itertools.groupby(plan.blocks, key=lambda block: block.phase_index):
            yield from self._phase(list(blocks))
        yield from _questions("session", last, plan.trials, plan.protocol.condition(plan.levels))
        yield Wait("end", round(END_S * plan.refresh_hz), last.settings, last, text=last.settings.instructions.end)


@lru_cache(maxsize=8)  # One check asks for a plan's steps many times.
def timeline(plan: Plan, outcomes: tuple[str, ...] = ("correct",), *, each_flash: bool = True) -> Sequence[Step]:
    """Return the steps of someone who takes the first option, and whose responses have the `outcomes` in turn."""
    return tuple(Walk(plan, History(assumed=outcomes), each_flash))


def every_option(plan: Plan) -> Iterator[Step]:
    """Yield the steps of a session once for each option that its participant can choose."""
    for phase, option in {(block.phase_index, block.option) for block in plan.blocks if block.option}:
        yield from Walk(plan, History(options={phase: option}))
    yield from Walk(plan)
