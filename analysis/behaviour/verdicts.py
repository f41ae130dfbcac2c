"""Doubts about the verdicts in another lab's table: rows that have none, and right answers that nobody could give."""

import re

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...core.wording import first_few
from ...protocols.settings.trials.responses import NO_RESPONSE
from ..reading.headings import usual_columns
from .columns import lines_of
from .settings import Behaviour

FEWEST_TO_COMPARE = 5
_SCREEN_COLUMNS = ["name", "task", "phase", "part", "stage", "screen", "test_part", "trial_part"]
_PAGE = r"(instructions?|instr|welcome|debrief(ing)?)[ _-]?\d*"
_SCREEN = rf"(fix|fixation)([ _-]?(cross|dot|point))?|iti|isi|feedback|{_PAGE}"
_TRAINING = r"(?i)train(ing)?([ _-]?(block|phase|trials?))?[ _-]?\d*"
_KEY = r"\S|\{\w+\}|(arrow)?(left|right|up|down)|space|return|enter|num_\d"
_BETWEEN_ANSWERS = r"\s*[,;|]\s*|\s+or\s+"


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


def require_no_training(table: pd.DataFrame, rows: np.ndarray, settings: Behaviour) -> None:
    """Refuse to pool one event's `rows` of training with its others. Training may be practice, or part of the task."""
    own = table[rows]
    for name in [] if settings.columns.practice else usual_columns("stage", own):
        is_training = own[name].astype("str").str.fullmatch(_TRAINING)
        if (is_training.groupby(own["condition"]).nunique() > 1).any():
            raise InputError(
                f'{own["source"].iloc[0]}:{lines_of(own)[is_training][0]}: {name} is "{own[name][is_training].iloc[0]}"'
                f" in {is_training.sum():,} of {len(own):,} trials. If those are practice, write in a recipe: behaviour"
                f": {{columns: {{practice: {name}}}}}. To score them with the others, write practice: none there."
            )


def _answers_in(cell: str, given: set[str]) -> set[str]:
    """The responses that a cell calls right, as in "f, j", "['f', 'j']" or "f j". `given` are all the responses."""
    if cell in given or any(len(one) > 1 and re.search(_BETWEEN_ANSWERS, one) for one in given):
        return {cell}  # The responses may be sequences themselves.
    if len(keys := re.split("[ /]", cell)) > 1 and all(re.fullmatch(_KEY, key) for key in keys):
        return {cell} if any(re.fullmatch(".+[ /].+", one) for one in given) else set(keys)
    if cell.isalpha() and set(cell) <= given and all(len(one) == 1 for one in given):
        return set(cell)
    return {part.strip("'\" ") for part in re.split(_BETWEEN_ANSWERS, cell.strip("[]()"))} - {""} or {cell}


def _keys(found: pd.DataFrame) -> tuple[pd.Series, pd.Series, dict[str, set[str]]]:
    """The responses, the cells of right answers, and the responses that each such cell calls right."""
    given, expected = (found[role].astype("str").str.casefold() for role in ("response", "expected"))
    pressed = set(given.dropna()) - {NO_RESPONSE}
    return given, expected, {cell: _answers_in(cell, pressed) for cell in expected.dropna().unique()}


def is_right_answer(found: pd.DataFrame) -> pd.Series:
    """Whether each row's response is its right answer, or one of its right answers."""
    given, expected, answers = _keys(found)
    return pd.Series(
        [key in answers.get(cell, ()) for key, cell in zip(given, expected, strict=True)], found.index, bool
    )


def require_same_spelling(found: pd.DataFrame, file: str) -> None:
    """Refuse trials that are judged by their keys if no key is ever a right answer, like the code 70 beside "f"."""
    keys = found[["response", "expected"]].astype("str").apply(lambda cells: cells.str.casefold())
    keys = keys.mask(keys == NO_RESPONSE).dropna()
    given, answers = set(keys["response"]), _keys(keys)[2]
    if len(keys) >= FEWEST_TO_COMPARE and given.isdisjoint(set().union(*answers.values())):
        raise InputError(
            f"{file}: the responses are {first_few(sorted(given), 4)}, and the right answers are "
            f"{first_few(sorted(answers), 4)}, so every response would be wrong. Spell both alike, or name the "
            "verdicts under behaviour.columns.correct."
        )
    pairs = [cell for cell in answers if re.fullmatch(r"\d\.\d", cell)]
    if pairs and all(map(str.isdecimal, given)):
        raise InputError(
            f"{file}: a right answer reads as the number {pairs[0]}, which no response is. If it lists two keys, write "
            f'"{pairs[0].replace(".", " or ")}" there. Otherwise name the verdicts under behaviour.columns.correct.'
        )
