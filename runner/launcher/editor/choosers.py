"""Dialogs that give a setting's value: a colour, or a file."""

from pathlib import Path

from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QColorDialog, QFileDialog, QWidget

from ....core.assets import MAX_ASSET_MB
from ....core.errors import InputError
from ....core.patience import write_whole
from ....core.text import read_bytes
from ....protocols.task.lists import PICTURE_ENDINGS
from ..state.folders import StudyHome, is_frozen

_PICTURES = ("pictures", f"Pictures (*{' *'.join(PICTURE_ENDINGS)})")
FILE_SETTINGS = {
    "picture": _PICTURES,
    "image": _PICTURES,
    "file": ("sounds", "Sounds (*.wav *.flac *.ogg *.mp3)"),
    "list": ("lists", "Tables (*.csv *.tsv *.txt *.xlsx)"),
}
"""For each key: the folder that its files are copied to, and what the dialog shows."""


def is_colour(name: str) -> bool:
    """Whether a setting of this name holds a colour."""
    return name.endswith(("colour", "background"))


def choose_colour(parent: QWidget, now: str) -> str | None:
    """Ask for a colour. Returns None if the dialog was cancelled."""
    colour = QColorDialog.getColor(QColor(now), parent)
    return colour.name() if colour.isValid() else None


def add_file(home: StudyHome, name: str, content: bytes) -> None:
    """Put a file into the study's folder, and over none that differs."""
    if is_frozen(home.folder / name):
        raise InputError(f"{home.folder} is part of a study's record, which is never changed.")
    target = home.editable_protocol().parent / name
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        write_whole(target, content)
    elif target.read_bytes() != content:
        raise InputError(f"The study already has another file called {name}. Rename one of the two.")


def choose_file(parent: QWidget, home: StudyHome, setting: str) -> str | None:
    """Ask for a file, and return its path in the study's folder. A file from elsewhere is copied there first."""
    folder, kinds = FILE_SETTINGS[setting]
    chosen, _ = QFileDialog.getOpenFileName(parent, "Choose a file", str(home.folder), f"{kinds};;All files (*)")
    if not chosen:
        return None
    path = Path(chosen).resolve()
    if path.is_relative_to(home.folder.resolve()):
        return path.relative_to(home.folder.resolve()).as_posix()
    name = f"{folder}/{path.name}"
    add_file(home, name, read_bytes(path, MAX_ASSET_MB))
    return name
