"""How often a participant can get anything aversive. Each count holds for every participant."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...planning.protocol import Protocol
from ...settings.trials.screens import TaskScreen
from .bounds import upper_bounds

NEVER_AGAIN = (
    "These counts hold for every participant, with all rounds of practice. After an interruption, a trial whose "
    "aversive event was given, or may have been, is not given again."
)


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
