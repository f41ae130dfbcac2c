"""No test sets one phase against another. Colour has no effect in any of these studies."""

import pandas as pd
import pytest

from flashbook.analysis import analyse
from flashbook.analysis.stats import Design
from flashbook.analysis.stats.compare import compare
from flashbook.analysis.stats.design import analysed_phases
from flashbook.protocols import summarise
from flashbook.runner import simulate_study
from support.protocols import tiny

pytestmark = pytest.mark.slow

SLOW = {"stimulus": {"dark": "20 frames"}}
COLOUR = {"ink": {"varies": "between blocks", "levels": {"white": {}, "red": {"stimulus": {"lit_colour": "pink"}}}}}


def study(tmp_path, phases, **changes):
    protocol = tiny(factors=COLOUR, phases=phases, parts={"blocks": 4, "trials": 3}, **changes)
    simulate_study(protocol, [1, 2], tmp_path)
    return protocol, analyse(tmp_path, jobs=1)


@pytest.mark.parametrize(("second", "shared"), [("copy", "copy"), ("calibration", "calibration 2")])
def test_a_phase_that_only_one_condition_has_is_left_out_of_its_measures(tmp_path, second, shared):
    first = {"kind": "calibration", "levels": {"ink": "white"}, "settings": SLOW}
    count = {"name": "seen", "after": "block", "kind": "count", "text": "How many?"}
    _, results = study(tmp_path, [first, {"kind": second}], responses={"keys": ["j"]}, questions=[count])
    assert set(results.tables["measures"]["phase"]) == {shared}
    # Two blocks of three trials for each colour, with a target in 6 flashes of a trial.
    assert set(results.tables["accuracy"]["trials"]) == {6}
    assert set(results.tables["responses"]["targets"]) == {36}
    answers = results.tables["answers"].query("phase == @shared").astype({"answer": float})
    expected = answers.groupby(["participant", "condition"])["answer"].mean()
    counted = results.tables["measures"].query("measure == 'seen'").set_index(["participant", "condition"])["value"]
    assert counted.to_dict() == expected.to_dict()
    assert results.tables["tests"].query("measure == 'AUC'")["n"].item() == 2


def test_conditions_without_a_common_phase_are_not_compared_and_check_says_so_beforehand(tmp_path):
    phases = [{"kind": "calibration", "levels": {"ink": "white"}}, {"kind": "copy", "levels": {"ink": "red"}}]
    protocol, results = study(tmp_path, phases)
    assert results.tables["tests"]["n"].max() == 0
    assert "clusters" not in results.tables or "red" not in set(results.tables["clusters"]["b"])
    assert any("white (calibration) and red (copy) are not compared" in note.text for note in results.notes)
    assert any("no phase in common" in warning for warning in summarise(protocol).warnings)


def test_two_phases_that_show_their_flashes_alike_are_compared(tmp_path):
    phases = [{"kind": "calibration", "levels": {"ink": ink}} for ink in ("white", "red")]
    assert study(tmp_path, phases)[1].tables["tests"].query("measure == 'AUC'")["n"].item() == 2


def test_the_phase_is_chosen_for_the_conditions_that_are_compared():
    flashes = pd.DataFrame({"phase": ["calibration"] * 2 + ["copy"] * 3, "condition": list("ababc")})
    assert analysed_phases(flashes) == dict.fromkeys("abc", "copy")
    assert analysed_phases(flashes, {"a", "b"}) == {"a": "calibration", "b": "calibration", "c": "copy"}


def test_a_participant_with_mixed_phases_is_left_out_of_every_kind_of_test():
    rows = [(who, name, "copy", at * ord(name) % 7) for at, who in enumerate("wxyz", 1) for name in "abc"]
    measures = pd.DataFrame(rows, columns=["participant", "condition", "phase", "value"]).assign(
        family="f", measure="m"
    )
    measures.loc[0, "phase"] = "calibration"
    found = compare(measures, Design({"condition": list("abc")}), [("a", "b"), ("b", "c")])
    assert found.tests["lacking"].tolist() == ["w", ""]
    assert found.anova["lacking"].tolist() == ["w"]
