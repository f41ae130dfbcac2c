"""A rig's certificate: one page to file, or to send to someone who can help.

It holds no name of a person, computer, folder, stream or channel. So it is made of chosen facts, and of the
messages of those checks alone that can quote no name.
"""

import os
import platform
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ...analysis.onsets.verdict import TimingCheck
from ...core.errors import InputError
from ...protocols.settings.rig import Rig
from ..devices.inlet import StreamFacts
from ..devices.refresh import TickCounter
from ..devices.sound.messages import CardOpened
from .checks import FAILED, Check

_NAMELESS_CHECKS = ("vertical-sync", "refresh-rate", "priority", "disk-space", "sensor", "microphone")
PLOT_WIDTH, PLOT_HEIGHT = 600, 110


@dataclass(frozen=True)
class ScreenFacts:
    """The participant's screen, as it was measured."""

    size: tuple[int, int]
    renderer: str
    measured_hz: float | None
    refresh_hz: float
    flips: list[float]


def _intervals(screen: ScreenFacts) -> dict[str, Any]:
    """Describe the times from flip to flip. `points` is their SVG line, and `levels` marks one period and two."""
    intervals_ms = 1000 * np.diff(screen.flips)
    period_ms = 1000 / screen.refresh_hz
    top_ms = 3 * period_ms
    across = np.linspace(0, PLOT_WIDTH, len(intervals_ms))
    down = PLOT_HEIGHT * (1 - np.minimum(intervals_ms, top_ms) / top_ms)
    ticks = TickCounter(screen.refresh_hz)
    return {
        "count": len(intervals_ms),
        "median_ms": np.median(intervals_ms),
        "sd_ms": intervals_ms.std(),
        "longest_ms": intervals_ms.max(),
        "dropped": max(sum(ticks.missed(flip) for flip in screen.flips), 0),
        "points": " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True)),
        "levels": [(PLOT_HEIGHT * (1 - periods / 3), periods * period_ms) for periods in (1, 2)],
    }


def _system() -> str:
    if platform.system() == "Darwin":
        name = f"macOS {platform.mac_ver()[0]}"
    elif platform.system() == "Windows":
        name = f"Windows {platform.version()}"
    else:
        name = f"{platform.system()} {platform.release().partition('-')[0]}"  # The rest is its builder's free text.
    return f"{name} on {platform.machine()}, {os.cpu_count()} cores"


def check_certificate_path(path: Path) -> None:
    """Refuse a path that cannot take the certificate, before anything is measured."""
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name, or move it away.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"There is no folder {path.parent} for the certificate. Make it, or choose another.")


@dataclass
class Measured:
    """What was measured of a rig. A part is None if it could not be measured."""

    simulated: bool = False
    screen: ScreenFacts | None = None
    streams: list[StreamFacts] = field(default_factory=list)
    timing: TimingCheck | None = None
    card: CardOpened | None = None
    """The page leaves out the sound card's name, which may be a person's."""
    heard: TimingCheck | None = None


def write_certificate(path: Path, rig: Rig, checks: list[Check], measured: Measured) -> None:
    """Write the certificate as a new HTML file."""
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    libraries = [f"{name} {version(name)}" for name in ("flashbook", "psychopy", "pyglet", "pylsl")]
    page = pages.get_template("certificate.html").render(
        date=date.today().isoformat(),
        ready=all(check.status != FAILED for check in checks),
        system=_system(),
        software=", ".join([f"Python {platform.python_version()}", *libraries]),
        rig=rig,
        intervals=_intervals(measured.screen) if measured.screen else None,
        plot=(PLOT_WIDTH, PLOT_HEIGHT),
        **vars(measured),
        checks=[(one.name, one.status, one.message if one.name in _NAMELESS_CHECKS else "") for one in checks],
    )
    path.write_text(page, encoding="utf-8")
