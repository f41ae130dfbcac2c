"""The test that the report opens with, and a picture of it: each participant's values, and their difference."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from ...protocols.planning.analysers import Measure
from ...protocols.settings.analysis import ZERO
from ..findings.results import Results
from ..stats.events import event_sides, is_by_event
from .plotting import GREY, Plot, colour, panels, participant_dots, wrapped
from .section import DOTS

INTERVAL = "The diamond is the tested mean, with its 95% interval."


@dataclass(frozen=True, eq=False)
class Tested:
    """A row of tests.csv, and the values that it was made on: participants by its sides. Zero is no side."""

    test: Any
    measure: Measure
    sides: pd.DataFrame

    @property
    def is_difference(self) -> bool:
        """Whether two sides are compared, and not one with zero."""
        return bool(self.test.b != ZERO)

    @property
    def values(self) -> pd.Series:
        """What the test is of, for each participant."""
        first = self.sides[self.test.a]
        return first - self.sides[self.test.b] if self.is_difference else first


def values_behind(test: Any, results: Results) -> Tested | None:
    """None for a test that too few participants have."""
    if test is None or test.n < 2:
        return None
    measures = results.tables["measures"]
    rows = measures[(measures["family"] == test.family) & (measures["measure"] == test.measure)]
    names = [name for name in (test.a, test.b) if name != ZERO]
    if is_by_event(rows):
        wide = rows.pivot(index="participant", columns=["condition", "event"], values="value")
        sides = list(event_sides(wide, (test.a, test.b)) or [])
    else:
        wide = rows.pivot(index="participant", columns="condition", values="value")
        sides = [results.design.side(wide, name) for name in names]
    table = pd.DataFrame(dict(zip(names, sides, strict=True))).dropna()
    return Tested(test, results.measure_of(test), table[~table.index.isin(test.lacking.split())])


def difference_panel(panel: Any, tested: Tested) -> None:
    """Each participant's difference or value, beside the mean and its interval."""
    test, scale = tested.test, 100 if tested.measure.is_share else 1
    values = scale * tested.values
    panel.plot(np.linspace(-0.3, -0.1, len(values)), values, "o", color=GREY, alpha=0.7, markersize=3.5)
    panel.plot([0.2, 0.2], [scale * test.ci_low, scale * test.ci_high], color=colour(0, 1), linewidth=2)
    panel.plot(0.2, scale * test.mean_difference, "D", color=colour(0, 1), markersize=7)
    panel.axhline(0, color=GREY, linewidth=0.8)
    if pd.notna(test.margin):
        panel.axhspan(-scale * test.margin, scale * test.margin, color=GREY, alpha=0.13, linewidth=0)
    panel.set_xticks([-0.2, 0.2], ["each", "mean"])
    panel.set_xlim(-0.5, 0.5)
    title = f"{test.a} − {test.b}" if tested.is_difference else test.measure
    panel.set_title(wrapped(title, 26))
    if tested.is_difference:
        panel.set_ylabel("Difference (points)" if scale > 1 else wrapped(f"Difference in {test.measure}", 30))


def answer_plots(tested: Tested | None) -> Iterator[Plot]:
    """For a measure that has no figure of its own in which the test is drawn."""
    if not tested:
        return
    test = tested.test
    title = test.measure[0].upper() + test.measure[1:]
    figure, (both, difference) = panels(2, height_in=2.9, width_ratios=[3, 2])
    participant_dots(both, tested.sides)
    both.set_ylabel(wrapped(title, 30))
    if tested.measure.is_share:
        both.yaxis.set_major_formatter(PercentFormatter(1))
    difference_panel(difference, tested)
    caption = f"{DOTS} {INTERVAL}"
    if pd.notna(test.margin):
        caption += " Shaded is the margin of equivalence."
    yield Plot("answer", title, caption, figure)
