"""A few trials in a window, for the experimenter: their own keys, no amplifier, and nothing stored."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import InputError
from ...core.messages import Message
from ...protocols.planning.plan import Plan, PlannedBlock, PlannedTrial, make_plan
from ...protocols.planning.protocol import Protocol
from ...protocols.planning.steps import Decide, EndTrial
from ...protocols.planning.timeline import Walk
from ...protocols.review.sounds import aversive_sounds
from ...protocols.settings.rig import Rig
from ...records.events.marker_kinds import EventMarker, TrialEndMarker, decode_marker
from ...records.events.markers import Timed, session_marker
from ...records.events.shown import shown_events
from ..devices.lsl import connect
from ..devices.virtual_screen import has_screen
from ..presentation.frame_loop import Connections
from ..presentation.sequencer import Sequencer
from ..processes.call_queue import CallQueue
from . import checks
from .equipment import default_rig, open_window
from .live import signals_as_commands, without_waiting
from .sound import SoundEquipment

BADGE = "TRYING: NOTHING IS STORED"
MOST_BLOCKS = 4
BLOCK_S = 25.0
"""Unless a number is asked for, a block keeps the trials that begin within this time."""


@dataclass(frozen=True)
class TriedResponse:
    """What was made of one event that takes a response."""

    trial: int
    event: str
    expected: str | None
    response: str
    time_ms: int | None
    correct: bool | None


@dataclass(frozen=True)
class Tried:
    """How a try of a protocol went."""

    trials_done: int
    trials_planned: int
    responses: list[TriedResponse]
    stopped: str | None
    """Why the try ended early, if it did."""
    warnings: list[str]

    def __str__(self) -> str:
        judged = [response.correct for response in self.responses if response.correct is not None]
        right = f" Responses right: {sum(judged)} of {len(judged)}." if judged else ""
        return f"Trials shown: {self.trials_done} of {self.trials_planned}.{right} Nothing was stored."


class _Markers:
    """Takes the place of the LSL outlet, so that no recorder in the lab can see a try."""

    def __init__(self) -> None:
        self.sent: list[Timed] = []

    def push_sample(self, sample: list[str], time: float) -> None:
        if marker := decode_marker(sample[0]):
            self.sent.append((time, marker))

    def responses(self) -> Iterator[TriedResponse]:
        """Yield the responses in the trials that were shown to their end, as a session's event table has them."""
        whole = {(marker.trial, marker.attempt) for _, marker in self.sent if isinstance(marker, TrialEndMarker)}
        for shown in shown_events(self.sent):
            event, answer = shown.marker, shown.answer
            if answer and isinstance(event, EventMarker) and (event.trial, event.attempt) in whole:
                time_ms = None if answer.time_s is None else round(1000 * answer.time_s)
                yield TriedResponse(event.trial, event.name, event.expected, answer.response, time_ms, answer.correct)


def _first_trials(plan: Plan, block: PlannedBlock) -> list[PlannedTrial]:
    if plan.shortened_to:
        return block.trials
    frames = 0  # Whatever waits without a limit counts as a second.
    for count, trial in enumerate(block.trials, 1):
        steps = [step for step in Walk(plan).trial(block, trial) if not isinstance(step, Decide | EndTrial)]
        frames += sum(step.frames or 0 for step in steps)
        frames += round(plan.refresh_hz) * sum(step.frames is None for step in steps)
        if frames >= BLOCK_S * plan.refresh_hz:
            return block.trials[:count]
    return block.trials


def shortened_plan(plan: Plan) -> Plan:
    """The first trials of the first block of each phase and levels. Practice has one round, and breaks wait for a key.

    Nothing can be decoded, so online blocks are left out; where there are no others, they are shown as calibration.
    """
    first: dict[tuple[int, str], PlannedBlock] = {}
    for block in [block for block in plan.blocks if not block.phase.online] or plan.blocks:
        first.setdefault((block.phase_index, repr(block.levels)), block)
    blocks: list[PlannedBlock] = []
    numbers = itertools.count(1)
    for block in list(first.values())[:MOST_BLOCKS]:
        kind = "calibration" if block.phase.online else block.phase.kind
        phase = block.phase.model_copy(update={"kind": kind, "until": None, "choose": ""})
        trials = [replace(trial, number=next(numbers)) for trial in _first_trials(plan, block)]
        last_break = 0 if block.break_frames[len(block.trials)] == 0 else None
        breaks = {len(trials): last_break}
        blocks.append(replace(block, number=len(blocks) + 1, phase=phase, trials=trials, break_frames=breaks))
    return replace(plan, blocks=blocks, further_rounds={})


def _opening_text(plan: Plan, *, is_true_to_size: bool) -> str:
    lines = [f"A try of {len(plan.trials)} trials. Nothing is stored.", "Esc pauses, and Esc again stops."]
    if plan.protocol.sounds:
        kind = "sounds, some of them aversive" if aversive_sounds(plan.protocol) else "sounds"
        lines.append(f"There are {kind}. Turn the volume down first.")
    if any(phase.online for phase in plan.protocol.study.phases):
        lines.append("Without an amplifier, nothing is spelled.")
    if not is_true_to_size:
        lines.append("Sizes in degrees are only roughly right in this window.")
    return "\n".join(lines)


def _rig_to_try_on(rig: Rig | None, *, full_screen: bool) -> Rig:
    """Keep the lab's speaker, and with `full_screen` its screen. No box, sensor or microphone is opened."""
    own: dict[str, object] = {"speaker": rig.speaker} if rig else {}
    if rig and full_screen:
        own |= {"screen": rig.screen, "patch": rig.patch}
    return default_rig(simulate=True).model_copy(update=own)


def _screen_for_safety(plan: Plan, rig: Rig, width_px: int, *, allow_unsafe: bool) -> list[str]:
    """Refuse unsafe flashes and sounds, and return the warnings. Sounds of unknown loudness are allowed."""
    found = [checks.safety_check(plan.protocol, rig, plan.refresh_hz, simulated=False, width_px=width_px, plan=plan)]
    found += checks.sound_checks(plan, rig, simulated=True)
    if not allow_unsafe and (failed := [check.message for check in found if check.status == checks.FAILED]):
        raise InputError(f"{' '.join(failed)} To try it all the same, run flashbook try with --allow-unsafe.")
    return [check.message for check in found if check.status != checks.OK]


def try_protocol(
    protocol: Protocol,
    *,
    participant: int = 1,
    session: int = 1,
    trials: int | None = None,
    rig: Rig | None = None,
    in_window: bool = False,
    allow_unsafe: bool = False,
    tell: Callable[[Message], None] = lambda event: None,
    control: Callable[[], Iterable[Message]] = tuple,
) -> Tried:
    """Show the first `trials` of a few blocks, or about 25 s of each. Call it from the main thread.

    It fills the screen that `rig` gives the measures of, unless `in_window`. Flashes and sounds beyond their
    limits are refused, unless `allow_unsafe`. `tell` and `control` work as in `conduct_session`.
    """
    make_plan(protocol, participant, session, trials=trials)  # What it refuses is refused before a window opens.
    if not has_screen():
        raise InputError("There is no screen to try it on: DISPLAY is not set. Without one, use flashbook simulate.")
    full_screen = bool(rig and rig.screen.width and rig.screen.distance and not in_window)
    rig = _rig_to_try_on(rig, full_screen=full_screen)
    markers = _Markers()
    with CallQueue() as telling, contextlib.ExitStack() as stack:
        sound = SoundEquipment(stack, rig, simulated=True) if protocol.sounds else None
        pylsl = connect(confined=True)  # For its clock alone, which the sound process shares.
        window = open_window(stack, rig, pylsl.local_clock, BADGE, full_screen=full_screen)
        from ..devices.window import WindowDisplay

        display = WindowDisplay(window, rig, pylsl, markers)
        plan = shortened_plan(make_plan(protocol, participant, session, refresh_hz=display.refresh_hz, trials=trials))
        warnings = _screen_for_safety(plan, rig, display.size[0], allow_unsafe=allow_unsafe)
        display.prepare(plan)
        if sound:
            sound.open(pylsl.local_clock)
            display.speaker = sound.speaker
            warnings += [] if sound.speaker else [f"It was shown without its sounds. {sound.problem}"]
        signals = stack.enter_context(signals_as_commands())
        connections = Connections(
            display,
            log=Path(os.devnull),
            send_to_decoder=lambda order: None,
            incoming=lambda: itertools.chain(signals, control(), sound.reports() if sound else ()),
            tell=without_waiting(tell, telling),
            use_disk=lambda call: None,
        )
        marker = session_marker(plan, simulated=True, pacing=display.pacing, eeg_stream=None, streams=[], sensor=None)
        sequencer = Sequencer(plan, connections, replace(marker, before_s=None, after_s=None))
        stopped = sequencer.run(_opening_text(plan, is_true_to_size=full_screen))
    return Tried(sequencer.trials_done, len(plan.trials), list(markers.responses()), stopped, warnings)
