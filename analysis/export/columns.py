"""What each column of an exported table means, for its JSON file."""

import pandas as pd

from ...core.headers import column_name
from ...protocols.planning.protocol import Protocol
from ...records.events.event_table import LIST_PREFIX, has_own_events, table_column
from ..reading.events.tables import FROM_MARKER

_FLASH_COLUMNS = {
    "block": "The block, from 1.",
    "trial": "The selection, counted through the session from 1.",
    "sequence": "The pass of the flash pattern within the trial, from 1.",
    "target": "The attended cell. Cells are numbered from 0, row by row.",
    "cells": "The lit cells, separated by spaces.",
    "trial_type": "target if the attended cell was lit, and otherwise nontarget.",
    "condition": "The levels of the factors, joined by a slash.",
    "phase": "practice, calibration, copy or free.",
    "unsuppressed": "The cells that would have been lit without suppression.",
    "score": "The online decoder's log likelihood ratio, if the flash gave evidence. "
    "It is 0 in free spelling, unless the text is shared.",
    "chosen": "The cell that was selected online in this trial. It is n/a in free spelling, unless the text is shared.",
    "symbol": "That cell's symbol.",
    "choices": "The number of cells that could be selected.",
    "pause": "Seconds from the end of this trial's flashes to the start of a next trial's.",
    "calibration_s": "Seconds of calibration behind the decoder that made this selection.",
    "chosen_probability": "How likely a decoder that learns took the selected cell to be.",
    "revisions": "On a trial's first flash, in JSON: the trial, cell and symbol of each letter revised by its end.",
    "timing": "Where the onset comes from: light, modelled light, stored lag or unchecked.",
    "lag": "Seconds from marker to light. The onset includes it. With a sensor, n/a is an unseen flash.",
    "light_duration": "Seconds for which the sensor saw light.",
    "dropped_frames": "Frames dropped between this flash and the next.",
    "response_time": "Seconds from the onset to the key press. Their sum is the time of the press.",
    FROM_MARKER: "Seconds from the marker to the key press. The onset is later than the marker by the lag.",
    "status": "interrupted if this attempt at the trial was cut off, given up or not recorded whole, and otherwise "
    "complete. A trial that was begun again has rows for each attempt.",
    "simulated": "true if no person was recorded.",
}
ANSWER_COLUMNS = {key: _FLASH_COLUMNS[key] for key in ("block", "trial", "condition")} | {
    "question": "The question's name in the protocol.",
    "kind": "count, rating or choice.",
    "answer": "The number typed, or the option chosen.",
    "target_flashes": "For a count: the right answer.",
}
_OF_BOTH = ("block", "light_duration", "response_time", FROM_MARKER, "status", "simulated")
_TASK_COLUMNS = {key: _FLASH_COLUMNS[key] for key in _OF_BOTH} | {
    "trial": "The trial, counted through the session from 1.",
    "trial_type": "The event's name in the protocol.",
    "condition": "The levels of the factors that are compared, joined by a slash; or all, if there are none.",
    "phase": "task, or practice. Practice is not analysed.",
    "modality": "light or sound.",
    "expected": "The right answer: none if it was to press nothing, and n/a if no answer is right or wrong.",
    "response": "The answer given, or else its key: none if no key was pressed, and n/a if the event takes none.",
    "correct": "1 if the response was right, and 0 if it was wrong or missing.",
    "rating": "The number chosen on a scale.",
    "opening": "1 if the trial is among those with which each block begins, and otherwise 0.",
    "timing": "Where the onset comes from: light, microphone, either of them modelled, stored lag or unchecked.",
    "lag": "Seconds from marker to light or sound. The onset includes it. With a sensor, n/a is a missed event.",
    "dropped_frames": "Frames dropped while the event stood.",
}


def event_columns(table: pd.DataFrame, protocol: Protocol) -> dict[str, str]:
    """A description of each column of an event table, apart from its onset and duration."""
    if not has_own_events(table):
        return _FLASH_COLUMNS
    factors = {column_name(table_column(name)): name for name in protocol.study.factors}
    described = {}
    for name in table.columns.drop(["onset", "duration"]):
        if column_name(name) in factors:
            described[name] = f'The level of the factor "{factors[column_name(name)]}".'
        else:
            described[name] = _TASK_COLUMNS.get(
                name, f'The column "{name.removeprefix(LIST_PREFIX)}" of the trial list.'
            )
    return described
