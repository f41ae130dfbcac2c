"""Numbers as the report prints them."""

import math

NOTHING = "–"


def is_share(measure: str) -> bool:
    """Whether a measure is shown as a percentage."""
    return measure.startswith(
        ("accuracy", "online accuracy", "hit rate", "false alarm rate", "error rate", "miss rate")
    )


def number(value: float, decimals: int = 2) -> str:
    """With a true minus sign, and a dash for what is missing."""
    return NOTHING if value is None or math.isnan(value) else f"{value:z.{decimals}f}".replace("-", "−")


def amount(value: float, measure: str, *, difference: bool = False) -> str:
    """A value of a measure. A difference of percentages is in points, and has no sign of its own for that."""
    if is_share(measure):
        percent = number(100 * value, 1)
        return percent if difference or math.isnan(value) else f"{percent}%"
    if measure == "AUC" or measure.startswith(("skin response ", "pupil change", "startle latency")):
        return number(value, 3)
    if measure.endswith("(ms)"):
        return number(value, 1)
    return number(value, 2)


def p_value(p: float) -> str:
    """Three decimals."""
    return "< 0.001" if p < 0.001 else number(p, 3)


def p_is(p: float) -> str:
    """Such as "p = 0.012"."""
    return f"p {p_value(p)}" if p < 0.001 else f"p = {p_value(p)}"
