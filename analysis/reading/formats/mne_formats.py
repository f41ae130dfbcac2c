"""Whatever MNE reads: BrainVision, EDF, BDF, GDF, EEGLAB, FIF and more.

MNE joins the records of an EDF+D or BDF+D file as if there were no pause, so their start times are read here.
"""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.sensor_units import MICROVOLTS, known_unit
from ....core.text import decode_results
from ....records.xdf.reader import Channel
from ..channels.names import role_in
from ..channels.roles import VOLTAGE_TYPES
from ..labels import label_text
from ..unpacked import Markers, Reader, Signal, Unpacked

# An onset, perhaps a duration, and texts. A record's first such list tells when the record began.
_ANNOTATIONS = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)\x00")
LARGEST_STEP_V = 0.05
_VOLTAGES = {10**3: "mV", 10**6: "uV", 10**9: "nV"}
"""Each unit by how many of it make a volt."""
_UNIT_OF_BODY = re.compile(r"(?i)(^[uµnm]?s|siemens?|mho|ohm|^mm)$")
_EEGLAB_OWN = ("type", "latency", "duration", "urevent", "epoch")


def _edf_header(path: Path) -> tuple[bytes, bytes, int]:
    """The fixed part of an EDF or BDF header, the part that describes the signals, and the number of signals."""
    with path.open("rb") as file:
        fixed = file.read(256)
        count = int(fixed[252:256])
        return fixed, file.read(256 * count), count


def _written_units(path: Path) -> dict[str, str]:
    """Each signal's unit as the header has it, by its label. MNE forgets a unit that it does not know, such as kOhm."""
    if path.suffix.lower() == ".vhdr":
        text = decode_results(path.read_bytes(), str(path))
        return dict(re.findall(r"(?m)^Ch\d+=([^,\n]*),[^,\n]*,[^,\n]*,([^,\r\n]*)", text))
    _, header, count = _edf_header(path)
    described = header.decode("latin-1")
    return {described[16 * at :][:16].strip(): described[96 * count + 8 * at :][:8].strip() for at in range(count)}


def _annotation_bytes(path: Path) -> list[bytes]:
    """What each record holds in its annotation signals."""
    fixed, described, count = _edf_header(path)
    width = 3 if fixed[0] == 255 else 2
    sizes = [width * int(described[216 * count + 8 * at :][:8]) for at in range(count)]
    is_text = [described[16 * at + 1 : 16 * at + 15] == b"DF Annotations" for at in range(count)]
    data = np.memmap(path, np.uint8, "r", offset=256 * (count + 1))
    records = data[: len(data) // sum(sizes) * sum(sizes)].reshape(-1, sum(sizes))
    return [row.tobytes() for row in records[:, np.repeat(is_text, sizes)]]


def read_record_times(path: Path, samples: int, rate_hz: float) -> tuple[np.ndarray, Markers]:
    """The time of each of the file's `samples`, and its annotations on the same clock."""
    starts, onsets, durations, texts = [], [], [], []
    for number, record in enumerate(_annotation_bytes(path), 1):
        lists = _ANNOTATIONS.findall(record + b"\0")
        if not lists:
            raise InputError(f"{path} is discontinuous, and its record {number} does not say when it began.")
        starts.append(float(lists[0][0]))
        for onset, duration, listed in lists:
            for text in filter(None, listed.split(b"\x14")):
                onsets.append(float(onset))
                durations.append(float(duration or 0))
                texts.append(text.decode(errors="replace").strip())
    within = np.arange(math.ceil(samples / len(starts))) / rate_hz
    stamps = (np.array(starts)[:, None] + within).ravel()[:samples]
    return stamps, Markers("annotations", np.array(onsets), [texts], np.array(durations))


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
    """For each channel: the unit that the file declares, and what turns MNE's `values` back into the stored ones."""
    suffix, kinds = path.suffix.lower(), raw.get_channel_types()
    if suffix in (".edf", ".bdf", ".vhdr"):
        written = _written_units(path)
        # MNE has no public name for what it has multiplied an EDF file's values by.
        factors = [each["range"] for each in raw.info["chs"]] if suffix == ".vhdr" else raw._raw_extras[0]["units"]
        units = []
        for label, kind, factor in zip(raw.ch_names, kinds, factors, strict=True):
            unit, inverse = written.get(label, "").replace("n/a", ""), round(1 / factor)
            if kind in VOLTAGE_TYPES:
                unit = _VOLTAGES.get(inverse, unit)
            elif inverse == 10**6 and known_unit(unit) not in MICROVOLTS:
                unit = "uS"
            units.append(("", 1.0) if kind == "stim" else (unit, float(inverse)))
        return units
    # FIF holds volts, and the other formats microvolts. MNE takes values without a unit for volts, and leaves them.
    steps = np.abs(np.diff(values[np.equal(kinds, "eeg"), : round(60 * raw.info["sfreq"])]))
    is_unscaled = (steps > 0).any() and np.median(steps[steps > 0]) > LARGEST_STEP_V
    voltage = ("V", 1.0) if is_unscaled or path.name.lower().endswith((".fif", ".fif.gz")) else ("uV", 1e6)
    return [voltage if kind in VOLTAGE_TYPES else ("S" if kind == "gsr" else "", 1.0) for kind in kinds]


def _channel(label: str, kind: str, unit: str, path: Path) -> Channel:
    """MNE takes all of an EDF file for EEG, also a signal of the body that the file does not declare a voltage."""
    is_of_body = role_in(label) in ("eda", "breath", "other") or _UNIT_OF_BODY.search(unit)
    is_mistaken = (
        path.suffix.lower() in (".edf", ".bdf") and kind == "eeg" and is_of_body and known_unit(unit) not in MICROVOLTS
    )
    return Channel(label, "misc" if is_mistaken else kind, unit)


def _signal(raw: Any, path: Path) -> Signal:
    """The values as they are stored, so that a unit which the user states means the same in every format."""
    values = raw.get_data(verbose="error")
    units = _stored_units(raw, path, values)
    values *= np.array([factor for _, factor in units])[:, None]
    if raw.orig_format == "single":
        values = values.astype(np.float32)  # Exactly the stored values again, after MNE's trip through volts.
    described = zip(raw.ch_names, raw.get_channel_types(), units, strict=True)
    channels = [_channel(label, kind, unit, path) for label, kind, (unit, _) in described]
    return Signal(path.name, "", float(raw.info["sfreq"]), channels, values)


def _round_edf_codes(signal: Signal, path: Path) -> None:
    """EDF stores a 2 as the nearest step of its range, such as 1.999. In a trigger channel MNE cuts that off to 1."""
    import mne

    for channel, cut in zip(signal.channels, signal.values, strict=True):
        if channel.type != "stim":
            continue
        stored = mne.io.read_raw_edf(path, stim_channel=None, include=[channel.label], verbose="error").get_data()[0]
        if len(stored) != len(cut):
            continue
        for factor in (1e6, 1e3, 1.0):  # As a channel of no type, it has been turned into volts.
            if np.abs(stored * factor - cut - 0.25).max() < 0.76:
                cut[:] = np.round(stored * factor)
                break


def unpack_with_mne(path: Path) -> Unpacked:
    """The samples, the annotations and the channels that are marked bad."""
    import mne

    try:
        raw = mne.io.read_raw(path, verbose="error")
        signal = _signal(raw, path)
        if path.suffix.lower() == ".edf":
            _round_edf_codes(signal, path)
        markers = _annotations(raw, path)
    except Exception as error:  # Each of MNE's readers fails in its own way.
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise InputError(f"{path} cannot be read as a recording: {cause}") from error
    if path.suffix.lower() in (".edf", ".bdf") and _edf_header(path)[0][192:197] in (b"EDF+D", b"BDF+D"):
        signal.stamps, markers = read_record_times(path, signal.values.shape[1], signal.declared_hz)
        signal.stamp_unit_s = 1.0
    simulated = raw.info["description"] == "Simulated data"
    return Unpacked(path.name, [signal], [markers], list(raw.info["bads"]), simulated=simulated)


def _companions(path: Path) -> list[Path]:
    """The files that hold the samples and markers of BrainVision or EEGLAB, or the later parts of a long FIF file."""
    if path.suffix.lower() == ".vhdr":
        named = re.findall(r"(?m)^(?:Data|Marker)File=(.+?)\s*$", path.read_text("utf-8", "replace"))
        return [path.parent / name for name in named]
    if not path.name.lower().endswith((".fif", ".fif.gz")):
        return [path.with_suffix(".fdt")]
    import mne

    try:
        return [Path(name) for name in mne.io.read_raw_fif(path, verbose="error").filenames[1:]]
    except Exception:  # noqa: BLE001 - MNE fails in many ways, and `unpack_with_mne` will report this one.
        return []


MNE = Reader(
    (".vhdr", ".edf", ".bdf", ".gdf", ".set", ".fif", ".fif.gz", ".cnt"), unpack_with_mne, companions=_companions
)
