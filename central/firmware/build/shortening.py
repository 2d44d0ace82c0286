"""Shortens private attributes and parameters, since a board keeps each distinct name in its heap."""

import ast
from collections.abc import Collection


def shorten_names(trees: Collection[ast.Module]) -> None:
    """Numbers the names afresh in each class and function. Functions keep their names, for tracebacks."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    parents = {ast.unparse(base) for each in classes for base in each.bases}
    reached_otherwise = {name for node in nodes if (name := _name_beyond_self(node))}
    for each in classes:
        if not each.bases and each.name not in parents:
            _shorten_attributes(each, reached_otherwise)
    for body in [tree.body for tree in trees] + [each.body for each in classes]:
        for function in body:
            if isinstance(function, ast.FunctionDef):
                _shorten_parameters(function, keywords)


def _name_beyond_self(node: ast.AST) -> object:
    """Return the name by which `node` may reach an attribute, other than as `self.name`."""
    match node:
        case ast.Attribute(value=ast.Name(id="self")):
            return None
        case ast.Attribute(attr=name) | ast.FunctionDef(name=name) | ast.Name(id=name):
            return name
        case ast.Constant(value=str(name)):
            return name
    return None


def _shorten_attributes(owner: ast.ClassDef, kept: Collection[object]) -> None:
    short: dict[str, str] = {}
    for node in ast.walk(owner):
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and node.attr not in kept:
            node.attr = node.attr if node.attr[1:2] == "_" else short.setdefault(node.attr, f"_{len(short)}")


def _shorten_parameters(function: ast.FunctionDef, keywords: Collection[object]) -> None:
    inner = [node for statement in function.body for node in ast.walk(statement)]
    if any(isinstance(node, ast.Global | ast.Nonlocal | ast.ClassDef) for node in inner):
        return
    bound_otherwise = {getattr(node, field, None) for node in inner for field in ("name", "asname", "arg")}
    short = {}
    for index, parameter in enumerate(function.args.args):
        if parameter.arg not in {"self", *keywords, *bound_otherwise}:
            short[parameter.arg], parameter.arg = f"_{index}", f"_{index}"
    for node in inner:
        if isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)
