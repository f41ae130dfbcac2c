"""A task's flash safety by WCAG 2.3.1, measured on its screens as a plan shows them, at their fastest.

A stimulus that moves counts frame by frame.
A flash is two opposing changes, so over three a second take seven changes. Only where the screen changes that often
is it rendered, with ten points to a degree: finer patterns are exempt. The area errs high. A field is taken as the
square around it, the sensor's patch as if it lay in every field, and changes count whether they come at one place in
turn, or at different places at once.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....core.document import dotted
from ....core.errors import InputError
from ....stimuli.drawing.scene import Scene, frame_count, scene_frames, thing_boxes
from ....stimuli.stimulus import PERIOD_TOLERANCE
from ...planning.planned import Plan, PlannedScreen
from ...planning.scenes import Viewing
from ...planning.steps import Show, Step
from ...settings.rig import Rig
from ...settings.trials.screens import TaskScreen
from .. import safety
from ..safety import FlashSafety
from .pace import Timed, fastest_ways
from .rendering import MOST_CHANGES, Flashing, Renderer

BY_KEYS = (
    "A key press can end a screen on its first frame, so someone who drums on the keys sets this pace. "
    "To slow it, add a screen of fixed length to each trial, or lengthen one."
)
UNMEASURED = (
    "The fast screens are too many or too large to be measured point by point, so all that could flash on them "
    "counts as flashing."
)
_OFTEN = 3
"""Where each look comes this often, it pays to compare the looks themselves."""
_LINGERING_FRAMES = 500
"""A moving screen without a deadline is followed so far past its first repeat, which is a second at any rate."""
_KEY_AFTER_S = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
"""A moving screen that a key ends is also screened as if each response came after one of these times."""
MOST_FRAMES, MOST_FRAMES_MB = 600, 256
"""The most frames that one moving screen may have before they repeat, and the most memory that they may take."""

Owner = tuple[int, str]
"""A phase's index, and a condition."""


class _Change(NamedTuple):
    """What the screen shows from a frame on."""

    frame: int
    owner: Owner
    look: int
    """Its number in the `Renderer`."""
    patch_lit: bool
    by_key: bool
    """Whether a key press has ended a screen since the change before."""


@dataclass
class _Worst:
    """The highest figures of one condition."""

    changes: int = 0
    luminance: float | None = None
    area: float | None = None
    red: bool = False
    remarks: set[str] = field(default_factory=set)

    @property
    def fails(self) -> bool:
        return (self.area or 0) > safety.MOST_AREA

    def note(self, area: float, luminance: float) -> None:
        self.area = min(max(self.area or 0, area), 1.0)
        self.luminance = max(self.luminance or 0, luminance)


def _owner(step: Step) -> Owner:
    return step.block.phase_index, (step.trial or step.block.trials[0]).condition


def _in_a_second(changes: list[_Change], second: int) -> np.ndarray:
    """For each change: how many lie in the second that ends with it."""
    frames = np.array([change.frame for change in changes])
    return np.arange(1, len(frames) + 1) - np.searchsorted(frames, frames - second, side="right")


def _check_frames(screen: PlannedScreen, scene: Scene, refresh_hz: float) -> None:
    """Refuse a moving screen whose frames could not be rendered before its block, or not be shown."""
    for stimulus in (thing.stimulus for thing in scene):
        if stimulus.period_s and abs(stimulus.period_s) * refresh_hz < 2 * (1 - PERIOD_TOLERANCE):
            raise InputError(
                f'{dotted(screen.shown.key)}: "{stimulus.label}" repeats {1 / stimulus.period_s:g} times a second, '
                f"and a screen of {refresh_hz:g} Hz can show at most {refresh_hz / 2:g}. Slow it down."
            )
    count = frame_count(scene, refresh_hz)
    count = min(count, screen.frames or count)
    corners = thing_boxes(scene, [thing.extent for thing in scene]).reshape(-1, 2)
    megabytes = 4 * count * np.prod(np.ptp(corners, axis=0)) / 2**20
    if count > MOST_FRAMES or megabytes > MOST_FRAMES_MB:
        raise InputError(
            f"{dotted(screen.shown.key)}: At {refresh_hz:g} Hz this screen has {count:,} different frames, which take "
            f"{megabytes:,.0f} MB. The limits are {MOST_FRAMES} frames and {MOST_FRAMES_MB} MB. "
            "Make its stimuli smaller, let them repeat sooner, or shorten the screen."
        )


class _Screening:
    """Gathers the worst of each condition."""

    def __init__(self, viewing: Viewing) -> None:
        self.worst: dict[Owner, _Worst] = {}
        self._viewing = viewing
        self._renderer = Renderer(viewing)
        self._patch = viewing.degrees(viewing.patch.size) ** 2 / safety.FIELD_DEG2
        self._looks: dict[PlannedScreen, list[int]] = {}
        self._moving: dict[tuple[Scene, str, int | None], list[int]] = {}
        """The looks of each moving scene, by its first frame, its background and its length."""
        self._seconds_seen: set[int] = set()
        """The hash of each busy second that was measured: its condition, and its looks with their frames."""

    def _frames(self, step: Step, refresh_hz: float) -> list[int]:
        """The looks of a step's screen, until they repeat. Instructions, questions and breaks count as empty."""
        backdrop = step.settings.backdrop
        if not isinstance(step, Show):
            return [self._renderer.number((), backdrop.background)]
        if step.screen not in self._looks:
            scene = self._viewing.of(step.screen, backdrop, in_trial=step.trial is not None)
            known = (scene, backdrop.background, step.screen.frames) if step.screen.shown.screen.moves else None
            if known and known not in self._moving:
                _check_frames(step.screen, scene, refresh_hz)
                frames = scene_frames(scene, refresh_hz, step.screen.frames)
                self._moving[known] = self._renderer.numbers(frames, backdrop.background)
            self._looks[step.screen] = (
                self._moving[known] if known else [self._renderer.number(scene, backdrop.background)]
            )
        return self._looks[step.screen]

    def _changes(self, timed: list[Timed], shown: dict[Step, list[int]], lingers: float) -> Iterator[_Change]:
        """No key cuts a moving screen short before `lingers` frames. Without a deadline it may run its course."""
        frame, onset, before, by_key = 0, 0, None, False
        for step, frames in timed:
            looks, is_lit = shown[step], isinstance(step, Show) and step.lights_patch
            onset = onset if isinstance(step, Show) and not step.is_onset else frame
            runs_on = lingers > 0 and len(looks) > 1
            if runs_on:
                whole = step.frames or len(looks) + _LINGERING_FRAMES
                frames = max(frames, int(min(whole, onset + lingers - frame)))
            for at in range(frame, frame + (frames if len(looks) > 1 else 1)):
                now = looks[(at - onset) % len(looks)], is_lit
                if now != before:
                    yield _Change(at, _owner(step), *now, by_key)
                    before, by_key = now, False
            if not runs_on:
                by_key |= step.screen.shown.screen.until_response if isinstance(step, Show) else step.waits_for_key
            frame += frames

    def _ways(self, plan: Plan) -> Iterator[list[_Change]]:
        """The changes on each of the fastest ways through a session; and first with moving screens at full length."""
        shown: dict[Step, list[int]] = {}
        self._looks.clear()
        for timed in fastest_ways(plan):
            for step in (step for step, _ in timed if step not in shown):
                shown[step] = self._frames(step, plan.refresh_hz)
                self.worst.setdefault(_owner(step), _Worst())
            lingering = [math.inf, 0] if self._moving else [0]
            if any(each.shown.screen.until_response and len(looks) > 1 for each, looks in self._looks.items()):
                lingering += [round(seconds * plan.refresh_hz) for seconds in _KEY_AFTER_S]
            for lingers in lingering:
                yield list(self._changes(timed, shown, lingers))

    def _busy_stretches(self, changes: list[_Change], second: int) -> Iterator[list[_Change]]:
        """The stretches with too many changes a second, each led by the look before. A repeated second counts once."""
        counts = _in_a_second(changes, second)
        gaps = np.diff([change.frame for change in changes], prepend=0)
        course = np.column_stack([gaps, [change.look for change in changes]])
        first = last = -1
        for end in np.flatnonzero(counts > MOST_CHANGES).tolist():
            start = max(end - int(counts[end]), 0)
            summary = hash((changes[end].owner, changes[start].look, course[start + 1 : end + 1].tobytes()))
            if summary in self._seconds_seen:
                continue
            self._seconds_seen.add(summary)
            if start > last:
                yield from [changes[first : last + 1]] if last >= 0 else []
                first = start
            last = end
        yield from [changes[first : last + 1]] if last >= 0 else []

    def _upper_bound(self, stretch: list[_Change]) -> float:
        """The most of a field that can flash in a stretch, found without following it from screen to screen."""
        looks = {change.look for change in stretch}
        share = self._renderer.covered_share(looks)
        if share + self._patch > safety.MOST_AREA and len(stretch) > _OFTEN * len(looks):
            varying = self._renderer.varying_share(looks)
            return share if varying is None else varying
        return share

    def _follow(self, stretch: list[_Change], second: int, patch: float, *, is_safe: bool) -> list[_Change]:
        """Follow a stretch point by point, as far as the renderer's work lasts. Returns the changes that are left.

        Where the verdict is plain, only spare work goes into exact figures.
        """
        renderer = self._renderer
        size = renderer.size({change.look for change in stretch})
        first = renderer.points(stretch[0].look, size) if renderer.has_time_to_spare or not is_safe else None
        if first is None:
            return stretch[1:]
        flashing = Flashing(first, second)
        for index, change in enumerate(stretch[1:], 1):
            worst = self.worst[change.owner]
            if worst.fails and (worst.area == 1 or not renderer.has_time_to_spare):
                continue
            goes_on = renderer.has_time_to_spare or not is_safe
            points = renderer.points(change.look, size, with_hues=flashing.follows_red) if goes_on else None
            if points is None:
                return stretch[index:]
            step = float(np.abs(points.light - flashing.before.light).max())
            of_light, of_red = flashing.areas(points, change.frame)
            worst.note(max(of_light, of_red) + patch, step)
            worst.red |= of_red > 0
        return []

    def _stretch(self, stretch: list[_Change], second: int, patch: float) -> None:
        passing = {change.owner: self.worst[change.owner] for change in stretch[1:]}
        passing = {owner: worst for owner, worst in passing.items() if not worst.fails}
        if not (passing or self._renderer.has_time_to_spare):
            return
        bound = self._upper_bound(stretch) + patch
        left = self._follow(stretch, second, patch, is_safe=bound <= safety.MOST_AREA)
        for worst in (self.worst[owner] for owner in {change.owner for change in left}):
            if not worst.fails:
                worst.note(bound, 1.0)
                worst.remarks |= {UNMEASURED} if worst.fails else set()
        if sum(change.by_key for change in stretch[1:]) > 1:
            for worst in (worst for worst in passing.values() if worst.fails):
                worst.remarks.add(BY_KEYS)

    def _count(self, changes: list[_Change], second: int) -> set[Owner]:
        """Note how many come in a second. Returns the conditions in which that is too many."""
        counted = set(zip((change.owner for change in changes), _in_a_second(changes, second).tolist(), strict=True))
        for owner, count in counted:
            self.worst[owner].changes = max(self.worst[owner].changes, count)
        return {owner for owner, count in counted if count > MOST_CHANGES}

    def _any_order(self, changes: list[_Change], busy: set[Owner], patch: float) -> None:
        """Where trials are chosen during the session, any look may take turns with any other."""
        looks = {change.look for change in changes}
        share = self._renderer.varying_share(looks)
        bound = patch + (self._renderer.covered_share(looks) if share is None else share)
        for worst in (self.worst[owner] for owner in busy):
            if bound > (worst.area or 0) and not worst.fails:
                worst.note(bound, 1.0)

    def add(self, plan: Plan) -> None:
        """Screen each of the fastest ways through a session."""
        second = round(plan.refresh_hz)
        for changes in self._ways(plan):
            of_screen = [now for before, now in pairwise(changes) if now.look != before.look]
            of_patch = [now for before, now in pairwise(changes) if now.patch_lit != before.patch_lit]
            busy = self._count(of_screen, second)
            for owner in self._count(of_patch, second):
                self.worst[owner].area = min(max(self.worst[owner].area or 0, self._patch), 1.0)
            for stretch in self._busy_stretches(changes[:1] + of_screen, second):
                self._stretch(stretch, second, self._patch if of_patch else 0.0)
            if busy and plan.trials[0].adapts:
                self._any_order(changes, busy, self._patch if of_patch else 0.0)


def _has_pixels(screen: TaskScreen) -> bool:
    sizes = [(item.size, item.width) if item.width else (item.size,) for item in screen.items]
    return any(size is None or size.unit == "px" for own in sizes for size in own)


def screen_task(plans: list[Plan], rig: Rig | None = None, *, width_px: int | None = None) -> dict[Owner, FlashSafety]:
    """The screening of each condition in each phase of some plans. `width_px` is that of an open window."""
    viewing = Viewing.at(rig, width_px)
    screening = _Screening(viewing)
    for plan in plans[0].protocol.activity.extremes(plans):
        screening.add(plan)
    in_pixels = bool(viewing.assumed) and any(map(_has_pixels, plans[0].protocol.screens))
    found = {}
    for owner, worst in screening.worst.items():
        passes = not worst.fails
        doubtful = passes and in_pixels and (worst.area or 0) * safety.COARSER**2 > safety.MOST_AREA
        assumed = viewing.assumption if in_pixels and worst.area else ""
        figures = (worst.changes / 2, worst.luminance, worst.area, worst.red)
        found[owner] = FlashSafety(*figures, passes, assumed, doubtful, " ".join(sorted(worst.remarks)))
    return found
