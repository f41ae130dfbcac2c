"""EyeLink's .asc files. A millimetre is 1000 of their units."""

from pathlib import Path

import numpy as np

from .eyes import LENGTH_S, ONSETS_S, blinks, sizes_mm

START_MS = 500_000
OPENING = """** CONVERTED FROM a.edf using edfapi 4.2.1
** TYPE: EDF_FILE BINARY EVENT SAMPLE TAGGED
** VERSION: EYELINK II 1
**

MSG\t400000 DISPLAY_COORDS 0 0 1023 767
MSG\t400100 !CAL eye check box: (L,R,T,B)
\t  -65     6   -72     7
>>>>>>> CALIBRATION (HV9,P-CR) FOR LEFT: <<<<<<<<<
MSG\t400200 VALIDATE L POINT 0  LEFT  at 512,384  OFFSET 0.19 deg.  7.2,1.0 pix.
"""
TONES = [(onset, "MSG", "tone") for onset in ONSETS_S]


def line(time_s, kind, text):
    return f"{kind}\t{START_MS + round(1000 * time_s)}{' ' if kind == 'MSG' else chr(9)}{text}\n"


def block(start_s=0.0, end_s=LENGTH_S, events=TONES, eyes=("left", "right"), rate=250, size="AREA", more="\t....."):
    """From START to END. `events` are the time, the kind and the text of its other lines."""
    times_s, named = np.arange(round(start_s * rate), round(end_s * rate)) / rate, "\t".join(eyes).upper()
    cells = [
        [
            "\t   .\t   .\t    0.0" if is_closed else f"\t  512.3\t  384.1\t {1000 * mm:.1f}"
            for mm, is_closed in zip(sizes_mm(times_s, eye), blinks(times_s), strict=True)
        ]
        for eye in eyes
    ]
    lines = [
        (time, f"{START_MS + int(1000 * time + 1e-6)}{''.join(row)}{more}\n")
        for time, *row in zip(times_s, *cells, strict=True)
    ]
    lines += [(event[0], line(*event)) for event in events if start_s <= event[0] < end_s]
    return (
        line(start_s, "START", f"{named}\tSAMPLES\tEVENTS")
        + f"PRESCALER\t1\nPUPIL\t{size}\nSAMPLES\tGAZE\t{named}\tRATE\t{rate:7.2f}\tTRACKING\tCR\tFILTER\t2\n"
        + line(start_s, "MSG", f"!MODE RECORD CR {rate} 2 1 LR")
        + f"SFIX L   {START_MS}\nEBLINK L {START_MS}\t{START_MS + 4}\t8\n"
        + "".join(text for _, text in sorted(lines, key=lambda each: each[0]))
        + line(end_s, "END", "SAMPLES\tEVENTS\tRES\t  35.00\t  35.00")
    )


def write(folder: Path, *parts: str) -> Path:
    (folder / "eyes.asc").write_text(OPENING + "".join(parts), "utf-8")
    return folder / "eyes.asc"


def sample(folder: Path) -> Path:
    return write(folder, block())
