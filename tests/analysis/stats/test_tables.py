"""`flashbook stats` on tables as people keep them."""

import io
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from flashbook.analysis.stats import paired_test
from flashbook.records.events.event_table import read_flash_table
from support.commands import flashbook

# Student's (1908) hours of extra sleep, whose paired t is -4.06.
ONE = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
TWO = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]
SLEEP = pd.DataFrame({"Drug 1": ONE, "Drug 2": TWO})


def run(tmp_path, table, *options):
    table.to_csv(tmp_path / "table.csv", index=False)
    return flashbook("stats", tmp_path / "table.csv", *options)


def only_test(ran):
    (row,) = pd.read_csv(io.StringIO(ran.out)).itertuples()
    return row.a, row.b, row.n, round(row.t, 2)


STUDENT = ("Drug 1", "Drug 2", 10, -4.06)


@pytest.mark.parametrize(
    ("before", "said"),
    [
        ({}, ""),
        ({"Subject ID": [7, 3, 12, 1, 5, 8, 2, 40, 9, 10]}, ""),
        ({"who": list("abcdefghij")}, ""),
        ({"Teilnehmer": range(101, 111)}, '"Teilnehmer" counts the rows'),
        ({"id": range(10), "Age": range(20, 40, 2), "hand": ["left", "right"] * 5}, '"Age", "hand"'),
    ],
)
def test_a_wide_table_gives_students_result_whatever_stands_before_the_conditions(tmp_path, before, said):
    ran = run(tmp_path, pd.concat([pd.DataFrame(before), SLEEP], axis=1), "--wide")
    assert only_test(ran) == STUDENT
    assert said in ran.err if said else not ran.err


def test_columns_can_be_chosen(tmp_path):
    ran = run(tmp_path, SLEEP.assign(iq=range(90, 120, 3)), "--wide", "--column", "drug 1", "--column", "Drug 2")
    assert only_test(ran) == STUDENT


@pytest.mark.parametrize("options", [(), ("--value", "Drug 1"), ("--value", "hours")])
@pytest.mark.parametrize("table", [SLEEP, SLEEP.assign(participant=range(10))])
def test_a_wide_table_without_the_flag_is_refused_with_its_name(tmp_path, table, options):
    ran = run(tmp_path, table, *options)
    assert (ran.status, "--wide" in ran.err) == (2, True)


def test_a_row_of_means_is_no_participant(tmp_path):
    table = SLEEP.assign(id=list("abcdefghij"))
    table.loc[10] = [np.mean(ONE), np.mean(TWO), "Mean"]
    ran = run(tmp_path, table, "--wide")
    assert only_test(ran) == STUDENT
    assert '"Mean"' in ran.err
    assert "equals the mean" in run(tmp_path, table.drop(columns="id"), "--wide").err


@pytest.mark.parametrize(
    ("cell", "status", "said"),
    [("#NULL!", 0, "without row-4"), (" ", 0, "without row-4"), ("-99", 0, "line 4"), ("1.1 h", 2, ':4: drug_2 is "')],
)
def test_a_cell_that_is_no_plain_value_is_named(tmp_path, cell, status, said):
    table = SLEEP.astype(str)
    table.loc[2, "Drug 2"] = cell
    ran = run(tmp_path, table, "--wide")
    assert (ran.status, said in ran.err) == (status, True)


def test_a_wide_table_without_a_header_is_refused(tmp_path):
    SLEEP.to_csv(tmp_path / "table.csv", index=False, header=False)
    assert "row of numbers" in flashbook("stats", tmp_path / "table.csv", "--wide").err


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_gives_the_same_long_or_wide(tmp_path):
    wide = [["Sleep"], [], list(SLEEP), *SLEEP.to_numpy().tolist()]
    long = [["participant", "condition", "hours"], *SLEEP.reset_index().melt("index").to_numpy().tolist()]
    assert only_test(flashbook("stats", workbook(tmp_path / "wide.xlsx", data=wide), "--wide")) == STUDENT
    both = workbook(tmp_path / "both.xlsx", wide=wide, long=long)
    assert only_test(flashbook("stats", both, "--value", "hours")) == STUDENT
    assert "wide, long" in flashbook("stats", both, "--wide").err
    assert only_test(flashbook("stats", both, "--wide", "--sheet", "wide")) == STUDENT


def test_a_workbook_that_cannot_be_read_is_refused_with_its_cause(tmp_path):
    path = workbook(tmp_path / "table.xlsx", data=[["a", "b"], [1, 2], [3, "=A3+1"]])
    assert "B3 has no saved result" in flashbook("stats", path, "--wide").err
    path.write_bytes(path.read_bytes()[:-200])
    assert "damaged" in flashbook("stats", path, "--wide").err
    path.write_bytes(b"$FL2@(#) IBM SPSS")
    assert "SPSS file" in flashbook("stats", path, "--wide").err


def test_too_many_conditions_are_refused_unless_few_pairs_are_named(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).random((5, 400))).add_prefix("c")
    assert "400 conditions. The limit is 64" in run(tmp_path, table, "--wide").err
    assert "400 conditions" in run(tmp_path, table, "--wide", "--contrast", "c1,c2").err
    assert only_test(run(tmp_path, table.iloc[:, :100], "--wide", "--contrast", "c1,c2"))[:3] == ("c1", "c2", 5)


def test_averaging_names_a_blank_and_a_missing_row(tmp_path):
    table = pd.concat([SLEEP.reset_index().melt("index")] * 2, ignore_index=True)
    table.columns = ["participant", "condition", "hours"]
    options = ("--value", "hours", "--average")
    assert run(tmp_path, table, *options).err == ""
    assert "3 has the fewest, in Drug 1" in run(tmp_path, table.drop(3), *options).err
    table.loc[3, "hours"] = np.nan
    assert "blank values in line 5 (3, Drug 1)" in run(tmp_path, table, *options).err


@pytest.mark.parametrize(
    "differences", [[1] * 4 + [0] * 10, [1, 1, 1, 2, 2, -2, 3, 3, 5, -1, 4, 4, 2, 1, 0, 0], [0, 0]]
)
def test_wilcoxons_p_with_zeros_and_ties_is_the_share_of_all_patterns_of_signs(differences):
    kept = np.array([value for value in differences if value])
    ranks = stats.rankdata(np.abs(kept))
    sums = np.array(list(itertools.product((-1, 1), repeat=len(kept)))) @ ranks
    expected = np.mean(np.abs(sums) >= abs(np.sign(kept) @ ranks))
    assert paired_test(differences, np.zeros(len(differences))).p_wilcoxon == pytest.approx(expected)


def test_wilcoxons_p_is_exact_for_many_participants():
    all_tied = [1] * 70 + [-1] * 50 + [0] * 30
    assert paired_test(all_tied, np.zeros(150)).p_wilcoxon == pytest.approx(stats.binomtest(70, 120).pvalue)
    untied = np.random.default_rng(0).normal(0.2, size=80)
    assert paired_test(untied, np.zeros(80)).p_wilcoxon == pytest.approx(stats.wilcoxon(untied, method="exact").pvalue)


def test_a_comma_that_may_mark_thousands_is_refused(tmp_path):
    table = pd.DataFrame({"fast": ["450", "510", "480"], "slow": ["950", "1,050", "990"]})
    assert ':3: slow is "1,050"' in run(tmp_path, table, "--wide").err


def test_an_event_table_may_be_a_workbook(tmp_path):
    rows = [["Onset", "trial_type", "trial"], [1.25, "target", 1], [2, "nontarget", 1]]
    flashes = read_flash_table(workbook(tmp_path / "events.xlsx", events=rows))
    assert flashes[["onset", "trial_type", "trial"]].to_numpy().tolist() == rows[1:]


@pytest.mark.parametrize("names", [["yes", "no"], ["sub", "supra"]])
def test_a_condition_whose_name_could_be_that_of_the_participants_is_a_condition(tmp_path, names):
    assert only_test(run(tmp_path, SLEEP.set_axis(names, axis=1), "--wide")) == (*names, 10, -4.06)
