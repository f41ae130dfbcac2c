"""The samples of one signal in one recording, and what the file says of them."""

import numpy as np

from ...core.sensor_units import MICROVOLTS
from ..preprocessing.marks import true_spans_s
from ..reading.channels.body import Place
from ..reading.channels.roles import unit_of
from ..reading.recording import Recording


class Source:
    """One signal's channels, which `places` has by their names. Most signals have only one."""

    def __init__(self, recording: Recording, places: dict[str, Place]) -> None:
        self.samples = {name: recording.signals[stream].samples(at) for name, (stream, at) in places.items()}
        """The times and the values of each channel."""
        self.units = [unit_of(recording.signals[stream].declared[at]) for stream, at in places.values()]
        self.bad_s = true_spans_s(recording)
        for start_s, end_s in self.bad_s:  # No filter, beat, breath or usual level then rests on a bad span.
            for times_s, values in self.samples.values():
                values[slice(*np.searchsorted(times_s, [start_s, end_s]))] = np.nan
        # All that follows is of the first channel.
        (stream, self.at), (self.times_s, self.values) = next(iter(places.values())), next(iter(self.samples.values()))
        self.stream = recording.signals[stream]
        self.channel = self.stream.declared[self.at]
        self.microvolts = MICROVOLTS.get(self.units[0])
        """The size of one stored unit, or None if that is no known voltage."""
        self.names = [self.stream.channels[self.at], self.channel.type, self.stream.type, self.channel.unit]
        """Words that may tell of the sensor. The channel's own name comes first, as one stream may hold two sensors."""
