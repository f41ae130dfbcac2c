"""The event table, a row for each flash or event: built from markers, or read from a BIDS events.tsv."""

import json
import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.tables import numbers, read_table
from ...protocols.planning.plan import Plan
from ...protocols.planning.protocol import NO_FACTORS
from ...protocols.planning.timeline import Step, first_options
from ...protocols.settings.phases import ONLINE_KINDS
from .coverage import RESPONSE_S, Coverage
from .marker_kinds import (
    AnswerMarker,
    EventMarker,
    FlashMarker,
    KeyMarker,
    LeftOutMarker,
    RepeatMarker,
    Revision,
    ScreenMarker,
    SelectionMarker,
    TrialEndMarker,
)
from .markers import Timed, event_markers, flash_marker, screen_marker, session_facts
from .responses import Answer, Press, answers_to
from .task_rows import ANSWER_COLUMNS as RESPONSE_COLUMNS
from .task_rows import TASK_COLUMNS, is_task_table, task_row

COLUMNS = ["onset", "duration", "block", "trial", "sequence", "target", "cells", "trial_type", "condition", "phase"]
COMPLETE, INTERRUPTED = "complete", "interrupted"
ANSWER_COLUMNS = ["block", "trial", "condition", "question", "kind", "answer", "target_flashes"]
FRAME_S = 0.05
"""More than any screen's frame. A trial's end is marked on its last frame, so a frame before its deadline."""
_ENDS_LIGHT = ("dark", "pause", "stop")
_SELECTED = ["chosen", "symbol", "choices", "pause", "calibration_s", "chosen_probability"]
ONLY_OURS = ["score", *_SELECTED, "revisions", "timing", "lag", "light_duration", "dropped_frames"]
_OPTIONAL = ["unsuppressed", "response_time", *ONLY_OURS]
_WHOLE = ["block", "trial", "sequence", "target", "chosen", "choices", "dropped_frames"]
_REAL = ["onset", "duration", "response_time", "score", "pause", "lag", "light_duration"]
_REAL += ["calibration_s", "chosen_probability"]


@dataclass
class ShownFlash:
    """A flash or an event of a recording. What is None is not known, and gives no column."""

    marker: FlashMarker | EventMarker
    onset: float
    duration: float | None = None
    response_time: float | None = None
    timing: str | None = None
    """Where the onset comes from. The check against the light fills in this and the rest."""
    lag: float | None = None
    light_duration: float | None = None
    dropped_frames: float | None = None
    answer: Answer | None = None

    def row(self) -> dict[str, Any]:
        """Its value in each column."""
        known = {
            name: value for name, value in vars(self).items() if name not in ("marker", "answer") and value is not None
        }
        if isinstance(self.marker, EventMarker):
            return task_row(self.marker, self.answer) | known
        return self.marker.as_dict() | known


def _add_response(flashes: list[ShownFlash], last: int, time: float) -> None:
    """Give a key press to the latest flash, up to the one at index `last`, that it is not too early for."""
    for index in range(last, -1, -1):
        flash = flashes[index]
        if not isinstance(flash.marker, FlashMarker) or flash.marker.response_window is None:
            return
        earliest, latest = flash.marker.response_window
        delay = time - flash.onset
        if delay >= earliest:
            if delay <= latest and flash.response_time is None:
                flash.response_time = delay
            return


def _add_responses(flashes: list[ShownFlash], presses: list[Press]) -> None:
    onsets = [flash.onset for flash in flashes]
    for time, _ in presses:
        _add_response(flashes, bisect_right(onsets, time) - 1, time)
    asked = [(flash, flash.marker) for flash in flashes if isinstance(flash.marker, EventMarker) and flash.marker.keys]
    answers = answers_to([(flash.onset, marker) for flash, marker in asked], presses)
    for (flash, _), answer in zip(asked, answers, strict=True):
        flash.answer = answer


def shown_flashes(markers: list[Timed]) -> list[ShownFlash]:
    """Every flash or event that was sent, of abandoned attempts too, each with its onset, duration and response."""
    flashes: list[ShownFlash] = []
    presses = []
    on_screen: ShownFlash | None = None
    for time, marker in markers:
        match marker:
            case EventMarker(modality="sound"):
                flashes.append(ShownFlash(marker, time, marker.length_s))
            case KeyMarker():
                presses.append((time, marker.key))
            case ScreenMarker(event="hold"):
                pass
            case _ if isinstance(marker, FlashMarker | EventMarker | ScreenMarker) or marker.event in _ENDS_LIGHT:
                # A flash that another follows directly has lost the marker of its end.
                if on_screen and not isinstance(marker, FlashMarker):
                    on_screen.duration = time - on_screen.onset
                on_screen = ShownFlash(marker, time) if isinstance(marker, FlashMarker | EventMarker) else None
                if on_screen:
                    flashes.append(on_screen)
    flashes.sort(key=lambda flash: flash.onset)
    _add_responses(flashes, sorted(presses))
    return flashes


def _is_complete(flashes: list[ShownFlash], ending: SelectionMarker | TrialEndMarker | None, end: float) -> bool:
    """Whether an attempt has all of its flashes, and the EEG of the last one that counts."""
    first, last = flashes[0].marker, flashes[-1]
    if isinstance(ending, SelectionMarker):
        if len(flashes) != ending.shown:
            return False
        last = flashes[len(ending.scores) - 1]
    elif isinstance(first, FlashMarker):
        if len(flashes) != first.of or first.phase in ONLINE_KINDS:
            return False
    elif ending is None:
        return False
    return last.onset + RESPONSE_S <= end


def _awaits_response(flash: ShownFlash, until: float) -> bool:
    """Whether the time for a response went on beyond `until`, and none had come."""
    within_s = flash.marker.within_s if isinstance(flash.marker, EventMarker) else None
    return bool(within_s and flash.answer and flash.answer.time_s is None and flash.onset + within_s > until)


def _attempt_rows(flashes: list[ShownFlash], ending: object, status: str) -> list[dict[str, Any]]:
    rows = [flash.row() | {"status": status} for flash in flashes]
    if isinstance(ending, SelectionMarker):
        selected = {name: getattr(ending, name) for name in _SELECTED if getattr(ending, name) is not None}
        scores = dict(enumerate(ending.scores, 1))
        for row in rows:
            row.update(selected, score=scores.get(int(row["flash"])))
        if ending.revisions is not None:
            revisions = [[one.trial, one.chosen, one.symbol] for one in ending.revisions]
            rows[0]["revisions"] = json.dumps(revisions, ensure_ascii=False, separators=(",", ":"))
    return rows


def read_revisions(text: str) -> list[Revision]:
    """From the column `revisions`, which the first flash of a trial has if its decoder learns."""
    try:
        return [Revision(int(trial), int(chosen), str(symbol)) for trial, chosen, symbol in json.loads(text)]
    except (ValueError, TypeError) as error:
        raise InputError(f'The revisions "{text[:40]}" are damaged. Restore the event table from a copy.') from error


def _attempts(flashes: list[ShownFlash]) -> tuple[dict[tuple[int, int], list[ShownFlash]], list[ShownFlash]]:
    """The flashes or events by trial and attempt; and any sound that began twice in one attempt, as it first did."""
    attempts: dict[tuple[int, int], dict[int, ShownFlash]] = {}
    false_starts = []
    for index, flash in enumerate(flashes):
        own = attempts.setdefault((flash.marker.trial, flash.marker.attempt), {})
        place = flash.marker.place if isinstance(flash.marker, EventMarker) else index
        if place in own:
            false_starts.append(own[place])
        own[place] = flash
    return {key: list(own.values()) for key, own in attempts.items()}, false_starts


def _rows(
    flashes: list[ShownFlash], markers: list[Timed], end: float, coverage: Coverage | None
) -> list[dict[str, Any]]:
    """A row for each flash or event, with its status. Only a trial's last attempt has any online selection."""
    counted_from: dict[int, int] = {}
    endings: dict[tuple[int, int], SelectionMarker | TrialEndMarker] = {}
    for time, marker in markers:
        match marker:
            case RepeatMarker():
                counted_from[marker.trial] = marker.attempt
            case LeftOutMarker():
                counted_from[marker.trial] = marker.attempt + 1
            case SelectionMarker():
                endings[marker.trial, marker.attempt] = marker
            case TrialEndMarker() if time <= end:
                endings[marker.trial, marker.attempt] = marker
    attempts, false_starts = _attempts(flashes)
    # A run that crashed has no word of its end. What came after its last marker is not known.
    has_ended = any(marker.event in ("end", "stop") for _, marker in markers)
    known_until = math.inf if has_ended else max([end if end < math.inf else 0, *(time for time, _ in markers)])
    last_attempt = dict(sorted(attempts))  # Of a trial's pairs, the last one stays.
    rows = _attempt_rows(false_starts, None, INTERRUPTED)
    for (trial, attempt), own in attempts.items():
        is_last = attempt == last_attempt[trial]
        ending = endings.get((trial, attempt)) if is_last else None
        complete = is_last and _is_complete(own, ending, end) and attempt >= counted_from.get(trial, 0)
        complete = complete and not any(_awaits_response(flash, known_until + FRAME_S) for flash in own)
        if complete and coverage:
            complete = coverage.holds([(flash.onset, flash.marker) for flash in own])
        rows += _attempt_rows(own, ending, COMPLETE if complete else INTERRUPTED)
    return rows


def _task_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    known = list(dict.fromkeys(name for row in rows for name in row))
    first = [*TASK_COLUMNS, *(name for name in (*RESPONSE_COLUMNS, "opening") if name in known)]
    last = [name for name in (*ONLY_OURS, "status") if name in known]
    table = pd.DataFrame(rows, columns=[*first, *(name for name in known if name not in first + last), *last])
    return table.astype(dict.fromkeys(table.columns.intersection(["correct", "rating", "opening"]), "Int64"))


def _speller_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    known = {name for row in rows for name in row}
    if "response_window" in known:
        known.add("response_time")
    optional = [name for name in _OPTIONAL if name in known]
    table = pd.DataFrame(rows, columns=[*COLUMNS, *optional, "status"])
    if "unsuppressed" in table:
        table["unsuppressed"] = _cell_texts(table["unsuppressed"].astype(object).fillna(table["cells"]))
    table["cells"] = _cell_texts(table["cells"])
    return table


def _cell_texts(cell_lists: pd.Series) -> list[str]:
    return [" ".join(map(str, cells)) for cells in cell_lists]


def flash_table(
    markers: list[Timed],
    start: float,
    end: float = math.inf,
    flashes: list[ShownFlash] | None = None,
    coverage: Coverage | None = None,
    unrecorded: Sequence[ShownFlash] = (),
) -> pd.DataFrame:
    """The flash table of a recording whose samples run from `start` to `end`. `flashes` replaces `shown_flashes`.

    All that was presented has a row, also the `unrecorded`, which the recording lacks. A row is "interrupted" if its
    attempt at a trial was given up or cut off, or if its signals were.
    """
    if flashes is None:
        flashes = shown_flashes(markers)
    if session_facts(markers).streams == []:
        end = math.inf  # No signal was recorded, so none can have ended too soon.
    rows = _rows(flashes, markers, end, coverage) + _attempt_rows(list(unrecorded), None, INTERRUPTED)
    rows.sort(key=lambda row: row["onset"])
    table = _task_table(rows) if rows and "modality" in rows[0] else _speller_table(rows)
    table["onset"] -= start
    table["simulated"] = "true" if session_facts(markers).simulated else "false"
    kinds = {name: "Int64" if name in _WHOLE else float for name in table.columns.intersection([*_WHOLE, *_REAL])}
    return table.astype(kinds).round(6)


def answer_table(markers: list[Timed]) -> pd.DataFrame:
    """The answers to questions, a row for each. Of a repeated trial's, the last."""
    rows = [marker.as_dict() for _, marker in markers if isinstance(marker, AnswerMarker)]
    answers = pd.DataFrame(rows, columns=ANSWER_COLUMNS).drop_duplicates(["block", "trial", "question"], keep="last")
    return answers.astype(dict.fromkeys(["block", "trial", "target_flashes"], "Int64"))


def _planned_markers(plan: Plan, step: Step, time: float) -> list[Timed]:
    if step.event == "flash":
        return [(time, flash_marker(step))]
    events = event_markers(plan.protocol, step)
    return [(time, screen_marker(step)), *((time + (sound.after if sound else 0), marker) for sound, marker in events)]


def planned_table(plan: Plan) -> pd.DataFrame:
    """The flash table of a plan. Its onsets leave out the screens that wait for a key.

    Copy spelling stands at its longest. Free spelling, of which nothing is known beforehand, is left out.
    A screen that waits for a response stands until its deadline, and without one for no time at all.
    """
    markers: list[Timed] = []
    frame = 0
    for step in first_options(plan):
        if step.block.phase.kind != "free":
            markers += _planned_markers(plan, step, frame / plan.refresh_hz)
        frame += step.frames or 0
    unknown = ["status", "simulated", "response", "response_time", "correct", "rating"]
    return flash_table(markers, 0.0).drop(columns=unknown, errors="ignore")


def _cell_lists(table: pd.DataFrame, column: str, path: Path) -> pd.Series:
    text = table[column].str.replace(r"\s+", " ", regex=True).str.strip()
    wrong = text.notna() & ~text.str.fullmatch(r"[0-9]{1,4}( [0-9]{1,4})*")
    if wrong.any():
        line = text.index[wrong][0]
        raise InputError(f'{path}:{line}: {column} is "{text[line]}". Write cell numbers with spaces between.')
    return text


def _trial_types(table: pd.DataFrame, path: Path) -> pd.Series:
    """target, nontarget or NA for each row: as written, or else from `target` and `cells`."""
    written = table["trial_type"].str.casefold().str.replace(r"[-_ ]", "", regex=True)
    written = written.replace({"standard": "nontarget", "deviant": "target", "oddball": "target"})
    written = written.where(written.isin(["target", "nontarget"]))
    known = table[table["target"].notna() & table["cells"].notna()]
    lit = [f" {target} " in f" {cells} " for target, cells in zip(known["target"], known["cells"], strict=True)]
    derived = pd.Series(np.where(lit, "target", "nontarget"), known.index, dtype="str").reindex(table.index)
    clash = written.notna() & derived.notna() & (written != derived)
    if clash.any():
        line = table.index[clash][0]
        raise InputError(
            f"{path}:{line}: trial_type is {written[line]}, but target {table['target'][line]} and cells "
            f"{table['cells'][line]} make it a {derived[line]}. Cells are numbered from 0."
        )
    return written.fillna(derived)


def complete_table(table: pd.DataFrame) -> pd.DataFrame:
    """A flash table with all of `COLUMNS`, in order of time. `onset` and `trial_type` are enough."""
    table = table.reindex(columns=list(dict.fromkeys([*COLUMNS, *table.columns])))
    table = table.astype(
        dict.fromkeys(table.columns.intersection(_WHOLE), "Int64")
        | dict.fromkeys(["cells", "condition", "phase"], "str")
    )
    table = table.fillna({"condition": NO_FACTORS, "phase": "calibration"})
    return table.sort_values("onset", kind="stable").reset_index(drop=True)


def _is_ours(table: pd.DataFrame) -> bool:
    """In another lab's table, a column "score" or "lag" may mean anything."""
    return {"status", "simulated"} <= set(table.columns)


def whole_rows(table: pd.DataFrame) -> pd.DataFrame:
    """An event table without the rows of interrupted attempts."""
    return table[table["status"] != INTERRUPTED] if "status" in table else table


def is_own_task(table: pd.DataFrame) -> bool:
    """Whether a table is that of a recorded task of ours. Another lab's may have a column "modality" too."""
    return _is_ours(table) and is_task_table(table)


def is_flash_table(table: pd.DataFrame) -> bool:
    """Whether a table of text is one of ours, or a speller's with its targets and cells."""
    if is_task_table(table):
        return False
    return _is_ours(table) or ({"target", "cells"} <= set(table.columns) and table["cells"].notna().any())


def flashes_in(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The rows of an events table that are flashes, checked and still indexed by their line."""
    if not _is_ours(table):
        table = table.drop(columns=ONLY_OURS, errors="ignore")
    table = table.reindex(columns=list(dict.fromkeys([*COLUMNS, *table.columns]))).astype("str")
    for column in table.columns.intersection([*_REAL, *_WHOLE]):
        table[column] = numbers(table, column, path, whole=column in _WHOLE)
    for column in table.columns.intersection(["cells", "unsuppressed"]):
        table[column] = _cell_lists(table, column, path)
    table["trial_type"] = _trial_types(table, path)
    flashes = table[table["trial_type"].notna() | table["cells"].notna()]
    if len(table) and flashes["trial_type"].isna().all() and not _is_ours(table):
        raise InputError(
            f'{path} does not say which flashes are targets. It needs the columns "target" and "cells", '
            'or a column "trial_type" of "target" and "nontarget".'
        )
    untimed = flashes["onset"].isna()
    if untimed.any():
        raise InputError(f"{path}:{flashes.index[untimed][0]}: this flash has no onset.")
    return flashes


def task_events_in(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """A task's table of text, with numbers in our own columns. Those of its list stay text."""
    whole = [*_WHOLE, "correct", "rating", "opening"]
    own = table.columns.intersection([*_REAL, *whole])
    return table.assign(**{column: numbers(table, column, path, whole=column in whole) for column in own})


def read_flash_table(path: str | Path) -> pd.DataFrame:
    """Read an events.tsv. Of a speller, rows that are no flash, such as a cue or a button press, are left out."""
    table = read_table(Path(path), ["onset"])
    if is_task_table(table):
        return task_events_in(table, Path(path)).sort_values("onset", kind="stable", ignore_index=True)
    return complete_table(flashes_in(table, Path(path)))
