"""Markers that are no events of their own: the repeats of a marker on every frame, and the zeros that clear a port."""

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ..labels import listing

SAME_S = 0.002
"""Markers of one name that are this close are one marker, which was sent twice."""
LONGEST_FRAME_S = 0.14
FILM_HZ, SCREEN_HZ = (23, 31), 48
"""Markers at the pace of a film or a screen are frames. At any other pace they may as well be a train of stimuli."""
_TRAIN = r"(?i)(?<![a-z])(?:click|tone|beep|flicker)s?(?![a-z])"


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


def count_once(in_doubt: pd.Series, names: pd.Series, choice: str | None, where: str) -> bool:
    """Whether the markers that may be repeats are left out. Raises `InputError` if the user has to say."""
    if in_doubt.any() and not choice:
        own = names.isin(names[in_doubt])
        raise InputError(
            f"{where} has markers that repeat in quick succession: {listing(names[own])}. If they only repeat one "
            f"event, as on every frame of a picture, there are {(own & ~in_doubt).sum():,} events: add --repeats once. "
            f"If each is an event of its own, there are {own.sum():,}: add --repeats each."
        )
    return choice != "each"


def without_repeats(events: pd.DataFrame, choice: str | None, file: str, notes: list[Note]) -> pd.DataFrame:
    """The events of one source, without the markers that only repeat one. `choice` is `ReadOptions.repeats`."""
    if not len(events):
        return events
    source = events["source"].iloc[0]
    kept = events[~(events.groupby("name")["time"].diff().abs() < SAME_S)]
    is_sure, in_doubt = _repeats(kept)
    if count_once(in_doubt, kept["name"], choice, f'{file}: "{source}"'):
        kept = kept[~(is_sure | in_doubt)]
    if count := len(events) - len(kept):
        text = f'{count:,} markers of "{source}" only repeat the one before, and count once.'
        notes.append(Note("repeats", "warning", "", text))
    return kept


def without_releases(events: pd.DataFrame) -> pd.DataFrame:
    """A 0 after every code only clears the port. One that comes twice in a row is a code, unless on every frame."""
    if events["name"].nunique() <= 2:
        return events
    zero = (events["name"] == "0").to_numpy()
    follows_codes = zero.mean() > 0.4 and np.mean(zero[1:] & zero[:-1]) < 0.02
    fills_rests = zero.mean() > 0.9 and events["time"].diff().median() < 1 / SCREEN_HZ
    return events[~zero] if follows_codes or fills_rests else events
