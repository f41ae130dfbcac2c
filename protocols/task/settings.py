"""The section `task`, as it is written. trial_lists.py fills each row's values into its screens."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from ...core.section import Section, SettingError, Text, typed
from ...core.units import Share, Time
from ...stimuli.stimulus import Colour, several
from ..settings.events import Names, short_form
from ..settings.procedure import Backdrop, Settings
from ..settings.trials.responses import ResponseKey
from ..settings.trials.screens import TaskScreen
from .lists import Encoding, List

SUMMARY_NAMES = ("accuracy", "errors", "reaction_time")
"""The figures that the text after a block may name."""
Limit = Annotated[int, Field(ge=1, le=10_000)]
Limits = dict[str, Limit | dict[str, Limit]]


def _unfilled(written: Any) -> dict[str, Any]:
    if not isinstance(written, dict):
        raise ValueError('A screen takes settings, like "{text: Ready, for: 500 ms}".')
    return written


UnfilledScreen = Annotated[dict[str, Any], PlainValidator(_unfilled, json_schema_input_type=TaskScreen)]
UnfilledScreens = Annotated[list[UnfilledScreen], BeforeValidator(several)]


class Opening(Section):
    """Some trials with which each block begins. They count among its trials, and no other constraint holds for them."""

    trials: Limit = 1
    """How many."""
    where: dict[str, Names] = Field(min_length=1)
    """Columns, each with the values that these trials may have."""


class Order(Section):
    """The order of a list's rows. The constraints hold across the blocks of one condition."""

    kind: Literal["shuffled", "fixed"] = "shuffled"
    """shuffled: by the seed and the participant. fixed: as listed."""
    most_in_a_row: Limits = {}
    """For a column, the most trials running with the same value: {kind: 3}. Or for one value: {tone: {low: 1}}."""
    least_gap: Limits = {}
    """For a column, the fewest other trials between two with the same value. Written as most_in_a_row is."""
    opening: Annotated[list[Opening], BeforeValidator(several, json_schema_input_type=list[Opening] | Opening)] = []
    """How each block begins: one such stretch, or several in turn."""
    all_before_again: Text = ""
    """true: no row comes again until all were shown. A column: until all with the same value in it were."""
    equal_in_blocks: Names = []
    """Columns of whose values, and combinations of values, each block has the same counts."""

    @property
    def rules(self) -> int:
        """The number of its constraints. Each limit on a column or a value counts as one."""
        limits = [*self.most_in_a_row.values(), *self.least_gap.values()]
        spacings = sum(1 if isinstance(limit, int) else len(limit) for limit in limits)
        return spacings + bool(self.opening) + bool(self.all_before_again) + bool(self.equal_in_blocks)

    @model_validator(mode="after")
    def _fixed_has_no_constraints(self) -> Self:
        for key, value in self:
            if self.kind == "fixed" and key != "kind" and value:
                raise SettingError(key, "A fixed order is as listed. Remove this, or the fixed order.")
        return self


def _order(written: Any) -> Any:
    if isinstance(written, str):
        return {"kind": {"random": "shuffled", "sequential": "fixed"}.get(written.casefold(), written)}
    return written


FeedbackScreens = Annotated[UnfilledScreens, short_form("text", list[TaskScreen] | TaskScreen | Text)]


class Feedback(Section):
    """What ends a trial, by its last response: a text, a screen, or several screens."""

    correct: FeedbackScreens = []
    """After a right answer."""
    wrong: FeedbackScreens = []
    """After a wrong one."""
    missed: FeedbackScreens = []
    """If none came in time. As after a wrong one unless given."""
    length: Time = typed("500 ms", alias="for")
    """How long a screen stands that does not say."""


class BlockFeedback(Section):
    """A text after a block. It waits for the space bar."""

    text: Text
    """{accuracy}, {errors} and {reaction_time} become the block's: like 95%, 5% and 412 ms."""
    errors_below: Share | None = None
    """It is shown only with fewer errors. A miss is an error."""
    errors_above: Share | None = None
    """It is shown only with more."""


class Task(Section):
    """A list of trials, each a row, shown as a few screens."""

    encoding: Encoding = "utf-8"
    """The encoding of a list that is not UTF-8, like windows-1252 (Western Europe) or windows-1250 (Central)."""
    rows: List | None = Field(None, alias="list")
    """A .csv or .xlsx file, rows written here, or a folder of pictures: that has the columns picture, name, folder."""
    cross: dict[str, list[Text] | dict[str, Text]] = {}
    """Columns that are crossed with each other and the list: each with its values, or their counts or shares."""
    counts: Text = ""
    """A column of the list that says how many times each row stands."""
    columns: dict[str, Text | dict[str, dict[str, Text | None]]] = {}
    """Further columns: a text, or a look-up in another column like {letter: {A: rare, otherwise: frequent}}."""
    where: dict[str, Names] = {}
    """Only the rows that have one of these values. With a factor's level, like {list: "{version}"}, lists rotate."""
    repeats: Limit = 1
    """How many times a part shows the list, unless parts.trials is given."""
    order: Annotated[Order, BeforeValidator(_order, json_schema_input_type=Order | Literal["shuffled", "fixed"])] = (
        typed({})
    )
    """shuffled, fixed, or constraints."""
    screens: list[UnfilledScreen] = Field(min_length=1, max_length=100)
    """One trial."""
    lead_in: list[UnfilledScreen] = []
    """Screens before each block's first trial, and after a break within it."""
    keys: dict[str, ResponseKey] = {}
    """Each answer's key, like {word: f, nonword: j}. Let a factor set it to counterbalance the mapping."""
    feedback: Feedback = typed({})
    """After each trial."""
    block_feedback: Annotated[
        list[Annotated[BlockFeedback, short_form("text", BlockFeedback | Text)]],
        BeforeValidator(several, json_schema_input_type=list[BlockFeedback | Text] | BlockFeedback | Text),
    ] = []
    """After each block, the first of these that fits."""
    codes: dict[str, Annotated[int, Field(ge=1, le=255)]] = {}
    """Each event's hardware trigger code. The others are numbered from 1, in alphabetical order."""
    shared_codes: list[Annotated[int, Field(ge=1, le=255)]] = []
    """The trigger codes that several events or responses have on purpose."""
    fixation: Literal["none", "cross", "dot"] = "none"
    """A mark in the centre that stands throughout each trial."""
    background: Colour = "#808080"
    """The screen."""
    colour: Colour = "white"
    """Instructions, the fixation mark, and all that has no colour of its own."""


class TaskSection(Section):
    """The section of a protocol that chooses the task."""

    task: Task | None = None
    """A list of trials, each shown as a few screens."""


class TaskSettings(Settings):
    """One condition of a task."""

    task: Task

    @property
    def backdrop(self) -> Backdrop:
        return Backdrop(self.task.background, self.task.colour, self.task.fixation)
