import json
import shutil
import subprocess
import sysconfig

import mne_bids
import numpy as np
import pytest

from flashbook.analysis import analyse, export_bids, read_file, write_results
from flashbook.protocols import InputError, make_plan
from flashbook.records import SessionFolder, read_xdf
from flashbook.records.study.folder import study_protocol
from flashbook.records.study.new_session import create_session
from flashbook.records.xdf.writer import XdfWriter, info_xml
from support.protocols import tiny
from support.wine import not_under_wine

pytestmark = pytest.mark.slow


@not_under_wine("packages are installed there without their commands")
def test_the_official_validator_finds_no_error(bids):
    validator = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    found = json.loads(subprocess.run([validator, bids, "--json"], capture_output=True, check=False).stdout)
    assert len(found["summary"]["subjects"]) == 3
    assert [issue for issue in found["issues"]["issues"] if issue["severity"] == "error"] == []


@pytest.mark.usefixtures("undrawn_report")
def test_an_export_gives_the_same_tables_byte_for_byte(study, bids, tmp_path):
    for folder in (study, bids):
        write_results(analyse(folder), tmp_path / "results" / folder.name)
    for name in ("accuracy", "auc", "peaks", "tests", "answers", "erps"):
        one, other = (path.read_bytes() for path in tmp_path.glob(f"results/*/{name}.csv"))
        assert one == other, name


def test_mne_bids_reads_the_same_microvolts(study, bids):
    path = mne_bids.BIDSPath(subject="01", session="1", task="speller", run="1", datatype="eeg", root=bids)
    ours = read_file(SessionFolder(study, 1, 1).recording())
    assert 1e6 * mne_bids.read_raw_bids(path).get_data("eeg") == pytest.approx(ours.data[:4], abs=1e-4)
    with pytest.raises(InputError, match="not empty"):
        export_bids(study, bids)


def test_an_export_tells_of_an_amendment(study, tmp_path):
    first = study_protocol(study)
    create_session(study, make_plan(tiny(seed=8), 4), simulated=True, amend="a new seed")
    export_bids(study, tmp_path / "bids")
    assert (tmp_path / "bids/code/earlier-protocols/1/protocol.yaml").read_bytes() == first.source
    assert analyse(tmp_path / "bids/sub-01").notes[0].text.startswith("The protocol was amended")


def write_run(path, eeg, markers, samples, events):
    """A recording of some `samples` of the stream `eeg`, and some `events` of the stream `markers`."""
    channels = [{"label": channel.label, "type": channel.type, "unit": channel.unit} for channel in eeg.channels]
    eeg_facts = {"name": eeg.name, "type": "EEG", "channel_count": len(channels), "channel_format": "float32"}
    eeg_facts |= {"nominal_srate": eeg.nominal_rate_hz, "desc": {"channels": {"channel": channels}}}
    marker_facts = {"name": markers.name, "type": "Markers", "channel_count": 1, "channel_format": "string"}
    marker_facts |= {"nominal_srate": 0}
    texts = np.array([[markers.values[index][0].encode()] for index in events], dtype=object)
    with XdfWriter(path) as writer:
        writer.write_samples(writer.add_stream(info_xml(eeg_facts)), eeg.stamps[samples], eeg.values[samples])
        writer.write_samples(writer.add_stream(info_xml(marker_facts)), markers.stamps[events], texts)


def resume_before_the_last_answer(session):
    """Make two runs of a session's one, as if it had been stopped at its last question."""
    eeg, markers = read_xdf(session.recording()).streams
    kinds = [json.loads(text)["event"] for (text,) in markers.values]
    last_answer = max(index for index, kind in enumerate(kinds) if kind == "answer")
    session.recording().unlink()
    write_run(session.recording(1), eeg, markers, slice(None), list(range(last_answer)))
    write_run(session.recording(2), eeg, markers, slice(-1000, None), [kinds.index("session"), last_answer])


def test_the_answers_of_a_run_without_flashes_join_those_of_the_run_before(study, tmp_path):
    session = SessionFolder(study, 1, 1)
    given = read_file(session.recording()).answers
    resume_before_the_last_answer(session)
    resumed = read_file(session.recording(2))
    assert (len(resumed.flashes), len(resumed.answers), len(given)) == (0, 1, 4)

    assert export_bids(study, tmp_path / "bids") == []
    (header,) = (tmp_path / "bids/sub-01/ses-1/eeg").glob("*.vhdr")
    exported = read_file(header).answers
    assert exported["block"].tolist() == [1, 2, 3, 4]
    assert exported["answer"].tolist() == given["answer"].astype(str).tolist()


def test_a_channel_that_was_marked_bad_stays_so_in_an_export(study, tmp_path):
    recording = SessionFolder(study, 1, 1).recording()
    recording.with_name(recording.name.replace("eeg.xdf", "channels.tsv")).write_text("name\tstatus\nCz\tbad\n")
    export_bids(study, tmp_path / "bids")
    assert read_file(next((tmp_path / "bids").glob("sub-01/*/eeg/*.vhdr"))).bad_channels == ["Cz"]
