"""An analyser that measures how much the EEG varies after each event."""

import pandas as pd

from flashbook.analysis import Analyser, Measure
from flashbook.core import Section, Text, Window, typed


class SpreadSettings(Section):
    """Where and when the spread is measured."""

    channel: Text = "Pz"
    """The channel."""
    window: Window = typed("0 ms to 600 ms")
    """The time after each event."""


class Spread(Analyser):
    """Measures the standard deviation of the EEG after each event."""

    Settings = SpreadSettings
    MEASURES = [Measure("spread_uv", "EEG spread", unit="µV", per_event=True)]
    NEEDS_EEG = True

    def eeg_channels(self):
        return [self.settings.channel]

    def trials(self, prepared):
        epochs = prepared.epochs(window_s=self.settings.window, baseline_s=None)
        spread = epochs.get_data(self.settings.channel, units="uV")[:, 0].std(axis=1)
        return pd.DataFrame({"spread_uv": spread}, epochs.metadata.index)

    def describe(self):
        return f"The spread was the standard deviation of each epoch at {self.settings.channel}."
