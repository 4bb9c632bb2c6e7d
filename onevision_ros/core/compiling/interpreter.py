"""Run a function statement by statement, so that an ``if`` on a traced value can go both ways.

Each way is a *path*. Paths are joined again as soon as their variables are alike in shape, so ten
``if`` statements in a row cost twenty runs of a branch, and not a thousand runs of the function.
"""

import ast
import contextlib
import functools
import itertools
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from onevision_ros.core.compiling import graph, sources
from onevision_ros.core.compiling.branches import (
    DIFFERENT,
    Joining,
    Snapshot,
    Unlike,
    condition_of,
    reached_by,
)
from onevision_ros.core.compiling.filtering import entries_of
from onevision_ros.core.compiling.graph import ONE, ZERO, Node
from onevision_ros.core.compiling.recording import check_size, fails_if, now, refuse

_MOST_PATHS = 64
_RESULT, _ITEM = "_ov_result", "_ov_next"


@dataclass(frozen=True)
class Path:
    """One way through a function. ``variables`` and ``heap`` are kept while another is followed."""

    condition: Node
    jump: type | None = None
    variables: dict[str, Any] | None = None
    heap: Snapshot | None = None


Action = Callable[[], list[Path]]


class Program:
    """A function's statements, each rewritten and compiled when it is first reached."""

    def __init__(self, code: types.CodeType, tree: ast.FunctionDef | ast.Lambda) -> None:
        self.file, self.line = code.co_filename, tree.lineno
        self.variables = (*code.co_varnames, *code.co_cellvars, _RESULT)
        body = tree.body
        self.body: Sequence[ast.stmt] = (
            body if isinstance(body, list) else [ast.copy_location(ast.Return(body), tree)]
        )
        self.compiled = functools.cache(lambda part: sources.compile_part(part, self.file))
        self.as_if_statement = functools.cache(sources.as_if_statement)
        self.assignment = functools.cache(self._assignment)
        for each in ast.walk(tree.args):
            each.annotation = None  # type: ignore[attr-defined]
        tree.args.defaults, tree.args.kw_defaults = [], [None] * len(tree.args.kwonlyargs)
        binder = ast.Lambda(tree.args, ast.Call(ast.Name("locals", ast.Load()), [], []))
        self.binder = eval(compile(ast.fix_missing_locations(ast.Expression(binder)), "", "eval"))
        self.binder.__qualname__ = code.co_name

    def _assignment(self, target: ast.expr) -> types.CodeType:
        statement = ast.copy_location(ast.Assign([target], ast.Name(_ITEM, ast.Load())), target)
        return sources.compile_part(statement, self.file)


@functools.lru_cache(maxsize=1024)
def program_of(code: types.CodeType, file: str) -> Program | None:
    """Return the program of a function's code. Equal code may lie in several files."""
    tree = sources.definition(code)
    return Program(code, tree) if tree else None


class Frame:
    """One call of a program."""

    def __init__(self, program: Program, function: Any, hooks: dict[str, Any]) -> None:
        self._program, self._function, self._line = program, function, program.line
        self._scope = {**function.__globals__, **hooks}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with contextlib.suppress(ValueError):  # not yet assigned
                self._scope[name] = cell.cell_contents
        for name in program.variables:
            self._scope.pop(name, None)
        self._outside: list[Any] = []
        if sources.SCOPE_MARK not in function.__globals__ and function not in now.outside:
            now.outside[function] = Snapshot(reached_by(function))

    def call(self, args: Any, keywords: dict[str, Any]) -> Any:
        """Return what the function does, on whichever path."""
        binder, function, condition = self._program.binder, self._function, now.condition
        binder.__defaults__, binder.__kwdefaults__ = function.__defaults__, function.__kwdefaults__
        arguments = binder(*args, **keywords)
        self._scope.update(arguments)
        self._outside = list(arguments.values())
        try:
            paths = self._then(self._block(self._program.body), lambda: self._return(None))
            if len(paths) != 1:
                self._refuse(DIFFERENT if paths else "it always raises an exception in a branch")
            self._enter(paths[0])
        finally:
            now.condition = condition
        return self._scope[_RESULT]

    def _refuse(self, why: str) -> None:
        refuse(why, (self._program.file, self._line))

    def _value(self, part: ast.AST) -> Any:
        return eval(self._program.compiled(part), self._scope)

    def _assign(self, target: ast.expr, value: Any) -> None:
        self._scope[_ITEM] = value
        eval(self._program.assignment(target), self._scope)

    def _roots(self, jump: type | None) -> tuple[dict[str, Any], list[Any]]:
        names = (_RESULT,) if jump is ast.Return else self._program.variables
        variables = {name: self._scope[name] for name in names if name in self._scope}
        return variables, [*variables.values(), *self._outside, *reached_by(self._function)]

    def _kept(self, path: Path) -> Path:
        if path.heap is not None:
            return path
        variables, roots = self._roots(path.jump)
        return Path(path.condition, path.jump, variables, Snapshot(roots))

    def _enter(self, path: Path) -> None:
        now.condition = path.condition
        if path.heap is not None:
            path.heap.restore()
            self._set(path.variables or {}, path.jump)

    def _set(self, variables: dict[str, Any], jump: type | None) -> None:
        for name in self._program.variables if jump is not ast.Return else ():
            self._scope.pop(name, None)  # a returned function may still need them
        self._scope.update(variables)

    def _join(self, a: Any, b: Any) -> Path:
        if a.jump is not b.jump:
            raise Unlike
        joining = Joining(a.condition, a.heap, b.heap)
        variables = {**b.variables, **a.variables}
        for name in [name for name in a.variables if name in b.variables]:
            variables[name] = joining.values(a.variables[name], b.variables[name])
        joining.contents()
        self._set(variables, a.jump)
        joining.protect(lambda: self._roots(a.jump)[1])
        return self._kept(Path(graph.either(a.condition, b.condition), a.jump))

    def _joined(self, paths: list[Path]) -> list[Path]:
        distinct: list[Path] = []
        for path in paths:
            for index, other in enumerate(distinct):
                with contextlib.suppress(Unlike):
                    distinct[index] = self._join(other, path)
                    break
            else:
                distinct.append(path)
        if len(distinct) > _MOST_PATHS:
            self._refuse(DIFFERENT)
        return distinct

    def _then(self, paths: list[Path], action: Action) -> list[Path]:
        """Go on with ``action`` along each path that has not jumped."""
        after = [path for path in paths if path.jump]
        if len(after) == len(paths):
            return paths
        for path in paths:
            if not path.jump:
                self._enter(path)
                if len(paths) == 1:
                    return action()
                after += map(self._kept, action())
        return self._joined(after)

    def _block(self, statements: Sequence[ast.stmt]) -> list[Path]:
        paths = [Path(now.condition)]
        for statement in statements:
            paths = self._then(paths, functools.partial(self._attempt, statement))
        return paths

    def _return(self, value: Any) -> list[Path]:
        self._scope[_RESULT] = value
        return [Path(now.condition, ast.Return)]

    def _attempt(self, statement: ast.stmt) -> list[Path]:
        """Run a statement. A path on which Python itself is sure to raise ends there."""
        condition = now.condition
        try:
            return self._statement(statement)
        except (ZeroDivisionError, AttributeError, TypeError) as error:
            is_sure = isinstance(error, ZeroDivisionError) or "'NoneType'" in str(error)
            if not is_sure or condition is ONE or now.catching or now.refusals:
                raise
            now.condition = condition
            fails_if(ONE)
            return []

    def _statement(self, statement: ast.stmt) -> list[Path]:
        self._line = statement.lineno
        match statement:
            case ast.Assign(value=ast.IfExp()) | ast.Return(value=ast.IfExp()):
                return self._statement(self._program.as_if_statement(statement))
            case ast.Return(value):
                return self._return(value and self._value(value))
            case ast.Break() | ast.Continue():
                return [Path(now.condition, type(statement))]
            case ast.If(test, body, orelse):
                sides = (functools.partial(self._block, each) for each in (body, orelse))
                return self._if(condition_of(self._value(test)), *sides)
            case ast.For() | ast.While():
                return self._loop(statement)
            case ast.Raise() if now.condition is not ONE:
                fails_if(ONE)
                return []
            case ast.Assert(test):
                fails_if(graph.negation(condition_of(self._value(test))))
            case ast.With(items, body):
                with contextlib.ExitStack() as stack:
                    for item in items:
                        entered = stack.enter_context(self._value(item.context_expr))
                        if item.optional_vars:
                            self._assign(item.optional_vars, entered)
                    return self._block(body)
            case ast.Try():
                return self._try(statement)
            case ast.Match():
                self._refuse("it has a match statement; use if and elif")
            case _:
                self._value(statement)
                check_size(at=(self._program.file, self._line))
        return [Path(now.condition)]

    def _if(self, test: Node, body: Action, orelse: Action) -> list[Path]:
        if test.op == "const":
            return body() if test is ONE else orelse()
        before = self._kept(Path(now.condition))
        paths: list[Path] = []
        for side, action in ((test, body), (graph.negation(test), orelse)):
            self._enter(replace(before, condition=graph.both(before.condition, side)))
            paths += map(self._kept, action())
        return self._joined(paths)

    def _loop(self, loop: ast.For | ast.While) -> list[Path]:
        def landed(paths: list[Path], jump: type) -> list[Path]:
            return self._joined([replace(p, jump=None) if p.jump is jump else p for p in paths])

        def turn(item: Any = None) -> list[Path]:
            if isinstance(loop, ast.For):
                self._assign(loop.target, item)
                return self._block(loop.body)
            test, self._line = condition_of(self._value(loop.test)), loop.lineno
            if test.op != "const" or (test is ONE and now.condition is not start):
                self._refuse(
                    "a value decides how long a while loop runs; use for over a fixed range with "
                    "break, or wrap_angle for an angle"
                )
            return [Path(now.condition, ast.While)] if test is ZERO else self._block(loop.body)

        start = now.condition
        paths = [Path(start)]
        items = self._value(loop.iter) if isinstance(loop, ast.For) else itertools.count()
        for is_there, item in entries_of(items):
            sides = functools.partial(turn, item), functools.partial(self._block, [])
            paths = self._then(paths, functools.partial(self._if, is_there, *sides))
            paths = landed(paths, ast.Continue)
            if not (going := [path for path in paths if not path.jump]):
                break
            self._enter(going[0])
        paths = self._then(landed(paths, ast.While), lambda: self._block(loop.orelse))
        return landed(paths, ast.Break)

    def _try(self, statement: ast.Try) -> list[Path]:
        condition, refused = now.condition, len(now.refusals)
        now.catching += 1
        try:
            paths = self._block(statement.body)
        except Exception as error:
            is_plain = now.condition is condition and len(now.refusals) == refused
            handlers = statement.handlers if is_plain else []
            handler = next(
                (h for h in handlers if not h.type or isinstance(error, self._value(h.type))), None
            )
            if handler is None:
                raise
            self._scope[handler.name or _ITEM] = error
            paths = self._block(handler.body)
        else:
            paths = self._then(paths, lambda: self._block(statement.orelse))
        finally:
            now.catching -= 1
        if statement.finalbody and any(path.jump for path in paths):
            self._refuse("it jumps out of a try statement with finally; move the jump after it")
        return self._then(paths, lambda: self._block(statement.finalbody))
