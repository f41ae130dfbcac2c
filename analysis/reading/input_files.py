"""The files that a recording's results depend on, and their hashes."""

import contextlib
from pathlib import Path

import pandas as pd

from ...records.study.log import file_hash
from .events.lone_tables import is_lone_table
from .formats import reader_of
from .formats.physio import descriptions, physio_files
from .options import ReadOptions
from .sidecars import sidecar


def input_files(recording: Path, options: ReadOptions) -> list[Path]:
    """A recording, the files that hold its samples and markers, and the tables beside it."""
    if is_lone_table(recording, options.columns):
        answers = sidecar(recording, "answers") if recording.name.endswith("_events.tsv") else None
        return [recording, answers] if answers else [recording]
    reader = reader_of(recording)
    files = [recording, options.events, *(reader.companions(recording) if reader else []), *options.beside]
    files += [each for path in physio_files(recording) for each in (path, *descriptions(path))]
    files += [sidecar(recording, kind) for kind in ("events", "answers", "channels")]
    return [path for path in dict.fromkeys(files) if path and path.is_file()]


def input_lists(recordings: list[Path], options: ReadOptions) -> list[list[Path]]:
    """The `input_files` of each recording. One that cannot be opened is left for its reader to report."""
    lists = []
    for recording in recordings:
        with contextlib.suppress(OSError):
            lists.append(input_files(recording, options))
    return lists


def input_hashes(lists: list[list[Path]]) -> pd.DataFrame:
    """The columns file and sha256, of `input_lists`. Here too, what cannot be opened is passed over."""
    rows = []
    for files in lists:
        with contextlib.suppress(OSError):
            rows += [{"file": path.name, "sha256": file_hash(path)} for path in files]
    return pd.DataFrame(rows)
