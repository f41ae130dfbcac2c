"""Every test on a table of measures."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from .anova import order_effect, repeated_anova
from .design import Design, Pair
from .paired import paired_test

TEST_COLUMNS = [
    *["measure", "a", "b", "n", "mean_difference", "ci_low", "ci_high", "t", "p", "p_adjusted", "dz"],
    *["p_wilcoxon", "p_permutation", "mean_a", "mean_b", "margin", "p_equivalence", "family", "status", "lacking"],
]


@dataclass(frozen=True, eq=False)
class Comparisons:
    """`tests.csv`, `anova.csv` and `order.csv`. `lacking` names the participants that a test had to go without."""

    tests: pd.DataFrame
    anova: pd.DataFrame
    order: pd.DataFrame


def _holm(p: pd.Series) -> pd.Series:
    """A test that could not be computed still counts in its family."""
    return pd.Series(multipletests(p.fillna(1), method="holm")[1], p.index).where(p.notna())


def _finished(rows: list[dict], planned: Collection[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    if rows:
        table["p_adjusted"] = table.groupby("family")["p"].transform(_holm)
        table["status"] = np.where(table["family"].isin(planned), "planned", "exploratory")
    return table


def compare(
    measures: pd.DataFrame,
    design: Design,
    pairs: Sequence[Pair],
    *,
    participants: Sequence[str] = (),
    planned: Collection[str] = (),
    margins: Mapping[str, float] | None = None,
) -> Comparisons:
    """Test a table of participant, condition, family, measure and value; and `position` for order effects.

    Holm's correction runs over each family's measures and pairs. `participants` adds any that have no row at all.
    """
    everyone = list(dict.fromkeys([*participants, *measures["participant"]]))
    tests, anova, order = [], [], []
    comparable = measures if pairs or len(design.conditions) > 1 else measures[:0]
    for (family, measure), part in comparable.groupby(["family", "measure"], sort=False):
        wide = part.pivot(index="participant", columns="condition", values="value").reindex(everyone)
        names, margin = {"measure": measure, "family": family}, (margins or {}).get(family)
        for a, b in pairs:
            if design.members(a, list(wide)) and design.members(b, list(wide)):
                sides = pd.concat([design.side(wide, a), design.side(wide, b)], axis=1)
                whole = sides.notna().all(axis=1)
                found = asdict(paired_test(sides[whole].iloc[:, 0], sides[whole].iloc[:, 1], margin))
                if whole.any() or set(wide) & set(design.conditions):
                    tests.append(
                        names | {"a": a, "b": b, "margin": margin, "lacking": " ".join(wide.index[~whole])} | found
                    )
        complete = wide.reindex(columns=design.conditions).dropna()
        if len(design.conditions) > 2 and len(complete) > 1:
            lacking = {"lacking": " ".join(wide.index.difference(complete.index))}
            anova += [names | row | lacking for row in repeated_anova(complete, design).to_dict("records")]
        if "position" in part and (effect := order_effect(part.dropna(subset=["position", "value"]))):
            order.append(names | effect)
    return Comparisons(
        _finished(tests, planned).reindex(columns=TEST_COLUMNS), _finished(anova, planned), _finished(order, ())
    )
