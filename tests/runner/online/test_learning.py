"""The decoder that learns, as a phase. There is no window; the session loop, the decoder and the files are real."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from flashbook.analysis import analyse, export_bids
from flashbook.analysis.report.methods import methods
from flashbook.protocols import InputError, make_plan
from flashbook.protocols.planning.timeline import timeline
from flashbook.protocols.settings.rig import Screen
from flashbook.records import SessionFolder, read_log, verify_study, withdraw
from flashbook.records.events.marker_kinds import Revision
from flashbook.records.study.folder import session_lock
from flashbook.runner import replay_session, simulate_study
from flashbook.runner.devices.views import Views
from flashbook.runner.presentation.messages import Repeat, Selected, Stop
from flashbook.runner.presentation.resume import SessionHistory
from flashbook.runner.session.windowless import simulate_session
from flashbook.stimuli.text.typesetting import render_rows
from support.commands import flashbook
from support.protocols import TINY, tiny
from support.sittings import resume

pytestmark = pytest.mark.slow

NOTHING = {"kind": "copy", "learning": "from nothing"}
WEAK = TINY["simulation"] | {"p300_gain": 1.5}
SURE = {"stopping": {"rule": "posterior", "probability": "95%"}}


def protocol_of(folder, *phases, sequences=6, trials=6, **changes):
    sections = {
        "factors": {},
        "trial": TINY["trial"] | {"sequences": sequences},
        "parts": {"blocks": 1, "trials": trials},
    }
    return tiny(folder, phases=list(phases), **sections | changes)


def logged(folder, event):
    return [entry for entry in read_log(folder.log) if entry["event"] == event]


def after_selections(orders, screens):
    """Gives an order after the first selection of each trial that has one, and keeps the steps that are shown."""

    def control(rig, connections):
        def tell(message):
            if isinstance(message, Selected) and message.trial in orders:
                rig.messages.append(orders.pop(message.trial))

        connections.tell = tell
        rig.set = lambda step, **options: screens.append(step)

    return control


@pytest.fixture(scope="module")
def disturbed(tmp_path_factory):
    """12 letters of so few flashes that some go wrong. One is repeated, and the session is stopped and resumed."""
    study = tmp_path_factory.mktemp("learning")
    plan = make_plan(protocol_of(study, NOTHING, sequences=2, trials=12, simulation=WEAK), 1)
    screens = []
    folder = simulate_session(plan, study, control=after_selections({2: Repeat(), 3: Stop()}, screens)).folder
    assert resume(plan, folder, after_selections({}, screens)).stopped is None
    return plan, folder, screens


def test_a_resume_learns_the_letters_again_and_a_replay_makes_every_decision_and_revision(disturbed):
    _, folder, _ = disturbed
    assert [entry["resumed"] for entry in logged(folder, "learner")] == [0, 3]
    assert [(one.trial, one.same) for one in replay_session(folder)] == [(n, True) for n in (1, 2, *range(2, 13))]
    assert verify_study(folder.study).problems == []


def test_first_and_revised_letters_are_both_kept_across_runs_and_in_an_export(disturbed, tmp_path):
    _, folder, screens = disturbed
    first = {entry["trial"]: entry["symbol"] for entry in logged(folder, "selection")}
    results = analyse(folder.study)
    selections, online = results.tables["selections"], results.tables["online"].iloc[0]
    assert selections["symbol"].tolist() == list(first.values())
    assert tuple(selections["revised_symbol"]) == next(step for step in reversed(screens) if step.trial).spelled
    revised = {one["trial"] for entry in logged(folder, "selection")[4:] for one in entry.get("revised", [])}
    assert min(revised) <= 3  # The second run revised a letter of the first.
    right = [(selections[column] == selections["target"]).sum() for column in ("chosen", "revised")]
    assert [online.correct, online.revised_correct] == right and right[0] < right[1]
    assert "started from nothing" in " ".join(paragraph.text for paragraph in methods(results))
    export_bids(folder.study, tmp_path / "bids")
    assert analyse(tmp_path / "bids").tables["online"]["revised_text"].item() == online.revised_text


def test_the_screen_underlines_the_letters_that_are_not_as_first_spelled(disturbed):
    plan, folder, screens = disturbed
    first = {entry["trial"]: entry["symbol"] for entry in logged(folder, "selection")}
    view = Views(plan, Screen(), 1024).of(next(step for step in reversed(screens) if step.trial))
    assert view.underlined == {at for at, symbol in enumerate(view.lines[1]) if symbol != first[at + 1]} != set()
    plain, marked = (np.asarray(render_rows((("A", "B"),) * 2, 30, "white", None, frozenset(at))) for at in ([], [1]))
    rows, columns = np.nonzero((plain != marked).any(axis=2))
    assert rows.min() > 0.9 * len(plain) and columns.min() > plain.shape[1] / 2


def test_in_free_spelling_the_underline_follows_its_letter_past_a_backspace(tmp_path):
    plan = make_plan(protocol_of(tmp_path, NOTHING | {"kind": "free"}), 1)
    step = next(step for step in timeline(plan) if step.trial)
    view = Views(plan, Screen(), 1024).of(replace(step, spelled=("A", "←", "B", "C"), revised=frozenset([0, 3])))
    assert (view.lines, view.underlined) == ((("B", "C", "▏"),), {1})


def test_a_trial_that_is_begun_again_takes_its_revisions_back():
    history = SessionHistory()
    history.select(1, "A", [])
    history.select(2, "B", [Revision(1, 2, "C")])
    history.select(3, "D", [Revision(1, 0, "A"), Revision(2, 4, "E")])
    assert history.revised == {2: "E"}
    history.take_back(3)
    assert (history.symbols, history.revised) == ({1: "A", 2: "B"}, {1: "C"})


def test_without_a_response_it_is_at_chance_and_does_not_stop_early(tmp_path):
    simulate_study(protocol_of(tmp_path, NOTHING | SURE, sequences=2, trials=20), [1], tmp_path, response=False)
    row = analyse(tmp_path).tables["online"].iloc[0]
    assert (row.correct <= stats.binom.ppf(0.99, 20, 1 / 9), row.flashes_used) == (True, 12)


def test_one_letter_of_calibration_starts_it_and_it_goes_on_into_free_spelling_with_a_prior(tmp_path):
    (tmp_path / "text.txt").write_text("a bad cab faded " * 20)
    calibration = {"kind": "calibration", "settings": {"parts": {"trials": 1}}}
    copy = {"kind": "copy", "learning": "from calibration"} | SURE
    free = copy | {"kind": "free", "prior": {"text": "text.txt"}, "settings": {"targets": {"text": "CAB"}}}
    free["stopping"] = {"rule": "posterior", "probability": "99.9%"}  # The prior is all against End.
    (outcome,) = simulate_study(protocol_of(tmp_path, calibration, copy, free, sequences=10), [1], tmp_path / "study")
    assert [entry["trials"] for entry in logged(outcome.folder, "learner")] == [1]
    assert all(one.same for one in replay_session(outcome.folder))
    copied, written = analyse(tmp_path / "study").tables["online"].itertuples()
    assert (copied.correct, copied.flashes < 60, written.text) == (6, True, "C A B End")


def test_the_minutes_of_a_text_charge_calibration_to_the_calibrated_decoder_alone(tmp_path):
    factors = {"decoder": {"varies": "between blocks", "levels": {"old": {}, "new": {}}}}
    phases = (
        {"kind": "calibration", "levels": {"decoder": "old"}},
        {"kind": "copy", "learning": {"new": "from nothing"}},
    )
    protocol = protocol_of(tmp_path, *phases, sequences=1, factors=factors, parts={"blocks": 2, "trials": 4})
    simulate_study(protocol, [1], tmp_path, response=False)
    tables = analyse(tmp_path).tables
    texts, online = (tables[name].set_index("condition").loc[["old", "new"]] for name in ("texts", "online"))
    # Calibration has 8 trials, each of 6 flashes of 8 frames and 0.6 s around them.
    assert texts["calibration_minutes"].tolist() == pytest.approx([8 * 1.4 / 60, 0], abs=0.002)
    selections = 4 + 2 * (4 - online["correct"])
    expected = texts["calibration_minutes"] + selections / online["selections_per_min"]
    assert tables["measures"].query("measure == 'minutes for the text'")["value"].sum() == pytest.approx(expected.sum())


def test_a_pooled_decoder_goes_with_the_withdrawal_of_anybody_in_it(tmp_path):
    study = tmp_path / "study"
    protocol = protocol_of(tmp_path, {"kind": "copy", "learning": "from other participants"}, trials=3)
    simulate_study(protocol, [1, 2], study)
    plan = make_plan(protocol, 3)
    simulate_session(plan, study, control=after_selections({2: Stop()}, []))
    first, second, third = (SessionFolder(study, number, 1) for number in (1, 2, 3))
    pooled = [logged(folder, "learner")[0]["pooled"] for folder in (first, second, third)]
    assert pooled == [[], ["sub-01"], ["sub-01", "sub-02"]]
    assert [(one.same, one.chosen == one.target) for one in replay_session(third)] == [(True, True)] * 2
    shutil.copytree(study, tmp_path / "copy")
    (tmp_path / "copy/sub-03/ses-1/pooled-1-1.npz").unlink()
    assert verify_study(tmp_path / "copy").problems == ["sub-03/ses-1/pooled-1-1.npz is missing."]

    with session_lock(third), pytest.raises(InputError, match="being recorded"):
        withdraw(study, 2)
    withdraw(study, 2)
    assert list(study.rglob("pooled-*")) == []
    assert resume(plan, third, after_selections({}, [])).stopped is None
    assert [(entry["pooled"], entry["resumed"]) for entry in logged(third, "learner")][1] == (["sub-01"], 2)
    assert verify_study(study).problems == []
    replayed = flashbook("replay", study)
    assert "sub-03/ses-1: a withdrawal has erased" in replayed.out and "4 of 4 decisions are the same" in replayed.out
