"""A reader for each file format. A reader only unpacks: what the contents mean is settled by the shared steps."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ....core.errors import InputError
from ..unpacked import Unpacked
from .bci2000 import unpack_bci2000
from .csv_file import unpack_csv
from .mne_formats import unpack_with_mne
from .physio import is_physio, physio_files, physio_signal, unpack_physio
from .wfdb import unpack_wfdb
from .xdf import unpack_xdf

FORMATS: dict[str, Callable[[Path], Unpacked]] = {
    ".xdf": unpack_xdf,
    ".dat": unpack_bci2000,
    ".csv": unpack_csv,
    ".hea": unpack_wfdb,
} | dict.fromkeys((".vhdr", ".edf", ".bdf", ".gdf", ".set", ".fif", ".cnt"), unpack_with_mne)


def header_of(path: Path) -> Path | None:
    """The BrainVision or WFDB header that stands for a file of samples."""
    if path.suffix.lower() not in (".dat", ".eeg"):
        return None
    return next((path.with_suffix(end) for end in (".vhdr", ".hea") if path.with_suffix(end).exists()), None)


def _unpack_one(path: Path) -> Unpacked:
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    path = header_of(path) or path
    if is_physio(path):
        return unpack_physio(path)
    if path.suffix.lower() in (".tsv", ".txt"):
        return unpack_csv(path)
    return FORMATS.get(path.suffix.lower(), unpack_with_mne)(path)


def unpack(path: Path, beside: Sequence[Path] = ()) -> Unpacked:
    """A file's contents, by its name's ending. An ending that we do not know is left to MNE.

    The signals of the files `beside` it join its own, and so do those of its run's BIDS physio files.
    """
    unpacked = _unpack_one(path)
    if not is_physio(path):
        unpacked.signals += [physio_signal(other) for other in physio_files(path)]
    for other in map(_unpack_one, beside):
        if not other.signals:
            raise InputError(f"{other.name} has no samples. If it lists events, give it with --events.")
        unpacked.signals += [replace(signal, is_beside=True) for signal in other.signals]
        unpacked.markers += [markers for markers in other.markers if markers.samples is None]
        unpacked.notes += other.notes
        unpacked.simulated |= other.simulated
    return unpacked
