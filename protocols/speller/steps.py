"""A speller's trial, and its steps: the cue, the flashes, the decoder's decision and the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from ..planning.planned import PlannedBlock, PlannedTrial
from ..planning.steps import Step, Wait
from .settings import SpellerSettings


@dataclass(frozen=True, eq=False)
class SpellerTrial(PlannedTrial):
    """All flashes for one target. The arrays have a row for each flash."""

    settings: SpellerSettings
    target: int
    sequence: np.ndarray
    """The sequence of each flash, from 1."""
    groups: np.ndarray
    """`(flashes, cells)`: the pattern's groups, before suppression."""
    lit: np.ndarray
    """`(flashes, cells)`: what is shown."""
    lit_frames: np.ndarray
    dark_frames: np.ndarray
    frames: dict[str, int]
    """The length of the cue, preview, wait and rest."""
    upright: np.ndarray
    """`(cells,)`: which bars of a flip stand upright at the start."""

    @property
    def label(self) -> str:
        """The target's symbol."""
        return self.settings.layout.labels[self.target]

    @property
    def target_flashes(self) -> int:
        """How often the target flashes."""
        return int(self.lit[:, self.target].sum())

    @property
    def work(self) -> float:
        return len(self.lit) / 2

    def draws(self) -> list[object]:
        lengths = [self.frames, self.lit_frames.tolist(), self.dark_frames.tolist()]
        cells = (self.lit.tobytes() + self.upright.tobytes()).hex()
        return [self.number, self.condition, {}, int(self.target), [], lengths, cells]


@dataclass(frozen=True, eq=False)
class GridStep(Step):
    """The symbols on the screen. A plain one is the "cue", "preview", "wait" or "rest" of its trial."""

    flash: int | None = None
    """In a flash and the dark after it: the row in the trial's arrays."""
    shown: int | None = None
    """After a trial that stopped early: how many of its flashes were shown."""
    spelled: tuple[str, ...] = ()
    """In an online phase: the block's symbols so far."""
    revised: frozenset[int] = frozenset()
    """The places in `spelled` that are not as first spelled."""

    @property
    def is_in_trial(self) -> bool:
        return self.event != "rest"

    @property
    def is_timed(self) -> bool:
        return self.flash is not None

    @property
    def has_all_flashes(self) -> bool:
        """Whether no flash of its trial is still to come."""
        return isinstance(self, Select) or self.flash == len(self.trial.lit) - 1

    def cell_states(self) -> np.ndarray:
        """Return which cells are lit; or, for a flip, which bars stand upright."""
        trial = self.trial
        if self.settings.stimulus.kind == "flip":
            if self.event in ("decide", "rest"):
                shown = len(trial.lit) if self.shown is None else self.shown
            else:
                shown = 0 if self.flash is None else self.flash + 1
            return trial.upright ^ (trial.lit[:shown].sum(axis=0) % 2 == 1)
        if isinstance(self, Flash):
            return trial.lit[self.flash]
        return np.full(len(trial.upright), self.event == "preview")


class Dark(GridStep):
    """The time after a flash."""


class Flash(GridStep):
    """Some cells are lit."""

    def unlit(self) -> Dark:
        """Return a step of the same length in which nothing is lit."""
        return Dark("dark", *(getattr(self, each.name) for each in fields(self)[1:]))


class Select(GridStep):
    """After an online trial's flashes: waits for the decoder to select a symbol."""

    decides = True


class Train(Wait):
    """Before an online block: waits for its decoder, and offers more calibration if that decoder is poor."""

    decides = True


def flash_steps(block: PlannedBlock, trial: SpellerTrial, *, each_flash: bool = True) -> Iterator[GridStep]:
    """Yield a trial's steps. Without `each_flash`, one step called "flashes" stands for all flashes and darks."""
    settings = trial.settings
    for event in ("preview", "wait") if block.phase.kind == "free" else ("cue", "preview", "wait"):
        yield GridStep(event, trial.frames[event], settings, block, trial)
    if each_flash:
        for flash, (lit, dark) in enumerate(zip(trial.lit_frames.tolist(), trial.dark_frames.tolist(), strict=True)):
            yield Flash("flash", lit, settings, block, trial, flash)
            yield Dark("dark", dark, settings, block, trial, flash)
    else:
        yield GridStep("flashes", int(trial.lit_frames.sum() + trial.dark_frames.sum()), settings, block, trial)
    if block.phase.online:
        yield Select("decide", None, settings, block, trial)
    yield GridStep("rest", trial.frames["rest"], settings, block, trial)
