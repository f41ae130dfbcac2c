"""E-Prime's text log, and the export of E-DataAid."""

from support.logged_trials import SESSION

WELCOME = {"Welcome.ACC": 0, "Welcome.CRESP": "", "Welcome.RESP": "{SPACE}", "Welcome.RT": 3100}


def _trial(right, key, ms):
    fixation = {"Fix.ACC": 0, "Fix.CRESP": "", "Fix.RESP": "", "Fix.RT": 0}
    probe = {"Probe.ACC": int(key == right), "Probe.CRESP": right, "Probe.RESP": key or "", "Probe.RT": ms or 0}
    return {"Duration": 2000, **fixation, **probe}


def sample(folder):
    """The export for StatView and SPSS. The practice ran one level higher than the task."""
    rows = []
    for is_practice, *trial in SESSION:
        level = "Block" if is_practice else "Trial"
        own = {f"{name}[{level}]": cell for name, cell in _trial(*trial).items()}
        running = {"Running[Block]": "PracList" if is_practice else "BlockList"}
        rows.append({"ExperimentName": "x", "Subject": 7, **WELCOME, **running, **own})
    headings = list(dict.fromkeys(name for row in rows for name in row))
    above = [[word] * len(headings) for word in ("STRING", "VARIABLE", "1")]
    lines = [*above, headings, *([str(row.get(name, "NULL")) for name in headings] for row in rows)]
    (folder / "x-7-1-export.txt").write_bytes("".join("\t".join(line) + "\r\n" for line in lines).encode("utf-16"))
    return folder / "x-7-1-export.txt"


def text_log(folder):
    """Only the frame of the block, which follows the frames of its trials, tells of the practice."""

    def frame(level, values):
        lines = [
            "*** LogFrame Start ***",
            *(f"{name}: {cell}" for name, cell in values.items()),
            "*** LogFrame End ***",
        ]
        return ["\t" * (level - 1) + line for line in [f"Level: {level}", *lines]]

    lines = [
        "*** Header Start ***",
        "VersionPersist: 1",
        *(f"LevelName: {name}" for name in ("Session", "Block", "Trial")),
    ]
    lines += ["Experiment: x", "SessionTime: 12:20:27", "Subject: 7", "*** Header End ***"]
    for of_practice in (True, False):
        for _, *trial in (row for row in SESSION if row[0] == of_practice):
            lines += frame(3, {"Procedure": "TrialProc", **_trial(*trial)})
        lines += frame(2, {"Procedure": "PracProc" if of_practice else "BlockProc"})
    lines += frame(1, {"Subject": 7, **WELCOME})
    (folder / "x-7-1.txt").write_bytes("".join(line + "\r\n" for line in lines).encode("utf-16"))
    return folder / "x-7-1.txt"
