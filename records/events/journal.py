"""A session's own copy of the markers that it sends.

A recorder that hangs or dies loses the last markers, and the participant has had those stimuli all the same. The
journal gives them their rows in the event table. It is a hidden file, which is deleted once that table is written.
"""

import contextlib
import os
from collections import Counter
from pathlib import Path

from ...core.patience import open_patiently, read_patiently
from .marker_kinds import decode_marker, encode_marker
from .markers import Timed

RESERVE = 2**16
"""This many bytes of empty lines are kept ahead, so that the last markers still fit when the disk fills."""


def journal_beside(recording: Path) -> Path:
    """The path of a recording's journal."""
    return recording.with_name(f".{recording.stem}.journal")


class Journal:
    """Writes a line for each marker: its time, a space, and its text."""

    def __init__(self, recording: Path) -> None:
        self._file = open_patiently(journal_beside(recording), "wb").detach()
        self._size = self._written = 0

    def add(self, text: str, time: float) -> None:
        """Keep one marker. A full disk is the recorder's to report, so it raises nothing here."""
        with contextlib.suppress(OSError):
            self._file.seek(self._written)
            self._written += self._file.write(f"{time!r} {text}\n".encode()) or 0
            if self._size < self._written + RESERVE:
                self._size = self._file.seek(0, os.SEEK_END) + (self._file.write(b"\n" * RESERVE) or 0)

    def close(self) -> None:
        """Let go of the file."""
        self._file.close()


def read_journal(recording: Path) -> list[Timed]:
    """The markers that a session sent while it made a recording. Empty if it has no journal."""
    path = journal_beside(recording)
    markers = []
    for line in filter(None, read_patiently(path).splitlines() if path.exists() else []):
        time, _, text = line.partition(b" ")
        if marker := decode_marker(text):  # A crash may have cut the last line short.
            markers.append((float(time), marker))
    return markers


def unrecorded(sent: list[Timed], recorded: list[Timed]) -> list[Timed]:
    """The markers that were sent, and are not in the recording."""
    held = Counter(encode_marker(marker) for _, marker in recorded) if sent else Counter()
    missing = []
    for time, marker in sent:
        text = encode_marker(marker)
        held[text] -= 1
        if held[text] < 0:
            missing.append((time, marker))
    return missing
