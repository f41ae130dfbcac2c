"""Cutting a recording for the decoder, channel by channel, so that no second copy of the EEG is ever held."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ...core.errors import InputError
from ...core.notes import Note
from ..preprocessing.filters import ThinningFir, band_pass, butterworth, thinning_stride, zero_phase_kernel
from ..preprocessing.montage import channels_of_type, dead_notes, find_channels, is_average, refuse_dead
from ..preprocessing.rejection import in_bad_spans, verdicts, with_their_sequences
from ..preprocessing.survey import Survey, stretch_of
from ..preprocessing.windows import baselines, decoder_span, nearest_samples
from .settings import DecodingSettings

LEAD_S = 0.2
"""A flash needs this much EEG before it, in which the filter settles."""


@dataclass(frozen=True)
class Montage:
    """The decoder's channels, as indices into a recording's."""

    decoded: list[int]
    reference: list[int]
    watched: list[int]
    """Those on which artefacts are sought."""
    notes: list[Note]


def choose_montage(survey: Survey, recipe: DecodingSettings) -> Montage:
    """Flat channels and those marked bad are left out with a note. As a reference they are an error."""
    recording, dead = survey.recording, survey.dead

    def find(wanted: Sequence[str], purpose: str) -> list[int]:
        return find_channels(wanted, recording.channels, purpose, recording.name)

    eeg = channels_of_type(survey, "eeg")
    if is_average(recipe.reference):
        reference = [at for at in eeg if at not in dead]
    else:
        reference = find(recipe.reference, "its reference")
        eeg = [at for at in eeg if at not in reference]
    watched = find(recipe.reject.channels, "rejection") if recipe.reject else []
    refuse_dead(survey, dead, reference, watched)
    eog = channels_of_type(survey, "eog") if recipe.decode_eog else []
    decoded = find(recipe.channels, "decoding") or eeg + eog
    for name, variant in recipe.named_variants.items():
        find(variant.channels, f'the variant "{name}"')
    notes = dead_notes(survey, dead, decoded, reference)
    decoded = [at for at in decoded if at not in dead]
    if not decoded:
        raise InputError(f"{recording.name} has no EEG channel to decode that is not flat or marked bad.")
    if recipe.reject and not watched:
        watched = decoded
    return Montage(decoded, reference, watched, notes)


class Cutter:
    """Filters a recording's channels, and cuts out the labelled flashes that lie whole within a stretch."""

    def __init__(self, survey: Survey, recipe: DecodingSettings) -> None:
        recording = survey.recording
        butterworth(recipe.band, recording.rate_hz)  # A band that the rate cannot hold is refused before any work.
        self.recording = recording
        self.recipe = recipe
        self.montage = choose_montage(survey, recipe)
        self.flashes = recording.flashes.dropna(subset="trial_type").reset_index(drop=True)
        start_s, end_s = decoder_span(recipe)
        self.span_s = min(start_s, -LEAD_S), end_s
        """The EEG that a flash needs."""
        watched_s = recipe.reject.window if recipe.reject and recipe.reject.window else recipe.epoch
        self.watched = np.round(np.array(watched_s) * recording.rate_hz).astype(int)
        """The first and last sample around an onset in which artefacts are sought."""
        self._reference = np.zeros(recording.data.shape[1] if self.montage.reference else 1)
        for channel in self.montage.reference:
            self._reference += recording.data[channel].astype(float) / len(self.montage.reference)

        # Means over bins need no more than about 250 Hz. Online decoding, picks and limits take every sample.
        can_thin = recipe.filter == "butterworth" and recipe.downsample == "mean" and not recipe.reject
        self._stride = thinning_stride(2 * recipe.band[1], recording.rate_hz) if can_thin else 1
        self.rate_hz = recording.rate_hz / self._stride
        """The sampling rate of what `filtered` gives."""
        self.precision = np.float32 if self._stride > 1 else np.float64
        """The number type of what `filtered` gives."""
        self._thinning = None
        if self._stride > 1:
            self._thinning = ThinningFir(zero_phase_kernel(recipe.band, recording.rate_hz), self._stride)

        onsets_s = self.flashes["onset"].to_numpy(float)
        nearest = nearest_samples(onsets_s, recording.rate_hz)
        first = min(np.floor(self.span_s[0] * recording.rate_hz + 0.5 - self._stride), self.watched[0])
        last = max(np.ceil(self.span_s[1] * recording.rate_hz - 0.5 + self._stride), self.watched[1])
        stretches = survey.stretches(self.montage.decoded + self.montage.reference + self.montage.watched)
        places = stretch_of(nearest + first, nearest + last, stretches)
        self.whole = places >= 0
        """For each flash, whether it has all of its EEG."""
        self.onsets = onsets_s[self.whole] * self.rate_hz
        """The onsets of the whole flashes, in samples of `filtered`."""
        self._nearest = nearest[self.whole]
        self._stretches = [stretches[place] for place in np.unique(places[self.whole])]

    def filtered(self, channel: int) -> np.ndarray:
        """`(1, samples)`: a channel after reference and filter. It is zero outside the stretches in use."""
        if self._thinning:
            return self._thinned(channel, self._thinning)
        signal = (self.recording.data[channel] - self._reference)[None]
        done = 0
        for start, end in self._stretches:
            signal[:, done:start] = 0
            stretch = signal[:, start:end]
            signal[:, start:end] = band_pass(stretch, self.recording.rate_hz, self.recipe.band, self.recipe.filter)
            done = end
        signal[:, done:] = 0
        return signal

    def _thinned(self, channel: int, thinning: ThinningFir) -> np.ndarray:
        samples, stride = self.recording.data[channel], self._stride
        if self.montage.reference:
            samples = samples - self._reference
        signal = np.zeros((1, math.ceil(len(samples) / stride)), self.precision)
        for start, end in self._stretches:
            first = math.ceil(start / stride)
            signal[0, first : math.ceil(end / stride)] = thinning(samples[first * stride : end])
        return signal

    def watched_windows(self, channel: int) -> np.ndarray:
        """`(whole flashes, samples)`: where artefacts are sought on a channel, less each flash's baseline."""
        first, last = self.watched
        filtered = self.filtered(channel)
        windows = sliding_window_view(filtered[0], last - first + 1)[self._nearest + first]
        windows -= baselines(filtered, self.recording.rate_hz, self.onsets, self.recipe.baseline)[0]
        return windows


def judge_epochs(cutter: Cutter, notes: list[Note]) -> pd.DataFrame:
    """The cutter's flashes, with their verdicts in a column `epoch`."""
    flashes, reject = cutter.flashes, cutter.recipe.reject
    rejected = np.zeros(len(flashes), dtype=bool)
    if reject and cutter.whole.any():
        largest = [np.abs(cutter.watched_windows(channel)).max(axis=1) for channel in cutter.montage.watched]
        rejected[cutter.whole] = np.max(largest, axis=0) > reject.above
        if reject.drop == "sequences":
            rejected = with_their_sequences(rejected, flashes, notes)
    marked = in_bad_spans(cutter.recording, flashes["onset"].to_numpy(float), cutter.span_s)
    return flashes.assign(epoch=verdicts(cutter.whole, rejected | marked))
