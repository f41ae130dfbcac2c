"""Which of a recording's channels the ERPs use, and for what."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ..preprocessing.montage import is_average, lacking_in
from ..preprocessing.survey import FLAT, Survey
from ..reading.channels.names import channel_key
from .eye_channels import FOREHEAD
from .settings import Erp

FEWEST_WITHOUT_EOG = 8
"""With fewer channels and no EOG, ICA and regression cannot tell the eyes from the brain."""


class Roles(NamedTuple):
    """What the ERPs use each channel for, as indices into a recording's."""

    scalp: list[int]
    measured: list[int]
    peaks: list[int]
    """Those of `measured` that `peaks` names."""
    reference: list[int]
    """The reference channels. An average reference has none."""
    watched: list[int]
    eyes: list[int]
    """The channels that ICA or regression is guided by."""
    eog: list[int]
    """The channels in which blinks and eye movements are sought, besides the scalp."""
    online: list[int]
    """The amplifier's own reference, if the recipe names it. It is zero until the reference is changed."""


def _eye_channels(survey: Survey, steps: Erp) -> list[int]:
    if steps.correction not in ("ica", "regression"):
        return []
    recording = survey.recording
    written = survey.find(steps.eye_channels, "eye correction")
    forehead = [at for at, name in enumerate(recording.channels) if channel_key(name) in FOREHEAD]
    for candidates in [written] if written else [survey.of_type("eog"), forehead]:
        usable = [at for at in candidates if at not in survey.dead]
        if usable and candidates is forehead and len(survey.of_type("eeg")) < FEWEST_WITHOUT_EOG:
            raise InputError(
                f'{recording.name} has no EOG and too few channels for "eyes: {steps.eyes}", which would take out much '
                'of the brain\'s waves with the blinks. Write "eyes: blinks" under erp.'
            )
        if usable:
            return usable
    raise InputError(
        f"Eye correction needs a channel that shows the eyes, and {recording.name} has no usable one of EOG or on "
        f'the forehead. Name one under erp.eye_channels, or write "eyes: blinks", which needs none. '
        f"Its channels are {', '.join(recording.channels)}."
    )


def with_online_reference(survey: Survey, steps: Erp) -> Survey:
    """The survey of a recording that has a channel of zeros for the electrode under `recorded_against`."""
    recording, name = survey.recording, steps.recorded_against
    if not (name and steps.reference and lacking_in(recording.channels, [name])):
        return survey
    data = np.vstack([recording.data, np.zeros_like(recording.data[:1])])
    return Survey(replace(recording, data=data, channels=[*recording.channels, name], types=[*recording.types, "eeg"]))


def _reference_channels(survey: Survey, steps: Erp) -> tuple[list[int], list[int]]:
    """The channels of the new reference, and the amplifier's own reference."""
    recording, name = survey.recording, steps.recorded_against
    online = survey.find([name], "its reference") if name and steps.reference else []
    if any(survey.dead.get(at) != FLAT for at in online):
        raise InputError(
            f"erp.recorded_against says that {name} was the amplifier's reference, but in {recording.name} it is not "
            "flat. If the file has been given another reference since, remove that line."
        )
    if is_average(steps.reference):
        return [], online
    lacking = lacking_in(recording.channels, steps.reference)
    if len(lacking) == 1 and len(steps.reference) > 1 and not name:
        raise InputError(
            f"The recipe needs {lacking[0]} for its reference, and {recording.name} has only "
            f"{', '.join(recording.channels)}. If the amplifier used {lacking[0]} as its own reference, "
            f'add "recorded_against: {lacking[0]}" under erp. Otherwise name other channels in the recipe.'
        )
    reference = survey.find(steps.reference, "its reference")
    if online and (broken := [at for at in reference if at not in online and survey.dead.get(at) == FLAT]):
        raise InputError(
            f"The recipe needs {recording.channels[broken[0]]} for its reference, and in {recording.name} it is flat, "
            f"although the amplifier's own reference was {name}."
        )
    return reference, online


def choose_roles(survey: Survey, steps: Erp, measured: dict[str, list[str]], fallback: list[str]) -> Roles:
    """Choose the channels. `measured` lists them by purpose; `fallback` stands in if the file calls none EEG."""
    named = list(dict.fromkeys(at for purpose, wanted in measured.items() for at in survey.find(wanted, purpose)))
    scalp = survey.of_type("eeg") or survey.find(fallback, "its ERPs") or named
    if not survey.recording.channels:
        raise InputError(f"{survey.recording.name} has no EEG. To score its responses, name them under behaviour.")
    peaks = survey.find(measured.get("peaks", []), "peaks")
    reference, online = _reference_channels(survey, steps)
    watched = survey.find(steps.reject.channels, "rejection") if steps.reject else []
    # An EOG that was not asked for must not cost the epochs in which only it lacks samples.
    whole = set(survey.with_holes).isdisjoint(scalp)
    eog = survey.find(steps.eye_channels, "eye correction") or [
        at for at in survey.of_type("eog") if not (whole and at in survey.with_holes)
    ]
    return Roles(scalp, named, peaks, reference, watched, _eye_channels(survey, steps), eog, online)
