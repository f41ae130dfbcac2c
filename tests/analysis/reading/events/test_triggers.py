import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flashbook.analysis.reading.events.triggers import trigger_events
from support.recordings import Run

CODES = st.sampled_from([(2, 1), (7, 4), (3, 1), (12, 21), (31, 16)])


def stimuli(line, rate):
    events, *_ = trigger_events(line, rate)
    return list(events.loc[~events["is_response"], ["sample", "code"]].itertuples(index=False, name=None))


def planted(run, codes):
    return list(zip(np.round(run.onsets * run.rate).astype(int), run.labels(*codes), strict=True))


@given(CODES, st.sampled_from([32, 64, 128, 256, 32768]), st.sampled_from([0.1, 0.6]), st.integers(0, 99))
def test_a_buttons_bit_neither_makes_nor_changes_a_stimulus(codes, bit, length_s, seed):
    run = Run(250, seed)
    line = run.line(*codes, length_s=length_s)
    for onset in run.onsets[run.is_target]:
        start = round((onset + run.rng.uniform(0.3, 0.55)) * run.rate)
        line[start : start + run.rng.choice([25, 25, 190])] |= bit
    events, *_ = trigger_events(line, run.rate)
    assert list(events.loc[events["code"] != bit, ["sample", "code"]].itertuples(index=False)) == planted(run, codes)
    assert not events["is_response"][events["code"] != bit].any()
    assert events["is_response"][events["code"] == bit].all() or length_s == 0.1


def test_a_code_that_overwrites_a_held_one_for_a_moment_is_an_event_of_its_own():
    line = np.concatenate([np.repeat([0, code, 3, code], [200, 100, 20, 100]) for code in [1, 2, 2, 1] * 5] + [[0]])
    events, *_ = trigger_events(line, 250)
    assert events["code"].tolist() == [1, 3, 2, 3, 2, 3, 1, 3] * 5 and not events["is_response"].any()


def test_a_button_on_the_lowest_bit():
    run = Run()
    line = run.line(32, 16, length_s=0.6)
    for onset in run.onsets[run.is_target]:
        line[round((onset + 0.4) * run.rate) :][:20] |= 1
    assert stimuli(line, run.rate) == planted(run, (32, 16))


@pytest.mark.parametrize("idle", [0xFF00, 0x0100, 0x80, 0x3F_FF00, -256, 0x1C_0000])
def test_bits_that_are_always_on_are_no_part_of_a_code(idle):
    run = Run()
    assert stimuli(run.line(5, 9) | idle, run.rate) == planted(run, (5, 9))


def test_a_port_that_rests_at_255():
    run = Run()
    assert stimuli(np.where(run.line() == 0, 255, run.line()), run.rate) == planted(run, (7, 4))


@pytest.mark.parametrize("steps", [[1], [4, 6], [8, 8]])
def test_a_code_that_steps_through_others_counts_once_from_its_first_step(steps):
    run = Run(1000)
    line = run.line(7, 14, length_s=0.02)
    for start in np.round(run.onsets * run.rate).astype(int):
        line[start : start + len(steps)] = steps
        line[start + 20] = steps[0]
    assert stimuli(line, run.rate) == planted(run, (7, 14))


@pytest.mark.parametrize("factor", [1e-6, 1e6, 1.0])
def test_codes_that_were_scaled_like_voltages(factor):
    run = Run()
    assert stimuli((run.line() * factor).astype(np.float32), run.rate) == planted(run, (7, 4))


def test_a_channel_that_never_rests_gives_each_change_and_says_so():
    events, rests, _ = trigger_events(np.repeat([1, 3, 2, 3, 1, 2], 100), 100)
    assert (events["code"].tolist(), rests) == ([3, 2, 3, 1, 2], False)


def test_a_button_on_a_bit_between_those_of_the_codes():
    run = Run()
    line = run.line(20, 17, length_s=0.6)
    for onset in run.onsets[run.is_target]:
        line[round((onset + 0.3) * run.rate) : round((onset + 0.4) * run.rate)] |= 8
    assert stimuli(line, run.rate) == planted(run, (20, 17))


def test_inputs_that_come_loose_midway_make_no_stimulus_a_response():
    run = Run()
    events, *_ = trigger_events(run.line() | 0xFF00 * (run.times > 20.6), run.rate)
    assert events.query("not is_response and code < 256")["code"].tolist() == run.labels(7, 4)


def test_a_step_on_the_way_to_a_code_that_is_brief_itself():
    run = Run()
    line = run.line(7, 4, length_s=0.01)
    line[np.round(run.onsets[run.is_target] * run.rate).astype(int)] = 4
    assert stimuli(line, run.rate) == planted(run, (7, 4))


@pytest.mark.parametrize(("levels", "codes"), [((1.0, 0.5), (2, 1)), ((5.0, 3.3), (5, 3))])
def test_levels_in_volts_are_not_taken_for_millions(levels, codes):
    run = Run()
    assert stimuli(np.array([0, *levels])[run.line(1, 2)], run.rate) == planted(run, codes)


@given(
    st.sampled_from([4, 10, 32, 128, 250, 1000]),
    st.sampled_from([0, -1, 255, np.nan, 0xFF00, 0xFFFF, -8192000]),
    st.sampled_from([(1,), (7, 4), (1, 2, 3), (254, 16)]),
    st.sampled_from([1, 2, 5, 40]),
    st.integers(0, 99),
)
def test_planted_codes_come_back_at_any_rate_rest_and_length(rate_hz, rest, kinds, length, seed):
    rng = np.random.default_rng(seed)
    starts, codes = np.cumsum(rng.integers(60, 400, 20)), rng.choice(kinds, 20)
    line = np.full(starts[-1] + 200, float(rest))
    for start, code in zip(starts, codes, strict=True):
        line[start : start + length] = code + (rest if rest in (0xFF00, -8192000) else 0)
    assert stimuli(line, rate_hz) == list(zip(starts, codes, strict=True))


@pytest.mark.parametrize("codes", [(2, 1), (1, 1), (255, 255), (256, 255), (4097, 300)])
@pytest.mark.parametrize("has_zeros", [False, True])
def test_a_channel_that_is_filled_with_minus_one(codes, has_zeros):
    run = Run()
    port = run.line(*codes)
    line = np.where((np.diff(port, prepend=0) != 0) & ((port != 0) | has_zeros), port, -1)
    assert stimuli(line.astype(np.float32), run.rate) == planted(run, codes)


def test_a_step_at_the_end_of_a_code_is_no_event_where_only_changes_are_given():
    line = np.tile([*[-1] * 500, 3, *[-1] * 20, 1, 0], 5)
    assert stimuli(line, 1000) == [(500 + 523 * at, 3) for at in range(5)]


def test_a_lost_sample_does_not_split_a_code():
    assert stimuli(np.tile([*[0] * 20, 7, 7, np.nan, 7, 7], 3), 100) == [(20, 7), (45, 7), (70, 7)]


@pytest.mark.parametrize("rate_hz", [4, 10, 32, 64])
@pytest.mark.parametrize("rows", [[1, 3], [3, 1], [1, 3, 3, 3, 3], [3, 3, 3, 2], [1, 2, 3]])
def test_codes_in_adjacent_rows_are_all_events(rate_hz, rows):
    found = stimuli(np.tile([*[0] * 30, *rows], 12), rate_hz)
    assert [code for _, code in found] == list(dict.fromkeys(rows)) * 12


@pytest.mark.parametrize(("rate_hz", "every"), [(4, 12), (50, 4), (100, 1), (250, 1)])
def test_a_step_that_one_sample_has_caught_is_no_event(rate_hz, every):
    line = np.ravel([[*[0] * 30, 3 if at % every else 1, 3, 3, 3, *[0] * 30, 1, 1, 1, 1] for at in range(12)])
    assert [code for _, code in stimuli(line, rate_hz)] == [3, 1] * 12


def test_zero_is_a_code_in_a_channel_that_rests_at_minus_one():
    codes = [0, 0, 1, 0, 1, 1] * 2
    assert stimuli(np.ravel([[*[-1] * 28, code, code] for code in codes]), 10) == [
        (28 + 30 * at, code) for at, code in enumerate(codes)
    ]
