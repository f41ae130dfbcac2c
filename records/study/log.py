"""Logs: a JSON object on each line, only ever added to.

Each line ends with the hash of all that stands before it in the line, which includes the hash of the line before.
A file NAME.head beside the log repeats the last hash, so that lines cut off the end are missed too. While another
program holds that file it falls behind, and it catches up with a later line.

A full disk or a power cut can leave half a line. It stays, and the next whole line has its hash under `torn`.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.patience import FileHeldError, open_patiently, read_patiently, write_whole

LOG_FORMAT = 1
UNREADABLE = "unreadable"
# No participant is kept waiting by these, so they can wait for a head that is held.
_UNHURRIED = ("planned", "end", "protocol", "amendment", "session", "run", "withdrawal")
_DAMAGED = "line {} is cut short or damaged."
_HASH_KEY = b', "hash": "'
_PIECE_BYTES = 4 * 2**20
"""Large, as a thread that hashes beside a busy one has to wait for its turn after each piece."""


def file_hash(path: Path) -> str:
    """A file's SHA-256."""
    digest = hashlib.sha256()
    with open_patiently(path) as file:
        while piece := file.read(_PIECE_BYTES):
            digest.update(piece)
    return digest.hexdigest()


def now() -> str:
    """The local time with its offset, as in ISO 8601."""
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def head_file(log: Path) -> Path:
    """Where a log's last hash is repeated."""
    return log.with_suffix(".head")


def _head(path: Path) -> str | None:
    return read_patiently(head_file(path)).decode(errors="replace") if head_file(path).exists() else None


def _entry(line: bytes) -> dict[str, Any]:
    try:
        entry = dict(json.loads(line))
    except (ValueError, TypeError):
        entry = {}
    return entry if isinstance(entry.get("event"), str) else {"event": UNREADABLE}


def _lines(path: Path) -> list[bytes]:
    return read_patiently(path).splitlines() if path.exists() else []


def _link(path: Path, lines: list[bytes]) -> dict[str, Any]:
    """What ties a new line to those before it."""
    at = next((at for at in reversed(range(len(lines))) if _entry(lines[at]).get("hash")), -1)
    link: dict[str, Any] = {"previous": _entry(lines[at])["hash"]} if at >= 0 else {"format": LOG_FORMAT}
    if torn := lines[at + 1 :]:
        head = _head(path)
        # If the head names a line that is gone, that line was whole once, and `verify` must go on saying so.
        if head is None or any(_entry(line).get("hash") == head for line in lines):
            link["torn"] = _torn_hash(torn)
    return link


def _torn_hash(lines: list[bytes]) -> str:
    return hashlib.sha256(b"\n".join(lines)).hexdigest()


@contextlib.contextmanager
def kept_open(*logs: Path) -> Iterator[None]:
    """Keep logs open, so that on Windows no other program can open them in a way that keeps further lines out."""
    with contextlib.ExitStack() as files:
        for log in logs:
            files.enter_context(open_patiently(log, "ab"))
        yield


def append_entry(path: Path, event: str, **facts: Any) -> str:
    """Add a line, and return its hash once it is on the disk."""
    data = read_patiently(path) if path.exists() else b""
    link = _link(path, data.splitlines())
    text = json.dumps({"time": now(), "event": event, **facts, **link}, ensure_ascii=False, default=str)
    body = text.removesuffix("}").encode(errors="replace")
    digest = hashlib.sha256(body).hexdigest()
    line = body + _HASH_KEY + digest.encode() + b'"}\n'
    if data and not data.endswith(b"\n"):
        line = b"\n" + line
    with open_patiently(path, "ab") as file:
        file.write(line)
        file.flush()
        os.fsync(file.fileno())
    with contextlib.suppress(FileHeldError):
        write_whole(head_file(path), digest.encode(), wait=event in _UNHURRIED)
    return digest


def read_log(path: Path) -> list[dict[str, Any]]:
    """The entries of a log. A line that a crash cut short comes back as the event "unreadable"."""
    entries = [_entry(line) for line in _lines(path)]
    written = entries[0].get("format") if entries else None
    if isinstance(written, int) and written > LOG_FORMAT:
        raise InputError(f"{path} has format {written}, from a later Flashbook. Update Flashbook.")
    return entries


def listed_hashes(entries: list[dict[str, Any]]) -> dict[str, str]:
    """The first hash that a log gives each file, by the file's path from the log's folder."""
    each = [entry["sha256"] for entry in reversed(entries) if isinstance(entry.get("sha256"), dict)]
    return {name: digest for hashes in each for name, digest in hashes.items()}


def chain_problems(path: Path) -> list[str]:
    """What was changed, removed or cut short in a log."""
    if not path.exists():
        return ["the log is missing."]
    # The head is read first, as a running session may add a line meanwhile.
    head = _head(path)
    problems: list[str] = []
    hashes: list[str] = []
    torn: dict[int, bytes] = {}
    for number, line in enumerate(_lines(path), 1):
        entry = _entry(line)
        if entry["event"] == UNREADABLE:
            torn[number] = line
            continue
        if torn and entry.get("torn") == _torn_hash(list(torn.values())):
            torn = {}
        problems += map(_DAMAGED.format, torn)
        if hashlib.sha256(line.rpartition(_HASH_KEY)[0]).hexdigest() != entry.get("hash"):
            problems.append(f"line {number} was changed.")
        elif entry.get("previous") != (hashes[-1] if hashes else None) and not torn:
            problems.append(f"a line before line {number} was removed, moved or replaced.")
        torn = {}
        if "hash" in entry:
            hashes.append(entry["hash"])
    problems += map(_DAMAGED.format, torn)
    if head is None:
        problems.append(f"{head_file(path).name} is missing, so the log's end cannot be checked.")
    elif head not in hashes:  # A head that is merely behind names a line that is still there.
        problems.append("the log's last lines were removed or replaced.")
    return problems
