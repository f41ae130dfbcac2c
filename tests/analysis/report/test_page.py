"""The report as a real browser lays it out, with no network."""

import pytest

from flashbook.analysis import analyse, write_results
from flashbook.protocols import load_protocol
from flashbook.records.study.results_folder import read_overview
from flashbook.runner import simulate_study
from support.browser import A4_TEXT_WIDTH_PX, Browser, chromium
from support.commands import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not chromium(), reason="it needs Chromium")]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.mark.parametrize(("name", "trials"), [("demo", 2), ("demo-task", 24), ("conditioning", 2)])
def test_no_text_is_clipped_or_overlaps_and_methods_are_copied(browser, tmp_path, name, trials):
    simulate_study(load_protocol(name), [1, 2], tmp_path / "study", trials=trials)
    page = write_results(analyse(tmp_path / "study"), tmp_path / "results")
    for width, media in ((A4_TEXT_WIDTH_PX, "print"), (800, "screen"), (1400, "screen")):
        browser.open(page, width, media=media)
        order = browser.evaluate("[...document.querySelectorAll('h2, figure')].map(each => each.id || each.tagName)")
        assert order[:4] == ["H2", "FIGURE", "attention", "figures"]
        assert (browser.text_faults(), browser.requested, browser.complaints) == ([], [page.as_uri()], [])
    browser.call("Emulation.setFocusEmulationEnabled", enabled=True)
    browser.call("Browser.grantPermissions", permissions=["clipboardReadWrite", "clipboardSanitizedWrite"])
    browser.evaluate("document.querySelector('button').click()")
    wait_until(lambda: browser.evaluate("document.querySelector('[role=status]').textContent") == "Copied.")
    copied = browser.evaluate("navigator.clipboard.readText()")
    assert copied == browser.evaluate("document.getElementById('plain').textContent")
    assert "simulated" in copied and "[To add: " in copied and "</" not in copied
    assert [row.participant for row in read_overview(page.parent).participants] == ["sub-01", "sub-02"]


def test_clipped_and_overlapping_text_is_noticed(browser, tmp_path):
    (page := tmp_path / "bad.html").write_text(
        '<p style="width: 9px; overflow: hidden">narrow</p><p>below</p><p style="margin-top: -36px">above</p>'
    )
    browser.open(page, 800)
    clipped, overlapping = browser.text_faults()
    assert clipped == '"narrow" is clipped.' and "below" in overlapping and "above" in overlapping
