"""The decoder that learns, through a session: each letter's evidence, what it revises, and trials that come again.

Live, on a resume and in a replay it goes through the same steps, so all three make the same decisions.
"""

import contextlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...analysis.decoders.learner import Learner, Letter
from ...analysis.decoding.learning import likeliest, revised_column
from ...core.errors import InputError
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.decoding import Stopping
from ...records.events.marker_kinds import OnlineTrial, Revision, SelectionMarker
from ...records.study.folder import SessionFolder
from .preparation import LearnerStart
from .recorded import RecordedRun
from .selector import Chooser, DecoderInput, Gap, Learned, Rules, trial_rules


class _Spelled(NamedTuple):
    """A spelled letter, with the cell that the learner now takes it for."""

    trial: OnlineTrial
    cell: int
    was_revised: bool = False


@dataclass(frozen=True)
class _State:
    learner: Learner
    spelled: tuple[_Spelled, ...] = ()
    """The letters spelled online. The learner's earlier letters are the ones of calibration."""


class OnlineLearner(Chooser):
    """One learner, and the letters that it has spelled in a session."""

    def __init__(self, protocol: Protocol, participant: int, start: LearnerStart) -> None:
        self._protocol = protocol
        self._participant = participant
        self._start = start
        self._state = _State(start.learner(protocol.study.seed))
        self._before: dict[int, _State] = {}
        """For each trial that the learner has learned from: how things stood before."""

    @property
    def letters(self) -> int:
        """How many letters the learner has spelled."""
        return len(self._state.spelled)

    def begin(self, trial: OnlineTrial) -> None:
        """A trial that is begun again is unlearned first, and so are the trials after it, which come again too."""
        if any(one.trial.trial == trial.trial for one in self._state.spelled):
            self._state = self._before[trial.trial]
        self._trial = trial
        self._learner = self._state.learner
        """The learner as it stands within this trial. An abandoned trial leaves no trace in `_state`."""

    def score(self, epoch: np.ndarray) -> float:
        return float(self._learner.scores(epoch)[0])

    def choice(self, rules: Rules, lit: np.ndarray, epochs: list[np.ndarray], scores: list[float]) -> int | None:
        is_last = len(lit) == rules.limit
        if rules.stopping.rule == "fixed" and not is_last:
            return None
        self._letter = Letter(np.concatenate(epochs), lit, rules.log_prior)
        self._learner = self._learner.meeting(self._letter)
        posterior = self._learner.posterior(self._letter)
        self._probability = float(posterior.max())
        if self._probability < float(rules.stopping.probability) and not is_last:
            return None
        return likeliest(posterior, rules.tie_order)

    def _revised(self, one: _Spelled, belief: np.ndarray) -> _Spelled:
        phase = self._protocol.study.phases[one.trial.phase]
        layout = self._protocol.by_phase[one.trial.phase][one.trial.condition].layout
        cells = layout.grid.cells
        cell = int(cells[revised_column(list(cells).index(one.cell), belief)])
        # The participant has seen what such a key did, and has mended it. To undo it now would spoil the text.
        edits = {phase.keys.backspace, phase.keys.end} & {layout.labels[one.cell], layout.labels[cell]}
        if cell == one.cell or (phase.kind == "free" and edits):
            return one
        return _Spelled(one.trial, cell, was_revised=True)

    def _revision(self, one: _Spelled) -> Revision:
        labels = self._protocol.by_phase[one.trial.phase][one.trial.condition].layout.labels
        return Revision(one.trial.trial, one.cell, labels[one.cell])

    def learn(self, cell: int) -> Learned:
        self._before[self._trial.trial] = self._state
        learner = self._learner.after(self._letter)
        beliefs = learner.beliefs[len(self._start.known) : -1]
        earlier = [self._revised(one, belief) for one, belief in zip(self._state.spelled, beliefs, strict=True)]
        self._state = _State(learner, (*earlier, _Spelled(self._trial, cell)))
        return Learned(round(self._probability, 6), [self._revision(one) for one in earlier if one.was_revised])

    def rest(self) -> None:
        """What the learner revises meanwhile shows with the next letter."""
        self._state = replace(self._state, learner=self._state.learner.rested())

    def _learn_again(self, run: RecordedRun, made: SelectionMarker) -> None:
        """Learn a recorded selection from all of its flashes. The letters then stand as the participant saw them."""
        rules = trial_rules(self._protocol, self._participant, made)
        rules = replace(rules, limit=len(made.positions), stopping=Stopping.model_validate({}))
        self.begin(made)
        decoder_input = DecoderInput.of(self._start.decoding, self._start.setup, run.recording)
        if run.selector(made, decoder_input, rules, self).advance() is None:
            return
        seen = list(self._state.spelled)
        self.learn(made.chosen)
        revised = {one.trial: one.chosen for one in made.revisions or []}
        for at, one in enumerate(seen):
            if one.trial.trial in revised:
                seen[at] = _Spelled(one.trial, revised[one.trial.trial], was_revised=True)
        self._state = replace(self._state, spelled=(*seen, _Spelled(made, made.chosen)))
        self.rest()

    def catch_up(self, folder: SessionFolder, key: str, run_number: int) -> None:
        """Learn the letters of a session's earlier runs again. A letter without usable EEG is left out."""
        for path in (folder.recording(number) for number in range(1, run_number)):
            with contextlib.suppress(InputError, FileNotFoundError):
                run = RecordedRun(path)
                for made in run.selections:
                    if selection_key(self._protocol, made) == key:
                        with contextlib.suppress(Gap):
                            self._learn_again(run, made)


def selection_key(protocol: Protocol, trial: OnlineTrial) -> str:
    """The key of the decoder that a trial uses."""
    return protocol.decoder_key(trial.phase, protocol.levels(trial.condition))
