"""Is this rig ready?"""

import contextlib
import importlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from ...analysis.onsets.verdict import TimingCheck
from ...core.errors import InputError
from ...core.wording import counted
from ...protocols.loading.bundled import bundled_names
from ...protocols.loading.parsing import load_protocol
from ...protocols.planning.plan import make_plan
from ...protocols.planning.protocol import Protocol
from ...protocols.review.screens.counts import group_plans
from ...protocols.review.sounds import probe_tone
from ...protocols.settings.rig import Rig
from ...stimuli.drawing.screens import use_real_pixels
from ...stimuli.errors import StimulusError
from ..devices.lsl import import_pylsl
from ..devices.virtual_screen import has_screen
from ..processes.worker import Done
from ..simulation.person import Person
from . import checks
from .certificate import Measured, ScreenFacts, check_certificate_path, write_certificate
from .checks import FAILED, OK, WARNING, Check
from .equipment import Equipment, default_rig, window_errors
from .sound import code_checks
from .streams import stream_checks, wanted_streams

TEST_FLASHES = TEST_TONES = 30
CERTIFIED_S = 5.0
"""For how long a certificate's frame intervals are measured."""
_LIBRARIES = {"pylsl": "pylsl", "pyxdf": "pyxdf", "mne": "mne", "scikit-learn": "sklearn", "PyQt6": "PyQt6.QtWidgets"}


class Examination(Done):
    """What `examine_rig` found."""

    checks: list[Check]
    lag_ms: float | None
    """The screen's lag, if the sensor test ran and passed."""
    sound_lag_ms: float | None = None
    """The sounds' lag, if the sound test ran and passed."""

    @property
    def ready(self) -> bool:
        """Whether nothing failed."""
        return all(check.status != FAILED for check in self.checks)


def _attempt(name: str, action: Callable[[], str], failure: str = FAILED) -> Check:
    try:
        return Check(name, OK, action())
    except (InputError, StimulusError) as error:
        return Check(name, failure, str(error))


def _libraries() -> str:
    import_pylsl()
    for name, module in _LIBRARIES.items():
        try:
            importlib.import_module(module)
        except (ImportError, RuntimeError, OSError) as error:
            raise InputError(
                f"{name} does not load ({error}). Run python start.py again, and heed what it prints."
            ) from error
    return ", ".join(f"{name} {version(name)}" for name in ("psychopy", *_LIBRARIES)) + "."


def _fonts(protocols: list[Protocol]) -> str:
    from ...protocols.review.screens.fonts import font_mistakes
    from ...stimuli.text.typesetting import font_for

    if mistakes := [mistake for protocol in protocols for mistake in font_mistakes(protocol, "protocol")]:
        raise InputError(mistakes[0].message)
    for protocol in protocols:
        for character, font in protocol.activity.symbols():
            font_for(character, font)
    return "Every symbol has a font."


def _streams(equipment: Equipment) -> str:
    equipment.find_streams()
    described = []
    for role, stream in equipment.streams.items():
        rate = f"at {stream.rate_hz:g} Hz" if stream.rate_hz else "at no fixed rate"
        described.append(f'{role}: "{stream.name}", {counted(len(stream.labels), "channel")} {rate}.')
    return " ".join(described) or "The protocol records none."


def _screen(equipment: Equipment, protocol: Protocol | None, full_screen: bool) -> str:
    equipment.open_window(full_screen=full_screen)
    width, height = equipment.display.size
    if not protocol:
        return f"{width} x {height} pixels."
    equipment.display.prepare(make_plan(protocol, 1, trials=1))
    return f"{width} x {height} pixels, and the layout fits."


def _boxes(equipment: Equipment) -> str:
    equipment.open_boxes()
    boxes = {"trigger port": equipment.rig.triggers, "button box": equipment.rig.buttons}
    return " ".join(f"The {name} is open." for name, box in boxes.items() if box)


def _with_protocol(equipment: Equipment, protocol: Protocol, simulate: bool, screen: Check) -> Iterator[Check]:
    rig, refresh_hz = equipment.rig, equipment.rig.screen.refresh or 60.0
    width_px = equipment.display.size[0] if screen.status == OK else None
    yield checks.safety_check(protocol, rig, refresh_hz, simulated=simulate, width_px=width_px)
    if protocol.sounds:
        first, *others = group_plans(protocol, refresh_hz)
        yield from checks.sound_checks(first, rig, simulated=simulate, others=others)
    yield from code_checks(protocol, rig)
    yield from checks.pulse_checks(make_plan(protocol, 1, refresh_hz=refresh_hz), rig)
    if equipment.streams:
        yield from stream_checks(protocol, equipment.streams, equipment.described)


def _sensor(equipment: Equipment, *, simulate: bool, asked: bool, possible: bool) -> tuple[Check, TimingCheck | None]:
    """Return the sensor's check, and the timing if the sensor was tested."""
    rig = equipment.rig
    if not (simulate or rig.sensor.channel):
        return Check("sensor", FAILED if asked else WARNING, checks.sensor_check(None, rig).message), None
    if not asked:
        return Check("sensor", WARNING, "Not tested. Add --sensor-test."), None
    if not possible:
        return Check("sensor", WARNING, "It cannot be tested without the stream and the screen."), None
    measured = equipment.test_sensor(TEST_FLASHES)
    return checks.sensor_check(measured, rig), measured


def _microphone(
    equipment: Equipment, protocol: Protocol | None, *, asked: bool, possible: bool
) -> tuple[Check, TimingCheck | None]:
    """Return the microphone's check, and the timing if the microphone was tested."""
    assert equipment.sound
    if equipment.rig.microphone.present and not asked:
        return Check("microphone", WARNING, "Not tested. Add --sound-test."), None
    tone = probe_tone(protocol, equipment.rig)
    measured = equipment.test_microphone(tone, TEST_TONES) if asked and possible else None
    check = equipment.sound.microphone_check(measured)
    if asked and not measured and check.status == WARNING:
        return replace(check, status=FAILED), None
    return check, measured


def examine_rig(
    rig: Rig | None = None,
    protocol: Protocol | None = None,
    *,
    folder: str | Path = ".",
    simulate: bool = False,
    sensor_test: bool = False,
    sound_test: bool = False,
    report: str | Path | None = None,
) -> Examination:
    """Run every check that a session would, and go on after a failure. Call it from the main thread.

    `report` is a new HTML file for the rig's certificate. For that, any sensor and microphone are tested, as
    they are for `sensor_test`. `sound_test` tests the microphone alone.
    """
    if report:
        check_certificate_path(Path(report))
    full_screen = rig is not None or not simulate
    found = [_attempt("libraries", _libraries)]
    others = [protocol] if protocol else [load_protocol(name) for name in bundled_names()]
    found.append(_attempt("fonts", lambda: _fonts(others), FAILED if protocol else WARNING))
    rig = rig or default_rig(simulate=simulate)
    person = Person.of(protocol or load_protocol("demo"), 1, 1) if simulate else None
    with contextlib.ExitStack() as stack:
        # A protocol says whether there is sound. Without a protocol, the rig file does.
        with_sound = bool(
            sound_test or (protocol.sounds if protocol else {"speaker", "microphone"} & rig.model_fields_set)
        )
        wanted = wanted_streams(protocol, rig, with_sound=with_sound)[0]
        equipment = Equipment(stack, rig, wanted, person, protocol, with_sound=with_sound)
        streams = _attempt("streams", lambda: _streams(equipment))
        screen = _attempt("screen", lambda: _screen(equipment, protocol, full_screen))
        found += [streams, screen]
        if screen.status == OK:
            found += checks.screen_checks(equipment.display.measured_hz, rig, simulated=simulate)
            found.append(checks.priority_check(equipment.has_priority, equipment.draws_by_processor))
        if protocol:
            found += _with_protocol(equipment, protocol, simulate, screen)
        duration_s = checks.planned_seconds(make_plan(protocol, 1)) if protocol else 3600
        found.append(checks.disk_check(Path(folder), equipment.streams, duration_s))
        can_test = streams.status == screen.status == OK
        if can_test and not simulate and (rig.triggers or rig.buttons):
            found.append(_attempt("boxes", lambda: _boxes(equipment)))
        measured = Measured(simulate, streams=list(equipment.streams.values()))
        if report and screen.status == OK:
            display = equipment.display
            flips = display.show_patch(CERTIFIED_S)
            measured.screen = ScreenFacts(
                display.size, display.renderer, display.measured_hz, display.refresh_hz, flips
            )
        asked = sensor_test or bool(report and (simulate or rig.sensor.channel))
        sensor, measured.timing = _sensor(equipment, simulate=simulate, asked=asked, possible=can_test)
        found.append(sensor)
        sound_lag_ms = None
        if sound := equipment.sound:
            asked = sound_test or bool((sensor_test or report) and rig.microphone.present)
            microphone, measured.heard = _microphone(equipment, protocol, asked=asked, possible=can_test)
            measured.card = sound.speaker.card if sound.speaker else None
            found += [sound.speaker_check(), microphone]
            sound_lag_ms = measured.heard.lag_ms if measured.heard and microphone.status == OK else None
    if report:
        write_certificate(Path(report), rig, found, measured)
    return Examination(found, measured.timing.lag_ms if measured.timing and sensor.status == OK else None, sound_lag_ms)


def identify_screens() -> list[str]:
    """Show its number on each screen in turn. Returns each one's size and place in words."""
    if not has_screen():
        raise InputError("There is no screen to identify: DISPLAY is not set.")
    with window_errors():
        use_real_pixels()
        from ..devices.window import show_screen_numbers

        return show_screen_numbers()
