"""Checking a study folder against its logs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.patience import leftovers
from ...core.wording import counted
from .folder import LOG_FILE, STUDY_FILE, SessionFolder, content_files, list_sessions, participant_label
from .log import chain_problems, file_hash, listed_hashes, read_log
from .withdrawal import Belongings


@dataclass(frozen=True)
class Verification:
    """What `verify_study` found."""

    problems: list[str]
    sessions: int
    files: int
    fingerprint: str | None
    """The last hash of the study's log. Kept elsewhere, it later shows that the logs were not written anew."""

    def __str__(self) -> str:
        if self.problems:
            return "\n".join(self.problems)
        sessions = counted(self.sessions, "session")
        return f"{self.files} files of {sessions} are as they were logged.\nThe study's fingerprint: {self.fingerprint}"


def _file_problems(listed: dict[str, str], present: dict[str, Path], prefix: str) -> Iterator[str]:
    for name, digest in listed.items():
        if name not in present:
            yield f"{prefix}{name} is missing."
        elif file_hash(present[name]) != digest:
            yield f"{prefix}{name} was changed or cut short."


def erased_files(entries: list[dict[str, Any]]) -> set[str]:
    """From the study's log: the pooled decoders that went with somebody's withdrawal, by their path in the study."""
    return {name for entry in entries if entry["event"] == "withdrawal" for name in entry.get("erased", [])}


def _session_problems(folder: SessionFolder, anchors: list[str] | None, erased: set[str]) -> Iterator[str]:
    entries = read_log(folder.log)
    listed = listed_hashes(entries)
    present = content_files(folder.path)
    gone = {name for name in listed if name not in present and f"{folder.name}/{name}" in erased}
    listed = {name: digest for name, digest in listed.items() if name not in gone}
    yield from (f"{folder.name}/{LOG_FILE}: {problem}" for problem in chain_problems(folder.log))
    if anchors is None:
        yield f"{folder.name} is not in the study's log."
    elif entries and not set(anchors) <= {entry.get("hash") for entry in entries}:
        yield f"{folder.name}/{LOG_FILE} lacks a line that the study's log vouches for."
    yield from _file_problems(listed, present, f"{folder.name}/")
    run_events = [entry["event"] for entry in entries if entry["event"] in ("start", "end")]
    if run_events and run_events[-1] == "start":
        yield f"{folder.name} is still running, or was cut short before its files were hashed. Run it with --resume."
    elif entries:
        yield from (f"{folder.name}/{name} is not in the log." for name in present if name not in listed)


def logged_sessions(entries: list[dict[str, Any]]) -> dict[str, list[str]]:
    """From the study's log: each session that was not withdrawn, and the lines of its own log that are vouched for."""
    anchors: dict[str, list[str]] = {}
    for entry in entries:
        if entry["event"] == "withdrawal":
            anchors = {name: each for name, each in anchors.items() if name.split("/")[0] != entry.get("participant")}
        elif "log_hash" in entry:
            anchors.setdefault(str(entry.get("session")), []).append(entry["log_hash"])
    return anchors


def _unfinished_withdrawals(study: Path, entries: list[dict[str, Any]]) -> list[str]:
    """Participants of whom something is left, because a withdrawal was cut off or met a file that was held."""
    withdrawn = {str(entry.get("participant")) for entry in entries if entry["event"] == "withdrawal"}
    in_use = {name.split("/")[0] for name in logged_sessions(entries)}
    left = [label for label in withdrawn - in_use if (study / label).exists()]
    begun = [label for label in withdrawn | in_use if label and leftovers(study / label)]
    return sorted({*left, *begun})


def _stray_copies(study: Path, entries: list[dict[str, Any]]) -> Iterator[str]:
    """The copies that a withdrawal has named, as far as they are still there."""
    latest = {str(entry.get("participant")): entry for entry in entries if entry["event"] == "withdrawal"}
    for label, entry in latest.items():
        if entry.get("strays") and not (study / label).exists():
            for line in Belongings(study, int(label.removeprefix("sub-"))).stray_lines():
                yield f"The withdrawal of {label} is not finished. This is left: {line}."


def verify_study(study: str | Path) -> Verification:
    """Name every log line and file that was changed, removed, added or cut short.

    A file that another program keeps from being read is no finding. It raises a `PermissionError` that names it.
    """
    study = Path(study)
    if not (study / STUDY_FILE).exists() and not (study / LOG_FILE).exists():
        raise InputError(f"{study} is no study folder: it has neither {STUDY_FILE} nor {LOG_FILE}.")
    entries = read_log(study / LOG_FILE)
    listed = listed_hashes(entries)
    sessions = list_sessions(study)
    own = {f"protocols/{name}": path for name, path in content_files(study / "protocols").items()}
    if (study / STUDY_FILE).exists():
        own[STUDY_FILE] = study / STUDY_FILE
    problems = [f"{LOG_FILE}: {problem}" for problem in chain_problems(study / LOG_FILE)]
    problems += _file_problems(listed, own, "")
    if entries:
        problems += [f"{name} is not in the log." for name in own if name not in listed]
    anchors = logged_sessions(entries)
    unfinished = _unfinished_withdrawals(study, entries)
    problems += [f"The withdrawal of {label} is not finished. Run withdraw again." for label in unfinished]
    problems += _stray_copies(study, entries)
    present = {folder.name for folder in sessions}
    problems += [f"{name} is missing." for name in anchors if name not in present]
    for folder in sessions:
        if participant_label(folder.participant) not in unfinished:
            problems += _session_problems(folder, anchors.get(folder.name), erased_files(entries))
    files = len(own) + sum(len(content_files(folder.path)) for folder in sessions)
    return Verification(problems, len(sessions), files, entries[-1].get("hash") if entries else None)
