"""The one way to replace or delete files, which another program may be holding open.

Windows refuses both while any reader has the file open. A virus scanner or a sync client lets go within moments, so
each step is tried again for a while. A spreadsheet does not let go, so the error names the file to close.
"""

import contextlib
import errno
import glob
import io
import json
import os
import secrets
import shutil
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Self, TypeVar, cast

PATIENCE_S = 5.0
PARTIAL = ".partial"
"""The ending of the hidden files and folders in which work is done."""
_RETRY_EVERY_S = 0.02
# A network drive says "busy". On Windows a folder is "not empty" until its deleted files are closed.
_MAY_PASS = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ENOTEMPTY)
_JUNCTION = 0xA0000003  # Windows' other kind of link to a folder.

T = TypeVar("T")


class FileHeldError(PermissionError):
    """A file stayed out of reach. `strerror` names it, and says what to do."""

    def __str__(self) -> str:
        return f"{self.strerror}."


def held_error(paths: Iterable[Path], outcome: str = "") -> FileHeldError:
    """The error for `paths`. `outcome` is a sentence on how things stand."""
    names = [str(path) for path in paths]
    verb, pronoun = ("is", "it") if len(names) == 1 else ("are", "them")
    cause = f"{', '.join(names)} {verb} open in another program, or protected."
    return FileHeldError(errno.EACCES, " ".join(filter(None, [cause, outcome, f"Close {pronoun}, and try again"])))


def _patiently(action: Callable[[], T], path: Path, *, wait: bool = True) -> T:
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            return action()
        except OSError as error:
            if error.errno not in _MAY_PASS:
                raise
            if not wait or time.monotonic() >= deadline:
                raise held_error([path]) from error
        time.sleep(_RETRY_EVERY_S)


def open_patiently(path: Path, mode: str = "rb") -> io.BufferedRandom:
    """Open a file for bytes. A backup program may keep out writers, and even other readers."""
    if path.is_dir():  # Windows gives the same error for a folder as for a held file.
        raise IsADirectoryError(errno.EISDIR, "Is a directory", str(path))
    return cast(io.BufferedRandom, _patiently(lambda: path.open(mode), path))


def read_patiently(path: Path) -> bytes:
    """A file's content."""
    with open_patiently(path) as file:
        return file.read()


def move(source: Path, target: Path, *, wait: bool = True) -> None:
    """Rename a file or folder, over any file that has the name."""
    _patiently(lambda: source.replace(target), target if target.exists() else source, wait=wait)


def _is_folder(path: Path) -> bool:
    """Whether a path is a real folder. A link does not count, since what it leads to is somebody else's."""
    return path.is_dir() and not path.is_symlink() and getattr(path.lstat(), "st_reparse_tag", 0) != _JUNCTION


def files_below(path: Path) -> list[Path]:
    """The files and links that `delete` would take."""
    if not _is_folder(path):
        return [path]
    return [file for child in sorted(path.iterdir()) for file in files_below(child)]


def _remove(path: Path) -> None:
    """Remove a file, a link or an empty folder."""
    with contextlib.suppress(FileNotFoundError):
        if _is_folder(path):
            path.rmdir()
            return
        # Labs mark their raw data read-only, which on Windows forbids deleting.
        if os.name == "nt" and not path.is_symlink() and not os.access(path, os.W_OK):
            path.chmod(stat.S_IWRITE)
        path.unlink()


def delete(path: Path, *, wait: bool = True) -> list[Path]:
    """Delete a file, or a folder with all in it, as far as that is possible. Returns what is left."""
    left: list[Path] = []
    if _is_folder(path):
        for child in sorted(path.iterdir()):
            left += delete(child, wait=wait and not left)  # One vain wait is enough.
    if left:
        return left
    try:
        _patiently(lambda: _remove(path), path, wait=wait)
    except FileHeldError:
        return [path]
    return []


def leftovers(final: Path) -> list[Path]:
    """What earlier work on `final` has left beside it, after a crash or because it was held."""
    return sorted(final.parent.glob(f".{glob.escape(final.name)}.????{PARTIAL}"))


def _scratch_path(final: Path) -> Path:
    """A hidden name beside `final`. It is new each time, as an earlier one may still be held."""
    for path in leftovers(final):
        delete(path, wait=False)
    return final.parent / f".{final.name}.{secrets.token_hex(2)}{PARTIAL}"


def write_whole(path: Path, content: bytes, *, wait: bool = True) -> None:
    """Make or replace a file, whole or not at all."""
    scratch = _scratch_path(path)
    try:
        _patiently(lambda: scratch.write_bytes(content), path, wait=wait)
        move(scratch, path, wait=wait)
    except OSError as error:
        delete(scratch, wait=False)
        if error.filename:
            error.filename = str(path)  # The user never asked for the hidden file.
        raise


def write_json(path: Path, facts: object) -> None:
    """Save `facts` as an indented JSON file, whole or not at all."""
    write_whole(path, (json.dumps(facts, indent=1, ensure_ascii=False) + "\n").encode())


def _new_scratch_folder(final: Path) -> Path:
    scratch = _scratch_path(final)
    # Not with tempfile: on Windows, what is made in its folders stays closed to colleagues after it is moved out.
    scratch.mkdir(parents=True)
    return scratch


@contextlib.contextmanager
def building(final: Path) -> Iterator[Path]:
    """A hidden folder to fill. If that succeeds it becomes `final`, which must be missing or empty."""
    scratch = _new_scratch_folder(final)
    try:
        yield scratch
        if final.exists():
            for path in list(scratch.iterdir()):
                _move_or_copy(path, final / path.name)
        else:
            _move_or_copy(scratch, final)
    finally:
        delete(scratch, wait=False)


def _move_or_copy(source: Path, target: Path) -> None:
    """A folder cannot be renamed while any file in it is open, nor onto another drive, but it can be copied."""
    try:
        move(source, target)
    except OSError:
        if source.is_dir():
            shutil.copytree(source, target)
        else:
            shutil.copy2(source, target)


class Exchange:
    """Several files that change together. Leaving the `with` block by an error puts everything back.

    Old files wait in a hidden folder beside `named_after` until the block ends. `left` then lists any of them that
    could not be deleted.
    """

    def __init__(self, named_after: Path) -> None:
        self._scratch = _new_scratch_folder(named_after)
        self._moves: list[tuple[Path, Path]] = []
        self.left: list[Path] = []

    def __enter__(self) -> Self:
        return self

    def change(self, *, write: dict[Path, bytes], remove: Iterable[Path], otherwise: str) -> None:
        """Remove and write files, each in the order given. If some are held, the error says `otherwise`."""
        staged = {path: self._scratch / f"new-{number}-{path.name}" for number, path in enumerate(write)}
        for path, content in write.items():
            staged[path].write_bytes(content)
        held: list[Path] = []
        for number, path in enumerate(dict.fromkeys([*remove, *write])):
            try:
                if os.path.lexists(path):
                    self._move(path, self._scratch / f"old-{number}-{path.name}", wait=not held)
            except FileHeldError:
                held.append(path)  # Go on, so that one message names all that must be closed.
        if held:
            raise held_error(held, otherwise)
        for path in write:
            self._move(staged[path], path)

    def _move(self, source: Path, target: Path, *, wait: bool = True) -> None:
        move(source, target, wait=wait)
        self._moves.append((source, target))

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        stuck = []
        for source, target in reversed(self._moves) if kind else []:
            try:
                move(target, source)
            except FileHeldError:
                stuck.append(target)
        if stuck:
            raise held_error(stuck, f"The change is half done. Files that were taken out are in {self._scratch}.")
        self.left = delete(self._scratch)
