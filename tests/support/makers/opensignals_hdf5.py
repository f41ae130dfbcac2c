"""OpenSignals' HDF5 file."""

from pathlib import Path

from support.makers.opensignals import device, write_hdf5


def sample(folder: Path) -> Path:
    return write_hdf5(folder / "opensignals.h5", device())
