"""The kinds of signal that the body has, and those of one recipe."""

from typing import Any

from ...protocols.planning.measures import find_measure
from .breath.declared import BreathSignal
from .declared import Signal
from .heart.declared import HeartSignal
from .muscle.declared import MuscleSignal
from .pupil.declared import PupilSignal
from .settings import Body
from .skin.declared import SkinSignal
from .startle.declared import StartleSignal

KINDS: dict[str, type[Signal[Any]]] = {
    "skin": SkinSignal,
    "heart": HeartSignal,
    "breath": BreathSignal,
    "startle": StartleSignal,
    "pupil": PupilSignal,
}
"""The signals of which a recipe has one at most, by their key."""


def signals_of(body: Body) -> list[Signal[Any]]:
    """Each signal that a recipe scores. The muscles come last."""
    found = [KINDS[key](key, rules) for key, rules in body.signals.items() if key in KINDS]
    taken = [scored.measure for signal in found for scored in (*signal.after_events, *signal.over_spans)]
    for number, (name, rules) in enumerate(body.muscles.items(), 1):
        found.append(MuscleSignal(name, rules, number, is_free=not find_measure(name, taken)))
    return found


def by_measure(body: Body) -> dict[str, Signal[Any]]:
    """The signals, by their name in the column `measure` of body.csv."""
    return {signal.measure: signal for signal in signals_of(body)}
