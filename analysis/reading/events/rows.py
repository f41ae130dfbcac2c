"""The rows of a table of events or trials, in one form: as a program's reader gives them, or as they are written."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....core.tables import column_name, numbers, read_table, totals_in
from ....protocols.settings.events import Columns
from ....records.events.event_table import LIST_PREFIX, has_own_events, lists_flashes
from ..formats import reader_of, unpack
from ..headings import NAMING_COLUMNS, named_column, usual_columns
from ..labels import find_events, is_bad
from ..options import ReadOptions
from ..recording import LOG_UNIT, NO_TRIAL, PRACTICE

_ROLES = ("participant", "onset", "response_time", "response", "expected", "correct", "rating", "practice")
_WORD = r"(?i)(prac|practi[cs]e|warm[ _-]?up{})([ _-]?(block|trials?))?[ _-]?\d*"


def is_log(path: Path) -> bool:
    """Whether a file is a log of trials that its program's reader knows."""
    return bool((reader := reader_of(path)) and reader.lists_trials)


@lru_cache(maxsize=1)
def _read(path: Path, _version: tuple[int, int]) -> tuple[pd.DataFrame, pd.Series, list[Note]]:
    """The rows, why any is left out, and notes. A table of a whole study is asked for once for each person."""
    unpacked = unpack(path) if is_log(path) else None
    log, notes = (unpacked.trials, unpacked.notes) if unpacked else (None, [])
    table = (log.table.astype("str") if log else read_table(path, [], twice=True)).rename(columns=column_name)
    totals = [] if has_own_events(table) else totals_in(table, path)
    notes = notes + [Note("events", "info", "", f"line {at} is a spreadsheet's total, and no trial.") for at in totals]
    reasons = pd.Series(index=table.index, dtype="str")
    if log:
        table = table.rename(columns={name: LIST_PREFIX + name for name in ("name", "duration", "status", "modality")})
        table = table.assign(**{LOG_UNIT: log.unit}, **{} if log.names is None else {"name": log.names})
        reasons = reasons if log.is_practice is None else reasons.mask(log.is_practice, PRACTICE)
        reasons = reasons if log.is_trial is None else reasons.where(log.is_trial, NO_TRIAL)
    return table.drop(totals), reasons.drop(totals), notes


def _says_practice(table: pd.DataFrame, headings: list[str], stages: list[str]) -> pd.Series:
    """The rows that say yes in one of `headings`, or "practice" in one of those or of `stages`."""
    says = pd.Series(False, table.index)
    for name in [*headings, *stages]:  # A column that counts beyond 1 tells how much practice there was.
        is_said = table[name].str.fullmatch(_WORD.format("|train(ing)?([ _-]?phase)?" * (name in headings)))
        is_flag = name in headings and not (is_said.any() or table[name].str.fullmatch(r"[2-9]|\d\d+").any())
        says |= table[name].str.fullmatch(r"(?i)y|yes|t|true|ja|wahr|oui|vrai|1([.,]0)?") if is_flag else is_said
    return says


def read_rows(path: Path, columns: Columns | None, chosen_by: tuple[str, ...] = ()) -> tuple[pd.DataFrame, list[Note]]:
    """A table's rows as text, by their line. `phase` tells of practice and of rows that are no trials.

    A heading may come twice, unless it is a usual one, or the recipe names it in `columns` or in a `where`.
    """
    table, reasons, notes = _read(path, (path.stat().st_mtime_ns, path.stat().st_size))
    table, columns = table.copy(), columns or Columns()
    told = [column_name(name) for role, name in columns if name and role != "practice"]
    usual = [name for role in _ROLES for name in usual_columns(role, table)]
    for name in table if has_own_events(table) else (*NAMING_COLUMNS, "condition", "phase", *usual, *told, *chosen_by):
        if f"{name}_(2)" in table:
            raise InputError(f'{path} has two columns called "{name}". Rename one.')
    if has_own_events(table) or lists_flashes(table):
        return table, list(notes)
    if columns.practice:
        named = [] if columns.practice == "none" else [named_column(columns.practice, "practice", table, path.name)]
        is_practice = _says_practice(table, named, [])
    else:
        found = [[name for name in usual_columns(role, table) if name not in told] for role in ("practice", "stage")]
        is_practice = _says_practice(table, *found) | (reasons == PRACTICE)
    reasons = reasons.where(reasons == NO_TRIAL).fillna(is_practice.map({True: PRACTICE}).astype("str"))
    if reasons.notna().any():
        table["phase"] = reasons.fillna(table.get("phase", reasons))
    return table, list(notes)


def is_added_mark(table: pd.DataFrame) -> pd.Series:
    """The rows that mark a bad span among Flashbook's own events. A task's event that is called "bad" has a trial."""
    return table["trial_type"].fillna("").map(is_bad).astype(bool) & table.reindex(columns=["trial"])["trial"].isna()


def whose_rows(table: pd.DataFrame, columns: Columns | None, path: Path) -> pd.Series:
    """Whose each row is. A name that is written only once holds for the rows below it."""
    usual = [name for name in usual_columns("participant", table) if table[name].notna().any()]
    # Beside "participant", and in one run of a task of ours, a column such as "subject" belongs to the list of trials.
    is_run = has_own_events(table) and numbers(table[~is_added_mark(table)], "onset", path).is_monotonic_increasing
    usual = [name for name in usual if name.startswith("participant")] or ([] if is_run else usual)
    if columns and columns.participant:
        usual = [named_column(columns.participant, "participant", table, path.name)]
    return table[usual[0]].ffill().bfill() if usual else pd.Series(None, table.index, dtype="str")


def in_order(events: pd.DataFrame, options: ReadOptions, path: Path) -> pd.DataFrame:
    """A table's events in the order in which they happened. Their onsets stay, and may start again in each block."""
    events = events.sort_values("line", ignore_index=True)
    onsets = events["onset"]
    counts = events.filter(regex=r"^(session|run|block)_?(n|nr|no|num|number|id)?$").dropna(axis=1)
    block = counts.astype("str").assign(all="").groupby([*counts, "all"], sort=False).ngroup()
    if onsets.is_monotonic_increasing and 3 * block.diff().ne(0).sum() < len(events):  # The blocks follow each other.
        return events
    falls = onsets.groupby(block).diff() < 0
    restarts = falls & (onsets <= onsets.groupby(block).transform(lambda own: own.expanding(2).median().shift()))
    is_key = events["is_response"] | np.any([find_events(events, each) for each in options.responses], axis=0)
    takes_turns = (is_key & ~is_key.shift(fill_value=True)).sum() > is_key.sum() / 3 and (falls ^ restarts).mean() < 0.1
    is_by_kind = not takes_turns and not (onsets.groupby([block, events["name"]]).diff() < 0).any()
    if restarts.any() and is_key.any() and not (takes_turns or is_by_kind):
        raise InputError(
            f"{path}:{events['line'][restarts.idxmax()]}: the onsets start again here, and the rows' order does "
            'not tell which stimulus a response belongs to. If the clock starts again, add a column "block". If it '
            "runs on, sort the rows by their onsets."
        )
    stretch = (restarts & (not is_by_kind)).groupby(block).cumsum()
    return events.iloc[np.lexsort([onsets, stretch, block])].reset_index(drop=True)
