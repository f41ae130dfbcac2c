"""Numbers as the report prints them."""

import math

from ...protocols.planning.analysers import Measure

NOTHING = "–"


def number(value: float, decimals: int = 2) -> str:
    """With a true minus sign, and a dash for what is missing."""
    return NOTHING if value is None or math.isnan(value) else f"{value:z.{decimals}f}".replace("-", "−")


def amount(value: float, measure: Measure, *, difference: bool = False) -> str:
    """A value of a measure. A `difference` of percentages is in points, and so goes without a percent sign."""
    if not measure.is_share:
        return number(value, measure.decimals)
    percent = number(100 * value, 1)
    return percent if difference or math.isnan(value) else f"{percent}%"


def p_value(p: float) -> str:
    """Three decimals."""
    return "< 0.001" if p < 0.001 else number(p, 3)


def p_is(p: float) -> str:
    """Such as "p = 0.012"."""
    return f"p {p_value(p)}" if p < 0.001 else f"p = {p_value(p)}"
