"""How many participants a paired t-test needs."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...core import registry
from ...core.errors import InputError, suggestion
from ...core.tables import numbers, read_table, says_simulated
from ...protocols.planning.measures import loose_name, plain_name
from ...protocols.settings.analysis import families

MOST_PARTICIPANTS = 1_000_000


@dataclass(frozen=True)
class SampleSize:
    """The participants needed to find one effect."""

    effect: str
    dz: float
    needed: int
    participants: int
    """`needed`, rounded up to whole counterbalancing groups."""
    power: float
    """The power that `participants` give."""
    tests: int = 1
    """How many tests the correction runs over."""


def sample_size(
    dz: float, *, group_size: int = 1, alpha: float = 0.05, power: float = 0.8, effect: str = "", tests: int = 1
) -> SampleSize:
    """Return the participants that a two-sided test needs for an effect `dz`, the mean difference over its SD.

    Among several `tests`, Holm's correction sets the smallest p against `alpha / tests`. That is the level of an
    effect that the others do not share, so the power is at least this.
    """
    if not 0 < alpha < power < 1:
        raise InputError(f"alpha ({alpha:g}) and power ({power:g}) lie between 0 and 1, and alpha is the smaller.")
    from statsmodels.stats.power import TTestPower

    level = alpha / tests

    def reached(count: int) -> float:
        found = float(TTestPower().power(abs(dz), count, level))
        if math.isnan(found):
            # Far out, the opposite tail of the noncentral t underflows to NaN. It is nothing there.
            found = float(TTestPower().power(abs(dz), count, level / 2, alternative="larger"))
        return 1.0 if math.isnan(found) else found

    if not math.isfinite(dz) or reached(MOST_PARTICIPANTS) < power:
        raise InputError(f"No study can find an effect of dz = {dz:g}. Give the smallest one that matters.")
    counts = range(2, MOST_PARTICIPANTS)
    needed = counts.start + bisect_left(counts, power, key=reached)
    rounded = math.ceil(needed / group_size) * group_size
    return SampleSize(effect, dz, needed, rounded, reached(rounded), tests)


def _pilot_measure(written: str, tests: pd.DataFrame, path: Path) -> str:
    """The heading in a pilot's tests.csv that a name stands for. That file has no recipe to declare its measures."""
    headings, wanted = list(tests["measure"].unique()), plain_name(written)
    described = [family.name for family in families().values() if family.is_described]
    main = tests["measure"][tests["family"].isin(described)] if "family" in tests else []
    known = [each for name in registry.names("analysers") for each in registry.load("analysers", name).MEASURES]
    labels = [loose_name(written), *(plain_name(each.label) for each in known if loose_name(written) in each.aliases)]
    meant = [heading for heading in headings if plain_name(heading) == wanted]
    meant += [heading for label in labels for heading in headings if loose_name(heading) == label]
    meant += [heading for heading in main if f" {wanted} " in f" {plain_name(heading)} "]  # Such as "N170".
    if not meant:
        raise InputError(f'{path} has no measure "{written}". {suggestion(written, headings)}')
    return meant[0]


def pilot_effects(results: str | Path, measure: str | None = None) -> tuple[dict[str, float], bool]:
    """The dz of a pilot's tests, from its results folder or tests.csv, and whether its data were simulated.

    The tests are those of `measure`, or else the primary test, or else the planned tests.
    """
    path = Path(results) / "tests.csv" if Path(results).is_dir() else Path(results)
    table = read_table(path, ["measure", "a", "b", "dz"])
    if measure:
        table = table[table["measure"] == _pilot_measure(measure, table, path)]
    elif "status" in table:
        for status in ("primary", "planned"):
            if (table["status"] == status).any():
                table = table[table["status"] == status]
                break
    labels = table["measure"] + ": " + table["a"] + " - " + table["b"]
    effects = {name: float(dz) for name, dz in zip(labels, numbers(table, "dz", path), strict=True) if abs(dz) > 0.01}
    if not effects:
        raise InputError(
            f"{path} holds no effect size above 0.01 for this. Choose another --measure, or give --effect."
        )
    return effects, says_simulated(table)
