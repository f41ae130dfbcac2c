"""The analyser of the body and its measures. `check` imports this file, so the work on data is imported later."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ...core.document import Key
from ...core.registry import deferred
from ...protocols.planning.analysers import Cells, EventUse, Measure, Sensed
from ...protocols.planning.protocol import Protocol
from ...protocols.planning.task_events import cells_of, stimulus_names, task_events
from ...protocols.settings.analysis import Family
from ..analyser import Analyser
from .breath.settings import Breath
from .heart.settings import Heart
from .pupil.settings import Pupil
from .rules import BodySignal
from .settings import Body, BodySpan
from .skin.settings import Skin
from .startle.settings import Startle

if TYPE_CHECKING:
    from ..reading.options import ReadOptions


SKIN_BEFORE_S, SKIN_RISE_S = 1.0, 4.0
BREATH_S = 5.0
"""A rate is known only from one breath or beat to the next, so its windows need one more at either end."""
_SENSORS = {
    "skin": Sensed([], "skin conductance, by a small current between two electrodes", "skin conductance"),
    "heart": Sensed([], "the heartbeat, by an ECG or a pulse sensor", "ECG"),
    "ecg": Sensed([], "the heartbeat, by an ECG", "ECG"),
    "pulse": Sensed([], "the heartbeat, by a pulse sensor", "pulse sensor"),
    "breath": Sensed([], "breathing", "breathing belt"),
    "airflow": Sensed([], "breathing, by a sensor of airflow at the nose or the mouth", "airflow sensor"),
    "startle": Sensed([], "the startle blink, by electrodes under an eye", "EMG", True, Startle.GOOD_HZ),
    "pupil": Sensed([], "the pupil's size, by an eye tracker", "eye tracker"),
}
"""By a signal's key, or by its sensor: what is recorded, and the equipment that this takes."""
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


def reach_of(signal: BodySignal) -> tuple[float, float]:
    """The first and the last time that a signal's score depends on, from the event."""
    match signal:
        case Skin():
            return min(signal.onset[0], 0) - SKIN_BEFORE_S, signal.peak_by or signal.onset[1] + SKIN_RISE_S
        case Startle():
            return signal.baseline[0], signal.peak_by
        case Heart():
            more_s = signal.intervals[1]
        case Breath():
            more_s = BREATH_S
        case Pupil():
            more_s = signal.margin
        case _:
            raise TypeError(f"{signal} is no signal of the body.")
    edges = (*signal.baseline, *signal.window)
    return min(edges) - more_s, max(edges) + more_s


def _conditions_of(span: BodySpan, protocol: Protocol) -> set[str]:
    """The conditions in which a span can start. One that starts at a time may fall into any."""
    return cells_of([span.start], protocol)[span.start] if span.start in span.events else set(protocol.conditions)


class BodyAnalyser(Analyser):
    """Scores the skin, the heart, breathing, the startle blink and the pupil."""

    Settings = Body
    FAMILIES = FAMILIES
    MEASURES = [scored.measure for scored in ALL_MEASURES]
    MAIN_TABLES = ("body", "body_levels")
    SCOPES = dict.fromkeys(("body", "body_trials", "body_courses", "body_traces"), "measure")
    settings: Body

    recording = deferred("flashbook.analysis.body.scoring:score_body")
    participant = deferred("flashbook.analysis.body.summary:add_body")
    exclusions = deferred("flashbook.analysis.body.group:body_exclusions")
    values = deferred("flashbook.analysis.body.group:body_values")
    section = deferred("flashbook.analysis.body.report:body_section")

    def _events_of(self, signal: BodySignal) -> list[str]:
        return self.settings.events_of(signal, list(self.recipe.events))

    def measures(self, protocol: Protocol | None) -> list[Measure]:
        return [scored.measure for scored in ALL_MEASURES if scored.signal in self.settings.signals]

    def cells(self, protocol: Protocol) -> dict[str, Cells]:
        """A signal is scored after its events. Named spans are compared as events are."""
        body, found = self.settings, {}
        events = task_events(protocol) if body.signals else []
        stimuli = [name for name in stimulus_names(events) if name not in body.span_events]
        for signal, measure, _ in (scored for scored in ALL_MEASURES if scored.signal in body.signals):
            if measure.per_event:
                found[measure.id] = cells_of(self._events_of(body.signals[signal]) or stimuli, protocol)
            elif body.spans:
                found[measure.id] = {name: _conditions_of(span, protocol) for name, span in body.spans.items()}
        return found

    def compared_events(self, protocol: Protocol) -> list[str]:
        return [*super().compared_events(protocol), *self.settings.spans] if self.settings.signals else []

    def event_uses(self) -> Iterator[EventUse]:
        yield from (EventUse(("body", "events"), event) for event in self.settings.events)
        for key, signal in self.settings.signals.items():
            yield from (EventUse(("body", key, "events"), event) for event in signal.events)
        for name, span in self.settings.spans.items():
            yield from (EventUse(("body", "spans", name), event) for event in span.events)

    def mistakes(self, protocol: Protocol) -> Iterator[tuple[Key, str]]:
        if self.settings.signals and not protocol.study.streams:
            yield ("streams",), 'The body is scored in a recorded stream. Add one, like "skin: {type: GSR}".'

    def signals(self) -> dict[str, Sensed]:
        return {
            key: _SENSORS.get(getattr(rules, "sensor", key), _SENSORS[key])._replace(
                channel=rules.channel, voltage=(rules.unit or "") if isinstance(rules, Startle) else ""
            )
            for key, rules in self.settings.signals.items()
        }

    def reach_s(self, event: str | None) -> Iterator[tuple[float, float]]:
        """An event counts by its name alone. What else a recipe's definition asks for is known only afterwards."""
        for signal in self.settings.signals.values():
            names = self._events_of(signal)
            markers = [self.recipe.events[name].marker for name in names if name in self.recipe.events]
            if not event or not names or event in names or any(re.search(each, event, re.I) for each in markers):
                yield reach_of(signal)

    def read_options(self, options: ReadOptions) -> ReadOptions:
        """A signal that names no events is scored after every stimulus, so all events are read."""
        if all(map(self._events_of, self.settings.signals.values())):
            return options
        return replace(options, named=tuple(dict.fromkeys([*options.named, "."])))
