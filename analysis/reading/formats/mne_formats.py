"""The formats that MNE reads for us: BrainVision, EEGLAB, FIF, GDF and Neuroscan. Any other file is offered to it."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.notes import Note
from ....core.sensor_units import COUNTS, MICROVOLTS, known_unit
from ....core.text import decode_results
from ....records.xdf.reader import Channel
from ..channels.roles import VOLTAGE_TYPES
from ..labels import label_text
from ..unpacked import Markers, Reader, Signal, Unpacked
from .edf import by_rate

LARGEST_STEP_V = 0.05
_FORMATS = {
    ".vhdr": "BrainVision",
    ".set": "EEGLAB",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".gdf": "GDF",
    ".cnt": "Neuroscan",
}
_EEGLAB_OWN = ("type", "latency", "duration", "urevent", "epoch")
_ONE_BIT = re.compile(r"STI0(0\d|1[0-6])|STI 00\d")
_SUMMED_BITS = {"STI101", "STI 014"}
"""Neuromag systems store each of the port's bits as a channel, beside the channel that has their sum."""
_EXPORT = "Export it as BrainVision or EDF with the maker's program."
_CAUSES = {
    "The number of trials is": "holds epochs, and Flashbook needs the continuous recording that they were cut from.",
    "Loading an ALLEEG": "holds several data sets. Save each as a .set file of its own.",
    "number of bytes per sample": f"does not say whether its samples have 16 or 32 bits. {_EXPORT}",
}
"""For words in MNE's errors: what they mean for the user."""


def _ending(path: Path) -> str:
    return next((ending for ending in _FORMATS if path.name.lower().endswith(ending)), path.suffix.lower())


def _brainvision_entries(path: Path, key: str) -> list[str]:
    """The values of the keys that fit a pattern, in a BrainVision header or marker file."""
    return re.findall(
        rf"(?mi)^{key}=(.*?)\s*$", decode_results(path.read_bytes(), str(path)).partition("[Coordinates]")[0]
    )


def _eeglab_fields(path: Path, onsets: np.ndarray, names: list[str], rate_hz: float) -> dict[str, list]:
    """The further fields of EEGLAB's events, such as a stimulus's position, for each annotation. MNE drops them."""
    from pymatreader import read_mat

    stored = read_mat(path, variable_names=["EEG", "event"], ignore_fields=["data", "icaact"])
    events = stored.get("EEG", stored).get("event")
    if not isinstance(events, dict) or not isinstance(events.get("latency"), list):
        return {}
    keys = zip(events["latency"], map(label_text, events["type"]), strict=True)
    row_of = {(round(latency) - 1, name): row for row, (latency, name) in enumerate(keys) if np.isfinite(latency)}
    rows = [row_of.get((round(onset * rate_hz), name)) for onset, name in zip(onsets, names, strict=True)]
    return {
        field: [label_text(values[row]) if row is not None and np.isscalar(values[row]) else None for row in rows]
        for field, values in events.items()
        if field not in _EEGLAB_OWN
    }


def _annotations(raw: Any, path: Path) -> Markers:
    onsets = raw.annotations.onset - raw.first_time
    names = [str(text).strip() for text in raw.annotations.description]
    columns = _eeglab_fields(path, onsets, names, raw.info["sfreq"]) if path.suffix.lower() == ".set" else {}
    return Markers("annotations", onsets, [names], raw.annotations.duration, columns)


def _stored_units(raw: Any, path: Path, values: np.ndarray) -> list[tuple[str, float]]:
    """For each channel: the unit that the file declares, and what MNE has multiplied its stored values by."""
    ending, kinds = _ending(path), raw.get_channel_types()
    if ending == ".vhdr":
        # MNE forgets a unit that it does not know, such as kOhm. By the format's definition, no unit means µV.
        written = [(entry.split(",") + [""] * 3)[3].strip() or "µV" for entry in _brainvision_entries(path, r"Ch\d+")]
        return [(unit.replace("n/a", ""), one["range"]) for unit, one in zip(written, raw.info["chs"], strict=False)]
    if ending in (".set", ".cnt"):  # These name no unit, and MNE takes every channel for microvolts.
        return [("uV" if kind in VOLTAGE_TYPES else "", 1e-6) for kind in kinds]
    # FIF holds volts, and the other formats microvolts. MNE takes values without a unit for volts, and leaves them.
    steps = np.abs(np.diff(values[np.equal(kinds, "eeg"), : round(60 * raw.info["sfreq"])]))
    is_unscaled = (steps > 0).any() and np.median(steps[steps > 0]) > LARGEST_STEP_V
    voltage = ("V", 1.0) if is_unscaled or _FORMATS.get(ending) == "FIF" else ("uV", 1e-6)
    return [voltage if kind in VOLTAGE_TYPES else ("S" if kind == "gsr" else "", 1.0) for kind in kinds]


def _signal(raw: Any, path: Path) -> Signal:
    """The values as they are stored, so that a unit which the user states means the same in every format."""
    values, kinds = raw.get_data(verbose="error"), raw.get_channel_types()
    units, factors = zip(*_stored_units(raw, path, values), strict=True)
    values *= np.round(1 / np.array(factors))[:, None]
    if raw.orig_format == "single":
        values = values.astype(np.float32)  # Exactly the stored values again, after MNE's trip through volts.
    if _ending(path) == ".vhdr":  # The format has no types. MNE calls a channel misc if it does not know its unit.
        kinds = ["" if known_unit(unit) in (*MICROVOLTS, COUNTS) else "misc" for unit in units]
    return Signal(path.name, "", float(raw.info["sfreq"]), list(map(Channel, raw.ch_names, kinds, units)), values)


def _gdf(raw: Any, path: Path) -> Unpacked:
    """MNE would resample the signals to one rate, and would count the events at that rate. Only its header is used."""
    header = raw._raw_extras[0]  # MNE has no public name for it.
    sizes, count, (seconds, per) = header["n_samps"], int(header["n_records"]), header["record_length"].tolist()
    stored = np.fromfile(path, header["dtype_np"], count * int(sizes.sum()), offset=int(header["data_offset"]))
    own = np.split(stored.reshape(count, sizes.sum()), np.cumsum(sizes)[:-1], axis=1)
    units = [{1e-6: "uV", 1e-3: "mV"}.get(factor, "") for factor in header["units"]]
    kinds, rates_hz = raw.get_channel_types(), [size * per / seconds for size in sizes.tolist()]

    def row_of(at: int) -> np.ndarray:
        values = own[at].ravel() * header["cal"][at] + header["offsets"][at]
        return values.round() % 2**17 if kinds[at] == "stim" else values  # As in MNE, the higher bits are no code.

    channels = list(map(Channel, raw.ch_names, ["stim" * (kind == "stim") for kind in kinds], units))
    signals, notes = by_rate(path.name, channels, rates_hz, row_of)
    unpacked = Unpacked(path.name, signals, notes=[note.about(path.name) for note in notes])
    if header["events"]:
        _, samples, codes, _, lengths = header["events"]
        # In version 1, the events' rate is in the three bytes after the first of their table.
        opening = np.fromfile(path, np.uint8, 4, offset=int(header["data_offset"]) + stored.nbytes).tobytes()
        rate_hz = float(header.get("event_sfreq", int.from_bytes(opening[1:], "little")))
        rate_hz = rate_hz if rate_hz > 0 and not 0 <= max(rates_hz) - rate_hz < 1 else max(rates_hz)
        order = np.argsort(samples, kind="stable")
        names = [str(code) for code in codes[order]]
        unpacked.markers.append(Markers("annotations", samples[order] / rate_hz, [names], lengths[order] / rate_hz))
    return unpacked


def _notes(raw: Any, path: Path) -> list[Note]:
    """Tell of markers beyond the last sample, which MNE passes over in silence."""
    notes = []
    for other in (other for other in _companions(path) if other.suffix.lower() == ".vmrk"):
        places = [re.match(r"[^,]*,[^,]*,(\d+)", entry) for entry in _brainvision_entries(other, r"Mk\d+")]
        if late := sum(int(place[1]) > raw.n_times + 1 for place in places if place):
            text = f"it is cut short: {late:,} of its markers lie beyond its last sample, at {raw.times[-1]:.1f} s."
            notes.append(Note("damage", "warning", "", text))
    return [note.about(path.name) for note in notes]


def _cause(path: Path, error: Exception) -> str:
    """Why MNE could not read a file, in our words. The text follows the file's name."""
    ending = _ending(path)
    if known := [cause for words, cause in _CAUSES.items() if words in str(error)]:
        return known[0]
    if ending == ".cnt" and np.fromfile(path, "S4", 1).tobytes() in (b"RIFF", b"RF64"):
        return f"is ANT Neuro's kind of .cnt file, and Flashbook reads only Neuroscan's. {_EXPORT}"
    if ending == ".set" and isinstance(error, FileNotFoundError):
        return "needs its .fdt file beside it, which holds the samples."
    return f"cannot be read: it is no {_FORMATS.get(ending, ending)} recording, or it is damaged or cut short."


def unpack_with_mne(path: Path) -> Unpacked:
    """The samples, the annotations and the channels that are marked bad."""
    import mne

    for other in _companions(path) if _ending(path) == ".vhdr" else []:
        if not other.is_file():
            raise InputError(
                f"{path} needs {other.name} beside it. If the files were renamed, mend the names in {path.name}."
            )
    try:
        with np.errstate(all="ignore"):
            raw = (mne.io.read_raw_cnt if _ending(path) == ".cnt" else mne.io.read_raw)(path, verbose="error")
            if _ending(path) == ".gdf":
                return _gdf(raw, path)
            if _FORMATS.get(_ending(path)) == "FIF" and _SUMMED_BITS.intersection(raw.ch_names):
                raw.drop_channels(list(filter(_ONE_BIT.fullmatch, raw.ch_names)))
            signal, markers, notes = _signal(raw, path), _annotations(raw, path), _notes(raw, path)
    except PermissionError:
        raise
    except Exception as error:  # Each of MNE's readers fails in its own way.
        raise InputError(f"{path} {_cause(path, error)}") from error
    simulated = raw.info["description"] == "Simulated data"
    return Unpacked(path.name, [signal], [markers], list(raw.info["bads"]), simulated=simulated, notes=notes)


def _companions(path: Path) -> list[Path]:
    """The files that hold the samples and markers of BrainVision or EEGLAB, or the later parts of a long FIF file."""
    if path.suffix.lower() == ".vhdr":
        named = [path.parent / name for name in _brainvision_entries(path, "(?:Data|Marker)File") if name]
        # As MNE does, take the marker file of the header's own name if the one that is named is gone.
        own = path.with_suffix(".vmrk")
        return [own if one.suffix == own.suffix and not one.exists() and own.exists() else one for one in named]
    if _FORMATS.get(_ending(path)) != "FIF":
        return [path.with_suffix(".fdt")]
    import mne

    try:
        return [Path(name) for name in mne.io.read_raw_fif(path, verbose="error").filenames[1:]]
    except Exception:  # noqa: BLE001 - MNE fails in many ways, and `unpack_with_mne` will report this one.
        return []


MNE = Reader(tuple(_FORMATS), unpack_with_mne, companions=_companions)
