"""Files that a protocol names. Each is known by its hash, so the copy frozen with a session is what was shown."""

import contextlib
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from .delimited import NumberedRow, split_rows
from .errors import InputError
from .first_release import stored_rows, stored_text
from .text import HOW_TO_SAVE, UTF_8, decode, read_bytes

MAX_ASSET_MB = 20
MOST_KEPT_MB = 32
"""This much of a protocol's files stays in memory. Further files are read again when they are needed."""
_STUDY_NAMES = re.compile(
    r"protocol\.yaml|frozen\.json|plan\.tsv|log\.(jsonl|head)|study\.json|dataset_description\.json|earlier-protocols"
    r"|sub-.*_run-.*_(eeg\.xdf|events\.tsv|answers\.tsv)|(decoder|learner|pooled)-.*\.npz"
)


def is_kept_for_study(name: str) -> bool:
    """Whether a path begins with a name that a study's own records have. Windows drops a final stop or space."""
    return any(_STUDY_NAMES.fullmatch(first.casefold().rstrip(". ")) for first in PurePosixPath(name).parts[:1])


@dataclass(frozen=True)
class Asset:
    """A file, and its path from the protocol's folder."""

    name: str
    sha256: str
    kept: bytes | None = field(repr=False, compare=False)
    places: list[Path] = field(repr=False, compare=False)
    """Where it was read, and where it was last frozen."""
    first_release: bool = field(default=False, repr=False, compare=False)
    """Whether Flashbook 0.1.0 froze it with a study."""

    @property
    def data(self) -> bytes:
        """The file's content as it was when the protocol was read."""
        if self.kept is not None:
            return self.kept
        for place in reversed(self.places):
            with contextlib.suppress(InputError):
                data = read_bytes(place, MAX_ASSET_MB)
                if hashlib.sha256(data).hexdigest() == self.sha256:
                    return data
        raise InputError(f"{self.places[0]} has changed or gone since the protocol was read. Start again.")

    def text(self, encoding: str = UTF_8, advice: str = HOW_TO_SAVE) -> str:
        """The file's content as text. If the file is not in that `encoding`, the error ends with `advice`."""
        return (
            stored_text(self.data, self.name) if self.first_release else decode(self.data, self.name, encoding, advice)
        )

    def rows(self, encoding: str = UTF_8, advice: str = HOW_TO_SAVE) -> Iterable[NumberedRow]:
        """The file's content as the rows of a table."""
        text = self.text(encoding, advice)
        return stored_rows(text, self.name) if self.first_release else split_rows(text, self.name, exact=True)

    def frozen_in(self, folder: Path) -> None:
        """From now on the copy in `folder` serves too, whatever becomes of the original."""
        self.places[1:] = [folder.absolute() / self.name]


def inside_folder(written: Any) -> PurePosixPath:
    """A path as it is written on any system. It must lie in the protocol's folder."""
    if not isinstance(written, str):
        raise ValueError("Write the name of a file.")
    path = PurePosixPath(written.replace("\\", "/"))
    if PureWindowsPath(written).anchor or ".." in path.parts:
        raise ValueError(
            f'"{written}" lies outside the protocol\'s folder, so it cannot be frozen with the study. '
            "Move the file beside the protocol, or into a folder there."
        )
    return path


def find_file(folder: Path, name: str, within: Path | None = None) -> Path:
    """Where a file or folder that a protocol names lies. No link may lead out of `within`, which is else `folder`."""
    place = folder
    for part in PurePosixPath(name).parts:  # A Mac writes the accents of a name apart from their letters.
        spellings = [place / part, place / unicodedata.normalize("NFD", part)]
        place = next((each for each in spellings if os.path.lexists(each)), spellings[0])
    if not Path(os.path.realpath(place)).is_relative_to(os.path.realpath(within or folder)):
        raise InputError(
            f'"{name}" is a link that leads out of the protocol\'s folder, so it is not read. '
            "Put the file itself there, in place of the link."
        )
    return place


def read_asset(written: Any, info: ValidationInfo) -> Asset:
    """The file that a setting names. It joins the assets of the protocol that is being read."""
    name = str(inside_folder(written))
    context = info.context or {"folder": Path(), "assets": {}}
    if name not in context["assets"]:
        first_release = context.get("first_release", False)
        if is_kept_for_study(name) and not first_release:
            raise ValueError(
                f'A session\'s folder has a file of its own called "{PurePosixPath(name).parts[0]}", so yours cannot '
                "be frozen beside it. Rename it."
            )
        place = find_file(context["folder"], name, context.get("frozen within"))
        data = read_bytes(place, MAX_ASSET_MB)
        context["bytes read"] = context.get("bytes read", 0) + len(data)
        kept = data if context["bytes read"] <= MOST_KEPT_MB * 2**20 else None
        context["assets"][name] = Asset(name, hashlib.sha256(data).hexdigest(), kept, [place.absolute()], first_release)
    return context["assets"][name]


File = Annotated[Asset, PlainValidator(read_asset), WithJsonSchema({"type": "string"})]
