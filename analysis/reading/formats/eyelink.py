"""EyeLink's .asc files, as SR Research's edf2asc writes them.

The lines of samples are checked against the EyeLink 1000 user manual (section 4.9.3) and the R package eyelinker.
A number in front of a message is taken off its time, as SR Research's own psychopy-eyelink means it. MNE's reader adds
that number, and loses the messages between two blocks and a last block that has no END.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....core.packed import plain_path
from ....core.text import results_blocks
from ....records.xdf.reader import Channel
from ..unpacked import Markers, Reader, Signal, Unpacked
from .eyes import GAZE, PUPIL, event_columns, eye_signal
from .opening import opening_text, text_endings

_CONVERT = "Convert the .edf file with SR Research's EDF Converter or edf2asc, with both samples and events."
_OPENING = re.compile(r'(?m)^"?(\*\* .*(EDF_FILE|EYELINK|edfapi)|START\s+[\d.,]+\s+(LEFT|RIGHT))')
_NO_SAMPLE = re.compile(r"\n(?!\d)(.*)")
_TIMED = re.compile(r'(MSG|INPUT|BUTTON)\s+"?(\d{1,12}(?:[.,]\d+)?)\s+(.*?)"?\s*')
_OFFSET = re.compile(r"(?:([-+]?\d{1,9})\s+)?(.*)")
_OWN_MESSAGE = re.compile(
    r"!|(RECCFG|ELCLCFG|ELCL_\w+|(GAZE|DISPLAY)_COORDS|THRESHOLDS|CAMERA_LENS_FOCAL_LENGTH|PUPIL_DATA_TYPE|VALIDATE"
    r"|DRIFTCORRECT|RETRACE_INTERVAL|FRAMERATE|ENVIRONMENT|TRACKER_TIME|EYE_USED|TRIAL_VAR_\w+|TRIAL_RESULT|TRIAL OK)\b"
)
"""The tracker's messages on its calibration and its settings, and commands for Data Viewer."""
_VARIABLE = re.compile(r"!V TRIAL_VAR\s+(\S+)\s+(.+)")


@dataclass
class _Block:
    """What lies between a START and its END."""

    eyes: list[str]
    rate_hz: float = 0.0
    size: str = ""
    """Whether the pupil's area or its diameter is given."""
    gaze_unit: str = ""
    texts: list[tuple[int, str]] = field(default_factory=list)
    """Runs of sample lines that have not been parsed yet, each with the number of its first line."""
    rows: list[np.ndarray] = field(default_factory=list)

    def parse(self, path: Path) -> None:
        """Turn the `texts` into `rows` of the time, and x, y and the pupil of each eye. No later column is read."""
        texts, self.texts, places = self.texts, [], list(range(1 + 3 * len(self.eyes)))
        if not texts:
            return
        data = io.StringIO("".join(text for _, text in texts).replace(",", "."))  # edf2asc follows the locale.
        try:
            rows = pd.read_csv(
                data, sep=r"\s+", names=places, usecols=places, index_col=False, na_values=".", quoting=3, dtype=float
            ).to_numpy()
        except ValueError:
            rows = np.full((1, 1), np.inf)
        if np.isinf(rows).any() or not (rows[:, 0] < 1e12).all():
            sound = re.compile(rf"\d{{1,12}}([.,]\d+)?(\s+(-?\d+[.,]?\d*|\.)){{{len(places) - 1}}}(\s.*)?")
            lines = (each for first, text in texts for each in enumerate(text.split("\n")[1:], first))
            line = next((number for number, text in lines if not sound.fullmatch(text)), texts[0][0])
            raise InputError(f"{path}:{line}: this line is no sample of {' and '.join(self.eyes)} eye. {_CONVERT}")
        self.rows.append(rows)

    def stamps_ms(self) -> np.ndarray:
        """At 2000 Hz two samples share each whole millisecond, unless edf2asc was told to write fractions."""
        stamps = np.concatenate([rows[:, 0] for rows in self.rows])
        if self.rate_hz > 1000 and not (stamps % 1).any() and len(stamps) > 1:
            stamps += 0.5 * np.insert(np.diff(stamps) == 0, 0, stamps[0] != stamps[1])
        return stamps


def _scan(path: Path) -> tuple[list[_Block], pd.DataFrame]:
    """The blocks that have samples, and the kind, time in ms and text of each message, input and button."""
    blocks: list[_Block] = []
    timed, is_open, line = [], False, 1
    for text in results_blocks(path):
        # A last line without its line end is left out, as it may be cut off in a number.
        parts = _NO_SAMPLE.split("\n" + text.rpartition("\n")[0])
        for samples, other in zip(parts[::2], [*parts[1::2], None], strict=True):
            if samples and is_open:
                blocks[-1].texts.append((line, samples))
            line += samples.count("\n") + (other is not None)
            key, *words = (other or "").split() or [""]
            if match := _TIMED.fullmatch(other or ""):
                timed.append((match[1], float(match[2].replace(",", ".")), match[3]))
            elif key == "START":
                blocks.append(_Block([eye.lower() for eye in ("LEFT", "RIGHT") if eye in words]))
            elif key == "PUPIL" and is_open:
                blocks[-1].size = "".join(words[:1]).lower()
            elif key == "SAMPLES" and is_open and (rate := re.search(r"RATE\s+(\d{1,4})\b", " ".join(words))):
                blocks[-1].rate_hz, blocks[-1].gaze_unit = float(rate[1]), "px" * ("GAZE" in words)
            is_open = key == "START" or (is_open and key != "END")
        for block in blocks:
            block.parse(path)
    return [block for block in blocks if block.rows and block.eyes], pd.DataFrame(timed, columns=["kind", "ms", "text"])


def _signal(name: str, blocks: list[_Block]) -> Signal:
    """The blocks one after another. An eye has no values in a block that tracked only the other eye."""
    unit, rows = f"a.u. of {blocks[0].size}" if blocks[0].size else "a.u.", {}
    for eye in (eye for eye in ("left", "right") if any(eye in block.eyes for block in blocks)):
        x, y, size = np.concatenate(
            [
                part[:, 1 + 3 * block.eyes.index(eye) :][:, :3]
                if eye in block.eyes
                else np.full((len(part), 3), np.nan)
                for block in blocks
                for part in block.rows
            ]
        ).T
        rows[Channel(f"pupil_{eye}", PUPIL, unit)] = size
        rows |= {Channel(f"gaze_{axis}_{eye}", GAZE, blocks[0].gaze_unit): row for axis, row in (("x", x), ("y", y))}
    return eye_signal(name, rows, np.concatenate([block.stamps_ms() for block in blocks]) / 1000, blocks[0].rate_hz)


def _port_line(inputs: pd.DataFrame, stamps_s: np.ndarray) -> np.ndarray:
    """The input port's value at each sample. A pulse that fell between two samples stands in the second of them."""
    times_s, codes = inputs["ms"].to_numpy() / 1000, inputs["text"].to_numpy(np.int64)
    line = codes[np.maximum(np.searchsorted(times_s, stamps_s, side="right") - 1, 0)]
    after = np.minimum(np.searchsorted(stamps_s, times_s), len(line) - 1)
    is_missed = (line[after] == line[after - 1]) & (codes != line[after]) & (np.abs(stamps_s[after] - times_s) < 0.004)
    line[after[is_missed]] = codes[is_missed]
    return line


def _messages(lines: pd.DataFrame, blocks: list[_Block]) -> tuple[Markers, pd.Series]:
    """The experimenter's messages, each with its trial's TRIALID and variables; and their offsets in ms."""
    offsets, texts = (column for _, column in lines["text"].astype("str").str.extract(_OFFSET).items())
    is_id = texts.str.match(r"TRIALID\b")
    trials, is_event = is_id.cumsum(), ~(is_id | texts.str.match(_OWN_MESSAGE.pattern))
    if not any(lines["ms"][is_event].between(block.rows[0][0, 0], block.rows[-1][-1, 0]).any() for block in blocks):
        is_event |= is_id  # Nothing else marks the trials.
    said = {trial: {"trialid": text[7:].strip() or None} for trial, text in enumerate(texts[is_id], 1)}
    for trial, match in zip(trials, map(_VARIABLE.match, texts), strict=True):
        if match and trial:
            said[trial][match[1]] = match[2]
    columns = event_columns(pd.DataFrame([said.get(trial, {}) for trial in trials[is_event]], dtype="str"))
    offsets = offsets[is_event].astype(float).fillna(0)
    times_s = (lines["ms"][is_event] - offsets).to_numpy(float) / 1000
    return Markers("messages", times_s, [texts.mask(is_id, "TRIALID")[is_event].tolist()], columns=columns), offsets


def _signals(path: Path, blocks: list[_Block], inputs: pd.DataFrame) -> Iterator[Signal]:
    """A signal for each rate, of which nearly every file has one."""
    rates = list(dict.fromkeys(block.rate_hz for block in blocks))
    for rate_hz in rates:
        name = path.name if len(rates) == 1 else f"{rate_hz:g} Hz"
        signal = _signal(name, [block for block in blocks if block.rate_hz == rate_hz])
        if inputs["text"].nunique() > 1 and signal.stamps is not None:
            signal.code_lines["INPUT"] = _port_line(inputs, signal.stamps)
        yield signal


def unpack_asc(path: Path) -> Unpacked:
    """The gaze and the pupil of each eye, the messages, the input port and the buttons."""
    blocks, timed = _scan(path)
    if not blocks:
        raise InputError(f"{path} has no samples, so it may have been converted with events only. {_CONVERT}")
    if len({block.size for block in blocks}) > 1:
        raise InputError(
            f"{path} has the pupil's area in some blocks and its diameter in others. Split the file there."
        )
    kinds, texts = timed["kind"], timed["text"].astype("str")
    messages, offsets = _messages(timed[kinds == "MSG"], blocks)
    presses = timed[(kinds == "BUTTON") & texts.str.fullmatch(r"\d\s+1")]
    buttons = Markers(
        "buttons", presses["ms"].to_numpy(float) / 1000, [[f"button {one[0]}" for one in presses["text"]]]
    )
    signals = _signals(path, blocks, timed[(kinds == "INPUT") & texts.str.fullmatch(r"\d{1,9}")])
    unpacked = Unpacked(path.name, list(signals), [each for each in (messages, buttons) if len(each.times)])
    if offsets.any():
        text = (
            f"{offsets.astype(bool).sum():,} messages begin with a number of up to {offsets.abs().max():.0f}. "
            "As in Data Viewer, that many milliseconds are taken off their times."
        )
        unpacked.notes.append(Note("events", "info", "", text).about(path.name))
    return unpacked


def _is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(11) == b"SR_RESEARCH"


def _refuse_binary(path: Path) -> Unpacked:
    raise InputError(f"{path} is in EyeLink's own binary format, and not in the European Data Format. {_CONVERT}")


def _original(path: Path) -> list[Path]:
    """The binary file that an .asc file was converted from is no second recording."""
    named = (plain_path(path).with_suffix(ending) for ending in (".edf", ".EDF"))
    return [other for other in named if other.is_file() and _is_binary(other)]


EYELINK = Reader(text_endings(".asc"), unpack_asc, lambda path: bool(_OPENING.search(opening_text(path))), _original)
EYELINK_BINARY = Reader((".edf",), _refuse_binary, _is_binary)
