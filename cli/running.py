"""Commands for running sessions."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from .options import NoResponse, Participant, ProtocolName, Refresh, RigFile, Session, StudyOut, Trials
from .printing import progress_bars, warn


def demo(out: Annotated[Path | None, Option(help="Where to put it. A new folder here unless given.")] = None) -> None:
    """Run a short live session with a simulated participant, and make a group report."""
    from ..runner import run_demo

    with progress_bars() as progress:
        report = run_demo(out, progress=progress)
    print(f"The data are simulated. Open the report: {report.absolute()}")


def run(
    protocol: ProtocolName,
    participant: Participant,
    out: StudyOut,
    session: Session = 1,
    rig: RigFile = None,
    simulate: Annotated[bool, Option("--simulate", help="Use a simulated participant and amplifier.")] = False,
    no_response: NoResponse = False,
    trials: Trials = None,
) -> None:
    """Show and record a session. In its window, P pauses and goes on; Esc pauses, and Esc again stops."""
    from ..protocols import load_protocol
    from ..protocols.rig import find_rig
    from ..runner import run_session

    if no_response and not simulate:
        raise typer.BadParameter("it needs --simulate.", param_hint="--no-response")
    with progress_bars() as progress:
        outcome = run_session(
            load_protocol(protocol),
            participant,
            out,
            session=session,
            rig=find_rig(rig),
            simulate=simulate,
            response=not no_response,
            trials=trials,
            progress=partial(progress, "Trials"),
        )
    warn(outcome.warnings)
    print(
        f"{'Simulated: r' if simulate else 'R'}ecorded {outcome.trials_done} of {outcome.trials_planned} trials in {outcome.folder.path}."
    )
    print(f"Frames dropped during flashes: {outcome.dropped_frames}.")
    if outcome.stopped:
        print(outcome.stopped)
        raise typer.Exit(1)


def simulate(
    protocol: ProtocolName,
    participants: Annotated[int, Option(min=1, max=10_000, help="How many.")],
    out: StudyOut,
    first: Annotated[int, Option(min=1, help="The first one's number, to add to a study.")] = 1,
    trials: Trials = None,
    no_response: NoResponse = False,
    refresh: Refresh = 60.0,
) -> None:
    """Write a whole simulated study without a window, faster than real time."""
    from ..protocols import load_protocol
    from ..runner import simulate_study

    with progress_bars() as progress:
        outcomes = simulate_study(
            load_protocol(protocol),
            range(first, first + participants),
            out,
            trials=trials,
            response=not no_response,
            refresh_hz=refresh,
            progress=partial(progress, "Sessions"),
        )
    print(f"Simulated sessions written to {out}: {len(outcomes)}.")
