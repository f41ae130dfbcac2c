"""Each channel's role: by the user's word, then by its declared type, its name, and at last its signal.

Many programs call every channel EEG. A trigger or a light sensor among a decoder's inputs gives the answer away.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....core.errors import InputError, suggestion
from ....core.notes import Note
from ....core.sensor_units import MICROSIEMENS, OTHER_UNITS, RESISTANCES, known_unit
from ....protocols.settings.amplifier import Amplifier, Role
from ....records.xdf.reader import Channel
from .names import BANK_SIZE, channel_index, in_banks, is_electrode, role_in, unique_names
from .signatures import Excerpt, held_levels, is_flat, of_another_size, pulses, signature

VOLTAGE_TYPES = ("eeg", "eog", "ecg", "emg")
MNE_TYPES = {role: role for role in VOLTAGE_TYPES} | {"flat": "eeg"}  # A flat electrode may be the reference.
FEWEST_TRIGGERS = 10
TWO_LEVELS = "it has only two levels"
_EXTERNAL = re.compile(r"(?i)exg?[ _]?\d?")
_OVERRIDE = "To say otherwise, add --role CHANNEL=ROLE, or give amplifier.roles in the recipe."


@dataclass(frozen=True)
class ChannelReading:
    """What a channel is taken for, and why."""

    name: str
    role: Role
    why: str
    guessed: bool = False
    """Whether the role was told from the signal."""
    given: bool = False
    """Whether the user named it."""
    unit: str = ""
    """The unit of the stored values, if the channel is a voltage."""
    unit_why: str = ""
    is_doubted: bool = False
    """Whether it has an electrode's name, and the pulses of a sensor or an analogue trigger."""


def relabelled(channels: list[Channel], amplifier: Amplifier | None, where: str) -> list[Channel]:
    """The channels with the names that the user gave."""
    labels = amplifier.labels if amplifier else []
    if len(labels) > len(channels):
        raise InputError(f"amplifier.labels has {len(labels)} names, and {where} has only {len(channels)} channels.")
    renamed = [replace(channel, label=label) for channel, label in zip(channels, labels, strict=False)]
    return renamed + channels[len(labels) :]


def find_channel(names: list[str], wanted: str, purpose: str, where: str, declared: Sequence[Channel] = ()) -> int:
    """The place of a channel that the user named or numbered."""
    at = channel_index(names, wanted, declared)
    if at is None:
        raise InputError(f'{where} has no channel "{wanted}" {purpose}. {suggestion(wanted, names)}')
    return at


def unit_of(channel: Channel) -> str:
    """A channel's declared unit, or else the unit that its name ends in, as "EMG_mV" does. Empty if it is unknown."""
    ending = re.search(r"[ _]([a-zA-Zµμ]+(V|S|[oO]hms?|Ω))$", channel.label)
    return known_unit(channel.unit or (ending[1] if ending else ""))


def _declared(name: str, channel: Channel, *, is_banked: bool) -> ChannelReading:
    """A type that says only "not EEG" leaves it to the name to say more."""
    by_type, by_name, unit = role_in(channel.type), role_in(channel.label), unit_of(channel)
    if unit in MICROSIEMENS and {by_type, by_name} <= {None, "other"}:
        return ChannelReading(name, "eda", f"its unit is {unit}")
    if by_type and (by_type != "other" or not by_name):
        return ChannelReading(name, by_type, f'its type is "{channel.type}"')
    if by_name:
        return ChannelReading(name, by_name, "by its name")
    if unit in (*RESISTANCES, *OTHER_UNITS):
        return ChannelReading(name, "other", f"its unit is {unit}")
    if is_electrode(channel.label) or (is_banked and re.fullmatch(r"[A-H]\d+", channel.label)):
        return ChannelReading(name, "eeg", "its name is an electrode's")
    return ChannelReading(name, "eeg", "nothing speaks against it", guessed=True)


def stated_roles(channels: list[Channel], amplifier: Amplifier | None, where: str) -> list[ChannelReading]:
    """The roles as far as they can be told without a sample. `channels` have the user's labels already."""
    names = unique_names([channel.label for channel in channels])
    is_banked = len(names) >= BANK_SIZE and in_banks(names)
    if (
        len(numbered := [name for name in names if re.fullmatch(r"(?i)v\d+", name)]) > 6
    ):  # R's names, and no chest leads.
        channels = [replace(channel, label="") if channel.label in numbered else channel for channel in channels]
    readings = [_declared(name, one, is_banked=is_banked) for name, one in zip(names, channels, strict=True)]
    # Beside a cap, EXG is BioSemi's word for a further lead. Other makers call their EEG's own inputs so.
    eeg = [at for at, reading in enumerate(readings) if reading.role == "eeg"]
    external = [at for at in eeg if _EXTERNAL.fullmatch(names[at]) or _EXTERNAL.fullmatch(channels[at].type)]
    if any(not readings[at].guessed or channels[at].type.casefold() == "eeg" for at in eeg if at not in external):
        for at in external:
            readings[at] = ChannelReading(names[at], "other", "it is an external lead, and not of the cap")
    for wanted, role in (amplifier.roles if amplifier else {}).items():
        at = find_channel(names, wanted, f"for the role {role}", where, channels)
        readings[at] = ChannelReading(names[at], "other" if role == "flat" else role, "it was given", given=True)
    return readings


def _by_own_signal(reading: ChannelReading, excerpt: Excerpt) -> ChannelReading:
    if is_flat(excerpt):
        flat = replace(reading, role="flat", why="it never changes", guessed=False)
        return flat if reading.role == "eeg" else reading
    if reading.given or not excerpt.shows_its_kind:
        return reading
    found = signature(excerpt) if reading.guessed else None
    if not reading.guessed and reading.role in ("eeg", "other"):
        # A trigger may be wired to a spare input that has kept an electrode's name.
        held = held_levels(excerpt)
        if held and held[0] == "trigger" and (excerpt.steps != 0).sum() >= FEWEST_TRIGGERS:
            found = held
        elif reading.role == "eeg" and pulses(excerpt):
            return replace(reading, is_doubted=True)
    return ChannelReading(reading.name, *found, guessed=True) if found else reading


def find_roles(
    channels: list[Channel], excerpts: list[Excerpt], amplifier: Amplifier | None, where: str
) -> list[ChannelReading]:
    """Every channel's role."""
    stated = stated_roles(channels, amplifier, where)
    readings = [_by_own_signal(reading, excerpt) for reading, excerpt in zip(stated, excerpts, strict=True)]
    eeg = [at for at, reading in enumerate(readings) if reading.role == "eeg" and excerpts[at].shows_its_kind]
    unnamed = {at: excerpts[at] for at in eeg if readings[at].guessed}
    electrodes = [excerpts[at] for at in eeg if not readings[at].guessed]
    for at, (role, why) in of_another_size(unnamed, electrodes).items():
        readings[at] = ChannelReading(readings[at].name, role, why, guessed=True)
    return readings


def role_notes(readings: list[ChannelReading]) -> list[Note]:
    """Warnings on the channels whose role was guessed or is in doubt, and a routine note on other non-EEG."""
    guessed: dict[str, list[str]] = {}
    for one in readings:
        if one.guessed and one.role != "eeg":
            guessed.setdefault(f"{one.role}: {one.why}", []).append(one.name)
    stated = [one for one in readings if not (one.guessed or one.given or one.role in ("eeg", "flat"))]
    notes = []
    if by_signal := "; ".join(f"channel {', '.join(names)} ({why})" for why, names in guessed.items()):
        notes.append(Note("channels", "warning", "", f"not EEG, by their signal: {by_signal}. {_OVERRIDE}"))
    if doubted := ", ".join(one.name for one in readings if one.is_doubted):
        text = (
            f"taken as EEG by name, but jumping between a few levels as a light sensor or a trigger does: "
            f"{doubted}. That could give the answer away, so the decoder goes without. {_OVERRIDE}"
        )
        notes.append(Note("channels", "warning", "", text))
    if by_name := ", ".join(f"{one.name} ({one.role})" for one in stated):
        notes.append(Note("channels", "info", "", f"not EEG, by their name or type: {by_name}. {_OVERRIDE}"))
    return notes
