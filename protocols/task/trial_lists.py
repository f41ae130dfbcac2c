"""Each row's screens, with its values filled in and checked. So no mistake is left for a session to find."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import ValidationError

from ...core.document import Key
from ...core.errors import Mistake
from ...core.headers import column_name
from ...core.section import explain
from ...stimuli.sound.stimulus import SOURCES
from ..screens.filling import Budget, TaskError, fill, find_column, is_placeholder, placeholders, texts
from ..screens.places import check_places
from ..screens.shown import MOST_REPORTED, OUTCOMES, Answers, ListedTrial, Row, Shown, answers_of, check_screen
from ..screens.values import likeness
from ..settings.trials.responses import NO_RESPONSE, Response
from ..settings.trials.screens import TaskScreen
from .settings import Task

MOST_FAULTY = 2000
"""After so many mistakes, the rest of each list is not looked at."""


def _is_left_out(filled: dict[str, Any]) -> bool:
    """Whether a row leaves out a screen or a sound. Its other settings then need not make sense in that row."""
    return str(filled.get("when")).casefold() in ("no", "n", "false", "f", "0", "off")


def _is_silent(written: Any, filled: Any) -> bool:
    """Whether a sound is left out, or its source is an empty cell."""
    if not isinstance(written, dict):
        return filled == ""
    lacks_source = any(key in written for key in SOURCES) and not any(key in filled for key in SOURCES)
    return lacks_source or _is_left_out(filled)


def _playing(written: Any, filled: Any) -> dict[Key, Any]:
    """The sounds that play in one row, each by its place under `sound` as that is written."""
    if not isinstance(written, list):
        return {} if _is_silent(written, filled) else {(): filled}
    return {(at,): sound for at, sound in enumerate(filled) if not _is_silent(written[at], sound)}


def _filled(written: Any, values: dict[str, str], key: Key) -> Any:
    """An empty cell leaves its setting out. Under `when` it means no, and under `correct` no key."""
    if isinstance(written, str):
        return fill(written, values, key)
    if isinstance(written, list):
        return [_filled(inner, values, (*key, index)) for index, inner in enumerate(written)]
    if not isinstance(written, dict):
        return written
    filled = {}
    for name, inner in written.items():
        value = _filled(inner, values, (*key, name))
        if name == "sound":
            filled[name] = value
        elif value == "" and is_placeholder(inner):
            filled |= {name: {"when": "no", "correct": NO_RESPONSE}[name]} if name in ("when", "correct") else {}
        elif name == "when" and isinstance(value, str):  # pandas writes 1.0 and 0.0 in a column with empty cells.
            filled[name] = next((digit for digit in "01" if likeness(value) == int(digit)), value)
        else:
            filled[name] = value
    return filled


def _feedback(task: Task) -> Iterator[tuple[dict[str, Any], Key, str]]:
    for outcome in OUTCOMES:
        source = outcome if outcome in task.feedback.model_fields_set or outcome != "missed" else "wrong"
        for index, written in enumerate(getattr(task.feedback, source)):
            yield {"for": str(task.feedback.length)} | written, ("task", "feedback", source, index), outcome


class _Template(NamedTuple):
    """A screen as it is written, in one condition."""

    written: dict[str, Any]
    at: Key
    outcome: str
    columns: list[str]
    """The columns that it names."""
    made: dict[tuple[str, ...], TaskScreen | None]
    """By a row's cells in those columns. Conditions share it, unless the screen names a level in which they differ."""


class TrialMaker:
    """Makes the trials of one condition after another.

    Mistakes in the protocol's own lines go into `errors`, and mistakes in a list's file into `in_lists`.
    """

    _task: Task

    def __init__(self, context: dict[str, Any], budget: Budget, errors: list[TaskError], in_lists: list[Mistake]):
        self.context, self.budget, self.errors, self.in_lists = context, budget, errors, in_lists
        self._screens: dict[str, TaskScreen | list[TaskError]] = {}
        self._made: dict[str, dict[tuple[str, ...], TaskScreen | None]] = {}
        self._reports = 0

    def _validated(self, filled: dict[str, Any]) -> TaskScreen | list[TaskError]:
        try:
            screen = TaskScreen.model_validate(filled, context=self.context)
            check_places(screen, self.budget)
        except ValidationError as failure:
            return [TaskError(key, message) for key, message, _ in explain(TaskScreen, failure)]
        except TaskError as error:
            return [error]
        return screen

    def _report(self, error: TaskError, written: Any, at: Key, row: Row) -> None:
        """Note a mistake: in the list's file if the value came from there, or else in the protocol."""
        if self.budget.is_spent:
            raise error
        self._reports += 1
        inside = tuple(part for part in error.key[len(at) :] if isinstance(part, str))
        by_key = [(tuple(part for part in key if isinstance(part, str)), text) for key, text in texts(written, ())]
        own = [text for key, text in by_key if key[: len(inside)] == inside or inside[: len(key)] == key]
        if inside[:1] == ("sound",):  # A sound clips by its file and its level together.
            own += [text for key, text in by_key if key == ("sound", "file") and inside[-1] == "level"]
        names = [find_column(name, [*row.columns, name], at) for text in own for name in placeholders(text)]
        columns = [name for name in names if name in row.columns]
        if not (inside and columns and self._task.rows and row.line) or "Unknown key" in str(error):
            self.errors.append(error)
        elif sum(mistake.key == columns[0] for mistake in self.in_lists) < MOST_REPORTED:
            self.in_lists.append(Mistake(self._task.rows.file, row.line, columns[0], str(error)))

    def _template(self, written: Any, at: Key, outcome: str, row: Row, levels: dict[str, str]) -> _Template:
        names = {column_name(name) for _, text in texts(written, at) for name in placeholders(text)}
        fixed = levels | {f"keys.{answer}": key for answer, key in self._task.keys.items()}
        columns = [name for name in row.columns if column_name(name) in names]
        meaning = repr((written, at, columns, [pair for pair in fixed.items() if column_name(pair[0]) in names]))
        self.budget.spend(len(meaning), "characters", at)
        return _Template(written, at, outcome, columns, self._made.setdefault(meaning, {}))

    def _new_screen(self, written: Any, at: Key, row: Row, levels: dict[str, str]) -> TaskScreen | None:
        """Fill in a screen. Returns None if it has a mistake, or is left out of this trial."""
        values = levels | row.columns | {f"keys.{answer}": key for answer, key in self._task.keys.items()}
        for key, text in texts(written, at):
            self.budget.spend_on_filling(text, values, 1, at)
            self.budget.spend(len(fill(text, values, key)), "characters", at)
        filled = _filled(written, values, at)
        if _is_left_out(filled):
            return None
        sounds: dict[Key, Any] = {}
        if written.get("sound") is not None:
            sounds = _playing(written["sound"], filled["sound"])
            filled["sound"] = list(sounds.values())
        self.budget.spend(1 + len(filled.get("show") or ()) // 2 + len(sounds), "different screens", at)
        if repr(filled) not in self._screens:
            self._screens[repr(filled)] = self._validated(filled)
        found = self._screens[repr(filled)]
        if isinstance(found, list):
            for error in found:
                key = error.key
                if key[:1] == ("sound",) and len(key) > 1:
                    key = ("sound", *list(sounds)[int(key[1])], *key[2:])
                self._report(TaskError((*at, *key), str(error)), written, at, row)
            return None
        return None if found.duration and found.duration.high.value == 0 else found

    def _answers(self, response: Response, ever_correct: list[str], key: Key) -> Answers:
        known, keys = (response.correct, tuple(response.keys), response.scale, key), self._task.keys
        if known not in self._known_answers:
            self.budget.spend((1 + len(response.keys or keys or ever_correct)) * (1 + len(keys) // 8), "look-ups", key)
            first_release = self.budget.first_release
            self._known_answers[known] = answers_of(response, keys, ever_correct, key, first_release=first_release)
        return self._known_answers[known]

    def _trial(
        self, templates: list[_Template], row: Row, levels: dict[str, str], ever_correct: dict[int, list[str]]
    ) -> ListedTrial:
        screens: list[Shown] = []
        reports = self._reports
        for index, (written, at, outcome, columns, made) in enumerate(templates):
            cells, before = tuple(row.columns[name] for name in columns), self._reports
            screen = made[cells] if cells in made else self._new_screen(written, at, row, levels)
            if self._reports == before:  # A mistake is reported for each row that has it.
                made[cells] = screen
            if screen is None:
                continue
            if outcome and ever_correct and not any(each.answers and each.answers.expected for each in screens):
                continue  # Only other rows have a right answer.
            try:
                answers = None
                if screen.response and not outcome:
                    answers = self._answers(screen.response, ever_correct.get(index, []), (*at, "response"))
                shown = Shown(screen, at, answers, outcome)
                if reports == self._reports:  # One mistake would bring on others.
                    check_screen(shown, screens)
                screens.append(shown)
            except TaskError as error:
                self._report(error, written, at, row)
        return ListedTrial(row, screens)

    def trials(self, task: Task, rows: list[Row], levels: dict[str, str]) -> list[ListedTrial]:
        """Begin a condition, and return its trials."""
        self._task = task
        self._known_answers: dict[tuple[object, ...], Answers] = {}
        own = [(written, ("task", "screens", index), "") for index, written in enumerate(task.screens)]
        templates = [self._template(*each, rows[0], levels) for each in (*own, *_feedback(task))]
        cost = sum(1 + len(template.columns) // 10 for template in templates)
        self.budget.spend((len(rows) + 2) * cost + 3 * len(task.lead_in), "screens", ("task", "screens"))
        ever_correct = {}
        for index, written in enumerate(task.screens):
            response = written.get("response")
            if isinstance(response, dict) and isinstance(response.get("correct"), str):
                key = ("task", "screens", index, "response", "correct")
                cells = (fill(response["correct"], levels | row.columns, key) for row in rows)
                ever_correct[index] = list(dict.fromkeys(cells))
        trials = []
        for row in rows:
            trials.append(self._trial(templates, row, levels, ever_correct))
            if self._reports > MOST_FAULTY:
                break
        return trials

    def lead_in(self, constants: dict[str, str]) -> list[Shown]:
        """Return the condition's lead-in. `constants` are the levels and columns that hold throughout a block."""
        shown = []
        for index, written in enumerate(self._task.lead_in):
            at = ("task", "lead_in", index)
            if screen := self._new_screen(written, at, Row({}), constants):
                if screen.events or screen.until_response:
                    raise TaskError(at, "The lead-in belongs to no trial, so it has no event, sound or response.")
                shown.append(Shown(screen, at))
        return shown
