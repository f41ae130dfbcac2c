"""How much a task may expand to, over all its conditions and phases, so that it is checked in seconds."""

from collections import Counter
from collections.abc import Collection

from ...core.document import Key
from .filling import TaskError, placeholders

MOST = {
    "rows": 100_000,
    "cells": 5_000_000,
    "look-ups": 2_000_000,
    "screens": 300_000,
    "different screens": 50_000,
    "steps of placing things": 3_000_000,
    "characters": 100_000_000,
}


class Budget:
    """Counts what has been made. A protocol that a study has already run is not `limited`."""

    def __init__(self, *, limited: bool) -> None:
        self.limited = limited
        self.is_spent = False
        self._made: Counter[str] = Counter()

    def spend(self, amount: int, of: str, key: Key) -> None:
        """Count so many of one of `MOST`, before they are made where that is possible."""
        self._made[of] += amount
        if self.limited and self._made[of] > MOST[of]:
            self.is_spent = True
            raise TaskError(
                key,
                f"Over all its conditions and phases, this task makes more than {MOST[of]:,} {of}, the limit. "
                "Use a shorter list, or fewer columns, screens or levels.",
            )

    def spend_on_filling(self, text: str, columns: Collection[str], times: int, key: Key) -> None:
        """Count the look-ups that fill a text. A name in another spelling is searched for among all `columns`."""
        each = sum(1 if name in columns else 1 + len(columns) // 10 for name in placeholders(text))
        self.spend(times * (1 + each), "look-ups", key)
