"""A task's list as a table to edit, whether its rows stand in the protocol or in a file."""

import csv
import io
import itertools
from pathlib import PurePosixPath
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt6.QtGui import QColor, QGuiApplication, QKeySequence, QShortcut
from PyQt6.QtWidgets import QTableView, QWidget

from ....core.assets import MAX_ASSET_MB, inside_folder
from ....core.document import Key
from ....core.errors import InputError, Mistake
from ....core.headers import column_name
from ....core.text import UTF_8, known_encoding, read_bytes
from ....core.workbook import ShownSheet, read_list_sheet
from ....protocols.editing.tables import Grid, TextTable, csv_line, inline_grid, inline_rows, sheet_grid
from ....protocols.editing.tree import read_tree, value_at
from ..parts.theme import current_theme
from ..parts.widgets import Notice, button, column, label, line_edit, panel, row, tooltip
from ..state.background import Latest, Signal
from ..state.shared import LauncherState
from .inputs import add_file, choose_file

Role = Qt.ItemDataRole
FIRST_GRID = [["word"], ["one"], ["two"]]


class _Cells(QAbstractTableModel):
    typed = Signal(int, int, str)

    def __init__(self) -> None:
        super().__init__()
        self.grid: Grid = [[]]
        self.mistakes: dict[tuple[int, int], str] = {}
        self.is_editable = False

    def take(self, grid: Grid) -> None:
        is_resized = (len(grid), len(grid[0])) != (len(self.grid), len(self.grid[0]))
        if is_resized:
            self.beginResetModel()
        self.grid = grid
        if is_resized:
            self.endResetModel()
        elif grid[0]:
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(grid[0]) - 1)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.grid) - 1

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.grid[0])

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if role != Role.DisplayRole:
            return None
        return self.grid[0][section] if orientation == Qt.Orientation.Horizontal else section + 1

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        if role in (Role.DisplayRole, Role.EditRole):
            return self.grid[index.row() + 1][index.column()]
        mistake = self.mistakes.get((index.row(), index.column()))
        if mistake and role == Role.BackgroundRole:
            return QColor(current_theme().notices["error"])
        return tooltip(mistake) if mistake and role == Role.ToolTipRole else None

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable if self.is_editable else super().flags(index)

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        self.typed.emit(index.row(), index.column(), value)
        return True


class ListTable(QWidget):
    """Cells are copied and pasted as a spreadsheet's are. A workbook is shown, and edited as a copy in CSV."""

    entered = Signal(object)
    """The key of the cell that is chosen."""

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self._key: Key = ()
        self._written: Any = None
        self.file = ""
        """The path of the table that is shown, if it is a file of text."""
        self._lines: list[int] = []
        self._in_files: list[Mistake] = []
        self._workbooks = Latest(self, self._show_workbook)
        self.cells = _Cells()
        self.view = QTableView()
        self.view.setModel(self.cells)
        self.view.setAccessibleName("The list's rows")
        self.view.setTabKeyNavigation(False)
        self.source = label(role="heading")
        self.source.setMinimumWidth(40)
        self.notice = Notice()
        self.heading = line_edit(name="The column's name")
        self._start = button("Start a list", lambda: self._write_rows(FIRST_GRID, []), "small")
        self._convert = button("Edit a copy as CSV", self._copy_workbook, "small")
        rows = row(button("Add a row", self._add_row, "small"), button("Remove rows", self._remove_rows, "small"), None)
        add = button("Add a column", self._add_column, "small")
        remove = button("Remove it", self._remove_column, "small")
        self._tools = panel(column(rows, row(label("Column", wrap=False), (self.heading, 1), remove, add)))
        top = row((self.source, 1), button("Choose a file…", self._choose, "small"))
        self.setLayout(column(top, self.notice, (self.view, 1), self._tools, self._start, self._convert))
        self._connect()

    def _connect(self) -> None:
        self.cells.typed.connect(lambda line, place, text: self._put(line, place, [[text]]))
        self.heading.editingFinished.connect(self._rename)
        if selection := self.view.selectionModel():
            selection.currentChanged.connect(self._show_current)
        keys = QKeySequence.StandardKey
        for key, action in ((keys.Copy, self._copy), (keys.Paste, self._paste), (keys.Delete, self._clear)):
            QShortcut(key, self.view, action, context=Qt.ShortcutContext.WidgetShortcut)

    def show_part(self, key: Key) -> None:
        """Show the list at `key` as it now stands."""
        written = value_at(read_tree(self._state.draft.text()).value, key)
        is_another = key != self._key or (written != self._written and not isinstance(written, list))
        self._key, self._written, self.file = key, written, ""
        self._convert.hide()
        self._start.setVisible(not written)
        self.notice.say()
        try:
            grid = self._grid()
        except (ValueError, OSError) as error:
            grid = [[]]
            self.notice.say(error)
        self.cells.is_editable = bool(self.file or grid[0])
        self._tools.setVisible(self.cells.is_editable)
        self._show_grid(grid, fit=is_another)

    def _grid(self) -> Grid:
        written = self._written
        if not written or not isinstance(written, str):
            self.source.setText("Rows in the protocol" if written else "There is no list here")
            if written and not (isinstance(written, list) and all(isinstance(each, dict) for each in written)):
                raise InputError('Each row must be columns with their values, like "- {word: cat}". Mend the text.')
            return inline_grid(written or [])
        name = str(inside_folder(written))
        path = self._state.draft.path(name)
        self.source.setText(name)
        if path.is_dir():
            self.notice.say("This is a folder. Each picture in it is a row, with its picture, name and folder.", "info")
        elif path.suffix.lower() == ".xlsx":
            self._workbooks.call(lambda: read_list_sheet(read_bytes(path, MAX_ASSET_MB), name, MAX_ASSET_MB))
        else:
            table = TextTable(self._state.draft.text(name, self._encoding()))
            self.file, self._lines = name, table.lines[1:]
            return table.grid
        return [[]]

    def _encoding(self) -> str:
        """The encoding that is named beside the list, or else the one in the task at the top level."""
        tree = read_tree(self._state.draft.text()).value
        named = value_at(tree, (*self._key[:-1], "encoding")) or value_at(tree, ("task", "encoding"))
        return known_encoding(str(named or UTF_8))

    def _show_grid(self, grid: Grid, *, fit: bool) -> None:
        current = self.view.currentIndex()
        line, place = (0, 0) if fit else (current.row(), current.column())
        fit = fit or grid[0] != self.cells.grid[0] or len(grid) != len(self.cells.grid)
        self.cells.take(grid)
        if fit and (side := self.view.verticalHeader()):
            side.setDefaultSectionSize(self.fontMetrics().height() + 8)
            self.view.resizeColumnsToContents()
            for at in range(len(grid[0])):
                self.view.setColumnWidth(at, self.view.columnWidth(at) + 16)
        self.go_to(line, place)
        self.mark(self._in_files)

    def _show_workbook(self, sheet: ShownSheet | Exception) -> None:
        if not str(self._written).lower().endswith(".xlsx"):
            return
        if isinstance(sheet, Exception):
            self.notice.say(sheet)
            return
        self._show_grid(sheet_grid(sheet.rows), fit=True)
        self.notice.say("A workbook is not changed here, as its formulas and formats would be lost.", "info")
        self._convert.show()

    def go_to(self, line: int, place: int) -> None:
        """Choose a cell, or the nearest."""
        line, place = min(line, self.cells.rowCount() - 1), min(place, self.cells.columnCount() - 1)
        self.view.setCurrentIndex(self.cells.index(max(line, 0), max(place, 0)))
        self.heading.setText(self.cells.grid[0][max(place, 0)] if self.cells.grid[0] else "")

    def _show_current(self, index: QModelIndex) -> None:
        if index.isValid():
            name = self.cells.grid[0][index.column()]
            self.heading.setText(name)
            self.entered.emit((*self._key, index.row(), name))

    def cell_of(self, mistake: Mistake) -> tuple[int, int] | None:
        """Where a mistake of the file that is shown lies."""
        if mistake.file != self.file or mistake.line not in self._lines:
            return None
        names = [column_name(name) for name in self.cells.grid[0]]
        key = column_name(mistake.key)
        return self._lines.index(mistake.line), names.index(key) if key in names else 0

    def mark(self, mistakes: list[Mistake]) -> None:
        """Colour the cells that have one of these mistakes."""
        self._in_files = mistakes
        self.cells.mistakes = {cell: each.message for each in mistakes if (cell := self.cell_of(each))}
        if viewport := self.view.viewport():
            viewport.update()

    def settle(self) -> None:
        """Take what is still being typed."""
        if editor := self.view.indexWidget(self.view.currentIndex()):
            self.view.commitData(editor)
        self._rename()

    def _write_rows(self, grid: Grid, before: list) -> None:
        if len(grid) < 2 or not grid[0]:
            raise InputError("A list keeps at least one row and one column.")
        if self.file:
            self._state.draft.set_text(TextTable(self._state.draft.text(self.file)).text_with(grid), self.file)
        else:
            self._state.draft.set_value(self._key, inline_rows(grid, before))

    def _change(self, grid: Grid) -> None:
        if self.cells.is_editable:
            with self.notice.showing_errors():
                self._write_rows(grid, self._written)

    def _chosen(self) -> list[tuple[int, int]]:
        """Return the chosen cells as places in the grid, whose first row has the columns' names."""
        return sorted((index.row() + 1, index.column()) for index in self.view.selectedIndexes())

    def _new_name(self, names: list[str]) -> str:
        return next(name for number in itertools.count(len(names) + 1) if (name := f"column{number}") not in names)

    def _put(self, line: int, place: int, block: Grid) -> None:
        """Write a block of cells, from the given cell on. The table grows to hold the block."""
        names, *body = (list(cells) for cells in self.cells.grid)
        while len(names) < place + max(map(len, block)):
            names.append(self._new_name(names))
        body += [[] for _ in range(line + len(block) - len(body))]
        body = [cells + [""] * (len(names) - len(cells)) for cells in body]
        for at, cells in enumerate(block, line):
            body[at][place : place + len(cells)] = [cell.strip() for cell in cells]
        self._change([names, *body])

    def _add_row(self) -> None:
        """Add a copy of the chosen row at the end."""
        self.settle()
        grid = self.cells.grid
        self._change([*grid, grid[self.view.currentIndex().row() + 1] if grid[1:] else [""] * len(grid[0])])
        self.go_to(len(grid) - 1, 0)
        self.view.setFocus()

    def _remove_rows(self) -> None:
        gone = {line for line, _ in self._chosen()}
        self._change([cells for line, cells in enumerate(self.cells.grid) if line not in gone])

    def _add_column(self) -> None:
        names, *body = self.cells.grid
        self._change([[*names, self._new_name(names)], *([*cells, ""] for cells in body)])
        self.go_to(self.view.currentIndex().row(), len(names))
        self.heading.setFocus()
        self.heading.selectAll()

    def _remove_column(self) -> None:
        at = max(self.view.currentIndex().column(), 0)
        self._change([cells[:at] + cells[at + 1 :] for cells in self.cells.grid])

    def _rename(self) -> None:
        names, *body = self.cells.grid
        at, name = max(self.view.currentIndex().column(), 0), self.heading.text().strip()
        if not (self.heading.isModified() and name):
            return
        self.heading.setModified(False)
        if name in names[:at] + names[at + 1 :]:
            self.notice.say(f'There already is a column "{name}". Choose another name.')
        else:
            self._change([[*names[:at], name, *names[at + 1 :]], *body])

    def _copy(self) -> None:
        lines = itertools.groupby(self._chosen(), key=lambda cell: cell[0])
        rows = [[self.cells.grid[line][place] for _, place in cells] for line, cells in lines]
        if clipboard := QGuiApplication.clipboard():
            clipboard.setText("".join(csv_line(cells, "\t") for cells in rows))

    def _paste(self) -> None:
        clipboard, current = QGuiApplication.clipboard(), self.view.currentIndex()
        text = io.StringIO(clipboard.text() if clipboard else "", newline=None)
        if block := [cells or [""] for cells in csv.reader(text, delimiter="\t")]:
            self._put(max(current.row(), 0), max(current.column(), 0), block)

    def _clear(self) -> None:
        grid = [list(cells) for cells in self.cells.grid]
        for line, place in self._chosen():
            grid[line][place] = ""
        self._change(grid)

    def _choose(self) -> None:
        with self.notice.showing_errors():
            if name := choose_file(self, self._state.study, "list"):
                self._state.draft.set_value(self._key, name)

    def _copy_workbook(self) -> None:
        with self.notice.showing_errors():
            name = str(PurePosixPath(inside_folder(self._written)).with_suffix(".csv"))
            add_file(self._state.study, name, "".join(map(csv_line, self.cells.grid)).encode("utf-8-sig"))
            self._state.draft.set_value(self._key, name)
