"""A channel that the user names is used in its true unit, and BioSemi's banks have BioSemi's positions."""

import json

import mne
import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, cut_epochs, prepare, read_file
from flashbook.analysis.body.skin.scorer import SkinScorer
from flashbook.analysis.body.skin.settings import Skin
from flashbook.analysis.body.startle.settings import Startle
from flashbook.analysis.erp.eye_channels import blink_leads
from flashbook.analysis.preprocessing.montage import placed_info
from flashbook.analysis.preprocessing.survey import Survey
from flashbook.analysis.reading.sidecars import STATED_UNITS
from flashbook.analysis.reading.vetting import vet_events
from flashbook.core.sensor_units import known_unit
from flashbook.protocols import Analysis, InputError
from support.recordings import NAMES, Run, write_xdf

RUN = Run(100, channels=7)


def fif(folder, name, kind="eeg"):
    """Six electrodes and one further channel, in volts."""
    raw = mne.io.RawArray(RUN.eeg * 1e-6, mne.create_info([*NAMES, name], 100, ["eeg"] * 6 + [kind]), verbose="error")
    raw.set_annotations(mne.Annotations(RUN.onsets, 0, RUN.labels())).save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def read(path, **recipe):
    return read_file(path, ReadOptions().with_recipe(Analysis.model_validate(recipe)))


@pytest.mark.parametrize(("name", "kind"), [("EXG5", "eeg"), ("M1", "misc"), ("AUX1", "eeg"), ("Light", "eeg")])
def test_a_channel_that_is_not_of_the_cap_serves_as_the_reference_in_microvolts(tmp_path, name, kind):
    recording = read_file(fif(tmp_path, name, kind))
    assert recording.types == ["eeg"] * 6 + ["misc"] and np.allclose(recording.data, RUN.eeg, atol=1e-4)
    assert np.allclose(recording.to_mne().get_data(), RUN.eeg * 1e-6, atol=1e-10)
    assert cut_epochs(recording, Analysis.model_validate({"channels": [name]})).channels == [name]
    plain, referred = (
        prepare(recording, Analysis.model_validate({"erp": {"eyes": "none", **erp}})).raw().get_data(["Pz"])[0] * 1e6
        for erp in ({}, {"reference": [name]})
    )
    assert np.corrcoef(plain - referred, RUN.eeg[6])[0, 1] > 0.9 and np.std(plain - referred) > 6


def test_volts_under_the_skins_name_never_pass_for_microvolts(tmp_path):
    path, recipe = fif(tmp_path, "GSR"), Analysis.model_validate({"channels": ["GSR"]})
    with pytest.raises(InputError, match="GSR=eeg"):
        cut_epochs(read_file(path), recipe)
    assert np.allclose(read(path, amplifier={"roles": {"GSR": "eeg"}}).data, RUN.eeg, atol=1e-4)


@pytest.mark.parametrize("name", ["GSR1", "DIN1"])
def test_a_skin_or_trigger_channel_that_a_recipe_names_as_an_electrode_is_in_microvolts(tmp_path, name):
    table = pd.DataFrame(RUN.eeg.T * 1e-6, columns=[*NAMES, name]).assign(time=RUN.times, Marker=RUN.line(2, 1))
    table.to_csv(tmp_path / "a.csv", index=False)
    for path in (fif(tmp_path, name), tmp_path / "a.csv"):
        recording = read(path, erp={"reference": [name]})
        assert Survey(recording).find([name], "its reference") == [6] and recording.types[6] == "misc"
        assert np.allclose(recording.data, RUN.eeg, atol=1e-3)


@pytest.mark.parametrize("name", ["EXG7", "T8", "EMG2", "AUX1"])
@pytest.mark.parametrize("signal", ["skin", "pupil"])
def test_the_skin_and_the_pupil_stay_as_stored_in_a_stream_of_volts(tmp_path, name, signal):
    recording = read(fif(tmp_path, name), body={signal: name}, amplifier={"unit": "V"})
    assert recording.types[6] == "misc" and np.allclose(recording.signals[0].samples(6)[1] * 1e6, RUN.eeg[6], atol=1e-4)


def test_a_startles_unit_comes_before_the_streams_and_does_not_act_again_on_an_export(tmp_path):
    path, body = fif(tmp_path, "EXG1"), {"startle": {"channel": "EXG1", "unit": "millivolts"}}
    signal = read(path, body=body, amplifier={"unit": "V"}).signals[0]
    assert signal.units[6] == "µV" and np.allclose(signal.values[[0, 6]], RUN.eeg[[0, 6]] * [[1], [1e-3]], atol=1e-6)
    path.with_suffix(".json").write_text(json.dumps({STATED_UNITS: True}))
    assert np.allclose(read(path, body=body).data, RUN.eeg, atol=1e-4)


def test_eeg_in_counts_is_refused_until_its_unit_is_stated(tmp_path):
    run = Run(100)
    path = write_xdf(tmp_path / "a.xdf", run.amplifier(unit="ADC counts"), run.markers())
    with pytest.raises(InputError, match="counts.*--unit"):
        vet_events(read_file(path))
    assert np.allclose(read(path, amplifier={"unit": "uV"}).data, run.eeg)


def test_an_emg_in_counts_gets_no_unit_from_the_eeg_and_a_name_may_end_in_its_unit(tmp_path):
    columns = {"time": RUN.times, "Cz": RUN.eeg[0], "EMG (counts)": RUN.eeg[1], "ECG_mV": RUN.eeg[2] / 1000}
    pd.DataFrame(columns | {"Marker": RUN.line(2, 1)}).round(6).to_csv(tmp_path / "a.csv", index=False)
    recording = read(tmp_path / "a.csv", amplifier={"unit": "uV"})
    assert recording.signals[0].units == ["µV", "counts", "µV"] and np.allclose(recording.data, RUN.eeg[:3], atol=1e-3)


SPELLINGS = {
    "V": "Volts,0",
    "mV": "millivolt,mVolts",
    "uV": "µV,μV,microV,muV,micro-volts,-6",
    "uS": "microsiemens,microsiemen,μsiemens,uSiemens,µmho,micromhos",
    "kohm": "kOhms,kΩ,kilohm,kiloohms",
    "Mohm": "MΩ,megohms",
    "counts": "ADC counts,adu,LSB,raw,a.u.",
    "": "ms,s,n/a,mmHg,delta microsiemens",
}


@pytest.mark.parametrize("unit", SPELLINGS)
def test_a_unit_is_known_however_it_is_spelled(unit):
    assert {known_unit(each) for each in SPELLINGS[unit].split(",")} == {unit}


def test_a_recipe_spells_units_as_files_do():
    assert (Skin.model_validate({"unit": "kOhms"}).unit, Startle.model_validate({"unit": "µV"}).unit) == ("kohm", "uV")


@pytest.mark.parametrize(("declared", "name"), [("", "GSR_Skin_Resistance"), ("uV", "Resistance"), ("counts", "EDA")])
def test_resistance_and_counts_are_never_taken_for_microsiemens(declared, name):
    values = 60 + np.sin(RUN.times / 5)
    assert SkinScorer(RUN.times, values, declared, Skin.model_validate({}), name).cleaning.unit == "raw"


def banks(letters):
    return [f"{bank}{number}" for bank in letters for number in range(1, 33)]


@pytest.mark.parametrize(("letters", "highest", "left"), [("AB", "B16", "A13"), ("ABCD", "A1", "D19")])
def test_banks_have_the_positions_of_their_cap(letters, highest, left):
    """In BioSemi's layouts, Cz is B16 of 64 electrodes and A1 of 128. C3 is A13 of 64, and D19 of 128."""
    names = banks(letters)[:-2]
    info, placed = placed_info(names)
    places = {one["ch_name"]: one["loc"][:3] for one in info["chs"]}
    assert placed == list(range(len(names))) and max(places, key=lambda each: places[each][2]) == highest
    assert places[left][0] < -0.05


def test_a_name_that_may_be_a_place_or_an_electrode_of_a_bank_is_refused_until_it_is_given(tmp_path):
    run = Run(20, channels=128)
    path = write_xdf(tmp_path / "a.xdf", run.amplifier(labels=banks("ABCD")), run.markers())
    survey = Survey(read(path, amplifier={"roles": {"C4": "eeg"}}))
    for wanted in (["C3"], ["A1", "A2"]):
        with pytest.raises(InputError, match=f"in banks.*--role {wanted[0]}=eeg"):
            survey.find(wanted, "a component")
    assert [survey.find(wanted, "") for wanted in (["C4"], ["A1"], ["C3", "C7"])] == [[67], [0], [66, 70]]


def test_only_banks_that_fill_one_cap_have_positions_and_no_bank_is_the_forehead():
    assert len(placed_info(banks("ABCDEFGH"))[1]) == 256
    assert placed_info(banks("A")) == placed_info(banks("ABC")) == (None, [])
    assert placed_info(["A1", "A2", "C3", "C4", "F3", "F4", "Cz", "D1"])[1] == list(range(7))
    assert len(blink_leads(banks("EF"), list(range(64)), [])) == 64


@pytest.mark.parametrize("name", ["EMG", "GSR", "T8"])
def test_markers_and_a_sensor_are_taken_from_the_channel_that_is_named(tmp_path, name):
    run = Run(100)
    path = write_xdf(tmp_path / "a.xdf", run.amplifier(run.line(2, 1), labels=[*NAMES, name]))
    recording = read_file(path, ReadOptions("2", "1", markers=name))
    assert run.is_found_in(recording) and recording.types[6] == "misc"
    path = write_xdf(tmp_path / "b.xdf", run.amplifier(run.line(90, 90), labels=[*NAMES, name]))
    pulses = read_file(path, ReadOptions(sensor=name, named=(".",))).events
    assert np.allclose(pulses["onset"], run.onsets, atol=0.011)
