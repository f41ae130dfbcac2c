"""The course of a session: which step comes next, and what is begun again after an interruption."""

import itertools
import math
from pathlib import Path

from ...core.errors import InputError
from ...protocols.planning.plan import Plan, PlannedBlock, PlannedTrial
from ...protocols.planning.signal_needs import FLASH
from ...protocols.planning.timeline import Step, first_options, is_shown
from ...protocols.settings.task.task import OUTCOMES
from ...records.events.coverage import RESPONSE_S, needed_after_s
from ...records.events.marker_kinds import FlashMarker, LeftOutMarker, RepeatMarker, ScreenMarker, SessionMarker
from ...records.events.markers import answer_marker, flash_marker, screen_marker
from ..online.messages import CheckTiming, ScoreFlash
from .attempts import Attempt
from .frame_loop import Connections, FrameLoop, Interruption, SessionStopped
from .messages import BlockBegan, LogNote, Progress, TrialLeftOut, TrialRepeated
from .online_phase import OnlinePhases
from .resume import SessionHistory, remaining_steps
from .task_phase import TaskPhases

SLACK_S = 0.5
"""On top of what the body's measures need: for the lag of a screen, and that of a wireless sensor."""
# The steps that make up a trial. Its rest and its questions come after it.
_FLASHING = ("cue", "preview", "wait", "flash", "dark", "decide")
_UNFINISHED = (*_FLASHING, "screen", "hold", "trial end")
_STEPS_AHEAD = 200
"""More than fit in the time by which sounds are handed over early."""


def _seconds_left(plan: Plan) -> dict[int, float]:
    """For each trial's number: how long it and all later trials take."""
    left = {}
    seconds = 0.0
    for step in reversed(first_options(plan, each_flash=False)):
        if step.trial:
            seconds += (step.frames or 0) / plan.refresh_hz
            left[step.trial.number] = seconds
    return left


def _has_all_flashes(step: Step, trial: PlannedTrial) -> bool:
    return step.event == "decide" or step.flash == len(trial.lit) - 1


def _ends_flashes(step: Step, trial: PlannedTrial) -> bool:
    if step.block.phase.online:
        return step.event == "decide"
    return step.event == "dark" and step.flash == len(trial.lit) - 1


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
        self._online = OnlinePhases(self.loop, self._history)
        self._steps = remaining_steps(plan, self._history)
        self._attempts: dict[int, int] = {}
        self._current: PlannedTrial | None = None
        """The trial that was last begun, unless it is to be begun again."""
        self._finished: dict[PlannedTrial, float] = {}
        """When each trial of this run became whole."""
        self._task = TaskPhases(self.loop, self._history, self._attempt_at, self._skips, self._finished)
        self._block: PlannedBlock | None = None
        self._unchecked_since: int | None = None
        """A size that the recording had before the block began, until its timing check is asked for."""
        self._recorded_bytes = 0
        """The recording's size when the latest trial began, or earlier if the disk is slow to say."""
        self._step_began = self._rest_until = 0.0
        self._flashes = 0
        self._total = len(plan.trials)
        self._seconds_left = _seconds_left(plan)

    def _attempt_at(self, step: Step) -> int:
        """Of a step that is shown, or is about to be."""
        if step.trial is None:
            return 1
        begun = self._attempts.get(step.trial.number, 0)
        is_to_begin = step.trial is not self._current and step.event in _UNFINISHED
        return begun + 1 if is_to_begin else max(begun, 1)

    @property
    def trials_done(self) -> int:
        """In all runs. Added calibration or practice does not count."""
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
            path = str(self._recording.absolute())
            self._connections.send_to_decoder(CheckTiming(path, self._unchecked_since, self._block.number))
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
        self._online.begin(step, self._attempts[trial.number])

    def _flash(self, step: Step, marker: FlashMarker) -> None:
        self._flashes += 1
        if behaviour := self._connections.behaviour:
            step, marker = behaviour.plant(step, marker, self._flashes, self._history.spelled(step.block))
        for index, _ in enumerate(self.loop.frames(step, marker)):
            if index == 0 and step.block.phase.online:
                self._connections.send_to_decoder(ScoreFlash(self.loop.now, marker.cells))

    def _ask(self, step: Step, marker: ScreenMarker) -> None:
        answer = answer_marker(step, self.loop.ask(step, marker))
        self._connections.display.send(answer, self.loop.now)
        self.loop.report(answer)
        if step.event == "choose":
            self._history.options[step.block.phase_index] = str(answer.answer)

    def _show(self, index: int) -> list[Step]:
        """Returns any steps that are to come before this one is shown again."""
        step = self._online.with_spelling(self._steps[index])
        attempt = self._attempt_at(step)
        if step.event == "judge":
            return self._task.judge(step)
        if step.event == "train":
            return self._online.train(step, screen_marker(step, attempt))
        if step.event == "flash":
            self._flash(step, flash_marker(step, attempt))
        elif step.event == "decide":
            self._online.decide(step, screen_marker(step, attempt))
        elif step.screen:
            self._task.show(step, self._steps[index + 1 : index + _STEPS_AHEAD])
        elif step.event == "trial end":
            self._task.end_trial(step)
        elif step.event == "feedback":
            self._task.give_feedback(step)
        elif step.question:
            self._ask(step, screen_marker(step, attempt))
        elif step.frames is None:
            self.loop.wait(step, screen_marker(step, attempt))
        else:
            self.loop.show(step, screen_marker(step, attempt))
        if step.trial and _ends_flashes(step, step.trial):
            self._finished[step.trial] = self.loop.now
        return []

    def _needed_until(self, trial: PlannedTrial) -> float:
        """How long the streams must go on, for a finished trial to be whole."""
        facts, end = self._session_marker, self._finished[trial]
        if not facts.after_s:
            return end + RESPONSE_S
        events = self._task.latest[trial.number].onsets if trial.screens else []
        needs = [onset + needed_after_s(facts, marker) for onset, marker in events]
        return max(end + RESPONSE_S, max(needs, default=end + facts.after_s.get(FLASH, 0)) + SLACK_S)

    def _wait_until(self, time: float, step: Step) -> None:
        """Leave the screen empty, so that the body's signals are recorded undisturbed."""
        frames = math.ceil((time - self.loop.now) * self.loop.plan.refresh_hz)
        if frames > 0 and self._session_marker.after_s:
            empty = Step("wait", frames, step.settings, step.block)
            self.loop.show(empty, screen_marker(empty), "")

    def _skips(self, step: Step) -> bool:
        """Whether a step belongs to a trial that is left out, or was whole before the session went back."""
        trial = step.trial
        if trial and trial.number in self._history.left_out:
            return True
        return trial in self._finished and trial is not self._current and step.event in _UNFINISHED

    def _was_aversive(self, trial: PlannedTrial) -> bool:
        return trial.number in self._task.latest and self._task.latest[trial.number].was_aversive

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
        return [self._task.latest[trial.number] for trial in self._finished if trial.screens]

    def _cut_task_trials(self, interruption: Interruption) -> list[PlannedTrial]:
        """Leave out those that the participant must not have again, and return the others."""
        again = []
        cut = self._task.abandon()
        if interruption.pauses:  # A trial's response and its epochs can reach beyond its last screen.
            cut += filter(self._task.is_sensitive, self._whole_attempts())
        for attempt in cut:
            self._attempts[attempt.trial.number] = attempt.number
            self._finished.pop(attempt.trial, None)
            if attempt.was_aversive or (interruption.is_only_a_pause and self._task.has_all_events(attempt)):
                self._leave_out(attempt.trial, interruption)
            else:
                again.append(attempt.trial)
        return again

    def _keep_the_interval(self, index: int, interrupted: float, *, goes_back: bool) -> None:
        """The rest of a trial that gave an aversive event passes on an empty screen, so the next is not early."""
        step = self._steps[index]
        skipped = [
            later
            for later in self._steps[index : index + _STEPS_AHEAD]
            if later.trial and self._was_aversive(later.trial) and (goes_back or self._skips(later))
        ]
        if skipped:
            frames = max(sum(one.frames or 0 for one in skipped if one.outcome in ("", each)) for each in OUTCOMES)
            began = self._step_began if step is skipped[0] else interrupted
            self._rest_until = max(self._rest_until, began + frames / self.loop.plan.refresh_hz)

    def _spoilt_whole_trials(self, interruption: Interruption, *, any_was_cut: bool) -> list[PlannedTrial]:
        """Those whose signals were lost, or the latest one if the experimenter asks for it."""
        spoilt = []
        if since := interruption.since:
            spoilt = list(itertools.dropwhile(lambda trial: self._needed_until(trial) <= since, self._finished))
        if interruption.repeats_latest and not spoilt and not any_was_cut:
            spoilt = [self._current] if self._current else list(self._finished)[-1:]
            if any(map(self._was_aversive, spoilt)):
                self.loop.report(LogNote(f"Trial {spoilt[0].number} is not repeated, since it gave an aversive event."))
                return []
        return spoilt

    def _recover(self, index: int, interruption: Interruption) -> int:
        """Pause if need be, settle what is begun again, and return the index of the step to go on with."""
        step, current, interrupted = self._steps[index], self._current, self.loop.now
        again = self._cut_task_trials(interruption)
        flashing = current if current and current is step.trial and step.event in _FLASHING else None
        goes_on = flashing and interruption.is_only_a_pause and _has_all_flashes(step, flashing)
        scores = [] if goes_on else self._online.abandon()
        if interruption.pauses:
            is_cut = (
                current is not None and current.number in self._history.left_out and not self._was_aversive(current)
            )
            interruption = self.loop.pause(step, interruption, offers_repeat=is_cut)
        if flashing and not (goes_on and interruption.is_only_a_pause):
            scores = scores or self._online.abandon()
            again.append(flashing)
        for trial in self._spoilt_whole_trials(interruption, any_was_cut=bool(again)):
            if not self._was_aversive(trial):
                again.append(trial)
            elif trial in self._finished:
                self._leave_out(trial, interruption)
        for trial in sorted(again, key=lambda trial: trial.number):
            self._order_repeat(trial, interruption, scores if trial is flashing else [])
        first = next((at for at, other in enumerate(self._steps[: index + 1]) if other.trial in again), None)
        self._keep_the_interval(index, interrupted, goes_back=first is not None)
        if first is not None:
            self._current = None
            return first
        return index + 1 if flashing and step.event == "flash" else index

    def _is_after_block(self, step: Step) -> bool:
        if step.trial:
            return False
        return step.event == "end" or (self._block is not None and self._block.trials[-1] is self._current)

    def _prepare(self, index: int) -> None:
        """Do what comes ahead of a step: wait for the body, load screens, begin a trial, or have a block checked."""
        step = self._steps[index]
        self.loop.hold(step, lambda: self.loop.now < self._rest_until)
        current = self._current
        takes_no_response = not step.screen and step.event != "trial end"  # Such as a break or a question.
        if current and current.screens and current in self._finished and takes_no_response:
            latest = self._task.latest[current.number]
            self.loop.hold(step, lambda: self._task.awaits_response(latest))
        begins_trial = step.trial is not None and step.trial is not self._current and step.event in _UNFINISHED
        if begins_trial or (step.screen and not step.trial):
            self._wait_until(self.loop.unbroken_since + (self._session_marker.before_s or 0) + SLACK_S, step)
        elif step.event == "end":
            self._task.await_sounds(step)
            self._wait_until(max(map(self._needed_until, self._finished), default=0), step)
        if step.screen and (begins_trial or not step.trial):
            later = (self._steps[at].trial for at in range(index, len(self._steps)))
            self._task.load(step, next(trial for trial in later if trial))
        if step.trial and begins_trial:
            if self._connections.recorder_is_overdue() and not self._task.has_begun(step.trial):
                self.loop.hold(step, self._connections.recorder_is_overdue)
                self.loop.report(LogNote(f"Trial {step.trial.number} began late, as it waited for the recorder."))
            self._current = step.trial
            self._begin_trial(step, step.trial)
        elif self._is_after_block(step):
            self._check_block()

    def _run_steps(self) -> None:
        index = 0
        while index < len(self._steps):
            step = self._steps[index]
            chosen_option = self._history.options.get(step.block.phase_index)
            if not is_shown(step, chosen_option) or self._skips(step) or self._online.skips(step, self._current):
                index += 1
                continue
            try:
                self._prepare(index)
                self._step_began = self.loop.now
                if inserted := self._show(index):
                    self._steps[index:index] = inserted
                else:
                    index += 1
            except Interruption as interruption:
                index = self._recover(index, interruption)

    def run(self, opening: str = "") -> str | None:
        """Run to the end, and return None; or else why the session was stopped. `opening` is shown before all else."""
        if opening:
            first = self._steps[0]
            self._steps.insert(0, Step("instructions", None, first.block.settings, first.block, text=opening))
        display = self._connections.display
        self._note_size()
        display.keys()  # What was pressed while the rig was checked does not count.
        display.set(self._steps[0], message="")
        self.loop.now = self.loop.unbroken_since = display.frame(self._session_marker)
        try:
            self._run_steps()
            display.send(self._session_marker, self.loop.now)
            self._tell_progress(0)
        except (SessionStopped, InputError) as stop:
            self.loop.stop(self._steps[-1], str(stop))
            self._task.abandon()
            for cut in filter(self._task.awaits_response, self._whole_attempts()):  # A resume begins it again.
                display.send(RepeatMarker(cut.trial.number, cut.number + 1, "the session stopped"), self.loop.now)
            return str(stop)
        return None
