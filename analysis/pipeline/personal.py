"""Keeping out of trials.csv the columns of another lab's table that may identify a person, or that a person typed."""

import re

import pandas as pd

from ...core.notes import Note
from ...core.tables import column_name
from ...protocols.settings.analysis import Analysis
from ...records.events.event_table import LIST_PREFIX
from ..reading.headings import NAMING_COLUMNS, usual_columns

_TYPED = re.compile(r"\.text$|(^|[\W_])(typed\w*|text_?box\w*|free_?text|comments?|remarks?|notes)($|[\W_])")
"""The headings of typed text. PsychoPy calls a text box's column NAME.text."""
_OF_A_PERSON = re.compile(r"(^|[\W_])(age|\w*birth\w*|born|dob|\w*date|\w*phone|zip\w*|post_?code|id)($|[\W_])")
"""The headings of numbers that describe a person, if they never vary."""
_TELLING = re.compile(
    r"[\w.+-]@[\w-]+\.[A-Za-z]{2}|\b\d{4}-\d\d-\d\d|\b\d\d?[./]\d\d?[./]\d{4}\b|^\s*\{\s*[\"'].+[\"']\s*:"
)
"""An e-mail address, a date, or a form's answers as jsPsych writes them."""
LEAST_LONG_NUMBER = 100_000
"""A number of this size that never varies may be a student's or a telephone's."""


def _is_personal(name: str, column: pd.Series) -> bool:
    values = column.dropna().unique()
    if not len(values):
        return False
    if _TYPED.search(name):
        return True
    if pd.api.types.is_numeric_dtype(column):
        return len(values) == 1 and bool(_OF_A_PERSON.search(name) or abs(values[0]) >= LEAST_LONG_NUMBER)
    return len(values) == 1 or any(_TELLING.search(str(value)) for value in values)


def without_personal(table: pd.DataFrame, recipe: Analysis, notes: list[Note]) -> pd.DataFrame:
    """One participant's rows of a file, without the columns that may be personal. A note names those columns.

    The columns that name the events stay, and so do the columns by which the recipe's `events` choose.
    """
    wanted = {*NAMING_COLUMNS, *(column_name(name) for event in recipe.events.values() for name in event.where)}
    names = {name: column_name(name).removeprefix(LIST_PREFIX) for name in table}
    found = {name: bare for name, bare in names.items() if bare not in wanted and _is_personal(bare, table[name])}
    # The participant's label stands for the column of participants, so that column is not missed.
    if told := [bare for bare in found.values() if not usual_columns("participant", [bare])]:
        text = f"trials.csv lacks these columns, which may identify a person or hold typed text: {', '.join(told)}."
        notes.append(Note("events", "info", "", text))
    return table.drop(columns=list(found))
