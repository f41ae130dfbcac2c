"""A study as the launcher keeps it: a study folder that also holds the protocol to edit, the rig file and results."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ....core.errors import InputError, MistakesError
from ....protocols.loading.bundled import FOLDER
from ....protocols.loading.parsing import load_protocol
from ....protocols.loading.stored import copy_protocol, new_protocol
from ....protocols.planning.protocol import Protocol
from ....protocols.settings.rig import RIG_FILE
from ....records.study.folder import PRACTICE_FOLDER, PROTOCOL_FILE, STUDY_FILE, protocol_versions, read_study

MOST_WATCHED = 500


@dataclass(frozen=True)
class StudyHome:
    """Where a study's files are."""

    folder: Path

    @classmethod
    def create(cls, folder: Path, template: str | Path) -> "StudyHome":
        """A new study from a bundled protocol or a file."""
        if (folder / STUDY_FILE).exists() or (folder / PROTOCOL_FILE).exists():
            raise InputError(f"{folder} already holds a study. Open that one, or choose another folder.")
        if is_frozen(folder / PROTOCOL_FILE):
            raise InputError(f"{folder} is part of another study, or of Flashbook itself. Choose another folder.")
        new_protocol(folder / PROTOCOL_FILE, template)
        return cls(folder)

    @property
    def protocol(self) -> Path:
        """The file to run. A study that was begun on the command line has only the frozen one."""
        own = self.folder / PROTOCOL_FILE
        if own.exists():
            return own
        frozen = protocol_versions(self.folder)
        if not frozen:
            raise InputError(f"{self.folder} holds no study. Choose a folder with a {PROTOCOL_FILE} or a {STUDY_FILE}.")
        return frozen[-1]

    def editable_protocol(self) -> Path:
        """The protocol to edit. If the study has only a frozen protocol, a copy of that is made first."""
        own = self.folder / PROTOCOL_FILE
        if self.protocol != own:
            copy_protocol(load_protocol(self.protocol), own)
        return own

    @property
    def rig(self) -> Path:
        """The rig file, which need not exist."""
        return self.folder / RIG_FILE

    @property
    def simulated(self) -> bool:
        """Whether the study holds simulated sessions, and so takes no real session."""
        return (self.folder / STUDY_FILE).exists() and read_study(self.folder)["simulated"]

    def data(self, *, practice: bool) -> Path:
        """Where sessions go. Practice is a study of its own, so that it uses up no participant's number."""
        return self.folder / PRACTICE_FOLDER if practice and not self.simulated else self.folder


def is_frozen(path: Path) -> bool:
    """Whether a path lies among a study's sessions or stored protocols, or among the bundled studies."""
    path = path.resolve()
    records = [folder for folder in path.parents if folder.name == "protocols" or folder.name.startswith("sub-")]
    return path.is_relative_to(FOLDER.resolve()) or any((folder.parent / STUDY_FILE).exists() for folder in records)


def modified_times(paths: Iterable[Path]) -> dict[Path, int | None]:
    """When each file was last changed, or None for a file that is missing."""
    times: dict[Path, int | None] = {}
    for path in paths:
        try:
            times[path] = path.stat().st_mtime_ns
        except OSError:
            times[path] = None
    return times


def named_files(home: StudyHome, result: Protocol | Exception) -> list[Path]:
    """The files and folders beside the protocol whose change calls for reading the study again."""
    if isinstance(result, Protocol):
        files = [asset.places[0] for asset in result.assets]
        files.sort(key=lambda file: file.suffix not in (".csv", ".xlsx"))
        return [home.rig, *files[:MOST_WATCHED], *{file.parent for file in files} - {home.folder}]
    files = [home.folder / mistake.file for mistake in result.mistakes] if isinstance(result, MistakesError) else []
    return [home.folder, *files, *itertools.islice(home.folder.glob("*/"), MOST_WATCHED)]
