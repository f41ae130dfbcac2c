"""The launcher: one window that leads an experimenter through a study."""

from pathlib import Path

from ...core.errors import InputError
from ..devices.virtual_screen import has_screen

__all__ = ["open_launcher"]


def open_launcher(study: Path | None = None) -> None:
    """Show the launcher until it is closed. Qt is imported only here, as the helper processes do without it."""
    if not has_screen():
        raise InputError("The launcher needs a screen, and DISPLAY is not set. For the commands, add --help.")
    from .window import run_application

    run_application(study)
