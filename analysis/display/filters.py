"""Each of our filters in full: its type, cut-offs, order or length, roll-off and direction."""

from collections.abc import Iterable

from ...core.wording import span
from ..preprocessing.filters import BUTTERWORTH_ORDER, fir_kernel, transition_bands_hz

DB_AN_OCTAVE = 6
"""The roll-off for each order."""


def _fir(low_hz: float, high_hz: float | None, rates_hz: list[float]) -> str:
    below = transition_bands_hz(low_hz, high_hz, rates_hz[0])[0]
    length_s = span((len(fir_kernel(low_hz, high_hz, rate)) / rate for rate in rates_hz), ".1f")
    design = f"a zero-phase FIR filter in one pass (Hamming-windowed sinc, {length_s} s long"
    if high_hz is None:
        return (
            f"high-passed at {low_hz:g} Hz with {design}; "
            f"transition band of {below:g} Hz; half amplitude at {low_hz - below / 2:g} Hz)"
        )
    above = [transition_bands_hz(low_hz, high_hz, rate)[1] for rate in rates_hz]
    return (
        f"band-passed at {low_hz:g} to {high_hz:g} Hz with {design}; "
        f"transition bands of {below:g} and {span(above, '.3g')} Hz; "
        f"half amplitude at {low_hz - below / 2:g} and {span((high_hz + each / 2 for each in above), '.4g')} Hz)"
    )


def describe_filter(kind: str, band: tuple[float, float | None], rates_hz: Iterable[float]) -> str:
    """Such as "band-passed at 0.5 to 20 Hz with ...". Only a FIR filter may lack an upper end."""
    low_hz, high_hz = band
    if kind == "fir":
        rates = sorted(rates_hz)
        return _fir(low_hz, high_hz, [rates[0], rates[-1]])
    text = f"band-passed at {low_hz:g} to {high_hz:g} Hz with a Butterworth filter of order {BUTTERWORTH_ORDER}"
    roll_off = DB_AN_OCTAVE * BUTTERWORTH_ORDER
    if kind == "butterworth":
        facts = f"zero phase, half amplitude at the cut-offs, {2 * roll_off} dB an octave"
        return f"{text}, run forward and backward ({facts})"
    return f"{text}, run forward only (causal, half power at the cut-offs, {roll_off} dB an octave)"
