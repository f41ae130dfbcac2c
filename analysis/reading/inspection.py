"""What we make of a file before any analysis, as tables. `inspect` and the report show the same ones."""

import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from .channels.body import ROLES, best_fitting, full_name
from .datasets import find_dataset
from .events.flashes import choose_flashes
from .events.marker_streams import marker_events
from .events.tables import is_lone_table
from .formats import unpack
from .headings import usual_columns
from .labels import code_of
from .options import ReadOptions
from .read import open_recording, read_file
from .recording import Recording, Sampled, no_events
from .streams import open_streams
from .unpacked import Unpacked
from .vetting import vet_events

MOST_NAMES = 40
"""The most names that are listed for one source. Some labs put a running number into every marker."""
FEWEST_TO_ANALYSE = 5
_NO_STIMULUS = re.compile(r"(?i)blank|fix|cross|start|begin|end$|stop|pause|rest$|isi|iti|block|trial|off")


def _stream_row(stream: Sampled) -> dict[str, object]:
    rate_hz, samples = round(stream.timebase.rate_hz, 8), stream.values.shape[1]
    jumps_s = stream.timebase.jumps_s if rate_hz else np.empty(0)
    return {
        "stream": stream.name,
        "type": stream.type,
        "analysed": stream.is_main,
        "channels": len(stream.channels),
        "samples": samples,
        "declared_hz": stream.declared_hz or np.nan,
        "rate_hz": rate_hz or np.nan,
        "minutes": samples / rate_hz / 60 if rate_hz else np.nan,
        "stamps": stream.stamps,
        "wander_ms": stream.timebase.wander_ms,
        "gaps": len(jumps_s),
        "gap_s": float(jumps_s[jumps_s > 0].sum()),
    }


def stream_table(streams: list[Sampled]) -> pd.DataFrame:
    """A row for each sampled stream."""
    return pd.DataFrame(map(_stream_row, streams))


def channel_table(streams: list[Sampled], bad: list[str]) -> pd.DataFrame:
    """A row for each channel: its role and unit, and why."""
    return pd.DataFrame(
        {
            "stream": stream.name,
            "channel": channel.name,
            "role": channel.role,
            "why": channel.why,
            "unit": channel.unit,
            "unit_why": channel.unit_why,
            "bad": stream.is_main and channel.name in bad,
        }
        for stream in streams
        for channel in stream.readings
    )


def event_count_table(events: pd.DataFrame) -> pd.DataFrame:
    """A row for each source and name. The rarest names of a source that has very many share one row."""
    if "lost" in events:
        events = events[~events["lost"]]
    if not len(events):
        return pd.DataFrame()
    use = events["used_as"].fillna(events["is_response"].map({True: "response", False: "not used"}))
    rows = []
    for source, own in events.assign(use=use).groupby("source", sort=False):
        counts = own.groupby(["name", "use"], sort=False).size().sort_values(ascending=False, kind="stable")
        most = len(counts) if len(counts) <= MOST_NAMES else int(np.clip((counts > 1).sum(), 3, MOST_NAMES))
        rows += [(source, name, count, use) for (name, use), count in counts.iloc[:most].items()]
        for use, rest in counts.iloc[most:].groupby("use"):
            rows.append((source, f"({len(rest):,} more names)", rest.sum(), use))
    return pd.DataFrame(rows, columns=["source", "name", "count", "use"])


@dataclass(eq=False)
class Inspection:
    """The streams, channels and events of one file, each as a table."""

    path: Path
    streams: pd.DataFrame = field(default_factory=pd.DataFrame)
    channels: pd.DataFrame = field(default_factory=pd.DataFrame)
    events: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The number of events of each name."""
    notes: list[Note] = field(default_factory=list)
    obstacle: str = ""
    """Why `analyse` would refuse it, with the options given."""
    guess: tuple[str, str] | None = None
    """A --target and a --nontarget to try, where the file does not say which are which."""
    simulated: bool = False
    recording: Recording | None = None

    @property
    def is_readable(self) -> bool:
        """Whether anything was found in it."""
        return bool(len(self.streams) or len(self.events))


def _as_pattern(name: str) -> str:
    code = code_of(name)
    return "^" + re.sub(r"([][.^$*+?{}()|\\])", r"\\\1", name) + "$" if code is None else str(code)


def _guess(events: pd.DataFrame) -> tuple[str, str] | None:
    """In an oddball, the commonest stimulus is the non-target and a rare one the target."""
    stimuli = events[~events["is_response"] & ~events["name"].str.contains(_NO_STIMULUS)]
    counts = stimuli.groupby(["source", "name"]).size().sort_values(ascending=False, kind="stable")
    counts = counts[counts >= FEWEST_TO_ANALYSE]
    names = [name for source, name in counts.index if source == counts.index[0][0]]
    if len(names) < 2:
        return None
    likely = [name for name in names[1:] if re.search(r"(?i)targ|odd|dev|rare|[-_ ]t$", name)]
    return _as_pattern(likely[0] if likely else names[1]), _as_pattern(names[0])


def _unplaced(unpacked: Unpacked, options: ReadOptions, found: Inspection) -> None:
    """A file that gives no recording still has its streams and markers."""
    found.notes, found.simulated = unpacked.notes, unpacked.simulated
    streams = [Sampled.of(one, one.timebase) for one in open_streams(unpacked, replace(options, amplifier=None))]
    found.streams, found.channels = stream_table(streams), channel_table(streams, [])
    sources = [marker_events(one, np.arange(len(one.times), dtype=float), [], None) for one in unpacked.markers]
    found.events = event_count_table(pd.concat([no_events(), *sources], ignore_index=True))


def _read_into(found: Inspection, options: ReadOptions) -> None:
    if is_lone_table(found.path, options.columns):
        table = read_file(found.path, options)
        found.events, found.notes, found.simulated = event_count_table(table.events), table.notes, table.simulated
        told = any(usual_columns(role, table.events) for role in ("response_time", "response", "correct", "rating"))
        if not told and not table.events["is_response"].any():
            raise InputError(f"{table.name} has no EEG, and no responses unless a recipe names them under behaviour.")
        return
    unpacked = unpack(found.path, options.beside, options.time_columns, options.rate_hz)
    try:
        recording, _ = open_recording(found.path, unpacked, options)
    except InputError:
        _unplaced(unpacked, options, found)
        raise
    found.recording, found.notes, found.simulated = recording, recording.notes, recording.simulated
    found.streams = stream_table(recording.signals)
    found.channels = channel_table(recording.signals, recording.bad_channels)
    try:
        choose_flashes(recording, options, unpacked.usual_codes)
        vet_events(recording)
    except InputError:
        found.guess = _guess(recording.events)
        raise
    finally:
        found.events = event_count_table(recording.events)


def _without_eeg(recording: Recording) -> str:
    """Say that a recording has no EEG, and suggest a recipe for any signals of the body that it seems to have."""
    signals = []
    for key in ROLES:
        if names := [full_name(recording.signals, place) for place in best_fitting(recording.signals, key)]:
            chosen = names if key == "muscles" or (key == "pupil" and len(names) == 2) else names[0]
            signals.append(f"{key}: {json.dumps(chosen, ensure_ascii=False)}")
    text = f"{recording.name} has no EEG channel. If one is taken wrongly, add --role CHANNEL=eeg."
    return f"{text} To score the body, give a --recipe with: body: {{{', '.join(signals)}}}" if signals else text


def inspect_file(path: str | Path, options: ReadOptions | None = None) -> Inspection:
    """Read the file at `path` as `analyse` would with these `options`, and return its streams, channels and events.

    Nothing is raised for a file that `analyse` would refuse. The result's `obstacle` gives the reason.
    """
    found = Inspection(Path(path))
    try:
        _read_into(found, options or ReadOptions())
    except (InputError, OSError) as error:
        found.obstacle = str(error)
    recording = found.recording
    if recording and not (found.channels.get("role", pd.Series()) == "eeg").any():
        if not (recording.has_exact_names or (options and options.body)):
            found.obstacle = _without_eeg(recording)
        found.guess = None
    return found


def files_to_inspect(path: Path) -> list[Path]:
    """A file; or the recordings or tables of a folder, as `analyse` finds them."""
    people = find_dataset([path]).participants
    return list(dict.fromkeys(source.path for person in people for source in person.sources))
