"""Changing a rig file, with its comments kept."""

import io
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from .rig import RIG_FORMAT, Rig, load_rig, parse_rig
from .text import MAX_FILE_MB, decode, read_bytes


def _update(written: Any, changes: dict[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, dict):
            written[key] = written.get(key) or {}
            _update(written[key], value)
        elif value is None:
            written.pop(key, None)
        else:
            written[key] = value


def save_rig(path: str | Path, changes: dict[str, Any]) -> Rig:
    """Write `changes`, such as `{"sensor": {"lag": "24 ms"}}`, into a rig file. None removes a key.

    The file is made if need be. If the result would have a mistake, it is left as it was.
    """
    path, yaml, text = Path(path), YAML(), io.StringIO()
    written = {"format": RIG_FORMAT}
    if path.exists():
        load_rig(path)
        written = yaml.load(decode(read_bytes(path, MAX_FILE_MB), str(path)))
    _update(written, changes)
    yaml.dump(written, text)
    rig, partial = parse_rig(text.getvalue(), str(path)), path.with_name(f".{path.name}.partial")
    partial.write_text(text.getvalue(), encoding="utf-8")
    partial.replace(path)
    return rig
