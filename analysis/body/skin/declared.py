"""What skin conductance tells the rest of the analysis: its measures, its times and its sensor."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....core.registry import deferred
from ....protocols.planning.analysers import Sensed
from ..declared import Signal, Window, of_events, of_spans
from .settings import Skin

if TYPE_CHECKING:
    from ..scores import Scorer
    from ..source import Source

BEFORE_S, RISE_S = 1.0, 4.0


class SkinSignal(Signal[Skin]):
    """Skin conductance."""

    heading = "Skin conductance"
    after_events = (
        of_events("scr.value", "skin response", None, 3, "scr", "skin", "scr magnitude", "skin conductance response"),
        of_events("scr.amplitude", "skin response amplitude", None, 3, "scr amplitude"),
        of_events("scr.probability", "skin response probability", "", 3),
        of_events("scr.latency_s", "skin response latency", "s", 3),
    )
    over_spans = (
        of_spans("skin_level", "skin level", "", "scl", "skin conductance level", unit_column="skin_unit"),
        of_spans("skin_responses_per_min", "skin responses a minute"),
    )
    COURSE = "Skin conductance less its level at the event"
    TO_ADD = ["the device and its method, such as constant voltage", "the electrodes' site, size and paste"]
    IS_RESPONSE = True
    methods = deferred("flashbook.analysis.body.skin.methods:skin_methods")

    @property
    def scored_s(self) -> Window:
        return min(self.rules.onset[0], 0), self.rules.peak_by or self.rules.onset[1] + RISE_S

    @property
    def reach_s(self) -> Window:
        return self.scored_s[0] - BEFORE_S, self.scored_s[1]

    @property
    def sensed(self) -> Sensed:
        words = "skin conductance, by a small current between two electrodes"
        return Sensed(self.rules.channel, words, "skin conductance")

    def scorer(self, source: Source) -> Scorer:
        from .scorer import SkinScorer

        unit = source.channel.unit or source.units[0]
        return SkinScorer(source.times_s, source.values, unit, self.rules, source.channel.label)
