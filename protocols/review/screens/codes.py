"""Mistakes in a task's trigger codes. An amplifier that gets one code for two things cannot tell them apart."""

from collections import Counter
from collections.abc import Iterator

from ....core.document import Key
from ....core.errors import suggestion
from ...planning.protocol import Protocol
from ...screens.shown import Shown, TrialList
from ..consistency import Finding

_NUMBERED = ("task", "screens")


def _uses(protocol: Protocol, listed: TrialList, shown: Shown) -> Iterator[tuple[int, str, Key]]:
    """Each code that a screen can send, with what it stands for and the setting that gives it."""
    screen = shown.screen
    for index, (sound, name, code) in enumerate(protocol.events_of(screen)):
        setting: Key = ("task", "codes", name) if name in listed.codes else (*_NUMBERED, name)
        if sound and sound.code:
            setting = (*shown.key, "sound", screen.sound.index(sound))
        elif screen.code and index == 0:
            setting = (*shown.key, "code")
        yield code, f'the event "{name}"', setting
    for name, code in screen.response.codes.items() if screen.response else ():
        yield code, f'the response "{name}"', (*shown.key, "response", "codes", name)


def _unknown_responses(screens: list[Shown]) -> Iterator[Finding]:
    known: dict[Key, set[str]] = {}
    named: dict[Key, set[str]] = {}
    for shown in screens:
        if shown.answers and shown.screen.response:
            known.setdefault(shown.key, set()).update(shown.answers.keys, shown.answers.keys.values())
            named.setdefault(shown.key, set()).update(shown.screen.response.codes)
    for key, names in named.items():
        for name in sorted(names):
            if not {name, name.casefold()} & known[key]:
                advice = suggestion(name, sorted(known[key]))
                yield (*key, "response", "codes"), f'"{name}" is no answer or key of this screen. {advice}'


def _shared_with_aversive(protocol: Protocol, screens: list[Shown]) -> Iterator[Finding]:
    """An aversive screen's code may set off a device, which cannot tell what else the code stands for."""
    aversive: dict[int, Key] = {}
    others: set[int] = set()
    for shown in screens:
        codes = [code for _, _, code in protocol.events_of(shown.screen)]
        if shown.screen.aversive:
            aversive |= dict.fromkeys(codes, shown.key)
        else:
            others.update(codes)
        others.update(shown.screen.response.codes.values() if shown.screen.response else ())
    for code in sorted(aversive.keys() & others):
        problem = f"The trigger code {code} of this aversive screen is also sent for something that is not aversive."
        yield (*aversive[code], "aversive"), f"{problem} Give the aversive event its own name and code."


def code_findings(protocol: Protocol) -> Iterator[Finding]:
    """Codes for what does not exist, and codes that different things have by accident."""
    listed = protocol.all_lists[0]
    for name in listed.codes:
        if name not in protocol.event_codes:
            yield ("task", "codes", name), f'There is no event "{name}". {suggestion(name, protocol.event_codes)}'
    every = (shown for own in protocol.all_lists for shown in own.screens)
    screens = list({(id(shown.screen), shown.key): shown for shown in every}.values())
    yield from _unknown_responses(screens)
    yield from _shared_with_aversive(protocol, screens)
    first: dict[int, tuple[str, Key]] = {}
    told = set(listed.shared_codes)
    uses = dict.fromkeys(use for shown in screens for use in _uses(protocol, listed, shown))
    code_counts = Counter((thing, setting) for _, thing, setting in uses)
    for code, thing, setting in uses:
        other, its_setting = first.setdefault(code, (thing, setting))
        # One setting may put whole events into groups. If an event is only partly in a group, a cell was mistyped.
        is_group = setting == its_setting and code_counts[thing, setting] == code_counts[other, setting] == 1
        if code in told or thing == other or is_group:
            continue
        if setting[:-1] == _NUMBERED:
            advice = 'Give their screen one code, like "code: 1", or name the events by their kind.'
            yield _NUMBERED, f"There are {len(protocol.event_codes):,} events, and only 255 trigger codes. {advice}"
            return
        told.add(code)
        advice = f'Change one. If it is meant, add "shared_codes: [{code}]" to the task.'
        yield setting, f"The trigger code {code} stands for both {other} and {thing}. {advice}"
