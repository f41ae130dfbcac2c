"""What `check` and the ethics page say of sounds: their levels and counts, their overlaps, and their safety.

Safety is a limit for peaks, and the daily noise dose: a screening aid, and no medical clearance. Both need the lab's
measurement of one level at the ear, and both err high. Sounds that overlap are added as if they were in phase, ramps
count as steady sound, and no frequency is weighted.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...stimuli.sound.stimulus import LOWEST_LEVEL_DB, Sound
from ..planning.analysers import signals
from ..planning.planned import Plan
from ..planning.protocol import Protocol
from ..planning.steps import Show
from ..planning.timeline import timeline
from ..settings.rig import Loudness, Rig
from ..settings.trials.screens import TaskScreen
from .screens.counts import times_text, upper_bounds
from .screens.pace import Timed, fastest_ways, onsets

MOST_NAMED = 12
TEST_TONES = 8
LOUDEST_TEST_DB = 80
"""The highest level of a test tone, in dB SPL."""
MOST_OVERLAPPING = 12
"""So many sounds that go on are compared with the next one."""
SOONEST_RESPONSE_S = 0.15
SOONEST_KEY_S = 1.0
"""A screen that waits for a key is taken to stand this long."""
LONG_SILENCE_S = 0.03
# What a microphone needs to tell a sound from the one before.
APART_S, LOUDER_DB = 0.02, 15
MOST_PEAK_DB = 135
"""The lowest peak sound pressure at which EU Directive 2003/10/EC requires action. Its limit for workers is 140 dB."""
# By NIOSH, a full daily dose is 85 dBA for 8 hours, and each 3 dB more halves the time.
DOSE_DB, DOSE_S, HALVING_DB = 85, 8 * 3600, 3
CREST_DB = 20 * math.log10(math.sqrt(2))
"""How far a sine's peak lies above its RMS. A level of 0 dB is that of a sine whose peak is at full scale."""
EARS = ("left", "right")

Started = tuple[float, Sound]
"""A sound, with the time of its start."""


def probe_tone(protocol: Protocol | None, rig: Rig | None = None) -> Sound:
    """What tests the microphone. The participant may hear it, so it is well below the study's loudest sound."""
    loudest_db = max((sound.measures.level_db for sound in protocol.sounds), default=0) if protocol else 0
    level_db = round(max(min(loudest_db - 10, -30), -80))
    if rig and rig.speaker.loudness:
        level_db = min(level_db, math.floor(LOUDEST_TEST_DB - rig.speaker.loudness.spl_db(0)))
    return Sound.model_validate({"tone": "1000 Hz", "for": "50 ms", "level": f"{max(level_db, LOWEST_LEVEL_DB)} dB"})


def _level(level_db: float, loudness: Loudness | None) -> str:
    if level_db == -math.inf:
        return "silence"
    text = f"{round(level_db, 1) + 0:g} dB FS"
    return f"{text}, about {loudness.spl_db(level_db):.0f} dB SPL" if loudness else text


def _named(sound: Sound) -> str:
    side = "" if sound.side == "both" else f" on the {sound.side}"
    return f"{sound.label} of {round(1000 * sound.length_s, 1):g} ms{side}"


def _heard(screen: TaskScreen) -> list[Sound]:
    """A screen's sounds, without their times and names. Those of an aversive screen are aversive."""
    marked = {"aversive": True} if screen.aversive else {}
    return [sound.as_heard().model_copy(update=marked) for sound in screen.sound]


def _planned_counts(plan: Plan, heard: dict[int, list[Sound]]) -> Counter[Sound]:
    """How often each sound plays in a session whatever the responses. `heard` has the sounds by a screen's id."""
    screens = (screen.shown for trial in plan.trials for screen in trial.screens)
    return Counter(sound for shown in screens if not shown.outcome for sound in heard[id(shown.screen)])


def _scale(loudness: Loudness | None) -> str:
    known = "Levels are RMS in dB relative to the sound card's full scale (dB FS)."
    if loudness is None:
        return (
            f"{known} The sound pressure at the ear is not known: it depends on the equipment and its volume, "
            "and no measurement is entered in the rig file (speaker.loudness)."
        )
    return (
        f"{known} Sound pressures follow from the lab's own measurement, of {loudness.measured:g} dB SPL at "
        f"{loudness.level:g} dB FS. They hold at that volume setting, and as far as all frequencies are played alike."
    )


def describe_sounds(plans: list[Plan], rig: Rig | None) -> list[str]:
    """Sentences on each sound, its level, and the most times that any participant gets it in a session.

    The aversive sounds come first, and then the loudest. A count that is not that of all `plans` says "at most".
    """
    protocol = plans[0].protocol
    if not protocol.sounds:
        return []
    loudness = rig.speaker.loudness if rig else None
    heard = {id(screen): _heard(screen) for screen in protocol.screens}
    every = dict.fromkeys(sound for own in heard.values() for sound in own)
    sounds = sorted(every, key=lambda sound: (not sound.aversive, -round(sound.measures.level_db, 1)))
    named = max(MOST_NAMED, sum(sound.aversive for sound in sounds))
    keys: dict[Sound, Sound | None] = dict.fromkeys(sounds[named:]) | {sound: sound for sound in sounds[:named]}
    most = upper_bounds(protocol, lambda _, __, screen: [(keys[sound], 1) for sound in heard[id(screen)]]).a_session
    planned = [_planned_counts(plan, heard) for plan in plans]
    lines = []
    for sound in sounds[:named]:
        count = most.get(sound, 0)
        often = times_text(count) if all(own[sound] == count for own in planned) else f"at most {times_text(count)}"
        kind = "Aversive: " if sound.aversive else ""
        lines.append(f"{kind}{_named(sound)}, at {_level(sound.measures.level_db, loudness)}: {often} a session.")
    if rest := sounds[named:]:
        lines.append(
            f"{len(rest):,} more, of at most {max(sound.length_s for sound in rest):.3g} s and "
            f"{_level(rest[0].measures.level_db, loudness)}: at most {times_text(most.get(None, 0))} a session in all."
        )
    lines = [line[0].upper() + line[1:] if line.startswith(("white noise", "pink noise")) else line for line in lines]
    if rig and rig.microphone.present:
        tone = probe_tone(protocol, rig)
        level = _level(tone.measures.level_db, loudness)
        lines.append(f"Before a session, a {_named(tone)}, at {level}, tests the microphone {TEST_TONES} times.")
        if rig.microphone.input:
            lines.append("Of the microphone only the loudness in each millisecond is stored, and no audio.")
        else:
            lines.append("The microphone's channel is stored as it comes. At a high sampling rate it can hold speech.")
    return [*lines, _scale(loudness)]


def _starts(plan: Plan, outcome: str) -> list[tuple[float, Sound]]:
    """Each sound's start for someone who is quick, and whose every response has one `outcome`."""
    starts = []
    time = 0.0
    for step in timeline(plan, (outcome,)):
        screen = step.screen.shown.screen if isinstance(step, Show) else None
        if screen and step.event == "screen":
            starts += [(time + sound.after, sound) for sound in screen.sound]
        if screen and screen.until_response:
            time += SOONEST_RESPONSE_S if step.event == "screen" else 0
        else:
            time += SOONEST_KEY_S if step.waits_for_key else (step.frames or 0) / plan.refresh_hz
    return sorted(starts, key=lambda start: start[0])


def _overlap_warnings(starts: list[tuple[float, Sound]]) -> Iterator[tuple[str, str]]:
    """Each warning of sounds that overlap, with its kind."""
    measures = {sound: sound.measures for sound in {sound for _, sound in starts}}
    recent: list[tuple[float, Sound]] = []
    for time, sound in starts:
        recent = [(start, other) for start, other in recent if start + measures[other].length_s + APART_S > time]
        sounding = [other for start, other in recent if start + measures[other].length_s > time + 1e-6] + [sound]
        for side in EARS:
            together = [one for one in sounding if one.side in (side, "both")]
            peak = sum(measures[one].peak for one in together)
            if peak > 1 + 1e-6:
                names = " and ".join(f'"{one.label}"' for one in together)
                lower_db = math.ceil(20 * math.log10(peak))
                yield "clips", f"The sounds {names} overlap, and together can clip. Lower them by {lower_db} dB."
        for start, other in recent:
            if time - start > APART_S and measures[sound].level_db < measures[other].level_db + LOUDER_DB:
                result = "A microphone may then miss it: it gets the others' lag, and counts against tolerances.unseen."
                yield "masked", f'"{sound.label}" can begin before "{other.label}" has died away. {result}'
        recent = [*recent[1 - MOST_OVERLAPPING :], (time, sound)]


def sound_warnings(plans: list[Plan]) -> list[str]:
    """Sounds that clip together or hide each other's onset, and files that begin late."""
    protocol = plans[0].protocol
    if not protocol.sounds:
        return []
    by_kind: dict[str, dict[str, None]] = {}
    for plan in plans:
        for outcome in sorted({each.shown.outcome for trial in plan.trials for each in trial.screens} - {""}) or [""]:
            for kind, text in _overlap_warnings(_starts(plan, outcome)):
                by_kind.setdefault(kind, {})[text] = None
    warnings = [*list(by_kind.get("clips", {}))[:MOST_NAMED], *list(by_kind.get("masked", {}))[:1]]
    late = {sound.label: sound.measures.silence_s for sound in protocol.sounds if sound.file and not sound.ramp}
    late = {name: silence_s for name, silence_s in late.items() if silence_s > LONG_SILENCE_S}
    if late:
        name = max(late, key=late.__getitem__)
        others = f", and {len(late) - 1} other files over {1000 * LONG_SILENCE_S:g} ms" if len(late) > 1 else ""
        warnings.append(
            f'"{name}" takes {1000 * late[name]:.0f} ms to reach a tenth of its peak{others}. '
            "An event's onset is the file's first sample, so cut off any silence."
        )
    return warnings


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

    def peak(self, screens: Iterable[tuple[float, Sequence[Sound], bool]]) -> float:
        """The highest sum of peaks, as a share of full scale.

        Each screen has its onset, its sounds, and whether a response ends it. A response can bring the next screen's
        sound at any moment while this screen's still plays, so such sounds count from their screen's onset.
        """
        rows = []
        for onset, sounds, is_open_ended in screens:
            for sound in filter(self._hears, sounds):
                start, own = onset + sound.after, self._measures(sound)
                rows.append((onset if is_open_ended else start, start + own.length_s, own.peak))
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
        screens = [(at, each.sound, each.until_response) for at, each in onsets(timed, refresh_hz) if each.sound]
        together = self.dose([(at + sound.after, sound) for at, sounds, _ in screens for sound in sounds])
        apart = sum(self.dose_of_screen(tuple(sounds)) for _, sounds, _ in screens)
        return self.peak(screens), max(together - apart, 0)


def _screen_ear(ear: _Ear, protocol: Protocol, ways: list[tuple[list[Timed], float]]) -> tuple[float, float]:
    """The highest peak, and the highest dose."""
    together = {tuple(screen.sound) for screen in protocol.screens}
    peaks = [ear.peak([(0, sounds, False)]) for sounds in together]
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
