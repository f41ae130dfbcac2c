"""What a decoder reads of each flash. Offline analysis and online decoding share `features`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...protocols.settings.analysis import Analysis
from ...protocols.settings.decoding import Decoding
from ..preprocessing.montage import shared_channels, spell_alike
from ..preprocessing.survey import Survey
from ..preprocessing.windows import baselines, values_at, window_means
from ..reading.recording import Recording
from ..threads import in_threads
from .cutting import Cutter, judge_epochs
from .settings import DecodingSettings


@dataclass(eq=False)
class DecoderEpochs:
    """The flashes of one or more recordings, ready to decode."""

    flashes: pd.DataFrame
    """The flash table, with a column `epoch`: kept, rejected, or incomplete where the EEG has a gap or ends."""
    features: np.ndarray
    """`(flashes, channels, bins)`. Only the rows of kept flashes mean anything."""
    channels: list[str]


def bin_times(recipe: Decoding) -> np.ndarray:
    """The time in seconds that each of an epoch's values stands for."""
    within_bin = 0.5 if recipe.downsample == "mean" else 0.0
    return recipe.epoch[0] + (np.arange(recipe.bins) + within_bin) / recipe.rate


def features(filtered: np.ndarray, rate_hz: float, onsets: np.ndarray, recipe: Decoding) -> np.ndarray:
    """`(flashes, channels, bins)`, less the baseline. `onsets` are in samples, and need not be whole."""
    if recipe.downsample == "mean":
        edges_s = recipe.epoch[0] + np.arange(recipe.bins + 1) / recipe.rate
        values = window_means(filtered, rate_hz, onsets, edges_s)
    else:
        values = values_at(filtered, onsets[:, None] + bin_times(recipe) * rate_hz)
    return (values - baselines(filtered, rate_hz, onsets, recipe.baseline)).swapaxes(0, 1)


def cut_features(survey: Survey, recipe: DecodingSettings, notes: list[Note]) -> DecoderEpochs:
    """Filter, re-reference and reject a recording's labelled flashes, as `recipe` says."""
    cutter = Cutter(survey, recipe)
    recording, decoded = survey.recording, cutter.montage.decoded
    notes += cutter.montage.notes
    flashes = judge_epochs(cutter, notes)
    values = np.zeros((len(flashes), len(decoded), recipe.bins), cutter.precision)

    def read(place: int) -> None:
        filtered = cutter.filtered(decoded[place])
        values[cutter.whole, place] = features(filtered, cutter.rate_hz, cutter.onsets, recipe)[:, 0]

    if cutter.whole.any():
        # MNE, which has the FIR filter, sets its log level for the whole process.
        in_threads(read, range(len(decoded)), threaded=recipe.filter != "fir")
    return DecoderEpochs(flashes, values, [recording.channels[channel] for channel in decoded])


def join_features(parts: list[DecoderEpochs], notes: list[Note]) -> DecoderEpochs:
    """Several recordings' epochs, on the channels that all have. Any others are named in `notes`."""
    spell_alike([part.channels for part in parts])
    channels = shared_channels([part.channels for part in parts], notes)
    if not channels:
        raise InputError("The recordings have no channel in common.")
    flashes = pd.concat([part.flashes for part in parts], ignore_index=True)
    if len(parts) == 1:
        return DecoderEpochs(flashes, parts[0].features, channels)
    values = [part.features[:, [part.channels.index(name) for name in channels]] for part in parts]
    return DecoderEpochs(flashes, np.concatenate(values), channels)


def select_rows(epochs: DecoderEpochs, rows: np.ndarray) -> DecoderEpochs:
    """Some of the flashes, by a mask. Their features are in double precision."""
    values = epochs.features[rows].astype(float, copy=False)
    return DecoderEpochs(epochs.flashes[rows].reset_index(drop=True), values, epochs.channels)


def cut_epochs(recording: Recording, recipe: Analysis, *, overwrite: bool = False) -> DecoderEpochs:
    """Cut the targets and non-targets of a `recording` into the features that the decoder of `recipe` reads.

    `overwrite` allows the recording's samples to be spoilt. Returns the `flashes`, their `features` and the `channels`.
    For ERPs, and for cleaned EEG as MNE objects, see `prepare`.
    """
    return cut_features(Survey(recording, overwrite=overwrite), recipe.section(DecodingSettings), [])
