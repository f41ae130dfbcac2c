"""Trials that consist of screens, in plain words."""

from collections.abc import Iterator

from ....core.document import Key
from ....core.wording import either, one_of
from ...planning.protocol import Protocol
from ...screens.shown import Shown, TrialList
from ...settings.trials.responses import NO_RESPONSE
from ...settings.trials.screens import Item, TaskScreen, visual_kinds
from .counts import key_mappings, shared_levels

MOST_NAMED = 5
"""More durations than this are counted, and not named."""
_OUTCOMES = {"correct": "a right answer", "wrong": "a wrong answer", "missed": "no answer"}


def _screens(protocol: Protocol, kind: str) -> list[Shown]:
    """Those of the trials of all phases of a kind."""
    phases = zip(protocol.study.phases, protocol.trial_lists, strict=True)
    lists = [own for phase, lists in phases if phase.kind == kind for own in lists.values()]
    return [shown for own in lists for trial in own.trials for shown in trial.screens]


def _size(items: list[Item]) -> str:
    sizes = {item.size for item in items}
    return f" ({items[0].size} high)" if len(sizes) == 1 and items[0].size else ""


def _contents(screens: list[TaskScreen]) -> str:
    """What the versions of one screen show."""
    items = [item for screen in screens for item in screen.items]
    parts = ["a fixation cross"] if any(screen.cross for screen in screens) else []
    for name, kind in visual_kinds().items():
        if own := [item for item in items if name in item.kinds]:
            most = max(sum(item.count for item in screen.items if name in item.kinds) for screen in screens)
            versions = [item.stimulus for item in own]
            phrase = kind.describe_any(versions) if most == 1 else kind.describe_several(versions, str(most))
            parts.append(phrase + _size(own))
    if sounds := [sound.label for screen in screens for sound in screen.sound]:
        most = max(len(screen.sound) for screen in screens)
        some = "" if all(screen.sound for screen in screens) else "at times "
        parts.append(f"{some}{'a sound' if most == 1 else f'up to {most} sounds'} ({one_of(sounds, 'sounds')})")
    return " and ".join(parts) or "an empty screen"


def _length(screen: TaskScreen) -> str:
    if screen.until_response:
        return "until the response"
    return f"for {screen.length}" if screen.length else "for as long as it sounds"


def _sequence(screens: list[Shown], rows: int = 0) -> str:
    """Those of several trials, by where each is written. One that fewer than `rows` trials have is said to be so."""
    by_key: dict[Key, list[TaskScreen]] = {}
    for shown in screens:
        by_key.setdefault(shown.key, []).append(shown.screen)
    phrases = []
    for key in sorted(by_key):
        versions = list({id(screen): screen for screen in by_key[key]}.values())
        lengths = list(dict.fromkeys(map(_length, versions)))
        length = either(lengths) if len(lengths) <= MOST_NAMED else f"for one of {len(lengths)} durations"
        phrases.append(f"{'in some trials ' if len(by_key[key]) < rows else ''}{_contents(versions)} {length}")
    return "; then ".join(phrases)


def describe_screens(protocol: Protocol) -> list[str]:
    """Sentences on what a trial shows: one for each different list of screens."""
    alike: dict[str, list[TrialList]] = {}
    for phase, lists in zip(protocol.study.phases, protocol.trial_lists, strict=True):
        for listed in lists.values() if phase.kind == "task" else ():
            alike.setdefault(listed.written, []).append(listed)
    lines = []
    for group in alike.values():
        trials = [trial for own in group for trial in own.trials]
        sequence = _sequence([shown for trial in trials for shown in trial.screens if not shown.outcome], len(trials))
        levels = shared_levels(protocol, [own.levels for own in group]) if len(alike) > 1 else ""
        lines.append(f"Under {levels}, a trial has {sequence}." if levels else f"A trial has {sequence}.")
    if marks := [each.backdrop.fixation for each in protocol.all_settings if each.backdrop.fixation != "none"]:
        lines.append(f"A {either(marks)} stands in the centre throughout.")
    return lines


def _responses(protocol: Protocol) -> Iterator[str]:
    asking = [shown for shown in _screens(protocol, "task") if shown.answers]
    responses = [shown.screen.response for shown in asking if shown.screen.response]
    if not responses:
        yield "The trials ask for no response."
        return
    if scales := [f"{response.scale[0]} to {response.scale[1]}" for response in responses if response.scale]:
        yield f"The participant gives ratings from {either(scales)}, by the digit keys."
    if len(scales) < len(responses):
        mappings = []
        for mapping in key_mappings(protocol):
            keys = {answer: key for answer, key in mapping.keys.items() if not (scales and answer.isdecimal())}
            named = [key if key == answer else f'{key} for "{answer}"' for answer, key in keys.items()]
            mappings.append(", ".join(named) + (f" (under {mapping.levels})" if mapping.levels else ""))
        yield f"The participant answers with a key: {'; or '.join(mappings)}."
    if any(shown.answers and shown.answers.expected == NO_RESPONSE for shown in asking):
        yield "In some trials it is right to press nothing."
    if deadlines := sorted({response.within for response in responses if response.within}):
        yield f"The deadline is {one_of([f'{1000 * within:g} ms' for within in deadlines], 'times')}."


def _feedback(protocol: Protocol, kind: str) -> Iterator[str]:
    screens = _screens(protocol, kind)
    given = []
    for outcome, name in _OUTCOMES.items():
        if own := [shown for shown in screens if shown.outcome == outcome]:
            given.append(f"after {name}, {_sequence(own)}")
    if given:
        yield f"In the {kind}, feedback follows a trial: {'; '.join(given)}."


def describe_doing(protocol: Protocol) -> list[str]:
    """Sentences on responses, practice and feedback."""
    lines = list(_responses(protocol))
    for phase in protocol.study.phases:
        if phase.kind == "practice" and phase.until is not None and phase.most_rounds > 1:
            lines.append(
                f"Practice is repeated until {float(phase.until):.0%} of its responses are right, for at most "
                f"{phase.most_rounds} rounds. It is not analysed."
            )
        elif phase.kind == "practice":
            lines.append("There is a round of practice, which is not analysed.")
    lines += [*_feedback(protocol, "practice"), *_feedback(protocol, "task")]
    if texts := [f'"{text.strip()}"' for listed in protocol.all_lists for text in listed.block_texts]:
        lines.append(f"After a block they read: {either(texts)}")
    return list(dict.fromkeys(lines))
