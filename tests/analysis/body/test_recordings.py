"""From other labs' files to the body's tables: the real recordings, and one made-up session in many formats."""

import gzip
import json
import re

import mne
import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, analyse, inspect_file, read_file, write_results
from flashbook.analysis.body.settings import Body
from flashbook.protocols import InputError, load_recipe
from flashbook.protocols.settings.analysis import Analysis
from support import body
from support.body import ONSETS, after, clock
from support.commands import flashbook
from support.protocols import ROOT, shared
from support.recordings import Stream, write_xdf

NAMES = np.array(["loud", "soft"] * 4)
SIZES = np.where(NAMES == "loud", 0.8, 0.2)
BEATS = body.cycle_times(lambda times: 70 - 8 * after(times, ONSETS[::2], 0, 8))
MARKERS = Stream("Stimuli", "Markers", 0, ONSETS, NAMES[:, None])


def recipe(**keys):
    return Analysis.model_validate(keys)


def values(results, measure):
    table = results.tables["body"]
    return table[table["measure"] == measure].set_index("event")["value"].to_dict()


def assert_skin(results):
    assert values(results, "scr") == pytest.approx({"loud": 0.8, "soft": 0.2}, abs=0.015)


def skin_stream(rate=8, sizes=SIZES):
    times = clock(rate)
    return Stream("Wrist", "EDA", rate, times, body.skin(times, ONSETS, sizes)[:, None], unit="microsiemens")


def write_csv(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


@pytest.mark.slow
def test_mit_bih_has_the_labelled_beats_and_their_variability():
    tables = analyse(shared("ecg-mitbih/100.hea"), recipe=recipe(body={"heart": "MLII"})).tables
    labels = pd.read_csv(shared("ecg-mitbih/beats.csv"))
    apart_s = np.abs(tables["beats"]["time_s"].to_numpy()[:, None] - labels["sample"].to_numpy() / 360)
    assert (apart_s.min(axis=0) < 0.05).sum() >= 2270 and apart_s.min(axis=1).max() < 0.05
    assert tables["beats"]["doubtful"][labels["label"].to_numpy()[apart_s.argmin(axis=1)] != "N"].all()
    whole = tables["body_spans"].iloc[0]
    assert whole[["heart_rate", "rmssd_ms", "sdnn_ms"]].tolist() == pytest.approx([75.5, 27.5, 36.0], rel=0.03)


@pytest.mark.slow
def test_pictures_timed_by_their_photosensor_give_the_reference_and_a_report(tmp_path):
    heart = "{channel: ECG, between_samples: false}"  # The reference times each beat by a whole sample.
    (tmp_path / "r.yaml").write_text(f"format: 1\nbody: {{skin: {{channel: EDA}}, heart: {heart}, breath: RSP}}")
    words = ["--recipe", tmp_path / "r.yaml", "--names", "<b>sad,calm,calm,<b>sad", "--out", tmp_path / "out"]
    assert flashbook("analyse", shared("pictures-body"), *words).status == 0
    trials = pd.read_csv(tmp_path / "out/body_trials.csv").set_index("measure")
    assert trials["onset_s"]["scr"].tolist() == pytest.approx([10.24, 49.58, 92.24, 129.84], abs=0.011)
    # The reference has 1.65 µS from the last trough. That response rides on a tail, which sinks by 0.09 µS a second.
    assert trials["value"]["scr"].tolist() == pytest.approx([3.59, 0, 0, 1.71], abs=0.01)
    # The reference has the troughs after its filter, at 2.77 and 1.09 s. Ours are where 3% of the rise is made.
    assert trials["latency_s"]["scr"].dropna().tolist() == pytest.approx([3.18, 1.38], abs=0.03)
    assert trials["value"]["heart_rate"].tolist() == pytest.approx([-3.6, -3.0, 2.2, -3.1], abs=0.05)
    whole = pd.read_csv(tmp_path / "out/body_spans.csv").iloc[0]
    # The reference has 16.8 breaths a minute, as it lacks the first and the last of the 42 breaths.
    assert whole[["heart_rate", "breath_rate"]].tolist() == pytest.approx([60.9, 16.87], abs=0.05)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert page.count("<svg viewBox") == 12 and "<b>sad" not in page and "trough to peak" in page
    assert "Timing is unchecked" not in page


@pytest.mark.slow
def test_channels_that_claim_to_be_eeg_give_the_reference_over_spans():
    spans = {"pictures": {"start": "2", "end": "3"}, "film": {"start": "4", "end": "5"}}
    heart = {"channel": "1", "between_samples": False}  # The reference times each beat by a whole sample.
    results = analyse(
        shared("body-xdf"), recipe=recipe(body={"heart": heart, "breath": "2", "skin": "3", "spans": spans})
    )
    levels = results.tables["body_levels"].set_index("event").loc[["pictures", "film"]]
    # The reference has 9.1 breaths a minute, as it takes a twitch at 12 s for a breath.
    expected = {"heart_rate": [66.9, 68.4], "rmssd_ms": [30.0, 18.8], "breath_rate": [8.7, 15.8]}
    for column, reference in (expected | {"skin_level": [2196.6, 1390.8]}).items():
        assert levels[column].tolist() == pytest.approx(reference, abs=0.06)
    assert set(levels["skin_unit"]) == {"raw"} and len(results.tables["beats"]) == 325
    assert ("units", "error") in [(note.kind, note.severity) for note in results.notes]


@pytest.mark.parametrize(
    ("channel", "means"), [("eye1", [-0.322, -0.125, -0.348, -0.118]), ("eye0", [-0.105, -0.041, -0.114, -0.038])]
)
@pytest.mark.slow
def test_uneven_pupils_in_files_of_their_own_give_the_reference(channel, means):
    beside = (shared("pupil/eye0.csv"),) if channel == "eye0" else ()
    options = ReadOptions(events=shared("pupil/markers.csv"), beside=beside)
    scored = recipe(body={"pupil": channel, "events": ["S11", "S12", "S13", "S14"]})
    found = values(analyse(shared("pupil/eye1.csv"), recipe=scored, options=options), "pupil")
    assert list(found.values()) == pytest.approx(means, abs=0.015)


def test_streams_keep_their_own_rates_and_one_streams_gap_costs_no_other_a_trial(tmp_path):
    times = clock(250)[125:]
    times = times[(times < 25) | (times > 30)]
    heart = Stream("Chest", "ECG", 250, times, body.ecg(times, BEATS)[:, None])
    far = Stream("Other", "PPG", 10, 1.7e9 + clock(10), np.sin(clock(10))[:, None])
    path = write_xdf(tmp_path / "a.xdf", heart, skin_stream(), far, MARKERS)
    scored = recipe(body={"skin": {}, "heart": "Chest"})
    recording = read_file(path, ReadOptions().with_recipe(scored))
    assert not recording.channels
    assert [signal.timebase.rate_hz for signal in recording.signals] == pytest.approx([250, 8, 10], abs=1e-3)
    assert recording.signals[0].times_s == pytest.approx(times)
    results = analyse(path, recipe=scored)
    assert_skin(results)
    assert results.tables["body"]["trials"].tolist() == [4, 4, 4, 3]
    assert values(results, "heart_rate") == pytest.approx({"loud": -6.9, "soft": 0}, abs=0.8)
    assert np.abs(results.tables["beats"]["time_s"].to_numpy()[:, None] - BEATS).min(axis=1).max() < 0.005


def test_a_gap_in_the_eeg_does_not_move_the_events_of_another_stream(tmp_path):
    times = clock(100)
    times = times[(times < 22) | (times > 25.5)]
    values_uv = np.random.default_rng(0).normal(0, 10, (len(times), 2))
    path = write_xdf(
        tmp_path / "a.xdf", Stream("Amp", "EEG", 100, times, values_uv, ["Cz", "Pz"]), skin_stream(), MARKERS
    )
    results = analyse(path, recipe=recipe(events={"loud": "loud", "soft": "soft"}, body={"skin": "Wrist"}))
    assert_skin(results)
    assert results.tables["body_trials"]["onset_s"].tolist() == pytest.approx(ONSETS)
    assert results.has_eeg and "loud" in results.wave_names


def write_edf(path, rate, channels):
    """`channels` has a unit and values for each name. Records last a second."""
    count, seconds = len(channels), len(next(iter(channels.values()))[1]) // rate

    def fields(width, *texts):
        return b"".join(str(text).ljust(width).encode("latin-1") for text in texts)

    head = fields(8, 0) + fields(80, "X", "X") + fields(8, "01.01.20", "00.00.00", 256 * (count + 1))
    head += (
        fields(44, "") + fields(8, seconds, 1) + fields(4, count) + fields(16, *channels) + fields(80, *[""] * count)
    )
    head += fields(8, *(unit for unit, _ in channels.values()))
    head += b"".join(fields(8, *[limit] * count) for limit in (-32, 32, -32000, 32000)) + fields(80, *[""] * count)
    head += fields(8, *[rate] * count) + fields(32, *[""] * count)
    samples = np.round(1000 * np.array([own for _, own in channels.values()])).astype("<i2")
    path.write_bytes(head + samples.reshape(count, seconds, rate).transpose(1, 0, 2).tobytes())


@pytest.mark.parametrize("form", ["edf", "edf without a unit", "vhdr", "fif"])
@pytest.mark.filterwarnings("ignore:Encountered unsupported")
def test_what_mne_reads_keeps_its_microsiemens(form, tmp_path):
    times = clock(128)
    skin, heart = body.skin(times, ONSETS, SIZES), body.ecg(times, BEATS)
    path, name = tmp_path / f"a_raw.{form.split()[0]}", "GSR" if "without" in form else "Finger"
    if form == "vhdr":
        import pybv

        facts = {"sfreq": 128, "ch_names": [name, "II"], "unit": ["µS", "µV"], "folder_out": tmp_path}
        pybv.write_brainvision(data=np.array([skin, heart / 1000]), fname_base="a_raw", **facts)
    elif form == "fif":
        mne.io.RawArray([skin / 1e6, heart / 1000], mne.create_info([name, "II"], 128, ["gsr", "ecg"])).save(path)
    else:
        write_edf(path, 128, {name: ("" if "without" in form else "uS", skin), "II": ("mV", heart)})
    write_csv(tmp_path / "a_events.csv", onset=ONSETS, trial_type=NAMES)
    results = analyse(path, recipe=recipe(body={"skin": name, "heart": "II"}))
    assert_skin(results)
    assert not results.has_eeg and values(results, "heart_rate")["loud"] == pytest.approx(-6.9, abs=0.8)


@pytest.mark.parametrize(
    ("rate", "stamps", "events", "options"),
    [
        (4, lambda at: {"time": 500 + at}, {"time": 500 + ONSETS}, {}),
        (50, lambda at: {"timestamp": 1.7e12 + 1000 * at}, {"timestamp": 1.7e12 + 1000 * ONSETS}, {}),
        (50, lambda at: {"Time (ms)": 1000 * at}, {"time_s": ONSETS}, {}),
        (20, lambda at: {"time_s": at}, {"onset (ms)": 1000 * ONSETS}, {}),
        (20, lambda at: {}, {"sample": 20 * ONSETS}, {"rate_hz": 20}),
    ],
)
def test_a_csv_file_and_its_table_of_events_meet_however_they_tell_time(rate, stamps, events, options, tmp_path):
    path = write_csv(tmp_path / "a.csv", **stamps(clock(rate)), EDA=body.skin(clock(rate), ONSETS, SIZES))
    options = ReadOptions(events=write_csv(tmp_path / "log.csv", **events, marker=NAMES), **options)
    results = analyse(path, recipe=recipe(body={"skin": "EDA"}), options=options)
    assert_skin(results)
    assert results.tables["body_trials"]["onset_s"].tolist() == pytest.approx(ONSETS, abs=1e-3)


def test_a_slow_column_among_fast_rows_has_its_own_rate(tmp_path):
    times = clock(100)
    skin = np.where(np.arange(len(times)) % 25, np.nan, body.skin(times, ONSETS, SIZES))
    markers = np.where(
        np.isin(times, ONSETS), np.repeat(NAMES, 1500, axis=0).take(np.arange(len(times)) - 1200, mode="clip"), ""
    )
    results = analyse(
        write_csv(tmp_path / "a.csv", time=times, EDA=skin, marker=markers), recipe=recipe(body={"skin": {}})
    )
    assert_skin(results)
    assert results.tables["body_channels"]["rate_hz"].tolist() == [4]


@pytest.mark.parametrize(("sign", "lit_s"), [(1, 0.05), (-1, 12)])
def test_a_photosensor_times_the_rows_of_a_table(sign, lit_s, tmp_path):
    times = clock(250)
    light = sign * after(times, ONSETS, 0, lit_s) + 0.05 * np.sin(100 * np.pi * times) + times / 50
    light += np.random.default_rng(0).normal(0, 0.01, len(times))
    path = write_csv(tmp_path / "a.csv", time=times, EDA=body.skin(times, ONSETS, SIZES), A2=light)
    scored = recipe(body={"skin": "EDA"})
    options = ReadOptions(sensor="A2", events=write_csv(tmp_path / "log.csv", trial_type=NAMES))
    results = analyse(path, recipe=scored, options=options)
    assert_skin(results)
    assert results.tables["body_trials"]["onset_s"].tolist() == pytest.approx(ONSETS, abs=0.005)
    with pytest.raises(InputError, match="shows 8 stimuli .* names 2"):
        analyse(path, recipe=scored, options=ReadOptions(sensor="A2", names=("loud", "soft")))
    other = read_file(path, ReadOptions(sensor="A2", edge="fall" if sign > 0 else "rise", named=(".",)))
    assert other.events["onset"].tolist() == pytest.approx(ONSETS + lit_s, abs=0.005)


def write_bids(root, sizes):
    """A run for each participant, of which the skin begins 3 s before the events' zero."""
    root.mkdir()
    (root / "dataset_description.json").write_text('{"Name": "Sounds"}')
    facts = {"SamplingFrequency": 10, "StartTime": -3, "Columns": ["gsr"], "gsr": {"Units": "microsiemens"}}
    (root / "task-a_physio.json").write_text(json.dumps(facts))
    for number, own in enumerate(sizes, 1):
        stem = root / f"sub-{number}/beh/sub-{number}_task-a"
        stem.parent.mkdir(parents=True)
        text = "\n".join(map(str, body.skin(clock(10) - 3, ONSETS, own))) if own is not None else "5\n" * 1000
        stem.with_name(f"{stem.name}_physio.tsv.gz").write_bytes(gzip.compress(text.encode()))
        events = pd.DataFrame({"onset": ONSETS, "duration": 1, "trial_type": NAMES, "block": np.repeat([1, 2], 4)})
        events.to_csv(f"{stem}_events.tsv", sep="\t", index=False)
    return root


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    """Three who respond, one who does so only at times, one who never does, and one whose sensor was off."""
    sizes = [SIZES, 1.5 * SIZES, 2 * SIZES, SIZES * [1, 1, 0, 0, 1, 1, 0, 0], 0 * SIZES, None]
    return write_bids(tmp_path_factory.mktemp("body") / "bids", sizes)


@pytest.mark.parametrize(("least", "is_non_responder"), [(4, False), (5, True)])
def test_a_person_with_four_skin_responses_is_a_non_responder_if_five_are_asked_for(group, least, is_non_responder):
    scored = recipe(body={"skin": {"channel": "gsr", "responder": least}})
    table = analyse(group / "sub-4", recipe=scored, jobs=1).tables["body"]
    assert set(table["non_responder"]) == {is_non_responder}


@pytest.mark.slow
def test_a_group_is_tested_between_events_without_its_non_responders(group, tmp_path):
    from scipy import stats

    primary = {"measure": "scr", "contrast": ["loud", "soft"]}
    scored = recipe(body={"skin": "gsr"}, primary=primary, exclude={"non_responders": True})
    results = analyse(group, recipe=scored, jobs=1, cache=tmp_path)
    table = results.tables["body"].set_index(["event", "participant"])
    assert table.loc["loud", "value"].tolist() == pytest.approx([0.8, 1.2, 1.6, 0.4, 0, np.nan], abs=0.02, nan_ok=True)
    assert table.loc[("loud", "sub-4"), ["amplitude", "probability"]].tolist() == pytest.approx([0.8, 0.5], abs=0.02)
    assert results.exclusions[["participant", "rule"]].to_numpy().tolist() == [["sub-5", "non_responders"]]
    test = results.tables["tests"].query("status == 'primary'").iloc[0]
    assert test["p"] == pytest.approx(
        stats.ttest_rel(*(table.loc[name, "value"][:4] for name in ("loud", "soft"))).pvalue
    )
    assert set(results.tables["body_spans"]["span"]) == {"whole recording", "block 1", "block 2"}
    assert "non-responder (sub-5) was left out" in write_results(results, tmp_path).read_text("utf-8")
    again = analyse(group, recipe=scored, jobs=1, cache=tmp_path)
    assert len(again.reused) == 6
    pd.testing.assert_frame_equal(again.tables["body"], results.tables["body"])


def test_responses_are_transformed_a_trial_at_a_time(group):
    results = analyse(
        group / "sub-4", recipe=recipe(body={"skin": {"transform": "square root", "range_correct": True}})
    )
    assert values(results, "scr") == pytest.approx({"loud": 1 / 2, "soft": np.sqrt(0.2 / 0.8) / 2}, abs=0.02)


def test_a_flat_channel_gets_a_note_and_no_number(group, tmp_path):
    results = analyse(group / "sub-6", recipe=recipe(body={"skin": "gsr"}))
    assert results.tables["body"]["value"].isna().all() and not len(results.tables["measures"])
    assert ("channels", "error") in [(note.kind, note.severity) for note in results.notes]
    assert "No signal of the body could be scored" in write_results(results, tmp_path).read_text("utf-8")


def test_startle_has_t_scores_within_a_person_and_its_own_events(tmp_path):
    times, probes = clock(1000, 20), 1 + 2.0 * np.arange(8)
    emg = body.emg(times, probes, 100 * SIZES, np.random.default_rng(0)) / 1000
    markers = Stream("Stimuli", "Markers", 0, np.append(probes, 19), np.append(NAMES, "end")[:, None])
    path = write_xdf(tmp_path / "a.xdf", Stream("Eye", "EMG", 1000, times, emg[:, None], ["L"], "mV"), markers)
    table = analyse(path, recipe=recipe(body={"startle": {"events": ["loud", "soft"]}})).tables["body"]
    assert table["value"].tolist() == pytest.approx([80, 20], abs=5) and set(table["unit"]) == {"µV"}
    assert table["t_score"].tolist() == pytest.approx(50 + 10 * np.sqrt(7 / 8) * np.array([1, -1]), abs=0.1)


def test_spans_run_from_a_marker_or_a_time_and_come_as_often_as_they_start(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", skin_stream(), MARKERS)
    spans = {
        "pair": {"start": "loud", "end": "soft"},
        "opening": {"start": "0 s", "length": "0.2 min"},
        "rest": {"start": "130 s"},
        "never": {"start": "typo"},
    }
    results = analyse(path, recipe=recipe(body={"skin": {}, "spans": spans}))
    found = results.tables["body_spans"].set_index("span")[["start_s", "end_s"]]
    assert found.loc["pair"].to_numpy() == pytest.approx(ONSETS.reshape(4, 2))
    assert found.loc[["opening", "rest"]].to_numpy() == pytest.approx(np.array([[0, 12], [130, 135]]), abs=0.2)
    assert any('no span "never"' in note.text for note in results.notes)


def test_a_channel_that_is_not_there_is_named_with_those_that_are(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", skin_stream(), MARKERS)
    with pytest.raises(InputError, match='body.heart, it has no channel "ECG".*ch0'):
        analyse(path, recipe=recipe(body={"heart": "ECG"}))
    assert 'body: {skin: "ch0"}' in inspect_file(path).obstacle


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("skin: {threshold: 0.05}", "has no unit"),
        ("skin: {unit: kΩ, gain: 2}", "not both"),
        ("heart: [ECG, PPG]", "Name one channel"),
        ("startle: {peak_by: 100 ms}", "later time"),
        ("events: [a]", "Name a signal"),
        ("heart: ECG, spans: {rest: {start: 5 min, end: 30 s}}", "end after it starts"),
    ],
)
def test_rules_that_cannot_hold_are_refused(written, cause, tmp_path):
    (tmp_path / "r.yaml").write_text(f"format: 1\nbody: {{{written}}}", "utf-8")
    with pytest.raises(InputError, match=cause):
        load_recipe(tmp_path / "r.yaml")


def test_an_event_in_a_blink_for_which_no_rows_were_written_keeps_its_time(tmp_path):
    times = clock(60)
    times = times[after(times, ONSETS, -0.05, 0.15) == 0]
    path = write_csv(tmp_path / "a.csv", time=times, pupil=body.pupil(times, ONSETS + 0.1, SIZES))
    write_csv(tmp_path / "a_events.csv", onset=ONSETS, trial_type=NAMES)
    trials = analyse(path, recipe=recipe(body={"pupil": {}})).tables["body_trials"]
    assert trials["onset_s"].tolist() == pytest.approx(ONSETS)
    assert trials["value"].tolist() == pytest.approx(SIZES, abs=0.001)


def test_the_manuals_recipe_names_the_pulses_of_a_photosensor(tmp_path):
    for name, text in re.findall(r"(?ms)^```yaml\n# (\S+)\n(.*?)^```", (ROOT / "docs/body.md").read_text("utf-8")):
        (tmp_path / name).write_text(text, "utf-8")
        assert name == "rig.yaml" or load_recipe(tmp_path / name).section(Body).signals
    results = analyse(shared("pictures-body"), recipe=tmp_path / "pictures.yaml")
    assert values(results, "scr") == pytest.approx({"negative": (3.59 + 1.71) / 2, "neutral": 0}, abs=0.01)
