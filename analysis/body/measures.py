"""The measures of the body: after events, and over spans."""

from dataclasses import replace
from typing import NamedTuple

from ...protocols.planning.analysers import Measure
from ...protocols.settings.analysis import Family

MAIN, DETAILS, SPANS = "body", "body details", "body spans"
FAMILIES = (
    Family(MAIN, order=20, leading=30, is_described=True),
    Family(DETAILS, order=20, leading=None),
    Family(SPANS, order=20, leading=50, is_described=True),
)


class Scored(NamedTuple):
    """A measure, and the signal that it is taken from."""

    signal: str
    measure: Measure
    unit_column: str = ""
    """The column that holds the measure's unit, if that unit depends on the recording."""

    def in_unit(self, unit: str) -> Measure:
        """The measure in a recording's unit. Values in different units are different measures, and never averaged."""
        return replace(self.measure, unit=unit) if self.unit_column else self.measure


def _of_events(id: str, label: str, unit: str = "", decimals: int = 2, *aliases: str) -> Measure:
    family = MAIN if id.endswith(".value") else DETAILS
    return Measure(id, label, unit, family, per_event=True, decimals=decimals, aliases=aliases, table="")


def _of_spans(id: str, label: str, unit: str = "", *aliases: str) -> Measure:
    return Measure(f"spans.{id}", label, unit, SPANS, decimals=1 if unit == "ms" else 2, aliases=aliases)


_SCR = ("scr", "skin", "scr magnitude", "skin conductance response")
_AFTER_EVENTS = [
    Scored("skin", _of_events("scr.value", "skin response", "", 3, *_SCR), "unit"),
    Scored("skin", _of_events("scr.amplitude", "skin response amplitude", "", 3, "scr amplitude"), "unit"),
    Scored("skin", _of_events("scr.probability", "skin response probability", "", 3)),
    Scored("skin", _of_events("scr.latency_s", "skin response latency", "s", 3)),
    Scored("heart", _of_events("heart_rate.value", "heart rate change", "bpm", 2, "heart", "heart rate")),
    Scored("breath", _of_events("breath_rate.value", "breath rate change", "breaths/min", 2, "breath", "breath rate")),
    Scored("breath", _of_events("breath_rate.depth_change", "breath depth change", "%")),
    Scored("startle", _of_events("startle.value", "startle", "", 2, "startle magnitude"), "unit"),
    Scored("startle", _of_events("startle.t_score", "startle T score")),
    Scored("startle", _of_events("startle.amplitude", "startle amplitude"), "unit"),
    Scored("startle", _of_events("startle.probability", "startle probability")),
    Scored("startle", _of_events("startle.latency_s", "startle latency", "s", 3)),
    Scored("pupil", _of_events("pupil.value", "pupil change", "", 3, "pupil"), "unit"),
]
EVENT_MEASURES = {scored.measure.id: scored for scored in _AFTER_EVENTS}
"""By their id, which joins the `measure` and the column of body.csv with a dot."""
SPAN_MEASURES = {
    "skin_level": Scored(
        "skin", _of_spans("skin_level", "skin level", "", "scl", "skin conductance level"), "skin_unit"
    ),
    "skin_responses_per_min": Scored("skin", _of_spans("skin_responses_per_min", "skin responses a minute")),
    "heart_rate": Scored("heart", _of_spans("heart_rate", "mean heart rate", "bpm", "heart", "heart rate")),
    "rmssd_ms": Scored("heart", _of_spans("rmssd_ms", "RMSSD", "ms")),
    "sdnn_ms": Scored("heart", _of_spans("sdnn_ms", "SDNN", "ms")),
    "breath_rate": Scored(
        "breath", _of_spans("breath_rate", "mean breath rate", "breaths/min", "breath", "breath rate")
    ),
    "inspiration_s": Scored("breath", _of_spans("inspiration_s", "inspiration time", "s")),
    "pupil_size": Scored("pupil", _of_spans("pupil_size", "pupil size", "", "pupil"), "pupil_unit"),
}
"""By their column of body_levels.csv."""
ALL_MEASURES = [*EVENT_MEASURES.values(), *SPAN_MEASURES.values()]


def title_of(measure: str) -> str:
    """Such as "Heart rate change" for heart_rate."""
    return EVENT_MEASURES[f"{measure}.value"].measure.label.capitalize()


def decimals_of(measure: str) -> int:
    """How many decimals a signal's value is printed with."""
    return EVENT_MEASURES[f"{measure}.value"].measure.decimals
