"""Posterior stopping on the lebci recordings, beside the fewest fixed sequences that get as many letters right.

Those recordings show all of a letter's columns before its rows, so their flashes are replayed sequence by sequence.
"""

from measuring import SHARED, Row

from flashbook.analysis import analyse
from flashbook.protocols.settings.analysis import Analysis


def run(scratch):
    if not SHARED.exists():
        return
    for probability in ("90%", "95%", "99%"):
        stopping = {"rule": "posterior", "probability": probability}
        recipe = Analysis.model_validate({"stopping": stopping})
        tables = analyse(SHARED / "lebci", recipe=recipe).tables
        right = tables["stopping"]["right"].sum()
        flashes = tables["stopping"]["flashes"].mean()
        fixed = tables["accuracy"].groupby("flashes")["correct"].sum()
        equal = (fixed >= min(right, fixed.max())).idxmax()
        yield Row(
            f"posterior stopping at {probability}, {len(tables['stopping'])} letters",
            f"{right} right, {flashes:.0f} flashes",
            f"{fixed[equal]} right, {equal:.0f} flashes",
            f"{1 - flashes / equal:.0%} fewer flashes",
        )
