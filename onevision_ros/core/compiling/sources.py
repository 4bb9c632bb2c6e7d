"""Find a function's source, and rewrite it so that every operation passes through a hook.

A traced value cannot see ``TABLE[i]``, ``int(x)`` or ``a if x else b`` happen to it. So ``f(x)``
becomes ``_ov_call(f, x)``, ``a[i]`` becomes ``_ov_item(a)[i]``, and so on.
"""

import ast
import copy
import functools
import linecache
import types
from typing import Any

SCOPE_MARK = "_ov_call"  # among the globals of code that has been rewritten
_OPERATORS: dict[type, str] = {
    **{ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow"},
    **{ast.Mod: "mod", ast.FloorDiv: "floordiv", ast.MatMult: "matmul", ast.BitAnd: "and"},
    **{ast.BitOr: "or", ast.BitXor: "xor", ast.LShift: "lshift", ast.RShift: "rshift"},
    **{ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne"},
}
# A function with one of these runs as it is, and has its operators traced all the same.
_LEFT_ALONE = (ast.Yield, ast.YieldFrom, ast.Await, ast.Global, ast.Nonlocal, ast.NamedExpr)


def names_in(code: types.CodeType) -> list[str]:
    """Return the global and attribute names that code uses, in its inner functions too."""
    inner = [each for each in code.co_consts if isinstance(each, types.CodeType)]
    return [*code.co_names, *(name for each in inner for name in names_in(each))]


@functools.lru_cache(maxsize=64)
def _definitions(text: str) -> list[ast.FunctionDef | ast.Lambda]:
    try:
        nodes = ast.walk(ast.parse(text))
    except SyntaxError:
        return []
    return [each for each in nodes if isinstance(each, (ast.FunctionDef, ast.Lambda))]


def _outline(code: types.CodeType) -> tuple[Any, ...]:
    constants = {repr(each) for each in code.co_consts if isinstance(each, (int, float))}
    return code.co_varnames[: code.co_argcount], {*code.co_names, *code.co_freevars}, constants


def definition(code: types.CodeType) -> ast.FunctionDef | ast.Lambda | None:
    """Return the source of a function, unless it has none or must run as it is."""
    linecache.checkcache(code.co_filename)
    found = []
    for each in _definitions("".join(linecache.getlines(code.co_filename))):
        line = min(part.lineno for part in (each, *getattr(each, "decorator_list", ())))
        if (line, getattr(each, "name", "<lambda>")) == (code.co_firstlineno, code.co_name):
            found.append(each)
    if len(found) > 1:  # lambdas on one line
        codes = [compile(ast.Expression(each), "", "eval").co_consts for each in found]  # type: ignore[arg-type]
        own = [next(c for c in each if isinstance(c, types.CodeType)) for each in codes]
        found = [f for f, c in zip(found, own, strict=True) if _outline(c) == _outline(code)]
    if len(found) != 1 or "__class__" in code.co_freevars:
        return None
    for part in ast.walk(found[0]):
        private = isinstance(part, ast.Attribute) and part.attr[:2] == "__" != part.attr[-2:]
        if private or isinstance(part, _LEFT_ALONE):
            return None
    return copy.deepcopy(found[0])


def _name(name: str, context: Any = None) -> ast.Name:
    return ast.Name(name, context or ast.Load())


def _hook(name: str, like: ast.AST, *args: ast.expr, keywords: Any = ()) -> ast.Call:
    return ast.copy_location(ast.Call(_name(f"_ov_{name}"), list(args), list(keywords)), like)


def _operator(name: str) -> ast.expr:
    return ast.Attribute(_name("_ov_operator"), f"__{name}__", ast.Load())


def _later(body: ast.expr, *parameters: str) -> ast.Lambda:
    names = [ast.arg(each) for each in parameters]
    return ast.Lambda(ast.arguments([], names, None, [], [], None, []), body)


class Rewriter(ast.NodeTransformer):
    """Rewrites one expression, or one statement that is run as a whole."""

    def visit_FunctionDef(self, node: ast.AST) -> ast.AST:
        return node  # rewritten when it is called

    visit_ClassDef = visit_FunctionDef

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return _hook("call", node, node.func, *node.args, keywords=node.keywords)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        return _hook("call", node, _operator(_OPERATORS[type(node.op)]), node.left, node.right)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        is_not = isinstance(node.op, ast.Not)
        return _hook("call", node, _operator("not"), node.operand) if is_not else node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        node.value = _hook("item", node, node.value)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Store):
            node.value = _hook("owner", node, node.value)
        elif isinstance(node.ctx, ast.Load):
            return _hook("attribute", node, node.value, ast.Constant(node.attr))
        return node

    def visit_ListComp(self, node: ast.ListComp | ast.GeneratorExp) -> ast.AST:
        loop = node.generators[-1]
        if loop.ifs:
            return self._filtered(node)
        if len(node.generators) > 1:
            return self.generic_visit(node)
        # Only over a filtered sequence does this one need conditions.
        items, loop.iter = self.visit(loop.iter), _name("_ov_items")
        forms = self._filtered(copy.deepcopy(node)), self.generic_visit(node)
        either = ast.IfExp(_hook("has_gaps", node, _name("_ov_items")), *forms)  # type: ignore[arg-type]
        return ast.copy_location(ast.Call(_later(either, "_ov_items"), [items], []), node)

    def _filtered(self, node: ast.ListComp | ast.GeneratorExp) -> ast.AST:
        loop = node.generators[-1]
        tests, loop.ifs = [_name("_ov_there"), *loop.ifs], []
        self.generic_visit(node)
        loop.target = ast.Tuple([_name("_ov_there", ast.Store()), loop.target], ast.Store())
        loop.iter = _hook("candidates", node, loop.iter)
        test = ast.copy_location(ast.BoolOp(ast.And(), tests), node)
        node.elt = _hook("entry", node, self.visit(test), _later(node.elt))
        return _hook("listed" if isinstance(node, ast.ListComp) else "filtered", node, node)

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> ast.AST:
        return self.visit_ListComp(node)

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        self.generic_visit(node)
        return _hook("choose", node, node.test, _later(node.body), _later(node.orelse))

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        self.generic_visit(node)
        name, rest = "and" if isinstance(node.op, ast.And) else "or", node.values[-1]
        for value in reversed(node.values[:-1]):
            rest = _hook(name, node, value, _later(rest))
        return rest

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        return self._chain(node, node.left, list(zip(node.ops, node.comparators, strict=True)))

    def _chain(self, like: ast.AST, left: ast.expr, links: list[Any]) -> ast.expr:
        (op, right), rest = links[0], links[1:]
        if rest:  # a < b < c evaluates b once
            a, b = _name("_ov_a"), _name("_ov_b")
            both = _hook(
                "and", like, self._chain(like, a, [(op, b)]), _later(self._chain(like, b, rest))
            )
            return ast.Call(_later(both, a.id, b.id), [left, right], [])
        if isinstance(op, (ast.In, ast.NotIn)):
            found = _hook("call", like, _operator("contains"), right, left)
            return found if isinstance(op, ast.In) else _hook("call", like, _operator("not"), found)
        if isinstance(op, (ast.Is, ast.IsNot)):
            name = "is_" if isinstance(op, ast.Is) else "is_not"
            test = ast.Attribute(_name("_ov_operator"), name, ast.Load())
            return _hook("call", like, test, left, right)
        return _hook("call", like, _operator(_OPERATORS[type(op)]), left, right)

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        def assign(target: ast.expr, value: ast.expr) -> ast.stmt:
            return ast.copy_location(ast.Assign([target], value), node)

        target, steps = node.target, []
        if not isinstance(target, ast.Name):  # evaluate its parts once
            steps.append(assign(_name("_ov_target", ast.Store()), self.visit(target.value)))
            target.value = _name("_ov_target")
        if isinstance(target, ast.Subscript):
            key = ast.Subscript(_name("_ov_keys"), self.visit(target.slice), ast.Load())
            steps.append(assign(_name("_ov_key", ast.Store()), key))
            target.slice = _name("_ov_key")
        old = copy.deepcopy(target)
        old.ctx = ast.Load()
        function = _operator(f"i{_OPERATORS[type(node.op)]}")
        new = _hook("call", node, function, self.visit(old), self.visit(node.value))
        return [*steps, assign(self.visit(target), new)]


def as_if_statement(statement: ast.Assign | ast.Return) -> ast.If:
    """Return ``x = a if c else b`` as an ``if``, whose sides may differ in type."""
    choice: Any = statement.value
    sides = [copy.deepcopy(statement) for _ in range(2)]
    sides[0].value, sides[1].value = choice.body, choice.orelse
    return ast.copy_location(ast.If(choice.test, [sides[0]], [sides[1]]), statement)


def compile_part(part: ast.AST, file: str) -> types.CodeType:
    """Return an expression or a statement, rewritten, for ``eval``. It keeps its line numbers."""
    new = Rewriter().visit(part)
    if isinstance(part, ast.expr):
        return compile(ast.fix_missing_locations(ast.Expression(new)), file, "eval")
    module = ast.Module(new if isinstance(new, list) else [new], [])
    return compile(ast.fix_missing_locations(module), file, "exec")
