"""The project's own rules: which way imports run, what is packaged, and what is public."""

import ast
import importlib
import subprocess
import sys
import tomllib

import pytest

from support.protocols import ROOT

LAYERS = ["stimuli", "protocols", "records", "analysis", "runner", "cli"]


def imported_packages(path):
    """Those of ours that a source file imports."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*package[: len(package) + 1 - node.level], *filter(None, (node.module or "").split("."))]
            yield from base[:1] or [alias.name for alias in node.names]
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert "flashbook" not in ast.unparse(node), f"{path} has an absolute import"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_only_those_before_it(layer):
    used = {name for path in (ROOT / layer).rglob("*.py") for name in imported_packages(path)}
    assert layer in used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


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
    sources = {path for path in files if path.suffix == ".py"}
    assert set(listed["packages"]) == {".".join(["flashbook", *p.relative_to(ROOT).parts[:-1]]) for p in sources}
    data = listed["package-data"].items()
    packed = {p for name, globs in data for glob in globs for p in ROOT.joinpath(*name.split(".")[1:]).glob(glob)}
    assert packed == files - sources


@pytest.mark.parametrize("layer", [*LAYERS, "analysis.stats", "analysis.decoders"])
def test_every_public_name_exists_and_is_documented(layer):
    package = importlib.import_module(f"flashbook.{layer}")
    assert package.__all__
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []


def test_start_py_names_what_to_install_where_no_python_suits(monkeypatch, tmp_path):
    spec = importlib.util.spec_from_file_location("start", ROOT / "start.py")
    spec.loader.exec_module(start := importlib.util.module_from_spec(spec))
    assert start.is_suitable([sys.executable])
    monkeypatch.setattr(start, "PYTHON", tmp_path / "none")
    monkeypatch.setattr(start, "pythons", lambda: iter([[str(tmp_path / "python3.13")]]))
    with pytest.raises(SystemExit, match="Install Python 3.12"):
        start.make_environment()
