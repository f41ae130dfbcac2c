import pytest

from flashbook.core.text import decode_results
from flashbook.protocols import InputError, load_protocol
from flashbook.protocols.loading.bundled import FOLDER
from support.protocols import PAPERS, SAVED_AS, parse, tiny_text


@pytest.mark.parametrize("name", PAPERS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_bundled_protocol_means_the_same_however_it_is_saved(name, way):
    assert parse(SAVED_AS[way]((FOLDER / f"{name}.yaml").read_text("utf-8"))) == load_protocol(name)


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman", "utf-16-le", "utf-32"])
def test_the_encoding_of_a_protocol_is_never_guessed(encoding):
    text = tiny_text(title="Étude à deux", layout={"rows": ["ä b", "c d"], "size": "9 px"})
    with pytest.raises(InputError, match=r"study.yaml:\d+: this is not UTF-8 text. Save it as UTF-8"):
        parse(text.encode(encoding))


def test_escapes_give_the_same_text_as_the_letters_themselves():
    escaped = tiny_text(title="X").replace('"X"', r'"cafe\u0301 \ud83d\ude00"')
    assert parse(escaped).study.title == "café 😀"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,EDA (µS),T (°C)\n" + "1,2,3\n" * 500, "cp1252"),
        ("t;Fz [µV];Cz [µV];Pz [µV]\n1,5;2;3;4\n", "cp1252"),
        ("id;Größe\n1;2,5\n", "cp1252"),
        ("id,word\n1,ręka\n2,mąka\n", "cp1250"),
        ("id,условие\n1,слово\n2,лицо\n", "cp1251"),
        ("id,条件\n1,単語\n2,顔\n", "cp932"),
        ("a,b\n+AGEAYg-,+ZeVnLIqe-\n", "ascii"),
        ("id,word\n" + "1,plain\n" * 40_000 + "2,été\n", "utf-8"),
    ],
    ids=lambda value: value[:12],
)
def test_a_table_of_results_opens_as_a_spreadsheet_saved_it(text, encoding):
    assert decode_results(text.encode(encoding), "results.csv") == text
