"""A task's trials in a plan: each shows the row that it was dealt."""

import itertools
from collections.abc import Sequence
from functools import cached_property

from ...core.errors import InputError
from ...stimuli.patterns.request import seeded
from ..planning.counterbalance import Levels
from ..planning.limits import Size, times_planned, trials_a_part
from ..planning.plan import Planner, ScreenPlanner
from ..planning.planned import LEAD_IN, PLACES, ROWS, TIMING, BlockLevels, DealtRow, PlannedScreen, ScreenTrial
from ..planning.protocol import combinations, varying
from ..screens.filling import TaskError
from .deck import ORDER
from .orders import SEARCH_STEPS, deal_rows

MOST_RULES, MOST_STRETCHES = 40, 200
"""The most constraints in one order, and the most stretches in its opening."""
OWN_STEPS = 2_000_000
"""The steps for all orders that `check` draws for participants: to find them, and again for each way of mixing them."""


class TaskPlanner(Planner):
    """Plans a task's trials. The order is read from `kept` where a session has stored it."""

    @cached_property
    def _screens(self) -> ScreenPlanner:
        return ScreenPlanner(self.refresh_hz)

    @cached_property
    def _steps_a_trial(self) -> int:
        """A trial's share of the steps for participants' orders. Flashbook 0.1.0 did not share them out."""
        if self.protocol.first_release:
            return SEARCH_STEPS
        trials = sum(
            times_planned(self.protocol, phase) * sum(map(trials_a_part, conditions.values())) // len(conditions)
            for phase, conditions in enumerate(self.protocol.by_phase)
        )
        return OWN_STEPS // trials

    def size(self, phase: int, name: str) -> Size:
        """Add the work of dealing a condition's rows to the size of its screens."""
        size, study = super().size(phase, name), self.protocol.study
        settings, listed = self.protocol.by_phase[phase][name], self.protocol.trial_lists[phase][name]
        factors, order = varying(study.factors, study.phases[phase]), settings.task.order
        rules, decks, groups = order.rules, combinations(factors, "blocks"), combinations(factors, "trials")
        if rules > MOST_RULES:
            advice = "Limit a whole column, and not each value."
            raise TaskError(ORDER, f"An order may have {MOST_RULES} constraints. {advice}")
        if len(order.opening) > MOST_STRETCHES:
            raise TaskError((*ORDER, "opening"), f"An opening may have {MOST_STRETCHES} stretches. Use fewer.")
        columns, rows = len(listed.trials[0].row.columns) + len(listed.levels), len(listed.trials) * groups
        sampled = sum(trial.row.count for trial in listed.trials) * groups // 10
        size["rows to deal from"] = decks * (rules + 1 + len(order.opening)) * max(rows * (1 + columns // 20), sampled)
        if rules:
            size["steps of drawing"] += decks * 1000 + trials_a_part(settings) * (rules + 1) * (45 + rows // 150)
        return size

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
        conditions: dict[tuple[str, ...], tuple[str, str, Levels]] = {}
        for place, dealt in enumerate(rows[: self.shortened_to]):
            self.trials += 1
            if (own := tuple(dealt.levels.values())) not in conditions:
                levels = {name: (of_block | dealt.levels)[name] for name in protocol.study.factors}
                conditions[own] = protocol.condition(levels), protocol.combination(levels, phase), levels
            condition, name, levels = conditions[own]
            settings, listed = protocol.by_phase[phase][name], protocol.trial_lists[phase][name].trials[dealt.row]
            screens, columns = self._screens.screens(listed.screens, timing, places), levels | listed.row.columns
            is_opening = place < opening if opening else None
            trials.append(ScreenTrial(self.trials, condition, settings, columns, screens, dealt.row, is_opening))
        return trials
