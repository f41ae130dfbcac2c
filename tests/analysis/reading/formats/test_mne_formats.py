"""The formats that MNE reads, WFDB and BCI2000: units as they are stored, and refusals in our own words."""

import numpy as np
import pytest

from flashbook.analysis import ReadOptions, read_file
from flashbook.analysis.reading.formats import unpack
from flashbook.protocols import InputError
from flashbook.protocols.settings.amplifier import Amplifier
from support.makers import bci2000, wfdb
from support.makers import mne_formats as makers
from support.makers.mne_formats import RUN


def stating(unit):
    return ReadOptions("2", "1", amplifier=Amplifier.model_validate({"unit": unit}))


@pytest.mark.parametrize(("write", "unit"), [(makers.cnt_sample, "uV"), (lambda to: makers.gdf_sample(to, "mV"), "mV")])
def test_the_stored_unit_may_be_stated(tmp_path, write, unit):
    path = write(tmp_path)
    for recording in (read_file(path, stating(None)), read_file(path, stating(unit))):
        assert RUN.is_found_in(recording) and np.allclose(recording.data, RUN.eeg, atol=0.01)


def test_a_gain_in_millivolts_acts_once(tmp_path):
    path = bci2000.sample(tmp_path)
    right = read_file(path).data
    path.write_bytes(path.read_bytes().replace(b"0.1muV", b"1e-4mV"))
    assert np.allclose(read_file(path).data, right)
    assert np.allclose(read_file(path, ReadOptions(amplifier=stating("mV").amplifier)).data, right)


def test_eeglab_keeps_the_stored_values_of_a_channel_that_is_no_voltage(tmp_path):
    skin = 4 + RUN.times / 100
    assert np.allclose(unpack(makers.eeglab_sample(tmp_path, [("Finger", "GSR", skin)])).signals[0].values[6], skin)


@pytest.mark.parametrize("unit", ["μV", "", "microvolts"])
def test_brainvision_eeg_in_any_spelling_of_its_unit(tmp_path, unit):
    path = makers.sample(tmp_path)
    path.write_text(path.read_text("utf-8").replace("µV", unit), "utf-8")
    recording = read_file(path, stating(None))
    assert set(recording.types) == {"eeg"} and np.allclose(recording.data, RUN.eeg, atol=0.011)


def test_wfdb_has_missing_samples_and_uncalibrated_signals(tmp_path):
    digital = np.array([10, 210, -32768], "<i2")
    assert np.array_equal(unpack(wfdb.sample(tmp_path, digital=digital)).signals[0].values, [[0, 1, np.nan]], True)
    assert unpack(wfdb.sample(tmp_path, gain="0")).signals[0].channels[0].unit == "counts"


def cut(path, keep=0.5):
    path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])


@pytest.mark.parametrize(
    ("write", "spoil", "cause"),
    [
        (makers.sample, lambda path: path.with_suffix(".eeg").unlink(), "needs a.eeg beside it"),
        (makers.sample, lambda path: path.with_suffix(".vmrk").unlink(), "needs a.vmrk beside it"),
        (makers.sample, lambda path: cut(path, 0.3), "damaged or cut short"),
        (makers.eeglab_sample, lambda path: path.with_suffix(".fdt").unlink(), "needs its .fdt file"),
        (makers.eeglab_sample, lambda path: cut(path.with_suffix(".fdt")), "damaged or cut short"),
        (lambda to: makers.eeglab_sample(to, trials=10.0, pnts=700.0), id, "holds epochs"),
        (makers.fif_sample, lambda path: cut(path, 0.001), "damaged or cut short"),
        (makers.gdf_sample, cut, "damaged or cut short"),
        (makers.cnt_sample, cut, "damaged or cut short"),
        (makers.cnt_sample, lambda path: path.write_bytes(b"RIFF" + bytes(2000)), "ANT Neuro"),
        (lambda to: makers.cnt_sample(to, stated_samples=0), id, "16 or 32 bits"),
        (lambda to: to / "a.cdt", lambda path: path.write_text("1"), "no format that Flashbook knows"),
        (wfdb.sample, lambda path: path.with_suffix(".dat").unlink(), "needs a.dat beside it"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(tmp_path, write, spoil, cause):
    path = write(tmp_path)
    spoil(path)
    with pytest.raises(InputError, match=f"{path.name} .*{cause}"):
        read_file(path)


def test_brainvision_samples_that_end_before_their_markers_are_noted(tmp_path):
    path = makers.sample(tmp_path)
    cut(path.with_suffix(".eeg"))
    (note,) = unpack(path).notes
    assert f"{(RUN.onsets > 35.01).sum()} of its markers lie beyond" in note.text


def test_each_signal_of_a_gdf_file_keeps_its_rate_and_so_do_the_events(tmp_path):
    skin = np.linspace(9, 4, 140)
    path = makers.gdf_sample(tmp_path, more=[("EDA", skin), ("ECG", np.sin(np.arange(14000)))], event_hz=1000)
    recording = read_file(path, stating(None))
    assert recording.rate_hz == 100 and RUN.is_found_in(recording) and np.allclose(recording.data, RUN.eeg, atol=0.01)
    (slow,) = (signal for signal in recording.signals if signal.channels == ["EDA"])
    assert np.allclose(slow.samples(0), [np.arange(140) / 2, skin])
