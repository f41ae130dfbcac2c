"""Another lab's light sensor. Its pulses are the events of a file without markers, and otherwise correct the onsets.

Onsets can also be corrected by a known lag.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ...onsets.light import find_edges, measure_light, without_flicker
from ...onsets.matching import timing_columns
from ...onsets.verdict import LIGHT, UNCHECKED
from ..options import ReadOptions
from ..recording import Recording
from ..streams import Stream, find_sensor

LEAST_OVER_NOISE = 10
"""How many times an edge must exceed the usual change in the same time."""
EDGE_S = 0.04


def _edges(values: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """The first sample after each edge, and whether that rises. Of several steps in one direction, the first."""
    known = np.flatnonzero(np.isfinite(values))
    reach = max(round(EDGE_S * rate_hz), 1)
    if len(known) <= 4 * reach:
        return np.empty(0, dtype=int), np.empty(0, dtype=bool)
    values = without_flicker(np.interp(np.arange(len(values)), known, values[known]), rate_hz)
    changes = np.abs(values[reach:] - values[:-reach])
    if not changes[reach:-reach].max() > max(LEAST_OVER_NOISE * np.median(changes), 1e-6 * np.ptp(values)):
        return np.empty(0, dtype=int), np.empty(0, dtype=bool)
    values[:reach], values[-reach:] = values[reach], values[-reach - 1]  # The smoothing bends the ends.
    rises, falls = find_edges(values, rate_hz, expected=4)
    order = np.argsort(np.append(rises, falls))
    samples, is_rise = np.ceil(np.append(rises, falls)[order] - 1e-6).astype(int), order < len(rises)
    turns = np.diff(is_rise.astype(int), prepend=-1) != 0
    return np.minimum(samples[turns], len(values) - 1), is_rise[turns]


def _begins_with_rise(samples: np.ndarray, is_rise: np.ndarray, total: int, rate_hz: float) -> bool | None:
    """Whether the sensor rests at its low level. None if the `total` samples of the recording do not tell.

    A sensor rests at the level at which it starts and ends. A recording may begin or end in mid-flash, though. Between
    slow stimuli, the sensor then rests at the level that it keeps much longer.
    """
    lengths_s = np.diff([0, *samples, total]) / rate_hz
    if len(samples) < 3 or (is_rise[0] != is_rise[-1] and lengths_s[[0, -1]].min() >= 0.5):
        return bool(is_rise[0])
    high_s, low_s = (np.median(lengths_s[1:-1][is_rise[:-1] == rises]) for rises in (True, False))
    is_clear = low_s + high_s >= 1 and max(low_s, high_s) >= 1.5 * min(low_s, high_s)
    return bool(low_s > high_s) if is_clear else None


def light_channel(streams: list[Stream], options: ReadOptions) -> tuple[Stream, int] | None:
    """The channel that --sensor names, or else the first that is taken for a light sensor."""
    if options.sensor:
        return find_sensor(streams, options.sensor)
    sampled = [stream for stream in streams if stream.timebase.rate_hz > 0]
    found = ((stream, at) for stream in sampled for at, reading in enumerate(stream.roles) if reading.role == "light")
    return next(found, None)


def pulse_events(stream: Stream, at: int, edge: str | None, notes: list[Note]) -> pd.DataFrame:
    """A row for each pulse, with its `sample` and its number `pulse` from 1. It is named after the channel."""
    name, rate_hz = stream.names[at], stream.timebase.rate_hz
    samples, is_rise = _edges(stream.signal.values[at].astype(float), rate_hz)
    total = stream.signal.values.shape[1]
    rising = edge == "rise" if edge or not len(samples) else _begins_with_rise(samples, is_rise, total, rate_hz)
    if rising is None:
        rise_s, fall_s = samples[is_rise][0] / rate_hz, samples[~is_rise][0] / rate_hz
        raise InputError(
            f'{stream.file}: a stimulus may begin when the light sensor "{name}" rises, first at {rise_s:.3f} s, or '
            f"when it falls, first at {fall_s:.3f} s. Say which with --edge rise or --edge fall."
        )
    starts = np.flatnonzero(is_rise == rising)
    events = pd.DataFrame({"sample": samples[starts], "duration": np.diff(samples, append=np.nan)[starts] / rate_hz})
    events = events.assign(name=name, source=name, is_response=False, pulse=np.arange(len(starts)) + 1)
    this, other = ("rises", "fall") if rising else ("falls", "rise")
    text = f'its events are the {len(events):,} times that the light sensor "{name}" {this}.'
    if len(events):
        notes.append(Note("events", "info", "", text if edge else f"{text} For its other edge, add --edge {other}."))
    else:
        notes.append(Note("events", "warning", "", f'the light sensor "{name}" shows no stimulus.'))
    return events


def with_names(pulses: pd.DataFrame, rows: pd.DataFrame, origin: str, file: str) -> pd.DataFrame:
    """The pulses, each with the name and other columns of its row in order."""
    if len(rows) != len(pulses):
        times = ", ".join(f"{onset:.2f}" for onset in pulses["onset"].head(8))
        where = f" (at {times}{', ...' if len(pulses) > 8 else ''} s)" if len(pulses) else ""
        raise InputError(
            f"{file}: the light sensor shows {len(pulses):,} stimuli{where}, and {origin} names {len(rows):,}. "
            "Give one name for each, in order."
        )
    rows = rows.drop(columns=["duration", "source"], errors="ignore").set_axis(pulses.index)
    return pulses.assign(**rows)


def correct_onsets(recording: Recording, streams: list[Stream], options: ReadOptions) -> None:
    """Move the flashes and all other stimuli, in place. Responses stay where they are."""
    events = recording.events
    if recording.is_timed_by_sensor:
        options = replace(options, sensor=None)
    if not options.sensor and options.lag_ms is None:
        return
    if "timing" in events and (events["timing"].fillna(UNCHECKED) != UNCHECKED).any():
        text = "its onsets are corrected, so --sensor and --lag are not used."
        recording.notes.append(Note("timing", "warning", "", text).about(recording.name))
        return
    stimuli = events[~events["is_response"]]
    # The sensor is asked about the stimuli that are analysed. Other markers need not have had any light.
    lit = stimuli.dropna(subset="flash" if events["flash"].notna().any() else "used_as") if streams else stimuli
    if not len(lit):
        return
    onsets = lit["onset"].to_numpy(float)
    order, light = np.arange(len(onsets)), None
    if options.sensor and recording.clock:
        times = recording.clock.at(onsets * recording.rate_hz)
        order = np.argsort(times, kind="stable")
        stream, at = find_sensor(streams, options.sensor)
        seen = stream.timebase.times
        if not len(seen) or seen.min() > times.max() or seen.max() < times.min():
            raise InputError(
                f'{recording.name}: "{stream.signal.name}" has no sample during the stimuli, so --sensor cannot '
                "correct them. It may be on another clock. If you know the lag, give --lag instead."
            )
        light = measure_light(stream.signal.values[at], stream.timebase, times[order])
        if not light.matched and options.lag_ms is None:
            cause = light.doubt or f'The sensor "{options.sensor}" saw none of the {len(onsets):,} stimuli.'
            raise InputError(f"{recording.name}: {cause} So --sensor cannot correct them. Give the lag with --lag MS.")
    lag_s = None if options.lag_ms is None else options.lag_ms / 1000
    columns = timing_columns(onsets[order], light, LIGHT, lag_s).set_axis(order).sort_index()
    shifts = pd.Series(columns["onset"].to_numpy() - onsets, onsets).groupby(level=0).first()
    events.loc[stimuli.index, "onset"] += stimuli["onset"].map(shifts).fillna(shifts.median())
    # Response times count from the marker, and are corrected by the column `lag`.
    for name, values in columns.items():
        events.loc[lit.index, name] = values.to_numpy()
