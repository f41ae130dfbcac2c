"""Shimmer's exports, sessions of an Empatica E4, and lists of the intervals between heartbeats."""

import bz2
import gzip
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.analysis import ReadOptions, analyse, read_file
from flashbook.analysis.body.heart.scorer import HeartScorer, IntervalScorer
from flashbook.analysis.body.heart.settings import Heart
from flashbook.analysis.body.methods import body_methods
from flashbook.analysis.body.trace import UnusableError
from flashbook.analysis.pipeline.cache import input_files
from flashbook.analysis.reading.datasets import find_dataset
from flashbook.analysis.reading.formats import unpack
from flashbook.protocols import InputError
from flashbook.protocols.settings.analysis import Analysis
from support import body
from support.damage import damaged
from support.makers import empatica, intervals, shimmer
from support.makers.intervals import MS, listed
from support.recordings import Stream, write_xdf

HEART = ["heart_rate", "rmssd_ms", "sdnn_ms"]


def scored(path, signals, **options):
    return analyse(path, recipe=Analysis.model_validate({"body": signals}), options=ReadOptions(**options))


def whole(results, columns):
    return results.tables["body_spans"].iloc[0][columns].tolist()


def trials(results, measure, column="value"):
    return results.tables["body_trials"].query("measure == @measure")[column].tolist()


def arithmetic(*runs_ms):
    """Rate, RMSSD and SDNN of some unbroken runs of intervals."""
    every, changes = np.concatenate(runs_ms), np.concatenate([np.diff(run) for run in runs_ms])
    return pytest.approx([60_000 / every.mean(), np.sqrt(np.mean(changes**2)), every.std(ddof=1)], rel=1e-6)


def scorer_of(path, bad_s=()):
    (signal,) = unpack(path).signals
    return IntervalScorer(signal.times_s, signal.values[0], np.reshape(bad_s, (-1, 2)), Heart.model_validate({}))


def heart_of(path, bad_s=()):
    scorer = scorer_of(path, bad_s)
    found = scorer.span(*scorer.cycles.times_s[[0, -1]])
    return [found[name] for name in HEART]


def test_a_shimmer_gives_its_calibrated_conductance_and_its_pulse_after_its_markers(tmp_path):
    results = scored(shimmer.consensys(tmp_path / "a.csv", device="ECG"), {"skin": {}, "heart": {}})
    assert results.tables["body_channels"]["channel"].tolist() == ["ECG_GSR_Skin_Conductance_CAL", "ECG_PPG_A13_CAL"]
    assert whole(results, ["skin_level", "heart_rate"]) == pytest.approx([shimmer.SKIN.mean(), 75], abs=0.02)
    assert trials(results, "scr", "event") == ["1", "2"]
    assert "sampled at 51.2 Hz" in next(body_methods(results)).sentences[0]
    assert trials(results, "scr") == pytest.approx(shimmer.SIZES, abs=0.015)


def test_shimmer_capture_gives_its_resistance_and_its_pulse_on_unix_time(tmp_path):
    events = listed(tmp_path / "e.csv", [f"{shimmer.START_S + at},tone" for at in shimmer.ONSETS], "time,event")
    results = scored(shimmer.capture(tmp_path / "a.csv"), {"skin": {}, "heart": {}}, events=events)
    assert results.tables["body_channels"]["channel"].tolist() == ["GSR", "Internal ADC A13"]
    assert whole(results, ["skin_level", "heart_rate"]) == pytest.approx([shimmer.SKIN.mean(), 75], abs=0.02)
    assert trials(results, "scr", "onset_s") == pytest.approx(shimmer.ONSETS, abs=0.001)


@pytest.mark.parametrize(("mark", "formatted"), [(",", False), (";", True), ("\t", True)])
def test_a_shimmers_stamps_units_and_missing_rates_are_read(tmp_path, mark, formatted):
    (signal,) = unpack(shimmer.consensys(tmp_path / "a.csv", mark, formatted=formatted)).signals
    assert signal.stamps * signal.stamp_unit_s - shimmer.START_S == pytest.approx(shimmer.TIMES, abs=0.0006)
    assert [one.unit for one in signal.channels] == ["", "counts", "kOhms", "uS", "BPM", "mV"]
    assert (np.isnan(signal.values[4]) == (shimmer.TIMES < 5)).all()


def test_a_shimmers_ticks_go_on_where_its_counter_starts_again(tmp_path):
    ticks = ("Ticks", (32768 * shimmer.TIMES + 2**24 - 9000).round() % 2**24)
    path = shimmer.consensys(tmp_path / "a.csv", without=["Timestamp_Unix_CAL"], Timestamp_UNCAL=ticks)
    recording = read_file(path, ReadOptions(named=(".",)))
    assert recording.rate_hz == pytest.approx(shimmer.RATE) and not recording.gaps


def test_a_shimmers_events_that_overlap_keep_their_own_codes(tmp_path):
    sums = sum(code * body.after(shimmer.TIMES, [at], 0, length) for code, at, length in ((1, 5, 20), (4, 10, 5)))
    path = shimmer.consensys(tmp_path / "a.csv", Event_Marker_CAL=("no_units", np.where(sums, sums, -1)))
    events = read_file(path, ReadOptions(named=(".",))).events
    assert events["name"].tolist() == ["1", "4"]
    assert events[["onset", "duration"]].to_numpy() == pytest.approx(np.array([[5, 20], [10, 5]]), abs=0.001)


@pytest.mark.parametrize("packed", [False, True])
def test_an_e4_session_is_one_recording_with_its_tags(tmp_path, packed):
    path = empatica.archive(tmp_path / "a.zip") if packed else empatica.session(tmp_path).parent
    results = scored(path, {"skin": {}, "heart": "IBI" if packed else {}})
    assert len(results.tables["body_spans"]) == 1
    assert trials(results, "scr") == pytest.approx(empatica.SIZES, abs=0.015)
    lengths_ms = 1000 * np.diff(empatica.BEATS, prepend=0)
    if packed:
        assert whole(results, HEART) == arithmetic(lengths_ms[2:20], lengths_ms[25:52])
    else:
        assert results.tables["body_channels"]["channel"].tolist() == ["EDA/EDA", "BVP/BVP"]
        assert whole(results, ["heart_rate"]) == pytest.approx([60_000 / lengths_ms.mean()], abs=0.1)


def test_each_of_an_e4s_sensors_has_its_own_start_and_rate_and_is_an_input(tmp_path):
    path = empatica.session(tmp_path, "ann_")
    events = listed(tmp_path / "e.txt", [f"{empatica.START_S + 12.5},tone"], "time,event")
    recording = read_file(path, ReadOptions(events=events, named=(".",)))
    found = {one.name: (one.times_s[0], one.declared_hz) for one in recording.signals if one.declared_hz}
    assert found == {"EDA": (0, 4), "BVP": (0, 64), "TEMP": (0, 4), "ACC": (0, 32), "HR": (10, 1)}
    assert recording.events["onset"].tolist() == [12.5]
    assert {*input_files(path, ReadOptions(events=events))} == {*tmp_path.iterdir()}
    both = unpack(tmp_path / "ann_BVP.csv", [path])
    assert (len(both.signals), len(both.markers)) == (6, 1)
    for name in ("IBI", "tags"):  # The wristband leaves these empty if it has nothing for them.
        (tmp_path / f"ann_{name}.csv").write_text("")
    assert len(unpack(path).signals) == 5


def test_an_e4s_file_opens_alone_if_its_name_or_its_rate_tells_its_sensor(tmp_path):
    folder = empatica.session(tmp_path / "all").parent
    for sensor, name in (("BVP", "wrist.csv"), ("TEMP", "P3 temp.csv"), ("IBI", "beats.csv"), ("ACC", "b.csv")):
        assert [one.name for one in unpack(shutil.copy(folder / f"{sensor}.csv", tmp_path / name)).signals] == [sensor]
    with pytest.raises(InputError, match="Put EDA or TEMP into its name"):
        unpack(shutil.copy(folder / "EDA.csv", tmp_path / "skin.csv"))


def test_e4_sessions_go_by_the_names_of_their_archives_folders_or_files(tmp_path):
    for number in (1, 2):
        empatica.archive(tmp_path / "archives" / f"P0{number}.zip", level=number)
        empatica.session(tmp_path / "folders" / f"P0{number}", level=number)
        empatica.session(tmp_path / "files", f"P0{number}_", level=number)
    for paths in ([tmp_path / "archives"], [tmp_path / "folders"], [tmp_path / "files"], tmp_path.glob("folders/*/*")):
        people = find_dataset(sorted(paths)).participants
        assert {person.label: len(person.sources) for person in people} == {"sub-P01": 1, "sub-P02": 1}


def test_an_e4s_tags_go_with_a_compressed_file_and_serve_as_a_table_of_events(tmp_path):
    path = empatica.session(tmp_path)
    plain = read_file(path, ReadOptions(named=(".",)))
    (packed := tmp_path / "EDA.csv.bz2").write_bytes(bz2.compress(path.read_bytes()))
    path.unlink()
    assert [source.path for one in find_dataset([tmp_path]).participants for source in one.sources] == [packed]
    for events in (None, tmp_path / "tags.csv"):
        found = read_file(packed, ReadOptions(named=(".",), events=events))
        assert len(found.signals) == 6
        assert (
            found.events[["onset", "name", "tag"]].values.tolist()
            == plain.events[["onset", "name", "tag"]].values.tolist()
        )


def test_the_beats_of_an_e4_keep_their_start_or_are_refused(tmp_path):
    rows = ["1.8,0.8", "2.7,0.9", "3.4,0.7", "4.2,0.8"]
    for start in ('"1,551,453,301.000000", IBI', "1.551.453.301,00;IBI", "1 551 453 301,IBI"):
        assert unpack(listed(tmp_path / "IBI.csv", rows, start)).signals[0].times_s[0] == 1_551_453_301
    with pytest.raises(InputError, match="exact start"):
        unpack(listed(tmp_path / "IBI.csv", rows, "#VALUE!, IBI"))


ENDS_S = np.cumsum(MS) / 1000
LAYOUTS = {
    "ms": (None, MS),
    "s": (None, MS / 1000),
    "decimal commas": (None, [f"{ms / 1000:.3f}".replace(".", ",") for ms in MS]),
    "heading": ("IBI (s)", MS / 1000),
    "comment": ("# Exported at 12:30", MS),
    "times of the ends": ("time,RR", [f"{end:.3f},{ms}" for end, ms in zip(ENDS_S, MS, strict=True)]),
    "times of the starts": ("t_ms,HR,RR", [f"{1000 * s - ms:.0f},70,{ms}" for s, ms in zip(ENDS_S, MS, strict=True)]),
    "times in German": ("IBI;Zeit", [f"{ms};{end:.3f}" for end, ms in zip(ENDS_S, MS, strict=True)]),
    "times without a header": (None, [f"{end:.3f}\t{ms / 1000}" for end, ms in zip(ENDS_S, MS, strict=True)]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_clean_list_of_intervals_gives_plain_arithmetic(tmp_path, layout):
    heading, rows = LAYOUTS[layout]
    path = listed(tmp_path / "a.txt", rows, heading)
    assert heart_of(path) == arithmetic(MS)
    assert scorer_of(path).cycles.times_s == pytest.approx([0, *ENDS_S], abs=1e-6)


def test_intervals_that_were_stamped_on_arrival_keep_their_lengths_and_show_their_gaps(tmp_path):
    path = intervals.polar(tmp_path / "a.txt")
    assert heart_of(path) == arithmetic(MS)
    assert scorer_of(path).cycles.times_s[1:200] - intervals.START_S == pytest.approx(ENDS_S[:199], abs=0.05)
    assert heart_of(intervals.polar(path, np.r_[:150, 155:300])) == arithmetic(MS[:150], MS[155:])


def test_an_lsl_stream_of_intervals_is_a_list_of_beats(tmp_path):
    write_xdf(tmp_path / "a.xdf", Stream("Polar H10", "RR", 0, 100 + np.ceil(ENDS_S), MS[:, None]))
    assert heart_of(tmp_path / "a.xdf") == arithmetic(MS)


def test_listed_intervals_are_judged_as_detected_beats_are(tmp_path):
    spoilt = MS.copy()
    spoilt[[100, 200, 201]] = 1640, 500, 1140  # A missed beat, and a premature one with its pause.
    rate, *variability = heart_of(listed(tmp_path / "a.txt", spoilt, "RR"))
    assert rate == pytest.approx(60_000 / np.delete(spoilt, 100).mean(), rel=1e-9)  # A premature beat is a beat.
    assert variability == pytest.approx(arithmetic(MS[:100], MS[101:200], MS[202:]).expected[1:], rel=1e-6)
    spoilt[[100, 200, 201]] = 0, *MS[200:202]
    assert heart_of(listed(tmp_path / "a.txt", spoilt, "RR")) == arithmetic(MS[:100], MS[101:])
    assert heart_of(listed(tmp_path / "a.txt", [*MS[:100], "NaN", *MS[101:]], "RR")) == arithmetic(MS[:100], MS[101:])
    between_two_beats = [ENDS_S[49] + 0.1, ENDS_S[49] + 0.2]
    assert heart_of(intervals.sample(tmp_path), between_two_beats) == arithmetic(MS[:50], MS[51:])


def test_a_list_gives_the_rate_after_events_and_methods_tell_of_no_peaks(tmp_path):
    path = tmp_path / "a.csv.gz"
    path.write_bytes(gzip.compress(b"RR\n" + b"1000\n" * 20 + b"800\n" * 10 + b"1000\n" * 20))
    results = scored(path, {"heart": {}}, events=listed(tmp_path / "e.csv", ["20,tone"], "onset,event"))
    assert trials(results, "heart_rate") == pytest.approx([75 - 60])
    beats = results.tables["beats"]
    assert [*beats["time_s"].iloc[[0, -1]], beats["interval_ms"].sum()] == pytest.approx([0, 48, 48_000])
    text = " ".join(next(body_methods(results)).sentences)
    assert "list of intervals" in text and not any(word in text for word in ("peak", "NeuroKit", "sampled", "shape"))


@pytest.mark.parametrize(("wave", "rate"), [(body.pulse, 25), (body.pulse, 100), (body.ecg, 100), (body.ecg, 500)])
def test_a_converters_samples_are_not_taken_for_intervals(tmp_path, wave, rate):
    times = body.clock(rate, 20)
    values = 512 + 200 * wave(times, ENDS_S[:25]) + np.random.default_rng(0).normal(0, 2, len(times))
    with pytest.raises(InputError, match="may be intervals between heartbeats or samples"):
        unpack(listed(tmp_path / "a.txt", values.round()))
    assert unpack(listed(tmp_path / "a.txt", values.round(), "PPG")).signals[0].times_s is None


@pytest.mark.parametrize(("rate", "noise", "level"), [(25, 40, 512), (50, 20, 800), (250, 100, 800)])
def test_a_slow_or_noisy_ecg_is_not_taken_for_intervals(tmp_path, rate, noise, level):
    times = body.clock(rate, 20)
    values = level + 200 * body.ecg(times, ENDS_S[:24]) + np.random.default_rng(0).normal(0, noise, len(times))
    with pytest.raises(InputError, match="may be intervals between heartbeats or samples"):
        unpack(listed(tmp_path / "a.txt", values.round()))


def test_the_conditions_in_a_list_of_intervals_stay_apart(tmp_path):
    rest, task = MS[:100], MS[100:200] - 100
    rows = [f"{ms},rest," for ms in rest] + [f"{ms},task,{'tone' * (at == 50)}" for at, ms in enumerate(task)]
    results = scored(listed(tmp_path / "a.csv", rows, "RR,condition,marker"), {"heart": {}})
    levels = results.tables["body_levels"].set_index("condition")["heart_rate"]
    assert levels.to_dict() == pytest.approx({"rest": 60_000 / rest.mean(), "task": 60_000 / task.mean()})
    assert results.tables["body_trials"].query("event == 'tone'")["condition"].unique().tolist() == ["task"]
    with pytest.raises(InputError, match='e.csv needs a column "condition"'):
        read_file(tmp_path / "a.csv", ReadOptions(events=listed(tmp_path / "e.csv", ["20,tone"], "onset,event")))


def test_a_list_of_intervals_has_no_sampling_rate(tmp_path):
    with pytest.raises(InputError, match="--rate is for samples"):
        read_file(intervals.sample(tmp_path), ReadOptions(rate_hz=100))


@pytest.mark.parametrize("rate", [1, 4])
def test_intervals_that_were_resampled_are_no_list_of_beats(tmp_path, rate):
    times = body.clock(rate, 100)
    pd.DataFrame({"time (s)": times, "RR": np.interp(times, ENDS_S, MS)}).to_csv(tmp_path / "a.csv", index=False)
    assert unpack(tmp_path / "a.csv").signals[0].times_s is None


def test_a_sampled_rate_is_never_searched_for_beats():
    times, rules = body.clock(250, 60), Heart.model_validate({})
    held, smooth = MS[np.searchsorted(ENDS_S, times)], 60_000 / np.interp(times, ENDS_S, MS)
    for values, name in ((held, "ECG"), (60_000 / held, "A3"), (smooth, "ECG_Rate"), (smooth, "BPM")):
        with pytest.raises(UnusableError, match="holds a heart rate or intervals"):
            HeartScorer(times, values, [name], rules)
    misnamed = HeartScorer(times, 512 + 200 * body.pulse(times, ENDS_S), ["hr"], rules)
    assert misnamed.span(0, 60)["heart_rate"] == pytest.approx(60_000 / MS[:72].mean(), abs=0.3)


@settings(max_examples=15)
@given(st.lists(st.integers(300, 2000), min_size=8, max_size=40), st.sampled_from([1, 1000]))
def test_the_intervals_that_are_written_are_read_back(tmp_path_factory, lengths_ms, per_unit):
    path = listed(tmp_path_factory.mktemp("list") / "a.csv", np.divide(lengths_ms, per_unit), "RR")
    (signal,) = unpack(path).signals
    assert signal.values[0, 1:] == pytest.approx(lengths_ms)
    assert 1000 * np.diff(signal.times_s) == pytest.approx(lengths_ms)


WRITERS = {
    "consensys": shimmer.sample,
    "capture": lambda folder: shimmer.capture(folder / "a.csv"),
    "e4": empatica.sample,
    "e4 beats": lambda folder: empatica.sample(folder).with_name("IBI.csv"),
    "e4 tags": lambda folder: empatica.sample(folder).with_name("tags.csv"),
    "e4 archive": lambda folder: empatica.archive(folder / "a.zip"),
    "list": intervals.sample,
    "polar": lambda folder: intervals.polar(folder / "a.txt"),
}


@pytest.fixture(scope="module", params=WRITERS)
def sound_file(request, tmp_path_factory):
    path = WRITERS[request.param](tmp_path_factory.mktemp("damage"))
    content = path.read_bytes()
    return path, content if path.suffix == ".zip" else content[: content.rfind(b"\n", 0, 6000) + 1]


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1))
def test_damage_gives_a_result_or_names_the_file(sound_file, seed):
    path, content = sound_file
    path.write_bytes(damaged(content, seed))
    try:
        assert read_file(path, ReadOptions(named=(".",))).name == path.name
    except InputError as error:
        assert path.name in str(error)
