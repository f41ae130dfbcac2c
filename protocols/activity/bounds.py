"""Reading a plug-in's activity: every trial within its bounds becomes checked screens, as a row of a task does."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from ...core.section import explain
from ..screens.filling import TaskError
from ..screens.places import is_drawn
from ..screens.shown import OUTCOMES, ListedTrial, Row, Shown, TrialList, answers_of, check_screen
from ..settings.activities import activities
from ..settings.procedure import Backdrop, Settings
from ..settings.trials.screens import TaskScreen
from .adaptive import as_columns
from .loading import Condition, Loader

MOST_BOUNDS = 1000


class PlugInSettings(Settings):
    """One condition of a plug-in's activity."""

    own: Any
    """The section under the activity's name."""

    @property
    def backdrop(self) -> Backdrop:
        return Backdrop(**{key: value for key, value in self.own if key in Backdrop._fields})


class BoundsLoader(Loader):
    """Asks the activity for its bounds, and for the screens of each."""

    def settings(self, sections: dict[str, Any]) -> Settings:
        return PlugInSettings.model_construct(own=sections[self.name], **sections)

    def _screens(self, written: Iterable[Mapping[str, Any]]) -> list[Shown]:
        screens: list[Shown] = []
        for index, given in enumerate(written):
            at, settings = (self.name, "screens", index), dict(given)
            outcome = settings.pop("after", "")
            if outcome not in ("", *OUTCOMES) or (screens and screens[-1].outcome and not outcome):
                raise TaskError(at, 'Feedback comes last, and has "after" set to correct, wrong or missed.')
            self.budget.spend(1, "different screens", at)
            try:
                screen = TaskScreen.model_validate(settings, context=self.context)
            except ValidationError as failure:
                key, message, _ = next(explain(TaskScreen, failure))
                raise TaskError((*at, *key), message) from None
            if is_drawn(screen):
                raise TaskError(at, "Nothing on it may be left to chance. Make its places and turns part of the trial.")
            answers = answers_of(screen.response, {}, [], (*at, "response")) if screen.response else None
            check_screen(shown := Shown(screen, at, answers, outcome), screens)
            screens.append(shown)
        return screens

    def trial_list(self, condition: Condition) -> TrialList | None:
        if self.name not in condition.sections:
            return None
        activity = activities()[self.name](None, self.settings(condition.sections))
        try:
            bounds = list(itertools.islice(activity.bounds(), MOST_BOUNDS + 1))
            written = [(as_columns(trial), list(activity.steps(trial))) for trial in bounds]
        except Exception as error:
            raise TaskError((self.name,), f"This activity failed to list its trials: {error!r}.") from error
        if not 1 <= len(bounds) <= MOST_BOUNDS:
            raise TaskError((self.name,), f"With these settings it must have 1 to {MOST_BOUNDS:,} possible trials.")
        names = list(written[0][0])
        if any(set(columns) != set(names) for columns, _ in written) or set(names) & set(condition.levels):
            raise TaskError((self.name,), "Its trials must all have the same columns, and none may be a factor's name.")
        self.fill_texts(condition, names)
        trials = [ListedTrial(Row(columns), self._screens(screens)) for columns, screens in written]
        return TrialList(condition.levels, trials, [], repr(activity.settings))
