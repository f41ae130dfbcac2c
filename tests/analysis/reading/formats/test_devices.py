"""Devices' files among other files, with --with, and with only a part of their header. Expected values are planted."""

import json
import re

import numpy as np
import pytest

from flashbook.analysis import ReadOptions, analyse, read_file
from flashbook.analysis.body.methods import body_methods
from flashbook.analysis.body.skin.scorer import SkinScorer
from flashbook.analysis.body.skin.settings import Skin
from flashbook.analysis.reading.datasets import find_dataset
from flashbook.analysis.reading.formats import unpack
from flashbook.protocols import InputError
from flashbook.protocols.settings.analysis import Analysis
from support import body
from support.commands import flashbook
from support.makers import biopac, biopac_text, brainflow, empatica, intervals, openbci, opensignals, shimmer
from support.makers.intervals import listed


def read(path, **options):
    return read_file(path, ReadOptions(named=(".",), **options))


def events(recording):
    times_s = recording.seconds(recording.events["onset"].to_numpy()).round(2)
    return list(zip(recording.events["name"], times_s, strict=True))


def files_of(*paths):
    return {one.label: [source.path.name for source in one.sources] for one in find_dataset(paths).participants}


def rewritten(path, change):
    path.write_text(change(path.read_text("utf-8")), "utf-8")
    return path


def test_markers_in_the_rows_of_a_further_file_are_events_at_their_samples_times(tmp_path):
    rows = [f"{shimmer.START_S + 2 + at / 50:.2f},{at % 7},{'tone' * (at == 250)}" for at in range(300)]
    beside = (openbci.sample(tmp_path), listed(tmp_path / "b.csv", rows, "time,EMG,Marker"))
    recording = read(shimmer.consensys(tmp_path / "a.csv", without=["Event_Marker_CAL"]), beside=beside)
    assert events(recording) == [("2", 1.25), ("2", 3.25), ("tone", 7)]


def test_a_further_file_without_dates_cannot_be_placed_beside_unix_times(tmp_path):
    with pytest.raises(InputError, match="EDA.csv is on Unix time, and rest.txt has no dates"):
        unpack(empatica.sample(tmp_path), [intervals.sample(tmp_path)])


def test_a_second_export_of_one_recording_does_not_count_again(tmp_path):
    biopac.write_acq(tmp_path / "P1.acq", biopac.waves())
    biopac.write_text(tmp_path / "P1.txt", biopac.waves())
    names = [f"P{person}_Session1_Shimmer_Calibrated_{source}.csv" for person in (2, 3) for source in ("PC", "SD")]
    for name, mark in zip(names, ",;\t,", strict=True):
        shimmer.consensys(tmp_path / name, mark)
    rewritten(tmp_path / names[2], lambda text: text.replace("\n1.70", "\n1.71"))  # Another day's session.
    assert files_of(tmp_path) == {"sub-P1": ["P1.acq"], "sub-P2": names[1:2], "sub-P3": names[2:]}


@pytest.mark.parametrize(
    ("maker", "change"),
    [
        (openbci, lambda text: "\x1b[32m" + text.replace(" Ra", "\xa0Ra")),
        (openbci, lambda text: re.sub(r"(?m)^[^%,]+, ", "", text)),
        (brainflow, lambda text: f"My study\n\n{text}"),
        (opensignals, lambda text: text.split("\n", 1)[1]),
        (opensignals, lambda text: re.sub(r'"column": \[.*?\], ', "", text)),
        (opensignals, lambda text: re.sub(r'"label": \[.*?\], ', "", text)),
        (biopac_text, lambda text: text.replace(" msec", "\xa0msec")),
        (biopac_text, lambda text: text.replace("3 channels\n", "")),
    ],
)
def test_a_header_that_has_an_odd_character_or_lacks_a_part_reads_the_same(tmp_path, maker, change):
    path = maker.sample(tmp_path)
    clean, changed = read(path), read(rewritten(path, change))
    assert (changed.reader, changed.channels, events(changed)) == (clean.reader, clean.channels, events(clean))
    assert np.array_equal(changed.data, clean.data)


def test_acqknowledges_row_of_counts_is_no_sample_even_without_the_lines_above_it(tmp_path):
    (signal,) = unpack(
        listed(tmp_path / "a.txt", [f"{at / 6000:.6g}\t4" for at in range(500)], "min\tCH1\n\t500")
    ).signals
    assert (signal.declared_hz, signal.values.tolist()) == (100, [[4] * 500])


def test_a_row_of_numbers_with_a_time_of_day_is_no_header(tmp_path):
    with pytest.raises(InputError, match="has no header"):
        unpack(listed(tmp_path / "a.txt", [f"{at}, 0.5, 22:13:20.{at}" for at in range(9)]))


def test_acqknowledges_export_of_a_selection_keeps_its_times(tmp_path):
    rows = [f"{10 + at / 50:.6g}\t{at % 9}" for at in range(200)]
    path = listed(tmp_path / "a.txt", rows, "20 msec/sample\n1 channels\nEDA\nmicrosiemens\nsec\tCH1\n\t200")
    assert events(read(path, events=listed(tmp_path / "e.csv", ["12,tone"], "time,event"))) == [("tone", 2)]


def test_a_shimmers_markers_keep_their_rows_where_a_spreadsheet_has_rounded_the_stamps(tmp_path):
    path = rewritten(shimmer.sample(tmp_path), lambda text: re.sub(r"(?m)^1\.7\d+E12", "1.70E+12", text))
    assert events(read(path, rate_hz=shimmer.RATE)) == [("1", 5), ("2", 20)]


def test_an_interval_that_is_repeated_beside_each_sample_makes_no_list_of_beats(tmp_path):
    rows = [f"{800 + 10 * (at // 40)},{512 + at % 40}" for at in range(400)]
    assert read(listed(tmp_path / "a.csv", rows, "IBI,Signal"), rate_hz=50).data.shape == (2, 400)


def test_lost_samples_do_not_make_the_top_of_a_coarse_skin_response_look_clipped():
    times = body.clock(100, 42)
    values = (body.skin(times, [12], [0.8]) / 25 * 1024).round() * 25 / 1024
    values[50::100] = np.nan
    values[np.flatnonzero(np.abs(np.diff(values)) > 0)[::2]] = np.nan
    trials = SkinScorer(times, values, "uS", Skin.model_validate({})).trials(np.array([12.0]))
    assert trials.table["value"].tolist() == pytest.approx([0.8], abs=0.03)


def test_methods_tell_that_a_resistance_was_turned_into_a_conductance(tmp_path):
    results = analyse(shimmer.capture(tmp_path / "a.csv"), recipe=Analysis.model_validate({"body": {"skin": {}}}))
    assert "reciprocal of a stored resistance" in " ".join(next(body_methods(results)).sentences)


def test_inspect_ends_with_a_recipe_for_a_file_without_eeg(tmp_path):
    assert json.loads(flashbook("inspect", intervals.sample(tmp_path), "--json").out)["command"].endswith("body.yaml")


def test_a_physio_files_broken_description_is_refused_with_its_line(tmp_path):
    (tmp_path / "sub-1_physio.json").write_text('{\n"Columns": ["eda"],,\n}')
    with pytest.raises(InputError, match=r"json:2: this is no JSON text"):
        unpack(listed(tmp_path / "sub-1_physio.tsv", range(9)))


def test_the_table_of_events_may_lie_in_the_sessions_folder(tmp_path):
    empatica.session(tmp_path)
    options = ReadOptions(events=listed(tmp_path / "log.csv", ["12,loud", "27,soft"], "onset,event"))
    results = analyse(tmp_path, recipe=Analysis.model_validate({"body": {"skin": {}}}), options=options)
    assert results.tables["body_trials"]["value"].tolist() == pytest.approx(empatica.SIZES, abs=0.015)


def test_a_shimmers_stamps_have_the_unit_of_its_row_of_units(tmp_path):
    path = shimmer.consensys(tmp_path / "a.csv", Timestamp_Unix_CAL=("s", shimmer.START_S + shimmer.TIMES))
    assert events(read(path)) == [("1", 5), ("2", 20)]


def test_a_long_counter_that_repeats_or_starts_again_shows_no_lost_samples(tmp_path):
    def path(*runs):
        device = opensignals.hub(["RAW"], [np.arange(700)], sequence=np.concatenate(runs))
        return opensignals.write_text(tmp_path / "a.txt", device)

    assert unpack(path(range(300), range(299, 699))).signals[0].values.shape[1] == 700
    with pytest.raises(InputError, match="nSeq does not count"):
        unpack(path(range(600), range(100)))


def test_onsets_count_from_the_files_own_start_though_a_further_file_begins_earlier(tmp_path):
    belt = listed(tmp_path / "b.csv", [f"{empatica.START_S - 20 + at / 2},{at % 7}" for at in range(99)], "time,Belt")
    table = listed(tmp_path / "e.csv", ["12,tone"], "onset,event")
    recording = read(empatica.sample(tmp_path), events=table, beside=(belt,))
    assert (events(recording), recording.signals[0].times_s[0]) == ([("tone", 12)], 0)


def test_the_noise_of_openbcis_unused_inputs_does_not_change_its_unit(tmp_path):
    table = openbci.session()
    table.iloc[:, 2:9] *= 3000
    recording = read(openbci.write_gui(tmp_path / "a.txt", table))
    assert recording.data[0] == pytest.approx(table["EXG Channel 0"].to_numpy())


def test_bare_numbers_are_heartbeats_only_among_their_own_kind(tmp_path):
    for name in ("P1.txt", "P2.txt"):
        listed(tmp_path / name, intervals.MS + int(name[1]))
    listed(tmp_path / "P1_events.csv", ["12,tone"], "onset,event")
    assert files_of(tmp_path) == {"sub-P1": ["P1.txt"], "sub-P2": ["P2.txt"]}
    (tmp_path / "P1.txt").rename(tmp_path / "pauses.txt")
    (tmp_path / "P2.txt").rename(tmp_path / "P2_RR.txt")
    biopac.write_acq(tmp_path / "P1.acq", biopac.waves(1))
    assert files_of(tmp_path) == {"sub-P1": ["P1.acq"], "sub-P2": ["P2_RR.txt"]}


def test_the_folders_of_participants_count_beside_a_list_of_people(tmp_path):
    listed(tmp_path / "participants.csv", ["P1,20", "P2,30"], "participant,age")
    for number in (1, 2):
        (folder := tmp_path / f"OpenBCISession_P{number}").mkdir()
        openbci.write_gui(folder / "a.txt", openbci.session().head(20 * number))
    assert files_of(tmp_path) == {"sub-P1": ["a.txt"], "sub-P2": ["a.txt"]}
