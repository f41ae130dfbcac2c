"""Another lab's files: what `inspect` makes of them, beside the choices for their analysis."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QLineEdit, QScrollArea, QWidget

from ....core.errors import InputError
from ...processes.worker import Failed
from ..helpers.file_choices import Inspected, recipe_text
from ..helpers.jobs import Analyse, Inspect
from ..state.background import Signal
from ..state.shared import LauncherState
from .choice_form import ChoiceForm
from .figure_view import FigureView
from .outcome import JobBar
from .widgets import Notice, button, column, combo_box, form, in_launcher_words, label, line_edit, row, text_view

RESULTS_HOME = "~/Flashbook/results"
"""Nothing is written beside another lab's files."""


class OtherFiles(QWidget):
    """This tab needs no open study. The signal `ordered` carries the analysis that the user asks for."""

    ordered = Signal(object)

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self._inspected: Inspect | None = None
        self.open_file = button("Open a &file…", self._choose_file)
        self.open_folder = button("Open a f&older…", self._choose_folder)
        self.path = line_edit(
            "A recording, a folder of one person's recordings, a BIDS folder, or tables", name="The file or folder"
        )
        self.path.returnPressed.connect(self._inspect)
        self.stream = combo_box(name="The EEG stream")
        self.stream.activated.connect(lambda: self._inspect(self.stream.currentData()))
        self.bar = JobBar()
        self.trouble = Notice()
        self.description = text_view("Streams, channels and notes")
        self.description.setPlaceholderText("Streams, channels and notes show here.")
        self.traces = FigureView("The first file's traces and events", scrolls=True)
        self._scroll = QScrollArea()
        self.form = ChoiceForm()
        self.out = QLineEdit()
        self.why = label(role="hint")
        self.analyse = button("&Analyse", self._analyse, "main")
        self._lay_out()
        for signal in (self.form.changed, self.out.textChanged, state.changed):
            signal.connect(self._refresh)
        self._show(None)

    def _lay_out(self) -> None:
        self._scroll.setWidget(self.traces)
        self._scroll.setWidgetResizable(True)
        self._scroll.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)  # Or its width would flicker.
        self._scroll.setAccessibleName("Traces")
        top = row(self.open_file, self.open_folder, (self.path, 1), self.stream)
        left = column((self._scroll, 3), (self.description, 2))
        right = column((self.form, 1), form({"Results &in": self.out}), row((self.why, 1), self.analyse))
        self.setLayout(column(top, self.trouble, self.bar, (row((left, 1), (right, 1)), 1)))

    def _choose_file(self) -> None:
        self.open(QFileDialog.getOpenFileName(self, "A recording or a table")[0])

    def _choose_folder(self) -> None:
        self.open(QFileDialog.getExistingDirectory(self, "A folder of recordings"))

    def open(self, path: str | Path) -> None:
        """Look into a file or a folder."""
        if path:
            self.path.setText(str(path))
            self._inspect()

    def _inspect(self, stream: str | None = None) -> None:
        written = self.path.text().strip().strip('"')
        if not written or self._state.job:
            return
        job = Inspect(str(Path(written).expanduser().absolute()), stream)
        self._inspected = None
        self._show(None)
        helper = self._state.start_job(job)
        self.bar.follow(helper)
        helper.ended.connect(lambda outcome: self._ended(job, outcome))

    def _ended(self, job: Inspect, outcome: Inspected | Failed) -> None:
        if isinstance(outcome, Failed):
            self.trouble.say("It could not be read.")
            self.description.setPlainText(outcome.message)
            return
        self._inspected = job
        self.out.setText(str(Path(RESULTS_HOME, Path(job.path).stem).expanduser()))
        self._show(outcome)
        self.stream.setCurrentIndex(max(self.stream.findData(job.stream), 0))

    def _show(self, found: Inspected | None) -> None:
        self.trouble.say()
        self.description.setPlainText(in_launcher_words(found.description) if found else "")
        self.traces.show_svg(found.traces if found else "")
        self._scroll.setVisible(bool(self.traces.svg))
        self.stream.clear()
        self.stream.addItem("EEG stream: as found", None)
        for name in found.streams if found else []:
            self.stream.addItem(f"EEG stream: {name[:40]}", name)
        self.stream.setVisible(self.stream.count() > 2)
        self.form.offer(found)

    def _order(self) -> Analyse:
        """Make the job that the choices stand for. Raises an `InputError` that says what is still to be done."""
        if self._state.job:
            raise InputError(f"Wait for the {self._state.job.title} to end.")
        if not self._inspected:
            raise InputError("Open a file or a folder.")
        choices = self.form.choices
        text = recipe_text(choices) if choices else None
        if not self.out.text().strip():
            raise InputError("Name a folder for the results.")
        out = Path(self.out.text().strip()).expanduser().absolute()
        recipe = None if choices else self.form.recipe.currentText()
        return Analyse(self._inspected.path, recipe, str(out), recipe_text=text, stream=self._inspected.stream)

    def _analyse(self) -> None:
        self.ordered.emit(self._order())

    def _refresh(self) -> None:
        try:
            self._order()
        except InputError as error:
            self.why.setText(str(error))
        else:
            self.why.clear()
        self.analyse.setEnabled(not self.why.text())
        for widget in (self.open_file, self.open_folder, self.stream):
            widget.setEnabled(not self._state.job)
        self.form.setEnabled(self._inspected is not None)
