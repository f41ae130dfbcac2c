"""How often each event comes and which keys answer it, and the most of anything that a participant can get.

The upper bounds hold in any group, session and order, and with any responses. They follow from the design, and not from
the plans of some participants. Every combination of levels comes equally often at its tier. What differs between
participants is which levels fall into which session, which rows a part samples from its list, the feedback, and the
rounds of practice. Each of those is taken at its worst.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from ....core.errors import InputError
from ...planning.counterbalance import Levels, crossed
from ...planning.limits import size_finding
from ...planning.plan import participant_plans
from ...planning.planned import Plan, ScreenTrial
from ...planning.protocol import Protocol, combinations, varying
from ...settings.trials.responses import NO_RESPONSE
from ...settings.trials.screens import TaskScreen

Key = TypeVar("Key", bound=Hashable)
Weigh = Callable[[int, str, TaskScreen], Iterable[tuple[Key, float]]]
"""From a phase's index, a condition and one screen: how much of each thing that screen gives."""
Event = tuple[str, str]
"""An event's name and modality."""
NEVER_AGAIN = (
    "These counts hold for every participant, with all rounds of practice. After an interruption, a trial whose "
    "aversive event was given, or may have been, is not given again."
)


class Bounds(NamedTuple, Generic[Key]):
    """The most of each thing that one participant can get."""

    a_session: dict[Key, float]
    in_all: dict[Key, float]
    """In all sessions together."""


def added(pairs: Iterable[tuple[Key, float]]) -> dict[Key, float]:
    """Return the sum of the amounts of each key."""
    total: dict[Key, float] = {}
    for key, amount in pairs:
        total[key] = total.get(key, 0) + amount
    return total


def summed(several: Iterable[Mapping[Key, float]], times: int = 1) -> dict[Key, float]:
    """Return the sum of several sets of amounts, each taken so many `times`."""
    return added((key, times * amount) for one in several for key, amount in one.items())


def highest(several: Iterable[Mapping[Key, float]]) -> dict[Key, float]:
    """Return the highest amount that each key has in several sets."""
    most: dict[Key, float] = {}
    for one in several:
        most |= {key: max(amount, most.get(key, 0)) for key, amount in one.items()}
    return most


def best_draw(stock: Iterable[tuple[float, int, str]], draws: int, most_of_kind: Mapping[str, int]) -> float:
    """The largest sum of so many draws. `stock` has each amount, how many there are of it, and their kind."""
    total, taken = 0.0, defaultdict[str, int](int)
    for amount, count, kind in sorted(stock, reverse=True):
        count = min(count, draws, most_of_kind.get(kind, count + taken[kind]) - taken[kind])
        total, draws, taken[kind] = total + amount * count, draws - count, taken[kind] + count
    return total


class PhaseBounds(Generic[Key]):
    """Finds the bounds of one phase."""

    def __init__(self, protocol: Protocol, index: int, weigh: Weigh[Key]) -> None:
        self.protocol, self.index, self._weigh = protocol, index, weigh
        self.phase = protocol.study.phases[index]

    def levels_at(self, tier: str) -> list[Levels]:
        """Each combination of the factors that vary at a tier in this phase."""
        factors = varying(self.protocol.study.factors, self.phase)
        return crossed({name: factor for name, factor in factors.items() if factor.tier == tier})

    def of_trials(self, levels: Levels) -> list[dict[Key, float]]:
        """Return the most that each kind of trial gives under some levels, with its worst feedback."""
        condition, found = self.protocol.condition(levels), []
        for trial in self.protocol.trial_list(levels, self.index).trials:
            by_outcome: dict[str, list[tuple[Key, float]]] = defaultdict(list)
            for shown in trial.screens:
                by_outcome[shown.outcome] += self._weigh(self.index, condition, shown.screen)
            certain = added(by_outcome.pop("", []))
            found.append(summed([certain, highest(map(added, by_outcome.values()))]))
        return found

    def _of_part(self, of_part: Levels) -> dict[Key, float]:
        protocol, index = self.protocol, self.index
        of_blocks, of_trials = [of_part | own for own in self.levels_at("blocks")], self.levels_at("trials")
        repeats = protocol.settings(of_part, index).parts.blocks // len(of_blocks)
        blocks = [(own, repeats * protocol.settings(own, index).parts.trials // len(of_trials)) for own in of_blocks]
        return summed(most for own in of_trials for most in protocol.activity.most_in_part(self, blocks, own))

    def of_session(self, levels: Levels) -> dict[Key, float]:
        """The most under the levels of a participant and a session, with all rounds of practice."""
        of_parts = self.levels_at("parts")
        parts = self.protocol.settings(levels, self.index).parts.count or len(of_parts)
        rounds = 1 if self.phase.until is None else self.phase.most_rounds
        return summed((self._of_part(levels | own) for own in of_parts), rounds * parts // len(of_parts))


def _of_group(phases: list[PhaseBounds[Key]], of_participant: Levels, session_count: int) -> Bounds[Key]:
    """The bounds of one group of participants."""
    of_sessions = phases[0].levels_at("sessions")
    found = {phase: [phase.of_session(of_participant | own) for own in of_sessions] for phase in phases}
    sessions = [tuple(phase for phase in phases if phase.phase.is_in(number + 1)) for number in range(session_count)]
    a_session = highest(
        summed(found[phase][at] for phase in held) for held in set(sessions) for at in range(len(of_sessions))
    )
    each = session_count // len(of_sessions)
    in_all = added(
        (key, best_draw([(one.get(key, 0), each, "") for one in own], times, {}))
        for phase, own in found.items()
        for times in [sum(phase in held for held in sessions)]
        for key in highest(own)
    )
    return Bounds(a_session, in_all)


def upper_bounds(protocol: Protocol, weigh: Weigh[Key]) -> Bounds[Key]:
    """The most that any participant of a task can get of each thing that `weigh` finds on its screens.

    A trial counts once: one that is begun again after an interruption is not foreseen.
    """
    phases = [PhaseBounds(protocol, index, weigh) for index in range(len(protocol.study.phases))]
    groups = [_of_group(phases, levels, protocol.session_count) for levels in phases[0].levels_at("participants")]
    return Bounds(highest(group.a_session for group in groups), highest(group.in_all for group in groups))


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
    """Return a sentence on how often each aversive event can come, and a last sentence on what the counts mean."""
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
