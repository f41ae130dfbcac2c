"""Commands for running sessions."""

import sys
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from .. import analysis, protocols, records, runner
from ..core.errors import InputError
from . import options
from .printing import print_json, print_table, progress_bars, warn

if TYPE_CHECKING:
    from ..core.messages import Message
    from ..runner.session.outcome import Outcome

_CORRECT = {True: "right", False: "wrong", None: ""}


def launcher(study: Annotated[Path | None, Argument(help="A study folder to open.")] = None) -> None:
    """Open the window that leads an experimenter through a study."""
    from ..runner.launcher import open_launcher

    open_launcher(study)


def demo(out: Annotated[Path | None, Option(help="Where to put it. A new folder here unless given.")] = None) -> None:
    """Run a short task and a speller with a simulated participant, and make a group report of each."""
    from ..runner.demo import demo_reports

    with progress_bars() as progress:
        reports = demo_reports(out, progress)
    print("The data are simulated.")
    for name, report in reports.items():
        print(f"Open the {name}'s report: {report.absolute()}")


def _ask_what_is_missing(request: "runner.Request") -> "runner.Request":
    """On a terminal: confirm an amendment, and record consent, screening and the operator."""
    from ..records.study.new_session import amendment

    if request.folder.path.exists() or not sys.stdin.isatty():
        return request
    difference = None if request.amend else amendment(request.folder.study, request.protocol)
    if difference:
        print(f"This protocol differs from the one in force:\n{difference}")
        typer.confirm("Amend the study?", abort=True)
        request = replace(request, amend=typer.prompt("The reason"))
    if request.simulate:
        return request
    consent = request.consent or records.Consent("", {})
    version = consent.version or typer.prompt("The version of the consent form that the participant has signed")
    questions = request.protocol.study.screening.items()
    answers = {name: typer.confirm(text, default=None) for name, text in questions if name not in consent.screening}
    consent = replace(consent, version=version, screening=consent.screening | answers)
    return replace(request, consent=consent, operator=request.operator or typer.prompt("Your operator code"))


def _print_outcome(outcome: "Outcome", *, simulated: bool) -> None:
    warn(outcome.warnings)
    if outcome.timing and outcome.timing.verdict in ("pass", "fail"):
        warn(outcome.timing.warnings)
    done = f"{outcome.trials_done} of {outcome.trials_planned} trials"
    print(f"{'Simulated' if simulated else 'Recorded'} {done} in {outcome.folder.path}. {outcome.timing or ''}")
    if outcome.stopped:
        print(f"{outcome.stopped} To go on, run the same command with --resume.")


def run(
    protocol: options.ProtocolName,
    participant: options.Participant,
    out: options.StudyOut,
    session: options.Session = 1,
    rig: options.RigFile = None,
    resume: Annotated[bool, Option("--resume", help="Go on at the interrupted trial, in a new file.")] = False,
    simulate: options.Simulate = False,
    no_response: options.NoResponse = False,
    trials: options.Trials = None,
    decoder: Annotated[Path | None, Option(help="A saved decoder, for all online phases.")] = None,
    operator: options.Operator = None,
    consent: Annotated[str | None, Option(metavar="VERSION", help="The signed form's version.")] = None,
    consent_time: Annotated[str | None, Option(help="Like 2026-03-31T14:05. Now unless given.")] = None,
    screening: Annotated[list[str] | None, Option(help="Like seizures=yes; or no, for all.")] = None,
    amend: Annotated[str | None, Option(metavar="REASON", help="Confirm a changed protocol.")] = None,
    override: Annotated[list[str] | None, Option(metavar="CHECK", help="Go on though it fails.")] = None,
    reason: Annotated[str, Option(help="Why checks are overridden.")] = "",
) -> None:
    """Show and record a session. In its window, P pauses and goes on; Esc pauses, and Esc again stops."""
    from ..protocols.loading.stored import load_as_begun
    from ..protocols.settings.rig import find_rig
    from ..records.study.consent import Consent, parse_screening
    from ..records.study.roster import irregularities
    from ..runner.presentation.messages import Progress, event_sentence
    from ..runner.session.live import conduct_session

    if no_response and not simulate:
        raise typer.BadParameter("it needs --simulate.", param_hint="--no-response")
    begun = records.SessionFolder(out, participant, session).protocol
    loaded = load_as_begun(protocol, begun) if resume else protocols.load_protocol(protocol)
    given = Consent(consent or "", parse_screening(screening or [], loaded.study.screening))
    request = runner.Request(
        loaded,
        participant,
        out,
        session=session,
        rig=find_rig(rig),
        operator=operator,
        consent=replace(given, time=consent_time or given.time) if consent or screening else None,
        simulate=simulate,
        response=not no_response,
        trials=trials,
        resume=resume,
        amend=amend,
        overrides=dict.fromkeys(override or [], reason),
        decoder=decoder,
    )
    warn(irregularities(request.folder))
    request = _ask_what_is_missing(request)
    with progress_bars() as progress:

        def tell(event: "Message") -> None:
            if isinstance(event, Progress):
                progress("Trials", event.done, event.total)
            elif line := event_sentence(event):
                print(line, file=sys.stderr, flush=True)

        outcome = conduct_session(request, tell=tell)
    _print_outcome(outcome, simulated=simulate)
    if outcome.stopped:
        raise typer.Exit(1)


def simulate(
    protocol: options.ProtocolName,
    participants: Annotated[int, Option(min=1, max=10_000, help="How many.")],
    out: options.StudyOut,
    first: Annotated[int, Option(min=1, help="The first one's number, to add to a study.")] = 1,
    trials: options.Trials = None,
    no_response: options.NoResponse = False,
    refresh: options.Refresh = 60.0,
) -> None:
    """Write a whole simulated study without a window, faster than real time."""
    with progress_bars() as progress:
        outcomes = runner.simulate_study(
            protocols.load_protocol(protocol),
            range(first, first + participants),
            out,
            trials=trials,
            response=not no_response,
            refresh_hz=refresh,
            progress=partial(progress, "Sessions"),
        )
    warn(f"{outcome.folder.name} ended early. {outcome.stopped}" for outcome in outcomes if outcome.stopped)
    print(f"Simulated sessions written to {out}: {len(outcomes)}.")
    raise typer.Exit(int(any(outcome.stopped for outcome in outcomes)))


def doctor(
    protocol: Annotated[
        str | None, Argument(metavar="[PROTOCOL]", help="Also check that the rig can run this.")
    ] = None,
    rig: options.RigFile = None,
    out: Annotated[Path, Option(metavar="STUDY", help="Where disk space is needed.")] = Path(),
    simulate: options.Simulate = False,
    sensor_test: Annotated[bool, Option("--sensor-test", help="Flash the patch, and measure the lag.")] = False,
    sound_test: Annotated[bool, Option("--sound-test", help="Play tones, and measure their lag.")] = False,
    save: Annotated[bool, Option("--save", help="Store the measured lags in the rig file.")] = False,
    as_json: options.AsJson = False,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write the rig's certificate: a page of HTML, with no names.")
    ] = None,
    identify: Annotated[bool, Option("--identify", help="Only show each screen's number on it.")] = False,
) -> None:
    """Check the libraries, screen, refresh rate, vertical sync, fonts, streams, boxes, sensor, sound and disk space."""
    from ..protocols.settings.rig import RIG_FILE, find_rig, save_rig
    from ..runner.session.doctor import examine_rig, identify_screens

    if identify:
        screens = identify_screens()
        if as_json:
            print_json({"screens": screens})
        else:
            print_table(["Screen", "Size and place"], enumerate(screens, 1), labels=2)
        return
    if save and (simulate or not (sensor_test or sound_test)):
        raise typer.BadParameter("it needs --sensor-test or --sound-test on a real rig.", param_hint="--save")
    found = examine_rig(
        find_rig(rig),
        protocols.load_protocol(protocol) if protocol else None,
        folder=out,
        simulate=simulate,
        sensor_test=sensor_test,
        sound_test=sound_test,
        report=report,
    )
    if save and found.lag_ms is not None:
        save_rig(rig or RIG_FILE, {"sensor": {"lag": f"{found.lag_ms:.1f} ms"}})
    if save and found.sound_lag_ms is not None:
        save_rig(rig or RIG_FILE, {"microphone": {"lag": f"{found.sound_lag_ms:z.1f} ms"}})
    if as_json:
        print_json({"ready": found.ready, "simulated": simulate} | asdict(found))
    else:
        print_table(
            ["Check", "Status", ""], ([check.name, check.status, check.message] for check in found.checks), labels=3
        )
        print(f"The {'simulated rig' if simulate else 'rig'} is {'ready' if found.ready else 'not ready'}.")
        if report:
            print(f"Its certificate is {report.absolute()}")
    raise typer.Exit(0 if found.ready else 1)


def replay(
    path: Annotated[Path, Argument(help="A study folder; or with --train, one recording.")],
    train: Annotated[list[int] | None, Option(metavar="BLOCK", help="Train on this block. Repeatable.")] = None,
    recipe: Annotated[str, Option(help="With --train: its pipeline and stopping rule.")] = "default",
    speed: Annotated[float, Option(min=0.1, max=200, help="With --train: 1 is real time.")] = 20.0,
) -> None:
    """Make a study's online selections again; or stream a recording over LSL through the online decoder."""
    from ..records.study.folder import list_sessions, read_study
    from ..runner.online.replay import erased_decoders

    if train:
        from ..analysis.decoding.settings import DecodingSettings

        loaded = protocols.load_recipe(recipe).section(DecodingSettings)
        recording = analysis.read_file(path)
        with progress_bars() as progress:
            replayed = runner.replay_recording(
                recording,
                train,
                decoding=loaded,
                stopping=loaded.stopping,
                speed=speed,
                progress=partial(progress, "Trials"),
            )
        simulated = recording.simulated
        rows = [(path.name, one) for one in replayed]
    else:
        simulated = read_study(path)["simulated"]
        for folder in filter(erased_decoders, list_sessions(path)):
            print(f"{folder.name}: a withdrawal has erased its pooled decoder, whose decisions cannot be made again.")
        rows = [(folder.name, one) for folder in list_sessions(path) for one in runner.replay_session(folder)]
        if not rows:
            raise InputError(f"{path} holds no online selection to replay.")
    headings = ["Session", "Trial", "Target cell", "Replayed", "Flashes", "Offline" if train else "Recorded", "Flashes"]
    lines = []
    for name, one in rows:
        values = [one.trial, one.target, one.chosen, one.flashes, one.expected, one.expected_flashes]
        lines.append([name, *("n/a" if value is None else value for value in values)])
    print_table(headings, lines)
    for name, one in rows:
        if not one.same_revisions:
            print(f"{name}: trial {one.trial} revised the earlier letters otherwise.")
    same = sum(one.same for _, one in rows)
    summary = f"{same} of {len(rows)} decisions are the same."
    print(f"{summary} The data are simulated." if simulated else summary)
    raise typer.Exit(0 if same == len(rows) else 1)


def try_(
    protocol: options.ProtocolName,
    trials: options.Trials = None,
    participant: options.Participant = 1,
    session: options.Session = 1,
    rig: options.RigFile = None,
    window: Annotated[bool, Option("--window", help="Use a window, though the rig describes a screen.")] = False,
    allow_unsafe: Annotated[bool, Option("--allow-unsafe", help="Go on with unsafe flashes or sounds.")] = False,
) -> None:
    """Try a few trials yourself, with your own keys and no amplifier. Nothing is stored."""
    from ..protocols.settings.rig import find_rig

    tried = runner.try_protocol(
        protocols.load_protocol(protocol),
        participant=participant,
        session=session,
        trials=trials,
        rig=find_rig(rig),
        in_window=window,
        allow_unsafe=allow_unsafe,
    )
    warn(tried.warnings)
    rows = []
    for one in tried.responses:
        time_ms = "" if one.time_ms is None else one.time_ms
        rows.append([one.trial, one.event, one.expected or "any", one.response, _CORRECT[one.correct], time_ms])
    if rows:
        print_table(["Trial", "Event", "Right answer", "Yours", "", "ms"], rows, labels=5)
    print(f"{tried.stopped or ''} {tried}".strip())
