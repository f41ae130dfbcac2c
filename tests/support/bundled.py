"""Short simulated runs of the bundled studies, and ways to alter their exports, for the tests of the laws."""

import copy
import json
import re
import shutil
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from flashbook.analysis import analyse, export_bids
from flashbook.core.document import parse_document
from flashbook.protocols.loading.bundled import find_protocol
from flashbook.protocols.settings.analysis import Analysis
from flashbook.records.study.folder import participant_label
from flashbook.runner import simulate_study
from support.commands import flashbook
from support.other_settings import changed
from support.protocols import parse

WITH_THREE_INCLUDED = ("demo", "p3")
"""Some tests take three participants. The other studies have two who are included, as the laws would else take long."""
SHORTENED = {
    "conditioning": (None, 4),
    "demo": (2, 2),
    "flankers": (2, 40),
    "flash-vs-flip": (4, 5),
    "learning-vs-calibration": (2, 2),
    "mmn": (None, 90),
    "n170": (None, 8),
    "n2pc": (None, 8),
    "n400": (None, 6),
    "oddball": (4, 1),
    "p3": (None, 12),
    "random-vs-deterministic": (2, 1),
    "riprand": (4, 1),
    "rsvp": (2, 1),
    "scattered-groups": (6, 1),
    "stroop": (2, 16),
    "sup-vs-cbp": (2, 1),
}
"""The blocks of a part, and the trials of a block. A study that is not named here keeps its blocks, with 30 trials."""
CHEAPER = {
    "flash-vs-flip": {"analysis.folds": "blocks", "analysis.extras": []}
    | {f"factors.code.levels.{code}.trial.sequences": 2 for code in ("rc-mixed", "rc-separate", "rc-scattered")}
    | {f"factors.code.levels.{code}.trial.sequences": 1 for code in ("d10", "d8")},
    "learning-vs-calibration": {"trial.sequences": 4},
    "random-vs-deterministic": {"analysis.variants": {"montage": {"back": {"channels": ["Oz", "O1", "O2"]}}}},
    "scattered-groups": {"trial.sequences": 4},
    "sup-vs-cbp": {"trial.sequences": 3},
}
"""Further changes to the studies whose analysis takes longest."""
ADDED = {"conditioning": {"analysis.body.muscles": {"eyelid": {"channel": "EMG"}}}}
"""What no bundled study has, and the laws should cover."""


@dataclass
class Run:
    """A bundled study that was simulated and then amended. Its last participant is excluded by name."""

    name: str
    folder: Path

    def __post_init__(self):
        blocks, trials = SHORTENED.get(self.name, (None, 30))
        self.written = parse_document(find_protocol(self.name).read_text("utf-8"), self.name).data
        for factor in self.written.get("factors", {}).values():
            factor["levels"] = {name: level or {} for name, level in factor["levels"].items()}
        if blocks:
            self.written["parts"]["blocks"] = blocks
        if "task" not in self.written:  # The peaks of every channel would make hundreds of tests.
            self.written["analysis"].setdefault("peaks", {"channels": ["Cz", "Pz"]})
        for key, value in (CHEAPER.get(self.name, {}) | ADDED.get(self.name, {})).items():
            self.written = changed(self.written, key, value)
        self.study = self.folder / "study"
        numbers = range(1, 5 if self.name in WITH_THREE_INCLUDED else 4)
        *self.included, self.excluded = map(participant_label, numbers)
        planned = copy.deepcopy(self.written)
        self.written["analysis"].setdefault("exclude", {})["participants"] = {self.excluded: "fell asleep"}
        if self.name not in WITH_THREE_INCLUDED:  # An amendment of the title alone spares a second analysis.
            planned = self.written | {"title": f"{planned['title']} (pilot)"}
        simulate_study(parse(json.dumps(planned)), numbers, self.study, trials=trials)
        amended = shutil.copytree(self.study / "protocols/1", self.folder / "amended") / "protocol.yaml"
        amended.with_name("frozen.json").unlink()
        amended.write_text(json.dumps(self.written), "utf-8")
        ran = flashbook("amend", self.study, amended, "--reason", "The plan had a mistake.")
        assert ran.status == 0, ran.err

    def analyse(self, paths, **options):
        """Participants whose files and settings are those of an earlier call come from the cache.

        A cache holds one result for each participant, so the exports have their own.
        """
        is_export = isinstance(paths, Path) and paths != self.study
        return analyse(paths, jobs=1, cache=self.folder / ("export-cache" if is_export else "cache"), **options)

    @cached_property
    def results(self):
        return self.analyse(self.study)

    @cached_property
    def export(self):
        assert export_bids(self.study, self.folder / "bids", include=["exclusion-reasons", "typed-text"]) == []
        return self.folder / "bids"

    @cached_property
    def exported_results(self):
        return self.analyse(self.export)

    @cached_property
    def settings(self):
        """The keys of the analysis, without the exclusions and the tests, which join the analysers on purpose."""
        joining = ("exclude", "primary", "contrasts", "planned", "equivalence")
        return {key: value for key, value in self.written["analysis"].items() if key not in joining}

    def analyse_first(self, settings, home=None, **options):
        """The first participant alone, with other settings."""
        return analyse((home or self.study) / "sub-01", recipe=Analysis.model_validate(settings), jobs=1, **options)

    @cached_property
    def first(self):
        return self.analyse_first(self.settings)

    def copy_of_export(self, folder):
        return shutil.copytree(self.export, folder / "bids", ignore=shutil.ignore_patterns("sourcedata"))


def edit_tables(folder, change):
    """Apply `change` to each table of events or answers below a folder. All cells are text."""
    for path in [*folder.rglob("*_events.tsv"), *folder.rglob("*_beh.tsv")]:
        table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
        change(table).to_csv(path, sep="\t", index=False)


def rename_files(folder, names):
    """Replace parts of the names of files and folders, also where a BrainVision header repeats them."""
    pattern = re.compile("|".join(map(re.escape, names)))

    def renamed(text):
        return pattern.sub(lambda found: names[found[0]], text)

    for path in sorted(folder.rglob("*"), reverse=True):
        if path.suffix in (".vhdr", ".vmrk") or path.name == "participants.tsv":
            path.write_text(renamed(path.read_text("utf-8")), "utf-8")
        path.rename(path.with_name(renamed(path.name)))


def reverse_channels(folder):
    """Store the channels of each BrainVision file in the opposite order."""
    for header in folder.rglob("*.vhdr"):
        text = header.read_text("utf-8")
        channels = re.findall(r"(?m)^Ch\d+=(.*)$", text)
        lines = "".join(f"Ch{at}={channel}\n" for at, channel in enumerate(reversed(channels), 1))
        header.write_text(re.sub(r"(?m)(^Ch\d+=.*\n)+", lines, text), "utf-8")
        samples = np.fromfile(header.with_suffix(".eeg"), "<f4").reshape(-1, len(channels))
        samples[:, ::-1].tofile(header.with_suffix(".eeg"))
        table = header.with_name(header.name.replace("eeg.vhdr", "channels.tsv"))
        heading, *rows = table.read_text("utf-8").splitlines()
        table.write_text("\n".join([heading, *reversed(rows), ""]), "utf-8")


def with_levels(name, levels):
    """A name such as "flash/d8" with each of its levels renamed."""
    return "/".join(levels.get(part, part) for part in name.split("/"))


def rename_levels(written, levels):
    """A protocol as it is written, with other names for some levels wherever they stand for levels."""
    written = copy.deepcopy(written)
    for factor in written.get("factors", {}).values():
        factor["levels"] = {levels.get(name, name): level for name, level in factor["levels"].items()}
    for phase in written.get("phases", []):
        if "levels" in phase:
            phase["levels"] = {factor: levels.get(name, name) for factor, name in phase["levels"].items()}
        if isinstance(phase.get("learning"), dict):
            phase["learning"] = {levels.get(name, name): start for name, start in phase["learning"].items()}
    for planted in (each for own in written.get("simulation", {}).values() if isinstance(own, list) for each in own):
        if isinstance(planted, dict) and "where" in planted:
            planted["where"] = {column: with_levels(name, levels) for column, name in planted["where"].items()}
    analysis = written["analysis"]
    primary = analysis["primary"] if isinstance(analysis.get("primary"), dict) else {}
    for pair in [*analysis.get("contrasts", []), primary.get("contrast", [])]:
        pair[:] = [with_levels(name, levels) for name in pair]
    return written
