"""Events from a table: one beside the recording, as in BIDS, or a table of events or trials that stands alone."""

import contextlib
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....core.tables import MissingColumnError, column_name, numbers, read_table, says_simulated, totals_in
from ....protocols.settings.events import Columns
from ....records.events.event_table import (
    LIST_PREFIX,
    ONLY_OURS,
    flashes_in,
    has_own_events,
    lists_flashes,
    with_flash_columns,
    with_numbers,
)
from ..channels.names import is_electrode
from ..formats import is_recognised
from ..formats.opening import opening_rows
from ..headings import named_column, unit_in, usual_columns
from ..labels import is_bad, is_break, is_response, matching
from ..options import ReadOptions
from ..recording import ADDED_TO_ONSET, EVENT_TABLE, FLASH_TABLE, as_events, no_events
from .bad_spans import BAD_SPAN

NAMING_COLUMNS = ("trial_type", "value", "event_type", "type", "marker", "code", "trigger", "event", "label")
FROM_MARKER = "response_time_from_marker"
"""An export's `response_time` counts from the onset, as BIDS asks. This column has the time that the session stored."""
TABLE_ENDINGS = (".tsv", ".csv", ".xlsx", ".txt")
UNNAMED = "trial"
"""The name of a row that has none."""
ONSETS_IN_MS_FROM = 100
"""Events that are usually this far apart are not timed in seconds."""
_PADDED = r"0\d+|\d*\.\d+0"
"""A number with a zero that its value does not need."""


def _as_recorded(table: pd.DataFrame) -> pd.DataFrame:
    """Give an exported table back the `response_time` that its session stored, which the analysis expects."""
    if FROM_MARKER not in table:
        return table
    return table.assign(response_time=table[FROM_MARKER]).drop(columns=FROM_MARKER)


def _read_rows(path: Path, required: list[str]) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Read a table. Returns any rows that come from Flashbook's event markers, and all other rows as text.

    A row that was added to mark a bad span has no trial. An event of a task has one, even if it is called "bad".
    """
    table = read_table(path, required)
    if not has_own_events(table):
        return None, table
    is_mark = table["trial_type"].fillna("").map(is_bad).astype(bool)
    is_mark &= table.reindex(columns=["trial"])["trial"].isna()
    marks = table[is_mark].reindex(columns=["onset", "duration"]).assign(trial_type=BAD_SPAN)
    return with_numbers(_as_recorded(table[~is_mark]), path), marks


def _naming_columns(table: pd.DataFrame) -> list[str]:
    """The columns that could name a table's events, and are not empty."""
    return [name for name in NAMING_COLUMNS if name in table and table[name].notna().any()]


def _naming_column(table: pd.DataFrame, patterns: list[str], path: Path) -> str:
    """The column in which most of the user's `patterns` are found."""
    columns = _naming_columns(table)
    if not columns:
        raise InputError(
            f'{path} does not say which flashes are targets. It needs the columns "target" and "cells", '
            'or a column "trial_type" or "value" with the name or code of each event.'
        )
    return max(columns, key=lambda name: sum(matching(table[name], each, "The pattern").any() for each in patterns))


def _named_rows(table: pd.DataFrame, options: ReadOptions, path: Path, *, is_named: bool = False) -> pd.DataFrame:
    """The columns duration, name and is_response, and the table's others; as numbers where they are."""
    table = table.drop(columns="sample", errors="ignore")
    table = table.rename(
        columns={name: LIST_PREFIX + name for name in (*ONLY_OURS, "status", "source", "flash", "lost")}
    )
    described = table[[name for name in NAMING_COLUMNS if name in table]]
    names = table["name"] if is_named else table[_naming_column(table, options.patterns, path)]
    events = table.copy()
    events["is_response"] = False
    for _, column in described.items():
        texts = column.dropna().unique()
        events["is_response"] |= column.isin([text for text in texts if is_response(text)])
        is_fault = column.isin([text for text in texts if is_bad(text) or is_break(text)])
        names = names.mask(is_fault, column).fillna(column)
    for name in table.columns.difference([*NAMING_COLUMNS, "name", "condition", "phase", "simulated"]):
        if name in options.as_written and table[name].str.fullmatch(_PADDED).any():
            continue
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


def read_other_table(path: Path, options: ReadOptions) -> pd.DataFrame:
    """A table without plain onsets. Its events have a `time` as the stamps do, a `sample`, or only their order."""
    table = read_table(path, [])
    if not any(name in table for name in NAMING_COLUMNS) and len(table.columns.intersection(["name", "condition"])):
        table["label"] = table.pop("name" if "name" in table else "condition")
    timed = [*usual_columns("time", table), *usual_columns("onset", table), *table.columns.intersection(["sample"])]
    events = _named_rows(table.drop(columns=timed), options, path).assign(source=path.name)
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


def read_events_table(path: Path, options: ReadOptions, *, by_label: bool) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Read a table with onsets. Returns any rows that are in Flashbook's own format, and all other rows as events.

    With `by_label`, the user's --target chooses the flashes, and the table's own targets and cells are passed over.
    """
    listed, table = _read_rows(path, ["onset"])
    table = _as_recorded(table)
    if lists_flashes(table) and not by_label:
        listed = flashes_in(table, path)
        table = table.drop(listed.index)
    if listed is not None and not _naming_columns(table):
        return listed, no_events()
    return listed, _named_rows(table, options, path).assign(onset=numbers(table, "onset", path), source=path.name)


def _opening_rows(path: Path) -> list[list[str]]:
    """The rows that could be the header. Only the start is read, as a table of samples can be very long."""
    return [[column_name(field) for field in fields if field] for _, fields in opening_rows(path)]


def _lists_events(header: list[str], columns: Columns | None) -> bool:
    if usual_columns("onset", header) or any(column_name(name) in header for _, name in columns or [] if name):
        return True
    times = usual_columns("time", header)
    if times and set(header) - set(times) <= set(NAMING_COLUMNS):
        return not set(header) <= {*times, "value"}
    has_responses = any(usual_columns(role, header) for role in ("response_time", "correct", "rating"))
    return has_responses and not (times and any(map(is_electrode, header)))


def is_marks_table(path: Path) -> bool:
    """Whether a file is a `NAME_bad.tsv` or `NAME_bad.csv` with bad spans, by its name and its headings."""
    if not path.name.endswith(("_bad.tsv", "_bad.csv")):
        return False
    with contextlib.suppress(InputError, OSError):
        return any("duration" in row and not set(row) & set(NAMING_COLUMNS) for row in _opening_rows(path)[:1])
    return False


def is_lone_table(path: Path, columns: Columns | None = None) -> bool:
    """Whether a file lists events or trials, and not samples: by its name, or else by its headings."""
    if path.suffix.lower() not in TABLE_ENDINGS or not path.is_file() or not path.stat().st_size:
        return False
    if is_marks_table(path) or is_recognised(path):
        return False
    if path.suffix.lower() == ".xlsx" or path.name.endswith(("_events.tsv", "_beh.tsv")):
        return True
    try:
        return any(_lists_events(row, columns) for row in _opening_rows(path))
    except (InputError, OSError):
        return False  # Its reader will say what is wrong.


@lru_cache(maxsize=1)
def _read_unchanged(path: Path, _version: tuple[int, int]) -> tuple[pd.DataFrame | None, pd.DataFrame, list[int]]:
    """`_read_rows` without any totals, and their lines. A table of a whole study is asked for once for each person."""
    listed, table = _read_rows(path, [])
    totals = totals_in(table, path) if listed is None else []
    if not len(table.drop(totals) if listed is None else listed):
        raise InputError(f"{path} has no rows under its header.")
    return listed, table.drop(totals), totals


def _read(path: Path) -> tuple[pd.DataFrame | None, pd.DataFrame, list[int]]:
    return _read_unchanged(path, (path.stat().st_mtime_ns, path.stat().st_size))


def _people(path: Path, columns: Columns | None) -> pd.Series:
    """Whose each row is. A name that is written only once holds for the rows below it."""
    listed, table, _ = _read(path)
    table = table if listed is None else listed
    usual = [name for name in usual_columns("participant", table) if table[name].notna().any()]
    if listed is not None and listed["onset"].is_monotonic_increasing:
        # In one run of a task, a column such as "subject" belongs to the list of trials.
        usual = [name for name in usual if name.startswith("participant")]
    if columns and columns.participant:
        usual = [named_column(columns.participant, "participant", table, path.name)]
    return table[usual[0]].ffill().bfill() if usual else pd.Series(None, table.index, dtype="str")


def people_in(path: Path, columns: Columns | None) -> list[str]:
    """The participants that a table names. The list is empty if it has no such column, or cannot be read."""
    try:
        return list(_people(path, columns).dropna().unique())
    except InputError:
        return []  # It is refused with its cause when it is read.


def _onsets_s(table: pd.DataFrame, column: str, path: Path, notes: list[Note]) -> pd.Series:
    onsets = numbers(table, column, path)
    unit = unit_in(column)
    if not unit and np.nanmedian(np.diff(np.unique(onsets), prepend=0)) >= ONSETS_IN_MS_FROM:
        unit = "ms"
        text = 'its onsets are taken to be in ms, by their size. If they are not, call the column "onset (s)".'
        notes.append(Note("units", "warning", "", text))
    return onsets / 1000 if unit == "ms" else onsets


def _named_as_told(table: pd.DataFrame, columns: Columns | None, path: Path) -> pd.DataFrame:
    """The table with its `condition` and its events' `name` taken from the columns that the recipe names."""
    if columns and columns.condition:
        table["condition"] = table[named_column(columns.condition, "condition", table, path.name)]
    if columns and columns.event:
        table["name"] = table[named_column(columns.event, "event", table, path.name)]
    elif not _naming_columns(table):
        table["name"] = UNNAMED
    else:
        table = table.rename(columns={"name": "list_name"})
    return table


def own_marks(path: Path) -> pd.DataFrame:
    """The onset and duration of each bad span that was added to a table of Flashbook's own events."""
    listed, marks, _ = _read(path)
    marks = marks if listed is not None else pd.DataFrame(columns=["onset", "duration"], dtype="str")
    return pd.DataFrame({name: numbers(marks, name, path) for name in ("onset", "duration")}).dropna(subset="onset")


def lone_events(path: Path, options: ReadOptions) -> tuple[pd.DataFrame, list[Note]]:
    """The table's rows as events, with their `line`. Without onsets, each row is a trial, and a second long."""
    listed, table, totals = _read(path)
    if listed is not None:
        if options.person is not None:
            listed = listed[_people(path, options.columns) == options.person]
        return as_events(listed_events(listed)), []
    notes = [Note("events", "info", "", f"line {line} is a spreadsheet's total, and no trial.") for line in totals]
    if options.person is not None:
        table = table[_people(path, options.columns) == options.person]
    simulated = says_simulated(table)
    table = _named_as_told(table.copy(), options.columns, path)
    timed = usual_columns("onset", table)
    if not timed and not any(usual_columns(role, table) for role in ("response_time", "correct", "rating")):
        told = [column_name(name) for _, name in options.columns or []]
        timed = [name for name in usual_columns("time", table) if name not in told]
    timed = [name for name in timed if table[name].notna().any()]
    onsets = _onsets_s(table, timed[0], path, notes) if timed else pd.Series(np.arange(len(table)), table.index)
    events = _named_rows(table.drop(columns=timed), options, path, is_named="name" in table)
    events = events.assign(onset=onsets[events.index], source=path.name, line=events.index)
    if not timed:
        events["is_response"], events[ADDED_TO_ONSET] = False, np.nan
    events = with_onsets(events, "events", notes).assign(simulated=str(simulated))
    # The clock may start again in each block. It only seems to in a table that lists one kind of event after another.
    restarts = (events["onset"].diff() < -events["onset"].shift() / 2).cumsum()
    is_by_kind = not set.intersection(
        *(set(names) for _, names in events.groupby(restarts)["name"]), set(events["name"])
    )
    if restarts.any() and restarts.max() < len(events) / 10 and not is_by_kind:
        events[ADDED_TO_ONSET] = restarts * (events["onset"].max() + 3600)
        events["onset"] += events[ADDED_TO_ONSET]
    return as_events(events, phase="task"), notes
