"""What each step of a plan puts on the screen."""

from collections.abc import Iterator

from ...analysis.decoding.language import edited, written_places
from ...protocols.planning.plan import Plan, PlannedBlock, PlannedTrial
from ...protocols.planning.scenes import Scenes, cell_states
from ...protocols.planning.task_trials import PlannedScreen
from ...protocols.planning.timeline import Step
from ...protocols.settings.procedure import Settings
from ...protocols.settings.rig import Screen
from ...stimuli.drawing.scene import Scene, scene_frames
from ...stimuli.drawing.view import View
from ...stimuli.grid.look import Look

LINE_SYMBOLS = 24


def _question_text(step: Step, typed: str) -> str:
    question = step.question
    assert question is not None
    low, high = question.limits
    offer = [f"{number}: {option}" for number, option in enumerate(question.options, 1)]
    if question.kind == "rating":
        offer.append(f"{low} – {high}")
    return "\n".join([question.text.strip(), *offer, "", f"{typed}_  ⏎"])


def _lines(step: Step, trial: PlannedTrial) -> tuple[tuple[str, ...], ...]:
    """Above the symbols: the text to copy, with its target in parentheses; and under that, what was selected."""
    phase, trials = step.block.phase, step.block.trials
    if phase.kind == "free":
        written = [" " if symbol == phase.keys.space else symbol for symbol in edited(step.spelled, phase.keys)]
        return ((*written[-LINE_SYMBOLS:], "▏"),)
    if not phase.online and trial.settings.cue.kind != "copy line":
        return ()
    first = trials.index(trial) // LINE_SYMBOLS * LINE_SYMBOLS
    on_line = slice(first, first + LINE_SYMBOLS)
    labels = []
    for each in trials[on_line]:
        label = each.settings.layout.labels[each.target]
        labels.append(f"({label})" if each is trial else label)
    if phase.online:
        return tuple(labels), step.spelled[on_line]
    return (tuple(labels),)


def _underlined(step: Step, trial: PlannedTrial) -> frozenset[int]:
    """Where the last of `_lines` has a letter that the decoder has revised."""
    if not step.revised:
        return frozenset()
    if step.block.phase.kind == "free":
        places = written_places(step.spelled, step.block.phase.keys)[-LINE_SYMBOLS:]
    else:
        first = step.block.trials.index(trial) // LINE_SYMBOLS * LINE_SYMBOLS
        places = list(range(first, first + LINE_SYMBOLS))
    return frozenset(column for column, place in enumerate(places) if place in step.revised)


def _line_count(phase_kind: str, settings: Settings) -> int:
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
        spellers = [settings for settings in plan.protocol.all_settings if not settings.task]
        self._looks = {id(settings): self._scenes.look(settings) for settings in spellers}

    def looks(self) -> Iterator[tuple[Look, int]]:
        """Each condition's look, and how many lines of text stand above it."""
        for phase, conditions in zip(self._plan.protocol.study.phases, self._plan.protocol.by_phase, strict=True):
            for settings in conditions.values():
                if not settings.task:
                    yield self._looks[id(settings)], _line_count(phase.kind, settings)

    def scenes(self, block: PlannedBlock, trial: PlannedTrial) -> Iterator[tuple[PlannedScreen, Scene]]:
        """Yield each screen that a task's trial may show, those of its block's lead-in too, with its first frame."""
        if block.settings.task and trial.settings.task:
            for screen in block.lead_in:
                yield screen, self._scenes.of(screen, block.settings.task, in_trial=False)
            for screen in trial.screens:
                yield screen, self._scenes.of(screen, trial.settings.task)

    def frames(self, block: PlannedBlock, trial: PlannedTrial) -> list[list[Scene]]:
        """Return the frames that must be rendered for each of those screens."""
        return [
            scene_frames(scene, self._plan.refresh_hz, screen.frames) for screen, scene in self.scenes(block, trial)
        ]

    def message(self, settings: Settings, text: str) -> View:
        """Text on an empty screen."""
        if settings.task:
            return View(None, settings.task.background, settings.task.colour, text=text)
        return View(self._looks[id(settings)], settings.stimulus.background, settings.stimulus.text_colour, text=text)

    def of(self, step: Step, typed: str = "") -> View:
        """A step's view. `typed` is the answer to a question so far."""
        settings, trial, cue = step.settings, step.trial, step.settings.cue
        if step.question:
            return self.message(settings, _question_text(step, typed))
        if step.screen and (task := settings.task):
            scene = self._scenes.of(step.screen, task, in_trial=trial is not None)
            is_lit = step.event == "screen" and step.screen.is_light_event
            return View(None, task.background, task.colour, scene=scene, patch_lit=is_lit)
        if trial is None or settings.task:
            text = step.text.strip()
            if step.waits_for_key:
                text += f"\n\n{settings.instructions.proceed}"
            return self.message(settings, text)
        if step.event == "cue" and cue.kind == "prompt":
            return self.message(settings, cue.text.replace("{target}", settings.layout.labels[trial.target]))
        return View(
            self._looks[id(settings)],
            settings.stimulus.background,
            settings.stimulus.text_colour,
            states=cell_states(step, trial),
            box=(trial.target, cue.colour) if step.event == "cue" and cue.kind == "box" else None,
            text="+" if step.event == "wait" and settings.trial.cross else "",
            lines=_lines(step, trial),
            underlined=_underlined(step, trial),
            patch_lit=step.event == "flash",
        )
