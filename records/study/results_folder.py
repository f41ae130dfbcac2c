"""A results folder's list of its own files, so that they can be replaced or erased and nothing else is."""

import json
import re
from pathlib import Path

from ...core.errors import InputError
from ...core.patience import read_patiently

RESULTS_FILE = "results.json"
RESULTS_FORMAT = 1
CACHE_FOLDER = ".cache"


def listed_results(folder: Path) -> list[Path]:
    """The files that the last analysis wrote into `folder`; none if there was no analysis."""
    path = folder / RESULTS_FILE
    if folder.is_file():
        raise InputError(f"{folder} is a file. Results need a folder.")
    if not path.exists():
        return []
    try:
        names = json.loads(read_patiently(path))["files"]
        return [folder / name for name in names if re.fullmatch(r"\w+\.(csv|html)|figures/[\w-]+\.svg", name)]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not from an earlier analysis, and would be overwritten. Choose another folder."
        ) from error
