"""How long a task takes, which depends on the participant: at its quickest, and at its slowest."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from ...planning.planned import Plan
from ...planning.steps import History, JudgeTrial, Show, Step
from ...planning.timeline import Walk, timeline
from ...screens.shown import OUTCOMES
from ...settings.trials.screens import TaskScreen

QUICKEST_RESPONSE_S = 0.2
"""For a session's length, no one is taken to answer a screen sooner. Safety goes by `fastest_ways`."""

Timed = tuple[Step, int]
"""A step, and its frames."""


@dataclass(frozen=True)
class Length:
    """How long one session takes. All figures leave out the screens that wait for the space bar, and questions."""

    shortest_s: float
    """With the quickest responses, and one round of practice."""
    longest_s: float
    """With every deadline run out, and one round of practice."""
    further_practice_s: float
    """What all further rounds of practice would add to that."""
    unlimited_waits: int
    """The screens that wait for a response without a deadline. They count as answered at once."""


def quickest(steps: Sequence[Step], refresh_hz: float) -> Iterator[Timed]:
    """Yield each step with the frames that it takes a quick person, who looks before answering."""
    reaction = round(QUICKEST_RESPONSE_S * refresh_hz)
    since_asked = 0
    for step in steps:
        frames = reaction if step.waits_for_key else step.frames or 0
        if isinstance(step, Show):
            if step.screen.shown.answers and step.is_onset:
                since_asked = 0
            if step.screen.shown.screen.until_response:
                frames = min(step.frames or reaction, max(reaction - since_asked, int(step.is_onset)))
        since_asked += frames
        if frames:
            yield step, frames


def _fewest_frames(step: Step, refresh_hz: float) -> int:
    """Of a screen in two steps, the first lights the sensor's patch, for at most half of the screen's time."""
    if not isinstance(step, Show):
        return 1 if step.waits_for_key else step.frames or 0
    length = step.screen.shown.screen.duration
    if not length:
        return 1
    least = max(length.frames(refresh_hz)[0], 1)
    if step.frames == step.screen.frames:
        return least
    lit = (step.frames or 0) if step.is_onset else (step.screen.frames or 0) - (step.frames or 0)
    lit = min(lit, max(least // 2, 1))
    return lit if step.is_onset else least - lit


def fastest_ways(plan: Plan) -> Iterator[list[Timed]]:
    """The ways through a session for someone who drums on the keys, with every round of practice.

    The session takes a press on a screen's first frame, so whatever waits for a key stands for one frame. A jitter
    counts at its shortest. There is one way for each kind of feedback throughout, and one for each two in turn.
    """
    outcomes = outcomes_shown(plan)
    in_turn = [outcomes[:2], outcomes[::2], outcomes[1:]] if len(outcomes) > 1 else []
    fewest = cache(lambda step: _fewest_frames(step, plan.refresh_hz))
    for own in [(outcome,) for outcome in outcomes] + in_turn:
        yield [(step, fewest(step)) for step in (*timeline(plan, own), *_further_practice(plan, own)) if fewest(step)]


def _further_practice(plan: Plan, outcomes: Sequence[str] = ("correct",)) -> list[Step]:
    walk = Walk(plan, History(assumed=outcomes))
    return [step for block in plan.all_blocks[len(plan.blocks) :] for step in walk.block(block)]


def _frames(steps: Sequence[Step], refresh_hz: float) -> tuple[int, int]:
    """The fewest frames that some steps take, and the most. Each trial takes its shortest feedback, or its longest."""
    feedback = [step.trial.feedback_frames() for step in steps if isinstance(step, JudgeTrial)]
    others = [
        step for step in steps if not (step.waits_for_key or (isinstance(step, Show) and step.screen.shown.outcome))
    ]
    soonest = dict(quickest(others, refresh_hz))
    most = sum(step.frames or soonest.get(step, 0) for step in others)
    return sum(soonest.values()) + sum(map(min, feedback)), most + sum(map(max, feedback))


def task_length(plan: Plan) -> Length:
    """Return the length of a session whose trials are screens."""
    steps = timeline(plan)
    fewest, most = _frames(steps, plan.refresh_hz)
    return Length(
        shortest_s=fewest / plan.refresh_hz,
        longest_s=most / plan.refresh_hz,
        further_practice_s=_frames(_further_practice(plan), plan.refresh_hz)[1] / plan.refresh_hz,
        unlimited_waits=sum(screen.frames is None for trial in plan.trials for screen in trial.screens),
    )


def onsets(timed: Iterable[Timed], refresh_hz: float) -> Iterator[tuple[float, TaskScreen]]:
    """Yield each screen on one way through a session, with its onset in seconds."""
    frame = 0
    for step, frames in timed:
        if isinstance(step, Show) and step.is_onset:
            yield frame / refresh_hz, step.screen.shown.screen
        frame += frames


def event_gaps(plan: Plan) -> Iterator[float]:
    """Yield the least seconds from each event to the next. Events that begin together count as one."""
    for outcome in outcomes_shown(plan):
        screens = list(onsets(quickest(timeline(plan, (outcome,)), plan.refresh_hz), plan.refresh_hz))
        times = [at for at, screen in screens if screen.light_event]
        times += [at + sound.after for at, screen in screens for sound in screen.sound]
        yield from (at - before for before, at in itertools.pairwise(sorted(times)) if at - before > 1e-6)


def outcomes_shown(plan: Plan) -> tuple[str, ...]:
    """All outcomes if any has feedback; or else one, which stands for all."""
    has_feedback = any(screens[-1].shown.outcome for block in plan.all_blocks for screens in block.choices)
    return OUTCOMES if has_feedback else OUTCOMES[:1]
