"""Trials of screens in a session: loading, sounds handed over ahead of time, responses, feedback and practice."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...protocols.planning.plan import PlannedBlock, PlannedTrial
from ...protocols.planning.steps import (
    Added,
    EndTrial,
    JudgePractice,
    JudgeTrial,
    NextTrial,
    Show,
    Step,
    TellResults,
    Wait,
)
from ...protocols.screens.shown import Result, accuracy
from ...protocols.settings.trials.responses import NO_RESPONSE
from ...records.events.coverage import RESPONSE_S
from ...records.events.marker_kinds import EventMarker, Marker, TrialEndMarker
from ...records.events.markers import event_markers, screen_marker
from ...records.events.responses import Answer, Press, answer_to, answers_to
from .attempts import Attempt
from .frame_loop import FrameLoop, Interruption
from .messages import AversiveDue, AversiveWithheld, LogNote, PracticeJudged
from .resume import SessionHistory

SOUND_LEAD_S = 0.15
"""A sound card needs each sound this long before its start."""
LOADING_FRAME_S = 0.1
"""While a block loads, keys and messages are heeded this often."""
MOST_LOST_SOUNDS = 3
"""After this many attempts in a row in which a sound did not play, the session pauses."""


class Screens:
    """Carries out the steps of trials that consist of screens, and tells when a trial is whole.

    `attempt_at` gives the attempt in which a step is shown, or is about to be. `skips` says whether a step falls away.
    `finished` gets the time at which each trial became whole.
    """

    def __init__(
        self,
        loop: FrameLoop,
        history: SessionHistory,
        attempt_at: Callable[[Step], int],
        skips: Callable[[Step], bool],
        finished: dict[PlannedTrial, float],
    ) -> None:
        self._loop = loop
        self._display = loop.connections.display
        self._behaviour = loop.connections.behaviour
        self._history = history
        self._attempt_at, self._skips, self._finished = attempt_at, skips, finished
        self._lead_frames = math.ceil(SOUND_LEAD_S * loop.plan.refresh_hz)
        self._asked: list[tuple[float, EventMarker]] = []
        """This run's events that take a response, with their onsets."""
        self.latest: dict[int, Attempt] = {}
        """By its number, each trial's latest attempt in this run."""
        self._open: list[Attempt] = []
        """The attempts that are not whole yet."""
        self._lost_sounds = 0
        self._handed_over: set[Step] = set()
        """The steps to come whose sounds the display has."""
        self._last_screen_flip = -math.inf
        self._events = 0
        self._unremembered: list[Attempt] = []
        """The attempts at adaptive trials whose responses are not in the history yet."""
        loop.on_event, loop.after_frame, loop.code_of_press = self._begin_event, self._watch, self._code_of_press

    def load(self, step: Step, trial: PlannedTrial) -> None:
        """See that a trial is ready, and with it as much of its block as fits. The screen is empty meanwhile."""
        if self._display.is_loaded(trial):
            return
        if self._last_screen_flip == self._loop.now and trial.number != step.block.trials[0].number:
            self._loop.report(LogNote(f"Block {step.block.number} is too large to load at once. It halts to go on."))
        waiting = Wait("load", None, step.settings, step.block)
        frames = self._loop.frames(waiting, screen_marker(waiting), "")
        next(frames)
        shown = time.monotonic()
        for _ in self._display.load(step.block, trial):
            if time.monotonic() - shown > LOADING_FRAME_S:
                next(frames)
                shown = time.monotonic()
        next(frames)

    def _with_intention(self, marker: EventMarker) -> EventMarker:
        return self._behaviour.intend(marker) if self._behaviour else marker

    def _attempt(self, step: Step) -> Attempt:
        """The attempt that a step of a trial belongs to. It is opened if it is new."""
        number, attempt = self._attempt_at(step), self.latest.get(step.trial.number)
        if attempt is None or attempt.number != number:
            attempt = self.latest[step.trial.number] = Attempt(step.trial, number)
            self._open.append(attempt)
            self._unremembered += [attempt] if step.trial.adapts else []
        return attempt

    def _announce(self, marker: EventMarker) -> None:
        if marker.aversive:
            self._loop.report(AversiveDue(marker.trial, marker.name))

    def _begin_event(self, marker: EventMarker, onset: float) -> None:
        self.latest[marker.trial].onsets.append((onset, marker))
        if marker.keys:
            self._asked.append((onset, marker))
            if self._behaviour:
                self._behaviour.act(marker, onset)

    def _hand_over(self, step: Show, frames_ahead: int) -> None:
        """Give the display the sounds of a step whose first frame comes `frames_ahead` after the last one shown."""
        if step in self._handed_over:
            return
        self._handed_over.add(step)
        flip = self._loop.now + frames_ahead / self._loop.plan.refresh_hz
        for sound, marker in event_markers(self._loop.plan.protocol, step, self._attempt_at(step)):
            if sound:
                marker = self._with_intention(marker)
                self._announce(marker)
                playing = self._display.play(sound, marker, flip + sound.after)
                self._attempt(step).sounds.append((playing, marker))
                self._begin_event(marker, playing.onset)

    def _sounds_ahead(self, coming: Sequence[Step]) -> list[tuple[int, Show]]:
        """Return the steps with sounds that are sure to begin soon, each with the frames of the steps before it."""
        ahead = []
        frames = 0
        for later in coming:
            if isinstance(later, EndTrial) or self._skips(later):
                continue
            is_ready = later.trial is None or self._display.is_loaded(later.trial)
            if frames >= self._lead_frames or not isinstance(later, Show) or later.screen.shown.outcome or not is_ready:
                break
            if later.screen.shown.screen.sound and later.is_onset:
                ahead.append((frames, later))
            if later.screen.shown.screen.until_response:
                break
            frames += later.frames or 0
        return ahead

    def _answer(self, attempt: Attempt, *, judged: bool = False) -> Answer | None:
        """The answer to an attempt's latest event that takes a response; if `judged`, that has a right response."""
        until = math.inf
        for onset, marker in reversed(attempt.onsets):
            if marker.keys:
                if marker.expected is not None or not judged:
                    return answer_to(marker, onset, self._loop.presses, until)
                until = onset
        return None

    def _outcome(self, attempt: Attempt) -> str:
        answer = self._answer(attempt, judged=True)
        if answer is None or answer.correct:
            return "correct"
        return "missed" if answer.response == NO_RESPONSE else "wrong"

    def _code_of_press(self, press: Press) -> int | None:
        """Only a press that counts as an event's response sends a code, so each code has its row in the event table."""
        time, key = press
        for onset, marker in reversed(self._asked):
            if onset <= time:
                is_response = marker.key_codes and answer_to(marker, onset, self._loop.presses).time_s == time - onset
                return (marker.key_codes or {}).get(key) if is_response else None
        return None

    def awaits_response(self, attempt: Attempt) -> bool:
        """Whether the participant has yet to respond, and still has time to."""
        onset, marker = next((each for each in reversed(attempt.onsets) if each[1].keys), (0.0, None))
        # A window that ends with its trial is over with the trial's last frame.
        if marker is None or self._loop.now + 1.5 / self._loop.plan.refresh_hz > onset + (marker.within_s or math.inf):
            return False
        return answer_to(marker, onset, self._loop.presses).time_s is None

    def is_sensitive(self, attempt: Attempt) -> bool:
        """Whether a pause now would take away a response, or put its own screen into an event's epoch."""
        is_recent = any(self._loop.now < onset + RESPONSE_S for onset, _ in attempt.onsets)
        return is_recent or self.awaits_response(attempt)

    def has_all_events(self, attempt: Attempt) -> bool:
        """Whether no event of an attempt is still to come."""
        return attempt.has_all_events(self._outcome(attempt))

    def _is_whole(self, attempt: Attempt) -> bool:
        """A trial need not be shown to its end for that. Its last screens may be no more than a gap."""
        return attempt.is_quiet and (
            attempt.is_shown or (not self.is_sensitive(attempt) and self.has_all_events(attempt))
        )

    def _close_whole_attempts(self) -> None:
        for attempt in [each for each in self._open if self._is_whole(each)]:
            self._open.remove(attempt)
            self._finished[attempt.trial] = self._loop.now
            self._display.send(TrialEndMarker(attempt.trial.number, attempt.number), self._loop.now)
            if attempt.sounds:
                self._lost_sounds = 0

    def _watch(self) -> None:
        self._close_whole_attempts()
        if any(attempt.lost_a_sound for attempt in self._open):
            self._lost_sounds += 1
            pauses = self._lost_sounds % MOST_LOST_SOUNDS == 0
            self._loop.interrupt(Interruption("sound", "a sound did not play as planned", pauses=pauses))

    def _frames(self, step: Step, marker: Marker, coming: Sequence[Step], message: str | None = None) -> Iterator[None]:
        """Show a step frame by frame. Meanwhile the display gets the sounds of the steps `coming` after it."""
        ends_early = isinstance(step, Show) and step.screen.shown.screen.until_response
        ahead = [] if ends_early else self._sounds_ahead(coming)
        for shown, _ in enumerate(self._loop.frames(step, marker, message), 1):
            yield
            for after, later in ahead:
                frames_ahead = (step.frames or 0) - shown + after + 1
                is_held_up = (
                    isinstance(step, Show)
                    and later.trial is not step.trial
                    and self._loop.connections.recorder_is_overdue()
                )
                if frames_ahead <= self._lead_frames and not is_held_up:
                    self._hand_over(later, frames_ahead)

    def _wait_for_sound_card(self, step: Step, coming: Sequence[Step]) -> None:
        """After a pause or a key, a trial that opens with a sound first leaves the screen empty for a moment."""
        empty = Wait("wait", self._lead_frames, step.settings, step.block)
        for _ in self._frames(empty, screen_marker(empty), [step, *coming], ""):
            pass

    def _marker(self, step: Show) -> tuple[Step, Marker]:
        """What is sent on a step's first flip; and the step, with any fault that a simulation plants."""
        attempt = self._attempt_at(step)
        for sound, marker in event_markers(self._loop.plan.protocol, step, attempt):
            if not sound:
                self._events += 1
                marker = self._with_intention(marker)
                return self._behaviour.with_faults(step, marker, self._events) if self._behaviour else (step, marker)
        return step, screen_marker(step, attempt)

    def show(self, step: Show, coming: Sequence[Step]) -> None:
        """Show a screen. `coming` are the next steps."""
        screen = step.screen.shown.screen
        attempt = self._attempt(step) if step.trial else None
        if attempt and screen.events and attempt not in self._open:
            step = step.unlit()  # A pause fell into this screen, after its sounds had played.
        if screen.sound and step.is_onset:
            if step not in self._handed_over and self._last_screen_flip != self._loop.now:
                self._wait_for_sound_card(step, coming)
            self._hand_over(step, 1)
        self._handed_over.discard(step)
        shown, marker = self._marker(step)
        if attempt:
            attempt.screen = step.screen
            if isinstance(marker, EventMarker):
                self._announce(marker)
                attempt.seen.append(marker)
        for _ in self._frames(shown, marker, coming):
            answer = self._answer(attempt) if attempt and screen.until_response else None
            if answer and answer.response != NO_RESPONSE:
                break
        self._last_screen_flip = self._loop.now

    def end_trial(self, step: Step) -> None:
        """Note that a trial was shown to its end. It is whole as soon as its sounds have played."""
        self._attempt(step).is_shown = True
        self._close_whole_attempts()

    def await_sounds(self, step: Step) -> None:
        """Leave the screen empty while the last trial's sounds still play."""
        self._loop.hold(step, lambda: self._open)

    def has_begun(self, trial: PlannedTrial) -> bool:
        """Whether a trial is under way, which it is as soon as the speaker has the trial's first sound."""
        return any(attempt.trial is trial for attempt in self._open)

    def abandon(self) -> list[Attempt]:
        """Call this once an interruption has silenced the speaker. Returns the attempts that it has cut off."""
        self._close_whole_attempts()
        cut, self._open = self._open, []
        self._handed_over.clear()
        self._asked = [(onset, marker) for onset, marker in self._asked if onset <= self._loop.now]
        for playing, marker in (sound for attempt in cut for sound in attempt.sounds):
            if marker.aversive and not playing.may_have_sounded:
                self._loop.report(AversiveWithheld(marker.trial, marker.name))
        for attempt in [each for each in cut if not each.screen and not each.delivered]:
            cut.remove(attempt)
            del self.latest[attempt.trial.number]
        return cut

    def _results(self, blocks: list[PlannedBlock]) -> list[Result]:
        """A response may come after its trial's end, so they are judged only when they are needed."""
        counted = {each.trial.number: each.number for each in self._counted(self.latest.values())}
        results: dict[int, list[Result]] = self._history.results | {number: [] for number in counted}
        for (_, marker), answer in zip(self._asked, answers_to(self._asked, self._loop.presses), strict=True):
            if answer.correct is not None and counted.get(marker.trial) == marker.attempt:
                results[marker.trial].append(Result(answer.correct, answer.time_s))
        return [result for block in blocks for trial in block.trials for result in results.get(trial.number, [])]

    def _counted(self, attempts: Iterable[Attempt]) -> list[Attempt]:
        """Return the attempts that are whole, or will be once their last sound has ended."""
        return [each for each in attempts if each.trial in self._finished or each in self._open]

    def tell_results(self, step: TellResults) -> None:
        """Tell the participant how the block went."""
        if text := step.text_for(self._results([step.block])):
            self._loop.wait(replace(step, text=text), screen_marker(step))

    def judge_trial(self, step: JudgeTrial) -> None:
        """Add the outcome of a trial's response to the history, so that its feedback can follow."""
        self._history.outcomes[step.trial.number] = self._outcome(self._attempt(step))

    def judge_practice(self, step: JudgePractice) -> None:
        """Judge a round of practice. If it is not enough, add what is left of the next round to the history."""
        plan, phase, index = self._loop.plan, step.block.phase, step.block.phase_index
        rounds = [[block for block in plan.blocks if block.phase_index == index], *plan.further_rounds[index]]
        over = (
            self._history.done
            | self._history.left_out
            | {each.trial.number for each in self._counted(self.latest.values())}
        )
        left = [[block for block in own if any(trial.number not in over for trial in block.trials)] for own in rounds]
        done = next((number for number in range(1, len(rounds)) if left[number]), len(rounds))
        results = self._results(rounds[done - 1])
        lost_any = any(trial.number in self._history.left_out for block in rounds[done - 1] for trial in block.trials)
        share = 0.0 if lost_any and not results else accuracy(results)
        passed = round(share, 9) >= round(float(phase.until or 0), 9)
        again = not passed and done < len(rounds)
        self._loop.report(PracticeJudged(done, round(share, 4), passed, again))
        if again:
            self._history.added_by(step).append(Added(left[done], phase.again_text))

    def next_trial(self, step: NextTrial) -> None:
        """Wait for the last response, add the responses to the history, and have an adaptive trial chosen from it."""
        self._loop.hold(step, lambda: any(map(self.awaits_response, self._counted(self._unremembered))))
        for attempt in self._unremembered:
            trial: Any = attempt.trial
            answer = self._answer(attempt)
            given = (answer.response, answer.correct, answer.time_s) if answer else (None, None, None)
            trial.remember(self._history, trial.row, *given)
        self._unremembered = []
        if self._history.trials.get(step.trial.number) not in self._finished:
            self._history.trials[step.trial.number] = step.trial.given(self._history)
            self._last_screen_flip = -math.inf  # Its sounds were not known in time, so it waits for the sound card.
