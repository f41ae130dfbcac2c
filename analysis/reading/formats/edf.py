"""EDF, EDF+, BDF and BDF+. Each signal keeps its own rate, and the pauses of EDF+D and BDF+D stay pauses.

The header is checked against BioSemi's page "file_format", and the values against pyEDFlib and MNE. MNE itself is not
used, as it brings all signals to one rate by a Fourier transform, and joins the records as if there were no pause.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....core.errors import InputError
from ....core.notes import Note
from ....core.sensor_units import COUNTS
from ....records.xdf.reader import Channel
from ..channels.names import role_in
from ..channels.roles import stated_roles
from ..unpacked import Markers, Reader, Signal, Unpacked

# An onset, perhaps a duration, and texts. A record's first such list tells when the record began.
_ANNOTATIONS = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\x00]*)\x00")
_MICRO = re.compile(rb"\xc2\xb5|\xce\xbc|\x83\xca")
"""The header is ASCII by the standard. Programs write µ all the same, also in UTF-8 and in Shift JIS."""
_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
"""The bytes of a signal's label, transducer, unit, physical and digital limits, filters, and samples in a record."""
LEAST_EEG_HZ = 15
_TRIGGER_INPUTS = 0xFFFF
"""The higher bits of BioSemi's Status channel tell the amplifier's own state."""


class _Described(NamedTuple):
    """One signal. Its physical value is the stored integer times `gain`, plus `offset`."""

    channel: Channel
    gain: float
    offset: float
    size: int
    """Its samples in each record."""


def _text(field: bytes) -> str:
    return _MICRO.sub(b"u", field).partition(b"\0")[0].decode("latin-1").strip()


def _number(field: bytes) -> float:
    return float(np.asarray_chkfinite(float(_text(field).replace(",", "."))))


def _described(header: bytes, count: int, at: int, *, is_bdf: bool) -> _Described:
    starts = np.cumsum([0, *_WIDTHS]) * count
    fields = [header[start + at * width :][:width] for start, width in zip(starts, _WIDTHS, strict=False)]
    label, unit, size = _text(fields[0]), _text(fields[2]).replace("n/a", ""), int(_number(fields[8]))
    if re.fullmatch("[EB]DF Annotations", label):
        return _Described(Channel(label, "annotations"), 1, 0, size)
    kind = "misc" if is_bdf and re.fullmatch(r"EXG\d", label) else ""
    low, high, digital_low, digital_high = map(_number, fields[3:7])
    if low == high or digital_low == digital_high:
        return _Described(Channel(label, kind, COUNTS), 1, 0, size)
    gain = (high - low) / (digital_high - digital_low)
    return _Described(Channel(label, kind, unit), gain, low - gain * digital_low, size)


def _header(data: np.ndarray, path: Path) -> tuple[list[_Described], int, float]:
    """The signals, the number of records that the header promises, and the seconds in a record."""
    fixed = data[:256].tobytes()
    try:
        count, promised, record_s = int(_text(fixed[252:])), int(_number(fixed[236:244])), _number(fixed[244:252])
        header = data[256 : 256 * (count + 1)].tobytes()
        signals = [_described(header, count, at, is_bdf=fixed[0] == 255) for at in range(count)]
    except ValueError:
        raise InputError(f"{path} is no EDF or BDF file, or its header is damaged or cut short.") from None
    has_samples = any(one.channel.type != "annotations" for one in signals)
    if not signals or min(one.size for one in signals) < 1 or (has_samples and not 1e-6 <= record_s < 1e6):
        raise InputError(f"{path} has a damaged header, which gives its signals no sampling rate.")
    return signals, promised, record_s


def _values(octets: np.ndarray, one: _Described, width: int) -> np.ndarray:
    """A signal's physical values, from its `(records, bytes)`."""
    padded = np.zeros((octets.size // width, 4), np.uint8)
    padded[:, -width:] = octets.reshape(-1, width)
    digital = padded.view("<i4").ravel() >> 8 * (4 - width)
    values = digital * one.gain + one.offset
    if role_in(one.channel.label) != "trigger":
        return values
    # A code such as 2 is stored as the nearest step of the signal's range, such as 1.999.
    whole, step, count = values.round(), abs(one.gain), len(np.unique(digital))
    is_coded = step < 0.5 and np.abs(values - whole).max() <= step and len(np.unique(whole)) == count
    name = one.channel.label.casefold() if width == 3 else ""
    # In BDF, these two channels hold their codes as they are, whatever range the header copies from the EEG.
    if name == "status" or (name == "trigger" and not is_coded and count <= 256):
        return (whole.astype(np.int64) if is_coded else digital) & _TRIGGER_INPUTS
    # Limits of -32768 and 32768, for integers that end at 32767, would add a half to every code.
    return whole if is_coded else digital if abs(one.gain - 1) < 1e-4 and abs(one.offset) < 0.51 else values


def _annotations(records: np.ndarray, path: Path, *, has_pauses: bool) -> tuple[np.ndarray, Markers]:
    """When each record began, and the annotations. Both count from the first sample."""
    starts, onsets, durations, texts = [], [], [], []
    for number, record in enumerate(records, 1):
        lists = _ANNOTATIONS.findall(record.tobytes() + b"\0")
        if has_pauses and not lists:
            raise InputError(f"{path} is discontinuous, and its record {number} does not say when it began.")
        starts.append(float(lists[0][0]) if lists and (has_pauses or lists[0][2][:1] in b"\x14") else 0.0)
        for onset, duration, listed in lists:
            # MNE writes an annotation once for each channel that it concerns, with the channel's name after "@@".
            for text in filter(None, dict.fromkeys(each.partition(b"@@")[0] for each in listed.split(b"\x14"))):
                onsets.append(float(onset))
                durations.append(float(duration or 0))
                texts.append(text.decode(errors="replace").strip())
    order = np.argsort(onsets, kind="stable")
    times, labels = np.array(onsets)[order] - starts[0], [texts[at] for at in order]
    return np.array(starts) - starts[0], Markers("annotations", times, [labels], np.array(durations)[order])


def _like_eeg(signal: Signal) -> tuple[int, int, float]:
    """How many channels are named as EEG, how many could be EEG, and the rate."""
    eeg = [one for one in stated_roles(signal.channels, None, signal.name) if one.role == "eeg"]
    eeg = eeg if signal.declared_hz >= LEAST_EEG_HZ else []
    return sum(not one.guessed or one.name.upper().startswith("EEG") for one in eeg), len(eeg), signal.declared_hz


def _add_eog(main: Signal, other: Signal) -> list[str]:
    """Blinks are sought sample by sample, so the EEG gets a copy of each EOG at its own rate. Returns their names."""
    eog = [at for at, channel in enumerate(other.channels) if role_in(channel.label) == "eog"]
    ratio = other.declared_hz / main.declared_hz
    for at in eog:
        row = ndimage.uniform_filter1d(other.values[at], int(ratio) | 1)  # Against aliasing, if the EOG is faster.
        copy = np.interp(np.arange(main.values.shape[1]) * ratio, np.arange(len(row)), row)
        main.values, main.channels = np.vstack([main.values, copy]), [*main.channels, other.channels[at]]
    return [other.channels[at].label for at in eog]


def _settle_main(signals: list[Signal], name: str) -> list[str]:
    """Put the signal that is most like EEG first, under the file's `name`. Returns the texts of any notes."""
    signals.sort(key=_like_eeg, reverse=True)
    main, texts = signals[0], []
    main.name, main.type = name, "EEG" if len(signals) > 1 and _like_eeg(main)[1] else ""
    for other in signals[1:] if main.type else []:
        if copied := ", ".join(_add_eog(main, other)):
            texts.append(f"the EEG has a copy of {copied}, interpolated from {other.name} to {main.declared_hz:g} Hz.")
        if _like_eeg(other)[0]:
            texts.append(f'its EEG at {other.name} is left out. To analyse that instead, add --eeg "{other.name}".')
    return texts


def by_rate(
    name: str, channels: list[Channel], rates_hz: list[float], row_of: Callable[[int], np.ndarray]
) -> tuple[list[Signal], list[Note]]:
    """A `Signal` for each of the channels' rates, with the EEG first. `row_of` gives the values of one channel."""
    signals = []
    for rate_hz in dict.fromkeys(rates_hz):
        places = [at for at, own in enumerate(rates_hz) if own == rate_hz]
        values = np.empty((len(places), len(row_of(places[0]))))
        for row, at in zip(values, places, strict=True):
            row[:] = row_of(at)
        signals.append(Signal(f"{rate_hz:g} Hz", "misc", rate_hz, [channels[at] for at in places], values))
    return signals, [Note("channels", "warning", "", text) for text in _settle_main(signals, name)] if signals else []


def unpack_edf(path: Path) -> Unpacked:
    """A `Signal` for each sampling rate, and the annotations. A file that was cut short gives its whole records."""
    data = np.fromfile(path, np.uint8)
    described, promised, record_s = _header(data, path)
    width, has_pauses = 3 if data[0] == 255 else 2, data[192:197].tobytes() in (b"EDF+D", b"BDF+D")
    body, ends = data[256 * (len(described) + 1) :], width * np.cumsum([one.size for one in described])
    count, spare = divmod(len(body), int(ends[-1]))
    if not count:
        raise InputError(f"{path} ends before its first record of samples.")
    octets = np.split(body[: len(body) - spare].reshape(count, -1), ends[:-1], axis=1)
    of_text = [own for one, own in zip(described, octets, strict=True) if one.channel.type == "annotations"]
    starts, markers = _annotations(np.hstack([np.empty((count, 0), np.uint8), *of_text]), path, has_pauses=has_pauses)
    sampled = [(own, one) for one, own in zip(described, octets, strict=True) if one.channel.type != "annotations"]
    channels, rates_hz = [one.channel for _, one in sampled], [one.size / record_s for _, one in sampled]
    signals, notes = by_rate(path.name, channels, rates_hz, lambda at: _values(*sampled[at], width))
    for signal in signals if has_pauses else []:
        times_s = (starts[:, None] + np.arange(signal.values.shape[1] // count) / signal.declared_hz).ravel()
        signal.stamps, signal.stamp_unit_s = times_s, 1.0
    if spare or count < promised:
        notes.append(Note("damage", "warning", "", f"it is cut short. Its first {count * record_s:g} s are read."))
    return Unpacked(path.name, signals, [markers], notes=[note.about(path.name) for note in notes])


EDF = Reader((".edf", ".bdf"), unpack_edf)
