"""Working on several channels, or folds, at once. NumPy and SciPy let other threads run while they compute."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from joblib import cpu_count

MOST_THREADS = 4
Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads_lazily(
    work: Callable[[Item], Result], items: Iterable[Item], *, ahead: float = math.inf
) -> Iterator[Result]:
    """What `work` gives for each of `items`, in their order, and each as soon as it is there.

    Where the items are large, `ahead` limits how many of them are taken before their results are asked for.
    """
    pool, waiting = ThreadPoolExecutor(min(cpu_count(), MOST_THREADS)), deque[Future[Result]]()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], *, threaded: bool = True) -> list[Result]:
    """The same, all at once."""
    return list(in_threads_lazily(work, items) if threaded else map(work, items))
