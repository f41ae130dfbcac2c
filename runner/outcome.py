"""The opening and closing entries of a session, live or simulated."""

import platform
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import pandas as pd

from ..protocols.plan import Plan
from ..records.session_log import append_entry, file_hash
from ..records.study import SessionFolder, table_beside
from ..records.tables import write_table
from .player import Played


@dataclass(frozen=True)
class Outcome:
    """How a session ended."""

    folder: SessionFolder
    simulated: bool
    trials_done: int
    trials_planned: int
    dropped_frames: int
    stopped: str | None
    """Why it ended early, if it did."""
    warnings: list[str]


def log_start(folder: SessionFolder, plan: Plan, *, simulated: bool, **facts: Any) -> None:
    """Open the log with all that it takes to repeat the session."""
    packages = ("flashbook", "psychopy", "pylsl", "numpy")
    append_entry(
        folder.log,
        "start",
        participant=plan.participant,
        session=plan.session,
        simulated=simulated,
        protocol_sha256=file_hash(folder.protocol),
        seed=plan.protocol.study.seed,
        trials=len(plan.trials),
        shortened_to=plan.shortened_to,
        refresh_hz=plan.refresh_hz,
        software={"system": platform.system(), "python": platform.python_version()} | {p: version(p) for p in packages},
        **facts,
    )


def write_tables(folder: SessionFolder, flashes: pd.DataFrame, answers: pd.DataFrame) -> None:
    """Save the flash table, and the answers if there are any."""
    write_table(flashes, table_beside(folder.recording(), "events"))
    if len(answers):
        write_table(answers, table_beside(folder.recording(), "answers"))


def log_end(folder: SessionFolder, plan: Plan, played: Played, warnings: list[str], *, simulated: bool) -> Outcome:
    """Close the log with how the session went, and the hash of each of its files."""
    files = [path for path in sorted(folder.path.rglob("*")) if path.is_file() and path != folder.log]
    append_entry(
        folder.log,
        "end",
        trials_done=played.trials_done,
        stopped=played.stopped,
        dropped_frames=played.dropped_frames,
        warnings=warnings,
        sha256={path.relative_to(folder.path).as_posix(): file_hash(path) for path in files},
    )
    dropped = sum(played.dropped_frames.values())
    return Outcome(folder, simulated, played.trials_done, len(plan.trials), dropped, played.stopped, warnings)
