"""The manual's package of plug-ins."""

import os
import tomllib

from .protocols import ROOT

ACME = ROOT / "docs/examples/acme"


def register(site, monkeypatch, *kinds):
    """Let the package count as installed, with its entry points of some kinds. Returns its metadata's file."""
    points = tomllib.loads((ACME / "pyproject.toml").read_text("utf-8"))["project"]["entry-points"]
    (about := site / "acme-1.2.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.2\n")
    lines = [
        f"[flashbook.{kind}]\n{name} = {to}\n" for kind in kinds for name, to in points[f"flashbook.{kind}"].items()
    ]
    (about / "entry_points.txt").write_text("".join(lines))
    paths = [site, ACME, ROOT / "tests", os.environ.get("PYTHONPATH")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, filter(None, paths))))
    return about / "METADATA"
