"""Inputs for one setting. They tell each letter that is typed, and leave undoing to the editor."""

import re
from typing import Any

from PyQt6.QtCore import QEvent, QObject, QPointF, QStringListModel, Qt
from PyQt6.QtGui import QColor, QIcon, QKeyEvent, QKeySequence, QMouseEvent, QPainter, QPixmap
from PyQt6.QtWidgets import QCompleter, QLineEdit, QPlainTextEdit, QWidget

from ....protocols.editing.fields import Field, one_line
from ..state.background import Signal

PROSE_HEIGHT = 96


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
    """`toPlainText` would turn a no-break space into a plain one."""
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
        """Take what the protocol now says."""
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
        """Take what the protocol now says."""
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
