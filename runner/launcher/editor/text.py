"""The protocol as YAML: coloured, with line numbers, and with its mistakes underlined."""

import os
import re

from PyQt6.QtCore import QEvent, QRect, Qt
from PyQt6.QtGui import (
    QColor,
    QFontDatabase,
    QHelpEvent,
    QKeyEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
)
from PyQt6.QtWidgets import QPlainTextEdit, QTextEdit, QToolTip, QWidget

from ..parts.theme import current_theme
from ..parts.widgets import tooltip
from ..state.background import Signal
from .inputs import exact_text, pass_undo_on

Span = tuple[int, int]
_TOKENS = re.compile(
    r"""(?P<comment>(?<!\S)\#.*)
    | (?P<quoted>(?<![^\s\[{,])(?:"(?:\\.|[^"\\])*"|'[^']*'))
    | (?P<key>(?:(?<=[{,])|^)[\s-]*[^\s"'\#{}\[\],:][^\#{}\[\],:]*(?=:(?:\s|$)))
    | (?P<number>(?<![^\s\[{,])-?\d[\d.]*(?:%|\ (?:ms|s|min|frames|deg|px|k?Hz|uV|uS|dB|bpm|mm)\b|\b))""",
    re.VERBOSE,
)
_OPENS_PARAGRAPHS = re.compile(r"[:-]\s+[|>][-+\d]*\s*(#.*)?$")


def _qt_length(text: str) -> int:
    """Qt counts an emoji as two."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


class _Highlighter(QSyntaxHighlighter):
    """A line's state is the indent of the key whose text it is part of, or -1."""

    def highlightBlock(self, text: str | None) -> None:
        text = text or ""
        theme = current_theme()
        green, purple, *_ = theme.more_lines
        indent = len(text) - len(text.lstrip(" -"))
        if self.previousBlockState() >= 0 and (indent > self.previousBlockState() or not text.strip()):
            self.setFormat(0, _qt_length(text), QColor(green))
            self.setCurrentBlockState(self.previousBlockState())
            return
        colours = {"comment": theme.muted, "quoted": green, "key": theme.accent, "number": purple}
        for token in _TOKENS.finditer(text):
            self.setFormat(
                _qt_length(text[: token.start()]), _qt_length(token[0]), QColor(colours[token.lastgroup or ""])
            )
        self.setCurrentBlockState(indent if _OPENS_PARAGRAPHS.search(text) else -1)


class _Margin(QWidget):
    def __init__(self, view: "TextView") -> None:
        QWidget.__init__(self, view)
        self._view = view

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            self._view.paint_numbers(painter, self.width())


class TextView(QPlainTextEdit):
    """The protocol's text. Its methods count places in Python's characters, and not in Qt's."""

    typed = Signal(str)
    moved = Signal()
    """The user has put the cursor somewhere."""

    def __init__(self) -> None:
        super().__init__()
        self._highlighter = _Highlighter(self.document())
        self._margin = _Margin(self)
        self._known = ""
        self._is_quiet = False
        self.marks: list[tuple[QTextCursor, str]] = []
        """Each mistake's place, which moves along as one types, and its message."""
        self._pointed: QTextCursor | None = None
        self.setAccessibleName("The protocol's text")
        self.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.setUndoRedoEnabled(False)
        self.setTabChangesFocus(True)  # YAML has no use for tabs.
        self.setMinimumWidth(260)
        self.setViewportMargins(self.fontMetrics().horizontalAdvance("0000") + 4, 0, 0, 0)
        pass_undo_on(self)
        self.updateRequest.connect(lambda: self._margin.update())
        self.textChanged.connect(self._tell_text)
        self.cursorPositionChanged.connect(lambda: self._is_quiet or self.moved.emit())

    def _tell_text(self) -> None:
        if not self._is_quiet and exact_text(self) != self._known:  # Colouring counts as a change too.
            self._known = exact_text(self)
            self.typed.emit(self._known)

    def _cursor(self, span: Span) -> QTextCursor:
        cursor = QTextCursor(self.document())
        cursor.setPosition(_qt_length(self._known[: span[0]]))
        cursor.setPosition(_qt_length(self._known[: span[1]]), QTextCursor.MoveMode.KeepAnchor)
        return cursor

    @property
    def place(self) -> int:
        """The cursor's place in the text."""
        before = self._known.encode("utf-16-le", "surrogatepass")[: 2 * self.textCursor().position()]
        return len(before.decode("utf-16-le", "ignore"))

    def show_text(self, text: str) -> None:
        """Replace only what differs, so that the view stays where it is."""
        if text == self._known:
            return
        start = len(os.path.commonprefix([self._known, text]))
        kept_end = len(os.path.commonprefix([self._known[start:][::-1], text[start:][::-1]]))
        self._is_quiet = True
        cursor = self._cursor((start, len(self._known) - kept_end))
        cursor.insertText(text[start : len(text) - kept_end])
        if self.hasFocus():
            self.setTextCursor(cursor)
        self._known = text
        self._is_quiet = False

    def point_at(self, span: Span | None) -> None:
        """Shade a place and bring it into view. While the user types here, only the shade goes."""
        self._pointed = self._cursor(span) if span and not self.hasFocus() else None
        if span and self._pointed:
            self._is_quiet = True
            self.setTextCursor(self._cursor((span[1], span[1])))
            self.setTextCursor(self._cursor((span[0], span[0])))
            self._is_quiet = False
        self._draw_marks()

    def mark(self, mistakes: list[tuple[Span, str]]) -> None:
        """Underline these mistakes, and no others."""
        self.marks = [(self._cursor(span), message) for span, message in mistakes]
        self._draw_marks()

    def recolour(self) -> None:
        """Take the colours of the current theme."""
        self._highlighter.rehighlight()
        self._draw_marks()

    def _draw_marks(self) -> None:
        theme = current_theme()
        shade, wrong = QTextCharFormat(), QTextCharFormat()
        shade.setBackground(QColor(theme.notices["info"]))
        wrong.setBackground(QColor(theme.notices["error"]))
        wrong.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
        wrong.setUnderlineColor(QColor(theme.mistake))
        selections = []
        for cursor, look in [(self._pointed, shade), *((cursor, wrong) for cursor, _ in self.marks)]:
            if cursor:
                selections.append(QTextEdit.ExtraSelection())
                selections[-1].cursor, selections[-1].format = cursor, look
        self.setExtraSelections(selections)
        self._margin.update()

    def paint_numbers(self, painter: QPainter, width: int) -> None:
        """Paint the line numbers. The number of a line with a mistake stands on red."""
        theme = current_theme()
        wrong = {cursor.blockNumber() for cursor, _ in self.marks}
        block = self.firstVisibleBlock()
        while block.isValid():
            top = round(self.blockBoundingGeometry(block).translated(self.contentOffset()).top())
            if top > self.height():
                break
            place = QRect(0, top, width - 2, self.fontMetrics().height())
            is_wrong = block.blockNumber() in wrong
            if is_wrong:
                painter.fillRect(place, QColor(theme.mistake))
            painter.setPen(QColor(theme.base if is_wrong else theme.muted))
            painter.drawText(place.adjusted(0, 0, -2, 0), Qt.AlignmentFlag.AlignRight, str(block.blockNumber() + 1))
            block = block.next()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """The margin keeps the text's height."""
        super().resizeEvent(event)
        inside = self.contentsRect()
        self._margin.setGeometry(inside.left(), inside.top(), self.viewportMargins().left(), inside.height())

    def viewportEvent(self, event: QEvent | None) -> bool:
        """A line's mistakes are its tooltip."""
        if not isinstance(event, QHelpEvent):
            return super().viewportEvent(event)
        line = self.cursorForPosition(event.pos()).blockNumber()
        messages = [message for cursor, message in self.marks if cursor.blockNumber() == line]
        QToolTip.showText(event.globalPos(), "".join(map(tooltip, messages)), self)
        return True

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """A new line begins as far in as the last one."""
        if event and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not self.isReadOnly():
            cursor = self.textCursor()
            before = cursor.block().text()[: cursor.positionInBlock()]
            indent = len(before) - len(before.lstrip(" ")) + (2 if before.endswith((":", "|", ">")) else 0)
            self.insertPlainText("\n" + " " * indent)
            self.ensureCursorVisible()
        else:
            super().keyPressEvent(event)
