"""Samples that a wireless device has counted, and that never reached the computer."""

import numpy as np

from ....core.notes import Note
from ....core.wording import counted
from ....records.clock.timebase import rough_period
from ..unpacked import Signal

MOST_FILLED = 10
"""A counter by which a recording would be this many times longer than its rows is not believed."""


def fill_lost(signal: Signal, steps: np.ndarray, file: str) -> list[Note]:
    """Give each lost sample its place, with no value, so that the clock stays even however often samples are lost.

    `steps` has for each row how many samples it comes after the row above, and begins with 1.
    A trigger line keeps its last state through a loss.
    """
    places = np.cumsum(steps) - 1
    lost = int(places[-1]) + 1 - len(places)
    if not lost:
        return []
    values = np.full((len(signal.channels), places[-1] + 1), np.nan)
    for channel, row, received in zip(signal.channels, values, signal.values, strict=True):
        if channel.type == "trigger":
            row[:] = np.repeat(received, np.append(steps[1:], 1))
        else:
            row[places] = received
    if signal.stamps is not None:
        period_s = 1 / signal.declared_hz if signal.declared_hz else rough_period(signal.stamps)
        before_next = np.repeat(places, steps) - np.arange(values.shape[1])
        signal.stamps = np.repeat(signal.stamps, steps) - period_s * before_next
    signal.values = values
    whose = "its device" if signal.name == file else f'"{signal.name}"'
    text = (
        f"the counter of {whose} shows {counted(lost, 'lost sample')} ({100 * lost / values.shape[1]:.2g}%), in "
        f"{counted(int((steps > 1).sum()), 'gap')}. They are left empty, and epochs that touch a gap are left out."
    )
    return [Note("clock", "warning", "", text).about(file)]
