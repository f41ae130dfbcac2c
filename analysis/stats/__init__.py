"""Statistics for within-subject designs."""

from .anova import order_effect, repeated_anova
from .design import Design
from .paired import paired_test
from .power import sample_size
from .table import compare_table
from .waves import cluster_test

__all__ = ["Design", "cluster_test", "compare_table", "order_effect", "paired_test", "repeated_anova", "sample_size"]
