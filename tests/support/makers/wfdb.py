"""A WFDB record in the format 16."""

import numpy as np

DIGITAL = np.round(400 * np.sin(np.arange(1000) / 7)).astype("<i2")


def sample(folder, gain="200(10)/mV", digital=DIGITAL):
    digital.tofile(folder / "a.dat")
    (folder / "a.hea").write_text(f"a 1 100 {len(digital)}\na.dat 16 {gain} 16 0 0 0 0 ECG\n")
    return folder / "a.hea"
