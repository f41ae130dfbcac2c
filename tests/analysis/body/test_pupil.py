"""The pupil, on arrays into which the answer was put."""

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis.body.pupil.blinks import blink_samples
from flashbook.analysis.body.pupil.methods import pupil_methods
from flashbook.analysis.body.pupil.scorer import PupilScorer
from flashbook.analysis.body.pupil.settings import Pupil
from flashbook.analysis.body.trace import UnusableError
from support import body
from support.body import ONSETS, SIZES, after, clock, noise
from support.protocols import shared


def pupils(*eyes, declared="mm", **rules):
    return PupilScorer({str(at): eye for at, eye in enumerate(eyes)}, declared, Pupil.model_validate(rules))


def trial(times, values, onset=12.0, **rules):
    return pupils((times, values), **rules).trials(np.array([onset])).table.iloc[0]


def lost_share(times, values, **rules):
    return pupils((times, values), **rules).cleaning.facts["doubtful"]


def lid(times, start, length, closing=0.05, opening=0.05):
    """1 while an eyelid is down, with straight flanks."""
    return np.clip(np.minimum((times - start) / closing, (start + length - times) / opening), 0, 1)


def light_reflex(times, onset=12.0):
    """Half of the diameter is lost, at first by 3 diameters a second, and comes back over some seconds."""
    since = times - onset
    return 1 - 0.5 * (1 - np.exp(-(since - 0.25).clip(0) / 0.15)) * np.exp(-(since - 1).clip(0) / 1.2)


TIMES = clock(100, 30)
STEADY = 4 + noise(TIMES, 0.002)
TRACKERS = {
    "30 Hz": (30, 0, lambda mm: mm),
    "2 kHz": (2000, 0.03, lambda mm: mm),
    "without noise": (250, 0, lambda mm: mm),
    "whole pixels": (60, 0.05, lambda mm: np.round(4 * mm)),
    "metres": (120, 0.03, lambda mm: mm / 1000),
    "an area that is not declared": (500, 0.01, lambda mm: 100 * mm**2),
}
"""The rate, the noise in mm, and how a diameter is stored."""


def tracked(name, share):
    """A pupil of 4 mm times `share`, a function of time, on uneven stamps."""
    rate, size, stored = TRACKERS[name]
    times = clock(rate, 25) + np.random.default_rng(1).uniform(-0.3, 0.3, 25 * rate) / rate
    return times, stored((4 + 0.001 * np.sin(times)) * share(times) + noise(times, size))


@pytest.mark.parametrize("lost", [0, -1, np.nan, "no rows"])
def test_blinks_are_mended_however_they_are_stored_and_however_unevenly(lost):
    times = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.03, 7500))
    values = body.pupil(times, ONSETS, SIZES, ONSETS + 0.9, 0 if lost == "no rows" else lost)
    sent = values != 0 if lost == "no rows" else np.ones(len(times), dtype=bool)
    table = pupils((times[sent], values[sent])).trials(ONSETS).table
    assert table["value"].to_numpy() == pytest.approx(SIZES, abs=0.001)
    assert table["mended"].to_numpy() == pytest.approx((0.27 + 2 * 0.1) / 2, abs=0.03)  # With flanks and margins.


def test_two_eyes_are_averaged_where_both_were_seen():
    times = clock(60)
    left, right = body.pupil(times, ONSETS, SIZES), body.pupil(times, ONSETS, 2 * SIZES)
    left[after(times, ONSETS[[0, 2]], -1, 2) > 0] = right[after(times, ONSETS[[2]], -1, 2) > 0] = 0
    table = pupils((times, left), (times, right)).trials(ONSETS).table
    assert table["value"][[0, 4]].tolist() == pytest.approx([1.6, 2.25], abs=0.001)
    assert table["status"][2] == "too much mended"
    alone = pupils((times, 0 * left), (times, right), correction="divide")
    assert alone.trials(ONSETS).table["value"][0] == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize("tracker", TRACKERS)
@pytest.mark.parametrize(
    ("start", "length", "depth"), [(11.65, 0.2, 0.62), (11.65, 0.25, 0.25), (13.2, 3, 0.4), (12.8, 0.15, -0.6)]
)
def test_a_dip_of_any_length_or_a_spike_changes_no_score(tracker, start, length, depth):
    found = trial(*tracked(tracker, lambda times: 1 - depth * lid(times, start, length)))
    assert found["value"] / found["baseline"] == pytest.approx(0, abs=0.012)
    assert found["mended"] == pytest.approx((min(start + length + 0.1, 13.5) - start + 0.1) / 2, abs=0.06)


@pytest.mark.parametrize("tracker", TRACKERS)
def test_neither_a_light_reflex_nor_a_dilation_loses_a_sample(tracker):
    def share(times):
        return light_reflex(times, 3) + 0.3 * np.exp(-0.5 * ((times - 15) / 0.3) ** 2)

    assert lost_share(*tracked(tracker, share)) == pytest.approx(0, abs=1e-9)


def test_a_blink_just_before_a_light_reflex_is_found():
    values = STEADY * light_reflex(TIMES)
    found = trial(TIMES, values * (1 - 0.3 * lid(TIMES, 11.75, 0.25)))
    assert found["value"] == pytest.approx(trial(TIMES, values)["value"], abs=0.01)


def test_a_baseline_is_not_interpolated_from_the_response():
    short, long = (
        trial(TIMES, STEADY * light_reflex(TIMES) * (1 - after(TIMES, [12], -0.4, end))) for end in (0.1, 0.3)
    )
    assert short["baseline"] == pytest.approx(4, abs=0.01) and long["status"] == "lost baseline"


def test_a_steady_pupil_in_whole_pixels_is_not_clipped_but_a_code_for_no_pupil_is():
    pixels = np.round(20 * light_reflex(TIMES, 22))
    assert lost_share(TIMES, pixels) == pytest.approx(0, abs=1e-9)
    assert lost_share(TIMES, np.where(TIMES < 21, 255, pixels)) == pytest.approx(0.7, abs=0.01)


def test_heavy_noise_is_no_blink_and_hides_none():
    noisy = STEADY + noise(TIMES, 0.3, seed=3)
    assert lost_share(TIMES, noisy * light_reflex(TIMES)) < 0.02
    assert trial(TIMES, noisy - 2.5 * lid(TIMES, 12.7, 0.3))["mended"] == pytest.approx(0.5 / 2, abs=0.05)


def test_the_blink_of_an_eye_that_is_shut_fully_only_at_first_is_lost_to_its_end():
    values = np.where(after(TIMES, [13], 0, 0.3), 0, STEADY - 1.2 * after(TIMES, [13], 0, 2))
    assert trial(TIMES, values)["value"] == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize(
    "share",
    [
        1 - 0.1 * after(TIMES, [12], 0, 2),  # A turn of the eye.
        1 + 0.3 * after(TIMES, [4, 8, 12], 0, 2),  # The times between are no dips.
        1 - 0.3 * after(TIMES, [10], 0, 2) - 0.6 * after(TIMES, [12], 0, 30) + 0.6 * (TIMES > 15) * (TIMES - 15) / 5,
        light_reflex(TIMES, 5) + 0.4 * (TIMES > 20),
        1 - 0.06 * TIMES.clip(0, 10) + 0.2 * (TIMES > 10) + 0.4 * (TIMES > 12),
    ],
)
def test_steps_that_make_no_deep_dip_are_kept(share):
    assert lost_share(TIMES, STEADY * share) == pytest.approx(0, abs=1e-9)


def test_a_small_pupil_is_no_dip_unless_it_is_both_entered_and_left_suddenly():
    for way in (1, -1):
        # The pupil narrows slowly, and then grows in two sudden steps. Backwards, it falls twice and widens slowly.
        times = TIMES[::way]
        share = np.interp(times, [10, 13], [1, 0.4]) + 0.2 * (times > 14) + 0.4 * (times > 16)
        assert lost_share(TIMES, STEADY * share) == pytest.approx(0, abs=1e-9)


def test_a_bright_trial_between_two_pauses_of_the_recording_is_no_dip():
    is_sent = after(TIMES, [8, 15], 0, 2) == 0
    values = STEADY - 2.4 * after(TIMES, [9], 0, 7)
    assert trial(TIMES[is_sent], values[is_sent])["baseline"] == pytest.approx(1.6, abs=0.005)


def test_the_limit_of_speed_is_a_setting_and_holds_for_the_diameter_of_an_area():
    dip = STEADY * (1 - 0.15 * lid(TIMES, 12.8, 0.25, 0.11, 0.11))  # Under 1.6 diameters a second.
    assert lost_share(TIMES, dip) == lost_share(TIMES, dip**2, declared="a.u. of area") == pytest.approx(0, abs=1e-9)
    assert lost_share(TIMES, dip**2, declared="", unit="mm²") == pytest.approx(0, abs=1e-9)
    assert lost_share(TIMES, dip**2) > 0.01 < lost_share(TIMES, dip, fastest=1)


def test_jump_mads_also_loses_small_jumps_that_stand_out_of_the_noise():
    values = STEADY - 0.2 * after(TIMES, [12], 0.9, 1.05)
    assert trial(TIMES, values)["value"] == pytest.approx(-0.2 * 0.15, abs=0.002)
    assert trial(TIMES, values, jump_mads=16)["value"] == pytest.approx(0, abs=0.002)
    # Real movements raise the mean speed, and not the MAD.
    lively = values + (TIMES < 10) * np.sin(2 * np.pi * TIMES) / 2 + 0.1 * after(TIMES, [12], 0.9, 1.05)
    assert trial(TIMES, lively, jump_mads=16)["value"] == pytest.approx(0, abs=0.002)
    # In coarse steps most speeds are 0, and so is their MAD. One step is then no jump.
    coarse = np.round(4 + noise(TIMES, 0.025), 1)
    assert lost_share(TIMES, coarse, jump_mads=16) < 0.05


def test_a_small_baseline_is_rejected_unless_the_pupil_is_really_small():
    drooping = STEADY * (1 - 0.7 * np.exp(-0.5 * ((TIMES - 11.75) / 0.5) ** 2))
    assert trial(TIMES, drooping)["status"] == "small baseline"
    assert trial(TIMES, drooping, baseline_below="30%")["status"] == "kept"
    for bright in ([8, 9, 12, 12.8], [10.7, 11.5, 16, 17]):  # The light goes off at the event, or has just come on.
        assert trial(TIMES, STEADY * np.interp(TIMES, bright, [1, 0.4, 0.4, 1]))["status"] == "kept"


def test_the_windows_the_margin_and_the_limit_of_mending_are_settings():
    rising = 4 + 0.1 * TIMES
    assert trial(TIMES, rising)["value"] == pytest.approx(0.1 * 1.25)
    assert trial(TIMES, rising, window="1 s to 3 s", baseline="-2 s to 0 s")["value"] == pytest.approx(0.1 * 3)
    assert trial(TIMES, rising, correction="divide")["value"] == pytest.approx(100 * 0.125 / 5.175)
    for gone in (0, np.inf):
        blinking = np.where(after(TIMES, [12.5], 0, 0.2), gone, rising)
        assert trial(TIMES, blinking, margin="250 ms")["mended"] == pytest.approx(0.7 / 2, abs=0.01)
    assert trial(TIMES, blinking, mended_above="15%")["status"] == "too much mended"


def test_a_trial_at_a_pause_or_an_end_is_incomplete_and_a_short_hole_is_mended():
    is_sent = after(TIMES, [5], 0, 1.2) + after(TIMES, [12.5], 0, 0.3) == 0
    table = pupils((TIMES[is_sent], STEADY[is_sent])).trials(np.array([3.6, 12, 29])).table
    assert table["status"].tolist() == ["incomplete", "kept", "incomplete"]
    assert trial(TIMES[is_sent], STEADY[is_sent], margin="0 ms")["mended"] == pytest.approx(0.33 / 2, abs=0.01)
    slow = clock(0.8, 60)  # A slow tracker leaves no holes, and makes no pauses.
    assert trial(slow, 4 + 0.01 * slow)["mended"] == 0


def test_a_trial_that_no_eye_can_score_is_still_drawn():
    trials = pupils((TIMES, STEADY * (1 - after(TIMES, [12], 0, 2)))).trials(np.array([12.0]))
    assert trials.table["status"][0] == "too much mended" and np.isfinite(trials.courses).all()


def test_a_dip_is_found_in_a_signal_of_only_two_values():
    dip = after(TIMES, [12], 0.9, 1.1)
    assert blink_samples(TIMES, 4 - 2 * dip, 2).tolist() == (dip > 0).tolist()


def test_empty_rows_between_the_samples_of_a_slower_channel_are_no_blinks():
    assert trial(TIMES, np.where(np.arange(len(TIMES)) % 3, np.nan, STEADY))["mended"] == 0


def test_a_span_is_the_mean_of_what_was_measured_if_that_is_enough():
    values = np.where(after(TIMES, [10], 0, 6), 0, 4 + 0.1 * TIMES)
    scorer = pupils((TIMES, values))
    assert scorer.span(2, 12) == {"pupil_size": pytest.approx(4 + 0.1 * (2 + 9.9) / 2, abs=0.002), "pupil_unit": "mm"}
    assert scorer.span(8, 17) == pupils((TIMES, values), mended_above="100%").span(11, 12) == {}


def test_a_clipped_pupil_is_lost_and_an_unseen_one_is_refused():
    scorer = pupils((TIMES, (STEADY + np.sin(TIMES / 4)).clip(max=4.9)))
    assert scorer.trials(np.array([6.0])).table["status"][0] == "too much mended"
    assert "clipped" in str(scorer.cleaning.notes)
    for seen in (TIMES < 0.01, np.arange(len(TIMES)) % 10 > 0):
        with pytest.raises(UnusableError, match="hardly a sample"):
            pupils((TIMES, STEADY * seen))


def test_a_unit_only_names_the_sizes():
    units = [pupils((TIMES, STEADY), declared=own, unit=stated).cleaning for own, stated in [("uV", ""), ("", "px")]]
    assert [(one.unit, len(one.notes)) for one in units] == [("raw", 1), ("px", 0)]
    assert pupils((TIMES, STEADY), declared="").cleaning.unit == "raw"
    assert pupils((TIMES, STEADY), unit="millimetres").cleaning.unit == "millimetres"
    with pytest.raises(UnusableError, match="stored in mm"):
        pupils((TIMES, STEADY), unit="px")


def test_methods_tells_both_limits_of_speed():
    channels = pd.DataFrame({"channel": ["pupil"], "doubtful": [0.1]})
    text = " ".join(pupil_methods(Pupil(fastest=3, jump_mads=16), channels, has_trials=True))
    assert "over 3 diameters a second" in text and "by 16 MADs" in text and "2 s on either side" in text


def test_real_blinks_are_found_without_their_zeros():
    times, values = pd.read_csv(shared("pupil/eye1.csv")).to_numpy().T
    seen = values > 0
    onsets, bridged = times[1:][seen[:-1] & ~seen[1:]] + 0.35, np.interp(times, times[seen], values[seen])
    with_zeros = pupils((times, values), fastest=100).trials(onsets).table["value"]
    found, missed = (pupils((times, bridged), fastest=most).trials(onsets).table["value"] for most in (2, 100))
    assert (found - with_zeros).abs().mean() < (missed - with_zeros).abs().mean() / 2
