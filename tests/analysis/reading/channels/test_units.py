from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, prepare, read_file
from flashbook.analysis.reading.channels.roles import stated_roles
from flashbook.analysis.reading.channels.signatures import Excerpt
from flashbook.analysis.reading.channels.units import find_units
from flashbook.protocols import Analysis, InputError
from flashbook.protocols.settings.amplifier import Amplifier
from flashbook.records.xdf.reader import Channel
from support.makers import opensignals
from support.recordings import Run, write_xdf

FACTORS = {"V": 1e-6, "mV": 1e-3, "microvolts": 1}


def stored(tmp_path, run, values, unit):
    return write_xdf(tmp_path / "a.xdf", replace(run.amplifier(unit=unit), values=values.T), run.markers())


@pytest.mark.parametrize("true", FACTORS)
@pytest.mark.parametrize("declared", ["", "unknown", "truly"])
@pytest.mark.parametrize("gain", [0.4, 5])
def test_microvolts_come_out_whether_or_not_the_unit_is_declared(tmp_path, true, declared, gain):
    run, declared = Run(128), declared.replace("truly", true)
    eeg = gain * run.eeg + 40_000
    eeg[2] += 20_000 * np.sin(2 * np.pi * 60 * run.times)
    eeg[:, 1000:1200] += 100_000
    recording = read_file(stored(tmp_path, run, eeg * FACTORS[true], declared))
    assert np.allclose(recording.data, eeg)
    assert any(note.kind == "units" for note in recording.notes) == (declared != true)


@pytest.mark.parametrize(("true", "declared"), [("V", "uV"), ("mV", "uV"), ("uV", "mV"), ("uV", "V")])
def test_a_declared_unit_that_no_eeg_fits_gives_way_to_the_one_that_does(tmp_path, true, declared):
    run = Run(128)
    path = stored(tmp_path, run, run.eeg * FACTORS.get(true, 1), declared)
    assert np.allclose(prepare(path, Analysis.model_validate({})).recording.data, run.eeg, atol=1e-4)


@pytest.mark.parametrize(("gain", "other"), [(0.012, "mV"), (600, "nV")])
def test_nearly_flat_or_huge_eeg_stops_with_both_readings(tmp_path, gain, other):
    run, recipe = Run(128), Analysis.model_validate({})
    path = stored(tmp_path, run, run.eeg * gain, "uV")
    with pytest.raises(InputError, match=f"unlikely size.*--unit uV or --unit {other}"):
        prepare(path, recipe)
    given = ReadOptions(amplifier=Amplifier(unit="uV"))
    assert np.allclose(prepare(path, recipe, given).recording.data, run.eeg * gain, atol=1e-4)


def test_a_stated_unit_settles_the_one_electrode_whose_declared_unit_does_not_fit(tmp_path):
    run = Run(128)
    columns = {"time": run.times, "Cz (uV)": run.eeg[0], "Pz (mV)": 20 * run.eeg[1], "Marker": run.line(2, 1)}
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    recording = read_file(tmp_path / "a.csv", ReadOptions(amplifier=Amplifier(unit="uV")))
    recording.require_unit()
    assert np.allclose(recording.data, run.eeg[:2] * [[1], [20]], atol=1e-4)


def test_live_traces_go_on_in_the_likeliest_unit():
    channels, excerpts = [Channel("Cz", "EEG", "volts")], [Excerpt(20 * Run(128).eeg[0], 128)]
    readings, notes = find_units(stated_roles(channels, None, "a"), channels, excerpts, None)
    assert (readings[0].unit, notes[0].severity) == ("uV", "error")


def test_unnamed_channels_with_named_events_give_no_epochs_in_a_doubtful_unit(tmp_path):
    run = Run(128)
    amplifier = replace(run.amplifier(labels=[f"in{at}" for at in range(6)], unit="uV"), values=run.eeg.T * 2e-5)
    path = write_xdf(tmp_path / "a.xdf", amplifier, run.markers(["tone"] * 60))
    with pytest.raises(InputError, match="--unit uV or --unit V"):
        prepare(path, Analysis.model_validate({"events": {"tone": "tone"}})).epochs()


def test_nearly_flat_eeg_keeps_the_unit_that_its_makers_reader_states(tmp_path):
    counts = 2**15 + np.random.default_rng(0).integers(0, 40, 1000)
    path = opensignals.write_text(tmp_path / "a.txt", opensignals.hub(["EEG"], [counts]))
    recording = read_file(path, ReadOptions(named=(".",), amplifier=Amplifier(roles={"CH1": "eeg"})))
    recording.require_unit()
    # The maker's formula: 3 V over 16 bits, at a gain of 41,990.
    assert recording.data[recording.channels.index("CH1")] == pytest.approx(
        (counts / 2**16 - 0.5) * 3 / 0.04199, abs=1e-5
    )


def test_a_size_that_no_unit_explains_is_named_and_a_given_unit_is_believed(tmp_path):
    run = Run()
    path = stored(tmp_path, run, run.eeg * 1e-12, "uV")
    assert [note.severity for note in read_file(path).notes if note.kind == "units"] == ["error"]
    given = read_file(path, ReadOptions(amplifier=Amplifier.model_validate({"unit": "mV"})))
    assert np.allclose(given.data * 1e9, run.eeg)
