"""Pictures of a design, as SVG: one trial, the session, and the orders by participant."""

from pathlib import Path

from ....core.errors import InputError
from ...planning.protocol import Protocol
from ...planning.scenes import Viewing
from ...settings.rig import Rig
from ..screens.counts import group_plans
from .session import MOST_SESSIONS, is_long, orders_picture, session_picture
from .trial import trial_picture

CAPTIONS = {"trial": "One trial", "session": "The session", "orders": "Orders by participant"}
"""What each picture shows."""


def design_pictures(protocol: Protocol, rig: Rig | None = None) -> dict[str, str]:
    """The pictures "trial", "session" and "orders". Each is a whole SVG file, and may also stand inside a page."""
    plans = group_plans(protocol, 60.0)[: min(protocol.session_count, MOST_SESSIONS)]
    plans = plans[:1] if is_long(plans[0]) else plans
    return {
        "trial": trial_picture(plans, Viewing.at(rig)),
        "session": session_picture(plans),
        "orders": orders_picture(plans[0]),
    }


def save_design_pictures(protocol: Protocol, folder: str | Path, rig: Rig | None = None) -> list[Path]:
    """Write trial.svg, session.svg and orders.svg into a folder that has none of them."""
    pictures = {Path(folder) / f"{name}.svg": svg for name, svg in design_pictures(protocol, rig).items()}
    for path in pictures:
        if path.exists():
            raise InputError(f"{path} already exists. Choose another folder, or move it away.")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, svg in pictures.items():
        path.write_text(svg, encoding="utf-8")
    return list(pictures)
