"""How large a study may be, so that `check` can plan all of it within half a minute.

`check` plans every session for one participant of each group. The sizes are worked out before anything is planned.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...core.document import Key
from ...stimuli.patterns import Steps, draw_trial, seeded
from ..settings.procedure import Settings
from ..settings.task.task import Order
from ..tasks.places import placing_steps
from ..tasks.trials import Shown, TrialList
from .protocol import Protocol, combinations, varying

MAX_FLASHES = 500_000
"""In a plan, with all options to choose, and also if Flashbook 0.1.0 froze its protocol."""
OF_A_SESSION = {"events": 60_000, "flashes": 200_000, "lit cells": 5_000_000}
MOST_TRIALS = 20_000
"""In one phase of a session of a task."""
MOST_RULES, MOST_STRETCHES = 40, 200
"""In one order, and in its opening."""
DESCRIBING_STEPS = 6_000_000
"""For the statistics of all of a speller's patterns."""
SEARCH_STEPS = 3_000_000
"""For the search that shows that there is an order."""
OWN_STEPS = 2_000_000
"""For all the orders that `check` draws for participants: to find them, and again for each way of mixing them."""


Size = dict[str, float]
"""How many there are of the things in `LIMITS` and `OF_A_SESSION`."""


class Limit(NamedTuple):
    """The most of something, over all sessions and groups."""

    most: int
    key: Key
    """The setting that a refusal points at."""
    advice: str


_FEWER = "Use fewer sessions, blocks or trials, or split the study into several protocols."
LIMITS = {
    "sessions": Limit(4_000, ("sessions",), "Use fewer sessions, or fewer levels between participants."),
    "blocks": Limit(10_000, ("parts",), _FEWER),
    "trials": Limit(400_000, ("parts",), _FEWER),
    "screens": Limit(350_000, ("parts",), _FEWER),
    "things on screens": Limit(1_500_000, ("task", "screens"), "Show fewer things, or use fewer trials."),
    "cells of the event table": Limit(30_000_000, ("task",), "Use fewer columns or trials."),
    "rows to deal from": Limit(3_000_000, ("task",), "Use a shorter list, or fewer parts, sessions or constraints."),
    "flashes": Limit(10_000_000, ("parts",), "Use fewer sessions, trials or sequences."),
    "steps of drawing": Limit(
        14_000_000, ("parts",), "Use fewer trials, constraints, things at random places or sequences."
    ),
}
"""Each size takes a share of its limit, and the shares may add up to 1."""
_MOST_LEVELS = 400_000
"""Of one phase that only some sessions have: its trials, as if all sessions up to its last had it."""


def count_rules(order: Order) -> int:
    """One for each limit on a column or a value, and one for each other constraint."""
    limits = [*order.most_in_a_row.values(), *order.least_gap.values()]
    spacings = sum(1 if isinstance(limit, int) else len(limit) for limit in limits)
    return spacings + bool(order.opening) + bool(order.all_before_again) + bool(order.equal_in_blocks)


def _repeats(protocol: Protocol, phase: int) -> int:
    """How often `check` plans one of a phase's parts: for each group, round of practice, and option to choose."""
    own, factors = protocol.study.phases[phase], protocol.study.factors
    rounds = 1 if own.until is None else own.most_rounds
    options = len(factors[own.choose].levels) if own.choose else 1
    sessions = sum(map(own.is_in, range(1, protocol.session_count + 1)))
    return combinations(factors, "participants") * sessions * rounds * options * _parts(protocol, phase)


def _parts(protocol: Protocol, phase: int) -> int:
    factors = varying(protocol.study.factors, protocol.study.phases[phase])
    return protocol.settings({}, phase).parts.count or combinations(factors, "parts")


def _trials_a_part(settings: Settings) -> int:
    return settings.parts.blocks * settings.parts.trials


class _Measurer:
    """Measures a part, as if all of it were in one condition. Each condition comes equally often."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._screens: dict[int, tuple[int, int, int]] = {}
        self._patterns: dict[str, Size] = {}

    def _of_screens(self, screens: list[Shown], times: float, size: Size) -> None:
        for shown in screens:
            screen = shown.screen
            if id(screen) not in self._screens:
                things = sum(item.count for item in screen.items) + len(screen.sound)
                self._screens[id(screen)] = things, len(screen.events), placing_steps(screen)
            things, events, steps = self._screens[id(screen)]
            size["screens"] += times * max(events, 1)
            size["events"] += times * events
            size["things on screens"] += times * things
            size["steps of drawing"] += times * steps

    def task(self, phase: int, settings: Settings, listed: TrialList) -> Size:
        assert settings.task
        factors = varying(self._protocol.study.factors, self._protocol.study.phases[phase])
        trials, rules = _trials_a_part(settings), count_rules(settings.task.order)
        size: Size = defaultdict(float)
        cards = sum(trial.row.count for trial in listed.trials)
        for trial in listed.trials:
            self._of_screens(trial.screens, trials * trial.row.count / cards, size)
        stretches = -(-settings.parts.trials // (settings.breaks.every or settings.parts.trials))
        self._of_screens(listed.lead_in, settings.parts.blocks * stretches, size)
        columns = len(listed.trials[0].row.columns) + len(listed.levels)
        rows = len(listed.trials) * combinations(factors, "trials")
        size["cells of the event table"] = trials * columns * max(len(trial.events) for trial in listed.trials)
        decks = combinations(factors, "blocks")
        sampled = cards * combinations(factors, "trials") // 10
        size["rows to deal from"] = (
            decks * (rules + 1 + len(settings.task.order.opening)) * max(rows * (1 + columns // 20), sampled)
        )
        if rules:
            size["steps of drawing"] += decks * 1000 + trials * (rules + 1) * (45 + rows // 150)
        return size

    def speller(self, settings: Settings) -> Size:
        layout, pattern = settings.layout, settings.pattern
        key = repr((pattern, layout.grid, settings.trial.sequences))
        if key not in self._patterns:
            steps = Steps(limit := 10**9)
            drawn = draw_trial(
                pattern.kind, layout.grid, settings.trial.sequences, seeded(0), steps=steps, **pattern.options(layout)
            )
            self._patterns[key] = {
                "flashes": sum(map(len, drawn)),
                "lit cells": sum(int(sequence.sum()) for sequence in drawn),
                "steps of drawing": limit - steps.left,
            }
        return {name: _trials_a_part(settings) * amount for name, amount in self._patterns[key].items()}


def _of_phase(protocol: Protocol, phase: int, measurer: _Measurer) -> Size:
    size: Size = defaultdict(float)
    for name, settings in protocol.by_phase[phase].items():
        own = (
            measurer.task(phase, settings, protocol.trial_lists[phase][name])
            if settings.task
            else measurer.speller(settings)
        )
        trials = _trials_a_part(settings)
        counts = {"blocks": settings.parts.blocks, "trials": trials, "screens": len(settings.questions) * trials}
        for measure, amount in (*own.items(), *counts.items()):
            size[measure] += amount
    return {measure: amount / len(protocol.by_phase[phase]) for measure, amount in size.items()}


def _phase_findings(protocol: Protocol, phase: int, of_part: Size) -> Iterator[tuple[Key, str]]:
    parts, tasks = _parts(protocol, phase), [each.task for each in protocol.by_phase[phase].values() if each.task]
    if tasks and parts * of_part["trials"] > MOST_TRIALS:
        yield ("parts",), f"A phase may have {MOST_TRIALS:,} trials."
    elif any(count_rules(task.order) > MOST_RULES for task in tasks):
        yield (
            ("task", "order"),
            f"An order may have {MOST_RULES} constraints. Limit a whole column, and not each value.",
        )
    elif any(len(task.order.opening) > MOST_STRETCHES for task in tasks):
        yield ("task", "order", "opening"), f"An opening may have {MOST_STRETCHES} stretches. Use fewer."
    # Levels are dealt for all sessions up to the last one that has the phase.
    last = max(protocol.study.phases[phase].sessions, default=0)
    dealt = combinations(protocol.study.factors, "participants") * last * parts
    if dealt * (of_part["trials"] + 20 * of_part["blocks"]) > _MOST_LEVELS:
        yield ("phases", phase, "sessions"), f"This phase is too long to come as late as session {last}. {_FEWER}"


def _session_findings(protocol: Protocol, of_parts: list[Size]) -> Iterator[tuple[Key, str]]:
    """`of_parts` has the size of a part in each of the first phases."""
    phases = protocol.study.phases
    sessions = range(1, protocol.session_count + 1)
    for held in {tuple(at for at in range(len(of_parts)) if phases[at].is_in(session)) for session in sessions}:
        for name, most in OF_A_SESSION.items():
            if round(sum(_parts(protocol, at) * of_parts[at].get(name, 0) for at in held)) > most:
                yield ("parts",), f"A session may have {most:,} {name}. Use fewer trials, or shorter ones."


def size_finding(protocol: Protocol) -> tuple[int, Key, str] | None:
    """The first limit that a protocol passes, if any: the phase in which it does, a setting, and a message."""
    measurer, of_parts = _Measurer(protocol), []
    size: Size = {"sessions": combinations(protocol.study.factors, "participants") * protocol.session_count}
    for phase in range(len(protocol.study.phases)):
        of_part, repeats = _of_phase(protocol, phase, measurer), _repeats(protocol, phase)
        of_parts.append(of_part)
        for key, message in (*_phase_findings(protocol, phase, of_part), *_session_findings(protocol, of_parts)):
            return phase, key, message
        size |= {name: size.get(name, 0) + amount * repeats for name, amount in of_part.items() if name in LIMITS}
        shares = {name: amount / LIMITS[name].most for name, amount in size.items()}
        if sum(shares.values()) > 1:
            names = sorted(shares, key=shares.__getitem__, reverse=True)
            largest = [name for name in names if shares[name] >= shares[names[0]] / 5]
            sizes = "; ".join(f"{round(size[name]):,} {name}, of at most {LIMITS[name].most:,}" for name in largest)
            message = (
                f"This study is too large to check. Its sessions, counted once for each group of participants, have "
                f"{sizes}. Together, its sizes take {sum(shares.values()):.0%} of the limit. {LIMITS[names[0]].advice}"
            )
            return phase, LIMITS[names[0]].key, message
    return None


def steps_a_trial(protocol: Protocol) -> int:
    """A trial's share of the steps for participants' orders. Flashbook 0.1.0 did not share them out."""
    if protocol.first_release:
        return SEARCH_STEPS
    trials = sum(
        _repeats(protocol, phase) * sum(map(_trials_a_part, conditions.values())) // len(conditions)
        for phase, conditions in enumerate(protocol.by_phase)
    )
    return OWN_STEPS // trials
