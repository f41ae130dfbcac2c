"""Getting a recording's flash table ready for analysis, with a note on all that is mended or left out."""

import pandas as pd

from ...core.notes import Note
from ...protocols.planning.protocol import NO_FACTORS
from ...records.events.flash_table import COLUMNS, whole_rows
from .recording import PRACTICE, Recording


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


def _name_conditions(table: pd.DataFrame, condition: str, session: str) -> None:
    if condition:
        table["condition"] = table["condition"].replace(NO_FACTORS, condition)
    if session:
        table["condition"] = (table["condition"] + f"/ses-{session}").str.removeprefix(f"{NO_FACTORS}/")


def _leave_out_practice(recording: Recording) -> None:
    """The answers to questions in its blocks too."""
    flashes, events, answers = recording.flashes, recording.events, recording.answers
    recording.flashes = flashes[flashes["phase"] != PRACTICE]
    is_practice = events["phase"].astype("str").str.casefold() == PRACTICE
    recording.events = events[~is_practice]
    if "block" in events:
        recording.answers = answers[~answers["block"].isin(events["block"][is_practice].dropna())]


def _whole_trials(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    whole = whole_rows(table)
    if len(whole) == len(table):
        return table
    if lost := [str(trial) for trial in table["trial"][~table["trial"].isin(whole["trial"])].unique()]:
        notes.append(f"trial {', '.join(lost)} was interrupted, and is left out.")
    return whole


def vet_flashes(recording: Recording, condition: str = "", session: str = "") -> None:
    """Change `recording` in place. `condition` is for the events that name none, and `session` joins each one's."""
    _name_conditions(recording.flashes, condition, session)
    _name_conditions(recording.events, condition, session)
    whole = pd.DataFrame({"condition": [recording.condition]})
    _name_conditions(whole, condition, session)
    recording.condition = whole["condition"].iloc[0]
    _leave_out_practice(recording)
    notes: list[str] = []
    recording.events = _whole_trials(recording.events, notes)
    flashes = _whole_trials(recording.flashes, notes)
    again = flashes.duplicated(COLUMNS)
    if again.any():
        notes.append(f"{again.sum():,} flashes are listed a second time, and count once.")
        flashes = flashes[~again]
    end_s = recording.data.shape[1] / recording.rate_hz
    beyond = (flashes["onset"] > end_s).sum()
    if beyond:
        notes.append(
            f"{beyond:,} of {len(flashes):,} flashes come after the EEG's end at {end_s:.1f} s. "
            "The recording was cut short, or the onsets are not in seconds, or not on its clock."
        )
    early = (flashes["onset"] < 0).sum()
    if early:
        notes.append(f"{early:,} of {len(flashes):,} flashes come before the EEG's first sample.")
    if len(flashes):
        flashes = flashes.assign(trial=_counted_through(flashes))
        flashes = flashes.assign(sequence=_sequences(flashes, notes))
    recording.flashes = flashes
    recording.notes += [Note("events", "warning", "", text).about(recording.name) for text in notes]
