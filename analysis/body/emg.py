"""The filtering of an EMG, which the startle blink and other muscle activity share."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.wording import either
from .hum import without_hum
from .mains import AUTO, MainsHz
from .trace import Trace, UnusableError

LEAST_HZ = 199


def emg_without_hum(trace: Trace, band: tuple[float, float], mains: MainsHz) -> tuple[Trace, list[float]]:
    """Subtract mains hum from a raw EMG. Raises `UnusableError` if the rate is too low for an EMG in `band`.

    Also returns the frequencies of hum that were removed, of which the first is that of the mains.
    """
    if trace.rate_hz < LEAST_HZ:
        raise UnusableError(f"has only {trace.rate_hz:.0f} samples a second, which is too few for an EMG")
    if band[0] >= 0.4 * trace.rate_hz:
        raise UnusableError(f"has only {trace.rate_hz:.0f} samples a second, which is too few for its band")
    return without_hum(trace, mains)


def bridged(trace: Trace, is_ignored: np.ndarray) -> Trace:
    """Replace some samples by straight lines, so that no filter spreads them to the samples around them."""
    if is_ignored.all() or not is_ignored.any():
        return trace
    values = trace.values.copy()
    values[is_ignored] = np.interp(trace.times_s[is_ignored], trace.times_s[~is_ignored], values[~is_ignored])
    return replace(trace, values=values)


def rectified_emg(trace: Trace, band: tuple[float, float]) -> Trace:
    """Filter an EMG to `band` without delay, and rectify it."""
    return trace.filtered("highpass", band[0], 4).filtered("lowpass", band[1], 4).mapped(np.abs)


def emg_facts(trace: Trace, hum_hz: list[float]) -> dict[str, float | str]:
    """A cleaned EMG's values for body_channels.csv."""
    return {"rate_hz": trace.rate_hz, **({"mains_hz": round(hum_hz[0], 2)} if hum_hz else {})}


def hum_sentence(mains: MainsHz, channels: pd.DataFrame) -> str:
    """What Methods says of the hum. `channels` has the signal's rows of body_channels.csv."""
    if mains is None:
        return "Mains hum was not removed."
    found_hz = channels["mains_hz"].dropna()
    if not len(found_hz):
        return "Mains hum was looked for at 50 and 60 Hz and their harmonics, and none was found."
    named = either([f"{hz:g}" for hz in sorted(set((found_hz / 10).round() * 10))]) if mains == AUTO else f"{mains:g}"
    some = f", in the {len(found_hz)} of {len(channels)} recordings that had it" * (len(found_hz) < len(channels))
    return (
        f"Mains hum at {named} Hz, with any harmonics that stood out of the spectrum, was fitted as sines of slowly "
        f"changing size and phase, and subtracted{some}."
    )
