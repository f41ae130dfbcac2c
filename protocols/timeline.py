"""A plan as the screens that follow each other. The window and the windowless simulation both play it."""

from collections.abc import Iterator
from dataclasses import dataclass

from .counterbalance import Levels
from .plan import Plan, PlannedBlock, PlannedTrial
from .procedure_settings import Question, Settings
from .protocol import condition_name

END_S = 2.0


@dataclass(frozen=True, eq=False)
class Step:
    """One screen, for a number of frames, or until a key if `frames` is None."""

    event: str
    """instructions, cue, preview, wait, flash, dark, rest, question, break or end."""
    frames: int | None
    settings: Settings
    block: PlannedBlock
    trial: PlannedTrial | None = None
    flash: int | None = None
    """In a flash and the dark after it: the row in the trial's arrays."""
    text: str = ""
    question: Question | None = None
    condition: str = ""
    """For a question: the levels that held throughout what it asks about."""
    target_flashes: int | None = None
    """For a count: the right answer."""


def _questions(
    after: str, settings: Settings, block: PlannedBlock, trials: list[PlannedTrial], condition: str
) -> Iterator[Step]:
    for question in settings.questions:
        if question.after == after:
            count = sum(int(trial.lit[:, trial.target].sum()) for trial in trials)
            yield Step(
                "question",
                None,
                settings,
                block,
                trials[0] if after == "trial" else None,
                question=question,
                condition=condition,
                target_flashes=count if question.kind == "count" else None,
            )


def _trial_steps(block: PlannedBlock, trial: PlannedTrial) -> Iterator[Step]:
    settings = trial.settings
    for event in ("cue", "preview", "wait"):
        yield Step(event, trial.frames[event], settings, block, trial)
    for flash, (lit, dark) in enumerate(zip(trial.lit_frames.tolist(), trial.dark_frames.tolist(), strict=True)):
        yield Step("flash", lit, settings, block, trial, flash)
        yield Step("dark", dark, settings, block, trial, flash)
    yield Step("rest", trial.frames["rest"], settings, block, trial)
    yield from _questions("trial", settings, block, [trial], trial.condition)


def _steps(plan: Plan) -> Iterator[Step]:
    def name(levels: Levels) -> str:
        return condition_name(tuple(levels[factor] for factor in plan.protocol.study.factors if factor in levels))

    part = 0
    for block in plan.blocks:
        settings, texts = block.settings, block.settings.instructions
        for text in (texts.start * (block.number == 1), texts.part * (block.part != part), texts.block):
            if text:
                yield Step("instructions", None, settings, block, text=text)
        part = block.part
        for done, trial in enumerate(block.trials, 1):
            yield from _trial_steps(block, trial)
            if done == len(block.trials):
                yield from _questions("block", settings, block, block.trials, name(block.levels))
            if done in block.break_frames and trial is not plan.blocks[-1].trials[-1]:
                yield Step("break", block.break_frames[done], settings, block, text=settings.breaks.text)
    yield from _questions("session", settings, block, plan.trials, name(plan.levels))
    yield Step("end", round(END_S * plan.refresh_hz), settings, block, text=texts.end)


def timeline(plan: Plan) -> list[Step]:
    """Every step of a session that lasts a frame or more."""
    return [step for step in _steps(plan) if step.frames != 0]
