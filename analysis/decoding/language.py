"""A character n-gram model, as a prior over a speller's symbols."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

FLAT_SHARE = 0.1
"""This much of the prior is flat, so that any symbol can be spelled, backspace and end too."""


def _in_symbols(text: str, symbols: Sequence[str], space: str) -> Iterator[str]:
    """A text in a layout's symbols, the longest that fits first. What the layout lacks is `space`."""
    spellings = [symbol.casefold() for symbol in symbols]
    if len(set(spellings)) == len(spellings):
        text = text.casefold()
    else:
        spellings = list(symbols)
    by_spelling = {}
    for spelling, symbol in zip(spellings, symbols, strict=True):
        # A word on a key, such as End, is a command and not a spelling of those letters.
        is_command = len(spelling) != 1 and set(spelling) <= set(spellings)
        if not is_command:
            by_spelling[spelling] = symbol
    longest_first = sorted(by_spelling, key=len, reverse=True)
    any_symbol = "|".join(re.escape(spelling) for spelling in longest_first)
    for piece in re.findall(f"{any_symbol}|.", text, re.DOTALL):
        yield by_spelling.get(piece, space)


class LanguageModel:
    """Counts of symbols after the `order - 1` before, smoothed by Witten and Bell's interpolation.

    The text is read in the layout's symbols. White space and any character that the layout lacks become one
    `space`. Letter case is ignored, unless the layout has both cases.
    """

    def __init__(self, text: str, symbols: Sequence[str], order: int, space: str) -> None:
        self._symbols = list(symbols)
        self._order = order
        self._space = space
        self._counts: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
        before: tuple[str, ...] = (space,)
        for symbol in _in_symbols(text, symbols, space):
            if symbol == space and before[-1] == space:
                continue
            for context in self._contexts(before):
                self._counts[context][symbol] += 1
            before = (*before, symbol)[-order:]

    def _contexts(self, before: tuple[str, ...]) -> list[tuple[str, ...]]:
        """The last 0, 1, ... `order - 1` symbols of `before`."""
        longest = min(self._order - 1, len(before))
        return [before[len(before) - length :] for length in range(longest + 1)]

    def prior(self, written: Sequence[str]) -> np.ndarray:
        """The probability of each symbol, after those `written`."""
        flat = np.full(len(self._symbols), 1 / len(self._symbols))
        estimate = flat
        for context in self._contexts((self._space, *written)):
            seen = self._counts.get(context, Counter())
            counts = np.array([seen.get(symbol, 0) for symbol in self._symbols])
            distinct = np.count_nonzero(counts)
            if distinct:
                estimate = (counts + distinct * estimate) / (counts.sum() + distinct)
        return (1 - FLAT_SHARE) * estimate + FLAT_SHARE * flat
