"""What is wrong with a recording's samples. It is found once, for the decoder and the ERPs alike."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from ...core.errors import InputError
from ...core.notes import Note
from ...core.sensor_units import MICROVOLTS, known_unit
from ..reading.channels.names import ALSO_PLACES, BANK, channel_key, in_banks
from ..reading.recording import Recording
from ..threads import in_threads
from .montage import find_channels

FLAT, MARKED_BAD, NOISY = "is flat", "is marked bad", "is noisy"
Stretch = tuple[int, int]
"""The first sample, and the one after the last."""


class Survey:
    """A recording's dead channels, and the stretches in which others have all their samples."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.overwrite = False
        """Whether the last step may use the samples' memory for its own."""
        self.dead: dict[int, str] = {}
        """The channels that cannot be used, each with why."""
        self.with_holes = set()
        """The channels that lack some of their samples."""
        data = recording.data
        extremes = in_threads(lambda at: (data[at].min(), data[at].max()), range(len(data)))
        for at, (row, (lowest, highest)) in enumerate(zip(data, extremes, strict=True)):
            if not np.isfinite([lowest, highest]).all():
                self.with_holes.add(at)
                lowest, highest = np.fmin.reduce(row), np.fmax.reduce(row)
            if not highest > lowest:
                self.dead[at] = FLAT
        self.dead |= {recording.channels.index(name): MARKED_BAD for name in recording.bad_channels}

    def find(self, wanted: Sequence[str], purpose: str) -> list[int]:
        """The index of each wanted channel. If one is missing, the error names the `purpose`."""
        recording = self.recording
        found = find_channels(wanted, recording.channels, purpose, recording.name)
        self._refuse_bank_names(found, purpose)
        # A scored skin channel keeps its stored scale. So do codes, in a file that was read without the recipe.
        units = next((signal.units for signal in recording.signals if signal.is_main), [])
        for at, (reading, unit) in enumerate(zip(recording.readings, units, strict=True)):
            if at in found and MICROVOLTS.get(known_unit(unit), 1) != 1:
                raise InputError(
                    f"The recipe needs {reading.name} for {purpose}. In {recording.name} it has the role "
                    f"{reading.role}, so it is not turned into microvolts. "
                    f'If it is an electrode, add --role "{reading.name}=eeg".'
                )
        return found

    def _refuse_bank_names(self, found: list[int], purpose: str) -> None:
        """On a cap that is named in banks, a recipe's C3 may mean the 10-05 place or the third electrode of bank C.

        A name that only banks have, such as C7, settles that for its whole list. Nobody measures at one ear, A1.
        """
        recording = self.recording
        names = [recording.channels[at] for at in found]
        keys, given = set(map(channel_key, names)), {reading.name for reading in recording.readings if reading.given}
        places = [name for name in names if re.fullmatch(ALSO_PLACES, channel_key(name)) and name not in given]
        has_bank_name = any(BANK.fullmatch(key) and not re.fullmatch(ALSO_PLACES, key) for key in keys)
        if places and keys not in ({"a1"}, {"a2"}) and in_banks(recording.channels) and not has_bank_name:
            raise InputError(
                f"The recipe needs {', '.join(places)} for {purpose}. The electrodes of {recording.name} are numbered "
                f"in banks, so its {places[0]} is not the 10-05 place of that name. If you mean that place, name the "
                f"cap's electrode there. If you mean the electrode of bank {places[0][0]}, add "
                f"{' '.join(f'--role {name}=eeg' for name in places)}."
            )

    def of_type(self, wanted: str) -> list[int]:
        """The indices of the channels of one of MNE's types, such as "eeg"."""
        return [at for at, kind in enumerate(self.recording.types) if kind == wanted]

    def refuse_dead(self, dead: dict[int, str], reference: list[int], watched: list[int]) -> None:
        """Refuse a `dead` channel as a reference or for rejection. A recording's own reference is rightly flat."""
        if unusable := [at for at in reference if dead.get(at, FLAT) != FLAT] + [at for at in watched if at in dead]:
            raise InputError(
                f"The recipe needs {self.recording.channels[unusable[0]]} for its reference or rejection, "
                f"and in {self.recording.name} it {dead[unusable[0]]}."
            )

    def dead_notes(self, dead: dict[int, str], wanted: list[int], reference: list[int]) -> list[Note]:
        """Notes on which of the `wanted` channels are left out, and why."""
        channels, texts = self.recording.channels, []
        for why in (FLAT, MARKED_BAD, NOISY):
            if names := ", ".join(channels[at] for at in wanted if dead.get(at) == why):
                texts.append(f"left out{' of the ERPs' if why == NOISY else ''}, as each {why}: {names}.")
        texts += [f"the reference {channels[at]} is flat." for at in reference if at in dead]
        return [Note("channels", "warning", "", text) for text in texts]

    def stretches(self, channels: Iterable[int]) -> list[Stretch]:
        """The spans without a gap, and without a missing value on any of `channels`."""
        missing = np.zeros(self.recording.data.shape[1], dtype=bool)
        for channel in self.with_holes.intersection(channels):
            missing |= ~np.isfinite(self.recording.data[channel])
        changes = np.flatnonzero(np.diff(missing)) + 1
        bounds = sorted({0, len(missing), *self.recording.gaps, *changes.tolist()})
        return [(start, end) for start, end in pairwise(bounds) if not missing[start]]


def stretch_of(first: np.ndarray, last: np.ndarray, stretches: list[Stretch]) -> np.ndarray:
    """For each epoch from sample `first` to sample `last`: the place of the stretch that holds it whole, or -1."""
    if not stretches:
        return np.full(len(first), -1)
    starts, ends = np.transpose(stretches)
    place = np.searchsorted(starts, first, side="right") - 1
    return np.where(last < ends[place], place, -1)


def nearest_samples(onsets_s: np.ndarray, rate_hz: float) -> np.ndarray:
    """Each onset's nearest sample. A nudge settles an onset midway between two samples alike in every format."""
    return np.floor(onsets_s * rate_hz + 0.501).astype(int)
