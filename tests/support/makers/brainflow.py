"""The BrainFlow file that OpenBCI's GUI saves."""

from pathlib import Path

from support.makers.openbci import session, write_brainflow


def sample(folder: Path) -> Path:
    return write_brainflow(folder / "BrainFlow-RAW_2023-11-14_22-13-20_0.csv", session())
