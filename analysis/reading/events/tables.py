"""Events from a table: one beside the recording, as in BIDS, or a table of events or trials that stands alone."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....core.packed import plain_path
from ....core.tables import column_name, numbers, says_simulated
from ....core.wording import some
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
from ..formats import is_recognised, require_time_column
from ..formats.opening import opening_rows
from ..formats.table_kind import lists_samples
from ..headings import NAMING_COLUMNS, named_column, told_time, unit_in, usual_columns
from ..labels import is_bad, is_break, is_response, matching
from ..options import ReadOptions
from ..recording import EVENT_TABLE, FLASH_TABLE, LOG_UNIT, NO_TRIAL, PRACTICE, UNTIMED, as_events, no_events
from ..time_units import EVENT_STEP_S, in_seconds, unit_by_size
from .bad_spans import BAD_SPAN, Spans, is_plainly_bad, spans_of
from .rows import in_order, is_added_mark, is_log, read_rows, whose_rows

FROM_MARKER = "response_time_from_marker"
"""An export's `response_time` counts from the onset, as BIDS asks. This column has the time that the session stored."""
TABLE_ENDINGS = (".tsv", ".csv", ".xlsx", ".txt")
UNNAMED = "trial"
"""The name of a row that has none."""
_PADDED = r"0\d+|\d*\.\d+0"
"""A number with a zero that its value does not need."""


def _as_recorded(table: pd.DataFrame) -> pd.DataFrame:
    """Give an exported table back the `response_time` that its session stored, which the analysis expects."""
    if FROM_MARKER not in table:
        return table
    return table.assign(response_time=table[FROM_MARKER]).drop(columns=FROM_MARKER)


def _having(events: pd.DataFrame, column: str, path: Path, notes: list[Note]) -> pd.DataFrame:
    """The rows that have a value in a column. A note counts the others."""
    if len(lines := events.index[events[column].isna()]):
        text = f"{len(lines):,} rows of {path.name} have no {column}, and are left out. Line {lines[0]} is one."
        notes.append(Note("events", "warning", "", text))
    return events.drop(lines)


def _own_events(table: pd.DataFrame, path: Path, notes: list[Note]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that come from Flashbook's event markers, and the marks of bad spans that were added to them."""
    is_mark = is_added_mark(table)
    marks = with_numbers(table[is_mark].reindex(columns=["onset", "duration"]), path).assign(name=BAD_SPAN)
    return with_numbers(_as_recorded(table[~is_mark]), path), _having(marks, "onset", path, notes)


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


def _named_rows(table: pd.DataFrame, options: ReadOptions, path: Path, *, is_alone: bool) -> pd.DataFrame:
    """The columns duration, name and is_response, and the table's others; as numbers where they are.

    The recipe may name the columns of events and conditions in a program's log, and in a table that `is_alone`.
    """
    ours = (*ONLY_OURS, "status", "source", "flash", "lost")
    table = table.drop(columns="sample", errors="ignore").rename(columns={name: LIST_PREFIX + name for name in ours})
    of_log = LOG_UNIT in table
    if not of_log:
        table = table.rename(columns={"name": LIST_PREFIX + "name"})
    for role, written in options.columns or [] if is_alone or of_log else []:
        if written and role in ("event", "condition"):
            table[role.replace("event", "name")] = table[named_column(written, role, table, path.name)]
    if "name" not in table:
        is_unnamed = (is_alone or of_log) and not _naming_columns(table)
        table["name"] = UNNAMED if is_unnamed else table[_naming_column(table, options.patterns, path)]
    names, events = table["name"], table.assign(is_response=False)
    for _, column in table.filter([] if of_log else NAMING_COLUMNS).items():
        texts = column.dropna().unique()
        events["is_response"] |= column.isin([text for text in texts if is_response(text)])
        is_fault = column.isin([text for text in texts if is_bad(text) or is_break(text)])
        names = names.mask(is_fault, column).fillna(column)
    for name in table.columns.difference([*NAMING_COLUMNS, "name", "condition", "phase", "simulated"]):
        if name in options.as_written and table[name].str.fullmatch(_PADDED).any():
            continue
        with contextlib.suppress(InputError):  # A column of words.
            events[name] = numbers(table, name, path)
    if "duration" in table and not pd.api.types.is_numeric_dtype(events["duration"]):
        is_used = names.fillna("").map(is_bad).astype(bool) | (not is_alone)  # Without samples, only spans last.
        events["duration"] = numbers(table[is_used], "duration", path)
    names = names.fillna(UNNAMED) if of_log else names
    return events.copy().assign(name=names, source=path.name, duration=events.get("duration", np.nan))


def _left_out_notes(table: pd.DataFrame) -> Iterator[Note]:
    """Count the rows of practice, and those that are no trials."""
    practice = 'practice. If they are not, write "behaviour: {columns: {practice: none}}" in a recipe'
    for phase, why in {PRACTICE: practice, NO_TRIAL: "no trials, such as instructions or fixations"}.items():
        if "phase" in table and len(lines := table.index[table["phase"] == phase]):
            text = f"the analysis leaves out {some(len(lines), 'row')}, from line {lines[0]} on, as {why}."
            yield Note("events", "info", "", text)


def _table_events(
    table: pd.DataFrame, timed: list[str], options: ReadOptions, path: Path, notes: list[Note], *, is_alone: bool
) -> pd.DataFrame:
    """A table's rows as events, timed by the column that --time names, or else by the first that is `timed`.

    The events have an `onset` from the first sample, a `time` as the stamps do, a `sample`, or only their order.
    In a table that `is_alone`, every time is an onset, and samples tell only the order.
    """
    heading, unit = told_time(table, path.name, options.time_columns) or (next(iter(timed), ""), "")
    unit = unit or ("samples" if heading == "sample" else unit_in(heading))
    events = _named_rows(table.drop(columns=[*timed, heading], errors="ignore"), options, path, is_alone=is_alone)
    events = _having(events, "name", path, notes)
    if not heading or (is_alone and unit == "samples"):
        return events
    times = numbers(table, heading, path)
    if unit == "samples":
        return _having(events.assign(sample=times), "sample", path, notes)
    if is_alone and not unit:
        step = np.nanmedian(np.diff(np.unique(times), prepend=0))
        unit = unit_by_size(step, EVENT_STEP_S, heading, f'To say otherwise, add --time "{heading}=s".', notes)
    # Unless its heading names a unit, a duration has the unit of the onsets.
    lasting = next((name for name in usual_columns("duration", events) if events[name].notna().any()), "duration")
    events["duration"] = in_seconds(pd.to_numeric(events[lasting], errors="coerce"), unit_in(lasting) or unit)
    column = "onset" if is_alone or heading.startswith("onset") else "time"
    events[column] = in_seconds(times, unit)[events.index]
    events.attrs = {"heading": heading, "unitless": [] if unit else ["time", *["duration"] * (not unit_in(lasting))]}
    return _having(events, column, path, notes)


def listed_events(table: pd.DataFrame) -> pd.DataFrame:
    """A table of flashes or of Flashbook's own events, with the columns that every recording's events have."""
    if has_own_events(table):
        names = table["trial_type"].astype("str")
        return table.assign(name=names, used_as=names, source=EVENT_TABLE, is_response=False)
    table = with_flash_columns(table)
    names, kinds = table["trial_type"].fillna("flash"), table["trial_type"].fillna("unknown")
    return table.assign(name=names, used_as=names, flash=kinds, source=FLASH_TABLE, is_response=False)


def read_events_table(path: Path, options: ReadOptions, notes: list[Note]) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Read the table of a recording. Returns any rows in Flashbook's own format, and all other rows as events.

    The user's --target chooses the flashes in place of the table's own targets and cells.
    """
    table, on_rows = read_rows(path, options.columns, options.as_written)
    if has_own_events(table):
        return _own_events(table, path, notes)
    table, listed = _as_recorded(table), None
    if "onset" not in table:  # The rows may name a sensor's pulses, one by one.
        notes += [*on_rows, *_left_out_notes(table)]
        table = table[table.reindex(columns=["phase"])["phase"] != NO_TRIAL]
        if not table.columns.isin(NAMING_COLUMNS).any() and table.columns.isin(["name", "condition"]).any():
            table["label"] = table.pop("name" if "name" in table else "condition")
    elif lists_flashes(table) and not options.target:
        listed = flashes_in(table, path)
        table = table.drop(listed.index)
        if not _naming_columns(table):
            return listed, no_events()
    timed = ["onset"] if "onset" in table else [*usual_columns("time", table), *usual_columns("onset", table)]
    return listed, _table_events(table, [*timed, *table.filter(["sample"])], options, path, notes, is_alone=False)


def _opening_rows(path: Path) -> list[list[str]]:
    """The rows that could be the header. Only the start is read, as a table of samples can be very long."""
    return [[column_name(field) for field in fields if field] for _, fields in opening_rows(path)]


def _has_responses(headings: Iterable[str]) -> bool:
    return any(usual_columns(role, headings) for role in ("response_time", "correct", "rating"))


def _lists_events(path: Path, header: list[str], columns: Columns | None) -> bool:
    told = {column_name(name) for role, name in columns or [] if name and role != "practice"}
    if usual_columns("onset", header) or told & set(header):
        return True
    times = usual_columns("time", header)
    if times and set(header) - set(times) <= set(NAMING_COLUMNS):
        return not set(header) <= {*times, "value"}
    return _has_responses(header) and not lists_samples(path, header)


def is_marks_table(path: Path) -> bool:
    """Whether a file is a `NAME_bad.tsv` or `NAME_bad.csv` with bad spans, by its name and its headings."""
    if not plain_path(path).name.endswith(("_bad.tsv", "_bad.csv")):
        return False
    with contextlib.suppress(InputError, OSError):
        return any("duration" in row and not set(row) & set(NAMING_COLUMNS) for row in _opening_rows(path)[:1])
    return False


def is_lone_table(path: Path, columns: Columns | None = None) -> bool:
    """Whether a file lists events or trials, and not samples: by its reader, by its name, or else by its headings."""
    if not path.is_file() or not path.stat().st_size or is_marks_table(path):
        return False
    plain = plain_path(path)
    if is_recognised(path) or plain.suffix.lower() not in TABLE_ENDINGS:
        return is_log(path)
    if plain.suffix.lower() == ".xlsx" or plain.name.endswith(("_events.tsv", "_beh.tsv")):
        return True
    try:
        return any(_lists_events(path, row, columns) for row in _opening_rows(path))
    except (InputError, OSError):
        return False  # Its reader will say what is wrong.


def lone_events(path: Path, options: ReadOptions) -> tuple[pd.DataFrame, Spans, list[Note]]:
    """The table's rows as events with their `line`, its bad spans, and notes. Without onsets, a row lasts a second."""
    table, notes = read_rows(path, options.columns, options.as_written)
    if options.person is not None:
        table = table[whose_rows(table, options.columns, path) == options.person]
    if not len(table):
        raise InputError(f"{path} has no rows under its header.")
    if has_own_events(table):
        listed, marks = _own_events(table, path, notes)
        return as_events(listed_events(listed)), spans_of(marks), notes
    if LOG_UNIT in table:  # The rows of a log are trials, whatever its list calls an onset.
        table, timed = table.rename(columns={"onset": LIST_PREFIX + "onset"}), []
    elif not (timed := usual_columns("onset", table)) and not _has_responses(table):
        told = [column_name(name) for _, name in options.columns or []]
        timed = [name for name in usual_columns("time", table) if name not in told]
    require_time_column([path], options.time_columns)
    notes += _left_out_notes(table)
    table = table.drop(columns=[name for name in timed if table[name].isna().all()])
    events = _table_events(table, list(table.filter(timed)), options, path, notes, is_alone=True)
    events = events.assign(line=events.index, simulated=str(says_simulated(table)))
    if "onset" not in events:  # There are no spans then, and a row that is called BAD is a trial.
        events = events.assign(onset=np.arange(len(events), dtype=float), is_response=False, **{UNTIMED: True})
        return as_events(events, phase="task"), [], notes
    events = in_order(as_events(events, phase="task"), options, path)
    is_mark = is_plainly_bad(events)
    return events[~is_mark].reset_index(drop=True), spans_of(events[is_mark]), notes
