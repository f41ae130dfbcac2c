"""A file's contents as its reader found them. Nothing here is checked, guessed or converted yet."""

from dataclasses import dataclass, field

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
    declared_hz: float
    """0 if the file names no rate."""
    channels: list[Channel]
    values: np.ndarray
    """`(channels, samples)`, as stored."""
    stamps: np.ndarray | None = None
    """Each sample's time stamp. Without them, times count from the first sample at the declared rate."""
    stamp_unit_s: float | None = None
    """The stamps' unit, if the file names it."""
    code_lines: dict[str, np.ndarray] = field(default_factory=dict)
    """Columns of marker codes, with a value for each sample. They are no channels."""
    start_s: float = 0.0
    """The time of its first sample, if it has no stamps."""
    times_s: np.ndarray | None = None
    """Each sample's true time, where that has been worked out before. Unlike stamps, it is not smoothed."""
    is_beside: bool = False
    """Whether it comes from a file of the body's signals that goes with the recording. It is never the EEG."""


@dataclass(eq=False)
class Markers:
    """A marker stream, or a file's annotations."""

    name: str
    times: np.ndarray
    """On the clock of the stamps."""
    labels: list[list[str]]
    """The text of each marker, for each of the stream's channels."""
    durations: np.ndarray | None = None
    columns: dict[str, list] = field(default_factory=dict)
    """What more the file says of each marker."""
    samples: np.ndarray | None = None
    """Each marker's sample, where it stands in a sample's row. Its time is then not needed."""


@dataclass(eq=False)
class Unpacked:
    """One file."""

    name: str
    signals: list[Signal]
    markers: list[Markers] = field(default_factory=list)
    bad_channels: list[str] = field(default_factory=list)
    flashes: pd.DataFrame | None = None
    """The flash table, where the format itself holds one."""
    own_markers: list[Timed] = field(default_factory=list)
    """Flashbook's, if it ran the session."""
    usual_codes: tuple[str, str] | None = None
    """The target's and the non-target's code, where the programs that write this format have a custom."""
    grid_columns: int | None = None
    simulated: bool = False
    notes: list[Note] = field(default_factory=list)
