"""What `check` and the ethics summary say of a task's sounds."""

import math
from collections import Counter
from collections.abc import Iterator

from ...stimuli.sound.stimulus import LOWEST_LEVEL_DB, Sound
from ..planning.plan import Plan
from ..planning.protocol import Protocol
from ..planning.steps import Show
from ..planning.timeline import timeline
from ..settings.rig import Loudness, Rig
from ..settings.trials.screens import TaskScreen
from .screens.aversive import times_text
from .screens.bounds import upper_bounds

MOST_NAMED = 12
TEST_TONES = 8
LOUDEST_TEST_DB = 80
"""Of a test tone, in dB SPL."""
MOST_OVERLAPPING = 12
"""So many sounds that go on are compared with the next one."""
SOONEST_RESPONSE_S = 0.15
SOONEST_KEY_S = 1.0
"""A screen that waits for a key is taken to stand this long."""
LONG_SILENCE_S = 0.03
# What a microphone needs to tell a sound from the one before.
APART_S, LOUDER_DB = 0.02, 15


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
    """Each with its kind."""
    measures = {sound: sound.measures for sound in {sound for _, sound in starts}}
    recent: list[tuple[float, Sound]] = []
    for time, sound in starts:
        recent = [(start, other) for start, other in recent if start + measures[other].length_s + APART_S > time]
        sounding = [other for start, other in recent if start + measures[other].length_s > time + 1e-6] + [sound]
        for side in ("left", "right"):
            together = [one for one in sounding if one.side in (side, "both")]
            peak = sum(measures[one].peak for one in together)
            if peak > 1 + 1e-6:
                names = " and ".join(f'"{one.label}"' for one in together)
                lower_db = math.ceil(20 * math.log10(peak))
                yield "clips", f"The sounds {names} overlap, and together can clip. Lower them by {lower_db} dB."
        for start, other in recent:
            if time - start > APART_S and measures[sound].level_db < measures[other].level_db + LOUDER_DB:
                yield (
                    "masked",
                    f'"{sound.label}" can begin before "{other.label}" has died away. A microphone may then miss it: '
                    "it gets the others' lag, and counts against tolerances.unseen.",
                )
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
