"""Which conditions there are, and which are compared."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ...core.errors import InputError, suggestion
from ...protocols.planning.contrasts import Pair


@dataclass(frozen=True)
class Design:
    """Factors and their levels. A condition is one level of each, joined by "/"."""

    factors: dict[str, list[str]]

    @classmethod
    def from_names(cls, conditions: Sequence[str]) -> "Design":
        """Names such as "flip/d8" are taken as crossed factors if every combination is there."""
        parts = [name.split("/") for name in conditions]
        factor_count = len(parts[0])
        if factor_count > 1 and all(len(part) == factor_count for part in parts):
            levels = [list(dict.fromkeys(each)) for each in zip(*parts, strict=True)]
            if set(map(tuple, parts)) == set(itertools.product(*levels)):
                return cls({f"factor {number}": each for number, each in enumerate(levels, 1)})
        return cls({"condition": list(conditions)})

    @property
    def conditions(self) -> list[str]:
        """Every combination of levels."""
        return ["/".join(levels) for levels in itertools.product(*self.factors.values())]

    def check(self, pairs: Sequence[Pair], events: Sequence[str] = ()) -> None:
        """Refuse a name that is no condition or level, and no event: alone, or as in "level/event"."""
        for a, b in pairs:
            if a == b or not a or not b:
                raise InputError(f'A contrast takes two different names, and not "{a}" and "{b}".')
        known = list(dict.fromkeys(itertools.chain(self.conditions, *self.factors.values())))
        within = {f"{name}/{event}" for name in known for event in events}
        kinds = "condition, level or event" if events else "condition or level"
        for name in itertools.chain(*pairs):
            if name not in known and name not in events and name not in within:
                advice = suggestion(name, [*known, *events])
                raise InputError(f'The contrast names "{name}", which is no {kinds}. {advice}')

    def members(self, name: str, present: Sequence[str]) -> list[str]:
        """The conditions that a condition's or a level's name stands for.

        A question after a block has only some factors' levels in its name, so `present` names are looked at too.
        """
        if name in present or name in self.conditions:
            return [name]
        whole = self.conditions if set(present) & set(self.conditions) else present
        return [condition for condition in whole if name in condition.split("/")]

    def side(self, wide: pd.DataFrame, name: str) -> pd.Series:
        """From participants by conditions: each one's mean under `name`, or NaN if one of its conditions is lacking."""
        return wide.reindex(columns=self.members(name, list(wide.columns))).mean(axis=1, skipna=False)
