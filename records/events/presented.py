"""What an event table tells of how the stimuli were really shown: their phases, counts and timing."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...core.headers import column_name
from .event_table import has_own_events, table_column, with_columns

STEADY_MS = 3.0
"""Times that vary by less are one time, and the rest is the noise of their measurement."""
BREAK_TIMES = 5
"""An interval this many times the usual one is a break."""


def with_phase_names(events: pd.DataFrame, names: Mapping[int, str]) -> pd.DataFrame:
    """The table with the protocol's names for its phases, such as "copy 2". `names` has each block's."""
    if not names or "block" not in events or not len(events):
        return events
    named = events["block"].map(names).astype("str")
    named = named.where(named.str.replace(r" \d+$", "", regex=True) == events["phase"])
    # Calibration that was added on the day is not in the plan. It repeats its condition's last block.
    named = named.groupby([events["condition"], events["phase"]]).ffill()
    return events.assign(phase=named.fillna(events["phase"]))


def answers_with_phase(answers: pd.DataFrame, flashes: pd.DataFrame) -> pd.DataFrame:
    """The answers, each with the phase of its block."""
    blocks = flashes.dropna(subset="block").drop_duplicates("block")
    return answers.assign(
        phase=answers["block"].map(dict(zip(blocks["block"], blocks["phase"], strict=True))).astype("str")
    )


def _span_ms(times_s: pd.Series, steady_ms: float) -> tuple[float, float]:
    """The shortest and the longest of some times; or twice their middle, if they are steady."""
    times_ms = 1000 * times_s[times_s > 0].to_numpy(float)
    if not len(times_ms):
        return np.nan, np.nan
    times_ms = times_ms[times_ms < BREAK_TIMES * np.median(times_ms)]
    shortest, low, high, longest = np.quantile(times_ms, [0.005, 0.1, 0.9, 0.995], method="nearest")
    if high - low > steady_ms:
        return round(shortest, 1), round(longest, 1)
    middle = round(times_ms[(times_ms >= low) & (times_ms <= high)].mean(), 1)
    return middle, middle


def _with_intervals(flashes: pd.DataFrame) -> pd.DataFrame:
    """`interval` is the time to the trial's next flash. A flash that dropped a frame has no times."""
    table = with_columns(flashes, ["lag", "dropped_frames"])
    lags = table["lag"].astype(float)
    flips = table["onset"] - lags.fillna(lags.median()).fillna(0)
    trials = table["trial"].fillna(0)
    intervals = flips.groupby(trials).shift(-1) - flips
    on_time = table["dropped_frames"].fillna(0) == 0
    return table.assign(interval=intervals.where(on_time), duration=table["duration"].astype(float).where(on_time))


def _presented_flashes(flashes: pd.DataFrame, rate_hz: float) -> pd.DataFrame:
    """A row for each phase and condition."""
    # Other labs' onsets are often whole samples, and then a steady interval varies by one.
    steady_ms = STEADY_MS if "dropped_frames" in flashes else max(STEADY_MS, 2100 / rate_hz)
    rows = []
    for (phase, condition), own in _with_intervals(flashes).groupby(["phase", "condition"], sort=False):
        row = {
            "phase": phase,
            "condition": condition,
            "trials": own["trial"].nunique(),
            "sequences": len(own[["trial", "sequence"]].dropna().drop_duplicates()),
            "flashes": len(own),
            "targets": int((own["trial_type"] == "target").sum()),
        }
        for name, column in (("lit", "duration"), ("interval", "interval")):
            row[f"{name}_low_ms"], row[f"{name}_high_ms"] = _span_ms(own[column], steady_ms)
            row[f"{name}_median_ms"] = round(1000 * own[column].median(), 1)
        rows.append(row)
    return pd.DataFrame(rows)


def _presented_events(events: pd.DataFrame, factors: Sequence[str]) -> pd.DataFrame:
    """A row for each phase, combination of levels and event.

    `levels` are those of all `factors`, joined as in a condition's name. `trials` are the whole combination's.
    """
    columns = {column_name(name): name for name in events}
    named = [columns[name] for name in (column_name(table_column(factor)) for factor in factors) if name in columns]
    levels = pd.Series(["/".join(row) for row in events[named].astype("str").fillna("").to_numpy()], events.index)
    on_time = events.reindex(columns=["dropped_frames"])["dropped_frames"].fillna(0) == 0
    rows = []
    for (phase, condition, combination), part in events.groupby(["phase", "condition", levels], sort=False):
        shared = {"phase": phase, "condition": condition, "levels": combination}
        shared |= {"blocks": part["block"].nunique(), "trials": part["trial"].nunique()}
        for (event, modality), own in part.groupby(["trial_type", "modality"], sort=False):
            low_ms, high_ms = _span_ms(own["duration"][on_time[own.index]].astype(float), STEADY_MS)
            facts = {"event": event, "modality": modality, "events": len(own)}
            rows.append(shared | facts | {"lit_low_ms": low_ms, "lit_high_ms": high_ms})
    return pd.DataFrame(rows)


def presented_table(table: pd.DataFrame, rate_hz: float, factors: Sequence[str] = ()) -> pd.DataFrame:
    """The rows of presented.csv for a recording's `event_table`, in the order in which they began.

    `rate_hz` is the recording's sampling rate, and `factors` are the names of the protocol's factors.
    """
    if not len(table):
        return pd.DataFrame()
    return _presented_events(table, factors) if has_own_events(table) else _presented_flashes(table, rate_hz)
