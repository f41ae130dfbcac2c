"""Small files as OpenBCI's GUI writes them, and the BrainFlow file beside them."""

from pathlib import Path

import numpy as np
import pandas as pd

START_S = 1_700_000_000.25
PINS = [f"Digital Channel {at} (D{pin})" for at, pin in enumerate((11, 12, 13, 17, 18))]
RATES = {4: 200, 8: 250, 16: 125}
"""The rate of the Ganglion, the Cyton and the Cyton with Daisy, by their number of channels."""


def session(count=8, seconds=4, burst=10):
    """The columns of version 6. The samples arrive in bursts, and the marker 2 stands at 1 s and at 3 s."""
    rate, rows = RATES[count], np.arange(seconds * RATES[count])
    exg = (5000 + 10 * np.random.default_rng(0).standard_normal((count, len(rows)))).round(2)
    columns = {"Sample Index": {4: rows // 2 % 100, 8: rows % 256, 16: 2 * rows % 256}[count]}
    columns |= {f"EXG Channel {at}": row for at, row in enumerate(exg)}
    columns |= {f"Accel Channel {at}": 0.125 for at in range(3)}
    if count == 4:
        columns |= {f"Other#{at}": 0 for at in range(5)}
    else:
        columns |= {"Not Used": 192, **dict.fromkeys(PINS[:4], 0), "Not Used#": 0, PINS[4]: 0}
        columns |= {f"Analog Channel {at}": 0 for at in range(3)}
    columns["Timestamp"] = START_S + (rows // burst * burst + burst - 1) / rate
    return pd.DataFrame(columns | {"Marker Channel": 2.0 * np.isin(rows, [rate, 3 * rate])})


def write_gui(path, table, version=6):
    """Version 3 has only the time of day, 4 also Unix milliseconds, and 5 calls the pins and markers "Other"."""
    count = len(table.filter(like="EXG").columns)
    formatted = pd.to_datetime(table["Timestamp"], unit="s").dt.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3]
    lines = ["%OpenBCI Raw EXG Data", f"%Number of channels = {count}", f"%Sample Rate = {RATES[count]} Hz"]
    if version < 5:
        lines = ["%OpenBCI Raw EEG Data", lines[1] if version == 4 else "%", f"%Sample Rate = {RATES[count]}.0 Hz"]
        lines += ["%First Column = SampleIndex", "%Last Column = Timestamp "]
        stamps = {"ms": (1000 * table["Timestamp"]).round().astype("int64")} if version == 4 else {}
        table = table.iloc[:, : count + 4].assign(time=formatted.str[11:], **stamps)
    else:
        table = table.assign(**{"Timestamp (Formatted)": formatted})
        names = [name.partition("#")[0] for name in table]
        names = ["Other" if version == 5 and name.startswith(("Not", "Dig", "Mar")) else name for name in names]
        lines += ["%Board = OpenBCI_GUI$BoardCytonSerial", ", ".join(names)]
    path.write_text(
        "\n".join(lines) + "\n" + table.to_csv(header=False, index=False, lineterminator="\n").replace(",", ", ")
    )
    return path


def write_brainflow(path, table):
    table.to_csv(path, sep="\t", header=False, index=False, float_format="%.6f")
    return path


def sample(folder: Path) -> Path:
    return write_gui(folder / "OpenBCI-RAW-2023-11-14_22-13-20.txt", session())
