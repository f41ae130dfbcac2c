"""How often each event comes, and which keys answer it. The count of an aversive event holds for every participant."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from ....core.errors import InputError
from ...planning.limits import size_finding
from ...planning.plan import participant_plans
from ...planning.planned import Plan, ScreenTrial
from ...planning.protocol import Protocol, combinations
from ...settings.trials.responses import NO_RESPONSE
from ...settings.trials.screens import TaskScreen
from .bounds import upper_bounds

Event = tuple[str, str]
"""An event's name and modality."""
NEVER_AGAIN = (
    "These counts hold for every participant, with all rounds of practice. After an interruption, a trial whose "
    "aversive event was given, or may have been, is not given again."
)


@dataclass(frozen=True)
class EventCount:
    """One kind of event in one condition. `count` is a participant's, over all sessions."""

    name: str
    modality: str
    count: int | None
    """None for feedback, which depends on the responses."""
    codes: list[int]
    """Its hardware trigger codes."""
    right_answers: dict[str, int]
    """How often each is the right one. With "none", it is right to press nothing."""


@dataclass(frozen=True)
class KeyMapping:
    """The key of each answer."""

    levels: str
    """The levels under which it holds. Empty if it always does."""
    keys: dict[str, str]


_last_planned: dict[float, list[Plan]] = {}
"""The last result of `group_plans`, by its refresh rate: the summary and the pictures ask for the same plans."""


def group_plans(protocol: Protocol, refresh_hz: float) -> list[Plan]:
    """All sessions of participant 1, and of as many more as it takes to meet each level between participants."""
    if (plans := _last_planned.get(refresh_hz)) and plans[0].protocol is protocol:
        return list(plans)
    if protocol.first_release and (too_large := size_finding(protocol)):  # It was not measured when it was read.
        raise InputError(too_large[2])
    _last_planned.clear()
    participants = range(1, combinations(protocol.study.factors, "participants") + 1)
    plans = [plan for participant in participants for plan in participant_plans(protocol, participant, refresh_hz)]
    _last_planned[refresh_hz] = plans
    return list(plans)


def _events(protocol: Protocol, screen: TaskScreen) -> Iterator[tuple[Event, int, bool]]:
    """Each event of a screen, with its code and whether it is aversive."""
    for sound, name, code in protocol.events_of(screen):
        yield (name, "sound" if sound else "light"), code, screen.aversive or bool(sound and sound.aversive)


def count_events(protocol: Protocol, trials: list[ScreenTrial], most: dict[Event, int]) -> list[EventCount]:
    """Count the events of some trials. An event in `most` gets that count, also if these trials happen to lack it."""
    counts: Counter[Event] = Counter()
    codes: dict[Event, set[int]] = defaultdict(set)
    right: dict[Event, Counter[str]] = defaultdict(Counter)
    for shown, times in Counter(screen.shown for trial in trials for screen in trial.screens).items():
        for index, (event, code, _) in enumerate(_events(protocol, shown.screen)):
            counts[event] += 0 if shown.outcome else times
            codes[event].add(code)
            if index == 0 and shown.answers and shown.answers.expected:
                right[event][shown.answers.expected] += times
    found = {event: count or None for event, count in counts.items()} | most
    return [
        EventCount(*event, found[event], sorted(codes[event]), dict(sorted(right[event].items())))
        for event in sorted(found)
    ]


def most_by_condition(protocol: Protocol) -> dict[tuple[int, str], dict[Event, int]]:
    """For each phase and condition: the most that a participant gets of each event that is ever aversive."""
    names = {name for screen in protocol.screens for name in screen.aversive_events}

    def weigh(phase: int, condition: str, screen: TaskScreen) -> list[tuple[tuple[int, str, Event], int]]:
        return [((phase, condition, event), 1) for event, _, _ in _events(protocol, screen) if event[0] in names]

    most: dict[tuple[int, str], dict[Event, int]] = defaultdict(dict)
    for (phase, condition, event), count in upper_bounds(protocol, weigh).in_all.items() if names else ():
        most[phase, condition][event] = round(count)
    return most


def key_mappings(protocol: Protocol) -> list[KeyMapping]:
    """Return each different mapping, named by the levels that go with it. A factor of one level tells nothing."""
    varied = [name for name, factor in protocol.study.factors.items() if len(factor.levels) > 1]
    found: dict[tuple[tuple[str, str], ...], dict[str, str]] = {}
    for own in protocol.all_lists:
        pairs = {pair for shown in own.screens if shown.answers for pair in shown.answers.keys.items()}
        if keys := tuple(sorted((answer, key) for key, answer in pairs if answer != NO_RESPONSE)):
            shared = found.get(keys, {name: own.levels[name] for name in varied})
            found[keys] = {name: level for name, level in shared.items() if own.levels[name] == level}
    return [KeyMapping("/".join(own.values()) if len(found) > 1 else "", dict(keys)) for keys, own in found.items()]


@dataclass(frozen=True)
class AversiveEvent:
    """An event that is aversive on some screens. Its counts are the most that any participant gets of those."""

    name: str
    modality: str
    codes: list[int]
    """Its hardware trigger codes."""
    a_session: int
    in_all: int
    """In all sessions together."""


def times_text(count: float) -> str:
    """Return a count in words, like "once" or "12 times"."""
    return "once" if count == 1 else f"{count:,.0f} times"


def aversive_events(protocol: Protocol) -> list[AversiveEvent]:
    """Return each aversive event of a protocol, in alphabetical order."""

    def aversive(screen: TaskScreen) -> list[tuple[Event, int]]:
        return [(event, code) for event, code, is_aversive in _events(protocol, screen) if is_aversive]

    codes = defaultdict(list)
    for event, code in sorted({each for screen in protocol.screens for each in aversive(screen)}):
        codes[event].append(code)
    if not codes:
        return []
    bounds = upper_bounds(protocol, lambda _, __, screen: [(event, 1) for event, _ in aversive(screen)])
    return [AversiveEvent(*event, own, *(round(most.get(event, 0)) for most in bounds)) for event, own in codes.items()]


def describe_aversive(events: list[AversiveEvent]) -> list[str]:
    """A sentence for each event, and one on what the counts mean."""
    lines = []
    for event in events:
        kind = "a sound" if event.modality == "sound" else "a screen"
        codes = " or ".join(map(str, event.codes))
        in_all = f", and {times_text(event.in_all)} in all sessions" if event.in_all > event.a_session else ""
        lines.append(
            f'Aversive event "{event.name}", {kind} with trigger code {codes}: '
            f"at most {times_text(event.a_session)} a session{in_all}."
        )
    return [*lines, NEVER_AGAIN] if lines else []
