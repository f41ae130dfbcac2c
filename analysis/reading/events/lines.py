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
from .triggers import SETTLING_S, trigger_events

MOST_CODES_PER_S = 200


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
        for reading, row in zip(stream.roles, stream.signal.values, strict=True):
            is_open = (reading.guessed or reading.role == "other") and not reading.given
            if reading.role == "trigger" or (is_open and not (role_in(reading.name) or is_electrode(reading.name))):
                is_spare = reading.role != "trigger" or (reading.guessed and not stream.is_main)
                name = reading.name if stream.is_main or len(stream.roles) > 1 else stream.signal.name
                is_taken = any(name == line.name for line in lines)
                lines.append(Line(f"{stream.signal.name}/{name}" if is_taken else name, stream, row, is_spare))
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
    codes["is_response"] |= is_response(line.name) and line.name != options.markers
    return codes.assign(name=codes["code"].astype("str"), source=line.name, duration=codes["length"] / rate_hz)


def _refuse_bits(found: dict[Line, pd.DataFrame], stream: Stream) -> None:
    """Digital lines that pulse together may be the bits of one code. Lines that always do so are only copies."""
    own = {line.name: codes for line, codes in found.items() if line.stream is stream and codes["code"].nunique() < 2}
    if len(own) < 2:
        return
    pulses = pd.concat(own.values()).query("sample > 0").sort_values("sample", ignore_index=True)
    slack = SETTLING_S * stream.timebase.rate_hz + (stream.timebase.rate_hz > 25)  # Slower rows hold separate events.
    together = (pulses["sample"].diff() <= slack) & (pulses["source"] != pulses["source"].shift())
    alike = together & (pulses["length"].diff().abs() <= 2 * slack)
    is_numbered = len({re.sub(r"[\d\W]", "", name) for name in pulses["source"]}) == 1
    are_copies = (~alike).sum() * pulses["source"].nunique() <= len(pulses)
    if alike.sum() >= (1 if is_numbered else max(3, 0.05 * len(pulses))) and not are_copies:
        raise InputError(
            f"{stream.file}: some digital lines switch together. If each line marks an event of its own, there are "
            f'{len(pulses):,} events: add --markers "{",".join(own)}". If they are the bits of one code, there are '
            f'{(~together).sum():,}: add --markers "{"+".join(own)}", lowest bit first, and with any unused bit too.'
        )


def _port(found: dict[Line, pd.DataFrame], notes: list[Note]) -> Line:
    """One line that has the code of all these lines. The first is its lowest bit."""
    first = next(iter(found))
    if any(line.stream is not first.stream for line in found):
        raise InputError(f"{first.stream.file}: --markers joins lines of several streams. Join those of one stream.")
    codes = np.zeros(len(first.samples), np.min_scalar_type(1 << len(found)))
    for bit, pulses in enumerate(found.values()):
        for start, length in pulses[["sample", "length"]].to_numpy():
            codes[start : start + length] |= 1 << bit
    weights = ", ".join(f'"{line.name}" is {1 << bit}' for bit, line in enumerate(found))
    notes.append(Note("port", "info", "", f"these lines are read as the bits of one code: {weights}."))
    return Line("+".join(line.name for line in found), first.stream, codes)


def line_events(lines: list[Line], options: ReadOptions, notes: list[Note]) -> dict[Line, pd.DataFrame]:
    """The events of each line that has any. Beside other lines, a line with one code gives its events its own name.

    The column `stored` has a second name that finds an event: the name of a lone line, or else a line's own code.
    """
    found = {line: _events(line, options, notes) for line in lines}
    told = [line.name for line in lines]
    if len(lines) > 1 and options.markers == "+".join(told):
        port = _port(found, notes)
        found = {port: _events(port, replace(options, edge="rise"), notes)}
    elif options.markers != ",".join(told) and not any(line.is_named_in(options) for line in lines):
        for stream in dict.fromkeys(line.stream for line in lines):
            _refuse_bits(found, stream)
    found = {line: events for line, events in found.items() if len(events)}
    used = [code for events in found.values() for code in events["code"][events["sample"] > 0].unique()]
    for line, events in found.items():
        # A file may hold one condition only. The lines of the other conditions are then flat.
        has_flat = not role_in(line.name) and any(reading.role == "flat" for reading in line.stream.roles)
        if events["code"].nunique() == 1 and (len(lines) > 1 or has_flat):
            is_own = used.count(events["code"].iloc[0]) == 1
            events["stored"], events["name"] = events["name"].where(is_own & (events["sample"] > 0)), line.name
        elif events["code"].nunique() == 1:
            events["stored"] = line.name
    return {line: events.drop(columns=["code", "length"]) for line, events in found.items()}
