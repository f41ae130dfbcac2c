"""The study folder: a folder for each session, which is made once and never written over."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..protocols.copying import write_protocol
from ..protocols.errors import InputError
from ..protocols.loading import load_protocol
from ..protocols.plan import Plan
from ..protocols.protocol import Protocol
from .flash_table import planned_table
from .tables import write_table

STUDY_FORMAT = 1
STUDY_FILE = "study.json"


def participant_label(number: int) -> str:
    """A participant's name in folders and tables."""
    return f"sub-{number:02d}"


@dataclass(frozen=True)
class SessionFolder:
    """Where one session's files are."""

    study: Path
    participant: int
    session: int

    @property
    def path(self) -> Path:
        """The folder."""
        return self.study / participant_label(self.participant) / f"ses-{self.session}"

    @property
    def protocol(self) -> Path:
        """The protocol as it was run."""
        return self.path / "protocol.yaml"

    @property
    def plan(self) -> Path:
        """The planned flash table."""
        return self.path / "plan.tsv"

    @property
    def log(self) -> Path:
        """The log."""
        return self.path / "log.jsonl"

    def recording(self, run: int = 1) -> Path:
        """An XDF file."""
        return self.path / f"{participant_label(self.participant)}_ses-{self.session}_run-{run}_eeg.xdf"

    def recordings(self) -> list[Path]:
        """The XDF files that exist, in order."""
        return sorted(self.path.glob("sub-*_run-*_eeg.xdf"), key=lambda path: (len(path.name), path.name))


def table_beside(recording: Path, kind: str) -> Path:
    """The path of a recording's "events" or "answers" table."""
    return recording.with_name(f"{recording.name.rpartition('_')[0]}_{kind}.tsv")


def read_study(study: Path) -> dict[str, Any]:
    """What study.json says: the format, the title, and whether the data are simulated."""
    path = study / STUDY_FILE
    try:
        facts = json.loads(path.read_bytes())
        later = facts["format"] > STUDY_FORMAT
        facts["simulated"] = bool(facts["simulated"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Restore it from a copy.") from error
    if later:
        raise InputError(f"{path} has format {facts['format']}, from a later Flashbook. Update Flashbook.")
    return facts


def list_sessions(study: str | Path) -> list[SessionFolder]:
    """A study's sessions, by participant and number."""
    names = (path.relative_to(study).as_posix() for path in Path(study).glob("sub-*/ses-*"))
    matches = filter(None, (re.fullmatch(r"sub-(\d+)/ses-(\d+)", name) for name in names))
    return [SessionFolder(Path(study), *pair) for pair in sorted((int(m[1]), int(m[2])) for m in matches)]


def _differences(one: Protocol, other: Protocol) -> list[str]:
    pairs = [(one.study, other.study)]
    pairs += [(mine, other.conditions[name]) for name, mine in one.conditions.items() if name in other.conditions]  # type: ignore[misc]
    return list(dict.fromkeys(key for mine, theirs in pairs for key, value in mine if value != getattr(theirs, key)))


def _already_run(folder: SessionFolder) -> InputError:
    return InputError(
        f"Participant {folder.participant} has already had session {folder.session}: {folder.path}. "
        "A recording is never overwritten. Choose another participant or session. "
        "If that was a false start, move its folder out of the study."
    )


def check_new_session(folder: SessionFolder, protocol: Protocol, *, simulated: bool) -> None:
    """Refuse a session that exists, or that does not belong with those in the study."""
    if folder.path.exists():
        raise _already_run(folder)
    if folder.study.is_file():
        raise InputError(f"{folder.study} is a file. A study needs a folder.")
    if (folder.study / "dataset_description.json").exists():
        raise InputError(f"{folder.study} is a BIDS folder. Give the study a folder of its own.")
    if (folder.study / STUDY_FILE).exists() and read_study(folder.study)["simulated"] != simulated:
        holds, new = ("real", "simulated") if simulated else ("simulated", "real")
        raise InputError(f"{folder.study} holds {holds} data, and this session is {new}. Choose another folder.")
    first = next((session for session in list_sessions(folder.study) if session.protocol.exists()), None)
    if first and (earlier := load_protocol(first.protocol)) != protocol:
        raise InputError(
            f"This protocol differs from the one that {folder.study} was begun with, in: "
            f"{', '.join(_differences(earlier, protocol))}. Run {first.protocol}, or choose another folder."
        )


def create_session(study: Path, plan: Plan, *, simulated: bool) -> SessionFolder:
    """Make a session's folder, with the frozen protocol and the plan."""
    folder = SessionFolder(study, plan.participant, plan.session)
    check_new_session(folder, plan.protocol, simulated=simulated)
    try:
        folder.path.mkdir(parents=True)
    except FileExistsError:
        raise _already_run(folder) from None
    if not (study / STUDY_FILE).exists():
        facts = {"format": STUDY_FORMAT, "title": plan.protocol.study.title, "simulated": simulated}
        (study / STUDY_FILE).write_text(json.dumps(facts, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    write_protocol(plan.protocol, folder.protocol)
    write_table(planned_table(plan), folder.plan)
    return folder
