"""Which column of a plain table of samples is its clock, and in which unit. Where two readings differ, it stops."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.headers import column_name
from ....core.notes import Note
from ....core.tables import is_number
from ....records.clock.timebase import sample_period
from ..time_units import PER_SECOND, UNIX_S, WORDS, Plausible, clock_units, fitting_units
from .columns import SampleTable

FAST_PERIOD_S, SLOW_PERIOD_S, ANY_PERIOD_S = (1 / 15_000, 1 / 15), (1 / 2_600, 1.01), (1 / 15_000, 1.01)
"""The time from sample to sample: of EEG, ECG, EMG or EOG; of slow signals such as the skin; and of unknown ones."""
MIXED_PERIOD_S = (1 / 15_000, 0.26)
"""Beside a slow signal, an EMG may be only an envelope, and an ECG only a rate."""
MOST_GUESSED_HZ = 50_000
AGREE_S, AGREE_SHARE = 0.05, 0.001
"""Two clocks agree if they stay within this time, and this share of the recording's length."""
SHORTEST_S = 2.0
"""Of two units that fit, one is passed over if the whole recording would be shorter than this."""
LOGGERS_PERIODS_S, SHORTEST_SLOW_S = (2, 5, 10, 15, 30, 60), 15.0
"""Such steps beside a slow signal may be seconds, if as milliseconds the recording would be shorter than this."""
LARGEST_STAMP = 1e19
"""Unix time in nanoseconds is the largest that is in use."""
_ROWS_AT_ONCE = 2**17
_PARTS = 20


def dates_s(table: SampleTable, at: int) -> np.ndarray:
    """A column of times of day, or of dates that begin with the year, in seconds. NaN for any other cell."""
    texts = table.texts(at).str.replace(",", ".")
    has_no_date = texts.dropna().head(1).str.fullmatch(r"\d\d?:\d\d:[\d.]+").any()
    seconds = np.empty(len(texts))
    for first in range(0, len(texts), _ROWS_AT_ONCE):  # pandas makes a Python string of each cell.
        part = texts.iloc[first : first + _ROWS_AT_ONCE]
        dates = pd.to_datetime("1970-01-01 " + part if has_no_date else part, "coerce", format="ISO8601", utc=True)
        seconds[first : first + len(part)] = (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    if has_no_date:
        known = ~np.isnan(seconds)
        seconds[known] = np.unwrap(seconds[known], period=24 * 3600)  # Past midnight.
    return seconds


@dataclass(eq=False)
class Clock:
    """A column of time stamps."""

    heading: str
    stamps: np.ndarray
    units: list[str]
    """The units that the stamps can have. A column that only counts rows has none."""
    is_stated: bool
    leads_s: dict[str, float] = field(default_factory=dict)
    """For each other column that keeps step with this one: by how much this one is ahead."""

    @property
    def span(self) -> float:
        """From the first stamp to the last, in the column's own unit."""
        return float(self.stamps[-1] - self.stamps[0])

    @property
    def resolution(self) -> float:
        """The usual step by which the stamps rise. Rounded stamps stand still in between."""
        steps = np.diff(self.stamps[:_ROWS_AT_ONCE])
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else math.inf

    def rate_hz(self, unit: str) -> float:
        """The sampling rate, if the stamps are in this `unit`."""
        ticks = sample_period(self.stamps)
        return PER_SECOND[unit] / ticks if ticks > 0 else 0.0

    def reading(self, unit: str) -> str:
        """What follows if the stamps are in this `unit`, for a message."""
        return f"{self.rate_hz(unit):.6g} Hz and {self.span / PER_SECOND[unit]:,.1f} s"


def _counts_rows(stamps: np.ndarray) -> bool:
    """Whether whole numbers go up by one. They may be milliseconds at 1 kHz, but only a date would tell."""
    opening = stamps[:_ROWS_AT_ONCE]
    is_counting = len(stamps) > 2 and not (opening % 1).any() and np.mean(np.diff(opening) == 1) > 0.9
    return bool(is_counting and not fitting_units(stamps[0], UNIX_S))


def _stamps(table: SampleTable, at: int) -> tuple[np.ndarray, str]:
    """A column's numbers or dates, and the unit of dates."""
    if table.is_plain(at) or any(map(is_number, table.texts(at).dropna().head(1))):
        return table.numbers(at), ""
    return dates_s(table, at), "s"


def _is_whole(stamps: np.ndarray) -> bool:
    return bool(-LARGEST_STAMP < stamps.min() <= stamps.max() < LARGEST_STAMP)


def require_stamps(table: SampleTable, stamps: np.ndarray) -> np.ndarray:
    """The stamps of a table's rows. A row without one is refused."""
    if not _is_whole(stamps):
        line = table.line(int(np.argmin(np.abs(stamps) < LARGEST_STAMP)))
        raise InputError(
            f"{table.path}:{line}: this row has no time stamp that can be read. Write a number, or a time like "
            "2024-12-31 23:59:59.123; or give the sampling rate with --rate."
        )
    return stamps


def stamps_in(table: SampleTable, at: int, unit: str) -> np.ndarray:
    """A column of a known clock, in the `unit` that its numbers have. Dates are converted to that unit."""
    stamps, own = _stamps(table, at)
    return require_stamps(table, stamps * PER_SECOND[unit] if own else stamps)


def _could_be_logged(stamps: np.ndarray, period: Plausible) -> bool:
    """Whether stamps that fit milliseconds may as well be the seconds of a slow logger."""
    is_short = np.ptp(stamps) < SHORTEST_SLOW_S * PER_SECOND["ms"] and "ms" not in fitting_units(stamps[0], UNIX_S)
    return bool(period[1] > 1 and is_short and np.isclose(sample_period(stamps), LOGGERS_PERIODS_S, 0.02).any())


def _clock(heading: str, stamps: np.ndarray, unit: str, rate_hz: float, period: Plausible) -> Clock:
    """A column whose `unit` may be known. `rate_hz` is the rate that was given, or 0."""
    if unit:
        units = [unit] if unit in PER_SECOND else []
    elif _counts_rows(stamps):
        units = fitting_units(1, (0.99 / rate_hz, 1.01 / rate_hz)) if rate_hz else []
    else:
        units = clock_units(stamps, rate_hz, period)
        units = ["s", "ms"] if units[0] == "ms" and not rate_hz and _could_be_logged(stamps, period) else units
        units = units[:1] + [other for other in units[1:] if stamps[-1] - stamps[0] >= SHORTEST_S * PER_SECOND[other]]
    return Clock(heading, stamps, units, bool(unit))


def _lead_s(clock: Clock, other: Clock) -> float | None:
    """By how much the clock is ahead of another column. None unless they keep step, in a unit that it can have."""
    every, per_s = max(len(clock.stamps) // _ROWS_AT_ONCE, 1), PER_SECOND[clock.units[0]]
    for unit in other.units if other.is_stated else WORDS:
        apart_s = clock.stamps[::every] / per_s - other.stamps[::every] / PER_SECOND[unit]
        usual_s = [np.median(part) for part in np.array_split(apart_s, min(_PARTS, len(apart_s)))]
        rounding_s = min(other.resolution / PER_SECOND[unit], 1.0)
        if np.ptp(usual_s) <= AGREE_S + rounding_s + AGREE_SHARE * abs(clock.span) / per_s:
            return float(np.median(usual_s))
    return None


def _with_leads(clock: Clock, clocks: list[Clock]) -> Clock:
    leads_s = {column_name(other.heading): _lead_s(clock, other) for other in clocks if other is not clock}
    clock.leads_s = {name: lead_s for name, lead_s in leads_s.items() if lead_s is not None}
    return clock


def _chosen(clocks: list[Clock], file: str) -> Clock:
    """The finest of the clocks that agree."""
    sure = [clock for clock in clocks if len(clock.units) == 1]
    if not sure:
        clock = clocks[0]
        readings = ", or ".join(f"{WORDS[unit]}, which gives {clock.reading(unit)}" for unit in clock.units)
        flags = " or ".join(f'--time "{clock.heading}={unit}"' for unit in clock.units)
        raise InputError(f'{file}: the column "{clock.heading}" could hold {readings}. Add {flags}.')
    finest_s = [clock.resolution / PER_SECOND[clock.units[0]] for clock in sure] if len(sure) > 1 else [0.0]
    clock = next(one for one, step_s in zip(sure, finest_s, strict=True) if step_s <= 1.5 * min(finest_s))
    _with_leads(clock, clocks)
    for other in clocks:
        if other is not clock and column_name(other.heading) not in clock.leads_s:
            raise InputError(
                f'{file} has two time columns that disagree: "{clock.heading}" gives {clock.reading(clock.units[0])}, '
                f'and "{other.heading}" gives {other.reading(other.units[0])}. '
                f'Add --time "{clock.heading}" or --time "{other.heading}".'
            )
    return clock


def find_clock(
    table: SampleTable, units: dict[int, str], rate_hz: float, period: Plausible, notes: list[Note]
) -> Clock | None:
    """The one clock among some columns. `units` has the place of each column, with its unit if that is known.

    With a `rate_hz` from the user, the clock is the column that comes nearest to that rate.
    The result is None if the table has no clock.
    """
    read = {at: _stamps(table, at) for at in units}
    # Beside a clock, a column that is mostly unreadable has dates for people to read, or the times of events.
    filled = [at for at, (stamps, _) in read.items() if np.isnan(stamps).mean() < 0.5] or list(read)
    filled = [at for at in filled if not rate_hz or _is_whole(read[at][0])]
    clocks = [
        _clock(table.headings[at], require_stamps(table, read[at][0]), read[at][1] or units[at], rate_hz, period)
        for at in filled
    ]
    running = [clock for clock in clocks if clock.units and np.ptp(clock.stamps) > 0]
    if rate_hz:
        nearest = min(running, key=lambda clock: abs(clock.rate_hz(clock.units[0]) - rate_hz), default=None)
        return nearest and _with_leads(nearest, running)
    if not running and (heading := next((clock.heading for clock in clocks if not clock.units), "")):
        raise InputError(
            f'{table.path.name}: the column "{heading}" only counts rows, so it is no clock. Give the sampling rate '
            f'with --rate. If the column holds milliseconds at 1000 Hz, add --time "{heading}=ms".'
        )
    if not running:
        return clocks[0] if clocks else None
    clock = _chosen(running, table.path.name)
    if not clock.is_stated and clock.rate_hz(clock.units[0]) > MOST_GUESSED_HZ:
        raise InputError(
            f'{table.path.name}: as seconds, the column "{clock.heading}" gives {clock.reading("s")}. If the column '
            f'holds days, as in Excel or MATLAB, give the rate with --rate. Otherwise add --time "{clock.heading}=s".'
        )
    if not clock.is_stated and (unit := clock.units[0]) != "s":
        text = f"its time stamps are taken as {WORDS[unit]}, which gives {clock.rate_hz(unit):.1f} Hz. To say otherwise"
        notes.append(Note("clock", "warning", "", f'{text}, add --time "{clock.heading}=UNIT".').about(table.path.name))
    return clock
