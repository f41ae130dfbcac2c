"""The measures of components, and of the peaks of targets and non-targets."""

from dataclasses import replace

from ...protocols.planning.analysers import Measure
from ...protocols.settings.analysis import Family
from .settings import Component, Peaks

COLUMNS = {
    "mean amplitude": "mean_uv",
    "peak amplitude": "peak_uv",
    "peak latency": "peak_latency_ms",
    "area latency": "area_latency_ms",
    "onset latency": "onset_latency_ms",
}
"""The column of components.csv for each quantity that is measured of a component."""
LATENCIES = ("peak latency", "area latency", "onset latency")
PEAK_COLUMNS = {
    "latency_ms": Measure("latency_ms", "peak latency", "ms", "peak latency", decimals=1),
    "amplitude_uv": Measure("amplitude_uv", "peak amplitude", "µV", "peak amplitude"),
    "mean_uv": Measure("mean_uv", "window mean", "µV", "mean amplitude"),
    "area_latency_ms": Measure("area_latency_ms", "half-area latency", "ms", "area latency", decimals=1),
}
"""The measure in each column of peaks.csv, before a channel and a polarity are put in front."""
FAMILIES = (
    Family("components", order=10, leading=10, is_described=True),
    Family("component details", order=10, leading=None),
    *(Family(measure.family, order=70, leading=None, is_interleaved=True) for measure in PEAK_COLUMNS.values()),
)


def component_measure(name: str, component: Component, quantity: str) -> Measure:
    """One of a component's five measures. The quantity that its `measure` names stands for the component."""
    is_main, is_latency = quantity == component.measure, quantity in LATENCIES
    return Measure(
        f"{name}.{COLUMNS[quantity]}",
        f"{name} {quantity}",
        "ms" if is_latency else "µV",
        "components" if is_main else "component details",
        against_zero=quantity == "mean amplitude",  # A peak is above zero even in noise, and a latency has no zero.
        decimals=1 if is_latency else 2,
        short_name=name if is_main else "",
        table="",
    )


def peak_measure(column: str, channel: str, polarity: str, peaks: Peaks) -> Measure:
    """The measure in one column of peaks.csv, for one channel and polarity."""
    measure = PEAK_COLUMNS[column]
    label, table = f"{channel} {polarity} {measure.label}", f"Peaks of the {peaks.tested} wave"
    return replace(measure, id=f"peaks.{channel}.{polarity}.{column}", label=label, table=table)
