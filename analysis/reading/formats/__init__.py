"""A reader for each file format. A reader only unpacks: what the contents mean is settled by the shared steps."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core import registry
from ....core.errors import InputError
from ..labels import label_text
from ..unpacked import Reader, Unpacked
from .physio import is_physio, physio_signals


def _readers() -> dict[str, Reader]:
    return {name: registry.load("readers", name) for name in registry.names("readers")}


def recording_suffixes() -> str:
    """The suffixes by which a folder's recordings are found, for a message."""
    return ", ".join(dict.fromkeys(end for one in _readers().values() if one.in_folders for end in one.suffixes))


def _recognises(reader: Reader, path: Path) -> bool:
    try:
        return reader.recognises is not None and reader.recognises(path)
    except (OSError, ValueError):  # Such as text in an encoding that this reader does not expect.
        return False


def find_reader(path: Path) -> str:
    """The name of the reader for a file, or an empty text if none fits.

    Among the readers with the file's suffix, one that recognises the header comes first, and then Flashbook's own.
    """
    name = path.name.lower()
    fitting = {key: one for key, one in _readers().items() if name.endswith(tuple(map(str.lower, one.suffixes)))}
    by_header = [key for key, reader in fitting.items() if _recognises(reader, path)]
    if len(by_header) > 1:
        raise InputError(f"The readers {' and '.join(by_header)} both recognise {path.name}. Uninstall one of them.")
    return next(iter(by_header or [key for key, reader in fitting.items() if not reader.recognises]), "")


def is_recognised(path: Path) -> bool:
    """Whether a maker's or a plug-in's reader takes a file, so that it is no plain table."""
    return find_reader(path) not in ("", "csv", "text")


def reader_of(path: Path) -> Reader | None:
    """The reader that `find_reader` names."""
    return _readers().get(find_reader(path))


def header_of(path: Path) -> Path | None:
    """The BrainVision or WFDB header that stands for a file of samples."""
    if path.suffix.lower() not in (".dat", ".eeg"):
        return None
    return next((path.with_suffix(end) for end in (".vhdr", ".hea") if path.with_suffix(end).exists()), None)


def _in_form(unpacked: Unpacked) -> Unpacked:
    """Give a plug-in's samples and markers the form that is meant, where that is clear. Raises an error elsewhere."""
    if not isinstance(unpacked, Unpacked):
        raise TypeError(f"it returned {type(unpacked).__name__}, and must return Unpacked")
    for signal in unpacked.signals:
        values, count = np.atleast_2d(signal.values), len(signal.channels)
        if values.ndim > 2 or count not in values.shape or values.dtype.kind not in "iuf":
            raise ValueError(f"{count} channels need a row of numbers each, and have {values.dtype} {values.shape}")
        signal.values = np.require(values if len(values) == count else values.T, requirements=["C", "W"])
        if signal.stamps is not None:
            signal.stamps = np.asarray(signal.stamps, float)
            if len(signal.stamps) != signal.values.shape[1]:
                raise ValueError(f"{signal.values.shape[1]} samples have {len(signal.stamps)} stamps")
    for markers in unpacked.markers:
        markers.times = np.asarray(markers.times, float)
        markers.durations = None if markers.durations is None else np.asarray(markers.durations, float)
        is_flat = not len(markers.labels) or np.ndim(markers.labels[0]) == 0
        rows: list = [markers.labels] if is_flat else markers.labels
        markers.labels = [list(map(label_text, row)) for row in rows]
        if markers.samples is None and any(len(row) != len(markers.times) for row in rows):
            raise ValueError(f"{len(markers.times)} markers have {len(rows[0])} labels")
    return unpacked


def _unpack_one(path: Path) -> Unpacked:
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    path = header_of(path) or path
    name = find_reader(path) or "mne"
    plug_ins = registry.plug_ins("readers", [name])
    try:
        unpacked = _readers()[name].unpack(path)
        return replace(_in_form(unpacked) if plug_ins else unpacked, reader=name)
    except (InputError, OSError):
        raise
    except Exception as error:
        if plug_ins:
            raise InputError(f"{path} cannot be read by {plug_ins[0]}: {error!r}.") from error
        raise


def unpack(path: Path, beside: Sequence[Path] = ()) -> Unpacked:
    """A file's contents, as its reader finds them. A file that no reader knows is left to MNE.

    The signals of the files `beside` it join its own, and so do those of its run's BIDS physio files.
    """
    unpacked = _unpack_one(path)
    if not is_physio(path):
        unpacked.signals += physio_signals(path)
    for other in map(_unpack_one, beside):
        if not other.signals:
            raise InputError(f"{other.name} has no samples. If it lists events, give it with --events.")
        unpacked.signals += [replace(signal, is_beside=True) for signal in other.signals]
        unpacked.markers += [markers for markers in other.markers if markers.samples is None]
        unpacked.notes += other.notes
        unpacked.simulated |= other.simulated
    return unpacked
