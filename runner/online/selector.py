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
    """The most flashes that it may take."""
    stopping: Stopping
    tie_order: np.ndarray
    log_prior: np.ndarray | float = 0.0


class Evidence(typing.Protocol):
    """What a trial's flashes say so far: to a trained decoder, or to one that learns."""

    def add(self, epoch: np.ndarray) -> float:
        """Take the next flash's `(1, channels, bins)`, and return its score."""

    def choice(self, lit: np.ndarray) -> int | None:
        """The column to choose, once the trial is over. `lit` is `(flashes so far, columns)`."""


class SummedScores:
    """A trained decoder's evidence: a flash gives its score to the cells that it lit."""

    def __init__(self, decoder: TrainedDecoder, rules: Rules) -> None:
        self._decoder = decoder
        self._rules = rules
        self._scores: list[float] = []

    def add(self, epoch: np.ndarray) -> float:
        """Take the next flash's epoch, and return its score."""
        self._scores.append(float(self._decoder.score(epoch)[0]))
        return self._scores[-1]

    def choice(self, lit: np.ndarray) -> int | None:
        """Return the column with the most evidence once the stopping rule is met or the last flash has come."""
        rules = self._rules
        column, met = decide(lit, np.array(self._scores), rules.stopping, rules.tie_order, rules.log_prior)
        return column if met or len(lit) == rules.limit else None


class Learned(typing.NamedTuple):
    """What a decoder that learns adds to its decision."""

    probability: float | None = None
    revisions: list[Revision] | None = None
    """Each letter that it has ever revised, as that stands now."""


class Fixed:
    """A trained decoder. It goes through the steps of an `OnlineLearner`, and learns nothing by them."""

    def __init__(self, decoder: TrainedDecoder) -> None:
        self._decoder = decoder

    def begin(self, trial: OnlineTrial, rules: Rules) -> Evidence:
        """Start to gather the evidence of a new trial."""
        return SummedScores(self._decoder, rules)

    def learn(self, cell: int) -> Learned:
        """A trained decoder revises no letter."""
        return Learned()

    def rest(self) -> None:
        """A trained decoder has no work between trials."""


class Selector:
    """Finds each flash of a trial in the EEG, and hands the flash's epoch to `evidence`."""

    def __init__(self, epocher: Epocher, rules: Rules, evidence: Evidence) -> None:
        self.epocher = epocher
        self._evidence = evidence
        self._cells = rules.cells
        self._times: list[float] = []
        self._lit: list[np.ndarray] = []
        self.positions: list[float] = []
        """Each flash's sample. A replay fills it beforehand."""
        self.scores: list[float] = []

    def flash(self, time: float, cells: list[int]) -> None:
        """Note that `cells` lit up at `time`."""
        self._times.append(time)
        self._lit.append(np.isin(self._cells, cells))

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
            self.scores.append(self._evidence.add(epoch))
            column = self._evidence.choice(np.array(self._lit[: index + 1]))
            if column is not None:
                return int(self._cells[column])
        return None


@lru_cache(maxsize=8)
def language_model(text: Asset, symbols: tuple[str, ...], order: int, space: str) -> LanguageModel:
    """A prior's model. Reading a long text takes seconds, so it is kept."""
    return LanguageModel(text.text(), symbols, order, space)


def log_prior(protocol: Protocol, phase_index: int, condition: str, spelled: list[str]) -> np.ndarray | float:
    """Over a condition's filled cells, after the selections `spelled`."""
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
