"""Mistakes in an analysis: the study must give the events, columns and measures that it names, and its primary test."""

from collections.abc import Iterator

from ...core.document import Key
from ...core.errors import suggestion
from ...core.headers import column_name
from ..planning.analysers import EventUse, analysers
from ..planning.contrasts import event_names, split_contrasts
from ..planning.measures import event_cells, expected_measures, primary_measure, primary_pair, primary_pairs
from ..planning.protocol import Protocol
from ..planning.task_events import RESPONSE_COLUMNS, TaskEvent, events_named, is_plain_value, task_events
from ..screens.values import Cells
from ..settings.analysis import ZERO, Analysis
from ..settings.events import RESPONSE
from .consistency import Finding, contrast_findings

Values = dict[str, set[str]]
_ALWAYS = ("onset", "duration", "block", "trial", "timing", "lag", "light_duration", "dropped_frames")
"""Columns of every task's event table, whose values only a session gives."""
_AT = ("analysis", "primary")


def _event_contrast_findings(at: Key, pair: list[str], protocol: Protocol, events: list[str]) -> Iterator[Finding]:
    """What is wrong with a pair of `events`, each of which may stand after a condition or a level."""
    levels = [level for factor in protocol.study.compared.values() for level in factor.levels]
    known = events + [f"{name}/{event}" for name in (*protocol.conditions, *levels) for event in events]
    if pair[0] == pair[1]:
        yield at, f'This compares "{pair[0]}" with itself. Name two different events.'
    for side, name in enumerate(pair):
        if name not in known:
            yield (*at, side), f'"{name}" is no event that is scored. {suggestion(name, events)}'


def _possible_values(protocol: Protocol, events: list[TaskEvent], further: Values) -> dict[str, set[str] | None]:
    """For each column of the event table: the values that it can have, or None where that is not known yet."""
    values: dict[str, set[str]] = {}
    for event in events:
        for column, value in event.columns.items():
            values.setdefault(column_name(column), set()).add(value)
    own = {"trial_type": {event.name for event in events}, "condition": set(protocol.conditions), "phase": {"task"}}
    own["modality"] = {"light", "sound"}
    unknown = list(_ALWAYS)
    asked = [event.asks.answers for event in events if event.asks and event.asks.answers]
    if answers := {answer for each in asked for answer in each.keys.values()}:
        own |= {"response": answers | {"none"}, "expected": answers | {"none"}, "correct": {"0", "1"}}
        unknown += [name for name in RESPONSE_COLUMNS if name not in own]
    own |= further
    shadowed = {f"list_{name}": values[name] for name in values if name in (*own, *unknown, "target", "name", "value")}
    both = {name: each | values.get(name, set()) for name, each in own.items()}
    return {**values, **shadowed, **both, **dict.fromkeys(unknown)}


def _where_findings(at: Key, where: dict[str, list[str]], possible: dict[str, set[str] | None]) -> Iterator[Finding]:
    for column, wanted in where.items():
        if column_name(column) not in possible:
            yield (*at, column), f'The task\'s events have no column "{column}". {suggestion(column, possible)}'
            continue
        values = possible[column_name(column)]
        for value in filter(is_plain_value, wanted):
            if values is not None and not Cells(values).meant(value):
                yield (*at, column), f'No event has "{value}" there. {suggestion(value, sorted(values))}'


def _uses(analysis: Analysis) -> Iterator[EventUse]:
    """Each place in a recipe that names an event."""
    for name, event in analysis.events.items():
        for key in ("preceded_by", "followed_by", "skipping"):
            yield from (EventUse(("events", name, key), other) for other in getattr(event, key))
    for analyser in analysers(analysis):
        yield from analyser.event_uses()


def unknown_event_findings(protocol: Protocol, further: Values) -> Iterator[Finding]:
    """Yield each event, column or value that the analysis names, and that no screen and no `further` column gives."""
    analysis, events = protocol.study.analysis, task_events(protocol)
    own = sorted({event.name for event in events})
    possible = _possible_values(protocol, events, further)
    for name, event in analysis.events.items():
        at = ("analysis", "events", name)
        in_where = list(_where_findings((*at, "where"), event.where, possible))
        yield from in_where
        if not in_where and not events_named(name, protocol, events):
            yield at, f"No event of the task fits this. {suggestion(event.marker or name, own)}"
    for key, name, needs_response in _uses(analysis):
        if name not in own and name not in analysis.events:
            advice = suggestion(name, [*own, *analysis.events])
            if name == RESPONSE:
                advice = 'A key press stands in its event\'s row: use "where: {response_time: 200 ms to 1 s}".'
            yield ("analysis", *key), f'The task has no event "{name}". {advice}'
        elif needs_response and {bool(each.asks) for each in events_named(name, protocol, events)} == {False}:
            yield ("analysis", *key), f'"{name}" takes no response. Name an event whose screen has one.'


def named_event_findings(protocol: Protocol) -> Iterator[Finding]:
    """What is wrong with the analysis of a protocol that is sound otherwise."""
    for analyser in analysers(protocol.study.analysis):
        yield from analyser.mistakes(protocol)
    conditions, events = list(protocol.conditions), event_names(protocol)
    scored = list(dict.fromkeys(name for own in event_cells(protocol).values() for name in own))
    for index, (one, other) in enumerate(protocol.study.analysis.contrasts):
        at = ("analysis", "contrasts", index)
        if split_contrasts([(one, other)], conditions, events)[1]:
            yield from _event_contrast_findings(at, [one, other], protocol, scored if protocol.event_codes else events)
        else:
            yield from contrast_findings(at, [one, other], protocol.study.compared, conditions)


def _unknown_measure(written: str, protocol: Protocol) -> str:
    measures = expected_measures(protocol)
    if in_family := [measure.label for measure in measures if measure.family == written.casefold()]:
        return f'"{written}" is a family of tests. Name one of its measures, such as: {", ".join(in_family[:8])}.'
    unsure = {
        each.family for one in analysers(protocol.study.analysis) for each in one.possible_measures(written, protocol)
    }
    known = [measure.short_name for measure in measures if measure.short_name]
    known += [measure.label for measure in measures if measure.family not in unsure]
    return f'"{written}" is no component, and no measure of this study. {suggestion(written, known)}'


def primary_findings(protocol: Protocol) -> Iterator[Finding]:
    """What is wrong with the primary test of a protocol that is sound otherwise."""
    analysis = protocol.study.analysis
    if not analysis.primary:
        return
    written = analysis.primary.measure
    found = primary_measure(protocol)
    if not found:
        yield (*_AT, "measure") if analysis.primary.contrast else _AT, _unknown_measure(written, protocol)
        return
    conditions = list(protocol.conditions)
    one, other = primary_pair(analysis, primary_pairs(protocol), conditions)
    at = (*_AT, "contrast") if analysis.primary.contrast else _AT
    is_level = any(other in factor.levels for factor in protocol.study.factors.values())
    if split_contrasts([(one, other)], conditions, event_names(protocol))[1] and other != ZERO:
        events = event_cells(protocol).get(found.id)
        if events is None:
            yield at, f"{found.label} is not measured for each event. Compare conditions, or choose another measure."
        else:
            yield from _event_contrast_findings(at, [one, other], protocol, list(events))
    elif other != ZERO or is_level:
        if analysis.primary.contrast:
            yield from contrast_findings(at, [one, other], protocol.study.compared, conditions)
    elif not found.against_zero:
        yield at, "Only a component's mean amplitude is tested against zero. Any other needs two conditions or events."
    elif one not in conditions:
        yield at, f'"{one}" is no condition. {suggestion(one, conditions)}'
