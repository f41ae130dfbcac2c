"""Sound safety: a limit for peaks, and the daily noise dose. A screening aid, and no medical clearance.

Both need the lab's measurement of one level at the ear, and both err high. Sounds that overlap are added as if they
were in phase, ramps count as steady sound, and no frequency is weighted.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...stimuli.sound.stimulus import Sound
from ..planning.analysers import signals
from ..planning.planned import Plan
from ..planning.protocol import Protocol
from ..planning.steps import Show
from ..settings.rig import Loudness, Rig
from .screens.bounds import upper_bounds
from .screens.pace import Timed, fastest_ways

MOST_PEAK_DB = 135
"""The lowest peak sound pressure at which EU Directive 2003/10/EC requires action. Its limit for workers is 140 dB."""
# By NIOSH, a full daily dose is 85 dBA for 8 hours, and each 3 dB more halves the time.
DOSE_DB, DOSE_S, HALVING_DB = 85, 8 * 3600, 3
CREST_DB = 20 * math.log10(math.sqrt(2))
"""How far a sine's peak lies above its RMS. A level of 0 dB is that of a sine whose peak is at full scale."""
EARS = ("left", "right")

Started = tuple[float, Sound]
"""A sound, with the time of its start."""


@dataclass(frozen=True)
class SoundSafety:
    """The screening of a protocol's sounds. Without a measured level, there are no figures."""

    peak_db: float | None
    """The highest peak sound pressure at either ear, in dB SPL."""
    dose: float | None
    """The share of a full daily noise dose in the worst session, at the worse ear."""
    needs_level: bool
    """Whether sounds are meant to startle or to be unpleasant, and no level is measured."""

    @property
    def passes(self) -> bool:
        """Whether no limit is known to be exceeded."""
        return (self.peak_db or 0) <= MOST_PEAK_DB and (self.dose or 0) <= 1

    @property
    def verdict(self) -> str:
        """The verdict with its figures, in sentences."""
        if self.peak_db is None or self.dose is None:
            unknown = "Sound safety is not known, because the rig file has no measured level (speaker.loudness)."
            refused = " A real session with aversive sounds needs one, or an override that is logged."
            return unknown + refused if self.needs_level else unknown
        percent = 100 * self.dose
        dose = "under 0.1%" if percent < 0.1 else f"{percent:.1f}%" if percent < 110 else f"{percent:,.0f}%"
        figures = (
            f"The highest peak is {self.peak_db:.1f} dB SPL, and {MOST_PEAK_DB} dB are allowed. A session uses "
            f"{dose} of a daily noise dose ({DOSE_DB} dBA for 8 hours, by NIOSH)."
        )
        if self.passes:
            return f"Sound safety: within the limits. {figures}"
        over_db = max(self.peak_db - MOST_PEAK_DB, HALVING_DB * math.log2(self.dose))
        return (
            f"Sound safety: the sounds EXCEED the limits, and can harm hearing. {figures} "
            f"Turn the volume down by at least {math.ceil(over_db)} dB and measure again, or lower the sounds' levels."
        )


def _sums(starts: np.ndarray, ends: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The summed size of what sounds in each stretch between two starts or ends, and each stretch's length."""
    times = np.concatenate([starts, ends]).round(6)
    order = np.argsort(times)
    lengths = np.diff(times[order])
    sums = np.cumsum(np.concatenate([sizes, -sizes])[order])[:-1]
    return np.maximum(sums[lengths > 0], 0), lengths[lengths > 0]


class _Ear:
    """What reaches one ear. The sound card clips at full scale, so no sum is larger than that."""

    def __init__(self, side: str, loudness: Loudness) -> None:
        self._side, self._loudness = side, loudness
        self._measures = cache(lambda sound: sound.measures)
        self.dose_of_screen = cache(lambda sounds: self.dose([(sound.after, sound) for sound in sounds]))

    def _hears(self, sound: Sound) -> bool:
        return sound.side in (self._side, "both")

    def peak(self, started: Sequence[Started], *, open_ended: Sequence[bool] = ()) -> float:
        """The highest sum of peaks, as a share of full scale. An `open_ended` sound counts from its screen's start."""
        rows = [
            (start - early * sound.after, start + self._measures(sound).length_s, self._measures(sound).peak)
            for (start, sound), early in zip(started, open_ended or [False] * len(started), strict=True)
            if self._hears(sound)
        ]
        return min(float(_sums(*np.array(rows).T)[0].max()), 1) if rows else 0.0

    def dose(self, started: Sequence[Started]) -> float:
        """The share of a daily dose."""
        heard = [(start, self._measures(sound)) for start, sound in started if self._hears(sound)]
        if not heard:
            return 0.0
        rows = [(start, start + own.length_s, 10 ** (own.level_db / 20)) for start, own in heard]
        sizes, lengths_s = _sums(*np.array(rows).T)
        levels_db = np.minimum(20 * np.log10(np.maximum(sizes, 1e-12)), CREST_DB) + self._loudness.spl_db(0)
        return float(lengths_s @ 2 ** ((levels_db - DOSE_DB) / HALVING_DB)) / DOSE_S

    def of_way(self, timed: list[Timed], refresh_hz: float) -> tuple[float, float]:
        """The highest peak of one way through a session, and what the overlap between screens adds to its dose."""
        started: list[Started] = []
        open_ended: list[bool] = []
        frame, apart = 0, 0.0
        for step, frames in timed:
            if isinstance(step, Show) and step.is_onset and (screen := step.screen.shown.screen).sound:
                started += [(frame / refresh_hz + sound.after, sound) for sound in screen.sound]
                # A response can bring the next screen's sound at any moment, and this screen's still plays.
                open_ended += [screen.until_response] * len(screen.sound)
                apart += self.dose_of_screen(tuple(screen.sound))
            frame += frames
        return self.peak(started, open_ended=open_ended), max(self.dose(started) - apart, 0)


def _screen_ear(ear: _Ear, protocol: Protocol, ways: list[tuple[list[Timed], float]]) -> tuple[float, float]:
    """The highest peak, and the highest dose."""
    together = {tuple(screen.sound) for screen in protocol.screens}
    peaks = [ear.peak([(sound.after, sound) for sound in sounds]) for sounds in together]
    bounds = upper_bounds(protocol, lambda _, __, screen: [("dose", ear.dose_of_screen(tuple(screen.sound)))])
    of_ways = [ear.of_way(*way) for way in ways]
    return max(*peaks, *(peak for peak, _ in of_ways)), bounds.a_session["dose"] + max(added for _, added in of_ways)


def aversive_sounds(protocol: Protocol) -> set[Sound]:
    """The sounds that are marked aversive, or belong to a screen that is."""
    return {sound for screen in protocol.screens for sound in screen.sound if sound.aversive or screen.aversive}


def unmarked_loud_sounds(protocol: Protocol, rig: Rig | None) -> Iterator[str]:
    """A warning, if a sound is loud enough to count toward a noise dose and is not marked aversive."""
    loudness = rig.speaker.loudness if rig else None
    marked = aversive_sounds(protocol)
    others = [sound for sound in protocol.sounds if sound not in marked]
    if loudness and others:
        loudest = max(others, key=lambda sound: sound.measures.level_db)
        if (level_db := loudness.spl_db(loudest.measures.level_db)) >= DOSE_DB:
            yield (
                f'"{loudest.label}" reaches {level_db:.0f} dB SPL, and is not marked aversive, so it is played again '
                'when its trial is repeated. Add "aversive: true" to it, or lower its level.'
            )


def screen_sounds(plans: list[Plan], rig: Rig | None) -> SoundSafety | None:
    """Screen a protocol's sounds for its worst group and session. Returns None if it has none.

    Sounds of different screens overlap as they do in `plans`, with the fastest responses.
    """
    protocol = plans[0].protocol
    if not protocol.sounds:
        return None
    loudness = rig.speaker.loudness if rig else None
    if loudness is None:
        startles = any(signal.needs_sound_level for signal in signals(protocol.study.analysis).values())
        return SoundSafety(None, None, needs_level=startles or bool(aversive_sounds(protocol)))
    ways = [(timed, plan.refresh_hz) for plan in protocol.activity.extremes(plans) for timed in fastest_ways(plan)]
    sides = EARS if any(sound.side != "both" for sound in protocol.sounds) else EARS[:1]
    peaks, doses = zip(*(_screen_ear(_Ear(side, loudness), protocol, ways) for side in sides), strict=True)
    peak_db = loudness.spl_db(20 * math.log10(max(peaks)) + CREST_DB) if max(peaks) else 0.0
    return SoundSafety(peak_db, max(doses), needs_level=False)
