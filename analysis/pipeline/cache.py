"""A participant's findings, kept until the recordings, the recipe or the software change. No pickle is involved."""

import contextlib
import hashlib
import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core import registry
from ...core.notes import Note
from ...core.patience import FileHeldError, write_whole
from ...records.study.log import file_hash
from ..findings.participant import Findings, Job
from ..preprocessing.averages import Average
from ..reading.events.tables import is_lone_table
from ..reading.exported_gaps import gapped_source
from ..reading.formats import reader_of
from ..reading.formats.physio import descriptions, physio_files
from ..reading.options import ReadOptions
from ..reading.sidecars import sidecar
from .participant import analyse_participant
from .paths import PathShortener

PACKAGES = ("flashbook", "mne", "numpy", "pandas", "pyriemann", "pyxdf", "scikit-learn", "scipy", "statsmodels")
_ARRAYS = ("times_ms", "mean", "variance")


def input_files(recording: Path, options: ReadOptions) -> list[Path]:
    """A recording, the files that hold its samples and markers, and the tables beside it."""
    if is_lone_table(recording, options.columns):
        answers = sidecar(recording, "answers") if recording.name.endswith("_events.tsv") else None
        return [path for path in (recording, answers, sidecar(recording, "bad")) if path]
    reader = reader_of(recording)
    files = [recording, options.events, *(reader.companions(recording) if reader else []), *options.beside]
    files += [each for path in physio_files(recording) for each in (path, *descriptions(path))]
    files += [gapped_source(recording)]
    files += [sidecar(recording, kind) for kind in ("events", "answers", "channels", "bad")]
    return [path for path in dict.fromkeys(files) if path and path.is_file()]


def _input_lists(job: Job) -> list[list[Path]]:
    """The `input_files` of each recording. A file that cannot be opened is left for its reader to report."""
    lists = []
    for source in job.participant.sources:
        with contextlib.suppress(OSError):
            lists.append(input_files(source.path, job.options))
    return lists


def _input_hashes(lists: list[list[Path]]) -> pd.DataFrame:
    """A table with the columns file and sha256. A recording whose files cannot all be opened is passed over."""
    rows = []
    for files in lists:
        with contextlib.suppress(OSError):
            rows += [{"file": path.name, "sha256": file_hash(path)} for path in files]
    return pd.DataFrame(rows)


def versions() -> dict[str, str]:
    """The releases of the packages that results depend on."""
    return {name: version(name) for name in PACKAGES}


@cache
def _software() -> str:
    """A checkout changes without a new version number, so the source itself is hashed."""
    folders = (Path(__file__).parents[2] / name for name in ("core", "protocols", "records", "analysis"))
    source = b"".join(path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return f"{versions()} {registry.plug_ins()} {hashlib.sha256(source).hexdigest()}"


def _table_as_json(table: pd.DataFrame) -> tuple[dict, dict]:
    """A table's columns, and their types."""
    cells = np.where(table.isna().to_numpy(), np.array(None), table.astype(object).to_numpy())
    return dict(zip(table, cells.T.tolist(), strict=True)), {name: str(kind) for name, kind in table.dtypes.items()}


def _save(findings: Findings, key: str, path: Path) -> None:
    averages = [(condition, name, each) for condition, own in findings.averages.items() for name, each in own.items()]
    facts = json.dumps(
        {
            "key": key,
            "tables": {name: [_table_as_json(part) for part in parts] for name, parts in findings.parts.items()},
            "averages": [(condition, name, each.channels, float(each.count)) for condition, name, each in averages],
            "notes": [(note.kind, note.severity, note.subject, note.text) for note in findings.notes],
        },
        ensure_ascii=False,
        default=lambda number: number.item(),
    )
    if PathShortener([path.parent])(facts) != facts:
        return  # The cache lies in the results folder, which holds no absolute path.
    arrays: dict[str, Any] = {}
    for at, (_, _, average) in enumerate(averages):
        arrays |= {f"{name}{at}": getattr(average, name) for name in _ARRAYS}
    path.parent.mkdir(parents=True, exist_ok=True)
    content = io.BytesIO()
    np.savez_compressed(content, facts=np.frombuffer(facts.encode(), np.uint8), **arrays)
    with contextlib.suppress(FileHeldError):  # The next analysis merely takes longer.
        write_whole(path, content.getvalue())


def _load(label: str, key: str, path: Path) -> Findings | None:
    try:
        with np.load(path) as stored:
            facts = json.loads(stored["facts"].tobytes())
            if facts["key"] != key:
                return None
            averages: dict[str, dict[str, Average]] = {}
            for at, (condition, name, channels, count) in enumerate(facts["averages"]):
                times_ms, mean, variance = (stored[f"{array}{at}"] for array in _ARRAYS)
                averages.setdefault(condition, {})[name] = Average(channels, times_ms, count, mean, variance)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    parts = {name: [pd.DataFrame(data).astype(kinds) for data, kinds in each] for name, each in facts["tables"].items()}
    return Findings(label, parts, averages, [Note(*fields) for fields in facts["notes"]], reused=True)


def _key(job: Job, hashes: pd.DataFrame) -> str:
    sources = job.participant.sources
    order = [(source.path.name, source.session, source.condition) for source in sources]
    recipe = job.recipe.without_named_exclusions()
    settings = {name: value for name, value in vars(job).items() if name != "participant"} | {"recipe": recipe}
    return hashlib.sha256(
        repr((_software(), settings, sorted(recipe.model_fields_set), order, hashes.to_csv())).encode()
    ).hexdigest()


def run_job(job: Job, folder: Path | None) -> Findings:
    """A participant's findings: from `folder` if they are there and still hold, or else computed and put there."""
    person = job.participant
    path = folder / f"{person.label.replace('/', ' ')}.npz" if folder else None
    files = _input_lists(job)
    with ThreadPoolExecutor(1) as pool:
        hashing = pool.submit(_input_hashes, files)  # Unless findings are stored, the analysis need not wait for it.
        stored = _load(person.label, _key(job, hashing.result()), path) if path and path.exists() else None
        if stored:
            return stored
        findings = analyse_participant(job)
    findings.add("inputs", hashing.result())
    if path and not findings.failures and not any(note.kind == "plug-in" for note in findings.notes):
        _save(findings, _key(job, hashing.result()), path)
    return findings
