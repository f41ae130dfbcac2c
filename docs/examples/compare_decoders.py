"""Cross-validate Flashbook's decoders with scikit-learn, by block: python compare_decoders.py RECORDING"""

import sys

from sklearn.model_selection import LeaveOneGroupOut, cross_val_score

from flashbook.analysis import cut_epochs, read_file
from flashbook.analysis.decoders import RobustToeplitzLda, ShrinkageLda, Swlda
from flashbook.protocols import load_recipe

recording = read_file(sys.argv[1])
epochs = cut_epochs(recording, load_recipe("default"))
kept = epochs.flashes["epoch"] == "kept"
X, y, blocks = epochs.features[kept], epochs.flashes["trial_type"][kept] == "target", epochs.flashes["block"][kept]
for decoder in (RobustToeplitzLda(), ShrinkageLda(), Swlda()):
    auc = cross_val_score(decoder, X, y, groups=blocks, cv=LeaveOneGroupOut(), scoring="roc_auc").mean()
    print(f"{decoder}{' on simulated data' * recording.simulated}: AUC {auc:.3f}")
