"""A session's plan: every trial and flash, in frames. The same file and participant give the same plan."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from numpy.random import RandomState

from ...core.errors import InputError
from ...stimuli.patterns import seeded
from ..settings.phases import Phase
from ..settings.procedure import Settings
from ..tasks.filling import TaskError
from ..tasks.trials import TrialList
from .counterbalance import Counterbalance, Levels
from .limits import MAX_FLASHES, steps_a_trial
from .planned import LEAD_IN, LEVELS, ORDER, PLACES, ROWS, TARGETS, TIMING, Plan, PlannedBlock, PlannedTrial
from .protocol import Protocol, combinations, varying
from .speller_trials import draw_targets, plan_flashes
from .task_orders import BlockLevels, DealtRow, deal_rows
from .task_trials import ScreenPlanner, draw_frames

__all__ = ["MAX_PARTICIPANT", "Plan", "PlannedBlock", "PlannedTrial", "block_levels", "make_plan", "more_calibration"]

MAX_PARTICIPANT = 999_999

KeptRow = Callable[[int, int], DealtRow | None]
"""From a phase's index and a trial's number to what a session has stored for that trial, if it has."""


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


def _options(protocol: Protocol, phase: Phase) -> list[Levels]:
    """What the participant may choose. Where there is no choice, one option that sets no level."""
    if not phase.choose:
        return [{}]
    return [{phase.choose: level} for level in protocol.study.factors[phase.choose].levels]


def _plan_breaks(settings: Settings, trials: int, refresh_hz: float, rng: RandomState) -> dict[int, int | None]:
    breaks = settings.breaks
    lengths = {trials: breaks.between_blocks}
    if breaks.every:
        for after in range(breaks.every, trials, breaks.every):
            lengths[after] = breaks.within_blocks
    frames: dict[int, int | None] = {}
    for after, length in lengths.items():
        frames[after] = None if length is None else int(draw_frames(length, refresh_hz, rng)[0])
    return frames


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
class _Planner:
    """Plans one block after another, and keeps count."""

    protocol: Protocol
    key: tuple[int, ...]
    refresh_hz: float
    shortened_to: int | None
    blocks: int = 0
    trials: int = 0
    flashes: int = 0
    kept: KeptRow | None = None
    steps_a_trial: int = 0
    targets: dict[tuple[int, str], Iterator[int]] = field(default_factory=dict)
    """The targets to come, by phase and condition."""

    def __post_init__(self) -> None:
        self._screens = ScreenPlanner(self.refresh_hz)

    def _next_target(self, phase: int, combination: str) -> int:
        if (phase, combination) not in self.targets:
            rng = seeded(*self.key, len(self.targets), TARGETS)
            self.targets[phase, combination] = draw_targets(self.protocol.by_phase[phase][combination], rng)
        return next(self.targets[phase, combination])

    def _speller_trial(self, phase: int, levels: Levels, target: int, index: int) -> PlannedTrial:
        self.trials += 1
        settings, condition = self.protocol.settings(levels, phase), self.protocol.condition(levels)
        key = (*self.key, self.blocks, index)
        trial = plan_flashes(self.trials, condition, settings, target, self.refresh_hz, key)
        self.flashes += len(trial.lit)
        if self.flashes > MAX_FLASHES:
            raise InputError(f"A session may have {MAX_FLASHES:,} flashes. Use fewer trials or sequences.")
        return trial

    def _speller_trials(self, phase: int, of_trials: list[Levels]) -> list[PlannedTrial]:
        # A trial that is cut takes its target too, so that shortening changes no later block.
        targets = [self._next_target(phase, self.protocol.combination(levels, phase)) for levels in of_trials]
        kept = enumerate(of_trials[: self.shortened_to])
        return [self._speller_trial(phase, levels, targets[index], index) for index, levels in kept]

    def _task_trials(self, phase: int, of_block: Levels, rows: Sequence[DealtRow]) -> list[PlannedTrial]:
        timing, places = seeded(*self.key, self.blocks, 0, TIMING), seeded(*self.key, self.blocks, 0, PLACES)
        task = self.protocol.settings(of_block, phase).task
        opening = sum(stretch.trials for stretch in task.order.opening) if task else 0
        protocol, trials = self.protocol, []
        conditions: dict[tuple[str, ...], tuple[str, Settings, TrialList, Levels]] = {}
        for place, dealt in enumerate(rows[: self.shortened_to]):
            self.trials += 1
            if (own := tuple(dealt.levels.values())) not in conditions:
                levels = {name: (of_block | dealt.levels)[name] for name in protocol.study.factors}
                conditions[own] = (
                    protocol.condition(levels),
                    protocol.settings(levels, phase),
                    protocol.trial_list(levels, phase),
                    levels,
                )
            condition, settings, of_condition, levels = conditions[own]
            listed = of_condition.trials[dealt.row]
            trial = PlannedTrial.of_task(
                self.trials,
                condition,
                settings,
                screens=self._screens.screens(listed.screens, timing, places),
                columns=levels | listed.row.columns,
                is_opening=place < opening if opening else None,
                row=dealt.row,
            )
            trials.append(trial)
        return trials

    def block(
        self, phase: int, part: int, levels: Levels, of_trials: list[Levels], rows: Sequence[DealtRow] = ()
    ) -> PlannedBlock:
        protocol = self.protocol
        self.blocks += 1
        settings = protocol.settings(levels, phase)
        lead_in = []
        if settings.task:
            planned = self._task_trials(phase, levels, rows)
            if screens := protocol.trial_list(levels, phase).lead_in:
                rng = seeded(*self.key, self.blocks, LEAD_IN)
                lead_in = self._screens.screens(screens, rng, rng)
        else:
            planned = self._speller_trials(phase, [levels | of_trial for of_trial in of_trials])
        breaks = _plan_breaks(settings, len(planned), self.refresh_hz, seeded(*self.key, self.blocks, TIMING))
        own_phase = protocol.study.phases[phase]
        return PlannedBlock(self.blocks, part, own_phase, phase, levels, settings, planned, breaks, lead_in)

    def _kept_rows(self, phase: int, blocks: list[BlockLevels]) -> list[list[DealtRow]] | None:
        """The rows that were stored for the next trials, if all were."""
        if self.kept is None:
            return None
        numbers, rows = itertools.count(self.trials + 1), []
        for _, _, of_trials in blocks:
            own = [self.kept(phase, next(numbers)) for _ in of_trials[: self.shortened_to]]
            if None in own:
                return None
            rows.append(list(filter(None, own)))
        return rows

    def phase(self, phase: int, blocks: list[BlockLevels]) -> list[PlannedBlock]:
        if not self.protocol.is_task:
            return [self.block(phase, *block) for block in blocks]
        key = (*self.key, self.blocks, ROWS)
        try:
            rows = self._kept_rows(phase, blocks) or deal_rows(self.protocol, phase, blocks, key, self.steps_a_trial)
        except TaskError as error:
            raise InputError(f"{'.'.join(map(str, error.key))}: {error}") from None
        return [self.block(phase, *block, own) for block, own in zip(blocks, rows, strict=True)]

    def session(self, participant: int, session: int, by_phase: dict[int, list[BlockLevels]]) -> Plan:
        """`by_phase` has the blocks of each phase that the session has."""
        study = self.protocol.study
        blocks: list[PlannedBlock] = []
        to_repeat = []
        for index, of_blocks in by_phase.items():
            phase = study.phases[index]
            parts_before = blocks[-1].part if blocks else 0
            blocks_before, trials_before = self.blocks, self.trials
            numbered = [(parts_before + part, levels, own) for part, levels, own in of_blocks]
            for option in _options(self.protocol, phase):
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
    planner = _Planner(protocol, key, refresh_hz, trials, kept=kept, steps_a_trial=steps_a_trial(protocol))
    return planner.session(
        participant, session, next(itertools.islice(_sessions(protocol, participant), session - 1, None))
    )


def block_phases(protocol: Protocol, participant: int) -> list[list[int]]:
    """For each of a participant's sessions, the index of the phase of each block. No trial is planned for this."""
    return [[index for index, blocks in own.items() for _ in blocks] for own in _sessions(protocol, participant)]


def participant_plans(protocol: Protocol, participant: int, refresh_hz: float = 60.0) -> Iterator[Plan]:
    """The plan of each of a participant's sessions in turn, as `make_plan` gives it."""
    _check_request(protocol, participant, 1, refresh_hz, None)
    steps = steps_a_trial(protocol)
    for session, by_phase in enumerate(_sessions(protocol, participant), 1):
        planner = _Planner(
            protocol, _session_key(protocol, participant, session), refresh_hz, None, steps_a_trial=steps
        )
        yield planner.session(participant, session, by_phase)


def _fits(levels: Levels, matching: Levels) -> bool:
    """Whether no factor has another level than that in `matching`."""
    return all(levels[name] == level for name, level in matching.items() if name in levels)


def more_calibration(plan: Plan, matching: Levels, blocks: int, trials: int) -> PlannedBlock | None:
    """A block like the last of calibration that fits the levels `matching`, with new flashes; None if there is none.

    Its numbers follow `blocks` and `trials`, the highest so far.
    """
    names = list(plan.protocol.study.factors)
    fitting = [block for block in plan.blocks if block.phase.kind == "calibration" and _fits(block.levels, matching)]
    if not fitting:
        return None
    key = (plan.protocol.study.seed, plan.participant, plan.session)
    planner = _Planner(plan.protocol, key, plan.refresh_hz, shortened_to=None, blocks=blocks, trials=trials)
    last = fitting[-1]
    of_trials = [dict(zip(names, trial.condition.split("/"), strict=False)) | matching for trial in last.trials]
    return planner.block(last.phase_index, last.part, last.levels, of_trials)
