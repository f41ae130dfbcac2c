"""Faults that a note used to confess to. Each now gives the planted answer, leaves events out, or is refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, analyse, export_bids, prepare, read_file
from flashbook.analysis.reading import read
from flashbook.analysis.reading.events.session_events import enter_stored_lags, leave_out_lost_keys
from flashbook.analysis.reading.formats import unpack
from flashbook.analysis.reading.vetting import vet_events
from flashbook.analysis.report.methods.reading import reading
from flashbook.analysis.report.methods.recording import timing_statement
from flashbook.protocols import Analysis, InputError
from flashbook.protocols.settings.amplifier import Amplifier
from flashbook.records.events.marker_kinds import BareMarker, KeyMarker, SessionMarker
from flashbook.runner import simulate_study
from support.protocols import tiny
from support.recordings import NAMES, Run, Stream, write_xdf
from support.task_protocols import small_task

RUN = Run()
PLAIN = Analysis.model_validate({})


def coded(tmp_path, codes, times):
    """A run whose targets have the code 2 and whose non-targets the code 1, with further markers."""
    values, times = np.append(RUN.labels(2, 1), codes), np.append(RUN.onsets, times)
    return write_xdf(tmp_path / "a.xdf", RUN.amplifier(), RUN.markers(values[times.argsort()], np.sort(times)))


@pytest.mark.parametrize(("times", "companion"), [(RUN.onsets - 0.4, "stimulus"), (RUN.onsets[1::4] + 0.4, "target")])
def test_a_fixation_cross_or_a_response_with_a_plain_code_is_not_taken_for_a_nontarget(tmp_path, times, companion):
    path = coded(tmp_path, [9] * len(times), times)
    with pytest.raises(InputError, match=f'"9" goes with nearly every {companion}.*without it 45.*--nontarget'):
        read_file(path, ReadOptions("2"))
    assert RUN.is_found_in(read_file(path, ReadOptions("2", "1")))


def test_the_marks_of_a_blocks_start_and_end_are_no_nontargets(tmp_path):
    assert RUN.is_found_in(read_file(coded(tmp_path, [98, 99], [1.0, 66.0]), ReadOptions("2")))


def test_a_line_that_holds_its_codes_hides_stimuli_and_is_refused(tmp_path):
    line = pd.Series(RUN.line(2, 1)).replace(0, np.nan).ffill().bfill().to_numpy()
    path = write_xdf(tmp_path / "a.xdf", RUN.amplifier(line, labels=[*NAMES, "Trigger"]))
    with pytest.raises(InputError, match="shows only the 30 stimuli"):
        read_file(path, ReadOptions("2"))


def test_eeg_of_a_size_that_no_unit_explains_is_refused_until_its_unit_is_stated(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", replace(RUN.amplifier(unit="uV"), values=RUN.eeg.T * 1e7), RUN.markers())
    with pytest.raises(InputError, match="no unit explains.*--unit"):
        prepare(path, PLAIN)
    assert len(prepare(path, PLAIN, ReadOptions(amplifier=Amplifier.model_validate({"unit": "nV"}))).events) == 60


def test_onsets_in_milliseconds_are_refused_until_their_heading_says_so(tmp_path):
    path, table = write_xdf(tmp_path / "a.xdf", RUN.amplifier()), tmp_path / "a_events.tsv"
    rows = pd.DataFrame({"onset": 1000 * RUN.onsets, "trial_type": RUN.labels()})
    rows.to_csv(table, sep="\t", index=False)
    with pytest.raises(InputError, match="would fit as ms"):
        prepare(path, PLAIN)
    rows.rename(columns={"onset": "onset (ms)"}).to_csv(table, sep="\t", index=False)
    assert RUN.is_found_in(prepare(path, PLAIN).recording)


def test_samples_that_may_lie_on_either_side_of_a_sleep_are_left_out(tmp_path):
    offsets = [(now + 45 * (now > 32.6), 45 * (now > 32.6)) for now in range(1, 70, 5)]
    markers = RUN.markers(times=RUN.onsets + 45 * (RUN.onsets >= 32.6))
    recording = read_file(write_xdf(tmp_path / "a.xdf", RUN.amplifier(offsets=offsets), markers))
    onsets = recording.flashes["onset"][~recording.events.get("lost", pd.Series(False, range(60)))]
    is_sure = (RUN.onsets < 31) | (RUN.onsets > 36)
    found = recording.data[:, np.round(onsets * RUN.rate).astype(int)]
    assert found == pytest.approx(RUN.eeg[:, np.round(RUN.onsets[is_sure] * RUN.rate).astype(int)])


def with_light(tmp_path, lit):
    times = np.arange(70_000) / 1000
    light = np.searchsorted(lit, times) > np.searchsorted(lit + 0.2, times)
    sensor = Stream("Light", "Light", 1000, times, light[:, None], ["Photodiode"])
    return write_xdf(tmp_path / "a.xdf", RUN.amplifier(), sensor, RUN.markers())


@pytest.mark.parametrize(
    ("spread_s", "unseen", "reason"),
    [
        (0.002, [7], "no light"),
        (0.002, range(20, 35), "no light"),  # Another window covered the screen.
        (0.002, range(40, 60), None),  # The sensor came off.
        (0.002, range(3, 57, 5), None),  # The sensor is weak.
        (0.002, range(1, 60, 4), None),  # The targets have no patch.
        (0.05, range(55, 60), "onset unknown"),
    ],
)
def test_an_unseen_stimulus_gets_the_median_lag_only_if_the_sensor_failed_and_the_lag_is_steady(
    tmp_path, spread_s, unseen, reason
):
    lit = np.delete(RUN.onsets + np.random.default_rng(0).uniform(0.02, 0.02 + spread_s, 60), unseen)
    reasons = vet_events(read_file(with_light(tmp_path, lit), ReadOptions(sensor="Photodiode")))["left_out"]
    assert reasons.dropna().to_dict() == (dict.fromkeys(unseen, reason) if reason else {})


def test_a_sensor_takes_each_flashs_own_lag_off_its_response_time_and_methods_count_a_flash_without_light(tmp_path):
    lags_s = np.random.default_rng(0).uniform(0.03, 0.05, 60)
    path = with_light(tmp_path, np.delete(RUN.onsets + lags_s, 7))
    times_s = np.where(RUN.is_target, 0.4 + lags_s, np.nan)
    rows = pd.DataFrame({"onset": RUN.onsets, "trial_type": RUN.labels(), "response_time": times_s, "lag": 3})
    rows.to_csv(tmp_path / "a_events.tsv", sep="\t", index=False, na_rep="n/a")
    results = analyse(path, options=ReadOptions(sensor="Photodiode"))
    assert results.tables["responses"]["reaction_time_ms"].tolist() == pytest.approx([400], abs=1)
    assert results.tables["trials"]["rt_ms"].dropna().tolist() == pytest.approx([400] * 15, abs=1)
    assert "saw 59 of 60" in timing_statement(results)
    assert "missed 1 of the stimuli. Of those, 1 was left out" in timing_statement(results)


def test_a_table_whose_stimuli_last_until_the_next_is_no_line_that_holds_its_codes(tmp_path):
    onsets = 2 + np.cumsum(np.tile([0.5, 1.0, 1.5], 20))
    names = np.where(np.arange(60) % 4 == 1, "target", [f"word{at % 5}" for at in range(60)])
    rows = pd.DataFrame({"onset": onsets, "duration": np.diff(onsets, append=63), "trial_type": names})
    rows.to_csv(tmp_path / "a_events.tsv", sep="\t", index=False)
    assert len(read_file(write_xdf(tmp_path / "a.xdf", RUN.amplifier()), ReadOptions("target")).flashes) == 60


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The recordings of two sessions of a task, on a screen with a lag of 40 ms. The second has a dead sensor."""
    factors = {"day": {"varies": "between sessions", "balance": "fixed", "levels": {"first": {}, "second": {}}}}
    protocol = small_task(factors=factors, simulation={"screen_lag": "40 ms"})
    paths = [run.folder.recording() for run in simulate_study(protocol, [1], tmp_path_factory.mktemp("days"))]
    table = next(paths[1].parent.glob("*events.tsv"))
    rows = pd.read_csv(table, sep="\t")
    rows.assign(onset=rows["onset"] - rows["lag"], lag=np.nan).to_csv(table, sep="\t", index=False, na_rep="n/a")
    return paths


def test_a_run_whose_sensor_was_dead_gets_the_lag_of_the_other_runs(runs):
    results = analyse(runs)
    stored = pd.read_csv(next(runs[1].parent.glob("*events.tsv")), sep="\t").dropna(subset="response_time")
    trials = results.tables["trials"].query("session == '2'").dropna(subset="rt_ms")
    from_marker_ms = 1000 * stored.set_index("trial")["response_time"][trials["trial"]]
    assert len(trials) and trials["rt_ms"].to_numpy() == pytest.approx(from_marker_ms.to_numpy() - 40, abs=1)
    assert any(note.severity == "error" and "other runs" in note.text for note in results.notes)


def test_the_stored_lag_that_stands_in_for_a_dead_sensor_is_entered(runs):
    recording = read_file(runs[1])
    enter_stored_lags(recording, [(0, SessionMarker(lag_s=0.025))])
    assert set(zip(recording.events["timing"], recording.events["lag"], strict=True)) == {("stored lag", 0.025)}


@pytest.mark.parametrize("has_box", [False, True])
def test_a_trial_without_the_keyboard_is_no_miss(runs, has_box):
    recording, markers = read_file(runs[0]), unpack(runs[0]).own_markers
    starts = {}
    for time, marker in markers:
        starts.setdefault(getattr(marker, "trial", None) if marker.event == "event" else None, time)
    lost, back = starts[2] - 0.01, starts[4] - 0.01
    kept = [
        (time, replace(marker, simulated=False) if isinstance(marker, SessionMarker) else marker)
        for time, marker in markers
        if not (isinstance(marker, KeyMarker) and lost < time < back)
    ]
    kept += [(lost, BareMarker("focus lost")), (back, BareMarker("focus back"))]
    if has_box:
        kept.append(((lost + back) / 2, next(marker for _, marker in markers if isinstance(marker, KeyMarker))))
    leave_out_lost_keys(recording, sorted(kept, key=lambda pair: pair[0]))
    assert set(recording.events.query("status == 'interrupted'")["trial"]) == (set() if has_box else {2, 3})


def test_a_flash_without_the_keyboard_is_no_miss_and_keeps_its_eeg_also_in_an_export(tmp_path, monkeypatch):
    protocol = tiny(responses={"keys": ["space"], "window": "100 ms to 1000 ms"})
    (run,) = simulate_study(protocol, [1], tmp_path / "study")
    path = run.folder.recording()
    markers, table = unpack(path).own_markers, next(path.parent.glob("*events.tsv"))
    rows = pd.read_csv(table, sep="\t")
    is_last = rows["trial"] == rows["trial"].max()
    rows.assign(response_time=rows["response_time"].mask(is_last)).to_csv(table, sep="\t", index=False, na_rep="n/a")
    lost = next(time for time, marker in markers if marker.event == "flash" and marker.trial == rows["trial"].max())
    kept = [
        (time, replace(marker, simulated=False) if isinstance(marker, SessionMarker) else marker)
        for time, marker in markers
        if not (isinstance(marker, KeyMarker) and time > lost)
    ]
    kept.append((lost, BareMarker("focus lost")))
    monkeypatch.setattr(
        read, "leave_out_lost_keys", lambda recording, own: own and leave_out_lost_keys(recording, kept)
    )
    export_bids(tmp_path / "study", tmp_path / "bids")
    targets = rows[~is_last].query("trial_type == 'target'")
    for results in (analyse(tmp_path / "study", jobs=1), analyse(tmp_path / "bids", jobs=1)):
        responses, trials = results.tables["responses"], results.tables["trials"]
        assert responses["targets"].sum() == len(targets)
        assert (responses["targets"] * responses["hit_rate"]).sum() == pytest.approx(targets["response_time"].count())
        assert trials["left_out"].str.contains("rt_ms: no keyboard").tolist() == is_last.tolist()
        assert results.tables["epochs"][["kept", "rejected"]].sum(axis=None) == len(rows)


@pytest.mark.parametrize(("heading", "named"), [("participant_id", False), ("subject", False), ("who", True)])
def test_each_participant_gets_their_own_rows_of_a_joined_table_of_our_events(runs, tmp_path, heading, named):
    rows = pd.read_csv(next(runs[0].parent.glob("*events.tsv")), sep="\t")
    people = [rows.assign(**{heading: name}, response_time=time_s, lag=0) for name, time_s in (("a", 0.3), ("b", 0.5))]
    pd.concat(people).to_csv(tmp_path / "all.tsv", sep="\t", index=False, na_rep="n/a")
    recipe = Analysis.model_validate({"behaviour": {"columns": {"participant": heading}}} if named else {})
    by_person = analyse(tmp_path / "all.tsv", recipe=recipe).tables["trials"].groupby("participant")
    assert by_person.size().to_dict() == {"sub-a": len(rows), "sub-b": len(rows)}
    assert by_person["rt_ms"].mean().tolist() == pytest.approx([300, 500])


def test_methods_tell_how_another_labs_file_was_read(tmp_path):
    amplifier = replace(RUN.amplifier(), values=RUN.eeg.T / 1000)
    path = write_xdf(tmp_path / "a.xdf", amplifier, RUN.markers(RUN.labels(7, 4), RUN.onsets - 0.25))
    recipe = Analysis.model_validate({"amplifier": {"roles": {"Fz": "eog"}, "bad": ["Oz"]}})
    assert reading(analyse(path, recipe=recipe, options=ReadOptions("7", marker_offset_s=0.25))).sentences == [
        "Roles were given: “Fz” was eog.",
        "The markers' times were moved by 0.25 s, onto the clock of the samples.",
        "By the size of the EEG, its stored values were taken to be in mV.",
        "Marked as bad, in one recording or more: “Oz”.",
        "Targets were the markers “7”.",
        "Non-targets were the markers “4”.",
    ]


def test_methods_tell_of_a_file_that_was_changed(runs):
    assert "against its logs found 1 difference." in reading(analyse(runs[0].parents[2])).text
