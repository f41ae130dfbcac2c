"""What each participant was shown, and the shortest way to say how that varied."""

import itertools
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ...core.wording import listed, some
from ...protocols.planning.contrasts import phase_names
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.phases import Phase
from ...records.study.conduct import SessionConduct
from ...records.study.roster import factor_orders
from ..findings.results import Results

MOST_NAMED = 4
MOST_VALUES = 10
PHASE_WORDS = {"calibration": "calibration", "copy": "copy spelling", "free": "free spelling"}


@dataclass(frozen=True)
class Shown:
    """One condition in one phase of one recording; of a task, one event in it.

    What no protocol or log tells is None.
    """

    row: Any
    """Its row of presented.csv."""
    labels: dict[str, str]
    """What may set it apart from others: each factor's level, the phase, the protocol's version and so on."""
    levels: dict[str, str]
    phase: Phase | None
    settings: Any
    protocol: Protocol | None
    session: SessionConduct | None

    @property
    def refresh_hz(self) -> float | None:
        """As logged."""
        return self.session.refresh_hz if self.session else None

    @property
    def place(self) -> int:
        """That of its condition among the protocol's."""
        conditions = list(self.protocol.conditions) if self.protocol else []
        return conditions.index(self.row.condition) if self.row.condition in conditions else 0


def phase_in_words(name: str) -> str:
    """Such as "copy spelling" for "copy", and "calibration phase 2" for "calibration 2"."""
    kind, _, number = name.partition(" ")
    if kind not in PHASE_WORDS:
        return f"the phase {name}"
    return f"{PHASE_WORDS[kind]} phase {number}" if number else PHASE_WORDS[kind]


def in_order_of_time(sessions: Sequence[SessionConduct]) -> list[SessionConduct]:
    """By their logs."""
    return sorted(sessions, key=lambda session: datetime.fromisoformat(session.began))


def protocol_versions(results: Results) -> list[Protocol]:
    """Those that were run, oldest first."""
    versions: list[Protocol] = []
    for session in in_order_of_time(results.conduct.sessions):
        if session.protocol and session.protocol not in versions:
            versions.append(session.protocol)
    return versions


def _levels(protocol: Protocol, row: Any) -> dict[str, str]:
    """Those that are known of a row. A task's table has them all, and a speller's only those that are compared."""
    if getattr(row, "levels", ""):
        return protocol.levels(row.levels)
    levels = dict(zip(protocol.study.compared, row.condition.split("/"), strict=False))
    between = [name for name, factor in protocol.study.factors.items() if factor.tier == "participants"]
    number = row.participant.rpartition("-")[2]
    if between and number.isdecimal():
        orders = factor_orders(protocol, int(number))
        levels |= {name: orders[name][0] for name in between if name in orders}
    return levels


def _place(protocol: Protocol, row: Any, levels: dict[str, str]) -> int | None:
    """Which of a protocol's phases a row is of."""
    for at, (name, phase) in enumerate(zip(phase_names(protocol), protocol.study.phases, strict=True)):
        in_session = not row.session.isdecimal() or phase.is_in(int(row.session))
        has_levels = row.condition in protocol.conditions and protocol.combination(levels, at) in protocol.by_phase[at]
        if row.phase in (name, phase.kind) and has_levels and in_session:
            return at
    return None


def _shown(row: Any, session: SessionConduct | None, protocol: Protocol | None, version: int) -> Shown:
    levels = _levels(protocol, row) if protocol else {}
    place = _place(protocol, row, levels) if protocol else None
    phase = settings = None
    if protocol and place is not None:
        phase, settings = protocol.study.phases[place], protocol.settings(levels, place)
    else:
        levels = {}
    labels = {f"factor {name}": level for name, level in levels.items()} | {
        "phase": phase_in_words(row.phase),
        "condition": row.condition,
        "version": f"protocol version {version}",
        "session": f"session {row.session}",
        "participant": row.participant,
    }
    return Shown(row, labels, levels, phase, settings, protocol, session)


def shown_rows(results: Results) -> list[Shown]:
    """In the order in which each participant met them."""
    if "presented" not in results.tables:
        return []
    sessions = {(each.participant, each.session): each for each in in_order_of_time(results.conduct.sessions)}
    rank = {key: at for at, key in enumerate(sessions)}
    versions = protocol_versions(results)
    shown = []
    rows = results.tables["presented"].itertuples()
    for row in sorted(rows, key=lambda row: rank.get((row.participant, row.session), 0)):
        session = sessions.get((row.participant, row.session))
        protocol = session.protocol if session and session.protocol else results.protocol
        version = versions.index(protocol) + 1 if protocol in versions else len(versions)
        shown.append(_shown(row, session, protocol, version))
    return shown


def _explained_by(cases: list[tuple[dict[str, str], str]], keys: Sequence[str]) -> str | None:
    """Each value with the labels that it goes with; or None, if those labels leave the value open."""
    value_of: dict[str, str] = {}
    for labels, value in cases:
        if value_of.setdefault(" in ".join(labels.get(key, "others") for key in keys), value) != value:
            return None
    parts = []
    for value in dict.fromkeys(value_of.values()):
        names = [name for name, own in value_of.items() if own == value]
        if list(keys) == ["participant"] and len(names) > MOST_NAMED:
            names = [some(len(names), "participant")]
        elif len(keys) > 1 and len(names) > max(len(value_of) / 2, 2):
            names = ["otherwise"]
        parts.append(f"{value} ({listed(names)})")
    return f"{', '.join(parts[:-1])} or {parts[-1]}"


def _shared_opening(values: list[str]) -> str:
    """The words that all begin with, if these end where a number begins or a clause does."""
    opening = os.path.commonprefix(values)
    shared = re.match(r".*(, |\b(of|at) (?=\d|$))", opening)
    return shared[0] if shared and opening not in values else ""


def varied(shown: Sequence[Shown], describe: Callable[[Shown], str]) -> str:
    """One text if all agree, and else such as "100 ms (white) or 50 ms (yellow)". Empty texts do not count."""
    cases = [(one.labels, describe(one)) for one in sorted(shown, key=lambda one: one.place)]
    cases = [(labels, value) for labels, value in cases if value]
    values = list(dict.fromkeys(value for _, value in cases))
    if len(values) < 2:
        return "".join(values)
    if len(values) > MOST_VALUES:
        return f"one of {len(values)} values, such as {values[0]} or {values[-1]}"
    opening = _shared_opening(values)
    cases = [(labels, value.removeprefix(opening)) for labels, value in cases]
    keys = list(cases[0][0])
    of_design = [key for key in keys if key != "participant"]
    tries = [*itertools.combinations(of_design, 1), *itertools.combinations(of_design, 2), ("participant",)]
    for chosen in [*tries, *itertools.combinations(of_design, 3)]:
        text = _explained_by(cases, chosen)
        if text:
            return opening + text
    return f"{', '.join(values[:-1])} or {values[-1]}"


def of_settings(shown: Sequence[Shown], describe: Callable[[Any], object]) -> str:
    """`varied`, for what the protocol tells."""
    return varied(shown, lambda one: str(describe(one.settings)) if one.settings else "")
