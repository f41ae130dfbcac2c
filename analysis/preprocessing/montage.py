"""Which of a recording's channels a recipe uses, and for what."""

from collections.abc import Sequence
from typing import Any

from ...core.errors import InputError
from ...core.notes import Note
from ..reading.channels.names import channel_key
from .survey import FLAT, MARKED_BAD, NOISY, Survey


def find_channels(wanted: Sequence[str], present: Sequence[str], purpose: str, where: str) -> list[int]:
    """The index of each wanted channel. A missing one is an error."""
    keys = [channel_key(name) for name in present]
    missing = [name for name in wanted if channel_key(name) not in keys]
    if missing:
        raise InputError(
            f"The recipe needs {', '.join(missing)} for {purpose}, and {where} has only {', '.join(present)}. "
            "Name other channels in the recipe, or use another, such as --recipe default."
        )
    return list(dict.fromkeys(keys.index(channel_key(name)) for name in wanted))


def placed_info(channels: Sequence[str]) -> tuple[Any, list[int]]:
    """MNE's description of the channels that have a 10-05 position, and their indices. None if there is none."""
    import mne

    montage = mne.channels.make_standard_montage("colin27_1005")
    standard = {name.casefold(): name for name in montage.ch_names}
    keys = [channel_key(name) for name in channels]
    placed = {standard[key]: at for at, key in enumerate(keys) if key in standard}
    if not placed:
        return None, []
    return mne.create_info(list(placed), 1.0, "eeg").set_montage(montage), list(placed.values())


def spell_alike(lists: list[list[str]]) -> None:
    """Change lists of channel names in place, so that each channel is written as it was first."""
    first: dict[str, str] = {}
    for names in lists:
        names[:] = [first.setdefault(channel_key(name), name) for name in names]


def shared_channels(lists: list[list[str]], notes: list[Note]) -> list[str]:
    """The channels that stand in every list. The lists are spelled alike in place, and a note names any others."""
    spell_alike(lists)
    shared = [name for name in lists[0] if all(name in names for names in lists)]
    if not shared:
        raise InputError("The recordings have no channel in common.")
    lacking = sorted({name for names in lists for name in names} - set(shared))
    if lacking:
        text = f"Left out, as not every recording has them: {', '.join(lacking)}."
        notes.append(Note("channels", "warning", "", text))
    return shared


def channels_of_type(survey: Survey, *types: str) -> list[int]:
    """Such as all of "eeg"."""
    return [at for at, kind in enumerate(survey.recording.types) if kind in types]


def is_average(reference: Sequence[str]) -> bool:
    """Whether a recipe's `reference` is the mean of all EEG channels."""
    return [channel_key(name) for name in reference] == ["average"]


def refuse_dead(survey: Survey, dead: dict[int, str], reference: list[int], watched: list[int]) -> None:
    """Neither can do without one of its channels. A recording's own reference electrode is flat, and rightly so."""
    unusable = [at for at in reference if dead.get(at, FLAT) != FLAT] + [at for at in watched if at in dead]
    if unusable:
        raise InputError(
            f"The recipe needs {survey.recording.channels[unusable[0]]} for its reference or rejection, "
            f"and in {survey.recording.name} it {dead[unusable[0]]}."
        )


def dead_notes(survey: Survey, dead: dict[int, str], wanted: list[int], reference: list[int]) -> list[Note]:
    """Which of the `wanted` channels are left out, and why."""
    channels = survey.recording.channels
    texts = []
    for why in (FLAT, MARKED_BAD, NOISY):
        names = [channels[at] for at in wanted if dead.get(at) == why]
        if names:
            texts.append(f"left out{' of the ERPs' if why == NOISY else ''}, as each {why}: {', '.join(names)}.")
    texts += [f"the reference {channels[at]} is flat." for at in reference if at in dead]
    return [Note("channels", "warning", "", text) for text in texts]
