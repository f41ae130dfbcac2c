"""The flash table, a row for each flash: built from markers, or read from a BIDS events.tsv."""

from bisect import bisect_right
from pathlib import Path

import numpy as np
import pandas as pd

from ..protocols.errors import InputError
from ..protocols.plan import Plan
from ..protocols.protocol import NO_FACTORS
from ..protocols.timeline import timeline
from .markers import Marker, Timed, session_facts, step_marker
from .tables import numbers, read_table

COLUMNS = ["onset", "duration", "block", "trial", "sequence", "target", "cells", "trial_type", "condition", "phase"]
ANSWER_COLUMNS = ["block", "trial", "condition", "question", "kind", "answer", "target_flashes"]
_WHOLE = ["block", "trial", "sequence", "target"]


def _last_attempts(markers: list[Timed]) -> list[Marker]:
    """The flashes of each trial's last attempt, each with its time, duration and response."""
    flashes: list[Marker] = []
    for time, marker in markers:
        if marker["event"] == "flash":
            flashes.append(marker | {"onset": time})
        elif flashes and marker["event"] in ("dark", "pause", "stop"):
            flashes[-1].setdefault("duration", time - flashes[-1]["onset"])
    onsets = [flash["onset"] for flash in flashes]
    for time in sorted(time for time, marker in markers if marker["event"] == "key"):
        for index in range(bisect_right(onsets, time) - 1, -1, -1):
            earliest, latest = flashes[index].get("response_window", (0, -1))
            if time - onsets[index] >= earliest:
                if time - onsets[index] <= latest:
                    flashes[index].setdefault("response_time", time - onsets[index])
                break
    last = {flash["trial"]: flash["attempt"] for flash in flashes}
    return [flash for flash in flashes if flash["attempt"] == last[flash["trial"]]]


def flash_table(markers: list[Timed], start: float) -> pd.DataFrame:
    """The flash table of a recording whose first sample came at `start`.

    A trial that was paused and begun again stands once. One that was cut off has the status "interrupted".
    """
    flashes = _last_attempts(markers)
    table = pd.DataFrame(flashes, columns=[*COLUMNS, "unsuppressed", "response_time", "of"])
    table["onset"] -= start
    table["unsuppressed"] = table["unsuppressed"].astype(object).fillna(table["cells"])
    for column in ("cells", "unsuppressed"):
        table[column] = [" ".join(map(str, cells)) for cells in table[column]]
    whole = table.groupby("trial")["of"].transform("size") == table["of"]
    table["status"] = np.where(whole, "complete", "interrupted")
    table["simulated"] = str(bool(session_facts(markers).get("simulated"))).lower()
    sent = {key for flash in flashes for key in flash}
    unused = ["unsuppressed"] * ("unsuppressed" not in sent) + ["response_time"] * ("response_window" not in sent)
    times = dict.fromkeys(["onset", "duration", "response_time"], float)
    return table.astype(dict.fromkeys(_WHOLE, "Int64") | times).drop(columns=["of", *unused]).round(6)


def answer_table(markers: list[Timed]) -> pd.DataFrame:
    """The answers to questions, a row for each."""
    answers = pd.DataFrame([marker for _, marker in markers if marker["event"] == "answer"], columns=ANSWER_COLUMNS)
    return answers.astype(dict.fromkeys(["block", "trial", "target_flashes"], "Int64"))


def planned_table(plan: Plan) -> pd.DataFrame:
    """The flash table of a plan. Its onsets leave out the screens that wait for a key."""
    markers, frame = [], 0
    for step in timeline(plan):
        markers.append((frame / plan.refresh_hz, step_marker(step)))
        frame += step.frames or 0
    return flash_table(markers, 0.0).drop(columns=["status", "simulated", "response_time"], errors="ignore")


def _cell_lists(table: pd.DataFrame, column: str, path: Path) -> pd.Series:
    text = table[column].str.split().str.join(" ")
    if (wrong := text.notna() & ~text.str.fullmatch(r"[0-9]{1,4}( [0-9]{1,4})*")).any():
        line = text.index[wrong][0]
        raise InputError(f'{path}:{line}: {column} is "{text[line]}". Write cell numbers with spaces between.')
    return text


def _trial_types(table: pd.DataFrame, path: Path) -> pd.Series:
    """target, nontarget or NA for each row: as written, or else from `target` and `cells`."""
    written = table["trial_type"].str.casefold().str.replace(r"[-_ ]", "", regex=True)
    written = written.where(written.isin(["target", "nontarget"]))
    known = table[table["target"].notna() & table["cells"].notna()]
    lit = [f" {target} " in f" {cells} " for target, cells in zip(known["target"], known["cells"], strict=True)]
    derived = pd.Series(np.where(lit, "target", "nontarget"), known.index, dtype="str").reindex(table.index)
    if (clash := written.notna() & derived.notna() & (written != derived)).any():
        line = table.index[clash][0]
        raise InputError(
            f"{path}:{line}: trial_type is {written[line]}, but target {table['target'][line]} and cells "
            f"{table['cells'][line]} make it a {derived[line]}. Cells are numbered from 0."
        )
    return written.fillna(derived)


def complete_table(table: pd.DataFrame) -> pd.DataFrame:
    """A flash table with all of `COLUMNS`, in order of time. `onset` and `trial_type` are enough."""
    table = table.reindex(columns=list(dict.fromkeys([*COLUMNS, *table.columns])))
    table = table.astype(dict.fromkeys(_WHOLE, "Int64") | dict.fromkeys(["cells", "condition", "phase"], "str"))
    table = table.fillna({"condition": NO_FACTORS, "phase": "calibration"})
    return table.sort_values("onset", kind="stable").reset_index(drop=True)


def read_flash_table(path: str | Path) -> pd.DataFrame:
    """Read an events.tsv. Rows that are no flash, such as a cue or a button press, are left out."""
    path = Path(path)
    table = read_table(path, ["onset"])
    table = table.reindex(columns=list(dict.fromkeys([*COLUMNS, *table.columns]))).astype("str")
    for column in table.columns.intersection(["onset", "duration", "response_time", *_WHOLE]):
        table[column] = numbers(table, column, path, whole=column in _WHOLE)
    for column in table.columns.intersection(["cells", "unsuppressed"]):
        table[column] = _cell_lists(table, column, path)
    table["trial_type"] = _trial_types(table, path)
    flashes = table[table["trial_type"].notna() | table["cells"].notna()]
    if len(table) and flashes["trial_type"].isna().all():
        raise InputError(
            f'{path} does not say which flashes are targets. It needs the columns "target" and "cells", '
            'or a column "trial_type" of "target" and "nontarget".'
        )
    if (untimed := flashes["onset"].isna()).any():
        raise InputError(f"{path}:{flashes.index[untimed][0]}: this flash has no onset.")
    return complete_table(flashes)
