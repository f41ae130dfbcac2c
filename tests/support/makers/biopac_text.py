"""AcqKnowledge's text export."""

from pathlib import Path

from support.makers.biopac import waves, write_text


def sample(folder: Path) -> Path:
    return write_text(folder / "export.txt", waves())
