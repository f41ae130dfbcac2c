"""How large a study may be, so that `check` can plan all of it within half a minute.

`check` plans every session for one participant of each group. The sizes are worked out before anything is planned.
"""

from collections import defaultdict
from typing import Any, NamedTuple

from ...core.document import Key
from ..screens.filling import TaskError
from ..settings.procedure import Settings
from .protocol import Protocol, combinations, varying

OF_A_SESSION = {"events": 60_000, "flashes": 200_000, "lit cells": 5_000_000}
MOST_TRIALS = 20_000
"""The most trials of screens in one phase of a session."""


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
"""The most trials of a phase that only some sessions have, as if all sessions up to its last had it."""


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


def _of_part(planner: Any, phase: int) -> Size:
    """The mean size of one of a phase's parts."""
    conditions = planner.protocol.by_phase[phase]
    size: Size = defaultdict(float)
    for name, settings in conditions.items():
        trials = trials_a_part(settings)
        counts = {"blocks": settings.parts.blocks, "trials": trials, "screens": len(settings.questions) * trials}
        for measure, amount in (*planner.size(phase, name).items(), *counts.items()):
            size[measure] += amount
    return {measure: amount / len(conditions) for measure, amount in size.items()}


def _check_phase(protocol: Protocol, phase: int, of_parts: list[Size]) -> None:
    """Refuse a phase that is too long, or makes a session so. `of_parts` has a part of each phase up to this one."""
    phases, parts, of_part = protocol.study.phases, _parts(protocol, phase), of_parts[phase]
    if parts * of_part.get("trials of screens", 0) > MOST_TRIALS:
        raise TaskError(("parts",), f"A phase may have {MOST_TRIALS:,} trials.")
    # Levels are dealt for all sessions up to the last one that has the phase.
    last = max(phases[phase].sessions, default=0)
    dealt = combinations(protocol.study.factors, "participants") * last * parts
    if dealt * (of_part["trials"] + 20 * of_part["blocks"]) > _MOST_LEVELS:
        problem = f"This phase is too long to come as late as session {last}."
        raise TaskError(("phases", phase, "sessions"), f"{problem} {_FEWER}")
    sessions = range(1, protocol.session_count + 1)
    for held in {tuple(at for at in range(phase + 1) if phases[at].is_in(session)) for session in sessions}:
        for name, most in OF_A_SESSION.items():
            if round(sum(_parts(protocol, at) * of_parts[at].get(name, 0) for at in held)) > most:
                raise TaskError(("parts",), f"A session may have {most:,} {name}. Use fewer trials, or shorter ones.")


def size_finding(protocol: Protocol) -> tuple[int, Key, str] | None:
    """The first limit that a protocol passes, if any: the phase in which it does, a setting, and a message."""
    planner, of_parts = protocol.activity.Planner(protocol), []
    size: Size = {"sessions": combinations(protocol.study.factors, "participants") * protocol.session_count}
    for phase in range(len(protocol.study.phases)):
        try:
            of_parts.append(of_part := _of_part(planner, phase))
            _check_phase(protocol, phase, of_parts)
        except TaskError as error:
            return phase, error.key, str(error)
        repeats = times_planned(protocol, phase)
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
