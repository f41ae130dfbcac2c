"""The unit of each stored voltage: as the user states it, as the file declares it, or else by the size of the EEG."""

import math
from dataclasses import replace

import numpy as np

from ....core.notes import Note, Severity
from ....core.sensor_units import COUNTS, MICROVOLTS
from ....records.xdf.reader import Channel
from .names import SPARE, channel_key, kind_of
from .roles import MNE_TYPES, ChannelReading, unit_of
from .signatures import Excerpt

USUAL_UV = 8.0
PLAUSIBLE_UV = (0.1, 1000.0)
"""The size of EEG from 3 to 30 Hz. The range is wide, and units lie a thousand times apart."""
CLEAR_UV = 40.0
"""Another unit replaces the declared one only if it gives EEG up to this size. Larger EEG may be a flat channel."""
UNEXPLAINED = "its size does not fit"
_WORDS = {"V": "volts", "mV": "millivolts", "uV": "microvolts", "nV": "nanovolts"}
Readings = list[ChannelReading]
_INSIST = "To analyse it all the same, state its unit with --unit."


def _is_voltage(reading: ChannelReading, channel: Channel) -> bool:
    """Whether a channel is turned into microvolts. A recipe may use a spare input as it uses an electrode."""
    kinds = {kind_of(channel.label), kind_of(channel.type)} - {None, SPARE}
    # Programs declare a voltage for every channel, but codes, the skin and the pupil have scales of their own.
    is_pupil = reading.role == "other" and any(kind and kind.signal == "pupil" for kind in kinds)
    if reading.role in ("trigger", "eda") or is_pupil:
        return False
    is_spare = reading.role in ("other", "light", "breath") and not kinds and not channel.unit
    return reading.role in MNE_TYPES or unit_of(channel) in MICROVOLTS or is_spare


def _group_unit(declared: str, eeg: list[Excerpt], notes: list[Note]) -> tuple[str, str]:
    """The unit of the channels that declare the same one, and why. The size of their median EEG channel is checked."""
    if declared == COUNTS and eeg:
        text = f"its EEG is stored as a converter's counts, which are no microvolts. Scale it first. {_INSIST}"
        notes.append(Note("units", "error", "", text))
        return "uV", UNEXPLAINED
    sizes = [excerpt.size for excerpt in eeg if excerpt.shows_its_size and excerpt.size > 0]
    if not sizes:
        return (declared, "declared") if declared in MICROVOLTS else ("", "")
    size_uv = {unit: float(np.median(sizes)) * factor for unit, factor in MICROVOLTS.items()}
    fitting = [unit for unit in MICROVOLTS if PLAUSIBLE_UV[0] <= size_uv[unit] <= PLAUSIBLE_UV[1]]
    likeliest = min(fitting, key=lambda unit: (unit != "uV", abs(math.log(size_uv[unit] / USUAL_UV))), default="")
    if declared in fitting:
        return declared, "declared, and its size fits"
    if likeliest and (not declared or (likeliest != "nV" and size_uv[likeliest] <= CLEAR_UV)):
        said = f"declares {_WORDS[declared]}, which no EEG fits," if declared else "names no known unit"
        text = f"it {said} for some channels. By their size they are taken as {_WORDS[likeliest]}."
        severity: Severity = "info" if likeliest == "uV" and not declared else "warning"
        notes.append(Note("units", severity, "", f"{text} To say otherwise, add --unit."))
        return likeliest, "by its size"
    unit = declared or "uV"
    text = f"its EEG has a size of {size_uv[unit]:.2g} µV, which no unit explains. Check its gains. {_INSIST}"
    if likeliest:
        text = (
            f"its EEG is declared in {_WORDS[unit]}, which gives it the unlikely size of {size_uv[unit]:.2g} µV. In "
            f"{_WORDS[likeliest]}, its size is {size_uv[likeliest]:.2g} µV. Choose with --unit {unit} or "
            f"--unit {likeliest}, or with amplifier.unit in the recipe or the protocol."
        )
    notes.append(Note("units", "error", "", text))
    return likeliest or unit, UNEXPLAINED  # A session's traces and decoder go on in that unit. An analysis stops.


def find_units(
    readings: Readings, channels: list[Channel], excerpts: list[Excerpt], given: str | None, named: tuple[str, ...] = ()
) -> tuple[Readings, list[Note]]:
    """`readings` with the unit of each voltage, and notes. `given` and `named` are the user's unit and electrodes."""
    groups: dict[str, list[int]] = {}
    for at, (reading, channel) in enumerate(zip(readings, channels, strict=True)):
        is_electrode = channel_key(reading.name) in named and (not channel.unit or unit_of(channel) in MICROVOLTS)
        if not reading.unit_why and (is_electrode or _is_voltage(reading, channel)):
            groups.setdefault(unit if (unit := unit_of(channel)) in (*MICROVOLTS, COUNTS) else "", []).append(at)
    readings, notes = list(readings), list[Note]()
    # A given unit is that of the EEG. Beside the EEG, an ECG or an EMG that declares another unit keeps its own.
    of_eeg = [unit for unit, members in groups.items() if any(readings[at].role == "eeg" for at in members)]
    meant = ["", *([given] if given in (of_eeg or groups) else of_eeg or groups)]
    for declared in sorted(groups, reverse=True):  # The channels that declare no unit come last.
        eeg = [excerpts[at] for at in groups[declared] if readings[at].role == "eeg" and not channels[at].is_calibrated]
        found: list[Note] = []
        unit, why = _group_unit(declared, eeg, found)
        if given and (declared in meant or why == UNEXPLAINED):
            unit, why, found = given, "it was given", []
        notes += found
        known = [one.unit for one in readings if one.role == "eeg" and one.unit and one.unit_why != UNEXPLAINED]
        if known and not (unit or declared):
            unit, why = known[0], "as the EEG"
        for at in groups[declared]:
            readings[at] = replace(readings[at], unit=unit, unit_why=why)
    return readings, notes


def microvolt_scales(readings: Readings) -> np.ndarray:
    """What each channel is multiplied by. For one that is no voltage, that is 1."""
    return np.array([MICROVOLTS.get(reading.unit, 1.0) for reading in readings])
