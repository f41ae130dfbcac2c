"""What must hold for a session not to be wasted. `doctor` and every session run the same checks."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...analysis.onsets.verdict import TimingCheck
from ...analysis.reading.channels.names import channel_key, unique_names
from ...analysis.reading.channels.roles import find_channel, stated_roles
from ...core.errors import InputError, suggestion
from ...protocols.planning.analysers import analysers
from ...protocols.planning.planned import Plan
from ...protocols.planning.protocol import Protocol
from ...protocols.review.sounds import screen_sounds, unmarked_loud_sounds
from ...protocols.review.summary import session_summary
from ...protocols.settings.amplifier import Amplifier
from ...protocols.settings.decoding import Decoding
from ...protocols.settings.rig import Rig
from ...records.study.consent import Consent
from ...records.xdf.reader import Channel
from ..devices.inlet import StreamFacts
from ..devices.refresh import RATE_TOLERANCE

OK, WARNING, FAILED = "ok", "warning", "failed"
OVERRIDABLE = (
    "vertical-sync",
    "refresh-rate",
    "sensor",
    "microphone",
    "disk-space",
    "flash-safety",
    "sound-safety",
    "sound-level",
    "screening",
)
SPARE_MB = 100
LEAST_SEEN = 0.75


@dataclass(frozen=True)
class Check:
    """One finding. Its `status` is ok, warning or failed."""

    name: str
    status: str
    message: str


class ChecksError(InputError):
    """Checks failed, and no session was started."""

    def __init__(self, failed: list[Check]) -> None:
        self.failed = failed
        lines = [f"{check.name}: {check.message}" for check in failed]
        if all(check.name in OVERRIDABLE for check in failed):
            flags = " ".join(f"--override {check.name}" for check in failed)
            lines.append(f'To go on all the same, add: {flags} --reason "why". That is logged.')
        super().__init__("\n".join(["The session was not started.", *lines]))


def check_overrides(overrides: dict[str, str]) -> None:
    """Refuse an override of no such check, or without a reason."""
    for name, reason in overrides.items():
        if name not in OVERRIDABLE:
            raise InputError(f'There is no check "{name}" to override. {suggestion(name, OVERRIDABLE)}')
        if not reason.strip():
            raise InputError(f'Overriding {name} needs a reason for the log. Add --reason "why".')


def enforce(checks: list[Check], overrides: dict[str, str]) -> None:
    """Raise `ChecksError` for the failures that are not overridden."""
    if failed := [check for check in checks if check.status == FAILED and check.name not in overrides]:
        raise ChecksError(failed)


def screening_check(consent: Consent, questions: dict[str, str]) -> Check:
    """Fail if the participant said yes to any screening question."""
    if yes := [text for name, text in questions.items() if consent.screening.get(name)]:
        return Check("screening", FAILED, f'The participant said yes to: "{yes[0]}" Flashing stimuli may harm them.')
    return Check("screening", OK, "Every answer is no.")


def safety_check(
    protocol: Protocol,
    rig: Rig,
    refresh_hz: float,
    *,
    simulated: bool,
    width_px: int | None = None,
    plan: Plan | None = None,
) -> Check:
    """The flash screening of every condition. `width_px` is that of the window, if one is open.

    A task is screened in the order of `plan`; or without one, in those of its first participants.
    """
    screened = protocol.activity.flash_safety(plan, refresh_hz, rig, width_px)
    unsafe = [name for name, found in screened if not found.passes]
    assumed = next((found.assumed for _, found in screened if found.assumed), "")
    if unsafe:
        message = (
            f"{', '.join(dict.fromkeys(unsafe))} exceeds the thresholds for flashes. Use smaller, "
            "dimmer or slower ones."
        )
        remarks = dict.fromkeys(filter(None, [*(found.remark for _, found in screened), assumed]))
        return Check("flash-safety", WARNING if simulated else FAILED, " ".join([message, *remarks]))
    status = WARNING if any(found.doubtful for _, found in screened) else OK
    return Check("flash-safety", status, f"Within the thresholds of WCAG 2.3.1. {assumed}".strip())


def sound_checks(plan: Plan, rig: Rig, *, simulated: bool, others: Sequence[Plan] = ()) -> list[Check]:
    """The peak and the dose of a protocol's sounds, and whether their level is measured. Nothing is played for it.

    Sounds overlap as in `plan` and the `others`. A simulated session plays its sounds too, so it has the same limits.
    """
    found = screen_sounds([plan, *others], rig)
    if found is None:
        return []
    if found.dose is not None:
        loud = [Check("sound-level", WARNING, message) for message in unmarked_loud_sounds(plan.protocol, rig)]
        return [Check("sound-safety", OK if found.passes else FAILED, found.verdict), *loud]
    advice = (
        "Measure a sound at the place of the ear with a sound level meter, and enter that in the rig file, like "
        '"speaker: {loudness: {level: -20 dB, measured: 74 dB SPL}}".'
    )
    if found.needs_level:
        message = f"The protocol has aversive sounds, and how loud they are at the ear is not known. {advice}"
        return [Check("sound-level", WARNING if simulated else FAILED, message)]
    message = f"How loud the sounds are at the ear is not known, so their safety is unchecked. {advice}"
    return [] if simulated else [Check("sound-level", WARNING, message)]


def screen_checks(measured_hz: float | None, rig: Rig, *, simulated: bool) -> Iterator[Check]:
    """Check the screen's vertical sync and its refresh rate."""
    if not measured_hz:
        message = "Vertical sync is off, so frames are paced by the clock and stimulus timing is unreliable."
        if simulated:
            yield Check("vertical-sync", WARNING, message)
        else:
            advice = (
                "Turn vertical sync on in the graphics driver, and G-Sync or FreeSync off. Use no remote desktop, "
                "and close programs that keep the computer busy."
            )
            yield Check("vertical-sync", FAILED, f"{message} {advice}")
        yield Check(
            "refresh-rate",
            OK if simulated else WARNING,
            f"The screen's refresh rate could not be measured, so {rig.screen.refresh or 60:g} Hz is assumed.",
        )
        return
    yield Check("vertical-sync", OK, "Vertical sync is on.")
    if rig.screen.refresh and abs(measured_hz / rig.screen.refresh - 1) > RATE_TOLERANCE:
        message = (
            f"The screen runs at {measured_hz:.1f} Hz, and the rig file says {rig.screen.refresh:g} Hz. Change one."
        )
        yield Check("refresh-rate", FAILED, message)
    else:
        yield Check("refresh-rate", OK, f"{measured_hz:.1f} Hz.")


def priority_check(granted: bool, draws_by_processor: bool) -> Check:
    """Whether the frame loop goes before other programs."""
    if granted:
        return Check("priority", OK, "The frame loop goes before other programs.")
    advice = 'On Linux, add the line "@GROUP - rtprio 50" for your group to /etc/security/limits.conf.'
    if draws_by_processor:
        advice = "It asks for none where the processor draws, and no graphics card."
    return Check("priority", WARNING, f"The frame loop has no raised priority, so close other programs. {advice}")


def pulse_checks(plan: Plan, rig: Rig) -> Iterator[Check]:
    """A trigger's pulse must end before the next flash or event, and a speller's two codes must differ."""
    if not rig.triggers:
        return
    is_meant = {"target", "nontarget"} <= rig.triggers.model_fields_set
    if rig.triggers.target == rig.triggers.nontarget and not (is_meant or plan.protocol.event_codes):
        advice = "Give both triggers.target and triggers.nontarget in the rig file."
        yield Check("triggers", FAILED, f"Targets and other flashes both have the code {rig.triggers.target}. {advice}")
    if not rig.triggers.pulse:
        return
    kind, shortest_s = plan.protocol.activity.STIMULUS, plan.protocol.activity.shortest_gap_s(plan)
    if rig.triggers.pulse >= shortest_s:
        message = (
            f"A pulse of {1000 * rig.triggers.pulse:g} ms runs into the next {kind}, {1000 * shortest_s:.0f} ms later."
            " Shorten triggers.pulse in the rig file."
        )
        yield Check("triggers", FAILED, message)


def planned_seconds(plan: Plan) -> float:
    """How long a session takes, without the screens that wait for a key. A task counts at its longest."""
    session = session_summary(plan)
    return session.duration_s + (session.length.further_practice_s if session.length else 0)


def disk_check(folder: Path, streams: dict[str, StreamFacts], duration_s: float) -> Check:
    """Check that the disk has room for one and a half times the session, which allows for its breaks."""
    folder = folder.absolute()
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    free_mb = shutil.disk_usage(existing).free / 2**20
    needed_mb = 1.5 * duration_s * sum(stream.bytes_per_s for stream in streams.values()) / 2**20 + SPARE_MB
    message = f"{free_mb:,.0f} MB are free, and the recording needs {needed_mb:,.0f} MB."
    if free_mb < needed_mb:
        return Check("disk-space", FAILED, f"{message} Make room.")
    return Check("disk-space", OK, message)


def _unmet_needs(who: str, decoding: Decoding, more_channels: list[str], eeg: StreamFacts) -> Iterator[str]:
    present = {"average", *map(channel_key, unique_names(eeg.labels))}
    needed = dict.fromkeys(decoding.channels + decoding.reference + more_channels)
    if missing := [name for name in needed if channel_key(name) not in present]:
        yield f'{who} needs {", ".join(missing)}, which "{eeg.name}" lacks.'
    if decoding.band[1] >= eeg.rate_hz / 2:
        yield f"{who} filters up to {decoding.band[1]:g} Hz, too high for {eeg.rate_hz:g} Hz."


def _role_problem(eeg: StreamFacts, described: Amplifier) -> str | None:
    """Why `analyse` could not read a recording of this stream, as far as that can be told without a sample."""
    channels = [Channel(label, kind, "") for label, kind in zip(eeg.labels, eeg.types, strict=True)]
    try:
        roles = stated_roles(channels, described, f'"{eeg.name}"')
        for name in described.bad:
            find_channel(unique_names(eeg.labels), name, "to mark bad", f'"{eeg.name}"')
    except InputError as error:
        return str(error)
    if any(reading.role == "eeg" for reading in roles):
        return None
    return (
        f'By their names and types, no channel of "{eeg.name}" is EEG. Choose another stream, or say which are '
        "under amplifier.roles in the rig file."
    )


def channel_checks(protocol: Protocol, eeg: StreamFacts, described: Amplifier) -> Iterator[Check]:
    """Check the EEG's channels. What an online phase lacks is a failure, and what the analysis lacks a warning."""
    if not eeg.rate_hz or eeg.format == "string":
        message = f'"{eeg.name}" is no EEG: it holds text, or has no sampling rate. Choose another stream.'
        yield Check("channels", FAILED, message)
        return
    if problem := _role_problem(eeg, described):
        yield Check("channels", FAILED, problem)
    for phase in protocol.study.phases:
        if phase.online:
            for message in _unmet_needs("An online phase", protocol.decoding(phase), [], eeg):
                yield Check("channels", FAILED, message)
    analysis = protocol.study.analysis
    named = [name for analyser in analysers(analysis) for name in analyser.eeg_channels()]
    for message in _unmet_needs("The analysis", analysis.section(Decoding), named, eeg):
        yield Check("channels", WARNING, message)


def lag_check(name: str, found: TimingCheck, counted: str, advice: str) -> Check:
    """Judge the test of a light sensor or a microphone. `counted` says how many of the test's stimuli it found."""
    if found.matched < LEAST_SEEN * found.markers:
        return Check(name, FAILED, f"{counted}. {advice}")
    return Check(name, OK, f"{counted}, with a lag of {found.lag_ms:z.1f} ms and a jitter of {found.jitter_ms:.1f} ms.")


def stored_lag(lag_s: float | None, otherwise: str) -> str:
    """Say which lag is used on a rig that cannot measure it."""
    return otherwise if lag_s is None else f"The stored lag of {1000 * lag_s:g} ms is used."


def sensor_check(found: TimingCheck | None, rig: Rig) -> Check:
    """Judge the sensor test. `found` is None if the rig has no sensor."""
    if found is None:
        used = stored_lag(rig.sensor.lag, "Timing stays unchecked.")
        return Check("sensor", WARNING, f"The rig names no light sensor. {used}")
    advice = f"Is it plugged in, on the right channel, and on the square in the {rig.patch.corner}?"
    return lag_check("sensor", found, f"It saw {found.matched} of {found.markers} test flashes", advice)
