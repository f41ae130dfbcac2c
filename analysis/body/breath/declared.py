"""What breathing tells the rest of the analysis: its measures, its times and its sensor."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....core.registry import deferred
from ....protocols.planning.analysers import Sensed
from ..declared import Signal, of_events, of_spans
from .settings import Breath

if TYPE_CHECKING:
    from ..scores import Scorer
    from ..source import Source

BREATH_S = 5.0


class BreathSignal(Signal[Breath]):
    """A breathing belt, or airflow."""

    heading = "Breathing"
    after_events = (
        of_events("breath_rate.value", "breath rate change", "breaths/min", 2, "breath", "breath rate"),
        of_events("breath_rate.depth_change", "breath depth change", "%"),
    )
    over_spans = (
        of_spans("breath_rate", "mean breath rate", "breaths/min", "breath", "breath rate"),
        of_spans("inspiration_s", "inspiration time", "s"),
    )
    COURSE = "Breath rate less its baseline"
    TO_ADD = ["the sensor and its place"]
    methods = deferred("flashbook.analysis.body.breath.methods:breath_methods")

    @property
    def margin_s(self) -> float:
        """A rate is known only from one breath to the next, so the windows need one more breath at either end."""
        return BREATH_S

    @property
    def sensed(self) -> Sensed:
        if dict(self.rules).get("sensor") in ("airflow", "pressure", "thermistor"):
            words = "breathing, by a sensor of airflow at the nose or the mouth"
            return Sensed(self.rules.channel, words, "airflow sensor")
        return Sensed(self.rules.channel, "breathing", "breathing belt")

    def scorer(self, source: Source) -> Scorer:
        from .scorer import BreathScorer

        return BreathScorer(source.times_s, source.values, source.names, self.rules)
