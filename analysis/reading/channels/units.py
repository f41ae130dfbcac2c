"""The unit of each stored voltage: as stated, as declared if the signal's size bears that out, or else by that size."""

import math
from dataclasses import replace

import numpy as np

from ....core.notes import Note
from ....core.sensor_units import COUNTS, MICROVOLTS
from ....records.xdf.reader import Channel
from .names import SPARE, kind_of
from .roles import VOLTAGE_TYPES, ChannelReading, unit_of
from .signatures import Excerpt

USUAL_UV = 8.0
PLAUSIBLE_UV = (0.1, 1000.0)
"""The size of EEG from 3 to 30 Hz. The range is wide, and units lie a thousand times apart."""
_WORDS = {"V": "volts", "mV": "millivolts", "uV": "microvolts", "nV": "nanovolts"}
UNEXPLAINED = "no unit fits"
_INSIST = "To analyse it all the same, state its unit with --unit."
_OVERRIDE = "To say otherwise, add --unit."


def _is_voltage(reading: ChannelReading, channel: Channel) -> bool:
    """Whether a channel is turned into microvolts. A recipe may use a spare input as it uses an electrode."""
    kinds = {kind_of(channel.label), kind_of(channel.type)} - {None, SPARE}
    # Programs declare a voltage for every channel, but codes, the skin and the pupil have scales of their own.
    is_pupil = reading.role == "other" and any(kind and kind.signal == "pupil" for kind in kinds)
    if reading.role in ("trigger", "eda") or is_pupil:
        return False
    is_spare = reading.role in ("other", "light", "breath") and not kinds and not channel.unit
    return reading.mne_type in VOLTAGE_TYPES or unit_of(channel) in MICROVOLTS or is_spare


def _unit_by_size(size: float, declared: str) -> str | None:
    """The declared unit, or microvolts if there is none, unless EEG is never of that size. None if no unit fits."""
    fitting = [unit for unit, factor in MICROVOLTS.items() if PLAUSIBLE_UV[0] <= size * factor <= PLAUSIBLE_UV[1]]
    if (declared or "uV") in fitting:
        return declared or "uV"
    return min(fitting, key=lambda unit: abs(math.log(size * MICROVOLTS[unit] / USUAL_UV)), default=None)


def _group_unit(declared: str, eeg: list[Excerpt]) -> tuple[str, str, Note | None]:
    """The unit of the channels that declare the same one, why, and any note. Their median EEG channel decides."""
    if declared == COUNTS:
        text = f"its EEG is stored as a converter's counts, which are no microvolts. Scale it first. {_INSIST}"
        return ("uV", UNEXPLAINED, Note("units", "error", "", text)) if eeg else ("", "", None)
    sizes = [excerpt.size for excerpt in eeg if excerpt.shows_its_size and excerpt.size > 0]
    if not sizes:
        return (declared, "declared", None) if declared else ("", "", None)
    size = float(np.median(sizes))
    unit = _unit_by_size(size, declared)
    if unit is None:
        unit = declared or "uV"
        text = f"its EEG has a size of {size * MICROVOLTS[unit]:.2g} µV, which no unit explains. Check its gains."
        return unit, UNEXPLAINED, Note("units", "error", "", f"{text} {_INSIST}")
    if unit == declared:
        return unit, "declared, and its size fits", None
    if declared:
        text = (
            f"its EEG is declared in {_WORDS[declared]}, which would give it a size of "
            f"{size * MICROVOLTS[declared]:.2g} µV. It is taken as {_WORDS[unit]}. {_OVERRIDE}"
        )
        return unit, f"by its size, though {declared} is declared", Note("units", "warning", "", text)
    text = f"it names no known unit for some channels. By their size they are taken as {_WORDS[unit]}. {_OVERRIDE}"
    return unit, "by its size", Note("units", "info" if unit == "uV" else "warning", "", text)


def find_units(
    readings: list[ChannelReading], channels: list[Channel], excerpts: list[Excerpt], given: str | None
) -> tuple[list[ChannelReading], list[Note]]:
    """`readings` with the unit of each voltage, and notes. `given` is the unit that the user stated for the stream."""
    groups: dict[str, list[int]] = {}
    for at, (reading, channel) in enumerate(zip(readings, channels, strict=True)):
        if not reading.unit_why and _is_voltage(reading, channel):
            groups.setdefault(unit if (unit := unit_of(channel)) in (*MICROVOLTS, COUNTS) else "", []).append(at)
    readings, notes = list(readings), []
    # A given unit is that of the EEG. Beside the EEG, an ECG or an EMG that declares another unit keeps its own.
    of_eeg = [unit for unit, members in groups.items() if any(readings[at].role == "eeg" for at in members)]
    meant = ["", *([given] if given in (of_eeg or groups) else of_eeg or groups)]
    for declared, members in groups.items():
        eeg = [excerpts[at] for at in members if readings[at].role == "eeg"]
        unit, why, note = (given, "it was given", None) if given and declared in meant else _group_unit(declared, eeg)
        if note:
            notes.append(note)
        for at in members:
            readings[at] = replace(readings[at], unit=unit, unit_why=why)
    eeg_unit = next(
        (reading.unit for reading in readings if reading.role == "eeg" and reading.unit_why != UNEXPLAINED), ""
    )
    for at in groups.get("", []):
        if eeg_unit and not readings[at].unit:
            readings[at] = replace(readings[at], unit=eeg_unit, unit_why="as the EEG")
    return readings, notes


def microvolt_scales(readings: list[ChannelReading]) -> np.ndarray:
    """What each channel is multiplied by. For one that is no voltage, that is 1."""
    return np.array([MICROVOLTS.get(reading.unit, 1.0) for reading in readings])
