"""A random order that keeps to its constraints.

Trials are dealt one by one. Swaps then mend what the dealing broke, and swaps and reversals spread the trials evenly.
"""

import hashlib
from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from ...stimuli.patterns import Steps, seeded
from ..screens.filling import TaskError
from .constraints import ORDER, Constraints, constraints_of, numbered, refuse_impossible
from .dealing import Dealer, deal_as_listed, deal_freely, row_counts
from .deck import Deck
from .spreading import Spreader
from .swapping import Swapper

_ATTEMPTS = 12


def _attempt(deck: Deck, constraints: Constraints, rng: RandomState, steps: Steps, *, eager: bool) -> list[int] | None:
    dealer = Dealer(deck, constraints, rng, eager=eager)
    if not dealer.deal_all():
        steps.spend(dealer.steps)
        return None
    swapper = Swapper(deck, constraints, dealer.dealt, rng, steps)
    is_sound = swapper.mend()
    steps.spend(dealer.steps)
    return swapper.order if is_sound else None


def _search(
    deck: Deck, constraints: Constraints, rng: RandomState, steps: Steps, attempts: int = _ATTEMPTS
) -> list[int] | None:
    """Attempts at random take up to three quarters of the steps. An eager attempt has the rest."""
    kept_back, order = steps.left // 4, None
    steps.left -= kept_back
    for _ in range(attempts):
        order = _attempt(deck, constraints, rng, steps, eager=False)
        if order or steps.left <= 0:
            break
    steps.left = max(steps.left, 0) + kept_back
    return order or _attempt(deck, constraints, rng, steps, eager=True)


def _no_order(deck: Deck, constraints: Constraints, steps: int) -> TaskError:
    """It names the constraints without any one of which an order is found. If that takes too long, it names all."""
    without: dict[tuple[str, ...], Constraints] = {}
    for spacing in constraints.spacings:
        others = [other for other in constraints.spacings if other is not spacing]
        without[spacing.kind, spacing.column] = replace(constraints, spacings=others)
    if constraints.opening:
        without["opening",] = replace(constraints, opening=[])
    if deck.order.all_before_again and constraints.pools is not None:
        without["all_before_again",] = replace(constraints, pools=None)
    if deck.order.equal_in_blocks:
        without["equal_in_blocks",] = replace(constraints, classes=None, equal_columns=[])
    keys, each = [], steps // len(without)
    if 2 * Dealer(deck, constraints, seeded(0)).steps <= each:
        keys = [key for key, fewer in without.items() if _search(deck, fewer, seeded(0), Steps(each), attempts=2)]
    keys = keys or list(without)
    names = " and ".join(" of ".join(key) for key in keys)
    advice = "together. Ease one of them" if len(keys) > 1 else "with these trials. Ease it"
    return TaskError((*ORDER, *keys[0]), f"No order was found that meets {names} {advice}.")


def _is_dealt_evenly(deck: Deck, constraints: Constraints) -> bool:
    """Whether dealing alone gives each row the same chance early and late."""
    has_blocks = len(deck.blocks) > 1
    has_passes = constraints.pools is not None and len(deck.slots) > deck.weights.sum()
    if constraints.spacings or (constraints.opening and (has_blocks or has_passes)):
        return False
    sets = [each for each, binds in ((constraints.pools, has_passes), (constraints.classes, has_blocks)) if binds]
    sizes = [np.bincount(each, deck.weights) for each in sets if each is not None]
    return all(np.ptp(each) == 0 for each in sizes) and not (has_passes and np.ptp(deck.weights))


class Orderer:
    """Draws the orders of one deck."""

    def __init__(self, deck: Deck) -> None:
        self._constraints = constraints_of(deck)
        keeps_levels = deck.order.kind != "fixed" and not self._constraints.moves_levels
        self._deck = replace(deck, patterns=np.arange(len(deck.patterns))) if keeps_levels else deck

    @property
    def puzzle(self) -> bytes:
        """A hash of all that bears on the search. Decks that share it can share an order, whatever their words are."""
        deck, constraints = self._deck, self._constraints
        arrays = [deck.weights, deck.groups, deck.patterns[deck.groups], deck.patterns[deck.slots], deck.block_numbers]
        arrays += [numbered(deck.events), *(each.values for each in constraints.spacings)]
        stretches = [(allowed.tobytes(), trials) for allowed, trials in constraints.stretches]
        sets = [None if each is None else each.tobytes() for each in (constraints.pools, constraints.classes)]
        limits = [(each.kind, each.limit, each.column in constraints.equal_columns) for each in constraints.spacings]
        return hashlib.sha256(repr(([each.tobytes() for each in arrays], stretches, sets, limits)).encode()).digest()

    def any_order(self, steps: Steps) -> list[int]:
        """An order that is the same for everybody, to show that there is one. It is empty if any order will do.

        Raises `TaskError` with the name of a constraint that cannot be met.
        """
        deck, constraints, allowed = self._deck, self._constraints, steps.left
        if not constraints.count:
            return []
        sizes = [len(block) for block in deck.blocks]
        refuse_impossible(constraints, row_counts(deck, constraints, seeded(0)), sizes, deck.rows)
        order = _search(deck, constraints, seeded(0), steps)
        if not order:
            steps.spend(allowed)
            raise _no_order(deck, constraints, allowed)
        return order

    def own_order(self, rng: RandomState, steps: int) -> list[int] | None:
        """The row of each trial for one participant, or None if the search finds no order within `steps`."""
        deck, constraints = self._deck, self._constraints
        if deck.order.kind == "fixed":
            return deal_as_listed(deck, rng)
        if not constraints.count:
            return deal_freely(deck, row_counts(deck, constraints, rng), rng)
        return _search(deck, constraints, rng, Steps(steps))

    def mixed(self, order: list[int], rng: RandomState, steps: int) -> list[int]:
        """An order of the same trials, with rare ones as likely early as late."""
        deck, constraints = self._deck, self._constraints
        if _is_dealt_evenly(deck, constraints) or (deck.first_release and not constraints.spacings):
            return order
        swapper = Swapper(deck, constraints, order, rng, Steps(steps))
        swapper.mix()
        if deck.first_release:
            return swapper.order
        spreader = Spreader(deck, constraints, swapper.order)
        spreader.spread(rng, Steps(steps))
        return spreader.order.tolist()
