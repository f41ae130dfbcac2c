"""One online selection: each flash's epoch joins the evidence, until the stopping rule is met."""

import typing
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...analysis.decoding.decoder_file import TrainedDecoder
from ...analysis.decoding.language import LanguageModel
from ...analysis.decoding.selection import decide, tie_order
from ...core.assets import Asset
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.decoding import Stopping
from ...records.events.marker_kinds import OnlineTrial, Revision
from .epocher import Epocher


@dataclass(frozen=True, eq=False)
class Rules:
    """How one trial is decided."""

    cells: np.ndarray
    """The cells that can be chosen. A column is a place among these cells."""
    limit: int
    """The most flashes that the trial may take."""
    stopping: Stopping
    tie_order: np.ndarray
    log_prior: np.ndarray | float = 0.0


class Learned(typing.NamedTuple):
    """What a decoder that learns adds to its decision."""

    probability: float | None = None
    revisions: list[Revision] | None = None
    """The present reading of each letter that the decoder has ever revised."""


class Chooser:
    """Chooses a trial's cell from the epochs of its flashes. Only a decoder that learns needs all of the steps."""

    def begin(self, trial: OnlineTrial) -> None:
        """Get ready for a trial."""

    def score(self, epoch: np.ndarray) -> float:
        """Return the score of a flash's epoch, `(1, channels, bins)`."""
        raise NotImplementedError

    def choice(self, rules: Rules, lit: np.ndarray, epochs: list[np.ndarray], scores: list[float]) -> int | None:
        """Return a column once the stopping rule is met or the last flash has come. `lit` is `(flashes, columns)`."""
        raise NotImplementedError

    def learn(self, cell: int) -> Learned:
        """Learn from the trial that was last begun, which has chosen `cell`."""
        return Learned()

    def rest(self) -> None:
        """Do the slower work, once the decision is out."""


class SummedScores(Chooser):
    """Chooses with a trained decoder: each flash gives its score to the cells that it lit."""

    def __init__(self, decoder: TrainedDecoder) -> None:
        self._decoder = decoder

    def score(self, epoch: np.ndarray) -> float:
        return float(self._decoder.score(epoch)[0])

    def choice(self, rules: Rules, lit: np.ndarray, epochs: list[np.ndarray], scores: list[float]) -> int | None:
        column, met = decide(lit, np.array(scores), rules.stopping, rules.tie_order, rules.log_prior)
        return column if met or len(lit) == rules.limit else None


class Selector:
    """Finds each flash of a trial in the EEG, and hands the flash's epoch to a `Chooser`."""

    def __init__(self, epocher: Epocher, rules: Rules, chooser: Chooser) -> None:
        self.epocher = epocher
        self._chooser = chooser
        self._rules = rules
        self._times: list[float] = []
        self._lit: list[np.ndarray] = []
        self._epochs: list[np.ndarray] = []
        self.positions: list[float] = []
        """Each flash's sample. A replay fills it beforehand."""
        self.scores: list[float] = []

    def flash(self, time: float, cells: list[int]) -> None:
        """Note that `cells` lit up at `time`."""
        self._times.append(time)
        self._lit.append(np.isin(self._rules.cells, cells))

    def advance(self) -> int | None:
        """Score what can be scored. Returns the chosen cell once there is one. Raises `Gap`."""
        for index in range(len(self.scores), len(self._times)):
            if index == len(self.positions):
                position = self.epocher.position(self._times[index])
                if position is None:
                    return None
                self.positions.append(round(position, 4))
            epoch = self.epocher.epoch(self.positions[index])
            if epoch is None:
                return None
            self._epochs.append(epoch)
            self.scores.append(self._chooser.score(epoch))
            column = self._chooser.choice(self._rules, np.array(self._lit[: index + 1]), self._epochs, self.scores)
            if column is not None:
                return int(self._rules.cells[column])
        return None


@lru_cache(maxsize=8)
def language_model(text: Asset, symbols: tuple[str, ...], order: int, space: str) -> LanguageModel:
    """Build the language model of a prior. Reading a long text takes seconds, so the model is cached."""
    return LanguageModel(text.text(), symbols, order, space)


def log_prior(protocol: Protocol, phase_index: int, condition: str, spelled: list[str]) -> np.ndarray | float:
    """Return the log prior of each of a condition's filled cells, after the selections `spelled`."""
    phase = protocol.study.phases[phase_index]
    layout = protocol.by_phase[phase_index][condition].layout
    if not phase.prior:
        return 0.0
    model = language_model(phase.prior.text, tuple(filter(None, layout.labels)), phase.prior.order, phase.keys.space)
    return np.log(model.prior(phase.keys.edited(spelled) if phase.kind == "free" else spelled))


def trial_rules(protocol: Protocol, participant: int, trial: OnlineTrial) -> Rules:
    """The rules for one trial of a session, whether it is live or replayed."""
    cells = protocol.by_phase[trial.phase][trial.condition].layout.grid.cells
    order = tie_order(len(cells), protocol.study.seed, participant, trial.trial, trial.attempt)
    prior = log_prior(protocol, trial.phase, trial.condition, trial.spelled)
    return Rules(cells, trial.limit, protocol.study.phases[trial.phase].stopping, order, prior)
