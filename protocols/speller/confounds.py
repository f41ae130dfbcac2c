"""What two conditions of a speller differ in."""

from collections.abc import Iterator

from ...core.units import Duration
from ...stimuli.patterns import draw_trial, pattern_options, regrouping
from ...stimuli.patterns.request import seeded
from .settings import SpellerSettings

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
_IN_TURN = ("rc-scattered", "no-neighbours")
"""These flash one family of groups and then the other, as rc-separate does."""


def _differing_keys(one: SpellerSettings, other: SpellerSettings, refresh_hz: float) -> Iterator[str]:
    for section in _SECTIONS:
        for key, value in getattr(one, section):
            against = getattr(getattr(other, section), key)
            if isinstance(value, Duration):
                value, against = value.frames(refresh_hz), against.frames(refresh_hz)
            if value != against:
                yield f"{section}.{key}"


def _flashes_in_trial(settings: SpellerSettings) -> int:
    layout, pattern = settings.layout, settings.pattern
    (sequence,) = draw_trial(pattern.kind, layout.grid, 1, seeded(0), **pattern.options(layout))
    return len(sequence) * settings.trial.sequences


def _hidden_in_patterns(one: SpellerSettings, other: SpellerSettings) -> dict[str, list[str]]:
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


def speller_differences(one: SpellerSettings, other: SpellerSettings, refresh_hz: float) -> dict[str, list[str]]:
    """Each thing that two conditions differ in, with the settings that make it so."""
    found: dict[str, list[str]] = {}
    for key in _differing_keys(one, other, refresh_hz):
        if key == "trial.sequences" and _flashes_in_trial(one) == _flashes_in_trial(other):
            continue  # It makes up for a longer pattern.
        if key.startswith("targets") and one.layout.labels != other.layout.labels:
            continue  # Other symbols need other targets.
        found.setdefault(_KEYS.get(key) or _SECTIONS[key.partition(".")[0]], []).append(key)
    return found | _hidden_in_patterns(one, other)
