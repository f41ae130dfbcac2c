"""How often each kind of test rejects without an effect, with unequal trial counts, drop-outs and unequal mappings.

Each data set enrols 48 participants. Drop-outs fall mostly on one of two key mappings, and both the mapping and the
order of the conditions have large effects. Measures that need single trials are scored for a pool of participants, from
which each data set draws its own.
"""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
from measuring import Row

from flashbook.analysis.behaviour.matching import matched_detection, matched_times
from flashbook.analysis.body.heart.variability import matched_sdnn
from flashbook.analysis.erp.components import TAKEN_ONCE
from flashbook.analysis.erp.matching import matched_scores
from flashbook.analysis.erp.shapes import measure_shape
from flashbook.analysis.erp.wave_tests import area_jackknife
from flashbook.analysis.stats import Design, cluster_test, order_effect, paired_test, repeated_anova
from flashbook.analysis.stats.balance import weighting
from support.nulls import TIMES_MS, NullStudy, bell, epochs
from support.protocols import tiny

DATA_SETS = 1000
ENROLLED = 48
POOL = 1500
"""The participants of each mapping."""
CHANNELS = ["Fz", "C3", "Cz", "C4", "Pz"]
WINDOW_S, NARROW_S = (0.25, 0.55), (0.38, 0.42)
MARGIN = 1.5
"""About four standard errors. Within a far narrower margin, equivalence can hardly be shown, true or not."""
PAIR = ("a", "b")
SHAPES = {"peak amplitude": "peak_uv"} | {f"{kind} latency": f"{kind}_latency_ms" for kind in ("peak", "area", "onset")}


def study(conditions, rng):
    factors = {
        "task": {"varies": "between blocks", "levels": {name: {} for name in conditions}},
        "hand": {"varies": "between participants", "levels": {"left": {}, "right": {}}},
    }
    return NullStudy(tiny(factors=factors, parts={"blocks": len(conditions), "trials": 2}), ENROLLED, rng)


def of_values(null, conditions, spread=1):
    sample = null.sample()
    values = null.values(sample, conditions, spread=spread)
    test = paired_test(values[:, 0], values[:, 1], cells=sample.cells, pair=PAIR)
    at_margin = paired_test(values[:, 0] + MARGIN, values[:, 1], MARGIN, cells=sample.cells, pair=PAIR)
    found = {"t": test.p, "Wilcoxon": test.p_wilcoxon, "sign-flip": test.p_permutation}
    found["equivalence, at its margin"] = at_margin.p_equivalence
    if len(conditions) > 2:
        wide = pd.DataFrame(values, columns=conditions)
        found["ANOVA"] = repeated_anova(wide, Design({"task": conditions}), sample.cells)["p"].item()
    rows = {
        "participant": np.repeat(sample.labels, len(conditions)),
        "counterbalancing": np.repeat(sample.cells, len(conditions)),
        "condition": conditions * len(values),
        "position": null.positions(sample, conditions).ravel(),
        "value": null.values(sample, conditions, practice=False, spread=spread).ravel(),
    }
    return found | {"order effect": (order_effect(pd.DataFrame(rows)) or {}).get("p", np.nan)}


def of_waves(null, spread=1):
    sample = null.sample()
    a, b = null.waves(sample, PAIR, len(CHANNELS), spread=spread).swapaxes(0, 1)
    weighted = weighting(sample.cells, PAIR)
    if weighted.reason:
        return {"cluster": np.nan, "jackknife": np.nan}
    clusters = cluster_test((a - b)[..., ::4], CHANNELS, TIMES_MS[::4], weighted)
    jackknife = area_jackknife({"a": a[:, 0], "b": b[:, 0]}, TIMES_MS, WINDOW_S, 1, weighted)
    return {"cluster": min(clusters["p"], default=1), "jackknife": jackknife.get("p", np.nan)}


def heartbeats(rng, count, sd_s):
    """Intervals with slow waves, so that a longer span has a larger SD."""
    drift = np.cumsum(rng.normal(0, 0.2, count))
    return 0.85 + sd_s * (rng.normal(size=count) + drift - drift.mean())


def shapes_in(waves, window_s):
    return measure_shape(waves, TIMES_MS, window_s, 1)[list(SHAPES.values())].to_numpy()


def scored(rng, favours):
    """One participant's measures in a, with few trials, and in b. The mapping `favours` a with 1, and b with -1.

    The mapping scales the wave and the heart's variability, and so changes their spreads too.
    """
    counts, gains = (rng.integers(10, 21), rng.integers(40, 121)), (favours, -favours)
    cells = list(zip(counts, gains, strict=True))
    peak_ms, usual_ms, skill = rng.normal(400, 30), rng.normal(450, 40), rng.uniform(0.75, 0.9)
    trials = [[(6 + gain) * bell(peak_ms - 10 * gain) + epochs(rng, (count,))] for count, gain in cells]
    shapes = matched_scores(trials, lambda waves: shapes_in(waves, WINDOW_S), TAKEN_ONCE[: len(SHAPES)])
    weak = [[bell(peak_ms) + epochs(rng, (count,))] for count in counts]
    onsets = matched_scores(weak, lambda waves: shapes_in(waves, NARROW_S), TAKEN_ONCE[: len(SHAPES)])[:, -1]
    times = [usual_ms - 20 * gain + rng.normal(0, 40, count) + rng.exponential(150, count) for count, gain in cells]
    answers = [(n, rng.binomial(n, skill + 0.05 * gain), n, rng.binomial(n, 1 - skill)) for n, gain in cells]
    spans = [[heartbeats(rng, 5 * count, 0.03 + 0.003 * gain)] for count, gain in cells]
    return dict(zip(SHAPES, shapes.T, strict=True)) | {
        "onset latency of a weak wave in 40 ms": onsets,
        "median reaction time": matched_times(times)[:, 1],
        "d′": matched_detection(np.array(answers))[:, 0],
        "SDNN": matched_sdnn(spans)[0],
    }


def of_measures(null, pools):
    sample = null.sample()
    drawn = null.rng.choice(POOL, len(sample.cells), replace=False)
    people = [pools[own["hand"][0]][at] for own, at in zip(sample.orders, drawn, strict=True)]
    found = {}
    for name in people[0]:
        values = np.array([own[name] for own in people])
        has = np.isfinite(values).all(axis=1)
        found[f"t, of {name}"] = paired_test(*values[has].T, cells=np.array(sample.cells)[has], pair=PAIR).p
    return found


def rates(draw, design):
    by_kind = defaultdict(list)
    for _ in range(DATA_SETS):
        for kind, p in draw().items():
            by_kind[kind].append(p)
    for kind, found in by_kind.items():
        made = np.array(found)[np.isfinite(found)]
        share = np.mean(made < 0.05)
        outcome = f"{'within' if 0.03 <= share <= 0.07 else 'OUTSIDE'}; {len(made):,} of {DATA_SETS:,} were tested"
        yield Row(f"{kind}; {design}", f"{share:.1%}", "3% to 7%", outcome)


def run(scratch):
    rng = np.random.default_rng(0)
    two, three = study(PAIR, rng), study("abc", rng)
    yield from rates(lambda: of_values(two, list(PAIR)), "2 mappings and 2 orders")
    yield from rates(lambda: of_values(three, list("abc")), "2 mappings and 6 orders")
    yield from rates(lambda: of_waves(two), "2 mappings and 2 orders")
    for spread, words in ((2, "twice"), (0.5, "half")):
        design = f"the smaller group has {words} the spread"
        yield from rates(partial(of_values, two, list(PAIR), spread), f"2 orders, {design}")
        yield from rates(partial(of_values, three, list("abc"), spread), f"6 orders, {design}")
        yield from rates(partial(of_waves, two, spread), f"2 orders, {design}")
    rng = np.random.default_rng(0)  # Anew, so that these rows do not depend on those above.
    two = study(PAIR, rng)
    pools = {hand: [scored(rng, favours) for _ in range(POOL)] for hand, favours in (("left", 1), ("right", -1))}
    yield from rates(lambda: of_measures(two, pools), "2 mappings and 2 orders")
