"""A results folder at a glance, with the progress and the end of the jobs that bear on it."""

import html
from pathlib import Path

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QBrush, QColor, QDesktopServices
from PyQt6.QtWidgets import QProgressBar, QTextEdit, QWidget

from ....core.patience import read_patiently
from ....records.study.results_folder import Overview, ParticipantRow, read_overview
from ...processes.worker import Failed
from ..helpers.jobs import Analyse, Findings, Job, JobProgress, Withdraw
from ..state.background import Helper, Latest, Signal
from ..state.shared import LauncherState
from .figure_view import FigureView
from .theme import current_theme
from .widgets import Notice, Table, button, column, in_launcher_words, no_margin, row, text_view

REPORT = "report.html"
SIMULATED = "These data are simulated."


def _read_results(folder: Path | None) -> tuple[Overview | None, str]:
    """Read a results folder's overview, if it has one, and the answer's figure as SVG. That takes a moment."""
    if not (folder and (overview := read_overview(folder))):
        return None, ""
    path = folder / "figures" / f"{overview.figure}.svg"
    return overview, read_patiently(path).decode() if path.is_file() else ""


def _answer_html(overview: Overview, size_pt: float) -> str:
    """The answer as rich text. Its words are escaped, since they hold names that users wrote."""
    bold = "font-weight: 600"
    paragraphs = [(SIMULATED if overview.simulated else "", bold), (overview.question, "")]
    for at, statement in enumerate(overview.answer):
        paragraphs.append((statement.verdict, bold if at else f"{bold}; font-size: {1.25 * size_pt}pt"))
        paragraphs.append((statement.detail, "margin-top: 2px"))
    paragraphs.append((overview.standing, ""))
    plain = "margin: 8px 0 0 0; white-space: pre-wrap"
    return "".join(f'<p style="{plain}; {style}">{html.escape(text)}</p>' for text, style in paragraphs if text)


class OverviewView(QWidget):
    """The answer beside its figure, and the participants beside the notes on everybody or on the chosen row."""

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
        self.show_results()

    def show_results(self, overview: Overview | None = None, figure_svg: str = "") -> None:
        """Show these results, or clear the view if there are none."""
        self.overview = overview
        self.figure.show_svg(figure_svg)
        self.figure.setVisible(bool(self.figure.svg))
        self.answer.setHtml(_answer_html(overview, self.fontInfo().pointSizeF()) if overview else "")
        self.table.fill(ParticipantRow.HEADINGS, [[cell.text for cell in each.cells] for each in self._rows])
        self.recolour()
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

    def recolour(self) -> None:
        """Colour the cells that need attention, in the current theme."""
        grounds = current_theme().notices
        for at, each in enumerate(self._rows):
            for place, cell in enumerate(each.cells):
                item = self.table.item(at, place)
                assert item is not None
                if cell.level != "good":
                    item.setBackground(QBrush(QColor(grounds[cell.level])))

    def _show_concerns(self) -> None:
        if not self.overview:
            self.details.clear()
            return
        concerns, nothing = self.overview.concerns, "No note needs attention."
        if label := self.selected:
            concerns = [each for each in concerns if label in each.participants or not each.participants]
            nothing = f"No note on {label} needs attention."
        self.details.setPlainText(in_launcher_words("\n\n".join(each.text for each in concerns)) or nothing)


class JobBar(QProgressBar):
    """A progress bar that is visible only while a job is under way."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Progress")
        self.hide()

    def follow(self, helper: Helper) -> None:
        """Show the progress of a job until that job ends."""
        self.setRange(0, 0)
        self.show()
        helper.told.connect(self._advance)
        helper.ended.connect(self.hide)

    def _advance(self, progress: JobProgress) -> None:
        self.setRange(0, progress.total)
        self.setValue(progress.done)


class Outcome(QWidget):
    """One results folder. Whoever uses this widget places its `report` button."""

    shown = Signal()
    """The folder has been read."""

    def __init__(self, state: LauncherState, placeholder: str) -> None:
        super().__init__()
        self._state = state
        self.folder: Path | None = None
        self._to_tell: tuple[Job, Findings | Failed] | None = None
        self.report = button("Open the &report", self._open_report)
        self.bar = JobBar()
        self.status = Notice()
        self.view = OverviewView(placeholder)
        self._reader = Latest(self, self._take)
        self.setLayout(no_margin(column(self.status, self.bar, (self.view, 1))))
        state.changed.connect(self._refresh)

    def show_folder(self, folder: Path | None) -> None:
        """Read a results folder in the background, and then show it."""
        self.folder, self._to_tell = folder, None
        self.status.say()
        self.view.show_results()
        self._reader.call(lambda: _read_results(folder))

    def start(self, job: Job) -> Helper:
        """Start a job that ends in `Findings`, and show its progress and its end."""
        self.status.say()
        helper = self._state.start_job(job)
        self.bar.follow(helper)
        folder = self.folder
        helper.ended.connect(lambda outcome: self._ended(job, outcome, folder))
        return helper

    def _ended(self, job: Job, outcome: Findings | Failed, folder: Path | None) -> None:
        if isinstance(job, Analyse | Withdraw) and folder == self.folder:
            self._to_tell = job, outcome
            self._reader.call(lambda: _read_results(folder))
        else:
            self._tell(job, outcome)

    def _take(self, stored: tuple[Overview | None, str] | Exception) -> None:
        self.view.show_results(*(() if isinstance(stored, Exception) else stored))
        if self._to_tell:
            self._tell(*self._to_tell)
            self._to_tell = None
        if isinstance(stored, Exception):
            self.status.say(f"The results in {self.folder} cannot be read: {stored}")
        self._refresh()
        self.shown.emit()

    def _tell(self, job: Job, outcome: Findings | Failed) -> None:
        if isinstance(outcome, Failed):
            text = f"The {job.title} failed. The recordings are untouched."
            if isinstance(job, Withdraw):  # It may have erased some of them.
                text = "The withdrawal is not finished. The text below says why."
            if isinstance(job, Analyse) and self.view.overview:
                text += " The answer and the rows are those of an earlier one."
            self.status.say(text)
            self.view.details.setPlainText(in_launcher_words(outcome.message))
            return
        if isinstance(job, Analyse):  # The view has its problems.
            remark = "".join(f" {line}" for line in outcome.lines)
        else:
            remark = ""
            self.view.details.setPlainText(in_launcher_words("\n\n".join(outcome.problems + outcome.lines)))
        if outcome.problems and isinstance(job, Withdraw):
            self.status.say("The withdrawal is not finished: copies are left. They are listed below.", "warning")
        elif outcome.problems:
            self.status.say(f"The {job.title} found problems. Show them to the study's lead.{remark}", "warning")
        else:
            self.status.say(f"The {job.title} is done.{remark}", "good")

    def _open_report(self) -> None:
        assert self.folder
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.folder / REPORT))):
            self.status.say(f"No browser could be started. Open {self.folder / REPORT} yourself.", "warning")

    def _refresh(self) -> None:
        has_report = self.folder is not None and (self.folder / REPORT).exists()
        self.report.setEnabled(has_report and not isinstance(self._state.job, Analyse))
