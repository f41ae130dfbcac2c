"""Withdraw acts on the selected row, lists what it will erase, and tells of stray copies."""

import os
import shutil

import pytest
from PyQt6.QtWidgets import QMessageBox

from flashbook.analysis import analyse, write_results
from flashbook.runner import simulate_study
from support.looking import look_at
from support.task_protocols import small_task

pytestmark = pytest.mark.live


def question(window, user):
    def shown():
        return [box for box in window.findChildren(QMessageBox) if box.isVisible()]

    user.press("Withdraw…")
    user.until(shown)
    return shown()[0]


def test_withdraw_acts_on_the_selected_row_and_is_not_done_while_a_copy_is_left(window, user, tmp_path):
    study, page = tmp_path / "study", window.results
    simulate_study(small_task(streams={}), [1, 2, 3], study)
    write_results(analyse(study, jobs=1), study / "results")
    shutil.copytree(study / "sub-02", study / "sub-02 (conflicted copy)")
    window.study.open(study)
    user.until(lambda: window.state.reading and page.view.table.rowCount() == 3)
    assert not page.withdraw.isEnabled()  # Nobody is offered for erasing until somebody is chosen.

    window.go_to(window.participant)
    user.click_item(window.participant.table, window.participant.table.item(2, 0))
    window.go_to(page)
    assert (page.who.currentText(), page.view.selected) == ("sub-03", "sub-03")
    page.who.setCurrentIndex(0)
    assert page.view.selected == "sub-01"
    user.click_item(page.view.table, page.view.table.item(1, 0))
    assert look_at(window, "withdraw-selected") == []

    box = question(window, user)
    if folder := os.environ.get("FLASHBOOK_SHOTS"):
        box.grab().save(f"{folder}/withdraw-question.png")
    for words in ("Erase sub-02 for good?", "sub-02: their recordings", "results: ", "sub-02 (conflicted copy): "):
        assert words in box.text()
    assert "Erased: sub-02/ses-1/sub-02_ses-1_run-1_eeg.xdf" in box.detailedText()
    user.press("Erase sub-02")
    user.until(lambda: "not finished" in page.status.text() and page.verify.isEnabled())
    assert "sub-02 (conflicted copy)" in page.view.details.toPlainText()
    assert [path.name for path in sorted(study.glob("sub-*"))] == ["sub-01", "sub-02 (conflicted copy)", "sub-03"]
    assert look_at(window, "withdraw-unfinished") == []

    shutil.rmtree(study / "sub-02 (conflicted copy)")
    user.until(page.withdraw.isEnabled)
    assert "Erase sub-02" in question(window, user).text()
    user.press("Erase sub-02")
    user.until(lambda: "The withdrawal is done" in page.status.text())
