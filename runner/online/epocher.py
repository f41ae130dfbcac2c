"""What a decoder reads of each flash of one trial, from EEG as it comes."""

import math
from dataclasses import dataclass

import numpy as np

from ...analysis.decoding.decoder_file import Setup
from ...analysis.decoding.features import features
from ...analysis.preprocessing.filters import CausalFilter
from ...analysis.preprocessing.windows import decoder_span
from ...analysis.reading.recording import Recording
from ...protocols.settings.decoding import Decoding
from ...records.clock.timebase import fit_timebase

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
        """From a flash to the first and the last sample that its features need."""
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
        """`(1, channels, bins)`; None until its last sample has come. Raises `Gap`."""
        first, end = math.floor(position + self._span[0]) - 1, math.ceil(position + self._span[1]) + 2
        if end > self._count:
            return None
        window = self._filtered[:, first:end]
        if first < 0 or not np.isfinite(window).all():
            raise Gap("samples of the EEG were missing or no numbers")
        if not self._moved[first:end].any():
            raise Gap("the EEG stood still")
        return features(window, self._input.rate_hz, np.array([position - first]), self._decoding)
