"""A protocol's frozen copies: where they lie, and which release made them."""

import contextlib
import re
from pathlib import Path

from ...core.patience import read_patiently

PROTOCOL_FILE = "protocol.yaml"
RELEASE_FILE = "frozen.json"
"""It stands beside a frozen protocol, and names the release that checked it. Flashbook 0.1.0 wrote none."""


def _is_our_export(root: Path) -> bool:
    with contextlib.suppress(FileNotFoundError):
        return b"Flashbook" in read_patiently(root / "dataset_description.json")
    return False


def frozen_within(path: Path) -> Path | None:
    """The study or the BIDS export that a protocol is frozen in. None for a protocol that a user may edit."""
    folder = path.parent.resolve()
    place = "/".join(folder.parts[-3:])
    if path.name != PROTOCOL_FILE:
        return None
    if re.search(r"(^|/)(sub-\d+/ses-\d+|protocols/\d+)$", place):
        study = folder.parents[1]
        if (study / "study.json").exists() or (study / "log.jsonl").exists():
            return study
    if in_export := re.search(r"(^|/)(code(/earlier-protocols/\d+)?)$", place):
        root = folder.parents[in_export[2].count("/")]
        if _is_our_export(root):
            return root
    is_lone_session = (folder / "plan.tsv").exists() and (folder / "log.jsonl").exists()
    return folder if is_lone_session and not (folder / "study.json").exists() else None


def is_from_first_release(path: Path) -> bool:
    """Whether Flashbook 0.1.0 froze this protocol."""
    return frozen_within(path) is not None and not (path.parent / RELEASE_FILE).exists()
