"""The speller as an activity. It has no screens, so it is checked and described from its settings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...core.units import Duration, Quantity
from ...core.wording import counted
from ...stimuli.drawing.scene import Scene, View
from ...stimuli.grid.look import Look
from ...stimuli.grid.stimulus import Layout
from ...stimuli.layout import positions
from ...stimuli.patterns import pattern_options, regrouping
from ...stimuli.patterns.request import Steps
from ...stimuli.picture import Picture
from ...stimuli.stimulus import USUAL_HEIGHT, Thing
from ...stimuli.survey import PatternStatistics, describe_pattern
from ...stimuli.text.stimulus import Text
from ..activity.base import Activity
from ..planning.planned import Plan, PlannedBlock
from ..planning.protocol import Protocol
from ..planning.scenes import Scenes, Viewing
from ..planning.steps import Step
from ..planning.timeline import Walk
from ..review.design.trial import Panel, Strip
from ..review.safety import FlashSafety
from ..review.summary import ConditionSummary, condition_label, shown_times, trials_by_condition
from ..settings.rig import Rig
from .loading import SpellerLoader
from .planning import SpellerPlanner
from .safety import screen_flashes
from .settings import Speller, SpellerSettings, dropped_keys
from .steps import GridStep, SpellerTrial, Train, flash_steps
from .wording import speller_statements

_SECTIONS = {
    "layout": "the layout",
    "stimulus": "the look of a flash",
    "pattern": "the pattern",
    "cue": "the cue",
    "trial": "the times around the flashes",
    "targets": "the targets",
    "parts": "the number of trials",
    "responses": "the key presses",
}
"""What each section varies. All that a level changes within one counts as one thing, but for `_KEYS`."""
_KEYS = {
    "stimulus.lit": "the timing of the flashes",
    "stimulus.dark": "the timing of the flashes",
    "stimulus.background": "the background",
    "pattern.suppress": "suppression",
    "trial.sequences": "the length of a trial",
}
_IN_TURN = ("rc-scattered", "no-neighbours")
"""These flash one family of groups and then the other, as rc-separate does."""
DESCRIBING_STEPS = 6_000_000
"""The steps for the statistics of all of a speller's patterns."""


def _words(step: Step, text: str, viewing: Viewing, above_px: float = 0) -> Scene:
    colour, font = step.settings.stimulus.text_colour, step.settings.layout.font
    height = USUAL_HEIGHT * viewing.height_px
    return (Thing(Text(text=text, font=font), colour, 7 * height, height, y=round(above_px)),)


def _speller_view(step: GridStep, look: Look, viewing: Viewing) -> View:
    settings, trial, cue, target = step.settings, step.trial, step.settings.cue, step.trial.label
    empty = View(None, settings.stimulus.background, settings.stimulus.text_colour)
    if step.event == "cue" and cue.kind == "prompt":
        return replace(empty, scene=_words(step, cue.text.replace("{target}", target), viewing))
    view = replace(empty, look=look, states=step.cell_states())
    if step.event == "cue" and cue.kind == "box":
        return replace(view, box=(trial.target, cue.colour))
    if step.event == "wait" and settings.trial.cross:
        return replace(view, scene=_words(step, "+", viewing))
    if cue.kind == "copy line" and step.block.phase.kind != "free":
        above_px = look.centres[:, 1].max() + look.size_px + USUAL_HEIGHT * viewing.height_px / 2
        return replace(view, scene=_words(step, f"({target})", viewing, above_px))
    return view


def _differing_keys(one: SpellerSettings, other: SpellerSettings, refresh_hz: float) -> Iterator[str]:
    for section in _SECTIONS:
        for key, value in getattr(one, section):
            against = getattr(getattr(other, section), key)
            if isinstance(value, Duration):
                value, against = value.frames(refresh_hz), against.frames(refresh_hz)
            if value != against:
                yield f"{section}.{key}"


def _hidden_in_patterns(one: SpellerSettings, other: SpellerSettings) -> dict[str, list[str]]:
    """What comes along with a change of pattern, though it need not."""
    kinds = {one.pattern.kind, other.pattern.kind}
    found = {}
    can_be_set = any("redraw" in pattern_options(kind) for kind in kinds)
    redraws = {regrouping(each.pattern.kind, each.pattern.redraw) for each in (one, other)}
    if len(kinds) > 1 and len(redraws) > 1 and can_be_set:
        found["how often groups are drawn anew"] = ["pattern.redraw"]
    if "rc-mixed" in kinds and kinds.intersection(_IN_TURN):
        found["whether two families of groups take turns"] = ["as in rc-separate, and not in rc-mixed"]
    return found


def _flashes_in_trial(settings: SpellerSettings) -> int:
    return len(settings.pattern.draw(settings.layout, 1)[0]) * settings.trial.sequences


def _layout_warnings(layout: Layout, viewing: Viewing) -> Iterator[str]:
    """Warn if the symbols overlap, and if they leave the screen."""
    centres = viewing.centres_deg(layout)[layout.grid.cells]
    # A symbol is taken as a square, so two overlap if they are too near both across and upward.
    gaps = np.abs(centres[:, None] - centres).max(axis=2)
    np.fill_diagonal(gaps, np.inf)
    if layout.shape != "centre" and gaps.min() < viewing.degrees(layout.size) - 1e-9:
        key = "radius" if layout.radius else "spacing"
        problem = f"symbols of {layout.size} overlap at a {key} of {getattr(layout, key)}"
        yield f"layout: {problem}. Lower the size, or raise the {key}."
    reach = np.abs(positions(layout.grid, layout.distance(viewing.pixels))).max(axis=0)
    width, height = 2 * reach + viewing.pixels(layout.size)
    if width > viewing.width_px or height > viewing.height_px:
        yield (
            f"layout: symbols leave the screen. They take {width:.0f} x {height:.0f} pixels, and a 16:9 screen has "
            f"{viewing.width_px} x {viewing.height_px}. Make the layout smaller. {viewing.assumption}"
        ).strip()


class SpellerActivity(Activity):
    """Symbols that flash in groups, of which the participant attends to one."""

    Settings, Sections, Loader, Planner = Speller, Speller, SpellerLoader, SpellerPlanner
    HAS_TARGETS = True
    STIMULUS = "flash"
    NOT_TIMED, STORED = ", repeated trials and any further calibration", ", answers and spelled text"
    SCREENED = "A picture counts as a change from black to white."
    protocol: Protocol[SpellerSettings]

    dropped_keys = staticmethod(dropped_keys)

    @property
    def short_name(self) -> str:
        is_oddball = all(settings.pattern.kind == "oddball" for settings in self.protocol.conditions.values())
        return "oddball" if is_oddball else "speller"

    def before_block(self, walk: Walk, block: PlannedBlock) -> Iterable[Step]:
        return walk.deciding(Train("train", None, block.settings, block)) if block.phase.online else ()

    def trial_steps(self, walk: Walk, block: PlannedBlock, trial: SpellerTrial) -> Iterable[Step]:
        return flash_steps(block, trial, each_flash=walk.each_flash)

    def looks(self, scenes: Scenes) -> dict[int, Look]:
        return {id(settings): settings.look(scenes) for settings in self.protocol.all_settings}

    def warnings(self, plans: list[Plan], rig: Rig | None) -> Iterator[str]:
        for plan in plans:
            for (phase, name), trials in trials_by_condition([plan]).items():
                settings, kind = trials[0].settings, self.protocol.study.phases[phase].kind
                length = len(settings.targets.cells(settings.layout)) if settings.targets.text else 0
                if len(trials) < length and kind not in ("free", "practice"):
                    yield f"targets.text: {name} has {len(trials)} trials a session, too few for all {length} symbols."
        for layout in {repr(settings.layout): settings.layout for settings in self.protocol.all_settings}.values():
            yield from _layout_warnings(layout, Viewing.at(rig))

    def conditions(self, plans: list[Plan], rig: Rig | None) -> Iterable[ConditionSummary]:
        """Each pooled level has a row, as their patterns may differ. Its counts are those of someone who gets it."""
        described: dict[str, PatternStatistics] = {}  # Conditions often share a pattern, and describing it is slow.
        refresh_hz, steps = plans[0].refresh_hz, Steps(DESCRIBING_STEPS)
        flashes_of: dict[int, dict[int, list[int]]] = defaultdict(dict)
        for plan in plans:
            for trial in (trial for block in plan.blocks for trial in block.trials):
                flashes_of[id(trial.settings)].setdefault(plan.participant, []).append(len(trial.lit))
        for index, phase in enumerate(self.protocol.study.phases):
            for name, settings in self.protocol.by_phase[index].items():
                pattern, layout = settings.pattern, settings.layout
                key = repr((pattern, layout.grid))
                if key not in described:
                    described[key] = describe_pattern(pattern.kind, layout.grid, steps=steps, **pattern.options(layout))
                flashes = next(iter(flashes_of[id(settings)].values()), [])
                yield ConditionSummary(
                    name=name,
                    phase=phase.kind,
                    label=condition_label(name, phase),
                    trials=len(flashes),
                    flashes=sum(flashes),
                    pattern=f"{pattern.kind}, suppressed" if pattern.suppress else pattern.kind,
                    statistics=described[key],
                    times=list(shown_times(settings, refresh_hz)),
                    safety=screen_flashes(settings, refresh_hz, rig),
                )

    def length(self, plan: Plan) -> None:
        return None

    def flashes(self, plan: Plan) -> int:
        return sum(len(trial.lit) for trial in plan.trials)

    def flash_safety(
        self, plan: Plan | None, refresh_hz: float, rig: Rig, width_px: int | None
    ) -> list[tuple[str, FlashSafety]]:
        every = [pair for conditions in self.protocol.by_phase for pair in conditions.items()]
        return [(name, screen_flashes(settings, refresh_hz, rig, width_px=width_px)) for name, settings in every]

    def shortest_gap_s(self, plan: Plan) -> float:
        return min((trial.lit_frames + trial.dark_frames).min() for trial in plan.trials) / plan.refresh_hz

    def lengths(self) -> Iterator[Quantity | None]:
        return (length for settings in self.protocol.all_settings for length in settings.layout.lengths)

    def symbols(self) -> Iterator[tuple[str, str | None]]:
        for settings in self.protocol.all_settings:
            characters = set("".join([*settings.layout.labels, *dict(settings.instructions).values()]))
            yield from ((character, settings.layout.font) for character in characters)

    def differences(self, one: SpellerSettings, other: SpellerSettings, refresh_hz: float) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for key in _differing_keys(one, other, refresh_hz):
            if key == "trial.sequences" and _flashes_in_trial(one) == _flashes_in_trial(other):
                continue  # It makes up for a longer pattern.
            if key.startswith("targets") and one.layout.labels != other.layout.labels:
                continue  # Other symbols need other targets.
            found.setdefault(_KEYS.get(key) or _SECTIONS[key.partition(".")[0]], []).append(key)
        return found | _hidden_in_patterns(one, other)

    def is_shuffled(self) -> bool:
        return False

    def strip(self, plan: Plan, block: PlannedBlock, trial: SpellerTrial, viewing: Viewing) -> Strip:
        """Show what comes before the flashes; two flashes in a row, one of them the target's; and the rest."""
        settings = trial.settings
        lengths = {"cue": settings.cue.duration, "flash": settings.stimulus.lit, "dark": settings.stimulus.dark}
        lengths |= {"preview": settings.trial.preview, "wait": settings.trial.wait, "rest": settings.trial.rest}
        look = settings.look(viewing)
        is_target = trial.lit[:, trial.target]
        first = int(np.argmax(is_target[:-1] != is_target[1:])) if len(is_target) > 1 else 0
        wanted = {("flash", first), ("dark", first), ("flash", first + 1)}
        panels = []
        cut = replace(trial, lit_frames=trial.lit_frames[: first + 2], dark_frames=trial.dark_frames[: first + 2])
        for step in flash_steps(block, cut):
            if not step.frames or (step.flash is not None and (step.event, step.flash) not in wanted):
                continue
            panel = Panel(_speller_view(step, look, viewing), str(lengths[step.event]), remarks=[step.event])
            if step.event == "cue":
                panel = replace(panel, remarks=[f"cue: {trial.label}"])
            elif step.event == "flash":
                event = "target" if is_target[step.flash] else "nontarget"
                panel = replace(panel, event=event, remarks=[], goes_on=step.flash != first)
            panels.append(panel)
        of_target = trial.target_flashes
        flashing_s = (trial.lit_frames.sum() + trial.dark_frames.sum()) / plan.refresh_hz
        sequences = counted(settings.trial.sequences, "sequence")
        remark = f"{len(trial.lit)} flashes in {sequences}, {flashing_s:.3g} s; {of_target} of them are the target's."
        if block.phase.online:
            remark += " The decoder may stop them sooner."
        files = settings.stimulus.pictures(settings.layout)
        pictures = [Thing(Picture.model_construct(picture=file)) for file in files]
        return Strip(trial.condition if plan.protocol.study.compared else "", panels, remark, pictures)

    statements = staticmethod(speller_statements)
