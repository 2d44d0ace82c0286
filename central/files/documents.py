"""TOML and JSON files, checked against models, with messages for the person who typed them."""

import json
import math
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError, model_validator
from pydantic_core import ErrorDetails

from central.files.source import MEGABYTE, Source, name_of, read_bytes, to_utf8
from central.files.spelling import key_of, nearest, quoted, suggestion
from central.model.errors import InputError

MAX_TOML_BYTES = 8 * MEGABYTE
MAX_JSON_BYTES = 64 * MEGABYTE
MAX_NESTING = 32
# tomllib takes quadratic time over a dotted key.
_DEEP_KEY = re.compile(rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\. *+){{{MAX_NESTING}}}""", re.M)
T = TypeVar("T")
MAX_PROBLEMS_SHOWN = 50


def read_toml(source: Source, name: str | None = None) -> dict[str, Any]:
    name = name_of(source, name)
    text = _read_text(source, MAX_TOML_BYTES, name)
    if _DEEP_KEY.search(text):
        raise _too_deep(name)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        raise InputError(
            f"{name}: this is not valid TOML: {error}{_hint(text, line and int(line[1]))}"
        ) from None
    _check_values(data, name)
    return data


def read_json(source: Source, name: str | None = None) -> dict[str, Any]:
    name = name_of(source, name)
    data = parse_json(_read_text(source, MAX_JSON_BYTES, name), name)
    if not isinstance(data, dict):
        raise InputError(f"{name}: expected a JSON object, in braces, but found {quoted(data)}")
    _check_values(data, name)
    return data


def parse_json(text: str, name: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{name}: the key {quoted(key)} is given twice in one object")
        return found

    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    try:
        return json.loads(text, object_pairs_hook=unique)
    except RecursionError:
        raise _too_deep(name) from None
    except json.JSONDecodeError as error:
        raise InputError(f"{name}: this is not valid JSON: {error}{_hint(text, error.lineno)}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{name}: a number has thousands of digits") from None


def _read_text(source: Source, limit: int, name: str) -> str:
    return to_utf8(read_bytes(source, limit, name), name)[0].decode()


def _too_deep(name: str) -> InputError:
    return InputError(f"{name}: it is nested too deeply: the limit is {MAX_NESTING} levels")


def _hint(text: str, line_number: int | None) -> str:
    lines = text.split("\n")
    if not line_number or len(line := lines[min(line_number, len(lines)) - 1].strip()) > 200 or not line:
        return ""
    causes = (
        (r"[“”„‘’]", "use straight quotes"),
        (r"\xa0", "it holds a no-break space"),
        (r"[=:] *-?\d+,\d", "write decimals with a point"),
        (r"[=:] *(True|False|TRUE|FALSE)", "write true and false in lower case"),
        (r"^(//|/\*)", "such comments are not allowed"),
        (r"= *(?!true|false)[A-Za-z]", "put text in quotes"),
    )
    cause = next((f"; {advice}" for pattern, advice in causes if re.search(pattern, line)), "")
    return f": {quoted(line)}{cause}"


def _check_values(data: Any, name: str) -> None:
    def walk(value: Any, path: tuple[str, ...]) -> Iterator[str]:
        if len(path) > MAX_NESTING:
            raise _too_deep(name)
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            if isinstance(item, dict | list):
                yield from walk(item, (*path, str(key)))
            elif isinstance(item, float) and not math.isfinite(item):
                yield f"{name}: {' '.join((*path, str(key)))}: {item} is not a finite number"
            elif isinstance(item, str) and not item.isascii() and re.search("[\ud800-\udfff]", item):
                yield f"{name}: {' '.join((*path, str(key)))}: {quoted(item)} holds half a character"

    if problems := list(walk(data, ())):
        raise Problems(problems)


class Problems(InputError):
    """Several mistakes, found in one pass."""

    def __init__(self, problems: Sequence[str], most_shown: int = MAX_PROBLEMS_SHOWN) -> None:
        self.problems = list(problems)
        lines = self.problems[:most_shown]
        if len(problems) > len(lines):
            lines.append(f"and {len(problems) - len(lines)} more")
        super().__init__(lines[0] if len(lines) == 1 else "\n  ".join([f"{len(problems)} problems:", *lines]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Problems, (self.problems,)


@dataclass(frozen=True)
class _Mistake:
    """Stands in for a value, so that pydantic reports it together with every other problem."""

    cause: str
    meant_key: str | None = None


@dataclass(frozen=True)
class _Field:
    name: str
    choices: dict[str, str]
    is_number: bool


class Document(BaseModel):
    """Forgives the letter case of keys and enumerated values, and answers an unknown key with the nearest."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _forgive_spelling(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = _fields(cls)
        tidy: dict[str, Any] = {}
        for key, value in data.items():
            field = fields.get(key) or fields.get(key_of(str(key)))
            if field is None and cls.model_config.get("extra") != "forbid":
                tidy[key] = value
            elif field is None:
                names = dict.fromkeys(field.name for field in fields.values())
                tidy[key] = _Mistake(f"unknown key; {suggestion(str(key), names)}", nearest(str(key), names))
            elif field.name in tidy:
                tidy[field.name] = _Mistake("it is given twice, in two spellings")
            else:
                tidy[field.name] = _tidy_value(value, field)
        return tidy


def _tidy_value(value: Any, field: _Field) -> Any:
    if isinstance(value, bool) and field.is_number:
        return _Mistake(f"expected a number, but found {str(value).lower()}")
    if isinstance(value, str) and field.choices:
        return field.choices.get(key_of(value), value)
    if isinstance(value, list) and (field.choices or field.is_number):
        return [_tidy_value(item, field) for item in value]
    return value


@cache
def _fields(model: type[BaseModel]) -> dict[str, _Field]:
    fields = {}
    for attribute, info in model.model_fields.items():
        name, leaves = info.alias or attribute, list(_leaves(info.annotation))
        choices = {key_of(leaf): leaf for leaf in leaves if isinstance(leaf, str)}
        is_number = (int in leaves or float in leaves) and bool not in leaves
        fields[name] = fields[key_of(name)] = _Field(name, choices, is_number)
    return fields


def _leaves(annotation: Any) -> Iterator[Any]:
    """Yields the plain types and the enumerated values that an annotation allows."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from (value.value if isinstance(value, Enum) else value for value in arguments)
    elif origin is not None:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _leaves(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Enum):
        yield from (member.value for member in annotation)
    else:
        yield annotation


def validate(model: type[T], data: Any, source: object) -> T:
    """Returns the data as that model.

    `model` is a Document, or a type made of them such as `dict[str, Entry]`. Raises Problems.
    """
    try:
        return _adapter(model).validate_python(data)  # type: ignore[arg-type]
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A misspelt key is one mistake, not an unknown key and a missing one.
    meant = {(*e["loc"][:-1], e["input"].meant_key) for e in errors if isinstance(e["input"], _Mistake)}
    lines = [
        ": ".join(filter(None, [str(source), _place(error["loc"], data), _cause(error)]))
        for error in errors
        if not (error["type"] == "missing" and error["loc"] in meant)
    ]
    raise Problems(list(dict.fromkeys(lines)))


@cache
def _adapter(model: Any) -> TypeAdapter[Any]:
    return TypeAdapter(model)


def _place(location: tuple[int | str, ...], data: Any) -> str:
    """Returns a place in words, such as `device 3 (hp-01), power_kw`. Entries count from 1."""
    place = ""
    for step in location:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list) and step < len(data) else None
            label = _lookup(data, "id")
            place += f" {step + 1}" + (f" ({quoted(label)[1:-1]})" if isinstance(label, str) else "")
        else:
            data = _lookup(data, step)
            place += ", " + quoted(step)[1:-1]
    return place.lstrip(", ")


def _lookup(data: Any, key: str) -> Any:
    if not isinstance(data, dict):
        return None
    if key in data:
        return data[key]
    return next((value for other, value in data.items() if key_of(str(other)) == key_of(key)), None)


def _cause(error: ErrorDetails) -> str:
    found, kind = error["input"], error["type"]
    if isinstance(found, _Mistake):
        return found.cause
    if kind == "missing":
        return "this key is missing"
    if kind in ("value_error", "assertion_error"):
        return str(error["ctx"]["error"])
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return f"expected a table of keys and values, but found {quoted(found)}"
    message = error["msg"].replace("Input should", "it should").replace(" after validation", "")
    message = message[0].lower() + message[1:].split(", unable to")[0]
    return message if kind in ("too_long", "too_short") else f"{message}, but is {quoted(found)}"
