"""What earlier runs of a session got done, and what is left."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.headers import column_name
from ...protocols.planning.plan import Plan, PlannedBlock
from ...protocols.planning.steps import Ask, History, Show, Step, Wait
from ...protocols.planning.timeline import Walk, choice_question, lead_in
from ...protocols.screens.shown import Result
from ...records.events.event_table import COMPLETE, read_flash_table, read_revisions, table_column
from ...records.events.marker_kinds import EventMarker, Revision
from ...records.events.markers import read_markers
from ...records.study.folder import SessionFolder, table_beside
from ...records.study.log import read_log
from ...records.xdf.reader import read_xdf
from .messages import AversiveDue, AversiveWithheld, TrialLeftOut, TrialRepeated

RESUME_TEXT = "The session goes on where it was interrupted."


@dataclass
class SessionHistory(History):
    """A session so far: what its earlier runs got done, and what was spelled and answered."""

    runs: int = 0
    done: set[int] = field(default_factory=set)
    """The trials that a recording holds whole."""
    begun: set[int] = field(default_factory=set)
    highest_block: int = 0
    answered: set[tuple[int | None, int | None, str]] = field(default_factory=set)
    """The block, trial and name of each question."""
    symbols: dict[int, str] = field(default_factory=dict)
    """What each online trial selected at first."""
    revised: dict[int, str] = field(default_factory=dict)
    """The symbol that stands for a trial by now, where the decoder has revised the selection."""
    _revisions: dict[int, list[Revision]] = field(default_factory=dict)
    """The revisions that came with each selection, in order of time."""
    results: dict[int, list[Result]] = field(default_factory=dict)
    """The responses of each whole trial of a task."""

    def select(self, trial: int, symbol: str, revisions: list[Revision]) -> None:
        """Note a trial's selection, and what the decoder made of earlier ones then."""
        self.symbols[trial] = symbol
        self._revisions.pop(trial, None)
        self._revisions[trial] = revisions
        self._revise(trial)

    def _revise(self, trial: int) -> None:
        self.revised.pop(trial, None)
        for revision in self._revisions[trial]:
            self.revised.pop(revision.trial, None)
            if self.symbols.get(revision.trial, revision.symbol) != revision.symbol:
                self.revised[revision.trial] = revision.symbol

    def take_back(self, trial: int) -> None:
        """A trial is to be begun again. Its selection goes, and so do the revisions that came with it."""
        self.left_out.discard(trial)
        if self.symbols.pop(trial, None) is not None:
            self._revisions.pop(trial, None)
            self.revised = {}
            for other in self._revisions:
                self._revise(other)

    def _selected(self, block: PlannedBlock) -> list[int]:
        return [trial.number for trial in block.trials if trial.number in self.symbols]

    def spelled(self, block: PlannedBlock) -> tuple[str, ...]:
        """A block's selections, as they stand on the screen."""
        return tuple(self.revised.get(number, self.symbols[number]) for number in self._selected(block))

    def revised_places(self, block: PlannedBlock) -> frozenset[int]:
        """Which of `spelled` are not as first spelled."""
        return frozenset(place for place, number in enumerate(self._selected(block)) if number in self.revised)

    def has_ended(self, block: PlannedBlock) -> bool:
        """Whether the participant has ended a block of free spelling."""
        return block.phase.kind == "free" and block.phase.keys.end in self.spelled(block)

    def settled(self, plan: Plan) -> set[int]:
        """Return the trials that are not to be shown: done, left out, or in a block that the participant ended."""
        ended = {trial.number for block in plan.blocks if self.has_ended(block) for trial in block.trials}
        return self.done | self.left_out | ended

    def missing_trials(self, plan: Plan) -> list[int]:
        """The planned trials that are still to be done."""
        chosen = [block for block in plan.blocks if self.options.get(block.phase_index, block.option) == block.option]
        return sorted({trial.number for block in chosen for trial in block.trials} - self.settled(plan))


def _had_aversive(recording: Path, plan: Plan) -> set[int]:
    """The trials of which a recording holds an aversive event. The logs of Flashbook 0.1.0 do not name those."""
    trials = [trial for block in plan.all_blocks for trial in block.trials]
    screens = ((trial.number, each.shown.screen) for trial in trials for own in trial.choices for each in own)
    aversive = {(number, name) for number, screen in screens for name in screen.aversive_events}
    with contextlib.suppress(InputError):  # A run may have been cut off before it wrote anything.
        markers = read_markers(read_xdf(recording)) if aversive else []
        return {one.trial for _, one in markers if isinstance(one, EventMarker) and (one.trial, one.name) in aversive}
    return set()


def _add_left_out(history: SessionHistory, log: list[dict]) -> None:
    """An aversive event that was due when a run was cut off may have been given, so it counts as given."""
    given: Counter[int] = Counter()
    cut: set[int] = set()
    for entry in log:
        match entry["event"]:
            case AversiveDue.event:
                given[entry["trial"]] += 1
            case AversiveWithheld.event:
                given[entry["trial"]] -= 1
            case TrialLeftOut.event:
                cut.add(entry["trial"])
            case TrialRepeated.event:
                cut.discard(entry["trial"])
    history.left_out = (history.left_out | cut | set(+given)) - history.done


def _add_past(history: SessionHistory, whole: pd.DataFrame, plan: Plan) -> None:
    """Note what each adaptive trial showed, and its last response."""
    adaptive = {trial.number: trial for block in plan.all_blocks for trial in block.trials if trial.adapts}
    rows = whole[whole["trial"].isin(adaptive)].astype(object)
    for number, own in rows.where(rows.notna(), None).groupby("trial"):
        records, trial = own.to_dict("records"), adaptive[number]
        last = next((row for row in reversed(records) if row.get("response")), records[-1])
        cells = {column_name(name): cell for name, cell in last.items()}
        row = trial.course.recorded_row({name: cells[column_name(table_column(name))] for name in trial.columns})
        correct = None if last.get("correct") is None else bool(last["correct"])
        trial.remember(history, row, last.get("response"), correct, last.get("response_time"))


def _add_flashes(history: SessionHistory, flashes: pd.DataFrame, plan: Plan) -> None:
    whole = flashes[flashes["status"] == COMPLETE]
    history.done |= set(whole["trial"].tolist())
    history.begun |= set(flashes["trial"].tolist())
    history.highest_block = max(history.highest_block, int(flashes["block"].max()))
    if "correct" in whole:
        judged = whole.dropna(subset="correct")
        history.results |= {int(number): [] for number in judged["trial"]}
        for number, correct, time_s in zip(judged["trial"], judged["correct"], judged["response_time"], strict=True):
            history.results[number].append(Result(bool(correct), None if pd.isna(time_s) else time_s))
    _add_past(history, whole, plan)
    if "chosen" in whole:
        online = {trial.number: trial for block in plan.blocks if block.phase.online for trial in block.trials}
        selected = whole.dropna(subset="chosen").drop_duplicates("trial")
        for number, cell, text in selected.reindex(columns=["trial", "chosen", "revisions"]).itertuples(index=False):
            revisions = [] if pd.isna(text) else read_revisions(text)
            history.select(int(number), online[number].settings.layout.labels[cell], revisions)


def _add_answers(history: SessionHistory, log: list[dict], plan: Plan) -> None:
    answers = {}
    for entry in log:
        if entry["event"] == "answer":
            answers[entry["block"], entry["trial"], entry["question"]] = entry["answer"]
    history.answered = set(answers)
    for index, phase in enumerate(plan.protocol.study.phases):
        if phase.choose:
            answer = answers.get((None, None, choice_question(plan.protocol, phase).name))
            if answer:
                history.options[index] = answer


def read_history(folder: SessionFolder, plan: Plan) -> SessionHistory:
    """Read a session's history from its event tables and its log, so that "done" is what the analysis will find."""
    log = read_log(folder.log)
    starts = sum(entry["event"] == "start" for entry in log)
    history = SessionHistory(runs=max(len(folder.recordings()), starts))
    for recording in folder.recordings():
        history.left_out |= _had_aversive(recording, plan)
        path = table_beside(recording, "events")
        if path.exists():
            flashes = read_flash_table(path)
            if len(flashes):
                _add_flashes(history, flashes, plan)
    _add_left_out(history, log)
    _add_answers(history, log, plan)
    return history


def _is_answered(step: Ask, history: SessionHistory) -> bool:
    block = None if step.question.after == "session" else step.block.number
    return (block, step.trial.number if step.trial else None, step.question.name) in history.answered


def due_steps(walk: Walk, history: SessionHistory, settled: Container[int], start: int = 0) -> Iterator[Step]:
    """Yield a walk from its step `start` on, without the `settled` trials and the questions that are answered."""
    entered, opened, last = None, None, None
    for step in itertools.islice(walk, start, None):
        if step.trial and step.trial.number not in settled:
            if step.block is not entered and step.block is not opened:  # Its decoder did not outlive the last run.
                yield from walk.plan.protocol.activity.before_block(walk, step.block)
            if step.block is not entered or last == "break":
                yield from lead_in(step.block)
            entered = step.block
        elif isinstance(step, Ask):
            if _is_answered(step, history) or (step.trial and step.trial.number in history.left_out):
                continue
        elif step.trial or isinstance(step, Show):
            continue  # The lead-in is put back above, where a trial follows it.
        elif step.event == "break" and last is None:
            continue  # A run does not begin with a break.
        elif step.decides:
            opened = step.block
        last = step.event
        yield step


def remaining_steps(plan: Plan, history: SessionHistory) -> Iterator[Step]:
    """Return the steps of a run. A resume begins after the last whole trial before the first missing one."""
    walk, settled, start = Walk(plan, history), history.settled(plan), 0
    if not history.runs:
        return due_steps(walk, history, settled)
    for count, step in enumerate(walk, 1):
        if step.trial and step.trial.number not in settled:
            break
        if step.trial and not isinstance(step, Ask):
            start = count
    steps = due_steps(walk, history, settled, start)
    first = next(steps)
    return itertools.chain([Wait("instructions", None, first.settings, first.block, text=RESUME_TEXT), first], steps)
