"""Channels by their names: finding them however they are spelled, and their places on the head."""

from collections.abc import Iterable, Sequence
from typing import Any

from ...core.errors import InputError
from ...core.notes import Note
from ..reading.channels.names import channel_key, standard_positions


def lacking_in(present: Iterable[str], wanted: Iterable[str]) -> list[str]:
    """The `wanted` channels that are not `present`, however either is spelled."""
    keys = set(map(channel_key, present))
    return [name for name in wanted if channel_key(name) not in keys]


def rows_of(wanted: Iterable[str], present: Sequence[str]) -> list[int]:
    """The index of each `wanted` channel, all of which must be `present`."""
    keys = [channel_key(name) for name in present]
    return [keys.index(channel_key(name)) for name in wanted]


def find_channels(wanted: Sequence[str], present: Sequence[str], purpose: str, where: str) -> list[int]:
    """The index of each wanted channel. Raises `InputError` if one is missing."""
    if missing := lacking_in(present, wanted):
        raise InputError(
            f"The recipe needs {', '.join(missing)} for {purpose}, and {where} has only {', '.join(present)}. "
            "Name other channels in the recipe, or use another, such as --recipe default."
        )
    return list(dict.fromkeys(rows_of(wanted, present)))


def in_any(lists: Iterable[Sequence[str]]) -> list[str]:
    """The channels that stand in at least one of some lists, each as it is first spelled."""
    first: dict[str, str] = {}
    return list(dict.fromkeys(first.setdefault(channel_key(name), name) for names in lists for name in names))


def in_all(lists: Sequence[Sequence[str]]) -> list[str]:
    """The channels that stand in every one of some lists, as the first list spells them."""
    every = in_any(lists)
    lacking = {name for names in lists for name in lacking_in(names, every)}
    return [name for name in every if name not in lacking]


def placed_info(channels: Sequence[str]) -> tuple[Any, list[int]]:
    """MNE's description of the channels that have a standard position, and their indices. None if there is none."""
    import mne

    if not (montage := standard_positions(channels)):
        return None, []
    standard = {name.casefold(): name for name in montage.ch_names}
    keys = [channel_key(name) for name in channels]
    placed = {standard[key]: at for at, key in enumerate(keys) if key in standard}
    if not placed:
        return None, []
    return mne.create_info(list(placed), 1.0, "eeg").set_montage(montage), list(placed.values())


def shared_channels(lists: list[list[str]], notes: list[Note]) -> list[str]:
    """The channels that all of several recordings have. A note names any others."""
    shared = in_all(lists)
    if not shared:
        raise InputError("The recordings have no channel in common.")
    if lacking := sorted(lacking_in(shared, in_any(lists))):
        text = f"Left out, as not every recording has them: {', '.join(lacking)}."
        notes.append(Note("channels", "warning", "", text))
    return shared


def is_average(reference: Sequence[str]) -> bool:
    """Whether a recipe's `reference` is the mean of all EEG channels."""
    return [channel_key(name) for name in reference] == ["average"]
