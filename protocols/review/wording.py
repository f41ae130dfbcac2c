"""A protocol in plain words, for the launcher and the ethics summary."""

from ..planning.analysers import signals
from ..planning.protocol import NO_FACTORS, Protocol
from ..settings.study import EEG
from .screens.pace import QUICKEST_RESPONSE_S
from .summary import Summary

MOST_EVENTS = 12
_ORDERS = {
    "latin square": "counterbalanced by a Williams Latin square",
    "all orders": "counterbalanced over all orders",
    "alternated": "alternated",
    "shuffled": "shuffled",
    "fixed": "fixed",
}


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
    """Return sentences on the factors, the display and the timing."""
    return describe_factors(protocol) + protocol.activity.describe_all()


def describe_task(protocol: Protocol) -> list[str]:
    """Return sentences on what the participant does."""
    asked = {each.text.strip(): each.after for settings in protocol.all_settings for each in settings.questions}
    questions = [f'After each {after} they are asked: "{text}"' for text, after in asked.items()]
    return protocol.activity.describe_doing() + questions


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
