"""Skin conductance, on arrays into which the answer was put."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from flashbook.analysis import analyse
from flashbook.analysis.body.design import Design, design_of
from flashbook.analysis.body.sheets import _score
from flashbook.analysis.body.skin.declared import SkinSignal
from flashbook.analysis.body.skin.methods import skin_methods
from flashbook.analysis.body.skin.scorer import SkinScorer, transformed
from flashbook.analysis.body.skin.settings import Skin
from flashbook.analysis.body.skin.windows import end_alike, scoring_ends
from flashbook.analysis.body.trace import UnusableError
from flashbook.analysis.preprocessing.events import EventFinder
from flashbook.analysis.reading.recording import as_events
from flashbook.protocols.settings.analysis import Analysis
from support import body
from support.body import ONSETS, SECONDS, SIZES, after, clock, noise
from support.protocols import shared

TIMES, AT = clock(25, 60), np.array([20.0])
SHAPES = {
    "sharp": lambda since: np.exp(-since / 4) - np.exp(-since / 0.75),
    "smooth": lambda since: (1 - np.exp(-since / 0.6)) ** 3 * np.exp(-since / 3),
    "canonical": lambda since: sum(stats.exponnorm.pdf(since, 1 / (0.7 * k), 2, 0.7) / k for k in (0.32, 0.07)),
}


def response(start, size=0.5, shape="smooth", times=TIMES):
    """A response that leaves the level at `start`, and has its peak `size` above it."""
    return size * (times > start) * SHAPES[shape](np.maximum(times - start, 0)) / SHAPES[shape](clock(50, 9)).max()


def ramp(start, length, times=TIMES):
    return np.clip((times - start) / length, 0, 1)


def on_level(values, times=TIMES, **rules):
    return skin(times, 8 + values + noise(times, 0.001), **rules)


def trial(values, **rules):
    """The row of one event at 20 s."""
    return on_level(values, **rules).trials(AT).table.iloc[0]


def notes(scorer):
    return " ".join(note.text for note in scorer.cleaning.notes)


def skin(times, values, declared="uS", **rules):
    return SkinScorer(times, values, declared, Skin.model_validate(rules))


@pytest.mark.parametrize("rate", [4, 32, 500, 2000])
def test_a_skin_response_is_its_rise_at_any_rate(rate):
    times = clock(rate)
    table = skin(times, body.skin(times, ONSETS, SIZES) + noise(times, 0.001)).trials(ONSETS).table
    assert table["value"].to_numpy() == pytest.approx(SIZES, abs=0.02)
    assert table["responded"].tolist() == (SIZES > 0).tolist()


@pytest.mark.parametrize(
    ("declared", "stored"),
    [
        ("microsiemens", lambda us: us),
        ("µmho", lambda us: us),
        ("S", lambda us: us / 1e6),
        ("nS", lambda us: us * 1e3),
        ("kΩ", lambda us: 1e3 / us),
        ("Ohms", lambda us: 1e6 / us),
        ("", lambda us: us),
        ("", lambda us: us / 1e6),
        ("µS", lambda us: us / 1e6),
        ("microvolts", lambda us: us),
    ],
)
def test_skin_in_any_unit_gives_microsiemens(declared, stored):
    times = clock(10)
    scorer = skin(times, stored(body.skin(times, ONSETS, SIZES)), declared)
    assert scorer.trials(ONSETS).table["value"].to_numpy() == pytest.approx(SIZES, abs=0.02)


@pytest.mark.parametrize(("declared", "factor"), [("V", 0.25), ("", 300), ("uS", 300)])
def test_uncalibrated_skin_has_a_level_and_no_responses_until_its_gain_is_given(declared, factor):
    times = clock(10)
    values = factor * body.skin(times, ONSETS, SIZES)
    scorer = skin(times, values, declared)
    assert scorer.trials(ONSETS) is None
    assert scorer.span(0, SECONDS) == {"skin_level": pytest.approx(values.mean(), rel=1e-4), "skin_unit": "raw"}
    assert [(note.kind, note.severity) for note in scorer.cleaning.notes] == [("units", "error")]
    assert skin(times, values, declared, gain=1 / factor).trials(ONSETS).table["value"][0] == pytest.approx(
        0.8, abs=0.02
    )


def test_a_rise_outside_the_window_or_under_the_threshold_is_no_response():
    times = clock(20)
    for latency, size, rules in [
        (0.3, 1, {}),
        (5, 1, {}),
        (2, 0.04, {"threshold": "0.05 µS"}),
        (2, 0.25, {"threshold": "0.3 µS"}),
    ]:
        assert skin(times, body.skin(times, [12], [size], latency), **rules).trials(ONSETS[:1]).table["value"][0] == 0


def test_a_response_on_the_rise_of_another_is_split_off_or_else_has_no_value():
    values = response(22) + 0.3 * ramp(19, 7)
    assert trial(values)["value"] == pytest.approx(0.5 + 1.8 * 0.3 / 7, abs=0.05)  # The earlier rise goes on.
    values = response(22.6, 1) + response(19.6, 0.5, "canonical")
    assert trial(values)["latency_s"] == pytest.approx(2.7, abs=0.2)
    assert trial(values, overlap="merge")["status"] == "already rising"
    assert trial(response(19, 1) + response(22.5), overlap="merge")["value"] > 0.3  # A trough lies between the two.


def test_a_steady_rise_is_the_level_and_no_part_of_a_response():
    assert trial(response(22) + 0.03 * np.clip(TIMES - 5, 0, 20))["value"] == pytest.approx(0.5, abs=0.02)


def test_a_response_does_not_join_one_that_was_over_before_the_level_rose():
    values = response(3, 0.2) + 0.6 * ramp(15, 14) + 0.9 * ramp(15, 45) + response(40)
    sizes = [each.size_us for each in on_level(values, overlap="merge").responses]
    assert sizes == pytest.approx([0.2, 0.5], abs=0.02)


def test_a_rise_through_the_whole_window_is_0_unless_rises_are_merged():
    assert trial(0.6 * ramp(19, 6))["value"] == 0


def test_a_rise_that_only_wavers_is_one_response():
    values = 0.6 * ramp(22, 4) + 0.01 * np.sin(np.pi * (TIMES - 22)) * after(TIMES, [22], 0, 4)
    assert [each.size_us for each in on_level(values).responses] == pytest.approx([0.6], abs=0.02)


@pytest.mark.parametrize("per_minute", [-0.3, 0.3, 0.6])
def test_a_level_that_drifts_neither_hides_responses_nor_makes_any(per_minute):
    times, onsets, sizes = clock(50, 400), 20 + 30.0 * np.arange(12), np.array([0.1, 0, 0.5] * 4)
    since = np.clip(times[:, None] - onsets - 1.8, 0, None)
    shapes = (1 - np.exp(-since / 0.6)) ** 3 * np.exp(-since / 3)
    scorer = skin(times, 8 + per_minute * times / 60 + shapes @ sizes / shapes.max() + noise(times, 0.002))
    assert scorer.trials(onsets).table["value"].to_numpy() == pytest.approx(sizes, abs=0.02)
    assert scorer.span(0, 400)["skin_responses_per_min"] == pytest.approx(8 / 400 * 60, abs=0.2)


def test_one_skin_response_counts_for_one_event():
    times = clock(20)
    scorer = skin(times, body.skin(times, [14], [0.5], 1.5))
    assert scorer.trials(np.array([12.0, 14])).table["value"].tolist() == pytest.approx([0, 0.5], abs=0.02)
    assert scorer.trials(np.array([13.5, 14])).table["status"].tolist() == ["next event too soon", "kept"]
    assert scorer.trials(np.array([13.75, 14])).table["value"].tolist() == pytest.approx([0.5, 0.5], abs=0.02)


def test_skin_trials_that_are_clipped_or_cut_have_no_value():
    times = clock(20, 121)
    values = np.minimum(body.skin(times, ONSETS, SIZES), 9.2)
    values[(times > 44) & (times < 45)] = np.nan
    values[(times > 58) & (times < 61)] = 0  # An electrode came off.
    values[270] = np.nan
    table = pd.concat([skin(times, values).trials(onsets).table for onsets in (ONSETS, np.array([119.0]))])
    expected = ["kept", "kept", "incomplete", "artefact", "clipped", "kept", "kept", "incomplete", "incomplete"]
    assert table["status"].tolist() == expected
    assert table["value"][table["status"] != "kept"].isna().all()


def test_skin_in_coarse_steps_is_not_clipped():
    times = clock(50)
    scorer = skin(times, np.round(body.skin(times, ONSETS, SIZES) / 0.02) * 0.02)
    assert set(scorer.trials(ONSETS).table["status"]) == {"kept"}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("per_minute", [-0.5, 0.5, 2])
def test_a_response_of_any_shape_has_its_size_on_any_drift(shape, per_minute):
    assert trial(response(21.5, shape=shape) + per_minute * TIMES / 60)["value"] == pytest.approx(0.5, abs=0.035)


@pytest.mark.parametrize("low_pass", ["0.5 Hz", "1 Hz", "5 Hz"])
def test_the_filter_does_not_move_an_onset(low_pass):
    assert trial(response(21.1, shape="sharp"), low_pass=low_pass)["latency_s"] == pytest.approx(1.1, abs=0.05)
    assert trial(response(20.9, shape="sharp"), low_pass=low_pass)["value"] == 0


@pytest.mark.parametrize("shape", SHAPES)
def test_a_response_on_a_tail_has_its_own_size_and_the_tail_alone_is_none(shape):
    tail = response(15, 2, shape)
    assert trial(tail + response(22, shape=shape))["value"] == pytest.approx(0.5, abs=0.06)
    assert trial(tail + response(22, 0.1, shape))["value"] == pytest.approx(0.1, abs=0.05)
    assert len(on_level(tail).responses) == 1
    values = on_level(tail + response(22, shape=shape)).trace.between(21, 27)
    by_hand = (values - np.minimum.accumulate(values)).max()
    assert trial(tail + response(22, shape=shape), add_decay=False)["value"] == pytest.approx(by_hand, abs=0.01)


def test_a_small_response_is_not_enlarged_by_a_tail_that_flattens_by_itself():
    tail = 2 * np.sin(np.pi / 2 * (ramp(15, 2) + ramp(17, 6))) ** 2
    assert trial(tail + 0.03 * np.sin(np.pi / 2 * (ramp(23, 2) + ramp(25, 6))) ** 2)["value"] < 0.12


@pytest.mark.parametrize(("rate", "rows"), [(1, 1), (1, 20), (2, 10)])
def test_a_slow_sensors_responses_are_no_jumps_even_if_a_table_repeats_its_readings(rate, rows):
    values = np.repeat(8 + response(21.8, times=clock(rate, 60)) + noise(clock(rate, 60), 0.001), rows)
    values[10 * rows : 11 * rows] = values[9 * rows]
    scorer = skin(clock(rate * rows, 60), values)
    assert scorer.trials(np.array([7.0, 20])).table["value"].tolist() == pytest.approx([0, 0.5], abs=0.05)


def test_a_frozen_sensor_gives_no_value_and_a_signal_without_noise_is_not_frozen():
    scorer = skin(TIMES, np.where(TIMES > 18, 8, 8 + noise(TIMES, 0.002)))
    assert scorer.trials(AT).table["status"][0] == "artefact" and "stands still" in notes(scorer)
    assert skin(TIMES, 8 + response(42)).trials(AT).table["value"][0] == 0


def test_a_long_clip_or_a_coarse_converters_rest_is_not_frozen():
    assert "stands still" not in notes(skin(TIMES, np.minimum(8 + 2 * ramp(20, 3) + noise(TIMES, 0.002), 9.5)))
    assert not notes(skin(TIMES, np.round(8 + TIMES / 1000 + noise(TIMES, 0.001), 2)))


def test_a_converters_uneven_steps_are_no_slow_sensors_readings():
    scorer = skin(TIMES, np.round(8 - TIMES / 50 + response(22, 0.1), 2))
    assert scorer.cleaning.facts["rate_hz"] == 25
    times = clock(25, 200)  # Steps that come evenly, but too seldom for a sensor.
    assert skin(times, np.round(8 - times / 400, 2)).cleaning.facts["rate_hz"] == 25


def test_a_dip_that_is_over_before_the_event_does_not_cost_the_trial():
    assert trial(response(22) - after(TIMES, [18], 0, 1))["value"] == pytest.approx(0.5, abs=0.01)


def test_a_late_return_to_the_level_before_a_fall_is_no_response():
    assert trial(-2 * (ramp(10, 0.5) - ramp(21.5, 2)))["status"] == "artefact"
    for size in 0.5, 2, 4:
        assert trial(-2 * ramp(10, 0.5) + response(22, size))["value"] == pytest.approx(size, rel=0.03)


def test_a_slight_bend_in_a_sinking_level_is_no_response():
    assert trial(-0.05 * TIMES + response(22, 0.03))["value"] == 0
    assert trial(response(22, 0.03))["value"] == pytest.approx(0.03, abs=0.003)


@pytest.mark.parametrize(
    "values",
    [0.002 * TIMES, 0.4 * ramp(22, 20), 0.05 * np.sin(TIMES / 2.9), 0.05 * np.sin(7 * TIMES)],
    ids=["creep", "long ramp", "wander", "pulse"],
)
def test_a_slow_rise_or_a_ripple_is_no_response_and_no_artefact(values):
    scorer = on_level(values)
    assert scorer.span(0, 50)["skin_responses_per_min"] == 0 and not notes(scorer)


@pytest.mark.parametrize("rate", [4, 32])
@pytest.mark.parametrize(("sd", "step"), [(0.02, 0), (0, 0.025), (0.012, 0.025)])
def test_noise_and_a_converters_steps_make_no_responses_and_hide_none(rate, sd, step):
    times = clock(rate, 200)
    values = 8 + 0.002 * times + response(22, 0.3, times=times) + noise(times, sd)
    scorer = skin(times, np.round(values / step) * step if step else values)
    assert [each.size_us for each in scorer.responses] == pytest.approx([0.3], abs=0.04) and not notes(scorer)


def test_hum_does_not_reach_a_thinned_signal():
    times = clock(256, 60)
    scorer = on_level(response(22, times=times) + 0.3 * np.sin(100 * np.pi * times), times)
    assert scorer.trials(AT).table["value"][0] == pytest.approx(0.5, abs=0.01)


def test_responses_follow_the_scale_and_the_clock_and_not_the_level():
    rng = np.random.default_rng(3)
    for scale, level, shift in rng.uniform([0.3, -5, 0], [6, 20, 1000], (4, 3)):
        row = on_level(level + response(22, scale), TIMES + shift).trials(AT + shift).table.iloc[0]
        assert row["value"] == pytest.approx(scale, rel=0.02) and row["latency_s"] == pytest.approx(2.17, abs=0.05)


def test_the_settings_choose_the_response_and_when_it_is_measured():
    values = response(21.1, 0.2, "sharp") + response(23.8, 0.6, "sharp")
    assert trial(values)["latency_s"] == pytest.approx(3.8, abs=0.05)
    assert trial(values, pick="first")["value"] == pytest.approx(0.2, abs=0.01)
    assert trial(values, onset="1 s to 3 s")["value"] == pytest.approx(0.2, abs=0.01)
    assert trial(0.6 * ramp(22, 6), peak_by="5 s")["value"] == pytest.approx(0.3, abs=0.01)


def test_responses_that_come_before_the_window_get_a_note():
    for starts, is_noted in ([20.5], True), ([22], False), ([20.2, 23], False):
        scorer = on_level(sum(response(start, 0.2 * count) for count, start in enumerate(starts, 1)))
        scorer.trials(AT)
        assert ("markers come late" in notes(scorer)) == is_noted
    scorer = on_level(response(20.5))
    scorer.trials(np.array([5.0, 20, 40]))
    assert not notes(scorer)


ARTEFACTS = {
    "square": lambda times: 6 * after(times, [22], 0, 0.6),
    "step up": lambda times: 0.2 * (times > 22),
    "step down": lambda times: -1.0 * (times > 22),
    "jump that decays": lambda times: 2 * (times > 22) * np.exp((22 - times) / 2),
    "smooth dip": lambda times: -2 * np.exp(-0.5 * ((times - 22.5) / 0.4) ** 2),
    "drop and recovery": lambda times: -2 * (ramp(22, 0.5, times) - ramp(23.5, 2, times)),
    "loss and recovery": lambda times: -8 * (times > 22) * np.exp(-np.maximum(times - 23, 0)),
}


@pytest.mark.parametrize("rate", [4, 100])
@pytest.mark.parametrize("name", ARTEFACTS)
def test_an_artefact_costs_its_trial_and_is_no_response_in_a_span(name, rate):
    times = clock(rate, 60)
    scorer = on_level(ARTEFACTS[name](times) + response(42, times=times), times)
    table = scorer.trials(np.array([20.0, 40])).table
    assert table["status"].tolist() == ["artefact", "kept"] and table["value"][1] == pytest.approx(0.5, abs=0.02)
    assert len(scorer.responses) == 1 and ("left out" in notes(scorer) or "no contact" in notes(scorer))


def test_a_span_leaves_an_artefact_out_of_its_level():
    assert on_level(-5 * after(TIMES, [20], 0, 3)).span(10, 30)["skin_level"] == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize(
    "disturbance", [3 * after(TIMES, [20], 0, 0.2), 1.0 * (TIMES > 20.2), after(TIMES, [21], 0, 0.2)]
)
def test_a_spike_or_a_step_at_a_shock_does_not_cost_the_trial(disturbance):
    assert trial(disturbance + response(22))["value"] == pytest.approx(0.5, abs=0.01)


def test_steep_responses_and_the_dip_between_two_are_no_artefacts():
    assert trial(response(21.5, 8, "sharp"))["status"] == "kept"
    values = 4 * ramp(21.5, 1) - 0.3 * ramp(23, 0.2) + 0.3 * ramp(23.8, 1)
    assert trial(values)["status"] == "kept"
    times = TIMES[TIMES > 18]  # The recording begins at a peak, so no rise leads up to the fall.
    assert not notes(on_level(response(16.2, 4, times=times), times))


def test_a_signal_that_is_no_skin_is_refused():
    with pytest.raises(UnusableError, match="jumps or falls most"):
        on_level(-0.3 * (TIMES // 4))
    with pytest.raises(UnusableError, match="stays under"):
        skin(TIMES, 0.005 + noise(TIMES, 0.001), unit="uS")
    with pytest.raises(UnusableError, match="top of its range"):
        skin(TIMES, np.minimum(9 + TIMES, 10))


def test_a_clipped_or_mostly_missing_span_has_no_values():
    scorer = skin(TIMES, np.where(TIMES > 40, np.nan, np.minimum(8 + response(22, 2) + noise(TIMES, 0.001), 9.5)))
    assert scorer.span(0, 20) and not scorer.span(10, 30) and not scorer.span(35, 60) and "clipped" in notes(scorer)


def test_a_few_samples_amid_a_gap_are_no_artefact():
    values = np.where(after(TIMES, [21, 22.5], 0, 1) > 0, np.nan, 0)
    assert trial(values)["status"] == "incomplete"


def test_only_a_stored_resistance_is_reported_as_one():
    values = 100 + noise(TIMES, 0.01)
    for declared, rules, sensor in [
        ("kΩ", {}, "resistance"),
        ("", {"unit": "kohm"}, "resistance"),
        ("kΩ", {"gain": 0.1}, None),
        ("uS", {}, None),
    ]:
        assert skin(TIMES, values, declared, **rules).cleaning.facts.get("sensor") == sensor


def test_a_high_passed_signal_has_not_lost_contact():
    assert skin(TIMES, response(22) - 0.1, unit="uS").trials(AT).table["value"][0] == pytest.approx(0.5, abs=0.01)


def test_whether_a_cut_trial_is_kept_does_not_depend_on_its_response():
    for seconds, status in (24.8, "incomplete"), (25.3, "kept"):
        times = clock(25, seconds)
        for size in 0, 1:
            table = on_level(response(23.9, size, "sharp", times), times).trials(AT).table
            assert table["status"][0] == status and (table["value"][0] > 0.9) == (status == "kept" and size == 1)
    times = clock(25, 45.3)  # Where most trials are whole, a trial needs 6 s.
    assert on_level(0, times).trials(np.array([5.0, 20, 40])).table["status"].tolist() == ["kept", "kept", "incomplete"]


PLUS, MINUS = 20 + 80.0 * np.arange(8), 60 + 80.0 * np.arange(8)
BOTH = np.sort([*PLUS, *MINUS])


@pytest.mark.parametrize(
    ("stimuli", "markers", "end", "lost"),
    [
        ([PLUS + 7.5], [], 8.5, 0),
        ([PLUS[:4] + 3], [], 4, 0),
        ([PLUS[:1] + 3], [], np.inf, 1),
        ([PLUS[:1] + 7], [], np.inf, 0),
        ([PLUS + 0.5], [], np.inf, 8),
        ([BOTH + 0.5], [], np.inf, 0),
        ([PLUS + 0.1], [], np.inf, 0),
        ([PLUS + np.linspace(0.35, 0.7, 8)], [], np.inf, 0),
        ([BOTH + np.linspace(3, 3.2, 16)], [], 4, 0),
        ([], [PLUS + 3], 4, 0),
        ([], [PLUS + 0.5], np.inf, 0),
        ([], [BOTH + 2], np.inf, 0),
        ([], [PLUS + 2, MINUS + 2], np.inf, 0),
        ([], [PLUS + 3, BOTH + 4], 4, 0),
        ([], [np.arange(0, 700, 2.0)], 7, 0),
    ],
    ids=[
        *["late shock", "partial shock", "one probe", "one late probe", "shock at once", "mask", "compound"],
        *["named key", "jittered probe", "unnamed shock", "unnamed key", "unnamed offset", "two offset codes"],
        *["unnamed shock and offset", "scanner"],
    ],
)
def test_compared_events_are_scored_until_the_same_time(stimuli, markers, end, lost):
    ends = scoring_ends(BOTH, Design({"+": PLUS, "-": MINUS}, stimuli, markers), Skin())
    is_lost = ends["is_crowded"] | ends["is_short"]
    assert is_lost.sum() == lost
    for kind in PLUS, MINUS:
        own = ends["end_s"][np.isin(BOTH, kind) & ~is_lost].clip(upper=20)
        assert not len(own) or own.median() == pytest.approx(min(end, 20), abs=0.05)


def test_a_tone_is_not_cut_short_as_its_cue_is():
    onsets = np.sort([*PLUS, *PLUS + 2])
    ends = scoring_ends(onsets, Design({"cue": PLUS, "tone": PLUS + 2}), Skin())
    assert ends["end_s"][:2].tolist() == [3, 79]


def test_cues_are_scored_alike_when_a_warning_and_the_shock_are_scored_too():
    kinds = {"warning": BOTH - 4, "+": PLUS, "-": MINUS, "shock": PLUS + 3}
    onsets = np.sort(np.concatenate([*kinds.values()]))
    ends = scoring_ends(onsets, Design(kinds), Skin())["end_s"]
    assert [set(ends[np.isin(onsets, own)]) for own in kinds.values()] == [{5}, {4}, {4}, {34}]


@pytest.mark.parametrize(
    ("marker", "more", "size"),
    [
        ("3", {}, 0.15),
        ("3", {"events": {"block the key": "3"}}, 0.15),
        ("block 2", {"events": {"US": "block"}}, 0.15),
        ("3", {"events": {"response": "3"}}, 0.6),
        ("3", {"spans": {"rest": {"start": "3"}}}, 0.6),
    ],
)
def test_a_stimulus_that_is_not_scored_ends_the_scoring_too(marker, more, size, tmp_path):
    """The skin rises by 0.075 µS a second from 2 to 10 s. The marker comes after 3 s."""
    pd.DataFrame({"time": TIMES, "EDA": 8 + 0.6 * ramp(22, 8) - TIMES / 2000}).to_csv(tmp_path / "a.csv", index=False)
    rows = {"onset": [20, 23, 40], "trial_type": ["CS", marker, "safe"]}
    pd.DataFrame(rows).to_csv(tmp_path / "a_events.csv", index=False)
    section = {"skin": {"channel": "EDA", "unit": "uS"}, "events": ["CS", "safe"], "spans": more.get("spans", {})}
    recipe = Analysis.model_validate({"events": {"CS": "CS"} | more.get("events", {}), "body": section})
    results = analyse(tmp_path / "a.csv", recipe=recipe)
    assert results.tables["body_trials"]["value"].tolist() == pytest.approx([size, 0], abs=0.02)


@pytest.mark.parametrize(("is_exact", "stimuli", "markers"), [(False, [2], [3]), (True, [2, 3], [])])
def test_every_event_of_a_protocol_is_a_stimulus_and_another_labs_marker_is_unknown(is_exact, stimuli, markers):
    rows = pd.DataFrame({"onset": [1.0, 2, 3, 4, 5], "name": ["CS", "US", "block", "CS", "left"]})
    rows = rows.assign(is_response=rows["name"] == "left", condition=[*"aaabb"])
    recording = SimpleNamespace(
        events=as_events(rows), name="a", has_exact_names=is_exact, vocabulary=SimpleNamespace(events=[], absent=[])
    )
    recipe = Analysis.model_validate({"events": {"US": "US"}, "body": {"skin": "EDA"}})
    prepared = SimpleNamespace(recording=recording, recipe=recipe, finder=EventFinder(recording, recipe.events))
    design = design_of(prepared, rows["onset"].to_numpy(), {"CS": (rows["name"] == "CS").to_numpy()})
    found = ([own[0] for own in kinds] for kinds in (design.stimuli_s, design.markers_s, design.conditions_s))
    assert [*found] == [stimuli, markers, [1, 4]]


def test_a_shock_in_one_of_several_conditions_ends_both_cues_alike():
    design = Design({"+": PLUS, "-": MINUS}, [PLUS[:1] + 3], [], [BOTH[:4], BOTH[4:]])
    ends = scoring_ends(BOTH, design, Skin())
    assert set(ends["end_s"]) == {4} and not ends["is_short"].any()


def test_a_fast_block_and_a_slow_block_are_scored_until_the_same_time():
    fast = 700 + 2.5 * np.arange(12)
    assert set(scoring_ends(np.append(BOTH, fast), Design({"slow": BOTH, "fast": fast}), Skin())["end_s"]) == {3.5}


def test_a_shock_in_one_file_ends_the_scoring_in_the_other_file_too(tmp_path):
    """The skin rises by 0.075 µS a second from 2 to 10 s, and by 0.3 µS after 3.8 s. The shock comes after 2.5 s."""
    values = 8 + 0.6 * ramp(12, 8) + response(43.8, 0.3) - TIMES / 100
    for name, later_s in ("a", 2.5), ("b", 15):
        pd.DataFrame({"time": TIMES, "EDA": values + later_s}).to_csv(tmp_path / f"{name}.csv", index=False)
        rows = {"onset": [10, 10 + later_s, 40, 40 + later_s], "trial_type": ["CS", "US"] * 2}
        pd.DataFrame(rows).to_csv(tmp_path / f"{name}_events.csv", index=False)
    section = {"skin": {"channel": "EDA", "unit": "uS"}, "events": ["CS"]}
    recipe = Analysis.model_validate({"events": {"CS": "CS", "US": "US"}, "body": section})
    trials = analyse([tmp_path / "a.csv", tmp_path / "b.csv"], recipe=recipe).tables["body_trials"]
    assert trials["value"].tolist() == pytest.approx([0.11, 0] * 2, abs=0.03)
    assert trials["responded"].tolist() == [1, 0] * 2


def test_another_files_earlier_end_changes_only_the_rises_that_go_on_beyond_it():
    times = np.linspace(-1, 10, 56)
    rows = [
        (4, 0, 2, 4),
        (4.1, 0, 2, 4.1),
        (20, 0, 1, 3),
        (20, 0, 2, 6),
        (20, 0, 3.999, 6),
        (12, 1, 2, 8),
        (20, 1, 2, 13),
    ]
    trials = pd.DataFrame(rows, columns=["shared_s", "place_in_trial", "latency_s", "peak_s"])
    courses = [ramp(start, peak - start, times) for *_, start, peak in rows]
    changed = end_alike(trials.assign(value=1.0, first_s=-1, last_s=10, course=courses), Skin())
    assert changed["value"].to_dict() == {3: pytest.approx(0.5), 4: 0}
    on_a_tail = trials[:4].assign(value=1.0, first_s=-1, last_s=10, course=[-times] * 4, latency_s=5)
    assert end_alike(on_a_tail, Skin())["value"].tolist() == [0]


def test_a_note_tells_when_scoring_ends_while_responses_still_rise():
    scorer = on_level(0)
    scorer.trials(AT, Design({"a": AT}, [AT + 3]))
    assert "scored only until 4.0 s" in notes(scorer)
    scorer = on_level(0, peak_by="5 s")
    scorer.trials(AT)
    assert not notes(scorer)


def test_the_model_tells_overlapping_responses_apart_on_a_drifting_level():
    times, onsets = clock(10, 100), 10 + np.cumsum([0, 2.5, 3, 4, 2.5, 14, 3, 6, 2.5, 5])
    sizes = np.array([1, 0.3, 0, 0.6, 0.2, 0.8, 0.4, 0, 0.5, 0.3])
    values = times / 60 + sum(
        response(at + 0.7, size, "canonical", times) for at, size in zip(onsets, sizes, strict=True)
    )
    scorer, scored = on_level(values, times, method="model"), onsets[1:]
    table = scorer.trials(scored, Design({"a": scored}, [onsets[:1]])).table  # The first stimulus is not scored.
    assert table["value"].to_numpy() == pytest.approx(sizes[1:], abs=0.05) and not notes(scorer)


def test_the_model_follows_each_trials_latency_and_a_compound_shares_one_amplitude():
    values = response(11.2, 1) + response(33.5, 0.5)
    table = on_level(values, method="model").trials(np.array([10, 10.1, 30, 48])).table
    assert table["value"].tolist() == pytest.approx([1, 1, 0.5, 0], abs=0.09)
    assert table["responded"].tolist() == [1, 1, 1, 0] and np.isnan(table["latency_s"][3])


def test_a_response_before_an_event_does_not_make_the_models_amplitude_negative():
    table = on_level(response(17, 2) + response(42), method="model").trials(np.array([20.0, 40])).table
    assert table["value"].tolist() == pytest.approx([0, 0.5], abs=0.1)


def test_a_trial_that_is_cut_shorter_than_the_others_has_a_value_only_by_the_model():
    onsets = 5 + 10.0 * np.arange(5)
    design = Design({"a": onsets}, [np.array([7.0])])
    for method, status in ("trough to peak", "next event too soon"), ("model", "kept"):
        scorer = on_level(0, method=method)
        assert scorer.trials(onsets, design).table["status"].tolist() == [status, *["kept"] * 4]
        assert ("too close" in notes(scorer)) == (status != "kept")


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"transform": "square root"}, [2, 0, -1]),
        ({"transform": "log"}, [np.log(5), 0, -np.log(2)]),
        ({"range_correct": True}, [1, 0, -0.25]),
    ],
)
def test_a_transform_keeps_the_sign_of_an_amplitude(rules, expected):
    assert transformed(pd.Series([4.0, 0, -1]), Skin(**rules))[0].tolist() == pytest.approx(expected)
    assert transformed(pd.Series([0.0]), Skin(**rules))[0].tolist() == [0]


def test_the_sheet_draws_a_response_from_the_trend_up_to_the_trace():
    trials = on_level(response(15, 2) + response(22)).trials(AT)
    row, course = next(trials.table.itertuples()), trials.courses[0]
    times, marks = _score(row, trials.times_s, course, SkinSignal("skin", Skin()))
    assert marks[2] - marks[1] == pytest.approx(row.value)
    assert [marks[0], marks[2]] == pytest.approx(np.interp([times[0], times[2]], trials.times_s, course))


@pytest.mark.parametrize("rules", [{"method": "model"}, {"add_decay": False}, {"overlap": "merge"}])
def test_methods_tell_how_a_response_was_measured(rules):
    channels = pd.DataFrame({"sensor": [None], "unit": ["µS"]})
    assert skin_methods(Skin(**rules), channels, True) != skin_methods(Skin(), channels, True)


def test_without_the_decay_real_responses_have_the_references_size_from_trough_to_peak():
    values = pd.read_csv(shared("pictures-body/bio_eventrelated_100hz.csv"))["EDA"].to_numpy()
    trials = skin(clock(100, 150), values, add_decay=False).trials(np.array([10.24, 49.58, 92.24, 129.84]))
    assert trials.table["value"].tolist() == pytest.approx([3.59, 0, 0, 1.65], abs=0.01)


@pytest.mark.slow
def test_real_responses_to_shocks_are_found_and_exceed_those_to_safety():
    differences, clear = [], []
    for path in sorted(shared("labelled/shocks").glob("*.csv")):
        times, values = pd.read_csv(path).to_numpy().T
        events = pd.read_csv(path.with_name(f"{path.stem}_events.tsv"), sep="\t")
        shocks, safe = (events["onset"][events["trial_type"] == name].to_numpy() for name in ("shock", "safe"))
        near = after(times, [*shocks, *safe], -1, 6) > 0
        sizes = skin(times[near], values[near]).trials(np.append(shocks, safe)).table["value"].to_numpy()
        differences.append(sizes[: len(shocks)].mean() - sizes[len(shocks) :].mean())
        rises = [values[(times >= at + 1) & (times <= at + 5)] for at in shocks]
        clear += [size for size, rise in zip(sizes, rises, strict=False) if rise.max() - rise[0] > 0.2]
    assert np.mean(np.equal(clear, 0)) < 0.08 and np.mean(differences) / np.std(differences, ddof=1) >= 0.93
