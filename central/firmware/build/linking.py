"""Links the modules that a board always needs into two, since each module costs it heap of its own.

`edge.base` has what the safe mode needs too, and `edge.core` the rest. Any other module stays a file, which
the firmware loads for a rare job and unloads afterwards.
"""

import ast
import builtins
from collections.abc import Iterator, Mapping

from central.firmware.build.shortening import shorten_names
from central.firmware.build.trimming import module_name
from central.model.errors import InputError

_MAIN, _SAFE_MODE = "edge.main", "edge.update.safe_mode"
_BASE, _CORE = "edge.base", "edge.core"


def link(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the linked sources by path. The first release, which has no such safe mode, is left as it is."""
    try:
        trees = {path: ast.parse(source) for path, source in sources.items()}
    except (SyntaxError, ValueError):
        return dict(sources)  # The compiler says what is wrong.
    modules = {
        module_name(path): list(_statements(tree.body))
        for path, tree in trees.items()
        if not path.endswith("/__init__.py")
    }
    if _MAIN not in modules or _SAFE_MODE not in modules:
        return dict(sources)
    in_safe_mode = _loaded_by(_SAFE_MODE, modules)
    homes = {name: _BASE if name in in_safe_mode else _CORE for name in _loaded_by(_MAIN, modules)}
    _require_distinct_names(homes, modules)
    linked = {path: tree for path, tree in trees.items() if module_name(path) not in homes}
    for home in (_BASE, _CORE):
        body = [statement for name in homes if homes[name] == home for statement in modules[name]]
        linked[home.replace(".", "/") + ".py"] = ast.Module(body, [])
    shorten_names(linked.values())
    return {
        path: ast.unparse(_Redirect(homes, module_name(path)).visit(linked[path])).encode()
        for path in sorted(linked)
    }


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Yield those that run, so none that is only for the type checker."""
    for statement in body:
        match statement:
            case ast.If(test=ast.Constant(value=False) | ast.Name(id="TYPE_CHECKING"), orelse=others):
                yield from _statements(others)
            case ast.Assign(targets=[ast.Name(id="TYPE_CHECKING")]):
                pass
            case _:
                yield statement


def _imported(statement: ast.stmt) -> list[str]:
    """Return the names of the modules that a statement may import."""
    match statement:
        case ast.Import(names=aliases):
            return [alias.name for alias in aliases]
        case ast.ImportFrom(module=str(origin), names=aliases):
            return [origin, *(f"{origin}.{alias.name}" for alias in aliases)]
        case ast.Expr(value=ast.Call(func=ast.Name(id="__import__"), args=[ast.Constant(value=str(name))])):
            return [name]
    return []


def _loaded_by(root: str, modules: dict[str, list[ast.stmt]]) -> list[str]:
    """Return all that importing `root` loads, each after what it needs."""
    seen: set[str] = set()

    def visit(name: str) -> Iterator[str]:
        if name in modules and name not in seen:
            seen.add(name)
            for statement in modules[name]:
                for needed in _imported(statement):
                    yield from visit(needed)
            yield name

    return list(visit(root))


def _bindings(module: str, statement: ast.AST) -> Iterator[tuple[str, str]]:
    """Yield each global name that a statement binds, and the full name of what it then stands for."""
    match statement:
        case ast.Import(names=aliases):
            yield from ((alias.asname or alias.name.partition(".")[0], alias.name) for alias in aliases)
        case ast.ImportFrom(module=origin, names=aliases):
            yield from ((alias.asname or alias.name, f"{origin}.{alias.name}") for alias in aliases)
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
            yield name, f"{module}.{name}"
        case ast.comprehension():
            pass
        case _:
            for child in ast.iter_child_nodes(statement):
                yield from _bindings(module, child)


def _require_distinct_names(homes: dict[str, str], modules: dict[str, list[ast.stmt]]) -> None:
    first = {(home, name): ("builtins", name) for home in homes.values() for name in dir(builtins)}
    meanings: dict[str, str] = {}
    for module, home in homes.items():
        for name, origin in (each for line in modules[module] for each in _bindings(module, line)):
            meaning = meanings[f"{module}.{name}"] = meanings.get(origin, origin)
            other, earlier = first.setdefault((home, name), (module, meaning))
            if other != module and earlier != meaning:
                raise InputError(f"{other} and {module} are linked into one module, and both define {name}")


class _Redirect(ast.NodeTransformer):
    """Points the imports of one module at the homes of what was linked."""

    def __init__(self, homes: dict[str, str], module: str) -> None:
        self._homes, self._module = homes, module

    def visit_Expr(self, node: ast.Expr) -> ast.stmt:
        return ast.Pass() if any(name in self._homes for name in _imported(node)) else node

    def visit_Import(self, node: ast.Import) -> ast.stmt:
        for name in set(_imported(node)) & self._homes.keys():
            raise InputError(f"{name} is linked, so `import {name}` cannot find it: use `from … import …`")
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        if home := self._homes.get(node.module or ""):
            names = [alias for alias in node.names if alias.asname or home != self._module]
            return [ast.ImportFrom(home, names, 0) if names else ast.Pass()]
        imports: list[ast.stmt] = []
        for alias in node.names:
            home = self._homes.get(f"{node.module}.{alias.name}") or f"{node.module}.{alias.name}"
            package, _, leaf = home.rpartition(".")
            own = alias.asname or alias.name
            imports.append(ast.ImportFrom(package, [ast.alias(leaf, None if own == leaf else own)], 0))
        return imports
