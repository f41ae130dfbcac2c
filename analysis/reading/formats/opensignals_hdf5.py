"""The HDF5 files of OpenSignals. Checked against the sample files of PLUX's package biosignalsnotebooks 0.6.14."""

from pathlib import Path

import numpy as np

from ..unpacked import Reader, Unpacked
from .opensignals import Facts, other_files, unpack_devices


def unpack_hdf5(path: Path) -> Unpacked:
    """Each device is a group, whose attributes are those of the text file's header."""
    import h5py

    devices = []
    with h5py.File(path) as file:
        for position, (name, group) in enumerate(file.items()):
            facts: Facts = {key: np.asarray(value).tolist() for key, value in group.attrs.items()}
            facts["position"] = position
            analogue = [group[f"raw/channel_{number}"] for number in facts["channels"]]
            lines = list(group["digital"].values())
            facts |= {key: [str(one.attrs[key]) for one in analogue] for key in ("label", "sensor")}
            ways = facts["digital IO"][: len(lines)]
            digital = [
                f"{'IO'[way]}{ways[:at].count(way) + 1}" if len(ways) > 1 else "DI" for at, way in enumerate(ways)
            ]
            facts["column"] = ["nSeq", *digital, *facts["label"]]
            values = np.array([one[:, 0] for one in (group["raw/nSeq"], *lines, *analogue)], float)
            # Here nSeq stops at 65,535, so a later loss does not show.
            values[0, 1:] += np.cumsum((values[0, 1:] == 2**16 - 1) & (np.diff(values[0]) == 0))
            devices.append((name, facts, values))
    return unpack_devices(path, devices)


def _has_devices(path: Path) -> bool:
    import h5py

    with h5py.File(path) as file:
        return len(file) > 0 and all("raw/nSeq" in group for group in file.values())


OPENSIGNALS_HDF5 = Reader((".h5",), unpack_hdf5, _has_devices, other_files)
