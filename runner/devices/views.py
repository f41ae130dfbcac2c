"""What each step of a plan puts on the screen."""

from collections.abc import Iterator

from ...protocols.planning.plan import Plan, PlannedBlock, PlannedTrial
from ...protocols.planning.planned import PlannedScreen
from ...protocols.planning.scenes import Scenes
from ...protocols.planning.steps import Ask, Show, Step, Wait
from ...protocols.settings.procedure import Settings
from ...protocols.settings.rig import Screen
from ...protocols.speller.settings import SpellerSettings
from ...protocols.speller.steps import Flash, GridStep, SpellerTrial
from ...stimuli.drawing.scene import Scene, View
from ...stimuli.grid.look import Look

LINE_SYMBOLS = 24


def _question_text(step: Ask, typed: str) -> str:
    question = step.question
    low, high = question.limits
    offer = [f"{number}: {option}" for number, option in enumerate(question.options, 1)]
    if question.kind == "rating":
        offer.append(f"{low} – {high}")
    return "\n".join([question.text.strip(), *offer, "", f"{typed}_  ⏎"])


def _lines(step: GridStep, trial: SpellerTrial) -> tuple[tuple[str, ...], ...]:
    """Above the symbols: the text to copy, with its target in parentheses; and under that, what was selected."""
    phase, trials = step.block.phase, step.block.trials
    if phase.kind == "free":
        written = [" " if symbol == phase.keys.space else symbol for symbol in phase.keys.edited(step.spelled)]
        return ((*written[-LINE_SYMBOLS:], "▏"),)
    if not phase.online and trial.settings.cue.kind != "copy line":
        return ()
    first = trials.index(trial) // LINE_SYMBOLS * LINE_SYMBOLS
    on_line = slice(first, first + LINE_SYMBOLS)
    labels = [f"({each.label})" if each is trial else each.label for each in trials[on_line]]
    if phase.online:
        return tuple(labels), step.spelled[on_line]
    return (tuple(labels),)


def _underlined(step: GridStep, trial: SpellerTrial) -> frozenset[int]:
    """Where the last of `_lines` has a letter that the decoder has revised."""
    if not step.revised:
        return frozenset()
    if step.block.phase.kind == "free":
        places = step.block.phase.keys.written_places(step.spelled)[-LINE_SYMBOLS:]
    else:
        first = step.block.trials.index(trial) // LINE_SYMBOLS * LINE_SYMBOLS
        places = list(range(first, first + LINE_SYMBOLS))
    return frozenset(column for column, place in enumerate(places) if place in step.revised)


def _line_count(phase_kind: str, settings: SpellerSettings) -> int:
    if phase_kind == "copy":
        return 2
    if phase_kind == "free" or settings.cue.kind == "copy line":
        return 1
    return 0


class Views:
    """The views of a plan on one screen. Its height is three quarters of its width unless given."""

    def __init__(self, plan: Plan, screen: Screen, width_px: int, height_px: int | None = None) -> None:
        self._plan = plan
        self._scenes = Scenes(screen, width_px, height_px or width_px * 3 // 4)
        self._looks = plan.protocol.activity.looks(self._scenes)

    def looks(self) -> Iterator[tuple[Look, int]]:
        """Yield the look of each grid of symbols, and how many lines of text stand above it."""
        for phase, conditions in zip(self._plan.protocol.study.phases, self._plan.protocol.by_phase, strict=True):
            for settings in conditions.values():
                if look := self._looks.get(id(settings)):
                    yield look, _line_count(phase.kind, settings)

    def scenes(
        self, block: PlannedBlock, trial: PlannedTrial, seen: set[PlannedScreen]
    ) -> Iterator[tuple[PlannedScreen, Scene]]:
        """Yield each screen that a trial or its block's lead-in may show, with its first frame.

        Screens in `seen` are left out, and the others are added to it.
        """
        own = (screen for screens in trial.choices for screen in screens)
        for screens, owner in ((block.lead_in, block), (own, trial)):
            for screen in (screen for screen in screens if screen not in seen):
                seen.add(screen)
                yield screen, self._scenes.of(screen, owner.settings.backdrop, in_trial=owner is trial)

    def message(self, settings: Settings, text: str) -> View:
        """Return text on an empty screen."""
        return View(self._looks.get(id(settings)), settings.backdrop.background, settings.backdrop.colour, text=text)

    def _of_grid(self, step: GridStep) -> View:
        settings, trial, cue = step.settings, step.trial, step.settings.cue
        if step.event == "cue" and cue.kind == "prompt":
            return self.message(settings, cue.text.replace("{target}", trial.label))
        return View(
            self._looks[id(settings)],
            settings.stimulus.background,
            settings.stimulus.text_colour,
            states=step.cell_states(),
            box=(trial.target, cue.colour) if step.event == "cue" and cue.kind == "box" else None,
            text="+" if step.event == "wait" and settings.trial.cross else "",
            lines=_lines(step, trial),
            underlined=_underlined(step, trial),
            patch_lit=isinstance(step, Flash),
        )

    def of(self, step: Step, typed: str = "") -> View:
        """Return a step's view. `typed` is the answer to a question so far."""
        settings, backdrop = step.settings, step.settings.backdrop
        match step:
            case GridStep():
                return self._of_grid(step)
            case Show():
                scene = self._scenes.of(step.screen, backdrop, in_trial=step.is_in_trial)
                return View(None, backdrop.background, backdrop.colour, scene=scene, patch_lit=step.lights_patch)
            case Ask():
                return self.message(settings, _question_text(step, typed))
            case Wait():
                proceed = f"\n\n{settings.instructions.proceed}" if step.waits_for_key else ""
                return self.message(settings, step.text.strip() + proceed)
        return self.message(settings, "")
