"""Which trials stand for a design, and what is shown and said of each of their screens."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ....stimuli.drawing.scene import View
from ....stimuli.sound.stimulus import Sound
from ....stimuli.stimulus import Thing
from ...planning.plan import Plan, PlannedBlock, PlannedTrial
from ...planning.planned import PlannedScreen, ScreenTrial
from ...planning.scenes import Viewing
from ...settings.trials.responses import NO_RESPONSE

MOST_KEYS_NAMED = 4


@dataclass(frozen=True)
class Panel:
    """One screen of a strip."""

    view: View
    duration: str
    event: str = ""
    remarks: list[str] = field(default_factory=list)
    sounds: list[tuple[float, float]] = field(default_factory=list)
    """Where each starts and ends, as shares of the screen's time."""
    goes_on: bool = False
    """Whether screens are left out after it."""


@dataclass(frozen=True)
class Strip:
    """One trial."""

    heading: str
    panels: list[Panel]
    remark: str = ""
    pictures: Sequence[Thing] = ()
    """The pictures that its views show outside their scenes, for an estimate of the work."""


def seconds_text(seconds: float) -> str:
    """Like "150 ms" or "6.5 s"."""
    return f"{1000 * seconds:.4g} ms" if seconds < 2 else f"{seconds:.3g} s"


def _kind(trial: PlannedTrial) -> tuple[str, ...]:
    return (trial.condition, *trial.events)


def unlike_trials(plans: list[Plan]) -> list[tuple[Plan, PlannedBlock, PlannedTrial]]:
    """The first trial of each condition and set of events. Practice counts only if there is nothing else.

    Those come first that add the most events and levels to the ones before, so that a few show all.
    """
    blocks = [(plan, block) for plan in plans for block in plan.blocks]
    first: dict[tuple[str, ...], tuple[Plan, PlannedBlock, PlannedTrial]] = {}
    for plan, block in [pair for pair in blocks if pair[1].phase.kind != "practice"] or blocks:
        for trial in block.trials:
            first.setdefault(_kind(trial), (plan, block, trial))
    names = {kind: {*kind[0].split("/"), *kind[1:]} for kind in sorted(first)[:200]}
    chosen, seen = [], set[str]()
    while names:
        kind = max(names, key=lambda kind: len(names[kind] - seen))
        seen |= names.pop(kind)
        chosen.append(first[kind])
    return chosen


def _response_remark(planned: PlannedScreen) -> str:
    answers, response = planned.shown.answers, planned.shown.screen.response
    assert answers and response
    if response.scale:
        asked = f"rate {response.scale[0]} to {response.scale[1]}"
    elif answers.expected == NO_RESPONSE:
        asked = "press nothing"
    else:
        keys = [key for key, answer in answers.keys.items() if answers.expected in (None, answer)]
        asked = "press " + (" or ".join(f"“{key}”" for key in keys) if len(keys) <= MOST_KEYS_NAMED else "a key")
    if response.within and answers.expected != NO_RESPONSE:
        asked += " within " + seconds_text(response.within).replace(" ", "\N{NO-BREAK SPACE}")
    return asked


def _sound_remark(sound: Sound) -> str:
    said = [f"♪ {sound.label}", seconds_text(sound.length_s), f"{sound.measures.level_db:.0f} dB"]
    if sound.side != "both":
        said.append(sound.side)
    if sound.after:
        said.append(f"at {seconds_text(sound.after)}")
    return ", ".join([said[0], *(part.replace(" ", "\N{NO-BREAK SPACE}") for part in said[1:])])


def _task_panel(planned: PlannedScreen, view: View, refresh_hz: float) -> Panel:
    screen = planned.shown.screen
    remarks = [_response_remark(planned)] if planned.shown.answers else []
    if planned.shown.outcome:
        remarks.append(f"feedback if {planned.shown.outcome}")
    remarks += [_sound_remark(sound) for sound in screen.sound]
    ends_s = [sound.after + sound.length_s for sound in screen.sound]
    whole_s = max([(planned.frames or refresh_hz) / refresh_hz, *ends_s])
    sounds = [(sound.after / whole_s, end_s / whole_s) for sound, end_s in zip(screen.sound, ends_s, strict=True)]
    if screen.until_response:
        duration = "until response"
    else:
        duration = str(screen.length) if screen.length else seconds_text(max(ends_s))
    return Panel(view, duration, ", ".join(screen.events), remarks, sounds)


def screen_strip(plan: Plan, trial: ScreenTrial, viewing: Viewing) -> Strip:
    """Return a trial's screens, with the feedback for one outcome."""
    backdrop = trial.settings.backdrop
    outcome = next((screen.shown.outcome for screen in trial.screens if screen.shown.outcome), "")
    panels = []
    for planned in trial.screens:
        if planned.shown.outcome in ("", outcome):
            view = View(None, backdrop.background, backdrop.colour, scene=viewing.scenes.of(planned, backdrop))
            panels.append(_task_panel(planned, view, plan.refresh_hz))
    condition, *events = _kind(trial)
    names = [condition, *events] if plan.protocol.study.compared else events
    return Strip(" · ".join(dict.fromkeys(names)), panels)
