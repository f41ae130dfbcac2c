"""The default recipe's AUC on each shared recording, beside three other decoders on the same folds.

Each peer gets the better of the default's features and those of the recipe `plain`.
"""

import numpy as np
from measuring import SHARED, Row

from flashbook.analysis import ReadOptions, analyse
from flashbook.protocols.settings.analysis import Analysis

PEERS = ("shrinkage lda", "toeplitz lda", "tangent space")
SETS = {"lebci": None, "bci2000": None, "oddball-xdf": ReadOptions("-t$", "^(?!blank)"), "oddball-muse": None}


def _auc(name, recipe, kind=None):
    recipe = Analysis.model_validate({"recipe": recipe} | ({"decoder": kind} if kind else {}))
    return analyse(SHARED / name, recipe=recipe, options=SETS[name]).tables["auc"]["auc"].mean()


def run(scratch):
    if not SHARED.exists():
        yield Row("mean lead over the best peer", "", ", ".join(PEERS), "no recordings")
        return
    leads = []
    for name in SETS:
        ours = _auc(name, "default")
        peers = [max(_auc(name, "default", kind), _auc(name, "plain", kind)) for kind in PEERS]
        leads.append(ours - max(peers))
        yield Row(f"AUC on {name}", f"{ours:.3f}", ", ".join(f"{auc:.3f}" for auc in peers), f"{leads[-1]:+.3f}")
    yield Row("mean lead over the best peer", "", ", ".join(PEERS), f"{np.mean(leads):+.3f}")
