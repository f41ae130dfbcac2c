"""The protocol's parts as a tree to choose from."""

from collections.abc import Iterator
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QTreeWidget, QTreeWidgetItem

from ....core.document import Key
from ....protocols.editing.fields import TABLE, TEXT, Field, field_at, offered
from ..parts.theme import current_theme
from ..state.background import Signal

LONGEST_NAME = 14
_TELLING = ("text", "picture", "shape", "name", "kind", "event")


def _name(field: Field) -> str:
    """An item of a list goes by its number and by what it shows."""
    if not isinstance(field.key[-1], int):
        return field.label
    settings = field.value if isinstance(field.value, dict) else {}
    words = [" ".join(settings[key].split()) for key in _TELLING if isinstance(settings.get(key), str)]
    words += [key for key in ("cross", "show", "sound") if key in settings]
    if not words:
        return f"{field.label}  blank" if list(settings) == ["for"] else field.label
    return f"{field.label}  {words[0] if len(words[0]) <= LONGEST_NAME else words[0][: LONGEST_NAME - 1] + '…'}"


def _parts(field: Field, data: dict[str, Any]) -> Iterator[Field]:
    """Yield every section and every part that is written, each before the parts within it."""
    for child in offered(field, data):
        if child.shape != TEXT and (child.value is not None or child.shape == TABLE or not field.key):
            yield child
            if child.value is not None:
                yield from _parts(child, data)


class Outline(QTreeWidget):
    """A section that is not written is pale, and a part with a mistake has a dot."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._items: dict[Key, QTreeWidgetItem] = {}
        self._listed: dict[Key, tuple[str, bool]] = {}
        self._mistakes: list[Key] = []
        self.setAccessibleName("Parts of the protocol")
        self.setHeaderHidden(True)
        self.setIndentation(12)
        self.setMinimumWidth(150)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        header = self.header()
        assert header is not None
        header.setSectionResizeMode(header.ResizeMode.ResizeToContents)
        self.currentItemChanged.connect(self._tell)

    def _tell(self, item: QTreeWidgetItem | None) -> None:
        for key, each in list(self._items.items()):
            if each is item:
                self.chosen.emit(key)

    def item(self, key: Key) -> QTreeWidgetItem:
        """The item of a key, or of the nearest part that holds the key."""
        return self._items[key] if key in self._items else self.item(key[:-1])

    def show_parts(self, data: dict[str, Any], key: Key) -> None:
        """List a protocol's parts, and choose one without telling."""
        listed: dict[Key, tuple[str, bool]] = {(): ("study", True)}
        listed |= {part.key: (_name(part), part.value is not None) for part in _parts(field_at(data, ()), data)}
        self.blockSignals(True)
        if list(listed) != list(self._listed):
            self._fill(list(listed))
        if list(listed.items()) != list(self._listed.items()):
            self._listed = listed
            self.recolour()
        self.setCurrentItem(self.item(key))
        self.blockSignals(False)

    def _fill(self, keys: list[Key]) -> None:
        expanded = {key for key, item in self._items.items() if item.isExpanded()}
        self._items = {}
        self.clear()
        for key in keys:
            self._items[key] = QTreeWidgetItem(self._items[key[:-1]]) if len(key) > 1 else QTreeWidgetItem(self)
            self._items[key].setExpanded(key in expanded)

    def mark(self, mistakes: list[Key]) -> None:
        """Mark the parts that hold these mistakes."""
        self._mistakes = mistakes
        self.recolour()

    def recolour(self) -> None:
        """Give each item its name, its colour in the current theme, and its mark."""
        theme = current_theme()
        for key, (name, is_written) in self._listed.items():
            item = self._items[key]
            is_wrong = any(at[: len(key)] == key if key else self.item(at) is item for at in self._mistakes)
            colour = theme.text if is_written else theme.muted
            item.setText(0, f"{name} ●" if is_wrong else name)
            item.setForeground(0, QColor(theme.mistake if is_wrong else colour))
            font = item.font(0)
            font.setItalic(not is_written)
            item.setFont(0, font)
