"""Contrasts whose two sides differ in more than the factor. `check` warns of them."""

from collections.abc import Iterator

from ...core.units import Duration
from ...stimuli.patterns import draw_trial, pattern_options, regrouping, seeded
from ..planning.contrasts import Pair, conditions_under, contrasts, phase_names, split_contrasts
from ..planning.protocol import Protocol
from ..settings.procedure import Settings
from ..settings.task.task import Task

MOST_PAIRS = 200
_SECTIONS = {
    "layout": "the layout",
    "stimulus": "the look of a flash",
    "pattern": "the pattern",
    "cue": "the cue",
    "trial": "the times around the flashes",
    "targets": "the targets",
    "parts": "the number of trials",
    "responses": "the key presses",
}
"""What each section varies. All that a level changes within one counts as one thing, but for `_KEYS`."""
_KEYS = {
    "stimulus.lit": "the timing of the flashes",
    "stimulus.dark": "the timing of the flashes",
    "stimulus.background": "the background",
    "pattern.suppress": "suppression",
    "trial.sequences": "the length of a trial",
}
_TASK_KEYS = {
    "order": "the order of the trials",
    "keys": "the keys",
    "feedback": "the feedback",
    "block_feedback": "the feedback",
    "fixation": "the fixation mark",
    "background": "the background",
} | dict.fromkeys(("rows", "cross", "counts", "columns", "where", "colour"), "what is shown")
_SCREEN_KEYS = {"for": "the timing of the screens", "response": "the response", "event": "", "code": ""}
_IN_TURN = ("rc-scattered", "no-neighbours")
"""These flash one family of groups and then the other, as rc-separate does."""


def _differing_keys(one: Settings, other: Settings, refresh_hz: float) -> Iterator[str]:
    for section in _SECTIONS:
        for key, value in getattr(one, section):
            against = getattr(getattr(other, section), key)
            if isinstance(value, Duration):
                value, against = value.frames(refresh_hz), against.frames(refresh_hz)
            if value != against:
                yield f"{section}.{key}"


def _flashes_in_trial(settings: Settings) -> int:
    layout, pattern = settings.layout, settings.pattern
    (sequence,) = draw_trial(pattern.kind, layout.grid, 1, seeded(0), **pattern.options(layout))
    return len(sequence) * settings.trial.sequences


def _hidden_in_patterns(one: Settings, other: Settings) -> dict[str, list[str]]:
    """What comes along with a change of pattern, though it need not."""
    kinds = {one.pattern.kind, other.pattern.kind}
    found = {}
    can_be_set = any("redraw" in pattern_options(kind) for kind in kinds)
    redraws = {regrouping(each.pattern.kind, each.pattern.redraw) for each in (one, other)}
    if len(kinds) > 1 and len(redraws) > 1 and can_be_set:
        found["how often groups are drawn anew"] = ["pattern.redraw"]
    if "rc-mixed" in kinds and kinds.intersection(_IN_TURN):
        found["whether two families of groups take turns"] = ["as in rc-separate, and not in rc-mixed"]
    return found


def _task_differences(one: Task, other: Task) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for key, thing in _TASK_KEYS.items():
        if getattr(one, key) != getattr(other, key):
            found.setdefault(thing, []).append(f"task.{Task.model_fields[key].alias or key}")
    if len(one.screens) != len(other.screens):
        found.setdefault("what is shown", []).append("task.screens")
        return found
    for number, (own, others) in enumerate(zip(one.screens, other.screens, strict=True), 1):
        for key in own | others:
            thing = _SCREEN_KEYS.get(key, "what is shown")
            if thing and own.get(key) != others.get(key):
                found.setdefault(thing, []).append(f"task.screens.{number}.{key}")
    return found


def _differences(one: Settings, other: Settings, refresh_hz: float) -> dict[str, list[str]]:
    """Each thing that two conditions differ in, with the settings that make it so."""
    if one.task and other.task:
        return _task_differences(one.task, other.task)
    found: dict[str, list[str]] = {}
    for key in _differing_keys(one, other, refresh_hz):
        if key == "trial.sequences" and _flashes_in_trial(one) == _flashes_in_trial(other):
            continue  # It makes up for a longer pattern.
        if key.startswith("targets") and one.layout.labels != other.layout.labels:
            continue  # Other symbols need other targets.
        found.setdefault(_KEYS.get(key) or _SECTIONS[key.partition(".")[0]], []).append(key)
    return found | _hidden_in_patterns(one, other)


def _settings_warning(pair: Pair, conditions: dict[str, Settings], refresh_hz: float) -> Iterator[str]:
    sides = [conditions_under(name, conditions) for name in pair]
    # Both sides list the other factors' levels in the same order, so like stands beside like.
    for one, other in zip(*sides, strict=False):
        levels = zip(one.split("/"), other.split("/"), strict=True)
        if sum(own != others for own, others in levels) > 1:
            yield "differ in the levels of more than one factor"
            return
        found = _differences(conditions[one], conditions[other], refresh_hz)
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
            for clause in (*_settings_warning(pair, conditions, refresh_hz), *_order_warning(pair, protocol)):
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
