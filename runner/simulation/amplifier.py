"""The simulated amplifier: a process that follows the markers, and streams signals over LSL as real ones do."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from ...core.errors import InputError
from ...records.events.marker_kinds import decode_marker
from ..devices.lsl import RESOLVE_S, connect
from ..processes.worker import Channel, Done
from .messages import SensorSet, StartAmplifier, WatchPatch
from .sensor import PatchPlace, PixelReader, Sensors
from .signals import Signals
from .streams import SimulatedStream

CHUNK_S = 0.025
# Samples go out this long after their time, by when the markers that bear on them have come.
DELAY_S = 0.05


def _pixel_reader(place: PatchPlace | None, sensor: Sensors, clock: Callable[[], float]) -> PixelReader | None:
    try:
        return PixelReader(place, sensor, clock) if place else None
    except Exception:  # noqa: BLE001 - Xlib's errors share no base. The sensor is then modelled, and says so.
        return None


def _marker_inlet(pylsl: ModuleType, source_id: str) -> Any:
    found = pylsl.resolve_byprop("source_id", source_id, timeout=RESOLVE_S)
    if not found:
        raise InputError("The simulated amplifier cannot see the markers. A firewall may block LSL on 127.0.0.1.")
    inlet = pylsl.StreamInlet(found[0])
    inlet.open_stream(RESOLVE_S)
    return inlet


def _outlet(pylsl: ModuleType, stream: SimulatedStream, source_id: str) -> Any:
    info = pylsl.StreamInfo(stream.name, stream.type, stream.channel_count, stream.nominal_hz, "float32", source_id)
    channels = stream.description()["channels"]["channel"]
    info.set_channel_labels([channel["label"] for channel in channels])
    info.set_channel_types([channel["type"] for channel in channels])
    info.set_channel_units([channel["unit"] for channel in channels])
    info.desc().append_child_value("simulated", "true")
    return pylsl.StreamOutlet(info)


def main(channel: Channel) -> None:
    """Stream until the channel closes."""
    order = channel.receive(StartAmplifier)
    pylsl = connect(confined=True)
    signals = Signals(order.person)
    pixels: PixelReader | None = None
    markers = _marker_inlet(pylsl, order.markers) if order.markers else None
    outlets = {each.role: _outlet(pylsl, each, **order.queries[each.role]) for each in order.person.streams}
    start = pylsl.local_clock()
    channel.send(Done())
    while not channel.closed.is_set():
        if request := channel.poll(CHUNK_S, WatchPatch):
            if pixels:
                pixels.done.set()
            pixels = _pixel_reader(request.patch, signals.sensors, lambda: pylsl.local_clock() - start)
            channel.send(SensorSet(reading=pixels is not None))
        due_s = pylsl.local_clock() - DELAY_S - start
        while markers and markers.samples_available():
            (text,), stamp = markers.pull_sample(0.0)
            if marker := decode_marker(text):
                signals.perceive(marker, stamp - start, models_light=not pixels)
        for stream, times, samples in signals.take(due_s):
            outlets[stream.role].push_chunk(samples, (start + times).tolist())
