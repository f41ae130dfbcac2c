"""From markers to one row for each event, without those that clear a port, repeat on every frame, or come twice."""

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ..labels import is_response, listing, matching, plain_label
from ..unpacked import Markers

SAME_S = 0.002
"""Markers of one name that are this close are one marker, which was sent twice."""
LONGEST_FRAME_S = 0.14
FILM_HZ, SCREEN_HZ = (23, 31), 48
"""Markers at the pace of a film or a screen are frames. At any other pace they may as well be a train of stimuli."""
_TRAIN = r"(?i)(?<![a-z])(?:click|tone|beep|flicker)s?(?![a-z])"
_RESPONSE_STREAM = r"(?i)(responses?|buttons?|key(board|pad|s))[ _-]?(box|markers?|events?|stream)?\d*"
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
    events["is_response"] |= events["source"].astype("str").str.fullmatch(_RESPONSE_STREAM)
    if len(fields) > 1:
        events = events.assign(**{f"marker_{at + 1}": texts for at, texts in enumerate(fields)})
    fillers = ["", "-1"] if 2 * names.count("-1") > len(names) else [""]  # A stream may send -1 while nothing happens.
    return without_releases(events[~events["name"].isin(fillers) & np.isfinite(times)])


def without_releases(events: pd.DataFrame) -> pd.DataFrame:
    """A 0 after every code only clears the port. One that comes twice in a row is a code, unless on every frame."""
    if events["name"].nunique() <= 2:
        return events
    zero = (events["name"] == "0").to_numpy()
    follows_codes = zero.mean() > 0.4 and np.mean(zero[1:] & zero[:-1]) < 0.02
    fills_rests = zero.mean() > 0.9 and events["time"].diff().median() < 1 / SCREEN_HZ
    return events[~zero] if follows_codes or fills_rests else events


def _repeats(events: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Which markers surely repeat the one before on a later frame, and which may do so."""
    names, step_s = events["name"], events["time"].diff().abs()
    since_s = events["time"].groupby(names).diff().abs()
    frame_s = since_s.where(since_s < LONGEST_FRAME_S).groupby(names).transform("median")
    # A marker takes the place of a frame if its kind keeps the pace. A key press falls between two frames.
    steps = pd.concat([step_s, step_s.shift(-1)], axis=1) / frame_s.median()
    keeps_pace = (steps.min(axis=1) > 0.7).astype(float).where(steps.max(axis=1) < 3.5)
    in_place = (keeps_pace == 1) & (keeps_pace.groupby(names).transform("mean") > 0.7) & ~events["is_response"]
    is_new = names != names.shift()
    is_close = (since_s < 3.5 * frame_s) & ~(is_new & in_place.shift(fill_value=False))  # Frames may be dropped.
    has_copy = is_close.groupby(names).shift(-1, fill_value=False).astype(float)
    repeats = is_close & (has_copy.mask(is_close).groupby(names).transform("mean") > 0.7)
    singles = in_place & is_new & (names != names.shift(-1))  # In a rapid stream of stimuli, some come singly.
    takes_turns = (is_new & (step_s > 2 * SAME_S) & (names != "0")).mean() > 0.9  # As a flash's start and end do.
    is_stream = takes_turns or singles.sum() >= max(3, 0.05 * (~is_close).sum())
    is_train, is_fast = names.str.contains(_TRAIN), 1 / frame_s >= SCREEN_HZ
    of_frames = is_fast | (1 / frame_s).between(*FILM_HZ)
    is_sure = repeats & of_frames & ~is_train & (not is_stream)
    is_unbroken = events["time"][has_copy.astype(bool) & ~is_close].diff().abs().sum() < LONGEST_FRAME_S
    is_true = (~is_fast & is_stream) | (~of_frames & (is_train | is_unbroken))
    return is_sure, repeats & ~is_sure & ~is_true


def without_repeats(events: pd.DataFrame, choice: str | None, file: str, notes: list[Note]) -> pd.DataFrame:
    """The events of one source, without the markers that only repeat one. `choice` is `ReadOptions.repeats`."""
    if not len(events):
        return events
    source = events["source"].iloc[0]
    kept = events[~(events.groupby("name")["time"].diff().abs() < SAME_S)]
    is_sure, in_doubt = _repeats(kept)
    if in_doubt.any() and not choice:
        own = kept["name"][kept["name"].isin(kept["name"][in_doubt])]
        raise InputError(
            f'{file}: "{source}" has markers that repeat in quick succession: {listing(own)}. If they only repeat one '
            f"event, as on every frame of a picture, there are {len(own) - in_doubt.sum():,} events: add --repeats "
            f"once. If each is an event of its own, there are {len(own):,}: add --repeats each."
        )
    kept = kept if choice == "each" else kept[~(is_sure | in_doubt)]
    if count := len(events) - len(kept):
        text = f'{count:,} markers of "{source}" only repeat the one before, and count once.'
        notes.append(Note("repeats", "warning", "", text))
    return kept


def _twins(kept: pd.DataFrame, other: pd.DataFrame) -> tuple[np.ndarray, float]:
    """Which of `other` are events of `kept` again, by name or code, and how much later they come in it."""

    def keyed(events: pd.DataFrame) -> pd.DataFrame:
        table = events[["onset", "is_response"]].assign(at=events["onset"], name=events["name"].map(plain_label))
        return table.astype({"is_response": bool}).reset_index(drop=True).sort_values("onset")

    ours, theirs = keyed(kept), keyed(other)
    pairs = pd.merge_asof(theirs, ours, on="onset", by=["name", "is_response"], direction="nearest", tolerance=TWIN_S)
    later = (pairs["at_x"] - pairs["at_y"]).set_axis(theirs.index).sort_index()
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
