"""Digital lines, codes in adjacent rows, and markers that repeat. The expected events are the planted ones."""

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, analyse, read_file
from flashbook.analysis.reading.channels.body import find_fitting
from flashbook.analysis.reading.events.marker_streams import without_repeats
from flashbook.analysis.report.methods.reading import reading
from flashbook.protocols import Analysis, InputError
from support.recordings import NAMES, Run, Stream, write_xdf

RUN = Run(100)
RARE, USUAL = RUN.line(1, 0, 0.3), RUN.line(0, 1, 0.3)
ANY = {"named": (".",)}


def with_lines(tmp_path, lines, kind=None, **options):
    """Read a file with these lines: in the EEG's stream, or in a stream of their own of the type `kind`."""
    streams = [RUN.amplifier(*lines.values(), labels=[*NAMES, *lines])]
    if kind:
        streams = [RUN.amplifier(), Stream("Box", kind, RUN.rate, RUN.times, np.c_[*lines.values()], list(lines))]
    (tmp_path / "a.xdf").unlink(missing_ok=True)
    return read_file(write_xdf(tmp_path / "a.xdf", *streams), ReadOptions(**options))


def names(recording):
    assert recording.events["onset"].to_numpy() == pytest.approx(RUN.onsets)
    return recording.events["name"].tolist()


@pytest.mark.parametrize(
    ("rest", "active", "noise", "kind"),
    [(0, 5, 0, None), (0.1, 3.3, 0.1, None), (1, 0, 0, "trigger"), (4.5, 0, 0.05, "misc"), (0, 1, 0, "misc")],
)
def test_the_events_of_each_line_bear_its_name(tmp_path, rest, active, noise, kind):
    rng = np.random.default_rng(0)
    rows = rng.normal(rest + (active - rest) * np.array([RARE, USUAL, 0 * RARE]), noise)
    lines = dict(zip(["Threat", "Safe", "Unused"], rows, strict=True))
    assert names(with_lines(tmp_path, lines, kind, **ANY)) == RUN.labels("Threat", "Safe")
    assert RUN.is_found_in(with_lines(tmp_path, lines, kind, target="Threat", nontarget="Safe"))


def test_a_level_pools_no_lines_and_a_lone_line_has_both_names(tmp_path):
    lines = {"Threat": 5 * RARE, "Safe": 5 * USUAL}
    assert with_lines(tmp_path, lines, named=("5",)).events["used_as"].count() == 0
    for pattern in ("5", "^Threat$"):
        events = with_lines(tmp_path, lines, markers="Threat", named=(pattern,)).events
        assert (set(events["name"]), events["used_as"].count()) == ({"5"}, 15)


def test_the_edge_of_a_line_can_be_given(tmp_path):
    events = with_lines(tmp_path, {"TTL": RARE + USUAL}, edge="fall", **ANY).events
    assert events["onset"].to_numpy() == pytest.approx(RUN.onsets + 0.3)


def test_lines_that_are_close_in_time_are_no_doubles_of_one_another(tmp_path):
    events = with_lines(tmp_path, {"Cue": RARE, "Shock": np.roll(RARE, 10)}, **ANY).events
    assert events["name"].tolist() == ["Cue", "Shock"] * 15


@pytest.mark.parametrize("rare", [RARE, RARE * (RUN.times < RUN.onsets[RUN.is_target][1])])
def test_numbered_lines_that_ever_switch_together_are_refused_until_they_are_joined(tmp_path, rare):
    lines = {"D8": 5 * rare, "D9": 0 * rare, "D10": 5 * (RARE + USUAL)}
    with pytest.raises(InputError, match='60: add --markers "D8.D9.D10"'):
        with_lines(tmp_path, lines, "trigger", **ANY)
    codes = 4 + rare[np.round(RUN.onsets * RUN.rate).astype(int)]
    assert names(with_lines(tmp_path, lines, markers="D8+D9+D10", **ANY)) == list(map(str, codes))


def test_other_lines_that_switch_together_are_refused_until_the_user_chooses(tmp_path):
    lines = {"Picture": RARE + USUAL, "Odd": RARE}
    with pytest.raises(InputError, match='75 events: add --markers "Picture,Odd".* 60: add --markers "Picture.Odd"'):
        with_lines(tmp_path, lines, **ANY)
    assert names(with_lines(tmp_path, lines, markers="Odd+Picture", **ANY)) == RUN.labels("3", "2")
    for told in ({"markers": "Picture,Odd", **ANY}, {"named": ("Odd",)}):
        assert with_lines(tmp_path, lines, **told).events["name"].value_counts().to_dict() == {"Picture": 60, "Odd": 15}


def from_column(tmp_path, codes, rate_hz, **options):
    times = np.arange(len(codes)) / rate_hz
    pd.DataFrame({"time (s)": times, "EDA": 5 + np.sin(times), "marker": codes}).to_csv(tmp_path / "a.csv", index=False)
    return read_file(tmp_path / "a.csv", ReadOptions(**ANY, **options)).events["name"].tolist()


@pytest.mark.parametrize("rest", [0, -1, np.nan])
def test_a_code_that_fills_two_slow_rows_is_one_event(tmp_path, rest):
    codes = np.ravel([[*[rest] * 9, 1, 3, 3 if trial == 4 else rest] for trial in range(12)])
    assert from_column(tmp_path, codes, 4) == ["1", "3"] * 12


def test_a_code_on_every_frame_in_a_column(tmp_path):
    codes = np.tile([*[0] * 100, *[5, 0, 0, 0] * 6], 10)
    assert from_column(tmp_path, codes, 120) == ["5"] * 10
    with pytest.raises(InputError, match="repeat.* 10 events.* 60"):
        from_column(tmp_path, codes, 80)
    assert from_column(tmp_path, codes, 80, repeats="once") == ["5"] * 10


def kept(labels, times, choice=None):
    events = pd.DataFrame({"name": labels, "time": times, "source": "Markers", "is_response": False})
    return without_repeats(events.sort_values("time"), choice, "a.xdf", [])["time"].tolist()


@pytest.mark.parametrize("rate_hz", [10, 12, 15, 20, 24, 30, 40, 60, 144])
def test_frames_with_jitter_and_drops_are_one_event_or_are_refused(rate_hz):
    rng, onsets = np.random.default_rng(rate_hz), 2.0 * np.arange(40)
    frames = np.cumsum(rng.choice([1, 2], (40, 8), p=[0.85, 0.15]) + rng.uniform(-0.1, 0.1, (40, 8)), axis=1)
    times = (onsets[:, None] + (frames - frames[:, :1]) / rate_hz).ravel()
    presses = onsets + rng.uniform(1, 6, 40) / rate_hz
    labels, times = [*np.repeat(rng.choice(["face", "car"], 40), 8), *["9"] * 40], [*times, *presses]
    choice = None if rate_hz in (24, 30, 60, 144) else "once"
    if choice:
        with pytest.raises(InputError, match="repeat.* 40 events.* 320"):
            kept(labels, times)
    assert kept(labels, times, choice) == pytest.approx(sorted([*onsets, *presses]))
    assert len(kept(labels, times, "each")) == 360


@pytest.mark.parametrize("rate_hz", [5, 8, 12, 20])
@pytest.mark.parametrize("changes", [0.2, 0.5, None])
def test_a_rapid_stream_with_runs_of_one_label_keeps_every_event(rate_hz, changes):
    chance = np.random.default_rng(0).random(400)
    is_target = np.cumsum(chance < changes) % 2 if changes else chance < 0.1
    times = np.arange(400) / rate_hz + 3 * (np.arange(400) // 50)
    assert len(kept(np.where(is_target, "2", "1"), times)) == 400


@pytest.mark.parametrize(
    ("label", "trains", "length", "rate_hz"),
    [("7", 1, 600, 12), ("flicker_15", 9, 60, 15), ("click", 20, 20, 40), ("tone", 20, 2, 10), ("7", 20, 2, 2)],
)
def test_flicker_and_trains_of_sounds_keep_every_event(label, trains, length, rate_hz):
    times = (8 * np.arange(trains)[:, None] + np.arange(length) / rate_hz).ravel()
    assert len(kept(label, times)) == trains * length


def test_methods_tell_of_a_code_from_bits_and_of_repeats(tmp_path):
    frames = RUN.line(3, 2, 0.1) * (np.arange(len(RUN.times)) % 2)
    amplifier = RUN.amplifier(frames & 1, frames >> 1, labels=[*NAMES, "TTL1", "TTL2"])
    options = ReadOptions("3", markers="TTL1+TTL2", repeats="once")
    results = analyse(write_xdf(tmp_path / "a.xdf", amplifier), options=options)
    assert results.tables["event_counts"]["count"].tolist() == [45, 15]
    assert "bits of one code" in reading(results).text and "counted once" in reading(results).text


def test_the_starts_and_ends_of_flashes_are_no_frames_and_two_names_on_each_frame_are():
    frames = (4 * np.arange(5)[:, None] + np.arange(10) / 30).ravel()
    assert len(kept(["1", "2"] * 50, (3 * frames[:, None] + [0, 0.017]).ravel())) == 100
    assert len(kept(["1", "2"] * 50, (frames[:, None] + [0, 1e-4]).ravel())) == 10


@pytest.mark.parametrize("noise", [0, 0.03])
def test_columns_of_markers_that_hold_volts(tmp_path, noise):
    first, second = np.random.default_rng(0).normal(3.3 * np.array([RARE, USUAL]), noise)
    table = pd.DataFrame({"time (s)": RUN.times, "Pz": RUN.eeg[0], "trigger1": first, "trigger2": second})
    table.to_csv(tmp_path / "a.csv", index=False, float_format="%.3f")
    assert names(read_file(tmp_path / "a.csv", ReadOptions(**ANY))) == RUN.labels("trigger1", "trigger2")


def from_table(tmp_path, columns, recipe, step=25, **options):
    """Read a table of the skin and these columns, at 4 Hz by default."""
    table = pd.DataFrame({"time (s)": RUN.times, "EDA": 5 + np.sin(RUN.times)} | columns)[::step]
    table.to_csv(tmp_path / "a.csv", index=False)
    return read_file(tmp_path / "a.csv", ReadOptions(**options).with_recipe(Analysis.model_validate(recipe)))


SKIN = {"body": {"skin": {}}}


@pytest.mark.parametrize(
    ("columns", "more", "options", "counts"),
    [
        ({"Picture": RARE, "Sound": USUAL}, {}, {}, {"Picture": 15, "Sound": 45}),
        ({"Stim": RARE, "Safe": USUAL}, {}, {}, {"Stim": 15, "Safe": 45}),
        ({"Light": RARE, "Tone": USUAL}, {"events": {"a": "Light", "b": "Tone"}}, {}, {"Light": 15, "Tone": 45}),
        ({"Threat": RARE, "Safe": 0 * RARE}, {}, {}, {"Threat": 15}),
        ({"TTL1": 0 * RARE, "TTL2": RARE}, {}, {}, {"TTL2": 15}),
        ({"marker": 2 * RARE + 3 * USUAL}, {}, {}, {"2": 15, "3": 45}),
        ({"Resp": 2 * RARE + USUAL}, {}, {"markers": "Resp"}, {"2": 15, "1": 45}),
        ({"TTL": RARE, "Photodiode": RARE + USUAL}, {}, {"markers": "TTL", "edge": "rise"}, {"1": 15}),
    ],
)
def test_no_name_hides_or_pools_the_stimuli_of_a_line(tmp_path, columns, more, options, counts):
    events = from_table(tmp_path, columns, SKIN | more, **options).events
    assert events["name"][~events["is_response"]].value_counts().to_dict() == counts


def test_the_line_that_marks_a_startle_probe_is_not_scored_as_the_startle(tmp_path):
    recording = from_table(tmp_path, {"Startle": 5 * RARE, "EMG": RUN.eeg[0]}, {"body": {"startle": {}}}, step=1)
    assert find_fitting(recording.signals, "startle") == [(0, recording.channels.index("EMG"))]
    assert recording.events["onset"].to_numpy() == pytest.approx(RUN.onsets[RUN.is_target])


def test_a_lone_table_of_events_without_responses_is_refused_in_words(tmp_path):
    (tmp_path / "a_events.tsv").write_text(
        "onset\tduration\ttrial\ttrial_type\tmodality\tstatus\tsimulated\n1\t1\t1\tface\tlight\tcomplete\tfalse\n"
    )
    with pytest.raises(InputError, match="has no EEG"):
        analyse(tmp_path / "a_events.tsv")
