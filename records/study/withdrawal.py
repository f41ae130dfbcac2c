"""Erasing a participant: what in a study folder is theirs by its own records, and what else may hold their data."""

import contextlib
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...core.patience import PARTIAL, Exchange, delete, files_below, held_error, leftovers, read_patiently
from ...core.wording import counted
from .folder import (
    LEARNER,
    LOCK_FOLDER,
    LOG_FILE,
    POOLED,
    PROTOCOL_FILE,
    STUDY_FILE,
    UNKNOWN,
    SessionFolder,
    content_files,
    identity,
    list_sessions,
    log_study,
    participant_label,
    read_facts,
    read_study,
    session_lock,
)
from .log import file_hash, kept_open, listed_hashes, read_log
from .results_folder import CACHE_FOLDER, RESULTS_FILE, listed_results, sources
from .strays import Evidence, StraySearch, is_link, is_study

PARTICIPANTS_FILE = "participants.tsv"
_OF_A_PERSON = rf"sub-\d+_ses-\d+_run-\d+_(eeg\.xdf|(events|answers)\.tsv)|(decoder|{LEARNER}|{POOLED})-[\d-]+\.npz"
_EXPORTED = (
    r"sub-\d+_ses-\d+_(notes\.tsv|(task|run)-[\w-]+_"
    r"(eeg\.(xdf|vhdr|vmrk|eeg|json)|(events|channels|beh|answers)\.(tsv|json)|physio\.(tsv\.gz|json)))"
)
_OF_A_SESSION = (LOG_FILE, "log.head", PROTOCOL_FILE, "plan.tsv")


@dataclass(frozen=True)
class Part:
    """Files that are erased for one reason."""

    place: Path
    """The folder that has them."""
    what: str
    files: list[Path]


def _session_files(session: SessionFolder, of_others: set[str]) -> list[Path]:
    """The files that a session's log lists or that Flashbook names, and the litter of file managers among them.

    A run that was cut short has not logged its files. There are none if the log shows that the folder was another
    participant's, and has been renamed.
    """
    if not session.path.is_dir() or any(entry.get("hash") in of_others for entry in read_log(session.log)):
        return []
    logged, content = listed_hashes(read_log(session.log)), content_files(session.path)
    label = participant_label(session.participant)

    def is_own(name: str) -> bool:
        is_named = re.fullmatch(_OF_A_PERSON, name) and name.startswith((f"{label}_", "decoder", LEARNER, POOLED))
        return name in logged or name in _OF_A_SESSION or bool(is_named)

    foreign = [path for name, path in content.items() if not is_own(name)]
    files = [path for path in files_below(session.path) if path not in foreign]
    return sorted(files, key=lambda path: path == session.log)  # After a crash, the log still lists what is left.


class Belongings:
    """What a withdrawal erases, and the stray copies that it must leave to the user.

    The search goes by the study's logs, and by the records that results and exports keep of themselves.
    """

    def __init__(self, study: Path, participant: int) -> None:
        self.study, self.label = study, participant_label(participant)
        self.facts, self.identity = read_study(study), identity(study)
        entries = read_log(study / LOG_FILE)
        # The study's log vouches for some lines of each session's log, which tell whose session it is.
        owners = {one["log_hash"]: str(one.get("session")).split("/")[0] for one in entries if "log_hash" in one}
        own_lines = {digest for digest, owner in owners.items() if owner == self.label}
        self.sessions = list_sessions(study)
        own = self._own_files(participant, set(owners) - own_lines)
        sizes: dict[str, int] = {}
        for entry in entries:  # An earlier withdrawal has erased the originals, and noted what they were.
            if entry["event"] == "withdrawal" and entry.get("participant") == self.label:
                sizes |= entry.get("sizes", {})
        for path in own:
            # The log may keep these hashes, and a few answers could be guessed from theirs.
            is_telling = re.fullmatch(_OF_A_PERSON, path.name) and "_answers" not in path.name
            if is_telling and path.is_file() and path.stat().st_size:
                sizes[file_hash(path)] = path.stat().st_size
        self.evidence = Evidence(participant, sizes, own_lines)
        self.parts: list[Part] = []
        self.participant_lists: list[Path] = []
        """Each export's table of participants, from which this participant's row is removed."""
        self.accounted = {study / name for name in (STUDY_FILE, LOG_FILE, LOCK_FOLDER, *listed_hashes(entries))}
        """The files that need no search: the study's own, other participants', and those that are erased."""
        self._erase(study / self.label, "their recordings and logs", own)
        self._take_pooled()
        self._take_derived(study)
        self.strays = StraySearch(study, self.evidence, self.accounted, self.files).run()

    @property
    def files(self) -> list[Path]:
        """Every file that is erased."""
        return list(dict.fromkeys(path for part in self.parts for path in part.files))

    def name(self, path: Path) -> str:
        """A path from the study's folder down."""
        return path.relative_to(self.study).as_posix()

    def summary(self) -> list[str]:
        """A line for each part."""
        return [f"{self.name(part.place)}: {part.what} ({counted(len(part.files), 'file')})" for part in self.parts]

    def stray_lines(self) -> list[str]:
        """A line for each stray copy."""
        return [f"{self.name(path)}: {reason}" for path, reason in self.strays.items()]

    def _own_files(self, participant: int, others_lines: set[str]) -> list[Path]:
        folder = self.study / self.label
        sessions = [session for session in self.sessions if session.participant == participant]
        for path in (folder, *(session.path for session in sessions)):
            self._refuse_link(path)
        files = [path for session in sessions for path in _session_files(session, others_lines)]
        for path in files:
            if not path.is_dir():
                self._refuse_link(path)
        if folder.is_dir():
            content = content_files(folder).values()
            litter = [path for path in files_below(folder) if path not in content]
            files += [path for path in litter if not any(path.is_relative_to(each.path) for each in sessions)]
        return files + [path for each in leftovers(folder) for path in files_below(each)]

    def _refuse_link(self, path: Path) -> None:
        """What a link leads to is never erased, and to remove only the link would leave the data."""
        if path.exists() and is_link(path):
            raise InputError(
                f"{path} is a link to {path.resolve()}. Nothing is erased. If that is the data of {self.label}, "
                "erase it yourself. Then remove the link, and run this again."
            )

    def _erase(self, place: Path, what: str, files: list[Path]) -> None:
        if files:
            self.parts.append(Part(place, what, files))
            self.accounted.update(files)

    def _plain_files(self, paths: list[Path]) -> list[Path]:
        """Keep the paths that are files, and that are not reached through a link."""
        root = self.study.resolve()
        return [path for path in paths if path.is_file() and path.resolve() == root / path.relative_to(self.study)]

    def _take_pooled(self) -> None:
        for session in self.sessions:
            if session.participant == self.evidence.participant:
                continue
            # Such a file is not compressed, and names those whose EEG it started from.
            pooled = [
                one for one in session.path.glob(f"{POOLED}-*.npz") if self.evidence.is_named(read_patiently(one))
            ]
            pooled += session.path.glob(f".{POOLED}-*.npz.*{PARTIAL}")
            self._erase(session.path, "decoders that were pooled from their EEG", self._plain_files(sorted(pooled)))
            entries = read_log(session.log)
            if not any(entry.get("hash") in self.evidence.log_hashes for entry in entries):
                self.accounted.update(session.path / name for name in (*listed_hashes(entries), *_OF_A_SESSION))

    def _results_are_ours(self, folder: Path) -> bool | None:
        """True if a results folder is of this study, False if it is of another, and None if its files do not tell."""
        studies = sources(folder)
        if self.identity != UNKNOWN and self.identity in studies:
            return True
        if UNKNOWN not in studies:
            return False
        inputs = read_patiently(folder / "inputs.csv") if (folder / "inputs.csv").is_file() else b""
        if any(digest.encode() in inputs for digest in self.evidence.sizes):
            return True
        is_simulated = read_facts(folder / RESULTS_FILE).get("simulated", self.facts["simulated"])
        return None if is_simulated == self.facts["simulated"] else False

    def _is_own_cache(self, path: Path, *, are_ours: bool) -> bool:
        """An analysis that was cut off leaves caches without results. Each has the hashes of its recordings."""
        if not re.fullmatch(rf".*\.npz(\.\w+{PARTIAL})?", path.name):
            return False
        if are_ours:
            return bool(self.evidence.reason(path))
        with contextlib.suppress(zipfile.BadZipFile, zlib.error, KeyError), zipfile.ZipFile(path) as cache:
            facts = cache.read("facts.npy")
            return any(digest.encode() in facts for digest in self.evidence.sizes)
        return False

    def _take_results(self, folder: Path) -> None:
        """Results that hold the participant go whole, as every mean in them does too. Other people's caches stay."""
        manifest = folder / RESULTS_FILE
        are_ours = self._results_are_ours(folder) if manifest.is_file() else None
        listed, cached = [], sorted(path for path in folder.glob(f"{CACHE_FOLDER}/*") if path.is_file())
        with contextlib.suppress(InputError):  # Somebody else's file of that name.
            listed = [*listed_results(folder), manifest]
        if are_ours is False:
            self.accounted.update(listed + cached)
            return
        files = [path for path in cached if self._is_own_cache(path, are_ours=bool(are_ours))]
        files += [path for each in leftovers(manifest) for path in files_below(each)]  # They may hold anybody.
        if are_ours and self.evidence.is_named(read_patiently(manifest)):
            files = listed + files
        self._erase(folder, "results that hold their data", self._plain_files(files))

    def _take_export(self, folder: Path) -> None:
        source = identity(folder)
        if source == UNKNOWN or is_study(folder):
            return
        written = [
            path
            for top in (folder, folder / "sourcedata")
            for path in sorted(top.glob("sub-*/**/sub-*"))
            if re.fullmatch(_EXPORTED, path.name) and path.name.startswith(f"{path.relative_to(top).parts[0]}_")
        ]
        table = self._plain_files([folder / PARTICIPANTS_FILE])
        own = [path for path in written if source == self.identity and self.evidence.is_named(path.name)]
        self.accounted.update(set(written) - set(own), table)
        if source == self.identity:
            self._erase(folder, "their part of an export", self._plain_files(own))
            self.participant_lists += [path for path in table if self.evidence.is_named(read_patiently(path))]

    def _take_derived(self, folder: Path) -> None:
        """The results and exports in a folder and below it. Nothing is taken from a nested study, or through a link."""
        with contextlib.suppress(PermissionError):  # The search for strays names what cannot be read.
            self._take_results(folder)
            self._take_export(folder)
            for path in sorted(folder.iterdir()):
                if path.is_dir() and not is_link(path) and not is_study(path):
                    self._take_derived(path)


class StrayCopiesError(InputError):
    """All that the study's records give to a participant is erased, and other files may still hold their data."""

    def __init__(self, found: Belongings) -> None:
        label = found.evidence.label
        super().__init__(
            f"The withdrawal of {label} is not finished. Flashbook's own files are gone, and these may still hold "
            f"data of {label}:\n" + "".join(f"  {line}\n" for line in found.stray_lines()) + "Look at each one. "
            "Erase the participant's data in it, or move it out of the study folder if it has none. "
            "Then withdraw the participant again."
        )


def to_erase(study: str | Path, participant: int) -> Belongings:
    """What `withdraw` would erase, and the stray copies that it would leave. Nothing is changed."""
    found = Belongings(Path(study), participant)
    if not (found.evidence.log_hashes or (found.study / found.evidence.label).exists() or found.parts):
        raise InputError(f"{study} has no participant {participant}.")
    return found


def _without_row(table: Path, label: str) -> bytes:
    rows = read_patiently(table).splitlines(keepends=True)
    return b"".join(row for row in rows if row.split()[:1] != [label.encode()])


def _remove_empty_folders(found: Belongings) -> None:
    """Remove the folders that the erased files have left empty, and any empty ones in the participant's folder."""
    own = found.study / found.evidence.label
    folders = set()
    for part in found.parts:
        folders |= {folder for path in part.files for folder in path.parents if folder.is_relative_to(part.place)}
    for top in (own, *leftovers(own)):
        folders |= {top, *top.rglob("*")}
    for folder in sorted(folders - {found.study}, reverse=True):
        with contextlib.suppress(OSError):  # It is not empty.
            folder.rmdir()


def erase(found: Belongings, *, operator: str | None = None) -> None:
    """Erase what `to_erase` has listed, and nothing more. The errors are those of `withdraw`."""
    study, label, files = found.study, found.evidence.label, found.files
    pooled = [path for path in files if path.match(f"{POOLED}-*.npz") and not path.is_relative_to(study / label)]
    facts: dict[str, object] = {"erased": [found.name(path) for path in pooled]} if pooled else {}
    if found.strays:  # The hashes let a later search know a copy, when the original is gone.
        facts |= {"strays": len(found.strays), "sizes": found.evidence.sizes}
    with contextlib.ExitStack() as stack:
        for folder in list_sessions(study):
            if folder.participant == found.evidence.participant or any(path.parent == folder.path for path in pooled):
                stack.enter_context(session_lock(folder))
        stack.enter_context(kept_open(study / LOG_FILE))
        lists = {table: _without_row(table, label) for table in found.participant_lists}
        with Exchange(study / label) as exchange:
            exchange.change(write=lists, remove=files, otherwise="Nothing is erased.")
            log_study(study, "withdrawal", participant=label, operator=operator, **facts)
        _remove_empty_folders(found)
    for lock in study.glob(f"{LOCK_FOLDER}/{label}_*"):
        delete(lock, wait=False)
    if exchange.left:
        raise held_error(exchange.left, f"All else of {label} is erased.")
    if found.strays:
        raise StrayCopiesError(found)


def withdraw(study: str | Path, participant: int, *, operator: str | None = None) -> list[Path]:
    """Erase a participant for good, and return the files. The study's log keeps the number and the time.

    Only what the study's own records give to the participant is erased. If other files in the study folder may hold
    their data, those stay, and an `InputError` names them once the rest is erased. If another program holds one of
    the files, nothing is erased, and a `PermissionError` names it.
    """
    found = to_erase(study, participant)
    erase(found, operator=operator)
    return found.files
