"""BIOPAC, OpenSignals and OpenBCI. The expected values follow from what the writers plant, and the makers' formulas."""

import gzip

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from flashbook.analysis import ReadOptions, inspect_file, read_file
from flashbook.analysis.reading.channels.body import find_fitting, find_named, full_name
from flashbook.analysis.reading.inspection import files_to_inspect
from flashbook.protocols import InputError
from flashbook.protocols.settings.amplifier import Amplifier
from support.damage import damaged, read_or_refuse
from support.makers import biopac, biopac_text, brainflow, openbci, opensignals, opensignals_hdf5
from support.makers.biopac import Wave
from support.makers.opensignals import bitalino, hub

MAKERS = [biopac, biopac_text, opensignals, opensignals_hdf5, openbci, brainflow]


def read(path, **options):
    return read_file(path, ReadOptions(named=(".",), **options))


def channel(recording, name):
    """The times, the values and the unit of the channel that a recipe would get by this name. Voltages are in mV."""
    stream, at = find_named(recording.signals, name)
    (times, values), unit = recording.signals[stream].samples(at), recording.signals[stream].units[at]
    return (times, values / 1000, "mV") if unit == "µV" else (times, values, unit)


def times_s(recording):
    return recording.seconds(recording.events["onset"].to_numpy())


def received_s(recording):
    """The times of the samples that have a value."""
    times, values = recording.signals[0].samples(0)
    return times[np.isfinite(values)]


def assert_holds_the_waves(recording):
    for wave in biopac.waves():
        for name in (wave.label, f"CH{wave.number}"):
            times, values, unit = channel(recording, name)
            assert unit == wave.unit
            assert values == pytest.approx(wave.values)
            assert times == pytest.approx(np.arange(len(values)) * wave.divider / 200)
    assert times_s(recording) == pytest.approx([3])


@pytest.mark.parametrize("is_new", [True, False])
def test_a_graph_gives_each_channel_at_its_own_rate(tmp_path, is_new):
    assert_holds_the_waves(read(biopac.write_acq(tmp_path / "a.acq", biopac.waves(), is_new=is_new), rate_hz=200))


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"time": "", "slower": "spaced"},
        {"time": "milliSec", "slower": "on top"},
        {"time": "sec", "mark": ",", "counted": " samples", "above": ["Recording on: 2025-02-21 11:05:38.634"]},
    ],
)
def test_the_text_export_reads_as_the_graph_does(tmp_path, layout):
    assert_holds_the_waves(read(biopac.write_text(tmp_path / "a.txt", biopac.waves(), **layout)))


def test_rounded_minutes_leave_the_clock_even_and_removed_rows_are_refused(tmp_path):
    lines = biopac.write_text(tmp_path / "a.txt", biopac.waves()[:1]).read_text().splitlines()
    rounded = lines[:7] + [f"{float(line.split()[0]):.3f}\t{line.split()[1]}" for line in lines[7:]]
    (tmp_path / "a.txt").write_text("\n".join(rounded))
    assert channel(read(tmp_path / "a.txt"), "CH1")[0] == pytest.approx(np.arange(2000) / 200)
    (tmp_path / "a.txt").write_text("\n".join(lines[:1007] + lines[1207:]))
    with pytest.raises(InputError, match=r"a.txt:1008: this row has the time 6 s, .* at 5 s"):
        read(tmp_path / "a.txt")


def test_a_text_export_that_is_cut_short_says_so(tmp_path):
    path = biopac_text.sample(tmp_path)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:811]))
    recording = read(path)
    assert channel(recording, "CH2")[0][-1] == pytest.approx(4 - 8 / 200)
    assert any("2,000 samples, and it has only 800" in note.text for note in recording.notes)


@pytest.mark.parametrize("is_new", [True, False])
def test_an_appended_segment_is_a_break_at_every_rate(tmp_path, is_new):
    marks = [(0, "Segment 1", "apnd", -1), (300, "tone", "flag", -1), (1200, "Segment 2", "apnd", -1)]
    recording = read(biopac.write_acq(tmp_path / "a.acq", biopac.waves()[:2], marks=marks, is_new=is_new))
    assert recording.gaps == [1200]
    assert dict(zip(recording.events["name"], times_s(recording), strict=True)) == {
        "Segment 1": 0,
        "tone": 1.5,
        "Segment 2": 6,
    }
    for name in ("CH1", "CH2"):
        times, values, _ = channel(recording, name)
        assert np.isnan(values[np.abs(times - 6) < 0.1]).all()
        assert np.isfinite(values[np.abs(times - 6) > 0.5]).all()


def test_marks_on_a_wave_are_no_events_and_lost_communication_is_a_bad_span(tmp_path):
    marks = [
        (80, "", "qrs ", 1),
        (200, "7", "stim", 1),
        (300, "3", "resp", -1),
        (400, "", "cmlb", -1),
        (600, "", "cmle", -1),
    ]
    recording = read(biopac.write_acq(tmp_path / "a.acq", biopac.waves()[:1], marks=marks))
    assert recording.events[["name", "is_response"]].to_numpy().tolist() == [["7", False], ["3", True]]
    assert recording.bad_spans == [(2, 3)]


def test_digital_inputs_of_one_name_stay_apart_and_a_calculation_is_not_taken_for_the_signal(tmp_path):
    ecg, skin, line = biopac.waves()
    extra = [line._replace(number=29, values=np.roll(line.values, 400)), Wave(30, "shock", "Volts", 0 * line.values)]
    calculated = skin._replace(number=40, label="EDA100C, filtered", values=skin.values - 4)
    recording = read(biopac.write_acq(tmp_path / "a.acq", [calculated, ecg, skin, line, *extra]))
    offers = recording.signals
    assert full_name(offers, *find_fitting(offers, "skin")) == "25 Hz/Palm - EDA100C"
    assert recording.channels == ["ECG100C", "Digital input (CH28)", "Digital input (CH29)", "shock"]
    assert recording.signals[1].roles == ["ecg", "trigger", "trigger", "trigger"]
    assert times_s(recording) == pytest.approx([3, 5])
    assert recording.events["name"].nunique() == 2


def test_a_role_may_be_given_to_a_channel_of_any_rate_by_its_input(tmp_path):
    roles = Amplifier.model_validate({"roles": {"ch1": "emg", "CH2": "breath"}})
    recording = read(biopac.sample(tmp_path), amplifier=roles)
    assert [signal.roles for signal in recording.signals] == [["emg", "trigger"], ["breath"]]


def test_eeg_is_analysed_even_if_another_channel_is_faster(tmp_path):
    eeg = Wave(3, "Cz - EEG100C", "mV", 0.01 * np.random.default_rng(0).standard_normal(1000), divider=2)
    recording = read(biopac.write_acq(tmp_path / "a.acq", [*biopac.waves(), eeg]))
    assert (recording.rate_hz, times_s(recording).tolist()) == (100, [3])
    assert recording.data[0] == pytest.approx(1000 * eeg.values)


@pytest.mark.parametrize(
    ("device", "value", "unit"),
    [
        (bitalino(["ECGBIT"], [[768] * 50]), 0.25 * 3.3 / 1.1, "mV"),
        (bitalino(["EDABITREV"], [[256] * 50]), 0.25 * 3.3 / 0.132, "uS"),
        (bitalino(["RAW"] * 4 + ["EMGBITREV"], [[48] * 50] * 5), 0.25 * 3.3 / 1.009, "mV"),
        (hub(["EDA"], [[16384] * 50]), 0.25 * 3 / 0.12, "uS"),
        (hub(["EMG"], [[192] * 50], resolution=[8]), 0.75, "mV"),
        (hub(["EDA"], [[6.25] * 50], convertedValues=1), 6.25, "uS"),
        (hub(["RAW"], [[12] * 50]), 12, "counts"),
        (hub(["EEG"], [[12] * 50], device="another"), 12, "counts"),
        (bitalino(["EDA"], [[12] * 50], device="bitalino"), 12, "counts"),
    ],
)
def test_counts_are_converted_only_where_the_function_is_known(tmp_path, device, value, unit):
    recording = read(opensignals.write_text(tmp_path / "a.txt", device))
    _, values, found = channel(recording, device[0]["label"][-1])
    assert (values, found) == (pytest.approx(value), unit)
    assert "eeg" not in recording.signals[0].roles
    assert any(note.kind == "counts" for note in recording.notes) == (value != device[1][-1, 0])


@pytest.mark.parametrize("maker", [opensignals, opensignals_hdf5])
def test_a_press_on_a_bitalino_is_an_event(tmp_path, maker):
    recording = read(maker.sample(tmp_path))
    assert (recording.channels, recording.signals[0].roles[:2]) == (["A1", "A2", "I1", "I2"], ["ecg", "eda"])
    assert times_s(recording) == pytest.approx([3])


def test_nseq_shows_lost_samples_also_where_it_starts_again(tmp_path):
    kept = np.delete(np.arange(1000), [*range(158, 165), 400])
    device = bitalino(["RAW"], [np.arange(1000)], kept=kept, pressed=range(700, 720))
    recording = read(opensignals.write_text(tmp_path / "a.txt", device))
    assert (received_s(recording), times_s(recording)) == (pytest.approx(kept / 100), pytest.approx([7]))
    assert any("8 lost samples (0.8%), in 2 gaps" in note.text for note in recording.notes)


def test_the_counter_of_an_hdf5_file_stops_at_its_largest_number_and_no_sample_is_lost(tmp_path):
    device = hub(["RAW"], [np.arange(500)], sequence=65400 + np.arange(500))
    assert channel(read(opensignals.write_hdf5(tmp_path / "a.h5", device)), "CH1")[0][-1] == 4.99


def test_devices_stay_in_step_where_opensignals_has_dropped_a_sample(tmp_path):
    rows = np.arange(500)
    first, second = hub(["RAW"], [rows], sequence=900 + rows + rows // 200), hub(["RAW"], [2 * rows], label=["belt"])
    recording = read(opensignals.write_text(tmp_path / "a.txt", first, second))
    for name, factor in [("00:00/CH1", 1), ("belt", 2), ("00:01/CH1", 2)]:
        assert np.array(channel(recording, name)[:2]) == pytest.approx(np.array([rows / 100, factor * rows]))


def test_the_files_of_one_opensignals_recording_count_once_and_bring_their_events(tmp_path):
    device = hub(["RAW"], [np.arange(500)])
    for name in ("a.txt", "a_converted.txt", "b_converted.txt"):
        opensignals.write_text(tmp_path / name, hub(["RAW"], [np.arange(500) + ord(name[0]) + len(name)]))
    opensignals.write_hdf5(tmp_path / "a.h5", device)
    opensignals.write_annotations(
        tmp_path / "a_EventsAnnotation.txt", [["00:00", one, "tone", "1.5", "2"] for one in "12"]
    )
    assert [path.name for path in files_to_inspect(tmp_path)] == ["a.txt", "b_converted.txt"]
    for name in ("a.txt", "a_converted.txt", "a.h5"):
        assert read(tmp_path / name).events[["onset", "duration", "name"]].to_numpy().tolist() == [[1.5, 0.5, "tone"]]
    opensignals.write_annotations(tmp_path / "a_EventsAnnotation.txt", [["00:00", "1", "tone", "150", "200"]])
    with pytest.raises(InputError, match="seconds within the recording"):
        read(tmp_path / "a.txt")


@pytest.mark.parametrize(("count", "version"), [(8, 3), (16, 4), (8, 5), (4, 5), (16, 6), (4, 0)])
def test_every_board_and_version_gives_microvolts_and_shows_lost_packets(tmp_path, count, version):
    rate = openbci.RATES[count]
    table = openbci.session(count).drop(range(2 * rate, 2 * rate + 4))
    path = tmp_path / ("a.txt" if version else "BrainFlow-RAW_a.csv")
    recording = read(openbci.write_gui(path, table, version) if version else openbci.write_brainflow(path, table))
    assert recording.signals[0].roles == ["eeg"] * count + ["motion"] * 3
    assert recording.data[:count, table.index] == pytest.approx(table.filter(like="EXG").to_numpy().T)
    assert received_s(recording) == pytest.approx(table.index / rate, abs=0.002)
    assert times_s(recording) == pytest.approx([] if version in (3, 4) else [1, 3], abs=0.002)


@pytest.mark.parametrize("index", [[0, *np.repeat(range(1, 101), 2)], [0, *np.repeat(range(101, 201), 2)], range(201)])
def test_an_older_ganglions_way_of_counting_shows_no_loss(tmp_path, index):
    table = openbci.session(4).assign(**{"Sample Index": np.resize(index, 800)})
    assert read(openbci.write_gui(tmp_path / "a.txt", table)).data.shape[1] == 800


def test_a_loss_of_more_than_the_index_counts_is_as_long_as_the_stamps_say(tmp_path):
    table = openbci.session(seconds=12).drop(range(1500, 2030))
    recording = read(openbci.write_gui(tmp_path / "a.txt", table))
    assert received_s(recording) == pytest.approx(table.index / 250, abs=0.002)


def test_stamps_that_a_spreadsheet_has_rounded_leave_the_times_to_the_index(tmp_path):
    table = openbci.session().drop(range(500, 504)).assign(Timestamp=1.7e9)
    assert times_s(read(openbci.write_gui(tmp_path / "a.txt", table))) == pytest.approx([1, 3])


@pytest.mark.parametrize("is_zero", [True, False])
def test_a_first_row_of_zeros_or_from_the_last_stream_is_no_sample(tmp_path, is_zero):
    table = openbci.session()
    first = table.iloc[[46]].assign(Timestamp=table["Timestamp"][0])
    table = table.reindex(range(-1, 1000))
    table.loc[-1] = first.iloc[0] * (not is_zero)
    recording = read(openbci.write_gui(tmp_path / "a.txt", table))
    assert (recording.data.shape[1], recording.gaps, times_s(recording)) == (1000, [], pytest.approx([1, 3], abs=0.002))


@pytest.mark.parametrize(
    ("mode", "high", "kept"), [(192, 1, []), (193, 1, openbci.PINS), (193, 200, ["Analog Channel 0"])]
)
def test_a_cytons_spare_bytes_are_pins_only_in_the_digital_mode(tmp_path, mode, high, kept):
    table = openbci.session().assign(**{"Not Used": mode, "Marker Channel": 0})
    table.loc[500:520, [openbci.PINS[1], "Analog Channel 0"]] = [high, high * (mode == 193)]
    recording = read(openbci.write_gui(tmp_path / "a.txt", table, version=5))
    assert recording.channels[11:] == kept
    assert times_s(recording) == pytest.approx([2] if kept == openbci.PINS else [], abs=0.002)


def test_brainflows_copy_beside_the_guis_file_is_no_second_recording(tmp_path):
    own, copy = openbci.sample(tmp_path), brainflow.sample(tmp_path)
    assert files_to_inspect(tmp_path) == [own]
    assert f"second copy of the session in {own.name}" in inspect_file(copy).obstacle


@pytest.mark.parametrize("maker", [biopac_text, opensignals, openbci])
def test_a_compressed_file_with_the_line_ends_of_windows_reads_the_same(tmp_path, maker):
    path = maker.sample(tmp_path)
    (tmp_path / "a.txt.gz").write_bytes(gzip.compress(path.read_text().replace("\n", "\r\n").encode("utf-16")))
    assert np.array_equal(read(tmp_path / "a.txt.gz").data, read(path).data)


@settings(max_examples=3)
@example([2], 41, 50)
@given(st.lists(st.sampled_from([1, 2, 16]), max_size=3), st.integers(40, 90), st.sampled_from([50, 128, 2000]))
def test_what_is_written_as_a_graph_or_as_text_is_read_back(tmp_path_factory, dividers, rows, rate):
    folder, values = tmp_path_factory.mktemp("biopac"), np.random.default_rng(rows).normal(size=rows).round(3)
    waves = [Wave(at, f"in, {at}", "mV", at + values[::one], one) for at, one in enumerate([1, *dividers], 1)]
    for path in (biopac.write_acq(folder / "a.acq", waves, rate), biopac.write_text(folder / "a.txt", waves, rate)):
        recording = read(path)
        for wave in waves:
            times, found, _ = channel(recording, wave.label)
            assert (found, times[1]) == (pytest.approx(wave.values), pytest.approx(wave.divider / rate))


@settings(max_examples=3)
@given(st.sets(st.integers(20, 780), max_size=30))
def test_whichever_samples_are_lost_the_others_keep_their_times(tmp_path_factory, lost):
    folder, kept = tmp_path_factory.mktemp("lost"), np.delete(np.arange(1000), list(lost))
    path = opensignals.write_text(folder / "a.txt", bitalino(["RAW"], [np.arange(1000)], kept=kept))
    recording = read(path)
    assert (received_s(recording), recording.data[0, kept]) == (pytest.approx(kept / 100), pytest.approx(kept))
    recording = read(openbci.write_gui(folder / "b.txt", openbci.session().loc[kept]))
    assert received_s(recording) == pytest.approx(kept / 250, abs=0.002)


@pytest.fixture(scope="module", params=MAKERS, ids=lambda maker: maker.__name__.rpartition(".")[2])
def sound_file(request, tmp_path_factory):
    path = request.param.sample(tmp_path_factory.mktemp("damage"))
    return path, path.read_bytes()


@settings(max_examples=5)
@given(st.integers(0, 2**32 - 1))
def test_damage_gives_a_result_or_names_the_file(sound_file, seed):
    path, content = sound_file
    path.write_bytes(damaged(content, seed))
    read_or_refuse(path)
