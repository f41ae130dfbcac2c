"""Whole simulated studies, from the protocol to the report."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from flashbook.analysis import analyse, cut_epochs, read_file, write_results
from flashbook.analysis.decoding.cross_validation import condition_folds, cross_validate
from flashbook.analysis.decoding.settings import DecodingSettings
from flashbook.protocols import InputError, load_protocol, load_recipe, make_plan
from flashbook.protocols.settings.analysis import recipe_names
from flashbook.runner import simulate_study
from flashbook.runner.session.windowless import simulate_session
from support.protocols import TINY, tiny

pytestmark = pytest.mark.slow

OF_THE_PAPER = {
    "random-vs-deterministic": (4, {"t_maps", "weights"}),
    "flash-vs-flip": (2, {"accuracy_by_flashes", "intervals", "online", "choices"}),
    "sup-vs-cbp": (1, {"rates", "errors", "online"}),
    "riprand": (2, {"stopping", "online"}),
    "scattered-groups": (1, {"errors", "answers"}),
    "learning-vs-calibration": (1, {"online", "texts"}),
    "oddball": (1, {"responses", "answers"}),
}


def levels(**settings):
    return {"f": {"varies": "between blocks", "levels": settings}}


@pytest.mark.parametrize("name", OF_THE_PAPER)
def test_each_bundled_study_gives_its_papers_tables_and_says_that_it_is_simulated(name, tmp_path):
    trials, tables = OF_THE_PAPER[name]
    assert not any(run.stopped for run in simulate_study(load_protocol(name), [1], tmp_path, trials=trials))
    results = analyse(tmp_path)
    page = write_results(results, tmp_path / "results").read_text("utf-8")
    assert tables <= set(results.tables)
    assert results.failures == []
    assert ("<td>Average</td>" in page) == bool(tables & {"weights", "intervals"})  # As Fong's and Hill's papers have.
    assert all(table["simulated"].all() for table in results.tables.values())
    assert "simulated" in page.split("<h2")[0].casefold()
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    of_data = [path for path in tmp_path.rglob("*.svg") if not path.name.startswith("design-")]
    assert of_data and all("imulated" in path.read_text("utf-8").casefold() for path in of_data)


def test_without_a_response_accuracy_is_at_chance_in_a_fixed_order_too(tmp_path):
    simulate_study(load_protocol("demo"), range(1, 11), tmp_path, response=False)
    totals = analyse(tmp_path).tables["accuracy"].query("sequences == 5").groupby("condition")[["correct", "trials"]]
    assert [right / trials for right, trials in totals.sum().to_numpy()] == pytest.approx([0.25, 0.25], abs=0.1)


def test_a_planted_latency_shift_is_recovered(tmp_path):
    factors = levels(early={}, late={"simulation": {"p300_shift": "30 ms"}})
    peaks = {"channels": ["Pz"], "positive": "200 ms to 500 ms"}
    protocol = tiny(factors=factors, parts={"blocks": 4, "trials": 12}, analysis={"peaks": peaks})
    simulate_study(protocol, range(1, 7), tmp_path)
    test = analyse(tmp_path).tables["tests"].set_index("measure").loc["Pz positive peak latency (ms)"]
    assert (test.a, test.b) == ("early", "late")
    assert test.mean_difference == pytest.approx(-30, abs=8)
    assert test.p < 0.05


def test_suppression_does_not_give_the_target_away(tmp_path):
    protocol = tiny(pattern={"kind": "rc-mixed", "suppress": True}, factors={}, parts={"blocks": 2, "trials": 45})
    simulate_study(protocol, [1], tmp_path, response=False)
    assert stats.binomtest(analyse(tmp_path).tables["accuracy"]["correct"].iloc[-1], 90, 1 / 9).pvalue > 0.01


@pytest.fixture(scope="module")
def full_cap(tmp_path_factory):
    channels = [*load_protocol("random-vs-deterministic").all_settings[0].simulation.channels, "PO7", "PO8"]
    protocol = tiny(factors={}, parts={"blocks": 4, "trials": 6}, simulation={"channels": channels, "p300_gain": 4})
    return read_file(simulate_session(make_plan(protocol, 1), tmp_path_factory.mktemp("cap")).folder.recording())


@pytest.mark.parametrize("name", recipe_names())
def test_every_recipe_decodes_true_labels_and_gives_chance_for_shuffled_ones(name, full_cap):
    recipe = load_recipe(name).section(DecodingSettings).model_copy(update={"variants": {}, "folds": "blocks"})
    epochs = cut_epochs(full_cap, load_recipe(name))

    def auc(labels):
        epochs.flashes = epochs.flashes.assign(file=0, numbering=0, trial_type=labels)
        scores = cross_validate(epochs, condition_folds(epochs, recipe), recipe)["main"].tested
        sides = [scores[np.isfinite(scores) & (labels == kind)] for kind in ("target", "nontarget")]
        return stats.mannwhitneyu(*sides).statistic / len(sides[0]) / len(sides[1])

    labels, rng = epochs.flashes["trial_type"].to_numpy(), np.random.default_rng(0)
    assert auc(labels) > 0.7
    assert np.mean([auc(rng.permutation(labels)) for _ in range(4)]) == pytest.approx(0.5, abs=0.05)


def test_users_text_stays_text_in_the_report_and_the_tables(tmp_path):
    protocol = tiny(
        title="<script>", factors=levels(**{"=1+1": {}, "<b>$a^$": {}}), parts=TINY["parts"] | {"blocks": 4}
    )
    simulate_study(protocol, [1, 2], tmp_path)
    page = write_results(analyse(tmp_path), tmp_path / "out").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<b>$" not in page
    assert set(pd.read_csv(tmp_path / "out" / "auc.csv")["condition"]) == {"'=1+1", "<b>$a^$"}


@pytest.mark.usefixtures("undrawn_report")
def test_someone_elses_file_is_never_overwritten_by_results(study, tmp_path):
    (tmp_path / "auc.csv").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        write_results(analyse(study / "sub-01"), tmp_path)
    assert (tmp_path / "auc.csv").read_text() == "mine"


def test_a_condition_without_keys_has_no_hit_rate(tmp_path):
    levels = {"count": {}, "press": {"responses": {"keys": ["j"]}}}
    simulate_study(tiny(factors={"task": {"varies": "between blocks", "levels": levels}}), [1], tmp_path / "study")
    assert analyse(tmp_path / "study").tables["responses"]["condition"].tolist() == ["press"]
