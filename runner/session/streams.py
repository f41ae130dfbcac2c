"""Which streams a session records, and whether they hold what the protocol needs."""

from collections.abc import Iterator

from ...analysis.reading.channels.body import Offer, find_fitting, find_named
from ...analysis.reading.channels.names import channel_index, unique_names
from ...core.errors import InputError, suggestion
from ...protocols.planning.analysers import signals
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.amplifier import Amplifier, combined
from ...protocols.settings.rig import Rig
from ...protocols.settings.study import EEG, Stream
from ...records.events.marker_kinds import SensorChannel
from ...records.xdf.reader import Channel
from ..devices.inlet import StreamFacts
from .checks import FAILED, WARNING, Check, channel_checks

Queries = dict[str, dict[str, str]]


def carrier(role: str, roles: list[str]) -> str:
    """Return the role of a sensor's stream. In a study without EEG, the first stream stands in for the EEG's."""
    return roles[0] if role == EEG and roles and EEG not in roles else role


def wanted_streams(protocol: Protocol | None, rig: Rig, *, with_sound: bool = False) -> tuple[Queries, list[str]]:
    """Return the query for each stream to record (the protocol's, the sensors' and the buttons'), and warnings."""
    if protocol:
        known = dict(protocol.study.streams) | rig.streams
        roles = list(protocol.study.streams)
    else:
        known = {EEG: Stream(type="EEG")} | rig.streams
        roles = list(known)
    carried = {}
    if rig.sensor.channel:
        carried["sensor"] = carrier(rig.sensor.stream, list(known))
    if rig.microphone.channel and not rig.microphone.input and with_sound:
        carried["microphone"] = carrier(rig.microphone.stream, list(known))
    if rig.buttons and rig.buttons.kind == "lsl":
        carried["button box"] = rig.buttons.stream
    for device, role in carried.items():
        if role not in known:
            advice = suggestion(role, known) if known else f"Add to the rig file: streams: {{{role}: {{name: ...}}}}"
            raise InputError(f'The rig\'s {device} is on the stream "{role}", which has no entry. {advice}')
        roles.append(role)
    unused = [
        f'The rig has a stream "{role}", which the protocol does not name, so it is not recorded.'
        for role in known
        if role not in roles
    ]
    roles.sort(key=lambda role: role != EEG)
    return {role: known[role].model_dump(exclude_none=True) for role in roles}, unused


def described_channels(protocol: Protocol | None, rig: Rig) -> Amplifier:
    """Combine the sections `amplifier` of the rig file and of the protocol's analysis. The protocol's comes first."""
    described = combined(rig.amplifier, protocol.study.analysis.amplifier if protocol else None)
    microphone = rig.microphone
    if microphone.channel and not microphone.input and microphone.stream == EEG:
        return described.with_role(microphone.channel, "other")  # It is no EEG in a silent study either.
    return described


def real_sensor(streams: dict[str, StreamFacts], role: str, channel: str, device: str) -> SensorChannel:
    """Where the rig says that a light sensor or a microphone is."""
    stream = streams[carrier(role, list(streams))]
    if not stream.rate_hz or channel_index(stream.labels, channel) is None:
        labels = [label or str(at) for at, label in enumerate(stream.labels)]
        advice = suggestion(channel, labels)
        if role not in streams:
            advice += ' If it is on another stream, give its "stream" in the rig file.'
        raise InputError(f'"{stream.name}" has no sampled channel "{channel}" for the {device}. {advice}')
    return SensorChannel(stream.name, channel, "real")


def _body_streams(protocol: Protocol, streams: dict[str, StreamFacts]) -> Iterator[tuple[str, str | InputError]]:
    """Each signal that is scored, with the role of its channel's stream, or why it has none."""
    numeric = {stream.uid: role for role, stream in reversed(streams.items()) if stream.format != "string"}
    roles = [role for role in streams if role in numeric.values()]
    offers = [
        Offer(one.name, one.type or "", unique_names(one.labels), list(map(Channel, one.labels, one.types)))
        for one in (streams[role] for role in roles)
    ]
    for signal, rules in signals(protocol.study.analysis).items():
        for wanted in rules.channel or [""]:
            try:
                yield signal, roles[(find_named(offers, wanted) if wanted else find_fitting(offers, signal)[0])[0]]
            except InputError as error:
                yield signal, error


def sampled_streams(protocol: Protocol | None, streams: dict[str, StreamFacts]) -> dict[str, StreamFacts]:
    """The streams that must keep sending: all that have a rate, and the uneven ones in which the body is scored."""
    scored = [role for _, role in _body_streams(protocol, streams)] if protocol else []
    sampled = {role: one for role, one in streams.items() if (one.rate_hz and one.format != "string") or role in scored}
    first_roles = {stream.uid: role for role, stream in reversed(sampled.items())}
    return {role: stream for role, stream in sampled.items() if first_roles[stream.uid] == role}


def stream_checks(protocol: Protocol, streams: dict[str, StreamFacts], described: Amplifier) -> Iterator[Check]:
    """Check the channels of the EEG and the body. Most faults only warn, as an analysis can take another recipe."""
    if EEG in protocol.study.streams:
        yield from channel_checks(protocol, streams[EEG], described)
    elif signals(protocol.study.analysis) and not sampled_streams(protocol, streams):
        yield Check("channels", FAILED, "No stream has samples to score the body in. Choose others in the rig file.")
    for signal, role in _body_streams(protocol, streams):
        sensed = signals(protocol.study.analysis)[signal]
        if isinstance(role, InputError):
            yield Check("channels", WARNING, f"For body.{signal}, the rig {role}")
        elif 0 < streams[role].rate_hz < 0.999 * sensed.good_hz:
            rate = f'"{streams[role].name}" has {streams[role].rate_hz:g} samples a second'
            lost = f"Under {sensed.good_hz:,}, part of the {signal.removeprefix('muscles.')}'s {sensed.sensor} is lost."
            yield Check("channels", WARNING, f"{rate}. {lost}")
