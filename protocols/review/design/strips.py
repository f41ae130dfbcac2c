"""Which trials stand for a design, and what is shown and said of each of their screens."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....stimuli.drawing.scene import Scene
from ....stimuli.drawing.view import View
from ....stimuli.grid.look import Look
from ....stimuli.sound.stimulus import Sound
from ....stimuli.stimulus import USUAL_HEIGHT, Thing
from ....stimuli.text.stimulus import Text
from ...planning.plan import Plan, PlannedBlock, PlannedTrial
from ...planning.scenes import cell_states
from ...planning.task_trials import PlannedScreen
from ...planning.timeline import Step, trial_steps
from ...settings.task.responses import NO_RESPONSE
from ..geometry import Viewing

MOST_KEYS_NAMED = 4


@dataclass(frozen=True)
class Panel:
    """One screen of a strip."""

    view: View
    duration: str
    event: str = ""
    remarks: list[str] = field(default_factory=list)
    sounds: list[tuple[float, float]] = field(default_factory=list)
    """Where each starts and ends, as shares of the screen's time."""
    goes_on: bool = False
    """Whether screens are left out after it."""


@dataclass(frozen=True)
class Strip:
    """One trial."""

    heading: str
    panels: list[Panel]
    remark: str = ""


def seconds_text(seconds: float) -> str:
    """Like "150 ms" or "6.5 s"."""
    return f"{1000 * seconds:.4g} ms" if seconds < 2 else f"{seconds:.3g} s"


def _kind(trial: PlannedTrial) -> tuple[str, ...]:
    shown = [screen.shown for screen in trial.screens if not screen.shown.outcome]
    return (trial.condition, *(name for each in shown for name in each.screen.events))


def unlike_trials(plans: list[Plan]) -> list[tuple[Plan, PlannedBlock, PlannedTrial]]:
    """The first trial of each condition and set of events. Practice counts only if there is nothing else.

    Those come first that add the most events and levels to the ones before, so that a few show all.
    """
    blocks = [(plan, block) for plan in plans for block in plan.blocks]
    first: dict[tuple[str, ...], tuple[Plan, PlannedBlock, PlannedTrial]] = {}
    for plan, block in [pair for pair in blocks if pair[1].phase.kind != "practice"] or blocks:
        for trial in block.trials:
            first.setdefault(_kind(trial), (plan, block, trial))
    names = {kind: {*kind[0].split("/"), *kind[1:]} for kind in sorted(first)[:200]}
    chosen, seen = [], set[str]()
    while names:
        kind = max(names, key=lambda kind: len(names[kind] - seen))
        seen |= names.pop(kind)
        chosen.append(first[kind])
    return chosen


def _response_remark(planned: PlannedScreen) -> str:
    answers, response = planned.shown.answers, planned.shown.screen.response
    assert answers and response
    if response.scale:
        asked = f"rate {response.scale[0]} to {response.scale[1]}"
    elif answers.expected == NO_RESPONSE:
        asked = "press nothing"
    else:
        keys = [key for key, answer in answers.keys.items() if answers.expected in (None, answer)]
        asked = "press " + (" or ".join(f"“{key}”" for key in keys) if len(keys) <= MOST_KEYS_NAMED else "a key")
    if response.within and answers.expected != NO_RESPONSE:
        asked += " within " + seconds_text(response.within).replace(" ", "\N{NO-BREAK SPACE}")
    return asked


def _sound_remark(sound: Sound) -> str:
    said = [f"♪ {sound.label}", seconds_text(sound.length_s), f"{sound.measures.level_db:.0f} dB"]
    if sound.side != "both":
        said.append(sound.side)
    if sound.after:
        said.append(f"at {seconds_text(sound.after)}")
    return ", ".join([said[0], *(part.replace(" ", "\N{NO-BREAK SPACE}") for part in said[1:])])


def _task_panel(planned: PlannedScreen, view: View, refresh_hz: float) -> Panel:
    screen = planned.shown.screen
    remarks = [_response_remark(planned)] if planned.shown.answers else []
    if planned.shown.outcome:
        remarks.append(f"feedback if {planned.shown.outcome}")
    remarks += [_sound_remark(sound) for sound in screen.sound]
    ends_s = [sound.after + sound.length_s for sound in screen.sound]
    whole_s = max([(planned.frames or refresh_hz) / refresh_hz, *ends_s])
    sounds = [(sound.after / whole_s, end_s / whole_s) for sound, end_s in zip(screen.sound, ends_s, strict=True)]
    if screen.until_response:
        duration = "until response"
    else:
        duration = str(screen.length) if screen.length else seconds_text(max(ends_s))
    return Panel(view, duration, ", ".join(screen.events), remarks, sounds)


def task_strip(plan: Plan, trial: PlannedTrial, viewing: Viewing) -> Strip:
    """Of its feedback, that for one outcome."""
    task = trial.settings.task
    assert task
    outcome = next((screen.shown.outcome for screen in trial.screens if screen.shown.outcome), "")
    panels = []
    for planned in trial.screens:
        if planned.shown.outcome in ("", outcome):
            view = View(None, task.background, task.colour, scene=viewing.scenes.of(planned, task))
            panels.append(_task_panel(planned, view, plan.refresh_hz))
    condition, *events = _kind(trial)
    names = [condition, *events] if plan.protocol.study.compared else events
    return Strip(" · ".join(dict.fromkeys(names)), panels)


def _words(step: Step, text: str, viewing: Viewing, above_px: float = 0) -> Scene:
    colour, font = step.settings.stimulus.text_colour, step.settings.layout.font
    height = USUAL_HEIGHT * viewing.height_px
    return (Thing(Text(text=text, font=font), colour, 7 * height, height, y=round(above_px)),)


def _speller_view(step: Step, trial: PlannedTrial, look: Look, viewing: Viewing) -> View:
    settings, cue = step.settings, step.settings.cue
    target = settings.layout.labels[trial.target]
    empty = View(None, settings.stimulus.background, settings.stimulus.text_colour)
    if step.event == "cue" and cue.kind == "prompt":
        return replace(empty, scene=_words(step, cue.text.replace("{target}", target), viewing))
    view = replace(empty, look=look, states=cell_states(step, trial))
    if step.event == "cue" and cue.kind == "box":
        return replace(view, box=(trial.target, cue.colour))
    if step.event == "wait" and settings.trial.cross:
        return replace(view, scene=_words(step, "+", viewing))
    if cue.kind == "copy line" and step.block.phase.kind != "free":
        above_px = look.centres[:, 1].max() + look.size_px + USUAL_HEIGHT * viewing.height_px / 2
        return replace(view, scene=_words(step, f"({target})", viewing, above_px))
    return view


def speller_strip(plan: Plan, block: PlannedBlock, trial: PlannedTrial, viewing: Viewing) -> Strip:
    """What comes before the flashes; two in a row, one of them the target's; and the rest."""
    settings = trial.settings
    lengths = {"cue": settings.cue.duration, "flash": settings.stimulus.lit, "dark": settings.stimulus.dark}
    lengths |= {"preview": settings.trial.preview, "wait": settings.trial.wait, "rest": settings.trial.rest}
    look = viewing.scenes.look(settings)
    is_target = trial.lit[:, trial.target]
    first = int(np.argmax(is_target[:-1] != is_target[1:])) if len(is_target) > 1 else 0
    wanted = {("flash", first), ("dark", first), ("flash", first + 1)}
    panels = []
    cut = replace(trial, lit_frames=trial.lit_frames[: first + 2], dark_frames=trial.dark_frames[: first + 2])
    for step in trial_steps(plan, block, cut):
        if not step.frames or (step.flash is not None and (step.event, step.flash) not in wanted):
            continue
        panel = Panel(_speller_view(step, trial, look, viewing), str(lengths[step.event]), remarks=[step.event])
        if step.event == "cue":
            panel = replace(panel, remarks=[f"cue: {settings.layout.labels[trial.target]}"])
        elif step.event == "flash":
            event = "target" if is_target[step.flash] else "nontarget"
            panel = replace(panel, event=event, remarks=[], goes_on=step.flash != first)
        panels.append(panel)
    flashing_s = (trial.lit_frames.sum() + trial.dark_frames.sum()) / plan.refresh_hz
    sequences = f"{settings.trial.sequences} sequence{'s' if settings.trial.sequences > 1 else ''}"
    remark = f"{len(trial.lit)} flashes in {sequences}, {flashing_s:.3g} s; {is_target.sum()} of them are the target's."
    if block.phase.online:
        remark += " The decoder may stop them sooner."
    return Strip(trial.condition if plan.protocol.study.compared else "", panels, remark)
