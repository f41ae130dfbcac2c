"""A run of BCI2000's P3Speller."""

from support.damage import SEEDS


def sample(folder):
    SEEDS["a.dat"](folder / "a.dat")
    return folder / "a.dat"
