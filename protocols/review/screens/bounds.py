"""The most of anything that a participant can get: in any group, session and order, and with any responses.

The bounds follow from the design, and not from the plans of some participants. Every combination of levels comes
equally often at its tier. What differs between participants is which levels fall into which session, which rows a
part samples from its list, the feedback, and the rounds of practice. Each of those is taken at its worst.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Generic, NamedTuple, TypeVar

from ...planning.counterbalance import Levels, crossed
from ...planning.protocol import Protocol, varying
from ...settings.trials.screens import TaskScreen

Key = TypeVar("Key", bound=Hashable)
Weigh = Callable[[int, str, TaskScreen], Iterable[tuple[Key, float]]]
"""From a phase's index, a condition and one screen: how much of each thing that screen gives."""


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
