"""The schema as forms."""

import pytest

from flashbook.protocols.editing.fields import GROUP, ITEMS, NAMED, TABLE, TEXT, field_at, offered, one_line
from flashbook.protocols.editing.tree import read_tree
from flashbook.protocols.loading.bundled import FOLDER, bundled_names


def data_of(name):
    return read_tree((FOLDER / f"{name}.yaml").read_text("utf-8")).value


def written(field):
    yield field
    for child in field.children():
        if child.value is not None:
            yield from written(child)


@pytest.mark.parametrize("name", bundled_names())
def test_each_setting_of_a_bundled_study_has_an_input_that_gives_its_value_back(name):
    for field in written(field_at(data_of(name), ())):
        assert field.is_known, field.key
        if field.shape == TEXT and not field.is_prose:
            assert field.parsed(one_line(field.value)) == field.value, field.key


def test_a_field_has_the_schemas_help_choices_and_units():
    data = data_of("stroop")
    length = field_at(data, ("task", "screens", 0, "for"))
    assert (length.help[:19], length.units, length.takes_columns) == ("How long it stands.", [" ms", " s"], True)
    fixation = field_at(data, ("task", "fixation"))
    assert (fixation.choices, fixation.default, fixation.value) == (["none", "cross", "dot"], "none", None)
    shapes = [field_at(data, ("task", name)).shape for name in ("list", "order", "keys", "screens", "counts")]
    assert shapes == [TABLE, GROUP, NAMED, ITEMS, TEXT]


def test_a_task_is_offered_no_layout_and_a_speller_no_task():
    for name, has, lacks in (("stroop", "breaks", "layout"), ("demo", "targets", "task")):
        labels = [field.label for field in offered(field_at(data_of(name), ()), data_of(name))]
        assert has in labels and lacks not in labels


def test_an_entry_is_added_to_the_defaults_and_not_in_their_place():
    assert list(field_at(data_of("stroop"), ("screening",)).with_entry("migraine"))[::3] == ["seizures", "migraine"]
