"""Where an online phase gets its decoder."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from ...analysis.decoding.decoder_file import TrainedDecoder, load_decoder
from ...analysis.decoding.training import best_sequences
from ...analysis.reading.read import read_file
from ...analysis.reading.recording import Recording
from ...core.errors import InputError
from ...protocols.planning.planned import Plan
from ...protocols.planning.protocol import Protocol
from ...records.events.event_table import whole_rows
from ...records.study.folder import SessionFolder
from .messages import Train


def _sessions(folder: SessionFolder, first: int, last: int) -> list[SessionFolder]:
    return [SessionFolder(folder.study, folder.participant, number) for number in range(first, last + 1)]


def _latest_decoder(folder: SessionFolder, levels: dict[str, str]) -> TrainedDecoder | None:
    saved = [path for session in _sessions(folder, 1, folder.session - 1) for path in session.decoders()]
    for path in reversed(saved):
        decoder = load_decoder(path)
        if decoder.calibration.levels == levels:
            return decoder
    return None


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
