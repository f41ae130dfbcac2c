"""What the Run page shows of a session: progress, health, timing, the average and the spelled text."""

import time

import numpy as np
from PyQt6.QtWidgets import QProgressBar, QWidget

from ....analysis.onsets.verdict import Timing
from ....core.messages import Message
from ....protocols.planning.analysers import analysers, signals
from ....protocols.planning.protocol import Protocol
from ....protocols.settings.study import EEG
from ...online.messages import TimingChecked
from ...presentation.messages import BlockBegan, Progress, Selected, event_sentence
from ...recording.recorder import Recovered, Trouble
from ...session.outcome import Outcome
from ..helpers.monitor_messages import MonitorReport, Picture
from ..helpers.scope import unpack
from ..state.shared import LauncherState
from .plots import Average, Traces, signal_in_words
from .widgets import Notice, column, combo_box, form, group, in_launcher_words, label, no_margin, row, text_view

FAVOURITE_CHANNELS = ("pz", "cpz", "cz")
SYMBOLS_SHOWN = 40


def _favourite_channel(names: list[str], protocol: Protocol | None) -> str:
    """The first channel that the analysis names, if the cap has it."""
    named = [name for each in analysers(protocol.study.analysis) for name in each.eeg_channels()] if protocol else []
    measured = [name.casefold() for name in named]
    for favourite in (*measured, *FAVOURITE_CHANNELS):
        for name in names:
            if name.casefold() == favourite:
                return name
    return ""


class RunView(QWidget):
    """This view sends no commands. Pass each of the session's messages to `hear`."""

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self.bar = QProgressBar()
        self.time_left = label(wrap=False)
        self.dropped = label()
        self.health = Notice()
        self.timing = Notice()
        self.spelled = label(role="figure")
        self.events = text_view("Events")
        self.average = Average()
        self.traces = Traces()
        self.counts = label(role="hint")
        self.channel = combo_box(name="Channel")
        self.channel.setMinimumWidth(90)
        self._troubles: dict[str, str] = {}
        self._signal = MonitorReport(waiting=True)
        self._picture: Picture | None = None
        self._selections: dict[int, Selected] = {}
        self._lay_out()
        self.channel.currentIndexChanged.connect(self._draw)
        state.monitor.reported.connect(self._show_signal)
        state.read.connect(self._show_rows)
        self.clear()

    def _show_rows(self) -> None:
        study = self._state.protocol.study if self._state.protocol else None
        self._facts.setRowVisible(self.spelled, bool(study and any(phase.online for phase in study.phases)))
        self._averages.setVisible(not study or EEG in study.streams)
        self._body.setVisible(bool(study and (signals(study.analysis) or set(study.streams) - {EEG})))

    def _lay_out(self) -> None:
        facts = {"Streams": self.health, "Timing": self.timing, "Dropped frames": self.dropped, "Spelled": self.spelled}
        self._facts = form(facts)
        session = group("Session", column(row((self.bar, 1), self.time_left), self._facts))
        left = column(session, (group("Events", row(self.events)), 1))
        self._averages = group("Average so far", column(row(self.channel, (self.counts, 1)), (self.average, 1)))
        self._body = group("Live signals", row(self.traces))
        self._body.hide()
        self.setLayout(no_margin(row((left, 1), (column((self._averages, 1), (self._body, 1)), 1))))

    def clear(self) -> None:
        """Forget the last session."""
        self._troubles = {}
        self._picture = None
        self._selections = {}
        self.bar.setRange(0, 1)
        self.bar.setValue(0)
        self.bar.setFormat("Not started")
        self.time_left.clear()
        self.dropped.setText("–")
        self.spelled.setText("–")
        self.timing.say("It is checked against the light sensor after each block.", "info")
        self.events.clear()
        self.channel.clear()
        self._draw()
        self._show_health()

    def tell(self, text: str) -> None:
        """Add a line to the list of events."""
        self.events.appendPlainText(f"{time.strftime('%H:%M:%S')}  {in_launcher_words(text)}")

    def _show_timing(self, text: str, check: Timing | None) -> None:
        kinds = {"pass": "good", "fail": "error", "not judged": "info"}
        self.timing.say(text, kinds.get(check.verdict if check else "", "warning"))

    def _show_progress(self, progress: Progress) -> None:
        self.bar.setRange(0, progress.total)
        self.bar.setValue(progress.done)
        self.bar.setFormat("%v of %m trials")
        minutes, seconds = divmod(round(progress.seconds_left), 60)
        screens = self._state.protocol.screens if self._state.protocol else []
        estimate = "about"
        if any(screen.until_response for screen in screens):
            estimate = "up to" if all(screen.response.within for screen in screens if screen.response) else "roughly"
        self.time_left.setText(f"{estimate} {minutes}:{seconds:02d} min left" if minutes or seconds else "")
        self.dropped.setText(str(progress.dropped_frames))

    def _begin_block(self, block: BlockBegan) -> None:
        self.tell(f"Block {block.block} begins: {', '.join([block.phase, *block.levels.values()])}.")
        # Copied and freely spelled symbols are not shown together.
        free = block.phase == "free"
        if any((selection.target is None) != free for selection in self._selections.values()):
            self._selections = {}

    def _edited(self, symbols: list[str]) -> list[str]:
        """Freely spelled symbols, after keys such as backspace have had their effect."""
        phases = self._state.protocol.study.phases if self._state.protocol else []
        keys = next((phase.keys for phase in phases if phase.kind == "free"), None)
        return keys.edited(symbols) if keys else symbols

    def _show_spelled(self) -> None:
        selections = [self._selections[trial] for trial in sorted(self._selections)]
        symbols = [selection.symbol for selection in selections]
        copied = [selection for selection in selections if selection.target]
        if copied:
            right = sum(selection.symbol == selection.target for selection in copied)
            text = f"{' '.join(symbols[-SYMBOLS_SHOWN:])}  ({right} of {len(copied)} right)"
        else:
            text = " ".join(self._edited(symbols)[-SYMBOLS_SHOWN:])
        self.spelled.setText(text or "–")

    def hear(self, event: Message) -> None:
        """Take in an event of the session."""
        if sentence := event_sentence(event):
            self.tell(sentence)
        match event:
            case Progress():
                self._show_progress(event)
            case BlockBegan():
                self._begin_block(event)
            case TimingChecked():
                self._show_timing(f"Block {event.block}: {event.summary}", event.check)
            case Selected():
                self._selections[event.trial] = event
                self._show_spelled()
            case Trouble():
                self._troubles[event.stream] = event.kind
            case Recovered():
                self._troubles.pop(event.stream, None)
        self._show_health()

    def conclude(self, outcome: Outcome) -> None:
        """Show how the session ended."""
        self._troubles = {}
        self.time_left.clear()
        for warning in outcome.warnings:
            self.tell(warning)
        if outcome.timing:
            self._show_timing(f"Whole run: {outcome.timing}", outcome.timing)

    def _show_health(self) -> None:
        if self._troubles:
            self.health.say(" ".join(f'"{name}" has {kind}.' for name, kind in self._troubles.items()))
        else:
            self.health.say(*signal_in_words(self._signal))

    def _show_signal(self, report: MonitorReport) -> None:
        self._signal = report
        self._show_health()
        if self.traces.isVisible() or not report.shown:
            self.traces.draw(report, with_eeg=False)
        if report.eeg and self._state.session_streams:
            self._take_averages(report.eeg)

    def _take_averages(self, picture: Picture) -> None:
        if not any(any(counts) for counts in picture.counts):
            return
        self._picture = picture
        if not self.channel.count():
            names = [name for name, is_eeg in zip(picture.names, picture.is_eeg, strict=True) if is_eeg]
            self.channel.addItems(names)
            self.channel.setCurrentText(_favourite_channel(names, self._state.protocol))
        self._draw()

    def _draw(self) -> None:
        if not self._picture or self.channel.currentText() not in self._picture.names:
            self.counts.setText("The mean response to each kind of event grows here. Practice trials are left out.")
            self.average.draw(np.empty(0), [])
            return
        channel = self._picture.names.index(self.channel.currentText())
        counts = [of_kind[channel] for of_kind in self._picture.counts]
        text = f"{sum(counts)} epochs."
        self.counts.setText(f"{text} Simulated." if self._state.practice else text)
        labels = [f"{kind} ({count})" for kind, count in zip(self._picture.kinds, counts, strict=True)]
        self.average.draw(unpack(self._picture.averages)[:, channel], labels)
