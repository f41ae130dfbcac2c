"""From markers to the event table: what was shown, how it was answered, and whether its trial is whole."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...protocols.planning.plan import Plan
from ...protocols.planning.timeline import timeline
from ...protocols.settings.phases import ONLINE_KINDS
from ...protocols.speller.steps import Flash
from .coverage import RESPONSE_S, Gap, is_covered
from .event_table import (
    ANSWER_COLUMNS,
    COMPLETE,
    EVENT_MARKER_COLUMNS,
    FLASH_COLUMNS,
    INTERRUPTED,
    ONLY_OURS,
    REAL,
    RESPONSE_COLUMNS,
    SELECTION_COLUMNS,
    WHOLE,
    WHOLE_IN_EVENTS,
    table_column,
    write_revisions,
)
from .marker_kinds import (
    AnswerMarker,
    EventMarker,
    FlashMarker,
    KeyMarker,
    LeftOutMarker,
    RepeatMarker,
    ScreenMarker,
    SelectionMarker,
    TrialEndMarker,
)
from .markers import Timed, event_markers, flash_marker, screen_marker, session_facts
from .responses import Answer, Press, answers_to

FRAME_S = 0.05
"""More than any screen's frame. A trial's end is marked on its last frame, so a frame before its deadline."""
_ENDS_LIGHT = ("dark", "pause", "stop")


@dataclass
class Shown:
    """A flash or an event that was presented. A field that is None is unknown, and gives no column."""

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
        """The values of its row in the event table."""
        known = {name: value for name, value in vars(self).items() if value is not None and name != "answer"}
        marker, answer = known.pop("marker"), self.answer
        if isinstance(marker, FlashMarker):
            return marker.as_dict() | known
        row = {"block": marker.block, "trial": marker.trial, "trial_type": marker.name}
        row |= {"condition": marker.condition, "phase": marker.phase, "modality": marker.modality}
        if answer:
            row |= {"expected": marker.expected, "response": answer.response, "response_time": answer.time_s}
            row["correct"] = None if answer.correct is None else int(answer.correct)
            if marker.is_rating:
                row["rating"] = None if answer.time_s is None else int(answer.response)
        if marker.opening is not None:
            row["opening"] = int(marker.opening)
        return row | {table_column(name): value or None for name, value in marker.columns.items()} | known


def _add_response(flashes: list[Shown], last: int, time: float) -> None:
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


def _add_responses(flashes: list[Shown], presses: list[Press]) -> None:
    onsets = [flash.onset for flash in flashes]
    for time, _ in presses:
        _add_response(flashes, bisect_right(onsets, time) - 1, time)
    asked = [(flash, flash.marker) for flash in flashes if isinstance(flash.marker, EventMarker) and flash.marker.keys]
    answers = answers_to([(flash.onset, marker) for flash, marker in asked], presses)
    for (flash, _), answer in zip(asked, answers, strict=True):
        flash.answer = answer


def shown_events(markers: list[Timed]) -> list[Shown]:
    """Every flash or event that was sent, of abandoned attempts too, each with its onset, duration and response."""
    flashes: list[Shown] = []
    presses = []
    on_screen: Shown | None = None
    for time, marker in markers:
        match marker:
            case EventMarker(modality="sound"):
                flashes.append(Shown(marker, time, marker.length_s))
            case KeyMarker():
                presses.append((time, marker.key))
            case ScreenMarker(event="hold"):
                pass
            case _ if isinstance(marker, FlashMarker | EventMarker | ScreenMarker) or marker.event in _ENDS_LIGHT:
                # A flash that another follows directly has lost the marker of its end.
                if on_screen and not isinstance(marker, FlashMarker):
                    on_screen.duration = time - on_screen.onset
                on_screen = Shown(marker, time) if isinstance(marker, FlashMarker | EventMarker) else None
                if on_screen:
                    flashes.append(on_screen)
    flashes.sort(key=lambda flash: flash.onset)
    _add_responses(flashes, sorted(presses))
    return flashes


def _is_complete(flashes: list[Shown], ending: SelectionMarker | TrialEndMarker | None, end: float) -> bool:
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


def _awaits_response(flash: Shown, until: float) -> bool:
    """Whether the time for a response went on beyond `until`, and none had come."""
    within_s = flash.marker.within_s if isinstance(flash.marker, EventMarker) else None
    return bool(within_s and flash.answer and flash.answer.time_s is None and flash.onset + within_s > until)


def _attempt_rows(flashes: list[Shown], ending: object, status: str) -> list[dict[str, Any]]:
    rows = [flash.row() | {"status": status} for flash in flashes]
    if isinstance(ending, SelectionMarker):
        selected = {name: getattr(ending, name) for name in SELECTION_COLUMNS if getattr(ending, name) is not None}
        scores = dict(enumerate(ending.scores, 1))
        for row in rows:
            row.update(selected, score=scores.get(int(row["flash"])))
        if ending.revisions is not None:
            rows[0]["revisions"] = write_revisions(ending.revisions)
    return rows


def _attempts(flashes: list[Shown]) -> tuple[dict[tuple[int, int], list[Shown]], list[Shown]]:
    """The flashes or events by trial and attempt; and any sound that began twice in one attempt, as it first did."""
    attempts: dict[tuple[int, int], dict[int, Shown]] = {}
    false_starts = []
    for index, flash in enumerate(flashes):
        own = attempts.setdefault((flash.marker.trial, flash.marker.attempt), {})
        place = flash.marker.place if isinstance(flash.marker, EventMarker) else index
        if place in own:
            false_starts.append(own[place])
        own[place] = flash
    return {key: list(own.values()) for key, own in attempts.items()}, false_starts


def _rows(flashes: list[Shown], markers: list[Timed], end: float, gaps: Sequence[Gap]) -> list[dict[str, Any]]:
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
    facts = session_facts(markers)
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
        complete = complete and is_covered([(flash.onset, flash.marker) for flash in own], facts, gaps)
        rows += _attempt_rows(own, ending, COMPLETE if complete else INTERRUPTED)
    return rows


def _columns(rows: list[dict[str, Any]]) -> list[str]:
    """The table's columns in their documented order. A flash marker also has fields that the table leaves out."""
    known = list(dict.fromkeys(name for row in rows for name in row))
    if "modality" in known:
        first = [*EVENT_MARKER_COLUMNS, *(name for name in (*RESPONSE_COLUMNS, "opening") if name in known)]
        first += [name for name in known if name not in (*first, *ONLY_OURS, "status")]
    else:
        first = [*FLASH_COLUMNS, *(["unsuppressed"] if "unsuppressed" in known else [])]
        first += ["response_time"] if "response_window" in known else []
    return [*first, *(name for name in ONLY_OURS if name in known), "status"]


def event_table(
    markers: list[Timed],
    start: float,
    end: float = math.inf,
    flashes: list[Shown] | None = None,
    gaps: Sequence[Gap] = (),
    unrecorded: Sequence[Shown] = (),
) -> pd.DataFrame:
    """The event table of a recording whose samples run from `start` to `end`.

    `flashes` are used in place of `shown_events(markers)`, once their timing has been checked. Everything that was
    presented has a row, including the `unrecorded` events that only the journal holds. A row is "interrupted" if its
    attempt at a trial was given up or cut off, or if that attempt touches one of the signals' `gaps`.
    """
    if flashes is None:
        flashes = shown_events(markers)
    if session_facts(markers).streams == []:
        end = math.inf  # No signal was recorded, so none can have ended too soon.
    rows = _rows(flashes, markers, end, gaps) + _attempt_rows(list(unrecorded), None, INTERRUPTED)
    rows.sort(key=lambda row: row["onset"])
    table = pd.DataFrame(rows, columns=_columns(rows))
    if "unsuppressed" in table:
        table["unsuppressed"] = table["unsuppressed"].astype(object).fillna(table["cells"])
    for column in table.columns.intersection(["cells", "unsuppressed"]):
        table[column] = [" ".join(map(str, cells)) for cells in table[column]]
    table["onset"] -= start
    table["simulated"] = "true" if session_facts(markers).simulated else "false"
    numeric = table.columns.intersection([*WHOLE, *WHOLE_IN_EVENTS, *REAL])
    kinds = {name: float if name in REAL else "Int64" for name in numeric}
    return table.astype(kinds).round(6)


def answer_table(markers: list[Timed]) -> pd.DataFrame:
    """A row for each answer to a question. If a trial was repeated, its last answer counts."""
    rows = [marker.as_dict() for _, marker in markers if isinstance(marker, AnswerMarker)]
    answers = pd.DataFrame(rows, columns=ANSWER_COLUMNS).drop_duplicates(["block", "trial", "question"], keep="last")
    return answers.astype(dict.fromkeys(["block", "trial", "target_flashes"], "Int64"))


def planned_table(plan: Plan) -> pd.DataFrame:
    """The event table of a plan. Its onsets leave out the screens that wait for a key.

    Copy spelling stands at its longest. Free spelling, of which nothing is known beforehand, is left out.
    A screen that waits for a response stands until its deadline, and without one for no time at all.
    """
    markers: list[Timed] = []
    frame = 0
    for step in timeline(plan):
        time = frame / plan.refresh_hz
        frame += step.frames or 0
        if step.block.phase.kind != "free":
            markers.append((time, flash_marker(step) if isinstance(step, Flash) else screen_marker(step)))
            for sound, marker in event_markers(plan.protocol, step):
                markers.append((time + (sound.after if sound else 0), marker))
    unknown = ["status", "simulated", "response", "response_time", "correct", "rating"]
    return event_table(markers, 0.0).drop(columns=unknown, errors="ignore")
