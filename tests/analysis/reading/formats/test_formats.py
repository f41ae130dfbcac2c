import h5py
import mne
import numpy as np
import pandas as pd
import pybv
import pytest
from scipy.io import savemat

from flashbook.analysis import ReadOptions, analyse, read_file
from flashbook.analysis.pipeline.cache import input_files
from flashbook.protocols import InputError
from support.recordings import NAMES, Run, write_xdf

RUN = Run()


def write_discontinuous(path, pauses):
    """EDF+D or BDF+D, in records of half a second. `pauses` has the seconds that pass before some records."""
    kind, width, size = path.suffix[1:].upper(), 3 if path.suffix == ".bdf" else 2, RUN.rate // 2

    def later(time):
        return time + sum(seconds for record, seconds in pauses.items() if record <= 2 * time)

    def fields(length, *values):
        return "".join(str(value).ljust(length) for value in values).encode()

    header = (b"\xffBIOSEMI" if width == 3 else fields(8, 0)) + fields(80, "X X X X", "Startdate X X X X")
    header += fields(8, "01.01.25", "09.00.00", 256 * 8) + fields(44, f"{kind}+D") + fields(8, 140, 0.5) + fields(4, 7)
    header += fields(16, *NAMES, f"{kind} Annotations") + fields(80, *[""] * 7) + fields(8, *["uV"] * 6, "")
    header += fields(8, *np.repeat([-300, 300, -30000, 30000], 7)) + fields(80, *[""] * 7)
    header += fields(8, *[size] * 6, 30) + fields(32, *[""] * 7)
    octets = np.round(100 * RUN.eeg).astype("<i4").view("u1").reshape(6, 140, size, 4)[..., :width]
    for record in range(140):
        inside = [at for at in range(60) if record <= 2 * RUN.onsets[at] < record + 1]
        marks = [f"+{later(RUN.onsets[at]):.3f}\x14{RUN.labels()[at]}\x14\0" for at in inside]
        header += octets[:, record].tobytes() + f"+{later(record / 2):g}\x14\x14\0{''.join(marks)}".encode().ljust(
            30 * width, b"\0"
        )
    path.write_bytes(header)
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_pauses_between_records_become_gaps(tmp_path, name):
    recording = read_file(write_discontinuous(tmp_path / name, {41: 0.25, 101: 300}))
    assert RUN.is_found_in(recording) and recording.gaps == [4100, 10100]
    assert np.allclose(recording.data, RUN.eeg, atol=0.01)


@pytest.mark.parametrize(
    ("time", "ticks", "marker", "form"),
    [
        ("Time (s)", 1, "Trigger", {}),
        ("timestamp", 1000, "event_id", {"sep": ";", "decimal": ","}),
        ("time_us", 1e6, "Stimulus", {"sep": "\t", "encoding": "utf-16"}),
    ],
)
@pytest.mark.parametrize("in_words", [False, True])
def test_a_csv_file_with_usual_headings(tmp_path, time, ticks, marker, form, in_words):
    codes = pd.Series(RUN.line(2, 1))
    table = pd.DataFrame(dict(zip(NAMES, RUN.eeg.round(3), strict=True)))
    table[marker] = codes.map({2: "Target", 1: "NonTarget"}) if in_words else codes
    table[time] = RUN.times * ticks
    table.to_csv(tmp_path / "a.csv", **form)
    recording = read_file(tmp_path / "a.csv")
    assert RUN.is_found_in(recording) and recording.channels == NAMES


def test_a_csv_file_without_times_needs_its_rate(tmp_path):
    pd.DataFrame(dict(zip(NAMES, RUN.eeg, strict=True)) | {"stim": RUN.line(2, 1)}).to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match="--rate"):
        read_file(tmp_path / "a.csv")
    assert RUN.is_found_in(read_file(tmp_path / "a.csv", ReadOptions(rate_hz=200)))


def test_brainvision_has_responses_and_bad_spans_among_its_markers(tmp_path):
    samples = np.round(RUN.onsets * RUN.rate).astype(int).tolist()
    events = [{"onset": at, "description": code} for at, code in zip(samples, RUN.labels(211, 9), strict=True)]
    events += [{"onset": at + 80, "description": 211, "type": "Response"} for at in samples]
    events.append({"onset": 2000, "duration": 400, "description": "BAD_blink", "type": "Comment"})
    pybv.write_brainvision(
        data=RUN.eeg * 1e-6, sfreq=200, ch_names=NAMES, fname_base="a", folder_out=tmp_path, events=events
    )
    recording = read_file(tmp_path / "a.vhdr", ReadOptions("211"))
    assert RUN.is_found_in(recording) and recording.bad_spans == [(10, 12)]


def eeglab_fields():
    return {
        "nbchan": 6.0,
        "pnts": float(len(RUN.times)),
        "trials": 1.0,
        "srate": 200.0,
        "xmin": 0.0,
        "xmax": RUN.times[-1],
    }


def test_eeglab_events_keep_their_own_fields(tmp_path):
    marks = zip(RUN.labels(), np.round(RUN.onsets * 200) + 1, np.arange(60) % 2 + 1.0, strict=True)
    events = np.array(list(marks), [("type", object), ("latency", object), ("position", object)])
    places = np.array([(name,) for name in NAMES], [("labels", object)])
    savemat(
        tmp_path / "a.set", eeglab_fields() | {"data": RUN.eeg, "chanlocs": places, "event": events}, appendmat=False
    )
    recording = read_file(tmp_path / "a.set")
    assert RUN.is_found_in(recording) and recording.events["position"].tolist() == ["1", "2"] * 30


def test_an_eeglab_file_of_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "a.set", "w", userblock_size=512) as file:

        def put(group, name, value):
            is_text = isinstance(value, str)
            data = np.array([[ord(letter)] for letter in value], "u2") if is_text else np.atleast_2d(value).T
            group.create_dataset(name, data=data).attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
            return group[name].ref

        for name, value in (eeglab_fields() | {"data": RUN.eeg}).items():
            put(file, name, value)
        events = {"type": RUN.labels(), "latency": np.round(RUN.onsets * 200) + 1}
        for struct, columns in (("chanlocs", {"labels": NAMES}), ("event", events)):
            file.create_group(struct).attrs["MATLAB_class"] = np.bytes_("struct")
            for name, values in columns.items():
                cells = [[put(file.require_group("#refs#"), f"{name}{at}", one)] for at, one in enumerate(values)]
                file[struct].create_dataset(name, data=cells, dtype=h5py.ref_dtype)
    with (tmp_path / "a.set").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    recording = read_file(tmp_path / "a.set")
    assert RUN.is_found_in(recording) and np.allclose(recording.data, RUN.eeg, atol=1e-3)


def test_every_part_of_a_split_fif_file_is_an_input(tmp_path):
    raw = mne.io.RawArray(np.zeros((8, 150_000)), mne.create_info(8, 250.0, "eeg"), verbose="error")
    raw.save(tmp_path / "a_raw.fif", split_size="3MB", verbose="error")
    assert sorted(input_files(tmp_path / "a_raw.fif", ReadOptions())) == sorted(tmp_path.iterdir())
    assert len(list(tmp_path.iterdir())) > 1


def test_labrecorders_folders_give_participants_whose_sessions_can_be_compared(tmp_path):
    for seed, (person, session) in enumerate((p, s) for p in ("P001", "P002", "P003") for s in ("pre", "post")):
        folder, run = tmp_path / f"sub-{person}" / f"ses-{session}" / "eeg", Run(100, seed)
        write_xdf(folder / f"sub-{person}_ses-{session}_task-Default_run-001_eeg.xdf", run.amplifier(), run.markers())
    assert analyse(tmp_path).conditions == ["all"]
    results = analyse(tmp_path, options=ReadOptions(compare_sessions=True))
    assert (results.participants, results.conditions) == (["sub-P001", "sub-P002", "sub-P003"], ["ses-post", "ses-pre"])
    assert results.tables["tests"].query("measure == 'AUC'")["n"].tolist() == [3]


def test_codes_in_an_edf_channel_whose_steps_miss_the_whole_numbers(tmp_path):
    run = Run()
    fields = [(8, [0]), (80, ["X", "X"]), (8, ["01.01.25", "09.00.00", 768]), (44, [""]), (8, [70, 1]), (4, [2])]
    fields += [(16, ["Pz", "Trigger"]), (80, ["", ""]), (8, ["uV", "uV", *np.repeat([-500, 500, -32767, 32767], 2)])]
    fields += [(80, ["", ""]), (8, [run.rate] * 2), (32, ["", ""])]
    header = "".join(str(value).ljust(width) for width, values in fields for value in values)
    steps = np.round(np.array([run.eeg[0], run.line(2, 1)]) * 32767 / 500).astype("<i2")
    (tmp_path / "a.edf").write_bytes(header.encode() + steps.reshape(2, 70, -1).swapaxes(0, 1).tobytes())
    assert run.is_found_in(read_file(tmp_path / "a.edf", ReadOptions("2", "1")))


def test_microvolts_in_a_fif_file_that_should_hold_volts(tmp_path):
    run = Run()
    raw = mne.io.RawArray(run.eeg, mne.create_info(NAMES, run.rate, "eeg"))
    raw.set_annotations(mne.Annotations(run.onsets, 0, run.labels())).save(tmp_path / "a_raw.fif")
    recording = read_file(tmp_path / "a_raw.fif")
    recording.require_unit()
    assert recording.data.std() == pytest.approx(8)


@pytest.mark.parametrize(
    ("heading", "form"), [("Elapsed Time", None), ("datetime", "%Y-%m-%d %H:%M:%S.%f"), ("time", "%H:%M:%S.%f")]
)
def test_a_csv_file_with_times_of_day_a_column_of_words_and_codes_with_exponents(tmp_path, heading, form):
    run = Run(100)
    times = pd.to_datetime(run.times - 30, unit="s").strftime(form) if form else run.times
    table = pd.DataFrame({heading: times, "Pz": run.eeg[0], "who": "P01", "Marker": run.line(12, 1) * 1.0})
    table.to_csv(tmp_path / "a.csv", index=False, float_format="%.8e")
    recording = read_file(tmp_path / "a.csv", ReadOptions("12"))
    assert run.is_found_in(recording)
    assert recording.channels == ["Pz"]
    assert any("passed over: who" in note.text for note in recording.notes)


@pytest.mark.parametrize("name", ["notch_50Hz.csv", "lowpass_100Hz.csv", "s1_bp0.1-70Hz.csv"])
def test_a_filter_in_a_files_name_is_not_its_rate(tmp_path, name):
    (tmp_path / name).write_text("Pz,Marker\n1.5,0\n2.5,2\n")
    with pytest.raises(InputError, match="--rate"):
        read_file(tmp_path / name)
