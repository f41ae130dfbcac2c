"""Accuracy against flashes in simulated spelling, as in Figures 3 and 4 of Thomas et al. 2013."""

from pathlib import Path

import matplotlib

from ...protocols.errors import InputError
from ...stimuli import Spelling
from .plotting import STYLE, as_percent, colour, legend, panels


def save_spelling_figure(spelled: dict[str, Spelling], grid: str, path: Path) -> None:
    """A line for each pattern, into a new file."""
    if path.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError(f"{path} must end in .svg, .png or .pdf.")
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name, or move it away.")
    with matplotlib.rc_context(STYLE):
        (figure, (panel,)), lines = panels(1, height_in=3.6), {}
        for index, (label, one) in enumerate(spelled.items()):
            curve = one.accuracy_by_flashes
            lines[label] = panel.plot(range(1, len(curve) + 1), curve, color=colour(index, len(spelled)))[0]
        panel.set(title=f"Simulated spelling on {grid}", xlabel="Flashes", ylabel="Letters right")
        as_percent(panel)
        legend(figure, lines)
        figure.savefig(path, dpi=130)
