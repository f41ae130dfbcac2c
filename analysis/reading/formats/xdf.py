"""XDF files: ours, LabRecorder's of our streams, and any other lab's."""

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.notes import Note
from ....records.clock.timebase import rough_period
from ....records.events.markers import read_markers, session_facts
from ....records.study.folder import participant_label
from ....records.study.strays import HEAD_BYTES, participant_in
from ....records.xdf.reader import XdfStream, read_xdf
from ..channels.names import role_in, unique_names
from ..labels import label_text
from ..unpacked import Markers, Reader, Signal, Unpacked
from .beats import streamed_beats
from .pupil_core import with_relayed_eyes
from .tobii import with_tobii_pupils

LEAST_SAMPLED_HZ = 15


def _is_sampled(stream: XdfStream) -> bool:
    """A stream of markers may declare a rate, and an amplifier none. How often its values come tells them apart."""
    if isinstance(stream.values, list):
        return False
    if len(stream.stamps) < 8:
        return bool(stream.nominal_rate_hz) and "marker" not in stream.type.casefold()
    period_s = rough_period(stream.stamps)
    is_marked = any(word in stream.type.casefold() for word in ("marker", "event", "trigger", "stim"))
    is_slow = period_s * LEAST_SAMPLED_HZ >= 1
    if not stream.nominal_rate_hz:
        is_body = role_in(stream.type) in ("eda", "breath")
        return not is_marked and len(stream.stamps) > 100 and (is_body or not is_slow)
    opening = stream.values[:1000]
    has_codes = opening.shape[1] <= 4 and any(len(np.unique(column)) <= 64 for column in opening.T)
    if period_s * stream.nominal_rate_hz > 5:
        # The stamps of an amplifier may count milliseconds, so that it only seems slow.
        return not (is_marked or has_codes)
    # The declared rate may be about that of the stimuli. A line that is sampled rests at 0 between them.
    is_listed = is_slow and (is_marked or (has_codes and not stream.type))
    return not is_listed or bool(np.mean(opening == 0) > 0.5 and len(np.unique(opening)) > 2)


def _kind(stream: XdfStream) -> tuple:
    return stream.name, stream.type, stream.nominal_rate_hz, stream.channels, type(stream.values)


def _joined(streams: list[XdfStream]) -> tuple[list[XdfStream], list[str]]:
    """A program that is started again opens a new stream of the same name, which goes on from the old one."""
    whole: list[XdfStream] = []
    texts = []
    by_start = sorted(streams, key=lambda stream: stream.stamps[0] if len(stream.stamps) else np.inf)
    for stream in by_start:
        same = [at for at, other in enumerate(whole) if _kind(other) == _kind(stream)]
        if same and not len(stream.stamps):
            continue
        ended = [at for at in same if whole[at].stamps[-1] < stream.stamps[0]]
        if not ended:
            whole.append(stream)
            continue
        earlier = whole[ended[0]]
        is_text = isinstance(stream.values, list)
        values = earlier.values + stream.values if is_text else np.hstack([earlier.values.T, stream.values.T]).T
        whole[ended[0]] = replace(earlier, stamps=np.append(earlier.stamps, stream.stamps), values=values)
        texts.append(f'"{stream.name}" ended and began again. Its parts are read as one stream.')
    order = [_kind(stream) for stream in streams]
    return sorted(whole, key=lambda stream: order.index(_kind(stream))), texts


def _placed(stream: XdfStream) -> XdfStream:
    """A stream without the samples whose times are unknown."""
    if not stream.unplaced:
        return stream
    kept = np.delete(np.arange(len(stream.stamps)), stream.unplaced)
    values = [stream.values[at] for at in kept] if isinstance(stream.values, list) else stream.values[kept]
    return replace(stream, stamps=stream.stamps[kept], sent_stamps=stream.sent_stamps[kept], values=values)


def _markers(stream: XdfStream, earlier: list[Markers]) -> Markers:
    """Two streams of one name must remain two sources, or their events would add up."""
    name = unique_names([*(markers.name for markers in earlier), stream.name])[-1] if stream.name else ""
    labels = [[label_text(sample[at]) for sample in stream.values] for at in range(len(stream.channels))]
    return Markers(name, stream.stamps, labels)


def unpack_xdf(path: Path, since: int = 0) -> Unpacked:
    """`since` is as in `read_xdf`."""
    file = read_xdf(path, since=since)
    streams, texts = _joined([_placed(stream) for stream in file.streams])
    texts += [
        f'{len(stream.unplaced):,} samples of "{stream.name}" are left out, as they may lie before or after its sleep.'
        for stream in file.streams
        if stream.unplaced
    ]
    unpacked = Unpacked(path.name, [], own_markers=read_markers(replace(file, streams=streams)))
    named = session_facts(unpacked.own_markers).streams or []
    for stream in streams:
        # Our session knows an uneven stream of the body for one, however slow or short it is.
        is_uneven = stream.name in named and not stream.nominal_rate_hz and not isinstance(stream.values, list)
        if stream.name not in named and (beats := streamed_beats(stream)):
            unpacked.signals.append(beats)
        elif is_uneven or _is_sampled(stream):
            values = stream.values.T
            unpacked.signals.append(
                Signal(stream.name, stream.type, stream.nominal_rate_hz, stream.channels, values, stream.stamps)
            )
        else:
            unpacked.markers.append(_markers(stream, unpacked.markers))
    unpacked.simulated = session_facts(unpacked.own_markers).simulated or any(each.simulated for each in streams)
    unpacked.notes = file.warnings + [Note("clock", "warning", "", text).about(path.name) for text in texts]
    return with_relayed_eyes(replace(unpacked, signals=list(map(with_tobii_pupils, unpacked.signals))))


def _person(path: Path) -> str:
    """The participant of a session that Flashbook ran, whatever its file is called now."""
    with contextlib.suppress(OSError), path.open("rb") as file:  # What is wrong is told when the file is read.
        if number := participant_in(file.read(HEAD_BYTES)):
            return participant_label(number)
    return ""


XDF = Reader((".xdf",), unpack_xdf, person=_person)
