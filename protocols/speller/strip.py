"""A speller's trial as a strip of screens, for the pictures of a design."""

from dataclasses import replace

import numpy as np

from ...stimuli.drawing.scene import Scene, View
from ...stimuli.grid.look import Look
from ...stimuli.picture import Picture
from ...stimuli.stimulus import USUAL_HEIGHT, Thing
from ...stimuli.text.stimulus import Text
from ..planning.planned import Plan, PlannedBlock
from ..planning.scenes import Viewing
from ..planning.steps import Step
from ..review.design.trial import Panel, Strip
from .steps import GridStep, SpellerTrial, flash_steps


def _words(step: Step, text: str, viewing: Viewing, above_px: float = 0) -> Scene:
    colour, font = step.settings.stimulus.text_colour, step.settings.layout.font
    height = USUAL_HEIGHT * viewing.height_px
    return (Thing(Text(text=text, font=font), colour, 7 * height, height, y=round(above_px)),)


def _speller_view(step: GridStep, look: Look, viewing: Viewing) -> View:
    settings, trial, cue, target = step.settings, step.trial, step.settings.cue, step.trial.label
    empty = View(None, settings.stimulus.background, settings.stimulus.text_colour)
    if step.event == "cue" and cue.kind == "prompt":
        return replace(empty, scene=_words(step, cue.text.replace("{target}", target), viewing))
    view = replace(empty, look=look, states=step.cell_states())
    if step.event == "cue" and cue.kind == "box":
        return replace(view, box=(trial.target, cue.colour))
    if step.event == "wait" and settings.trial.cross:
        return replace(view, scene=_words(step, "+", viewing))
    if cue.kind == "copy line" and step.block.phase.kind != "free":
        above_px = look.centres[:, 1].max() + look.size_px + USUAL_HEIGHT * viewing.height_px / 2
        return replace(view, scene=_words(step, f"({target})", viewing, above_px))
    return view


def speller_strip(plan: Plan, block: PlannedBlock, trial: SpellerTrial, viewing: Viewing) -> Strip:
    """What comes before the flashes; two in a row, one of them the target's; and the rest."""
    settings = trial.settings
    lengths = {"cue": settings.cue.duration, "flash": settings.stimulus.lit, "dark": settings.stimulus.dark}
    lengths |= {"preview": settings.trial.preview, "wait": settings.trial.wait, "rest": settings.trial.rest}
    look = settings.look(viewing)
    is_target = trial.lit[:, trial.target]
    first = int(np.argmax(is_target[:-1] != is_target[1:])) if len(is_target) > 1 else 0
    wanted = {("flash", first), ("dark", first), ("flash", first + 1)}
    panels = []
    cut = replace(trial, lit_frames=trial.lit_frames[: first + 2], dark_frames=trial.dark_frames[: first + 2])
    for step in flash_steps(block, cut):
        if not step.frames or (step.flash is not None and (step.event, step.flash) not in wanted):
            continue
        panel = Panel(_speller_view(step, look, viewing), str(lengths[step.event]), remarks=[step.event])
        if step.event == "cue":
            panel = replace(panel, remarks=[f"cue: {trial.label}"])
        elif step.event == "flash":
            event = "target" if is_target[step.flash] else "nontarget"
            panel = replace(panel, event=event, remarks=[], goes_on=step.flash != first)
        panels.append(panel)
    flashing_s = (trial.lit_frames.sum() + trial.dark_frames.sum()) / plan.refresh_hz
    sequences = f"{settings.trial.sequences} sequence{'s' if settings.trial.sequences > 1 else ''}"
    remark = f"{len(trial.lit)} flashes in {sequences}, {flashing_s:.3g} s; {is_target.sum()} of them are the target's."
    if block.phase.online:
        remark += " The decoder may stop them sooner."
    pictures = [
        Thing(Picture.model_construct(picture=file)) for file in set(settings.stimulus.pictures(settings.layout))
    ]
    return Strip(trial.condition if plan.protocol.study.compared else "", panels, remark, pictures)
