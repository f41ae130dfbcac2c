"""What the startle blink tells the rest of the analysis: its measures, its times and its sensor."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....core.registry import deferred
from ....protocols.planning.analysers import Sensed
from ..declared import Signal, Window, of_events
from .settings import Startle

if TYPE_CHECKING:
    from ..scores import Scorer
    from ..source import Source


class StartleSignal(Signal[Startle]):
    """The startle blink."""

    heading = "Startle"
    after_events = (
        of_events("startle.value", "startle", None, 2, "startle magnitude"),
        of_events("startle.t_score", "startle T score"),
        of_events("startle.amplitude", "startle amplitude", None),
        of_events("startle.probability", "startle probability"),
        of_events("startle.latency_s", "startle latency", "s", 3),
    )
    COURSE = "The rectified and smoothed EMG less its baseline"
    TO_ADD = ["the electrodes' place and impedance", "the amplifier's filters", "the probe's level in dB(A)"]
    IS_RESPONSE = IN_MS = True
    methods = deferred("flashbook.analysis.body.startle.methods:startle_methods")

    @property
    def scored_s(self) -> Window:
        return self.rules.baseline[0], self.rules.peak_by

    @property
    def sensed(self) -> Sensed:
        words = "the startle blink, by electrodes under an eye"
        return Sensed(self.rules.channel, words, "EMG", True, Startle.GOOD_HZ, self.rules.unit or "")

    def scorer(self, source: Source) -> Scorer:
        from .scorer import StartleScorer

        return StartleScorer(source.times_s, source.values, source.microvolts, self.rules)
