"""How many participants a paired t-test needs."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path

import pandas as pd
from scipy import optimize, special

from ...core import registry
from ...core.errors import InputError, suggestion
from ...core.tables import numbers, read_table, says_simulated
from ...protocols.planning.design import declare
from ...protocols.planning.measures import find_measure, loose_name, plain_name
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.analysis import families
from .balance import declared_cell, has_room, weighting

MOST_PARTICIPANTS = 1_000_000
ASSURANCE = 0.8
"""The confidence with which a pilot's true effect is at least as large as the one that is planned for."""
SMALLEST_DZ = 0.01
MOST_CELLS = 120
"""With more orders, a study is so large that their degrees of freedom no longer matter."""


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


def planned_cells(protocol: Protocol) -> list[str]:
    """The counterbalancing cells of one whole group of participants."""
    return [declared_cell(protocol, at + 1) for at in range(min(protocol.group_size, MOST_CELLS))]


def sample_size(
    dz: float,
    *,
    group_size: int = 1,
    alpha: float = 0.05,
    power: float = 0.8,
    effect: str = "",
    tests: int = 1,
    cells: Sequence[str] = ("",),
) -> SampleSize:
    """Return the participants that a two-sided test needs for an effect `dz`, the mean difference over its SD.

    Among several `tests`, Holm's correction sets the smallest p against `alpha / tests`. That is the level of an
    effect that the others do not share, so the power is at least this. `cells` are the counterbalancing cells of
    one group, which cost the test degrees of freedom.
    """
    if not 0 < alpha < power < 1:
        raise InputError(f"alpha ({alpha:g}) and power ({power:g}) lie between 0 and 1, and alpha is the smaller.")
    from statsmodels.stats.power import TTestPower

    level, distinct = alpha / tests, len(set(cells))

    def reached(count: int) -> float:
        freedom = count - distinct if has_room(count, distinct) else weighting(islice(cycle(cells), count)).freedom
        found = float(TTestPower().power(abs(dz), count, level, freedom))
        if math.isnan(found):
            # Far out, the opposite tail of the noncentral t underflows to NaN. It is nothing there.
            found = float(TTestPower().power(abs(dz), count, level / 2, freedom, alternative="larger"))
        return 1.0 if math.isnan(found) else found

    if not math.isfinite(dz) or reached(MOST_PARTICIPANTS) < power:
        raise InputError(f"No study can find an effect of dz = {dz:g}. Give the smallest one that matters.")
    counts = range(2, MOST_PARTICIPANTS)
    needed = counts.start + bisect_left(counts, power, key=reached)
    rounded = math.ceil(needed / group_size) * group_size
    while reached(rounded) < power:  # The degrees of freedom drop once, where the cells leave the error.
        rounded += group_size
    return SampleSize(effect, dz, needed, rounded, reached(rounded), tests)


@dataclass(frozen=True)
class PilotEffect:
    """One test of a pilot."""

    name: str
    dz: float
    t: float
    freedom: float

    @property
    def unbiased_dz(self) -> float | None:
        """dz with Hedges' correction. With one degree of freedom there is no unbiased estimate."""
        half = self.freedom / 2
        return self.dz * math.exp(math.lgamma(half) - math.lgamma(half - 0.5)) / math.sqrt(half) if half > 0.5 else None

    @property
    def safe_dz(self) -> float:
        """The size that the true dz has at least, with the confidence `ASSURANCE`. It is zero if that is no effect.

        Planning for this is the safeguard power of Perugini, Gallucci and Costantini (2014). The limit is exact, from
        the noncentral t, so it allows for the bias of dz as well as for its error.
        """
        size = abs(self.t)

        def excess(noncentrality: float) -> float:
            return special.nctdtr(self.freedom, noncentrality, size) - ASSURANCE

        if not excess(0) > 0:
            return 0.0
        safe = optimize.brentq(excess, 0, size) / size * self.dz
        return safe if abs(safe) > SMALLEST_DZ else 0.0

    @property
    def doubt(self) -> str:
        """The sentence that says why no study can be planned for it."""
        return f"The pilot is too small to show an effect in {self.name} (dz = {self.dz:.2f}, df = {self.freedom:g})."


def _pilot_measure(written: str, tests: pd.DataFrame, path: Path) -> str:
    """The heading in a pilot's tests.csv that a name stands for. That file has no recipe to declare its measures."""
    headings, wanted = list(tests["measure"].unique()), plain_name(written)
    described = [family.name for family in families().values() if family.is_described]
    main = tests["measure"][tests["family"].isin(described)] if "family" in tests else []
    known = [each for name in registry.names("analysers") for each in registry.load("analysers", name).MEASURES]
    labels = [loose_name(written), *(plain_name(each.label) for each in known if loose_name(written) in each.aliases)]
    meant = [heading for heading in headings if plain_name(heading) == wanted]
    meant += [heading for label in labels for heading in headings if loose_name(heading) == label]
    within = [heading for heading in main if f" {wanted} " in f" {plain_name(heading)} "]  # Such as "N170".
    meant += sorted(within, key=lambda heading: len(loose_name(heading).split()))  # Not "late N170".
    if not meant:
        raise InputError(f'{path} has no measure "{written}". {suggestion(written, headings)}')
    return meant[0]


def _planned_rows(table: pd.DataFrame, protocol: Protocol, measure: str | None, path: Path) -> pd.DataFrame:
    """The pilot's rows of the test that the protocol will run."""
    analysis, test = protocol.study.analysis, declare(protocol).primary
    primary = test.measure if test else None
    if written := measure or (primary.label if primary else None):
        table = table[table["measure"] == _pilot_measure(written, table, path)]
        if not test or (measure and find_measure(measure, [test.measure]) != primary):
            return table
        pair = test.a, test.b
        is_pair = [{a, b} == set(pair) for a, b in zip(table["a"], table["b"], strict=True)]
        if not any(is_pair) and not measure:
            raise InputError(
                f"{path} lacks the primary test, which is of {pair[0]} against {pair[1]}. "
                f'To plan from its other tests of that measure, add --measure "{written}".'
            )
        return table[is_pair] if any(is_pair) else table
    for column, wanted in (("family", analysis.planned_families), ("status", ["primary"]), ("status", ["planned"])):
        if column in table and table[column].isin(wanted).any():
            return table[table[column].isin(wanted)]
    return table


def pilot_effects(
    results: str | Path, protocol: Protocol, measure: str | None = None
) -> tuple[list[PilotEffect], bool]:
    """A pilot's tests, from its results folder or tests.csv, and whether its data were simulated.

    The tests are those of `measure`, or else the `protocol`'s primary test, or else those of its planned families.
    """
    path = Path(results) / "tests.csv" if Path(results).is_dir() else Path(results)
    table = _planned_rows(read_table(path, ["measure", "a", "b", "dz", "n"]), protocol, measure, path)
    dz, count = numbers(table, "dz", path), numbers(table, "n", path)
    t = numbers(table, "t", path) if "t" in table else dz * count**0.5
    freedom = numbers(table, "df", path) if "df" in table else count - 1
    labels = table["measure"] + ": " + table["a"] + " - " + table["b"]
    found = [PilotEffect(*row) for row in zip(labels, dz, t, freedom, strict=True) if all(map(pd.notna, row))]
    if not found:
        raise InputError(f"{path} holds no effect size for this. Choose another --measure, or give --effect.")
    return found, says_simulated(table)
