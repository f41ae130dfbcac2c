import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from flashbook.analysis import ReadOptions, analyse, cut_epochs, inspect_file, read_file
from flashbook.analysis.reading.channels.roles import find_roles, stated_roles
from flashbook.analysis.reading.channels.signatures import Excerpt
from flashbook.protocols import Analysis, InputError
from flashbook.protocols.settings.amplifier import Amplifier
from flashbook.records.xdf.reader import Channel
from support.protocols import shared
from support.recordings import NAMES, Run, write_xdf


def bumps(run, times, width_s):
    return sum(np.exp(-0.5 * ((run.times - at) / width_s) ** 2) for at in times)


def noise(run, sd):
    return run.rng.normal(0, sd, len(run.times))


OTHERS = {
    "codes": ("trigger", lambda run: run.line(33, 12)),
    "single samples": ("trigger", lambda run: run.line(2, 1, 1 / run.rate)),
    "long codes": ("trigger", lambda run: run.line(201, 101, 0.7)),
    "targets only": ("trigger", lambda run: run.line(1, 0)),
    "scaled codes": ("trigger", lambda run: 0.02235 * run.line(200, 50)),
    "photodiode": ("light", lambda run: 300 + run.line(900, 900) + noise(run, 8)),
    "analogue codes": ("light", lambda run: run.line(100, 50) + noise(run, 0.5)),
    "wrapping": ("counter", lambda run: np.arange(len(run.times)) % 256),
    "packets": ("counter", lambda run: np.arange(len(run.times)) // 10),
    "Unix times": ("other", lambda run: 1.7e9 + run.times + noise(run, 0.003)),
    "level": ("battery", lambda run: 90 - run.times // 30),
    "zeros": ("flat", lambda run: 0 * run.times),
    "heart": ("ecg", lambda run: 900 * bumps(run, np.cumsum(run.rng.uniform(0.8, 0.9, 90)), 0.01) + noise(run, 8)),
    "belt": ("breath", lambda run: 500 * np.sin(run.times * 1.6) + noise(run, 0.2)),
}


def roles_of(rows, rate):
    unnamed = [Channel("", "", "")] * len(rows)
    return [one.role for one in find_roles(unnamed, [Excerpt(row, rate) for row in rows], None, "a")]


@pytest.mark.parametrize("kind", OTHERS)
@pytest.mark.parametrize(("rate", "place", "unit"), [(128, 0, 1), (500, 3, 1e-6), (1000, 6, 1)])
def test_an_unnamed_channel_is_told_by_its_signal_wherever_it_stands(kind, rate, place, unit):
    run = Run(rate)
    role, make = OTHERS[kind]
    row = make(run) * (unit if role == "ecg" else 1)
    assert roles_of(np.insert(run.eeg * unit, place, row, axis=0), rate) == [
        *["eeg"] * place,
        role,
        *["eeg"] * (6 - place),
    ]


@pytest.mark.parametrize(("gravity", "unit"), [(1, 1), (9.81, 1), (1, 1e-6)])
def test_motion_sensors_are_found_though_they_outnumber_the_electrodes(gravity, unit):
    run = Run(channels=4)
    accelerometer = [gravity * (level + noise(run, 0.01)) for level in (0.6, -0.1, 0.79)]
    gyroscope = [noise(run, 0.1) for _ in range(3)]
    assert roles_of([*run.eeg * unit, *accelerometer, *gyroscope], run.rate) == ["eeg"] * 4 + ["other"] * 6


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([125, 250, 512]), st.sampled_from([1e-6, 1]))
def test_eeg_stays_eeg_with_offsets_drift_hum_blinks_and_a_loose_electrode(seed, rate, unit):
    run = Run(rate, seed)
    eeg = run.eeg + run.rng.normal(0, 30_000, (6, 1)) + run.rng.normal(0, 40, (6, 1)) * run.times
    eeg[:2] += [[200], [80]] * bumps(run, run.rng.uniform(0, 70, 20), 0.06)
    eeg[3] += 3000 * np.sin(2 * np.pi * 50 * run.times)
    eeg[4] += 20 * run.eeg[5, ::-1]
    eeg[5, 30 * rate :] += 5000
    assert roles_of(eeg * unit, rate) == ["eeg"] * 6


@pytest.mark.parametrize(
    ("label", "kind", "role"),
    [
        ("Cz", "signal", "eeg"),
        ("EEG Fp1-REF", "", "eeg"),
        ("EXG Channel 3", "EEG", "eeg"),
        ("Cz", "MISC", "other"),
        ("1", "VEOG", "eog"),
        ("HEOG left", "EEG", "eog"),
        ("TRG", "", "trigger"),
        ("STI 014", "misc", "trigger"),
        ("Accelerometer X", "EEG", "motion"),
        ("Battery Level", "", "battery"),
        ("Timestamp", "", "time stamp"),
        ("Resp", "", "breath"),
    ],
)
def test_a_type_comes_before_a_name(label, kind, role):
    assert stated_roles([Channel(label, kind, "")], None, "a")[0].role == role


def test_a_trigger_under_an_electrodes_name_reaches_neither_the_decoder_nor_the_average_reference(tmp_path):
    run = Run()
    recipe = Analysis.model_validate({"reference": ["average"]})
    clean = read_file(write_xdf(tmp_path / "a.xdf", run.amplifier(), run.markers()))
    wired = read_file(
        write_xdf(tmp_path / "b.xdf", run.amplifier(run.line(90, 10), labels=[*NAMES, "T8"]), run.markers())
    )
    assert np.array_equal(cut_epochs(wired, recipe).features, cut_epochs(clean, recipe).features)
    assert any("T8" in note.text and note.severity == "warning" for note in wired.notes)


def test_a_recipe_names_channels_and_its_roles_come_before_any_guess(tmp_path):
    run = Run()
    path = write_xdf(tmp_path / "a.xdf", run.amplifier(run.line(), labels=[]), run.markers())
    described = {"labels": NAMES, "roles": {"fz": "eog", "6": "other"}, "bad": ["Oz"]}
    results = analyse(path, recipe=Analysis.model_validate({"amplifier": described}))
    channels = results.tables["channels"]
    assert channels["channel"].tolist() == [*NAMES, "ch6"]
    assert channels["role"].tolist() == ["eog", *["eeg"] * 5, "other"]
    assert results.tables["recordings"]["channels"].tolist() == [4]


@pytest.mark.parametrize(
    ("described", "cause"), [({"labels": [*NAMES, "T7"]}, "7 names.*only 6"), ({"roles": {"Fzz": "eog"}}, 'mean "Fz"')]
)
def test_a_description_that_does_not_fit_the_file_is_refused(tmp_path, described, cause):
    path = write_xdf(tmp_path / "a.xdf", Run().amplifier(), Run().markers())
    with pytest.raises(InputError, match=cause):
        read_file(path, ReadOptions(amplifier=Amplifier.model_validate(described)))


def test_a_channels_table_names_an_unlabelled_stream_and_marks_channels_bad(tmp_path):
    path = write_xdf(tmp_path / "a_eeg.xdf", Run().amplifier(labels=[]), Run().markers())
    rows = [f"{name}\t{'EOG' if name == 'Fz' else 'EEG'}\t{'bad' if name == 'Cz' else 'good'}\n" for name in NAMES]
    (tmp_path / "a_channels.tsv").write_text("name\ttype\tstatus\n" + "".join(rows))
    recording = read_file(path)
    assert (recording.channels, recording.types[:2], recording.bad_channels) == (NAMES, ["eog", "eeg"], ["Cz"])


@pytest.mark.parametrize(
    "name", ["attention-eeglab/*.set", "bci2000/*.dat", "lebci/*/eeg/*.vhdr", "*-muse/*07.csv", "oddball-xdf/*"]
)
def test_no_real_electrode_is_given_another_role_even_without_its_name(name):
    paths = sorted(shared("").glob(name))
    assert paths
    for path in paths:
        recording = inspect_file(path).recording
        eeg = [at for at, one in enumerate(recording.signals[0].readings) if one.role == "eeg"]
        assert len(eeg) in (3, 4, 8, 13, 30)
        assert set(roles_of(recording.data[eeg], recording.rate_hz)) == {"eeg"}


@pytest.mark.parametrize(("edges", "kind"), [(0.5, "highpass"), ((1, 40), "bandpass")])
def test_an_unnamed_trigger_that_went_through_the_filters_is_no_eeg(tmp_path, edges, kind):
    run = Run()
    filtered = signal.lfilter(*signal.butter(2, edges, kind, fs=run.rate), 20.0 * run.line())
    recording = read_file(write_xdf(tmp_path / "a.xdf", run.amplifier(filtered, labels=[]), run.markers()))
    assert recording.types == ["eeg"] * 6 + ["misc"]


def test_a_light_sensor_under_an_electrodes_name_is_warned_of_and_is_not_decoded(tmp_path):
    run = Run()
    amplifier = run.amplifier(run.line(800, 800) + noise(run, 3), labels=[*NAMES, "O2"])
    recording = read_file(write_xdf(tmp_path / "a.xdf", amplifier, run.markers()))
    assert any("trigger does: O2." in note.text for note in recording.notes)
    assert cut_epochs(recording, Analysis.model_validate({})).channels == NAMES


@pytest.mark.parametrize(("count", "role"), [(6, "ecg"), (8, "eeg")])
def test_columns_as_r_names_them_are_no_chest_leads(count, role):
    channels = [Channel(f"V{number + 1}", "", "") for number in range(count)]
    assert {reading.role for reading in stated_roles(channels, None, "a")} == {role}


def test_missing_samples_hide_neither_a_role_nor_the_unit(tmp_path):
    run = Run()
    amplifier = run.amplifier(run.line(), -np.arange(len(run.times)), labels=[])
    amplifier.values[:, :6] *= 1e-6
    amplifier.values[:: 2 * run.rate] = np.nan
    recording = read_file(write_xdf(tmp_path / "a.xdf", amplifier, run.markers()))
    assert recording.types == ["eeg"] * 6 + ["misc"] * 2
    assert np.nanstd(recording.data[:6]) == pytest.approx(8, rel=0.01)


def test_a_channels_table_gives_units_and_tells_of_a_bad_channel_that_is_not_there(tmp_path):
    run = Run()
    rows = "".join(f"{name}\tnV\tgood\n" for name in NAMES)
    (tmp_path / "a_channels.tsv").write_text(f"name\tunits\tstatus\n{rows}P33\tnV\tbad\n")
    run.eeg *= 100
    recording = read_file(write_xdf(tmp_path / "a.xdf", run.amplifier(), run.markers()))
    assert recording.data.std() == pytest.approx(0.8)
    assert any("P33" in note.text for note in recording.notes)


def test_an_eog_without_a_unit_has_that_of_the_eeg(tmp_path):
    run = Run()
    run.eeg *= 1e-6
    (tmp_path / "a_channels.tsv").write_text("name\tunits\n" + "".join(f"{name}\tV\n" for name in NAMES))
    amplifier = run.amplifier(run.eeg[0], labels=[*NAMES, "VEOG"])
    recording = read_file(write_xdf(tmp_path / "a.xdf", amplifier, run.markers()))
    assert recording.data[6] == pytest.approx(1e6 * run.eeg[0])
