"""Page 4: start a session, and steer it."""

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QSpinBox, QWidget

from ....core.messages import Message
from ....records.events.marker_kinds import AnswerMarker
from ....records.study.folder import SessionFolder, participant_label
from ....records.study.roster import INTERRUPTED
from ...devices.computer import let_others_take_focus
from ...presentation.messages import (
    BlockBegan,
    Continue,
    FocusBack,
    FocusLost,
    LogNote,
    MoreCalibration,
    Pause,
    Paused,
    PressKey,
    Progress,
    RecordingBegan,
    Repeat,
    Stop,
    TakeFocus,
    Waiting,
    event_sentence,
)
from ...processes.worker import Failed
from ...session.outcome import Outcome
from ..editor.gallery import takes_keys
from ..helpers.jobs import ChecksFailed, NeedsAmendment
from ..parts.run_view import RunView
from ..parts.widgets import Notice, button, column, label, line_edit, row
from ..state.background import Helper
from ..state.shared import LauncherState

PRACTICE_TRIALS = 2
MOST_CHARACTERS_QUOTED = 300


class RunPage(QWidget):
    """The session has a process of its own, which goes on without this window."""

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self._job: Helper | None = None
        self._paused = self._stopping = False
        self._focus_lost = False
        self._waiting: Waiting | None = None
        self._refusal: NeedsAmendment | ChecksFailed | None = None
        """What the last attempt to start asked to be confirmed."""
        self._overrides: dict[str, str] = {}
        self._amend: str | None = None
        self._shown_session: SessionFolder | None = None
        self.who = label(role="figure")
        self.why = Notice()
        self.status = Notice()
        self.keyboard = Notice()
        self.give_keyboard = button("Give the ke&yboard back", self._give_keyboard)
        self.view = RunView(state)
        self._trials_label = label("Trials a block", wrap=False)
        self.trials = QSpinBox()
        self.trials.setRange(0, 999)
        self.trials.setSpecialValueText("all")
        self.trials.setValue(PRACTICE_TRIALS)
        self.trials.setAccessibleName(self._trials_label.text())
        self.start = button("&Start", self._start, "main")
        self.reason = line_edit("The reason, for the log")
        self.insist = button("Start &all the same", self._insist)
        self.answer = line_edit("The participant's answer")
        self.go_on = button("&Go on", self._go_on, "main")
        self.more = button("&More calibration", lambda: self._send(PressKey("m")))
        self.pause = button("&Pause", lambda: self._send(Pause()))
        self.proceed = button("&Continue", self._continue)
        self.repeat = button("&Repeat the trial", lambda: self._send(Repeat()))
        self.stop = button("S&top", self.end)
        self.add_note = button("A&dd the note", self._add_note)
        self.note = line_edit("A note for the log. Write no names.")
        self._lay_out()
        self.note.returnPressed.connect(self._add_note)
        self.answer.returnPressed.connect(self._go_on)
        self.reason.textChanged.connect(self._refresh)
        state.changed.connect(self._refresh)

    def _lay_out(self) -> None:
        self.setLayout(
            column(
                row((self.who, 1), self._trials_label, self.trials, self.start),
                self.why,
                row((self.status, 1), self.answer, self.more, self.go_on),
                row((self.reason, 1), self.insist),
                row((self.keyboard, 1), self.give_keyboard),
                (self.view, 1),
                row(self.pause, self.proceed, self.repeat, self.stop, (self.note, 1), self.add_note),
            )
        )

    def showEvent(self, event: QShowEvent | None) -> None:
        """Begin to look for the streams, which Start waits for."""
        self._state.watch_streams()

    def _start(self) -> None:
        self._overrides = {}
        self._amend = None
        self._launch()

    def _insist(self) -> None:
        reason = self.reason.text().strip()
        match self._refusal:
            case NeedsAmendment():
                self._amend = reason
            case ChecksFailed(failed=failed):
                self._overrides |= dict.fromkeys(failed, reason)
        self._launch()

    def _launch(self) -> None:
        self._refusal = None
        self._paused = self._stopping = False
        self._focus_lost = False
        self.reason.clear()
        self.view.clear()
        self.status.say("Opening the participant's window, and checking the rig …", "info")
        shortened = self._state.practice and self.trials.value() > 0
        trials = self.trials.value() if shortened else None
        self._job = self._state.start_session(trials=trials, overrides=self._overrides, amend=self._amend)
        self._job.told.connect(self._hear)
        self._job.ended.connect(self._ended)
        self._refresh()
        self.note.setFocus()  # Not a button, which a stray space bar would press.

    def _send(self, command: Message) -> None:
        if self._job:
            self._job.send(command)

    def end(self) -> None:
        """Stop the session. What was recorded is kept, and it can be resumed."""
        self._send(Stop())
        self._stopping = True
        self._waiting = None
        self.status.say("Stopping, and closing the files …", "info")
        self._refresh()

    def _give_keyboard(self) -> None:
        let_others_take_focus()
        self._send(TakeFocus())

    def _return_keyboard_if_needed(self) -> None:
        """The click that lets the trials go on has taken the keyboard from the participant's window."""
        if self._state.protocol and takes_keys(self._state.protocol):
            self._give_keyboard()

    def _continue(self) -> None:
        self._send(Continue())
        self._return_keyboard_if_needed()

    def _add_note(self) -> None:
        text = self.note.text().strip()
        if text and self.add_note.isEnabled():
            self._send(LogNote(text))
            self.note.clear()

    def _go_on(self) -> None:
        if not self._waiting:
            return
        keys = ["space"] if self._waiting.keys else [*self.answer.text().strip(), "return"]
        for key in keys:
            self._send(PressKey(key))
        self.answer.clear()
        self._return_keyboard_if_needed()

    def _hear(self, event: Message) -> None:
        self.view.hear(event)
        match event:
            case RecordingBegan():
                self._state.session_streams = event
                self._state.changed.emit()
            case Paused():
                self._paused = True
                self._waiting = None
            case Continue():
                self._paused = False
            case FocusLost() | FocusBack():
                self._focus_lost = isinstance(event, FocusLost)
            case Waiting():
                self._waiting = event
            case Progress() | BlockBegan() | AnswerMarker() | MoreCalibration():
                self._waiting = None
        if not self._stopping:
            self._show_status(event)
            self._refresh()

    def _show_status(self, event: Message) -> None:
        match event:
            case Paused(cause="stream"):
                advice = "Check the amplifier and its program. The session goes on by itself when the stream is back."
                self.status.say(f"Paused: {event.reason}. {advice}")
            case Paused(cause="helper"):
                advice = "The session goes on by itself when it is back. If it is not, press Stop and then Resume."
                self.status.say(f"Paused: {event.reason}. {advice}")
            case Paused():
                self.status.say(f"{event_sentence(event)} Press Continue when you are ready.", "warning")
            case _ if self._waiting:
                one_line = " ".join(self._waiting.text.split())
                self.status.say(f"The participant's screen waits: {one_line[:MOST_CHARACTERS_QUOTED]}", "info")
            case _ if not self._paused:
                self.status.say("Recording.", "good")

    def _ended(self, outcome: Outcome | NeedsAmendment | ChecksFailed | Failed) -> None:
        self._job = self._waiting = None
        match outcome:
            case Failed():
                self.status.say(f"{outcome.message} Whatever was recorded is kept.")
            case NeedsAmendment():
                self._refusal = outcome
                self.view.tell(outcome.difference)
                self.status.say(
                    "The protocol has changed since the last session: Events shows how. Undo the change, or give the "
                    "reason to amend the study.",
                    "warning",
                )
            case ChecksFailed():
                self._refusal = outcome if outcome.overridable else None
                self.status.say("\n".join(["The session was not started.", *outcome.failed.values()]))
            case Outcome():
                self._conclude(outcome)
        self._refresh()

    def _conclude(self, outcome: Outcome) -> None:
        self.view.conclude(outcome)
        verb = "Simulated" if self._state.practice else "Recorded"
        kept = f"{verb} {outcome.trials_done} of {outcome.trials_planned} trials."
        if outcome.stopped:
            self.status.say(f"{outcome.stopped} {kept} Press Resume to go on.", "warning")
        else:
            self.status.say(f"The session is complete. {kept} Go on to Results.", "good")

    def _refresh(self) -> None:
        chosen = self._state.folder if self._state.home else None
        if chosen != self._shown_session:
            self._shown_session = chosen
            self._refusal = None
            self.status.say()
            self.view.clear()
        self._refresh_start()
        self._refresh_commands()

    def _refresh_start(self) -> None:
        state = self._state
        running = self._job is not None
        obstacles = state.obstacles()
        self.who.setText(f"{participant_label(state.participant)}, session {state.session}" if state.reading else "")
        self.start.setText("Re&sume" if state.session_state == INTERRUPTED else "&Start")
        self.start.setEnabled(not obstacles)
        self.why.say("" if running else "\n".join(obstacles), "info" if state.session_state else "warning")
        can_shorten = state.practice and not state.session_state and not running
        self.trials.setVisible(can_shorten)
        self._trials_label.setVisible(can_shorten)
        self.reason.setVisible(self._refusal is not None)
        self.insist.setVisible(self._refusal is not None)
        self.insist.setEnabled(not obstacles and bool(self.reason.text().strip()))

    def _refresh_commands(self) -> None:
        running = self._job is not None and not self._stopping
        recording = running and self._state.session_streams is not None
        waiting = self._waiting if recording else None
        self.go_on.setVisible(waiting is not None)
        self.answer.setVisible(waiting is not None and not waiting.keys)
        self.more.setVisible(waiting is not None and "m" in waiting.keys)
        unheard = recording and self._focus_lost
        self.keyboard.say("The participant's keys do not reach their window." if unheard else "", "warning")
        self.give_keyboard.setVisible(unheard)
        self.pause.setEnabled(recording and not self._paused)
        self.repeat.setEnabled(recording)
        self.add_note.setEnabled(recording)
        self.proceed.setEnabled(recording and self._paused)
        self.stop.setEnabled(running)
