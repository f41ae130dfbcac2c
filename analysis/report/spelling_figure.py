"""Accuracy against flashes in simulated spelling, as in Figures 3 and 4 of Thomas et al. 2013."""

from typing import Any

from ...stimuli.survey import Spelling
from ..display.plotting import as_percent, colour, legend, panels


def spelling_figure(spelled: dict[str, Spelling], grid: str) -> Any:
    """A line for each pattern."""
    figure, (panel,) = panels(1, height_in=3.6)
    lines = {}
    for index, (label, one) in enumerate(spelled.items()):
        curve = one.accuracy_by_flashes
        lines[label] = panel.plot(range(1, len(curve) + 1), curve, color=colour(index, len(spelled)))[0]
    panel.set(title=f"Spelling on {grid}", xlabel="Flashes", ylabel="Letters right")
    as_percent(panel)
    legend(figure, lines)
    return figure
