"""A decoder that learns while the participant spells, from no labels.

One wave is added to every epoch whose flash lit the attended cell. The wave is unknown, and so is each letter's
cell. Given a cell for every letter, the wave's posterior is normal, and can be integrated out. So the learner keeps
a number of *guesses*, each a cell for every letter so far, drawn from their joint posterior (Gibbs sampling). A letter
is always judged by the wave that the *other* letters give: its own epochs never vouch for it.

Learning the wave from the structure of the flashes is the idea of Kindermans et al. (2014), and judging a cell by its
whitened mean difference is that of Sosulski and Tangermann (2023).
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from .wave_space import WaveSpace, fit_space

GUESSES = 64
EM_ROUNDS = 8
FEWEST_FLASHES = 3
SETTLED = 0.999
"""A letter that is this sure is looked at again only when the noise is fitted anew."""
MOST_REVISED = 24
"""After each letter, the latest so many of the others are looked at again."""
GROWTH_BETWEEN, GROWTH_WITHIN = 1.15, 1.4
"""The noise is fitted anew once the epochs have grown by this factor: between letters, and within one."""


@dataclass(frozen=True, eq=False)
class Letter:
    """One selection's flashes. Nothing here tells its target. A letter of calibration has that as its only cell."""

    epochs: np.ndarray
    """`(flashes, channels, times)`."""
    lit: np.ndarray
    """`(flashes, cells)`."""
    log_prior: np.ndarray | float = 0.0


@dataclass(frozen=True, eq=False)
class _Evidence:
    """All that a letter says of the wave. If a cell is right, its row of `sums` is `counts` waves plus noise."""

    sums: np.ndarray
    """`(cells, axes)`."""
    counts: np.ndarray
    log_prior: np.ndarray
    count: float
    """The mean of `counts`, which stands for the right cell's when other letters are judged."""

    @classmethod
    def of(cls, letter: Letter, space: WaveSpace) -> Self:
        cells = letter.lit.shape[1]
        log_prior = np.zeros(cells) + letter.log_prior
        if not len(letter.epochs):
            return cls(np.zeros((cells, len(space.mean))), np.zeros(cells), log_prior, 0.0)
        points, weights = space.project(letter.epochs)
        contrasts = letter.lit - weights @ letter.lit / weights.sum()  # What all flashes evoke drops out.
        counts = weights @ contrasts**2
        return cls((contrasts.T * weights) @ points, counts, log_prior, float(counts.mean()))

    def log_odds(self, waves: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """`(guesses, cells)`, up to a constant, for a wave that is normal around each row of `waves`."""
        shrink = 1 / (1 + self.counts[:, None] * variance)
        shrunk = self.sums * shrink
        by_itself = ((self.sums * shrunk) @ variance + np.log(shrink).sum(axis=1)) / 2
        return waves @ shrunk.T - (waves**2 @ shrink.T) * self.counts / 2 + by_itself + self.log_prior


def _shares(log_odds: np.ndarray, axis: int | None = None) -> np.ndarray:
    """SciPy's softmax, without the checks that would take most of the time here."""
    odds = np.exp(log_odds - log_odds.max(axis, keepdims=True))
    return odds / odds.sum(axis, keepdims=True)


def _draw(shares: np.ndarray, rng: np.random.RandomState) -> np.ndarray:
    """A column for each row of probabilities."""
    passed = shares.cumsum(axis=1) < rng.random_sample((len(shares), 1))
    return np.minimum(passed.sum(axis=1), shares.shape[1] - 1)


def _deal(shares: np.ndarray, rng: np.random.RandomState) -> np.ndarray:
    """A place among `shares` for each guess, in proportion to them (systematic resampling)."""
    marks = (np.arange(GUESSES) + rng.random_sample()) / GUESSES
    return np.minimum(np.searchsorted(np.cumsum(shares), marks), shares.size - 1)


@dataclass(frozen=True, eq=False)
class _Guesses:
    """The joint posterior of the letters' cells."""

    space: WaveSpace
    evidence: list[_Evidence]
    cells: np.ndarray
    """`(letters, guesses)`."""
    beliefs: list[np.ndarray]
    """For each letter: how likely each cell is."""

    def _totals(self) -> tuple[np.ndarray, float]:
        total = np.tile(self.space.mean / self.space.variance, (GUESSES, 1))
        for evidence, cells in zip(self.evidence, self.cells, strict=True):
            total += evidence.sums[cells]
        return total, sum(evidence.count for evidence in self.evidence)

    def _wave(self, total: np.ndarray, count: float) -> tuple[np.ndarray, np.ndarray]:
        variance = self.space.variance / (1 + count * self.space.variance)
        return total * variance, variance

    @cached_property
    def wave(self) -> tuple[np.ndarray, np.ndarray]:
        """The wave's posterior: its mean under each guess, `(guesses, axes)`, and its variance."""
        return self._wave(*self._totals())

    def joint(self, new: _Evidence) -> np.ndarray:
        """`(guesses, cells)`: the probability of each guess together with each cell of a new letter."""
        return _shares(new.log_odds(*self.wave))

    def extended(self, new: _Evidence, rng: np.random.RandomState) -> Self:
        """Add one more letter. Guesses that explain it badly give way to guesses that explain it well."""
        joint = self.joint(new)
        kept, cells = np.divmod(_deal(joint, rng), joint.shape[1])
        all_cells = np.vstack([self.cells[:, kept], cells])
        return type(self)(self.space, [*self.evidence, new], all_cells, [*self.beliefs, joint.sum(axis=0)])

    def swept(self, letters: Iterable[int], rng: np.random.RandomState) -> Self:
        """Each of some letters is taken out, and drawn again by what the others say."""
        total, count = self._totals()
        cells, beliefs = self.cells.copy(), list(self.beliefs)
        for at in letters:
            evidence = self.evidence[at]
            total -= evidence.sums[cells[at]]
            shares = _shares(evidence.log_odds(*self._wave(total, count - evidence.count)), axis=1)
            cells[at], beliefs[at] = _draw(shares, rng), shares.mean(axis=0)
            total += evidence.sums[cells[at]]
        return replace(self, cells=cells, beliefs=beliefs)

    def _fresh_waves(self, rng: np.random.RandomState) -> np.ndarray:
        """`(guesses, axes)`: each is the wave of a single letter, for a cell that stands out in it."""
        before, variance = self.space.mean / self.space.variance, self.space.variance
        letters = rng.randint(len(self.evidence), size=GUESSES)
        waves = []
        for at, times in zip(*np.unique(letters, return_counts=True), strict=True):
            evidence = self.evidence[at]
            shares = _shares(evidence.log_odds(self.space.mean[None], variance))
            cells = _draw(shares.repeat(times, axis=0), rng)
            waves.append(self._wave(before + evidence.sums[cells], evidence.count)[0])
        return np.concatenate(waves)

    def restarted(self, rng: np.random.RandomState) -> Self:
        """Sampling can stick to a wrong wave that a few early letters agreed on. So the guesses' waves, and as many
        fresh ones, climb by expectation-maximisation, and the guesses are dealt anew among the best of them.
        """
        sums = np.concatenate([evidence.sums for evidence in self.evidence])
        counts = np.concatenate([evidence.counts for evidence in self.evidence])
        log_prior = np.concatenate([evidence.log_prior for evidence in self.evidence])
        sizes = [len(evidence.counts) for evidence in self.evidence]
        starts = np.cumsum([0, *sizes[:-1]])
        held, variance = self.wave
        waves = np.concatenate([held, self._fresh_waves(rng)])
        for _ in range(EM_ROUNDS):
            log_odds = waves @ sums.T - np.sum(waves**2, axis=1)[:, None] * counts / 2 + log_prior
            highest = np.maximum.reduceat(log_odds, starts, axis=1)
            odds = np.exp(log_odds - highest.repeat(sizes, axis=1))
            totals = np.add.reduceat(odds, starts, axis=1)
            shares = odds / totals.repeat(sizes, axis=1)
            unexpected = (waves - self.space.mean) ** 2 @ (1 / self.space.variance) / 2
            fit = np.sum(highest + np.log(totals), axis=1) - unexpected
            waves = (self.space.mean / self.space.variance + shares @ sums) * variance
        dealt = shares[_deal(_shares(fit / 2), rng)]  # Halved, so that near rivals live on.
        return replace(self, cells=np.array([_draw(own, rng) for own in np.split(dealt, starts[1:], axis=1)]))


@dataclass(frozen=True, eq=False)
class Learner:
    """What has been learned from `letters`. It never changes: a method gives the next learner.

    The same letters, in the same order and with the same `seed`, always give the same learner.
    """

    times_s: np.ndarray
    """The time after the flash of each of an epoch's values."""
    others: np.ndarray | None = None
    """`(people, channels, times)`: other people's waves to start from."""
    seed: int = 0
    letters: tuple[Letter, ...] = ()
    _guesses: _Guesses | None = field(default=None, repr=False)

    @property
    def beliefs(self) -> list[np.ndarray]:
        """For each letter so far: how likely each of its cells is by now."""
        if self._guesses:
            return self._guesses.beliefs
        return [_by_prior(letter) for letter in self.letters]

    def _rng(self, purpose: int) -> np.random.RandomState:
        return np.random.RandomState([self.seed, len(self.letters), purpose])

    def _refitted(self, growth: float, *coming: Letter) -> Self:
        parts = [letter.epochs for letter in (*self.letters, *coming)]
        needed = growth * self._guesses.space.epochs if self._guesses else FEWEST_FLASHES
        if sum(len(part) for part in parts) < needed:
            return self
        space = fit_space(parts, self.times_s, self.others)
        evidence = [_Evidence.of(letter, space) for letter in self.letters]
        cells = self._guesses.cells if self._guesses else np.zeros((len(evidence), GUESSES), dtype=int)
        guesses = _Guesses(space, evidence, cells, self.beliefs)
        if evidence:
            rng, every = self._rng(0), list(range(len(evidence)))
            guesses = guesses.restarted(rng).swept(2 * every, rng)
        return replace(self, _guesses=guesses)

    def meeting(self, letter: Letter) -> Self:
        """Get ready to judge a letter. While there are few epochs, the noise is fitted anew with the letter's own."""
        return self._refitted(GROWTH_WITHIN, letter)

    def posterior(self, letter: Letter) -> np.ndarray:
        """How likely each cell of a new letter is, from itself and the letters before it. Call `meeting` first."""
        if not self._guesses:
            return _by_prior(letter)
        return self._guesses.joint(_Evidence.of(letter, self._guesses.space)).sum(axis=0)

    def scores(self, epochs: np.ndarray) -> np.ndarray:
        """Each epoch's log likelihood ratio under the mean wave so far. No decision rests on these."""
        if not self._guesses or not len(epochs):
            return np.zeros(len(epochs))
        wave = self._guesses.wave[0].mean(axis=0)
        points, weights = self._guesses.space.project(epochs)
        return weights * (points @ wave - wave @ wave / 2)

    def after(self, letter: Letter) -> Self:
        """Return the learner that has learned from one more letter, and revised earlier letters. This is quick."""
        guesses = self._guesses
        if guesses:
            rng = self._rng(1)
            guesses = guesses.extended(_Evidence.of(letter, guesses.space), rng)
            unsettled = [at for at, belief in enumerate(guesses.beliefs) if belief.max() < SETTLED]
            guesses = guesses.swept(unsettled[-MOST_REVISED:], rng)
        return replace(self, letters=(*self.letters, letter), _guesses=guesses)

    def rested(self) -> Self:
        """Return the learner after the slower work that belongs in the pause between two letters."""
        return self._refitted(GROWTH_BETWEEN)


def _by_prior(letter: Letter) -> np.ndarray:
    return _shares(np.zeros(letter.lit.shape[1]) + letter.log_prior)
