"""Page 2: who is next, and their consent."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtWidgets import QButtonGroup, QCheckBox, QRadioButton, QSpinBox, QWidget

from ....records.study.consent import Consent
from ....records.study.folder import SessionFolder, participant_label
from ....records.study.roster import COMPLETE, INTERRUPTED, Roster, order_in_words, roster_rows
from ..parts.widgets import Notice, Table, button, column, form, group, label, line_edit, row, scroll_area, tab_through
from ..state.background import Signal
from ..state.folders import StudyHome
from ..state.shared import LauncherState

NO, YES = 0, 1
MOST_ORDERS_LISTED = 12


def _balance(roster: Roster) -> str:
    if not roster.states:
        text = "Nobody has taken part yet."
    elif roster.orders == 1:
        text = roster.verdict
    else:
        counts = [str(roster.balance.get(order, 0)) for order in range(min(roster.orders, MOST_ORDERS_LISTED))]
        if roster.orders > MOST_ORDERS_LISTED:
            counts.append("…")
        text = f"Participants in each of the {roster.orders} orders: {', '.join(counts)}. {roster.verdict}"
    if roster.withdrawn:
        text += f" Withdrawn: {', '.join(roster.withdrawn)}."
    return text


def _first_interrupted(roster: Roster) -> int | None:
    return next((number for number, sessions in roster.states.items() if INTERRUPTED in sessions.values()), None)


@dataclass(frozen=True)
class _Occasion:
    """What the consent form is being filled in for."""

    home: StudyHome | None
    questions: dict[str, str]
    practice: bool
    folder: SessionFolder

    def keeps_answers_of(self, earlier: "_Occasion") -> bool:
        """Whoever fills in the form and then ticks Practice is rehearsing, and need not do it twice."""
        same_form = self.home == earlier.home and self.questions == earlier.questions
        rehearsing = self.practice and not earlier.practice
        return self == earlier or (same_form and rehearsing)


class _CodeBox(QSpinBox):
    def textFromValue(self, v: int) -> str:
        return participant_label(v).removeprefix(self.prefix())


class ParticipantPage(QWidget):
    """Consent belongs to one session of one person: choosing another clears it. `resume` leads to the Run page."""

    selected = Signal(str)
    """The user has selected the row of this participant."""

    def __init__(self, state: LauncherState, resume: Callable[[], object]) -> None:
        super().__init__()
        self._state = state
        self._occasion: _Occasion | None = None
        self._listed_study: Path | None = None
        self.table = Table("Participants")
        self.balance = label()
        self.number = _CodeBox()
        self.number.setRange(1, 10_000)
        self.number.setPrefix("sub-")
        self.number.setMinimumWidth(110)
        self.session = QSpinBox()
        self.next_button = button("Take the ne&xt code", self._propose)
        self.resume = button("&Resume…", resume, "main")
        self.status = Notice()
        self.verdict = Notice()
        self.operator = line_edit("Your code or initials")
        self.version = line_edit("As printed on the form, like v2")
        self.signed = QCheckBox("The participant has read and &signed the consent form")
        self.answers: dict[str, QButtonGroup] = {}
        self._questions = scroll_area()
        self._lay_out()
        self.table.itemSelectionChanged.connect(self._take_row)
        self.number.valueChanged.connect(self._take_number)
        for signal in (self.session.valueChanged, self.operator.textChanged, self.version.textChanged):
            signal.connect(self._record)
        self.signed.toggled.connect(self._record)
        state.read.connect(self._show_roster)
        state.changed.connect(self._refresh)

    def _lay_out(self) -> None:
        fields = form({"Code": row(self.number, self.next_button, None), "Session": row(self.session, None)})
        self._who = group("This session", column(fields, row((self.status, 1), self.resume)))
        hint = label("Read each question aloud. No name is stored: keep the signed form elsewhere.", "hint")
        fields = form({"&Operator": self.operator, "Form &version": self.version})
        self._form = group(
            "Consent and screening", column(fields, self.signed, hint, (self._questions, 1), self.verdict)
        )
        self._roster = group("Who has taken part", column((self.table, 1), self.balance))
        right = column(self._who, (self._form, 1))
        self.setLayout(row((self._roster, 1), (right, 1)))

    def _show_roster(self) -> None:
        state = self._state
        if not (state.roster and state.reading):
            self.table.fill([], [])
            self.balance.clear()
            return
        protocol = state.reading.protocol
        study = state.folder.study
        sessions = [f"Session {number}" for number in range(1, protocol.session_count + 1)]
        self.table.fill(["Code", "Order", *sessions], roster_rows(study, protocol, state.roster))
        self.balance.setText(_balance(state.roster))
        self.session.setRange(1, protocol.session_count)
        if study != self._listed_study:
            self._listed_study = study
            self._propose(_first_interrupted(state.roster))
        self._record()

    def _propose(self, number: int | None = None) -> None:
        if roster := self._state.roster:
            self.number.setValue(number or roster.next_participant)
            self._take_number()

    def _take_row(self) -> None:
        chosen = self.table.selectedIndexes()
        if self._state.roster and chosen:
            number = list(self._state.roster.states)[chosen[0].row()]
            self._propose(number)
            self.selected.emit(participant_label(number))

    def _take_number(self) -> None:
        own = self._state.roster.states.get(self.number.value(), {}) if self._state.roster else {}
        sessions = range(1, self.session.maximum() + 1)
        to_do = [number for number in sessions if own.get(number) != COMPLETE]
        self.session.setValue(to_do[0] if to_do else sessions[-1])
        self._record()

    def _ask_anew(self, questions: dict[str, str]) -> None:
        sheet = QWidget()
        rows = []
        self.answers = {}
        for name, text in questions.items():
            answers = QButtonGroup(sheet)
            self.answers[name] = answers
            for number, word in ((NO, "No"), (YES, "Yes")):
                choice = QRadioButton(word, sheet)
                answers.addButton(choice, number)
                choice.setAccessibleName(f"{word}: {text}")
            answers.idToggled.connect(self._record)
            rows.append(row((label(text), 1), *answers.buttons()))
        sheet.setLayout(column(*rows, None))
        self._questions.setWidget(sheet)
        tab_through([self.signed, *sheet.findChildren(QRadioButton)])
        self.signed.setChecked(False)

    def _clear_form_if_for_another(self) -> None:
        state = self._state
        if not state.reading:
            return
        earlier = self._occasion
        self._occasion = _Occasion(state.home, state.reading.protocol.study.screening, state.practice, state.folder)
        if earlier is None or not self._occasion.keeps_answers_of(earlier):
            self._ask_anew(self._occasion.questions)

    def _consent(self, answers: dict[str, bool]) -> Consent | None:
        """Return the consent, or None until the form is whole. An unchanged consent keeps its time."""
        version = self.version.text().strip()
        if not (self.signed.isChecked() and version and len(answers) == len(self.answers)):
            return None
        given = self._state.consent
        if given and given.version == version and given.screening == answers:
            return given
        return Consent(version, answers)

    def _record(self) -> None:
        state = self._state
        state.participant = self.number.value()
        state.session = self.session.value()
        self._clear_form_if_for_another()
        answers = {name: one.checkedId() == YES for name, one in self.answers.items() if one.checkedButton()}
        state.consent = self._consent(answers)
        state.operator = self.operator.text().strip()
        state.screening_yes = any(answers.values())
        state.changed.emit()

    def _still_to_record(self) -> str:
        recorded = {
            "your code": self._state.operator,
            "the form's version": self.version.text().strip(),
            "the signature": self.signed.isChecked(),
            "the answers": all(one.checkedButton() for one in self.answers.values()),
        }
        lacking = [name for name, value in recorded.items() if not value]
        text = f"Still to record: {', '.join(lacking)}."
        return f"{text} Practice can do without." if self._state.practice else text

    def _show_verdict(self) -> None:
        state = self._state
        if state.screening_yes:
            self.verdict.say("An answer is yes. Do not run the session: ask the study's lead.")
        elif state.session_state:
            self.verdict.say("What was recorded when this session began still holds.", "info")
        elif state.consent and state.operator:
            self.verdict.say("Consent and screening are complete. They are logged when you start.", "good")
        else:
            self.verdict.say(self._still_to_record(), "info")

    def _refresh(self) -> None:
        state = self._state
        for part in (self._who, self._form, self._roster):
            part.setEnabled(state.idle)
        self.resume.setVisible(state.session_state == INTERRUPTED and state.idle)
        if not state.reading:
            self.verdict.say()
            self.status.say(state.rig_obstacles()[0], "info")
            return
        session = f"Session {state.session} of {participant_label(state.participant)}"
        progress = state.session_state or "still to come"
        order = order_in_words(state.reading.protocol, state.participant)
        self.status.say(f"{session} is {progress}. Order: {order}.", "warning" if state.session_state else "info")
        self._show_verdict()
