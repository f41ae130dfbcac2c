"""The most of anything that a part of a task can give, whichever rows it samples from its list."""

from collections import defaultdict
from collections.abc import Iterator

from ..planning.counterbalance import Levels
from ..review.screens.bounds import Key, PhaseBounds, added, best_draw, highest, summed
from .orders import deck_name
from .settings import Order


def _of_sample(
    amounts: list[dict[Key, float]], counts: list[int], kinds: list[str], size: int, order: Order
) -> dict[Key, float]:
    """The most in `size` trials from one pass of a list. A shuffled sample keeps the shares of the `kinds`."""
    if order.kind == "fixed":
        taken = []
        for amount, count in zip(amounts, counts, strict=True):
            taken.append(summed([amount], min(count, size)))
            size -= min(count, size)
        return summed(taken)
    whole = sum(counts)
    most_of_kind = {
        kind: -(-int(count) * size // whole) for kind, count in added(zip(kinds, counts, strict=True)).items()
    }
    stocks = defaultdict(list)
    for amount, count, kind in zip(amounts, counts, kinds, strict=True):
        for key, value in amount.items():
            stocks[key].append((value, count, kind))
    return {key: best_draw(stock, size, most_of_kind) for key, stock in stocks.items()}


def _of_deck(phase: PhaseBounds[Key], blocks: list[tuple[Levels, int]], order: Order) -> dict[Key, float]:
    """`blocks` share their rows. Each has its levels, those between trials too, and its number of trials."""
    lists = [phase.protocol.trial_list(levels, phase.index).trials for levels, _ in blocks]
    by_block = [phase.of_trials(levels) for levels, _ in blocks]
    by_worst_row = summed(summed([highest(own)], trials) for own, (_, trials) in zip(by_block, blocks, strict=True))
    counts = [trial.row.count for trial in lists[0]]
    if any([trial.row.count for trial in own] != counts for own in lists):
        return by_worst_row
    amounts = [highest(of_row) for of_row in zip(*by_block, strict=True)]
    kinds, *others = ([" ".join(trial.events) for trial in own] for own in lists)
    if order.equal_in_blocks or any(own != kinds for own in others):
        kinds = [""] * len(counts)
    passes, rest = divmod(sum(trials for _, trials in blocks), sum(counts))
    whole = [summed([amount], passes * count) for amount, count in zip(amounts, counts, strict=True)]
    total = summed([*whole, _of_sample(amounts, counts, kinds, rest, order)])
    return {key: min(amount, by_worst_row[key]) for key, amount in total.items()}


def most_in_decks(
    phase: PhaseBounds[Key], blocks: list[tuple[Levels, int]], of_trial: Levels
) -> Iterator[dict[Key, float]]:
    """Yield the most that each set of `blocks` gives which shares its rows, in the trials with levels `of_trial`."""
    decks = defaultdict(list)
    for levels, trials in blocks:
        decks[deck_name(phase.protocol, phase.index, levels) if len(blocks) > 1 else ""].append((levels, trials))
    for own in decks.values():
        order = phase.protocol.settings(own[0][0], phase.index).task.order
        yield _of_deck(phase, [(levels | of_trial, trials) for levels, trials in own], order)
