"""ERPs over participants."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ..protocols.analysis_settings import Peaks
from .montage import channel_key
from .peaks import peak_channels
from .stats.clusters import cluster_test
from .stats.design import Design, Pair
from .stats.paired import ALPHA
from .waves import WAVES, Waves

GroupWaves = dict[str, dict[str, Waves]]
"""By participant, then condition."""


def common_channels(waves: GroupWaves) -> list[str]:
    """The channels that every participant has."""
    lists = [each.channels for own in waves.values() for each in own.values()]
    shared = set.intersection(*(set(map(channel_key, names)) for names in lists))
    return [name for name in lists[0] if channel_key(name) in shared]


def _rows(waves: Waves, channels: Sequence[str]) -> list[int]:
    keys = [channel_key(name) for name in waves.channels]
    return [keys.index(channel_key(name)) for name in channels]


@dataclass(frozen=True, eq=False)
class GrandAverage:
    """A mean wave `(channels, times)`, and half the width of its 95% band: over participants, or one's epochs."""

    times_ms: np.ndarray
    mean: np.ndarray
    half_width: np.ndarray
    participants: int


def grand_average(waves: GroupWaves, condition: str, wave: str, channels: Sequence[str]) -> GrandAverage:
    """Each participant who has the condition counts once."""
    found = [own[condition] for own in waves.values() if condition in own]
    each = np.array([one.wave(wave)[_rows(one, channels)] for one in found])
    if len(found) > 1:
        error, freedom = stats.sem(each), len(found) - 1
    else:
        error, freedom = (found[0].standard_error(wave)[_rows(found[0], channels)], max(found[0].counts.min() - 1, 1))
    return GrandAverage(found[0].times_ms, each.mean(axis=0), stats.t.ppf(1 - ALPHA / 2, freedom) * error, len(found))


def erp_table(waves: GroupWaves, conditions: Sequence[str]) -> pd.DataFrame:
    """Every grand average with its band, a row for each time."""
    channels, parts = common_channels(waves), []
    for condition in conditions:
        for wave in WAVES:
            average = grand_average(waves, condition, wave, channels)
            index = pd.MultiIndex.from_product(
                [[condition], [wave], channels, average.times_ms], names=["condition", "wave", "channel", "time_ms"]
            )
            mean, half = average.mean.ravel(), average.half_width.ravel()
            columns = {"mean_uv": mean, "ci_low": mean - half, "ci_high": mean + half, "n": average.participants}
            parts.append(pd.DataFrame(columns, index))
    return pd.concat(parts).reset_index()


def cluster_table(waves: GroupWaves, design: Design, pairs: Sequence[Pair], settings: Peaks) -> pd.DataFrame:
    """Cluster tests on the measured channels: of each pair, or with no pair, of target against non-target."""
    channels, parts = peak_channels(common_channels(waves), settings), [pd.DataFrame()]
    times = next(each for own in waves.values() for each in own.values()).times_ms

    def side(own: dict[str, Waves], name: str, wave: str) -> np.ndarray:
        members = [own[condition] for condition in design.members(name, design.conditions)]
        return np.mean([one.wave(wave)[_rows(one, channels)][:, times >= 0] for one in members], axis=0)

    tests = [(a, settings.tested, b, settings.tested) for a, b in pairs] or [
        (c, "target", c, "nontarget") for c in design.conditions
    ]
    for a, wave_a, b, wave_b in tests if channels else ():
        needed = {*design.members(a, design.conditions), *design.members(b, design.conditions)}
        differences = [side(own, a, wave_a) - side(own, b, wave_b) for own in waves.values() if needed <= set(own)]
        if len(differences) > 1:
            found = cluster_test(np.array(differences), channels, times[times >= 0])
            names = {"a": a, "b": b, "wave": wave_a} if pairs else {"a": wave_a, "b": wave_b, "wave": a}
            parts.append(found.assign(**names)[[*names, *found.columns]])
    return pd.concat(parts, ignore_index=True)
