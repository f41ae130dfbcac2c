"""The project's own rules: which way imports run, what is packaged, and what is public."""

import ast
import importlib
import subprocess
import sys
import tomllib
from pathlib import PurePosixPath

import pytest

from support.protocols import ROOT

LAYERS = ["core", "stimuli", "protocols", "records", "analysis", "runner", "cli"]


# In each folder, a room may import only those that stand in an earlier group. Rooms of one group are strangers.
ROOMS = {
    "": LAYERS,
    "stimuli": ["errors", "layout stimulus", "patterns text picture shape sound", "grid", "survey drawing"],
    "protocols": ["settings", "screens", "planning", "review", "activity", "loading", "editing", "task speller"],
    "records": ["clock", "xdf", "events", "study"],
    "analysis": [
        "threads",
        "onsets decoders",
        "reading",
        "timing preprocessing",
        "stats",
        "findings",
        "display",
        "analyser",
        "erp decoding behaviour body",
        "pipeline",
        "report",
        "export",
    ],
    "analysis/reading": [
        "unpacked labels headings channels",
        "time_units",
        "options clock",
        "formats",
        "streams",
        "recording sidecars",
        "events vetting exported_gaps",
        "read",
        "sources",
        "copies",
        "datasets",
        "inspection",
    ],
    "runner": ["processes", "devices", "recording online simulation", "presentation", "session", "demo launcher"],
    "runner/launcher": ["helpers", "state", "parts", "editor", "pages", "window"],
}


def imports(path):
    """What a source file imports of ours, each as a path such as "analysis/erp/waves/Waves"."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = PurePosixPath(*package[: len(package) + 1 - node.level], *(node.module or "").split("."))
            yield from (base / alias.name for alias in node.names)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert "flashbook" not in ast.unparse(node), f"{path} has an absolute import"


def sources(folder):
    return [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py") if path.is_relative_to(ROOT / folder)]


@pytest.mark.parametrize("folder", ROOMS)
def test_imports_go_one_way_between_rooms(folder):
    rank = {room: at for at, group in enumerate(ROOMS[folder]) for room in group.split()}
    found, backward = set(), []
    for path in sources(folder):
        room = path.relative_to(ROOT / folder).parts[0].removesuffix(".py")
        if room == "__init__":
            continue
        found.add(room)
        for name in imports(path):
            if name.is_relative_to(folder):
                other = name.relative_to(folder).parts[0]
                if other != room and rank[other] >= rank[room]:
                    backward.append(f"{path.relative_to(ROOT)} imports {name}")
    assert found == set(rank)
    assert backward == []


def test_analysis_and_planning_import_no_window_and_no_lsl():
    code = """
import importlib, pkgutil, sys
for name in ("protocols", "records", "analysis"):
    package = importlib.import_module(f"flashbook.{name}")
    for module in pkgutil.walk_packages(package.__path__, f"flashbook.{name}."):
        importlib.import_module(module.name)
print(*sys.modules)
"""
    loaded = set(subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split())
    assert "flashbook.analysis.report" in loaded
    assert not loaded & {"psychopy", "PyQt6", "pylsl"}


def test_every_subpackage_and_data_file_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    files = {path for layer in LAYERS for path in (ROOT / layer).rglob("*.*") if path.suffix != ".pyc"}
    modules = {path for path in files if path.suffix == ".py"}
    assert set(listed["packages"]) == {".".join(["flashbook", *p.relative_to(ROOT).parts[:-1]]) for p in modules}
    data = listed["package-data"].items()
    packed = {p for name, globs in data for glob in globs for p in ROOT.joinpath(*name.split(".")[1:]).glob(glob)}
    assert packed == files - modules


@pytest.mark.parametrize("layer", [*LAYERS[1:], "analysis.stats", "analysis.decoders"])
def test_every_public_name_exists_and_is_documented(layer):
    package = importlib.import_module(f"flashbook.{layer}")
    assert package.__all__
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []
