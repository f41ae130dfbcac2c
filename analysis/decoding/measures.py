"""The measures of decoding, offline and online."""

import re

from ...protocols.planning.analysers import Measure
from ...protocols.planning.measures import plain_name
from ...protocols.settings.analysis import Analysis, Family
from .settings import DecodingSettings

RATES = {
    "selections_per_min": "selections a minute",
    "selections_per_min_no_pause": "selections a minute without pauses",
    "bits_per_min": "bits a minute",
    "bits_per_min_no_pause": "bits a minute without pauses",
    "written_symbols_per_min": "written symbols a minute",
}
"""The label of each rate, by its column."""
FAMILIES = (
    Family("accuracy", order=30, leading=20),
    Family("auc", order=50, leading=20),
    Family("rates", order=50, leading=None),
    Family("online", order=50, leading=None, phase="copy"),
    Family("texts", order=50, leading=None, phase="copy"),
    Family("stopping", order=50, leading=None),
)
_LABELS = {
    "auc": {"auc": "AUC"},
    "rates": {"target_flashes": "best number of target flashes", "accuracy": "accuracy at the best rate"} | RATES,
    "online": {
        "accuracy": "online accuracy",
        "flashes": "online flashes a selection",
        "target_flashes": "online target flashes a selection",
    }
    | {column: f"online {label}" for column, label in RATES.items()},
    "texts": {"minutes": "minutes for the text", "revised_minutes": "minutes for the text as revised"},
    "stopping": {"right": "accuracy with early stopping", "flashes": "flashes with early stopping"},
}
TABLE_FAMILIES = tuple(_LABELS)
"""The families whose measures are the columns of the table of the same name."""
_SINGULAR = {"sequences": "sequence", "flashes": "flash"}


def column_measures(family: str, phase: int | None = None) -> dict[str, Measure]:
    """The measure in each column of a family's table. `phase` numbers the phase, where several must be told apart."""
    return {
        column: Measure(
            f"{family}.{column}.{phase}" if phase else f"{family}.{column}",
            f"{label} in phase {phase}" if phase else label,
            family=family,
            is_share=column in ("accuracy", "right"),
            decimals=3 if column == "auc" else 2,
        )
        for column, label in _LABELS[family].items()
    }


def accuracy_measures(recipe: Analysis, most_sequences: int) -> dict[tuple[int, str], Measure]:
    """The measure at each point where accuracy is tested. A point is a number, and "sequences" or "flashes"."""
    points = list(recipe.section(DecodingSettings).accuracy_at or [(1, "sequences"), (most_sequences, "sequences")])
    if recipe.primary:  # The primary test may name a further point.
        named = re.fullmatch(r"accuracy at ([1-9]\d{0,4}) sequences?", plain_name(recipe.primary.measure))
        if named and int(named[1]) <= most_sequences:
            points.append((int(named[1]), "sequences"))
    points = list(dict.fromkeys(points))
    return {
        (count, unit): Measure(
            f"accuracy.{count}.{unit}",
            f"accuracy at {count} {unit if count > 1 else _SINGULAR[unit]}",
            family="accuracy",
            is_share=True,
            aliases=("accuracy",) if (count, unit) == points[-1] else (),
        )
        for count, unit in points
    }
