"""How often each event comes, and which keys answer it. The count of an aversive event holds for every participant."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ....core.errors import InputError
from ...planning.limits import size_finding
from ...planning.plan import Plan, participant_plans
from ...planning.planned import ScreenTrial
from ...planning.protocol import Protocol, combinations
from ...settings.trials.responses import NO_RESPONSE
from ...settings.trials.screens import TaskScreen
from .bounds import upper_bounds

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
    """Those under which it holds. Empty if it always does."""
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


def count_events(protocol: Protocol, trials: list[ScreenTrial]) -> list[EventCount]:
    """Those of some trials, in alphabetical order."""
    counts: Counter[tuple[str, str]] = Counter()
    codes: dict[tuple[str, str], set[int]] = {}
    right: dict[tuple[str, str], Counter[str]] = {}
    for shown, times in Counter(screen.shown for trial in trials for screen in trial.screens).items():
        for index, (sound, name, code) in enumerate(protocol.events_of(shown.screen)):
            modality = "sound" if sound else "light"
            counts[name, modality] += 0 if shown.outcome else times
            codes.setdefault((name, modality), set()).add(code)
            answers = right.setdefault((name, modality), Counter())
            if index == 0 and shown.answers and shown.answers.expected:
                answers[shown.answers.expected] += times
    return [
        EventCount(*event, counts[event] or None, sorted(codes[event]), dict(sorted(right[event].items())))
        for event in sorted(codes)
    ]


def shared_levels(protocol: Protocol, several: list[dict[str, str]]) -> str:
    """The levels that all of some combinations have, joined by "/". A factor of one level tells nothing."""
    factors = protocol.study.factors
    varied = {name: level for name, level in several[0].items() if len(factors[name].levels) > 1}
    return "/".join(level for name, level in varied.items() if all(own[name] == level for own in several))


def key_mappings(protocol: Protocol) -> list[KeyMapping]:
    """Each different one, named by the levels that go with it and with no other."""
    found: dict[tuple[tuple[str, str], ...], list[dict[str, str]]] = {}
    for own in protocol.all_lists:
        pairs = {pair for shown in own.screens if shown.answers for pair in shown.answers.keys.items()}
        if keys := tuple(sorted((answer, key) for key, answer in pairs if answer != NO_RESPONSE)):
            found.setdefault(keys, []).append(own.levels)
    return [
        KeyMapping(shared_levels(protocol, own) if len(found) > 1 else "", dict(keys)) for keys, own in found.items()
    ]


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
    """Like "once" or "12 times"."""
    return "once" if count == 1 else f"{count:,.0f} times"


def _events(protocol: Protocol, screen: TaskScreen) -> Iterator[tuple[str, str, int, bool]]:
    """Each event's name, modality and code, and whether it is aversive."""
    for sound, name, code in protocol.events_of(screen):
        yield name, "sound" if sound else "light", code, screen.aversive or bool(sound and sound.aversive)


def aversive_events(protocol: Protocol) -> list[AversiveEvent]:
    """Each aversive event of a protocol, in alphabetical order."""
    codes: dict[tuple[str, str], set[int]] = {}
    for screen in (screen for screen in protocol.screens if screen.aversive_events):
        for name, modality, code, is_aversive in _events(protocol, screen):
            if is_aversive:
                codes.setdefault((name, modality), set()).add(code)
    if not codes:
        return []

    def weigh(phase: int, condition: str, screen: TaskScreen) -> Iterator[tuple[tuple[str, str], int]]:
        return (((name, modality), 1) for name, modality, _, is_aversive in _events(protocol, screen) if is_aversive)

    bounds = upper_bounds(protocol, weigh)
    return [
        AversiveEvent(*key, sorted(codes[key]), round(bounds.a_session.get(key, 0)), round(bounds.in_all.get(key, 0)))
        for key in sorted(codes)
    ]


def most_by_condition(protocol: Protocol) -> dict[tuple[int, str, str, str], int]:
    """By phase, condition, name and modality: the most that a participant gets of each event that is ever aversive."""
    names = {name for screen in protocol.screens for name in screen.aversive_events}
    if not names:
        return {}

    def weigh(phase: int, condition: str, screen: TaskScreen) -> Iterator[tuple[tuple[int, str, str, str], int]]:
        events = _events(protocol, screen)
        return (((phase, condition, name, modality), 1) for name, modality, *_ in events if name in names)

    return {key: round(count) for key, count in upper_bounds(protocol, weigh).in_all.items()}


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
