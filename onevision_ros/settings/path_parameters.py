"""Find the parameters that a function uses as paths, from its text and without importing it.

A fleet file's ``tables: data`` means a folder, and its ``mode: race`` a word, even beside a folder
of that name. Only the code tells them apart.
"""

import ast
from pathlib import Path

_TAKE_A_PATH = {"Path", "PurePath", "listdir", "scandir", "isdir", "abspath", "realpath"}


def _begins_with_slash(node: ast.expr) -> bool:
    if isinstance(node, ast.JoinedStr) and node.values:
        node = node.values[0]
    return isinstance(node, ast.Constant) and str(node.value).startswith("/")


def _start_of_path(node: ast.AST) -> ast.expr | None:
    """Return what an expression that makes a path begins with."""
    if isinstance(node, ast.Call) and node.args:
        called = ast.unparse(node.func)
        if called.rpartition(".")[2] in _TAKE_A_PATH or called.endswith(("path.join", "os.walk")):
            return node.args[0]
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return node.left if _begins_with_slash(node.right) else None
    if isinstance(node, ast.JoinedStr) and len(node.values) > 1:
        first, second = node.values[:2]
        if isinstance(first, ast.FormattedValue) and _begins_with_slash(second):
            return first.value
    return None


def path_parameters(file: Path, function: str) -> set[str]:
    """Return the names that a function in ``file`` begins a path with."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return set()  # importing it will say what is wrong
    bodies = [f for f in tree.body if isinstance(f, ast.FunctionDef) and f.name == function]
    starts = (_start_of_path(node) for body in bodies for node in ast.walk(body))
    return {start.id for start in starts if isinstance(start, ast.Name)}
