"""Which study a recording, an export or a results folder comes from.

Every study has a sub-02, so names cannot tell. A study's identity is the hash of its log's first line, which holds
the time to a thousandth of a second. Exports and results repeat it, and a copy of the study shares it.
"""

import json
from pathlib import Path
from typing import Any

from ...core.patience import read_patiently
from .folder import LOG_FILE, STUDY_FILE
from .log import read_log
from .results_folder import RESULTS_FILE

BIDS_FILE = "dataset_description.json"
EXPORTED_FROM = "FlashbookStudy"
"""The key under which an export's description has its study's identity."""
UNKNOWN = ""
_MOST_LEVELS_DOWN = 5


def read_facts(path: Path) -> dict[str, Any]:
    """The object in a JSON file. It is empty if the file is missing, or holds anything else."""
    try:
        return dict(json.loads(read_patiently(path))) if path.is_file() else {}
    except (ValueError, TypeError):
        return {}


def identity(folder: Path) -> str:
    """The identity of a study, or of the study that an export was made from. It is `UNKNOWN` for other folders."""
    if (folder / STUDY_FILE).exists():
        return next((entry["hash"] for entry in read_log(folder / LOG_FILE) if "hash" in entry), UNKNOWN)
    return str(read_facts(folder / BIDS_FILE).get(EXPORTED_FROM, UNKNOWN))


def sources(folder: Path) -> list[str]:
    """The identities behind a study, an export or a results folder. `UNKNOWN` stands for other labs' files too."""
    listed = read_facts(folder / RESULTS_FILE).get("studies")
    return listed if isinstance(listed, list) and listed else [identity(folder)]


def home_folder(recording: Path) -> Path:
    """The study or BIDS folder that a recording belongs to, or else the folder in which it lies."""
    for folder in recording.parents[:_MOST_LEVELS_DOWN]:
        if (folder / STUDY_FILE).exists() or (folder / BIDS_FILE).exists():
            return folder if recording.relative_to(folder).parts[0].startswith(("sub-", "source")) else recording.parent
    return recording.parent
