"""BIOPAC's graph files (.acq) of AcqKnowledge and the Student Lab, which bioread unpacks.

Checked against bioread 2025.5.2: its source, its notes on the format, and its sample files. The numbers of the digital
and the calculation channels, and the codes of the amplifiers, are recalled.
"""

import logging
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....core.errors import InputError
from ....core.notes import Note
from ....core.patience import open_patiently
from ....core.wording import first_few
from ....records.xdf.reader import Channel
from ..channels.names import is_electrode
from ..labels import BOUNDARY
from ..unpacked import Markers, Reader, Signal, Unpacked
from .opening import opening_text, text_endings

FIRST_DIGITAL, FIRST_CALCULATED = 20, 40
"""AcqKnowledge numbers its analogue inputs from CH1, its digital inputs from CH20 and its calculations from CH40."""
HIGH_V = 5.0
TEXT_ENDINGS = text_endings(".txt", ".csv", ".tsv")
TIMING = re.compile(r"(?im)^\W*?(\d+(?:[.,]\d*)?(?:e[-+]?\d+)?)[^\S\n]*(\w+)/sample\b.*\n")
"""The line of a text export that gives the time between samples."""
MOST_COMPRESSION = 1100
"""No zlib stream unpacks to more than this many times its size."""
_SIGNAL = re.compile(r"(?<![a-z])(eeg|eog|emg|e[ck]g|eda|gsr|ppg|rsp|resp)(?![a-z])")
_TYPES = {"ekg": "ecg", "gsr": "eda", "rsp": "breath", "resp": "breath"}
_AMPLIFIER = re.compile(r"[a-z]{3}100[a-z]?\b|[a-z\d]-r\b|hz\b")
"""A label that the program proposes names the amplifier (EDA100C), the receiver (PPGED-R) or the pass band."""
_OF_EVENTS = re.compile(r"apnd|defl|flag|star|an(sh|md|lg)|usr\d|stim|resp|bprs|smis|base|dose|wash")
"""Markers of other types that are tied to a channel mark its waves, such as each QRS peak or skin response."""
_SPLICES = ("cut ", "vb  ", "ve  ")
_FAULTS = {"cmlb": "cmle", "ddst": "dded"}
"""The start and the end of lost communication, and of the dummy data that fill in for lost samples."""


class Wave(NamedTuple):
    """One channel of a graph. `number` is 1 for CH1."""

    number: int
    label: str
    unit: str
    rate_hz: float
    values: np.ndarray


def _type(wave: Wave) -> str:
    """Only a channel that says so is EEG. Where the type is "misc", the label may still tell more."""
    label, is_high = wave.label.casefold(), np.abs(wave.values - HIGH_V) < 0.01
    is_binary = (is_high | ~(np.abs(wave.values) > 0.01)).all()
    if label.startswith("digital") or (is_binary and (is_high.any() or 0 <= wave.number - FIRST_DIGITAL < 16)):
        return "trigger"
    if wave.number >= FIRST_CALCULATED:
        return "misc"
    word = _SIGNAL.search(label)
    if word and (word[1] == "eeg" or _AMPLIFIER.search(label)):
        return _TYPES.get(word[1], word[1])
    return "eeg" if is_electrode(label) else "misc"


def signals_of(waves: list[Wave], name: str) -> list[Signal]:
    """A signal for each rate. Without EEG, the fastest signal is left without a type, so that events lie on it."""
    counts = Counter(wave.label.casefold() for wave in waves)
    groups: dict[float, list[Wave]] = {}
    for wave in waves:
        groups.setdefault(wave.rate_hz, []).append(wave)
    signals = []
    for rate_hz, own in groups.items():
        values, channels = np.full((len(own), max(len(wave.values) for wave in own)), np.nan), []
        for wave, row in zip(own, values, strict=True):
            row[: len(wave.values)] = wave.values
            port = f"CH{wave.number}"
            label = f"{wave.label} ({port})" if counts[wave.label.casefold()] > 1 else wave.label
            channels.append(Channel(label if wave.label else port, _type(wave), wave.unit, (port,)))
        has_eeg = any(channel.type == "eeg" for channel in channels)
        kind = "EEG" if has_eeg else "" if rate_hz == max(groups) else "misc"
        signals.append(Signal(f"{rate_hz:g} Hz" if len(groups) > 1 else name, kind, rate_hz, channels, values))
    return signals


def _is_segment(mark: Any) -> bool:
    """Files that come from a version before 4 have no types of marker."""
    return mark.type_code == "apnd" or bool(re.fullmatch(r"Segment \d+", mark.text))


def _faults(marks: list[Any], last_s: float) -> Markers:
    """The places where the samples do not join up, and the spans in which they are not real."""
    rows = []
    for mark in marks:
        if (_is_segment(mark) or mark.type_code in _SPLICES) and mark.sample_index:
            rows.append((mark.time_index, BOUNDARY, 0.0))
        elif closing := _FAULTS.get(mark.type_code):
            ends_s = [end.time_index for end in marks if end.type_code == closing and end.time_index >= mark.time_index]
            rows.append((mark.time_index, "BAD_lost", min(ends_s, default=last_s) - mark.time_index))
    starts_s, lengths_s = np.array([row[0] for row in rows]), np.array([row[2] for row in rows])
    return Markers("faults", starts_s, [[row[1] for row in rows]], lengths_s)


def _add_markers(unpacked: Unpacked, marks: list[Any]) -> None:
    """Segments, responses and other events are sources of their own. Marks on the waves are no events."""
    sources: dict[str, list] = {"events": [], "responses": [], "segments": [], "waves": []}
    for mark in sorted(marks, key=lambda mark: mark.sample_index):
        if _is_segment(mark):
            sources["segments"].append(mark)
        elif mark.type_code not in (*_SPLICES, *_FAULTS, *_FAULTS.values()):
            is_of_wave = mark.channel_number is not None and not _OF_EVENTS.fullmatch(mark.type_code)
            sources["waves" if is_of_wave else "responses" if mark.type_code == "resp" else "events"].append(mark)
    if [mark.text for mark in sources["segments"]] in ([""], ["Segment 1"]):
        sources["segments"] = []
    if waves := sources.pop("waves"):
        kinds = first_few(sorted({mark.type for mark in waves}), 4)
        text = f"{len(waves):,} marks on its waves are no events, and are passed over: {kinds}."
        unpacked.notes.append(Note("events", "info", "", text).about(unpacked.name))
    for name, own in sources.items():
        labels = [mark.text.strip() or (mark.type if mark.type_code else "marker") for mark in own]
        unpacked.markers.append(Markers(name, np.array([mark.time_index for mark in own]), [labels]))
    unpacked.markers.append(_faults(marks, max(one.values.shape[1] / one.declared_hz for one in unpacked.signals)))
    unpacked.markers = [markers for markers in unpacked.markers if len(markers.times)]


def _is_sound(graph: Any, size: int) -> bool:
    """bioread hides an error in the headers, and would reserve all the memory that a damaged header asks for."""
    if graph is None or graph.event_markers is None or not 1e-3 < graph.samples_per_second < 1e7:
        return False
    dividers = [channel.frequency_divider for channel in graph.channels]
    stored = sum(abs(channel.data_length) for channel in graph.channels)
    fits = 0 < stored <= size * (MOST_COMPRESSION if graph.is_compressed else 1)
    return fits and all(divider > 0 and divider.bit_count() == 1 for divider in dividers)


def unpack_acq(path: Path) -> Unpacked:
    """Each channel at its own rate, as AcqKnowledge scales it, and the markers."""
    import bioread

    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # It would print its errors, also about a missing journal.
    with open_patiently(path) as file, np.errstate(all="ignore"):
        if not _is_sound(bioread.read_headers(file), path.stat().st_size):
            raise InputError(
                f"{path} is cut short or damaged, or is no graph file of BIOPAC. If AcqKnowledge opens it, save it "
                "again there, as a graph or as text with a header."
            )
        graph = bioread.read(file)
        waves = [
            Wave(header.data["nNum"], one.name.strip(), one.units.strip(), one.samples_per_second, one.data)
            for one, header in zip(graph.channels, graph.channel_headers, strict=True)
            if one.point_count
        ]
        unpacked = Unpacked(path.name, signals_of(waves, path.name))
    _add_markers(unpacked, graph.event_markers)
    return unpacked


def _text_exports(path: Path) -> list[Path]:
    """The same recording as text, which must not count again."""
    others = (path.with_suffix(ending) for ending in TEXT_ENDINGS)
    return [other for other in others if other.is_file() and TIMING.search(opening_text(other)[:2000])]


ACQ = Reader((".acq",), unpack_acq, companions=_text_exports)
