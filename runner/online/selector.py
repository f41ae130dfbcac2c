"""One online selection: each flash's epoch is cut from the EEG as it comes, until the stopping rule is met."""

import math
import typing
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...analysis.decoding.decoder_file import Setup, TrainedDecoder
from ...analysis.decoding.features import decoder_span, features
from ...analysis.decoding.language import LanguageModel
from ...analysis.decoding.selection import decide, tie_order
from ...analysis.preprocessing.filters import CausalFilter
from ...analysis.reading.recording import Recording
from ...core.assets import Asset
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.decoding import Decoding, Stopping
from ...records.clock.timebase import fit_timebase
from ...records.events.marker_kinds import OnlineTrial, Revision

FIT_S = 8.0
"""A flash is placed by a line through this many seconds of time stamps."""


class Gap(Exception):
    """The EEG of a flash is not whole."""


@dataclass(frozen=True, eq=False)
class DecoderInput:
    """How a stream's samples become a decoder's input."""

    decoding: Decoding
    rows: list[int]
    reference: list[int]
    to_microvolts: np.ndarray
    rate_hz: float

    @classmethod
    def of(cls, decoding: Decoding, setup: Setup, recording: Recording) -> "DecoderInput":
        """The input from the stream that `recording` was made from. Other channels or another rate are refused."""
        rows, reference = setup.rows_in(recording.channels, recording.rate_hz)
        scales = np.ones(len(recording.channels)) if recording.scales is None else recording.scales
        return cls(decoding, rows, reference, scales, setup.rate_hz)


class Epocher:
    """Filters samples causally, and cuts a flash's epoch once it is whole. How samples are chunked plays no part."""

    def __init__(self, decoder_input: DecoderInput) -> None:
        self._input = decoder_input
        self._decoding = decoder_input.decoding
        self._filter = CausalFilter(self._decoding.band, decoder_input.rate_hz)
        self._span = [end * decoder_input.rate_hz for end in decoder_span(self._decoding)]
        """The number of samples from a flash to the first and to the last sample that its features need."""
        self._count = 0
        """How many samples have come. The arrays have room for more."""
        self._filtered = np.empty((len(decoder_input.rows), 0))
        self._times = np.empty(0)
        self._moved = np.empty(0, dtype=bool)
        self._last = np.zeros((len(decoder_input.rows), 1))

    def _make_room(self, size: int) -> None:
        self._times = np.resize(self._times, size)
        self._moved = np.resize(self._moved, size)
        self._filtered = np.pad(self._filtered, [(0, 0), (0, size - self._filtered.shape[1])])

    def push(self, samples: np.ndarray, times: np.ndarray) -> None:
        """Take `(samples, channels)` as the stream sends them, with their times on the markers' clock."""
        if not len(times):
            return
        end = self._count + len(times)
        if end > len(self._times):
            self._make_room(2 * end)
        new = slice(self._count, end)
        eeg = samples.T * self._input.to_microvolts[:, None]
        used = eeg[self._input.rows]
        reference = eeg[self._input.reference].mean(axis=0) if self._input.reference else 0
        self._filtered[:, new] = self._filter(used - reference)
        # An amplifier that has lost its link may go on sending its last values.
        self._moved[new] = np.diff(used, prepend=self._last).any(axis=0)
        self._last = used[:, -1:].copy()
        self._times[new] = times
        self._count = end

    def position(self, time: float) -> float | None:
        """The sample at `time`, as a fraction; None until the stamps have passed its epoch. Raises `Gap`."""
        rate_hz = self._input.rate_hz
        if not self._count or self._times[self._count - 1] < time + self._span[1] / rate_hz:
            return None
        # The fit reaches back before the flash even if many samples came at once.
        passed = int(np.argmax(self._times[: self._count] >= time + self._span[1] / rate_hz)) + 1
        start = max(passed - round(FIT_S * rate_hz), 0)
        timebase = fit_timebase(self._times[start:passed])
        sound = timebase.bounds[-2]
        if not timebase.rate_hz > 0 or timebase.times[sound] > time + self._span[0] / rate_hz - 2 / rate_hz:
            raise Gap("samples of the EEG were missing")
        return start + float(timebase.place(np.array([time]))[0][0])

    def epoch(self, position: float) -> np.ndarray | None:
        """Return a flash's features, `(1, channels, bins)`, or None until their last sample has come. Raises `Gap`."""
        first, end = math.floor(position + self._span[0]) - 1, math.ceil(position + self._span[1]) + 2
        if end > self._count:
            return None
        window = self._filtered[:, first:end]
        if first < 0 or not np.isfinite(window).all():
            raise Gap("samples of the EEG were missing or no numbers")
        if not self._moved[first:end].any():
            raise Gap("the EEG stood still")
        return features(window, self._input.rate_hz, np.array([position - first]), self._decoding)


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
