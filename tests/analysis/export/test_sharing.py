"""What leaves the lab in an export, and what stays unless it is asked for."""

import gzip
import json
import re
import shutil
import subprocess
import sysconfig

import numpy as np
import pandas as pd
import pytest
import pyxdf

from flashbook.analysis import analyse, export_bids, read_file
from flashbook.analysis.export.sharing import PRIVATE, write_shared_protocol
from flashbook.protocols import load_protocol, make_plan
from flashbook.records import SessionFolder, read_xdf
from flashbook.records.events.journal import journal_beside
from flashbook.records.events.marker_kinds import KeyMarker, SelectionMarker, StopMarker, encode_marker
from flashbook.records.events.markers import MARKER_STREAM, read_markers
from flashbook.records.study.folder import table_beside
from flashbook.records.study.log import append_entry
from flashbook.records.study.new_session import create_session
from flashbook.records.xdf.writer import XdfWriter, chunk_bytes, info_xml
from flashbook.runner import simulate_study
from flashbook.runner.session.outcome import write_tables
from support.commands import flashbook
from support.protocols import ROOT, TINY, tiny
from support.recordings import Stream, in_bursts, write_xdf
from support.task_protocols import small_task
from support.wine import not_under_wine

pytestmark = pytest.mark.slow

PROTOCOL = """format: 1  # ask COMMENT7 about this
title: "Tones #1"
seed: 1
streams: {eeg: {type: EEG}, skin: {type: GSR}}
task:
  list: [{kind: low, pitch: 500 Hz}, {kind: high, pitch: 1 kHz}]
  screens:
    - {event: "{kind}", sound: {tone: "{pitch}", for: 50 ms, level: -30 dB}, for: 1 s, response: {correct: f}}
parts: {trials: 6}
simulation: {channels: [Fz, Cz]}
analysis: {recipe: mine.yaml}
"""
RECIPE = """format: 1
body: {skin: EDA}
exclude:
  participants:
    sub-02: |
      takes LITHIUM7
      every day
"""
SECRETS = {
    "microphone": [np.float32(1234.5678).tobytes(), np.float32(8765.4321).tobytes()],
    "notes": [b"NOTE7", b"COMMENT7"],
    "typed-text": [b"STOP7", b"OVERRIDE7", b"AMENDMENT7", b"KEYBOARD7"],
    "exclusion-reasons": [b"LITHIUM7"],
    "never": [b"SERIAL7", b"PATIENT7", b"HOST7", b"FOOTER7", b"CHUNK7", b"OPERATOR7", b"UNKNOWN7", b"CHANNEL7"],
}


def as_a_lab_records(path):
    """Write a simulated recording again, with all that real programs and people add to one."""
    names = {"Flashbook simulated EEG": "LiveAmpSN-SERIAL7", "Flashbook simulated skin": "PATIENT7's wristband"}
    streams = read_xdf(path).streams
    start = streams[0].sent_stamps[0]
    path.unlink()

    def add(name, kind, rate_hz, channels, stamps, values):
        channels = [each | {"electrode_id": "CHANNEL7"} for each in channels]
        desc = {"channels": {"channel": channels}, "simulated": "true", "x": {"vorname": "PATIENT7"}}
        form = "string" if values.dtype == object else "float32"
        facts = {"name": name, "type": kind, "channel_count": len(channels), "nominal_srate": rate_hz}
        number = writer.add_stream(info_xml(facts | {"channel_format": form, "hostname": "HOST7", "desc": desc}))
        writer.write_samples(number, stamps, values)
        for time in (0, 5, 10):
            writer.write_clock_offset(number, start + time + 50, 50)

    with XdfWriter(path) as writer:
        for stream in streams:
            stamps, values = stream.sent_stamps, stream.values
            channels = [vars(each) for each in stream.channels]
            if stream.name == MARKER_STREAM:
                texts = [re.sub("|".join(names), lambda found: names[found[0]], text) for (text,) in values]
                texts.append(encode_marker(StopMarker("STOP7"))[:-1] + ',"who":"UNKNOWN7"}')
                stamps, values = np.append(stamps, stamps[-1]), np.array([[one.encode()] for one in texts], object)
            elif stream.type == "EEG":  # Only the rig file says that AUX1 is a microphone.
                channels.append({"label": "AUX1", "type": "misc", "unit": "microvolts"})
                values = np.column_stack([values, np.full(len(values), 1234.5678, "f4")])
            add(names.get(stream.name, stream.name), stream.type, stream.nominal_rate_hz, channels, stamps, values)
        add("Room", "Audio", 100, [{"label": "L"}], start + np.arange(500) / 100, np.full((500, 1), 8765.4321, "f4"))
        add("Keys", "Markers", 0, [{}], start + np.arange(2), np.array([[b"KEYBOARD7"], [b"12"]], object))
    with path.open("ab") as file:
        file.write(chunk_bytes(6, b"\1\0\0\0<info><file>FOOTER7</file></info>") + chunk_bytes(9, b"CHUNK7"))
    log = path.with_name("log.jsonl")
    rig = {"microphone": {"stream": "eeg", "channel": "AUX1"}}
    append_entry(log, "start", rig=rig, streams={"eeg": {"name": "LiveAmpSN-SERIAL7"}}, operator="OPERATOR7")
    append_entry(log, "note", text="NOTE7")
    append_entry(log, "override", check="sensor", reason="OVERRIDE7", operator="OPERATOR7")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "mine.yaml").write_text(RECIPE)
    (folder / "p.yaml").write_text(PROTOCOL)
    simulate_study(load_protocol(folder / "p.yaml"), [1, 2], folder / "study")
    (folder / "p.yaml").write_text(PROTOCOL.replace("seed: 1", "seed: 2"))
    plan = make_plan(load_protocol(folder / "p.yaml"), 3)
    create_session(folder / "study", plan, simulated=True, amend="AMENDMENT7", operator="OPERATOR7")
    for number in (1, 2):
        as_a_lab_records(SessionFolder(folder / "study", number, 1).recording())
    assert export_bids(folder / "study", folder / "bids") == []
    return folder


def secrets_in(folder):
    """In the files' names and bytes."""
    files = [path for path in folder.rglob("*") if path.is_file()]
    parts = [gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes() for path in files]
    whole = b"".join([*parts, *(path.name.encode() for path in files)])
    return [secret for kind in SECRETS.values() for secret in kind if secret in whole]


def test_nothing_private_leaves_by_default(lab):
    assert (secrets_in(lab / "study"), secrets_in(lab / "bids")) == (sum(SECRETS.values(), []), [])
    streams, _ = pyxdf.load_xdf(next((lab / "bids/sourcedata").rglob("*.xdf")))
    names = [stream["info"]["name"][0] for stream in streams]
    assert names == ["EEG stream 1", "GSR stream 2", MARKER_STREAM, "Markers stream 5"]
    assert streams[-1]["time_series"] == [["12"]]
    exported = read_file(next((lab / "bids").rglob("*.vhdr")))
    assert [name for name, row in zip(exported.channels, exported.data, strict=True) if not row.any()] == [
        "Modelled microphone",
        "AUX1",
    ]


@pytest.mark.parametrize("name", PRIVATE)
def test_each_flag_adds_its_own_part_and_no_other(lab, tmp_path, name):
    ran = flashbook("export", lab / "study", "--bids", tmp_path, "--include", name)
    assert (ran.status, secrets_in(tmp_path)) == (0, SECRETS[name])
    assert f"Included on request: {PRIVATE[name]}." in (tmp_path / "README").read_text("utf-8")


def test_an_unknown_flag_is_refused(lab, tmp_path):
    ran = flashbook("export", lab / "study", "--bids", tmp_path / "bids", "--include", "note")
    assert (ran.status, '"notes"' in ran.err, (tmp_path / "bids").exists()) == (2, True, False)


def test_the_export_gives_the_studys_numbers_and_exclusions(lab):
    ours, theirs = (analyse(lab / name, jobs=1).tables for name in ("study", "bids"))
    assert theirs["exclusions"]["participant"].tolist() == ["sub-02"]
    for name in ("measures", "behaviour_trials", "body_trials", "body_levels", "erps", "timing"):
        tables = (each[name].select_dtypes("number") for each in (ours, theirs))
        pd.testing.assert_frame_equal(*tables, atol=1e-6, obj=name)


def test_the_source_copy_keeps_the_samples_and_their_times(lab):
    ours, theirs = (
        read_xdf(next(folder.glob("sub-01/*/*.xdf"))) for folder in (lab / "study", lab / "bids/sourcedata")
    )
    for one, other in zip(ours.streams[:2], theirs.streams, strict=False):
        assert np.array_equal(one.values[:, :2], other.values[:, :2])
        assert other.stamps == pytest.approx(one.sent_stamps + 50, abs=1e-6)
    assert read_file(next((lab / "bids/sourcedata").rglob("*.xdf"))).channels[:2] == ["Fz", "Cz"]


@not_under_wine("packages are installed there without their commands")
def test_the_official_validator_finds_no_error_in_it(lab):
    validator = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    found = json.loads(subprocess.run([validator, lab / "bids", "--json"], capture_output=True, check=False).stdout)
    assert [issue for issue in found["issues"]["issues"] if issue["severity"] == "error"] == []


@pytest.mark.parametrize("path", sorted((ROOT / "protocols/studies").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_protocol_means_the_same_without_its_comments(path, tmp_path):
    protocol = load_protocol(path)
    write_shared_protocol(protocol, tmp_path / "p.yaml", [])
    assert load_protocol(tmp_path / "p.yaml") == protocol
    assert not re.search(r"(?m)(^|  )# \w\w", (tmp_path / "p.yaml").read_text("utf-8"))


def test_a_reason_is_hidden_however_the_yaml_is_written(tmp_path):
    analysis = "analysis: {<<: {exclude: {participants: {sub-01: &why LITHIUM7, '2': *why}}}}"
    source = "source: |  # COMMENT7\n  Study\n  # 2\n# COMMENT7\nbreaks: {between_blocks: none}#COMMENT7\n"
    (tmp_path / "p.yaml").write_text(PROTOCOL.replace("analysis: {recipe: mine.yaml}", source + analysis))
    write_shared_protocol(load_protocol(tmp_path / "p.yaml"), tmp_path / "out/p.yaml", [])
    study = load_protocol(tmp_path / "out/p.yaml").study
    assert (study.title, study.source.strip()) == ("Tones #1", "Study\n# 2")
    assert (list(study.analysis.exclude.participants), secrets_in(tmp_path / "out")) == (["sub-01", "2"], [])


def test_what_was_freely_spelled_stays_out_and_its_rates_do_not(tmp_path):
    learning = {"learning": "from calibration"}
    phases = [{"kind": "calibration"}, {"kind": "free", "settings": {"targets": {"text": "CAB"}}} | learning]
    phases.append({"kind": "copy"} | learning)
    sections = {"factors": {}, "trial": TINY["trial"] | {"sequences": 6}, "parts": {"blocks": 1, "trials": 4}}
    simulate_study(tiny(tmp_path, phases=phases, **sections), [1], tmp_path / "study")
    export_bids(tmp_path / "study", tmp_path / "bids")
    export_bids(tmp_path / "study", tmp_path / "asked", include="typed-text")
    ours, theirs, asked = (analyse(tmp_path / name).tables["online"] for name in ("study", "bids", "asked"))
    assert ours["text"][0] == asked["text"][0] == "C A B End"
    assert theirs["text"].tolist() == ["n/a n/a n/a n/a", ours["text"][1]]
    pd.testing.assert_frame_equal(ours.select_dtypes("number"), theirs.select_dtypes("number"))
    table = pd.read_csv(next((tmp_path / "bids").rglob("*events.tsv")), sep="\t").query("phase == 'free'")
    assert table[["chosen", "symbol"]].isna().all(axis=None) and set(table["score"].dropna()) == {0}
    markers = read_markers(read_xdf(next((tmp_path / "bids").rglob("*.xdf"))))
    free = [one for _, one in markers if isinstance(one, SelectionMarker) and one.trial in set(table["trial"])]
    assert [(one.chosen, one.symbol, one.spelled, set(one.scores)) for one in free] == [(-1, "", [], {0})] * 4
    assert not any(getattr(one, "attended", None) for _, one in markers)


@pytest.mark.parametrize("kind", ["task", "speller"])
def test_onset_and_response_time_add_up_to_the_press(kind, tmp_path):
    late = {"simulation": TINY["simulation"] | {"screen_lag": "25 ms"}}
    speller = {"responses": {"keys": ["space"]}, "parts": {"blocks": 2, "trials": 2}}
    simulate_study(small_task(**late) if kind == "task" else tiny(**speller, **late), [1], tmp_path / "study")
    export_bids(tmp_path / "study", tmp_path / "bids")
    file = read_xdf(SessionFolder(tmp_path / "study", 1, 1).recording())
    first_sample = read_file(SessionFolder(tmp_path / "study", 1, 1).recording()).clock.times[0]
    presses = np.array([time - first_sample for time, marker in read_markers(file) if isinstance(marker, KeyMarker)])
    table = pd.read_csv(next((tmp_path / "bids").rglob("*events.tsv")), sep="\t").dropna(subset="response_time")
    assert len(table) > 2 and table["lag"].min() > 0.02
    assert np.abs((table["onset"] + table["response_time"]).to_numpy()[:, None] - presses).min(axis=1).max() < 1e-4
    name = "behaviour_trials" if kind == "task" else "responses"
    ours, theirs = (analyse(tmp_path / folder).tables[name].select_dtypes("number") for folder in ("study", "bids"))
    pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.parametrize("fault", ["even stamps", "stamps in bursts", "no recording"])
def test_what_was_presented_after_the_recorder_failed_is_exported_too(fault, tmp_path):
    simulate_study(small_task(parts={"trials": 12}), [1, 2], tmp_path / "study")
    path = SessionFolder(tmp_path / "study", 1, 1).recording()
    file = read_xdf(path)
    eeg, markers = file.streams
    sent = [f"{time} {text}\n" for time, (text,) in zip(markers.stamps, markers.values, strict=True)]
    journal_beside(path).write_text("".join(sent))
    stamps = in_bursts(eeg.stamps, (0.1, 0.3), np.random.default_rng(1)) if "bursts" in fault else eeg.stamps
    path.write_bytes(b"")
    if fault != "no recording":
        path.unlink()
        until = eeg.stamps[len(eeg.stamps) * 2 // 3]
        early, heard = stamps < until, markers.stamps < until
        labels = [channel.label for channel in eeg.channels]
        cut = Stream(eeg.name, "EEG", eeg.nominal_rate_hz, stamps[early], eeg.values[early], labels)
        write_xdf(
            path, cut, Stream(markers.name, "", 0, markers.stamps[heard], np.array(markers.values)[heard]), start_s=0
        )
    write_tables(path)
    stored = pd.read_csv(table_beside(path, "events"), sep="\t")
    assert len(export_bids(tmp_path / "study", tmp_path / "bids")) == (fault == "no recording")
    exported = pd.read_csv(next((tmp_path / "bids/sub-01").rglob("*events.tsv")), sep="\t")
    assert exported["trial"].tolist() == list(range(1, 13)) and exported["status"].iloc[-1] == "interrupted"
    assert exported["status"].tolist() == stored["status"].tolist()
    assert exported["onset"].to_numpy() == pytest.approx(stored["onset"].to_numpy(), abs=0.01)
    ours, theirs = (analyse(tmp_path / name, jobs=1).tables["behaviour"] for name in ("study", "bids"))
    pd.testing.assert_frame_equal(ours, theirs)
