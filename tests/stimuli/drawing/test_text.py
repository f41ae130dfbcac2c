import pytest

from flashbook.stimuli import StimulusError
from flashbook.stimuli.text.typesetting import render_text, text_width


def test_the_four_chinese_characters_are_drawn_and_not_four_equal_boxes():
    assert len({render_text(character, 60, "white").tobytes() for character in "左上右下"}) == 4


def test_a_character_that_no_font_has_is_an_error():
    with pytest.raises(StimulusError, match="U\\+10FFF0"):
        render_text("\U0010fff0", 60, "white")


def test_a_text_of_several_lines_is_as_wide_as_its_longest():
    assert text_width("Go\n\nPress the space bar\r\nnow", 10) == text_width("Press the space bar", 10)
