"""The report's tables of what was read, and of how far it can be trusted."""

from collections.abc import Iterator

import pandas as pd

from ..display.section import ReportSection
from ..display.text_table import Columns, Table, plain, table_of
from ..findings.exclusions import scope_in_words
from ..findings.results import Results
from ..onsets.verdict import LIGHT, UNCHECKED

_FILE = plain("participant", "file")


def _timing(timing: pd.DataFrame) -> Iterator[Table]:
    words = _FILE | plain("verdict")
    words["Onsets from"] = lambda row: row.source if row.modality == LIGHT else f"{row.source} (sounds)"
    times: Columns = {"Lag": "lag_ms:.1f", "Jitter": "jitter_ms:.2f", "Drift": "drift_ms:.1f", "Lit": "duration_ms:.1f"}
    caption = "Times are in ms. Dropped counts the stimuli that had a dropped frame; the notes name them."
    return table_of("Timing", timing, words, {"Seen": "{matched} of {markers}", **times, "Dropped": "dropped"}, caption)


def _streams(streams: pd.DataFrame) -> Iterator[Table]:
    words = _FILE | plain("stream")
    words["Stamps"] = lambda row: f"{row.stamps}, wandering" if row.wander_ms else row.stamps
    rates: Columns = {"Declared Hz": "declared_hz:.2f", "True Hz": "rate_hz:.2f"}
    return table_of("Streams", streams, words, {**rates, "Gaps": "gaps", "Missing (s)": "gap_s:.2f"})


def _channels(channels: pd.DataFrame) -> Iterator[Table]:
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
    return table_of("Channels", alike, columns, {}, "Only EEG is averaged, or joins an average reference.")


def quality_tables(results: Results, sections: list[ReportSection]) -> Iterator[Table]:
    """The tables on what was recorded, and on how much of it was used."""
    timing, recordings = results.table("timing"), results.table("recordings")
    if (timing["source"] != UNCHECKED).any():
        yield from _timing(timing)
    if recordings["minutes"].any():
        counts = plain("channels", "flashes", "gaps") if recordings["flashes"].any() else plain("channels", "gaps")
        yield from table_of("Recordings", recordings, _FILE, {"Minutes": "minutes:.1f", "Hz": "rate_hz:.2f", **counts})
    yield from _streams(results.table("streams"))
    if len(results.table("channels")):
        yield from _channels(results.table("channels"))
    words: Columns = {**_FILE, "Source": "source", "Event": "name", "Use": "use"}
    yield from table_of("Events", results.table("event_counts"), words, plain("count"))
    words = {"Participant": "participant", "Excluded from": lambda row: scope_in_words(row.component)}
    caption = "Their own values stay in the CSV files."
    yield from table_of("Exclusions", results.exclusions, {**words, "Rule": "rule", "Why": "text"}, {}, caption)
    for section in sections:
        yield from section.quality
