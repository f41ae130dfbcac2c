"""How one setting gets its value: typed into an input, which leaves undoing to the editor, or chosen in a dialog."""

import re
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QEvent, QObject, QPointF, QStringListModel, Qt
from PyQt6.QtGui import QColor, QIcon, QKeyEvent, QKeySequence, QMouseEvent, QPainter, QPixmap
from PyQt6.QtWidgets import QColorDialog, QCompleter, QFileDialog, QLineEdit, QPlainTextEdit, QWidget

from ....core.assets import MAX_ASSET_MB
from ....core.errors import InputError
from ....core.patience import write_whole
from ....core.text import read_bytes
from ....protocols.editing.fields import Field, one_line
from ....protocols.task.lists import PICTURE_ENDINGS
from ..state.background import Signal
from ..state.folders import StudyHome, is_frozen

PROSE_HEIGHT = 96
_PICTURES = ("pictures", f"Pictures (*{' *'.join(PICTURE_ENDINGS)})")
FILE_SETTINGS = {
    "picture": _PICTURES,
    "image": _PICTURES,
    "file": ("sounds", "Sounds (*.wav *.flac *.ogg *.mp3)"),
    "list": ("lists", "Tables (*.csv *.tsv *.txt *.xlsx)"),
}
"""For each key: the folder that its files are copied to, and what the dialog shows."""


class _UndoPasser(QObject):
    def __init__(self, parent: QObject) -> None:
        QObject.__init__(self, parent)  # The stubs of PyQt would take only a parent of the same class.

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        keys = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
        return isinstance(event, QKeyEvent) and any(event.matches(key) for key in keys)


def pass_undo_on(widget: QWidget) -> None:
    """Keep Ctrl+Z from the widget, so that it reaches the editor's one history."""
    QObject.installEventFilter(widget, _UndoPasser(widget))


def exact_text(widget: QPlainTextEdit) -> str:
    """Return a widget's text. `toPlainText` would turn a no-break space into a plain one."""
    document = widget.document()
    assert document
    return document.toRawText().replace("\u2029", "\n")


def _arrow() -> QIcon:
    picture = QPixmap(32, 32)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("#808890"))
        painter.drawPolygon(QPointF(7, 12), QPointF(25, 12), QPointF(16, 22))
    return QIcon(picture)


class LineInput(QLineEdit):
    """A line whose arrow, or the down key, offers the choices. A bare number is offered with each of the units."""

    typed = Signal(object)

    def __init__(self, field: Field, columns: list[str]) -> None:
        super().__init__()
        self._field = field
        self._offers = field.choices + field.examples
        if field.takes_columns:
            self._offers += [f"{{{name}}}" for name in columns]
        self._completer: QCompleter | None = None
        self.setPlaceholderText(field.default)
        self.setMinimumWidth(80)
        if self._offers and (action := self.addAction(_arrow(), QLineEdit.ActionPosition.TrailingPosition)):
            action.triggered.connect(lambda: self._offer(self._offers))
        self.show_value(field)
        self.textEdited.connect(self._edited)

    def show_value(self, field: Field) -> None:
        """Show the value that the protocol now has."""
        self._field = field
        if self.text() != one_line(field.value):
            self.setText(one_line(field.value))
            self.setCursorPosition(0)

    def put(self, text: str) -> None:
        """Take a text as if the user had typed it."""
        self.setText(text)
        self.typed.emit(self._field.parsed(text))

    def _edited(self, text: str) -> None:
        is_number = re.fullmatch(r"(.* to )?-?[\d.]+", text)
        self._offer([text + unit for unit in self._field.units] if is_number else [])
        self.typed.emit(self._field.parsed(text))

    def _offer(self, texts: list[str]) -> None:
        if texts and not self._completer:
            self._completer = QCompleter(self)
            self._completer.setWidget(self)
            self._completer.setMaxVisibleItems(12)
            self._completer.activated.connect(self.put)
        if self._completer and texts:
            self.setFocus()
            self._completer.setModel(QStringListModel(texts, self._completer))
            self._completer.complete()
        elif self._completer and (popup := self._completer.popup()):
            popup.hide()

    @property
    def _is_offering(self) -> bool:
        popup = self._completer.popup() if self._completer else None
        return popup is not None and popup.isVisible()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Down opens the choices."""
        if event and event.key() == Qt.Key.Key_Down and not self._is_offering:
            self._offer(self._offers)
        else:
            super().keyPressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        """A click opens the choices too, if the setting takes hardly anything else."""
        super().mouseReleaseEvent(event)
        if self._field.choices and not self._field.examples and not self.hasSelectedText():
            self._offer(self._offers)


class ProseInput(QPlainTextEdit):
    """Text of several lines; or a list with an item on each line, such as a speller's rows."""

    typed = Signal(object)

    def __init__(self, field: Field) -> None:
        super().__init__()
        self._value: Any = None
        self.setTabChangesFocus(True)
        self.setUndoRedoEnabled(False)
        self.setFixedHeight(PROSE_HEIGHT)
        self.setPlaceholderText(field.default)
        self.show_value(field)
        self.textChanged.connect(self._edited)

    def show_value(self, field: Field) -> None:
        """Show the value that the protocol now has."""
        self._value = field.value
        text = "\n".join(field.value) if isinstance(field.value, list) else one_line(field.value).removesuffix("\n")
        if text != exact_text(self):
            self.blockSignals(True)
            self.setPlainText(text)
            self.blockSignals(False)

    def _edited(self) -> None:
        text = exact_text(self).replace("\u2028", "\n").rstrip("\n")
        if isinstance(self._value, list):
            self.typed.emit([line.strip() for line in text.split("\n") if line.strip()])
        elif text and ("\n" in text or str(self._value).endswith("\n")):
            self.typed.emit(text + "\n")
        else:
            self.typed.emit(text or None)


def is_colour(name: str) -> bool:
    """Whether a setting of this name holds a colour."""
    return name.endswith(("colour", "background"))


def choose_colour(parent: QWidget, now: str) -> str | None:
    """Ask for a colour. Returns None if the dialog was cancelled."""
    colour = QColorDialog.getColor(QColor(now), parent)
    return colour.name() if colour.isValid() else None


def add_file(home: StudyHome, name: str, content: bytes) -> None:
    """Put a file into the study's folder, but never over a different file of the same name."""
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
