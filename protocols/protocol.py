"""A checked protocol."""

import math
from dataclasses import dataclass, field

from .assets import Asset
from .counterbalance import Counterbalance
from .procedure_settings import Settings
from .study_settings import Factor, Study

NO_FACTORS = "all"


def condition_name(levels: tuple[str, ...]) -> str:
    """Levels joined by "/", in the order of the factors."""
    return "/".join(levels) or NO_FACTORS


def combinations(factors: dict[str, Factor], tier: str) -> int:
    """How many combinations of levels vary at a tier."""
    return math.prod(len(factor.levels) for factor in factors.values() if factor.tier == tier)


@dataclass(frozen=True)
class Protocol:
    """A study without mistakes. Two protocols are equal if they mean the same, however they are typed."""

    study: Study
    conditions: dict[str, Settings]
    """The full settings of each combination of levels."""
    assets: tuple[Asset, ...]
    source: bytes = field(repr=False, compare=False)
    """The file as it was read."""

    @property
    def session_count(self) -> int:
        """The number of sessions for each participant."""
        return self.study.sessions.count or combinations(self.study.factors, "sessions")

    @property
    def group_size(self) -> int:
        """Orders are balanced when the number of participants is a multiple of this."""
        return Counterbalance(self.study.factors, 1).group_size

    def settings(self, levels: dict[str, str]) -> Settings:
        """The settings under `levels`. A factor that is left out takes its first level."""
        factors = self.study.factors
        chosen = (levels.get(name, next(iter(factor.levels))) for name, factor in factors.items())
        return self.conditions[condition_name(tuple(chosen))]
