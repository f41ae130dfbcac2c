"""Where an online decoder comes from: a saved file, the participant's calibration, or other participants' waves."""

import contextlib
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.decoders.learner import Learner, Letter
from ...analysis.decoders.wave_space import target_wave
from ...analysis.decoding.decoder_file import Setup, TrainedDecoder, load_decoder, read_archive, write_archive
from ...analysis.decoding.features import bin_times, choose_montage
from ...analysis.decoding.training import best_sequences, causal_recipe, labelled_epochs
from ...analysis.preprocessing.montage import find_channels
from ...analysis.preprocessing.rejection import KEPT
from ...analysis.preprocessing.survey import Survey
from ...analysis.reading.read import read_file
from ...analysis.reading.recording import Recording
from ...core.errors import InputError
from ...protocols.planning.planned import Plan
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.decoding import Decoding
from ...protocols.settings.phases import FROM_CALIBRATION, FROM_OTHERS
from ...records.events.event_table import whole_rows
from ...records.study.folder import SessionFolder, list_sessions, participant_label
from .messages import Train

MOST_POOLED = 12
"""Each participant's recordings are read while the participant waits, and more would add little."""
FEWEST_TARGETS = 30
"""Fewer target flashes give no wave that is worth pooling."""


def _sessions(folder: SessionFolder, first: int, last: int) -> list[SessionFolder]:
    return [SessionFolder(folder.study, folder.participant, number) for number in range(first, last + 1)]


def _latest_decoder(folder: SessionFolder, levels: dict[str, str]) -> TrainedDecoder | None:
    saved = [path for session in _sessions(folder, 1, folder.session - 1) for path in session.decoders()]
    return next(
        (decoder for decoder in map(load_decoder, reversed(saved)) if decoder.calibration.levels == levels), None
    )


def saved_decoder(
    folder: SessionFolder, levels: dict[str, str], path: str | Path | None, *, simulated: bool
) -> TrainedDecoder:
    """Load the decoder in `path`, or else the latest that the participant's earlier sessions trained for `levels`."""
    decoder = load_decoder(path) if path else _latest_decoder(folder, levels)
    if decoder is None:
        raise InputError(
            f"No earlier session of participant {folder.participant} saved a decoder for this. Run one, "
            "or add --decoder FILE."
        )
    if decoder.calibration.simulated and not simulated:
        raise InputError("That decoder was trained on simulated data, and this session is real.")
    return decoder


def labelled_recordings(
    sessions: list[SessionFolder], protocol: Protocol, levels: dict[str, str], phases: Collection[str]
) -> Iterator[Recording]:
    """Each recording of some sessions, with only its whole trials of these kinds of phase that have `levels`."""
    places = {list(protocol.study.factors).index(name): level for name, level in levels.items()}
    paths = [path for session in sessions for path in session.recordings()]
    for path in paths:
        try:
            recording = read_file(path)
        except InputError:
            continue  # A run that was cut off before its first sample.
        flashes = whole_rows(recording.flashes)
        fits = [all(name.split("/")[at] == level for at, level in places.items()) for name in flashes["condition"]]
        yield recording.with_flashes(flashes.index[np.array(fits, dtype=bool) & flashes["phase"].isin(phases)])


def calibration_recordings(folder: SessionFolder, protocol: Protocol, order: Train) -> Iterator[Recording]:
    """The participant's own calibration, of this session or of all so far, as the phase to train for asks."""
    first = 1 if protocol.study.phases[order.phase].trained_on == "all sessions" else folder.session
    return labelled_recordings(_sessions(folder, first, folder.session), protocol, order.levels, ["calibration"])


def sequences_by_condition(plan: Plan, phase_index: int, decoder: TrainedDecoder) -> dict[str, int]:
    """Under the rule "best rate": the number of sequences for each of a phase's conditions."""
    accuracy = decoder.calibration.accuracy
    if plan.protocol.study.phases[phase_index].stopping.rule != "best rate" or not accuracy:
        return {}
    trials = [trial for block in plan.blocks if block.phase_index == phase_index for trial in block.trials]
    found: dict[str, int] = {}
    for trial in trials:
        if trial.condition not in found:
            most = int(trial.sequence[-1])
            sequence_s = (trial.lit_frames + trial.dark_frames).sum() / plan.refresh_hz / most
            pause_s = sum(trial.frames.values()) / plan.refresh_hz
            cells = len(trial.settings.layout.grid.cells)
            found[trial.condition] = best_sequences(accuracy[:most], cells, sequence_s, pause_s)
    return found


@dataclass(frozen=True, eq=False)
class LearnerStart:
    """What a decoder that learns starts from. With the recordings, this is enough to make its decisions again."""

    decoding: Decoding
    setup: Setup
    known: list[Letter] = field(default_factory=list)
    """The participant's letters of calibration."""
    waves: dict[str, np.ndarray] = field(default_factory=dict)
    """Other participants' target waves, `(channels, bins)`, by their labels."""

    def learner(self, seed: int) -> Learner:
        """Make the learner as it is before its first letter."""
        others = np.array(list(self.waves.values())) if self.waves else None
        return Learner(bin_times(self.decoding), others, seed, tuple(self.known)).rested()

    def save(self, path: Path) -> None:
        """Save the start without compression, so that a withdrawal finds a participant's label in the file."""
        arrays = {f"wave_{at}": wave for at, wave in enumerate(self.waves.values())}
        for at, letter in enumerate(self.known):
            arrays |= {f"epochs_{at}": letter.epochs, f"lit_{at}": letter.lit}
        facts = {"setup": asdict(self.setup), "known": len(self.known), "pooled": list(self.waves)}
        write_archive(path, self.decoding, facts, arrays, compressed=False)


def _unpack(decoding: Decoding, facts: dict[str, Any], stored: Any) -> LearnerStart:
    known = [Letter(stored[f"epochs_{at}"], stored[f"lit_{at}"]) for at in range(facts["known"])]
    waves = {label: stored[f"wave_{at}"] for at, label in enumerate(facts["pooled"])}
    return LearnerStart(decoding, Setup(**facts["setup"]), known, waves)


def load_start(path: Path) -> LearnerStart:
    """Read what `LearnerStart.save` wrote."""
    return read_archive(path, _unpack)


def _from_nothing(current: Recording, decoding: Decoding, levels: dict[str, str]) -> LearnerStart:
    """Start with no letter, on the channels that the run's first seconds show to be alive."""
    montage = choose_montage(Survey(current), causal_recipe(decoding))
    setup = Setup(
        channels=[current.channels[at] for at in montage.decoded],
        reference=[current.channels[at] for at in montage.reference],
        rate_hz=current.rate_hz,
        lag_s=None,
        levels=levels,
        simulated=current.simulated,
        seconds=0.0,
    )
    return LearnerStart(decoding, setup)


def _from_calibration(folder: SessionFolder, protocol: Protocol, order: Train) -> LearnerStart:
    """Start from the letters of calibration. A single trial is enough, as nothing is cross-validated."""
    phase = protocol.study.phases[order.phase]
    recordings = calibration_recordings(folder, protocol, order)
    epochs, setup = labelled_epochs(recordings, protocol.decoding(phase), order.levels)
    kept = epochs.flashes[epochs.flashes["epoch"] == KEPT]
    known = [
        Letter(epochs.features[own.index], (own[["trial_type"]] == "target").to_numpy())
        for _, own in kept.groupby(["file", "trial"])
    ]
    if not known:
        raise InputError("No calibration trial has its EEG.")
    return LearnerStart(protocol.decoding(phase), setup, known)


def _wave(sessions: list[SessionFolder], protocol: Protocol, own: LearnerStart) -> tuple[np.ndarray, float | None]:
    """Another participant's target wave on the same channels, and the lag that their light sensor measured."""
    recordings = labelled_recordings(sessions, protocol, own.setup.levels, ("calibration", "copy"))
    epochs, setup = labelled_epochs(recordings, own.decoding, own.setup.levels)
    rows = find_channels(own.setup.channels, epochs.channels, "pooling", sessions[0].name)
    kept = (epochs.flashes["epoch"] == KEPT).to_numpy()
    is_target = (epochs.flashes["trial_type"] == "target").to_numpy()[kept]
    if np.bincount(is_target, minlength=2).min() < FEWEST_TARGETS:
        raise InputError(f"{sessions[0].name} has too few targets.")
    return target_wave(epochs.features[kept][:, rows], is_target), setup.lag_s


def _with_others(own: LearnerStart, folder: SessionFolder, protocol: Protocol) -> LearnerStart:
    """Add the waves of the latest participants who have enough EEG on these channels, if there are any."""
    sessions = list_sessions(folder.study)
    waves: dict[str, np.ndarray] = {}
    lags_s = []
    for number in sorted({one.participant for one in sessions} - {folder.participant}, reverse=True):
        if len(waves) == MOST_POOLED:
            break
        with contextlib.suppress(InputError, OSError):  # Another's recordings are no reason to end this session.
            wave, lag_s = _wave([one for one in sessions if one.participant == number], protocol, own)
            waves[participant_label(number)] = wave
            if lag_s is not None:
                lags_s.append(lag_s)
    return replace(own, waves=waves, setup=replace(own.setup, lag_s=float(np.median(lags_s)) if lags_s else None))


def make_start(folder: SessionFolder, protocol: Protocol, order: Train, current: Recording) -> LearnerStart:
    """Make the start that `order.learning` names. `current` is the run that is being recorded."""
    if order.learning == FROM_CALIBRATION:
        return _from_calibration(folder, protocol, order)
    start = _from_nothing(current, protocol.decoding(protocol.study.phases[order.phase]), order.levels)
    return _with_others(start, folder, protocol) if order.learning == FROM_OTHERS else start
