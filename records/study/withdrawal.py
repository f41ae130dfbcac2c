"""Erasing a participant."""

import contextlib
from pathlib import Path

from ...core.errors import InputError
from ...core.patience import Exchange, delete, held_error, leftovers, read_patiently
from .belongings import Belongings
from .folder import LOCK_FOLDER, LOG_FILE, POOLED, list_sessions, log_study, session_lock
from .log import kept_open


class StrayCopiesError(InputError):
    """All that the study's records give to a participant is erased, and other files may still hold their data."""

    def __init__(self, found: Belongings) -> None:
        label = found.evidence.label
        super().__init__(
            f"The withdrawal of {label} is not finished. Flashbook's own files are gone, and these may still hold "
            f"data of {label}:\n" + "".join(f"  {line}\n" for line in found.stray_lines()) + "Look at each one. "
            "Erase the participant's data in it, or move it out of the study folder if it has none. "
            "Then withdraw the participant again."
        )


def to_erase(study: str | Path, participant: int) -> Belongings:
    """What `withdraw` would erase, and the stray copies that it would leave. Nothing is changed."""
    found = Belongings(Path(study), participant)
    if not (found.evidence.log_hashes or (found.study / found.evidence.label).exists() or found.parts):
        raise InputError(f"{study} has no participant {participant}.")
    return found


def _without_row(table: Path, label: str) -> bytes:
    rows = read_patiently(table).splitlines(keepends=True)
    return b"".join(row for row in rows if row.split()[:1] != [label.encode()])


def _remove_empty_folders(found: Belongings) -> None:
    """Remove the folders that the erased files have left empty, and any empty ones in the participant's folder."""
    own = found.study / found.evidence.label
    folders = set()
    for part in found.parts:
        folders |= {folder for path in part.files for folder in path.parents if folder.is_relative_to(part.place)}
    for top in (own, *leftovers(own)):
        folders |= {top, *top.rglob("*")}
    for folder in sorted(folders - {found.study}, reverse=True):
        with contextlib.suppress(OSError):  # It is not empty.
            folder.rmdir()


def erase(found: Belongings, *, operator: str | None = None) -> None:
    """Erase what `to_erase` has listed, and nothing more. The errors are those of `withdraw`."""
    study, label, files = found.study, found.evidence.label, found.files
    pooled = [path for path in files if path.match(f"{POOLED}-*.npz") and not path.is_relative_to(study / label)]
    facts: dict[str, object] = {"erased": [found.name(path) for path in pooled]} if pooled else {}
    if found.strays:  # The hashes let a later search know a copy, when the original is gone.
        facts |= {"strays": len(found.strays), "sizes": found.evidence.sizes}
    with contextlib.ExitStack() as stack:
        for folder in list_sessions(study):
            if folder.participant == found.evidence.participant or any(path.parent == folder.path for path in pooled):
                stack.enter_context(session_lock(folder))
        stack.enter_context(kept_open(study / LOG_FILE))
        lists = {table: _without_row(table, label) for table in found.participant_lists}
        with Exchange(study / label) as exchange:
            exchange.change(write=lists, remove=files, otherwise="Nothing is erased.")
            log_study(study, "withdrawal", participant=label, operator=operator, **facts)
        _remove_empty_folders(found)
    for lock in study.glob(f"{LOCK_FOLDER}/{label}_*"):
        delete(lock, wait=False)
    if exchange.left:
        raise held_error(exchange.left, f"All else of {label} is erased.")
    if found.strays:
        raise StrayCopiesError(found)


def withdraw(study: str | Path, participant: int, *, operator: str | None = None) -> list[Path]:
    """Erase a participant for good, and return the files. The study's log keeps the number and the time.

    Only what the study's own records give to the participant is erased. If other files in the study folder may hold
    their data, those stay, and an `InputError` names them once the rest is erased. If another program holds one of
    the files, nothing is erased, and a `PermissionError` names it.
    """
    found = to_erase(study, participant)
    erase(found, operator=operator)
    return found.files
