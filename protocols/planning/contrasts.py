"""What a protocol sets against what: its contrasts, and which of its phases are alike."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence

from ..settings.analysis import Analysis
from ..settings.phases import Phase
from .analysers import analysers
from .protocol import Protocol

Pair = tuple[str, str]
MOST_EVENTS_IN_ALL_PAIRS = 8
_EVOKING = ("layout", "stimulus", "pattern", "responses")
"""The sections that bear on the response to a single flash."""


def level_pairs(factors: dict[str, list[str]]) -> list[Pair]:
    """Every pair of levels of each factor. If two factors share a level's name, every pair of conditions."""
    levels = list(itertools.chain(*factors.values()))
    if len(set(levels)) < len(levels):
        conditions = ["/".join(each) for each in itertools.product(*factors.values())]
        return list(itertools.combinations(conditions, 2))
    return [pair for own in factors.values() for pair in itertools.combinations(own, 2)]


def event_names(protocol: Protocol) -> list[str]:
    """The events that a contrast may name: a task's own, those that the recipe defines, and the analysers' own."""
    analysis = protocol.study.analysis
    of_analysers = [name for analyser in analysers(analysis) for name in analyser.compared_events(protocol)]
    return list(dict.fromkeys([*protocol.event_codes, *analysis.events, *of_analysers]))


def compared_pairs(
    analysis: Analysis, conditions: Collection[str], events: Collection[str], otherwise: list[Pair]
) -> tuple[list[Pair], list[Pair]]:
    """The pairs of conditions or levels, which are `otherwise` unless the analysis lists some; and those of events.

    Events that are compared within a condition, as "late/CS+", also say all that is wanted of the conditions.
    """
    listed, listed_events = split_contrasts([(a, b) for a, b in analysis.contrasts], conditions, events)
    if listed or any(name not in events for pair in listed_events for name in pair):
        otherwise = []
    pairs, of_events = split_contrasts(analysis.named_contrasts([]), conditions, events)
    return pairs + [pair for pair in otherwise if not any(set(pair) == set(named) for named in pairs)], of_events


def all_contrasts(protocol: Protocol) -> tuple[list[Pair], list[Pair]]:
    """`compared_pairs` of a protocol's own analysis."""
    factors = {name: list(factor.levels) for name, factor in protocol.study.compared.items()}
    return compared_pairs(protocol.study.analysis, protocol.conditions, event_names(protocol), level_pairs(factors))


def split_contrasts(
    pairs: Iterable[Pair], conditions: Iterable[str], events: Collection[str]
) -> tuple[list[Pair], list[Pair]]:
    """Split pairs into those of conditions or levels, and those that name an event, as in "condition/event"."""
    known = {name for condition in conditions for name in (condition, *condition.split("/"))}

    def is_event(name: str) -> bool:
        return name not in known and any(name == event or name.endswith(f"/{event}") for event in events)

    of_conditions: list[Pair] = []
    of_events: list[Pair] = []
    for pair in pairs:
        (of_events if any(map(is_event, pair)) else of_conditions).append(pair)
    return of_conditions, of_events


def event_contrasts(
    conditions: Mapping[str, set[str]], of_conditions: Sequence[Pair], of_events: Sequence[Pair]
) -> list[Pair]:
    """What a measure that each event has is compared between. `conditions` are those in which each event comes.

    Unless pairs of events are named, all that share a condition are taken.
    """
    if of_events:
        return [*of_events, *of_conditions]
    every = itertools.combinations(conditions, 2) if len(conditions) <= MOST_EVENTS_IN_ALL_PAIRS else []
    return list(dict.fromkeys([*of_conditions, *((a, b) for a, b in every if conditions[a] & conditions[b])]))


def conditions_under(name: str, conditions: Iterable[str]) -> list[str]:
    """The conditions that a condition's or a level's name stands for."""
    return [condition for condition in conditions if name == condition or name in condition.split("/")]


def _changed_keys(phase: Phase) -> set[tuple[str, str]]:
    return {(section, key) for section in _EVOKING for key in phase.settings.get(section) or {}}


def phase_names(protocol: Protocol) -> list[str]:
    """For each phase: its kind; and its number too, if phases of that kind show their flashes differently.

    Phases of one name are alike, so their flashes may be pooled and compared.
    """
    phases = protocol.study.phases
    names = [str(phase.kind) for phase in phases]
    for kind in set(names):
        places = [at for at, phase in enumerate(phases) if phase.kind == kind]
        keys = sorted(set().union(*(_changed_keys(phases[at]) for at in places)))
        looks = []
        for at in places:
            conditions = protocol.by_phase[at].values()
            looks.append([{repr(getattr(getattr(one, section), key)) for one in conditions} for section, key in keys])
        if any(look != looks[0] for look in looks):
            for at, look in zip(places, looks, strict=True):
                names[at] = f"{kind} {places[looks.index(look)] + 1}"
    return names
