"""Doubts about the verdicts in another lab's table: rows that have none, and right answers that nobody could give."""

import re

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...core.wording import first_few
from ...protocols.settings.trials.responses import NO_RESPONSE
from .columns import lines_of
from .settings import Behaviour

FEWEST_TO_COMPARE = 5
_SCREEN_COLUMNS = ["name", "task", "phase", "part", "stage", "screen", "test_part", "trial_part"]
_PAGE = r"(instructions?|instr|welcome|debrief(ing)?)[ _-]?\d*"
_SCREEN = rf"(fix|fixation)([ _-]?(cross|dot|point))?|iti|isi|feedback|{_PAGE}"


def _is_answered(told: pd.DataFrame) -> pd.Series:
    own = told.reindex(columns=["response_time", "rating", "response"])
    return (own.notna() & ~own.isin([NO_RESPONSE])).any(axis=1)


def between_trials(table: pd.DataFrame, told: pd.DataFrame) -> np.ndarray:
    """The rows that are called fixation or feedback and took hardly a key, and the few that are called instructions.

    A screen that is ever answered rightly is a trial, whatever it is called.
    """
    found, is_answered = np.zeros(len(table), dtype=bool), _is_answered(told)
    own = told.reindex(columns=["correct", "expected"])
    is_judged = own["correct"].eq(1) | (own["expected"].notna() & own["expected"].ne(NO_RESPONSE))
    for _, cells in table.filter(_SCREEN_COLUMNS).astype("str").items():
        names = cells.dropna().drop_duplicates()
        for name in names[names.str.fullmatch(_SCREEN, case=False)]:
            rows = (cells == name).to_numpy()
            is_idle = is_answered[rows].mean() < 0.1 or (rows.mean() <= 0.25 and re.fullmatch(_PAGE, name.casefold()))
            found |= rows & bool(is_idle and not is_judged[rows].any())
    return found


def rows_without_verdict(
    table: pd.DataFrame, told: pd.DataFrame, rows: np.ndarray, settings: Behaviour, notes: list[Note]
) -> np.ndarray:
    """Which of one event's `rows` are left out, because they lack the verdict or right answer that the others have.

    They are no trials if the others have both. They are misses if only unanswered rows lack a verdict, and fewer than
    have one. Anything else is refused until the recipe chooses.
    """
    own = told.reindex(columns=["response_time", "response", "expected", "correct", "rating"])[rows]
    has_verdict, has_answer = own["correct"].notna(), own["expected"].notna()
    # Beside a column of verdicts, a fixation mark may have "null" as its right answer.
    lacks = ~has_verdict & ~(has_answer & ((own["expected"] != NO_RESPONSE) | (not has_verdict.any())))
    if lacks.all() or not lacks.any() or settings.without_verdict == "score":
        return np.zeros_like(rows)
    is_answered = _is_answered(own)
    count, line = int(lacks.sum()), lines_of(table)[rows][lacks.to_numpy()][0]
    if settings.without_verdict == "auto" and not (has_verdict.any() and has_answer[~lacks].all()):
        if has_verdict.any() and (is_answered == ~lacks).all() and count < (~lacks).sum():
            return np.zeros_like(rows)
        raise InputError(
            f"{table['source'].iloc[0]}:{line}: this is one of {count:,} rows that have no verdict and no right "
            f"answer, among {(~lacks).sum():,} that have. If they are no trials, such as fixations or instructions, "
            "write in a recipe: behaviour: {without_verdict: leave out}. If they are trials, write: behaviour: "
            "{without_verdict: score}. Where no key is the right answer, the table must say none."
        )
    text = f"{count:,} rows from line {line} on are left out, as they lack the verdict that the other rows have."
    notes.append(Note("events", "info", "", text))
    return lacks.reindex(told.index, fill_value=False).to_numpy(bool)


def require_same_spelling(found: pd.DataFrame, file: str) -> None:
    """Refuse trials that are judged by their keys if no key is ever a right answer, like the code 70 beside "f"."""
    keys = found[["response", "expected"]].astype("str").apply(lambda cells: cells.str.casefold())
    keys = keys.mask(keys == NO_RESPONSE).dropna()
    given, right = (sorted(set(keys[role])) for role in keys)
    if len(keys) >= FEWEST_TO_COMPARE and not set(given) & set(right):
        raise InputError(
            f"{file}: the responses are {first_few(given, 4)}, and the right answers are {first_few(right, 4)}, so "
            "every response would be wrong. Spell both alike, or name the verdicts under behaviour.columns.correct."
        )
