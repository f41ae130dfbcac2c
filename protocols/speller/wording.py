"""A speller in plain words."""

from ...core.wording import either
from ..planning.protocol import Protocol
from ..settings.phases import FROM_OTHERS
from .settings import SpellerSettings

_PHASES = {
    "practice": "practises",
    "calibration": "attends to given symbols, without feedback",
    "copy": "spells given symbols by attending to them, and sees what was decoded",
    "free": "spells a text of their own in that way; the text is stored",
}


def _display(settings: SpellerSettings) -> str:
    layout = settings.layout
    return f"one of {len(layout.grid.cells)} symbols at a time" if layout.shape == "centre" else str(layout.grid)


def _stimulus(settings: SpellerSettings) -> str:
    return "appear" if settings.layout.shape == "centre" else settings.stimulus.describe()


def _pattern(settings: SpellerSettings) -> str:
    pattern = settings.pattern
    return f"{pattern.kind} with suppression" if pattern.suppress else pattern.kind


def describe_flashes(protocol: Protocol) -> list[str]:
    """Return sentences on the symbols, their flashes and the timing."""
    lines = []
    conditions = protocol.conditions.values()
    display = either(_display(settings) for settings in conditions)
    size = either(settings.layout.size for settings in conditions)
    stimulus = either(_stimulus(settings) for settings in conditions)
    lines.append(f"The screen shows {display}, {size} high. Symbols {stimulus}.")
    pattern = either(_pattern(settings) for settings in conditions)
    timing = either(f"{settings.stimulus.lit} on and {settings.stimulus.dark} off" for settings in conditions)
    sequences = either(settings.trial.sequences for settings in conditions)
    lines.append(f"The pattern is {pattern}, with {timing}; sequences in a trial: {sequences}.")
    return lines


def describe_spelling(protocol: Protocol) -> list[str]:
    """Return sentences on what the participant does in each phase."""
    tasks = dict.fromkeys(_PHASES[phase.kind] for phase in protocol.study.phases)
    lines = [f"The participant {', then '.join(tasks)}."]
    starts = {start for phase in protocol.study.phases for start in phase.starts}
    if starts:
        lines.append("A decoder learns while they spell, and underlines the earlier symbols that it revises.")
    if FROM_OTHERS in starts:
        lines.append(
            "Their average response to targets helps to start the decoders of later participants of this study. "
            "If they withdraw, those decoders are erased too."
        )
    if keys := [key for settings in protocol.all_settings for key in settings.responses.keys]:
        lines.append(f"They press a key ({either(keys)}) for each target.")
    return lines
