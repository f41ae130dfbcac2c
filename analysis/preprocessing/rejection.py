"""Which epochs are kept: the rules that ERPs and the decoder share."""

import numpy as np
import pandas as pd

from ...core.notes import Note
from ..reading.recording import Recording

KEPT, REJECTED, INCOMPLETE = "kept", "rejected", "incomplete"


def with_their_sequences(rejected: np.ndarray, flashes: pd.DataFrame, notes: list[Note]) -> np.ndarray:
    """Reject every flash whose sequence holds a rejected flash."""
    numbers = flashes.reindex(columns=["trial", "sequence"]).reset_index(drop=True)
    if numbers.isna().any(axis=None):
        text = "the flashes have no trial and sequence numbers, so each was rejected alone."
        notes.append(Note("epochs", "warning", "", text))
        return rejected
    return pd.Series(rejected).groupby([numbers["trial"], numbers["sequence"]]).transform("any").to_numpy()


def in_bad_spans(recording: Recording, onsets_s: np.ndarray, span_s: tuple[float, float]) -> np.ndarray:
    """Which epochs touch EEG that the file marks as bad."""
    marked = np.zeros(len(onsets_s), dtype=bool)
    for start, end in recording.bad_spans:
        marked |= (onsets_s + span_s[1] > start) & (onsets_s + span_s[0] < end)
    return marked


def verdicts(whole: np.ndarray, rejected: np.ndarray) -> np.ndarray:
    """Kept, rejected, or incomplete where the EEG has a gap or ends."""
    return np.select([~whole, rejected], [INCOMPLETE, REJECTED], KEPT)
