"""Muscles under names of the user's own: from channels to tables, tests and the report, and in the simulator."""

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import analyse, inspect_file
from flashbook.analysis.body.report import body_section
from flashbook.analysis.reading.channels.body import Offer, find_fitting, find_named
from flashbook.analysis.stats.power import _pilot_measure
from flashbook.core.document import parse_document
from flashbook.protocols import Analysis, InputError
from flashbook.protocols.planning.analysers import analysers, needed_after_s, needed_before_s
from flashbook.protocols.planning.design import declare
from flashbook.protocols.planning.measures import find_measure
from flashbook.protocols.review.wording import describe_signals
from flashbook.records.xdf.reader import Channel
from flashbook.runner import simulate_study
from flashbook.runner.launcher.helpers.file_choices import Choices, EventGroup, recipe_text
from flashbook.runner.launcher.helpers.monitor_messages import scored_signals
from flashbook.runner.launcher.helpers.quality import body_mark
from flashbook.runner.simulation import body as model
from support import body
from support.body import after, clock, noise
from support.body_protocols import body_task

ODD = "<b>m. frontalis/2 (left)"
ONSETS = 2.0 + 10 * np.arange(4)
FACE = {"face": {"type": "EMG"}}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Two people frown at angry faces, and smile at happy ones. The second person's cheek has a gap."""
    folder, times = tmp_path_factory.mktemp("muscles"), clock(250, 42)
    for seed, name in enumerate("ab"):
        events = pd.DataFrame({"onset": ONSETS, "trial_type": ["angry", "happy"] * 2})
        events.to_csv(folder / f"sub-{name}_events.tsv", sep="\t", index=False)
        brow = noise(times, 0.005, seed) * (1 + after(times, ONSETS[::2], 0, 6))
        cheek = noise(times, 5, seed + 2) * (1 + 2 * after(times, ONSETS[1::2], 0, 6))
        cheek[after(times, [14], 0, seed) > 0] = np.nan
        columns = {"time": times, "EDA": body.skin(times, ONSETS, np.ones(4)), "brow": brow, "X2": cheek}
        pd.DataFrame(columns).to_csv(folder / f"sub-{name}.csv", index=False)
    muscles = {"brow": {"unit": "mV", "change": "difference"}, "scr": "X2", ODD: "X2", "trial": "absent"}
    keys = {"body": {"skin": "EDA", "muscles": muscles}, "primary": ODD, "exclude": {"trials_below": 2}}
    return analyse(folder, recipe=Analysis.model_validate(keys), jobs=1)


def test_each_muscle_is_a_measure_of_its_own_whatever_its_name(results):
    means = results.tables["body"].pivot_table("value", "measure", "event")
    expected = {"scr": [1, 1], "emg_scr": [0, np.log(3)], f"emg_{ODD}": [0, np.log(3)], "emg_brow": [3.6, 0]}
    assert set(means.index) == set(expected)
    trials = results.tables["trials"].query("participant == 'sub-a'")
    for measure, pair in expected.items():
        assert means.loc[measure].tolist() == pytest.approx(pair, abs=0.15, rel=0.1)
        assert trials.groupby("event")[measure].mean().tolist() == pytest.approx(pair, abs=0.25, rel=0.1)
    assert results.tables["body_levels"]["emg_brow_level"].tolist() == pytest.approx([3.6 * 54 / 42] * 2, rel=0.05)
    assert any('for body.muscles.trial, it has no channel "absent"' in note.text for note in results.notes)


def test_a_muscle_is_tested_and_excluded_apart_from_the_others(results):
    assert results.tables["tests"].query("status == 'primary'")["measure"].tolist() == [f"{ODD} EMG change (log ratio)"]
    assert set(results.exclusions["component"]) == {"emg_scr", f"emg_{ODD}"}
    counts = results.tables["measures"].groupby("measure")["participant"].nunique()
    assert counts[["brow EMG change (µV)", "scr EMG change (log ratio)"]].tolist() == [2, 1]


def test_a_shock_after_one_cue_is_no_response_to_that_cue(tmp_path):
    times = clock(50, 42)
    events = pd.DataFrame({"onset": [*ONSETS, 6], "trial_type": ["CS+", "CS-"] * 2 + ["shock"]})
    events.sort_values("onset").to_csv(tmp_path / "face_events.tsv", sep="\t", index=False)
    brow = 5 + noise(times, 0.1) + 40 * after(times, [6], 0, 1)
    pd.DataFrame({"time": times, "brow": brow}).to_csv(tmp_path / "face.csv", index=False)
    recipe = Analysis.model_validate({"body": {"muscles": {"brow": {"rectified": True}}, "events": ["CS+", "CS-"]}})
    table = analyse(tmp_path / "face.csv", recipe=recipe, jobs=1).tables["body"]
    assert table["value"].tolist() == pytest.approx([0, 0], abs=0.02) and table["rejected"].tolist() == [1, 0]


def test_a_named_muscle_is_no_eeg(results):
    assert results.tables["channels"].groupby("channel")["role"].first()[["brow", "X2"]].tolist() == ["emg", "emg"]


def test_a_name_stays_text_in_the_report_and_is_no_file_name(results):
    section = body_section(results, None)
    plots = {plot.name: plot.title for plot in section.plots}
    assert plots["body-muscle-3"] == f"{ODD} EMG change" and plots["body-muscle-1"] == "Brow EMG change"
    (sheets,) = section.single_trials
    assert "&lt;b&gt;m. frontalis/2 (left) EMG change" in sheets and ODD not in sheets


@pytest.mark.parametrize(
    ("written", "id"),
    [
        ("scr", "scr.value"),
        ("scr EMG change", "emg_scr.value"),
        ("emg_scr", "emg_scr.value"),
        ("Pupil", "emg_pupil.value"),
        ("m_1 (right)", "emg_m_1 (right).value"),
        ("m_1 (right) EMG change (log ratio)", "emg_m_1 (right).value"),
        ("m_1 (right) EMG level", "spans.emg_m_1 (right)_level"),
    ],
)
def test_primary_finds_the_muscle_that_is_meant(written, id):
    recipe = Analysis.model_validate(
        {"body": {"skin": "EDA", "muscles": ["scr", "pupil", "m_1 (left)", "m_1 (right)"]}}
    )
    (own,) = (analyser for analyser in analysers(recipe) if analyser.name == "body")
    assert find_measure(written, own.measures(None)).id == id


def test_an_emg_is_found_by_the_muscle_in_its_name_and_is_never_the_startle():
    names = ["Corrugator - EMG100C", "EMG masseter left", "EMG masseter right", "Belt left"]
    offers = [Offer("", "", names, [Channel(name, "EMG" if "EMG" in name else "") for name in names])]
    assert [find_named(offers, name)[1] for name in ("corrugator", "right masseter", "left")] == [0, 2, 1]
    for wanted, words in (("masseter", "several channels"), ("zygomaticus", "no channel"), ("EMG", "no channel")):
        with pytest.raises(InputError, match=words):
            find_named(offers, wanted)
    with pytest.raises(InputError, match="no channel that seems to be of the startle"):
        find_fitting([Offer("", "", ["corrugator"], [Channel("corrugator", "EMG")])], "startle")


def test_inspect_suggests_the_muscles_that_a_file_names(tmp_path):
    times = clock(250, 5)
    pd.DataFrame({"time": times, "corrugator": noise(times, 5), "zygomaticus": noise(times, 5, 1)}).to_csv(
        tmp_path / "face.csv", index=False
    )
    assert 'body: {muscles: ["corrugator", "zygomaticus"]}' in repr(vars(inspect_file(tmp_path / "face.csv")))


def test_the_launcher_writes_a_muscle_for_each_ticked_channel():
    def text(*channels):
        return recipe_text(Choices("muscles", EventGroup([]), EventGroup([]), list(channels), [0, 1], "positive"))

    assert parse_document(text("EMG 1", "a: b"), "recipe").data["body"] == {"muscles": ["EMG 1", "a: b"]}
    with pytest.raises(InputError, match="each muscle"):
        text()


def test_power_takes_a_pilots_rows_of_the_muscle_that_is_meant(tmp_path):
    names = ["left brow", "brow", "EMG (left)", "EMG (right)"]
    tests = pd.DataFrame({"measure": [f"{name} EMG change (log ratio)" for name in names], "family": "body"})
    assert [_pilot_measure(name, tests, tmp_path) for name in names] == tests["measure"].tolist()


def test_a_protocol_declares_records_and_watches_its_muscles():
    muscles = {"brow": {"window": "2 s to 9 s", "baseline": "-2 s to 0 s", "events": ["loud"]}, "cheek": "EMG2"}
    protocol = body_task(body={"muscles": muscles}, streams=FACE, planted=[{"muscles": {"bro": "5%"}}])
    assert (needed_before_s(protocol), needed_after_s(protocol)) == (2, {"loud": 9, "soft": 6})
    assert "a muscle (brow), by electrodes" in describe_signals(protocol)[0]
    assert [test.measure.label for test in declare(protocol).tests] == ["cheek EMG change"]
    warnings = [text for analyser in analysers(protocol.study.analysis) for text in analyser.warnings(protocol)]
    assert any('"bro". That is none of body.muscles' in text for text in warnings)
    hum = noise(clock(1000, 4), 3) + 20 * np.sin(2 * np.pi * 50 * clock(1000, 4))
    assert [body_mark(hum, 1000, "uV", each).fault for each in scored_signals(protocol.study.analysis)] == ["mains"] * 2


def test_the_simulator_plants_each_muscles_change_in_the_form_that_the_recipe_expects(tmp_path, monkeypatch):
    for name, value in {"PERSON_SPREAD": 0, "TRIAL_SPREAD": 0, "TWITCHES_PER_S": 1e-9}.items():
        monkeypatch.setattr(model, name, value)
    muscles = {
        "brow": {"unit": "mV"},
        "cheek": {"rectified": True},
        "early": {"channel": "brow", "window": "0 s to 3 s"},
    }
    planted = [{"event": "loud", "muscles": {"brow": "100%", "cheek": "-40%", "other": "9%"}}]
    simulate_study(
        body_task(trials=4, gap="7 s", body={"muscles": muscles}, streams=FACE, planted=planted), [1], tmp_path
    )
    tables = analyse(tmp_path, jobs=1).tables
    means = tables["body"].pivot_table("value", "measure", "event")
    assert means.to_numpy() == pytest.approx(np.log([[2, 1], [0.6, 1], [2, 1]]), abs=0.15)
    assert tables["body_channels"]["mains_hz"].tolist() == pytest.approx([50, np.nan, 50], abs=0.1, nan_ok=True)
    assert 1 < tables["body_levels"]["emg_brow_level"][0] < 20
