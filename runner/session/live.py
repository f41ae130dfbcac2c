"""A live session, from the first check to the last log entry."""

import contextlib
import itertools
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...analysis.reading.channels.names import unique_names
from ...core.errors import InputError
from ...core.messages import Message
from ...protocols.planning.plan import Plan
from ...protocols.review.sounds import TEST_TONES, probe_tone
from ...protocols.review.summary import rounding_warnings
from ...protocols.settings.study import EEG
from ...records.events.journal import Journal
from ...records.events.markers import session_marker
from ...records.study.folder import LOG_FILE, session_lock
from ...records.study.log import append_entry, kept_open
from ...records.study.new_session import create_session
from ...records.study.roster import COMPLETE, irregularities, session_state
from ...records.study.session_plan import session_plan
from ..devices.inlet import StreamFacts
from ..online.messages import Listen, OpenSession
from ..presentation.frame_loop import Connections, FrameLoop, SessionStopped
from ..presentation.messages import RecordingBegan, ResponsesInDoubt, Stop, command_in
from ..presentation.resume import SessionHistory, read_history
from ..presentation.sequencer import Sequencer
from ..presentation.spelling import matching_levels
from ..processes.call_queue import CallQueue
from ..processes.worker import Failed
from ..simulation.behaviour import SimulatedBehaviour
from ..simulation.person import Person
from . import checks
from .checks import Check
from .equipment import Equipment, default_rig
from .outcome import Outcome, close_run, log_start, recover, vouch_for_last_run
from .request import Request, admit
from .sound import code_checks
from .streams import stream_checks, wanted_streams

TEST_FLASHES = 8
LAST_CHECK_S = 30.0
MOST_NAMED = 10


@contextlib.contextmanager
def signals_as_commands() -> Iterator[list[Stop]]:
    """Turn Ctrl+C and its kin into a command, so that the session stops between two frames and closes its files."""
    commands: list[Stop] = []

    def stop(number: int, frame: object) -> None:
        commands.append(Stop(f"The session was stopped by {signal.Signals(number).name}."))

    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield commands
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _vet_decoders(request: Request, plan: Plan, streams: dict[str, StreamFacts]) -> None:
    """Refuse now a saved decoder that would be refused in mid-session."""
    online = [block for block in plan.blocks if block.phase.online and not block.phase.start(block.levels)]
    if request.decoder and not online:
        raise InputError("This session has no online phase with a trained decoder, so it has no use for --decoder.")
    for block in online:
        if request.decoder or block.phase.trained_on == "saved decoder":
            from ..online.preparation import saved_decoder

            decoder = saved_decoder(request.folder, matching_levels(block), request.decoder, simulated=request.simulate)
            decoder.rows_in(unique_names(streams[EEG].labels), streams[EEG].rate_hz)


def _set_up(equipment: Equipment, request: Request) -> tuple[Plan, list[Check]]:
    """Open the streams and the window, and run every check."""
    protocol, rig, simulated = request.protocol, equipment.rig, request.simulate
    found = []
    if equipment.sound:  # Before any test tone is played.
        found = checks.sound_checks(
            session_plan(request.folder, protocol, trials=request.trials), rig, simulated=simulated
        )
        checks.enforce(found, request.overrides)
    equipment.load_window_library()
    equipment.find_streams()
    found += list(stream_checks(protocol, equipment.streams, equipment.described))
    if equipment.sound:
        found.append(equipment.sound.speaker_check())
    checks.enforce(found, request.overrides)
    equipment.open_window(full_screen=request.rig is not None or not simulated)
    equipment.open_boxes()
    refresh_hz = equipment.display.refresh_hz
    plan = session_plan(request.folder, protocol, refresh_hz=refresh_hz, trials=request.trials)
    equipment.display.prepare(plan)
    _vet_decoders(request, plan, equipment.streams)
    found += checks.screen_checks(equipment.display.measured_hz, rig, simulated=simulated)
    if not simulated:
        found.append(checks.priority_check(equipment.has_priority, equipment.draws_by_processor))
    found += checks.pulse_checks(plan, rig)
    width_px = equipment.display.size[0]
    found.append(checks.safety_check(protocol, rig, plan.refresh_hz, simulated=simulated, width_px=width_px, plan=plan))
    found.append(checks.disk_check(request.folder.study, equipment.streams, checks.planned_seconds(plan)))
    found.append(checks.sensor_check(equipment.test_sensor(TEST_FLASHES), rig))
    if equipment.sound:
        found += code_checks(protocol, rig)
        found.append(equipment.sound.microphone_check(equipment.test_microphone(probe_tone(protocol, rig), TEST_TONES)))
        equipment.sound.begin_counting()
    if request.consent:
        found.append(checks.screening_check(request.consent, protocol.study.screening))
    checks.enforce(found, request.overrides)
    return plan, found


def _log_opening(equipment: Equipment, request: Request, plan: Plan, run: int, found: list[Check]) -> None:
    folder, display = request.folder, equipment.display
    if_simulated = {"brain_response": request.response} if request.simulate else {}
    if_sounding = {"sound": equipment.sound.facts()} if equipment.sound else {}
    log_start(
        folder,
        plan,
        run,
        simulated=request.simulate,
        operator=request.operator,
        consent=asdict(request.consent) if request.consent else None,
        rig=equipment.rig.model_dump(warnings=False),
        screen={"pixels": display.size, "measured_hz": display.measured_hz, "pacing": display.pacing},
        streams={role: asdict(stream) for role, stream in equipment.streams.items()},
        marker_uid=equipment.marker_uid,
        sensor=asdict(equipment.sensor) if equipment.sensor else None,
        checks=[asdict(check) for check in found],
        **if_simulated,
        **if_sounding,
    )
    for check in found:
        if check.status == checks.FAILED:
            reason = request.overrides[check.name]
            append_entry(folder.log, "override", check=check.name, found=check.message, reason=reason)
    for text in irregularities(folder):
        append_entry(folder.log, "deviation", text=text)
    if plan.shortened_to:
        append_entry(folder.log, "deviation", text=f"Blocks are shortened to {plan.shortened_to} trials.")


def _await_checks(equipment: Equipment, sequencer: Sequencer) -> None:
    """Wait for the last block's timing verdict, which comes after the last screen."""
    deadline = time.monotonic() + LAST_CHECK_S
    while sequencer.loop.verdicts < sequencer.checks_asked and time.monotonic() < deadline:
        for report in equipment.decoder.news():
            if isinstance(report, Failed):
                return
            sequencer.loop.handle(report)
        for hang in equipment.decoder_watch.look():
            sequencer.loop.handle(hang)
            return
        time.sleep(0.05)


def _record_run(
    equipment: Equipment, request: Request, plan: Plan, history: SessionHistory, connections: Connections
) -> tuple[str | None, FrameLoop]:
    """Record one run. Returns why it stopped early, if it did, and the frame loop with its counts."""
    run = history.runs + 1
    recording = request.folder.recording(run)
    eeg, sampled = equipment.streams.get(EEG), equipment.sampled
    lag_s = None if request.simulate else equipment.rig.sensor.lag
    marker = session_marker(
        plan,
        simulated=request.simulate,
        pacing=equipment.display.pacing,
        eeg_stream=eeg.name if eeg else None,
        streams=[stream.name for stream in sampled.values()],
        sensor=equipment.sensor,
        lag_s=lag_s,
        amplifier=equipment.described,
        microphone=equipment.sound.microphone if equipment.sound else None,
        sound_lag_s=equipment.rig.microphone.lag if equipment.sound and not request.simulate else None,
    )
    sequencer = Sequencer(plan, connections, marker, history, recording)
    try:
        equipment.record(recording)
        if any(block.phase.online for block in plan.blocks):
            folder = replace(request.folder, study=request.folder.study.absolute())
            saved = Path(request.decoder).absolute() if request.decoder else None
            equipment.decoder.send(OpenSession(folder, run, plan.refresh_hz, saved, lag_s))
            equipment.decoder.send(Listen(equipment.streams[EEG].uid, request.simulate))
        uids = {role: stream.uid for role, stream in sampled.items()}
        connections.tell(RecordingBegan(uids.get(EEG, ""), equipment.marker_uid, uids))
        stopped = sequencer.run()
        if not stopped:
            _await_checks(equipment, sequencer)
    except (InputError, SessionStopped) as error:
        stopped = str(error)
    return stopped, sequencer.loop


def _response_warnings(equipment: Equipment, loop: FrameLoop) -> Iterator[str]:
    """Yield the reasons why responses may be missing or mistimed."""
    display = equipment.display
    if loop.trials_without_focus and not display.buttons and not loop.connections.behaviour:
        trials = ", ".join(map(str, sorted(loop.trials_without_focus)))
        yield f"The participant's window did not have the keyboard in trial {trials}. Responses may be missing there."
    if display.unstamped_presses:
        yield f"{display.unstamped_presses} presses had no usable time of their own, and are up to a frame late."
    if display.buttons and display.buttons.unknown:
        buttons = ", ".join(sorted(display.buttons.unknown)[:MOST_NAMED])
        yield f"The button box also sent {buttons}, for which the rig file has no key."


def without_waiting(tell: Callable[[Message], None], calls: CallQueue) -> Callable[[Message], None]:
    """Make `tell` run in another thread, since a full pipe or a click in a Windows console holds up every print."""

    def tell_if_possible(event: Message) -> None:
        with contextlib.suppress(OSError):  # A closed console is no reason to end a session.
            tell(event)

    return lambda event: calls.put(partial(tell_if_possible, event))


def conduct_session(
    request: Request,
    *,
    tell: Callable[[Message], None] = lambda event: None,
    control: Callable[[], Iterable[Message]] = tuple,
    steered: Callable[[], bool] = lambda: False,
) -> Outcome:
    """`run_session`, with the events and commands of presentation/messages.py in place of dictionaries.

    While it is `steered`, P and Esc in the participant's window are ignored.
    """
    if request.resume and session_state(request.folder) == COMPLETE:
        # A disk that filled at the very end may have kept the session's close from the study's log.
        vouch_for_last_run(request.folder)
    request = admit(request)
    protocol, folder = request.protocol, request.folder
    rig = request.rig or default_rig(simulate=request.simulate)
    wanted, warnings = wanted_streams(protocol, rig, with_sound=bool(protocol.sounds))
    with CallQueue() as telling, contextlib.ExitStack() as until_logged:
        history = SessionHistory()
        if request.resume:
            until_logged.enter_context(session_lock(folder))
            plan = session_plan(folder, protocol, trials=request.trials)
            recover(folder, plan)
            history = read_history(folder, plan)
        run = history.runs + 1
        person = None
        if request.simulate:
            person = Person.of(protocol, folder.participant, folder.session, response=request.response)
            person = replace(person, run=run)
            simulated = [stream.role for stream in person.streams]
            warnings += [f'The stream "{role}" is not simulated.' for role in wanted if role not in simulated]
        with contextlib.ExitStack() as until_written, CallQueue() as disk, contextlib.ExitStack() as until_recorded:
            equipment = Equipment(until_recorded, rig, wanted, person, protocol, with_sound=bool(protocol.sounds))
            plan, found = _set_up(equipment, request)
            warnings += rounding_warnings(protocol, plan.refresh_hz)
            warnings += [check.message for check in found if check.status != checks.OK]
            signals = until_logged.enter_context(signals_as_commands())
            if not request.resume:
                until_logged.enter_context(session_lock(folder))
                create_session(
                    folder.study, plan, simulated=request.simulate, amend=request.amend, operator=request.operator
                )
            until_logged.enter_context(kept_open(folder.log, folder.study / LOG_FILE))
            _log_opening(equipment, request, plan, run, found)
            journal = until_written.enter_context(contextlib.closing(Journal(folder.recording(run))))
            equipment.display.keep = lambda text, time: disk.put(partial(journal.add, text, time))
            connections = Connections(
                equipment.display,
                log=folder.log,
                send_to_decoder=equipment.decoder.send,
                incoming=lambda: itertools.chain(signals, control(), equipment.reports()),
                tell=without_waiting(tell, telling),
                behaviour=SimulatedBehaviour(person) if person else None,
                use_disk=disk.put,
                steered=steered,
                recorder_is_overdue=equipment.recorder_is_overdue,
            )
            stopped, loop = _record_run(equipment, request, plan, history, connections)
            for text in _response_warnings(equipment, loop):
                loop.report(ResponsesInDoubt(text))
                warnings.append(text)
            if equipment.sound:
                warnings += equipment.sound.warnings()
        return close_run(folder, plan, run, stopped, loop.dropped_frames, warnings)


def run_session(
    request: Request,
    *,
    tell: Callable[[dict[str, Any]], None] = lambda message: None,
    control: Callable[[], Iterable[dict[str, Any]]] = tuple,
) -> Outcome:
    """Show a session and record it. Call it from the main thread. Nothing is written until every check has passed.

    `tell` gets a dictionary for each `event`: progress, waiting, recording, and all that is logged. It is called from
    another thread, in order, so it may take its time.
    `control` is asked on each frame for the events pause, continue, repeat, stop (with a `message`),
    note (with a `text`), key (with a `key`) and focus. It must not wait.
    """

    def commands() -> Iterator[Message]:
        return filter(None, map(command_in, control()))

    return conduct_session(request, tell=lambda event: tell(event.public_dict()), control=commands)
