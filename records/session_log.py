"""A session's log: a JSON object on each line, only ever added to. Each line holds the hash of the one before."""

import hashlib
import json
import os
from datetime import datetime
from pathlib import Path
from typing import Any

from ..protocols.errors import InputError

LOG_FORMAT = 1


def file_hash(path: Path) -> str:
    """A file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def append_entry(path: Path, event: str, **facts: Any) -> None:
    """Add a line, and return once it is on the disk."""
    lines = path.read_bytes().splitlines() if path.exists() else []
    link = {"previous": hashlib.sha256(lines[-1]).hexdigest()} if lines else {"format": LOG_FORMAT}
    entry = {"time": datetime.now().astimezone().isoformat(timespec="milliseconds"), "event": event, **facts, **link}
    with path.open("ab") as file:
        file.write(json.dumps(entry, ensure_ascii=False).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())


def read_log(path: Path) -> list[dict[str, Any]]:
    """The entries of a log. A line that a crash cut short comes back as the event "unreadable"."""
    entries = []
    for line in path.read_bytes().splitlines() if path.exists() else []:
        try:
            entries.append(dict(json.loads(line)))
        except (ValueError, TypeError):
            entries.append({"event": "unreadable"})
    if entries and entries[0].get("format", LOG_FORMAT) > LOG_FORMAT:
        raise InputError(f"{path} has format {entries[0]['format']}, from a later Flashbook. Update Flashbook.")
    return entries
