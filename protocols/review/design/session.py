"""Participant 1's sessions as timelines: phases, blocks and breaks, to scale."""

import itertools
from collections import Counter
from dataclasses import dataclass

from ....core.wording import counted
from ...planning.plan import Plan, PlannedBlock
from ...planning.steps import Show
from ...planning.timeline import timeline
from ..screens.pace import QUICKEST_RESPONSE_S
from .canvas import FAINT, INK, LINE, MARGIN, NEUTRAL, RIGHT, Canvas, shortened, text_width
from .orders import block_fills, block_name

MOST_SESSIONS = 4
BAR = 40
_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)


@dataclass(frozen=True)
class Timeline:
    """One session, in seconds, with every deadline run out."""

    plan: Plan
    stretches: list[tuple[PlannedBlock, float, float]]
    """From when to when a block runs without a timed break."""
    key_waits_s: list[float]
    end_s: float


def _timeline(plan: Plan) -> Timeline:
    stretches: list[tuple[PlannedBlock, float, float]] = []
    key_waits_s, now_s = [], 0.0
    for step in timeline(plan, each_flash=False):
        length_s = (step.frames or 0) / plan.refresh_hz
        if step.frames is None and isinstance(step, Show):
            length_s = QUICKEST_RESPONSE_S
        if step.waits_for_key:
            key_waits_s.append(now_s)
        elif length_s and step.event not in ("break", "end"):
            goes_on = stretches and stretches[-1][0] is step.block and stretches[-1][2] == now_s
            stretches.append((step.block, stretches.pop()[1] if goes_on else now_s, now_s + length_s))
        now_s += length_s
    return Timeline(plan, stretches, list(dict.fromkeys(key_waits_s)), now_s)


def _heading(drawn: Timeline) -> str:
    plan = drawn.plan
    ends_s = [drawn.end_s]
    if length := plan.protocol.activity.length(plan):
        ends_s = [length.shortest_s, length.longest_s]
    unit, unit_s = ("min", 60) if ends_s[-1] >= 120 else ("s", 1)
    time = " to ".join(dict.fromkeys(f"{max(end_s / unit_s, 1):.0f}" for end_s in ends_s))
    if any(block.phase.online for block in plan.blocks):
        time = f"at most {time}"
    facts = f"{counted(len(plan.trials), 'trial')} in {counted(plan.blocks[-1].number, 'block')}, {time} {unit}"
    return f"Session {plan.session}: {facts}" if plan.protocol.session_count > 1 else facts


def _draw_phases(canvas: Canvas, drawn: Timeline, per_s: float) -> None:
    for _, group in itertools.groupby(drawn.stretches, key=lambda stretch: stretch[0].phase_index):
        own = list(group)
        left, right = MARGIN + own[0][1] * per_s + 1, MARGIN + own[-1][2] * per_s - 1
        sizes = Counter(len(block.trials) for block in dict.fromkeys(block for block, _, _ in own))
        trials = " + ".join(f"{blocks} × {size}" if blocks > 1 else str(size) for size, blocks in sizes.items())
        kind = own[0][0].phase.kind
        fitting = [text for text in (f"{kind}: {trials} trials", kind) if text_width(text) <= right - left]
        canvas.text((left + right) / 2, canvas.y, fitting[0] if fitting else "", anchor="middle")
        y = canvas.y + LINE + 2
        canvas.line((left, y + 4), (left, y), (right, y), (right, y + 4))
    canvas.y += LINE + 9


def _draw_blocks(canvas: Canvas, drawn: Timeline, per_s: float, fills: dict[str, str]) -> None:
    for block, start_s, end_s in drawn.stretches:
        x, width = MARGIN + start_s * per_s, (end_s - start_s) * per_s
        name = _name(drawn.plan, block)
        canvas.box(x, canvas.y, width, BAR, fills[name], "#ffffff" if width > 4 else "none")
        label = block_name(drawn.plan.protocol, block.levels) if name != "practice" else ""
        lines = [text for text in (str(block.number), label) if text and text_width(text) <= width - 4]
        for at, text in enumerate(lines):
            canvas.text(x + width / 2, canvas.y + (BAR - LINE * len(lines)) / 2 + at * LINE, text, anchor="middle")
    canvas.y += BAR
    for at_s in drawn.key_waits_s:
        x = MARGIN + at_s * per_s
        canvas.line((x - 3, canvas.y + 7), (x, canvas.y + 1), (x + 3, canvas.y + 7), colour=INK, fill=INK)
    canvas.y += 14


def _draw_axis(canvas: Canvas, end_s: float, per_s: float) -> None:
    tick_s = next((tick for tick in _TICKS_S if end_s / tick <= 12), 3600 * round(end_s / 36_000))
    unit, unit_s = ("min", 60) if tick_s >= 60 else ("s", 1)
    canvas.line((MARGIN, canvas.y), (RIGHT, canvas.y))
    for at_s in range(0, int(end_s) + 1, tick_s):
        x, label = MARGIN + at_s * per_s, f"{at_s // unit_s} {unit}" if at_s else "0"
        canvas.line((x, canvas.y), (x, canvas.y + 4))
        canvas.text(min(x, RIGHT - text_width(label) / 2), canvas.y + 5, label, anchor="middle", colour=FAINT)
    canvas.y += LINE + 14


def _name(plan: Plan, block: PlannedBlock) -> str:
    """What its colour stands for."""
    if block.phase.kind == "practice":
        return "practice"
    return block_name(plan.protocol, block.levels) or block.phase.kind


def _remarks(timelines: list[Timeline]) -> str:
    protocol = timelines[0].plan.protocol
    said = ["Participant 1's blocks, by number."]
    if any(drawn.key_waits_s for drawn in timelines):
        said.append("▲ waits for a key, which adds to the time: instructions, a break or a question.")
    if any(screen.until_response for screen in protocol.screens):
        said.append("Each response is drawn at its deadline, or as given at once if it has none.")
    for phase in protocol.study.phases:
        if phase.until is not None:
            share = float(phase.until)
            said.append(f"Practice is repeated until {share:.0%} is right, up to {phase.most_rounds} rounds.")
        if phase.choose:
            said.append(f"In the {phase.kind} phase, the participant chooses the {phase.choose}.")
    if protocol.session_count > len(timelines):
        said.append(f"Shown: {len(timelines)} of {protocol.session_count} sessions.")
    return " ".join(dict.fromkeys(said))


def session_picture(plans: list[Plan]) -> str:
    """Some sessions of one participant, on one axis of time."""
    canvas = Canvas("The session as a timeline")
    timelines = [_timeline(plan) for plan in plans]
    end_s = max(drawn.end_s for drawn in timelines)
    per_s = (RIGHT - MARGIN) / end_s
    names = [_name(drawn.plan, block) for drawn in timelines for block, _, _ in drawn.stretches]
    fills = block_fills(plans[0].protocol, names) | {"practice": NEUTRAL}
    for drawn in timelines:
        canvas.paragraph(shortened(_heading(drawn), RIGHT - MARGIN, bold=True), colour=INK, bold=True)
        canvas.y += 4
        _draw_phases(canvas, drawn, per_s)
        _draw_blocks(canvas, drawn, per_s, fills)
    _draw_axis(canvas, end_s, per_s)
    if len(set(names)) > 1:
        canvas.legend({name: fills[name] for name in names})
    canvas.paragraph(_remarks(timelines))
    return canvas.svg()
