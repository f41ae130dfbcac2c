"""What `check` says of each condition whose trials are screens: its events, its times and its flashes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...planning.planned import Plan
from ...planning.protocol import Protocol
from ...settings.rig import Rig
from ..summary import ConditionSummary, condition_label, trials_by_condition
from ..times import ShownTime, shown_times
from .counts import EventCount, count_events, most_by_condition
from .flashing import screen_task


def _event_counts(protocol: Protocol, trials: list[Any], most: dict[tuple[str, str], int]) -> list[EventCount]:
    """The events of some trials. Those in `most` get that count, also if these trials happen to lack them."""
    events = {(event.name, event.modality): event for event in count_events(protocol, trials)}
    for key, count in most.items():
        events[key] = replace(events.get(key) or EventCount(*key, None, [], {}), count=count)
    return [events[key] for key in sorted(events)]


def screen_conditions(protocol: Protocol, plans: list[Plan], rig: Rig | None) -> Iterator[ConditionSummary]:
    """Yield the summary of each condition in each phase. Levels that are pooled share one."""
    of_all = trials_by_condition(plans)
    of_first: dict[tuple[int, str], list[Any]] = defaultdict(list)  # Of the first who gets each condition.
    for participant in sorted({plan.participant for plan in plans}, reverse=True):
        of_first |= trials_by_condition([plan for plan in plans if plan.participant == participant])
    safety = screen_task(plans, rig)
    most: dict[tuple[int, str], dict[tuple[str, str], int]] = defaultdict(dict)
    for (index, name, event, modality), count in most_by_condition(protocol).items():
        most[index, name][event, modality] = count
    for index, phase in enumerate(protocol.study.phases):
        times: dict[str, list[ShownTime]] = defaultdict(list)
        for combination, settings in protocol.by_phase[index].items():
            name, listed = protocol.condition(protocol.levels(combination)), protocol.trial_lists[index][combination]
            planned = [screen for trial in of_all[index, name] for screen in trial.screens]
            times[name] += shown_times(settings, plans[0].refresh_hz, listed, planned)
        for name in (name for name in times if (index, name) in safety):
            yield ConditionSummary(
                name=name,
                phase=phase.kind,
                label=condition_label(name, phase),
                trials=len(of_first[index, name]),
                flashes=0,
                pattern="",
                statistics=None,
                times=list(dict.fromkeys(times[name])),
                safety=safety[index, name],
                events=_event_counts(protocol, of_first[index, name], most[index, name]),
            )
