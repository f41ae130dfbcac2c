"""The part of a recipe that is about key presses and ratings."""

import re
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import PlainValidator, WithJsonSchema

from ...core.section import Section, Text, typed
from ...core.units import Window
from ...protocols.settings.events import Columns, Names


class Outliers(NamedTuple):
    """How far from its centre a reaction time may lie."""

    limit: float
    spread: str
    """SD or MAD."""


def _outliers(written: Any) -> Outliers | None:
    text = str(written).strip().casefold()
    if text in ("none", "off", "no", "false"):
        return None
    match = re.fullmatch(r"([1-9]\d?(?:[.,]\d+)?)\s*(sd|mad)s?", text)
    if not match:
        raise ValueError(f'"{written}" is no limit of 1 SD or MAD or more. Write it like "2.5 SD", "3 MAD" or "none".')
    return Outliers(float(match[1].replace(",", ".")), match[2].upper())


OutlierRule = Annotated[
    Outliers | None, PlainValidator(_outliers), WithJsonSchema({"type": "string", "examples": ["2.5 SD", "3 MAD"]})
]


class Behaviour(Section):
    """How responses are scored. Another lab's recordings are scored only if this section is there, even empty."""

    events: Names = []
    """The events that are scored. Unless given, those that a task takes a response to; or else all that are named."""
    responses: Names = []
    """Events that are key presses, where the file does not mark them as such."""
    correct: Names = []
    """Events that are right responses to any stimulus. All other responses are then errors."""
    expected: dict[str, Text] = {}
    """For an event, its right response: another event, a value of the column of responses, or none."""
    window: Window | None = None
    """When a response counts. A trial that was answered sooner or later is left out of all measures."""
    outliers: OutlierRule = typed("none")
    """Trims the reaction times of each participant, condition and event once: like 2.5 SD around their mean, or
    3 MAD around their median. The MAD is scaled by 1.4826, so that it estimates the SD."""
    measure: Literal["mean", "median"] = "mean"
    """Which stands for a participant's reaction times in tests and figures. Both are taken."""
    signal: Names = []
    """The events that are the signal for d′; all others are noise. Unless given, the event "target"; or where some
    events take no response, those that take one."""
    correction: Literal["proportional", "log-linear", "half a trial"] = "proportional"
    """Keeps d′ finite. proportional: adds two trials to the four counts, shared out as the signals and the noise are.
    log-linear: adds half a trial to each count. half a trial: moves only a rate of 0 or 1, by half a trial."""
    without_verdict: Literal["auto", "leave out", "score"] = "auto"
    """What becomes of the rows of another lab's table that have no verdict and no right answer, among rows that have.
    auto: they are left out if the other rows have both. They are misses if they are fewer, and alone lack a response.
    Otherwise the table is refused."""
    columns: Columns = typed({})
    """Which columns of another lab's table hold what."""
    unit: Literal["auto", "s", "ms"] = "auto"
    """The unit of the response times. auto: by their column's heading, or else by their size."""
