"""The logs of PsychoPy, OpenSesame, jsPsych and E-Prime, and the plain tables that keep a few of their columns."""

import contextlib
import gzip
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.analysis import ReadOptions, analyse, read_file
from flashbook.analysis.behaviour.scores import detection_table
from flashbook.analysis.behaviour.settings import Behaviour
from flashbook.analysis.behaviour.trials import score_trials
from flashbook.analysis.findings.prepared import Prepared
from flashbook.analysis.reading.datasets import find_dataset
from flashbook.analysis.reading.events.tables import is_lone_table
from flashbook.analysis.reading.vetting import vet_events
from flashbook.analysis.report.methods import methods
from flashbook.protocols import InputError
from flashbook.protocols.settings.analysis import Analysis
from support.damage import damaged
from support.logged_trials import SCORES, write_rows
from support.makers import eprime, jspsych, opensesame, psychopy
from support.makers.jspsych import KEYS

WRITERS = [psychopy.sample, psychopy.online, opensesame.sample, opensesame.online, opensesame.with_feedback]
WRITERS += [jspsych.sample, jspsych.as_json, jspsych.with_key_codes, eprime.sample, eprime.text_log]


def trials_in(path, **behaviour):
    recipe = Analysis.model_validate({"behaviour": behaviour})
    recording = read_file(path, ReadOptions(responses=tuple(behaviour.get("responses", ()))).with_recipe(recipe))
    vet_events(recording)
    return score_trials(Prepared(recording, recipe)).events


def outcomes(path, **behaviour):
    """Each trial's outcome by its first letter, and its reaction time."""
    trials = trials_in(path, **behaviour)
    return " ".join(f"{row.outcome[0]}{row.rt_ms:.0f}".removesuffix("nan") for row in trials.itertuples())


def table(folder, text):
    (folder / "log.csv").write_text(text.replace(" / ", "\n") + "\n")
    return folder / "log.csv"


TASK = "c400 c450 m e300 c500 c550 c600 m"


@pytest.mark.parametrize("write", WRITERS)
def test_each_log_gives_the_tasks_trials_and_its_participant(write, tmp_path):
    assert outcomes(write(tmp_path)) == TASK
    assert [person.label for person in find_dataset([tmp_path]).participants] == ["sub-7"]


def test_every_row_of_a_log_is_accounted_for_in_the_trials_and_in_methods(tmp_path):
    results = analyse(jspsych.sample(tmp_path), jobs=1)
    assert results.tables["behaviour"][list(SCORES)].to_dict("records") == [SCORES]
    assert results.tables["trials"]["left_out"].fillna("").value_counts().to_dict() == {
        "no trial": 13,
        "": 8,
        "practice": 2,
    }
    assert "left out two rows of practice and 13 rows of instructions" in " ".join(one.text for one in methods(results))


def test_a_log_may_be_compressed_or_saved_as_a_workbook(tmp_path):
    path = psychopy.online(tmp_path)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(path.read_bytes()))
    pd.read_csv(path).to_excel(tmp_path / "a.xlsx", index=False)
    assert outcomes(tmp_path / "a.csv.gz") == outcomes(tmp_path / "a.xlsx") == TASK


def test_e_primes_log_and_its_export_count_once(tmp_path):
    eprime.sample(tmp_path), eprime.text_log(tmp_path)
    assert [len(person.sources) for person in find_dataset([tmp_path]).participants] == [1]


def test_an_e_prime_log_that_breaks_off_keeps_its_whole_frames(tmp_path):
    path = eprime.text_log(tmp_path)
    path.write_text(path.read_text("utf-16").rpartition("Probe.RESP")[0])
    assert outcomes(path) == TASK.removesuffix(" m")


def test_practice_is_scored_on_request_and_a_file_of_nothing_else_says_how(tmp_path):
    assert outcomes(psychopy.sample(tmp_path), columns={"practice": "none"}) == f"c900 m {TASK}"
    with pytest.raises(InputError, match="practice: none"):
        outcomes(write_rows(tmp_path / "a.csv", opensesame.rows()[:2]))


def test_without_verdicts_a_fixation_is_still_no_miss(tmp_path):
    found = [{key: one for key, one in own.items() if key != "task"} for own in jspsych.records(judged=False)]
    assert outcomes(jspsych.as_csv(tmp_path / "a.csv", found)) == "a900 m a400 a450 m a300 a500 a550 a600 m"


def test_two_items_of_opensesame_are_refused_until_the_recipe_names_one(tmp_path):
    rows = [row | {"response_time_t2": 700 + at, "correct_t2": 0} for at, row in enumerate(opensesame.rows())]
    path = write_rows(tmp_path / "a.csv", rows)
    with pytest.raises(InputError, match="several columns .* kb.response_time, t2.response_time"):
        outcomes(path)
    for name in ("kb.response_time", "response_time_kb"):
        assert outcomes(path, columns={"response_time": name}) == TASK


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # PsychoPy
        ("corrAns,trials.thisN,k.keys,k.rt / f,0,f,0.5 / f,1,, / ,,,", "c500 m"),
        ("corrAns,k.keys,k.rt / f,f,0.5 / f,,", "c500 m"),
        ("t.thisN,k.keys,k.corr,k.rt / 0,f,1,0.5 / 1,,0, / 2,,,", "c500 m"),
        ("""t.thisN,k.keys,k.rt / 0,"['f', 'j']","[np.float64(0.5), 0.9]" / 1,[],[]""", "a500 m"),
        ("t.thisN,s.response,s.rt / 0,3,30 / 1,None,None", "a30000 m"),
        ('t.thisN,m.leftButton,m.time / 0,"[0, 1]","[0.1, 0.5]" / 1,[],[]', "a500 m"),
        ("t.thisN,k.keys,k.corr,k.rt,next.keys,next.rt / 0,f,1,0.5,space,2 / 1,j,0,0.6,space,3", "c500 e600"),
        ("corrAns,t.thisN,k.keys,k.rt / f,0,, / f,1,,", "m m"),
        (
            "corrAns,t.thisN,L.numClicks,L.timesOn,R.numClicks,R.timesOn / L,0,1,0.5,0, / L,1,0,,1,[0.7] / R,2,0,,0,",
            "c500 e700 m",
        ),
        ("t.thisN,s.response,s.rt,next.numClicks,next.timesOn / 0,3,1.5,1,[2.5]", "a1500"),
        ("t.thisN,b.numClicks,b.timesOn" + "".join(f" / {at},1,{5 + 3 * at}" for at in range(12)), " ".join("a" * 12)),
        ("stairs.thisTrialN,stairs.response,k.rt / 0,1,0.5 / 1,0,0.6 / 2,0,[]", "c500 e600 m"),
        ("t.thisN,m.leftButton,m.time / 0,1.0,0.5", "a500"),
        ('t.thisN,m.leftButton,m.time,m.clicked_name / 0,"[1, 1]","[0.2, 0.9]","[None, \'a\']"', "a900"),
        ('t.thisN,m.leftButton,m.time,m.clicked_name / 0,"[1, 1]","[0.2, 0.9]",[\'a\']', "a900"),
        ("t.thisN,corrAns,ready.keys,ready.rt,k.keys / ,,space,3," + " / 0,f,,,None" * 3, "m m m"),
        ("t.thisN,corrAns,ready.keys,ready.rt,k.keys / ,,space,3," + " / 0,f,,," * 3, "m m m"),
        ("prac.thisN,t.thisN,k.keys,k.rt / 0,NA,f,0.9 / NA,0,f,0.5 / NA,NA,NA,NA", "a500"),  # R has saved it.
        ("demo.thisN,practiced.thisN,k.keys,k.rt / 0,,f,0.9 / ,0,f,0.5 / ,1,f,0.6", "a500 a600"),
        ("t.thisN,k.corr / 0,1 / 1,0", "c e"),
        # OpenSesame
        ("subject_nr,response_time_kb,count_kb,time_kb / 1,500,0,1000 / 1,500,1,1000 / 1,600,2,5000", "a500 a600"),
        ("subject_nr,response_time,time_practice_loop,time_main_loop / 1,900,10,NA / 1,500,10,5000", "a500"),
        # E-Prime
        ("Intro.RT,P.ACC,P.CRESP,P.RT" + " / 3000,0,f,0" * 3, "m m m"),
        ("P.ACC,P.RT,PracList,TrialList / 1,900,1, / 1,500,,1", "c500"),
        ("P.ACC,P.RT,Next.ACC,Next.RT / 1,500,0,901 / 1,500,0,902 / 1,500,0,903", "c500 c500 c500"),
        ("Subject,Duration,Probe.ACC,Probe.RT / 7,NULL,1,500 / 7,2000,0,0 / 7,2000,NULL,NULL", "c500 m"),
        ("Go.ACC,Go.CRESP,Go.RESP,Go.RT / 1,1,1,400 / 1,,,0 / 0,,1,300", "c400 c e300"),
        ("Rate.ACC,Rate.CRESP,Rate.RESP,Rate.RT / 0,,7,900 / 1,,,0", "a900 m"),
        ("Probe.ACC,Probe.RT / 1,0.5", "c500"),  # Somebody has converted the times.
        ("P.CRESP,P.RESP,P.RT / fj,f,500 / fj,k,600 / k,k,700 / {UP}{DOWN},{UP},800", "c500 e600 c700 c800"),
        ("P.CRESP,P.RESP,P.RT / 12,12,500 / 12,1,600", "c500 e600"),
        ("P.CRESP,P.RESP,P.RT / ?,?,500 / ?,z,600 / z,?,700 / ?,,0 / ?,?,?", "c500 e600 e700 m"),
        ("Fix_RT,Fix_ACC,Probe_RT,Probe_ACC / 0,0,500,1 / 0,0,600,0 / 0,0,0,0", "c500 e600 m"),
        ("Probe_CRESP,Probe_RESP,Probe_RT / f,f,500 / f,,0", "c500 m"),
        # jsPsych
        (f"rt,trial_type,task / 900,{KEYS},practice / 500,{KEYS}, / 600,{KEYS},", "a500 a600"),
        (f"rt,response,trial_type,task / 500,f,{KEYS},go / null,null,{KEYS},nogo / null,null,{KEYS},iti", "a500 m"),
        (f"rt,stimulus,trial_type / null,,{KEYS} / 500,cat,{KEYS} / null,Correct!,{KEYS}", "a500"),
        (f"rt,stimulus,trial_type / 500,,{KEYS} / 600,,{KEYS} / null,,{KEYS}", "a500 a600 m"),
        (f"rt,trial_type,task / 500,{KEYS},fixed / null,{KEYS},fixed", "a500 m"),
        ("rt,trial_type / 9000,html-button-response" + f" / 500,{KEYS}" * 5, " ".join(["a500"] * 5)),
        (f"rt,key_press,trial_type,correct_response / 500.0,37.0,{KEYS},leftarrow", "c500"),
        (f"rt,trial_type,correct,accuracy / 500,{KEYS},true, / 3000,{KEYS},,100", "c500"),
        # No reader
        ("""corrAns,key,rt / "['f', 'j']",j,500 / "f,j",f,600 / f j,k,700 / fj,j,800""", "c500 c600 e700 c800"),
        ('corrAns,response,rt / "a,b","a,b",500 / "b,a",a,600', "c500 e600"),
        ("corrAns,response,rt / ice cream,ice,500 / tea,tea,600", "e500 c600"),
        ("response,rt,correct / f,500,1 / j,600,1 / j,1503,0 / ,1500,0", "c500 c600 e1503 m"),
        ("response,rt,correct / f,900,1 / ,500,1 / ,600,0", "c900 c500 e600"),
        ("block,condition,rt / training,before,900 / test,after,500", "a900 a500"),
        ("task,response,rt / fixation,null,null / choice,f,400 / choice,null,null", "a400 m"),
        ("task,rt / feedback,500 / feedback, / plain,600", "a500 m a600"),
        ("key,rt,correct / 70,500,1 / -1,1500,0", "c500 m"),
        ("key,rt,correct / 1,500,1 / 0,1501,0 / 0,1500,0", "c500 m m"),
        ("key,rt,correct / 1,500,1 / 0,600,1 / 0,600,1", "c500 c600 c600"),
        ("response,rt,correct / f,500,1 / miss,1500,0 / too slow,1500,0", "c500 m m"),
        ("rt,correct / 500,correct / 1500,timeout", "c500 m"),
        ("rt,correct / 500,hit / 400,miss", "c500 e400"),
        ("response,rt,correct,rating / f,500,1,3 / ,,0,1", "c500 m"),
        ("rt,key_press,correct_response / 500,70,70 / -1,-1,70 / -1,-1,-1 / 300,70,-1", "c500 m c e300"),
        (
            "onset,event / 0,tone / 0.4,response / 0,tone / 0,tone / 0.5,response / 0,tone / 0.6,response",
            "a400 m a500 a600",
        ),
        ("correct_response,response,rt,correct / f,None,1500,0 / None,None,1500,1 / None,f,300,0", "m c e300"),
        ("response,rt,correct / f,500,1 / ,1500,0", "c500 m"),
        ("expected,response,rt / -,-,500 / .,-,600", "c500 e600"),
        ("rt,key_press,correct / 520,70,true / -1,-1,false", "c520 m"),
        ("rt,key,correct / 520,0,1 / 400,-1,0", "c520 e400"),
        ("correct,response,rt / undefined,z,500", "a500"),
        ("practice,rt / yes,900 / no,500", "a500"),
        ("is_practice_trial,rt / TRUE,900 / FALSE,500", "a500"),
        ("practice,session,rt / T,1,900 / F,Prac,800 / F,1,500", "a500"),
        ("practice,rt / 1,900 / 2,500", "a900 a500"),
        ("onset,event,block_nr / 1,tone,1 / 1.2,tone,2 / 1.5,response,1 / 1.8,response,2", "a500 a600"),
        ("block,rt / Practice,900 / 1,500", "a500"),
        ("rt,Duration,word,word / 500,long,a,b", "a500"),
        ("onset,duration,rt,rt / 1,NULL,500,500", "a500"),
        ("rt,correct / 500,1 / , / 600,0 / NA,NA", "c500 e600 m"),
        ("rt,expected,correct / 8000,, / null,null,null / 500,f,true", "c500"),
    ],
)
def test_a_table_with_one_clear_reading_is_scored(text, expected, tmp_path):
    assert outcomes(table(tmp_path, text)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rt,correct / 8000, / 500,1 / 600,1", "log.csv:2: .*without_verdict: leave out"),
        ("rt,correct / null, / 500,1 / null, / 600,1", "log.csv:2: this is one of 2 rows"),
        ("rt,rt,correct / 500,600,1", 'two columns called "rt"'),
        ("rt,key,expected" + " / 500,70,f" * 5, "responses are 70, and the right answers are f"),
        ("A.RT,A.ACC,B.RT,B.ACC" + " / 500,1,," * 9 + " / ,,600,1" * 3, "several columns"),
        ("response,correct,rt / y,y,500 / n,n,600", "correct holds n and y"),
        (
            "onset,event" + "".join(f" / {at},tone / {at}.2,tone / {at}.5,response / {at}.7,response" for at in "159"),
            'log.csv:2: two stimuli .* add a column "block"',
        ),
        ("t.thisN,rest.keys,rest.rt,k.keys,k.rt" + " / ,space,9,," * 3 + " / 0,,,None," * 7, "several columns"),
        ("response,rt,correct / f,500,1 / ,1000,0 / f,1400,1", 'log.csv:3: .* write "none"'),
        ('corrAns,key,rt / "1,2",1,500 / 3,3,600', 'write "1 or 2"'),
        ("t.thisN,k.keys,k.rt / 0,f,120 / 1,f,140", "130 s .* 130 ms .*unit: ms"),
        ("Probe.RT,Probe.ACC / 45,1", "45 s or 45 ms"),
        ("Intro.RT,P.RESP,P.RT" + " / 3000,,0" * 4, "no trial has a response"),
        ("Intro.RT,P.RESP,P.RT" + " / 3000,,0" * 4 + " / 2000,,0" * 4, "no trial has a response"),
        ("Intro.RT,P.RESP,P.RT / 3000,NULL,NULL" + " / NULL,,0" * 4, "no trial has a response"),
        ("Probe.RT,x / 500,1 / slow,1", 'log.csv:3: probe.rt is "slow"'),
    ],
)
def test_a_table_with_two_readings_is_refused_with_its_cause(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        outcomes(table(tmp_path, text))


def test_an_empty_right_answer_is_no_key_where_the_verdicts_show_it(tmp_path):
    path = table(tmp_path, "corrAns,k.keys,k.corr,k.rt / f,f,1,0.5 / ,None,1, / ,f,0,0.3")
    assert trials_in(path)["signal"].tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("text", "alarms"),
    [
        ("trial_type,rt,correct / target,400,1 / target,,0 / nontarget,,1 / nontarget,300,0 / rest,5000,", 1),
        ("trial_type,key,rt / fixation,null, / target,f,400 / target,null, / nontarget,null, / nontarget,f,300", 1),
        ("trial_type,rt / Instructions,9000 / target,400 / target, / nontarget, / nontarget,", 0),
    ],
)
def test_d_prime_counts_every_trial_and_no_other_screen(text, alarms, tmp_path):
    found = detection_table(trials_in(table(tmp_path, text)).assign(place=0), Behaviour())
    assert found[["signals", "hits", "noises", "false_alarms"]].to_numpy().tolist() == [[2, 1, 2, alarms]]


@pytest.mark.parametrize(
    ("name", "number", "people"), [("quickrun.csv", 999, "7"), ("defaultlog.csv", 0, "7"), ("defaultlog.csv", 5, "57")]
)
def test_a_test_run_of_opensesame_is_no_participant(tmp_path, name, number, people):
    opensesame.sample(tmp_path)
    write_rows(tmp_path / name, [row | {"subject_nr": number} for row in opensesame.rows()])
    assert [person.label for person in find_dataset([tmp_path]).participants] == [f"sub-{one}" for one in people]


def test_training_is_pooled_with_the_task_or_left_out_only_as_the_recipe_says(tmp_path):
    path = table(tmp_path, "block,rt / training,900 / 1,500")
    with pytest.raises(InputError, match="log.csv:2: .*practice: block.*practice: none"):
        outcomes(path)
    assert [outcomes(path, columns={"practice": name}) for name in ("block", "none")] == ["a500", "a900 a500"]


def test_jspsychs_records_may_be_wrapped(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps({"trials": jspsych.records()}))
    assert outcomes(tmp_path / "a.json") == TASK


def test_a_recipe_names_e_primes_columns_as_they_are_written(tmp_path):
    path = table(
        tmp_path, "T1_RT,T1_ACC,T1_RESP,T2_RT,T2_ACC,T2_RESP / 500,1,f,700,0,j / 600,1,f,0,0, / 600,1,f,800,1,f"
    )
    assert outcomes(path, columns={"response_time": "T2_RT", "correct": "T2_ACC"}) == "e700 m c800"


@pytest.mark.parametrize(
    ("header", "step", "rows", "has_trials"),
    [
        ("time,resp,rating", 0.1, 30, False),
        ("time (ms),x,acc", 10, 30, False),
        ("time,pupil,accuracy", 4, 250, False),
        ("time,SCR,rating", 5, 30, True),
        ("time,item,rating", 5, 250, True),
        ("time,rt,acc", 0.1, 30, True),
    ],
)
def test_a_fast_clock_or_a_long_signal_tells_samples_from_trials(header, step, rows, has_trials, tmp_path):
    path = table(tmp_path, header + "".join(f" / {at * step:g},5,1" for at in range(rows)))
    assert is_lone_table(path) == has_trials


def two_people(folder, names=("1_x", "2_x"), people=(1, 2)):
    for name, person in zip(names, people, strict=True):
        text = f"subject,participant,t.thisN,k.keys,k.rt\ndog,{person},0,f,0.5\ncat,{person},1,f,0.6\n"
        (folder / f"{name}.csv").write_text(text)


@pytest.mark.parametrize("stray", ["", "word,size\n" + "cat,3\n" * 120, "word,correct\ncat,1\ndog,0\n"], ids=len)
def test_an_empty_file_or_a_list_of_stimuli_beside_logs_is_left_out(stray, tmp_path):
    two_people(tmp_path)
    (tmp_path / "list.csv").write_text(stray)
    found = find_dataset([tmp_path])
    assert [person.label for person in found.participants] == ["sub-1", "sub-2"]
    assert [note.subject for note in found.notes] == ["list.csv"]


def test_logs_of_two_people_are_never_pooled(tmp_path):
    two_people(tmp_path, ("subject-1", "subject-2"), (0, 0))
    with pytest.raises(InputError, match="all name sub-0"):
        find_dataset([tmp_path])
    two_people(tmp_path)
    (tmp_path / "eeg.csv").write_text("time,Cz\n" + "1,2\n" * 120)
    with pytest.raises(InputError, match="eeg.csv names no participant"):
        find_dataset([tmp_path / name for name in ("1_x.csv", "2_x.csv", "eeg.csv")])


def test_the_recipe_chooses_what_rows_without_a_verdict_are(tmp_path):
    path = table(tmp_path, "rt,correct / 8000, / 500,1")
    assert outcomes(path, without_verdict="score") == "a8000 c500"
    results = analyse(path, recipe=Analysis.model_validate({"behaviour": {"without_verdict": "leave out"}}), jobs=1)
    assert results.tables["trials"]["left_out"].fillna("").tolist() == ["behaviour: no verdict", ""]


def blocks(second_s=10.2):
    """Two blocks whose clocks start again. The last tone of each is missed, and each begins with a stray press."""
    rows = [
        (0.5, "response"),
        *((at + lag, name) for at in range(10, 20, 2) for lag, name in ((0, "tone"), (0.4, "response"))),
    ]
    first = pd.DataFrame(rows[:-1], columns=["onset", "event"]).assign(block=1)
    return pd.concat([first, first.assign(onset=first["onset"] + second_s - 10, block=2)])


@pytest.mark.parametrize("order", [[], ["onset"], ["event", "block"]])
@pytest.mark.parametrize("has_blocks", [True, False])
def test_onsets_that_start_again_are_paired_within_their_block_or_refused(order, has_blocks, tmp_path):
    rows = blocks().sort_values(order, kind="stable") if order else blocks()
    rows[["onset", "event", "block"][: 2 + has_blocks]].to_csv(tmp_path / "a.csv", index=False)
    if has_blocks or not order:
        assert outcomes(tmp_path / "a.csv") == " ".join(["a400 a400 a400 a400 m"] * 2)
    elif order != ["onset"]:  # Sorted by time and without blocks, a table shows no sign of them.
        with pytest.raises(InputError, match='add a column "block"'):
            outcomes(tmp_path / "a.csv")


def test_a_log_names_the_pulses_of_a_light_sensor(tmp_path):
    times = np.arange(2400) / 100
    light = ((times % 2 > 1) & (times % 2 < 1.5) & (times < 20)) + np.random.default_rng(0).normal(0, 0.01, len(times))
    pd.DataFrame({"time": times, "Photodiode": light, "EDA": 5 + times / 50}).to_csv(tmp_path / "a.csv", index=False)
    options = ReadOptions(events=jspsych.sample(tmp_path), sensor="Photodiode", named=("response",))
    events = read_file(tmp_path / "a.csv", options).events
    assert (events["phase"] == "practice").tolist() == [True] * 2 + [False] * 8 and not events["is_response"].any()


@settings(max_examples=5)
@given(st.lists(st.tuples(st.sampled_from(["f", "j", None]), st.integers(150, 3000)), min_size=1, max_size=6))
def test_what_e_prime_logs_is_read_back(tmp_path_factory, presses):
    frames = (
        f"Level: 2\n*** LogFrame Start ***\nP.RESP: {key or ''}\nP.RT: {ms * bool(key)}\n*** LogFrame End ***\n"
        for key, ms in presses
    )
    path = tmp_path_factory.mktemp("log") / "a.txt"
    path.write_text("*** Header Start ***\n*** Header End ***\n" + "".join(frames), "utf-16")
    events = read_file(path).events
    assert list(zip(events["p.resp"], events["p.rt"].fillna(0), strict=True)) == [
        (key or "none", ms * bool(key)) for key, ms in presses
    ]


@pytest.mark.parametrize(
    "write", [psychopy.sample, opensesame.sample, jspsych.sample, jspsych.as_json, eprime.sample, eprime.text_log]
)
@settings(max_examples=3)
@given(seed=st.integers(0, 2**32 - 1))
def test_a_damaged_log_is_read_or_refused(write, tmp_path_factory, seed):
    path = write(tmp_path_factory.mktemp("damage"))
    path.write_bytes(damaged(path.read_bytes(), seed))
    with contextlib.suppress(InputError):
        assert len(read_file(path).events) < 100
