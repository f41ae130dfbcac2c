"""What the pupil tells the rest of the analysis: its measures, its times and its sensor."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....core.registry import deferred
from ....protocols.planning.analysers import Sensed
from ..declared import Signal, of_events, of_spans
from .settings import Pupil

if TYPE_CHECKING:
    from ..scores import Scorer
    from ..source import Source


class PupilSignal(Signal[Pupil]):
    """The size of one pupil, or of both."""

    heading = "Pupil"
    after_events = (of_events("pupil.value", "pupil change", None, 3, "pupil"),)
    over_spans = (of_spans("pupil_size", "pupil size", "", "pupil", unit_column="pupil_unit"),)
    COURSE = "Pupil size against its baseline"
    TO_ADD = ["the eye tracker, and whether it gives diameter or area", "the luminance of the stimuli and the room"]
    methods = deferred("flashbook.analysis.body.pupil.methods:pupil_methods")

    @property
    def margin_s(self) -> float:
        return self.rules.margin

    @property
    def sensed(self) -> Sensed:
        return Sensed(self.rules.channel, "the pupil's size, by an eye tracker", "eye tracker")

    def scorer(self, source: Source) -> Scorer:
        from .scorer import PupilScorer

        return PupilScorer(source.samples, source.stream.units[source.at], self.rules)
