"""The bounds of a plug-in's activity. They become checked screens when the protocol is read, as a task's rows do."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from PIL import ImageColor
from pydantic import ValidationError

from ...core.document import Key
from ...core.errors import InputError
from ...core.headers import column_name
from ...core.section import explain
from ..planning.limits import trials_a_part
from ..planning.protocol import Protocol
from ..screens.filling import TaskError
from ..screens.places import is_drawn
from ..screens.shown import OUTCOMES, ListedTrial, Row, Shown, TrialList, answers_of, check_screen
from ..settings.activities import activities
from ..settings.procedure import Backdrop, Settings
from ..settings.trials.screens import TaskScreen
from .adaptive import Course, as_columns
from .loading import Condition, Loader

MOST_BOUNDS = 1000
_BY_CHANCE = 'It gives other trials each time, so a session could not be resumed. Draw only from "rng", in "trials".'
Written = list[tuple[dict[str, str], list[Mapping[str, Any]]]]
"""Each possible trial's columns, and its screens as the activity yields them."""


class PlugInSettings(Settings):
    """One condition of a plug-in's activity."""

    own: Any
    """The section under the activity's name."""

    @property
    def backdrop(self) -> Backdrop:
        return Backdrop(**{key: value for key, value in self.own if key in Backdrop._fields})


def _check_waits(screens: list[Shown]) -> None:
    """Refuse a trial that would make a session wait, which its length and its description would not tell."""
    if screens and screens[0].screen.sound:
        advice = 'Begin the trial with a silent screen, like {"for": "200 ms"}.'
        raise TaskError(screens[0].key, f"A sound cannot start as soon as its trial is chosen. {advice}")
    left_s = 0.0
    for shown in reversed([shown for shown in screens if not shown.outcome]):
        duration, response = shown.screen.duration, shown.screen.response
        left_s += duration.exact_frames(60)[0] / 60 if duration else float("inf")
        if response and (response.within or 0) > left_s + 1e-6:
            advice = "Add an empty screen that lasts until the deadline, or until the response."
            raise TaskError(shown.key, f"The trial ends before this deadline, but the next depends on it. {advice}")


class BoundsLoader(Loader):
    """Asks the activity for its bounds, and for the screens of each."""

    def settings(self, sections: dict[str, Any]) -> Settings:
        return PlugInSettings.model_construct(own=sections[self.name], **sections)

    def _screen(self, settings: dict[str, Any], at: Key) -> TaskScreen | None:
        """A checked screen without the sounds whose `when` is false, or None if nothing is left of it."""
        self.budget.spend(1, "different screens", at)
        try:
            screen = TaskScreen.model_validate(settings, context=self.context)
        except ValidationError as failure:
            key, message, _ = next(explain(TaskScreen, failure))
            raise TaskError((*at, *key), message) from None
        if is_drawn(screen):
            raise TaskError(at, "Nothing on it may be left to chance. Make its places and turns part of the trial.")
        screen = screen.model_copy(update={"sound": [sound for sound in screen.sound if sound.when]})
        return screen if screen.when and (screen.length or screen.response or screen.sound) else None

    def _screens(self, written: list[Mapping[str, Any]], group: str) -> list[Shown]:
        screens: list[Shown] = []
        counts: Counter[str] = Counter()
        for settings in map(dict, written):
            outcome = str(settings.pop("after", ""))
            at = (self.name, f"after {outcome}" if outcome else group, counts[outcome])
            counts[outcome] += 1
            if outcome not in ("", *OUTCOMES) or (screens and screens[-1].outcome and not outcome):
                raise TaskError(at, 'Feedback comes last, and has "after" set to correct, wrong or missed.')
            if screen := self._screen(settings, at):
                answers = answers_of(screen.response, {}, [], (*at, "response")) if screen.response else None
                check_screen(shown := Shown(screen, at, answers, outcome), screens)
                screens.append(shown)
        _check_waits(screens)
        return screens

    def _written(self, settings: Settings) -> Written:
        try:
            for colour in settings.backdrop[:2]:
                ImageColor.getrgb(colour)
            activity = activities()[self.name](None, settings)
            bounds = itertools.islice(activity.bounds(), MOST_BOUNDS + 1)
            return [(as_columns(trial), list(map(dict, activity.steps(trial)))) for trial in bounds]
        except Exception as error:
            raise TaskError((self.name,), f"This activity failed to list its trials: {error!r}.") from error

    def trial_list(self, condition: Condition) -> TrialList | None:
        if self.name not in condition.sections:
            return None
        written, again = (self._written(self.settings(condition.sections)) for _ in range(2))
        if written != again:
            raise TaskError((self.name,), _BY_CHANCE)
        if not 1 <= len(written) <= MOST_BOUNDS:
            raise TaskError((self.name,), f"With these settings it must have 1 to {MOST_BOUNDS:,} possible trials.")
        names = list(written[0][0])
        if any(set(columns) != set(names) for columns, _ in written):
            raise TaskError((self.name,), "Its trials must all have the same columns.")
        if len(set(map(column_name, [*names, *condition.levels]))) < len(names) + len(condition.levels):
            raise TaskError((self.name,), "Its columns and the factors must differ in name, and not only in case.")
        self.fill_texts(condition, names)
        lengths = [sum(not screen.get("after") for screen in screens) for _, screens in written]
        groups = [f"{length} screens" if len(set(lengths)) > 1 else "screens" for length in lengths]
        trials = [
            ListedTrial(Row(columns), self._screens(screens, group))
            for (columns, screens), group in zip(written, groups, strict=True)
        ]
        return TrialList(condition.levels, trials, [])

    def planning_mistakes(self, protocol: Protocol) -> Iterator[tuple[int, Key, str]]:
        for phase, conditions in enumerate(protocol.by_phase):
            for name, settings in conditions.items():
                trials = max(trials_a_part(settings) // len(conditions), 1)
                try:
                    protocol.activity.under(settings).sentences()
                    rows, again = (Course(protocol, phase, name, (0,), 60.0).try_out(trials) for _ in range(2))
                except InputError as error:
                    yield phase, (self.name,), str(error)
                else:
                    yield from [(phase, (self.name,), _BY_CHANCE)] if rows != again else []
