"""The fields of the rig file that an experimenter sets. The file's other settings and its comments are kept."""

from pathlib import Path
from typing import Any

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QLabel, QWidget

from ....protocols.planning.protocol import Protocol
from ....protocols.settings.rig import Rig, changed_rig
from ....protocols.settings.study import EEG
from ....stimuli.sound.stimulus import USUAL_LEVEL_DB
from ...session.streams import carrier
from ..state.background import Signal
from .widgets import button, combo_box, row

NO_SENSOR = "none"


def _number(unit: str, low: float, high: float, unknown: str) -> QDoubleSpinBox:
    """A box for a number with a unit. Its lowest value means that the number is not given, and reads `unknown`."""
    box = QDoubleSpinBox()
    box.setRange(low, high)
    box.setDecimals(1)
    box.setSuffix(f" {unit}")
    box.setSpecialValueText(unknown)
    box.setKeyboardTracking(False)
    return box


def _screen_names(screens: list[str] | None, at_least: int) -> list[str]:
    """`screens` is None until they have been listed."""
    if screens is None:
        return [str(number) for number in range(1, at_least + 1)]
    missing = ["not connected"] * (at_least - len(screens))
    return [f"{number}: {screen}" for number, screen in enumerate(screens + missing, 1)]


def _choose(box: QComboBox, text: str) -> None:
    if box.findText(text) < 0:
        box.addItem(text)
    box.setCurrentIndex(box.findText(text))


def _offer(box: QComboBox, texts: list[str]) -> None:
    box.addItems(text for text in texts if box.findText(text) < 0)


class RigForm(QWidget):
    """Only the fields that were edited reach the file."""

    edited = Signal()
    identify_pressed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.changes: dict[str, Any] = {}
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self.streams: dict[str, QComboBox] = {}
        self.screen_box: QComboBox
        self.sensor: QComboBox
        self.numbers: dict[str, QDoubleSpinBox] = {}
        self._sensor_role = EEG
        """The role of the stream on which the rig file has the sensor."""
        self._elsewhere: dict[str, tuple[str, str]] = {}
        """The role and the channel behind each choice that is on another stream."""
        self._screens: list[str] | None = None

    def _change(self, section: str, key: str, value: object) -> None:
        self.changes.setdefault(section, {})[key] = value
        self.edited.emit()

    def _add_number(self, title: str, section: str, key: str, box: QDoubleSpinBox, value: float | None) -> None:
        def changed(number: float) -> None:
            written = None if number == box.minimum() else f"{number:g}{box.suffix()}"
            self._change(section, key, written)

        box.setValue(box.minimum() if value is None else value)
        box.valueChanged.connect(changed)
        self.numbers[key] = box
        self._layout.addRow(title, box)

    def _add_choice(self, title: str, texts: list[str], chosen: str) -> QComboBox:
        box = combo_box(texts, shrinks=True)
        _choose(box, chosen)
        self._layout.addRow(title, box)
        return box

    def _add_stream(self, role: str, default: str, chosen: str | None) -> None:
        title = "&EEG stream" if role == EEG else f"Stream {role.replace('&', '&&')}"
        box = self._add_choice(title, [default], chosen or default)

        def changed(index: int) -> None:
            stream = {"name": box.currentText(), "type": None} if index else None
            self._change("streams", role, stream)

        box.currentIndexChanged.connect(changed)
        self.streams[role] = box

    def fill(self, rig: Rig, protocol: Protocol) -> None:
        """Show a rig, with a field for each stream that the protocol records."""
        while self._layout.rowCount():
            self._layout.removeRow(0)
        self.changes = {}
        self.streams = {}
        self._add_screen_fields(rig)
        self._add_stream_fields(rig, protocol)
        self._add_sensor_fields(rig, [*protocol.study.streams, *rig.streams])
        if protocol.sounds:
            self._add_loudness_fields(rig)

    def _list_screens(self, chosen: int) -> None:
        with QSignalBlocker(self.screen_box):
            self.screen_box.clear()
            self.screen_box.addItems(_screen_names(self._screens, at_least=chosen))
            self.screen_box.setCurrentIndex(chosen - 1)

    def set_screens(self, screens: list[str]) -> None:
        """Offer these, in the order in which the participant's window counts them."""
        self._screens = screens
        if self._layout.rowCount():
            self._list_screens(self.screen_box.currentIndex() + 1)

    def _add_screen_fields(self, rig: Rig) -> None:
        screen = rig.screen
        self.screen_box = combo_box(shrinks=True)
        self._list_screens(min(screen.number, 99))
        title = QLabel("Participant's &screen")
        title.setBuddy(self.screen_box)
        self._layout.addRow(title, row((self.screen_box, 1), button("&Identify", self.identify_pressed.emit)))
        self.screen_box.currentIndexChanged.connect(lambda index: self._change("screen", "number", index + 1))
        width = _number("cm", 0, 2000, "not measured")
        self._add_number("Picture's &width", "screen", "width", width, screen.width)
        distance = _number("cm", 0, 2000, "not measured")
        self._add_number("&Distance to the eyes", "screen", "distance", distance, screen.distance)
        refresh = _number("Hz", 0, 1000, "any")
        self._add_number("Re&fresh rate", "screen", "refresh", refresh, screen.refresh)

    def _add_stream_fields(self, rig: Rig, protocol: Protocol) -> None:
        for role, stream in (rig.streams | protocol.study.streams).items():
            in_protocol = role in protocol.study.streams
            of_rig = rig.streams.get(role)
            if in_protocol and of_rig and of_rig.name:
                self._add_stream(role, f"the one with {stream}", of_rig.name)
            else:
                self._add_stream(role, f"the one with {of_rig or stream}", None)
            self.streams[role].setEnabled(in_protocol)

    def _sensor_chosen(self, index: int) -> None:
        text = self.sensor.currentText()
        role, channel = self._elsewhere.get(text, (self._sensor_role, text))
        if role != self._sensor_role or "stream" in self.changes.get("sensor", {}):
            self.changes.setdefault("sensor", {})["stream"] = role
        self._change("sensor", "channel", channel if index else None)

    def _add_sensor_fields(self, rig: Rig, roles: list[str]) -> None:
        self._sensor_role, self._elsewhere = carrier(rig.sensor.stream, roles), {}
        self.sensor = self._add_choice("&Light sensor", [NO_SENSOR], rig.sensor.channel or NO_SENSOR)
        self.sensor.currentIndexChanged.connect(self._sensor_chosen)
        lag_ms = None if rig.sensor.lag is None else 1000 * rig.sensor.lag
        self._add_number("Screen's la&g", "sensor", "lag", _number("ms", -100, 1000, "not measured"), lag_ms)

    def _add_loudness_fields(self, rig: Rig) -> None:
        """The two numbers are one measurement, so they are saved together."""
        loudness = rig.speaker.loudness
        level, measured = _number("dB FS", -120, 0, ""), _number("dB SPL", 0, 140, "not measured")
        level.setValue(loudness.level if loudness else USUAL_LEVEL_DB)
        measured.setValue(loudness.measured if loudness else 0)

        def changed() -> None:
            both = {"level": f"{level.value():g} dB", "measured": f"{measured.value():g} dB SPL"}
            self._change("speaker", "loudness", both if measured.value() else None)

        for title, key, box in (("A sound of level", "level", level), ("measures at the ear", "measured", measured)):
            box.valueChanged.connect(changed)
            self.numbers[key] = box
            self._layout.addRow(title, box)

    def offer(self, streams: list[str], channels: dict[str, list[str]]) -> None:
        """Add what is in sight to the choices. `channels` are those of each role's stream."""
        for box in self.streams.values():
            _offer(box, streams)
        for role, names in channels.items() if self.streams else ():
            elsewhere = {f"{name} ({role})": (role, name) for name in names if role != self._sensor_role}
            self._elsewhere |= elsewhere
            _offer(self.sensor, list(elsewhere) or names)

    def text(self, path: Path) -> str:
        """The rig file as it would be saved."""
        return changed_rig(path, self.changes)
