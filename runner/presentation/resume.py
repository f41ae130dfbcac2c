"""What earlier runs of a session got done, and what is left."""

import contextlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...protocols.planning.plan import Plan, PlannedBlock
from ...protocols.planning.timeline import Step, choice_question, is_shown, lead_in, timeline
from ...protocols.tasks.results import Result
from ...records.events.event_table import COMPLETE, read_flash_table, read_revisions
from ...records.events.marker_kinds import EventMarker, Revision
from ...records.events.markers import read_markers
from ...records.study.folder import SessionFolder, table_beside
from ...records.study.log import read_log
from ...records.xdf.reader import read_xdf
from .messages import AversiveDue, AversiveWithheld, TrialLeftOut, TrialRepeated

RESUME_TEXT = "The session goes on where it was interrupted."


@dataclass
class SessionHistory:
    """A session so far."""

    runs: int = 0
    done: set[int] = field(default_factory=set)
    """The trials that a recording holds whole."""
    left_out: set[int] = field(default_factory=set)
    """The trials that are not whole, and are not shown again since they gave all their events or an aversive one."""
    begun: set[int] = field(default_factory=set)
    highest_block: int = 0
    answered: set[tuple[int | None, int | None, str]] = field(default_factory=set)
    """The block, trial and name of each question."""
    symbols: dict[int, str] = field(default_factory=dict)
    """What each online trial selected at first."""
    revised: dict[int, str] = field(default_factory=dict)
    """What stands in its place by now, where that is another symbol."""
    _revisions: dict[int, list[Revision]] = field(default_factory=dict)
    """Those that came with each selection, in order of time."""
    options: dict[int, str] = field(default_factory=dict)
    """For each phase that asked: the level that was chosen."""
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

    def missing_trials(self, plan: Plan) -> list[int]:
        """The planned trials that are still to be done."""
        planned = set()
        for block in plan.blocks:
            is_chosen = self.options.get(block.phase_index, block.option) == block.option
            if is_chosen and not self.has_ended(block):
                planned |= {trial.number for trial in block.trials}
        return sorted(planned - self.done - self.left_out)


def _had_aversive(recording: Path, plan: Plan) -> set[int]:
    """The trials of which a recording holds an aversive event. The logs of Flashbook 0.1.0 do not name those."""
    trials = [trial for block in plan.all_blocks for trial in block.trials]
    aversive = {
        (trial.number, name) for trial in trials for each in trial.screens for name in each.shown.screen.aversive_events
    }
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
    """From the flash tables and the log, so what counts as done is what the analysis will find."""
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


def _is_answered(step: Step, history: SessionHistory) -> bool:
    assert step.question
    block = None if step.question.after == "session" else step.block.number
    return (block, step.trial.number if step.trial else None, step.question.name) in history.answered


def remaining_steps(plan: Plan, history: SessionHistory) -> list[Step]:
    """The timeline from the end of the last whole trial before the first missing one."""
    steps = timeline(plan)
    if not history.runs:
        return steps
    steps = [step for step in steps if is_shown(step, history.options.get(step.block.phase_index, step.block.option))]
    missing = set(history.missing_trials(plan))
    first = next((at for at, step in enumerate(steps) if step.trial and step.trial.number in missing), len(steps))
    start = max((at + 1 for at, step in enumerate(steps[:first]) if step.trial and not step.question), default=0)
    left: list[Step] = []
    entered = None
    for step in steps[start:]:
        if step.trial and step.trial.number in missing:
            # A decoder does not outlive its process, so a block that is entered midway needs its training step.
            if step.block.phase.online and step.block is not entered:
                left.append(Step("train", None, step.block.settings, step.block))
            if step.block is not entered or left[-1].event == "break":
                left += lead_in(step.block)
            entered = step.block
            left.append(step)
        elif step.question:
            if not _is_answered(step, history) and not (step.trial and step.trial.number in history.left_out):
                left.append(step)
        elif step.screen and not step.trial:
            continue  # The lead-in is put back below, where a trial follows it.
        elif not step.trial and (step.event != "break" or left):  # A run does not begin with a break.
            left.append(step)
    return [Step("instructions", None, left[0].settings, left[0].block, text=RESUME_TEXT), *left]
