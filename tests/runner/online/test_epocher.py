import numpy as np
import pytest

from flashbook.analysis import read_file, train_decoder
from flashbook.protocols import load_recipe
from flashbook.runner.online.selector import DecoderInput, Epocher
from support.recordings import Run, in_bursts, write_xdf


@pytest.mark.parametrize("stamping", ["bursts", "wandering"])
def test_a_flash_finds_its_sample_by_the_same_clock_model_as_offline(tmp_path, stamping):
    run = Run()
    recording = read_file(write_xdf(tmp_path / "a.xdf", run.amplifier(), run.markers()))
    decoder = train_decoder([recording], load_recipe("default"))
    epocher = Epocher(DecoderInput.of(decoder.decoding, decoder.calibration, recording))
    true = run.times if stamping == "bursts" else run.times + 0.05 * np.sin(run.times / 2)
    epocher.push(run.eeg.T, in_bursts(true, (0.3, 0.5), run.rng) if stamping == "bursts" else true)
    samples = np.arange(2000, 13_000, 777)
    assert [epocher.position(time) for time in true[samples]] == pytest.approx(samples, abs=1)
