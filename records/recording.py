"""One of our XDF files, taken apart: its EEG, and the tables that its markers give."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..protocols.errors import InputError
from .flash_table import answer_table, flash_table
from .markers import Marker, read_markers, session_facts
from .timebase import Timebase, fit_timebase
from .xdf_reader import XdfStream, read_xdf


@dataclass(frozen=True, eq=False)
class SessionRecording:
    """What an XDF file alone says of a session."""

    eeg: XdfStream
    timebase: Timebase
    flashes: pd.DataFrame
    answers: pd.DataFrame
    facts: Marker
    """The session marker."""
    warnings: list[str]


def read_recording(path: str | Path) -> SessionRecording:
    """Read a session's XDF file, and rebuild its flash table from the markers."""
    file = read_xdf(path)
    markers = read_markers(file)
    facts = session_facts(markers)
    if not facts:
        raise InputError(f"{path} holds no Flashbook session: it ends before the first marker, or is another's.")
    eeg = next((stream for stream in file.streams if stream.name == facts["eeg_stream"]), None)
    if eeg is None or not len(eeg.stamps):
        raise InputError(f'{path} holds no samples of the stream "{facts["eeg_stream"]}".')
    timebase = fit_timebase(eeg.stamps)
    flashes = flash_table(markers, timebase.times[0])
    return SessionRecording(eeg, timebase, flashes, answer_table(markers), facts, file.warnings)
