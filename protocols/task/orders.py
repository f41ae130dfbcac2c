"""Which row of its list each trial of a task shows, and at which levels: a random order within the constraints.

Trials are dealt one by one. Swaps then mend what the dealing broke, and swaps and reversals spread the trials evenly.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from ...core.document import Key
from ...stimuli.patterns import Steps, seeded
from ..planning.counterbalance import Levels, crossed
from ..planning.plan import session_blocks
from ..planning.planned import BlockLevels, DealtRow
from ..planning.protocol import Protocol, combinations
from ..screens.filling import TaskError
from .dealing import Dealer, Swapper, deal_as_listed, deal_freely, row_counts, spread
from .deck import ORDER, Deck, constrained, numbered, refuse_impossible

SEARCH_STEPS = 3_000_000
"""The steps for the search that shows that there is an order."""
_ATTEMPTS = 12


def _attempt(deck: Deck, rng: RandomState, steps: Steps, *, eager: bool) -> list[int] | None:
    dealer = Dealer(deck, rng, eager=eager)
    order = Swapper(deck, dealer.dealt, rng, steps).mended() if dealer.deal_all() else None
    steps.spend(dealer.steps)
    return order


def _search(deck: Deck, rng: RandomState, steps: Steps, attempts: int = _ATTEMPTS) -> list[int] | None:
    """Attempts at random take up to three quarters of the steps. An eager attempt has the rest."""
    kept_back, order = steps.left // 4, None
    steps.left -= kept_back
    for _ in range(attempts):
        order = _attempt(deck, rng, steps, eager=False)
        if order or steps.left <= 0:
            break
    steps.left = max(steps.left, 0) + kept_back
    return order or _attempt(deck, rng, steps, eager=True)


def _no_order(deck: Deck, steps: int) -> TaskError:
    """The error names each constraint without which an order is found. If that takes too long, it names all."""
    without: dict[tuple[str, ...], Deck] = {}
    for spacing in deck.spacings:
        others = [other for other in deck.spacings if other is not spacing]
        without[spacing.kind, spacing.column] = replace(deck, spacings=others)
    if deck.opening:
        without["opening",] = replace(deck, opening=[])
    if deck.order.all_before_again and deck.pools is not None:
        without["all_before_again",] = replace(deck, pools=None)
    if deck.order.equal_in_blocks:
        without["equal_in_blocks",] = replace(deck, classes=None, equal_columns=[])
    keys, each = [], steps // len(without)
    if 2 * Dealer(deck, seeded(0)).steps <= each:
        keys = [key for key, fewer in without.items() if _search(fewer, seeded(0), Steps(each), attempts=2)]
    keys = keys or list(without)
    names = " and ".join(" of ".join(key) for key in keys)
    advice = "together. Ease one of them" if len(keys) > 1 else "with these trials. Ease it"
    return TaskError((*ORDER, *keys[0]), f"No order was found that meets {names} {advice}.")


def _is_dealt_evenly(deck: Deck) -> bool:
    """Whether dealing alone gives each row the same chance early and late."""
    has_blocks = len(deck.blocks) > 1
    has_passes = deck.pools is not None and len(deck.slots) > deck.weights.sum()
    if deck.spacings or (deck.opening and (has_blocks or has_passes)):
        return False
    sets = [each for each, binds in ((deck.pools, has_passes), (deck.classes, has_blocks)) if binds]
    sizes = [np.bincount(each, deck.weights) for each in sets if each is not None]
    return all(np.ptp(each) == 0 for each in sizes) and not (has_passes and np.ptp(deck.weights))


def _puzzle(deck: Deck) -> bytes:
    """A hash of all that bears on the search. Decks that share it can share an order, whatever their words are."""
    arrays = [deck.weights, deck.groups, deck.patterns[deck.groups], deck.slot_patterns, deck.block_numbers]
    arrays += [numbered(deck.events), *(each.values for each in deck.spacings)]
    stretches = [(allowed.tobytes(), trials) for allowed, trials in deck.stretches]
    sets = [None if each is None else each.tobytes() for each in (deck.pools, deck.classes)]
    limits = [(each.kind, each.limit, each.column in deck.equal_columns) for each in deck.spacings]
    return hashlib.sha256(repr(([each.tobytes() for each in arrays], stretches, sets, limits)).encode()).digest()


def _common_order(protocol: Protocol, deck: Deck, charged: Steps) -> list[int]:
    """An order that is the same for everybody, to show that there is one. Its search is made and `charged` once.

    Raises `TaskError` with the name of a constraint that cannot be met.
    """
    puzzle, steps = _puzzle(deck), Steps(SEARCH_STEPS)
    if puzzle not in protocol.common_orders:
        refuse_impossible(deck, row_counts(deck, seeded(0)))
        order = _search(deck, seeded(0), steps)
        charged.spend(SEARCH_STEPS - steps.left)
        if not order:
            charged.spend(SEARCH_STEPS)
            raise _no_order(deck, SEARCH_STEPS)
        protocol.common_orders[puzzle] = order
    return protocol.common_orders[puzzle]


def _own_order(protocol: Protocol, deck: Deck, rng: RandomState, steps: int) -> list[int]:
    """One participant's order, with rare trials as likely early as late.

    If their own search finds none within `steps`, theirs is mixed from the common order.
    """
    if deck.order.kind == "fixed":
        return deal_as_listed(deck, rng)
    if not deck.rules:
        return deal_freely(deck, rng)
    order = _search(deck, rng, Steps(steps)) or _common_order(protocol, deck, Steps(0))
    if _is_dealt_evenly(deck) or (deck.first_release and not deck.spacings):
        return order
    swapper = Swapper(deck, order, rng, Steps(steps))
    swapper.mix()
    return swapper.order if deck.first_release else spread(deck, swapper.order, rng, Steps(steps))


def _patterns(protocol: Protocol, groups: list[Levels], *, is_fixed: bool) -> np.ndarray:
    """The same number for the groups that differ only in levels which are free to move with the rows."""
    factors = {name: protocol.planned_factors[name] for name in groups[0]}
    if is_fixed or protocol.first_release:
        is_free = all(factor.is_shuffled_by_default for factor in factors.values())
        return np.arange(len(groups)) * (not is_free)
    stated = [name for name, factor in factors.items() if factor.balance != "shuffled"]
    return numbered(tuple(levels[name] for name in stated) for levels in groups)


def _deck(protocol: Protocol, phase: int, blocks: list[BlockLevels]) -> tuple[Deck, list[DealtRow]]:
    """The deck of some blocks, and what its rows stand for: their list, crossed with the levels between trials."""
    _, of_block, of_trials = blocks[0]
    order = protocol.settings(of_block, phase).task.order
    groups = crossed({name: protocol.study.factors[name] for name in of_trials[0]})
    numbers = {tuple(levels.values()): group for group, levels in enumerate(groups)}
    cards = [
        (DealtRow(levels, index), listed)
        for levels in groups
        for index, listed in enumerate(protocol.trial_list(of_block | levels, phase).trials)
    ]
    deck = Deck(
        order,
        rows=[of_block | dealt.levels | listed.row.columns for dealt, listed in cards],
        weights=np.array([listed.row.count for _, listed in cards]),
        events=[" ".join(listed.events) for _, listed in cards],
        groups=np.array([numbers[tuple(dealt.levels.values())] for dealt, _ in cards]),
        blocks=[[numbers[tuple(levels.values())] for levels in own] for _, _, own in blocks],
        patterns=_patterns(protocol, groups, is_fixed=order.kind == "fixed"),
        first_release=protocol.first_release,
    )
    return constrained(deck), [dealt for dealt, _ in cards]


def deck_name(protocol: Protocol, phase: int, levels: Levels) -> str:
    """A part's blocks of one condition share their rows, unless a pooled factor changes those or their order."""
    task = protocol.settings(levels, phase).task
    rows = [(listed.row.columns, listed.row.count) for listed in protocol.trial_list(levels, phase).trials]
    return repr((protocol.condition(levels), task.order, rows))


def _sharing(
    protocol: Protocol, phase: int, blocks: list[BlockLevels]
) -> Iterator[tuple[list[int], Deck, list[DealtRow]]]:
    """For each set of blocks that share their rows: their places among `blocks`, and their `_deck`."""
    distinct = {protocol.combination(levels, phase): levels for _, levels, _ in blocks}
    names = {key: deck_name(protocol, phase, levels) if len(distinct) > 1 else "" for key, levels in distinct.items()}
    sharing: dict[tuple[int, str], list[int]] = {}
    for number, (part, levels, _) in enumerate(blocks):
        sharing.setdefault((part, names[protocol.combination(levels, phase)]), []).append(number)
    for numbers in sharing.values():
        yield numbers, *_deck(protocol, phase, [blocks[number] for number in numbers])


def _decks(protocol: Protocol, phase: int) -> Iterator[Deck]:
    """Each deck of a phase, in every session of one participant from each group."""
    own = protocol.study.phases[phase]
    sessions = range(1, max(own.sessions, default=protocol.session_count) + 1)
    for participant in range(1, combinations(protocol.study.factors, "participants") + 1):
        for session, blocks in zip(sessions, session_blocks(protocol, participant, phase), strict=False):
            if own.is_in(session):
                yield from (deck for _, deck, _ in _sharing(protocol, phase, blocks))


def order_findings(protocol: Protocol) -> Iterator[tuple[int, Key, str]]:
    """Yield the constraints that cannot be met, each with its phase. Each level of each factor is tried."""
    steps = Steps(SEARCH_STEPS)
    for index, (phase, conditions) in enumerate(zip(protocol.study.phases, protocol.by_phase, strict=True)):
        try:
            for deck in _decks(protocol, index) if any(each.task.order.rules for each in conditions.values()) else ():
                if steps.left <= 0:
                    raise TaskError(ORDER, "The search for all conditions' orders takes too long. Ease a constraint.")
                if deck.rules:
                    _common_order(protocol, deck, steps)
        except TaskError as error:
            yield index, error.key, f"In the practice, {error}" if phase.kind == "practice" else str(error)
            if steps.left <= 0:
                return


def deal_rows(
    protocol: Protocol, phase: int, blocks: list[BlockLevels], key: tuple[int, ...], steps_a_trial: int
) -> list[list[DealtRow]]:
    """The rows of each of a phase's blocks. `key` seeds their order, and `steps_a_trial` bounds its search."""
    dealt: list[list[DealtRow]] = [[] for _ in blocks]
    for numbers, deck, rows in _sharing(protocol, phase, blocks):
        steps = min(len(deck.slots) * steps_a_trial, SEARCH_STEPS)
        order = iter(_own_order(protocol, deck, seeded(*key, numbers[0]), steps))
        for number in numbers:
            dealt[number] = [rows[next(order)] for _ in blocks[number][2]]
    return dealt
