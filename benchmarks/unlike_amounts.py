"""How often a paired t test finds a difference between cells that differ only in their amount of data.

Each row draws 4,000 studies of 24 from a pool of 4,000 made-up participants. Run: python benchmarks/unlike_amounts.py
"""

import numpy as np
from scipy import stats

from flashbook.analysis.behaviour.matching import detection, matched_detection, matched_times
from flashbook.analysis.behaviour.settings import Outliers
from flashbook.analysis.body.heart.variability import matched_sdnn

POOL, STUDIES, PEOPLE = 4000, 4000, 24
rng = np.random.default_rng(1)


def show(title: str, plain: list, matched: list) -> None:
    """Print the share of studies with p under .05. Both lists are `(participants, 2 cells, measures)`."""
    studies = rng.integers(0, POOL, (STUDIES, PEOPLE))
    shares = []
    for values in (plain, matched):
        p = stats.ttest_1samp(np.diff(values, axis=1)[studies, 0], 0, axis=1).pvalue
        shares.append(", ".join(f"{share:.1%}" for share in (p < 0.05).mean(axis=0)))
    print(f"{title}: plain {shares[0]}; matched {shares[1]}")


def heart() -> list[list[np.ndarray]]:
    """A minute and eight minutes of one heart, whose slower waves are the larger."""
    wander = np.fft.irfft(np.fft.rfft(rng.normal(size=1024)) / np.maximum(np.arange(513), 1) ** 0.6)
    intervals_s = 0.85 + 0.05 * wander / wander.std()
    return [[intervals_s[:70]], [intervals_s[80:640]]]


def main() -> None:
    """Print a line for each kind of measure."""
    for counts in ((10, 60), (10, 12)):
        for rule in (None, Outliers(2.5, "SD")):
            times = [[rng.normal(400, 40, n) + rng.exponential(150, n) for n in counts] for _ in range(POOL)]
            plain = [[matched_times([cell], rule)[0] for cell in own] for own in times]
            title = f"mean, median, SD of {counts} times{', trimmed' if rule else ''}"
            show(title, plain, [matched_times(own, rule) for own in times])
    cells = ((10, 90), (40, 60))
    found = [[[s, rng.binomial(s, 0.9), n, rng.binomial(n, 0.05)] for s, n in cells] for _ in range(POOL)]
    plain = [[detection(s, np.array(h), n, np.array(f), "proportional") for s, h, n, f in own] for own in found]
    show("d', criterion", plain, [matched_detection(np.array(own)) for own in found])
    hearts = [heart() for _ in range(POOL)]
    plain = [[[spans[0].std(ddof=1)] for spans in own] for own in hearts]
    show("SDNN", plain, [matched_sdnn(own)[0][:, None] for own in hearts])


if __name__ == "__main__":
    main()
