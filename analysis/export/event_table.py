"""A run's event table as an export has it: with every row, and with responses timed as BIDS times them."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...records.events.event_table import read_flash_table, whole_rows
from ...records.events.marker_kinds import SessionMarker
from ...records.study.folder import table_beside
from ..onsets.verdict import UNCHECKED, is_sound
from ..preprocessing.events import lags_s
from ..reading.events.tables import FROM_MARKER
from ..reading.recording import Recording


def _stored(path: Path) -> pd.DataFrame:
    """The table that the session wrote beside the recording at `path`."""
    table = table_beside(path, "events")
    return read_flash_table(table) if table.exists() else pd.DataFrame()


def every_row(recording: Recording, path: Path) -> pd.DataFrame:
    """The event table of the recording at `path`, with the rows that were presented after its recorder had failed.

    Where an amplifier's stamps are uneven, reading makes the table anew from the recorded markers, which lack those.
    """
    table, stored = recording.event_table, _stored(path)
    if len(stored) <= len(table) or recording.clock is None:
        return table
    recorded = stored["trial"].map(table["trial"].value_counts()).fillna(0)
    lost = stored[stored.groupby("trial").cumcount() >= recorded]
    lost = lost.drop(whole_rows(lost).index)
    positions, _ = recording.clock.place(recording.clock.times[0] + lost["onset"].to_numpy(float))
    lost = lost.assign(onset=(positions / recording.rate_hz).round(8))
    return pd.concat([table, lost] if len(table) else [lost]).sort_values("onset", kind="stable", ignore_index=True)


def unrecorded_run(path: Path) -> pd.DataFrame:
    """What was presented in a run whose recorder failed from the start. It has no rows for any other run."""
    stored = _stored(path)
    return stored[:0] if len(whole_rows(stored)) or "chosen" in stored else stored


def timed_from_onsets(table: pd.DataFrame, facts: SessionMarker) -> pd.DataFrame:
    """BIDS counts a response from the `onset`. A session counts it from the marker, which the onset was moved from."""
    if "response_time" not in table:
        return table
    shifts_s = lags_s(table)
    if "timing" in table:  # Where a sensor found nothing at all, the onsets were moved by the stored lag.
        found_none = table["lag"].isna().groupby(is_sound(table)).transform("all") & (table["timing"] != UNCHECKED)
        stored_s = np.where(is_sound(table), facts.sound_lag_s or 0, facts.lag_s or 0)
        shifts_s = np.where(found_none, stored_s, shifts_s)
    stored = table["response_time"].astype(float)
    return table.assign(**{"response_time": (stored - shifts_s).round(7), FROM_MARKER: stored})
