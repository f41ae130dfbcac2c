"""The report's tables of what was read, and of how far it can be trusted."""

from collections.abc import Iterator

import pandas as pd

from ..display.section import ReportSection
from ..display.text_table import Columns, Table, plain, rounded, table_of
from ..findings.exclusions import scope_in_words
from ..findings.results import Results
from ..onsets.verdict import LIGHT, UNCHECKED


def _timing(timing: pd.DataFrame) -> Table:
    columns: Columns = {
        **plain("participant", "file", "verdict"),
        "Onsets from": lambda row: row.source if row.modality == LIGHT else f"{row.source} (sounds)",
        "Seen": lambda row: f"{row.matched} of {row.markers}",
        "Lag": rounded("lag_ms", 1),
        "Jitter": rounded("jitter_ms"),
        "Drift": rounded("drift_ms", 1),
        "Lit": rounded("duration_ms", 1),
        "Dropped": "dropped",
    }
    caption = "Times are in ms. Dropped counts the stimuli that had a dropped frame; the notes name them."
    return table_of("Timing", caption, timing, 4, columns)


def _recordings(recordings: pd.DataFrame) -> Table:
    columns: Columns = {
        **plain("participant", "file"),
        "Minutes": rounded("minutes", 1),
        "Hz": rounded("rate_hz"),
        **plain("channels", "flashes", "gaps"),
    }
    if not recordings["flashes"].any():
        del columns["Flashes"]
    return table_of("Recordings", "", recordings, 2, columns)


def _streams(streams: pd.DataFrame) -> Table:
    columns: Columns = {
        "Stream": "stream",
        "Stamps": lambda row: f"{row.stamps}, wandering" if row.wander_ms else row.stamps,
        "Declared Hz": rounded("declared_hz"),
        "True Hz": rounded("rate_hz"),
        "Gaps": "gaps",
        "Missing (s)": rounded("gap_s"),
    }
    return table_of("Streams", "", streams, 4, plain("participant", "file") | columns)


def _channels(channels: pd.DataFrame) -> Table:
    """Channels of which the same is said share a row, and so do a participant's files that agree."""
    said = ["stream", "role", "why", "unit", "unit_why", "bad"]
    alike = channels.groupby(["participant", "file", *said], sort=False)["channel"].agg(", ".join).reset_index()
    alike = alike.groupby(["participant", "channel", *said[1:]], sort=False)["file"].agg(list).reset_index()
    columns: Columns = {
        "Participant": "participant",
        "File": lambda row: row.file[0] if len(row.file) == 1 else f"{len(row.file)} files",
        "Channels": "channel",
        "Role": lambda row: f"{row.role}, marked bad" if row.bad else row.role,
        "Why": "why",
        "Unit": lambda row: f"{row.unit}: {row.unit_why}" if row.unit else "",
    }
    return table_of("Channels", "Only EEG is averaged, or joins an average reference.", alike, 6, columns)


def _event_counts(counts: pd.DataFrame) -> Table:
    columns: Columns = {"Source": "source", "Event": "name", "Use": "use", "Count": "count"}
    return table_of("Events", "", counts, 5, plain("participant", "file") | columns)


def _exclusions(exclusions: pd.DataFrame) -> Table:
    columns: Columns = {
        "Participant": "participant",
        "Excluded from": lambda row: scope_in_words(row.component),
        "Rule": "rule",
        "Why": "text",
    }
    return table_of("Exclusions", "Their own values stay in the CSV files.", exclusions, 4, columns)


def quality_tables(results: Results, sections: list[ReportSection]) -> Iterator[Table]:
    """What was recorded, and what of it was used."""
    tables = results.tables
    if (tables["timing"]["source"] != UNCHECKED).any():
        yield _timing(tables["timing"])
    if tables["recordings"]["minutes"].any():
        yield _recordings(tables["recordings"])
    for name, make in (("streams", _streams), ("channels", _channels), ("event_counts", _event_counts)):
        if name in tables:
            yield make(tables[name])
    if len(results.exclusions):
        yield _exclusions(results.exclusions)
    for section in sections:
        yield from section.quality


def input_table(results: Results) -> Table:
    """The hash of every file that was read."""
    columns: Columns = {"Participant": "participant", "File": "file", "SHA-256": "sha256"}
    return table_of("Inputs", "", results.tables["inputs"], 2, columns)
