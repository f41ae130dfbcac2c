"""From marker streams and annotations to one row for each event."""

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ..labels import code_of, holds_responses, is_response, matching
from ..unpacked import Markers
from .repeats import without_releases

TWIN_S = 0.25
"""The most by which one event's markers may differ between two sources."""


def _only_counts(texts: list[str]) -> bool:
    """Whether a channel numbers the flashes, trials or blocks. A number only rises, or starts again from the top."""
    numbers = pd.to_numeric(pd.Series(texts), errors="coerce")
    steps = numbers.diff()[1:]
    starts_again = (numbers.shift() == numbers.max())[1:] & (numbers.nunique() > 2)
    return bool(steps.any() and ((steps >= 0) | starts_again).mean() > 0.98)


def _naming_fields(name: str, fields: list[list[str]], patterns: list[str], chosen: int | None) -> list[int]:
    """Which channels of a stream name its events: the one that is chosen, or in which the patterns are found."""
    if chosen is not None:
        if not 1 <= chosen <= len(fields):
            raise InputError(f'--markers asks for channel {chosen} of "{name}", which has channels 1 to {len(fields)}.')
        return [chosen - 1]
    if len(fields) == 1:
        return [0]
    candidates = [at for at, texts in enumerate(fields) if not _only_counts(texts)] or list(range(len(fields)))
    hits = {at: np.array([matching(fields[at], pattern, "The pattern") for pattern in patterns]) for at in candidates}
    most = max(found.any(axis=-1).sum() for found in hits.values()) if patterns else 0
    fitting = [at for at in candidates if most and hits[at].any(axis=-1).sum() == most]
    # A channel in which every marker is a hit, such as a block's number in a file of one block, tells nothing apart.
    fitting = [at for at in fitting if len(set(fields[at])) > 1] or fitting
    if any(not np.array_equal(hits[at], hits[fitting[0]]) for at in fitting):
        places = " and ".join(str(at + 1) for at in fitting)
        raise InputError(
            f'The markers of "{name}" fit in channels {places}, which differ. Choose one, like --markers "{name}:2".'
        )
    return fitting[:1] or candidates


def marker_events(markers: Markers, times: np.ndarray, patterns: list[str], channel: int | None) -> pd.DataFrame:
    """The columns time, duration, name, source and is_response, in the stream's order, and what more it says.

    `times` are in seconds. `patterns` are what the user looks for, and `channel` is the one they chose, from 1.
    """
    fields = markers.labels
    naming = _naming_fields(markers.name, fields, patterns, channel)
    names = ["/".join(parts) for parts in zip(*(fields[at] for at in naming), strict=True)]
    events = pd.DataFrame(markers.columns | {"time": times, "name": pd.Series(names, dtype="str")})
    events["duration"] = np.nan if markers.durations is None else markers.durations
    events["source"] = markers.name
    responses = {text for texts in fields for text in set(texts) if is_response(text)}
    events["is_response"] = np.any([[text in responses for text in texts] for texts in fields], axis=0).astype(bool)
    events["is_response"] |= holds_responses(markers.name)
    if len(fields) > 1:
        events = events.assign(**{f"marker_{at + 1}": texts for at, texts in enumerate(fields)})
    return without_releases(events[(events["name"] != "") & np.isfinite(times)])


def _twins(kept: pd.DataFrame, other: pd.DataFrame) -> tuple[np.ndarray, float]:
    """Which of `other` are events of `kept` again, by name or code, and how much later they come in it."""

    def keyed(events: pd.DataFrame) -> pd.DataFrame:
        keys = {name: name if code_of(name) is None else str(code_of(name)) for name in events["name"].unique()}
        table = pd.DataFrame({"onset": events["onset"], "key": events["name"].map(keys).astype("str")})
        table["key"] = table["key"].mask(events["is_response"].to_numpy(bool), "response " + table["key"])
        return table.assign(at=table["onset"]).reset_index(drop=True).sort_values("onset")

    pairs = pd.merge_asof(
        keyed(other).reset_index(), keyed(kept), on="onset", by="key", direction="nearest", tolerance=TWIN_S
    )
    later = (pairs["at_x"] - pairs["at_y"]).set_axis(pairs["index"]).sort_index()
    delay_s = float(later.median()) if later.notna().any() else 0.0
    return ((later - delay_s).abs() < 0.03).to_numpy(), delay_s


def merge_doubles(sources: list[pd.DataFrame], notes: list[Note]) -> list[pd.DataFrame]:
    """Where two sources tell of the same events, the earlier in the list counts, and gains what only the other has."""
    merged: list[pd.DataFrame] = []
    for events in sources:
        for at, kept in enumerate(merged):
            twins, delay_s = _twins(kept, events)
            shared = events["name"].isin(events["name"][twins])
            if twins.sum() >= 3 and twins.sum() >= 0.8 * min(shared.sum(), len(kept)):
                first, second = kept["source"].iloc[0], events["source"].iloc[0]
                rest = events[~twins]
                merged[at] = pd.concat([kept, rest.assign(onset=rest["onset"] - delay_s, source=first)])
                text = (
                    f'"{second}" has {twins.sum():,} events of "{first}" again, {1000 * delay_s:+.0f} ms apart. They '
                    f'count once, at the times of "{first}". To use one source alone, add --markers NAME.'
                )
                notes.append(Note("events", "warning", "", text))
                break
        else:
            merged.append(events)
    return merged
