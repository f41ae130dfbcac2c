"""A plain table of samples gets its true clock, or is refused with the flag that settles it."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, inspect_file, read_file
from flashbook.analysis.reading.datasets import find_dataset
from flashbook.analysis.reading.formats import unpack
from flashbook.analysis.reading.headings import unit_in
from flashbook.analysis.reading.inspection import files_to_inspect
from flashbook.analysis.reading.read import open_recording
from flashbook.protocols import InputError

ROWS = np.arange(500)
TIMES, SKIN = ROWS / 50, (5 + np.sin(ROWS / 40)).round(4)


def read(path, **told):
    options = ReadOptions(**told)
    return open_recording(path, unpack(path, options.beside, options.time_columns, options.rate_hz), options)[0]


def written(path, columns, beneath="", **form):
    header, rest = pd.DataFrame(columns | {"EDA": SKIN}).to_csv(index=False, **form).split("\n", 1)
    path.write_text(f"{header}\n{beneath}{rest}")
    return path


def is_right(recording, rate_hz=50):
    has_samples = recording.channels == ["EDA"] and recording.data[0].tolist() == SKIN.tolist()
    return has_samples and recording.rate_hz == pytest.approx(rate_hz, rel=1e-4)


def dates(form):
    return pd.to_datetime(1_760_054_395 + TIMES, unit="s").strftime(form)  # They pass midnight.


@pytest.mark.parametrize(
    "clocks",
    [
        {"times": 20 * ROWS},
        {"Time (min)": TIMES / 60},
        {"millis": 20 * ROWS},
        {"timestamp": 1_760_000_000_000_000_000 + 20_000_000 * ROWS},
        {"timestamp": ROWS + 1, "lsl_timestamp": 7000 + TIMES},
        {"time": TIMES, "unix_time": 1.76e12 + 20 * ROWS},
        {"datetime": dates("%Y-%m-%d %H:%M:%S"), "time_ms": 20 * ROWS},
        {"datetime": dates("%d/%m/%Y %H:%M"), "time": TIMES},
        {"time": dates("%H:%M:%S.%f")},
        {"time": dates("%Y/%m/%d %H:%M:%S.%f")},
        {"timestamp": 1.76e9, "time": TIMES},
    ],
    ids=lambda clocks: " and ".join(clocks),
)
def test_time_columns_that_agree_are_one_clock_and_no_channel(tmp_path, clocks):
    path = written(tmp_path / "a.csv", clocks)
    assert is_right(read(path))
    assert is_right(read(path, rate_hz=50))


def test_two_time_columns_that_disagree_stop_with_both_readings(tmp_path):
    path = written(tmp_path / "a.csv", {"time": TIMES, "timestamp": 100 + 2 * TIMES})
    with pytest.raises(InputError, match='"time" gives 50 Hz and 10.0 s.*"timestamp" gives 25 Hz and 20.0 s.*--time'):
        read(path)
    assert is_right(read(path, time_columns={"Timestamp": ""}), 25)
    assert is_right(read(path, rate_hz=25), 25)


def test_a_column_that_counts_rows_is_no_clock_until_its_unit_is_given(tmp_path):
    path = written(tmp_path / "a.csv", {"time": ROWS})
    with pytest.raises(InputError, match='only counts rows.*--rate.*--time "time=ms"'):
        read(path)
    assert is_right(read(path, rate_hz=50))
    assert is_right(read(path, time_columns={"time": "ms"}), 1000)
    assert is_right(read(written(path, {"time": 1.76e12 + ROWS})), 1000)


def test_steps_that_fit_seconds_and_milliseconds_stop_with_both_readings(tmp_path):
    path = tmp_path / "a.csv"
    assert is_right(read(written(path, {"time": ROWS / 2})), 2)  # In milliseconds it would last a quarter of a second.
    pd.DataFrame({"time": np.arange(5000) / 4, "EDA": np.tile(SKIN, 10)}).to_csv(path, index=False)
    assert read(path).rate_hz == pytest.approx(4)
    pd.DataFrame({"time": np.arange(5000) / 2, "EDA": np.tile(SKIN, 10)}).to_csv(path, index=False)
    with pytest.raises(InputError, match="seconds, which gives 2 Hz.*milliseconds, which gives 2000 Hz"):
        read(path)
    assert read(path, time_columns={"time": "ms"}).rate_hz == pytest.approx(2000)


def test_any_column_can_be_named_as_the_time_also_in_a_file_beside(tmp_path):
    path, other = written(tmp_path / "a.csv", {"Zeit": TIMES}), written(tmp_path / "b.csv", {"Zeit": 100 * ROWS})
    recording = read(path, beside=(other,), time_columns={"Zeit": "", "b.csv/Zeit": "ms"})
    assert is_right(recording) and recording.signals[1].timebase.rate_hz == pytest.approx(10)
    assert inspect_file(path, ReadOptions(time_columns={"Zeit": "s"})).streams["rate_hz"].tolist() == [50]
    with pytest.raises(InputError, match='Did you mean "Zeit"'):
        read(path, time_columns={"Zeiy": ""})
    with pytest.raises(InputError, match="no unit for --time"):
        read(path, time_columns={"Zeit": "hours"})


@pytest.mark.parametrize("beneath", ["ms,uS\n", "[ms],[uS]\n,500\n", "clock,palm\nms,uS\n"])
def test_rows_of_units_and_rows_without_a_time_are_no_samples(tmp_path, beneath):
    recording = read(written(tmp_path / "a.csv", {"time": ROWS}, beneath))
    assert is_right(recording, 1000) and recording.signals[0].declared[0].unit == "uS"


def test_a_row_of_units_is_no_sample_in_a_table_without_times(tmp_path):
    assert is_right(read(written(tmp_path / "a.csv", {}, "uS\n"), rate_hz=50))


def test_titles_above_the_header_and_spaces_between_the_columns(tmp_path):
    path = written(tmp_path / "a.csv", {"time": TIMES})
    path.write_text(f"Device,X2\nRate,50\n\n{path.read_text()}")
    assert is_right(read(path))
    np.savetxt(tmp_path / "a.txt", np.c_[20 * ROWS, SKIN], "%12.4f", header="Time (ms) EDA")
    assert is_right(read(tmp_path / "a.txt"))
    np.savetxt(tmp_path / "a.txt", np.c_[TIMES, SKIN], header="time skin level")
    with pytest.raises(InputError, match="3 headings, and the rows into 2 columns"):
        read(tmp_path / "a.txt")


def test_labels_among_the_samples_keep_their_text(tmp_path):
    labels = pd.Series({50: "1.10", 100: "1.1", 101: "1.1"}).reindex(ROWS, fill_value="0")
    events = read(written(tmp_path / "a.csv", {"time": TIMES, "marker": labels})).events
    assert (events["name"].tolist(), events["onset"].tolist()) == (["1.10", "1.1"], pytest.approx([1, 2]))


def test_codes_with_decimal_commas_in_quotes_are_codes(tmp_path):
    path = written(tmp_path / "a.csv", {"time": TIMES, "marker": 2.0 * (ROWS == 50)}, decimal=",")
    assert is_right(read(path)) and read(path).events["name"].tolist() == ["2"]


def test_compressed_tables_are_found_in_a_folder_with_their_events(tmp_path):
    plain = written(tmp_path / "a.csv", {"time": TIMES})
    with zipfile.ZipFile(tmp_path / "sub-01.zip", "w") as archive:
        archive.write(plain, "export/a.csv")
    (tmp_path / "sub-02.csv.gz").write_bytes(gzip.compress(plain.read_bytes()))
    plain.unlink()
    for person in ("01", "02"):
        (tmp_path / f"sub-{person}_events.csv.gz").write_bytes(gzip.compress(f"onset,value\n{person},go\n".encode()))
    recordings = [read(path) for path in files_to_inspect(tmp_path)]
    assert all(map(is_right, recordings))
    assert [recording.events["onset"].item() for recording in recordings] == pytest.approx([1, 2])


def test_the_unit_in_a_heading():
    units = {
        "RT (ms)": "ms",
        "rt_s": "s",
        "times": "",
        "timestamps": "",
        "Time [µs]": "us",
        "stimulus": "",
        "items": "",
    }
    assert {heading: unit_in(heading) for heading in units} == units


def test_an_empty_line_of_a_physio_file_is_a_missing_sample(tmp_path):
    (tmp_path / "sub-01_physio.json").write_text('{"SamplingFrequency": 4, "Columns": ["EDA"]}')
    (tmp_path / "sub-01_physio.tsv.gz").write_bytes(gzip.compress(b"n/a\n1.5\n\n2.5\n"))
    (signal,) = unpack(tmp_path / "sub-01_physio.tsv.gz").signals
    assert np.array_equal(signal.values, [[np.nan, 1.5, np.nan, 2.5]], equal_nan=True)


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ("Beginn,duration,value\n2000,500,go\n4000,500,go", {"Beginn": "ms"}),
        ("onset,duration,value\n2000,500,go\n4000,500,go", {"onset": "ms"}),
        ("onset,Beginn,duration,value\n0,2,0.5,go\n1,4,0.5,go", {"Beginn": ""}),
        ("latency,duration,value\n100,0.5,go\n200,0.5,go", {"latency": "samples"}),
        ("onset (s),duration (ms),value\n2,500,go\n4,500,go", None),
    ],
)
def test_the_time_column_of_a_table_of_events_can_be_named(tmp_path, table, told):
    (tmp_path / "e.csv").write_text(table)
    events = read(written(tmp_path / "a.csv", {"time": TIMES}), events=tmp_path / "e.csv", time_columns=told).events
    assert events[["onset", "duration"]].to_numpy(float) == pytest.approx(np.array([[2, 0.5], [4, 0.5]]))


def test_the_onsets_of_a_compressed_table_without_a_recording_have_the_unit_that_is_given(tmp_path):
    for person in "ab":
        (tmp_path / f"{person}.csv.gz").write_bytes(gzip.compress(b"onset,value\n300,go\n600,go\n"))
    people = find_dataset([tmp_path]).participants
    assert [person.label for person in people] == ["sub-a", "sub-b"]
    path = people[0].sources[0].path
    assert read_file(path).events["onset"].tolist() == [0.3, 0.6]
    assert read_file(path, ReadOptions(time_columns={"onset": "s"})).events["onset"].tolist() == [300, 600]


@pytest.mark.parametrize(("ticks", "size", "pause_s"), [(1, 40, 5), (1000, 40, 60), (1, 100, -2), (1000, 75, -1.5)])
def test_many_blocks_with_pauses_or_resets_between_them_keep_their_rate(tmp_path, ticks, size, pause_s):
    rows, path = np.arange(30 * size), tmp_path / "a.csv"
    columns = {"time": (ticks * (rows / 50 + pause_s * (rows // size))).round(3), "EDA": np.resize(SKIN, len(rows))}
    pd.DataFrame(columns).to_csv(path, index=False)
    recording = read(path)
    assert recording.rate_hz == pytest.approx(50) and recording.gaps == list(rows[size::size])


@pytest.mark.parametrize("names", [["EDA", "EMG"], ["A0"]])
def test_a_slow_table_is_not_taken_for_milliseconds_by_one_name(tmp_path, names):
    pd.DataFrame({"time": ROWS / 10} | dict.fromkeys(names, SKIN)).to_csv(tmp_path / "a.csv", index=False)
    assert read(tmp_path / "a.csv").rate_hz == pytest.approx(10)


def test_days_are_not_taken_for_seconds(tmp_path):
    path = written(tmp_path / "a.csv", {"time": 45000.5 + ROWS / 4 / 86400})
    with pytest.raises(InputError, match="days.*--rate"):
        read(path)
    assert is_right(read(path, rate_hz=4), 4)


@pytest.mark.parametrize(
    ("clocks", "table"),
    [
        ({"time (ms)": 20 * ROWS}, "time,duration,value\n2,0.5,go\n4,0.5,go"),
        ({"time (ms)": 20 * ROWS}, "time,duration,value\n2000,500,go\n4000,500,go"),
        ({"time": TIMES}, "time,duration (s),value\n2000,0.5,go\n4000,0.5,go"),
        ({"time": TIMES, "lsl_timestamp": 3 + TIMES}, "lsl_timestamp,duration,value\n5,0.5,go\n7,0.5,go"),
        ({"time": TIMES // 0.1 / 10 + 0.04, "timestamp": 1.7e9 + TIMES}, "time,duration,value\n2,0.5,go\n4,0.5,go"),
    ],
)
def test_events_are_placed_by_their_own_unit_and_by_the_clock_that_their_heading_names(tmp_path, clocks, table):
    (tmp_path / "e.csv").write_text(table)
    events = read(written(tmp_path / "a.csv", clocks), events=tmp_path / "e.csv").events
    assert events[["onset", "duration"]].to_numpy(float) == pytest.approx(np.array([[2, 0.5], [4, 0.5]]), abs=0.021)


def test_blocks_of_under_a_second_that_each_begin_at_zero_need_a_rate(tmp_path):
    path = written(tmp_path / "a.csv", {"time": ROWS % 40 / 50})
    with pytest.raises(InputError, match="--rate"):
        read(path)


def test_steps_of_a_slow_logger_are_not_taken_for_milliseconds(tmp_path):
    path = written(tmp_path / "a.csv", {"time": 5 * ROWS})
    with pytest.raises(InputError, match="seconds, which gives 0.2 Hz.*milliseconds, which gives 200 Hz"):
        read(path)
    assert is_right(read(path, time_columns={"time": "s"}), 0.2) and is_right(read(path, rate_hz=200), 200)
    assert is_right(read(written(path, {"time": 1.76e12 + 5 * ROWS})), 200)


def test_events_are_not_placed_by_stamps_that_a_rate_has_replaced(tmp_path):
    (events := tmp_path / "e.csv").write_text("time,value\n5,go")
    path = written(tmp_path / "a.csv", {"time": 3 + TIMES})
    assert read(path, events=events, rate_hz=50).events["onset"].tolist() == pytest.approx([2])
    with pytest.raises(InputError, match="--rate replaces"):
        read(path, events=events, rate_hz=40)
    assert read(written(path, {"time": TIMES // 1}), events=events, rate_hz=50).events["onset"].tolist() == [5]
