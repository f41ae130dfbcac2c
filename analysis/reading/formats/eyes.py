"""What the readers of eye trackers share: their channels, and tables whose columns are found by their headings."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.packed import plain_path
from ....core.tables import column_name, numbers, read_table
from ....core.wording import first_few
from ....records.events.event_table import LIST_PREFIX, ONLY_OURS
from ....records.xdf.reader import Channel
from ..unpacked import Signal
from .columns import SampleTable
from .opening import opening_rows, text_endings

PUPIL, GAZE = "pupil", "gaze"
"""The types of channels. `pupil: {}` scores all channels of the type `PUPIL`, so each eye has only one."""
ROUNDED = "A spreadsheet may have rounded them. Use the file as the eye tracker's program wrote it."
_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]])?", re.S)
_OUR_COLUMNS = {*ONLY_OURS, "time", "onset", "duration", "name", "source", "status", "flash", "lost", "is_response"}


def eye_signal(name: str, rows: dict[Channel, np.ndarray], stamps_s: np.ndarray, rate_hz: float = 0.0) -> Signal:
    """A signal with a row of values for each channel. A pupil's size of 0 or less is no value."""
    values = np.array(list(rows.values()), float)
    for channel, row in zip(rows, values, strict=True):
        if channel.type == PUPIL:
            row[row <= 0] = np.nan
    return Signal(name, GAZE, rate_hz, list(rows), values, stamps_s, stamp_unit_s=1.0)


def event_columns(table: pd.DataFrame) -> dict[str, list]:
    """A table of what the experimenter has said of each event, as `Markers.columns`. Numbers become numbers."""
    columns = {}
    for heading, texts in table.items():
        name, values = column_name(str(heading)), pd.to_numeric(texts, errors="coerce")
        is_numeric = values.count() == texts.count()
        columns[LIST_PREFIX * (name in _OUR_COLUMNS) + name] = (values if is_numeric else texts).tolist()
    return columns


def _split(heading: str) -> tuple[str, str]:
    """A heading as its `column_name` and its unit, which stands in brackets at the end."""
    match = _WITH_UNIT.fullmatch(heading.strip())
    assert match
    return column_name(match[1]), match[2] or ""


def header(path: Path, *needed: Iterable[str]) -> tuple[int, list[str]] | None:
    """The line and the headings of the first row that has one name of each group `needed`, if a file has such a row."""
    for line, fields in opening_rows(path):
        names = {_split(field)[0] for field in fields}
        if all(names.intersection(group) for group in needed):
            return line, fields
    return None


class Columns:
    """The rows under the `header` that was found. A column goes by its `column_name`, without its unit."""

    def __init__(self, path: Path, found: tuple[int, list[str]] | None, as_text: Iterable[str] = ()) -> None:
        assert found, "The reader has recognised the file by this header."
        self.path, (line, self._headings) = path, found
        self.names = [_split(heading)[0] for heading in self._headings]
        self._table = SampleTable(
            path, line + 1, self._headings, [self.names.index(one) for one in self.among(as_text)]
        )

    def among(self, names: Iterable[str]) -> list[str]:
        """Those of the `names` that the table has."""
        return [name for name in names if name in self.names]

    def label(self, name: str) -> str:
        """A column's heading as it is written, without its unit."""
        return re.sub(r"\s*[(\[].*", "", self._headings[self.names.index(name)])

    def unit(self, name: str) -> str:
        """The unit in a column's heading, if it has one."""
        return _split(self._headings[self.names.index(name)])[1]

    def numbers(self, name: str) -> np.ndarray:
        """A column's numbers, with NaN for an empty cell."""
        return self._table.numbers(self.names.index(name))

    def texts(self, name: str) -> pd.Series:
        """A column's cells. All of them are missing if the table has no such column."""
        if name not in self.names:
            return pd.Series(None, range(len(self._table)), dtype="str")
        return self._table.texts(self.names.index(name))

    def stamps(self, name: str) -> np.ndarray:
        """A column of time stamps, which every row must have."""
        stamps = self.numbers(name)
        for row in np.flatnonzero(~(np.abs(stamps) < 1e19))[:1]:
            raise InputError(f"{self.path}:{self._table.line(row)}: this row has no time stamp that can be read.")
        if len(stamps) > 10 * len(np.unique(stamps)):
            raise InputError(f"{self.path}: most of its time stamps stand still. {ROUNDED}")
        return stamps

    def require_one(self, name: str, advice: str) -> None:
        """Refuse a file whose column `name` tells of several recordings or participants."""
        found = list(self.texts(name).dropna().unique())
        if len(found) > 1:
            listed = first_few(found, 4)
            raise InputError(f'{self.path} holds several recordings: its "{self.label(name)}" is {listed}. {advice}')


def files_beside(path: Path, own: str, others: Iterable[str]) -> list[Path]:
    """The files of an export folder that are named as `path` is, with one of the `others` in place of `own`."""
    before, found, after = plain_path(path).stem.rpartition(own)
    names = (before + other + after + ending for other in others for ending in text_endings(".csv", ".tsv", ".txt"))
    return [path.with_name(name) for name in names if path.with_name(name).is_file()] if found else []


def seconds_in(table: pd.DataFrame, column: str, path: Path, unit_s: float) -> np.ndarray:
    """The times in a small table that `read_table` has read. A spreadsheet's 1.7E+18 has lost the time."""
    is_lost = table[column].isna() | table[column].str.fullmatch(r"\d([.,]\d{1,10})?E\+\d+")
    if is_lost.any():
        raise InputError(f"{path}:{is_lost.idxmax()}: this row's time stamps are missing or cut short. {ROUNDED}")
    return numbers(table, column, path).to_numpy() * unit_s


def listed_events(files: list[Path], time: str, label: str) -> tuple[Path, pd.DataFrame] | None:
    """The first of the `files` that has the columns `time` and `label`, and its table."""
    for file in files:
        if header(file, [_split(time.replace("_[", " ["))[0]], [label]):
            return file, read_table(file, [time, label]).dropna(subset=label)
    return None
