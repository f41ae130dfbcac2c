"""E-Prime's text log, and the tables that E-DataAid and E-Merge export.

The maker's manual was not to be had. The export was checked against one in the tests of convert-eprime, and the log
against those that rprime's documentation prints. That the cell "?" means no value is recalled.
"""

import re
from collections import Counter
from pathlib import Path

import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....core.packed import plain_path
from ....core.tables import MAX_TABLE_MB, column_name
from ....core.text import decode_results, read_bytes
from ....protocols.settings.trials.responses import NO_RESPONSE
from ..unpacked import Reader, Trials, Unpacked
from .logs import LOG_ENDINGS, column, first_rows, names_practice, own_unit, read_log
from .opening import opening_text

_RESPONSE_TIME = re.compile(r"\w+\.RT(\[\w+\])?")
_KEY = r"\{\w+\}|\S"
_OF_A_RESPONSE = ("resp", "rt", "acc", "cresp")
Frame = dict[tuple[int, str], str]
"""The values of a frame of the log, by their level and name."""


def _is_text_log(path: Path) -> bool:
    return plain_path(path).suffix.lower() == ".txt" and "*** Header Start ***" in opening_text(path)[:500]


def _renamed_time(headings: list[str], beneath: list[list[str]]) -> str:
    """A heading such as Probe_RT, as SPSS or R leave it, if the object's keys or its verdicts stand beside it."""
    for name in (heading.removesuffix("_RT") for heading in headings if heading.endswith("_RT")):
        verdicts = {dict(zip(headings, row, strict=False)).get(f"{name}_ACC") for row in beneath} - {"", "NA", "NULL"}
        if {f"{name}_RESP", f"{name}_CRESP"} & set(headings) or (verdicts and verdicts <= {"0", "1"}):
            return f"{name}_RT"
    return ""


def _own_heading(path: Path) -> str:
    rows = first_rows(path)
    for at, row in enumerate(rows):
        names = " ".join(map(column_name, row))
        if not re.search(r"psychopy|\.keys\b|\.this|trial_index|subject_nr", names):  # Another program's headings.
            if "subject" in names.split() and (found := re.search(r"(?<!\S)experimentname(?!\S)", names)):
                return found[0]
            if heading := next(filter(_RESPONSE_TIME.fullmatch, row), "") or _renamed_time(row, rows[at + 1 :]):
                return heading
    return ""


def _frames(path: Path, notes: list[Note]) -> tuple[dict[int, Frame], list[str]]:
    """The innermost frames by their line, with the values of the frames around them; and the names of the levels.

    A frame is written when it ends, and so stands after the frames that lie within it.
    """
    rows: dict[int, Frame] = {}
    header: Frame = {}
    frame, level, start, levels = header, 1, 0, []
    waiting: list[tuple[int, Frame]] = []
    for line, text in enumerate(decode_results(read_bytes(path, MAX_TABLE_MB), str(path)).split("\n"), 1):
        name, colon, value = (part.strip() for part in text.partition(":"))
        if name == "*** LogFrame Start ***":
            if start:
                raise InputError(f"{path}:{start}: this frame of E-Prime's log has no end.")
            frame, start = {}, line
        elif name == "*** LogFrame End ***":
            if not start:
                raise InputError(f"{path}:{line}: this frame of E-Prime's log has no start.")
            within = [row for at, row in waiting if at > level] or [rows.setdefault(start, {})]
            waiting = [pair for pair in waiting if pair[0] <= level] + [(level, row) for row in within]
            for row in within:
                row.update(frame)
            frame, start = {}, 0
        elif name == "*** Header Start ***" and header:
            raise InputError(
                f"{path}:{line}: a second log begins here. Give each of E-Prime's logs in a file of its own."
            )
        elif name == "Level" and not start and re.fullmatch("[0-9]{1,2}", value):
            level = int(value)
        elif name == "LevelName":
            levels.append(value)
        elif colon and name:
            frame[level, name] = value
    if start:
        notes.append(Note("damage", "warning", "", f"it breaks off in the frame at line {start}, which is left out."))
    return {line: header | row for line, row in rows.items()}, levels


def _log_table(path: Path, notes: list[Note]) -> pd.DataFrame:
    """The log as E-DataAid shows it. A name that several levels have is written as Name[Level]."""
    rows, levels = _frames(path, notes)
    keys = sorted(dict.fromkeys(key for row in rows.values() for key in row), key=lambda key: key[0])
    counts, level_names = Counter(column_name(name) for _, name in keys), dict(enumerate(levels, 1))
    columns = {}
    for level, name in keys:
        heading = name if counts[column_name(name)] == 1 else f"{name}[{level_names.get(level, level)}]"
        columns[column_name(heading)] = [row.get((level, name)) or None for row in rows.values()]
    return pd.DataFrame(columns, list(rows), dtype="str")


def _with_usual_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Give Probe_RT its dot again, and empty the cells without a value. A "?" that was pressed is a key."""
    if table.filter(regex=r".\.rt(\[\w+\])?$").columns.empty:
        renamed = table.filter(regex=r"._(rt|acc|c?resp|rttime|onsettime)$")
        table = table.assign(**{".".join(str(name).rsplit("_", 1)): cells for name, cells in renamed.items()})
    is_empty = table.isin(["NULL", "?"])
    for keys in table.filter(regex=r".\.resp(\[\w+\])?$"):
        times, verdicts, right = (keys.replace(".resp", f".{each}") for each in _OF_A_RESPONSE[1:])
        is_pressed = table[keys].eq("?") & column(table, times, verdicts).str.fullmatch(r"[1-9][\d.,]*|0[.,]\d+")
        for name in table.columns.intersection([keys, right]) if is_pressed.any() else []:
            is_empty[name] &= table[name].ne("?") | table.filter([times, verdicts]).isin(["NULL", "?"]).any(axis=1)
    return table.mask(is_empty)


def _drop_repeats(table: pd.DataFrame, objects: list[str]) -> None:
    """The response to a block's instructions stands in every row of that block. It is kept in the first row.

    A response that was given only once in the session belongs to no row, and neither does any if no trial has one.
    """
    stamps = {name: table.filter([f"{name}.rt", f"{name}.rttime", f"{name}.onsettime"]) for name in objects}
    again = {
        name: (own == own.shift()).all(axis=1) & column(table, f"{name}.rt").ne("0") for name, own in stamps.items()
    }
    answered = {name: column(table, f"{name}.rt").fillna("0").ne("0").sum() for name in objects}
    repeated = [name for name in objects if 2 * again[name].sum() > answered[name] > 0]
    judged = [name for name in objects if answered[name] and column(table, f"{name}.acc").eq("1").any()]
    others = [
        name for name in objects if (answered[name] or column(table, f"{name}.cresp").count()) and name not in repeated
    ]
    for name in (name for name in repeated if len(repeated) < len(objects) and judged != [name]):
        is_once = answered[name] - again[name].sum() <= max(1, column(table, "subject").nunique())
        own = table.columns.intersection([f"{name}.{each}" for each in _OF_A_RESPONSE])
        table.loc[again[name] | is_once | (not others), own] = None


def _only_objects(table: pd.DataFrame, objects: list[str]) -> list[str]:
    """The objects that count even without a response: the only one, or those of trials in which nobody pressed."""
    if len(objects) == 1 or table.filter(regex=r"\.cresp$").notna().any(axis=None):
        return objects if len(objects) == 1 else []
    pressed = table.filter(regex=r"\.(rt|resp)$").fillna("0").ne("0").any(axis=1)
    ran = {name: column(table, f"{name}.rt").notna() for name in objects}
    wider = [name for name in objects if ran[name].sum() > 2 * pressed.sum()]
    return [name for name in wider if pressed.sum() <= 2 or not ran[name][pressed].any()]


def _settle(name: str, table: pd.DataFrame, *, is_only: bool) -> pd.Series:
    """Mend an object's columns, and return the rows in which it took a response. An RT of 0 is no response."""
    given, times, verdicts, right = (column(table, f"{name}.{each}") for each in _OF_A_RESPONSE)
    ran, times = given.fillna(times).fillna(verdicts).fillna(right).notna(), times.mask(times == "0")
    is_answered = given.notna() | times.notna()
    if not (is_only or is_answered.any() or right.count()):  # A fixation mark logs these columns too.
        ran &= False
    if right.count():
        if not verdicts.count() and given.dropna().str.fullmatch(_KEY).all():  # CRESP may list keys, as in "fj".
            right = right.str.replace(f"({_KEY})", r"\1 ", regex=True).str.strip()
        right = right.fillna(NO_RESPONSE)
    elif (f"{name}.cresp" in table or not is_only) and not (verdicts.eq("1") & is_answered).any():
        verdicts = verdicts.where(~ran)  # Without a right answer, E-Prime calls every response wrong.
    plain = given.mask(~is_answered, NO_RESPONSE), times, verdicts, right
    for each, cells in zip(_OF_A_RESPONSE, plain, strict=True):
        if f"{name}.{each}" in table or each == "resp":
            table[f"{name}.{each}"] = cells.where(ran)
    return ran


def unpack_eprime(path: Path) -> Unpacked:
    """A row is a trial if an object took a response in it, and practice if its Procedure or its List says so."""
    notes: list[Note] = []
    table = _log_table(path, notes) if _is_text_log(path) else read_log(path, _own_heading(path))
    table = _with_usual_cells(table)
    is_practice = pd.Series(False, table.index)
    for heading in table.filter(regex=r"^(procedure|running)(\[\w+\])?$"):
        is_practice |= names_practice(table[heading].fillna(""))
    for heading, rows in table.filter(regex=r"list\d*(\.sample)?$").notna().items():  # A list fills only its own rows.
        is_practice |= rows & names_practice(pd.Series(heading, table.index).where(rows, "")) & (not rows.all())
    by_name: dict[str, list[str]] = {}
    for heading in table.filter(regex=r".\[\w+\]$"):  # The innermost level is the last, and counts first.
        by_name.setdefault(heading.rpartition("[")[0], []).insert(0, heading)
    table = table.assign(**{name: column(table, *own) for name, own in by_name.items() if name not in table})
    objects = list(dict.fromkeys(heading.rpartition(".")[0] for heading in table.filter(regex=r".\.(rt|resp)$")))
    _drop_repeats(table, objects)
    table = table.copy()
    only = _only_objects(table, objects)
    ran = pd.DataFrame({name: _settle(name, table, is_only=name in only) for name in objects}, table.index)
    is_trial = ran.any(axis=1) | table.filter(["rt", "response", "correct"]).notna().any(axis=1)
    trials = Trials(
        table, is_trial if is_trial.any() else None, is_practice, own_unit(table, r".+\.rt(\[\w+\])?", "ms")
    )
    return Unpacked(path.name, [], notes=notes, trials=trials)


EPRIME = Reader(
    LOG_ENDINGS,
    unpack_eprime,
    recognises=lambda path: _is_text_log(path) or bool(_own_heading(path)),
    in_folders=False,  # Beside recordings, the log only describes one of them.
    lists_trials=True,
)
