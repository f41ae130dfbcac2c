"""Taking what a participant freely spelled out of a session's tables and markers."""

from dataclasses import replace

import pandas as pd

from ...records.events.event_table import read_revisions, write_revisions
from ...records.events.marker_kinds import FlashMarker, Marker, RepeatMarker, SelectionMarker
from ...records.events.markers import Timed

FREE = "free"
NO_CELL = -1


class FreeSpelling:
    """Show it a session's runs in order, as a decoder that learns may revise the letters of an earlier run.

    The scores spell the text as plainly as the symbols do. Each becomes 0, which still shows that its flash was used.
    """

    def __init__(self) -> None:
        self._trials: set[int] = set()

    def add_run(self, markers: list[Timed]) -> None:
        """Note which trials of a run were free."""
        self._trials |= {one.trial for _, one in markers if isinstance(one, FlashMarker) and one.phase == FREE}

    def marker(self, marker: Marker) -> Marker:
        """The marker without the text."""
        if isinstance(marker, FlashMarker):
            return replace(marker, attended=None)
        if isinstance(marker, SelectionMarker) and marker.revisions:
            marker = replace(marker, revisions=[one for one in marker.revisions if one.trial not in self._trials])
        if isinstance(marker, SelectionMarker) and marker.trial in self._trials:
            marker = replace(marker, chosen=NO_CELL, symbol="", spelled=[])
        if isinstance(marker, SelectionMarker | RepeatMarker) and marker.trial in self._trials:
            return replace(marker, scores=[0.0] * len(marker.scores))
        return marker

    def _revisions(self, text: str) -> str:
        return write_revisions(one for one in read_revisions(text) if one.trial not in self._trials)

    def table(self, flashes: pd.DataFrame) -> pd.DataFrame:
        """An event table without the freely spelled text. Every row stays."""
        if "cells" not in flashes:
            return flashes
        is_free = (flashes["phase"] == FREE).to_numpy(bool)
        self._trials |= set(flashes["trial"][is_free].dropna())
        table = flashes.copy()
        for column in table.columns.intersection(["chosen", "symbol"]):
            table[column] = table[column].mask(is_free)
        if "score" in table:
            table["score"] = table["score"].mask(is_free & table["score"].notna(), 0.0)
        if "revisions" in table:
            table["revisions"] = table["revisions"].map(self._revisions, na_action="ignore")
        return table
