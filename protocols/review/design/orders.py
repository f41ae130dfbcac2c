"""Who gets what when: a row for each participant, of their blocks' levels and of their first trials."""

import itertools
from collections.abc import Iterable

from ...planning.counterbalance import Levels, crossed
from ...planning.plan import Plan, PlannedTrial, block_levels, make_plan
from ...planning.protocol import Protocol
from .canvas import FAINT, LINE, MARGIN, NEUTRAL, RIGHT, Canvas, fills_for, shortened, text_width

FEWEST_PARTICIPANTS, MOST_PARTICIPANTS = 4, 12
MOST_BLOCKS, MOST_TRIALS = 120, 40
MOST_TO_PLAN_AGAIN = 20_000
ROW, GAP = 24, 3
LEFT = MARGIN + 100
_OF_BLOCKS = ("sessions", "parts", "blocks")

Cell = tuple[str, str, int]
"""Its text, its colour, and how many blocks or trials it spans."""


def _named(protocol: Protocol, levels: Levels, tiers: Iterable[str]) -> str:
    factors = protocol.study.factors
    return "/".join(levels[name] for name, factor in factors.items() if factor.tier in tiers and name in levels)


def _factor_names(protocol: Protocol, tiers: Iterable[str]) -> str:
    return "/".join(name for name, factor in protocol.study.factors.items() if factor.tier in tiers)


def block_name(protocol: Protocol, levels: Levels) -> str:
    """Those of a block's levels that differ within a participant."""
    return _named(protocol, levels, _OF_BLOCKS)


def block_fills(protocol: Protocol, others: Iterable[str] = ()) -> dict[str, str]:
    """A colour for each `block_name`, which is the same in every picture; and for some other names."""
    factors = {name: factor for name, factor in protocol.study.factors.items() if factor.tier in _OF_BLOCKS}
    names = [block_name(protocol, levels) for levels in crossed(factors)]
    return fills_for(name for name in (*names, *others) if name and name != "practice")


def _draw_cells(canvas: Canvas, cells: list[Cell], left: float, width: float) -> None:
    unit = width / sum(span for _, _, span in cells)
    for text, fill, span in cells:
        canvas.box(left, canvas.y, span * unit, ROW, fill, "#ffffff")
        if text and text_width(text) <= span * unit - 3:
            canvas.text(left + span * unit / 2, canvas.y + (ROW - LINE) / 2, text, anchor="middle")
        left += span * unit


def _label_row(canvas: Canvas, participant: int) -> None:
    canvas.text(MARGIN, canvas.y + (ROW - LINE) / 2, f"Participant {participant}")


def _main_phase(protocol: Protocol) -> int:
    """The first that is no practice. One in which fewer factors are fixed goes before."""
    phases = protocol.study.phases
    return min(range(len(phases)), key=lambda at: (phases[at].kind == "practice", len(phases[at].levels)))


def _draw_blocks(canvas: Canvas, protocol: Protocol) -> None:
    phase = _main_phase(protocol)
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
    fills, used = block_fills(protocol), set()
    for participant, (row, group) in enumerate(zip(rows, groups, strict=True), 1):
        _label_row(canvas, participant)
        if between:
            _draw_cells(canvas, [(shortened(group, group_width - 4), NEUTRAL, 1)], LEFT, group_width)
        by_session = [list(own) for _, own in itertools.groupby(row, key=lambda block: block[0])] if within else []
        for at, blocks in enumerate(by_session):
            names = [block_name(protocol, levels) for _, _, levels, _ in blocks]
            cells = [(name, fills.get(name, NEUTRAL), len(list(run))) for name, run in itertools.groupby(names)]
            width = (RIGHT - left) / len(by_session)
            _draw_cells(canvas, cells, left + at * width, width - min(8, width / 4) * (at + 1 < len(by_session)))
            used.update(names)
        canvas.y += ROW + GAP
    canvas.y += 4
    canvas.legend({name: fill for name, fill in fills.items() if name in used})
    canvas.paragraph(_balance(protocol, count, is_cut=len(rows[0]) == MOST_BLOCKS))


def _balance(protocol: Protocol, shown: int, *, is_cut: bool) -> str:
    said = []
    if protocol.group_size > 1:
        said.append(f"Orders are balanced with every {protocol.group_size} participants.")
    if protocol.group_size > shown:
        said.append(f"Shown: the first {shown}.")
    if is_cut:
        said.append(f"Only the first {MOST_BLOCKS} blocks are shown.")
    return " ".join(said)


def _trial_name(protocol: Protocol, trial: PlannedTrial) -> str:
    """What tells it from the others of its block."""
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
        _label_row(canvas, participant)
        cells = [(trial.label, fills[_trial_name(protocol, trial)], 1) for trial in row]
        if cells:
            _draw_cells(canvas, cells, LEFT, RIGHT - LEFT)
        canvas.y += ROW + GAP
    canvas.y += 4
    canvas.legend({name: fill for name, fill in fills.items() if name})


def orders_picture(first: Plan) -> str:
    """From participant 1's first session. Without levels that blocks differ in, it shows the order of trials."""
    canvas = Canvas("The orders by participant")
    protocol = first.protocol
    if _factor_names(protocol, ["participants", *_OF_BLOCKS]):
        _draw_blocks(canvas, protocol)
    if not _factor_names(protocol, _OF_BLOCKS):
        canvas.y += 0 if canvas.y == MARGIN else LINE
        _draw_trials(canvas, first)
    return canvas.svg()
