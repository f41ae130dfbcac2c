"""A task's trials in a plan: each shows the row that it was dealt."""

import itertools
from collections.abc import Sequence
from functools import cached_property

from ...core.errors import InputError
from ...stimuli.patterns.request import seeded
from ..planning.counterbalance import Levels
from ..planning.plan import Planner, ScreenPlanner
from ..planning.planned import LEAD_IN, PLACES, ROWS, TIMING, BlockLevels, DealtRow, PlannedScreen, ScreenTrial
from ..screens.filling import TaskError
from ..screens.shown import TrialList
from ..settings.procedure import Settings
from .limits import steps_a_trial
from .orders import deal_rows


class TaskPlanner(Planner):
    """Plans a task's trials. The order is read from `kept` where a session has stored it."""

    @cached_property
    def _screens(self) -> ScreenPlanner:
        return ScreenPlanner(self.refresh_hz)

    @cached_property
    def _steps_a_trial(self) -> int:
        return steps_a_trial(self.protocol)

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

    def deal(self, phase: int, blocks: list[BlockLevels]) -> list[list[DealtRow]]:
        key = (*self.key, self.blocks, ROWS)
        try:
            return self._kept_rows(phase, blocks) or deal_rows(self.protocol, phase, blocks, key, self._steps_a_trial)
        except TaskError as error:
            raise InputError(f"{'.'.join(map(str, error.key))}: {error}") from None

    def lead_in(self, phase: int, of_block: Levels) -> Sequence[PlannedScreen]:
        if not (screens := self.protocol.trial_list(of_block, phase).lead_in):
            return ()
        rng = seeded(*self.key, self.blocks, LEAD_IN)
        return self._screens.screens(screens, rng, rng)

    def block_trials(self, phase: int, of_block: Levels, rows: list[DealtRow]) -> list[ScreenTrial]:
        timing, places = seeded(*self.key, self.blocks, 0, TIMING), seeded(*self.key, self.blocks, 0, PLACES)
        task = self.protocol.settings(of_block, phase).task
        opening = sum(stretch.trials for stretch in task.order.opening)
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
            screens, columns = self._screens.screens(listed.screens, timing, places), levels | listed.row.columns
            is_opening = place < opening if opening else None
            trials.append(ScreenTrial(self.trials, condition, settings, columns, screens, dealt.row, is_opening))
        return trials
