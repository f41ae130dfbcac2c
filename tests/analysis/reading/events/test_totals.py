"""A spreadsheet's total under another lab's trials is no trial."""

import pytest

from flashbook.analysis import analyse
from flashbook.core.tables import read_table, totals_in
from flashbook.protocols import InputError

TRIALS = "word,rt,correct\ncat,0.5,1\ndog,0.6,1\ncup,0.7,1\n"


def test_a_total_does_not_enter_the_mean(tmp_path):
    (tmp_path / "log.csv").write_text(TRIALS + "Total,1.8,\n")
    scored = analyse(tmp_path / "log.csv").tables["behaviour"]
    assert scored[["trials", "mean_rt_ms"]].values.tolist() == [[3, pytest.approx(600)]]


def test_a_kind_of_trial_may_be_called_total_and_a_doubtful_row_is_refused(tmp_path):
    (path := tmp_path / "log.csv").write_text(TRIALS + "total,0.4,\ndog,0.6,1\ntotal,0.6,\n")
    assert totals_in(read_table(path, []), path) == []
    path.write_text(TRIALS + "Total,1.9,\n")
    with pytest.raises(InputError, match="log.csv:5: this row may be a spreadsheet's total"):
        totals_in(read_table(path, []), path)
