"""A study as a BIDS data set. BIDS does not take XDF as raw data, so that goes under sourcedata."""

import contextlib
import warnings
from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.patience import building, write_json
from ...core.tables import as_text, write_table
from ...protocols.loading.parsing import load_protocol
from ...protocols.planning.analysers import signals
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.amplifier import combined
from ...records.events.marker_kinds import SessionMarker
from ...records.study.folder import BIDS_FILE, EXPORTED_FROM, LOG_FILE, identity, protocol_versions, read_study
from ...records.study.history import BIDS_AMENDMENTS, BIDS_EARLIER, BIDS_PROTOCOL, BIDS_REASONS, BIDS_VISIT
from ...records.study.log import read_log
from ...records.study.withdrawal import PARTICIPANTS_FILE
from ..reading.channels.names import channel_index
from ..reading.channels.roles import VOLTAGE_TYPES
from ..reading.datasets import SIMULATED, Dataset, find_dataset
from ..reading.exported_gaps import BIDS_SOURCE
from ..reading.labels import BOUNDARY
from ..reading.options import ReadOptions
from ..reading.read import read_file
from ..reading.recording import Recording
from ..reading.sidecars import BAD_BY_RECIPE, STATED_UNITS, read_answers
from ..reading.sources import Source
from .event_table import ANSWER_COLUMNS, event_columns, every_row, timed_from_onsets, unrecorded_run, with_bad_spans
from .physio import BIDS_TYPES, write_physio
from .sharing import NOTES, TYPED_TEXT, checked_names, sharing_statement, write_shared_protocol
from .source_copy import SourceCopier

BIDS_VERSION = "1.10.0"
SILENCED = "A microphone. Its samples are not shared, and are all 0."


def _write_described(table: pd.DataFrame, path: Path, columns: dict[str, str], **facts: Any) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_table(table, path)
    described = {as_text(name): {"Description": text} for name, text in columns.items() if name in table}
    write_json(path.with_suffix(".json"), described | facts)


def _write_eeg(
    recording: Recording, folder: Path, stem: str, silenced: set[int], bad: list[str], facts: dict[str, Any]
) -> None:
    """Write the BrainVision files, the table of channels, and a JSON file with `facts`.

    `silenced` channels are 0. `bad` are the channels that the protocol marks, which another version of it may not.
    """
    import pybv

    voltage = np.isin(recording.types, VOLTAGE_TYPES)
    units = np.where(voltage, "µV", "n/a").tolist()
    gaps = [{"onset": gap, "description": BOUNDARY, "type": "Comment"} for gap in recording.gaps]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
        pybv.write_brainvision(
            data=recording.data * np.where(voltage, 1e-6, 1.0)[:, None],
            sfreq=recording.rate_hz,
            ch_names=recording.channels,
            fname_base=f"{stem}_eeg",
            folder_out=folder,
            events=gaps or None,
            resolution=1,  # So that 32-bit samples are stored bit for bit.
            unit=units,
        )
    kinds = [kind.upper() for kind in recording.types]
    # The units of other channels stand only in the table, so that no reader scales them.
    main = next(signal for signal in recording.signals if signal.is_main)
    for at in np.flatnonzero(~voltage):
        kinds[at], units[at] = BIDS_TYPES.get(main.roles[at], kinds[at]), main.units[at] or "n/a"
    channels = pd.DataFrame({"name": recording.channels, "type": kinds, "units": units})
    is_bad = channels["name"].isin(recording.bad_channels)
    by_recipe = channels.index.isin([channel_index(recording.channels, name) for name in bad]) & ~is_bad
    if (is_bad | by_recipe).any():
        channels["status"] = np.where(is_bad | by_recipe, "bad", "good")
    if by_recipe.any():
        channels["status_description"] = [BAD_BY_RECIPE if each else None for each in by_recipe]
    if silenced:
        channels["description"] = [SILENCED if at in silenced else None for at in range(len(channels))]
    write_table(channels, folder / f"{stem}_channels.tsv")
    unknown = dict.fromkeys(["EEGReference", "PowerLineFrequency", "SoftwareFilters"], "n/a")
    sampling = {
        "SamplingFrequency": recording.rate_hz,
        "RecordingType": "discontinuous" if len(recording.gaps) else "continuous",
        "RecordingDuration": (recording.data.shape[1] - 1) / recording.rate_hz,
    }
    counts = {f"{kind}ChannelCount": kinds.count(kind) for kind in ("EEG", "EOG", "ECG", "EMG", "MISC")}
    stream = {"TriggerChannelCount": kinds.count("TRIG"), "StreamName": main.name, "StreamType": main.type}
    write_json(folder / f"{stem}_eeg.json", unknown | facts | sampling | counts | stream | {STATED_UNITS: True})


def _write_answers(answers: pd.DataFrame, session_folder: Path, stem: str, task: str) -> None:
    """A run without events has no other file, so its answers join those of the run before."""
    tables = list(session_folder.glob("*/*_events.tsv"))
    if tables:
        latest = max(tables, key=lambda path: (len(path.name), path.name))  # So that run-10 comes after run-9.
        stem = latest.stem.removesuffix("_events")
    path = session_folder / "beh" / f"{stem}_beh.tsv"
    if path.exists():
        answers = pd.concat([read_answers(path), answers])
    _write_described(answers, path, ANSWER_COLUMNS, TaskName=task)


@dataclass(frozen=True)
class _Export:
    """One export into the folder `root`."""

    root: Path
    protocol: Protocol
    include: Collection[str]
    eeg_facts: dict[str, Any]
    options: ReadOptions
    """What the protocol says of the channels. The export must take them for what the analysis takes them for."""
    scored: list[str]
    """The channels that any version of the protocol names for the body, so that the planned analysis finds its own."""

    def _write_texts(self, log: Path, path: Path) -> None:
        """Write the notes and reasons of a log that were asked for. Who wrote them, and when, stays in the lab."""
        rows = []
        for entry in read_log(log):
            if entry["event"] == "note" and NOTES in self.include:
                rows.append(("note", entry["text"]))
            elif entry["event"] == "override" and TYPED_TEXT in self.include:
                rows.append((entry["event"], entry["reason"]))
        if rows:
            write_table(pd.DataFrame(rows, columns=["event", "text"]), path)

    def _place(self, label: str, source: Source) -> tuple[Path, str]:
        """A run's session folder, and how the names of its files begin."""
        session, run = f"ses-{source.session}", source.path.name.split("_")[2]
        return Path(label, session), f"{label}_{session}_task-{self.protocol.activity.short_name}_{run}"

    def _write_events(self, table: pd.DataFrame, path: Path, source: Source) -> None:
        software = {"SoftwareName": "Flashbook", "SoftwareVersion": version("flashbook")}
        visit = {BIDS_VISIT: asdict(source.visit)} if source.visit else {}
        _write_described(table, path, event_columns(table, self.protocol), StimulusPresentation=software, **visit)

    def write_unrecorded(self, label: str, source: Source) -> None:
        """For a recording that cannot be read, write only what the participant was exposed to."""
        session, stem = self._place(label, source)
        with contextlib.suppress(InputError):  # Its table is damaged too, and the run is reported as left out.
            if len(table := unrecorded_run(source.path)):
                path = self.root / session / "beh" / f"{stem}_events.tsv"
                self._write_events(timed_from_onsets(table, SessionMarker()), path, source)

    def write_run(self, label: str, source: Source, copier: SourceCopier) -> None:
        """All files of one recording. `copier` is its session's."""
        amplifier = combined(self.options.amplifier)
        options = replace(self.options, amplifier=amplifier.model_copy(update={"bad": []}))
        recording = read_file(source.path, options)
        recording.require_unit()
        table, task = every_row(recording, source.path), self.protocol.activity.short_name
        session, stem = self._place(label, source)
        sources = self.root / "sourcedata" / session
        sources.mkdir(parents=True, exist_ok=True)
        silenced = copier.copy(source.path, sources / source.path.name, recording)
        self._write_texts(source.path.with_name(LOG_FILE), sources / f"{label}_ses-{source.session}_notes.tsv")
        if len(table):
            folder = self.root / session / ("eeg" if recording.channels else "beh")
            write_physio(recording, self.scored, folder, stem)
            if recording.channels:
                described = {"TaskName": task, "TaskDescription": self.protocol.study.title}
                described |= {BIDS_SOURCE: source.path.name} if recording.gaps else {}
                _write_eeg(recording, folder, stem, silenced, amplifier.bad, described | self.eeg_facts)
            if TYPED_TEXT not in self.include:
                table = copier.free_spelling.table(table)
            table = with_bad_spans(timed_from_onsets(table, copier.facts), recording)
            self._write_events(table, folder / f"{stem}_events.tsv", source)
        if len(recording.answers):
            _write_answers(recording.answers, self.root / session, stem, task)

    def write_description(self, study: Path, dataset: Dataset) -> None:
        """The files on the whole data set. They come first, so that a withdrawal knows an export that was cut off."""
        earlier = protocol_versions(study)[:-1]
        title = SIMULATED + dataset.title if dataset.simulated else dataset.title
        facts = {"Name": title, "BIDSVersion": BIDS_VERSION, "DatasetType": "raw"}
        generator = [{"Name": "Flashbook", "Version": version("flashbook")}]
        write_json(self.root / BIDS_FILE, facts | {"GeneratedBy": generator, EXPORTED_FROM: identity(study)})
        paragraphs = [title, self.protocol.study.source]
        if dataset.simulated:
            paragraphs.append("These data are simulated. No person was recorded.")
        paragraphs.append(f"{BIDS_PROTOCOL.as_posix()} is the protocol.")
        if earlier:
            paragraphs[-1] += f" It was amended, and {BIDS_EARLIER.as_posix()} has the earlier versions."
        paragraphs.append("sourcedata holds the XDF recordings. Their headers keep only what describes the samples.")
        paragraphs.append(sharing_statement(self.include))
        (self.root / "README").write_text("\n\n".join(filter(None, paragraphs)) + "\n", encoding="utf-8")
        for path in earlier:
            copy = self.root / BIDS_EARLIER / path.parent.name / path.name
            write_shared_protocol(load_protocol(path), copy, self.include)
        write_shared_protocol(self.protocol, self.root / BIDS_PROTOCOL, self.include)
        if amendments := dataset.history.amendments:
            (self.root / BIDS_EARLIER).mkdir(exist_ok=True)
            when = [{"version": each.version, "after_participants": each.after_participants} for each in amendments]
            write_table(pd.DataFrame(when), self.root / BIDS_AMENDMENTS)
            if TYPED_TEXT in self.include:
                reasons = [{"event": "amendment", "text": each.reason} for each in amendments]
                write_table(pd.DataFrame(reasons), self.root / BIDS_REASONS)


def export_bids(
    study: str | Path,
    folder: str | Path,
    *,
    mains_hz: float | None = None,
    reference: str | None = None,
    include: str | Iterable[str] = (),
    progress: Callable[[int, int], None] = lambda done, total: None,
    warn: Callable[[list[str]], None] = lambda problems: None,
) -> list[str]:
    """Write a study into a new or empty folder, whole or not at all. Returns why any recording was left out.

    `mains_hz` and `reference` are for the sidecars, which say n/a without them. Logs are not exported.
    `include` names what else may leave the lab: "microphone", "notes", "typed-text" or "exclusion-reasons".
    `warn` is told what `verify_study` finds.
    """
    asked = checked_names(include)
    read_study(Path(study))  # It refuses any other kind of folder.
    dataset = find_dataset([study])
    folder = Path(folder).absolute()
    if dataset.protocol is None:
        raise InputError(f"No session of {study} has its protocol.yaml. Restore one from a copy.")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} is not empty. Export into a new folder.")
    given = {"PowerLineFrequency": mains_hz, "EEGReference": reference}
    runs = [(person.label, source) for person in dataset.participants for source in person.sources]
    copiers = {source.path.parent: SourceCopier(dataset.protocol, asked) for _, source in runs}
    recipe = dataset.for_reading(dataset.protocol.study.analysis)
    options = ReadOptions(amplifier=recipe.amplifier, body=signals(recipe) or None)
    versions = [dataset.protocol, *filter(None, (amendment.earlier for amendment in dataset.history.amendments))]
    scored = [name for one in versions for rules in signals(one.study.analysis).values() for name in rules.channel]
    failures = {}
    with building(folder) as root:
        facts = {key: value for key, value in given.items() if value}
        export = _Export(root, dataset.protocol, asked, facts, options, scored)
        export.write_description(Path(study), dataset)
        for done, (label, source) in enumerate(runs):
            progress(done, len(runs))
            try:
                export.write_run(label, source, copiers[source.path.parent])
            except InputError as error:
                failures[label, source] = str(error)
        if len(failures) == len(runs):
            raise InputError(f"Nothing could be exported. {failures[runs[0]]}")
        for label, source in failures:  # They come last, so that no answers are filed with such a run.
            export.write_unrecorded(label, source)
        labels = [person.label for person in dataset.participants if (root / person.label).exists()]
        write_table(pd.DataFrame({"participant_id": labels}), root / PARTICIPANTS_FILE)
    progress(len(runs), len(runs))
    warn([note.text for note in dataset.problems])
    return list(failures.values())
