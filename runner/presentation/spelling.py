"""A speller's steps in a session. Online, the decoder's process trains and decodes; this asks, waits and shows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...protocols.planning.plan import PlannedBlock, PlannedTrial
from ...protocols.planning.steps import Added, Step
from ...protocols.settings.phases import FROM_CALIBRATION
from ...protocols.speller import steps
from ...protocols.speller.planning import more_calibration
from ...protocols.speller.steps import Dark, Flash, GridStep, Select
from ...records.events.marker_kinds import ScreenMarker, SelectionMarker
from ...records.events.markers import flash_marker, screen_marker
from ..online.messages import (
    AbandonTrial,
    BeginTrial,
    Decision,
    LearnerReady,
    NoDecision,
    ScoreFlash,
    Train,
    Trained,
    TrainingFailed,
)
from .frame_loop import SETTLE_S, FrameLoop, Interruption, SessionStopped
from .messages import MoreCalibration, Selected
from .resume import SessionHistory

DECISION_S = 5.0
"""How long after a trial's last flash a decision may take."""
MOST_UNDECIDED = 3
"""After this many trials in a row without a decision, the session pauses."""
TRAINING_TEXT = "Training the decoder …"
READYING_TEXT = "Getting ready …"
MORE_TEXT = "Press M for more calibration."
Training = Trained | LearnerReady | TrainingFailed


def _result_text(result: Trained | TrainingFailed) -> str:
    if isinstance(result, TrainingFailed):
        return result.error
    figures = f"{result.accuracy:.0%} of {result.trials} selections right, " if result.trials else ""
    return f"Calibration, cross-validated: {figures}AUC {result.auc:.2f}."


def matching_levels(block: PlannedBlock) -> dict[str, str]:
    """The levels that a block's decoder must have been trained on."""
    return {name: block.levels[name] for name in block.phase.matching}


class Spelling:
    """Keeps each phase's decoder and the trial that is being decoded. What was spelled goes into `history`.

    `attempt_at` gives the attempt in which a step is shown. `finished` gets the time at which each trial became whole.
    """

    def __init__(
        self,
        loop: FrameLoop,
        history: SessionHistory,
        attempt_at: Callable[[Step], int],
        finished: dict[PlannedTrial, float],
    ) -> None:
        self._loop, self._attempt_at, self._finished = loop, attempt_at, finished
        self._flashes = 0
        self._connections = loop.connections
        self._history = history
        self._training: dict[str, Training | None] = {}
        """The result for each decoder that was asked for; None until it comes."""
        self._accepted: dict[str, dict[str, int]] = {}
        """For each decoder that is ready: the sequences that conditions take under the rule "best rate"."""
        self._begun: BeginTrial | None = None
        self._outcome: Decision | NoDecision | None = None
        self._limit = 0
        self._shown = 0
        self._undecided = 0
        self._highest_block = max(loop.plan.blocks[-1].number, history.highest_block)
        self._highest_trial = max([len(loop.plan.trials), *history.begun])

    def _key(self, block: PlannedBlock) -> str:
        return self._loop.plan.protocol.decoder_key(block.phase_index, block.levels)

    def with_spelling(self, step: Step) -> Step:
        """Return a step with what its screen needs to know of the spelling."""
        if not (step.block.phase.online and isinstance(step, GridStep)):
            return step
        spelled, revised = self._history.spelled(step.block), self._history.revised_places(step.block)
        return replace(step, spelled=spelled, revised=revised, shown=self._shown)

    def flash(self, flash: Flash) -> None:
        """Show a flash, and have it scored if its phase is online."""
        step: Step = flash
        marker = flash_marker(flash, self._attempt_at(flash))
        self._flashes += 1
        if behaviour := self._connections.behaviour:
            step, marker = behaviour.plant(flash, marker, self._flashes)
        for index, _ in enumerate(self._loop.frames(step, marker)):
            if index == 0 and step.block.phase.online:
                self._connections.send_to_decoder(ScoreFlash(self._loop.now, marker.cells))

    def dark(self, step: Dark) -> None:
        """Show the time after a flash. After the last, a trial that is not decoded is whole."""
        self._loop.show(step, screen_marker(step, self._attempt_at(step)))
        if step.has_all_flashes and not step.block.phase.online:
            self._finished[step.trial] = self._loop.now

    def _await_training(self, step: steps.Train, marker: ScreenMarker) -> Training:
        block = step.block
        key, learning = self._key(block), block.phase.start(block.levels)
        text = READYING_TEXT if learning else TRAINING_TEXT
        if key not in self._training:
            # The responses to the last flashes of calibration must be recorded first.
            settling = replace(step, frames=round(SETTLE_S * self._loop.plan.refresh_hz))
            self._loop.show(settling, marker, text)
            self._training[key] = None
            self._connections.send_to_decoder(Train(key, block.phase_index, matching_levels(block), learning))
        if known := self._training[key]:
            return known
        frames = self._loop.frames(step, None, text)
        while True:
            next(frames)
            for message in self._loop.inbox:
                if isinstance(message, Training) and message.key == key:
                    self._loop.inbox.remove(message)
                    self._training[key] = message
                    self._loop.report(message)
                    return message

    def _calibration_to_offer(self, block: PlannedBlock, result: Trained | TrainingFailed) -> PlannedBlock | None:
        poor = isinstance(result, TrainingFailed) or result.accuracy < block.phase.enough
        if not poor or result.loaded or block.phase.start(block.levels) not in (None, FROM_CALIBRATION):
            return None
        return more_calibration(self._loop.plan, matching_levels(block), self._highest_block, self._highest_trial)

    def train(self, step: steps.Train) -> None:
        """See to the block's decoder, and show how good it is. Further calibration goes into the history."""
        key, marker = self._key(step.block), screen_marker(step)
        if key in self._accepted:
            return
        result = self._await_training(step, marker)
        if isinstance(result, LearnerReady):
            self._accepted[key] = {}
            return
        screen = replace(step, event="instructions", text=_result_text(result))
        marker = replace(marker, event="trained")
        if more := self._calibration_to_offer(step.block, result):
            screen = replace(screen, text=f"{screen.text}\n\n{MORE_TEXT}")
            if self._loop.wait(screen, marker, "m") == "m":
                del self._training[key]
                self._highest_block, self._highest_trial = more.number, more.trials[-1].number
                self._loop.report(MoreCalibration(more.number, len(more.trials)))
                self._history.added_by(step).append(Added([more]))
                return
        elif isinstance(result, Trained):
            self._loop.wait(screen, marker)
        if isinstance(result, TrainingFailed):
            raise SessionStopped(f"There is no decoder. {result.error}")
        self._accepted[key] = result.sequences

    def begin(self, step: Step, attempt: int) -> None:
        """Have the decoder get ready for a trial. Without a cue and a wait, `step` is already its first flash."""
        trial, block = step.trial, step.block
        if not (trial and block.phase.online):
            return
        key = self._key(block)
        sequences = self._accepted[key].get(trial.condition, np.inf)
        self._limit = int(np.sum(trial.sequence <= sequences))
        self._shown = int(isinstance(step, Flash))
        self._outcome = None
        self._begun = BeginTrial(
            key=key,
            trial=trial.number,
            attempt=attempt,
            phase=block.phase_index,
            condition=trial.condition,
            limit=self._limit,
            spelled=list(self._history.spelled(block)),
        )
        self._connections.send_to_decoder(self._begun)

    def _poll_outcome(self) -> Decision | NoDecision | None:
        """Return the decoder's answer on this attempt, once it has come. Answers on earlier attempts are dropped."""
        begun = self._begun
        for message in list(self._loop.inbox):
            if isinstance(message, Decision | NoDecision):
                self._loop.inbox.remove(message)
                if begun and (message.trial, message.attempt) == (begun.trial, begun.attempt):
                    self._outcome = message
        return self._outcome

    def skips(self, step: Step, current: PlannedTrial | None) -> bool:
        """Whether a step falls away: flashes once there is enough evidence, and trials after the key that ends."""
        if not step.block.phase.online:
            return False
        if step.trial and step.trial is not current:
            return self._history.has_ended(step.block)
        if not isinstance(step, GridStep):
            return False
        is_next_flash = isinstance(step, Flash) and step.flash == self._shown
        if is_next_flash and self._shown < self._limit and not self._poll_outcome():
            self._shown += 1
        return step.flash is not None and step.flash >= self._shown

    def abandon(self) -> list[float]:
        """Give up the trial that is being decoded, and return any scores that it had."""
        outcome = None
        if self._begun:
            outcome = self._poll_outcome()
            self._connections.send_to_decoder(AbandonTrial())
        self._begun = self._outcome = None
        return outcome.scores if outcome else []

    def select(self, step: Select) -> None:
        """Wait for the decision, and record it. Without one, the trial is begun again."""
        frames = self._loop.frames(step, screen_marker(step, self._attempt_at(step)))
        next(frames)
        start = self._loop.now
        while not self._poll_outcome() and self._loop.now - start < DECISION_S:
            next(frames)
        if not isinstance(self._outcome, Decision):
            self._undecided += 1
            reason = self._outcome.reason if self._outcome else f"no decision came in {DECISION_S:g} s"
            raise Interruption("decoder", reason, pauses=self._undecided % MOST_UNDECIDED == 0)
        self._undecided = 0
        self._record_selection(step, self._outcome, waited_s=self._loop.now - start)
        self._finished[step.trial] = self._loop.now

    def _record_selection(self, step: Step, decision: Decision, waited_s: float) -> None:
        trial, block = step.trial, step.block
        pause_frames = sum(trial.frames.values())
        if block.phase.kind == "free":
            pause_frames -= trial.frames["cue"]  # Free spelling shows none.
        pause_s = waited_s + pause_frames / self._loop.plan.refresh_hz
        marker = SelectionMarker(**vars(decision), block=block.number, shown=self._shown, pause=pause_s)
        self._connections.display.send(marker, self._loop.now)
        before = self._history.symbols | self._history.revised
        changed = [one for one in decision.revisions or [] if before.get(one.trial, one.symbol) != one.symbol]
        self._history.select(trial.number, decision.symbol, decision.revisions or [])
        self._begun = None
        self._loop.report(
            Selected(
                block=block.number,
                trial=decision.trial,
                attempt=decision.attempt,
                chosen=decision.chosen,
                symbol=decision.symbol,
                shown=self._shown,
                decoder=decision.decoder,
                target=trial.label if block.phase.kind == "copy" else None,
                flashes=len(decision.scores),
                revised=changed or None,
            )
        )
