"""Mistakes in how trials of screens, the streams and the simulation bear on the rest of a protocol."""

from collections.abc import Iterator

from ....core.errors import suggestion
from ...planning.analysers import signals
from ...planning.protocol import Protocol
from ...screens.filling import TaskError, checked_where
from ...settings.study import EEG
from ...settings.trials.simulation import PLANTED, Planted, PlantedResponse
from ..consistency import Finding
from .codes import code_findings

_OF_RESPONSES = ("response", "correct")
NEEDS_RIGHT_ANSWER = 'needs a response with a right answer. Add "correct:" to one.'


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


def screen_findings(protocol: Protocol) -> Iterator[Finding]:
    """Yield what is wrong with a protocol whose trials are screens, once each condition is sound by itself."""
    streams, simulation = protocol.study.streams, protocol.all_settings[0].simulation
    typed_eeg = [role for role, stream in streams.items() if "eeg" in (role.casefold(), (stream.type or "").casefold())]
    if EEG not in streams and simulation.waves:
        yield ("streams",), 'Planted waves need a stream called "eeg". Add "eeg: {type: EEG}".'
    elif EEG not in streams and typed_eeg and not signals(protocol.study.analysis):
        yield ("streams", typed_eeg[0]), 'Only the stream called "eeg" is analysed as EEG. Rename this one.'
    yield from _trial_findings(protocol)
    yield from code_findings(protocol)
    for kind in PLANTED:
        for index, entry in enumerate(getattr(simulation, kind)):
            yield from _planted_findings(protocol, ("simulation", kind, index), entry)
