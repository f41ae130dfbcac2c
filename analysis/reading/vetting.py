"""Getting a recording's events ready for analysis, with a note on all that is mended or left out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...protocols.planning.protocol import NO_FACTORS
from ...records.events.event_table import FLASH_COLUMNS, INTERRUPTED, LIST_PREFIX, whole_rows
from ...records.events.presented import with_phase_names
from ..onsets.verdict import MEASURED, is_sound
from .recording import NO_TRIAL, PRACTICE, Recording
from .time_units import fitting_units

LISTED_TWICE = "listed twice"
ONSET_UNKNOWN = "onset unknown"
NO_LIGHT = "no light"
UNSEEN = [NO_LIGHT, ONSET_UNKNOWN]
UNSTEADY_S = 0.01
"""Where the lag's SD is above this, the median lag says too little of a stimulus that the sensor missed."""
MOST_LAPSES = 0.1
"""A light sensor is itself at fault if it loses the stimuli more often than this, for each one that it sees."""


def _refuse_other_unit(recording: Recording) -> None:
    """Onsets in milliseconds or in samples look like seconds, and the first few of them fall into the recording."""
    onsets, end_s = np.unique(recording.events["onset"].astype(float)), recording.data.shape[1] / recording.rate_hz
    if not end_s or len(onsets) < 4 or np.mean(onsets > end_s) <= 0.5 or np.median(np.diff(onsets)) < 20:
        return
    fitting = fitting_units(onsets[-1], (end_s / 100, end_s)) + ["samples"] * int(onsets[-1] <= recording.data.shape[1])
    if fitting:
        raise InputError(
            f"{recording.name} lasts {end_s:.1f} s, and the onsets of its events reach {onsets[-1]:,.0f}. They would "
            f"fit as {' or as '.join(fitting)}. To say so, add --time onset=ms or --time onset=samples."
        )


def _unseen(recording: Recording, is_counted: pd.Series, notes: list[str]) -> pd.Series:
    """Why each stimulus that a sensor missed is left out. Empty for one that gets the median lag, and for the others.

    A stimulus did not appear as planned if the light sensor saw stimuli before and after it, and most of its kind.
    A sound may only have been soft, and a flash of an online selection has had its effect.
    """
    events = recording.events
    known = events.reindex(columns=["timing", "lag", "chosen"])
    is_checked = known["timing"].isin(MEASURED) & is_counted & (not recording.simulated_without_sync)
    lags = known["lag"].where(is_checked).astype(float)
    is_missed = is_checked & lags.isna()
    reasons = pd.Series(index=events.index, dtype="str")
    if not is_missed.any():
        return reasons
    seen = lags[is_checked & ~is_sound(events)].notna()
    is_usually_seen = seen.groupby(events["name"], dropna=False).transform("mean") > 0.5
    is_dark = ~seen & seen.cummax() & seen[::-1].cummax() & is_usually_seen & known["chosen"][seen.index].isna()
    if is_dark.any() and (is_dark & ~is_dark.shift(fill_value=False)).sum() <= MOST_LAPSES * seen.sum():
        reasons[is_dark.index[is_dark]] = NO_LIGHT
        notes.append(f"left out, as the light sensor was working and saw no light: {is_dark.sum():,} of the stimuli.")
    untimed = is_missed & reasons.isna() & (lags.groupby(is_sound(events)).transform("std") > UNSTEADY_S)
    if untimed.any():
        notes.append(
            f"{untimed.sum():,} stimuli are left out. The sensor missed them, and the lag of the others has an SD of "
            f"over {1000 * UNSTEADY_S:g} ms, so their onsets are not known."
        )
    return reasons.mask(untimed, ONSET_UNKNOWN)


def _counted_through(flashes: pd.DataFrame) -> pd.Series:
    """Some labs count trials anew in each block."""
    keys = flashes[["block", "trial"]]
    if keys.isna().any(axis=None) or not keys.drop_duplicates()["trial"].duplicated().any():
        return flashes["trial"]
    return (flashes.groupby(["block", "trial"], sort=False).ngroup() + 1).astype("Int64")


def _sequences(flashes: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Without a column for it, a group's nth flash in a trial belongs to its nth sequence."""
    if flashes["sequence"].notna().any() or flashes[["trial", "target", "cells"]].isna().any(axis=None):
        return flashes["sequence"]
    groups = flashes.groupby(["trial", "cells"])
    if (groups.size().groupby("trial").nunique() > 1).any():
        notes.append('it has no column "sequence", and its groups flash unevenly. So a whole trial is one sequence.')
        return flashes["sequence"]
    notes.append('it has no column "sequence". One is taken to be a flash of each group of cells.')
    return (groups.cumcount() + 1).astype("Int64")


def _named(conditions: pd.Series, condition: str, session: str) -> pd.Series:
    if condition:
        conditions = conditions.replace(NO_FACTORS, condition)
    return (conditions + f"/ses-{session}").str.removeprefix(f"{NO_FACTORS}/") if session else conditions


def _reasons(events: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Why each row is left out: it is practice, no trial, or of an interrupted attempt. Empty for the other rows."""
    phases = events["phase"].where(events["flash"].notna(), events["phase"].str.casefold())
    reasons = phases.where(phases.isin([PRACTICE, NO_TRIAL]))
    whole = whole_rows(events[reasons.isna()])
    is_interrupted = reasons.isna() & ~events.index.isin(whole.index)
    if is_interrupted.any():
        trials = events["trial"][is_interrupted]
        if lost := [str(trial) for trial in trials[~trials.isin(whole["trial"])].unique()]:
            notes.append(f"trial {', '.join(lost)} was interrupted, and is left out.")
    return reasons.mask(is_interrupted, INTERRUPTED)


def vet_events(
    recording: Recording, condition: str = "", session: str = "", phase_names: Mapping[int, str] | None = None
) -> pd.DataFrame:
    """Name a recording's conditions and phases, and narrow its `events` in place to the rows that are analysed.

    `condition` is for the events that name none, and `session` is added to the name of every condition.
    `phase_names` has the protocol's name for the phase of each block.
    Returns all rows under their old index, with the reason in a column `left_out` where one is not analysed.
    Raises `InputError` if the unit of the EEG or of the onsets cannot be right.
    """
    if recording.has_electrodes or recording.events["flash"].notna().any():
        recording.require_unit()
    _refuse_other_unit(recording)
    notes: list[str] = []
    recording.condition = _named(pd.Series([recording.condition]), condition, session).iloc[0]
    events = recording.events
    events["condition"] = _named(events["condition"], condition, session)
    left_out = _reasons(events, notes)
    if "block" in events:
        practised = events["block"][left_out == PRACTICE].dropna()
        recording.answers = recording.answers[~recording.answers["block"].isin(practised)]
    left_out = left_out.astype("str").fillna(_unseen(recording, left_out.isna(), notes))
    is_kept = left_out.isna()
    flashes = recording.flashes
    flashes = flashes[is_kept[flashes.index]]
    again = flashes.index[flashes.duplicated(FLASH_COLUMNS)]
    if len(again):
        notes.append(f"{len(again):,} flashes are listed a second time, and count once.")
        flashes, left_out[again], events.loc[again, "flash"] = flashes.drop(again), LISTED_TWICE, None
    onsets, end_s = flashes["onset"], recording.data.shape[1] / recording.rate_hz
    if beyond := (onsets > end_s).sum():
        notes.append(
            f"{beyond:,} of {len(onsets):,} flashes come after the EEG's end at {end_s:.1f} s. "
            "They are left out as incomplete. Was the recording cut short?"
        )
    if early := (onsets < 0).sum():
        notes.append(f"{early:,} of {len(onsets):,} flashes come before the EEG's first sample.")
    if len(flashes):
        flashes = flashes.assign(trial=_counted_through(flashes))
        flashes = flashes.assign(sequence=_sequences(flashes, notes))
        for column in ("trial", "sequence"):
            counted = flashes[column].reindex(events.index)
            if counted.notna().any():
                others = events.get(column, counted)[counted.isna()].dropna()
                events[column] = counted.astype(object).fillna(others) if len(others) else counted
    events = with_phase_names(events, phase_names or {})
    recording.events = events[is_kept]
    recording.notes += [Note("events", "warning", "", text).about(recording.name) for text in notes]
    return events.rename(columns={"left_out": f"{LIST_PREFIX}left_out"}).assign(left_out=left_out)
