"""Readers. Each is a function from a path and `ReadOptions` to a `Recording`."""

from collections.abc import Callable
from pathlib import Path

from ...protocols.errors import InputError
from ...records.tables import says_simulated
from ..recording import Recording
from .bci2000 import read_bci2000
from .labels import ReadOptions
from .mne_formats import read_with_mne
from .muse import read_muse
from .xdf import read_xdf_recording

READERS: dict[str, Callable[[Path, ReadOptions], Recording]] = {
    ".xdf": read_xdf_recording,
    ".dat": read_bci2000,
    ".csv": read_muse,
} | dict.fromkeys((".vhdr", ".edf", ".bdf", ".gdf", ".set", ".fif", ".cnt"), read_with_mne)


def read_file(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """Read one recording, by its name's ending. An ending that we do not know is left to MNE."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    recording = READERS.get(path.suffix.lower(), read_with_mne)(path, options or ReadOptions())
    # Digits beyond these depend on the format that a recording is stored in, and results must not.
    recording.rate_hz = round(recording.rate_hz, 8)
    recording.flashes["onset"] = recording.flashes["onset"].astype(float).round(8)
    recording.simulated |= says_simulated(recording.flashes)
    return recording


__all__ = ["READERS", "ReadOptions", "read_file"]
