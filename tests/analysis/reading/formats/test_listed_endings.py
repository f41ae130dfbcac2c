"""Every format that the manual lists opens under each of its endings, and every reader is in the manual."""

import bz2
import gzip
import json
import lzma
import re
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, read_file
from flashbook.analysis.reading.formats import find_reader
from flashbook.core.built_in import ENTRY_POINTS
from flashbook.core.delimited import split_rows
from flashbook.core.text import decode_results
from support.damage import SEEDS
from support.makers import (
    bci2000,
    bcipy,
    biopac,
    biopac_text,
    brainflow,
    edf,
    empatica,
    eprime,
    eyelink,
    intervals,
    jspsych,
    mne_formats,
    openbci,
    opensesame,
    opensignals,
    opensignals_hdf5,
    psychopy,
    pupil_core,
    pupil_neon,
    shimmer,
    tobii,
    wfdb,
)

DOCS = Path(__file__).parents[4] / "docs"
ANY_EVENT = ReadOptions(named=(".",))
TEXT = (".csv", ".tsv", ".txt", ".asc", ".json")
PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}


def seed(name, folder):
    SEEDS[name](folder / name)
    return folder / name


def physio(folder):
    facts = {"SamplingFrequency": 10, "StartTime": 0, "Columns": ["eda"]}
    (folder / "sub-01_physio.json").write_text(json.dumps(facts))
    (folder / "sub-01_physio.tsv.gz").write_bytes(gzip.compress(b"4.1\n4.2\n4.4\n" * 20))
    return folder / "sub-01_physio.tsv.gz"


def trials(folder):
    (folder / "a.csv").write_text("event,rt,correct\n" + "easy,0.5,1\nhard,0.7,0\n" * 5)
    return folder / "a.csv"


OF_MNE = mne_formats.SAMPLES
WRITERS = {
    "XDF": ("xdf", partial(seed, "a.xdf")),
    "a plain table of samples": ("csv/text", partial(seed, "a.csv")),
    "a plain table of events": ("csv/text/", trials),
    "BIDS": ("physio", physio),
    "PsychoPy": ("psychopy", psychopy.sample),
    "OpenSesame": ("opensesame", opensesame.sample),
    "jsPsych": ("jspsych", jspsych.sample, jspsych.as_json),
    "E-Prime": ("e-prime", eprime.sample),
    "EDF": ("edf", edf.sample, edf.bdf_sample),
    "BrainVision": ("mne", OF_MNE[".vhdr"]),
    "EEGLAB": ("mne", OF_MNE[".set"]),
    "FIF": ("mne", OF_MNE[".fif"], OF_MNE[".fif.gz"]),
    "GDF": ("mne", OF_MNE[".gdf"]),
    "Neuroscan": ("mne", OF_MNE[".cnt"]),
    "WFDB": ("wfdb", wfdb.sample),
    "BCI2000": ("bci2000", bci2000.sample),
    "BciPy": ("bcipy", bcipy.sample),
    "Brain Products": ("xdf/csv", partial(seed, "a.xdf"), partial(seed, "a.csv")),
    "BIOPAC AcqKnowledge": ("biopac", biopac.sample),
    "BIOPAC, text": ("biopac text", biopac_text.sample),
    "OpenSignals (": ("opensignals", opensignals.sample),
    "OpenSignals, HDF5": ("opensignals hdf5", opensignals_hdf5.sample),
    "OpenBCI": ("openbci", openbci.sample),
    "BrainFlow": ("brainflow", brainflow.sample),
    "Shimmer Consensys": ("shimmer", shimmer.sample),
    "Shimmer Capture": ("shimmer", lambda folder: shimmer.capture(folder / "a.csv")),
    "Empatica": ("empatica", empatica.sample, lambda folder: empatica.archive(folder / "a.zip")),
    "the tags of": ("empatica tags", lambda folder: empatica.sample(folder).with_name("tags.csv")),
    "beat intervals": ("beat intervals", intervals.sample),
    "EyeLink": ("eyelink", eyelink.sample),
    "Tobii Pro Lab": ("tobii", tobii.sample),
    "Tobii Studio": ("tobii", lambda folder: tobii.write(folder, tobii.studio())),
    "Tobii Pro SDK": ("tobii/tobii table", lambda folder: tobii.write(folder, tobii.sdk())),
    "Pupil Labs Core": ("pupil player", pupil_core.sample),
    "Pupil Labs' LSL": ("pupil relay", lambda folder: pupil_core.write(folder, pupil_core.relayed())),
    "Pupil Labs Neon": ("neon", pupil_neon.sample),
}
"""By how a format's row in the manual begins: the readers that may take it, and writers of samples."""


def listed():
    """Each row of the manual's tables of formats, as its name and the endings in its second cell."""
    text = "".join((DOCS / page).read_text("utf-8") + "\n" for page in ("own-files.md", "makers.md"))
    tables = re.findall(r"(?m)^\| format \| files .*\n.*\n((?:\|.*\n)+)", text)
    rows = [[cell.strip(" [") for cell in row.split("|")[1:3]] for table in tables for row in table.splitlines()]
    found = [(name, re.findall(r"`[\w*]*(\.[\w.]+)`", files.partition(", with ")[0])) for name, files in rows]
    return [(name, sorted(set(endings))) for name, endings in found if endings]


def under(ending, samples, folder):
    """One of the samples with this ending; or else the first, renamed or saved as a workbook."""
    paths = []
    for at, write in enumerate(samples):
        (folder / str(at)).mkdir(parents=True)
        paths.append(write(folder / str(at)))
    if own := [path for path in paths if path.name.endswith(ending)]:
        return own[0]
    other = paths[0].with_suffix(ending)
    if ending != ".xlsx":
        return paths[0].rename(other)
    rows = split_rows(decode_results(paths[0].read_bytes(), "sample"), "sample")
    pd.DataFrame(fields for _, fields in rows).to_excel(other, header=False, index=False)
    paths[0].unlink()
    return other


def packed(path, ending):
    other = path.with_name(path.name + ending)
    if ending == ".zip":
        with zipfile.ZipFile(other, "w") as archive:
            archive.write(path, path.name)
    else:
        other.write_bytes(PACKERS[ending](path.read_bytes()))
    path.unlink()
    return other


def contents(path):
    recording = read_file(path, ANY_EVENT)
    return len(recording.events), [(each.values.shape, np.nansum(each.values)) for each in recording.signals]


@pytest.mark.parametrize(("name", "endings"), listed())
def test_a_listed_format_opens_under_each_of_its_endings(name, endings, tmp_path):
    ((readers, *samples),) = (one for start, one in WRITERS.items() if name.startswith(start))
    of_text = []
    for ending in endings:
        path = under(ending, samples, tmp_path / ending[1:])
        assert find_reader(path) in readers.split("/"), ending
        events, signals = found = contents(path)
        assert events or signals, ending
        if ending in TEXT:
            of_text.append((path, found))
    for (path, found), packer in zip(of_text, rotated(name, endings), strict=False):
        assert contents(packed(path, packer)) == found, path.name + packer


def rotated(name, endings):
    """The formats take turns with the kinds of compression. Empatica's .zip is a whole session, and no packed table."""
    packers = [packer for packer in (*PACKERS, ".zip") if packer not in endings]
    return np.roll(packers, [one for one, _ in listed()].index(name)).tolist()


def test_every_reader_and_every_writer_here_has_a_row_in_the_manual():
    assert [start for start in WRITERS if not any(name.startswith(start) for name, _ in listed())] == []
    tested = {reader for readers, *_ in WRITERS.values() for reader in readers.split("/")}
    assert tested - {""} == set(ENTRY_POINTS["readers"]) - {"eyelink binary"}  # That one only says how to convert.
