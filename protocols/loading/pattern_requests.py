"""A grid and patterns as they are typed outside a protocol: `6x6`, `riprand:1/8`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...core import units
from ...core.assets import MAX_ASSET_MB
from ...core.delimited import split_rows
from ...core.errors import InputError, suggestion
from ...core.text import decode, read_bytes
from ...stimuli.layout import Grid
from ...stimuli.patterns import PATTERNS, pattern_options, regrouping
from ...stimuli.patterns.codes import read_codebook


def parse_grid(size: str, empty: str = "") -> Grid:
    """`size` is like "8x9", and `empty` like "70,71"."""
    match = re.fullmatch(r"\s*(\d{1,6})\s*[xX×]\s*(\d{1,6})\s*", size)
    if not match:
        raise InputError(f'"{size}" is no grid. Write rows x columns, like 6x6.')
    if not re.fullmatch(r"[0-9,\s]*", empty):
        raise InputError(f'"{empty}" is no list of cells. Write their numbers from 0, like 34,35.')
    return Grid(int(match[1]), int(match[2]), frozenset(map(int, re.findall(r"\d+", empty))))


def _options(name: str, rate: str | None, codebook: Path | None) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if rate:
        try:
            options["rate"] = units.rate(rate)
        except ValueError as error:
            raise InputError(str(error)) from error
    if "file" in pattern_options(name):
        if codebook is None:
            raise InputError(f'The pattern "{name}" needs its CSV file. Add --codebook FILE.')
        text = decode(read_bytes(codebook, MAX_ASSET_MB), str(codebook))
        options["file"] = read_codebook(split_rows(text, str(codebook)), str(codebook))
    return options


def parse_patterns(
    written: Sequence[str], rate: str | None, codebook: Path | None, redraw: str | None = None
) -> dict[str, tuple[str, dict[str, Any]]]:
    """Each pattern's name and options, under a label. The other arguments go to the patterns that take them."""
    found = {}
    # `rip,rand:0,2` is two patterns, as a comma before a digit is a decimal comma.
    for text in (part for each in written for part in re.split(r",(?=\s*[A-Za-z])", each)):
        name, _, own_rate = text.strip().casefold().partition(":")
        if name not in PATTERNS:
            raise InputError(f'There is no pattern "{name}". {suggestion(name, PATTERNS)}')
        shared_rate = rate if "rate" in pattern_options(name) else None
        options = _options(name, own_rate or shared_rate, codebook)
        if redraw and "redraw" in pattern_options(name):
            options["redraw"] = redraw
        label = f"{name} {options['rate']}" if "rate" in options else name
        found[label] = name, options
    return found


def unlike_redraws(patterns: dict[str, tuple[str, dict[str, Any]]]) -> list[str]:
    """A warning if some of `parse_patterns` draw their groups anew, and others do not."""
    redrawn = [
        label for label, (name, options) in patterns.items() if regrouping(name, options.get("redraw")) != "never"
    ]
    kept = [label for label in patterns if label not in redrawn]
    if not redrawn or not kept:
        return []
    text = f"Groups are drawn anew in {', '.join(redrawn)}, and never in {', '.join(kept)}. That alone raises accuracy."
    if any("redraw" in pattern_options(patterns[label][0]) for label in redrawn):
        text += " To compare the groups' shapes alone, add --redraw never."
    return [text]
