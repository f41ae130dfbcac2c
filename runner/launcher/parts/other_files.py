"""Another lab's files: what `inspect` makes of them, beside the choices for their analysis."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QFileDialog, QLineEdit, QListWidget, QListWidgetItem, QSpinBox, QWidget

from ....core.errors import InputError
from ....protocols.settings.analysis import recipe_names
from ...processes.worker import Failed
from ..helpers.file_choices import COMPONENT, REACTIONS, TARGETS, Choices, EventGroup, Inspected, recipe_text
from ..helpers.jobs import Analyse, Inspect
from ..state.background import Signal
from ..state.shared import LauncherState
from .figure_view import FigureView
from .outcome import JobBar
from .widgets import (
    Notice,
    button,
    column,
    combo_box,
    form,
    in_launcher_words,
    label,
    line_edit,
    no_margin,
    panel,
    row,
    scroll_area,
    text_view,
)

RESULTS_HOME = "~/Flashbook/results"
"""Nothing is written beside another lab's files."""
RECIPE = "recipe"


class Measure(NamedTuple):
    """Something to measure: its title, the headings of the three lists, and the role of a channel that holds it."""

    title: str
    headings: tuple[str, str, str]
    role: str = ""


_AFTER_EVENTS = ("After (optional)", "And after (optional)", "Channel")
MEASURES = {
    COMPONENT: Measure("An ERP component", ("Event", "Minus (optional)", "Channels"), "eeg"),
    TARGETS: Measure("Targets against non-targets", ("Targets", "Non-targets", "Channels (optional)")),
    REACTIONS: Measure("Reaction times", ("Stimulus", "Other stimulus (optional)", "Responses (optional)")),
    "skin": Measure("Skin conductance", _AFTER_EVENTS, "eda"),
    "heart": Measure("Heart rate", _AFTER_EVENTS, "ecg"),
    "breath": Measure("Breathing", _AFTER_EVENTS, "breath"),
    "startle": Measure("Startle", _AFTER_EVENTS, "emg"),
    "muscles": Measure("Facial or other muscles", (*_AFTER_EVENTS[:2], "Channels"), "emg"),
    "pupil": Measure("Pupil size", _AFTER_EVENTS),
    RECIPE: Measure("What a recipe says", ("Events", "", "Channels")),
}


class TickList(QListWidget):
    """A list whose rows are ticked with the space bar, or with a click anywhere on the row."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._when_pressed = Qt.CheckState.Unchecked
        self.itemPressed.connect(self._pressed)
        self.itemClicked.connect(self._clicked)

    def _pressed(self, item: QListWidgetItem) -> None:
        self._when_pressed = item.checkState()

    def _clicked(self, item: QListWidgetItem) -> None:
        """A click on the box itself has changed it already."""
        if item.flags() & Qt.ItemFlag.ItemIsUserCheckable and item.checkState() == self._when_pressed:
            was_ticked = self._when_pressed == Qt.CheckState.Checked
            item.setCheckState(Qt.CheckState.Unchecked if was_ticked else Qt.CheckState.Checked)

    def fill(self, entries: Iterable[tuple[str, str]], *, tickable: bool = True) -> None:
        """List the entries, each a value with its text. What was ticked stays ticked."""
        ticked = self.ticked
        self.clear()
        for value, text in entries:
            item = QListWidgetItem(" ".join(text.split()))
            item.setData(Qt.ItemDataRole.UserRole, value)
            if tickable:
                item.setCheckState(Qt.CheckState.Checked if value in ticked else Qt.CheckState.Unchecked)
            else:
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsUserCheckable)
            self.addItem(item)

    @property
    def ticked(self) -> list[str]:
        """The values of the ticked rows."""
        items = filter(None, map(self.item, range(self.count())))
        return [item.data(Qt.ItemDataRole.UserRole) for item in items if item.checkState() == Qt.CheckState.Checked]


def _milliseconds(name: str, value: int) -> QSpinBox:
    box = QSpinBox()
    box.setRange(-2000, 5000)
    box.setSingleStep(10)
    box.setSuffix(" ms")
    box.setValue(value)
    box.setAccessibleName(name)
    return box


def _likely_measure(found: Inspected) -> str:
    if not found.needs_choices:
        return RECIPE
    if not found.channels:
        return REACTIONS
    roles = {channel.role for channel in found.channels}
    return next((key for key, measure in MEASURES.items() if measure.role in roles), "pupil")


class ChoiceForm(QWidget):
    """What to measure: events and channels are ticked in lists. The signal `changed` comes with every choice."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._found: Inspected | None = None
        self.measure = QComboBox()
        for key, measure in MEASURES.items():
            self.measure.addItem(measure.title, key)
        self.first, self.second, self.third = self._lists = [TickList() for _ in range(3)]
        self._headings = [label(wrap=False) for _ in self._lists]
        self.names = [line_edit("Call it …", name=f"The {which} event's name") for which in ("first", "second")]
        for field in self.names:
            field.textChanged.connect(self.changed)
        self.start, self.end = _milliseconds("The window's start", 300), _milliseconds("The window's end", 600)
        self.polarity = combo_box(["positive", "negative"], name="Polarity")
        self.recipe = combo_box(recipe_names(), name="Recipe", shrinks=True)
        self._window_row = panel(row(label("Window", wrap=False), self.start, self.end, self.polarity, None))
        browse = button("A file…", self._choose_recipe)
        self._recipe_row = panel(row(label("Recipe", wrap=False), (self.recipe, 1), browse))
        self._lay_out()
        self.measure.currentIndexChanged.connect(self._fill)
        for signal in (self.start.valueChanged, self.end.valueChanged, *(each.itemChanged for each in self._lists)):
            signal.connect(self.changed)
        self._fill()

    def _lay_out(self) -> None:
        columns = [
            column(heading, (ticks, 1), *self.names[at : at + 1])
            for at, (heading, ticks) in enumerate(zip(self._headings, self._lists, strict=True))
        ]
        lists = row(*((each, 1) for each in columns))
        self.setLayout(
            no_margin(column(form({"&Measure": self.measure}), (lists, 1), self._window_row, self._recipe_row))
        )

    def offer(self, found: Inspected | None) -> None:
        """Offer the events and channels of other files. Nothing stays ticked."""
        self._found = found
        for ticks in self._lists:
            ticks.clear()
        for field in self.names:
            field.clear()
        if found:
            self.measure.setCurrentIndex(self.measure.findData(_likely_measure(found)))
        self._fill()

    def _third_entries(self, found: Inspected, key: str, events: list[tuple[str, str]]) -> list[tuple[str, str]]:
        if key == REACTIONS:
            return events
        if key in (COMPONENT, TARGETS):
            return [(each.label, f"{each.label} ({each.role})") for each in found.channels if each.is_analysed]
        return [(each.name, f"{each.name} ({each.role})") for each in found.channels]

    def _fill(self) -> None:
        key = self.measure.currentData()
        for heading, ticks, text in zip(self._headings, self._lists, MEASURES[key].headings, strict=True):
            heading.setText(text)
            heading.setVisible(bool(text))
            ticks.setAccessibleName(text)
            ticks.setVisible(bool(text))
        if self._found:
            events = [(name, f"{name} ({count:,})") for name, count in self._found.events.items()]
            entries = (events, events, self._third_entries(self._found, key, events))
            for ticks, own in zip(self._lists, entries, strict=True):
                ticks.fill(own, tickable=key != RECIPE)
        for field in self.names:
            field.setVisible(key not in (RECIPE, TARGETS))
        self._window_row.setVisible(key == COMPONENT)
        self._recipe_row.setVisible(key == RECIPE)
        self.changed.emit()

    def _choose_recipe(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "A recipe", "", "Recipes (*.yaml *.yml)")
        if path:
            self.recipe.addItem(path)
            self.recipe.setCurrentIndex(self.recipe.count() - 1)

    @property
    def choices(self) -> Choices | None:
        """What is chosen in the form, or None if a recipe is to say it all."""
        if self.measure.currentData() == RECIPE:
            return None
        return Choices(
            measure=self.measure.currentData(),
            first=EventGroup(self.first.ticked, self.names[0].text()),
            second=EventGroup(self.second.ticked, self.names[1].text()),
            channels=self.third.ticked,
            window_ms=[self.start.value(), self.end.value()],
            polarity=self.polarity.currentText(),
        )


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
        self._scroll = scroll_area(self.traces, name="Traces", framed=True)
        self.form = ChoiceForm()
        self.out = QLineEdit()
        self.why = label(role="hint")
        self.analyse = button("&Analyse", self._analyse, "main")
        self._lay_out()
        for signal in (self.form.changed, self.out.textChanged, state.changed):
            signal.connect(self._refresh)
        self._show(None)

    def _lay_out(self) -> None:
        self._scroll.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)  # Or its width would flicker.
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
        job = Inspect(Path(written).expanduser().absolute(), stream)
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
        self.out.setText(str(Path(RESULTS_HOME, job.path.stem).expanduser()))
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
        return Analyse(self._inspected.path, recipe, out, recipe_text=text, stream=self._inspected.stream)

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
