"""The speller as an activity. It has no screens, so it is checked and described from its settings."""

from collections.abc import Iterable, Iterator

from ...core.document import Key
from ...core.section import Section
from ...core.units import Quantity
from ...stimuli.grid.look import Look
from ..activity.base import Activity
from ..planning.limits import Size, trials_a_part
from ..planning.planned import Plan, PlannedBlock
from ..planning.protocol import Protocol
from ..planning.scenes import Scenes
from ..planning.steps import Step
from ..planning.timeline import Walk
from ..review.consistency import Finding
from ..review.design.strips import Strip
from ..review.geometry import Viewing
from ..review.safety import FlashSafety
from ..review.summary import ConditionSummary
from ..settings.rig import Rig
from ..settings.study import EEG
from ..settings.trials.simulation import PLANTED
from .confounds import speller_differences
from .geometry import layout_warnings
from .loading import SpellerLoader
from .planning import SpellerPlanner, trial_size
from .safety import screen_flashes
from .settings import Speller, SpellerSettings, dropped_keys
from .steps import SpellerTrial, Train, flash_steps
from .strip import speller_strip
from .summary import speller_conditions, target_warnings
from .wording import speller_statements


class SpellerActivity(Activity):
    """Symbols that flash in groups, of which the participant attends to one."""

    Settings, Loader, Planner = Speller, SpellerLoader, SpellerPlanner
    STIMULUS = "flash"
    NOT_TIMED, STORED = ", repeated trials and any further calibration", ", answers and spelled text"
    SCREENED = "A picture counts as a change from black to white."
    protocol: Protocol[SpellerSettings]

    dropped_keys = staticmethod(dropped_keys)

    @classmethod
    def sections(cls, name: str) -> type[Section]:
        return Speller

    def size(self, phase: int, combination: str) -> Size:
        settings = self.protocol.by_phase[phase][combination]
        key = repr((settings.pattern, settings.layout.grid, settings.trial.sequences))
        if key not in self._sizes:
            self._sizes[key] = trial_size(settings)
        return {name: trials_a_part(settings) * amount for name, amount in self._sizes[key].items()}

    def limits(self, phase: int, trials: float) -> Iterable[Finding]:
        return ()

    def planning_mistakes(self) -> Iterator[tuple[int, Key, str]]:
        return iter(())

    def mistakes(self) -> Iterator[Finding]:
        if EEG not in self.protocol.study.streams:
            yield ("streams",), 'One stream must be called "eeg". Add "eeg: {type: EEG}".'
        for kind in (kind for kind in PLANTED if getattr(self.settings.simulation, kind)):
            yield ("simulation", kind), 'This belongs to a task. A speller has "p300_gain" and "p300_shift".'

    def before_block(self, walk: Walk, block: PlannedBlock) -> Iterable[Step]:
        return walk.deciding(Train("train", None, block.settings, block)) if block.phase.online else ()

    def trial_steps(self, walk: Walk, block: PlannedBlock, trial: SpellerTrial) -> Iterable[Step]:
        return flash_steps(block, trial, each_flash=walk.each_flash)

    def looks(self, scenes: Scenes) -> dict[int, Look]:
        return {id(settings): settings.look(scenes) for settings in self.protocol.all_settings}

    def warnings(self, plans: list[Plan], rig: Rig | None) -> Iterator[str]:
        for plan in plans:
            yield from target_warnings(plan)
        yield from layout_warnings(self.protocol, rig)

    def conditions(self, plans: list[Plan], rig: Rig | None) -> Iterable[ConditionSummary]:
        return speller_conditions(self.protocol, plans, rig)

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
        for layout in (settings.layout for settings in self.protocol.all_settings):
            yield from (layout.size, layout.spacing, layout.radius)

    def symbols(self) -> Iterator[tuple[str, str | None]]:
        for settings in self.protocol.all_settings:
            characters = set("".join([*settings.layout.labels, *dict(settings.instructions).values()]))
            yield from ((character, settings.layout.font) for character in characters)

    def differences(self, one: SpellerSettings, other: SpellerSettings, refresh_hz: float) -> dict[str, list[str]]:
        return speller_differences(one, other, refresh_hz)

    def is_shuffled(self) -> bool:
        return False

    def strip(self, plan: Plan, block: PlannedBlock, trial: SpellerTrial, viewing: Viewing) -> Strip:
        return speller_strip(plan, block, trial, viewing)

    statements = staticmethod(speller_statements)
