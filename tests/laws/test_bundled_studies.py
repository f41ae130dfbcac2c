"""The laws that every bundled study and every analyser keep. "Nothing from nothing" has a file of its own."""

import json
import re
import shutil
import textwrap
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import pyxdf
from matplotlib.collections import Collection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from flashbook.analysis import ReadOptions, analyse, read_file
from flashbook.analysis.display.section import sections
from flashbook.analysis.report.methods import methods
from flashbook.protocols.loading.bundled import bundled_names
from flashbook.protocols.planning.design import declare
from flashbook.protocols.settings.amplifier import Amplifier
from flashbook.protocols.settings.analysis import Analysis
from support.bundled import Run, edit_tables, rename_files, rename_levels, reverse_channels, with_levels
from support.commands import flashbook
from support.other_settings import EVERY, OTHER_VALUES, changed, keys_of

pytestmark = pytest.mark.slow

NUMBER = r"\d+(?:[.,]\d+)*"
OF_FILES = {"inputs", "notes", "streams", "channels", "event_counts"}
"""The tables that describe the files as they are stored, and hold no result."""


@pytest.fixture(scope="module", params=bundled_names())
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    yield Run(request.param, folder)
    shutil.rmtree(folder)


def in_order(table):
    """A table without the files' names, sorted by its words. Rows with the same words keep their order."""
    table = table.drop(columns=["file", "amended"], errors="ignore").replace("", np.nan).dropna(axis=1, how="all")
    if "mass" in table:  # The t of two participants is huge wherever they happen to agree, and has few true digits.
        table["mass"] = table["mass"].where(table["n"] > 2, 0)
    table = table.replace({"status": {"amended": "planned"}}).sort_index(axis=1)
    words = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table[words] = table[words].astype("str").fillna("")
    return table.sort_values(words, kind="stable").reset_index(drop=True)


def assert_same(ours, theirs, names=None):
    """Compare two dictionaries of tables: those that are named, or else all that hold results."""
    __tracebackhide__ = True
    found = differences(ours, theirs, names)
    assert not found, "\n\n".join(found)


def differences(ours, theirs, names=None):
    found = []
    for name in sorted(names or {*ours, *theirs} - OF_FILES):
        one, other = (tables.get(name, pd.DataFrame()) for tables in (ours, theirs))
        if one.equals(other):
            continue
        one, other = in_order(one), in_order(other)
        if not len(one) and not len(other):
            continue
        try:
            pd.testing.assert_frame_equal(one, other, check_dtype=False, check_exact=False, rtol=2e-3, atol=1e-4)
        except AssertionError as error:
            found.append(f"{name}: {textwrap.shorten(str(error), 200)} {str(error).splitlines()[-1][:200]}")
    return found


def active(results):
    """The analysers that have results."""
    return [each for each in results.analysers if any(len(results.table(name)) for name in each.main_tables)]


def methods_text(results):
    return [str(paragraph) for paragraph in methods(results)]


def without_counts(paragraphs, value):
    """Methods without any number but those of a setting's `value`, since a changed count tells of no setting."""
    own = re.findall(NUMBER, str(value))
    return re.sub(NUMBER, lambda found: found[0] if found[0] in own else "#", " ".join(paragraphs))


def stimuli_in(path):
    """The number of flashes and events among a recording's markers, as pyxdf reads them."""
    (stream,), _ = pyxdf.load_xdf(path, [{"name": "Flashbook markers"}], synchronize_clocks=False)
    return sum(json.loads(text)["event"] in ("flash", "event") for (text,) in stream["time_series"])


def test_accounting(run):
    """Every stimulus that was presented has a row. It is analysed exactly once, or has a reason why not."""
    results = run.results
    trials = results.tables["trials"]
    assert trials["file"].value_counts().to_dict() == {path.name: stimuli_in(path) for path in results.files}
    assert not trials.duplicated(["file", "event", "onset_s"]).any()
    trials = trials[trials["participant"].isin(run.included)]

    def values(column, rows=True):
        return (trials[column].notna() & rows).groupby(trials["participant"]).sum().to_dict()

    def counted(table, column):
        return table.groupby("participant")[column].sum().reindex(run.included, fill_value=0).to_dict()

    scored, included = [], results.included_tables()
    for name, rows in included.get("component_trials", pd.DataFrame(columns=["component"])).groupby("component"):
        if name in trials:
            assert values(name) == counted(rows, "kept"), name
            scored.append(name)
    for name, rows in included.get("body", pd.DataFrame(columns=["measure"])).groupby("measure"):
        if name in trials:
            assert values(name) == counted(rows, "trials"), name
            scored.append(name)
    if "behaviour" in included:
        scores = included["behaviour"].eval("counting = trials - too_soon - too_late")
        assert values("outcome", rows=trials.filter(["response_to"]).isna().all(axis=1)) == counted(scores, "counting")
        scored.append("outcome")
    if "decoder_score" in trials:
        scored.append("decoder_score")
    assert scored
    unexplained = trials[scored].isna().all(axis=1) & trials["left_out"].isna()
    assert not unexplained.any(), trials[unexplained]


def test_names_do_not_matter(run, tmp_path):
    """Participants, files, conditions and channels get other names, or the opposite order."""
    bids, protocol = run.copy_of_export(tmp_path), run.results.protocol
    step = 10 * protocol.group_size  # A participant's number also says which order they had.
    people = {f"sub-0{number}": f"sub-{number + step * (5 - number)}" for number in range(1, 5)}
    own = sorted(level for factor in protocol.study.compared.values() for level in factor.levels)
    levels = {level: f"{chr(ord('z') - place)} {level}" for place, level in enumerate(own)}
    rename_files(bids, people | {"run-1": "run-7"})
    reverse_channels(bids)

    def with_new_levels(table):
        columns = table.filter(["condition", "answer", *protocol.study.compared])
        return table.assign(**columns.map(with_levels, levels=levels))

    edit_tables(bids, with_new_levels)
    shutil.rmtree(bids / "code/earlier-protocols")
    shutil.rmtree(bids / people[run.excluded])
    written = rename_levels(run.written, levels)
    del written["analysis"]["exclude"]["participants"]
    (bids / "code/protocol.yaml").write_text(json.dumps(written), "utf-8")

    old_names = {new: old for old, new in (people | levels).items()}
    pattern = re.compile("|".join(rf"\b{re.escape(name)}\b" for name in sorted(old_names, key=len, reverse=True)))

    def comparable(table):
        """With the old names, and without the excluded participant. Lists of names are put in order."""
        table = table.copy()
        for name in table.select_dtypes(["object", "str"]):
            words = table[name].astype("str").str.replace(pattern, lambda found: old_names[found[0]], regex=True)
            parts = words.str.replace(run.excluded, "").str.split(r"[ ,]+")
            table[name] = parts.map(lambda own: " ".join(sorted(filter(None, own))), na_action="ignore")
        return table[table["participant"] != ""] if "participant" in table else table

    ours, theirs = analyse(bids, jobs=1).tables, run.exported_results.tables
    names = set(ours) - OF_FILES - {"exclusions"}
    tables = ({name: comparable(each[name]) for name in names} for each in (ours, theirs))
    assert_same(*tables)


INTERFERING = {
    "erp": ["erp.band", "erp.baseline", "erp.reference", "erp.reject.above", "erp.eyes"],
    "decoding": ["band", "baseline", "reference", "decoder", "reject"],
    "behaviour": ["behaviour.window", "behaviour.outliers"],
    "body": ["body.skin.threshold", "body.pupil.window"],
}
"""For each analyser, settings that would show in another's numbers if they reached it."""


def test_sections_do_not_interfere(run):
    """Each analyser keeps its numbers while the others get other settings. The spellers take turns with theirs."""
    analysers, turn = active(run.first), bundled_names().index(run.name)
    names = [analyser.name for analyser in analysers]
    for analyser in analysers if "task" in run.written else [analysers[turn % len(analysers)]]:
        settings = run.settings
        for other in (name for name in names if name != analyser.name):
            for key in INTERFERING[other]:
                settings = changed(settings, key, OTHER_VALUES[other][key])
        if "events" in settings and "components" in settings and analyser.name != "erp":
            settings = {key: value for key, value in settings.items() if key not in ("events", "components")}
        if settings is run.settings:  # It is the only analyser with results, so one without any is given settings.
            settings = changed(settings, "behaviour.outliers", "1 SD")
        results = run.analyse_first(settings)
        (same,) = (each for each in results.analysers if each.name == analyser.name)
        assert_same(results.tables, run.first.tables, analyser.main_tables)
        ours = {measure.heading: rows for measure, rows in same.values(results)}
        theirs = {measure.heading: rows for measure, rows in analyser.values(run.first)}
        assert_same(ours, theirs)


def test_the_plan_does_not_depend_on_the_data(run, tmp_path):
    """The first participant loses the first condition or event, and answers everything else wrongly."""
    design = declare(run.results.protocol)
    bids = run.copy_of_export(tmp_path)
    lost = design.primary.a.split("/")[-1]

    def spoiled(table):
        if "trial_type" not in table:
            return table
        is_lost = (table["trial_type"] == lost) | table["condition"].map(lambda name: lost in name.split("/"))
        table = table[~is_lost] if not is_lost.all() else table[:2]
        return table.assign(correct="0", response="none", response_time="n/a") if "correct" in table else table

    edit_tables(bids / "sub-01", spoiled)
    shutil.rmtree(bids / "code/earlier-protocols")
    declared = {(test.measure.heading, test.a, test.b) for test in design.tests}
    described = {measure.heading for task in design.tasks for measure in task.measures}
    for results in (run.exported_results, run.analyse(bids)):
        tests = results.tables["tests"]
        (primary,) = tests.query("status == 'primary'").itertuples()
        assert (results.measure_of(primary).id, primary.a, primary.b) == (
            design.primary.measure.id,
            *design.primary[1:],
        )
        run_tests = {(row.measure, row.a, row.b) for row in tests.itertuples() if row.measure in described}
        assert run_tests <= declared
    assert differences(results.tables, run.exported_results.tables, ["measures"])


def figures(results):
    """The numbers that each of the analysers' figures draws."""
    drawn = {}
    for plot in (plot for section in sections(results) for plot in section.plots):
        parts = [line.get_xydata() for line in plot.figure.findobj(Line2D)]
        parts += [np.ma.filled(image.get_array(), 0) for image in plot.figure.findobj(AxesImage)]
        for collection in plot.figure.findobj(Collection):
            parts += [collection.get_offsets(), *(path.vertices for path in collection.get_paths())]
        drawn[plot.name] = pd.DataFrame({"drawn": np.concatenate([np.ravel(part) for part in parts] or [[]])})
    return drawn


def test_one_set_of_people(run):
    """A study that excludes somebody has the tests, figures and tables of a study that never had them."""
    ours, theirs = run.results, run.analyse([run.study / label for label in run.included])
    assert run.excluded in ours.participants
    assert run.excluded not in theirs.participants
    for_statistics = {name for name, table in ours.tables.items() if "participant" not in table} | {"measures"}
    for_statistics.discard("planned_tests")  # These are the tests of the plan, which excluded nobody.
    tables = [
        {name: table.drop(columns="lacking", errors="ignore") for name, table in each.tables.items()}
        for each in (ours, theirs)
    ]
    assert_same(*tables, for_statistics)
    assert_same(figures(ours), figures(theirs))
    trials = ours.tables["trials"].query("participant == @run.excluded")
    assert trials["left_out"].notna().all()
    for name, table in ours.tables.items():
        if len(table) and {"participant", "condition"} <= set(table) and name not in ("trials", "measures"):
            assert table["excluded"][table["participant"] == run.excluded].all(), name

    orders = ours.protocol.group_size
    counts = np.bincount([(int(label[4:]) - 1) % orders for label in run.included], minlength=orders)
    following = int(re.search(r"(?i)next\D*(\d+)", flashbook("status", run.study).out)[1])
    assert (following - 1) % orders == counts.argmin()


def test_round_trip(run):
    """A study and its BIDS export give the same tables, and tell the same history of amendments."""
    ours, theirs = run.results, run.exported_results
    assert len(ours.tables["amendments"])
    assert_same(ours.tables, theirs.tables)
    told = [re.findall(r"[^.]*amend[^.]*", " ".join(methods_text(each))) for each in (ours, theirs)]
    assert told[0]
    assert told[0] == told[1]


def test_saying_the_truth_changes_nothing(run):
    """The names, roles, units and rate that the files have are stated once more."""
    settings = run.settings
    if "body" in settings:
        for key, unit in {"skin": "uS", "startle": "uV", "pupil": "mm", f"muscles.{EVERY}": "uV"}.items():
            settings = changed(settings, f"body.{key}.unit", unit)
    home = run.export if bundled_names().index(run.name) % 2 == 0 else run.study
    recording = read_file((run.results if home == run.study else run.exported_results).files[0])
    options = ReadOptions()
    for main in (signal for signal in recording.signals if signal.is_main):
        stated = {"labels": main.channels, "roles": dict(zip(main.channels, main.roles, strict=True)), "unit": "uV"}
        options = ReadOptions(amplifier=Amplifier.model_validate(stated), rate_hz=main.declared_hz)
    assert_same(run.analyse_first(settings, home, options=options).tables, run.first.tables)


def test_methods_tells_what_happened(run):
    """A setting that changes a number changes Methods. The studies take turns with the settings that they share."""
    results, turn = run.first, bundled_names().index(run.name)
    text, untold = methods_text(results), []
    for name in [*(analyser.name for analyser in active(results)), "exclude"]:
        assert keys_of(name) == set(OTHER_VALUES[name])
        values = list(OTHER_VALUES[name].items())
        for key, value in values if name == "body" else values[turn % 7 :: 7]:
            if key.startswith("components.") and "components" not in run.settings:
                continue
            settings = changed(run.settings, key, value)
            try:
                recipe = Analysis.model_validate(settings)
            except ValueError:
                continue  # The value does not go with this study's other settings.
            if methods_text(replace(results, recipe=recipe)) == text:
                other = run.analyse_first(settings)
                is_told = without_counts(methods_text(other), value) != without_counts(text, value)
                if not is_told and differences(other.tables, results.tables):
                    untold.append(key)
    assert untold == []
