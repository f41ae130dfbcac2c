import pytest

from flashbook.protocols import InputError, MistakesError, load_protocol
from support.protocols import parse


def test_symbols_that_yaml_could_take_for_values_stay_text():
    text = "format: 1\ntitle: T\nseed: 1\nlayout: {rows: [[NO, 007], [1.50, null]], size: 2 deg}\n"
    protocol = parse(text + "stimulus: {lit: 1 s, dark: 1 s}\ntrial: {sequences: 1}\nparts: {trials: 1}")
    assert protocol.conditions["all"].layout.labels == ["NO", "007", "1.50", "null"]


def test_a_file_that_expands_or_weighs_too_much_is_refused(tmp_path):
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 10))
    with pytest.raises(MistakesError, match="expands to over 100,000 values"):
        parse(bomb)
    (tmp_path / "big.yaml").write_text("#" * 2**21)
    with pytest.raises(InputError, match="larger than 1 MB"):
        load_protocol(tmp_path / "big.yaml")


@pytest.mark.parametrize("depth", [30, 5000])
@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ("{a: ", "}"), ("- ", "")])
def test_deep_nesting_is_refused_for_that_cause_at_its_line(depth, opening, closing):
    with pytest.raises(MistakesError, match="yaml:3: The file is nested too deeply"):
        parse(f"format: 1\ntitle:\n  {opening * depth}1{closing * depth}\n")
