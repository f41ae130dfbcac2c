"""Which row of its list each trial of a task shows, and at which levels."""

from collections.abc import Iterator

import numpy as np

from ...stimuli.patterns import Steps, seeded
from ..planning.counterbalance import Levels, crossed
from ..planning.planned import BlockLevels, DealtRow
from ..planning.protocol import Protocol
from .constraints import numbered
from .deck import Deck
from .limits import SEARCH_STEPS, count_rules
from .ordering import Orderer


def _patterns(protocol: Protocol, groups: list[Levels], *, is_fixed: bool) -> np.ndarray:
    """The same number for the groups that differ only in levels which are free to move with the rows."""
    factors = {name: protocol.planned_factors[name] for name in groups[0]}
    if is_fixed or protocol.first_release:
        is_free = all(factor.is_shuffled_by_default for factor in factors.values())
        return np.arange(len(groups)) * (not is_free)
    stated = [name for name, factor in factors.items() if factor.balance != "shuffled"]
    return numbered(tuple(levels[name] for name in stated) for levels in groups)


class _SharedRows:
    """Blocks that draw from one deck: the rows of their list, crossed with the levels that vary between trials."""

    def __init__(self, protocol: Protocol, phase: int, blocks: list[BlockLevels]) -> None:
        _, of_block, of_trials = blocks[0]
        task = protocol.settings(of_block, phase).task
        groups = crossed({name: protocol.study.factors[name] for name in of_trials[0]})
        self._entries, rows, weights, events, group_of_row = [], [], [], [], []
        for group, levels in enumerate(groups):
            for index, listed in enumerate(protocol.trial_list(of_block | levels, phase).trials):
                self._entries.append(DealtRow(levels, index))
                rows.append(of_block | levels | listed.row.columns)
                weights.append(listed.row.count)
                events.append(" ".join(listed.events))
                group_of_row.append(group)
        numbers = {tuple(levels.values()): group for group, levels in enumerate(groups)}
        slots = [[numbers[tuple(levels.values())] for levels in own] for _, _, own in blocks]
        patterns = _patterns(protocol, groups, is_fixed=task.order.kind == "fixed")
        deck = Deck(
            task.order, rows, np.array(weights), events, np.array(group_of_row), slots, patterns, protocol.first_release
        )
        self._orderer = Orderer(deck)
        self._protocol, self._trials = protocol, len(deck.slots)

    def common_order(self, steps: Steps | None = None) -> list[int]:
        """The order that shows that there is one. `steps` is charged for the search, which is made only once."""
        found, puzzle = self._protocol.common_orders, self._orderer.puzzle
        if puzzle not in found:
            own = Steps(SEARCH_STEPS)
            try:
                found[puzzle] = self._orderer.any_order(own)
            finally:
                if steps:
                    steps.spend(SEARCH_STEPS - own.left)
        return found[puzzle]

    def draw(self, key: tuple[int, ...], steps_a_trial: int) -> list[DealtRow]:
        """One participant's order. If their own search fails, theirs is mixed from the common order."""
        rng, steps = seeded(*key), min(self._trials * steps_a_trial, SEARCH_STEPS)
        order = self._orderer.own_order(rng, steps) or self.common_order()
        return [self._entries[entry] for entry in self._orderer.mixed(order, rng, steps)]


def deck_name(protocol: Protocol, phase: int, levels: Levels) -> str:
    """A part's blocks of one condition share their rows, unless a pooled factor changes those or their order."""
    task = protocol.settings(levels, phase).task
    rows = [(listed.row.columns, listed.row.count) for listed in protocol.trial_list(levels, phase).trials]
    return repr((protocol.condition(levels), task.order, rows))


def _sharing(protocol: Protocol, phase: int, blocks: list[BlockLevels]) -> Iterator[tuple[list[int], _SharedRows]]:
    """Each set of blocks that share their rows, with their places among `blocks`."""
    distinct = {protocol.combination(levels, phase): levels for _, levels, _ in blocks}
    names = {key: deck_name(protocol, phase, levels) if len(distinct) > 1 else "" for key, levels in distinct.items()}
    sharing: dict[tuple[int, str], list[int]] = {}
    for number, (part, levels, _) in enumerate(blocks):
        sharing.setdefault((part, names[protocol.combination(levels, phase)]), []).append(number)
    for numbers in sharing.values():
        yield numbers, _SharedRows(protocol, phase, [blocks[number] for number in numbers])


def prove_orders(protocol: Protocol, phase: int, blocks: list[BlockLevels], steps: Steps) -> bool:
    """Show that a phase's blocks can be ordered, or raise `TaskError`. Returns False if `steps` ran out first."""
    if not any(count_rules(settings.task.order) for settings in protocol.by_phase[phase].values()):
        return True
    for _, shared in _sharing(protocol, phase, blocks):
        if steps.left <= 0:
            return False
        shared.common_order(steps)
    return True


def deal_rows(
    protocol: Protocol, phase: int, blocks: list[BlockLevels], key: tuple[int, ...], steps_a_trial: int
) -> list[list[DealtRow]]:
    """The rows of each of a phase's blocks. `key` seeds their order, and `steps_a_trial` bounds its search."""
    dealt: list[list[DealtRow]] = [[] for _ in blocks]
    for numbers, shared in _sharing(protocol, phase, blocks):
        order = iter(shared.draw((*key, numbers[0]), steps_a_trial))
        for number in numbers:
            dealt[number] = [next(order) for _ in blocks[number][2]]
    return dealt
