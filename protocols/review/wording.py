"""A protocol in plain words, for the launcher and the ethics summary."""

from ...core.wording import either
from ..planning.analysers import signals
from ..planning.protocol import NO_FACTORS, Protocol
from ..settings.phases import FROM_OTHERS
from ..settings.procedure import Settings
from ..settings.study import EEG
from .summary import Summary
from .task.pace import QUICKEST_RESPONSE_S
from .task.wording import describe_doing, describe_screens

__all__ = [
    "describe_design",
    "describe_events",
    "describe_factors",
    "describe_length",
    "describe_signals",
    "describe_task",
]

MOST_EVENTS = 12
_ORDERS = {
    "latin square": "counterbalanced by a Williams Latin square",
    "all orders": "counterbalanced over all orders",
    "alternated": "alternated",
    "shuffled": "shuffled",
    "fixed": "fixed",
}
_PHASES = {
    "practice": "practises",
    "calibration": "attends to given symbols, without feedback",
    "copy": "spells given symbols by attending to them, and sees what was decoded",
    "free": "spells a text of their own in that way; the text is stored",
}


def _display(settings: Settings) -> str:
    layout = settings.layout
    return f"one of {len(layout.grid.cells)} symbols at a time" if layout.shape == "centre" else str(layout.grid)


def _stimulus(settings: Settings) -> str:
    return "appear" if settings.layout.shape == "centre" else settings.stimulus.describe()


def _pattern(settings: Settings) -> str:
    pattern = settings.pattern
    return f"{pattern.kind} with suppression" if pattern.suppress else pattern.kind


def describe_factors(protocol: Protocol) -> list[str]:
    """A sentence on each."""
    lines = []
    for name, factor in protocol.planned_factors.items():
        title = name[:1].upper() + name[1:]
        levels = ", ".join(factor.levels)
        is_in_turn = factor.tier == "participants"
        order = "they take its levels in turn" if is_in_turn else f"its order is {_ORDERS[factor.balance]}"
        pooled = "" if factor.is_compared else " The analysis pools its levels."
        lines.append(f"{title} ({levels}) varies {factor.varies}; {order}.{pooled}")
    return lines


def describe_design(protocol: Protocol) -> list[str]:
    """Sentences on the factors, the display and the timing."""
    lines = describe_factors(protocol)
    if protocol.is_task:
        return lines + describe_screens(protocol)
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


def describe_task(protocol: Protocol) -> list[str]:
    """Sentences on what the participant does."""
    if protocol.is_task:
        lines = describe_doing(protocol)
    else:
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
    keys = []
    asked = {}
    for settings in protocol.all_settings:
        keys += settings.responses.keys
        for question in settings.questions:
            asked[question.text.strip()] = question.after
    if keys:
        lines.append(f"They press a key ({either(keys)}) for each target.")
    return lines + [f'After each {after} they are asked: "{text}"' for text, after in asked.items()]


def describe_length(summary: Summary) -> list[str]:
    """Sentences on what a task's minutes and trials count, and what they cannot."""
    lines = []
    for session in summary.sessions:
        length = session.length
        if length is None:
            continue
        if session.practice_trials:
            lines.append(f"Of the trials, {session.practice_trials} are practice.")
        if length.further_practice_s:
            lines.append(f"Further rounds of practice may add up to {length.further_practice_s / 60:.1f} minutes.")
        if length.longest_s - length.shortest_s >= 1:
            lines.append(
                f"The shorter time is with responses after {1000 * QUICKEST_RESPONSE_S:g} ms, and the longer one with "
                "none before the deadline."
            )
        if length.unlimited_waits:
            lines.append(
                f"Screens that wait for a response without a limit: {length.unlimited_waits}. Each second that they "
                f"take adds {length.unlimited_waits / 60:.1f} minutes."
            )
    return list(dict.fromkeys(lines))


def describe_events(summary: Summary) -> list[str]:
    """For each of a task's conditions, how often a participant gets each event."""
    lines = []
    for condition in summary.conditions:
        counts = [f"{event.name} {event.count:,}" for event in condition.events if event.count]
        if counts and condition.phase == "task":
            more = f", and {len(counts) - MOST_EVENTS} more" if len(counts) > MOST_EVENTS else ""
            where = "" if condition.name == NO_FACTORS else f" in {condition.name}"
            lines.append(f"Events{where}: {', '.join(counts[:MOST_EVENTS])}{more}.")
    return lines


def describe_signals(protocol: Protocol) -> list[str]:
    """Sentences on what is recorded of the participant."""
    streams = protocol.study.streams
    if not streams:
        return ["Neither EEG nor any signal of the body is recorded."]
    measured = ["the EEG, by a cap of electrodes"] if EEG in streams else []
    measured += [signal.in_words for signal in signals(protocol.study.analysis).values()]
    lines = [f"Recorded: {'; '.join(measured)}."] if measured else []
    if EEG not in streams:
        lines.append("No EEG is analysed.")
    if list(streams) != [EEG]:
        named = ", ".join(f"{role} ({stream})" for role, stream in streams.items())
        lines.append(f"Every channel of these streams is stored: {named}.")
    return lines
