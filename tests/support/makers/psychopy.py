"""PsychoPy's wide table."""

from support.logged_trials import SESSION, write_rows


def rows(*, online=False):
    """Practice and task share a keyboard. Pavlovia leaves the key of a miss empty."""
    found = [{"welcome.keys": "space", "welcome.rt": 3.1}]
    for at, (is_practice, right, key, ms) in enumerate(SESSION):
        loop = "pracLoop" if is_practice else "trials"
        own = {
            "resp.keys": key or ("" if online else "None"),
            "resp.corr": int(key == right),
            "resp.rt": ms and ms / 1000,
        }
        again = {} if online else {f"{loop}.{name}": cell for name, cell in own.items()}
        found.append({"corrAns": right, f"{loop}.thisN": at, "blocks.thisN": 0, **own, **again})
    found.append({"blocks.thisN": 0})
    return [row | {"participant": "7", "expName": "x", "psychopyVersion": "2024.2.3", "": ""} for row in found]


def sample(folder):
    return write_rows(folder / "7_x_2024-05-01.csv", rows())


def online(folder):
    return write_rows(folder / "7_x_2024-05-01.csv", rows(online=True))
