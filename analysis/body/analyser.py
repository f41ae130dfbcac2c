"""The analyser of the body and its measures. `check` imports this file, so the work on data is imported later."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...core.document import Key
from ...core.registry import deferred
from ...protocols.planning.analysers import Cells, EventUse, Measure, Sensed
from ...protocols.planning.protocol import Protocol
from ...protocols.planning.task_events import cells_of, stimulus_names, task_events
from ...protocols.settings.analysis import Family
from ..analyser import Analyser
from .declared import DETAILS, MAIN, SPANS, Signal
from .rules import BodySignal
from .settings import Body, BodySpan
from .signals import KINDS, signals_of

if TYPE_CHECKING:
    from ..reading.options import ReadOptions


FAMILIES = (
    Family(MAIN, order=20, leading=30, is_described=True),
    Family(DETAILS, order=20, leading=None),
    Family(SPANS, order=20, leading=50, is_described=True),
)


def _measures(signals: Iterable[Signal[Any] | type[Signal[Any]]]) -> list[Measure]:
    """All measures after events, and then all over spans."""
    after_events, over_spans = [], []
    for signal in signals:
        after_events += [scored.measure for scored in signal.after_events]
        over_spans += [scored.measure for scored in signal.over_spans]
    return after_events + over_spans


def _conditions_of(span: BodySpan, protocol: Protocol) -> set[str]:
    """The conditions in which a span can start. One that starts at a time may fall into any."""
    return cells_of([span.start], protocol)[span.start] if span.start in span.events else set(protocol.conditions)


class BodyAnalyser(Analyser):
    """Scores the skin, the heart, breathing, the startle blink, the pupil and muscles."""

    Settings = Body
    FAMILIES = FAMILIES
    MEASURES = _measures(KINDS.values())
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
        return _measures(signals_of(self.settings))

    def cells(self, protocol: Protocol) -> dict[str, Cells]:
        """A signal is scored after its events. Named spans are compared as events are."""
        body, found = self.settings, {}
        events = task_events(protocol) if body.signals else []
        stimuli = [name for name in stimulus_names(events) if name not in body.span_events]
        for signal in signals_of(body):
            for scored in signal.after_events:
                found[scored.measure.id] = cells_of(self._events_of(signal.rules) or stimuli, protocol)
            for scored in signal.over_spans if body.spans else ():
                found[scored.measure.id] = {name: _conditions_of(span, protocol) for name, span in body.spans.items()}
        return found

    def compared_events(self, protocol: Protocol) -> list[str]:
        return [*super().compared_events(protocol), *self.settings.spans] if self.settings.signals else []

    def event_uses(self) -> Iterator[EventUse]:
        yield from (EventUse(("body", "events"), event) for event in self.settings.events)
        for signal in signals_of(self.settings):
            yield from (EventUse((*signal.place, "events"), event) for event in signal.rules.events)
        for name, span in self.settings.spans.items():
            yield from (EventUse(("body", "spans", name), event) for event in span.events)

    def mistakes(self, protocol: Protocol) -> Iterator[tuple[Key, str]]:
        if self.settings.signals and not protocol.study.streams:
            yield ("streams",), 'The body is scored in a recorded stream. Add one, like "skin: {type: GSR}".'

    def warnings(self, protocol: Protocol) -> Iterator[str]:
        planted = [name for reaction in protocol.all_settings[0].simulation.body for name in reaction.muscles]
        for name in (name for name in dict.fromkeys(planted) if name not in self.settings.muscles):
            yield f'simulation.body plants a change in "{name}". That is none of body.muscles, so it is not simulated.'

    def signals(self) -> dict[str, Sensed]:
        return {signal.key: signal.sensed for signal in signals_of(self.settings)}

    def reach_s(self, event: str | None) -> Iterator[tuple[float, float]]:
        """An event counts by its name alone. What else a recipe's definition asks for is known only afterwards."""
        for signal in signals_of(self.settings):
            names = self._events_of(signal.rules)
            markers = [self.recipe.events[name].marker for name in names if name in self.recipe.events]
            if not event or not names or event in names or any(re.search(each, event, re.I) for each in markers):
                yield signal.reach_s

    def read_options(self, options: ReadOptions) -> ReadOptions:
        """A signal that names no events is scored after every stimulus, so all events are read."""
        if all(map(self._events_of, self.settings.signals.values())):
            return options
        return replace(options, named=tuple(dict.fromkeys([*options.named, "."])))
