"""How long signals must be recorded around each event, so that the analysers can score it."""

from .analysers import analysers
from .protocol import Protocol

FLASH = "flash"
"""What every event of a speller is called here."""


def _reaches_s(protocol: Protocol, event: str | None) -> list[tuple[float, float]]:
    return [reach for analyser in analysers(protocol.study.analysis) for reach in analyser.reach_s(event)]


def needed_before_s(protocol: Protocol) -> float:
    """How long the signals must have run before an event. It is 0 if no analyser needs any time."""
    return round(max([0.0, *(-start for start, _ in _reaches_s(protocol, None))]), 6)


def needed_after_s(protocol: Protocol) -> dict[str, float]:
    """For each event after which a signal is scored: how long the signals must go on."""
    reaches = {event: _reaches_s(protocol, event) for event in protocol.event_codes}
    reaches = reaches or {FLASH: _reaches_s(protocol, None)}
    return {event: round(max(0.0, *(end for _, end in own)), 6) for event, own in reaches.items() if own}
