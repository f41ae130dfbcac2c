"""Doubts about the verdicts in another lab's table: rows that have none, and right answers that nobody could give."""

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...core.wording import first_few
from ...protocols.settings.trials.responses import NO_RESPONSE
from .columns import lines_of
from .settings import Behaviour

FEWEST_TO_COMPARE = 5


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
    is_answered = own[["response_time", "rating"]].notna().any(axis=1) | own["response"].astype("str").fillna(
        NO_RESPONSE
    ).ne(NO_RESPONSE)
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
