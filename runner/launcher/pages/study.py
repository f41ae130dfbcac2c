"""Page 1: choose a study, and design it."""

import itertools
from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QStackedLayout, QWidget

from ....core.errors import InputError, MistakesError
from ..editor.editor import Editor
from ..editor.findings import mistake_in_words
from ..editor.gallery import Gallery
from ..parts.widgets import Notice, button, column, combo_box, group, label, line_edit, panel, row
from ..state.background import Latest
from ..state.folders import StudyHome
from ..state.shared import LauncherState

FIRST_TEMPLATE = "stroop"
MOST_MISTAKES_SHOWN = 3


def _unused_folder(name: str) -> Path:
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    return next(folder for each in names if not (folder := Path("~", "Flashbook", each)).expanduser().exists())


class StudyPage(QWidget):
    """The page shows the gallery until a study is open, and then the editor. A new study is always a copy."""

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self._creation = Latest(self, self._created)
        self.template = FIRST_TEMPLATE
        """A bundled study's name, or a file's path."""
        self.recent = combo_box(name="Recent studies", shrinks=True)
        self.recent.setPlaceholderText("No study yet")
        self.gallery = Gallery()
        self.folder = line_edit(name="The new study's folder")
        self._copy_of = label(wrap=False)
        self.open_button = button("&Open", lambda: self.open(Path(self.recent.currentText()).expanduser()))
        self.create_button = button("&Create", self._create, "main")
        self._return = button("&Return to the editor", lambda: self._views.setCurrentWidget(self.editor))
        self.trouble = Notice()
        self.editor = Editor(state, button("&Other study…", self._show_gallery))
        self._views = QStackedLayout(self)
        self._lay_out()
        self.gallery.currentRowChanged.connect(lambda: self._choose(self.gallery.chosen))
        self.gallery.itemClicked.connect(lambda: self._choose(self.gallery.chosen))
        self.gallery.setCurrentItem(self.gallery.items_by_name[FIRST_TEMPLATE])
        self.folder.returnPressed.connect(self._create)
        state.changed.connect(self._refresh)
        self._list_recent()

    def _lay_out(self) -> None:
        opening = row((self.recent, 1), self.open_button, button("Open &another folder…", self._browse))
        self._recent_studies = group("Your studies", opening)
        making = row(
            button("From a &file…", self._choose_file),
            self._copy_of,
            (self.folder, 1),
            button("C&hoose…", self._choose_folder),
            self.create_button,
        )
        self._new_study = group("New study", column((self.gallery, 1), making))
        self._chooser = panel(column(row((self._recent_studies, 1), self._return), (self._new_study, 1), self.trouble))
        self._views.addWidget(self._chooser)
        self._views.addWidget(self.editor)

    def _show_gallery(self) -> None:
        self.folder.setModified(False)
        self._choose(self.template)
        self._views.setCurrentWidget(self._chooser)
        self.gallery.setFocus()

    def _list_recent(self, add: Path | None = None) -> None:
        self.recent.clear()
        for path in self._state.recent(add):
            shown = "~" / path.relative_to(Path.home()) if path.is_relative_to(Path.home()) else path
            self.recent.addItem(str(shown))
        self.recent.setCurrentIndex(0)
        self.open_button.setEnabled(self.recent.count() > 0)

    def _choose(self, template: str) -> None:
        self.template = template
        self._copy_of.setText(f"Copy {Path(template).name[:40]} to")
        if not self.folder.isModified():
            self.folder.setText(str(_unused_folder(Path(template).stem)))

    def _choose_file(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "A protocol to start from", "", "Protocols (*.yaml *.yml)")
        if path:
            self.gallery.clearSelection()
            self._choose(path)

    def _choose_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "A folder for the new study"):
            self.folder.setText(path)
            self.folder.setModified(True)

    def _browse(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "A study folder"):
            self.open(Path(path))

    def _create(self) -> None:
        typed = self.folder.text().strip()
        if not typed:
            self.trouble.say("Name a folder for the new study.")
            return
        folder, template = Path(typed), self.template
        self.trouble.say("Copying the protocol and its files …", "info")
        self._creation.call(lambda: StudyHome.create(folder.expanduser(), template))
        self._refresh()

    def _created(self, result: StudyHome | Exception) -> None:
        self._refresh()
        if isinstance(result, StudyHome) and self._state.job:
            self.trouble.say(f"The study is made. Open {result.folder} after the {self._state.job.title}.", "info")
        elif isinstance(result, StudyHome):
            self.open(result.folder)
        elif isinstance(result, MistakesError):
            first = [mistake_in_words(each).replace("\n", ": ") for each in result.mistakes[:MOST_MISTAKES_SHOWN]]
            advice = "To mend them here, name that file protocol.yaml and open its folder."
            self.trouble.say("\n".join([f"No study was made, as that file has mistakes. {advice}", *first]))
        else:
            self.trouble.say(f"No study was made. {result}")

    def open(self, folder: Path) -> None:
        """Open a study, or say why that failed."""
        try:
            self._state.open(StudyHome(folder.absolute()))
        except (InputError, OSError) as error:
            self.trouble.say(error)
            self._views.setCurrentWidget(self._chooser)
        else:
            self.trouble.say()
            self._list_recent(folder.absolute())
            self._views.setCurrentWidget(self.editor)
            self.editor.outline.setFocus()

    def _refresh(self) -> None:
        for widget in (self._recent_studies, self._new_study):
            widget.setEnabled(not (self._state.job or self._creation.busy))
        self._return.setVisible(self._state.home is not None)
