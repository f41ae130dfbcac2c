"""The last seconds of a stream's channels other than EEG, as they are stored, each with its quality mark."""

import contextlib

import numpy as np

from .....analysis.reading.channels.body import ROLES, Offer, find_fitting, find_named
from .....core.errors import InputError
from .....records.xdf.reader import Channel
from .body_quality import Mark, body_mark
from .messages import BodyRow, Scored
from .scope import pack

BODY_SHOWN_S = 10.0
STRIPS = 250
"""A whole row has so many, each drawn from its lowest value to its highest, so that no beat falls between two."""
LEAST_RANGE = {"skin": 0.05, "pupil": 0.1}
"""A row spans at least this share of the level, so that a quiet signal does not look noisy."""


def find_scored(offers: list[Offer], scored: list[Scored]) -> tuple[dict[tuple[int, int], Scored], list[str]]:
    """The stream and the channel of each signal that is scored; and the names of those that are in none."""
    found, missing = {}, []
    for each in scored:
        try:
            found[find_named(offers, each.channel) if each.channel else find_fitting(offers, each.signal)] = each
        except InputError:
            missing.append(each.channel or each.signal)
    return found, missing


def _by_name(name: str, channel: Channel) -> Scored | None:
    for signal in ROLES:
        with contextlib.suppress(InputError):
            find_fitting([Offer("", channel.type, [name])], signal)
            return Scored(signal, name)
    return None


def _points(values: np.ndarray, strips: int, signal: str) -> np.ndarray:
    """Between -0.45 and 0.45 of a row. What is missing lies at the bottom."""
    known = np.isfinite(values) & ((values > 0) | (signal != "pupil"))
    if not known.any():
        return np.zeros(2 * strips)
    low, high = np.percentile(values[known], [5, 100] if signal == "pupil" else [0, 100])
    reach = max(high - low, LEAST_RANGE.get(signal, 0) * abs(high)) or 1.0
    scaled = np.where(known, np.clip((values - (low + high) / 2) / reach, -0.5, 0.5), -0.5) * 0.9
    if len(values) < 2 * strips:
        return np.interp(np.linspace(0, len(values) - 1, 2 * strips), np.arange(len(values)), scaled)
    starts = np.linspace(0, len(values), strips, endpoint=False).astype(int)
    return np.column_stack([np.minimum.reduceat(scaled, starts), np.maximum.reduceat(scaled, starts)]).ravel()


class BodyScope:
    """Feed it a stream's samples. `rate_hz` is 0 for an uneven one."""

    def __init__(self, channels: list[Channel], names: list[str], rate_hz: float) -> None:
        self._channels, self._names, self._rate_hz = channels, names, rate_hz
        self._by_name = [_by_name(name, channel) for name, channel in zip(self._names, channels, strict=True)]
        self._values, self._stamps = np.empty((0, len(channels)), np.float32), np.empty(0)

    def feed(self, values: np.ndarray, stamps: np.ndarray) -> None:
        """Take `(samples, channels)`."""
        stamps = np.append(self._stamps, stamps)
        count = round(BODY_SHOWN_S * self._rate_hz) or np.sum(np.abs(stamps - stamps[-1]) < BODY_SHOWN_S)
        self._values, self._stamps = np.vstack([self._values, values])[-count:], stamps[-count:]

    def rows(self, role: str, scored: dict[int, Scored], *, only_scored: bool) -> list[BodyRow]:
        """Those that are `scored` first. In a stream that has none, each channel is judged by its name."""
        if len(self._stamps) < 2 or not (self._rate_hz or np.ptp(self._stamps)):
            return []
        rate_hz = self._rate_hz or (len(self._stamps) - 1) / float(np.ptp(self._stamps))
        strips = int(np.clip(STRIPS * len(self._stamps) / rate_hz / BODY_SHOWN_S, 1, STRIPS))
        rows = []
        for at in scored if only_scored else dict.fromkeys([*scored, *range(len(self._names))]):
            values, kind = self._values[:, at].astype(float), scored.get(at) or (None if scored else self._by_name[at])
            mark = body_mark(values, rate_hz, self._channels[at].unit, kind) if kind else Mark()
            points = _points(values, strips, kind.signal if kind else "")
            rows.append(BodyRow(role, self._names[at], mark.fault, mark.reading, pack(points)))
        return rows
