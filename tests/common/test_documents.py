import pytest
from tabular import ENCODINGS, text

from coastpoint.common.errors import InputError
from coastpoint.common.files import Fields, Source, read_document, read_xml

SAME = {
    "a.toml": 'name = "Тюмень"\n[drive]\nmass_t = 1e3\n',
    "a.json": '{"name": "Тюмень", "drive": {"mass_t": 1e3}}',
    "a.yaml": "name: Тюмень\ndrive:\n  mass_t: 1e3\n",
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", SAME)
def test_any_encoding_and_no_suffix(name, encoding):
    data = SAME[name].replace("\n", "\r\n").encode(encoding)
    for source in (Source(name, data), Source("upload", data)):
        assert read_document(source) == {"name": "Тюмень", "drive": {"mass_t": 1000}}


def test_yaml_keeps_words_and_shares_anchors():
    document = read_document(text("a: &x {b:\xa0no, c: 010, d: 1:30}\ne: {<<: *x, c: '7'}\n", "a.yaml"))
    assert document == {"a": {"b": "no", "c": 10, "d": "1:30"}, "e": {"b": "no", "c": "7", "d": "1:30"}}


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.toml", "a = 1\nmass = 12,5\n", "line 2.*decimals with a point"),
        ("a.toml", "name = “VL10”\n", "straight quotation"),
        ("a.toml", "name = VL10\n", "quotation marks"),
        ("a.toml", "a" + '."b,"' * 5000 + " = 1\n", "nested deeper"),
        ("a.toml", "a = " + "[" * 5000 + "]" * 5000, "nested deeper"),
        ("a.toml", "#" * 2_000_001, "limit of 2 MB"),
        ("a.json", '{"a": 1,\n}', "line 2.*no comma before"),
        ("a.json", '{"a": 1, "a": 2}', "'a' is given twice"),
        ("a.json", '{"a": ' + "[" * 60 + "]" * 60 + "}", "nested deeper"),
        ("a.json", '{"a": ' + "9" * 5000 + "}", "too many digits"),
        ("a.json", "[1]", "keys with values"),
        ("a.yaml", "a: 1\na: 2\n", "line 2.*given twice"),
        ("a.yaml", "a:\n\tb: 1\n", "line 2.*tabs"),
        ("a.yaml", "a: !!python/name:math.pi ''\n", "tag"),
        ("a.yaml", "a: !include other.yaml\n", "tag"),
        ("a.yaml", "a: &x [*x]\n", "alias"),
        ("a.yaml", LAUGHS, "1,000,000 values"),
        ("a.yaml", "a: " + "[" * 60 + "]" * 60, "nested deeper"),
        ("a.yaml", "a: 1\n---\nb: 2\n", "2 YAML documents"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(name, content, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read_document(text(content, name))


def test_xml_entities_read_nothing(tmp_path):
    (tmp_path / "other.txt").write_text("elsewhere")
    for entity in (f'SYSTEM "{(tmp_path / "other.txt").as_uri()}"', '"text"'):
        with pytest.raises(InputError, match="entities"):
            read_xml(text(f"<!DOCTYPE a [<!ENTITY e {entity}>]><a>&e;</a>", "a.xml"))
    with pytest.raises(InputError, match="nested deeper"):
        read_xml(text("<a>" * 100 + "</a>" * 100, "a.xml"))


def test_fields_take_keys_and_numbers_as_people_write_them():
    fields = Fields({"Mass T": "1 200,5", "wagons": {"count": 3}, "cold": "Yes"}, "t.toml")
    assert fields.only("mass_t", "wagons", "cold").number("mass_t") == 1200.5
    assert [wagon.number("count") for wagon in fields.tables("wagons")] == [3]
    assert (fields.flag("cold"), fields.number("wind", None)) == (True, None)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"mas_t": 1}, "t.toml, drive: the key 'mas_t' is not known. Did you mean 'mass_t'"),
        ({}, "'mass_t' is missing"),
        ({"mass_t": 0}, "drive.mass_t: must be above 0"),
        ({"mass_t": float("nan")}, "finite"),
        ({"mass_t": 10**400}, "finite"),
        ({"mass_t": True}, "not a number"),
        ({"mass_t": "3,150"}, "thousands or decimals"),
        ({"mass_t": 1, "MASS_T": 2}, "one key"),
    ],
)
def test_field_errors_name_the_key(data, words):
    with pytest.raises(InputError, match=words):
        Fields({"drive": data}, "t.toml").table("drive").only("mass_t").number("mass_t", above=0)
