"""The steps that a task adds to reading a protocol: its trials, their number, its texts, and a first order."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from ...core.document import Document, Key
from ...core.errors import Mistake
from ...core.headers import column_name
from ...stimuli.patterns import Steps
from ..planning.limits import SEARCH_STEPS
from ..planning.plan import session_blocks
from ..planning.protocol import Protocol, combinations
from ..planning.task_orders import prove_orders
from ..review.consistency import Finding
from ..settings.procedure import Parts
from ..settings.study import Factor
from ..settings.task.task import Task
from ..tasks.budget import Budget
from ..tasks.constraints import ORDER
from ..tasks.filling import TaskError, placeholders
from ..tasks.rows import Row, RowMaker
from ..tasks.texts import check_braces, filled_question, shown_columns, shown_texts, with_block_feedback, with_texts
from ..tasks.trials import MOST_REPORTED, TrialList, TrialMaker

_SPOILT = re.compile(r"^#(NAME\?|REF!|VALUE!|DIV/0!|NUM!|N/A)$|\ufffd")
"""Excel's errors, as when a cell begins with a hyphen; and the sign for a letter that could not be decoded."""


def _constants(task: Task, rows: list[Row], of_block: dict[str, str]) -> dict[str, str]:
    """What a text outside the trials may name: levels, keys, and columns in which all rows agree."""
    shared = {name: value for name, value in rows[0].columns.items() if all(row.columns[name] == value for row in rows)}
    return of_block | shared | {f"keys.{answer}": key for answer, key in task.keys.items()}


def _misshown_cells(task: Task, rows: list[Row], shown: set[str], names: list[str]) -> Iterator[tuple[Row, str, str]]:
    """The cells of a list that would not reach the participant as they are meant, each with its column and why."""
    listed = task.rows.rows[0] if task.rows else {}
    uncertain = task.rows.uncertain if task.rows else {}
    known = set(map(column_name, names))
    for column in (name for name in (*listed, *task.cross) if column_name(name) in shown):
        for row in rows:
            if why := uncertain.get((row.line or 0, column)):
                yield row, column, why
            elif _SPOILT.search(row.columns[column]):
                yield (
                    row,
                    column,
                    f'"{row.columns[column][:40]}" was spoilt by a spreadsheet or an editor. Type it again.',
                )
            elif unfilled := [name for name in placeholders(row.columns[column]) if column_name(name) in known]:
                why = f'"{{{unfilled[0]}}}" would be shown as it is, because nothing is filled in within a cell.'
                yield row, column, f"{why} Write this text on the screen itself, or under task.columns."


def _trials_a_block(task: Task, rows: list[Row], parts: Parts, factors: dict[str, Factor]) -> int:
    total = sum(row.count for row in rows) * task.repeats * combinations(factors, "trials")
    blocks = max(parts.blocks // combinations(factors, "blocks"), 1)
    if total % blocks:
        raise TaskError(
            ("parts", "blocks"),
            f'{total} trials cannot be shared evenly by {blocks} blocks. Change this, or add "trials:".',
        )
    return total // blocks


def _block_levels(levels: dict[str, str], factors: dict[str, Factor]) -> dict[str, str]:
    return {name: level for name, level in levels.items() if name not in factors or factors[name].tier != "trials"}


class TaskLoader:
    """Makes each condition's trials, and fills in its texts. Mistakes in a list's file go into the document."""

    def __init__(self, context: dict[str, Any], document: Document) -> None:
        self._first_release = context["first_release"]
        self.budget = Budget(limited=not self._first_release)
        self._rows = RowMaker(self.budget, self._first_release)
        self._maker = TrialMaker(context, self.budget, in_lists=document.mistakes)
        self._as_stored: dict[tuple[int, frozenset[str]], tuple[Task, Task]] = {}
        """Each task whose list is a workbook, and that task with its numbers as they are stored."""
        self.constants: dict[str, str] = {}
        """What a text outside the trials may name in the condition that was made last."""

    def _fill_texts(self, sections: dict[str, Any], levels: dict[str, str], columns: list[str]) -> None:
        """Flashbook 0.1.0 filled in only a task's instructions and breaks."""
        if not self._first_release:
            for key, text in shown_texts(sections):
                check_braces(text, key)
        elif not sections.get("task"):
            return
        for name in {"instructions", "breaks"} & set(sections):
            names = [key for key, value in sections[name] if isinstance(value, str)]
            sections[name] = with_texts(sections[name], names, self.constants, [*levels, *columns], (name,))
        if "questions" in sections and not self._first_release:
            sections["questions"] = [
                filled_question(question, self.constants, levels, columns, ("questions", index))
                for index, question in enumerate(sections["questions"])
            ]

    def speller_texts(
        self, sections: dict[str, Any], levels: dict[str, str], factors: dict[str, Factor]
    ) -> list[Finding]:
        """Fill the factors' levels into the texts of one condition of a speller. Returns its mistakes."""
        self.constants = _block_levels(levels, factors)
        try:
            self._fill_texts(sections, levels, [])
        except TaskError as error:
            return [(error.key, str(error))]
        return []

    def _check_cells(self, sections: dict[str, Any], rows: list[Row], levels: dict[str, str]) -> None:
        task = sections["task"]
        shown = shown_columns(task, (text for _, text in shown_texts(sections)))
        names = [*rows[0].columns, *levels, *self.constants]
        for row, column, why in itertools.islice(_misshown_cells(task, rows, shown, names), MOST_REPORTED):
            if row.line and column not in task.cross:
                self._maker.in_lists.append(Mistake(task.rows.file, row.line, column, why))
            else:
                self._maker.errors.append(TaskError(("task", "cross" if column in task.cross else "list"), why))

    def _trials(
        self, sections: dict[str, Any], levels: dict[str, str], factors: dict[str, Factor], has_trials: bool
    ) -> TrialList:
        task = sections["task"]
        if task.rows and task.rows.stored:
            shown = shown_columns(task, (text for _, text in shown_texts(sections)))
            key = (id(task), frozenset(shown))
            if key not in self._as_stored:
                self._as_stored[key] = task, task.model_copy(update={"rows": task.rows.as_stored(shown)})
            task = self._as_stored[key][1]
        of_block = _block_levels(levels, factors)
        rows = self._rows.rows(task, levels, of_block, {name: list(each.levels) for name, each in factors.items()})
        self.constants = _constants(task, rows, of_block)
        trials = self._maker.trial_list(task, rows, levels, self.constants)
        if not self._first_release:
            self._check_cells(sections, rows, levels)
        if "parts" in sections and not has_trials:
            count = _trials_a_block(task, rows, sections["parts"], factors)
            sections["parts"] = sections["parts"].model_copy(update={"trials": count})
        self._fill_texts(sections, levels, list(rows[0].columns))
        sections["task"] = with_block_feedback(task, self.constants)
        return trials

    def condition(
        self, sections: dict[str, Any], levels: dict[str, str], factors: dict[str, Factor], *, has_trials: bool
    ) -> tuple[TrialList | None, list[Finding]]:
        """One condition's trials, or None, and its mistakes. `sections` gets its number of trials and its texts."""
        errors = self._maker.errors = []
        trials = None
        try:
            if sections.get("task"):
                trials = self._trials(sections, levels, factors, has_trials)
        except TaskError as error:
            errors.append(error)
        if trials is None and not has_trials:
            sections.pop("parts", None)  # Its number of trials is not known.
        return trials, list(dict.fromkeys((error.key, str(error)) for error in errors))


def order_findings(protocol: Protocol) -> Iterator[tuple[int, Key, str]]:
    """The constraints that cannot be met, each with its phase. Each level of each factor is tried."""
    if not protocol.is_task:
        return
    participants = range(1, combinations(protocol.study.factors, "participants") + 1)
    steps = Steps(SEARCH_STEPS)
    for phase, own in enumerate(protocol.study.phases):
        last = max(own.sessions, default=protocol.session_count)
        try:
            for participant in participants:
                for session, blocks in zip(
                    range(1, last + 1), session_blocks(protocol, participant, phase), strict=False
                ):
                    if own.is_in(session) and not prove_orders(protocol, phase, blocks, steps):
                        raise TaskError(
                            ORDER, "The search for all conditions' orders takes too long. Ease a constraint."
                        )
        except TaskError as error:
            kind = protocol.study.phases[phase].kind
            yield phase, error.key, f"In the practice, {error}" if kind == "practice" else str(error)
            if steps.left <= 0:
                return
