"""Going on with a study that Flashbook 0.1.0 began. A begun session keeps its trials, and a new one is checked anew."""

import contextlib
from pathlib import Path

from ...core.assets import MAX_ASSET_MB, find_file
from ...core.errors import InputError
from ...core.text import MAX_FILE_MB, read_bytes
from ..files.frozen import PROTOCOL_FILE, is_from_first_release
from ..planning.protocol import Protocol
from .bundled import find_protocol
from .parsing import load_protocol, parse_protocol


def for_new_session(protocol: Protocol) -> Protocol:
    """A protocol as it is read today. Only a copy that Flashbook 0.1.0 froze was read in another way."""
    if not protocol.first_release:
        return protocol
    path = protocol.folder / PROTOCOL_FILE
    try:
        return parse_protocol(protocol.source, str(path), protocol.folder, as_frozen=False)
    except InputError as error:
        raise InputError(
            f"{error}\nThis copy is part of a study's record, so leave it as it is. For new sessions, copy it into "
            f'another folder with "flashbook new study.yaml --from {path}", mend that, and run it with --amend.'
        ) from error


def _is_source_of(path: Path, frozen: Protocol) -> bool:
    return read_bytes(path, MAX_FILE_MB) == frozen.source and all(
        read_bytes(find_file(path.parent, asset.name), MAX_ASSET_MB) == asset.data for asset in frozen.assets
    )


def load_as_begun(protocol: str | Path, frozen: Path) -> Protocol:
    """`load_protocol`; but if it refuses the very files that Flashbook 0.1.0 froze as `frozen`, then that copy."""
    try:
        return load_protocol(protocol)
    except InputError:
        with contextlib.suppress(InputError):
            if is_from_first_release(frozen) and _is_source_of(find_protocol(protocol), copy := load_protocol(frozen)):
                return copy
        raise
