"""The log of OpenSesame, and OSWeb's results once they are converted to a table: a row for each run of the logger.

Checked against OpenSesame 4.1's source (libopensesame/response_store.py and base_response_item.py), and against the
logs of its example experiments.
"""

from pathlib import Path

import pandas as pd

from ....core.notes import Note
from ....core.tables import column_name, read_table
from ....protocols.settings.trials.responses import NO_RESPONSE
from ..unpacked import Reader, Trials, Unpacked
from .logs import LOG_ENDINGS, column, first_rows, own_unit

_OF_A_RESPONSE = ("response", "response_time", "correct")
_NOT_SET = ["NA", "undefined"]
_TIME_OF = "response_time_"


def _own_heading(path: Path) -> str:
    """The logger may be told to write only a few variables."""
    for row in ([column_name(cell) for cell in row] for row in first_rows(path)):
        times = [name for name in row if name.startswith("response_time")]
        own = [
            name
            for name in row
            if name == "opensesame_version" or (name == "subject_nr" and times and "onset" not in row)
        ]
        own += [name for name in times if name.endswith(("keyboard_response", "mouse_response"))]
        if own and "trial_index" not in row and "psychopyversion" not in row:
            return own[0]
    return ""


def _runs(table: pd.DataFrame, item: str) -> pd.Series:
    """A value that changes whenever an item has run. Its count also rises where it was only prepared, and skipped."""
    return column(table, f"time_{item}" if f"time_{item}" in table else f"count_{item}")


def _is_practice(table: pd.DataFrame) -> pd.Series:
    """The rows from the start of a loop that is called practice until the start of a loop that had not run before."""
    started = table.filter(regex=r"^time_.*loop").notna()
    is_practice = pd.Series(False, table.index)
    for loop in (name for name in started if "prac" in name and started[name].any() and "practice" not in table):
        later = started.loc[:, ~started[started[loop]].iloc[0]].any(axis=1)
        is_practice |= started[loop] & ~later & later.any()
    return is_practice


def _settle(table: pd.DataFrame, suffix: str) -> None:
    """A time-out has the response None, or none at all in OSWeb, and the deadline as its time."""
    given, time = f"response{suffix}", f"response_time{suffix}"
    runs = _runs(table, suffix[1:])  # A variable keeps its value through the trials in which its item does not run.
    table.loc[runs == runs.shift(), table.columns.intersection([role + suffix for role in _OF_A_RESPONSE])] = None
    if given in table:
        is_timeout = table[given].isin(["None", "null"]) | (table[given].isna() & column(table, time).notna())
        table.loc[is_timeout, given] = NO_RESPONSE
        if time in table:
            table.loc[is_timeout, time] = None


def _answered_items(table: pd.DataFrame) -> list[str]:
    """The items that take a response in most rows. If some of them judge the response, only those count."""
    times = {heading.removeprefix(_TIME_OF): table[heading] for heading in table if heading.startswith(_TIME_OF)}
    runs = {item: _runs(table, item).fillna(own).dropna() for item, own in times.items()}
    counts = {item: int((own != own.shift()).sum()) for item, own in runs.items()}
    least = 1 if "response_time" in table else 0
    judged = [item for item in counts if column(table, f"correct_{item}").notna().any()]
    usual = [item for item, count in counts.items() if count > max(least, max(counts.values()) / 2)]
    rarer = [item for item in judged if counts[item] > max(2, max(counts.values()) / 10)]
    return list(dict.fromkeys(([item for item in usual if item in judged] or usual) + rarer))


def _with_participant(table: pd.DataFrame) -> pd.DataFrame:
    """Online, everybody may have the same subject_nr. JATOS numbers each participant's result."""
    results, numbers = column(table, "jatosstudyresultid"), column(table, "subject_nr")
    is_shared = numbers.nunique() < results.nunique() or numbers.eq("0").all()
    if is_shared and results.notna().all() and "participant" not in table:
        table.insert(0, "participant", results)
    return table


def unpack_opensesame(path: Path) -> Unpacked:
    """The variable `response` holds the trial's last key, which may only have ended the feedback.

    So the response is that of the item that takes one in each trial. Between several such items, the recipe chooses.
    """
    table = read_table(path, [_own_heading(path)], twice=True)
    if "avg_rt" in table or "average_response_time" in table or "correct" in table:
        table = table.rename(columns={"acc": "running_acc", "accuracy": "running_accuracy"})  # A block's percentage.
    own = [heading for heading in table if heading.startswith(("response", "correct", "count_", "time_"))]
    table[own] = table[own].mask(table[own].isin(_NOT_SET))
    items, notes = _answered_items(table), []
    for suffix in ["", *(heading.removeprefix("response_time") for heading in own if heading.startswith(_TIME_OF))]:
        _settle(table, suffix)
    if len(items) > 1:
        table = table.drop(columns=list(_OF_A_RESPONSE), errors="ignore")
    elif items and not column(table, "response_time").equals(table[_TIME_OF + items[0]]):
        notes.append(Note("events", "info", "", f"its responses are those of the item {items[0]}."))
    for item in items:
        for role in (role for role in _OF_A_RESPONSE if f"{role}_{item}" in table):
            table[f"{item}.{role}" if len(items) > 1 else role] = table[f"{role}_{item}"]
    is_trial = column(table, *(f"{role}_{item}" for item in items for role in _OF_A_RESPONSE)).notna()
    trials = Trials(
        _with_participant(table.copy()),
        is_trial if items else None,
        _is_practice(table),
        unit=own_unit(table, r"(.+\.)?response_time.*", "ms"),
    )
    return Unpacked(path.name, [], notes=notes, trials=trials)


def _test_runs(path: Path) -> list[Path]:
    """The logs of the experimenter's quick run, and of a run for which nobody gave a file or a participant's number."""
    quick, default = path.with_name("quickrun.csv"), path.with_name("defaultlog.csv")
    rows = first_rows(default)
    is_nobodys = len(rows) < 2 or dict(zip(*rows[:2], strict=False)).get("subject_nr", "0") in ("0", "999")
    return [other for other in [quick, *[default] * is_nobodys] if other != path and other.is_file()]


OPENSESAME = Reader(
    LOG_ENDINGS,
    unpack_opensesame,
    recognises=lambda path: bool(_own_heading(path)),
    companions=_test_runs,
    lists_trials=True,
)
