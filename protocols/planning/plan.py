"""A session's plan: every trial and flash, in frames. The same file and participant give the same plan."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import RandomState

from ...core.errors import InputError
from ...core.units import Duration
from ...stimuli.patterns import seeded
from ..screens.places import Placed, is_drawn, place_items, placing_steps
from ..screens.shown import Shown
from ..settings.procedure import Settings
from .counterbalance import Counterbalance, Levels
from .limits import Size, trials_a_part
from .planned import LEVELS, ORDER, TIMING, BlockLevels, DealtRow, Plan, PlannedBlock, PlannedScreen, PlannedTrial
from .protocol import Protocol, combinations, varying

MAX_PARTICIPANT = 999_999

KeptRow = Callable[[int, int], DealtRow | None]
"""From a phase's index and a trial's number to what a session has stored for that trial, if it has."""


def draw_frames(length: Duration, refresh_hz: float, rng: RandomState, count: int = 1) -> np.ndarray:
    """`count` lengths in frames, evenly between its two ends."""
    low, high = length.frames(refresh_hz)
    return low + (rng.random_sample(count) * (high - low + 1)).astype(int)


def _with_deadline(screens: list[PlannedScreen], at: int, refresh_hz: float) -> None:
    """Settle how long the response to screen `at` may take, and so how long any screen waits for it."""
    response = screens[at].shown.screen.response
    assert response is not None
    within_s, elapsed = response.within, 0
    for index in range(at, len(screens)):
        shown = screens[index].shown
        if index > at and (shown.answers or shown.outcome):
            within_s = min(within_s or np.inf, elapsed / refresh_hz)
            break
        if shown.screen.until_response:
            if within_s is None:
                return
            screens[index] = replace(
                screens[index], frames=max(int(np.ceil(within_s * refresh_hz - 1e-6)) - elapsed, 1)
            )
        elapsed += screens[index].frames or 0
    own, within_s = screens[at], round(within_s or elapsed / refresh_hz, 6)
    screens[at] = PlannedScreen(own.shown, own.placed, own.frames, within_s, own.is_light_event)


class ScreenPlanner:
    """Plans screens at one refresh rate. What does not vary is worked out once for each screen."""

    def __init__(self, refresh_hz: float) -> None:
        self._refresh_hz = refresh_hz
        self._constants: dict[int, tuple[tuple[int, int] | None, tuple[Placed, ...] | None, bool]] = {}
        """By a screen's id: its range of frames, its places unless they are random, and whether it is an event."""

    def _screen(self, shown: Shown, timing: RandomState, places: RandomState) -> PlannedScreen:
        screen = shown.screen
        if id(screen) not in self._constants:
            ends = screen.duration.frames(self._refresh_hz) if screen.duration else None
            fixed = None if is_drawn(screen) else place_items(screen, places)
            self._constants[id(screen)] = ends, fixed, bool(screen.light_event)
        ends, fixed, is_light_event = self._constants[id(screen)]
        frames = max(ends[0] + int(timing.random_sample() * (ends[1] - ends[0] + 1)), 1) if ends else None
        placed = place_items(screen, places) if fixed is None else fixed
        return PlannedScreen(shown, placed, frames, None, is_light_event)

    def screens(self, shown: list[Shown], timing: RandomState, places: RandomState) -> list[PlannedScreen]:
        """Draw each screen's length, and the places of its things."""
        screens = [self._screen(each, timing, places) for each in shown]
        for at, each in enumerate(shown):
            if each.answers:
                _with_deadline(screens, at, self._refresh_hz)
        return screens


def _session_key(protocol: Protocol, participant: int, session: int) -> tuple[int, ...]:
    return protocol.study.seed, participant, 1 if protocol.study.sessions.same_flashes else session


def block_levels(
    protocol: Protocol, participant: int, phase: int = 0
) -> Iterator[tuple[int, int, Levels, list[Levels]]]:
    """For each of a participant's blocks in a phase: its session, part and levels, and its trials' levels."""
    factors = varying(protocol.planned_factors, protocol.study.phases[phase])
    balance = Counterbalance(factors, participant)
    rng = seeded(protocol.study.seed, participant, ORDER)
    (of_participant,) = balance.deal("participants", 1, rng)
    for session, own in enumerate(balance.deal("sessions", protocol.session_count, rng), 1):
        of_session = of_participant | own
        default_rng = seeded(*_session_key(protocol, participant, session), phase, LEVELS)
        part_count = protocol.settings(of_session, phase).parts.count or combinations(factors, "parts")
        for part, of_part in enumerate(balance.deal("parts", part_count, rng), 1):
            block_count = protocol.settings(of_session | of_part, phase).parts.blocks
            for of_block in balance.deal("blocks", block_count, rng):
                levels = protocol.study.phases[phase].levels | of_session | of_part | of_block
                trial_count = protocol.settings(levels, phase).parts.trials
                yield session, part, levels, balance.deal("trials", trial_count, rng, default_rng)


def session_blocks(protocol: Protocol, participant: int, phase: int) -> Iterator[list[BlockLevels]]:
    """For one session after another: the part, levels and trials' levels of a phase's blocks."""
    for _, blocks in itertools.groupby(block_levels(protocol, participant, phase), key=lambda block: block[0]):
        yield [(part, levels, of_trials) for _, part, levels, of_trials in blocks]


def _plan_breaks(settings: Settings, trials: int, refresh_hz: float, rng: RandomState) -> dict[int, int | None]:
    breaks = settings.breaks
    lengths = {trials: breaks.between_blocks}
    if breaks.every:
        for after in range(breaks.every, trials, breaks.every):
            lengths[after] = breaks.within_blocks
    return {at: int(draw_frames(length, refresh_hz, rng)[0]) if length else None for at, length in lengths.items()}


def _check_request(protocol: Protocol, participant: int, session: int, refresh_hz: float, trials: int | None) -> None:
    if not 1 <= participant <= MAX_PARTICIPANT:
        raise InputError(f"Participants are numbered from 1 to {MAX_PARTICIPANT}, not {participant}.")
    if not 1 <= session <= protocol.session_count:
        raise InputError(f"There is no session {session}: this protocol has {protocol.session_count}.")
    if not 20 <= refresh_hz <= 1000:
        raise InputError(f"A screen's refresh rate lies between 20 and 1000 Hz, not {refresh_hz:g}.")
    if trials is not None and trials < 1:
        raise InputError(f"A block needs at least 1 trial, not {trials}.")


@dataclass
class Planner:
    """Plans one block after another, and keeps count. Each activity has a subclass, which plans the trials."""

    protocol: Protocol
    key: tuple[int, ...] = ()
    """What seeds the session's random numbers."""
    refresh_hz: float = 60.0
    shortened_to: int | None = None
    blocks: int = 0
    trials: int = 0
    kept: KeptRow | None = None
    measured: dict[Any, Any] = field(default_factory=dict)
    """What `size` has found for the screens or patterns that several conditions share."""

    def size(self, phase: int, name: str) -> Size:
        """Return the size of a part, as if all of it had one combination of levels. limits.py has the limits.

        By default the trials are screens. Raises `TaskError` for a limit of the activity's own.
        """
        settings, listed = self.protocol.by_phase[phase][name], self.protocol.trial_lists[phase][name]
        trials, cards = trials_a_part(settings), sum(trial.row.count for trial in listed.trials)
        stretches = -(-settings.parts.trials // (settings.breaks.every or settings.parts.trials))
        series = [(trial.screens, trials * trial.row.count / cards) for trial in listed.trials]
        size: Size = defaultdict(float, {"trials of screens": trials})
        for screens, times in (*series, (listed.lead_in, settings.parts.blocks * stretches)):
            for screen in (shown.screen for shown in screens):
                if id(screen) not in self.measured:
                    things = sum(item.count for item in screen.items) + len(screen.sound)
                    self.measured[id(screen)] = things, len(screen.events), placing_steps(screen)
                things, events, steps = self.measured[id(screen)]
                size["screens"] += times * max(events, 1)
                size["events"] += times * events
                size["things on screens"] += times * things
                size["steps of drawing"] += times * steps
        columns = len(listed.trials[0].row.columns) + len(listed.levels)
        size["cells of the event table"] = trials * columns * max(len(trial.events) for trial in listed.trials)
        return size

    def deal(self, phase: int, blocks: list[BlockLevels]) -> list[list[Any]]:
        """Return, for each trial of each block, what `block_trials` makes it from. By default that is its levels."""
        return [[levels | own for own in of_trials] for _, levels, of_trials in blocks]

    def block_trials(self, phase: int, of_block: Levels, dealt: list[Any]) -> Sequence[PlannedTrial]:
        """Return the trials of the next block, at most `shortened_to`, and add their number to `trials`."""
        raise NotImplementedError

    def lead_in(self, phase: int, of_block: Levels) -> Sequence[PlannedScreen]:
        """Return the screens that come before the trials of the next block."""
        return ()

    def block(self, phase: int, part: int, levels: Levels, dealt: list[Any]) -> PlannedBlock:
        """Plan the next block, from what `deal` gave for it."""
        self.blocks += 1
        settings, own_phase = self.protocol.settings(levels, phase), self.protocol.study.phases[phase]
        trials, lead_in = list(self.block_trials(phase, levels, dealt)), self.lead_in(phase, levels)
        breaks = _plan_breaks(settings, len(trials), self.refresh_hz, seeded(*self.key, self.blocks, TIMING))
        return PlannedBlock(self.blocks, part, own_phase, phase, levels, settings, trials, breaks, lead_in)

    def phase(self, phase: int, blocks: list[BlockLevels]) -> list[PlannedBlock]:
        """Plan the next blocks, which are those of one phase."""
        pairs = zip(blocks, self.deal(phase, blocks), strict=True)
        return [self.block(phase, part, levels, dealt) for (part, levels, _), dealt in pairs]

    def session(self, participant: int, session: int, by_phase: dict[int, list[BlockLevels]]) -> Plan:
        """Plan a whole session. `by_phase` has the blocks of each phase that the session has."""
        study = self.protocol.study
        blocks: list[PlannedBlock] = []
        to_repeat = []
        for index, of_blocks in by_phase.items():
            phase = study.phases[index]
            parts_before = blocks[-1].part if blocks else 0
            blocks_before, trials_before = self.blocks, self.trials
            numbered = [(parts_before + part, levels, own) for part, levels, own in of_blocks]
            options = [{phase.choose: level} for level in study.factors[phase.choose].levels] if phase.choose else [{}]
            for option in options:
                # Only one option is shown, so each is numbered from the same start.
                self.blocks, self.trials = blocks_before, trials_before
                blocks += self.phase(index, [(part, levels | option, own) for part, levels, own in numbered])
            if phase.until is not None:
                to_repeat.append((index, numbered))
        further = {
            index: [self.phase(index, of_blocks) for _ in range(study.phases[index].most_rounds - 1)]
            for index, of_blocks in to_repeat
        }
        tiers = ("participants", "sessions")
        levels = {name: level for name, level in blocks[0].levels.items() if study.factors[name].tier in tiers}
        return Plan(self.protocol, participant, session, self.refresh_hz, levels, blocks, self.shortened_to, further)


def _sessions(protocol: Protocol, participant: int) -> Iterator[dict[int, list[BlockLevels]]]:
    """For one session after another, the blocks of each of its phases. Levels are dealt for the other sessions too."""
    phases = protocol.study.phases
    dealt = [enumerate(session_blocks(protocol, participant, index), 1) for index in range(len(phases))]
    for session in range(1, protocol.session_count + 1):
        yield {
            index: next(blocks for number, blocks in dealt[index] if number == session)
            for index, phase in enumerate(phases)
            if phase.is_in(session)
        }


def make_plan(
    protocol: Protocol,
    participant: int,
    session: int = 1,
    *,
    refresh_hz: float = 60.0,
    trials: int | None = None,
    kept: KeptRow | None = None,
) -> Plan:
    """Plan a session. `trials` keeps only the first so many trials of each block, otherwise unchanged.

    The refresh rate changes the frame counts and nothing else. A task's order is read from `kept` where that has it.
    """
    _check_request(protocol, participant, session, refresh_hz, trials)
    key = _session_key(protocol, participant, session)
    planner = protocol.activity.Planner(protocol, key, refresh_hz, trials, kept=kept)
    by_phase = next(itertools.islice(_sessions(protocol, participant), session - 1, None))
    return planner.session(participant, session, by_phase)


def block_phases(protocol: Protocol, participant: int) -> list[list[int]]:
    """For each of a participant's sessions, the index of the phase of each block. No trial is planned for this."""
    return [[index for index, blocks in own.items() for _ in blocks] for own in _sessions(protocol, participant)]


def participant_plans(protocol: Protocol, participant: int, refresh_hz: float = 60.0) -> Iterator[Plan]:
    """The plan of each of a participant's sessions in turn, as `make_plan` gives it."""
    _check_request(protocol, participant, 1, refresh_hz, None)
    for session, by_phase in enumerate(_sessions(protocol, participant), 1):
        planner = protocol.activity.Planner(protocol, _session_key(protocol, participant, session), refresh_hz)
        yield planner.session(participant, session, by_phase)
