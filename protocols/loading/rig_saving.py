"""Changing a rig file, with its comments kept."""

import io
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from ...core.patience import write_whole
from ...core.text import MAX_FILE_MB, decode, read_bytes
from ..settings.rig import RIG_FORMAT, Rig, load_rig, parse_rig


def _update(written: Any, changes: dict[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, dict):
            written[key] = written.get(key) or {}
            _update(written[key], value)
        elif value is None:
            written.pop(key, None)
        else:
            written[key] = value


def changed_rig(path: Path, changes: dict[str, Any]) -> str:
    """A rig file's text with `changes`, such as `{"sensor": {"lag": "24 ms"}}`. None removes a key."""
    yaml = YAML()
    written = {"format": RIG_FORMAT}
    if path.exists():
        load_rig(path)  # A file that has mistakes is refused, with their lines.
        written = yaml.load(decode(read_bytes(path, MAX_FILE_MB), str(path)))
    _update(written, changes)
    text = io.StringIO()
    yaml.dump(written, text)
    return text.getvalue()


def save_rig(path: str | Path, changes: dict[str, Any]) -> Rig:
    """Write `changed_rig`. The file is made if need be. If the result would have a mistake, it is left as it was."""
    path = Path(path)
    text = changed_rig(path, changes)
    rig = parse_rig(text, str(path))
    write_whole(path, text.encode())
    return rig
