"""What a task's event adds to its row of the event table."""

from typing import Any

import pandas as pd

from ...core.headers import column_name
from .marker_kinds import EventMarker
from .responses import Answer

TASK_COLUMNS = ["onset", "duration", "block", "trial", "trial_type", "condition", "phase", "modality"]
ANSWER_COLUMNS = ["expected", "response", "response_time", "correct", "rating"]
LIST_PREFIX = "list_"
_TAKEN = {
    *TASK_COLUMNS,
    *ANSWER_COLUMNS,
    *"opening sequence target cells unsuppressed score chosen symbol choices pause timing lag".split(),  # noqa: SIM905
    *"light_duration dropped_frames status simulated sample value stim_file hed participant".split(),  # noqa: SIM905
    *"name source is_response used_as flash lost stored file numbering epoch".split(),  # noqa: SIM905
}
"""The columns that mean something to a speller's table, to BIDS or to the analysis."""


def table_column(name: str) -> str:
    """What the event table calls a column of a list, or a factor."""
    is_taken = column_name(name).replace(LIST_PREFIX, "") in _TAKEN
    return LIST_PREFIX + name if is_taken else name


def task_row(marker: EventMarker, answer: Answer | None) -> dict[str, Any]:
    """Its columns but for its times."""
    row: dict[str, Any] = {"block": marker.block, "trial": marker.trial, "trial_type": marker.name}
    row |= {"condition": marker.condition, "phase": marker.phase, "modality": marker.modality}
    if answer:
        row |= {"expected": marker.expected, "response": answer.response, "response_time": answer.time_s}
        row["correct"] = None if answer.correct is None else int(answer.correct)
        if marker.is_rating:
            row["rating"] = None if answer.time_s is None else int(answer.response)
    if marker.opening is not None:
        row["opening"] = int(marker.opening)
    return row | {table_column(name): value or None for name, value in marker.columns.items()}


def is_task_table(table: pd.DataFrame) -> bool:
    """Whether an events table is that of one of our tasks."""
    return {"modality", "trial_type"} <= set(table.columns) and ("status" in table or "phase" in table)
