from dataclasses import replace

import numpy as np
import pytest

from flashbook.analysis import ReadOptions, read_file
from flashbook.protocols.settings.amplifier import Amplifier
from support.recordings import Run, write_xdf

FACTORS = {"V": 1e-6, "mV": 1e-3, "microvolts": 1}


def stored(tmp_path, run, values, unit):
    return write_xdf(tmp_path / "a.xdf", replace(run.amplifier(unit=unit), values=values.T), run.markers())


@pytest.mark.parametrize("true", FACTORS)
@pytest.mark.parametrize("declared", ["", "unknown", *FACTORS])
@pytest.mark.parametrize("gain", [0.4, 5])
def test_microvolts_come_out_whatever_is_declared(tmp_path, true, declared, gain):
    run = Run(128)
    eeg = gain * run.eeg + 40_000
    eeg[2] += 20_000 * np.sin(2 * np.pi * 60 * run.times)
    eeg[:, 1000:1200] += 100_000
    recording = read_file(stored(tmp_path, run, eeg * FACTORS[true], declared))
    assert np.allclose(recording.data, eeg)
    assert any(note.kind == "units" for note in recording.notes) == (declared != true)


def test_a_size_that_no_unit_explains_is_named_and_a_given_unit_is_believed(tmp_path):
    run = Run()
    path = stored(tmp_path, run, run.eeg * 1e-12, "uV")
    assert [note.severity for note in read_file(path).notes if note.kind == "units"] == ["error"]
    given = read_file(path, ReadOptions(amplifier=Amplifier.model_validate({"unit": "mV"})))
    assert np.allclose(given.data * 1e9, run.eeg)
