"""How large a study may be, so that `check` can plan all of it within half a minute.

`check` plans every session for one participant of each group. The sizes are worked out before anything is planned.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...core.document import Key
from ..screens.places import placing_steps
from ..settings.procedure import Settings
from .protocol import Protocol, combinations, varying

OF_A_SESSION = {"events": 60_000, "flashes": 200_000, "lit cells": 5_000_000}
MOST_TRIALS = 20_000
"""In one phase of a session of a task."""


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


def times_planned(protocol: Protocol, phase: int) -> int:
    """How often `check` plans one of a phase's parts: for each group, round of practice, and option to choose."""
    own, factors = protocol.study.phases[phase], protocol.study.factors
    rounds = 1 if own.until is None else own.most_rounds
    options = len(factors[own.choose].levels) if own.choose else 1
    sessions = sum(map(own.is_in, range(1, protocol.session_count + 1)))
    return combinations(factors, "participants") * sessions * rounds * options * _parts(protocol, phase)


def _parts(protocol: Protocol, phase: int) -> int:
    factors = varying(protocol.study.factors, protocol.study.phases[phase])
    return protocol.settings({}, phase).parts.count or combinations(factors, "parts")


def trials_a_part(settings: Settings) -> int:
    """Return the number of trials in all blocks of one part."""
    return settings.parts.blocks * settings.parts.trials


def screen_sizes(protocol: Protocol, phase: int, combination: str, known: dict[int, tuple[int, int, int]]) -> Size:
    """Return the size of a part whose trials are screens, as if all of it were in one condition.

    `known` keeps the things, events and steps of each screen, by its id, from one call to the next.
    """
    settings, listed = protocol.by_phase[phase][combination], protocol.trial_lists[phase][combination]
    trials, cards = trials_a_part(settings), sum(trial.row.count for trial in listed.trials)
    stretches = -(-settings.parts.trials // (settings.breaks.every or settings.parts.trials))
    series = [(trial.screens, trials * trial.row.count / cards) for trial in listed.trials]
    size: Size = defaultdict(float)
    for screens, times in (*series, (listed.lead_in, settings.parts.blocks * stretches)):
        for screen in (shown.screen for shown in screens):
            if id(screen) not in known:
                things = sum(item.count for item in screen.items) + len(screen.sound)
                known[id(screen)] = things, len(screen.events), placing_steps(screen)
            things, events, steps = known[id(screen)]
            size["screens"] += times * max(events, 1)
            size["events"] += times * events
            size["things on screens"] += times * things
            size["steps of drawing"] += times * steps
    columns = len(listed.trials[0].row.columns) + len(listed.levels)
    size["cells of the event table"] = trials * columns * max(len(trial.events) for trial in listed.trials)
    return size


def too_many_trials(trials: float) -> Iterator[tuple[Key, str]]:
    """Yield a mistake if a phase has more trials of screens than can be checked."""
    if trials > MOST_TRIALS:
        yield ("parts",), f"A phase may have {MOST_TRIALS:,} trials."


def _of_phase(protocol: Protocol, phase: int) -> Size:
    size: Size = defaultdict(float)
    for name, settings in protocol.by_phase[phase].items():
        own = protocol.activity.size(phase, name)
        trials = trials_a_part(settings)
        counts = {"blocks": settings.parts.blocks, "trials": trials, "screens": len(settings.questions) * trials}
        for measure, amount in (*own.items(), *counts.items()):
            size[measure] += amount
    return {measure: amount / len(protocol.by_phase[phase]) for measure, amount in size.items()}


def _phase_findings(protocol: Protocol, phase: int, of_part: Size) -> Iterator[tuple[Key, str]]:
    parts = _parts(protocol, phase)
    yield from protocol.activity.limits(phase, parts * of_part["trials"])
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
    of_parts = []
    size: Size = {"sessions": combinations(protocol.study.factors, "participants") * protocol.session_count}
    for phase in range(len(protocol.study.phases)):
        of_part, repeats = _of_phase(protocol, phase), times_planned(protocol, phase)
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
