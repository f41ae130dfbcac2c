"""Mistakes in how a task bears on the rest of its protocol."""

from collections.abc import Iterator

from ...core.errors import suggestion
from ..planning.analysers import signals
from ..planning.protocol import Protocol
from ..settings.phases import Phase
from ..settings.study import EEG, Factor
from ..settings.task.simulation import Planted, PlantedResponse
from ..tasks.filling import TaskError
from ..tasks.rows import checked_where
from .consistency import Finding
from .task.codes import code_findings

_OF_RESPONSES = ("response", "correct")


def kind_findings(phases: list[Phase], factors: dict[str, Factor], *, is_task: bool) -> Iterator[Finding]:
    """Phases and factors that belong to the other kind of experiment."""
    for index, phase in enumerate(phases):
        if is_task and phase.kind not in ("practice", "task"):
            yield ("phases", index, "kind"), f'"{phase.kind}" belongs to a speller. Write "practice" or "task".'
        if not is_task and phase.kind == "task":
            yield ("phases", index, "kind"), 'This protocol has no "task". For a speller, write "calibration".'
        if not is_task and phase.until is not None:
            yield ("phases", index, "until"), "A speller's practice has no criterion. Remove this."
    if all(phase.kind == "practice" for phase in phases):
        yield ("phases",), f'Practice is not analysed. Add "- kind: {"task" if is_task else "calibration"}" after it.'
    for name, factor in factors.items():
        if not factor.is_compared and any(phase.online for phase in phases):
            yield ("factors", name), "With online spelling, each factor varies within participants and is compared."


def _planted_findings(protocol: Protocol, key: tuple[str, str, int], planted: Planted) -> Iterator[Finding]:
    for name in planted.event:
        if name not in protocol.event_codes:
            yield (*key, "event"), f'There is no event "{name}". {suggestion(name, protocol.event_codes)}'
    lists = [own for lists in protocol.trial_lists for own in lists.values()]
    rows = [own.levels | trial.row.columns for own in lists for trial in own.trials]
    of_responses = () if isinstance(planted, PlantedResponse) else _OF_RESPONSES
    try:
        checked_where({name: values for name, values in planted.where.items() if name not in of_responses}, rows, key)
    except TaskError as error:
        yield (*key, "where"), str(error)


def _trial_findings(protocol: Protocol) -> Iterator[Finding]:
    for index, (phase, lists) in enumerate(zip(protocol.study.phases, protocol.trial_lists, strict=True)):
        for combination, own in lists.items():
            settings = protocol.by_phase[index][combination]
            if not all(trial.events for trial in own.trials):
                yield ("task", "screens"), 'Each trial needs an event. Name a screen, like "event: picture".'
            if any(question.kind == "count" for question in settings.questions):
                yield ("questions",), 'A count is of a speller\'s flashes. Write "kind: rating" with a wide scale.'
            if not any(shown.answers and shown.answers.expected for shown in own.screens):
                advice = 'needs a response with a right answer. Add "correct:" to one.'
                if phase.until is not None:
                    yield ("phases", index, "until"), f"A criterion {advice}"
                if settings.task and any(
                    each.errors_below or each.errors_above for each in settings.task.block_feedback
                ):
                    yield ("task", "block_feedback"), f"Counting errors {advice}"


def _stream_findings(protocol: Protocol) -> Iterator[Finding]:
    streams, analysis, simulation = protocol.study.streams, protocol.study.analysis, protocol.all_settings[0].simulation
    typed_eeg = [role for role, stream in streams.items() if "eeg" in (role.casefold(), (stream.type or "").casefold())]
    if EEG not in streams:
        if not protocol.is_task:
            yield ("streams",), 'One stream must be called "eeg". Add "eeg: {type: EEG}".'
        elif simulation.waves:
            yield ("streams",), 'Planted waves need a stream called "eeg". Add "eeg: {type: EEG}".'
        elif typed_eeg and not signals(analysis):
            yield ("streams", typed_eeg[0]), 'Only the stream called "eeg" is analysed as EEG. Rename this one.'
    for role in simulation.rates:
        if role == EEG:
            yield ("simulation", "rates", role), 'That of the EEG is "rate". Move this there.'
        elif role not in streams:
            yield ("simulation", "rates", role), f'There is no stream "{role}". {suggestion(role, streams)}'


def task_findings(protocol: Protocol) -> Iterator[Finding]:
    """What is wrong with a protocol whose conditions are sound, each by itself."""
    settings = protocol.all_settings[0]
    planted: dict[str, list] = {kind: getattr(settings.simulation, kind) for kind in ("waves", "responses", "body")}
    yield from _stream_findings(protocol)
    if not settings.task:
        for kind in filter(planted.get, planted):
            yield ("simulation", kind), 'This belongs to a task. A speller has "p300_gain" and "p300_shift".'
        return
    yield from _trial_findings(protocol)
    yield from code_findings(protocol, settings.task)
    for kind, entries in planted.items():
        for index, entry in enumerate(entries):
            yield from _planted_findings(protocol, ("simulation", kind, index), entry)
