"""Events from a table beside the recording, as in BIDS."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.tables import MissingColumnError, numbers, read_table
from ....records.events.flash_table import ONLY_OURS, flashes_in, is_flash_table, is_own_task, task_events_in
from ....records.events.task_rows import LIST_PREFIX
from ..headings import unit_in, usual_columns
from ..labels import is_bad, is_break, is_response, matching

TASK_TABLE = "event table"
NAMING_COLUMNS = ("trial_type", "value", "event_type", "type", "marker", "code", "trigger", "event", "label")
FROM_MARKER = "response_time_from_marker"
"""An export's `response_time` counts from the onset, as BIDS asks. This column has the time that the session stored."""


def as_recorded(table: pd.DataFrame) -> pd.DataFrame:
    """A table of text. If it is an export's, it gets back the `response_time` that the analysis expects."""
    if FROM_MARKER not in table:
        return table
    return table.assign(response_time=table[FROM_MARKER]).drop(columns=FROM_MARKER)


def _naming_column(table: pd.DataFrame, patterns: list[str], path: Path) -> str:
    """The one in which most of what the user looks for is found."""
    columns = [name for name in NAMING_COLUMNS if name in table and table[name].notna().any()]
    if not columns:
        raise InputError(
            f'{path} does not say which flashes are targets. It needs the columns "target" and "cells", '
            'or a column "trial_type" or "value" with the name or code of each event.'
        )
    return max(columns, key=lambda name: sum(matching(table[name], each, "The pattern").any() for each in patterns))


def named_rows(table: pd.DataFrame, patterns: list[str], path: Path, *, is_named: bool = False) -> pd.DataFrame:
    """The columns duration, name and is_response, and the table's others; as numbers where they are."""
    table = table.drop(columns="sample", errors="ignore")
    table = table.rename(columns={name: LIST_PREFIX + name for name in (*ONLY_OURS, "status", "source")})
    described = table[[name for name in NAMING_COLUMNS if name in table]]
    names = table["name"] if is_named else table[_naming_column(table, patterns, path)]
    events = table.copy()
    events["is_response"] = False
    for _, column in described.items():
        texts = column.dropna().unique()
        events["is_response"] |= column.isin([text for text in texts if is_response(text)])
        is_fault = column.isin([text for text in texts if is_bad(text) or is_break(text)])
        names = names.mask(is_fault, column).fillna(column)
    for name in table.columns.difference([*NAMING_COLUMNS, "name", "condition", "phase", "simulated"]):
        with contextlib.suppress(InputError):  # A column of words.
            events[name] = numbers(table, name, path)
    events["duration"] = numbers(table, "duration", path) if "duration" in table else np.nan
    return events.assign(name=names).dropna(subset="name")


def has_onsets(path: Path) -> bool:
    """Whether a table times its events from the recording's first sample, as BIDS does."""
    try:
        read_table(path, ["onset"])
    except MissingColumnError:
        return False
    return True


def read_other_table(path: Path, patterns: list[str]) -> pd.DataFrame:
    """A table without plain onsets. Its events have a `time` as the stamps do, a `sample`, or only their order."""
    table = read_table(path, [])
    if not any(name in table for name in NAMING_COLUMNS) and len(table.columns.intersection(["name", "condition"])):
        table["label"] = table.pop("name" if "name" in table else "condition")
    timed = [*usual_columns("time", table), *usual_columns("onset", table), *table.columns.intersection(["sample"])]
    events = named_rows(table.drop(columns=timed), patterns, path).assign(source=path.name)
    if not timed:
        return events
    values = numbers(table, timed[0], path)
    if values[events.index].isna().any():
        raise InputError(f'{path}:{values[events.index].isna().idxmax()}: this event has no "{timed[0]}".')
    if timed[0] == "sample":
        return events.assign(sample=values)
    column = "onset" if timed[0].startswith("onset") else "time"
    events = events.assign(**{column: values / 1000 if unit_in(timed[0]) == "ms" else values})
    events.attrs["has_unit"] = bool(unit_in(timed[0]))
    return events


def as_task_events(table: pd.DataFrame) -> pd.DataFrame:
    """The whole table of a task of ours, with the columns that every recording's events have."""
    names = table["trial_type"].astype("str")
    return table.assign(name=names, used_as=names, source=TASK_TABLE, is_response=False)


def read_events_table(path: Path, patterns: list[str], *, by_label: bool) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """A flash table's flashes, unless they are to be chosen `by_label`; and every other row as an event.

    The table of a task of ours stands in the place of the flashes.
    """
    table = as_recorded(read_table(path, ["onset"]))
    if is_own_task(table):
        return task_events_in(table, path), pd.DataFrame()
    flashes = None
    if is_flash_table(table) and not by_label:
        flashes = flashes_in(table, path)
        table = table.drop(flashes.index)
        if not any(name in table and table[name].notna().any() for name in NAMING_COLUMNS):
            return flashes, pd.DataFrame()
    return flashes, named_rows(table, patterns, path).assign(onset=numbers(table, "onset", path), source=path.name)
