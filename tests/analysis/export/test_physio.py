"""The body's streams in BIDS."""

import gzip
import json
import shutil
import subprocess
import sysconfig

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, analyse, export_bids, read_file, write_results
from flashbook.analysis.export.physio import write_physio
from flashbook.analysis.export.source_copy import _header
from flashbook.protocols import InputError
from flashbook.protocols.planning.analysers import signals
from flashbook.protocols.settings.analysis import Analysis
from flashbook.records import SessionFolder, amend_study, read_xdf
from flashbook.records.xdf.writer import XdfWriter
from flashbook.runner import simulate_study
from support.body import clock
from support.body_protocols import body_task
from support.commands import flashbook
from support.recordings import Stream, write_xdf
from support.task_protocols import small_task
from support.wine import not_under_wine

PLANTED = [{"event": "loud", "skin": "0.5 uS", "startle": "80 uV", "pupil": "0.3 mm"}]


def assert_same(one, other, names):
    for name in names:
        tables = (results.tables[name].drop(columns="file", errors="ignore") for results in (one, other))
        pd.testing.assert_frame_equal(*tables, check_dtype=False, atol=1e-6, obj=name)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("physio")
    simulate_study(body_task(trials=4, gap="9 s", planted=PLANTED), [1, 2], folder / "study")
    assert export_bids(folder / "study", folder / "bids") == []
    return folder


@pytest.mark.slow
@not_under_wine("packages are installed there without their commands")
def test_the_official_validator_finds_no_error_in_a_study_without_eeg(exported):
    validator = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    found = json.loads(subprocess.run([validator, exported / "bids", "--json"], capture_output=True).stdout)
    assert len(list(exported.glob("bids/sub-*/ses-1/beh/*_physio.tsv.gz"))) == 6
    assert [issue for issue in found["issues"]["issues"] if issue["severity"] == "error"] == []


@pytest.mark.slow
def test_three_streams_of_which_one_is_uneven_read_back_to_the_same_results(exported, tmp_path):
    ours, again = (analyse(exported / name, jobs=1) for name in ("study", "bids"))
    assert ours.tables["body"].groupby("measure")["trials"].sum().gt(0).sum() == 5 and again.simulated
    assert_same(ours, again, ["body", "body_trials", "body_levels", "beats", "breaths", "measures"])
    write_results(again, tmp_path)
    ran = flashbook("power", exported / "bids/code/protocol.yaml", "--pilot", tmp_path, "--measure", "scr")
    assert ran.status == 0 and "skin response" in ran.out, ran


@pytest.mark.slow
def test_the_body_beside_an_eeg_reads_back_too(tmp_path):
    streams = {"eeg": {"type": "EEG"}, "skin": {"type": "GSR"}}
    protocol = body_task(streams=streams, body={"skin": "EDA", "heart": "ECG"}, channels=["Cz"])
    simulate_study(protocol, [1], tmp_path / "study")
    export_bids(tmp_path / "study", tmp_path / "bids")
    assert len(list(tmp_path.glob("bids/sub-01/ses-1/eeg/*_physio.tsv.gz"))) == 1
    assert_same(*(analyse(tmp_path / name) for name in ("study", "bids")), ["body", "beats"])


@pytest.mark.slow
def test_a_task_that_records_nothing_keeps_its_answers(tmp_path):
    question = {"name": "effort", "after": "block", "kind": "rating", "text": "Hard?"}
    task = {
        "cross": {"word": ["a", "b"]},
        "screens": [{"event": "{word}", "text": "{word}", "response": {"scale": "1 to 7"}}],
    }
    simulate_study(small_task(task, streams={}, questions=[question]), [1], tmp_path / "study")
    export_bids(tmp_path / "study", tmp_path / "bids")
    assert_same(*(analyse(tmp_path / name) for name in ("study", "bids")), ["behaviour", "measures"])


@pytest.mark.slow
def test_the_channels_of_the_eegs_stream_keep_their_units_and_are_found_as_the_protocol_names_them(tmp_path):
    def protocol(**analysis):
        streams = {"eeg": {"name": "Amp"}}
        return small_task({"repeats": 4}, streams=streams, analysis=analysis)

    simulate_study(protocol(), [1], study := tmp_path / "study")
    path = SessionFolder(study, 1, 1).recording()
    eeg, markers = read_xdf(path).streams
    kilohms = 80 + np.sin(eeg.stamps)[:, None] / 100  # 12.5 microsiemens.
    values = np.hstack([eeg.values[:, :2] / 1000, eeg.values[:, -1:], kilohms])
    texts = np.char.replace(np.array(markers.values), eeg.name, "Amp")
    path.unlink()
    amplifier = Stream(
        "Amp", "EEG", eeg.nominal_rate_hz, eeg.stamps, values, ["Cz", "Pz", "Photodiode", "Hand"], "kOhms"
    )
    write_xdf(path, amplifier, Stream(markers.name, "Markers", 0, markers.stamps, texts), start_s=0)
    (study / "study.json").write_text('{"format": 1, "title": "Task", "simulated": false}')
    component = {"wave": "cat", "channels": "Pz", "window": "300 ms to 500 ms"}
    settings = {"amplifier": {"unit": "mV"}, "body": {"skin": "Amp/Hand"}, "components": {"P3": component}}
    amend_study(study, protocol(**settings), "the amplifier sends millivolts")
    export_bids(study, tmp_path / "bids")
    ours, again = analyse(study), analyse(tmp_path / "bids")
    assert again.tables["body_spans"]["skin_level"].tolist() == pytest.approx([12.5, 12.5], abs=0.01)
    assert again.tables["components"]["mean_uv"].item() == pytest.approx(
        ours.tables["components"]["mean_uv"].item(), 1e-4
    )
    (table,) = tmp_path.glob("bids/sub-01/ses-1/eeg/*_channels.tsv")
    assert "Hand\tGSR\tkOhms" in table.read_text("utf-8")


def test_a_gap_is_written_as_missing_rows_so_that_other_programs_keep_the_time(tmp_path):
    times = clock(10, 30)
    times = times[(times < 10) | (times >= 15)]
    path = write_xdf(tmp_path / "a.xdf", Stream("Left hand", "EDA", 10, times, 5 + times[:, None], ["EDA"], "uS"))
    body = signals(Analysis.model_validate({"body": {"skin": "EDA"}}))
    write_physio(read_file(path, ReadOptions(body=body)), ["EDA"], tmp_path, "sub-1_task-a")
    path = tmp_path / "sub-1_task-a_recording-Lefthand_physio.tsv.gz"
    rows = pd.read_csv(path, sep="\t", header=None)[0]
    assert rows.to_numpy() == pytest.approx(
        np.where(np.isin(clock(10, 30), times), 5 + clock(10, 30), np.nan), nan_ok=True
    )
    facts = json.loads((tmp_path / "sub-1_task-a_recording-Lefthand_physio.json").read_text("utf-8"))
    assert (facts["SamplingFrequency"], facts["StartTime"], facts["EDA"]["Units"]) == (10, 0, "uS")
    for content, cause in [(path.read_bytes()[:-20], "cut short"), (gzip.compress(b"1\t2\n"), "has 2 columns")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            read_file(path)


def test_the_body_within_a_gap_of_the_eeg_reads_back_too(tmp_path):
    streams = {"eeg": {"type": "EEG"}, "skin": {"type": "GSR"}}
    protocol = body_task(gap="9 s", streams=streams, body={"skin": "EDA"}, channels=["Cz"], planted=PLANTED)
    simulate_study(protocol, [1], tmp_path / "study")
    path = SessionFolder(tmp_path / "study", 1, 1).recording()
    onsets_s, streams = read_file(path).events["onset"].to_numpy(), read_xdf(path).streams
    path.unlink()
    with XdfWriter(path) as writer:  # The EEG drops out from 1 s before the first stimulus until 1 s after it.
        for stream in streams:
            kept = (abs(stream.stamps - stream.stamps[0] - onsets_s[0]) > 1) | (stream.type != "EEG")
            values = np.char.encode(stream.values).astype(object) if isinstance(stream.values, list) else stream.values
            writer.write_samples(writer.add_stream(_header(stream, stream.name)), stream.stamps[kept], values[kept])
    export_bids(tmp_path / "study", tmp_path / "bids")
    ours, again = (analyse(tmp_path / name) for name in ("study", "bids"))
    assert_same(ours, again, ["body_trials", "body_levels"])
    trials = again.tables["trials"]
    assert list(trials["onset_s"]) == pytest.approx(onsets_s, abs=0.01) and trials["scr"][0] > 0.1
    shutil.rmtree(tmp_path / "bids/sourcedata")
    assert np.isnan(analyse(tmp_path / "bids").tables["trials"]["scr"][0])
