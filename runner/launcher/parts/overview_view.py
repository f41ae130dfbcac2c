"""An analysis at a glance: the answer beside its figure, and the participants beside what needs attention."""

from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QBrush, QColor, QFont, QPalette, QTextBlockFormat, QTextCharFormat, QTextCursor
from PyQt6.QtWidgets import QTextEdit, QWidget

from ....core.patience import read_patiently
from ....records.study.overview import Overview, ParticipantRow, read_overview
from .figure_view import FigureView
from .theme import THEMES
from .widgets import Table, column, in_launcher_words, no_margin, row, text_view

SIMULATED = "These data are simulated."


@dataclass(frozen=True)
class StoredResults:
    """What is shown of a results folder."""

    overview: Overview
    figure: str
    """The answer's figure, as SVG."""


def read_results(folder: Path) -> StoredResults | None:
    """Read a results folder, which takes a moment. Returns None if the folder holds no overview."""
    overview = read_overview(folder)
    if not overview:
        return None
    path = folder / "figures" / f"{overview.figure}.svg"
    return StoredResults(overview, read_patiently(path).decode() if path.is_file() else "")


class OverviewView(QWidget):
    """`details` has what needs attention: of everybody, or of the participant whose row is chosen."""

    def __init__(self, placeholder: str) -> None:
        super().__init__()
        self.overview: Overview | None = None
        self.answer = QTextEdit()
        self.answer.setReadOnly(True)
        self.answer.setTabChangesFocus(True)
        self.answer.setTextInteractionFlags(
            Qt.TextInteractionFlag.TextSelectableByMouse | Qt.TextInteractionFlag.TextSelectableByKeyboard
        )
        self.answer.setAccessibleName("The answer")
        self.answer.setPlaceholderText(placeholder)
        self.figure = FigureView("The answer's figure")
        self.table = Table("Participants")
        self.table.itemSelectionChanged.connect(self._show_concerns)
        self.details = text_view("What needs attention")
        self.details.setPlaceholderText("What needs attention shows here.")
        upper = row((self.answer, 1), (self.figure, 2))
        self.setLayout(no_margin(column((upper, 3), (row((self.table, 7), (self.details, 3)), 2))))
        self.show_results(None)

    def show_results(self, stored: StoredResults | None) -> None:
        """Show these results, or clear the view if there are none."""
        self.overview = stored.overview if stored else None
        self.figure.show_svg(stored.figure if stored else "")
        self.figure.setVisible(bool(self.figure.svg))
        self._show_answer()
        self.table.fill(ParticipantRow.HEADINGS, [[cell.text for cell in each.cells] for each in self._rows])
        self._colour_cells()
        self._show_concerns()
        if self._rows:  # Whoever came last is whom the experimenter is looking for.
            self.table.scrollToBottom()

    @property
    def _rows(self) -> list[ParticipantRow]:
        return self.overview.participants if self.overview else []

    @property
    def selected(self) -> str | None:
        """The participant whose row is selected."""
        rows = {item.row() for item in self.table.selectedItems()}
        return self._rows[rows.pop()].participant if rows and self._rows else None

    def select(self, participant: str) -> None:
        """Select a participant's row, or none if these results have no row for them."""
        labels = [each.participant for each in self._rows]
        if participant in labels:
            self.table.selectRow(labels.index(participant))
        else:
            self.table.clearSelection()

    def _add_paragraph(self, text: str, *, bold: bool = False, size: float = 1.0, gap: int = 8) -> None:
        """Never as HTML: it holds names that users wrote."""
        if not text:
            return
        block, letters = QTextBlockFormat(), QTextCharFormat()
        block.setTopMargin(gap)
        letters.setFontWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
        letters.setFontPointSize(size * self.fontInfo().pointSizeF())
        cursor = self.answer.textCursor()
        cursor.movePosition(QTextCursor.MoveOperation.End)
        if not cursor.atStart():
            cursor.insertBlock(block)
        cursor.insertText(text, letters)

    def _show_answer(self) -> None:
        self.answer.clear()
        if not self.overview:
            return
        self._add_paragraph(SIMULATED if self.overview.simulated else "", bold=True)
        self._add_paragraph(self.overview.question)
        for at, statement in enumerate(self.overview.answer):
            self._add_paragraph(statement.verdict, bold=True, size=1.0 if at else 1.25)
            self._add_paragraph(statement.detail, gap=2)
        self._add_paragraph(self.overview.standing)
        self.answer.moveCursor(QTextCursor.MoveOperation.Start)

    def _colour_cells(self) -> None:
        is_dark = self.palette().color(QPalette.ColorRole.Base).lightness() < 128
        grounds = THEMES["dark" if is_dark else "light"].notices
        for at, each in enumerate(self._rows):
            for place, cell in enumerate(each.cells):
                item = self.table.item(at, place)
                assert item is not None
                if cell.level != "good":
                    item.setBackground(QBrush(QColor(grounds[cell.level])))

    def changeEvent(self, event: QEvent | None) -> None:
        """The cells follow the theme."""
        if event and event.type() == QEvent.Type.PaletteChange:
            self._colour_cells()
        super().changeEvent(event)

    def _show_concerns(self) -> None:
        if not self.overview:
            self.details.clear()
            return
        concerns, nothing = self.overview.concerns, "No note needs attention."
        if label := self.selected:
            concerns = [each for each in concerns if label in each.participants or not each.participants]
            nothing = f"No note on {label} needs attention."
        self.details.setPlainText(in_launcher_words("\n\n".join(each.text for each in concerns)) or nothing)
