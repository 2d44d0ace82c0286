"""What the product offers to other programs, as plain data that can be held against a release's."""

import inspect
import re
from enum import EnumType
from typing import Literal, get_args, get_origin

import typer

import unripple
from unripple.cli import build_app


def commands(command=None, name="unripple"):
    command = command or typer.main.get_command(build_app())
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    found = {
        name: {
            "arguments": [{"required": each.required, "count": each.nargs} for each in arguments],
            "options": {
                flag: {
                    "required": each.required,
                    "flag": bool(each.is_flag),
                    "choices": _choices(each.type_descriptor.annotation),
                }
                for each in options
                for flag in (*each.opts, *each.secondary_opts)
            },
        }
    }
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{name} {word}")
    return found


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [member.value for member in annotation] if isinstance(annotation, EnumType) else []


def python_api():
    parameters = inspect.signature(unripple.compare).parameters.values()
    return {
        "names": sorted(unripple.__all__),
        "compare": [[each.name, each.kind.name, each.default is each.empty] for each in parameters],
        "Outlook": sorted(name for name in vars(unripple.Outlook) if not name.startswith("_")),
    }


def http_api(openapi):
    """Each operation with the names of its parameters, and the keys of what it takes and answers."""

    def keys(schema, path=""):
        if "$ref" in schema:
            schema = openapi["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        for inner in (*schema.get("anyOf", ()), *([schema["items"]] if "items" in schema else ())):
            yield from keys(inner, path)
        for key, inner in schema.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")

    def words(operation):
        yield from (f"?{each['name']}" for each in operation.get("parameters", ()) if each["in"] == "query")
        for status, part in {"body": operation.get("requestBody", {}), **operation["responses"]}.items():
            yield status
            for content in part.get("content", {}).values():
                yield from keys(content["schema"], status)

    return {
        f"{method.upper()} {path}": sorted(set(words(operation)))
        for path, operations in openapi["paths"].items()
        for method, operation in operations.items()
    }


def metrics(text):
    return sorted(re.findall(r"^# TYPE (unripple_\w+ \w+)$", text, re.M))
