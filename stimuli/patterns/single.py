"""One cell at a time."""

import numpy as np

from .request import Order, Request


def single(request: Request, *, order: Order = "shuffled", no_repeats: bool = False) -> list[np.ndarray]:
    """Each cell once a sequence. With `no_repeats`, a sequence never starts where the last one ended."""
    count = len(request.grid.cells)
    sequences = []
    last = -1
    for _ in range(request.sequences):
        turn = np.arange(count) if order == "fixed" else request.rng.permutation(count)
        while no_repeats and turn[0] == last:
            turn = request.rng.permutation(count)
        last = turn[-1]
        sequences.append(request.spread(np.eye(count, dtype=bool)[turn]))
    return sequences
