"""How much work the orders of a task may take."""

from collections.abc import Iterator

from ..planning.limits import Size, times_planned, trials_a_part
from ..planning.protocol import Protocol, combinations, varying
from ..review.consistency import Finding
from .settings import Order

MOST_RULES, MOST_STRETCHES = 40, 200
"""In one order, and in its opening."""
SEARCH_STEPS = 3_000_000
"""For the search that shows that there is an order."""
OWN_STEPS = 2_000_000
"""For all the orders that `check` draws for participants: to find them, and again for each way of mixing them."""


def count_rules(order: Order) -> int:
    """One for each limit on a column or a value, and one for each other constraint."""
    limits = [*order.most_in_a_row.values(), *order.least_gap.values()]
    spacings = sum(1 if isinstance(limit, int) else len(limit) for limit in limits)
    return spacings + bool(order.opening) + bool(order.all_before_again) + bool(order.equal_in_blocks)


def steps_a_trial(protocol: Protocol) -> int:
    """A trial's share of the steps for participants' orders. Flashbook 0.1.0 did not share them out."""
    if protocol.first_release:
        return SEARCH_STEPS
    trials = sum(
        times_planned(protocol, phase) * sum(map(trials_a_part, conditions.values())) // len(conditions)
        for phase, conditions in enumerate(protocol.by_phase)
    )
    return OWN_STEPS // trials


def add_dealing(size: Size, protocol: Protocol, phase: int, combination: str) -> Size:
    """Add the work of dealing a condition's rows to the `size` of one of its parts, and return that size."""
    settings, listed = protocol.by_phase[phase][combination], protocol.trial_lists[phase][combination]
    factors, order = varying(protocol.study.factors, protocol.study.phases[phase]), settings.task.order
    rules, decks, groups = count_rules(order), combinations(factors, "blocks"), combinations(factors, "trials")
    columns, rows = len(listed.trials[0].row.columns) + len(listed.levels), len(listed.trials) * groups
    sampled = sum(trial.row.count for trial in listed.trials) * groups // 10
    size["rows to deal from"] = decks * (rules + 1 + len(order.opening)) * max(rows * (1 + columns // 20), sampled)
    if rules:
        size["steps of drawing"] += decks * 1000 + trials_a_part(settings) * (rules + 1) * (45 + rows // 150)
    return size


def order_limits(orders: list[Order]) -> Iterator[Finding]:
    """Yield a mistake if one of a phase's orders has too many constraints."""
    if any(count_rules(order) > MOST_RULES for order in orders):
        advice = "Limit a whole column, and not each value."
        yield ("task", "order"), f"An order may have {MOST_RULES} constraints. {advice}"
    elif any(len(order.opening) > MOST_STRETCHES for order in orders):
        yield ("task", "order", "opening"), f"An opening may have {MOST_STRETCHES} stretches. Use fewer."
