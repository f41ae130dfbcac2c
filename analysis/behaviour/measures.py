"""The measures of key presses, ratings and answers."""

from dataclasses import replace

from ...protocols.planning.analysers import Measure
from ...protocols.settings.analysis import Family
from .settings import Behaviour

MAIN, DETAILS = "behaviour", "behaviour details"
FAMILIES = (
    Family(MAIN, order=40, leading=40, is_described=True),
    Family(DETAILS, order=40, leading=None),
    Family("responses", order=60, leading=None),
    Family("answers", order=60, leading=None),
)
_OF_EVENTS = [
    Measure("accuracy", "accuracy", family=MAIN, is_share=True),
    Measure("mean_rt_ms", "mean reaction time", "ms", DETAILS, decimals=1),
    Measure("median_rt_ms", "median reaction time", "ms", DETAILS, decimals=1),
    Measure("sd_rt_ms", "SD of reaction times", "ms", DETAILS, decimals=1),
    Measure("error_rate", "error rate", family=DETAILS, is_share=True),
    Measure("miss_rate", "miss rate", family=DETAILS, is_share=True),
    Measure("rating", "rating", family=MAIN),
]
DETECTION = [
    Measure("d_prime", "d′", family=MAIN, aliases=("d'", "d’", "d '", "d ’", "d ′", "dprime", "d prime", "d-prime")),
    Measure("criterion", "criterion", family=DETAILS),
]
"""The measures of detection.csv. Each id is a column, as in the other tables."""
RESPONSES = [
    Measure("hit_rate", "hit rate", family="responses", is_share=True),
    Measure("false_alarm_rate", "false alarm rate", family="responses", is_share=True),
    Measure("reaction_time_ms", "reaction time", "ms", "responses", decimals=1),
]
"""The measures of responses.csv, which has the key presses to flashes."""
REACTION_TIME = ("reaction time", "response time", "rt")


def event_measures(settings: Behaviour) -> dict[str, Measure]:
    """The measures of behaviour.csv by their column. The recipe says whether the mean or the median is the main one."""
    measures = {measure.id: replace(measure, per_event=True, table="") for measure in _OF_EVENTS}
    main = f"{settings.measure}_rt_ms"
    return measures | {main: replace(measures[main], family=MAIN, aliases=REACTION_TIME)}


def answer_measure(question: str, *, option: str | None = None, error: bool = False) -> Measure:
    """The answer to a question: as a number, as whether an `option` was chosen, or as a count's absolute `error`."""
    label = question if option is None else f"{question}: {option}"
    return Measure(
        f"answers.{question}.{option}.{error}", f"{label}, absolute error" if error else label, family="answers"
    )
