"""A printable page for an ethics application."""

import hashlib
from pathlib import Path

import jinja2

from ...core.errors import InputError
from ..planning.analysers import signals
from ..planning.protocol import Protocol
from ..settings.rig import Rig
from .design import CAPTIONS, design_pictures
from .screens.counts import describe_aversive
from .summary import Summary
from .wording import describe, describe_length, describe_signals


def write_ethics_summary(protocol: Protocol, summary: Summary, path: str | Path, rig: Rig | None = None) -> None:
    """Write the procedure, duration, stimuli, their screening and the data collected, as a new HTML file."""
    path = Path(path)
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name, or move it away.")
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    instructions = [settings.instructions for settings in protocol.all_settings]
    design, task = describe(protocol)
    page = pages.get_template("ethics.html").render(
        study=protocol.study,
        summary=summary,
        has_sensors=bool(signals(protocol.study.analysis)),
        activity=protocol.activity,
        design=design,
        task=task,
        signals=describe_signals(protocol),
        length=describe_length(summary),
        pictures=design_pictures(protocol, rig),
        captions=CAPTIONS,
        aversive=describe_aversive(summary.aversive),
        texts=sorted({each.text for screen in protocol.screens for each in screen.texts}, key=str.casefold),
        instructions=dict.fromkeys(text for own in instructions for text in (own.start, own.part, own.block) if text),
        sha256=hashlib.sha256(protocol.source).hexdigest(),
    )
    path.write_text(page, encoding="utf-8")
