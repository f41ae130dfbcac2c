"""One trial as a strip of screens with their durations. They are rendered by the code that renders a session's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ....stimuli.drawing.scene import View, fitting_scale
from ....stimuli.errors import StimulusError
from ....stimuli.sound.stimulus import Sound
from ....stimuli.stimulus import Thing
from ...planning.planned import Plan, PlannedBlock, PlannedScreen, PlannedTrial, ScreenTrial
from ...planning.scenes import Viewing
from ...settings.trials.responses import NO_RESPONSE
from ..screens.rendering import MOST_WORK, work_to_prepare
from .canvas import ACCENT, FAINT, INK, LINE, MARGIN, RIGHT, Canvas, shortened, wrapped

MOST_KEYS_NAMED = 4
MOST_STRIPS, MOST_PANELS = 4, 28
"""The most strips in the picture, and the most screens in all strips together."""
FEWEST_COLUMNS, MOST_COLUMNS = 4, 7
GAP, BETWEEN_STRIPS = 8, 28
PIXELS = (400, 300)
"""What each screen is rendered at."""
LEAST_WIDTH = 1 / 6
"""The least share of the screen that a picture shows. Only the middle is shown, as far as anything reaches."""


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
    pictures: Sequence[Thing] = ()
    """The pictures that its views show outside their scenes, for an estimate of the work."""


def _seconds_text(seconds: float) -> str:
    """A time in words, like "150 ms" or "6.5 s"."""
    return f"{1000 * seconds:.4g} ms" if seconds < 2 else f"{seconds:.3g} s"


def _kind(trial: PlannedTrial) -> tuple[str, ...]:
    return (trial.condition, *trial.events)


def _unlike_trials(plans: list[Plan]) -> list[tuple[Plan, PlannedBlock, PlannedTrial]]:
    """The first trial of each condition and set of events. Practice counts only if there is nothing else.

    The trials that add the most events and levels to the ones before come first, so that a few show all.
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
        asked += " within " + _seconds_text(response.within).replace(" ", "\N{NO-BREAK SPACE}")
    return asked


def _sound_remark(sound: Sound) -> str:
    said = [f"♪ {sound.label}", _seconds_text(sound.length_s), f"{sound.measures.level_db:.0f} dB"]
    if sound.side != "both":
        said.append(sound.side)
    if sound.after:
        said.append(f"at {_seconds_text(sound.after)}")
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
        duration = str(screen.length) if screen.length else _seconds_text(max(ends_s))
    return Panel(view, duration, ", ".join(screen.events), remarks, sounds)


def screen_strip(plan: Plan, trial: ScreenTrial, viewing: Viewing) -> Strip:
    """Return a trial's screens, with the feedback for one outcome."""
    backdrop = trial.settings.backdrop
    outcome = next((screen.shown.outcome for screen in trial.screens if screen.shown.outcome), "")
    panels = []
    for planned in trial.screens:
        if planned.shown.outcome in ("", outcome):
            view = View(None, backdrop.background, backdrop.colour, scene=viewing.of(planned, backdrop))
            panels.append(_task_panel(planned, view, plan.refresh_hz))
    condition, *events = _kind(trial)
    names = [condition, *events] if plan.protocol.study.compared else events
    return Strip(" · ".join(dict.fromkeys(names)), panels)


def _caption(panel: Panel, width: float) -> list[tuple[str, str, bool]]:
    """Each line with its colour, and whether it is bold."""
    lines = [(line, INK, False) for line in wrapped(panel.duration, width)]
    lines += [(line, ACCENT, True) for line in wrapped(panel.event, width, bold=True)]
    return lines + [(line, FAINT, False) for remark in panel.remarks[:4] for line in wrapped(remark, width)]


def _draw_row(canvas: Canvas, panels: list[Panel], left: float, top: float, width: float, scale: float) -> float:
    """Screens over an arrow of time, on which their sounds lie. Returns the bottom."""
    height = width * PIXELS[1] / PIXELS[0]
    axis = top + height + 11
    end = left + len(panels) * (width + GAP) - GAP
    canvas.line((left, axis), (end, axis), colour=FAINT)
    canvas.line((end - 7, axis - 3), (end, axis), (end - 7, axis + 3), colour=FAINT, fill=FAINT)
    bottom = axis
    for at, panel in enumerate(panels):
        x = left + at * (width + GAP)
        canvas.image(x, top, width, height, panel.view.picture(PIXELS, scale))
        canvas.line((x, axis - 4), (x, axis + 4), colour=FAINT)
        for start, stop in panel.sounds:
            canvas.box(x + start * width, axis - 5, max((stop - start) * width, 2), 10, ACCENT)
        if panel.goes_on:
            canvas.box(x + width - 26, axis - 3, 24, 6, "#ffffff")
            for dot in range(3):
                canvas.box(x + width - 22 + 7 * dot, axis - 1, 2.5, 2.5, INK)
        for number, (line, colour, bold) in enumerate(_caption(panel, width)):
            canvas.text(x + width / 2, axis + 7 + number * LINE, line, anchor="middle", colour=colour, bold=bold)
            bottom = max(bottom, axis + 7 + (number + 1) * LINE)
    return bottom


def _draw_strip(canvas: Canvas, strip: Strip, left: float, room: float, columns: int, scale: float) -> float:
    width = (room + GAP) / columns - GAP
    y = canvas.y
    if strip.heading:
        canvas.text(left, y, shortened(strip.heading, room, bold=True), bold=True)
        y += LINE + 4
    for first in range(0, len(strip.panels), columns):
        y = _draw_row(canvas, strip.panels[first : first + columns], left, y, width, scale) + 4
    for line in wrapped(strip.remark, room):
        canvas.text(left, y, line, colour=FAINT)
        y += LINE
    return y


def _draw_strips(canvas: Canvas, strips: list[Strip], scale: float) -> None:
    """Draw all strips. Short strips stand in pairs."""
    longest = max(len(strip.panels) for strip in strips)
    abreast = 2 if len(strips) > 1 and longest <= MOST_COLUMNS // 2 else 1
    rows = math.ceil(longest / MOST_COLUMNS)
    columns = max(math.ceil(longest / rows), FEWEST_COLUMNS // abreast)
    room = (RIGHT - MARGIN + BETWEEN_STRIPS) / abreast - BETWEEN_STRIPS
    for first in range(0, len(strips), abreast):
        bottoms = [
            _draw_strip(canvas, strip, MARGIN + at * (room + BETWEEN_STRIPS), room, columns, scale)
            for at, strip in enumerate(strips[first : first + abreast])
        ]
        canvas.y = max(bottoms) + 10


def _strips(plans: list[Plan], viewing: Viewing) -> tuple[list[Strip], int]:
    """As many strips as there is room for, and how many kinds of trial there are."""
    kinds = _unlike_trials(plans)
    strips: list[Strip] = []
    for plan, block, trial in kinds[:MOST_STRIPS]:
        strip = plan.protocol.activity.strip(plan, block, trial, viewing)
        if strips and sum(len(each.panels) for each in (*strips, strip)) > MOST_PANELS:
            break
        if len(strip.panels) > MOST_PANELS:
            remark = f"The first {MOST_PANELS} of {len(strip.panels)} screens."
            strip = replace(strip, panels=strip.panels[:MOST_PANELS], remark=remark)
        strips.append(strip)
    return strips, len(kinds)


def trial_picture(plans: list[Plan], viewing: Viewing) -> str:
    """A strip for each of a few kinds of trial in some sessions, all at one scale."""
    canvas = Canvas("One trial, screen by screen")
    strips, kinds = _strips(plans, viewing)
    views = [panel.view for strip in strips for panel in strip.panels]
    things = [thing for view in views for thing in view.scene]
    things += {thing for strip in strips for thing in strip.pictures}
    if work_to_prepare(things) > MOST_WORK / 2:
        canvas.paragraph("The screens hold too many things, texts or large pictures to be drawn here.")
        return canvas.svg()
    try:
        scale = fitting_scale(views, PIXELS, PIXELS[0] / LEAST_WIDTH / viewing.width_px)
        _draw_strips(canvas, strips, scale)
    except StimulusError as error:
        canvas.paragraph(f"The screens cannot be drawn on this computer. {error}")
        return canvas.svg()
    said = ["Each picture is the middle of the screen." if PIXELS[0] / scale < viewing.width_px else ""]
    if any(panel.sounds for strip in strips for panel in strip.panels):
        said.append("Bars on the arrow are sounds; their levels are relative to full scale.")
    if kinds > len(strips):
        said.append(f"Shown: {len(strips)} of {kinds} kinds of trial.")
    canvas.paragraph(" ".join(said))
    return canvas.svg()
