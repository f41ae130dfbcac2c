"""What the readers of logs of behaviour share. Each returns the rows of its log as `Trials`."""

import re
from functools import lru_cache
from pathlib import Path

import pandas as pd

from ....core.packed import plain_path
from ....core.tables import column_name, is_number, read_table
from ..headings import usual_columns
from .opening import opening_rows, text_endings

LOG_ENDINGS = (*text_endings(".csv", ".tsv", ".txt"), ".xlsx")
HEADINGS_WITHIN = 6
_PRACTICE = re.compile(
    r"(?<!no_)(?<!non)(?<!non_)(?<!post)(?<!post_)(?<!after)(?<!after_)"
    r"(prac(?!ti[cs]ed)|warm_?up|(ü|ue)bung|oefen)"
)
_TRAINING = re.compile("(?<![a-z])(train|tutorial|demo(?!g))|Train|Tutorial|Demo(?!g)")


@lru_cache(maxsize=4)
def _first_rows(path: Path, _version: tuple[int, int]) -> list[list[str]]:
    if plain_path(path).suffix.lower() != ".xlsx":
        return [fields for _, fields in opening_rows(path, HEADINGS_WITHIN)]
    table = read_table(path, [], twice=True)
    return [list(table.attrs["headings"].values()), *table.head(HEADINGS_WITHIN).fillna("").to_numpy().tolist()]


def first_rows(path: Path) -> list[list[str]]:
    """The rows among which a log has its headings. A table of events has none, whichever columns it took from a log."""
    if plain_path(path).name.endswith("_events.tsv") or not path.is_file():
        return []
    rows = _first_rows(path, (path.stat().st_mtime_ns, path.stat().st_size))
    return [] if rows and {"onset", "status", "simulated"} <= set(rows[0]) else rows


def read_log(path: Path, heading: str) -> pd.DataFrame:
    """The table that has a `heading`. If NA stands among numbers, R has saved the log, and NA is an empty cell."""
    table = read_table(path, [column_name(heading)], twice=True)
    is_na = table == "NA"
    others = (table[name][~is_na[name]].dropna() for name in table.columns[is_na.any()])
    return table.mask(is_na) if any(len(cells) and cells.map(is_number).all() for cells in others) else table


def own_unit(table: pd.DataFrame, own: str, unit: str) -> str:
    """The maker's `unit`, unless the experiment has added response times whose heading is not the maker's `own`."""
    return unit if all(re.fullmatch(own, heading) for heading in usual_columns("response_time", table)) else ""


def names_practice(names: pd.Series) -> pd.Series:
    """Which rows have a name of practice, such as "PracList". "Training" or "demo" counts in under half of them."""
    written = names.astype("str").dropna().unique()
    is_training = names.isin([name for name in written if _TRAINING.search(name)])
    is_practice = names.isin([name for name in written if _PRACTICE.search(column_name(name))])
    return is_practice | (is_training & (2 * is_training.sum() < names.count()))


def column(table: pd.DataFrame, *headings: str) -> pd.Series:
    """In each row, the first cell of these columns that is filled. A column that the table lacks is empty."""
    cells = pd.Series(index=table.index, dtype="str")
    for heading in headings:
        cells = cells.fillna(table[heading]) if heading in table else cells
    return cells


def pattern(table: pd.DataFrame) -> pd.Series:
    """A text for each row, which is the same in the rows that fill the same columns."""
    return pd.Series([row.tobytes().hex() for row in table.notna().to_numpy(bool)], table.index, dtype="str")
