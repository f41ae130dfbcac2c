"""Markers: one for each event, sent on the flip that shows it. Here they are made from a plan, and read from a file."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...protocols.planning.analysers import needed_after_s, needed_before_s
from ...protocols.planning.plan import Plan
from ...protocols.planning.protocol import Protocol
from ...protocols.planning.steps import Ask, Show, Step
from ...protocols.settings.amplifier import Amplifier
from ...protocols.speller.steps import Flash
from ...stimuli.sound.stimulus import Sound
from ..xdf.reader import XdfFile
from .marker_kinds import (
    MARKER_FORMAT,
    AmplifierFacts,
    AnswerMarker,
    EventMarker,
    FlashMarker,
    Marker,
    ScreenMarker,
    SessionMarker,
    decode_marker,
)

MARKER_STREAM = "Flashbook markers"

Timed = tuple[float, Marker]


def session_marker(
    plan: Plan, *, eeg_stream: str | None, streams: list[str], amplifier: Amplifier | None = None, **facts: Any
) -> SessionMarker:
    """The first marker of a recording. `streams` are the names of the sampled streams, the main one first.

    `facts` are the marker's fields that describe the rig, such as `pacing` and `sensor`.
    """
    after_s = needed_after_s(plan.protocol)
    described = amplifier.model_dump() if amplifier else {}
    return SessionMarker(
        participant=plan.participant,
        session=plan.session,
        refresh_hz=plan.refresh_hz,
        eeg_stream=eeg_stream,
        tolerances={name: float(value) for name, value in plan.protocol.study.tolerances},
        amplifier=AmplifierFacts(**described) if any(described.values()) else None,
        streams=streams if after_s or streams != [eeg_stream] else None,
        before_s=needed_before_s(plan.protocol) if after_s else None,
        after_s=after_s or None,
        **facts,
    )


def screen_marker(step: Step, attempt: int = 1) -> ScreenMarker:
    """The marker of a step that is no flash."""
    if step.trial is None:
        return ScreenMarker(step.event, step.block.number, step.frames)
    return ScreenMarker(step.event, step.block.number, step.frames, trial=step.trial.number, attempt=attempt)


def flash_marker(step: Flash, attempt: int = 1) -> FlashMarker:
    """The marker of a flash."""
    trial, settings = step.trial, step.settings
    assert step.flash is not None
    lit = trial.lit[step.flash]
    target: int | None = trial.target
    trial_type: str | None = "target" if lit[trial.target] else "nontarget"
    if step.block.phase.kind == "free":
        target = trial_type = None
    elif settings.pattern.kind == "oddball":
        target = None  # It has nothing to select: its targets are known by how rare they are.
    return FlashMarker(
        block=step.block.number,
        frames=step.frames,
        trial=trial.number,
        attempt=attempt,
        flash=step.flash + 1,
        of=len(trial.lit),
        dark_frames=int(trial.dark_frames[step.flash]),
        sequence=int(trial.sequence[step.flash]),
        target=target,
        cells=np.flatnonzero(lit).tolist(),
        trial_type=trial_type,
        condition=trial.condition,
        phase=step.block.phase.kind,
        unsuppressed=np.flatnonzero(trial.groups[step.flash]).tolist() if settings.pattern.suppress else None,
        response_window=list(settings.responses.window) if settings.responses.keys else None,
    )


def event_markers(protocol: Protocol, step: Step, attempt: int = 1) -> list[tuple[Sound | None, EventMarker]]:
    """The events that a step begins: that of its screen, with None, and then each of its sounds'."""
    if not (isinstance(step, Show) and step.trial and step.is_onset):
        return []
    trial, planned = step.trial, step.screen
    screen, answers = planned.shown.screen, planned.shown.answers
    before = sum(len(each.shown.screen.events) for each in trial.screens[: trial.screens.index(planned)])
    found = []
    for index, (sound, name, code) in enumerate(protocol.events_of(screen)):
        marker = EventMarker(
            name=name,
            modality="sound" if sound else "light",
            block=step.block.number,
            trial=trial.number,
            attempt=attempt,
            place=before + index + 1,
            condition=trial.condition,
            phase=step.block.phase.kind,
            code=code,
            columns=dict(trial.columns),
            frames=None if sound or screen.until_response else planned.frames,
            length_s=round(sound.length_s, 6) if sound else None,
            opening=trial.is_opening,
            aversive=name in screen.aversive_events or None,
        )
        if answers and index == 0:
            is_rating = True if screen.response and screen.response.scale else None
            marker = replace(marker, keys=answers.keys, expected=answers.expected, is_rating=is_rating)
            key_codes = screen.response.key_codes(answers.keys) if screen.response else {}
            marker = replace(marker, within_s=planned.within_s, key_codes=key_codes or None)
        found.append((sound, marker))
    return found


def answer_marker(step: Ask, number: int) -> AnswerMarker:
    """The marker of the number typed for a question."""
    question = step.question
    return AnswerMarker(
        block=None if question.after == "session" else step.block.number,
        trial=step.trial.number if step.trial else None,
        condition=step.condition,
        question=question.name,
        kind=question.kind,
        answer=question.options[number - 1] if question.options else number,
        target_flashes=step.target_flashes,
    )


def read_markers(file: XdfFile) -> list[Timed]:
    """Flashbook's markers in a recording, with their times. Empty if it has none."""
    stream = next((stream for stream in file.streams if stream.name == MARKER_STREAM), None)
    if stream is None:
        return []
    markers: list[Timed] = []
    for stamp, (text, *_) in zip(stream.stamps.tolist(), stream.values, strict=True):
        # One that is damaged is left out. Its trial will lack a flash, and so count as interrupted.
        if marker := decode_marker(text):
            markers.append((stamp, marker))
    written = session_facts(markers).format
    if written > MARKER_FORMAT:
        raise InputError(f"These markers have format {written}, from a later Flashbook. Update Flashbook.")
    return markers


def session_facts(markers: list[Timed]) -> SessionMarker:
    """The session marker, or an empty one if the recording began after it."""
    return next((marker for _, marker in markers if isinstance(marker, SessionMarker)), SessionMarker())
