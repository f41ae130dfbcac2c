"""The online selections that a recording holds, and their EEG: for a replay, and for a learner after a resume."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path

import numpy as np

from ...analysis.decoding.features import decoder_span
from ...analysis.reading.read import read_file
from ...analysis.reading.recording import Recording
from ...records.events.marker_kinds import FlashMarker, SelectionMarker
from ...records.events.markers import read_markers, session_facts
from ...records.xdf.reader import read_xdf
from .selector import Chooser, DecoderInput, Epocher, Rules, Selector


class RecordedRun:
    """One XDF file of a session. `selections` are in order of time, and include those of repeated trials."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._flashes: dict[tuple[int, int], list[FlashMarker]] = defaultdict(list)
        self.selections: list[SelectionMarker] = []
        if not path.stat().st_size:
            return
        file = read_xdf(path)
        markers = read_markers(file)
        for _, marker in markers:
            if isinstance(marker, SelectionMarker):
                self.selections.append(marker)
            elif isinstance(marker, FlashMarker):
                self._flashes[marker.trial, marker.attempt].append(marker)
        named = [stream for stream in file.streams if stream.name == session_facts(markers).eeg_stream]
        self._eeg = [stream for stream in named if stream.type.casefold() == "eeg"] or named

    @cached_property
    def recording(self) -> Recording:
        """The recording without its samples, for its channels, their units and its rate."""
        recording = read_file(self._path)
        recording.data = recording.data[:, :0].copy()
        return recording

    def flashes(self, made: SelectionMarker) -> list[FlashMarker]:
        """The flashes that a selection rests on."""
        return self._flashes[made.trial, made.attempt][: len(made.positions)]

    def selector(self, made: SelectionMarker, decoder_input: DecoderInput, rules: Rules, chooser: Chooser) -> Selector:
        """Make a selector that has all of a selection's flashes, and the very samples that it had in the session."""
        selector = Selector(Epocher(decoder_input), rules, chooser)
        selector.positions = list(made.positions)
        for flash in self.flashes(made):
            selector.flash(np.nan, flash.cells)
        eeg = self._eeg[0]
        origins = np.flatnonzero(eeg.sent_stamps == made.origin)
        if len(origins):
            after_last_flash_s = decoder_span(decoder_input.decoding)[1] + 2
            count = round(made.positions[-1] + after_last_flash_s * decoder_input.rate_hz)
            rows = slice(origins[0], origins[0] + count)
            selector.epocher.push(eeg.values[rows], eeg.stamps[rows])
        return selector
