"""A list of the intervals between heartbeats, as the programs of chest straps and of HRV analysis write it.

It has one interval on each line, with or without a heading; or it is a table with a column such as RR or IBI, like that
of Polar Sensor Logger. No maker defines these files, so a file counts only if its numbers fit a heart.
"""

import contextlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from ....core.errors import InputError
from ....core.headers import column_name
from ..channels.names import is_electrode, role_in
from ..headings import usual_columns
from ..time_units import PER_SECOND, fitting_units
from ..unpacked import Markers, Reader, Unpacked
from .beats import EMPATICAS_ROW, INTERVAL_NAME, in_ms, interval_signal, is_interval
from .columns import SampleTable
from .opening import opening_rows, opening_text, text_endings
from .table_clock import stamps_in

ROWS_LOOKED_AT = 400
PIECE = 1000
"""So many samples of an ECG or a pulse hold a beat, at any usual rate."""
SHORTEST_PULSE = 12
"""A pulse has at least so many samples, and a breath has fewer beats."""
FEWEST_SPIKES = 12
USUAL_HEART_MS = (560, 1600)
"""Outside these, numbers that change by 3% at each step are likelier noise around a converter's 512 or 2,048."""
_NUMBER = re.compile(r"[-+]?\d{1,20}([.,]\d+)?([eE][-+]?\d\d?)?")


class _Layout(NamedTuple):
    first_line: int
    headings: list[str]
    """They are empty texts in a file without a header."""
    intervals: int
    times: int | None = None
    time_unit: str = ""


def _numbers(texts: list[str]) -> np.ndarray:
    """NaN for a text that is no number."""
    return np.array([float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else np.nan for text in texts])


def _one_column(path: Path) -> _Layout | None:
    """Numbers alone, under nothing but comments or under a heading such as RR."""
    lines = enumerate(opening_text(path).split("\n", ROWS_LOOKED_AT)[:ROWS_LOOKED_AT], 1)
    texts = {line: text for line, written in lines if (text := written.strip(' \t",;'))}
    first = next((line for line, text in texts.items() if _NUMBER.fullmatch(text)), 0)
    values = _numbers([text for line, text in texts.items() if line >= first])
    # The first number of an Empatica's file is a date.
    if not first or np.isnan(values).mean() > 0.2 or values[0] > 1e9 or in_ms(values) is None:
        return None
    above = [text for line, text in texts.items() if line < first]
    if above and INTERVAL_NAME.fullmatch(column_name(above[-1])):
        return _Layout(first, [above[-1].lstrip("# ")], 0)
    return _Layout(first, [""], 0) if all(text.lower().startswith(("#", "sep=", "nan")) for text in above) else None


def _headed(line: int, headings: list[str]) -> _Layout | None:
    """A table that also has other signals, or trials, is no list of beats."""
    names = list(map(column_name, headings))
    found = [at for at, name in enumerate(names) if INTERVAL_NAME.fullmatch(name)]
    if not found or any(
        re.match(r"\d{4}|\d[.,]\d+e", name) for name in names
    ):  # An Empatica's first row has a date and IBI.
        return None
    times = [at for at, name in enumerate(names) if usual_columns("clock", [name]) or re.search("time|^onset", name)]
    others = [name for at, name in enumerate(names) if at not in found + times]
    if any(usual_columns(role, names) for role in ("participant", "response_time", "correct", "rating")):
        return None
    for name in others:
        if is_electrode(name) or role_in(name) in ("ecg", "eda", "emg", "eog", "breath") or "ppg" in name:
            return None
    return _Layout(line + 1, headings, found[0], times[0] if times else None)


def _time_unit(texts: list[str], lengths_s: np.ndarray) -> str:
    """The unit in which some times give each beat a row. Empty if there is none, or if the rows are evenly spaced."""
    times = _numbers(texts)
    if ":" in texts[0]:  # The seconds of a date or of a time of day are enough here.
        times = np.unwrap(_numbers([(re.findall(r":\d\d:([\d.,]+)", text) or [""])[0] for text in texts]), period=60)
    times = times[np.isfinite(times)]
    if len(times) < 3:
        return ""
    steps, usual_s = np.diff(times), np.median(lengths_s)
    for unit in fitting_units(float(np.median(steps[1:] + steps[:-1])) / 2, (0.4 * usual_s, 3 * usual_s)):
        is_even = np.ptp(steps) < 0.02 * steps[0]
        if not is_even or abs(steps.mean() / PER_SECOND[unit] - lengths_s.mean()) < 0.004:
            return unit
    return ""


def _table(path: Path) -> _Layout | None:
    """A column of intervals among others. A column that they add up to is their times, whatever its heading."""
    rows = opening_rows(path)
    layout = next(filter(None, (_headed(line, fields) for line, fields in rows)), None)
    layout = layout or (_Layout(rows[0][0], ["", ""], 1) if rows and len(rows[0][1]) == 2 else None)
    if not layout:
        return None
    rows = opening_rows(path, ROWS_LOOKED_AT)
    cells = [fields + [""] * len(layout.headings) for line, fields in rows if line >= layout.first_line]
    intervals_ms = in_ms(_numbers([fields[layout.intervals] for fields in cells]))
    if intervals_ms is None:
        return None
    beats = [fields for fields, is_beat in zip(cells, is_interval(intervals_ms), strict=True) if is_beat]
    lengths_s = intervals_ms[is_interval(intervals_ms)] / 1000
    if layout.times is not None:
        unit = _time_unit([fields[layout.times] for fields in beats], lengths_s)
        return layout._replace(time_unit=unit) if unit else None
    for at in range(len(layout.headings)):
        times = [fields[at] for fields in beats]
        unit = _time_unit(times, lengths_s)
        if unit and np.mean(np.abs(np.diff(_numbers(times)) / PER_SECOND[unit] - lengths_s[1:]) < 0.002) > 0.5:
            return (
                layout._replace(times=at, time_unit=unit) if any(layout.headings) or len(beats) == len(cells) else None
            )
    # Beside a sampled signal, a program may repeat the latest interval in every row.
    is_held = len(layout.headings) > 1 and 2 * np.count_nonzero(np.diff(lengths_s)) < len(lengths_s)
    return layout if any(layout.headings) and not is_held else None


def _repeats_slowly(steps: np.ndarray) -> bool:
    """Whether some steps come again after a pulse's length in samples, and not after a breath's length in beats."""
    likeness = np.correlate(steps, steps, "full")[len(steps) - 1 :] / (steps @ steps or 1)
    sooner, later = likeness[2:SHORTEST_PULSE].max(initial=0), likeness[SHORTEST_PULSE:].max(initial=0)
    return bool(later > max(sooner + 0.1, 0.3 + 2 / np.sqrt(len(steps))))


def _has_even_spikes(values: np.ndarray) -> bool:
    """Whether the tallest peaks or the deepest dips follow each other as evenly as an ECG's R waves do."""
    for width in (1, 3, 9, 27):  # A mean over a few samples brings out the R waves of a fast and noisy ECG.
        smooth = scipy.ndimage.uniform_filter1d(values, width)
        wave = smooth - scipy.ndimage.median_filter(smooth, 8 * width + 1)
        for side in (wave, -wave):
            for least in (3.5, 5.0):
                height = max(least * np.median(np.abs(side)), 0.5 * np.percentile(side, 99.8))
                gaps = np.diff(scipy.signal.find_peaks(side, height, distance=4 * width)[0])
                usual = np.median(gaps) if len(gaps) >= FEWEST_SPIKES else 0
                if usual >= SHORTEST_PULSE * width and _are_multiples(gaps, usual):
                    return True
    return False


def _are_multiples(gaps: np.ndarray, usual: float) -> bool:
    """Whether most gaps have the usual length, or twice that where a spike fell between two samples."""
    is_near = np.abs(gaps[:, None] / usual - [1, 2]) < 0.15
    return bool(is_near[:, 0].mean() > 0.5 and is_near.any(axis=1).mean() > 0.7)


def _could_be_wave(values: np.ndarray) -> bool:
    """Whether numbers of an interval's size may be a converter's samples of an ECG or a pulse.

    From one sample to the next, a wave moves by a small part of its range, and seldom turns. A pulse that is sampled
    too slowly for that still repeats its shape, and an ECG in noise has tall spikes to one side.
    """
    usual_ms = np.median(values)
    if not USUAL_HEART_MS[0] < usual_ms < USUAL_HEART_MS[1] and np.median(np.abs(np.diff(values))) > 0.03 * usual_ms:
        return True
    doubts = []
    for piece in np.array_split(values, max(len(values) // PIECE, 1)):
        steps = np.diff(piece, prepend=piece[0])
        low, middle, high = np.percentile(piece, [1, 50, 99])
        turns = np.diff(np.sign(steps[steps != 0])) != 0
        is_smooth = turns.sum() <= 0.22 * len(turns) or np.median(np.abs(steps)) < 0.03 * (high - low)
        has_spikes = len(piece) >= PIECE and abs(high + low - 2 * middle) > 0.5 * (high - low)
        doubts.append(is_smooth or has_spikes or _repeats_slowly(steps[: PIECE // 4]))
    return bool(np.mean(doubts) >= 0.5) or _has_even_spikes(values[: 30 * PIECE])


def _markers(name: str, labels: list[str], times_s: np.ndarray, columns: pd.DataFrame) -> Markers:
    """A label that is held over several rows is one event. It has the `columns` of its first row."""
    rows = [at for at, label in enumerate(labels) if label not in ("", "0", "-1", *labels[at - 1 : at])]
    return Markers(name, times_s[rows], [[labels[at] for at in rows]], columns=columns.iloc[rows].to_dict("list"))


def _blocks(columns: pd.DataFrame, starts_s: np.ndarray, ends_s: np.ndarray) -> Markers:
    """Each run of rows in one condition is a block, and an event that lasts as long."""
    rows = columns.assign(start_s=starts_s, end_s=ends_s).groupby("block")
    found = rows.agg({"condition": "first", "start_s": "min", "end_s": "max"}).reset_index()
    times_s, lengths_s = found["start_s"].to_numpy(), (found["end_s"] - found["start_s"]).to_numpy()
    return Markers("condition", times_s, [found["condition"].tolist()], lengths_s, found[list(columns)].to_dict("list"))


def _is_bare(path: Path) -> bool:
    """Whether only their size says that a file's numbers are intervals between heartbeats."""
    layout = _one_column(path)
    return bool(
        layout and not layout.headings[0] and not re.search(r"(?i)(?<![a-z])(rri?|ibi|nni)(?![a-z])", path.name)
    )


def doubtful_lists(files: Sequence[Path]) -> dict[Path, str]:
    """Among files of other kinds, bare numbers may as well be pauses between trials. Each such list has its reason."""
    lists = [path for path in files if path.name.lower().endswith(INTERVALS.suffixes) and _recognises(path)]
    has_others = any(path not in lists and not re.search(r"_(events|answers|channels)\.", path.name) for path in files)
    why = 'nothing says what its numbers are. If they are intervals between heartbeats, put "RR" above them'
    return dict.fromkeys(filter(_is_bare, lists), why) if has_others else {}


def _recognises(path: Path) -> bool:
    with contextlib.suppress(InputError, OSError, ValueError):  # Its reader will say what is wrong.
        return not EMPATICAS_ROW.match(opening_text(path)) and bool(_one_column(path) or _table(path))
    return False


def unpack_intervals(path: Path) -> Unpacked:
    """One signal of beats. A column of markers gives events, each at the beat that ends its row's interval."""
    layout = _one_column(path) or _table(path)
    assert layout
    table = SampleTable(path, layout.first_line, layout.headings)
    intervals_ms, heading = in_ms(table.numbers(layout.intervals)), layout.headings[layout.intervals]
    if intervals_ms is None or (_is_bare(path) and _could_be_wave(intervals_ms[is_interval(intervals_ms)])):
        raise InputError(
            f"{path} has a column of numbers which may be intervals between heartbeats or samples of a signal. "
            'If they are intervals, all in seconds or all in ms, put the heading "RR" above them. If they are samples, '
            'put the name of the channel there, such as "PPG", and give --rate.'
        )
    stamps_s = None
    if layout.times is not None:
        stamps_s = stamps_in(table, layout.times, layout.time_unit) / PER_SECOND[layout.time_unit]
    signal = interval_signal(re.sub(r"\s*[(\[].*", "", heading) or "RR", intervals_ms, stamps_s, str(path))
    ends_s = np.asarray(signal.times_s)[np.isfinite(signal.values[0])]
    is_beat, names = is_interval(intervals_ms), list(map(column_name, layout.headings))
    columns, markers = pd.DataFrame(index=range(len(ends_s))), []
    if "condition" in names and (written := table.texts(names.index("condition"))).count():
        conditions = written.ffill()[is_beat].reset_index(drop=True)  # A name may stand only in its first row.
        columns = columns.assign(condition=conditions)
        columns["block"] = (conditions.ne(conditions.shift()) & conditions.notna()).cumsum().where(conditions.notna())
        markers.append(_blocks(columns, ends_s - intervals_ms[is_beat] / 1000, ends_s))
    for name in usual_columns("marker", layout.headings):
        labels = table.texts(layout.headings.index(name))[is_beat].fillna("").tolist()
        markers.append(_markers(name, labels, ends_s, columns))
    return Unpacked(path.name, [signal], markers)


INTERVALS = Reader(text_endings(".csv", ".tsv", ".txt"), unpack_intervals, _recognises)
