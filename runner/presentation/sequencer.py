"""The course of a session: it carries out the steps of the walk, and settles what an interruption repeats."""

import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...protocols.planning.analysers import FLASH
from ...protocols.planning.plan import Plan, PlannedBlock, PlannedTrial
from ...protocols.planning.steps import (
    Ask,
    Choose,
    EndTrial,
    JudgePractice,
    JudgeTrial,
    NextTrial,
    Show,
    Step,
    TellResults,
    Wait,
)
from ...protocols.planning.timeline import Walk, timeline
from ...protocols.speller.steps import Dark, Flash, GridStep, Select, Train
from ...records.events.coverage import RESPONSE_S, needed_after_s
from ...records.events.marker_kinds import LeftOutMarker, RepeatMarker, SessionMarker
from ...records.events.markers import answer_marker, screen_marker
from ..online.messages import CheckTiming
from .attempts import Attempt
from .frame_loop import Connections, FrameLoop, Interruption, SessionStopped
from .messages import BlockBegan, LogNote, Progress, TrialLeftOut, TrialRepeated
from .resume import SessionHistory, due_steps, remaining_steps
from .screens import Screens
from .spelling import Spelling

SLACK_S = 0.5
"""The time that is added to what the body's measures need, for the lags of a screen and of a wireless sensor."""
_STEPS_AHEAD = 200
"""More than fit in the time by which sounds are handed over early."""


def _seconds_left(plan: Plan) -> dict[int, float]:
    """For each trial's number: how long it and all later trials take."""
    left = {}
    seconds = 0.0
    for step in reversed(timeline(plan, each_flash=False)):
        if step.trial:
            seconds += (step.frames or 0) / plan.refresh_hz
            left[step.trial.number] = seconds
    return left


class Sequencer:
    """Runs a plan's steps in order. `recording` is the growing file, if each block's timing is to be checked."""

    def __init__(
        self,
        plan: Plan,
        connections: Connections,
        session_marker: SessionMarker,
        history: SessionHistory | None = None,
        recording: Path | None = None,
    ) -> None:
        self.loop = FrameLoop(plan, connections)
        self.checks_asked = 0
        self._connections = connections
        self._session_marker = session_marker
        self._history = history or SessionHistory()
        self._recording = recording
        self._settled = self._history.settled(plan)
        self._walk = remaining_steps(plan, self._history)
        self._ahead: list[Step] = []
        """The current step, and the next ones as far as the history already settles them."""
        self._passed: dict[int, None] = {}
        """The numbers of the trials that the walk has reached, in order."""
        self._attempts: dict[int, int] = {}
        self._current: PlannedTrial | None = None
        """The trial that was last begun, unless it is to be begun again."""
        self._finished: dict[PlannedTrial, float] = {}
        """When each trial of this run became whole."""
        self._screens = screens = Screens(self.loop, self._history, self._attempt_at, self._skips, self._finished)
        self._spelling = spelling = Spelling(self.loop, self._history, self._attempt_at, self._finished)
        self._handlers: dict[type[Step], Callable[[Any], None]] = {
            Show: lambda step: screens.show(step, self._ahead[1:]),
            Ask: self._ask,
            Choose: self._ask,
            EndTrial: screens.end_trial,
            TellResults: screens.tell_results,
            JudgeTrial: screens.judge_trial,
            JudgePractice: screens.judge_practice,
            NextTrial: screens.next_trial,
            Flash: spelling.flash,
            Dark: spelling.dark,
            Select: spelling.select,
            Train: spelling.train,
        }
        """What carries out each type of step. All other steps only stand on the screen."""
        self._block: PlannedBlock | None = None
        self._unchecked_since: int | None = None
        """A size that the recording had before the block began, until its timing check is asked for."""
        self._recorded_bytes = 0
        """The recording's size when the latest trial began, or earlier if the disk is slow to say."""
        self._step_began = self._rest_until = 0.0
        self._total = len(plan.trials)
        self._seconds_left = _seconds_left(plan)

    def _attempt_at(self, step: Step) -> int:
        """Return the attempt in which a step is shown, or is about to be shown."""
        if step.trial is None:
            return 1
        begun = self._attempts.get(step.trial.number, 0)
        is_to_begin = step.trial is not self._current and step.is_in_trial
        return begun + 1 if is_to_begin else max(begun, 1)

    @property
    def trials_done(self) -> int:
        """The number of trials done in all runs. Added calibration or practice does not count."""
        numbers = self._history.done | {trial.number for trial in self._finished}
        return sum(number <= self._total for number in numbers)

    def _tell_progress(self, next_trial: int) -> None:
        seconds_left = self._seconds_left.get(next_trial, 0)
        self._connections.tell(Progress(self.trials_done, self._total, self.loop.dropped_frames, seconds_left))

    def _note_size(self) -> None:
        if self._recording:
            self._recorded_bytes = self._recording.stat().st_size

    def _check_block(self) -> None:
        if self._recording and self._block and self._unchecked_since is not None:
            self._connections.send_to_decoder(
                CheckTiming(self._recording.absolute(), self._unchecked_since, self._block.number)
            )
            self.checks_asked += 1
        self._unchecked_since = None

    def _begin_block(self, block: PlannedBlock) -> None:
        self._check_block()
        self._block = block
        self._unchecked_since = self._recorded_bytes
        self._connections.display.send(self._session_marker, self.loop.now)
        self.loop.report(BlockBegan(block.number, block.phase.kind, block.levels))

    def _begin_trial(self, step: Step, trial: PlannedTrial) -> None:
        if step.block is not self._block or self._unchecked_since is None:
            self._begin_block(step.block)
        self._connections.use_disk(self._note_size)
        self._attempts[trial.number] = self._attempts.get(trial.number, 0) + 1
        self._tell_progress(trial.number)
        self._spelling.begin(step, self._attempts[trial.number])

    def _ask(self, step: Ask) -> None:
        answer = answer_marker(step, self.loop.ask(step, screen_marker(step, self._attempt_at(step))))
        self._connections.display.send(answer, self.loop.now)
        self.loop.report(answer)
        if isinstance(step, Choose):
            self._history.options[step.block.phase_index] = str(answer.answer)

    def _stand(self, step: Step) -> None:
        marker = screen_marker(step, self._attempt_at(step))
        if isinstance(step, Wait) and step.waits_for_key:
            self.loop.wait(step, marker)
        else:
            self.loop.show(step, marker)

    def _needed_until(self, trial: PlannedTrial) -> float:
        """How long the streams must go on, for a finished trial to be whole."""
        facts, end = self._session_marker, self._finished[trial]
        if not facts.after_s:
            return end + RESPONSE_S
        events = attempt.onsets if (attempt := self._screens.latest.get(trial.number)) else []
        needs = [onset + needed_after_s(facts, marker) for onset, marker in events]
        return max(end + RESPONSE_S, max(needs, default=end + facts.after_s.get(FLASH, 0)) + SLACK_S)

    def _wait_until(self, time: float, step: Step) -> None:
        """Leave the screen empty, so that the body's signals are recorded undisturbed."""
        frames = math.ceil((time - self.loop.now) * self.loop.plan.refresh_hz)
        if frames > 0 and self._session_marker.after_s:
            empty = Wait("wait", frames, step.settings, step.block)
            self.loop.show(empty, screen_marker(empty), "")

    def _skips(self, step: Step) -> bool:
        """Whether a step belongs to a trial that is left out, or was whole before the session went back."""
        trial = step.trial
        if trial and trial.number in self._history.left_out:
            return True
        return trial in self._finished and trial is not self._current and step.is_in_trial

    def _was_aversive(self, trial: PlannedTrial) -> bool:
        return trial.number in self._screens.latest and self._screens.latest[trial.number].was_aversive

    def _leave_out(self, trial: PlannedTrial, interruption: Interruption) -> None:
        self._finished.pop(trial, None)
        self._history.left_out.add(trial.number)
        reason = "the experimenter paused" if interruption.cause == "key" else interruption.reason
        self._connections.display.send(LeftOutMarker(trial.number, self._attempts[trial.number], reason), self.loop.now)
        self.loop.report(TrialLeftOut(trial.number, reason, self._was_aversive(trial)))

    def _order_repeat(self, trial: PlannedTrial, interruption: Interruption, scores: list[float]) -> None:
        self._finished.pop(trial, None)
        self._history.take_back(trial.number)
        attempt = self._attempts[trial.number] + 1
        self._connections.display.send(RepeatMarker(trial.number, attempt, interruption.reason, scores), self.loop.now)
        self.loop.report(TrialRepeated(trial.number, attempt, interruption.reason, interruption.cause))

    def _whole_attempts(self) -> list[Attempt]:
        return [self._screens.latest[trial.number] for trial in self._finished if trial.number in self._screens.latest]

    def _cut_attempts(self, interruption: Interruption) -> list[PlannedTrial]:
        """Leave out the cut-off trials that the participant must not have again, and return the other ones."""
        again: list[PlannedTrial] = []
        cut = self._screens.abandon()
        if interruption.pauses:  # A trial's response and its epochs can reach beyond its last screen.
            cut += filter(self._screens.is_sensitive, self._whole_attempts())
        for attempt in cut:
            self._attempts[attempt.trial.number] = attempt.number
            self._finished.pop(attempt.trial, None)
            if attempt.was_aversive or (interruption.is_only_a_pause and self._screens.has_all_events(attempt)):
                self._leave_out(attempt.trial, interruption)
            else:
                again.append(attempt.trial)
        return again

    def _keep_the_interval(self, interrupted: float, *, goes_back: bool) -> None:
        """The rest of a trial that gave an aversive event passes on an empty screen, so the next is not early."""
        steps = self._ahead
        if steps[-1].decides:  # An earlier interruption may have gone back past trials that lie beyond the decision.
            reached = {*self._passed, *(step.trial.number for step in steps if step.trial)}
            beyond = [each.trial for number, each in self._screens.latest.items() if number not in reached]
            steps = steps + [step for trial in beyond for step in Walk(self.loop.plan).trial(steps[-1].block, trial)]
        aversive = [step for step in steps if step.trial and self._was_aversive(step.trial)]
        if skipped := [step for step in aversive if goes_back or self._skips(step)]:
            judged = [step.trial for step in skipped if isinstance(step, JudgeTrial)]
            own = [
                step
                for step in skipped
                if not (isinstance(step, Show) and step.screen.shown.outcome and step.trial in judged)
            ]
            frames = sum(step.frames or 0 for step in own) + sum(max(trial.feedback_frames()) for trial in judged)
            began = self._step_began if skipped[0] is self._ahead[0] else interrupted
            self._rest_until = max(self._rest_until, began + frames / self.loop.plan.refresh_hz)

    def _go_back(self, numbers: set[int]) -> None:
        """Walk anew with the history as it is now, from the first of the trials with these numbers."""
        self._passed = dict.fromkeys(itertools.takewhile(lambda number: number not in numbers, self._passed))
        before = {*self._passed, *(number for number in self._settled if number < min(numbers))}
        steps = due_steps(Walk(self.loop.plan, self._history, without=before), self._history, self._settled)
        self._walk = itertools.dropwhile(lambda step: not (step.trial and step.trial.number in numbers), steps)
        self._ahead, self._current = [], None

    def _spoilt_whole_trials(self, interruption: Interruption, *, any_was_cut: bool) -> list[PlannedTrial]:
        """Return the whole trials whose signals were lost, or the latest trial if the experimenter asks for it."""
        spoilt = []
        if since := interruption.since:
            spoilt = list(itertools.dropwhile(lambda trial: self._needed_until(trial) <= since, self._finished))
        if interruption.repeats_latest and not spoilt and not any_was_cut:
            spoilt = [self._current] if self._current else list(self._finished)[-1:]
            if any(map(self._was_aversive, spoilt)):
                self.loop.report(LogNote(f"Trial {spoilt[0].number} is not repeated, since it gave an aversive event."))
                return []
        return spoilt

    def _recover(self, step: Step, interruption: Interruption) -> None:
        """Pause if need be, and settle what is begun again. Unless the session goes back, the step is taken up anew."""
        current, interrupted = self._current, self.loop.now
        again = self._cut_attempts(interruption)
        flashing, goes_on = None, False
        if isinstance(step, GridStep) and step.is_in_trial and step.trial is current:
            flashing, goes_on = current, interruption.is_only_a_pause and step.has_all_flashes
        scores = [] if goes_on else self._spelling.abandon()
        if interruption.pauses:
            is_cut = (
                current is not None and current.number in self._history.left_out and not self._was_aversive(current)
            )
            interruption = self.loop.pause(step, interruption, offers_repeat=is_cut)
        if flashing and not (goes_on and interruption.is_only_a_pause):
            scores = scores or self._spelling.abandon()
            again.append(flashing)
        for trial in self._spoilt_whole_trials(interruption, any_was_cut=bool(again)):
            if not self._was_aversive(trial):
                again.append(trial)
            elif trial in self._finished:
                self._leave_out(trial, interruption)
        for trial in sorted(again, key=lambda trial: trial.number):
            self._order_repeat(trial, interruption, scores if trial is flashing else [])
        numbers = {trial.number for trial in again if trial.number in self._passed}
        self._keep_the_interval(interrupted, goes_back=bool(numbers))
        if numbers:
            self._go_back(numbers)
        elif flashing and isinstance(step, Flash):
            del self._ahead[0]

    def _is_after_block(self, step: Step) -> bool:
        if step.trial:
            return False
        return step.event == "end" or (
            self._block is not None
            and self._current is not None
            and self._block.trials[-1].number == self._current.number
        )

    def _prepare(self, step: Step) -> None:
        """Do what comes ahead of a step: wait for the body, load screens, begin a trial, or have a block checked."""
        self.loop.hold(step, lambda: self.loop.now < self._rest_until)
        current = self._current
        takes_no_response = not isinstance(step, Show | JudgeTrial | EndTrial)  # Such as a break or a question.
        if current and current.number in self._screens.latest and current in self._finished and takes_no_response:
            latest = self._screens.latest[current.number]
            self.loop.hold(step, lambda: self._screens.awaits_response(latest))
        begins_trial = step.trial is not None and step.trial is not self._current and step.is_in_trial
        if begins_trial or (isinstance(step, Show) and not step.trial):
            self._wait_until(self.loop.unbroken_since + (self._session_marker.before_s or 0) + SLACK_S, step)
        elif step.event == "end":
            self._screens.await_sounds(step)
            self._wait_until(max(map(self._needed_until, self._finished), default=0), step)
        if isinstance(step, Show) and (begins_trial or not step.trial):
            self._screens.load(step, next((each.trial for each in self._ahead if each.trial), step.block.trials[0]))
        if step.trial and begins_trial:
            if self._connections.recorder_is_overdue() and not self._screens.has_begun(step.trial):
                self.loop.hold(step, self._connections.recorder_is_overdue)
                self.loop.report(LogNote(f"Trial {step.trial.number} began late, as it waited for the recorder."))
            self._current = step.trial
            self._begin_trial(step, step.trial)
        elif self._is_after_block(step):
            self._check_block()

    def _look_ahead(self) -> list[Step]:
        """Take steps from the walk, up to the next that decides. Returns `_ahead`, which is empty at the end."""
        while len(self._ahead) < _STEPS_AHEAD and not (self._ahead and self._ahead[-1].decides):
            if (step := next(self._walk, None)) is None:
                break
            self._ahead.append(step)
        return self._ahead

    def _run_steps(self) -> None:
        while self._look_ahead():
            step = self._ahead[0]
            if step.trial:
                self._passed[step.trial.number] = None
            try:
                if not (self._skips(step) or self._spelling.skips(step, self._current)):
                    self._prepare(step)
                    self._step_began = self.loop.now
                    self._handlers.get(type(step), self._stand)(self._spelling.with_spelling(step))
                del self._ahead[0]
            except Interruption as interruption:
                self._recover(step, interruption)

    def run(self, opening: str = "") -> str | None:
        """Run to the end, and return None; or else why the session was stopped. `opening` is shown before all else."""
        first, last = self._look_ahead()[0].block, self.loop.plan.blocks[-1]
        if opening:
            self._ahead.insert(0, Wait("instructions", None, first.settings, first, text=opening))
        display = self._connections.display
        self._note_size()
        display.keys()  # What was pressed while the rig was checked does not count.
        display.set(self._ahead[0], message="")
        self.loop.now = self.loop.unbroken_since = display.frame(self._session_marker)
        try:
            self._run_steps()
            display.send(self._session_marker, self.loop.now)
            self._tell_progress(0)
        except (SessionStopped, InputError) as stop:
            self.loop.stop(Wait("end", 1, last.settings, last), str(stop))
            self._screens.abandon()
            for cut in filter(self._screens.awaits_response, self._whole_attempts()):  # A resume begins it again.
                display.send(RepeatMarker(cut.trial.number, cut.number + 1, "the session stopped"), self.loop.now)
            return str(stop)
        return None
