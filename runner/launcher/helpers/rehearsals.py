"""The Study page's two jobs: a few trials in a window, and a whole simulated study with its report."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ....core.errors import InputError
from ....protocols.loading.parsing import load_protocol
from ....protocols.planning.protocol import Protocol
from ....protocols.review.summary import summarise
from ....protocols.settings.rig import load_rig
from ...presentation.messages import Stop
from ...processes.worker import Channel
from .job_messages import DryRun, JobProgress, Rehearsed, TryStudy

PARTICIPANTS = 6
"""The fewest with whom a two-sided test by signs or ranks can reach p < .05."""
MOST_MINUTES = 15
"""Of a simulated participant. Longer studies get shorter blocks, so that a dry run ends while one waits."""


def _stops(channel: Channel) -> Iterator[Stop]:
    """Nothing here is worth going on with once the launcher has gone."""
    if channel.poll(0, Stop) or channel.closed.is_set():
        yield Stop()


def try_study(job: TryStudy, channel: Channel) -> Rehearsed:
    """As `flashbook try --window` does."""
    from ...session.trying import try_protocol

    rig = load_rig(job.rig) if job.rig else None
    tried = try_protocol(load_protocol(job.protocol), rig=rig, in_window=True, control=lambda: _stops(channel))
    return Rehearsed(str(tried), tried.warnings)


def _trials_a_block(protocol: Protocol) -> int | None:
    """None for all."""
    sessions = summarise(protocol).sessions
    minutes = sum(session.duration_s for session in sessions) / 60
    if minutes <= MOST_MINUTES:
        return None
    return max(2, math.ceil(sessions[0].trials / sessions[0].blocks * MOST_MINUTES / minutes))


def dry_run(job: DryRun, channel: Channel) -> Rehearsed:
    """The simulated recordings are not kept."""
    from ....analysis import analyse, write_results
    from ...session.windowless import simulate_study

    def progress(done: float) -> None:
        if any(_stops(channel)):
            raise InputError("It was stopped.")
        channel.send(JobProgress(round(100 * done), 100))

    protocol = load_protocol(job.protocol)
    trials = _trials_a_block(protocol)
    with tempfile.TemporaryDirectory(prefix="flashbook-dry-run-", ignore_cleanup_errors=True) as scratch:
        study, numbers = Path(scratch, "study"), range(1, PARTICIPANTS + 1)
        simulate_study(protocol, numbers, study, trials=trials, progress=lambda done, total: progress(done / total / 2))
        results = analyse(study, progress=lambda done, total: progress(0.5 + 0.4 * done / total))
        report = write_results(results, job.out)
    shortened = f", with {trials} trials a block" if trials else ""
    summary = f"{PARTICIPANTS} participants were simulated{shortened}. Their effects are those under simulation."
    return Rehearsed(summary, [f"Left out: {failure}" for failure in results.failures], str(report))
