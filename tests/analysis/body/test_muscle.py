"""A muscle's activity on arrays: made-up EMG whose size is known, and the real faces."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from flashbook.analysis.body.design import Design
from flashbook.analysis.body.muscle.methods import muscle_methods
from flashbook.analysis.body.muscle.scorer import MuscleScorer, voltage
from flashbook.analysis.body.muscle.settings import Muscle
from flashbook.analysis.body.settings import Body
from flashbook.analysis.body.trace import UnusableError
from support.body import after, clock, noise
from support.protocols import shared

ONSETS = np.array([3.0, 13.0, 23.0])
GAINS = np.array([2, 1, 0.5])
TIMES = clock(1000, 32)
SIZE_UV = 4 + sum(4 * (gain - 1) * after(TIMES, [at], 0, 6) for at, gain in zip(ONSETS, GAINS, strict=True))
_NOISE = signal.sosfilt(signal.butter(4, (70, 400), "bandpass", fs=1000, output="sos"), noise(TIMES, 1))
EMG = SIZE_UV * _NOISE / np.abs(_NOISE).mean()
"""Its rectified mean is 4 µV at rest, and `GAINS` times as much for 6 s after the onsets."""


def smoothed(values, hz):
    return signal.sosfiltfilt(signal.butter(2, hz, fs=1000, output="sos"), np.abs(values))


def sine(hz, size):
    return size * np.sin(2 * np.pi * hz * TIMES)


def scorer(values=EMG, every=1, microvolts=1.0, **rules):
    return MuscleScorer(TIMES[::every], values[::every], microvolts, Muscle.model_validate(rules))


def scores(values=EMG, onsets=ONSETS, **rules):
    return scorer(values, **rules).trials(np.asarray(onsets, float)).table


def said(own):
    return " ".join(note.text for note in own.cleaning.notes)


def during(start_s, end_s, value, values=EMG):
    return np.where(after(TIMES, [0], start_s, end_s), value, values)


@pytest.mark.parametrize(
    ("rules", "unit", "expected", "within"),
    [
        ({}, "log ratio", np.log(GAINS), 0.08),
        ({"change": "percent"}, "%", [100, 0, -50], 15),
        ({"change": "difference"}, "µV", [4, 0, -2], 0.3),
        ({"window": "3 s to 9 s"}, "log ratio", np.log([1.5, 1, 0.75]), 0.08),
        ({"baseline": "0 s to 3 s", "window": "3 s to 6 s"}, "log ratio", [0, 0, 0], 0.08),
    ],
)
def test_the_change_is_that_of_the_rectified_mean(rules, unit, expected, within):
    own = scorer(**rules)
    assert own.trials(ONSETS).table["value"].tolist() == pytest.approx(expected, abs=within)
    assert own.cleaning.unit == unit and not own.cleaning.notes


def test_a_trial_keeps_its_microvolts_and_its_course_which_is_empty_beyond_the_recording():
    trials = scorer(EMG / 1000, microvolts=1000.0).trials(np.array([*ONSETS, 31.0]))
    assert trials.table["baseline"][:3].tolist() == pytest.approx([4, 4, 4], rel=0.08)
    assert trials.table["level"][:3].tolist() == pytest.approx([8, 4, 2], rel=0.03)
    inside = (trials.times_s > 0.1) & (trials.times_s < 5.9)
    assert trials.courses[:3, inside].mean(axis=1) == pytest.approx(np.log(GAINS), abs=0.1)
    assert np.isnan(trials.courses[3]).tolist() == (trials.times_s >= 1).tolist()


def test_a_log_ratio_depends_on_no_scale_sign_offset_or_clock():
    rng, expected = np.random.default_rng(0), scores()["value"].tolist()
    for _ in range(4):
        scale, shift_s = rng.choice([-1, 1]) * 10 ** rng.uniform(-6, 3), rng.uniform(0, 1e4)
        own = MuscleScorer(TIMES + shift_s, scale * (EMG + rng.uniform(-3000, 3000)), None, Muscle())
        assert own.trials(ONSETS + shift_s).table["value"].tolist() == pytest.approx(expected, abs=0.002)
        assert not own.cleaning.notes


def test_a_difference_without_a_unit_is_called_raw():
    own = scorer(microvolts=None, change="difference")
    assert own.cleaning.unit == own.span(0, 3)["unit"] == "raw" and "names no unit" in said(own)


@pytest.mark.parametrize(
    ("added", "without", "with_it"),
    [
        (sine(50, 30), {}, {"mains": "none"}),
        (sine(60, 30), {}, {"mains": "50 Hz"}),
        (sine(8, 30), {}, {"band": "3 Hz to 500 Hz"}),
        (sine(490, 30), {"band": "20 Hz to 450 Hz", "mains": "none"}, {"mains": "none"}),
    ],
)
def test_hum_and_what_lies_outside_the_band_are_removed(added, without, with_it):
    assert scores(EMG + added, **without)["value"][0] == pytest.approx(np.log(2), abs=0.08)
    assert scores(EMG + added, **with_it)["value"][0] < 0.2


BLINKS = 150 * np.exp(-0.5 * ((TIMES % 3.3 - 1) / 0.07) ** 2)


@pytest.mark.parametrize(
    ("values", "every", "sensor"),
    [
        pytest.param(EMG + 512, 1, "raw EMG", id="offset"),
        pytest.param(EMG + 1000 + sine(0.2, 200), 1, "raw EMG", id="drift"),
        pytest.param(EMG + BLINKS - BLINKS.mean(), 1, "raw EMG", id="blinks"),
        pytest.param(EMG + 20_000 + sine(6, 40), 1, "raw EMG", id="an offset and waves of EEG"),
        pytest.param(np.abs(EMG), 1, "rectified", id="not smoothed"),
        pytest.param(np.abs(EMG) - 0.1, 1, "rectified", id="dips under zero"),
        pytest.param(np.floor(np.abs(EMG) * 4) / 4 * (np.abs(EMG) > 0.5), 1, "rectified", id="often zero"),
        pytest.param(smoothed(EMG, 8) + noise(TIMES, 0.1, 1), 1, "rectified", id="integrated, with noise"),
        pytest.param(smoothed(EMG, 16), 10, "rectified", id="100 Hz"),
        pytest.param(smoothed(EMG, 4), 100, "rectified", id="10 Hz"),
    ],
)
def test_a_rectified_signal_is_told_from_a_raw_one_and_gives_the_same_change(values, every, sensor):
    own = scorer(values, every)
    assert own.cleaning.facts["sensor"] == sensor and ("already rectified" in said(own)) == (sensor == "rectified")
    assert own.trials(ONSETS).table["value"].tolist() == pytest.approx(np.log(GAINS), abs=0.12)
    stated = scorer(values, every, rectified=sensor == "rectified")
    assert stated.trials(ONSETS).table.equals(own.trials(ONSETS).table) and not stated.cleaning.notes


def test_a_signal_that_could_be_either_is_scored_only_as_the_recipe_says():
    steps = SIZE_UV + noise(TIMES, 0.05)
    with pytest.raises(UnusableError, match="raw EMG with an offset, or a rectified"):
        scorer(steps)
    assert scores(steps, rectified=True)["value"].tolist() == pytest.approx(np.log(GAINS), abs=0.01)
    assert scores(steps, rectified=False)["value"].tolist() == pytest.approx([0, 0, 0], abs=0.25)


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (EMG, {"every": 10}, "too few for a raw EMG"),
        (EMG + 512, {"every": 10}, "too few for a raw EMG"),
        (np.abs(EMG[:1500]), {"every": 10}, "too few for a raw EMG"),
        (EMG, {"rectified": True}, "both sides of zero"),
        (EMG[:400], {"rectified": True}, "both sides of zero"),
        (0 * EMG + 3, {}, "is flat"),
    ],
)
def test_a_channel_that_cannot_be_scored_is_refused(values, options, words):
    rules = {key: value for key, value in options.items() if key != "every"}
    every = options.get("every", 1)
    with pytest.raises(UnusableError, match=words):
        MuscleScorer(TIMES[: len(values) : every], values[::every], 1.0, Muscle.model_validate(rules))


def test_a_raw_emg_under_1000_hz_is_scored_with_a_warning():
    own = scorer(every=2)
    assert own.trials(ONSETS).table["value"].tolist() == pytest.approx(np.log(GAINS), abs=0.1)
    assert "part of the EMG is lost" in said(own) and own.cleaning.facts["rate_hz"] == 500


@pytest.mark.parametrize("offset_uv", [2.2, 5])
def test_an_offset_that_would_distort_a_ratio_leaves_only_the_difference(offset_uv):
    lowered = smoothed(EMG, 8) - offset_uv
    own = scorer(lowered, 10, rectified=True)
    assert own.trials(ONSETS) is None and "change: difference" in said(own)
    found = scores(lowered, every=10, rectified=True, change="difference")
    assert found["value"].tolist() == pytest.approx([4, 0, -2], abs=0.3)


def test_a_baseline_that_is_not_above_zero_gives_no_ratio():
    values = during(12.8, 13, -smoothed(EMG, 8), smoothed(EMG, 8))
    found = scores(values, every=10, rectified=True, baseline="-200 ms to 0 ms")
    assert found["status"].tolist() == ["kept", "not above zero", "kept"]


@pytest.mark.parametrize(
    ("values", "statuses"),
    [
        pytest.param(during(15, 15.2, np.nan), "kept incomplete kept", id="a gap"),
        pytest.param(during(15, 15.02, np.nan), "kept kept kept", id="a lost packet"),
        pytest.param(during(12.2, 12.4, 0), "kept incomplete kept", id="a dropout"),
        pytest.param(during(12.2, 12.4, 4, np.abs(EMG)), "kept kept kept", id="an integrator holds its value"),
        pytest.param(during(12, 12.9, 0, np.abs(EMG)), "kept incomplete kept", id="an integrator drops out"),
        pytest.param(EMG.clip(-13, 13), "clipped kept kept", id="clipped"),
        pytest.param(EMG.clip(-11, None), "clipped kept kept", id="clipped below"),
        pytest.param(np.abs(EMG).clip(0, 13), "clipped kept kept", id="rectified and clipped"),
        pytest.param(during(12, 13, 9 * EMG).clip(-40, 40), "kept clipped kept", id="a clipped baseline"),
        pytest.param(EMG.clip(-24, 24), "kept kept kept", id="only the highest spikes are clipped"),
    ],
)
def test_gaps_and_clipping_cost_only_the_trials_that_they_would_falsify(values, statuses):
    found = scores(values)
    assert found["status"].tolist() == statuses.split()
    kept = found["status"] == "kept"
    assert found["value"].tolist() == pytest.approx(np.where(kept, np.log(GAINS), np.nan), abs=0.1, nan_ok=True)


def test_a_trial_needs_its_windows_to_the_last_sample_and_no_more():
    assert scores(onsets=[0.99, 26.01])["status"].tolist() == ["incomplete"] * 2
    assert scores(onsets=[1, 26])["status"].tolist() == ["kept"] * 2


@pytest.mark.parametrize(
    ("second_s", "statuses"),
    [
        (0.1, ["kept", "kept"]),
        (2, ["next event too soon", "last event too recent"]),
        (5, ["next event too soon", "last event too recent"]),
        (5.98, ["kept", "last event too recent"]),
        (6.5, ["kept", "kept"]),
    ],
)
def test_a_trial_that_holds_the_response_to_another_event_gives_no_value(second_s, statuses):
    own = scorer()
    assert own.trials(np.array([3, 3 + second_s])).table["status"].tolist() == statuses
    words = f'as little as {second_s} s apart, and its baseline and window take 7 s. Give the muscle a shorter "window"'
    assert not said(own) if set(statuses) == {"kept"} else words in said(own)


@pytest.mark.parametrize(
    ("others_s", "lost"),
    [
        pytest.param([7], [0], id="a shock after one cue"),
        pytest.param([2.5], [0], id="a stimulus in one baseline"),
        pytest.param([7, 15, 27], [], id="a probe in every trial"),
        pytest.param([7, 8, 15], [0, 1], id="a shock and probes"),
        pytest.param([3.1, 8.5, 11], [], id="a mask, and stimuli after the window"),
    ],
)
def test_other_stimuli_cost_their_trials_only_if_they_fall_unevenly(others_s, lost):
    kinds = {"threat": ONSETS[:1], "safe": ONSETS[1:2]}
    of_two_kinds = np.split(others_s, [1])
    by_condition = Design({"cue": ONSETS[:2]}, of_two_kinds, conditions_s=list(kinds.values()))
    for design in (Design(kinds, stimuli_s=of_two_kinds), Design(kinds, markers_s=of_two_kinds), by_condition):
        own = scorer(np.abs(EMG), every=10, rectified=True)
        statuses = own.trials(ONSETS[:2], design).table["status"]
        assert np.flatnonzero(statuses == "another stimulus").tolist() == lost and bool(said(own)) == bool(lost)


def test_lost_packets_change_no_level_even_under_hum():
    found = scores(np.where(TIMES % 1 < 0.04, np.nan, EMG + sine(50, 100)))
    assert found["level"].tolist() == pytest.approx(scores()["level"].tolist(), rel=0.02)


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(EMG + 400 + sine(0.7, 30) + sine(5, 40), id="raw, with an offset and slow waves"),
        pytest.param(EMG + 100 + sine(0.7, 30) + sine(5, 40), id="raw, with a small offset"),
        pytest.param(noise(TIMES, 4) + 400 + sine(0.7, 30) + sine(5, 40), id="raw and steady"),
        pytest.param(smoothed(EMG, 8) - 4, id="rectified and centred"),
        pytest.param(-smoothed(EMG, 8), id="rectified and inverted"),
    ],
)
def test_a_signal_that_only_resembles_the_other_kind_is_not_scored_as_that_kind(values):
    with pytest.raises(UnusableError, match="raw EMG with an offset, or a rectified"):
        scorer(values)


def test_a_span_has_the_mean_level_unless_it_is_half_missing_or_clipped():
    own = scorer(during(20, 26, np.nan).clip(-13, 13))
    assert own.span(10, 24) == {"level": pytest.approx(4, rel=0.03), "unit": "µV"}
    assert own.span(18, 26) == own.span(3, 9) == {}


def test_two_electrodes_give_their_difference_and_a_dead_one_a_gap():
    common = 5000 + noise(TIMES, 40, 2)
    values, microvolts = voltage([(TIMES, common + EMG), (TIMES, common)], ["mV", "mV"])
    assert values == pytest.approx(EMG) and microvolts == 1000
    values, _ = voltage([(TIMES, during(1, 2, 9e4, common + EMG)), (TIMES, during(5, 6, 0, common))], ["", ""])
    assert np.isnan(values).tolist() == (after(TIMES, [1, 5], 0, 1) > 0).tolist()
    assert voltage([(TIMES, EMG)], ["counts"])[1] is None


@pytest.mark.parametrize(("shifts_s", "units"), [([0], ["uS"]), ([0, 0], ["uV", "mV"]), ([0, 1], ["uV", "uV"])])
def test_what_is_no_voltage_or_no_pair_of_electrodes_is_refused(shifts_s, units):
    with pytest.raises(UnusableError, match="no voltage" if len(units) == 1 else "differ in their stream or"):
        voltage([(TIMES + shift_s, EMG) for shift_s in shifts_s], units)


@pytest.mark.parametrize(
    ("written", "channels"),
    [
        ("brow", {"brow": ["brow"]}),
        (["brow", "cheek"], {"brow": ["brow"], "cheek": ["cheek"]}),
        ({"a": None, "b": "", "c": {"mains": "none"}}, {"a": ["a"], "b": ["b"], "c": ["c"]}),
        ({"a": "EMG1", "b": ["E1", "E2"], "c": {"channel": "X"}}, {"a": ["EMG1"], "b": ["E1", "E2"], "c": ["X"]}),
    ],
)
def test_a_muscle_has_short_forms(written, channels):
    assert {name: own.channel for name, own in Body(muscles=written).muscles.items()} == channels


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ({" ": "EMG"}, "needs a name"),
        (["left brow", "Left_brow"], "too much alike"),
        ([{"channel": "EMG"}], "valid dictionary"),
        ({"brow": ["E1", "e1"]}, "two electrodes of one muscle"),
        ({"brow": ["E1", "E2", "E3"]}, "two electrodes of one muscle"),
        ({"brow": {"baseline": "-1 s to 1 s"}}, "must end before the window"),
    ],
)
def test_a_mistake_in_the_muscles_is_named(written, words):
    with pytest.raises(ValueError, match=words):
        Body(muscles=written)


def test_methods_tell_what_was_done_to_each_kind_of_recording():
    def text(sensors, rates_hz, has_trials=True, **rules):
        channels = pd.DataFrame({"sensor": sensors, "rate_hz": rates_hz, "mains_hz": 50.0})
        return " ".join(muscle_methods(Muscle.model_validate(rules), channels, has_trials))

    fast, stored = text(["raw EMG"], 2000), text(["rectified"], 100, False)
    assert "band-pass filtered at 20 to 500 Hz" in fast and "hum at 50 Hz" in fast and "logarithm" in fast
    assert "already rectified" in stored and not any(word in stored for word in ("pass", "hum", "trial"))
    mixed = text(["raw EMG", "raw EMG", "rectified"], [1000, 2000, 100])
    assert "high-pass filtered at 20 Hz" in mixed and "500 Hz where" in mixed and "In one recording" in mixed
    assert not any(word in fast + text(["raw EMG"], 1000) for word in ("where", "already"))


@pytest.fixture(scope="module")
def faces():
    """For each muscle, a row for each trial of the real faces, scored in the windows of the reference."""
    found, rules = {"zygomaticus": [], "corrugator": []}, Muscle(window="2 s to 6 s", baseline="-2 s to 0 s")
    for path in sorted(shared("labelled/faces").glob("*.hea")):
        stored = np.fromfile(path.with_suffix(".dat"), "<i2").reshape(-1, 3).T.astype(float)
        events = pd.read_csv(path.with_name(f"{path.stem}_events.tsv"), sep="\t")
        for line, row in zip(path.read_text().splitlines()[2:], stored[1:], strict=True):
            gain, zero = map(float, line.split()[2].split(")")[0].split("("))
            own = MuscleScorer(np.arange(len(row)) / 100, (row - zero) / gain, 1.0, rules)
            values = own.trials(events["onset"].to_numpy()).table["value"]
            found[line.split()[-1]].append(events.assign(person=path.stem, value=values))
    return {muscle: pd.concat(tables) for muscle, tables in found.items()}


@pytest.mark.parametrize(("muscle", "dz"), [("corrugator", 0.40), ("zygomaticus", -0.30)])
def test_real_faces_give_the_effect_of_the_reference_and_none_with_shuffled_unequal_labels(faces, muscle, dz):
    trials = faces[muscle]
    means = trials.pivot_table("value", "person", "trial_type")
    change = means["angry"] - means["happy"]
    assert trials["value"].notna().all() and change.mean() / change.std() == pytest.approx(dz, abs=0.01)
    shuffled = np.random.default_rng(0).permuted(
        np.tile(trials["value"].to_numpy().reshape(13, 12), (2000, 1, 1)), axis=2
    )
    null = shuffled[..., :2].mean(axis=2) - shuffled[..., 2:].mean(axis=2)
    t_values = null.mean(axis=1) / null.std(axis=1, ddof=1) * np.sqrt(13)
    assert 0.02 < (np.abs(t_values) > 2.179).mean() < 0.065
