"""Who gets what when: each participant's order of blocks and trials, and participant 1's sessions to scale."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ....core.wording import counted
from ...planning.counterbalance import Levels, crossed
from ...planning.plan import block_levels, make_plan
from ...planning.planned import Plan, PlannedBlock, PlannedTrial
from ...planning.protocol import Protocol
from ...planning.steps import Show
from ...planning.timeline import timeline
from ..screens.pace import QUICKEST_RESPONSE_S
from .canvas import FAINT, INK, LINE, MARGIN, NEUTRAL, RIGHT, Canvas, fills_for, shortened, text_width

FEWEST_PARTICIPANTS, MOST_PARTICIPANTS = 4, 12
MOST_BLOCKS, MOST_TRIALS = 120, 40
MOST_TO_PLAN_AGAIN = 20_000
ROW, GAP = 24, 3
LEFT = MARGIN + 100
_OF_BLOCKS = ("sessions", "parts", "blocks")

Cell = tuple[str, str, int]
"""A cell's text, its colour, and how many blocks or trials it spans."""
MOST_SESSIONS = 4
BAR = 40
_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)


def _named(protocol: Protocol, levels: Levels, tiers: Iterable[str]) -> str:
    factors = protocol.study.factors
    return "/".join(levels[name] for name, factor in factors.items() if factor.tier in tiers and name in levels)


def _factor_names(protocol: Protocol, tiers: Iterable[str]) -> str:
    return "/".join(name for name, factor in protocol.study.factors.items() if factor.tier in tiers)


def _block_name(protocol: Protocol, levels: Levels) -> str:
    """A block's levels of the factors that differ within a participant."""
    return _named(protocol, levels, _OF_BLOCKS)


def _block_fills(protocol: Protocol, others: Iterable[str] = ()) -> dict[str, str]:
    """A colour for each `_block_name`, which is the same in every picture; and for some other names."""
    factors = {name: factor for name, factor in protocol.study.factors.items() if factor.tier in _OF_BLOCKS}
    names = [_block_name(protocol, levels) for levels in crossed(factors)]
    return fills_for(name for name in (*names, *others) if name and name != "practice")


def _draw_cells(canvas: Canvas, cells: list[Cell], left: float, width: float) -> None:
    unit = width / sum(span for _, _, span in cells)
    for text, fill, span in cells:
        canvas.box(left, canvas.y, span * unit, ROW, fill, "#ffffff")
        if text and text_width(text) <= span * unit - 3:
            canvas.text(left + span * unit / 2, canvas.y + (ROW - LINE) / 2, text, anchor="middle")
        left += span * unit


def _draw_orders(canvas: Canvas, protocol: Protocol) -> None:
    """Draw the blocks of the first phase that is no practice. A phase in which fewer factors are fixed goes before."""
    phases = protocol.study.phases
    phase = min(range(len(phases)), key=lambda at: (phases[at].kind == "practice", len(phases[at].levels)))
    count = min(max(protocol.group_size, FEWEST_PARTICIPANTS), MOST_PARTICIPANTS)
    rows = [list(itertools.islice(block_levels(protocol, one + 1, phase), MOST_BLOCKS)) for one in range(count)]
    between, within = _factor_names(protocol, ["participants"]), _factor_names(protocol, _OF_BLOCKS)
    groups = [_named(protocol, row[0][2], ["participants"]) for row in rows]
    group_width = min(max(map(text_width, [between, *groups])) + 20, 240) if between else 0
    left = LEFT + group_width + (8 if between else 0)
    canvas.text(LEFT, canvas.y, shortened(between, group_width), colour=FAINT)
    sessions = f", in {protocol.session_count} sessions" if protocol.session_count > 1 else ""
    canvas.text(left, canvas.y, shortened(within and f"{within}, block by block{sessions}", RIGHT - left), colour=FAINT)
    canvas.y += LINE + 4
    fills, used = _block_fills(protocol), set()
    for participant, (row, group) in enumerate(zip(rows, groups, strict=True), 1):
        canvas.text(MARGIN, canvas.y + (ROW - LINE) / 2, f"Participant {participant}")
        if between:
            _draw_cells(canvas, [(shortened(group, group_width - 4), NEUTRAL, 1)], LEFT, group_width)
        by_session = [list(own) for _, own in itertools.groupby(row, key=lambda block: block[0])] if within else []
        for at, blocks in enumerate(by_session):
            names = [_block_name(protocol, levels) for _, _, levels, _ in blocks]
            cells = [(name, fills.get(name, NEUTRAL), len(list(run))) for name, run in itertools.groupby(names)]
            width = (RIGHT - left) / len(by_session)
            _draw_cells(canvas, cells, left + at * width, width - min(8, width / 4) * (at + 1 < len(by_session)))
            used.update(names)
        canvas.y += ROW + GAP
    canvas.y += 4
    canvas.legend({name: fill for name, fill in fills.items() if name in used})
    said = [f"Orders are balanced with every {protocol.group_size} participants."] if protocol.group_size > 1 else []
    if protocol.group_size > count:
        said.append(f"Shown: the first {count}.")
    if len(rows[0]) == MOST_BLOCKS:
        said.append(f"Only the first {MOST_BLOCKS} blocks are shown.")
    canvas.paragraph(" ".join(said))


def _trial_name(protocol: Protocol, trial: PlannedTrial) -> str:
    """What tells a trial from the others of its block."""
    levels = trial.columns or dict(zip(protocol.study.compared, trial.condition.split("/"), strict=False))
    return " · ".join(filter(None, dict.fromkeys([_named(protocol, dict(levels), ["trials"]), *trial.events])))


def _first_trials(plan: Plan) -> list[PlannedTrial]:
    blocks = [block for block in plan.blocks if block.phase.kind != "practice"] or plan.blocks
    return [trial for block in blocks if block.option is None for trial in block.trials][:MOST_TRIALS]


def is_long(plan: Plan) -> bool:
    """Whether a session takes so long to plan that the pictures show it alone."""
    work = sum(trial.work + 4 for block in plan.all_blocks for trial in block.trials)
    return work + 20 * len(plan.all_blocks) > MOST_TO_PLAN_AGAIN


def _draw_trials(canvas: Canvas, first: Plan) -> None:
    protocol = first.protocol
    others = [make_plan(protocol, number) for number in range(2, FEWEST_PARTICIPANTS + 1) if not is_long(first)]
    rows = [_first_trials(plan) for plan in (first, *others)]
    fills = fills_for(sorted(_trial_name(protocol, trial) for row in rows for trial in row))
    what = "targets" if first.trials[0].label else "trials"
    canvas.text(LEFT, canvas.y, f"the first {len(rows[0])} {what}, after any practice", colour=FAINT)
    canvas.y += LINE + 4
    for participant, row in enumerate(rows, 1):
        canvas.text(MARGIN, canvas.y + (ROW - LINE) / 2, f"Participant {participant}")
        cells = [(trial.label, fills[_trial_name(protocol, trial)], 1) for trial in row]
        if cells:
            _draw_cells(canvas, cells, LEFT, RIGHT - LEFT)
        canvas.y += ROW + GAP
    canvas.y += 4
    canvas.legend({name: fill for name, fill in fills.items() if name})


def orders_picture(first: Plan) -> str:
    """Draw the order of blocks, or of trials if no levels differ between blocks. `first` is participant 1's plan."""
    canvas = Canvas("The orders by participant")
    protocol = first.protocol
    if _factor_names(protocol, ["participants", *_OF_BLOCKS]):
        _draw_orders(canvas, protocol)
    if not _factor_names(protocol, _OF_BLOCKS):
        canvas.y += 0 if canvas.y == MARGIN else LINE
        _draw_trials(canvas, first)
    return canvas.svg()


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


def _name(plan: Plan, block: PlannedBlock) -> str:
    """What a block's colour stands for."""
    kind = block.phase.kind
    return kind if kind == "practice" else _block_name(plan.protocol, block.levels) or kind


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
        label = _block_name(drawn.plan.protocol, block.levels) if name != "practice" else ""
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
    fills = _block_fills(plans[0].protocol, names) | {"practice": NEUTRAL}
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
