"""Statistics for within-subject designs."""

from .anova import order_effect, repeated_anova
from .clusters import cluster_test
from .compare import Comparisons, compare
from .design import Design
from .paired import PairedTest, paired_test, sign_flip_p
from .power import SampleSize, pilot_effects, sample_size
from .table import compare_table

__all__ = [
    "Comparisons",
    "Design",
    "PairedTest",
    "SampleSize",
    "cluster_test",
    "compare",
    "compare_table",
    "order_effect",
    "paired_test",
    "pilot_effects",
    "repeated_anova",
    "sample_size",
    "sign_flip_p",
]
