"""What a muscle tells the rest of the analysis: its measures, its times and its sensor."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ....core.registry import deferred
from ....protocols.planning.analysers import Sensed
from ..declared import Signal, of_events, of_spans
from .settings import GOOD_HZ, Muscle

if TYPE_CHECKING:
    from ..scores import Scorer
    from ..source import Source


class MuscleSignal(Signal[Muscle]):
    """One muscle, under the user's `name`. `number` counts the recipe's muscles from 1.

    The name is any text. So it is never a file's name, and in a table it has "emg_" in front, which no other signal or
    column has. `primary` takes the name alone, if it `is_free` and so means no other measure of the body.
    """

    COURSE = "The rectified EMG against its baseline"
    TO_ADD = ["the electrodes' place, size and impedance", "the amplifier, and any filter or integrator of its own"]
    methods = deferred("flashbook.analysis.body.muscle.methods:muscle_methods")

    def __init__(self, name: str, rules: Muscle, number: int, *, is_free: bool) -> None:
        super().__init__(f"muscles.{name}", rules)
        self.name, self.place, self.figure = name, ("body", "muscles", name), f"body-muscle-{number}"
        self.heading = f"Muscle activity: {name}"
        own = f"emg_{name}"
        change = of_events(f"{own}.value", f"{name} EMG change", None, 3, " ".join(own.casefold().split("_")))
        self.after_events = (change._replace(measure=replace(change.measure, short_name=name if is_free else "")),)
        self.over_spans = (of_spans(f"{own}_level", f"{name} EMG level", unit_column=f"{own}_unit"),)

    @property
    def sensed(self) -> Sensed:
        words = f"the activity of a muscle ({self.name}), by electrodes on the skin"
        good_hz = 0 if self.rules.rectified else GOOD_HZ
        return Sensed(self.rules.channel, words, "EMG", False, good_hz, self.rules.unit or "")

    def scorer(self, source: Source) -> Scorer:
        from .scorer import MuscleScorer, voltage

        return MuscleScorer(source.times_s, *voltage(list(source.samples.values()), source.units), self.rules)

    def span(self, scorer: Scorer, start_s: float, end_s: float) -> dict[str, float | str]:
        return {f"{self.measure}_{column}": value for column, value in scorer.span(start_s, end_s).items()}
