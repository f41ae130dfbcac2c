"""Events from a table beside the recording, as in BIDS."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....core.tables import MissingColumnError, numbers, read_table
from ....records.events.event_table import (
    LIST_PREFIX,
    ONLY_OURS,
    flashes_in,
    has_own_events,
    lists_flashes,
    with_flash_columns,
    with_numbers,
)
from ..headings import unit_in, usual_columns
from ..labels import is_bad, is_break, is_response, matching
from ..recording import EVENT_TABLE, FLASH_TABLE, no_events

NAMING_COLUMNS = ("trial_type", "value", "event_type", "type", "marker", "code", "trigger", "event", "label")
FROM_MARKER = "response_time_from_marker"
"""An export's `response_time` counts from the onset, as BIDS asks. This column has the time that the session stored."""


def _as_recorded(table: pd.DataFrame) -> pd.DataFrame:
    """Give an exported table back the `response_time` that its session stored, which the analysis expects."""
    if FROM_MARKER not in table:
        return table
    return table.assign(response_time=table[FROM_MARKER]).drop(columns=FROM_MARKER)


def read_rows(path: Path, required: list[str]) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Read a table. Returns any rows that come from Flashbook's event markers, and all other rows as text."""
    table = read_table(path, required)
    return (with_numbers(_as_recorded(table), path), table[:0]) if has_own_events(table) else (None, table)


def naming_columns(table: pd.DataFrame) -> list[str]:
    """The columns that could name a table's events, and are not empty."""
    return [name for name in NAMING_COLUMNS if name in table and table[name].notna().any()]


def _naming_column(table: pd.DataFrame, patterns: list[str], path: Path) -> str:
    """The column in which most of the user's `patterns` are found."""
    columns = naming_columns(table)
    if not columns:
        raise InputError(
            f'{path} does not say which flashes are targets. It needs the columns "target" and "cells", '
            'or a column "trial_type" or "value" with the name or code of each event.'
        )
    return max(columns, key=lambda name: sum(matching(table[name], each, "The pattern").any() for each in patterns))


def named_rows(table: pd.DataFrame, patterns: list[str], path: Path, *, is_named: bool = False) -> pd.DataFrame:
    """The columns duration, name and is_response, and the table's others; as numbers where they are."""
    table = table.drop(columns="sample", errors="ignore")
    table = table.rename(
        columns={name: LIST_PREFIX + name for name in (*ONLY_OURS, "status", "source", "flash", "lost")}
    )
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


def with_onsets(events: pd.DataFrame, whose: str, notes: list[Note]) -> pd.DataFrame:
    """The rows that have an onset. A note counts the others, which it calls `whose`, such as "events of x.tsv"."""
    lines = events.index[events["onset"].isna()]
    if len(lines):
        text = f"{len(lines):,} {whose} have no onset, and are left out. Line {lines[0]} is one."
        notes.append(Note("events", "warning", "", text))
    return events.drop(lines)


def listed_events(table: pd.DataFrame) -> pd.DataFrame:
    """A table of flashes or of Flashbook's own events, with the columns that every recording's events have."""
    if has_own_events(table):
        names = table["trial_type"].astype("str")
        return table.assign(name=names, used_as=names, source=EVENT_TABLE, is_response=False)
    table = with_flash_columns(table)
    names, kinds = table["trial_type"].fillna("flash"), table["trial_type"].fillna("unknown")
    return table.assign(name=names, used_as=names, flash=kinds, source=FLASH_TABLE, is_response=False)


def read_events_table(path: Path, patterns: list[str], *, by_label: bool) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Read a table with onsets. Returns any rows that are in Flashbook's own format, and all other rows as events.

    With `by_label`, the user's --target chooses the flashes, and the table's own targets and cells are passed over.
    """
    listed, table = read_rows(path, ["onset"])
    table = _as_recorded(table)
    if lists_flashes(table) and not by_label:
        listed = flashes_in(table, path)
        table = table.drop(listed.index)
    if listed is not None and not naming_columns(table):
        return listed, no_events()
    return listed, named_rows(table, patterns, path).assign(onset=numbers(table, "onset", path), source=path.name)
