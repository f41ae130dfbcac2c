"""The jobs of the Results page that read recordings."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ....analysis import ReadOptions, analyse, inspect_file, write_results
from ....analysis.reading.inspection import Inspection, files_to_inspect
from ....core.errors import InputError
from ....core.patience import read_patiently, write_whole
from ....records.study.results_folder import listed_results
from ...processes.worker import Channel
from .file_choices import FoundChannel, FoundEvent
from .job_messages import Analyse, Findings, Inspect, Inspected, JobProgress

MOST_INSPECTED = 12
_REST_OF_NAMES = re.compile(r"\([\d,]+ more names\)")


def _kept_recipe(text: str, folder: Path) -> Path:
    """As a file beside the results, with which the command repeats the analysis. No other recipe is replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = (folder / ("recipe.yaml" if at == 1 else f"recipe-{at}.yaml") for at in itertools.count(1))
    path = next(path for path in paths if not path.exists() or read_patiently(path) == text.encode())
    write_whole(path, text.encode())
    return path


def run_analysis(job: Analyse, channel: Channel) -> Findings:
    """The page reads the rest from the results folder."""

    def progress(done: int, total: int) -> None:
        channel.send(JobProgress(done, total + 1))  # The report is one more.

    listed_results(Path(job.out))  # It refuses a folder that cannot take results, before the work and not after.
    recipe = _kept_recipe(job.recipe_text, Path(job.out)) if job.recipe_text else job.recipe
    results = analyse(job.study, recipe=recipe, options=ReadOptions(eeg=job.stream), cache=job.out, progress=progress)
    write_results(results, job.out)
    lines = [f"Your choices are kept as {recipe}."] if job.recipe_text else []
    return Findings(lines, problems=[f"Left out: {failure}" for failure in results.failures])


def _description(found: Inspection) -> Iterator[str]:
    """What `flashbook inspect` prints, but for the events, which the page lists."""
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
    from ....analysis.display.plotting import drawn_as_svg
    from ....analysis.report.traces_figure import traces_figure

    recording = found.recording
    if not (recording and recording.channels):
        return ""
    return drawn_as_svg(lambda: traces_figure(recording), simulated=found.simulated)


def run_inspection(job: Inspect, channel: Channel) -> Inspected:
    """Of a large folder, the first files stand for all."""
    paths = files_to_inspect(Path(job.path))
    files, traces = [], ""
    for done, path in enumerate(paths[:MOST_INSPECTED]):
        channel.send(JobProgress(done, min(len(paths), MOST_INSPECTED)))
        found = inspect_file(path, ReadOptions(eeg=job.stream))
        traces = traces or _traces(found)
        found.recording = None  # So that a folder's samples are never in memory together.
        files.append(found)
    if not any(found.is_readable for found in files):
        raise InputError("\n".join(found.obstacle or f"{found.path} holds no stream." for found in files))

    counts: Counter[str] = Counter()
    uses = {}
    for row in (row for found in files for row in found.events.itertuples()):
        if not _REST_OF_NAMES.fullmatch(row.name):
            counts[row.name] += int(row.count)
            uses[row.name] = row.use
    paragraphs = ["\n".join(_description(found)) for found in files]
    if len(paths) > len(files):
        paragraphs.insert(0, f"These are the first {len(files)} of {len(paths)} files. All are analysed.")
    with_a_choice = [found for found in files if len(found.streams) > 1]
    return Inspected(
        description="\n\n".join(paragraphs),
        streams=list(dict.fromkeys(name for found in with_a_choice for name in found.streams["stream"])),
        events=[FoundEvent(name, count, uses[name]) for name, count in counts.most_common()],
        channels=list({each.name: each for found in files for each in _channels(found)}.values()),
        traces=traces,
        needs_choices=any(found.obstacle for found in files),
    )
