"""What a reader is, and what it returns: a file's contents, with nothing checked, guessed or converted yet."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.notes import Note
from ...records.events.markers import Timed
from ...records.xdf.reader import Channel


@dataclass(eq=False)
class Signal:
    """Channels that were sampled together."""

    name: str
    type: str
    """The stream's type, such as "EEG". It is empty if the file does not say."""
    declared_hz: float
    """The rate that the file names, or 0 if it names none."""
    channels: list[Channel]
    values: np.ndarray
    """`(channels, samples)`, as stored."""
    stamps: np.ndarray | None = None
    """Each sample's time stamp. Without them, times count from the first sample at the declared rate."""
    stamp_unit_s: float | None = None
    """The stamps' unit, if the file names it. It is 0 once --rate has replaced the stamps by another clock."""
    code_lines: dict[str, np.ndarray] = field(default_factory=dict)
    """Columns of marker codes, with a value for each sample. They are no channels."""
    start_s: float = 0.0
    """The time of its first sample, if it has no stamps."""
    times_s: np.ndarray | None = None
    """Each sample's true time, where that has been worked out before. Unlike stamps, it is not smoothed."""
    is_beside: bool = False
    """Whether it comes from a file of the body's signals that goes with the recording. It is never the EEG."""
    leads_s: dict[str, float] = field(default_factory=dict)
    """For each further column of times in its table: by how much the stamps are ahead of that column."""


@dataclass(eq=False)
class Markers:
    """A marker stream, or a file's annotations."""

    name: str
    times: np.ndarray
    """In seconds: on the clock of the signal's stamps, or from its first sample if it has no stamps."""
    labels: list[list[str]]
    """The text of each marker, for each of the stream's channels."""
    durations: np.ndarray | None = None
    columns: dict[str, list] = field(default_factory=dict)
    """What more the file says of each marker."""
    samples: np.ndarray | None = None
    """Each marker's sample, where it stands in a sample's row. Its time is then not needed."""


@dataclass(eq=False)
class Trials:
    """The rows of a program's log of behaviour. Each series has the index of `table`."""

    table: pd.DataFrame
    """Text under the usual headings of a table of trials, by the row's line. A miss has the response "none"."""
    is_trial: pd.Series | None = None
    """False in the rows of instructions, fixations and the like."""
    is_practice: pd.Series | None = None
    unit: str = ""
    """The unit of the response times, "s" or "ms", if the program defines it."""
    names: pd.Series | None = None
    """Each row's event, if no usual column names it."""


@dataclass(eq=False)
class Unpacked:
    """The contents of one file. `name` is the file's name."""

    name: str
    signals: list[Signal]
    markers: list[Markers] = field(default_factory=list)
    bad_channels: list[str] = field(default_factory=list)
    flashes: pd.DataFrame | None = None
    """The flash table, where the format itself holds one."""
    own_markers: list[Timed] = field(default_factory=list)
    """Flashbook's own markers, if Flashbook ran the session."""
    usual_codes: tuple[str, str] | None = None
    """The target's and the non-target's code, where the programs that write this format have a custom."""
    grid_columns: int | None = None
    simulated: bool = False
    notes: list[Note] = field(default_factory=list)
    reader: str = ""
    """The reader's name in the registry. Flashbook fills it in."""
    trials: Trials | None = None
    """The rows of a log of behaviour, which has no signals."""


@dataclass(frozen=True)
class Reader:
    """How the files of one format are found and unpacked. It is an entry of the group "flashbook.readers".

    Every reader's module is imported to see which one fits, so import a heavy library inside `unpack`.
    """

    suffixes: tuple[str, ...]
    """How the names of its files end, such as ".edf". Letter case does not matter."""
    unpack: Callable[[Path], Unpacked]
    """Returns a file's contents in new arrays, which the analysis may overwrite. Raises `InputError` for damage."""
    recognises: Callable[[Path], bool] | None = None
    """Tells by the header whether a file with such a name has this format. Use it for a common suffix like ".csv"."""
    companions: Callable[[Path], list[Path]] = lambda path: []
    """The other files that `unpack` reads. The results list their hashes, and are made again if one changes."""
    in_folders: bool = True
    """Whether each such file in a folder is taken for a recording. Otherwise the user has to name the file."""
    lists_trials: bool = False
    """Whether its files are logs of behaviour, for which `unpack` returns `trials`."""
    person: Callable[[Path], str] = lambda path: ""
    """The participant whom a recording's header names. This counts where the files' names tell of nobody."""
