"""The open study's protocol and lists as they are being edited. Edits are saved at once, and can be undone."""

import contextlib
import itertools
import json
import time
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, QSettings

from ....core.assets import find_file
from ....core.document import Key
from ....core.errors import InputError
from ....core.first_release import stored_text
from ....core.patience import write_whole
from ....core.text import HOW_TO_SAVE, UTF_8, decode, encode_like
from ....protocols.editing.changes import set_value
from ....protocols.loading.frozen import PROTOCOL_FILE, is_from_first_release
from ....protocols.task.lists import ENCODING_ADVICE
from ....records.study.folder import protocol_versions
from .background import Signal, timer
from .folders import StudyHome, is_frozen, modified_times

SAVE_AFTER_MS = 350
NEW_STEP_AFTER_S = 1.5
"""Typing in the text is undone in one go, back to a pause this long."""


@dataclass
class _File:
    saved: str
    """What the disk had when it was last read or written."""
    text: str
    encoding: str = UTF_8


@dataclass
class _Step:
    """One thing to undo. `source` tells where it was typed."""

    name: str
    before: str
    after: str
    source: object


class Draft(QObject):
    """Files go by their path in the study's folder. What cannot be saved waits in `settings`, also over a restart."""

    _home: StudyHome
    edited = Signal(object)
    """A text has changed. The signal carries the edit's source, such as the key of a form's input, or None."""
    saved = Signal()
    """The files were saved, or else `trouble` says why they could not be."""

    def __init__(self, parent: Any, settings: QSettings) -> None:
        super().__init__(parent)
        self._settings = settings
        self._files: dict[str, _File] = {}
        self._modified: dict[Path, int | None] = {}
        self.done: list[_Step] = []
        self.undone: list[_Step] = []
        self._open_step: _Step | None = None
        """The step that further typing is added to."""
        self._edited_at = 0.0
        self.trouble = ""
        self.remark = ""
        """What was done with a version that another program has saved."""
        self._timer = timer(self, self.save, once=True)

    def open(self, home: StudyHome) -> None:
        """Turn to another study."""
        self.save()
        self._home = home
        self._files = {name: _File(*texts) for name, texts in self._waiting().get(str(home.folder), {}).items()}
        self.done, self.undone, self._open_step = [], [], None
        self.trouble = self.remark = ""
        self.save()

    def _waiting(self) -> dict[str, dict[str, list[str]]]:
        return json.loads(self._settings.value("unsaved", "{}"))

    def path(self, name: str) -> Path:
        """Where a file is read from. A link that leads out of the study is refused."""
        own = self._home.folder / PROTOCOL_FILE
        with contextlib.suppress(InputError):
            own = self._home.protocol
        return own if name == PROTOCOL_FILE else find_file(own.parent, name)

    def _is_as_first_released(self, name: str, data: bytes) -> bool:
        """Whether a file is a copy that Flashbook 0.1.0 froze, or the very protocol that it froze."""
        frozen = [path for path in protocol_versions(self._home.folder)[-1:] if is_from_first_release(path)]
        is_source = name == PROTOCOL_FILE and any(path.read_bytes() == data for path in frozen)
        return is_source or is_from_first_release(self.path(PROTOCOL_FILE))

    def _read(self, name: str, encoding: str) -> str:
        data = self.path(name).read_bytes()
        if self._is_as_first_released(name, data):
            return stored_text(data, name)
        return decode(data, name, encoding, HOW_TO_SAVE if name == PROTOCOL_FILE else ENCODING_ADVICE)

    def text(self, name: str = PROTOCOL_FILE, encoding: str | None = None) -> str:
        """Return a file's text, or raise `InputError`. A list is read anew when its `encoding` has changed."""
        file = self._files.get(name)
        if file is None or (encoding not in (None, file.encoding) and file.text == file.saved):
            try:
                text = self._read(name, encoding or UTF_8)
            except OSError as error:
                raise InputError(f"Cannot read {name}: {error.strerror}.") from error
            self._files[name] = _File(text, text, encoding or UTF_8)
        return self._files[name].text

    @property
    def unsaved(self) -> list[str]:
        """The files that the disk does not yet have as they stand here."""
        return [name for name, file in self._files.items() if file.text != file.saved]

    def set_text(self, text: str, name: str = PROTOCOL_FILE, source: object = None) -> None:
        """Edits from one `source` that follow each other closely are one step."""
        before = self.text(name)
        if text == before:
            return
        step = self._open_step
        is_soon = isinstance(source, tuple) or time.monotonic() - self._edited_at < NEW_STEP_AFTER_S
        if step and source is not None and (step.name, step.source) == (name, source) and is_soon:
            step.after = text
        else:
            self._open_step = _Step(name, before, text, source)
            self.done.append(self._open_step)
        self.undone.clear()
        self._edited_at = time.monotonic()
        self._take(name, text, source)

    def set_value(self, key: Key, value: Any, *, typing: bool = False) -> None:
        """Change a setting. While `typing`, each letter starts from the same text, so the line keeps its place."""
        step = self._open_step
        before = step.before if typing and step and step.source == key else self.text()
        self.set_text(set_value(before, key, value), source=key if typing else None)

    def undo(self) -> None:
        """Take back the last step, in whichever file."""
        self._turn(self.done, self.undone)

    def redo(self) -> None:
        """Make the last step that was undone again."""
        self._turn(self.undone, self.done)

    def _turn(self, taken_from: list[_Step], put_on: list[_Step]) -> None:
        if taken_from:
            step = taken_from.pop()
            put_on.append(_Step(step.name, step.after, step.before, None))
            self._open_step = None
            self._take(step.name, step.before, None)

    def _take(self, name: str, text: str, source: object) -> None:
        self._files[name].text = text
        self._timer.start(SAVE_AFTER_MS)
        self.edited.emit(source)

    def follow_disk(self) -> None:
        """Take what another program has saved, as a step that can be undone. Try again what could not be saved."""
        if self.trouble:
            self.save()
        for name, file in list(self._files.items()):
            with contextlib.suppress(InputError, OSError):  # The check of the study says what is wrong with it.
                path = self.path(name)
                modified = modified_times([path])
                if file.text != file.saved or modified[path] == self._modified.get(path):
                    continue
                file.saved = self._read(name, file.encoding)
                self._modified |= modified
                self.set_text(file.saved, name)

    def _write(self, name: str, file: _File) -> None:
        if is_frozen(self._home.folder / name):
            raise InputError("It is part of a study's record, which is never changed.")
        self._home.editable_protocol()
        path = self.path(name)
        found = path.read_bytes() if path.exists() else b""
        on_disk = None
        with contextlib.suppress(InputError):
            on_disk = decode(found, name, file.encoding)
        if found and on_disk not in (file.saved, file.text) and not self._is_as_first_released(name, found):
            names = (path.with_stem(f"{path.stem}-other-{number}") for number in itertools.count(1))
            aside = next(each for each in names if not each.exists())
            write_whole(aside, found, wait=False)
            self.remark = f"Another program changed {name} at the same time. Its version is kept as {aside.name}."
        write_whole(path, encode_like(file.text, b"" if on_disk is None else found, file.encoding), wait=False)
        file.saved = file.text

    def save(self) -> None:
        """Write now what would be written in a moment."""
        self._timer.stop()
        if not (self.unsaved or self.trouble):
            return
        self.trouble = ""
        for name in self.unsaved:
            try:
                self._write(name, self._files[name])
            except (InputError, OSError) as error:
                cause = error.strerror if isinstance(error, OSError) else str(error)
                self.trouble = f"{name} is not saved. {str(cause).rstrip('.')}. Your edits are kept until it can be."
        waiting: dict[str, Any] = self._waiting()
        waiting[str(self._home.folder)] = {name: astuple(self._files[name]) for name in self.unsaved}
        self._settings.setValue("unsaved", json.dumps({folder: files for folder, files in waiting.items() if files}))
        self.saved.emit()
