"""The task as an activity: what its list adds to the review of screens, such as warnings of slips in that list."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from ...core.headers import column_name
from ...core.wording import either, listed, some
from ..activity.base import Activity
from ..planning.counterbalance import Levels
from ..planning.planned import Plan, PlannedBlock
from ..planning.protocol import Protocol
from ..planning.steps import Step, TellResults
from ..review.screens.counts import Key, PhaseBounds, added, best_draw, highest, summed
from ..review.screens.pace import Length, task_length
from ..review.screens.wording import screen_statements
from ..review.statements import PROCEDURE, Situation, Statement
from ..screens.filling import fill
from ..screens.shown import Result, TrialList, accuracy
from ..screens.values import likeness, value_key
from ..settings.rig import Rig
from .lists import WrittenList
from .loading import TaskLoader
from .orders import deck_name
from .planning import TaskPlanner
from .settings import SUMMARY_NAMES, BlockFeedback, Order, Task, TaskSection, TaskSettings

_TASK_KEYS = {
    "order": "the order of the trials",
    "keys": "the keys",
    "feedback": "the feedback",
    "block_feedback": "the feedback",
    "fixation": "the fixation mark",
    "background": "the background",
} | dict.fromkeys(("rows", "cross", "counts", "columns", "where", "colour"), "what is shown")
_SCREEN_KEYS = {"for": "the timing of the screens", "response": "the response", "event": "", "code": ""}
_OF_A_BLOCK = ("list", "encoding", "cross", "counts", "where", "repeats", "order", "lead_in", "block_feedback")


def _values_spelled_twice(task: Task, listed: TrialList) -> Iterator[str]:
    """Values spelled in two ways, in the columns that choose, look up or order rows. Single letters do not count."""
    order = task.order
    sources = [source for written in task.columns.values() if isinstance(written, dict) for source in written]
    openings = [name for stretch in order.opening for name in stretch.where]
    named = {*map(column_name, (*task.where, *sources, *openings, *order.most_in_a_row, *order.least_gap))}
    rows = [trial.row.columns for trial in listed.trials]
    for column in (name for name in rows[0] if column_name(name) in named):
        written = task.rows.rows if task.rows and column in task.rows.rows[0] else rows
        first: dict[str | float, str] = {}
        for cell in dict.fromkeys(row[column] for row in written):
            other = first.setdefault(likeness(cell), cell)
            if len(cell) > 1 and value_key(other) != value_key(cell):
                both = f'"{other}" and "{cell}"'
                yield f"task.list: {both} are two values of {column}. If they are one, spell them alike."
                break


def _line_breaks(listed: WrittenList) -> Iterator[str]:
    """In a list of one column, nothing else tells a cell of several lines from rows between two stray quotes."""
    if listed.file and len(listed.rows[0]) == 1 and not listed.file.lower().endswith(".xlsx"):
        for line, row in zip(listed.lines, listed.rows, strict=True):
            if breaks := "".join(row.values()).count("\n"):
                yield f"{listed.file}:{line - breaks}: quotes join the lines down to line {line} into one trial."
                return


def _uneven_passes(plan: Plan) -> Iterator[str]:
    """Conditions whose trials are no whole passes through their list. Practice may well take only some rows."""
    protocol = plan.protocol
    counts = Counter(id(trial.settings) for trial in plan.trials)
    for phase, conditions, lists in zip(protocol.study.phases, protocol.by_phase, protocol.trial_lists, strict=True):
        for name, settings in conditions.items():
            if phase.kind == "practice" or id(settings) not in counts:
                continue
            trials, rows = counts[id(settings)], sum(trial.row.count for trial in lists[name].trials)
            if trials % rows:
                condition = protocol.condition(lists[name].levels)
                who = condition if protocol.study.compared else "a session"
                result = "some rows are never shown" if trials < rows else "some rows come more often than others"
                yield f"parts.trials: {who} has {trials} trials of a list of {rows}, so {result}."


def _limits(limits: dict[str, int | dict[str, int]]) -> list[tuple[str, str]]:
    """Each limit as a number of trials, with the trials that it is about."""
    found = []
    for column, limit in limits.items():
        if isinstance(limit, int):
            found.append((some(limit, "trial"), f"the same {column}"))
        else:
            found += [(some(count, "trial"), f"{column} “{value}”") for value, count in limit.items()]
    return found


def _order_in_words(order: Order) -> str:
    """Return a phrase that follows "trials come", with each constraint of the order."""
    if order.kind == "fixed":
        return "in the list's order"
    rules = [f"at most {trials} in a row with {what}" for trials, what in _limits(order.most_in_a_row)]
    rules += [f"at least {trials} between two with {what}" for trials, what in _limits(order.least_gap)]
    for opening in order.opening:
        values = listed(f"{column} {either(f'“{value}”' for value in own)}" for column, own in opening.where.items())
        rules.append(f"an opening of {some(opening.trials, 'trial')} with {values} in each block")
    again = order.all_before_again
    if again and again.casefold() not in ("false", "no"):
        which = "" if again.casefold() in ("true", "yes") else f" of its {again}"
        rules.append(f"no item again before all{which} had come")
    if order.equal_in_blocks:
        rules.append(f"equal counts of {listed(order.equal_in_blocks)} in each block")
    return f"in a random order, with {listed(rules)}" if rules else "in a random order"


def _of_sample(
    amounts: list[dict[Key, float]], counts: list[int], kinds: list[str], size: int, order: Order
) -> dict[Key, float]:
    """The most in `size` trials from one pass of a list. A shuffled sample keeps the shares of the `kinds`."""
    if order.kind == "fixed":
        taken = []
        for amount, count in zip(amounts, counts, strict=True):
            taken.append(summed([amount], min(count, size)))
            size -= min(count, size)
        return summed(taken)
    whole = sum(counts)
    most_of_kind = {
        kind: -(-int(count) * size // whole) for kind, count in added(zip(kinds, counts, strict=True)).items()
    }
    stocks = defaultdict(list)
    for amount, count, kind in zip(amounts, counts, kinds, strict=True):
        for key, value in amount.items():
            stocks[key].append((value, count, kind))
    return {key: best_draw(stock, size, most_of_kind) for key, stock in stocks.items()}


def _of_deck(phase: PhaseBounds[Key], blocks: list[tuple[Levels, int]], order: Order) -> dict[Key, float]:
    """The most in `blocks` that share their rows. Each has all its levels, and its number of trials."""
    lists = [phase.protocol.trial_list(levels, phase.index).trials for levels, _ in blocks]
    by_block = [phase.of_trials(levels) for levels, _ in blocks]
    by_worst_row = summed(summed([highest(own)], trials) for own, (_, trials) in zip(by_block, blocks, strict=True))
    counts = [trial.row.count for trial in lists[0]]
    if any([trial.row.count for trial in own] != counts for own in lists):
        return by_worst_row
    amounts = [highest(of_row) for of_row in zip(*by_block, strict=True)]
    kinds, *others = ([" ".join(trial.events) for trial in own] for own in lists)
    if order.equal_in_blocks or any(own != kinds for own in others):
        kinds = [""] * len(counts)
    passes, rest = divmod(sum(trials for _, trials in blocks), sum(counts))
    whole = [summed([amount], passes * count) for amount, count in zip(amounts, counts, strict=True)]
    total = summed([*whole, _of_sample(amounts, counts, kinds, rest, order)])
    return {key: min(amount, by_worst_row[key]) for key, amount in total.items()}


def _block_feedback(choices: Sequence[BlockFeedback], results: Sequence[Result]) -> str:
    """The first text that fits a block's results, with its figures; or an empty one."""
    errors = round(1 - accuracy(results), 9)
    times = [result.time_s for result in results if result.correct and result.time_s is not None]
    time = f"{1000 * statistics.median(times):.0f} ms" if times else "–"
    figures = dict(zip(SUMMARY_NAMES, (f"{1 - errors:.0%}", f"{errors:.0%}", time), strict=True))
    for choice in choices:
        below = choice.errors_below is None or errors < round(float(choice.errors_below), 9)
        above = choice.errors_above is None or errors > round(float(choice.errors_above), 9)
        if below and above:
            return fill(choice.text, figures, ())
    return ""


class TaskActivity(Activity):
    """A list of trials, each shown as a few screens. Its bounds are the rows of its list."""

    Settings, Sections, Loader, Planner = Task, TaskSection, TaskLoader, TaskPlanner
    FINEST_TIERS = dict.fromkeys(_OF_A_BLOCK, "blocks") | {"codes": None}
    protocol: Protocol[TaskSettings]

    def after_block(self, block: PlannedBlock) -> Iterator[Step]:
        if choices := block.settings.task.block_feedback:
            every, text_for = "\n".join(each.text for each in choices), partial(_block_feedback, choices)
            yield TellResults("feedback", None, block.settings, block, text=every, text_for=text_for)

    def warnings(self, plans: list[Plan], rig: Rig | None) -> Iterator[str]:
        for plan in plans:
            yield from _uneven_passes(plan)
        tasks = [settings.task for settings in self.protocol.all_settings]
        for task, own in zip(tasks, self.protocol.all_lists, strict=True):
            yield from _values_spelled_twice(task, own)
        for written in {id(task.rows): task.rows for task in tasks if task.rows}.values():
            yield from written.remarks
            yield from _line_breaks(written)
        yield from super().warnings(plans, rig)

    def length(self, plan: Plan) -> Length:
        return task_length(plan)

    def extremes(self, plans: list[Plan]) -> list[Plan]:
        return plans

    def most_in_part(self, phase: PhaseBounds, blocks: list[tuple[Levels, int]], of_trial: Levels) -> Iterable[dict]:
        """Yield the most that each set of `blocks` gives which shares its rows, whichever rows it samples."""
        decks = defaultdict(list)
        for levels, trials in blocks:
            decks[deck_name(self.protocol, phase.index, levels) if len(blocks) > 1 else ""].append((levels, trials))
        for own in decks.values():
            order = self.protocol.settings(own[0][0], phase.index).task.order
            yield _of_deck(phase, [(levels | of_trial, trials) for levels, trials in own], order)

    def differences(self, one: TaskSettings, other: TaskSettings, refresh_hz: float) -> dict[str, list[str]]:
        found = defaultdict(list)
        for key, thing in _TASK_KEYS.items():
            if getattr(one.task, key) != getattr(other.task, key):
                found[thing].append(f"task.{Task.model_fields[key].alias or key}")
        if len(one.task.screens) != len(other.task.screens):
            found["what is shown"].append("task.screens")
            return found
        for number, (own, others) in enumerate(zip(one.task.screens, other.task.screens, strict=True), 1):
            for key in own | others:
                thing = _SCREEN_KEYS.get(key, "what is shown")
                if thing and own.get(key) != others.get(key):
                    found[thing].append(f"task.screens.{number}.{key}")
        return found

    def is_shuffled(self) -> bool:
        return any(settings.task.order.kind == "shuffled" for settings in self.protocol.all_settings)

    def statements(self, situation: Situation) -> Iterator[Statement]:
        yield Statement(PROCEDURE, "Order", "trials [come|came] {}", _order_in_words(situation.settings.task.order))
        yield from screen_statements(situation)
