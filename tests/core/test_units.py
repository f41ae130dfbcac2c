import pytest

from support.protocols import tiny


@pytest.mark.parametrize("lit", ["133ms", "0,133 s", "0.133 SEC", "8 frames"])
def test_durations_are_read_as_people_type_them(lit):
    assert tiny(stimulus={"lit": lit, "dark": "1 s"}).conditions["red"].stimulus.lit.frames(60) == (8, 8)
