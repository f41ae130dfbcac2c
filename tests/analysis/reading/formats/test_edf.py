"""EDF and BDF: each signal keeps its own rate, and stays usable."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.analysis import ReadOptions, read_file
from flashbook.analysis.reading.formats.edf import unpack_edf
from flashbook.protocols import InputError
from flashbook.protocols.settings.amplifier import Amplifier
from support.damage import damaged, read_or_refuse
from support.makers import edf
from support.makers.edf import RUN, Lead
from support.recordings import NAMES, Run

CODES = ReadOptions("2", "1")
MARKS = list(zip(RUN.onsets, RUN.labels(), strict=True))


def line(rate):
    """The codes of `RUN` at any rate."""
    times, codes = np.arange(70 * rate) / rate, np.zeros(70 * rate)
    for onset, code in zip(RUN.onsets, RUN.labels(2, 1), strict=True):
        codes[(times >= onset - 1e-9) & (times < onset + 0.2)] = code
    return codes


def test_a_slow_signal_keeps_its_samples_and_the_eeg_is_that_of_mne(tmp_path):
    path = edf.sample(tmp_path)
    recording = read_file(path)
    assert recording.channels == NAMES and RUN.is_found_in(recording)
    assert np.allclose(recording.data, mne.io.read_raw_edf(path, include=NAMES, verbose="error").get_data(units="uV"))
    times_s, values = recording.signals[1].samples(0)
    assert np.allclose(times_s, np.arange(140) / 2) and np.allclose(values, np.linspace(9, 4, 140), atol=1e-3)


@pytest.mark.parametrize(("rate", "name"), [(20, "a.edf"), (400, "a.bdf")])
def test_a_trigger_and_an_ecg_at_another_rate_leave_the_eeg_its_own(tmp_path, rate, name):
    others = [Lead("ECG", "mV", np.sin(np.arange(70 * rate)), 5), Lead("Trigger", "", line(rate))]
    path = edf.write(tmp_path / name, [*others, *edf.eeg()], 70)
    recording = read_file(path, ReadOptions("2", "1", markers="Trigger"))
    assert (recording.rate_hz, recording.channels) == (100, NAMES)
    assert RUN.is_found_in(recording, within_s=1 / rate)


def test_a_role_and_a_channels_table_reach_a_signal_at_another_rate(tmp_path):
    others = [Lead("Port", "", line(50)), Lead("Finger", "", np.linspace(90, 80, 70))]
    path = edf.write(tmp_path / "a.edf", [*edf.eeg(), *others], 70)
    (tmp_path / "a_channels.tsv").write_text("name\ttype\tunits\nFinger\tGSR\tkOhm\n")
    recording = read_file(
        path, ReadOptions("2", "1", amplifier=Amplifier.model_validate({"roles": {"Port": "trigger"}}))
    )
    assert RUN.is_found_in(recording, within_s=0.02)
    assert (recording.signals[2].roles, recording.signals[2].units) == (["eda"], ["kOhm"])


@pytest.mark.parametrize("rate", [50, 500])
def test_an_eog_at_another_rate_joins_the_eeg_in_microvolts(tmp_path, rate):
    def blink_mv(times):
        return 0.2 * np.exp(-0.5 * ((times - 30) / 0.1) ** 2)

    eog = Lead("EOG left", "mV", blink_mv(np.arange(70 * rate) / rate), 1)
    recording = read_file(edf.write(tmp_path / "a.edf", [eog, *edf.eeg()], 70, MARKS))
    assert recording.types == ["eeg"] * 6 + ["eog"] and recording.signals[1].declared_hz == rate
    assert np.allclose(recording.data[6], 1000 * blink_mv(RUN.times), atol=1.5)


@pytest.mark.parametrize("pause_s", [0.25, 300])
def test_a_pause_is_kept_at_every_rate(tmp_path, pause_s):
    starts = 0.5 + np.arange(70) + pause_s * (np.arange(70) >= 41)
    leads = [*edf.eeg(), Lead("EDA", "uS", np.linspace(9, 4, 140), 20), Lead("Trigger", "", line(200))]
    recording = read_file(edf.write(tmp_path / "a.edf", leads, 70, starts_s=starts), CODES)
    assert recording.gaps == [4100] and RUN.is_found_in(recording, within_s=0.006)
    (skin,) = [signal for signal in recording.signals if signal.channels == ["EDA"]]
    assert np.allclose(skin.times_s, np.arange(140) / 2 + pause_s * (np.arange(140) >= 82))


def test_biosemis_status_and_external_leads(tmp_path):
    recording = read_file(edf.bdf_sample(tmp_path), CODES)
    assert RUN.is_found_in(recording) and recording.types == ["eeg"] * 6 + ["misc"] * 2


def test_a_cut_file_gives_its_whole_records_and_says_so(tmp_path):
    path = edf.sample(tmp_path)
    content = path.read_bytes()
    path.write_bytes(content[:-100])
    recording = read_file(path)
    assert recording.data.shape == (6, 6900) and any(note.kind == "damage" for note in recording.notes)
    path.write_bytes(content[:700])
    with pytest.raises(InputError, match="a.edf .* cut short"):
        read_file(path)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.sampled_from(["a.edf", "a.bdf"]))
def test_what_is_written_is_read_back(tmp_path_factory, rates, name):
    leads = [Lead(f"x{at}", "uV", 400 * np.cos(at + np.arange(3 * rate))) for at, rate in enumerate(rates)]
    signals = unpack_edf(edf.write(tmp_path_factory.mktemp("edf") / name, leads, 3)).signals
    found = {
        one.label: (own.declared_hz, row) for own in signals for one, row in zip(own.channels, own.values, strict=True)
    }
    for lead, rate in zip(leads, rates, strict=True):
        assert found[lead.label][0] == rate and np.allclose(found[lead.label][1], lead.values, atol=0.01)


SMALL = Run(10)


@settings(max_examples=20)
@given(st.integers(0, 2**32 - 1))
def test_damage_gives_a_recording_or_names_the_file(tmp_path_factory, seed):
    leads = [Lead("Cz", "uV", SMALL.eeg[0]), Lead("Trigger", "", line(20))]
    path = edf.write(tmp_path_factory.mktemp("edf") / "a.edf", leads, 70, MARKS, np.arange(70) if seed % 2 else None)
    path.write_bytes(damaged(path.read_bytes(), seed))
    read_or_refuse(path)


@pytest.mark.parametrize(
    ("name", "label", "limits"),
    [("a.bdf", "Trigger", (-262144, 262143, -(2**23), 2**23 - 1)), ("a.edf", "Status", (-32768, 32768, -32768, 32767))],
)
def test_codes_that_are_stored_as_they_are_keep_their_values(tmp_path, name, label, limits):
    path = edf.write(tmp_path / name, [Lead(label, "", line(100), limits[3]), *edf.eeg()], 70)
    content, count = bytearray(path.read_bytes()), len(NAMES) + 1
    for at, limit in enumerate(limits):
        start = 256 + count * (104 + 8 * at)
        content[start : start + 8] = str(limit).encode().ljust(8)
    path.write_bytes(content)
    assert RUN.is_found_in(read_file(path, CODES))


def test_slow_signals_are_not_the_eeg_however_many_they_are(tmp_path):
    slow = [Lead(name, "", RUN.eeg[0][:70]) for name in ("Position", "Snore")]
    path = edf.write(tmp_path / "a.edf", [*slow, Lead("Ch1", "uV", RUN.eeg[0])], 70)
    assert unpack_edf(path).signals[0].declared_hz == 100
