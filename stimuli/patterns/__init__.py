"""Flash patterns. A pattern is a function from a `Request` to one `(flashes, cells)` array a sequence."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..errors import StimulusError
from ..layout import Grid
from .codes import codebook, d8, d10
from .request import Redraw, Request, Steps, seeded
from .rip import rand, rip, riprand
from .row_column import checkerboard, no_neighbours, rc_mixed, rc_scattered, rc_separate
from .single import oddball, single

PATTERNS: dict[str, Callable[..., list[np.ndarray]]] = {
    "single": single,
    "rc-mixed": rc_mixed,
    "rc-separate": rc_separate,
    "rc-scattered": rc_scattered,
    "no-neighbours": no_neighbours,
    "checkerboard": checkerboard,
    "rand": rand,
    "rip": rip,
    "riprand": riprand,
    "d10": d10,
    "d8": d8,
    "codebook": codebook,
    "oddball": oddball,
}

_ALWAYS_REDRAWN = ("checkerboard", "rand", "riprand", "d10", "d8")


@cache
def pattern_options(name: str) -> dict[str, Any]:
    """Return each option that a pattern takes, with its default. That is `inspect.Parameter.empty` if it has none."""
    if name not in PATTERNS:
        raise StimulusError(f'There is no pattern "{name}". Choose from: {", ".join(PATTERNS)}.')
    _, *options = inspect.signature(PATTERNS[name]).parameters.values()
    return {option.name: option.default for option in options}


def regrouping(name: str, redraw: Redraw | None = None) -> Redraw:
    """How often a pattern changes which cells flash together. New groups spell better, whatever their shape."""
    if usual := pattern_options(name).get("redraw"):
        return redraw or usual
    return "each sequence" if name in _ALWAYS_REDRAWN else "never"


def _flash_steps(flashes: int, grid: Grid) -> int:
    """These steps also stand for memory: each flash keeps a byte or two for every cell."""
    return flashes * (30 + grid.size) // 60


def draw_trial(
    name: str,
    grid: Grid,
    sequences: int,
    rng: np.random.RandomState,
    *,
    target: int | None = None,
    participant_seed: int = 0,
    steps: Steps | None = None,
    **options: Any,
) -> list[np.ndarray]:
    """One trial of a pattern: for each sequence, which cells each flash lights, `(flashes, grid.size)`.

    What a pattern draws once for a participant depends on `participant_seed` alone. Only `oddball`
    looks at `target`, which is the last cell unless given. The work is charged to `steps`, if they are given.
    """
    if extra := sorted(set(options) - set(pattern_options(name))):
        raise StimulusError(f'The pattern "{name}" takes no "{extra[0]}".')
    attended = int(grid.cells[-1]) if target is None else target
    request = Request(grid, sequences, attended, rng, participant_seed, steps)
    code_length = options["file"].shape[1] if "file" in options else 0
    stated = sequences * (options.get("flashes") or code_length)
    request.spend(400 + 20 * sequences + code_length * grid.size + _flash_steps(stated, grid))
    drawn = PATTERNS[name](request, **options)
    request.spend(_flash_steps(sum(map(len, drawn)) - stated, grid))
    return drawn


def suppress(flashes: np.ndarray, grid: Grid, target: int) -> np.ndarray:
    """SUP (Frye et al. 2011): `flashes` without the target's eight neighbours wherever the target is lit."""
    shown = flashes.copy()
    target_flashes = np.flatnonzero(flashes[:, target])
    neighbours = np.array(grid.neighbours(target, diagonal=True), dtype=int)
    shown[np.ix_(target_flashes, neighbours)] = False
    return shown


__all__ = ["PATTERNS", "Steps", "draw_trial", "pattern_options", "seeded", "suppress"]
