"""What the Results page says of another lab's files. Only the job's process imports this module."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from ....analysis import ReadOptions, inspect_file
from ....analysis.display.plotting import drawn_as_svg
from ....analysis.reading.inspection import Inspection, files_to_inspect
from ....analysis.report.traces_figure import traces_figure
from ....core.errors import InputError
from .file_choices import FoundChannel, Inspected

MOST_INSPECTED = 12
_REST_OF_NAMES = re.compile(r"\([\d,]+ more names\)")


def _description(found: Inspection) -> Iterator[str]:
    """What `flashbook inspect` prints, without the events, which the page lists separately."""
    yield f"{found.path.name} (simulated)" if found.simulated else found.path.name
    for stream in found.streams.itertuples():
        facts = [f"{stream.channels} channels", f"time stamps: {stream.stamps}"]
        if stream.rate_hz > 0:
            facts += [f"{stream.rate_hz:.2f} Hz", f"{stream.minutes:.1f} minutes"]
        if stream.gaps:
            facts.append(f"{stream.gaps} gaps ({stream.gap_s:.2f} s)")
        yield f"Stream {stream.stream}: {', '.join(facts)}."
    if len(found.channels):
        alike = found.channels.groupby(["stream", "role", "why", "unit", "bad"], sort=False)["channel"]
        for (_, role, why, unit, bad), names in alike:
            said = [f"{role}: {why}", f"in {unit}" if unit else "", "marked bad" if bad else ""]
            yield f"{', '.join(names)} – {'; '.join(filter(None, said))}."
    yield from (f"Note: {note}" for note in found.notes)
    if found.obstacle:
        yield f"It needs your choice: {found.obstacle}"


def _channels(found: Inspection) -> Iterator[FoundChannel]:
    analysed = {stream.stream for stream in found.streams.itertuples() if stream.analysed}
    for row in found.channels.itertuples():
        name = f"{row.stream}/{row.channel}" if len(found.streams) > 1 else row.channel
        yield FoundChannel(name, row.channel, row.role, row.stream in analysed)


def _traces(found: Inspection) -> str:
    recording = found.recording
    if not (recording and recording.channels):
        return ""
    return drawn_as_svg(lambda: traces_figure(recording), simulated=found.simulated)


def inspect(given: Path, stream: str | None, progress: Callable[[int, int], None]) -> Inspected:
    """Describe a file or a folder, with `stream` as its EEG. In a large folder, the first files stand for all."""
    paths = files_to_inspect(given)
    files, traces = [], ""
    for done, path in enumerate(paths[:MOST_INSPECTED]):
        progress(done, min(len(paths), MOST_INSPECTED))
        found = inspect_file(path, ReadOptions(eeg=stream))
        traces = traces or _traces(found)
        found.recording = None  # So that a folder's samples are never in memory together.
        files.append(found)
    if not any(found.is_readable for found in files):
        raise InputError("\n".join(found.obstacle or f"{found.path} holds no stream." for found in files))

    counts: Counter[str] = Counter()
    for row in (row for found in files for row in found.events.itertuples()):
        if not _REST_OF_NAMES.fullmatch(row.name):
            counts[row.name] += int(row.count)
    paragraphs = ["\n".join(_description(found)) for found in files]
    if len(paths) > len(files):
        paragraphs.insert(0, f"These are the first {len(files)} of {len(paths)} files. All are analysed.")
    with_a_choice = [found for found in files if len(found.streams) > 1]
    return Inspected(
        description="\n\n".join(paragraphs),
        streams=list(dict.fromkeys(name for found in with_a_choice for name in found.streams["stream"])),
        events=dict(counts.most_common()),
        channels=list({each.name: each for found in files for each in _channels(found)}.values()),
        traces=traces,
        needs_choices=any(found.obstacle for found in files),
    )
