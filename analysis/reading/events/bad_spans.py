"""Marks of faults: which rows of a file or a table are marks and no events, and the table of spans beside a file."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ....core.errors import InputError
from ....core.tables import numbers, read_table
from ..headings import unit_in, usual_columns
from ..labels import is_bad, is_break
from ..time_units import in_seconds

BAD_SPAN = "BAD_span"
"""The name of a mark that Flashbook writes."""
_PLAIN = "BAD|(?i:bad_|bad ?(?:interval|segment|span)s?(?![a-z]))"
_OF_DATA = r"(?i)(interval|segment|span|trial|epoch|data|signal)s?(?![a-z])"
Spans = list[tuple[float, float]]


def is_plainly_bad(events: pd.DataFrame) -> pd.Series:
    """Which rows are named as only a mark of a fault is.

    The word "bad" alone may be a stimulus. So is a name that has a response time, or "bad_news" beside "good_news".
    """
    names = events["name"]
    folded = {name.casefold() for name in names.dropna().unique()}
    answered = set(names[events[usual_columns("response_time", map(str, events))].notna().any(axis=1)])

    def is_stimulus(name: str) -> bool:
        has_twin = "bad" in name.casefold() and name.casefold().replace("bad", "good") in folded
        return (has_twin or name in answered) and not re.search(_OF_DATA, name)

    plain = [name for name in names.dropna().unique() if is_bad(name) and re.search(_PLAIN, name)]
    return names.isin([name for name in plain if not is_stimulus(name)])


def faults(events: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Which rows mark a break in the samples, and which mark a bad span. Such rows are no events."""
    names = events["name"].unique()
    breaks = events["name"].isin([name for name in names if is_break(name)])
    has_length = events["name"].isin([name for name in names if is_bad(name)]) & (events["duration"] > 0)
    return breaks, has_length | is_plainly_bad(events)


def spans_of(marks: pd.DataFrame) -> Spans:
    """The start and end of each mark. A mark without a duration is a moment."""
    starts = marks["onset"].astype(float)
    return list(zip(starts, starts + marks["duration"].astype(float).fillna(0).clip(lower=0), strict=True))


def merged(spans: Iterable[tuple[float, float]]) -> Spans:
    """The spans in order of time, with those that overlap or touch as one."""
    found: Spans = []
    for start, end in sorted((round(start, 8), round(end, 8)) for start, end in spans):
        if found and start <= found[-1][1]:
            start, end = found[-1][0], max(end, found.pop()[1])
        found.append((start, end))
    return found


def read_marks(path: Path, last_s: float) -> pd.DataFrame:
    """The rows of a `NAME_bad.tsv`, each as a mark. `last_s` is when the recording beside the table ends."""
    table = read_table(path, [])
    headings = usual_columns("onset", table)[:1] + usual_columns("duration", table)[:1]
    if len(headings) < 2:
        read_table(path, ["onset", "duration"])  # Says which column is missing.
    onsets, durations = (
        in_seconds(numbers(table, one, path), unit_in(one) or unit_in(headings[0])) for one in headings
    )
    mistakes = {
        "this span has no onset": onsets.isna(),
        "this span has a negative duration": durations < 0,
        f"this span begins after the recording's end at {last_s:.1f} s": onsets > last_s,
    }
    for text, is_wrong in mistakes.items():
        if is_wrong.any():
            raise InputError(f"{path}:{is_wrong.idxmax()}: {text}. Write seconds from the recording's first sample.")
    return pd.DataFrame({"onset": onsets, "duration": durations, "name": BAD_SPAN})
