"""What a participant is told of their responses."""

import statistics
from collections.abc import Sequence

from ..screens.filling import fill
from ..screens.shown import Result, accuracy
from .settings import BlockFeedback

SUMMARY_NAMES = ("accuracy", "errors", "reaction_time")


def block_feedback(choices: Sequence[BlockFeedback], results: Sequence[Result]) -> str:
    """The first text that fits a block's results, with its figures; or an empty one."""
    errors = round(1 - accuracy(results), 9)
    times = [result.time_s for result in results if result.correct and result.time_s is not None]
    time = f"{1000 * statistics.median(times):.0f} ms" if times else "–"
    figures = dict(zip(SUMMARY_NAMES, (f"{1 - errors:.0%}", f"{errors:.0%}", time), strict=True))
    for choice in choices:
        below = choice.errors_below is None or errors < round(float(choice.errors_below), 9)
        above = choice.errors_above is None or errors > round(float(choice.errors_above), 9)
        if below and above:
            return fill(choice.text, figures, ())
    return ""
