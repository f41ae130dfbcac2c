"""The form of one part of the protocol, made from the schema."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PyQt6.QtCore import QEvent, QObject, Qt, QTimer
from PyQt6.QtWidgets import QFrame, QGridLayout, QLineEdit, QPushButton, QScrollArea, QWidget

from ....core.document import Key
from ....protocols.editing.changes import renamed
from ....protocols.editing.fields import GROUP, ITEMS, NAMED, TABLE, TEXT, Field, field_at, offered, one_line
from ....protocols.editing.tree import read_tree
from ..parts.widgets import Notice, Part, button, column, controls, label, line_edit, panel, restyle, row, tab_through
from ..state.background import Signal
from ..state.shared import LauncherState
from .inputs import FILE_SETTINGS, LineInput, ProseInput, choose_colour, choose_file, is_colour, pass_undo_on

LABEL_WIDTH = 104
LONGEST_GLIMPSE = 110


def _small(text: str, action: Callable[[], object], name: str = "") -> QPushButton:
    made = button(text, action, "small")
    made.setAccessibleName(name or text)
    return made


def _help(field: Field) -> str:
    if not field.examples or field.shape == TABLE or "like" in field.help:
        return field.help
    return f"{field.help} Like {', or '.join(field.examples[:2])}.".strip()


def _glimpse(field: Field) -> str:
    """What a part holds, in short."""
    if isinstance(field.value, list):
        return "1 entry" if len(field.value) == 1 else f"{len(field.value)} entries"
    text = one_line(field.value).removeprefix("{").removesuffix("}") if field.value else ""
    return text if len(text) <= LONGEST_GLIMPSE else f"{text[:LONGEST_GLIMPSE]} …"


def _has_lines(field: Field) -> bool:
    is_rows = field.label == "rows" and isinstance(field.value, list)
    return field.is_prose or (is_rows and all(isinstance(item, str) for item in field.value))


class Setting(QFrame):
    """A label, an input or a glimpse, buttons, help, and any mistake."""

    def __init__(self, field: Field, body: LineInput | ProseInput | None, buttons: list[QPushButton]) -> None:
        super().__init__()
        self.setProperty("role", "setting")
        self.input = body
        self._glimpse = label(_glimpse(field))
        self._glimpse.setMinimumWidth(40)
        self.mistake = label(role="mistake")
        self.mistake.setMinimumWidth(40)
        name = label(field.label, "heading" if field.value is not None else "")
        name.setMinimumWidth(max(LABEL_WIDTH, name.minimumSizeHint().width()))
        grid = QGridLayout(self)
        grid.setContentsMargins(6, 1, 4, 1)
        grid.setVerticalSpacing(1)
        grid.addWidget(name, 0, 0)
        grid.addLayout(row((body or self._glimpse, 1), *buttons), 0, 1)
        grid.setColumnStretch(1, 1)
        grid.addWidget(self.mistake, 1, 0, 1, 2)
        if _help(field):
            grid.addWidget(label(_help(field), "hint"), 2, 0, 1, 2)
        if body:
            body.setAccessibleName(field.label)
            body.setAccessibleDescription(field.help)
        self.mistake.hide()

    def show_value(self, field: Field) -> None:
        """Show the value that the protocol now has."""
        if self.input:
            self.input.show_value(field)
        else:
            self._glimpse.setText(_glimpse(field))

    def mark(self, mistake: str, *, current: bool) -> None:
        """Show the setting's mistake, or else mark the setting if the text's cursor is on it."""
        self.mistake.setText(mistake)
        self.mistake.setVisible(bool(mistake))
        if mistake:
            restyle(self, "mark", "mistake")
        else:
            restyle(self, "mark", "current" if current else "")


class Form(QScrollArea):
    """The settings of one part, the written ones first. An empty input means the default, and is not written."""

    went = Signal(object)
    """The key of a part to turn to."""
    entered = Signal(object)
    """The key of the input that has taken the keyboard."""

    def __init__(self, state: LauncherState, after: QWidget) -> None:
        """The Tab key leads from the widget `after` into the form."""
        super().__init__()
        self._state, self._after = state, after
        self._key: Key = ()
        self._current: Key = ()
        self._layout: object = None
        """All that decides which widgets there are."""
        self._mistakes: dict[Key, str] = {}
        self.settings: dict[Key, Setting] = {}
        self.notice = Notice()
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumWidth(340)

    def _field(self, key: Key) -> Field:
        return field_at(read_tree(self._state.draft.text()).value, key)

    def show_part(self, key: Key, source: object = None) -> None:
        """Show a part as it now stands. The input that is the `source` of the last edit is left alone."""
        if source in self.settings:
            return
        part = self._field(key)
        children = offered(part, self._field(()).value)
        if not key:
            children = [child for child in children if child.shape == TEXT]  # The outline has the others.
        shapes = {(one.key, one.shape, _has_lines(one), one.shape != TEXT and one.value is None) for one in children}
        layout = (key, part.shape, part.value is None, shapes)
        if layout != self._layout:
            self._key, self._layout = key, layout
            self._build(part, children)
        for child in children:
            self.settings[child.key].show_value(child)

    def _build(self, part: Field, children: list[Field]) -> None:
        self.notice = Notice()
        self.settings = {child.key: self._setting(child, part) for child in children}
        parts: list[Part] = [*self._heading(part), self.notice]
        given = [child for child in children if child.value is not None or child.required or part.shape != GROUP]
        parts += [self.settings[child.key] for child in given]
        if given and len(given) < len(children):
            parts.append(label("More settings", "figure"))
        parts += [self.settings[child.key] for child in children if child not in given]
        layout = column(*parts, self._adder(part), None)
        layout.setSpacing(6)
        page = panel(layout)
        layout.setContentsMargins(6, 6, 6, 6)
        if old := self.takeWidget():
            old.deleteLater()  # One of its buttons may have led here.
        self.setWidget(page)
        tab_through([self._after, *controls(page)])
        self._mark()

    def _heading(self, part: Field) -> list[Part]:
        names = [self._field(part.key[: at + 1]).label for at in range(len(part.key))]
        parts: list[Part] = [label(" › ".join(names) or "study", "figure")]
        around = self._field(part.key[:-1])
        tools: list[Part] = []
        if part.key and around.shape == ITEMS:
            tools += [
                _small("Earlier", partial(self._move, -1)),
                _small("Later", partial(self._move, 1)),
                _small("Duplicate", self._duplicate),
            ]
        if part.key and around.shape == NAMED:
            name = QLineEdit(part.label)
            name.setAccessibleName("Its name")
            name.editingFinished.connect(lambda: self._rename(part.key, name.text().strip()))
            tools += [label("name"), name]
        if part.key and part.value is not None and not part.required:
            tools.append(_small("Remove", lambda: self._change(part.key, None, then=part.key[:-1])))
        if tools:
            parts.append(row(*tools, None))
        if part.key and part.help and around.shape != ITEMS:
            parts.append(label(part.help, "hint"))
        return parts

    def _adder(self, part: Field) -> Part:
        if part.shape == ITEMS:
            return row(_small("Add one", lambda: self._add("")), None)
        if part.shape != NAMED:
            return row()
        name = line_edit("A new entry's name", name="A new entry's name")
        add = _small("Add", lambda: self._add(name.text().strip()))
        name.returnPressed.connect(add.click)
        return row((name, 1), add)

    def _setting(self, field: Field, part: Field) -> Setting:
        key, name = field.key, field.label
        if field.shape != TEXT:
            if field.value is None and field.shape == GROUP:
                add = _small("Add", lambda: self._change(key, field.starter(), then=key), f"Add {name}")
                return Setting(field, None, [add])
            return Setting(field, None, [_small("Open", lambda: self.went.emit(key), f"Open {name}")])
        body = ProseInput(field) if _has_lines(field) else LineInput(field, self._columns())
        empty = None if part.shape == GROUP else ""
        body.typed.connect(lambda value: self._change(key, empty if value is None else value, typing=True))
        QObject.installEventFilter(body, self)
        pass_undo_on(body)
        buttons = []
        if isinstance(body, LineInput) and part.shape == GROUP and (name in FILE_SETTINGS or is_colour(name)):
            buttons.append(_small("…", partial(self._choose, name, body), f"Choose the {name}"))
        if field.has_long_form:
            more = _small("Details", lambda: self._change(key, field.starter(), then=key), f"Details of {name}")
            more.setHidden(bool(field.value))
            body.typed.connect(lambda value: more.setHidden(bool(value)))
            buttons.append(more)
        if part.shape != GROUP or not field.is_known:
            buttons.append(_small("Remove", lambda: self._change(key, None), f"Remove {name}"))
        return Setting(field, body, buttons)

    def _columns(self) -> list[str]:
        lists = self._state.protocol.all_lists if self._state.protocol else []
        return list(dict.fromkeys(name for own in lists for name in own.trials[0].row.columns))

    def _change(self, key: Key, value: Any, *, then: Key | None = None, typing: bool = False) -> None:
        with self.notice.showing_errors():
            self._state.draft.set_value(key, value, typing=typing)
            if then is not None:
                self.went.emit(then)

    def _choose(self, name: str, body: LineInput) -> None:
        with self.notice.showing_errors():
            chosen = choose_colour(self, body.text()) if is_colour(name) else choose_file(self, self._state.study, name)
            if chosen:
                body.put(chosen)

    def _add(self, name: str) -> None:
        part = self._field(self._key)
        if part.shape == NAMED and not name:
            self.notice.say("Type the new entry's name first.", "info")
            return
        with self.notice.showing_errors():
            value = part.with_entry(name)
            self._change(part.key, value, then=(*part.key, name or len(value) - 1))

    def _rename(self, key: Key, name: str) -> None:
        if name and name != key[-1] and key == self._key:
            with self.notice.showing_errors():
                entries = renamed(self._field(key[:-1]).value, str(key[-1]), name)
                self._change(key[:-1], entries, then=(*key[:-1], name))

    def _move(self, by: int) -> None:
        around, at = self._key[:-1], int(self._key[-1])
        items = list(self._field(around).value)
        if 0 <= at + by < len(items):
            items.insert(at + by, items.pop(at))
            self._change(around, items, then=(*around, at + by))

    def _duplicate(self) -> None:
        around, at = self._key[:-1], int(self._key[-1])
        items = self._field(around).value
        self._change(around, [*items[: at + 1], *items[at:]], then=(*around, at + 1))

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """Tell which input has the keyboard."""
        if event and event.type() == QEvent.Type.FocusIn:
            for key, setting in self.settings.items():
                if setting.input is watched:
                    self.entered.emit(key)
        return super().eventFilter(watched, event)

    def point_at(self, key: Key, *, focus: bool = False) -> None:
        """Bring a setting into view, or with `focus` also give it the keyboard."""
        self._current = key[: len(self._key) + 1]
        self._mark()
        if self._current in self.settings:
            QTimer.singleShot(0, self._scroll)  # A new form has no places yet.
        if focus and (setting := self.settings.get(self._current) or next(iter(self.settings.values()), None)):
            (setting.input or setting.findChild(QPushButton) or setting).setFocus()

    def _scroll(self) -> None:
        if setting := self.settings.get(self._current):
            self.ensureVisible(0, setting.geometry().center().y(), 0, setting.height() // 2 + 4)

    def mark(self, mistakes: dict[Key, str]) -> None:
        """Show each mistake under its own setting, or under the part that holds that setting."""
        self._mistakes = mistakes
        self._mark()

    def _mark(self) -> None:
        depth = len(self._key)
        inside = {key: text for key, text in self._mistakes.items() if key[:depth] == self._key}
        for key, setting in self.settings.items():
            own = [text for at, text in inside.items() if at[: depth + 1] == key]
            setting.mark("\n".join(own), current=key == self._current)
        others = [text for key, text in inside.items() if key[: depth + 1] not in self.settings]
        self.notice.say("\n".join(others) if self._key else "")
