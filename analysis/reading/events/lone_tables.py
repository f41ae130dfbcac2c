"""Tables of events or of trials that stand alone, with no recording."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ....core import registry
from ....core.delimited import opening_rows
from ....core.errors import InputError
from ....core.notes import Note
from ....core.patience import open_patiently
from ....core.tables import column_name, numbers, says_simulated, totals_in
from ....core.text import decode_results
from ....protocols.settings.events import Columns
from ..channels.names import is_electrode
from ..formats import find_reader
from ..headings import named_column, unit_in, usual_columns
from ..options import ReadOptions
from ..recording import as_events
from .tables import NAMING_COLUMNS, listed_events, named_rows, naming_columns, read_rows, with_onsets

TABLE_ENDINGS = (".tsv", ".csv", ".xlsx", ".txt")
UNNAMED = "trial"
"""The name of a row that has none."""
ONSETS_IN_MS_FROM = 100
"""Events that are usually this far apart are not timed in seconds."""
_OPENING_BYTES = 2**16


def _opening_rows(path: Path) -> list[list[str]]:
    """The rows that could be the header. Only the start is read, as a table of samples can be very long."""
    with open_patiently(path) as file:
        opening = file.read(_OPENING_BYTES)
    if len(opening) == _OPENING_BYTES:  # The cut must not fall inside a character.
        opening = opening[: opening.rfind(b"\n") // 4 * 4].rstrip(bytes(range(128, 256)))
    rows = opening_rows(decode_results(opening, str(path)), 20)
    return [[column_name(field) for field in fields if field] for _, fields in rows]


def _lists_events(header: list[str], columns: Columns | None) -> bool:
    if usual_columns("onset", header) or any(column_name(name) in header for _, name in columns or [] if name):
        return True
    times = usual_columns("time", header)
    if times and set(header) - set(times) <= set(NAMING_COLUMNS):
        return not set(header) <= {*times, "value"}
    has_responses = any(usual_columns(role, header) for role in ("response_time", "correct", "rating"))
    return has_responses and not (times and any(map(is_electrode, header)))


def is_lone_table(path: Path, columns: Columns | None = None) -> bool:
    """Whether a file lists events or trials, and not samples: by its name, or else by its headings."""
    if path.suffix.lower() not in TABLE_ENDINGS or not path.is_file() or not path.stat().st_size:
        return False
    if registry.plug_ins("readers", [find_reader(path)]):
        return False
    if path.suffix.lower() == ".xlsx" or path.name.endswith(("_events.tsv", "_beh.tsv")):
        return True
    try:
        return any(_lists_events(row, columns) for row in _opening_rows(path))
    except (InputError, OSError):
        return False  # Its reader will say what is wrong.


@lru_cache(maxsize=1)
def _read_unchanged(path: Path, _version: tuple[int, int]) -> tuple[pd.DataFrame | None, pd.DataFrame, list[int]]:
    """`read_rows` without any totals, and their lines. A table of a whole study is asked for once for each person."""
    listed, table = read_rows(path, [])
    totals = totals_in(table, path)
    if not len(table.drop(totals) if listed is None else listed):
        raise InputError(f"{path} has no rows under its header.")
    return listed, table.drop(totals), totals


def _read(path: Path) -> tuple[pd.DataFrame | None, pd.DataFrame, list[int]]:
    return _read_unchanged(path, (path.stat().st_mtime_ns, path.stat().st_size))


def _people(path: Path, columns: Columns | None) -> pd.Series:
    """Whose each row is. A name that is written only once holds for the rows below it."""
    listed, table, _ = _read(path)
    usual = [name for name in usual_columns("participant", table) if table[name].notna().any()]
    if columns and columns.participant:
        table = table if listed is None else listed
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
    elif not naming_columns(table):
        table["name"] = UNNAMED
    else:
        table = table.rename(columns={"name": "list_name"})
    return table


def lone_events(path: Path, options: ReadOptions) -> tuple[pd.DataFrame, list[Note]]:
    """The table's rows as events, with their `line`. Without onsets, each row is a trial, and a second long."""
    listed, table, totals = _read(path)
    if listed is not None:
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
    events = named_rows(table.drop(columns=timed), options.patterns, path, is_named="name" in table)
    events = events.assign(onset=onsets[events.index], source=path.name, line=events.index)
    if not timed:
        events["is_response"] = False
    events = with_onsets(events, "events", notes).assign(simulated=str(simulated))
    # The clock may start again in each block. It only seems to in a table that lists one kind of event after another.
    restarts = (events["onset"].diff() < -events["onset"].shift() / 2).cumsum()
    is_by_kind = not set.intersection(
        *(set(names) for _, names in events.groupby(restarts)["name"]), set(events["name"])
    )
    if restarts.any() and restarts.max() < len(events) / 10 and not is_by_kind:
        events["onset"] += restarts * (events["onset"].max() + 3600)
    return as_events(events, phase="task"), notes
