"""From a trigger channel's samples to its codes and their onsets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

SETTLING_S = 0.004
"""A port's lines do not all switch at once, so a code may pass through another for so long."""
LONGEST_CODE_S = 5.0
"""Bits that stay on for longer tell of a block, or of a loose cable, and of no stimulus."""
_CODE_BITS = 0xFFFF
_ZERO = 1 << 40  # Stands for the code 0 of a channel that rests at -1.


@dataclass(frozen=True, eq=False)
class _Runs:
    """A channel as the stretches in which it keeps one value."""

    starts: np.ndarray
    values: np.ndarray
    total: int

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts, append=self.total)

    def masked(self, mask: int) -> "_Runs":
        return self.with_values(self.values & mask)

    def with_values(self, values: np.ndarray) -> "_Runs":
        """A stretch whose new value is NaN keeps the value before it. Neighbours of one value become one."""
        values = pd.Series(values).ffill().fillna(0).to_numpy(np.int64)
        differs = np.append(True, values[1:] != values[:-1])
        return _Runs(self.starts[differs], values[differs], self.total)

    def time_at(self, *values: int) -> int:
        return int(self.lengths[np.isin(self.values, values)].sum())

    def is_on_through(self, samples: np.ndarray) -> np.ndarray:
        """Whether a code is on at each of the `samples`, and at the sample before."""
        places = np.searchsorted(self.starts, [samples - 1, samples], side="right") - 1
        before, now = self.values[np.maximum(places, 0)]
        return (before != 0) & (now != 0)

    @property
    def onsets(self) -> np.ndarray:
        return self.starts[self.values != 0]


def _whole_numbers(levels: np.ndarray) -> np.ndarray:
    """Codes may have been scaled as if they were voltages, or by the amplifier's gain."""
    sizes = np.unique(np.abs(levels[levels != 0]))
    if not len(sizes):
        return np.zeros(len(levels), dtype=np.int64)
    for factor in (1e6, 1.0, 1e-6) if sizes[-1] < 0.1 else (1e6, 1.0):
        scaled = sizes / factor
        if scaled[0] > 0.9 and np.abs(scaled - scaled.round()).max() < 0.05:
            return np.round(levels / factor).astype(np.int64)
    # Small levels count in steps of the least. A converter may store 0 as half of its last bit, which is no level.
    step = 1.0
    if sizes[-1] < 1.05:
        step = sizes[sizes > (0.1 if sizes[-1] > 0.9 else sizes[-1] / 300)][0]
    return np.round(levels / step).astype(np.int64)


def _two_levels(samples: np.ndarray, rate_hz: float) -> _Runs | None:
    """An analogue record of a digital line, without its noise. None if it leaves its two levels between its edges."""
    is_high = samples > (float(np.fmin.reduce(samples)) + float(np.fmax.reduce(samples))) / 2
    starts = np.append(0, np.flatnonzero(is_high[1:] != is_high[:-1]) + 1)
    runs = _Runs(starts, is_high[starts].astype(np.int64), len(samples))
    middles = pd.Series(samples[starts + runs.lengths // 2], dtype=float).groupby(runs.values).median()
    low, high = middles.iloc[[0, -1]]
    noise = pd.Series(samples[:10_000], dtype=float).diff().abs().median()
    if not (high - low > 12 * noise and max(high, -low) < 1e15):
        return None
    slack, reach = 0.1 * (high - low) + 4 * noise, max(2, 0.01 * rate_hz)
    is_between = (samples > low + slack) & (samples < high - slack)
    strays = np.flatnonzero(is_between | (samples < low - slack) | (samples > high + slack))
    if (np.searchsorted(starts, strays - reach) == np.searchsorted(starts, strays + reach)).any():
        return None
    return runs.with_values(runs.values * _whole_numbers(np.array([max(high, -low)])))


def is_digital(samples: np.ndarray, rate_hz: float) -> bool:
    """Whether a channel has two levels and two pulses or more, however noisy it is."""
    runs = _two_levels(samples, rate_hz)
    return runs is not None and len(runs.starts) >= 5


def _stored(samples: np.ndarray, rate_hz: float) -> _Runs:
    """The channel in whole numbers. A missing value is the rest, unless the channel rests at a number for longer."""
    is_known = (samples > -1e15) & (samples < 1e15)
    starts = np.append(0, np.flatnonzero((samples[1:] != samples[:-1]) & (is_known[1:] | is_known[:-1])) + 1)
    levels = np.unique(samples[starts[is_known[starts]][:1000]])
    is_noisy = (len(levels) > 32 and (levels % 1).any()) or len(starts) > len(samples) * max(1 / 4, 20 / rate_hz)
    if is_noisy and (line := _two_levels(samples, rate_hz)) and len(starts) > 1.5 * len(line.starts):
        return line
    runs = _Runs(starts, _whole_numbers(np.where(is_known[starts], samples[starts], 0).astype(float)), len(samples))
    is_lost = ~is_known[starts] & (runs.time_at(0, -1) > 2 * np.count_nonzero(~is_known))
    return runs.with_values(np.where(is_lost, np.nan, runs.values))


def _without_fillers(runs: _Runs) -> _Runs:
    """Shimmer rests at -1. Brain Products' LSL connectors give the port's value only when it changes, and else -1.

    See mEventMarkerDefault in Shimmer's ShimmerDevice class, and read_thread in the BrainAmpSeries connector.
    """
    if runs.values[0] != -1 and runs.time_at(-1) <= runs.time_at(0):
        return runs
    given = runs.values[runs.values != -1]
    has_releases = 4 * np.sum(given == 0) > len(given) and np.diff(given).all()
    zero = _ZERO if np.sum((given[1:] == 0) & (given[:-1] == 0)) > 1 else 0  # A port is never cleared twice in a row.
    return runs.with_values(pd.Series(runs.values).replace({-1: np.nan if has_releases else 0, 0: zero}).to_numpy())


def _without_idle_bits(runs: _Runs) -> _Runs:
    """Open inputs read 1 throughout, and BioSemi keeps its own state in the bits above the sixteenth."""
    if np.mean((runs.values > _CODE_BITS) | (runs.values < 0)) > 0.9:
        runs = runs.masked(_CODE_BITS)
    on = {1 << bit: runs.values >> bit & 1 for bit in range(16)}
    idle = sum(bit for bit, is_on in on.items() if is_on.mean() > 0.9 and runs.lengths @ is_on > 0.98 * runs.total)
    rests_at_idle = runs.values[0] == idle or 2 * runs.time_at(idle) > runs.total
    return runs.masked(~idle if rests_at_idle else ~(idle & 0xFF00))


def _rest(runs: _Runs, edge: str | None) -> int:
    """The value to which a channel comes back between its codes, such as 255 or a line's high level."""
    values, counts = np.unique(runs.values, return_counts=True)
    if len(values) != 2:
        is_between_codes = counts.max() >= 0.47 * len(runs.values) and np.mean(runs.values == 0) < 0.1
        return int(values[counts.argmax()]) if is_between_codes else 0
    if edge:
        return int(values[int(edge == "fall")])
    # A port is often high until the experiment begins, so a high start alone says little.
    low, high = (np.median(runs.lengths[runs.values == value]) for value in values)
    is_high_around = runs.values[0] == runs.values[-1] == values[1] and (values[0] == 0 or values[1] == 255)
    if (is_high_around and high > low) or (runs.values[0] == values[1] and high > 10 * low):
        return int(values[1])
    return int(values[0]) if low > 10 * high else 0


def _settled(runs: _Runs, rate_hz: float) -> _Runs:
    """A brief value beside a longer code is a step on the way, and takes the value that comes next.

    Where a sample lasts longer than a port takes to settle, a step must have only bits of its neighbours, and never
    come as a code of one sample. Under 90 Hz, a sample catches such a step only now and then.
    """
    values, lengths = runs.values, np.where(runs.values != 0, runs.lengths, 0)
    brief = (values != 0) & (lengths <= max(SETTLING_S * rate_hz, 2 if rate_hz > 190 else 1))
    before, after = np.roll(lengths, 1), np.roll(lengths, -1)
    has_their_bits = values & ~(np.roll(values, 1) | np.roll(values, -1)) == 0
    passing = brief & has_their_bits & (lengths <= np.maximum(before, after))
    if rate_hz * SETTLING_S > 0.95:
        # Up to two steps may lie between a brief value and the code that it belongs to.
        further = [np.roll(brief, way) * np.roll(lengths, 2 * way) for way in (1, -1)]
        passing |= brief & (np.maximum.reduce([before, after, *further]) >= 2.5 * lengths)
    else:
        is_single = lengths == 1
        passing &= ~np.isin(values, values[is_single & ~passing]) & (is_single.sum() < 0.9 * np.count_nonzero(values))
    if rate_hz < 90:
        hosts = pd.Series(np.where(after >= before, np.roll(values, -1), np.roll(values, 1)))
        caught = hosts[passing].value_counts() / pd.Series(values).value_counts()
        passing &= hosts.map(caught).to_numpy() < 0.75
    return runs.with_values(pd.Series(values).mask(passing).bfill().fillna(0).to_numpy())


def _are_independent(one: _Runs, other: _Runs) -> bool:
    """Whether two groups of bits switch at their own times, and yet overlap."""
    together = np.isin(one.starts[1:], other.starts[1:]).sum()
    overlap = other.is_on_through(one.onsets).any() or one.is_on_through(other.onsets).any()
    return bool(overlap and together < 0.4 * min(len(one.onsets), len(other.onsets)))


def _lines(runs: _Runs) -> list[_Runs]:
    """A button box shares the port with the stimulus codes, on bits of its own. Each such group is a line."""
    top = int(runs.values.max()).bit_length()
    upper_bits = [-1 << bit for bit in range(top - 1, 0, -1)]
    inner_bits = [((1 << width) - 1) << bit for width in (4, 3, 2, 1) for bit in range(1, min(top, 16) - width)]
    for mask in upper_bits + inner_bits:
        rest, own = runs.masked(~mask), runs.masked(mask)
        if _are_independent(rest, own):
            return _lines(rest) + _lines(own)
    return [runs]


def _codes(lines: list[_Runs], rate_hz: float) -> pd.DataFrame:
    """The codes of all `lines` in order of time, and which of them are buttons.

    A button mostly begins while another line has a code on. If no code does, the buttons are on the highest line,
    unless that line has most of the codes.
    """
    brief = [line for line in lines if (line.lengths[line.values != 0] < LONGEST_CODE_S * rate_hz).any()]
    parts = []
    for line in lines:
        part = pd.DataFrame({"sample": line.starts, "length": line.lengths, "code": line.values})
        part["during"] = np.any([other.is_on_through(line.starts) for other in brief if other is not line], axis=0)
        parts.append(part[line.values != 0])
    codes = pd.concat(parts).sort_values("sample", kind="stable", ignore_index=True)
    is_button = codes.pop("during").groupby(codes["code"]).transform("mean") >= 0.5
    if not is_button.any() and 2 * len(parts[-1]) <= len(codes):
        is_button = codes["code"].isin(lines[-1].values)
    return codes.assign(is_response=is_button)


def trigger_events(samples: np.ndarray, rate_hz: float, edge: str | None = None) -> tuple[pd.DataFrame, bool, bool]:
    """A row for each code; whether the channel comes to rest between codes; and whether it is a line that rests high.

    The columns are `sample`, `length` in samples, `code` and `is_response`.
    `edge` is "rise" or "fall", if the user says which way a line with two levels goes at an event.
    """
    runs = _without_idle_bits(_without_fillers(_stored(samples, rate_hz)))
    rest = _rest(runs, edge)
    is_low = rest != 0 and set(runs.values) == {0, rest}
    runs = _settled(runs.with_values(rest - runs.values if is_low else runs.values * (runs.values != rest)), rate_hz)
    rests = bool(np.mean(runs.values == 0) > 0.15 or len(runs.values) < 4)
    events = _codes(_lines(runs) if rests else [runs], rate_hz)
    if events["is_response"].all():  # The bits are no buttons. A code overwrites a held one, which then comes back.
        comes_back = (runs.values == np.roll(runs.values, 2)) & (np.roll(runs.values, 1) != 0)
        events = _codes([runs.with_values(runs.values * ~comes_back)], rate_hz)
    # A first value has no edge. Without rest, it may have begun before the recording did.
    events = events if rests and not edge else events[events["sample"] > 0]
    return events.replace({"code": {_ZERO: 0}}), rests, is_low
