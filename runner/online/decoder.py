"""All computing that a session needs: timing checks, training and decoding. It takes orders and EEG, and reports."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.decoding.decoder_file import Setup
from ...analysis.decoding.training import train_decoder
from ...analysis.reading.read import read_file
from ...analysis.reading.recording import Recording
from ...analysis.timing import check_timing
from ...core.errors import InputError
from ...core.messages import Message
from ...protocols.loading.parsing import load_protocol
from ...protocols.planning.plan import make_plan
from ...records.events.marker_kinds import OnlineTrial
from ...records.study.log import file_hash
from .learning import OnlineLearner
from .messages import (
    AbandonTrial,
    BeginTrial,
    CheckTiming,
    Decision,
    LearnerReady,
    NoDecision,
    OpenSession,
    ScoreFlash,
    TimingChecked,
    Train,
    Trained,
    TrainingFailed,
)
from .preparation import calibration_recordings, make_start, saved_decoder, sequences_by_condition
from .selector import Chooser, DecoderInput, Epocher, Gap, Selector, SummedScores, log_prior, trial_rules

WARM_UP_S = 30.0
"""Each trial's filter starts this far back, by when even a filter of 0.1 Hz has settled."""
BREAK_S = 1.0


@dataclass(frozen=True)
class ReadyDecoder:
    """A decoder on the channels of this run's stream."""

    chooser: Chooser
    input: DecoderInput
    file_name: str
    lag_s: float
    """The time from a flash's marker to its light."""
    calibration_s: float | None


class SessionDecoders:
    """Trains, loads or starts a session's decoders, and keeps each in `ready` under its key."""

    def __init__(self, session: OpenSession) -> None:
        self._session = session
        self.folder = session.folder
        self.protocol = load_protocol(self.folder.protocol)
        self._plan = make_plan(
            self.protocol, self.folder.participant, self.folder.session, refresh_hz=session.refresh_hz
        )
        self.ready: dict[str, ReadyDecoder] = {}

    def _best_lag_s(self, setup: Setup, *, is_todays: bool) -> float:
        """A lag measured in this session is the best guess, and one from another day the worst."""
        guesses = [setup.lag_s, self._session.lag_s] if is_todays else [self._session.lag_s, setup.lag_s]
        return next((lag_s for lag_s in guesses if lag_s is not None), 0.0)

    def _load_or_train(self, order: Train, current: Recording, *, loaded: bool) -> Trained:
        current.data = current.data[:, :0].copy()  # Only its channels are needed, and training needs the memory.
        if loaded:
            decoder = saved_decoder(self.folder, order.levels, self._session.decoder, simulated=current.simulated)
        else:
            phase = self.protocol.study.phases[order.phase]
            recordings = calibration_recordings(self.folder, self.protocol, order)
            decoder = train_decoder(recordings, self.protocol.decoding(phase), order.levels)
        calibration = decoder.calibration
        decoder_input = DecoderInput.of(decoder.decoding, calibration, current)
        path = self.folder.path / f"decoder-{len(self.folder.decoders()) + 1}.npz"
        decoder.save(path)
        lag_s = self._best_lag_s(calibration, is_todays=not loaded)
        self.ready[order.key] = ReadyDecoder(
            SummedScores(decoder), decoder_input, path.name, lag_s, calibration.seconds
        )
        return Trained(
            key=order.key,
            levels=order.levels,
            loaded=loaded,
            auc=calibration.auc,
            trials=calibration.trials,
            accuracy=calibration.accuracy[-1] if calibration.accuracy else 0.0,
            lag_s=lag_s,
            sequences=sequences_by_condition(self._plan, order.phase, decoder),
            decoder=path.name,
            sha256={path.name: file_hash(path)},
        )

    def _start_learning(self, order: Train, current: Recording) -> LearnerReady:
        start = make_start(self.folder, self.protocol, order, current)
        decoder_input = DecoderInput.of(start.decoding, start.setup, current)
        path = self.folder.new_learner_file(self._session.run, pooled=bool(start.waves))
        start.save(path)
        learner = OnlineLearner(self.protocol, self.folder.participant, start)
        learner.catch_up(self.folder, order.key, self._session.run)
        lag_s = self._best_lag_s(start.setup, is_todays=bool(start.known))
        self.ready[order.key] = ReadyDecoder(learner, decoder_input, path.name, lag_s, start.setup.seconds)
        return LearnerReady(
            key=order.key,
            levels=order.levels,
            learning=str(order.learning),
            trials=len(start.known),
            pooled=sorted(start.waves),
            resumed=learner.letters,
            lag_s=lag_s,
            decoder=path.name,
            sha256={path.name: file_hash(path)},
        )

    def train(self, order: Train) -> Trained | LearnerReady | TrainingFailed:
        """Train, load or start a decoder, and save it in the session's folder."""
        is_saved = bool(self._session.decoder) or self.protocol.study.phases[order.phase].trained_on == "saved decoder"
        loaded = is_saved and not order.learning
        for index, conditions in enumerate(self.protocol.by_phase):
            for condition in conditions:
                log_prior(self.protocol, index, condition, [])  # Its text is read now, and not in a first trial.
        try:
            current = read_file(self.folder.recording(self._session.run))
            if order.learning:
                return self._start_learning(order, current)
            return self._load_or_train(order, current, loaded=loaded)
        except (InputError, OSError) as error:
            return TrainingFailed(key=order.key, levels=order.levels, loaded=loaded, error=str(error))


@dataclass
class _RunningTrial:
    facts: OnlineTrial
    """The trial's `origin` is NaN until the first samples come."""
    selector: Selector
    ready: ReadyDecoder

    @property
    def has_samples(self) -> bool:
        return not math.isnan(self.facts.origin)

    @property
    def scores(self) -> list[float]:
        return [round(score, 6) for score in self.selector.scores]

    def push(self, samples: np.ndarray, stamps: np.ndarray, offset: float) -> None:
        if not self.has_samples:
            self.facts = replace(self.facts, origin=float(stamps[0]))
        self.selector.epocher.push(samples, stamps + offset)


def _check_timing(order: CheckTiming) -> TimingChecked:
    try:
        check = check_timing(**vars(order)).check
    except InputError as error:
        return TimingChecked(f"Timing could not be checked. {error}", error=str(error), block=order.block)
    return TimingChecked(str(check), check, block=order.block)


class OnlineDecoder:
    """The decoder takes orders with `handle` and EEG with `feed`, and calls `report` with each result."""

    def __init__(self, report: Callable[[Message], None]) -> None:
        self._report = report
        self._recent: deque[tuple[np.ndarray, np.ndarray]] = deque()
        """The chunks of the last `WARM_UP_S`, each as samples and stamps."""
        self._offset = 0.0
        self._trial: _RunningTrial | None = None
        self.is_open = False
        """Whether the decoder was told of a session with an online phase."""

    @property
    def decoding(self) -> bool:
        """Whether a trial waits for samples."""
        return self._trial is not None

    def handle(self, order: Message) -> None:
        """Carry out an order."""
        match order:
            case ScoreFlash():
                if self._trial:
                    self._trial.selector.flash(order.time + self._trial.ready.lag_s, order.cells)
            case CheckTiming():
                self._report(_check_timing(order))
            case OpenSession():
                self._decoders = SessionDecoders(order)
                self.is_open = True
            case Train():
                self._report(self._decoders.train(order))
            case BeginTrial():
                self._begin(order)
            case AbandonTrial():
                self._trial = None
            case _:
                raise TypeError(f"The online decoder has no such order: {order}")

    def _begin(self, order: BeginTrial) -> None:
        ready = self._decoders.ready[order.key]
        asked = {name: value for name, value in vars(order).items() if name != "key"}
        facts = OnlineTrial(**asked, decoder=ready.file_name, origin=math.nan)
        rules = trial_rules(self._decoders.protocol, self._decoders.folder.participant, facts)
        ready.chooser.begin(facts)
        self._trial = _RunningTrial(facts, Selector(Epocher(ready.input), rules, ready.chooser), ready)
        if self._recent:
            samples, stamps = zip(*self._recent, strict=True)
            self._trial.push(np.concatenate(samples), np.concatenate(stamps), self._offset)

    def _decide(self, trial: _RunningTrial, cell: int) -> None:
        layout = self._decoders.protocol.by_phase[trial.facts.phase][trial.facts.condition].layout
        self._trial = None
        learned = trial.ready.chooser.learn(cell)
        self._report(
            Decision(
                **vars(trial.facts),
                chosen=cell,
                symbol=layout.labels[cell],
                choices=len(layout.grid.cells),
                scores=trial.scores,
                positions=trial.selector.positions,
                calibration_s=trial.ready.calibration_s,
                chosen_probability=learned.probability,
                revisions=learned.revisions,
            )
        )
        trial.ready.chooser.rest()

    def _give_up(self, trial: _RunningTrial, reason: str) -> None:
        self._trial = None
        self._report(NoDecision(trial.facts.trial, trial.facts.attempt, reason, trial.scores))

    def forget(self) -> None:
        """Drop the samples so far, which do not join up with the samples to come."""
        self._recent.clear()
        if self._trial and self._trial.has_samples:
            self._give_up(self._trial, "the EEG stream broke off")

    def _remember(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        if self._recent:
            _, last_stamps = self._recent[-1]
            if abs(stamps[0] - last_stamps[-1]) > BREAK_S + (stamps[-1] - stamps[0]) / len(stamps):
                self.forget()
        self._recent.append((samples, stamps))
        while len(self._recent) > 1:
            _, second_stamps = self._recent[1]
            if not stamps[-1] - second_stamps[0] > WARM_UP_S:
                break
            self._recent.popleft()

    def feed(self, samples: np.ndarray, stamps: np.ndarray, offset: float) -> None:
        """Take `(samples, channels)` with their stamps as sent. Adding `offset` puts those on the markers' clock."""
        self._offset = offset
        self._remember(samples, stamps)
        trial = self._trial
        if not trial:
            return
        trial.push(samples, stamps, offset)
        try:
            cell = trial.selector.advance()
        except Gap as gap:
            self._give_up(trial, str(gap))
            self._recent.clear()
            return
        if cell is not None:
            self._decide(trial, cell)
