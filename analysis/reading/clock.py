"""The step clock: a signal's true sample times, and which clock its markers are on."""

from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.notes import Note
from ...records.clock.timebase import RESET_S, Timebase, even_timebase, fit_timebase
from .time_units import PER_SECOND, UNIX_S, clock_units, fitting_units, unit_by_overlap
from .unpacked import Signal


def stamp_unit_s(signal: Signal) -> float:
    """The seconds in one tick of a signal's stamps: as the file says, by the declared rate, or by their date."""
    if signal.stamp_unit_s or signal.stamps is None or len(signal.stamps) < 8:
        return signal.stamp_unit_s or 1.0
    return 1 / PER_SECOND[clock_units(signal.stamps, signal.declared_hz)[0]]


def signal_timebase(signal: Signal) -> Timebase:
    """The time of each of a signal's samples. The timebase's rate is 0 if the rate cannot be told."""
    count = signal.values.shape[1]
    if signal.times_s is not None and count > 1:
        return Timebase(signal.times_s, 1 / float(np.median(np.diff(signal.times_s))), [0, count], 0.0)
    if signal.stamps is not None:
        unit_s = stamp_unit_s(signal)
        return fit_timebase(signal.stamps if unit_s == 1 else signal.stamps * unit_s)
    if signal.declared_hz > 0:
        even = even_timebase(count, signal.declared_hz)
        return replace(even, times=even.times + signal.start_s) if signal.start_s else even
    return Timebase(np.zeros(count), 0.0, [0, count], 0.0)


def require_rate(signal: Signal, timebase: Timebase, where: str) -> None:
    """Refuse a signal whose samples have no times."""
    if 1e-3 < timebase.rate_hz < 1e6:
        return
    if signal.stamps is None:
        raise InputError(f"{where} has no column of time stamps. Name one with --time, or give the rate with --rate.")
    raise InputError(
        f'{where} holds too few samples of "{signal.name}", or their time stamps stand still. '
        "If a spreadsheet has rounded a plain table's stamps, give the sampling rate with --rate."
    )


def clock_notes(signal: Signal, timebase: Timebase) -> list[Note]:
    """What a reader should know of a signal's times."""
    texts = []
    if not signal.stamp_unit_s and (unit_s := stamp_unit_s(signal)) != 1:
        texts.append(f"its time stamps are taken to count {unit_s:g} s, which gives {timebase.rate_hz:.1f} Hz.")
    jumps_s = timebase.jumps_s
    gaps_s, resets = jumps_s[jumps_s >= -RESET_S], np.sum(jumps_s < -RESET_S)
    if len(gaps_s):
        texts.append(
            f"it has gaps or jumps in its time stamps: {len(gaps_s)}, of {np.abs(gaps_s).sum():.2f} s in all. "
            "Epochs that touch one are left out."
        )
    if resets:
        texts.append(f"its clock was set back {resets} time(s). Markers are placed by their order, where that tells.")
    if timebase.kind == "bursts":
        texts.append(
            "its samples were stamped on arrival, in bursts. Their times are those of the promptest, "
            f"up to {timebase.moved_ms:.0f} ms earlier."
        )
    elif timebase.moved_ms > 1000 / timebase.rate_hz:
        texts.append(f"jitter was taken out of the time stamps, which moved some by {timebase.moved_ms:.0f} ms.")
    if timebase.wander_ms and not timebase.moved_ms and timebase.kind == "jittered":
        texts.append("its samples came unevenly. Each keeps its own time stamp.")
    elif timebase.wander_ms:
        texts.append(f"its rate wanders, by up to {timebase.wander_ms:.0f} ms against an even clock. That is followed.")
    if signal.declared_hz and abs(timebase.rate_hz / signal.declared_hz - 1) > 0.01:
        texts.append(
            f"it declares {signal.declared_hz:g} Hz, and delivered {timebase.rate_hz:.1f} Hz. The second is used."
        )
    return [Note("clock", "warning", "", text) for text in texts]


def _clock_of(time: float) -> str:
    is_unix = fitting_units(time, UNIX_S)
    return f"Unix time ({time:,.0f}, as from time.time())" if is_unix else f"a clock that shows {time:,.1f} s"


def marker_unit_s(
    name: str, times: np.ndarray, signal: Signal, timebase: Timebase, offset_s: float, notes: list[Note], stated: bool
) -> float:
    """The seconds in a tick of markers' `times`, which may be `stated` seconds. On another clock: 0, and a note."""
    if signal.stamps is None or not len(times):
        return 1.0
    own_s = stamp_unit_s(signal)
    if unit_s := unit_by_overlap(times, offset_s, timebase.times, own_s, stated=stated):
        if unit_s not in (1, own_s):
            notes.append(Note("clock", "warning", "", f'the times of "{name}" are taken to count {unit_s:g} s.'))
        return unit_s
    text = (
        f'the markers of "{name}" are on another clock than the samples, so none can be placed. They begin on '
        f"{_clock_of(times[0] + offset_s)}, the samples on {_clock_of(timebase.times[0])}. If you know how far the "
        "two clocks were apart, add --marker-offset SECONDS. If a table counts milliseconds, add --time COLUMN=ms."
    )
    notes.append(Note("clock", "error", "", text))
    return 0.0


def running_forward(timebase: Timebase) -> Timebase:
    """The timebase with a second's gap wherever the clock was set back, so that no time comes twice."""
    jumps_s = timebase.jumps_s
    if not (jumps_s < -RESET_S).any():
        return timebase
    shifts_s = np.cumsum([0, *np.where(jumps_s < -RESET_S, 1 - jumps_s, 0)])
    return replace(timebase, times=timebase.times + np.repeat(shifts_s, np.diff(timebase.bounds)))
