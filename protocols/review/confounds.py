"""Contrasts whose two sides differ in more than the factor. `check` warns of them."""

from collections.abc import Iterator

from ..planning.contrasts import Pair, conditions_under, contrasts, phase_names, split_contrasts
from ..planning.protocol import Protocol
from ..settings.procedure import Settings

MOST_PAIRS = 200


def _settings_warning(
    protocol: Protocol, pair: Pair, conditions: dict[str, Settings], refresh_hz: float
) -> Iterator[str]:
    sides = [conditions_under(name, conditions) for name in pair]
    # Both sides list the other factors' levels in the same order, so like stands beside like.
    for one, other in zip(*sides, strict=False):
        levels = zip(one.split("/"), other.split("/"), strict=True)
        if sum(own != others for own, others in levels) > 1:
            yield "differ in the levels of more than one factor"
            return
        found = protocol.activity.differences(conditions[one], conditions[other], refresh_hz)
        if len(found) > 1:
            things = " and in ".join(f"{thing} ({', '.join(keys)})" for thing, keys in found.items())
            yield f"differ in more than one thing: in {things}"
            return


def _order_warning(pair: Pair, protocol: Protocol) -> Iterator[str]:
    for name, factor in protocol.study.factors.items():
        if factor.balance != "fixed" or not set(pair) <= set(factor.levels):
            continue
        one_round = all(settings.parts.blocks == len(factor.levels) for settings in protocol.all_settings)
        if factor.tier in ("sessions", "parts") or (factor.tier == "blocks" and one_round):
            yield f'also differ in practice and fatigue, as "{name}" has a fixed order'


def _alike_phases(protocol: Protocol) -> list[tuple[dict[str, Settings], set[int]]]:
    """For each set of alike phases that are compared: its conditions in order, and the sessions that have it."""
    alike: dict[str, dict[str, Settings]] = {}
    sessions: dict[str, set[int]] = {}
    for name, phase, conditions in zip(phase_names(protocol), protocol.study.phases, protocol.by_phase, strict=True):
        if phase.kind not in ("free", "practice"):
            # Of levels that are pooled, the first stand for all.
            compared = {protocol.condition(protocol.levels(key)): conditions[key] for key in reversed(conditions)}
            alike[name] = compared | alike.get(name, {})
            sessions.setdefault(name, set()).update(filter(phase.is_in, range(1, protocol.session_count + 1)))
    in_order = list(protocol.conditions)
    return [({key: own[key] for key in in_order if key in own}, sessions[name]) for name, own in alike.items()]


def _phase_warnings(
    protocol: Protocol, phases: list[tuple[dict[str, Settings], set[int]]], pair: Pair, refresh_hz: float
) -> Iterator[str]:
    """The first of `phases` that has both sides speaks for all."""
    factors = protocol.study.factors.values()
    across_sessions = any(factor.tier == "sessions" and set(pair) <= set(factor.levels) for factor in factors)
    for conditions, sessions in phases:
        if across_sessions and len(sessions) < 2:
            continue
        if all(conditions_under(name, conditions) for name in pair):
            for clause in (*_settings_warning(protocol, pair, conditions, refresh_hz), *_order_warning(pair, protocol)):
                yield f"{pair[0]} and {pair[1]} {clause}. A test of the two cannot tell which matters."
            return
    yield f"{pair[0]} and {pair[1]} have no phase in common that shows them alike, so they will not be compared."


def confounds(protocol: Protocol, refresh_hz: float) -> Iterator[str]:
    """A sentence for each."""
    pairs, _ = split_contrasts(contrasts(protocol), protocol.conditions, protocol.event_codes)
    phases = _alike_phases(protocol)
    for pair in pairs[:MOST_PAIRS]:
        yield from _phase_warnings(protocol, phases, pair, refresh_hz)
    if len(pairs) > MOST_PAIRS:
        yield (
            f"Only the first {MOST_PAIRS} of {len(pairs):,} contrasts were searched for confounds. "
            "List those that matter under analysis.contrasts."
        )
