"""The text that BIOPAC's AcqKnowledge and Student Lab save "with header".

The header has the time between samples, the number of channels, a line each for every channel's label and unit, the
headings CH1, CH2 and so on, and a row with each channel's count of samples. Checked against the article "Text files -
import and export" of BIOPAC's knowledge base, which does not say how a slower channel fills its column.
"""

import re
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.notes import Note
from ..unpacked import Reader, Unpacked
from .biopac import TEXT_ENDINGS, TIMING, Wave, signals_of
from .columns import SampleTable
from .opening import opening_text

_PADDING = ' \t,;|"'
_START = re.compile(rf"{TIMING.pattern}\W*(\d+)\schannels?\b.*\n")
_COUNTED = re.compile(
    rf"(?im)^[{_PADDING}]*(?:min|hrs|(?:m|milli)?sec)(?:[{_PADDING}]+CH\d+)+[{_PADDING}]*\n *[\t,;](?:[{_PADDING}]*\d)"
)
"""The headings, and under them a row of counts that has no time. They remain where the lines above were deleted."""
_HEADINGS = re.compile(rf"(?i)(?P<time>[^\t,;|\"]*?)[{_PADDING}]*(?P<ports>(?:\bCH\d+[{_PADDING}]*)+)")
_UNITS_S = {"hrs": 3600.0, "hours": 3600.0, "min": 60.0, "sec": 1.0, "s": 1.0, "msec": 1e-3, "millisec": 1e-3}
_UNITS_S |= {"ms": 1e-3, "microsec": 1e-6, "μsec": 1e-6, "usec": 1e-6}
ROUNDING = 2e-5
"""The share by which a time and the header's interval, with six digits each, may be off together."""


def _has_header(path: Path) -> bool:
    return any(one.search(opening_text(path)[:2000]) for one in (_START, _COUNTED))


def _check_times(table: SampleTable, unit_s: float, interval_s: float) -> None:
    """The times are rounded, so the header gives the clock. They still show whether rows were taken out."""
    times_s = table.numbers(0) * unit_s
    even_s = times_s[0] + interval_s * np.arange(len(times_s))
    longest_standstill = np.diff(np.flatnonzero(np.diff(times_s, prepend=np.nan, append=np.nan))).max()
    is_off = np.abs(times_s - even_s) > 1.01 * longest_standstill * interval_s + ROUNDING * np.abs(even_s)
    if is_off.any():
        row = int(is_off.argmax())
        raise InputError(
            f"{table.path}:{table.line(row)}: this row has the time {times_s[row]:g} s, but the header's rate puts it "
            f"at {even_s[row]:g} s. Rows were removed, added or moved. Save the text again from the .acq file."
        )


def _own_samples(column: np.ndarray, count: int, longest: int) -> tuple[np.ndarray, int]:
    """A channel's samples, and how many times slower than the header's rate they come. That is a power of two.

    A slower channel may repeat each sample, leave the cells between its samples empty, or fill only the first rows.
    """
    divider = 2 ** max(round(np.log2(longest / count)), 0)
    divider = divider if abs(count - longest / divider) <= 2 else 1
    if len(column) > count and np.isnan(column[count:]).all():
        return column[:count], divider
    held = np.repeat(column[::divider], divider)[: len(column)]
    return (column[::divider], divider) if ((column == held) | np.isnan(column)).all() else (column, 1)


def _described(path: Path, lines: list[str], count: int) -> tuple[int, re.Match[str], list[str]]:
    """The headings' place among the `lines`, the headings, and each channel's label and unit in turn.

    `count` is the number of channels that the header announces, or 0 if that line is missing.
    """
    for at, headings in enumerate(map(_HEADINGS.fullmatch, lines)):
        own = headings["ports"].upper().count("CH") if headings else 0
        if headings and at >= 2 * count and count in (0, own):
            described = lines[:at] if at == 2 * own else list(filter(None, lines[:at]))
            if len(described) == 2 * own or not count:
                return at, headings, described if len(described) == 2 * own else [""] * 2 * own
    raise InputError(
        f"{path} announces {count} channels. Its header must go on with a line for each channel's label and one "
        "for its unit, and then a row of headings such as CH1 and CH2. Save the text again from the .acq file."
    )


def _interval_s(table: SampleTable, timing: re.Match[str] | None, unit_s: float) -> float:
    """The time between samples, as the header gives it. Without that line, the rounded times give it to four digits."""
    if timing:
        interval_s = float(timing[1].replace(",", ".")) * _UNITS_S.get(timing[2].casefold(), 0)
    else:
        span_s = np.ptp(table.numbers(0)) * unit_s
        interval_s = 1 / float(f"{(len(table) - 1) / span_s:.4g}") if span_s > 0 else 0
    if not interval_s:
        raise InputError(
            f'{table.path} needs a line like "1 msec/sample" in its header, with the time between samples.'
        )
    return interval_s


def unpack_text(path: Path) -> Unpacked:
    """Each channel at its own rate. The export has no markers."""
    text = opening_text(path)
    start = _START.search(text)
    timing = start or TIMING.search(text)
    top = timing.end() if timing else 0
    lines = [line.strip(_PADDING) for line in text[top:].split("\n")]
    at, headings, described = _described(path, lines, int(start[3]) if start else 0)
    ports, time = re.findall(r"\d+", headings["ports"]), headings["time"].strip()
    below = next((row for row in range(at + 1, len(lines)) if lines[row]), at)
    cells = re.findall(rf"[^{_PADDING}]+", re.sub("(?i)samples?", "", lines[below]))
    counts = list(map(int, cells)) if len(cells) == len(ports) and all(map(str.isdecimal, cells)) else [0]
    has_counts = any(counts)
    first_line = text.count("\n", 0, top) + (below if has_counts else at) + 2
    table = SampleTable(path, first_line, [*filter(None, [time]), *(f"CH{port}" for port in ports)])
    unit_s = _UNITS_S.get(time.casefold(), 0)
    interval_s = _interval_s(table, timing, unit_s)
    if unit_s:
        _check_times(table, unit_s, interval_s)
    waves, longest = [], max(*counts, len(table))
    for place, port in enumerate(ports):
        own_count = counts[place] if has_counts else 0
        values, divider = _own_samples(table.numbers(place + bool(time)), own_count or longest, longest)
        waves.append(Wave(int(port), described[2 * place], described[2 * place + 1], 1 / interval_s / divider, values))
    unpacked = Unpacked(path.name, signals_of(waves, path.name))
    for signal in unpacked.signals if unit_s else []:  # An export of a selection keeps the times of the whole graph.
        signal.start_s = float(np.nan_to_num(table.numbers(0)[0])) * unit_s
    if len(table) < longest - 1:
        text = f"its header counts {longest:,} samples, and it has only {len(table):,}. It may be cut short."
        unpacked.notes.append(Note("damage", "warning", "", text).about(path.name))
    return unpacked


ACQ_TEXT = Reader(TEXT_ENDINGS, unpack_text, _has_header)
