"""Mistakes in how trials of screens, their trigger codes, the streams and the simulation bear on the whole protocol.

An amplifier that gets one code for two things cannot tell them apart.
"""

from collections import Counter
from collections.abc import Iterator

from ....core import registry
from ....core.document import Key
from ....core.errors import InputError, suggestion
from ....stimuli.drawing.scene import render_scene
from ....stimuli.errors import StimulusError
from ....stimuli.stimulus import Thing
from ...planning.analysers import signals
from ...planning.protocol import Protocol
from ...screens.filling import TaskError, checked_where
from ...screens.shown import Shown, TrialList
from ...settings.study import EEG
from ...settings.trials.simulation import PLANTED, Planted, PlantedResponse
from ..consistency import Finding

MOST_DRAWN = 200
_NUMBERED = ("task", "screens")
_OF_RESPONSES = ("response", "correct")
NEEDS_RIGHT_ANSWER = 'needs a response with a right answer. Add "correct:" to one.'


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


def _code_findings(protocol: Protocol) -> Iterator[Finding]:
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


def _planted_findings(protocol: Protocol, key: tuple[str, str, int], planted: Planted) -> Iterator[Finding]:
    for name in planted.event:
        if name not in protocol.event_codes:
            yield (*key, "event"), f'There is no event "{name}". {suggestion(name, protocol.event_codes)}'
    rows = [own.levels | trial.row.columns for own in protocol.all_lists for trial in own.trials]
    of_responses = () if isinstance(planted, PlantedResponse) else _OF_RESPONSES
    try:
        checked_where({name: values for name, values in planted.where.items() if name not in of_responses}, rows, key)
    except TaskError as error:
        yield (*key, "where"), str(error)


def _trial_findings(protocol: Protocol) -> Iterator[Finding]:
    for index, (phase, lists) in enumerate(zip(protocol.study.phases, protocol.trial_lists, strict=True)):
        for combination, own in lists.items():
            if not all(trial.events for trial in own.trials):
                advice = 'Name a screen, like "event: picture".'
                yield (protocol.activity_name, "screens"), f"Each trial needs an event. {advice}"
            if any(question.kind == "count" for question in protocol.by_phase[index][combination].questions):
                yield ("questions",), 'A count is of a speller\'s flashes. Write "kind: rating" with a wide scale.'
            if phase.until is not None and not own.is_judged:
                yield ("phases", index, "until"), f"A criterion {NEEDS_RIGHT_ANSWER}"


def rate_findings(protocol: Protocol) -> Iterator[Finding]:
    """Yield each simulated sampling rate that belongs to no stream."""
    streams = protocol.study.streams
    for role in protocol.all_settings[0].simulation.rates:
        if role == EEG:
            yield ("simulation", "rates", role), 'That of the EEG is "rate". Move this there.'
        elif role not in streams:
            yield ("simulation", "rates", role), f'There is no stream "{role}". {suggestion(role, streams)}'


def _drawing_findings(protocol: Protocol) -> Iterator[Finding]:
    """Draw plug-ins' stimuli once, so that a fault shows before a participant is waiting."""
    names = {plug_in.name for plug_in in registry.plug_ins("stimuli")}
    screens = (shown for own in protocol.all_lists for shown in own.screens) if names else ()
    keys = {item.stimulus: each.key for each in screens for item in each.screen.items if names & set(item.kinds)}
    for stimulus, key in list(keys.items())[:MOST_DRAWN]:
        try:
            render_scene((Thing(stimulus, height=64, px_per_deg=32),))
        except (InputError, StimulusError, OSError) as error:
            yield key, str(error)


def screen_findings(protocol: Protocol) -> Iterator[Finding]:
    """Yield what is wrong with a protocol whose trials are screens, once each condition is sound by itself."""
    streams, simulation = protocol.study.streams, protocol.all_settings[0].simulation
    typed_eeg = [role for role, stream in streams.items() if "eeg" in (role.casefold(), (stream.type or "").casefold())]
    if EEG not in streams and simulation.waves:
        yield ("streams",), 'Planted waves need a stream called "eeg". Add "eeg: {type: EEG}".'
    elif EEG not in streams and typed_eeg and not signals(protocol.study.analysis):
        yield ("streams", typed_eeg[0]), 'Only the stream called "eeg" is analysed as EEG. Rename this one.'
    yield from _trial_findings(protocol)
    yield from _code_findings(protocol)
    yield from _drawing_findings(protocol)
    for kind in PLANTED:
        for index, entry in enumerate(getattr(simulation, kind)):
            yield from _planted_findings(protocol, ("simulation", kind, index), entry)
