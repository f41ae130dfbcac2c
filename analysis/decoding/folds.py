"""Cross-validation folds. Neighbouring epochs overlap, so flashes are never dealt out one by one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.errors import InputError

CONTIGUOUS = "contiguous folds"
CONTIGUOUS_FOLDS = 5
_KEYS = {"blocks": ["numbering", "block"], "files": ["file"], "trials": ["file", "trial"]}


@dataclass(frozen=True, eq=False)
class Folds:
    """Masks over a flash table."""

    unit: str
    """blocks, files, trials or `CONTIGUOUS`."""
    tests: list[np.ndarray]
    trains: list[np.ndarray]
    """The rest, without the flashes whose epochs overlap a tested one."""


def _near(flashes: pd.DataFrame, test: np.ndarray, reach_s: float) -> np.ndarray:
    """Which flashes lie within `reach_s` of a tested one, in the same file."""
    onsets = flashes["onset"].to_numpy(float)
    # The files are laid end to end, out of each other's reach.
    times = onsets + flashes["file"].to_numpy() * (np.ptp(onsets) + 2 * reach_s)
    tested = np.sort(times[test])
    return np.searchsorted(tested, times + reach_s) > np.searchsorted(tested, times - reach_s, side="right")


def _has_two(flashes: pd.DataFrame, unit: str) -> bool:
    keys = flashes[_KEYS[unit]]
    return keys.notna().all(axis=None) and len(keys.drop_duplicates()) > 1


def _unit_left_out(flashes: pd.DataFrame, unit: str) -> str:
    if unit == "auto":
        return next((name for name in _KEYS if _has_two(flashes, name)), CONTIGUOUS)
    if not _has_two(flashes, unit):
        raise InputError(f'the recipe leaves out one of the {unit} at a time, and there are not two. Use "folds: auto"')
    return unit


def make_folds(flashes: pd.DataFrame, unit: str, reach_s: float) -> Folds:
    """Leave out one `unit` at a time, or for "auto" the largest of which there are two. Epochs span `reach_s`.

    Beside its own columns the table needs `file`, and `numbering`, which is the same where block numbers are.
    """
    unit = _unit_left_out(flashes, unit)
    if unit == CONTIGUOUS:
        groups = np.arange(len(flashes)) * CONTIGUOUS_FOLDS // len(flashes)
    else:
        groups = flashes.groupby(_KEYS[unit], sort=False).ngroup().to_numpy()
    tests = [groups == group for group in np.unique(groups)]
    return Folds(unit, tests, [~_near(flashes, test, reach_s) for test in tests])
