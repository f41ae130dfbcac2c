"""The last seconds of a stream, and what the launcher shows of them: traces, faults, and a growing average."""

import base64
from collections import defaultdict

import numpy as np

from ....analysis.preprocessing.filters import CausalFilter
from ....analysis.reading.channels.body import ROLES, Offer, best_fitting, find_fitting, find_named
from ....analysis.reading.channels.roles import relabelled, stated_roles
from ....analysis.reading.channels.signatures import Excerpt
from ....analysis.reading.channels.units import find_units, microvolt_scales
from ....core.errors import InputError
from ....protocols.settings.amplifier import Amplifier
from ....records.xdf.reader import Channel
from .monitor_messages import BodyRow, PackedArray, Picture, Scored
from .quality import Mark, body_mark, channel_faults

SHOWN_S = 5.0
JUDGED_S = 2.0
BAND_HZ = (0.3, 20.0)
POINTS_HZ = 64
ROW_UV = 100.0
"""The distance between two traces. A trace is cut off at its neighbours."""
EPOCH_S = np.arange(-0.1, 0.81, 0.02)
REJECT_UV = 150.0
MOST_KINDS = 8
"""If there are more kinds of event, only the most frequent ones are shown."""
BODY_SHOWN_S = 10.0
STRIPS = 250
"""A row has this many strips. Each is drawn from its lowest value to its highest, so that no beat is missed."""
LEAST_RANGE = {"skin": 0.05, "pupil": 0.1}
"""A row spans at least this share of the level, so that a quiet signal does not look noisy."""


class Scope:
    """The EEG's last seconds and its averages. The filter is causal, so peaks come later than in the analysis."""

    def __init__(self, channels: list[Channel], rate_hz: float, described: Amplifier | None = None) -> None:
        self._rate_hz = rate_hz
        self._roles = stated_roles(relabelled(channels, described, "The stream"), described, "The stream")
        self._channels = channels
        self._given_unit = described.unit if described else None
        self.names = [reading.name for reading in self._roles]
        self.is_eeg = np.array([reading.role == "eeg" for reading in self._roles])
        self._filter = CausalFilter((min(BAND_HZ[0], 0.1 * rate_hz), min(BAND_HZ[1], 0.4 * rate_hz)), rate_hz)
        self._raw = self._filtered = np.empty((len(channels), 0))
        self._times = np.empty(0)
        self._events: list[tuple[float, str]] = []
        self._sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((len(channels), len(EPOCH_S))))
        self._counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(channels), int))

    def feed(self, values: np.ndarray, last_time: float) -> None:
        """Take `(samples, channels)`, the last of which has this time."""
        raw = values.T.astype(float)
        filtered = self._filter(np.nan_to_num(raw, posinf=0, neginf=0))
        self._raw = np.hstack([self._raw, raw])[:, -round(JUDGED_S * self._rate_hz) :]
        self._filtered = np.hstack([self._filtered, filtered])[:, -round(SHOWN_S * self._rate_hz) :]
        self._times = last_time - np.arange(self._filtered.shape[1])[::-1] / self._rate_hz

    def event(self, time: float, kind: str) -> None:
        """Take note of an event. The events of one `kind` are averaged."""
        self._events.append((time, kind))

    def _average(self, filtered: np.ndarray) -> None:
        while self._events and self._events[0][0] + EPOCH_S[-1] < self._times[-1]:
            time, kind = self._events.pop(0)
            if time + EPOCH_S[0] >= self._times[0]:
                epoch = filtered[:, np.searchsorted(self._times, time + EPOCH_S)]
                epoch = epoch - epoch[:, EPOCH_S < 0].mean(axis=1, keepdims=True)
                clean = np.abs(epoch).max(axis=1) < REJECT_UV
                self._sums[kind][clean] += epoch[clean]
                self._counts[kind] += clean

    def picture(self) -> Picture | None:
        """All that is shown, once there are enough samples. `unpack` restores its arrays."""
        if self._raw.shape[1] < max(self._rate_hz / 2, 4):
            return None
        excerpts = [Excerpt(row, self._rate_hz) for row in self._raw]
        readings, _ = find_units(self._roles, self._channels, excerpts, self._given_unit)
        scales = microvolt_scales(readings)[:, None]
        filtered = self._filtered * scales
        self._average(filtered)
        faults = channel_faults(self._raw * scales, filtered[:, -self._raw.shape[1] :], self._rate_hz)
        step = max(round(self._rate_hz / POINTS_HZ), 1)
        points = filtered[:, (filtered.shape[1] - 1) % step :: step]
        # Other channels have other units, so each fills its row.
        rows = np.where(self.is_eeg, ROW_UV, 2 * np.abs(points).max(axis=1) + 1e-12)[:, None]
        frequent = sorted(self._counts, key=lambda kind: -self._counts[kind].max())[:MOST_KINDS]
        kinds = sorted(frequent, key=lambda kind: (kind != "target", kind))
        return Picture(
            names=self.names,
            is_eeg=self.is_eeg.tolist(),
            faults=[fault if is_eeg else "" for fault, is_eeg in zip(faults, self.is_eeg, strict=True)],
            step_s=step / self._rate_hz,
            traces=pack(np.clip(points / rows, -1, 1)),
            kinds=kinds,
            averages=pack(np.array([self._sums[kind] / np.maximum(self._counts[kind], 1)[:, None] for kind in kinds])),
            counts=[self._counts[kind].tolist() for kind in kinds],
        )


def pack(array: np.ndarray) -> PackedArray:
    """An array as a message holds it."""
    return array.shape, base64.b64encode(array.astype(np.float16).tobytes()).decode()


def unpack(packed: PackedArray) -> np.ndarray:
    """Restore an array that `pack` has put into a message."""
    shape, text = packed
    return np.frombuffer(base64.b64decode(text), np.float16).reshape(shape).astype(float)


def find_scored(offers: list[Offer], scored: list[Scored]) -> tuple[dict[tuple[int, int], Scored], list[str]]:
    """Find the stream and the channel of each scored signal. Also returns the names of the signals not found."""
    found: dict[tuple[int, int], Scored] = {}
    missing = []
    for each in scored:
        try:
            places = [find_named(offers, each.channel)] if each.channel else find_fitting(offers, each.signal)
            found |= dict.fromkeys(places, each)
        except InputError:
            missing.append(each.channel or each.signal)
    return found, missing


def _by_name(name: str, channel: Channel) -> Scored | None:
    offers = [Offer("", channel.type, [name])]
    return next((Scored(signal, name) for signal in ROLES if best_fitting(offers, signal)), None)


def _points(values: np.ndarray, strips: int, signal: str) -> np.ndarray:
    """Scale a trace to lie between -0.45 and 0.45 of a row. Missing values lie at the bottom."""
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
    """The last seconds of a stream's channels other than EEG, as stored. `rate_hz` is 0 for an uneven stream."""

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
        """A row for each channel, the `scored` ones first. If none is scored, each channel is judged by its name."""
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
