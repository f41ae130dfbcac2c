"""EyeLink, Tobii and Pupil Labs. In every file the left pupil widens by 0.2 mm and the right one by 0.4 mm."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.analysis import ReadOptions, analyse, read_file
from flashbook.analysis.body.report import body_section
from flashbook.analysis.reading.channels.body import find_named
from flashbook.analysis.reading.datasets import find_dataset
from flashbook.analysis.reading.formats import unpack
from flashbook.protocols import Analysis, InputError
from support.damage import damaged
from support.makers import eyelink, pupil_core, pupil_neon, tobii
from support.makers.eyes import ONSETS_S
from support.recordings import Stream, write_xdf


def recipe(**keys):
    return Analysis.model_validate(keys)


OF_PUPIL = ReadOptions().with_recipe(recipe(body={"pupil": {}}))
SAMPLES = {
    "eyelink": eyelink.sample,
    "pro lab": tobii.sample,
    "studio": lambda folder: tobii.write(folder, tobii.studio()),
    "sdk": lambda folder: tobii.write(folder, tobii.sdk()),
    "player": pupil_core.sample,
    "neon": pupil_neon.sample,
}


def trials(path, **rules):
    return analyse(path, recipe=recipe(body={"pupil": rules})).tables["body_trials"]


def stimuli(path):
    recording = read_file(path, OF_PUPIL)
    events = recording.events.assign(time_s=recording.seconds(recording.events["onset"].to_numpy()))
    return events[~events["is_response"]]


def pupils(path):
    """Each pupil's unit, and its widening by plain means over the samples that have a value."""
    found, recording = [], read_file(path, OF_PUPIL)
    onset_s = stimuli(path)["time_s"].iloc[0]
    for unpacked, signal in zip(unpack(path).signals, recording.signals, strict=True):
        for at in (at for at, channel in enumerate(unpacked.channels) if channel.type == "pupil"):
            times_s, values = signal.samples(at)
            before, after = (np.nanmean(values[abs(times_s - onset_s - middle_s) < 0.4]) for middle_s in (-0.4, 1))
            found.append((signal.units[at], round(after - before, 2) if after < 100 else round(after - before, -1)))
    return sorted(found)


def relay_stream(table, name="pupil_capture_pupillometry_only"):
    return Stream(name, "Gaze", 0, table["time"].to_numpy(), table.iloc[:, 1:].to_numpy(), list(table.columns[1:]))


TONES = Stream("Markers", "Markers", 0, ONSETS_S, np.array([["tone"], ["tone"]]))
IN_MM, IN_AREA = [("mm", 0.2), ("mm", 0.4)], [("a.u. of area", 200), ("a.u. of area", 400)]


@pytest.mark.parametrize("name", ["eyelink", "pro lab", "player", "neon"])
def test_a_folder_is_one_recording_whose_eyes_are_averaged_without_their_blinks(tmp_path, name):
    path = SAMPLES[name](tmp_path)
    assert [source.path for one in find_dataset([tmp_path]).participants for source in one.sources] == [path]
    found, (size, unit) = trials(tmp_path), (300, "a.u. of area") if name == "eyelink" else (0.3, "mm")
    assert found["value"].tolist() == pytest.approx([size] * 2, rel=0.01)
    assert found["onset_s"].tolist() == pytest.approx(ONSETS_S, abs=0.003)
    assert (set(found["event"]), set(found["unit"])) == ({"tone"}, {unit})


@pytest.mark.parametrize("name", SAMPLES)
def test_a_compressed_file_reads_the_same(tmp_path, name):
    path = SAMPLES[name](tmp_path)
    packed = path.with_name(path.name + ".gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    assert pupils(packed) == (IN_AREA if name == "eyelink" else IN_MM)


def labs_table(folder, spell=str):
    return tobii.write(folder, tobii.sdk().rename(columns={"system_time_stamp": "time (us)"}).rename(columns=spell))


def test_tobiis_validity_may_be_recoded_and_a_labs_headings_may_be_in_capitals(tmp_path):
    table = tobii.pro_lab()
    assert pupils(tobii.write(tmp_path, table.replace({"Valid": "1", "Invalid": "0"}))) == IN_MM
    for eye in ("left", "right"):
        table.loc[table[f"Validity {eye}"] == "Invalid", f"Pupil diameter {eye} [mm]"] = np.nan
    assert pupils(tobii.write(tmp_path, table.replace({"Valid": "0", "Invalid": "1"}))) == IN_MM
    assert pupils(labs_table(tmp_path, str.upper)) == IN_MM


@pytest.mark.parametrize("name", ["player", "neon"])
@settings(max_examples=3)
@given(seed=st.integers(0, 2**32 - 1))
def test_damage_in_the_files_of_events_and_blinks_gives_a_result_or_names_a_file(tmp_path_factory, name, seed):
    path = SAMPLES[name](tmp_path_factory.mktemp("eyes"))
    for other in set(path.parent.glob("*.csv")) - {path}:
        other.write_bytes(damaged(other.read_bytes(), seed))
    try:
        assert read_file(path, OF_PUPIL).signals
    except InputError as error:
        assert ".csv" in str(error)


TO_DAMAGE = SAMPLES | {"lab": labs_table, "relay": lambda folder: pupil_core.write(folder, pupil_core.relayed())}


@pytest.fixture(scope="module", params=TO_DAMAGE)
def sound_file(request, tmp_path_factory):
    path = TO_DAMAGE[request.param](tmp_path_factory.mktemp("eyes"))
    return path, path.read_bytes()


@settings(max_examples=6)
@given(st.integers(0, 2**32 - 1))
def test_damage_gives_a_result_or_names_the_file(sound_file, seed):
    path, content = sound_file
    path.write_bytes(damaged(content, seed))
    try:
        read_file(path, OF_PUPIL)
    except InputError as error:
        assert path.name in str(error)


@settings(max_examples=10)
@given(st.lists(st.integers(0, 20000), min_size=8, max_size=30), st.sampled_from(["\n", "\r\n"]))
def test_the_sizes_that_eyelink_writes_are_read_back(tmp_path_factory, sizes, end):
    rows = "".join(f"{1000 + at}\t  1.0\t -2.0\t {size}.0\t...{end}" for at, size in enumerate(sizes))
    signal = unpack(eyelink.write(tmp_path_factory.mktemp("sizes"), f"START\t1000 \tLEFT{end}", rows)).signals[0]
    np.testing.assert_array_equal(signal.values[0], [size or np.nan for size in sizes])
    assert signal.stamps == pytest.approx(1 + np.arange(len(sizes)) / 1000)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (eyelink.block(eyes=["right"], size="DIAMETER"), [("a.u. of diameter", 400)]),
        (eyelink.block(eyes=["left"], more="\t  127.0\t... \t 5229.0\t 3659.0\t  575.5 ............."), IN_AREA[:1]),
        (eyelink.block().replace(".0", ",0").replace(".3", ",3"), IN_AREA),
        (eyelink.block().rpartition("END")[0][:-20], IN_AREA),
    ],
    ids=["one eye", "remote mode", "decimal commas", "cut off"],
)
def test_eyelinks_layouts(tmp_path, text, expected):
    assert pupils(eyelink.write(tmp_path, text)) == expected


def test_at_2000_hz_the_second_sample_of_a_millisecond_is_half_of_one_later(tmp_path):
    signal = unpack(eyelink.write(tmp_path, eyelink.block(0.0005, 0.1, rate=2000))).signals[0]
    assert signal.stamps == pytest.approx(500 + np.arange(1, 200) / 2000, abs=1e-9, rel=0)


def test_no_baseline_is_made_up_in_the_pause_between_two_blocks(tmp_path):
    path = eyelink.write(tmp_path, eyelink.block(0, 2.7), eyelink.block(3.9, 6))
    assert trials(path)["status"].tolist() == ["kept", "incomplete"]


def test_blocks_may_differ_in_their_eye_and_rate(tmp_path):
    path = eyelink.write(tmp_path, eyelink.block(0, 3, eyes=["left"]), eyelink.block(3.2, 6, eyes=["right"], rate=500))
    assert trials(path)["value"].tolist() == pytest.approx([200, 400], rel=0.01)


def test_a_messages_offset_is_taken_off_and_its_trials_variables_are_columns(tmp_path):
    texts = {0.5: "TRIALID 7", 1.016: "16 tone", 1.1: "0 !V CLEAR 0 0 0", 2: "TRIAL_RESULT 0", 3.5: "TRIALID 8"}
    texts |= {2.1: "!V TRIAL_VAR Pitch very high", 3.992: "-8 tone", 5: "12", 5.5: "!V TRIAL_VAR time 3"}
    found = stimuli(eyelink.write(tmp_path, eyelink.block(events=[(at, "MSG", text) for at, text in texts.items()])))
    assert found["time_s"].tolist() == pytest.approx([1, 4, 5])
    columns = found[["name", "trialid", "pitch", "list_time"]].astype(object).fillna(0).to_numpy().tolist()
    assert columns == [["tone", 7, "very high", 0], ["tone", 8, 0, 3], ["12", 8, 0, 3]]


def test_trialid_is_the_event_where_there_is_no_other(tmp_path):
    found = stimuli(eyelink.write(tmp_path, eyelink.block(events=[(1, "MSG", "TRIALID a")])))
    assert found[["name", "trialid"]].to_numpy().tolist() == [["TRIALID", "a"]]


@pytest.mark.parametrize("rest", [0, 127])
def test_the_input_port_gives_triggers_however_short_and_a_button_gives_a_response(tmp_path, rest):
    values = {0: rest, 1: 5, 1.02: rest, 2: 5, 2.02: rest, 4.001: 6, 4.003: rest}
    events = [*((at, "INPUT", code) for at, code in values.items()), (5, "BUTTON", "2\t1"), (5.1, "BUTTON", "2\t0")]
    path = eyelink.write(tmp_path, eyelink.block(events=events))
    assert stimuli(path)["time_s"].tolist() == pytest.approx([1, 2, 4.004])
    assert read_file(path, OF_PUPIL).events["name"].tolist() == ["5", "5", "6", "button 2"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (eyelink.block(0, 0), "no samples.*edf2asc"),
        (eyelink.block(0, 1) + eyelink.block(2, 3, size="DIAMETER"), "area in some blocks"),
        (eyelink.block().replace("500004\t  512.3", "500004\t  x"), "eyes.asc:19: "),
    ],
    ids=["events only", "area and diameter", "no number"],
)
def test_what_eyelinks_reader_refuses(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        unpack(eyelink.write(tmp_path, text))


def test_eyelinks_binary_file_is_refused_and_beside_its_conversion_it_is_passed_over(tmp_path):
    (tmp_path / "eyes.edf").write_bytes(b"SR_RESEARCH_1000FILE\nDATE: " + bytes(300))
    with pytest.raises(InputError, match="binary.*edf2asc"):
        unpack(tmp_path / "eyes.edf")
    path = eyelink.sample(tmp_path)
    assert [source.path for source in find_dataset([tmp_path]).participants[0].sources] == [path]


@pytest.mark.parametrize(
    "table",
    [
        tobii.pro_lab(1200, 1000, ""),
        tobii.pro_lab(30, 1e6, ""),
        tobii.pro_lab(60, 1e6, " [μs]").drop(columns="Sensor"),
        tobii.studio().assign(ValidityLeft=lambda table: table["ValidityLeft"].replace("0", "1")),
        tobii.sdk((True, False)),
    ],
    ids=["ms", "µs", "no sensor", "code 1", "true and false"],
)
def test_tobiis_layouts(tmp_path, table):
    path = tobii.write(tmp_path, table)
    assert pupils(path) == IN_MM
    assert stimuli(path)["time_s"].tolist() == pytest.approx(ONSETS_S, abs=0.001)


def test_a_tobii_stimulus_lasts_until_its_end_and_a_key_is_a_response(tmp_path):
    events = read_file(tobii.sample(tmp_path), OF_PUPIL).events
    assert events[["name", "is_response"]].to_numpy().tolist() == [["tone", False], ["keyboard/space", True]] * 2
    assert events["duration"][0] == pytest.approx(0.5)


def test_tobiis_files_are_of_the_participants_whom_they_name(tmp_path):
    for number, name in enumerate(["Ann", "Bo", "Ann"]):
        rows = tobii.pro_lab()[: 20 + number].assign(**{"Participant name": name})
        tobii.write(tmp_path, rows).rename(tmp_path / f"Project Recording{number}.tsv")
    people = find_dataset([tmp_path]).participants
    assert {one.label: len(one.sources) for one in people} == {"sub-Ann": 2, "sub-Bo": 1}


def test_tittas_messages_beside_the_samples_are_their_events(tmp_path):
    path = tobii.write(tmp_path, tobii.sdk().drop(columns="event"))
    (tmp_path / "export_msg.tsv").write_text("system_time_stamp\tmsg\n1700001000000\ttone\n")
    assert pupils(path) == IN_MM


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pd.concat([tobii.pro_lab(), tobii.pro_lab().assign(**{"Participant name": "Bo"})]), "Ann, Bo"),
        (pd.concat([tobii.studio()] * 2), "begin again"),
        (tobii.studio().drop(columns=["PupilLeft", "PupilRight"]), "no samples of a pupil"),
        (tobii.pro_lab()[80:].assign(**{"Recording timestamp [ms]": lambda rows: rows.iloc[:, 0] / 1000}), "no rate"),
        (tobii.sdk().assign(system_time_stamp="1.7E+12"), "spreadsheet"),
    ],
    ids=["two people", "two recordings", "no pupil", "thousands points", "rounded"],
)
def test_what_tobiis_reader_refuses(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        unpack(tobii.write(tmp_path, table))


def test_a_stream_with_the_sdks_names_has_two_pupils_in_mm(tmp_path):
    table = tobii.sdk().iloc[:, :5].rename(columns={"system_time_stamp": "time"})
    stream = relay_stream(table.assign(time=table["time"] / 1e6 - 1.7e6), "Tobii")
    assert pupils(write_xdf(tmp_path / "a.xdf", stream, TONES)) == IN_MM


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (pupil_core.positions(methods=["2d c++"]), [("px", 2), ("px", 4)]),
        (pupil_core.positions(eyes=[1]), IN_MM[:1]),
        (
            pupil_core.positions(methods=["3d c++"]).rename(columns={"pupil_timestamp": "timestamp", "eye_id": "id"}),
            IN_MM,
        ),
    ],
    ids=["2D only", "one eye", "version 1"],
)
def test_pupil_players_layouts(tmp_path, table, expected):
    path = pupil_core.write(tmp_path, table)
    assert pupils(path) == expected
    assert stimuli(path)["pitch"].tolist() == [0, 1]


def test_of_the_relays_two_streams_the_pupils_own_is_scored_and_methods_tells_of_the_confidence(tmp_path):
    table = pupil_core.relayed()
    gaze = relay_stream(table.assign(diameter0_3d=2 * table["diameter0_3d"], gaze_point_3d_x=1.0), "pupil_capture")
    path = write_xdf(tmp_path / "a.xdf", gaze, relay_stream(table), TONES)
    results = analyse(path, recipe=recipe(body={"pupil": {}}))
    assert results.tables["body"]["value"].tolist() == pytest.approx([0.3], rel=0.01)
    methods = " ".join(paragraph.text for paragraph in body_section(results, None).methods)
    assert "confidence under 0.6" in methods
    assert "eyes were averaged" in methods
    assert find_named(read_file(path, OF_PUPIL).signals, "pupil_capture/diameter0_3d") == (1, 0)


@pytest.mark.parametrize("label", ["tone", "3"])
def test_a_table_with_the_relays_names_keeps_its_markers(tmp_path, label):
    table = pupil_core.relayed()
    table.assign(marker=np.where(table["time"].isin(ONSETS_S), label, "")).to_csv(tmp_path / "a.csv", index=False)
    assert pupils(tmp_path / "a.csv") == IN_MM
    assert stimuli(tmp_path / "a.csv")["time_s"].tolist() == pytest.approx(ONSETS_S, abs=1 / 60)


@pytest.mark.parametrize("eyes", [(0, 1), (1,)])
def test_a_labs_own_table_with_players_headings_goes_by_the_confidence_too(tmp_path, eyes):
    rows = pupil_core.positions(eyes, ["3d c++"])
    rows["time"] = rows["pupil_timestamp"] - pupil_core.START_S
    rows["marker"] = np.where((rows["time"] - 1).abs() < 0.004, "tone", "")
    rows[["time", "confidence", "diameter_3d", "marker", "eye_id"][: 3 + len(eyes)]].to_csv(
        tmp_path / "a.csv", index=False
    )
    assert pupils(tmp_path / "a.csv") == IN_MM[: len(eyes)]


def test_the_true_unit_changes_nothing_and_a_false_one_gives_no_value(tmp_path):
    path = pupil_neon.sample(tmp_path)
    assert trials(path, unit="mm")["value"].tolist() == pytest.approx([0.3] * 2, rel=0.01)
    assert set(trials(path, unit="pixels")["status"]) == {"unusable channel"}


def test_neons_blinks_are_refused_if_a_spreadsheet_has_rounded_their_times(tmp_path):
    path = pupil_neon.sample(tmp_path)
    (tmp_path / "blinks.csv").write_text("start timestamp [ns],end timestamp [ns]\n1.7E+18,1.7E+18\n")
    with pytest.raises(InputError, match="blinks.csv:2.*spreadsheet"):
        unpack(path)
