"""The fields of the rig file that an experimenter sets. The file's other settings and its comments are kept."""

from typing import Any

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QLabel, QWidget

from ....protocols.planning.protocol import Protocol
from ....protocols.settings.rig import Rig
from ....protocols.settings.study import EEG
from ....stimuli.sound.stimulus import USUAL_LEVEL_DB
from ...session.streams import carrier
from ..state.background import Signal
from .widgets import button, combo_box, row

NO_SENSOR = "none"
_NOT_GIVEN = {"refresh": "any", "level": ""}
"""What a box reads at its lowest value, where that is not "not measured"."""


def _screen_names(screens: list[str] | None, at_least: int) -> list[str]:
    """Name the screens to choose from. `screens` is None until they have been listed."""
    if screens is None:
        return [str(number) for number in range(1, at_least + 1)]
    missing = ["not connected"] * (at_least - len(screens))
    return [f"{number}: {screen}" for number, screen in enumerate(screens + missing, 1)]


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

    def _add_number(self, title: str, key: str, unit: str, limits: tuple[int, int], value: float | None) -> None:
        """Add a box for a number with a unit. Its lowest value means that the number is not given."""
        box = self.numbers[key] = QDoubleSpinBox()
        box.setRange(*limits)
        box.setDecimals(1)
        box.setSuffix(f" {unit}")
        box.setSpecialValueText(_NOT_GIVEN.get(key, "not measured"))
        box.setKeyboardTracking(False)
        box.setValue(limits[0] if value is None else value)
        box.valueChanged.connect(lambda: self._number_changed(key))
        self._layout.addRow(title, box)

    def _number_changed(self, key: str) -> None:
        box = self.numbers[key]
        if key in ("level", "measured"):  # The two numbers are one measurement, so they are saved together.
            level, measured = self.numbers["level"].value(), self.numbers["measured"].value()
            both = {"level": f"{level:g} dB", "measured": f"{measured:g} dB SPL"}
            self._change("speaker", "loudness", both if measured else None)
        else:
            written = None if box.value() == box.minimum() else f"{box.value():g}{box.suffix()}"
            self._change("sensor" if key == "lag" else "screen", key, written)

    def _add_choice(self, title: str, first: str, chosen: str) -> QComboBox:
        box = combo_box(dict.fromkeys([first, chosen]), shrinks=True)
        box.setCurrentIndex(box.count() - 1)
        self._layout.addRow(title, box)
        return box

    def _add_stream(self, role: str, default: str, chosen: str | None) -> None:
        title = "&EEG stream" if role == EEG else f"Stream {role.replace('&', '&&')}"
        box = self._add_choice(title, default, chosen or default)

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
            loudness = rig.speaker.loudness
            level, measured = (loudness.level, loudness.measured) if loudness else (USUAL_LEVEL_DB, None)
            self._add_number("A sound of level", "level", "dB FS", (-120, 0), level)
            self._add_number("measures at the ear", "measured", "dB SPL", (0, 140), measured)

    def _list_screens(self, chosen: int) -> None:
        with QSignalBlocker(self.screen_box):
            self.screen_box.clear()
            self.screen_box.addItems(_screen_names(self._screens, at_least=chosen))
            self.screen_box.setCurrentIndex(chosen - 1)

    def set_screens(self, screens: list[str]) -> None:
        """Offer these screens, in the order in which the participant's window counts them."""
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
        self._add_number("&Width of the visible area", "width", "cm", (0, 2000), screen.width)
        self._add_number("&Distance to the eyes", "distance", "cm", (0, 2000), screen.distance)
        self._add_number("Re&fresh rate", "refresh", "Hz", (0, 1000), screen.refresh)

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
        self.sensor = self._add_choice("&Light sensor", NO_SENSOR, rig.sensor.channel or NO_SENSOR)
        self.sensor.currentIndexChanged.connect(self._sensor_chosen)
        lag_ms = None if rig.sensor.lag is None else 1000 * rig.sensor.lag
        self._add_number("Screen's la&g", "lag", "ms", (-100, 1000), lag_ms)

    def offer(self, streams: list[str], channels: dict[str, list[str]]) -> None:
        """Add what is in sight to the choices. `channels` are those of each role's stream."""
        for box in self.streams.values():
            _offer(box, streams)
        for role, names in channels.items() if self.streams else ():
            elsewhere = {f"{name} ({role})": (role, name) for name in names if role != self._sensor_role}
            self._elsewhere |= elsewhere
            _offer(self.sensor, list(elsewhere) or names)
