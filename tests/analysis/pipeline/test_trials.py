"""trials.csv, against planted values and the sessions' own event tables."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from flashbook.analysis import analyse, export_bids, write_results
from flashbook.protocols import Analysis, load_protocol
from flashbook.runner import simulate_study
from support.erps import P3, Planted, analysed
from support.protocols import shared

WORDS = """format: 1
title: Words
seed: 5
task:
  list:
    - {kind: go, key: space, target: cat, event: first, N2: a}
    - {kind: go, key: space, target: "=dog", event: second, N2: b}
    - {kind: stop, key: none, target: owl, event: third, N2: c}
  repeats: 8
  screens:
    - {event: fixation, cross: true, for: 300 ms}
    - {event: "{kind}", text: "{target}", for: 200 ms, response: {keys: [space], correct: "{key}", within: 900 ms}}
    - {for: 900 ms}
factors:
  load: {varies: between parts, levels: {low: , high: }}
  hand: {varies: between participants, levels: {left: , right: }}
phases: [{kind: practice}, {kind: task}]
simulation: {channels: [Cz, Pz], screen_lag: 30 ms}
analysis:
  components: {N2: {wave: stop - go, channels: Cz, window: 200 ms to 350 ms}}
  exclude: {participants: {sub-02: fell asleep}}
"""


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    """The study, its results, and the first participant's event table."""
    folder = tmp_path_factory.mktemp("words")
    (folder / "words.yaml").write_text(WORDS)
    simulate_study(load_protocol(folder / "words.yaml"), [1, 2], folder / "study")
    events = pd.read_csv(next(folder.glob("study/sub-01/**/*events.tsv")), sep="\t")
    return folder / "study", analyse(folder / "study", jobs=1, cache=folder / "results"), events


def test_every_presented_event_has_one_row_with_its_factors_and_the_columns_of_its_list(words, tmp_path):
    _, results, events = words
    write_results(results, tmp_path)
    trials = pd.read_csv(tmp_path / "trials.csv").query("participant == 'sub-01'")
    assert len(trials) == len(events) == 2 * 2 * 24 * 2
    same = {name: name for name in ("condition", "phase", "block", "trial", "load", "hand", "kind")}
    for ours, theirs in (same | {"event": "trial_type", "list_event": "event", "target": "list_target"}).items():
        assert trials[ours].tolist() == events[theirs].tolist()
    assert set(trials["target"]) == {"cat", "'=dog", "owl"}
    assert (trials["left_out"] == "practice").tolist() == (events["phase"] == "practice").tolist()
    assert "trial_scopes.csv" not in json.loads((tmp_path / "results.json").read_text())["files"]


def test_a_value_stands_only_where_the_event_counts_and_every_other_row_says_why(words):
    _, results, events = words
    trials = results.tables["trials"]
    own = trials[trials["participant"] == "sub-01"].reset_index()
    hits = (events["phase"] == "task") & events["response_time"].notna()
    assert own["rt_ms"].notna().tolist() == hits.groupby(events["trial"]).transform("any").tolist()
    assert own["rt_ms"][hits].tolist() == pytest.approx((1000 * events["response_time"][hits] - 30).tolist(), abs=2)
    of_trial = (
        events.groupby("trial")["response"].transform("last").where(events["phase"] == "task", events["response"])
    )
    assert own["response"].fillna("").tolist() == of_trial.fillna("").tolist()
    assert set(own.query("event == 'fixation' and phase == 'task'")["left_out"]) == {"no analyser uses this event"}
    assert (trials["N2"].notna() | trials["left_out"].notna()).all() and set(trials["list_n2"]) == {"a", "b", "c"}
    means = own.groupby(["condition", "event"])["N2"].mean().unstack()
    components = results.tables["components"].query("participant == 'sub-01'").set_index("condition")["mean_uv"]
    assert (means["stop"] - means["go"]).to_dict() == pytest.approx(components.to_dict(), abs=1e-4)
    own = own[own["response_to"].isna()]
    right = own.query("correct == 1").groupby(["condition", "event"])["rt_ms"].mean()
    behaviour = results.tables["behaviour"].query("participant == 'sub-01'").set_index(["condition", "event"])
    assert right.dropna().to_dict() == pytest.approx(behaviour["mean_rt_ms"].dropna().to_dict())
    accuracy = own.groupby(["condition", "event"])["correct"].mean().dropna()
    assert accuracy.to_dict() == pytest.approx(behaviour["accuracy"].to_dict())
    asleep = trials[trials["participant"] == "sub-02"]
    assert asleep[["N2", "rt_ms", "correct"]].isna().all(axis=None)
    assert asleep["left_out"].str.contains("excluded by the rule participants").all()


def test_the_cache_and_an_export_give_the_same_trials(words, tmp_path):
    study, results, _ = words
    again = analyse(study, jobs=1, cache=study.parent / "results")
    assert len(again.reused) == 2
    pd.testing.assert_frame_equal(again.tables["trials"], results.tables["trials"])
    export_bids(study, tmp_path / "bids")
    exported = analyse(tmp_path / "bids", jobs=1).tables["trials"]
    assert list(exported) == list(results.tables["trials"])
    compared = [name for name in exported if name != "file"]
    assert set(exported["task"]) == {"Words"}
    pd.testing.assert_frame_equal(exported[compared], results.tables["trials"][compared], atol=0.01, check_dtype=False)


def test_each_epoch_has_its_own_planted_amplitude_and_a_blink_is_the_reason_for_none(tmp_path):
    planted = Planted(noise_uv=0.25)
    sizes_uv = np.linspace(2, 20, len(planted.rare))
    for onset, size_uv in zip(planted.rare, sizes_uv, strict=True):
        planted.add([onset], size_uv, 400, shares="Pz")
    planted.add(planted.onsets[[4]], 300, 300, shares="Fz")
    bids = planted.into_bids(tmp_path, 1, item=np.arange(120) % 7)
    trials = analysed(bids, components={"P3": P3}).tables["trials"]
    assert trials["item"].astype(int).tolist() == list(np.arange(120) % 7)
    assert trials["left_out"].dropna().to_dict() == {4: "P3: rejected"} and np.isnan(trials["P3"][4])
    # The mean of a bell with an SD of 60 ms, over 100 ms on either side, is 0.680 of its height.
    assert trials.query("event == 'rare'")["P3"].tolist() == pytest.approx(0.680 * sizes_uv, rel=0.08)
    assert set(trials["task"]) == {"oddball"}


@pytest.mark.slow
def test_erp_cores_flanker_effect_comes_from_the_trials_alone():
    """The reference figures are those of ../shared/recordings/README.md."""
    events = {"incongruent": "^2[12]$", "congruent": "^1[12]$", "matching hand": "^(1.1|2.2)$"}
    behaviour = {"correct": "matching hand", "window": "200 ms to 1000 ms"}
    trials = analysed(shared("erpcore-events"), files="task-flankers", events=events, behaviour=behaviour)
    right = trials.tables["trials"].query("correct == 1")
    means = right.groupby(["event", "participant"])["rt_ms"].mean().groupby("event").mean()
    assert means.to_dict() == pytest.approx({"congruent": 372.6, "incongruent": 428.7}, abs=0.06)


@pytest.mark.slow
def test_the_bodys_scores_stand_side_by_side():
    heart = {"channel": "ECG", "between_samples": False}  # The reference times each beat by a whole sample.
    recipe = {"events": {"picture": "Photosensor"}, "body": {"skin": "EDA", "heart": heart}}
    tables = analyse(shared("pictures-body"), recipe=Analysis.model_validate(recipe)).tables
    trials, means = tables["trials"], tables["body"].set_index("measure")["value"]
    assert trials[means.index].mean().to_dict() == pytest.approx(means.to_dict())
    assert trials["scr"].tolist() == pytest.approx([3.59, 0, 0, 1.71], abs=0.01)
    assert trials["heart_rate"].tolist() == pytest.approx([-3.6, -3.0, 2.2, -3.1], abs=0.05)


def test_a_spellers_flashes_have_rows_with_their_levels_and_the_decoders_scores(tmp_path):
    simulate_study(load_protocol("demo"), [1], tmp_path, trials=2)
    tables = analyse(tmp_path).tables
    trials = tables["trials"]
    events = pd.read_csv(next(tmp_path.glob("sub-01/**/*events.tsv")), sep="\t")
    assert trials["event"].tolist() == events["trial_type"].tolist()
    assert trials["order"].tolist() == events["condition"].tolist()
    scored = trials.dropna(subset="decoder_score").groupby("condition")
    areas = {name: roc_auc_score(own["event"] == "target", own["decoder_score"]) for name, own in scored}
    assert areas == pytest.approx(tables["auc"].set_index("condition")["auc"].to_dict()) and areas


def table(path, **columns):
    """Another lab's table of four trials."""
    path.parent.mkdir(exist_ok=True)
    usual = {"participant": "p1", "trial_type": list("abab"), "rt_ms": [400, 410, 420, 430], "correct": 1}
    pd.DataFrame(usual | columns).to_csv(path, index=False)
    return path


def test_two_files_of_one_name_keep_their_own_responses(tmp_path):
    paths = [table(tmp_path / "day1/stroop.csv"), table(tmp_path / "day2/stroop.csv", rt_ms=[500, 510, 520, 530])]
    tables = analysed(paths).tables
    assert tables["trials"]["rt_ms"].tolist() == [400, 410, 420, 430, 500, 510, 520, 530]
    assert "place" not in tables["behaviour_trials"]


def test_two_files_of_one_name_both_count_for_a_participants_accuracy(tmp_path):
    paths = [table(tmp_path / "day1/a.csv", correct=1), table(tmp_path / "day2/a.csv", correct=0)]
    correctness = analysed(paths, exclude={"accuracy_below": "10%"}).tables["correctness"]
    assert correctness[["correct", "trials"]].values.tolist() == [[4, 8]]


def test_a_lists_left_out_is_kept_and_no_onset_is_invented(tmp_path):
    trials = analysed(table(tmp_path / "a.csv", left_out=list("wxyz"))).tables["trials"]
    assert trials["list_left_out"].tolist() == list("wxyz") and trials[["left_out", "onset_s"]].isna().all(axis=None)
    onsets = [*range(2, 42, 2)] * 2  # The clock starts again in the second block.
    path = table(tmp_path / "b.csv", onset=onsets, trial_type=list("ab") * 20, rt_ms=400)
    assert analysed(path).tables["trials"]["onset_s"].tolist() == onsets


def test_what_identifies_a_person_or_was_typed_is_not_copied(tmp_path):
    personal = {"full_name": "Jane Doe", "email": "jane@example.org", "age": 23, "matrikel": 4711123}
    personal |= {"textbox.text": ["I", "take", "some", "lithium"], "saved": [f"2024-05-01 9:0{n}" for n in range(4)]}
    items = {"word": ["cat", "dog", "owl", "bat"], "item": [1, 2, 3, 4], "soa": 200, "group": "patients"}
    events = {name: {"marker": name, "where": {"group": "patients"}} for name in "ab"}
    results = analysed(table(tmp_path / "a.csv", **personal, **items), events=events)
    assert set(results.tables["trials"]) & {*personal, *items} == set(items)
    assert any(note.text.endswith(f"typed text: {', '.join(personal)}.") for note in results.notes)


def test_a_flash_that_does_not_count_has_no_reaction_time(tmp_path):
    eeg = Planted(count=40)
    eeg.names = np.where(eeg.names == "rare", "target", "nontarget")
    phases = ["practice"] * 8 + ["calibration"] * 32
    times = np.where(eeg.names == "target", 0.4, np.nan)
    for participant in (1, 2):
        eeg.into_bids(tmp_path, participant, response_time=times, phase=phases, target=1, cells=[2, 2, 2, 1] * 10)
    trials = analysed(tmp_path, exclude={"participants": {"sub-02": "asleep"}}).tables["trials"]
    assert trials.dropna(subset="rt_ms")[["participant", "phase"]].values.tolist() == [["sub-01", "calibration"]] * 8


def test_a_component_does_not_take_the_column_of_a_response(tmp_path):
    bids = Planted(count=24).into_bids(tmp_path, 1, response_time=0.4, correct=1)
    trials = analysed(bids, components={"correct": P3}, behaviour={}).tables["trials"]
    assert (trials["correct"] == 1).all() and trials["correct_value"].notna().all()
