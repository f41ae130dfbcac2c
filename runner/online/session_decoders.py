"""A session's decoders: each is trained, loaded or started when its first block asks for it."""

from dataclasses import dataclass

from ...analysis.decoding.decoder_file import Setup
from ...analysis.decoding.training import train_decoder
from ...analysis.reading.read import read_file
from ...analysis.reading.recording import Recording
from ...core.errors import InputError
from ...protocols.loading.parsing import load_protocol
from ...protocols.planning.plan import make_plan
from ...records.study.log import file_hash
from .epocher import DecoderInput
from .learning import OnlineLearner
from .messages import LearnerReady, OpenSession, Train, Trained, TrainingFailed
from .preparation import calibration_recordings, make_start, saved_decoder, sequences_by_condition
from .selector import Chooser, SummedScores, log_prior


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
