"""Trims the firmware before it is compiled: constants are inlined, and what only central calls is left out.

On a board, a constant costs heap for its name, and again in each module that imports it. MicroPython's own
`const` saves that only within one module, and CPython lacks it. Every line keeps its number, for tracebacks.
"""

import ast
import operator
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import accumulate

_CONSTANT = re.compile(r"_?[A-Z][A-Z0-9_]*")
_SMALL_INTEGERS = range(-(2**30), 2**30)
_LONGEST_SHARED_TEXT = 10  # MicroPython keeps one copy of such a text, however often it is written.
_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
MARK = b"# Central only."


def inline_constants(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Returns the sources with their constants inlined, by path.

    A constant is a small integer or a short text that a module gives a name in capitals.
    A name that is anywhere bound twice, or reached in a way that is not followed here, is left alone.
    """
    try:
        modules = {module_name(path): _Module(source) for path, source in sources.items()}
    except (SyntaxError, ValueError):
        return dict(sources)  # The compiler says what is wrong.
    program = _Program(modules)
    if "*" in program.kept:
        return dict(sources)
    try:
        return {path: program.rewritten(modules[module_name(path)]) for path in sources}
    except RecursionError:  # A constant is defined by itself.
        return dict(sources)


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


class _Module:
    def __init__(self, source: bytes) -> None:
        self.source, self.tree = source, ast.parse(source)
        self.mentions = Counter(name for node in ast.walk(self.tree) for name in _other_mentions(node))
        self.assigned: dict[str, ast.expr] = {}
        self.imported: dict[str, tuple[str, str]] = {}
        for statement in self.tree.body:
            match statement:
                case ast.Assign(targets=[ast.Name(id=name)], value=value) if self.mentions[name] == 1:
                    self.assigned[name] = value
                case ast.ImportFrom(module=str(origin), names=aliases, level=0):
                    for alias in aliases:
                        if self.mentions[name := alias.asname or alias.name] == 1:
                            self.imported[name] = origin, alias.name


def _other_mentions(node: ast.AST) -> Iterator[str]:
    """Yields the names that `node` may bind or look up, other than by reading a variable or an attribute."""
    match node:
        case ast.Name(ctx=ast.Load()) | ast.Attribute(ctx=ast.Load()) | ast.ImportFrom():
            pass
        case ast.JoinedStr():
            yield from _CONSTANT.findall(ast.unparse(node))
        case _:
            for _, field in ast.iter_fields(node):
                yield from (
                    each for each in (field if isinstance(field, list) else [field]) if type(each) is str
                )


class _Program:
    def __init__(self, modules: dict[str, _Module]) -> None:
        self._modules = modules
        self.kept = {name for module in modules.values() for name in self._not_followed(module)}

    def rewritten(self, module: _Module) -> bytes:
        starts = [0, 0, *accumulate(map(len, module.source.splitlines(keepends=True)))]
        pieces, at = [], 0
        for node, text in sorted(self._edits(module, module.tree), key=lambda edit: _span(edit[0], starts)):
            start, end = _span(node, starts)
            pieces += [
                module.source[at:start],
                text.encode(),
                b"\\\n" * module.source.count(b"\n", start, end),
            ]
            at = end
        return b"".join([*pieces, module.source[at:]])

    def _not_followed(self, module: _Module) -> Iterator[str]:
        plain = module.assigned.keys() | {own for own, (_, name) in module.imported.items() if own == name}
        yield from (name for name in module.mentions if name not in plain or name == "*")
        for node in ast.walk(module.tree):
            if isinstance(node, ast.Attribute) and self._origin(module, node.value) is None:
                yield node.attr

    def _origin(self, module: _Module, node: ast.expr) -> _Module | None:
        """Returns the firmware's module that `node` names."""
        if isinstance(node, ast.Name) and node.id in module.imported:
            return self._modules.get(".".join(module.imported[node.id]))
        return None

    def _named(self, module: _Module | None, name: str) -> int | str | None:
        if module is None or name in self.kept or not _CONSTANT.fullmatch(name):
            return None
        if name in module.imported:
            return self._named(self._modules.get(module.imported[name][0]), name)
        return self._value(module, module.assigned.get(name))

    def _value(self, module: _Module, node: ast.AST | None) -> int | str | None:
        value: int | str | None = None
        match node:
            case ast.Constant(value=literal) if isinstance(literal, int | str):
                value = literal
            case ast.Name(id=name):
                value = self._named(module, name)
            case ast.Attribute(value=owner, attr=name):
                value = self._named(self._origin(module, owner), name)
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _ARITHMETIC:
                first, second = self._value(module, left), self._value(module, right)
                if isinstance(first, int) and isinstance(second, int):
                    value = _ARITHMETIC[type(sign)](first, second)
        if isinstance(value, str):
            return value if len(value.encode()) <= _LONGEST_SHARED_TEXT else None
        return value if value is not None and value in _SMALL_INTEGERS else None

    def _is_emptied(self, module: _Module) -> bool:
        inlined = sum(self._named(module, name) is not None for name in module.assigned)
        return inlined + (ast.get_docstring(module.tree) is not None) == len(module.tree.body)

    def _edits(self, module: _Module, node: ast.AST) -> Iterator[tuple[ast.stmt | ast.expr, str]]:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]) if self._named(module, name) is not None:
                yield node, "pass"
            case ast.Name() | ast.Attribute() if (value := self._value(module, node)) is not None:
                yield node, f"({value!r})"
            case ast.ImportFrom(module=str(origin), names=aliases):
                left = [ast.unparse(alias) for alias in aliases if self._named(module, alias.name) is None]
                if not left:  # The module is still loaded if it does anything else.
                    yield (
                        node,
                        "pass" if self._is_emptied(self._modules[origin]) else f"__import__({origin!r})",
                    )
                elif len(left) < len(aliases):
                    yield node, f"from {origin} import {', '.join(left)}"
            case _:
                for child in ast.iter_child_nodes(node):
                    yield from self._edits(module, child)


def _span(node: ast.stmt | ast.expr, line_starts: list[int]) -> tuple[int, int]:
    assert node.end_lineno is not None and node.end_col_offset is not None
    return line_starts[node.lineno] + node.col_offset, line_starts[node.end_lineno] + node.end_col_offset


def without_central_only(source: bytes) -> bytes:
    """Returns the source without what only central needs.

    A function or a class goes if the line above it is `MARK`. Every other line keeps its number.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return source  # The compiler says what is wrong.
    lines = source.splitlines(keepends=True)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.end_lineno:
            first = (node.decorator_list[0] if node.decorator_list else node).lineno - 1
            if first and lines[first - 1].strip() == MARK:
                stub = lines[first][: node.col_offset] + b"pass\n"
                lines[first : node.end_lineno] = [stub] + [b"\n"] * (node.end_lineno - first - 1)
    return b"".join(lines)
