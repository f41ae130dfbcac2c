"""Writing a protocol out, with the files that it names."""

import json
from pathlib import Path

from ...core.errors import InputError
from ..files.frozen import RELEASE_FILE, release_note
from ..planning.protocol import Protocol
from ..settings.schema import SCHEMA_NAME, protocol_schema
from .parsing import load_protocol


def copy_protocol(protocol: Protocol, path: Path) -> None:
    """Save a protocol byte for byte, with its files beside it. Nothing is overwritten."""
    assets = {path.parent / asset.name: asset for asset in protocol.assets}
    for file in (*assets, path):
        if file.exists() and (file == path or file.is_dir() or file.read_bytes() != assets[file].data):
            raise InputError(f"{file} already exists. Choose another name or folder, or move it away.")
    for file, asset in assets.items():
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(asset.data)
        elif file.read_bytes() != asset.data:
            raise InputError(
                f'The disk of {path.parent} cannot tell "{asset.name}" from a file whose name differs only in letter '
                "case. Rename one of the two."
            )
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file_of_protocol:
        file_of_protocol.write(protocol.source)


def write_protocol(protocol: Protocol, path: Path) -> None:
    """Freeze a protocol in a study or an export: a copy, and beside it the release whose rules it is read by."""
    copy_protocol(protocol, path)
    if not protocol.first_release:
        (path.parent / RELEASE_FILE).write_bytes(release_note())


def new_protocol(path: str | Path, template: str | Path = "random-vs-deterministic") -> None:
    """Copy a protocol to edit, and put the schema for editors beside it."""
    copy_protocol(load_protocol(template), Path(path))
    schema = Path(path).parent / SCHEMA_NAME
    if not schema.exists():
        schema.write_text(json.dumps(protocol_schema(), indent=1) + "\n", encoding="utf-8")
