"""The task as an activity. Its screens are reviewed as any activity's are, and its list decides their order."""

from collections.abc import Iterable, Iterator
from functools import partial

from ...core.document import Key
from ...core.section import Section
from ..activity.base import Activity
from ..planning.counterbalance import Levels
from ..planning.limits import Size
from ..planning.planned import Plan, PlannedBlock
from ..planning.protocol import Protocol
from ..planning.steps import Step, TellResults
from ..review.consistency import Finding
from ..review.screens.bounds import PhaseBounds
from ..review.screens.checks import NEEDS_RIGHT_ANSWER
from ..review.screens.pace import Length, task_length
from ..review.screens.wording import screen_statements
from ..review.statements import PROCEDURE, Situation, Statement
from ..settings.rig import Rig
from .bounds import most_in_decks
from .confounds import task_differences
from .limits import add_dealing, order_limits
from .loading import TaskLoader, order_findings
from .planning import TaskPlanner
from .results import block_feedback
from .settings import Task, TaskSection, TaskSettings
from .slips import list_slips
from .wording import order_in_words

_OF_A_BLOCK = ("list", "encoding", "cross", "counts", "where", "repeats", "order", "lead_in", "block_feedback")


class TaskActivity(Activity):
    """A list of trials, each shown as a few screens. Its bounds are the rows of its list."""

    Settings, Loader, Planner = Task, TaskLoader, TaskPlanner
    FINEST_TIERS = dict.fromkeys(_OF_A_BLOCK, "blocks") | {"codes": None}
    protocol: Protocol[TaskSettings]

    @classmethod
    def sections(cls, name: str) -> type[Section]:
        return TaskSection

    def size(self, phase: int, combination: str) -> Size:
        return add_dealing(super().size(phase, combination), self.protocol, phase, combination)

    def limits(self, phase: int, trials: float) -> Iterable[Finding]:
        orders = [settings.task.order for settings in self.protocol.by_phase[phase].values()]
        return [*super().limits(phase, trials), *order_limits(orders)]

    def planning_mistakes(self) -> Iterator[tuple[int, Key, str]]:
        return order_findings(self.protocol)

    def mistakes(self) -> Iterator[Finding]:
        yield from super().mistakes()
        for settings, listed in zip(self.protocol.all_settings, self.protocol.all_lists, strict=True):
            counts_errors = any(each.errors_below or each.errors_above for each in settings.task.block_feedback)
            if counts_errors and not listed.is_judged:
                yield ("task", "block_feedback"), f"Counting errors {NEEDS_RIGHT_ANSWER}"

    def further_columns(self) -> dict[str, set[str]]:
        return {"opening": {"0", "1"}} if any(each.task.order.opening for each in self.protocol.all_settings) else {}

    def after_block(self, block: PlannedBlock) -> Iterator[Step]:
        if choices := block.settings.task.block_feedback:
            every, text_for = "\n".join(each.text for each in choices), partial(block_feedback, choices)
            yield TellResults("feedback", None, block.settings, block, text=every, text_for=text_for)

    def warnings(self, plans: list[Plan], rig: Rig | None) -> Iterator[str]:
        yield from list_slips(plans)
        yield from super().warnings(plans, rig)

    def length(self, plan: Plan) -> Length:
        return task_length(plan)

    def extremes(self, plans: list[Plan]) -> list[Plan]:
        return plans

    def most_in_part(self, phase: PhaseBounds, blocks: list[tuple[Levels, int]], of_trial: Levels) -> Iterable[dict]:
        return most_in_decks(phase, blocks, of_trial)

    def differences(self, one: TaskSettings, other: TaskSettings, refresh_hz: float) -> dict[str, list[str]]:
        return task_differences(one.task, other.task)

    def is_shuffled(self) -> bool:
        return any(settings.task.order.kind == "shuffled" for settings in self.protocol.all_settings)

    def statements(self, situation: Situation) -> Iterator[Statement]:
        yield Statement(PROCEDURE, "Order", "trials [come|came] {}", order_in_words(situation.settings.task.order))
        yield from screen_statements(situation)
