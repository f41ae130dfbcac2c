"""A seeded search for 24-flash error-correcting codes, after Hill et al. 2008.

The paper's codebooks and loss model are not in its text, so both are our own. All arithmetic that
steers the search is on whole numbers, so every machine finds the same code.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from .request import seeded

LENGTH = 24
RESTARTS = 6

# The error model. A classifier's score is normal with SD 1; a target flash raises it by
# D_PRIME * (1 - exp(-gap / RECOVERY_FLASHES)), where gap counts flashes since the previous target flash.
D_PRIME = 1.8
RECOVERY_FLASHES = 2.0
_FULL = 100  # A whole response, in the search's whole-number units.
_CERTAIN = 10**9  # A probability of 1, in the search's whole-number units.

Cost = Callable[[int], np.ndarray]


def bits(words: np.ndarray) -> np.ndarray:
    """Integers as codewords, `(words, LENGTH)`."""
    return ((words[:, None] >> np.arange(LENGTH)) & 1).astype(bool)


def _double_flashes(words: np.ndarray) -> np.ndarray:
    """How often each word flashes twice running."""
    return np.bitwise_count(words & (words >> 1))


def _responses(code: np.ndarray) -> np.ndarray:
    """The response to each flash of each codeword, in hundredths of a full one: `(words, LENGTH)`."""
    by_gap = np.array([round(_FULL * -math.expm1(-gap / RECOVERY_FLASHES)) for gap in range(3 * LENGTH)])
    position = np.arange(LENGTH)
    latest = np.maximum.accumulate(np.where(code, position, -LENGTH), axis=1)
    previous = np.column_stack([np.full(len(code), -LENGTH), latest[:, :-1]])
    # float32 holds these sums exactly, and multiplies much faster than integers do.
    return (by_gap[position - previous] * code).astype(np.float32)


@cache
def _error_table() -> np.ndarray:
    """P(a rival outscores the true word), by their distance and the true word's summed response there.

    The decoder adds up (score - D_PRIME / 2) over a word's flashes. The true word's lead then has
    variance `distance` and mean D_PRIME * (summed response + (rival's weight - true weight) / 2).
    The second index is that bracket in hundredths, offset so that it is never negative.
    """
    margin = np.arange(-LENGTH * _FULL // 2, LENGTH * _FULL + 1) / _FULL
    z = D_PRIME * margin / np.sqrt(np.maximum(np.arange(LENGTH + 1), 1))[:, None]
    return np.rint(_CERTAIN / 2 * np.vectorize(math.erfc)(z / math.sqrt(2))).astype(np.int64)


def _pair_losses(words: np.ndarray) -> Cost:
    """For one of `words`: P(it is taken for each word) + P(each word is taken for it)."""
    code = bits(words)
    dark = (~code).astype(np.float32)
    response = _responses(code)
    weight = code.sum(axis=1)

    def losses(index: int) -> np.ndarray:
        distance = np.bitwise_count(words ^ words[index])
        heavier = (weight - weight[index]) * (_FULL // 2)
        offset = LENGTH * _FULL // 2
        lost = _error_table()[distance, (dark @ response[index]).astype(int) + heavier + offset]
        won = _error_table()[distance, (response @ dark[index]).astype(int) - heavier + offset]
        return np.where(distance > 0, lost + won, 0)

    return losses


def code_loss(code: np.ndarray) -> float:
    """The model's union bound on the chance of a wrong letter, for a code of `(words, LENGTH)`."""
    losses = _pair_losses(code @ (1 << np.arange(LENGTH)))
    return sum(int(losses(index).sum()) for index in range(len(code))) / (2 * _CERTAIN * len(code))


def _greedy(words: np.ndarray, count: int, dmin: int, own: np.ndarray, pair: Cost) -> list[int] | None:
    """Indices of `count` words at least `dmin` apart: the cheapest in turn, then each swapped for a cheaper."""
    too_near = np.int64(1 << 50)

    def cost_beside(index: int) -> np.ndarray:
        """What choosing one word adds to the cost of each word."""
        distance = np.bitwise_count(words ^ words[index])
        return pair(index) + np.where(distance < dmin, too_near, 0)

    cost = own.astype(np.int64)
    chosen: list[int] = []
    for step in range(2 * count):
        if step >= count:
            cost -= cost_beside(chosen.pop(0))
        chosen.append(int(cost.argmin()))
        if cost[chosen[-1]] >= too_near:
            return None
        cost += cost_beside(chosen[-1])
    return chosen


def _packed(words: np.ndarray, count: int, dmin: int) -> list[np.ndarray]:
    """The code, if any, made of each next word that keeps its distance. This packs more words than `_greedy`."""
    chosen: list[int] = []
    while len(words) and len(chosen) < count:
        chosen.append(words[0])
        words = words[np.bitwise_count(words ^ words[0]) >= dmin]
    return [bits(np.array(chosen))] if len(chosen) == count else []


def _of_weight(words: np.ndarray, weights: range) -> np.ndarray:
    return words[np.isin(np.bitwise_count(words), weights)]


def _without_double_flashes() -> np.ndarray:
    """Every word that never flashes twice running. A new last bit can be set only where the one before is not."""
    shorter, words = np.array([0]), np.array([0, 1])
    for bit in range(1, LENGTH):
        shorter, words = words, np.concatenate([words, shorter | (1 << bit)])
    return words


def _best(codes: list[np.ndarray], cost: Callable[[np.ndarray], float]) -> np.ndarray | None:
    """The cheapest code in which every flash lights something."""
    return min((code for code in codes if code.any(axis=0).all()), key=cost, default=None)


@cache
def search_d10(count: int) -> np.ndarray | None:
    """`(count, LENGTH)` with distance at least 10 and few double flashes; None if none is found."""
    codes = []
    for restart in range(RESTARTS):
        words = seeded(10, restart).randint(1 << LENGTH, size=200_000, dtype=np.int64)
        words = _of_weight(words, range(8, 11))
        chosen = _greedy(words, count, 10, _double_flashes(words), lambda _: np.zeros(1, dtype=np.int64))
        if chosen:
            codes.append(bits(words[chosen]))
    if not codes:
        words = _of_weight(np.arange(1 << LENGTH, dtype=np.int32), range(6, 17, 2))
        fewest_doubles_first = np.argsort(_double_flashes(words), kind="stable")
        codes = _packed(words[fewest_doubles_first], count, 10)
    return _best(codes, lambda code: int((code[:, 1:] & code[:, :-1]).sum()))


@cache
def search_d8(count: int) -> np.ndarray | None:
    """`(count, LENGTH)` with distance at least 8, no double flash and the least `code_loss` found."""
    spaced = _without_double_flashes()
    codes = []
    for restart in range(RESTARTS):
        words = seeded(8, restart).permutation(_of_weight(spaced, range(6, 10)))[: max(400 * count, 10_000)]
        chosen = _greedy(words, count, 8, np.zeros(len(words)), _pair_losses(words))
        if chosen:
            codes.append(bits(words[chosen]))
    if not codes:
        codes = _packed(_of_weight(spaced, range(4, 13, 2)), count, 8)
    return _best(codes, code_loss)
