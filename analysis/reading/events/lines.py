"""A file's trigger channels together: which there are, what their events are called, and which are bits of one code."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ..channels.names import is_electrode, role_in
from ..labels import is_response
from ..options import ReadOptions
from ..streams import Stream
from .repeats import count_once
from .triggers import SETTLING_S, trigger_events

MOST_CODES_PER_S = 200
LONG_ROW_S = 0.04
"""Rows that are this far apart may each hold an event of the same kind."""
# Neuromag systems store each of the port's bits as a channel, beside the one that has their sum.
_ONE_BIT = re.compile(r"STI0(0\d|1[0-6])|STI 00\d")
_SUMMED_BITS = {"STI101", "STI 014"}


@dataclass(frozen=True, eq=False)
class Line:
    """A trigger channel, or a column of codes. A spare line is a channel of no known use, which may be one."""

    name: str
    stream: Stream
    samples: np.ndarray
    is_spare: bool = False

    def is_named_in(self, options: ReadOptions) -> bool:
        """Whether the user looks for events by this line's name."""
        return self.name in (pattern.strip("^$") for pattern in options.patterns)


def find_lines(streams: list[Stream]) -> list[Line]:
    """Every line of a file, under a name that no other has. Outside the main stream, a guessed trigger is spare."""
    lines = [Line(name, stream, codes) for stream in streams for name, codes in stream.signal.code_lines.items()]
    for stream in (stream for stream in streams if stream.timebase.rate_hz > 0):
        has_sum = not _SUMMED_BITS.isdisjoint(stream.names)
        for reading, row in zip(stream.roles, stream.signal.values, strict=True):
            is_trigger = reading.role == "trigger" and (stream.is_main or not reading.guessed)
            is_open = (reading.guessed or reading.role == "other") and not reading.given
            is_spare = is_open and not (role_in(reading.name) or is_electrode(reading.name))
            if (is_trigger or is_spare) and not (has_sum and _ONE_BIT.fullmatch(reading.name)):
                name = reading.name if stream.is_main or len(stream.roles) > 1 else stream.signal.name
                is_taken = any(name == line.name for line in lines)
                lines.append(Line(f"{stream.signal.name}/{name}" if is_taken else name, stream, row, not is_trigger))
    return lines


def _events(line: Line, options: ReadOptions, notes: list[Note]) -> pd.DataFrame:
    """The codes of one line, as in `trigger_events`, with their `name`, `source` and `duration`."""
    rate_hz = line.stream.timebase.rate_hz
    codes, rests, is_low = trigger_events(line.samples, rate_hz, options.edge)
    text = "" if rests else "holds each code until the next, so a code that comes twice in a row is seen only once."
    if is_low and not options.edge:
        text = "rests at its high level, so its events begin where it falls. To say otherwise, add --edge rise."
    if len(codes) > max(20, len(line.samples) / rate_hz * min(MOST_CODES_PER_S, max(rate_hz / 4, 4 * rests))):
        codes, text = codes[:0], "changes all the time, so it gives no events."
    if text:
        notes.append(Note("events", "warning", "", f'"{line.name}" {text}'))
    # Where a code usually fills one row and events follow row upon row, a code that fills two may have come twice.
    is_crowded = (codes["sample"].diff() == codes["length"].shift()).any()
    if rate_hz < 1 / LONG_ROW_S and (is_crowded or options.repeats):
        is_brief = codes.groupby("code")["length"].transform("median") == 1
        rows = codes.loc[codes.index.repeat(codes["length"].where(is_brief, 1))]
        later = rows.groupby(level=0).cumcount().reset_index(drop=True)
        rows = rows.reset_index(drop=True)
        if not count_once(later > 0, rows["code"].astype("str"), options.repeats, f'{line.stream.file}: "{line.name}"'):
            codes = rows.assign(sample=rows["sample"] + later)
    codes = codes.assign(name=codes["code"].astype("str"), source=line.name, duration=codes["length"] / rate_hz)
    codes["is_response"] |= is_response(line.name)
    has_idle_bits = (codes["stored"] != codes["code"]).mean() > 0.9 and not is_low
    return codes.assign(stored=codes["stored"].astype("str")) if has_idle_bits else codes.drop(columns="stored")


def _bits(found: dict[Line, pd.DataFrame], stream: Stream) -> dict[Line, int]:
    """The place in a code of each of a stream's digital lines that switch together. Empty if each stands alone."""
    own = [line for line, events in found.items() if line.stream is stream and events["code"].nunique() == 1]
    if len(own) < 2:
        return {}
    pulses = pd.concat([found[line] for line in own]).query("sample > 0").sort_values("sample", ignore_index=True)
    slack = SETTLING_S * stream.timebase.rate_hz + (stream.timebase.rate_hz > 1 / LONG_ROW_S)
    together = pulses["sample"].diff() <= slack
    alike = together & (pulses["length"].diff().abs() <= 2 * slack)
    is_usual = alike.sum() >= max(3, 0.05 * len(pulses))
    joined = set(pulses["source"][together | together.shift(-1, fill_value=False)])
    stems = {re.sub(r"[\d\W]", "", name) for name in joined}
    if len(stems) == 1 and is_usual:
        # A bit that never changes keeps its place, so that the codes are those that were sent.
        inputs = [one.name for one in stream.roles if one.role in ("trigger", "flat")] + [line.name for line in own]
        port = [name for name in dict.fromkeys(inputs) if re.sub(r"[\d\W]", "", name) in stems]
        numbers = np.array([int(re.findall(r"\d+", f"0 {name}")[-1]) for name in port])
        is_numbered = re.search(r"\d", port[0]) and np.ptp(numbers) < 16
        places = dict(zip(port, (numbers - numbers.min()).tolist() if is_numbered else range(len(port)), strict=True))
        return {line: places[line.name] for line in own if line.name in places}
    if len(stems) == 1 or (is_usual and (~alike).sum() * len(own) > len(pulses)):
        names = [line.name for line in own]
        raise InputError(
            f"{stream.file}: the lines {', '.join(sorted(joined))} sometimes switch together. If each line marks an "
            f'event of its own, there are {len(pulses):,} events: add --markers "{",".join(names)}". If they are the '
            f'bits of one code, there are {(~together).sum():,}: add --markers "{"+".join(names)}", lowest bit first.'
        )
    return {}


def _port(bits: dict[Line, int], found: dict[Line, pd.DataFrame], notes: list[Note]) -> Line:
    """One line that has the code of all the `bits`."""
    lines = sorted(bits, key=bits.__getitem__)
    if len({line.stream for line in lines}) > 1:
        raise InputError(f"{lines[0].stream.file}: --markers joins lines of several streams. Join those of one stream.")
    codes = np.zeros(len(lines[0].samples), np.min_scalar_type(1 << max(bits.values())))
    for line in lines:
        for start, length in found[line][["sample", "length"]].to_numpy():
            codes[start : start + length] |= 1 << bits[line]
    weights = ", ".join(f'"{line.name}" is {1 << bits[line]}' for line in lines)
    notes.append(Note("port", "info", "", f"these lines are read as the bits of one code: {weights}."))
    return Line("+".join(line.name for line in lines), lines[0].stream, codes)


def line_events(lines: list[Line], options: ReadOptions, notes: list[Note]) -> dict[Line, pd.DataFrame]:
    """The events of each line that has any. Beside other lines, a line with one code gives its events its own name.

    The column `stored` has a second name that finds an event: the name of a lone line, or else a line's own code.
    """
    found = {line: _events(line, options, notes) for line in lines}
    told = [line.name for line in lines]
    ports = []
    if len(lines) > 1 and options.markers == "+".join(told):
        ports = [{line: place for place, line in enumerate(lines)}]
    elif options.markers != ",".join(told) and not any(line.is_named_in(options) for line in lines):
        ports = [_bits(found, stream) for stream in dict.fromkeys(line.stream for line in lines)]
    for bits in filter(None, ports):
        port = _port(bits, found, notes)
        found = {line: events for line, events in found.items() if line not in bits}
        found[port] = _events(port, replace(options, edge="rise"), notes)
    found = {line: events for line, events in found.items() if len(events)}
    used = [code for events in found.values() for code in events["code"][events["sample"] > 0].unique()]
    for line, events in found.items():
        if events["code"].nunique() == 1 and len(found) > 1:
            is_own = used.count(events["code"].iloc[0]) == 1
            events["stored"], events["name"] = events["name"].where(is_own & (events["sample"] > 0)), line.name
        elif events["code"].nunique() == 1 and "stored" not in events:
            events["stored"] = line.name
    return {line: events.drop(columns=["code", "length"]) for line, events in found.items()}
