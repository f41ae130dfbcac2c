"""Correcting another lab's onsets, by a light sensor or by a known lag."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ...onsets.columns import timing_columns
from ...onsets.matching import measure_light
from ...onsets.verdict import LIGHT, UNCHECKED
from ..options import ReadOptions
from ..recording import FLASH_LAG, Recording
from ..streams import Stream, find_sensor


def _measured(onsets: np.ndarray, streams: list[Stream], main: Stream, options: ReadOptions) -> pd.DataFrame:
    """The timing columns of stimuli, with their corrected onsets."""
    timebase, light = main.timebase, None
    times = timebase.at(onsets * timebase.rate_hz)
    order = np.argsort(times, kind="stable")
    if options.sensor:
        stream, at = find_sensor(streams, options.sensor)
        seen = stream.timebase.times
        if not len(seen) or seen.min() > times.max() or seen.max() < times.min():
            raise InputError(
                f'{main.file}: "{stream.signal.name}" has no sample during the stimuli, so --sensor cannot correct '
                "them. It may be on another clock. If you know the lag, give --lag instead."
            )
        light = measure_light(stream.signal.values[at], stream.timebase, times[order])
    lag_s = None if options.lag_ms is None else options.lag_ms / 1000
    return timing_columns(onsets[order], light, LIGHT, lag_s).set_axis(order).sort_index()


def _is_corrected(table: pd.DataFrame) -> bool:
    return "timing" in table and bool((table["timing"].fillna(UNCHECKED) != UNCHECKED).any())


def _set_columns(events: pd.DataFrame, rows: pd.Index, columns: pd.DataFrame) -> None:
    for name in columns:
        events.loc[rows, name] = columns[name].to_numpy()


def add_lag(events: pd.DataFrame, lag_ms: float) -> None:
    """Move the stimuli of a table that has no recording, in place, unless that was done before."""
    if not _is_corrected(events):
        stimuli = events.index[~events["is_response"]]
        columns = timing_columns(events["onset"][stimuli].to_numpy(float), None, LIGHT, lag_ms / 1000)
        events["onset"] = events["onset"].astype(float)
        _set_columns(events, stimuli, columns)


def correct_onsets(recording: Recording, streams: list[Stream], main: Stream, options: ReadOptions) -> None:
    """Move the flashes and all other stimuli, in place. Responses stay where they are."""
    events = recording.events
    if recording.is_timed_by_sensor:
        options = replace(options, sensor=None)
    if not options.sensor and options.lag_ms is None:
        return
    if _is_corrected(events):
        text = "its onsets are corrected, so --sensor and --lag are not used."
        recording.notes.append(Note("timing", "warning", "", text).about(recording.name))
        return
    stimuli = events[~events["is_response"]]
    # The sensor is asked about the stimuli that are analysed. Other markers need not have had any light.
    has_flashes = events["flash"].notna().any()
    lit = stimuli.dropna(subset="flash" if has_flashes else "used_as")
    if not len(lit):
        return
    onsets = lit["onset"].to_numpy(float)
    columns = _measured(onsets, streams, main, options)
    shifts = pd.Series(columns["onset"].to_numpy() - onsets, onsets).groupby(level=0).first()
    events.loc[stimuli.index, "onset"] += stimuli["onset"].map(shifts).fillna(shifts.median())
    # Response times are corrected by the column `lag`, except in a file whose flashes were moved here.
    _set_columns(events, lit.index, columns.rename(columns={"lag": FLASH_LAG}) if has_flashes else columns)
