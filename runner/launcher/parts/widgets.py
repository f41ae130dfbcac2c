"""The parts that the pages are made of. None of them reads its text as HTML."""

import contextlib
import html
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QGroupBox,
    QHeaderView,
    QLabel,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ....core.errors import InputError

Part = QWidget | QLayout | None
_FOR_THE_TERMINAL = {
    r"(add|practise with) --simulate": "tick Practice",
    r"Run it with --resume": "Resume it on the Participant page",
    r"such as --recipe default": 'such as "default" under Recipe',
    r"Give --target and --nontarget, or name other events in a recipe": "Tick the events on the right",
    r"name yours in the rig file: .*": "choose yours on the Rig page.",
}


def in_launcher_words(text: object) -> str:
    """A message, with its advice on flags turned into advice on the window."""
    text = str(text)
    for pattern, advice in _FOR_THE_TERMINAL.items():
        text = re.sub(pattern, advice, text)
    return text


def label(text: str = "", role: str = "", *, wrap: bool = True) -> QLabel:
    """Plain text. The theme knows the roles title, figure, heading, hint and mistake."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    return made


def restyle(widget: QWidget, name: str, value: str) -> None:
    """Set a property that the theme looks at."""
    if value != (widget.property(name) or ""):
        widget.setProperty(name, value)
        widget.setStyleSheet("/**/")  # Qt looks at properties only when it styles anew.
        widget.setStyleSheet("")


def tooltip(text: str) -> str:
    """Qt reads a tooltip as HTML, and wraps it only then."""
    return f"<p>{html.escape(text)}</p>" if text else ""


class Notice(QLabel):
    """A message on a coloured ground. Without text it is hidden."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.hide()

    def say(self, text: object = "", kind: str = "error") -> None:
        """Show a message, or hide the notice if there is none. `kind` is info, good, warning or error."""
        self.setText(in_launcher_words(text))
        self.setVisible(bool(self.text()))
        restyle(self, "kind", kind)

    @contextlib.contextmanager
    def showing_errors(self) -> Iterator[None]:
        """End the `with` block at an error that the user can mend, and show its message."""
        try:
            yield
        except (InputError, OSError) as error:
            self.say(error)


def button(text: str, action: Callable[[], object], role: str = "") -> QPushButton:
    """A button. The role "main" marks the next thing to do, and the role "small" saves room."""
    made = QPushButton(text)
    made.setProperty("role", role)
    made.clicked.connect(lambda: action())
    return made


def text_view(name: str) -> QPlainTextEdit:
    """Text to read and copy. `name` is for screen readers."""
    made = QPlainTextEdit()
    made.setReadOnly(True)
    made.setTabChangesFocus(True)
    made.setAccessibleName(name)
    return made


def line_edit(placeholder: str = "", *, name: str = "") -> QLineEdit:
    """A line to type in. `name` is for screen readers."""
    made = QLineEdit()
    made.setPlaceholderText(placeholder)
    made.setAccessibleName(name)
    return made


def combo_box(texts: Iterable[str] = (), *, name: str = "", shrinks: bool = False) -> QComboBox:
    """A list to choose from. `name` is for screen readers. A box that `shrinks` may be narrower than its texts."""
    made = QComboBox()
    made.addItems(texts)
    made.setAccessibleName(name)
    if shrinks:
        made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return made


def _box(direction: QBoxLayout.Direction, parts: Iterable[Part | tuple[Part, int]]) -> QBoxLayout:
    box = QBoxLayout(direction)
    box.setSpacing(8)
    for entry in parts:
        part, stretch = entry if isinstance(entry, tuple) else (entry, 0)
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part, stretch)
        else:
            box.addWidget(part, stretch)
    return box


def row(*parts: Part | tuple[Part, int]) -> QBoxLayout:
    """Put parts side by side. A pair gives a part its share of the spare room, and None is a gap that takes it."""
    return _box(QBoxLayout.Direction.LeftToRight, parts)


def column(*parts: Part | tuple[Part, int]) -> QBoxLayout:
    """Put parts one below the other. Pairs and None work as in `row`."""
    return _box(QBoxLayout.Direction.TopToBottom, parts)


def no_margin(layout: QLayout) -> QLayout:
    """Take the margin off a layout, and return the layout."""
    layout.setContentsMargins(0, 0, 0, 0)
    return layout


def panel(layout: QLayout) -> QWidget:
    """A layout as a widget, with no margin."""
    made = QWidget()
    made.setLayout(no_margin(layout))
    return made


def controls(part: QWidget | QLayout) -> Iterator[QWidget]:
    """The widgets that the Tab key stops at, in the order in which they are laid out."""
    inner: list[QWidget | QLayout | None] = []
    if isinstance(part, QLayout):
        items = filter(None, map(part.itemAt, range(part.count())))
        inner = [item.widget() or item.layout() for item in items]
    elif part.focusPolicy().value & Qt.FocusPolicy.TabFocus.value:
        yield part
    elif isinstance(part, QScrollArea):
        inner = [part.widget()]
    else:
        inner = [part.layout()]
    for each in inner:
        if each is not None:
            yield from controls(each)


def tab_through(widgets: Iterable[QWidget]) -> None:
    """Have the Tab key visit `widgets` in turn. Qt puts a widget that is made later at the window's very end."""
    for one, following in itertools.pairwise(widgets):
        QWidget.setTabOrder(one, following)


class _Snug(QWidget):
    def heightForWidth(self, width: int) -> int:
        """A scroll area gives no less than this, which would otherwise be the height that plots would like."""
        layout = self.layout()
        assert layout is not None
        return layout.minimumHeightForWidth(width)


def scroll_area(inner: QWidget | None = None, *, name: str = "", framed: bool = False) -> QScrollArea:
    """An area that `inner` fills, and that scrolls when `inner` needs more room. `name` is for screen readers."""
    made = QScrollArea()
    made.setAccessibleName(name)
    made.setWidgetResizable(True)
    made.setWidget(inner)
    if not framed:
        made.setFrameStyle(0)
    return made


def scrolling(page: QWidget) -> QScrollArea:
    """A page that fills its room, and scrolls only on a screen that is too small for it."""
    inner = _Snug()
    inner.setLayout(no_margin(column(page)))
    area = scroll_area(inner)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def form(fields: Mapping[str, QWidget | QLayout]) -> QFormLayout:
    """Fields beside their labels."""
    made = QFormLayout()
    for text, field in fields.items():
        made.addRow(text, field)
    return made


def group(title: str, layout: QLayout) -> QGroupBox:
    """A titled frame."""
    made = QGroupBox(title)
    made.setLayout(layout)
    return made


class Table(QTableWidget):
    """Rows to read and to choose from."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        top, side = self.horizontalHeader(), self.verticalHeader()
        assert top is not None and side is not None
        top.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        top.setStretchLastSection(True)
        top.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        side.hide()

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """Replace the table's headings and rows."""
        self.setRowCount(0)
        self.setColumnCount(len(headings))
        self.setHorizontalHeaderLabels(headings)
        self.setRowCount(len(rows))
        for at, cells in enumerate(rows):
            for place, cell in enumerate(cells):
                self.setItem(at, place, QTableWidgetItem(str(cell)))


def confirm(
    parent: QWidget, question: str, detail: str, answer: str, action: Callable[[], object], *, listing: str = ""
) -> None:
    """Ask before `action`, without holding up the window. Enter and Esc both cancel. A `listing` opens on request."""
    box = QMessageBox(QMessageBox.Icon.Warning, "Flashbook", f"{question}\n\n{detail}", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDetailedText(listing)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    yes = box.addButton(answer, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.setEscapeButton(QMessageBox.StandardButton.Cancel)

    def answered(clicked: object) -> None:
        if clicked is yes:
            action()

    box.buttonClicked.connect(answered)
    box.open()
