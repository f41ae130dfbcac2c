"""A recording's features and its ERPs. Each has its own filter, channels and rejection."""

from dataclasses import dataclass, field

import numpy as np

from ...core.notes import Note
from ...protocols.settings.analysis import Analysis
from ..decoding.features import DecoderEpochs, cut_features, join_features
from ..erp.averaging import Erps, Group, average_recording, join_erps
from ..erp.waves import Waves
from ..preprocessing.rejection import KEPT
from ..preprocessing.survey import Survey
from ..reading.recording import Recording


@dataclass(eq=False)
class Epochs(DecoderEpochs):
    """The flashes of one or more recordings: `flashes`, `features` and `channels` to decode, and their ERPs."""

    waves: dict[Group, Waves]
    """Of targets and non-targets, by condition and phase."""
    notes: list[Note]
    erps: Erps = field(default_factory=Erps)
    """Of every event that the recipe needs."""


def cut_epochs(recording: Recording, recipe: Analysis, *, overwrite: bool = False) -> Epochs:
    """Cut a recording's labelled flashes for the decoder, and average its events, as `recipe` says.

    With `overwrite`, the recording's samples are spoilt, and no second copy of the EEG is held.
    """
    survey = Survey(recording, overwrite=overwrite)
    notes: list[Note] = []
    decoder_notes: list[Note] = []
    read = cut_features(survey, recipe, decoder_notes) if recording.flashes["trial_type"].notna().any() else None
    erps = average_recording(survey, recipe, notes)
    if read is None:
        no_features = np.zeros((0, len(erps.channels), recipe.bins))
        read = DecoderEpochs(recording.flashes[:0].assign(epoch=KEPT), no_features, erps.channels)
    notes = [note.about(recording.name) for note in dict.fromkeys(notes + decoder_notes)]
    return Epochs(read.flashes, read.features, read.channels, erps.waves, notes, erps)


def join_epochs(parts: list[Epochs], notes: list[Note]) -> Epochs:
    """One participant's recordings as one, on the channels that all have. Any others are named in `notes`."""
    with_flashes: list[DecoderEpochs] = [part for part in parts if len(part.flashes)]
    joined = join_features(with_flashes or [parts[0]], notes)
    erps = join_erps([part.erps for part in parts], notes)
    return Epochs(joined.flashes, joined.features, joined.channels, erps.waves, [], erps)
