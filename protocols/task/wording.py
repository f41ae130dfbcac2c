"""A task's order in plain words."""

from ...core.wording import either, listed, some
from .settings import Order


def _limits(limits: dict[str, int | dict[str, int]]) -> list[tuple[str, str]]:
    """Each limit as a number of trials, with the trials that it is about."""
    found = []
    for column, limit in limits.items():
        if isinstance(limit, int):
            found.append((some(limit, "trial"), f"the same {column}"))
        else:
            found += [(some(count, "trial"), f"{column} “{value}”") for value, count in limit.items()]
    return found


def order_in_words(order: Order) -> str:
    """Return a phrase that follows "trials come", with each constraint of the order."""
    if order.kind == "fixed":
        return "in the list's order"
    rules = [f"at most {trials} in a row with {what}" for trials, what in _limits(order.most_in_a_row)]
    rules += [f"at least {trials} between two with {what}" for trials, what in _limits(order.least_gap)]
    for opening in order.opening:
        values = listed(f"{column} {either(f'“{value}”' for value in own)}" for column, own in opening.where.items())
        rules.append(f"an opening of {some(opening.trials, 'trial')} with {values} in each block")
    again = order.all_before_again
    if again and again.casefold() not in ("false", "no"):
        which = "" if again.casefold() in ("true", "yes") else f" of its {again}"
        rules.append(f"no item again before all{which} had come")
    if order.equal_in_blocks:
        rules.append(f"equal counts of {listed(order.equal_in_blocks)} in each block")
    return f"in a random order, with {listed(rules)}" if rules else "in a random order"
