"""What a decoder that learns starts from: nothing, some letters of calibration, or other participants' waves."""

import contextlib
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.decoders.learner import Learner, Letter
from ...analysis.decoders.wave_space import target_wave
from ...analysis.decoding.decoder_file import Setup, read_archive, write_archive
from ...analysis.decoding.features import bin_times, choose_montage
from ...analysis.decoding.training import causal_recipe, labelled_epochs
from ...analysis.preprocessing.montage import find_channels
from ...analysis.preprocessing.rejection import KEPT
from ...analysis.preprocessing.survey import Survey
from ...analysis.reading.recording import Recording
from ...core.errors import InputError
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.decoding import Decoding
from ...protocols.settings.phases import FROM_CALIBRATION, FROM_OTHERS
from ...records.study.folder import SessionFolder, list_sessions, participant_label
from .messages import Train
from .preparation import calibration_recordings, labelled_recordings

MOST_POOLED = 12
"""Each one's recordings are read while the participant waits, and more would add little."""
FEWEST_TARGETS = 30
"""Fewer target flashes give no wave that is worth pooling."""


@dataclass(frozen=True, eq=False)
class LearnerStart:
    """With the recordings, it is all that it takes to make a learner's decisions again."""

    decoding: Decoding
    setup: Setup
    known: list[Letter] = field(default_factory=list)
    """The participant's letters of calibration."""
    waves: dict[str, np.ndarray] = field(default_factory=dict)
    """Other participants' target waves, `(channels, bins)`, by their labels."""

    def learner(self, seed: int) -> Learner:
        """Before its first letter."""
        others = np.array(list(self.waves.values())) if self.waves else None
        return Learner(bin_times(self.decoding), others, seed, tuple(self.known)).rested()

    def save(self, path: Path) -> None:
        """Not compressed, so that a withdrawal finds a participant's label in it."""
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
    """The channels are those that the run's first seconds show to be alive."""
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
    """A single trial is enough, as nothing is cross-validated."""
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
    """The latest participants who have enough EEG on these channels. The first of a study starts from nothing."""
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
    """What `order.learning` names. `current` is the run that is being recorded."""
    if order.learning == FROM_CALIBRATION:
        return _from_calibration(folder, protocol, order)
    start = _from_nothing(current, protocol.decoding(protocol.study.phases[order.phase]), order.levels)
    return _with_others(start, folder, protocol) if order.learning == FROM_OTHERS else start
