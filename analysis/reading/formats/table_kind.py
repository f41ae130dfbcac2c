"""What the first rows of a plain table tell of it, where its headings could also be those of a table of trials."""

from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.headers import column_name, header_row
from ....core.packed import plain_path
from ....core.tables import is_number
from ..channels.names import is_electrode, role_in
from ..headings import unit_in, usual_columns
from ..time_units import PER_SECOND
from .logs import first_rows
from .opening import opening_rows, opening_text

LONGEST_PERIOD_S = 0.25
"""No trials follow each other as fast as this."""
ROWS_SEEN, MANY_ROWS = 40, 200
_OF_THE_BODY = ("ecg", "eda", "emg", "eog", "breath")


def _is_signal(heading: str) -> bool:
    return is_electrode(heading) or role_in(heading) in _OF_THE_BODY or heading.casefold().startswith(("pupil", "ppg"))


def lists_samples(path: Path, header: list[str]) -> bool:
    """Whether a table with a column such as "acc" or "rating" has samples: by a fast clock, or by a long signal."""
    if usual_columns("time", header) and any(map(is_electrode, header)):
        return True
    if any(usual_columns(role, set(header) - {"resp"}) for role in ("response_time", "response", "expected")):
        return False  # "resp" may be the respiration.
    rows = [fields for _, fields in opening_rows(path, ROWS_SEEN)]
    names = next((names for row in rows if set(header) <= set(names := list(map(column_name, row)))), [])
    for clock in usual_columns("clock", header):
        cells = pd.Series([row[names.index(clock)] for row in rows[-20:] if len(row) > names.index(clock)], dtype="str")
        steps = np.diff(pd.to_numeric(cells.str.replace(",", "."), errors="coerce").dropna())
        if (
            len(steps) > 5
            and steps.min() >= 0
            and 0 < steps.mean() / PER_SECOND[unit_in(clock) or "s"] <= LONGEST_PERIOD_S
        ):
            return True
    has_trials = any(name.startswith("trial") for name in header) or usual_columns("participant", header)
    return not has_trials and any(map(_is_signal, header)) and opening_text(path).count("\n") > MANY_ROWS


def lists_conditions(path: Path, *, is_table: bool, is_beside_logs: bool) -> bool:
    """Whether a file beside tables of trials is empty, or a list of stimuli with neither responses nor samples.

    `is_table` says that its headings could be those of trials, as when a column "correct" holds the right answers.
    """
    try:
        if not path.stat().st_size:
            return True
        is_workbook = plain_path(path).suffix.lower() == ".xlsx"
        rows = list(enumerate(first_rows(path))) if is_workbook else opening_rows(path, ROWS_SEEN)
    except (InputError, OSError):
        return False  # Its reader will say what is wrong.
    header, last = (rows[header_row(rows, [])][1], rows[-1][1]) if rows else ([], [])
    if any(usual_columns(role, header) for role in ("clock", "onset", "response_time", "participant")):
        return False
    words = [name for name, cell in zip(header, last, strict=False) if cell and not is_number(cell)]
    is_list = words != usual_columns("marker", words) and not any(map(_is_signal, header))
    return is_list and (is_beside_logs or not is_table)
