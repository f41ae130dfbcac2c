"""A task's session without a window, in which a test plays the participant and the experimenter."""

from dataclasses import replace

from flashbook.protocols import make_plan
from flashbook.records import read_flash_table, read_log
from flashbook.records.events.marker_kinds import EventMarker
from flashbook.records.events.markers import read_markers, session_facts
from flashbook.records.study.folder import table_beside
from flashbook.records.xdf.reader import read_xdf
from flashbook.records.xdf.writer import XdfWriter
from flashbook.runner.online.messages import OpenSession
from flashbook.runner.presentation.frame_loop import Connections
from flashbook.runner.presentation.messages import Continue, Paused, Waiting
from flashbook.runner.presentation.resume import read_history
from flashbook.runner.presentation.sequencer import Sequencer
from flashbook.runner.processes.watch import HelperBack
from flashbook.runner.recording.recorder import Recovered
from flashbook.runner.session.outcome import close_run, log_start
from flashbook.runner.session.windowless import VirtualRig, simulate_session
from flashbook.runner.simulation.behaviour import SimulatedBehaviour
from flashbook.runner.simulation.person import Person


class Sitting:
    """A session in which `answer(marker)` gives the keys and their delays, and `upset(marker)` any messages.

    `at` has further messages, each with its time in seconds from the first event.
    """

    def __init__(self, protocol, study, answer=lambda marker: [], upset=lambda marker: [], at=(), in_pause=()):
        self.plan = make_plan(protocol, 1)
        self.screens, self.handed_ahead_s, self.texts = [], [], []
        self._answer, self._upset, self._due = answer, upset, []
        self._timed, self._first, self._in_pause = sorted(at, key=lambda each: each[0]), None, list(in_pause)
        self.sent, self._paused = [], False
        self.outcome = simulate_session(self.plan, study, control=self._control)
        self.table = read_flash_table(table_beside(self.outcome.folder.recording(), "events"))

    def _control(self, rig, connections):
        send, play = rig.send, rig.play

        def watch(marker, time):
            send(marker, time)
            self.sent.append(marker)
            self._paused = self._paused or marker.event == "pause"
            if isinstance(marker, EventMarker):
                self._first = self._first or time
                self._due += [(key, time + delay) for key, delay in self._answer(marker)]
                rig.messages += self._upset(marker)

        def keys():
            now = [press for press in self._due if press[1] <= rig._now]
            self._due = [press for press in self._due if press not in now]
            return now

        def tell(event):
            if isinstance(event, Waiting):
                self.texts.append(event.text)
                self._due.append(("space", rig._now + 0.5))
            self._paused = self._paused and not isinstance(event, Continue)
            if isinstance(event, Paused):
                rig.messages += [Recovered("EEG", "uid"), HelperBack("recorder"), *self._in_pause, Continue()]

        def incoming():
            while self._timed and self._first and self._first + self._timed[0][0] <= rig._now and not self._paused:
                yield self._timed.pop(0)[1]
            yield from rig.incoming()

        rig.send, rig.keys, connections.incoming = watch, keys, incoming
        rig.play = lambda sound, marker, at: self.handed_ahead_s.append(at - rig._now) or play(sound, marker, at)
        rig.set = lambda step, **options: self.screens.append(step)
        connections.tell, connections.behaviour = tell, None

    def logged(self, event):
        return [entry for entry in read_log(self.outcome.folder.log) if entry["event"] == event]

    def columns(self, *names):
        return self.table[list(names)].astype(object).fillna("n/a").values.tolist()


def right(marker):
    return [(key, 0.4) for key, answer in (marker.keys or {}).items() if answer == marker.expected]


def wrong(marker):
    return [(key, 0.4) for key, answer in marker.keys.items() if answer != marker.expected]


def in_order(answers, screens, **more):
    return {
        "cross": None,
        "list": [{"side": answer} for answer in answers],
        "order": "fixed",
        "screens": screens,
    } | more


def resume(plan, folder, control):
    """What `run --resume` does, on the virtual rig."""
    history = read_history(folder, plan)
    run = history.runs + 1
    person = replace(Person.of(plan.protocol, plan.participant, plan.session), run=run)
    log_start(folder, plan, run, simulated=True)
    with XdfWriter(folder.recording(run)) as writer:
        rig = VirtualRig(writer, person, plan)
        rig.send_to_decoder(OpenSession(folder, run, refresh_hz=60))
        connections = Connections(
            rig, folder.log, rig.send_to_decoder, rig.incoming, behaviour=SimulatedBehaviour(person)
        )
        control(rig, connections)
        stopped = Sequencer(plan, connections, session_facts(read_markers(read_xdf(folder.recording()))), history).run()
        rig.record()
    return close_run(folder, plan, run, stopped, 0, [])
