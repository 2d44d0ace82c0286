import pickle
from typing import Literal

import pytest

from central.files.documents import Document, read_json, read_toml, validate
from central.model.errors import InputError


class Device(Document):
    id: str
    kind: Literal["heat_pump", "ev"]
    power_kw: float


class Listing(Document):
    device: list[Device]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_and_line_end(encoding):
    assert read_toml('name = "Zürich"\r\nkw = 1\r\n'.encode(encoding)) == {"name": "Zürich", "kw": 1}
    assert read_json('{"name":\r\n"Zürich"}'.encode(encoding)) == {"name": "Zürich"}


def test_a_stray_byte_is_mended_and_an_unknown_code_page_refused():
    assert read_toml('a = "ü"\n'.encode() + 'b = "é"'.encode("cp1252")) == {"a": "ü", "b": "é"}
    assert read_toml('a = "Подстанция"'.encode("cp1251")) == {"a": "Подстанция"}
    with pytest.raises(InputError, match="save it as UTF-8"):
        read_toml('a = "变电站一号"'.encode("gbk"))


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (read_json, '{"a": 1, "a": 2}', "'a' is given twice"),
        (read_json, '{"a": [1, NaN]}', "a 2: nan is not a finite number"),
        (read_json, '{"a": 1e999}', "not a finite number"),
        (read_json, '{"a": ' + "9" * 5000 + "}", "thousands of digits"),
        (read_json, '{"a":' * 40 + "1" + "}" * 40, "nested too deeply"),
        (read_json, "[" * 100_000, "nested too deeply"),
        (read_json, "[1]", "expected a JSON object"),
        (read_json, "", "empty"),
        (read_toml, "a = inf", "not a finite number"),
        (read_toml, "a" + ".a" * 100_000 + " = 1", "nested too deeply"),
        (read_toml, "a = 1\nkw = 2,5", "line 2.*decimals with a point"),
        (read_toml, "name = “x”", "straight quotes"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_bad_document_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=f"^file: .*{cause}"):
        read(content.encode(), "file")


def test_the_spelling_of_keys_and_choices_is_forgiven():
    found = validate(Listing, {"Device": [{"ID": "A", "Kind": "Heat Pump", "Power_kW": 3}]}, "file")
    assert found.device == [Device(id="A", kind="heat_pump", power_kw=3)]


def test_every_problem_is_told_once_with_its_place():
    devices = [
        {"id": "a", "kind": "ev", "powr_kw": 3},
        {"id": "b", "ID": "c", "kind": "boat", "power_kw": True},
    ]
    with pytest.raises(InputError) as caught:
        validate(Listing, {"device": devices}, "file")
    assert pickle.loads(pickle.dumps(caught.value)).problems == [
        "file: device 1 (a), powr_kw: unknown key; did you mean 'power_kw'?",
        "file: device 2 (b), id: it is given twice, in two spellings",
        "file: device 2 (b), kind: it should be 'heat_pump' or 'ev', but is 'boat'",
        "file: device 2 (b), power_kw: expected a number, but found true",
    ]
