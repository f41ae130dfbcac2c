"""A reader for each file format. A reader only unpacks: what the contents mean is settled by the shared steps."""

import contextlib
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ....core import registry
from ....core.errors import InputError, suggestion
from ....core.packed import PACKED_ENDINGS, plain_path
from ....core.patience import FileHeldError
from ....core.tables import read_table
from ....core.text import HOW_TO_SAVE
from ..clock import signal_timebase, stamp_unit_s
from ..headings import told_time
from ..labels import label_text
from ..time_units import UNIX_S, fitting_units
from ..unpacked import Markers, Reader, Signal, Unpacked
from .bcipy import clock_headings
from .beats import BEAT_INTERVALS
from .csv_file import PlainTable
from .physio import is_physio, physio_signals
from .table_header import read_header


def _readers() -> dict[str, Reader]:
    return {name: registry.load("readers", name) for name in registry.names("readers")}


def recording_suffixes() -> str:
    """The endings by which a folder's recordings are found, for a message. Compressed forms are left out."""
    endings = (
        Path(f"name{end}").suffix or end for one in _readers().values() if one.in_folders for end in one.suffixes
    )
    return ", ".join(sorted({end.lower() for end in endings}.difference(PACKED_ENDINGS)))


def _recognises(reader: Reader, path: Path) -> bool:
    try:
        return reader.recognises is not None and reader.recognises(path)
    except Exception:  # noqa: BLE001 - A file that upsets one reader may be another's, or is refused when it is read.
        return False


def find_reader(path: Path) -> str:
    """The name of the reader for a file, or an empty text if none fits.

    Among the readers with the file's suffix, one that recognises the header comes first, and then Flashbook's own.
    """
    if is_physio(path):  # Its name tells the format. By its content, one column could be a list of beat intervals.
        return "physio"
    plain = plain_path(path)
    names = {path.name.lower(), (plain.name + path.suffix if plain != path else path.name).lower()}
    fitting = {
        key: reader
        for key, reader in _readers().items()
        if any(name.endswith(suffix.lower()) for name in names for suffix in reader.suffixes)
    }
    by_header = [key for key, reader in fitting.items() if _recognises(reader, path)]
    if len(by_header) > 1:
        added = registry.plug_ins("readers", by_header)
        advice = f"Uninstall {added[0]}." if added else "Give the file as its program saved it."
        raise InputError(f"The readers {' and '.join(by_header)} both recognise {path.name}. {advice}")
    return next(iter(by_header or [key for key, reader in fitting.items() if not reader.recognises]), "")


def is_recognised(path: Path) -> bool:
    """Whether a maker's or a plug-in's reader takes a file, so that it is no plain table."""
    return find_reader(path) not in ("", "csv", "text")


def _companions(reader: Reader, path: Path) -> list[Path]:
    try:
        return reader.companions(path)
    except Exception:  # noqa: BLE001 - What is wrong with the file is told when it is read.
        return []


def reader_of(path: Path) -> Reader | None:
    """The reader that `find_reader` names. Its `companions` raises no error."""
    reader = _readers().get(find_reader(path))
    return replace(reader, companions=partial(_companions, reader)) if reader else None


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


def _cause(error: Exception) -> str:
    """Why a file could not be read, in words that a user can act on."""
    if isinstance(error, MemoryError):
        return "It needs more memory than is free, or is damaged. Close other programs, and analyse with --jobs 1."
    if isinstance(error, OSError) and error.strerror:
        return f'The system says "{error.strerror}"' + (f" of {error.filename}." if error.filename else ".")
    if isinstance(error, UnicodeError):
        return f"It is no text, or is damaged. {HOW_TO_SAVE}"
    if isinstance(error, EOFError | zlib.error | lzma.LZMAError | zipfile.BadZipFile):
        return "It is cut short or damaged. Copy it again from its source."
    return "It is damaged, or has a layout that Flashbook does not know. Save it again with the program that made it."


@contextlib.contextmanager
def _in_plain_words(path: Path, reader: str) -> Iterator[None]:
    """Turn any error of a reader into an `InputError`. A plug-in's author is told the error itself."""
    try:
        yield
    except InputError:
        raise
    except FileHeldError as error:
        raise InputError(str(error)) from error
    except Exception as error:
        plug_ins = registry.plug_ins("readers", [reader])
        if plug_ins and not isinstance(error, OSError | MemoryError):
            raise InputError(f"{path} cannot be read by {plug_ins[0]}: {error!r}.") from error
        raise InputError(f'{path} cannot be read by the reader "{reader}". {_cause(error)}') from error


def _unpack_unknown(path: Path) -> Unpacked:
    """MNE knows more formats than those that are looked for in a folder."""
    try:
        return replace(_readers()["mne"].unpack(path), reader="mne")
    except Exception as error:
        raise InputError(
            f"{path} is in no format that Flashbook knows, or is damaged. Flashbook reads tables (.csv, .tsv, .txt, "
            f".xlsx), the formats of MNE-Python, and recordings that end in {recording_suffixes()}. The manual's page "
            "makers.md lists the devices and programs."
        ) from error


def _unpack_one(path: Path, time_columns: dict[str, str] | None, rate_hz: float | None = None) -> Unpacked:
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    path = header_of(path) or path
    name = find_reader(path)
    if not name:
        return _unpack_unknown(path)
    with _in_plain_words(path, name):
        reader = _readers()[name]
        unpacked = reader.unpack(path, time_columns, rate_hz) if isinstance(reader, PlainTable) else reader.unpack(path)
        return replace(_in_form(unpacked) if registry.plug_ins("readers", [name]) else unpacked, reader=name)


def _has(known: Sequence[Signal | Markers], new: Signal | Markers, field: str) -> bool:
    """Whether one of the `known` has the name of the `new` one, and the same numbers in a `field`."""
    namesakes = (one for one in known if one.name == new.name)
    return any(np.array_equal(getattr(one, field), getattr(new, field), equal_nan=True) for one in namesakes)


def _is_dated(signal: Signal) -> bool:
    """Whether a signal's times are Unix times."""
    if signal.times_s is not None:
        return bool(fitting_units(signal.times_s[0], UNIX_S))
    return bool(
        fitting_units(signal.start_s if signal.stamps is None else signal.stamps[0] * stamp_unit_s(signal), UNIX_S)
    )


def _join(unpacked: Unpacked, other: Unpacked) -> None:
    """Add the contents of a file that is given with --with. A marker in a sample's row gets the time of that sample."""
    if not other.signals:
        raise InputError(f"{other.name} has no samples. If it lists events, give it with --events.")
    own, added = ({_is_dated(one) for one in each.signals if one.values.size} for each in (unpacked, other))
    if own and added and own.isdisjoint(added):
        dated, undated = (unpacked.name, other.name) if any(own) else (other.name, unpacked.name)
        raise InputError(
            f"--with needs files on one clock. {dated} is on Unix time, and {undated} has no dates, so nothing tells "
            "when it began. Analyse each file by itself, with --events for the onsets from its own start."
        )
    for markers in other.markers:
        if markers.samples is not None:
            markers.times, markers.samples = signal_timebase(other.signals[0]).times[markers.samples], None
    # Two files of one session may each bring the other, or the session's markers.
    signals = [one for one in other.signals if not _has(unpacked.signals, one, "values")]
    unpacked.signals += [replace(signal, is_beside=True) for signal in signals]
    unpacked.markers += [one for one in other.markers if not _has(unpacked.markers, one, "times")]
    unpacked.notes += other.notes
    unpacked.simulated |= other.simulated


def unpack(
    path: Path, beside: Sequence[Path] = (), time_columns: dict[str, str] | None = None, rate_hz: float | None = None
) -> Unpacked:
    """A file's contents, as its reader finds them. A file that no reader knows is left to MNE.

    The signals of the files `beside` it join its own, and so do those of its run's BIDS physio files.
    `time_columns` and `rate_hz` are what the user says of a plain table's clock, as in `ReadOptions`.
    """
    unpacked = _unpack_one(path, time_columns, rate_hz)
    if rate_hz and {signal.type for signal in unpacked.signals} == {BEAT_INTERVALS}:
        raise InputError(
            f"{path} seems to list the intervals between heartbeats, and --rate is for samples. If it lists intervals, "
            'leave --rate out. If it holds samples, put the name of the channel above them, such as "PPG".'
        )
    if not is_physio(path):
        with _in_plain_words(path, "physio"):
            unpacked.signals += physio_signals(path)
    brought = {signal.name for signal in unpacked.signals if signal.is_beside}
    for one in (one for one in beside if one.name not in brought):
        _join(unpacked, _unpack_one(one, time_columns))
    return unpacked


def require_time_column(files: Sequence[Path], told: dict[str, str] | None) -> None:
    """Refuse --time if none of a recording's tables has a column that it names, as the name is then a slip."""
    headings: list[str] = []
    for path in files if told else []:
        ending = plain_path(path).suffix.lower()
        if (reader := reader_of(path)) and reader.lists_trials and (log := _unpack_one(path, None).trials):
            own = list(log.table)
        elif ending == ".xlsx":
            own = list(read_table(path, []).attrs["headings"].values())
        elif find_reader(path) == "bcipy":
            own = clock_headings(path)
        elif isinstance(reader, PlainTable):
            own = read_header(path, told).headings
        else:
            continue
        if told_time(own, path.name, told):
            return
        headings += filter(None, own)
    for name in told or []:
        advice = suggestion(name, headings) if headings else "A maker's format has its own clock, so leave --time out."
        raise InputError(f'--time names "{name}", and no plain table of {files[0].name} has that column. {advice}')
