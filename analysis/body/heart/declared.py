"""What the heart tells the rest of the analysis: its measures, its times and its sensor."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....core.registry import deferred
from ....protocols.planning.analysers import Sensed
from ..declared import Signal, of_events, of_spans
from .settings import Heart

if TYPE_CHECKING:
    from ..scores import Scorer
    from ..source import Source

_SENSORS = {
    "auto": ("the heartbeat, by an ECG or a pulse sensor", "ECG"),
    "ecg": ("the heartbeat, by an ECG", "ECG"),
    "pulse": ("the heartbeat, by a pulse sensor", "pulse sensor"),
}


class HeartSignal(Signal[Heart]):
    """An ECG, a pulse, or a list of the intervals between beats."""

    heading = "Heart"
    after_events = (of_events("heart_rate.value", "heart rate change", "bpm", 2, "heart", "heart rate"),)
    over_spans = (
        of_spans("heart_rate", "mean heart rate", "bpm", "heart", "heart rate"),
        of_spans("rmssd_ms", "RMSSD", "ms"),
        of_spans("sdnn_ms", "SDNN", "ms"),
    )
    COURSE = "Heart rate less its baseline"
    TO_ADD = ["the device, and the electrodes' or the sensor's place", "the participants' posture"]
    methods = deferred("flashbook.analysis.body.heart.methods:heart_methods")

    @property
    def margin_s(self) -> float:
        """A rate is known only from one beat to the next, so the windows need one more beat at either end."""
        return self.rules.intervals[1]

    @property
    def sensed(self) -> Sensed:
        return Sensed(self.rules.channel, *_SENSORS[self.rules.sensor])

    def scorer(self, source: Source) -> Scorer:
        from ...reading.formats.beats import BEAT_INTERVALS
        from .scorer import HeartScorer, IntervalScorer

        if source.stream.type == BEAT_INTERVALS:
            return IntervalScorer(source.times_s, source.values, source.bad_s, self.rules)
        return HeartScorer(source.times_s, source.values, source.names, self.rules)
