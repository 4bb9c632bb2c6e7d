"""Write a graph as C, in the form that ``casadi.external`` loads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from string import Template

import casadi as ca

from onevision_ros.core.compiling import bounds, graph
from onevision_ros.core.compiling.graph import Node, Table

_PIECE = 1500  # statements in one C function: a compiler's time grows faster than their number
_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/", "lt": "<", "le": "<=", "eq": "=="}
_FORMS = {
    **{op: f"{{0}} {sign} {{1}}" for op, sign in _INFIX.items()},
    "ne": "{0} != {1}",
    "and": "({0} != 0) & ({1} != 0)",
    "or": "({0} != 0) | ({1} != 0)",
    "neg": "-{0}",
    "not": "{0} == 0",
    "isnan": "{0} != {0}",
    "select": "{0} != 0 ? {1} : {2}",
}
_HEAD = """#include <math.h>
typedef void (*callback)(int, const double*, double*);
#define APART static __attribute__((noinline))
static inline double lookup(const double* t, long n, double i) {
  return t[i >= 0 && i < n ? (long)i : 0];
}
static inline int before(double a, double b) { return a < b || (b != b && a == a); }
static double search(const double* t, long n, double x, int right) {
  long low = 0;
  while (low < n) {
    long middle = (low + n) / 2;
    if (right ? !before(x, t[middle]) : before(t[middle], x)) low = middle + 1; else n = middle;
  }
  return low;
}
"""
_SUM = Template("""(const double* a) {
  double total = 0;
  for (long row = 0; row < $rows; row++) total += $value(a, row);
  return total;
}""")
_SCAN = Template("""(const double* a) {
  double best = $value(a, 0);
  long place = 0;
  for (long row = 1; row < $rows && best == best; row++) {
    double v = $value(a, row);
    if (!(best <= v)) { best = v; place = row; }
  }
  return place;
}""")
# Of two blocks, the one that may hold the lesser value goes first.
_SEARCH = Template("""(const double* a) {
  double best = $value(a, 0), floors[64] = {-INFINITY};
  long place = 0, blocks[64] = {1};
  for (int top = 1; top--;) {
    long block = blocks[top];
    if (floors[top] > best || (best != best && floors[top] > -INFINITY)) continue;
    if (block < $leaves) {
      double left = $least(a, 2 * block), right = $least(a, 2 * block + 1);
      int flip = right < left;
      blocks[top] = 2 * block + !flip; floors[top++] = flip ? left : right;
      blocks[top] = 2 * block + flip; floors[top++] = flip ? right : left;
      continue;
    }
    long first = (block - $leaves) * $block;
    for (long row = first; row < first + $block && row < $rows; row++) {
      double v = $value(a, row);
      int tied = v == best || (v != v && best != best);
      if (tied ? row < place : v < best || v != v) { best = v; place = row; }
    }
  }
  return place;
}""")
_EXTERNAL = Template("""
int $name(const double** arg, double** res, long long* iw, double* w, int mem) {
  static const double zeros[$most];
  const double* in[] = {$inputs};
  if (res[0]) $body(in, res[0], $callback);
  return 0;
}
long long ${name}_n_in(void) { return $count; }
long long ${name}_n_out(void) { return 1; }
static const long long shapes[][3] = {$shapes};
const long long* ${name}_sparsity_in(long long i) { return shapes[i]; }
const long long* ${name}_sparsity_out(long long i) { return shapes[$count]; }
""")


@dataclass(frozen=True, eq=False)
class Routine:
    """Outputs as functions of ``input`` nodes, whose data are a vector's number and a place."""

    sizes: Sequence[int]
    outputs: Sequence[Node]


def _literal(value: float) -> str:
    if math.isfinite(value):
        return f"({value.hex()})"
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "(-INFINITY)"


class Writer:
    """Collects a C file.

    Attributes:
        callbacks: The CasADi functions that the code calls, by number. If there are any, it takes
            the address of a function that runs them as a last input.
    """

    def __init__(self) -> None:
        self.callbacks: list[ca.Function] = []
        self._definitions: dict[str, str] = {}
        self._names: dict[Table | Routine, str] = {}

    def external(self, name: str, routine: Routine) -> str:
        """Return the file, with ``routine`` as the function ``name``."""
        body, count = self._routine(routine), len(routine.sizes)
        sizes = [*routine.sizes, 1] if self.callbacks else routine.sizes
        entry = _EXTERNAL.substitute(
            name=name,
            body=body,
            most=max(*sizes, 1),
            inputs=", ".join(f"arg[{i}] ? arg[{i}] : zeros" for i in range(count)),
            callback=f"(callback)(unsigned long long)arg[{count}][0]" if self.callbacks else "0",
            count=len(sizes),
            shapes=", ".join(f"{{{size}, 1, 1}}" for size in (*sizes, len(routine.outputs))),
        )
        parts = (text.replace("@", label) for text, label in self._definitions.items())
        return "\n".join([_HEAD, *parts, entry])

    def _define(self, text: str) -> str:
        """Return the name of a definition, for which ``@`` stands. Equal ones are written once."""
        return self._definitions.setdefault(text, f"d{len(self._definitions)}")

    def _table(self, table: Table) -> str:
        if table not in self._names:
            numbers = ",\n".join(map(_literal, table.values.tolist())) or "0"
            self._names[table] = self._define(f"static const double @[] = {{{numbers}}};")
        return f"{self._names[table]}, {len(table.values)}"

    def _expression(self, node: Node, names: dict[Node, str]) -> str:
        if node.op in graph.LOOPS:
            return self._loop(node, names)
        args = [names[each] for each in node.args]
        if node.op in _FORMS:
            return _FORMS[node.op].format(*args)
        if node.op == "lookup":
            return f"lookup({self._table(node.data)}, {args[0]})"
        if node.op.startswith("search"):
            return f"search({self._table(node.data)}, {args[0]}, {int(node.op == 'search_right')})"
        return f"{node.op}({', '.join(args)})"

    def _of_row(self, root: Node, entering: dict[Node, str]) -> str:
        names = {graph.ROW: "row", **entering}
        lines: list[str] = []
        for each in graph.rowwise_part(root):
            if each.op == "const":
                names[each] = _literal(each.data)
            elif each not in names:
                names[each] = f"v{len(lines)}"
                is_direct = each.op == "lookup" and each.args[0] is graph.ROW
                table = self._table(each.data).partition(",")[0] if is_direct else ""
                value = f"{table}[i]" if table else self._expression(each, names)
                lines.append(f"  double {names[each]} = {value};\n")
        head = "static inline double @(const double* a, long i) {\n  double row = i;\n"
        return self._define(f"{head}{''.join(lines)}  return {names[root]};\n}}")

    def _loop(self, node: Node, names: dict[Node, str]) -> str:
        body, rows = node.args[0], node.data
        outer = [each for each in graph.rowwise_part(body) if not each.rowwise]
        entering = {each: f"a[{i}]" for i, each in enumerate(outer)}
        parts, template = {"value": self._of_row(body, entering)}, _SUM
        if node.op == "argmin":
            template = _SCAN
            if least := bounds.least(body, rows):
                template = _SEARCH
                inner = graph.in_order([least], lambda each: each not in entering)
                for each in inner:  # what the bound derives from the entering values alone
                    if not each.rowwise and each not in entering and each.op != "const":
                        known = {a: entering.get(a) or _literal(a.data) for a in each.args}
                        entering[each] = f"((double)({self._expression(each, known)}))"
                parts["least"] = self._of_row(least, entering)
        text = template.substitute(parts, rows=rows, leaves=bounds.leaves(rows), block=bounds.BLOCK)
        arguments = ", ".join(names[each] for each in outer) or "0"
        return f"{self._define(f'APART double @{text}')}((const double[]){{{arguments}}})"

    def _call(self, node: Node, names: dict[Node, str], results: str) -> str:
        args = [names[each] for each in node.args]
        if node.op == "call":
            given = f"(const double*[]){{(const double[]){{{', '.join(args) or 0}}}}}"
            return f"{self._routine(node.data)}({given}, {results}, back);"
        self.callbacks.append(node.data)
        given = f"(const double[]){{{', '.join(args[1:]) or 0}}}"
        run = f"back({len(self.callbacks) - 1}, {given}, {results});"
        skip = f"for (int i = 0; i < {_result_count(node)}; i++) ({results})[i] = 0;"
        return f"if ({args[0]} != 0) {run} else {skip}"

    def _routine(self, routine: Routine) -> str:
        """Define a routine in pieces, which pass values on through the array ``w``."""
        if routine in self._names:
            return self._names[routine]
        names: dict[Node, str] = {}
        slots: dict[Node, int] = {}
        steps, size = [], 0
        for each in graph.in_order(routine.outputs):
            if each.op == "const":
                names[each] = _literal(each.data)
            elif each.op == "input":
                names[each] = "in[{}][{}]".format(*each.data)
            elif each.op == "output":
                names[each] = f"w[{slots[each.args[0]] + each.data}]"
            elif not each.rowwise:
                steps.append(each)
                if each.op in ("call", "casadi"):
                    slots[each], size = size, size + _result_count(each)
        piece_of = {each: index // _PIECE for index, each in enumerate(steps)}
        passed_on = set(routine.outputs)
        for each in steps:
            used = graph.rowwise_part(each.args[0]) if each.op in graph.LOOPS else each.args
            passed_on.update(a for a in used if piece_of.get(a, piece_of[each]) != piece_of[each])
        head, calls = "@(const double** in, double* restrict w, callback back) {\n  ", []
        for first in range(0, len(steps), _PIECE):
            lines, kept = [], {}
            for each in steps[first : first + _PIECE]:
                if each in slots:
                    lines.append(self._call(each, names, f"w + {slots[each]}"))
                    continue
                names[each] = f"v{len(lines)}"
                lines.append(f"double {names[each]} = {self._expression(each, names)};")
                if each in passed_on:
                    kept[each], size = f"w[{size}]", size + 1
                    lines.append(f"{kept[each]} = {names[each]};")
            names.update(kept)
            piece = self._define(f"APART void {head}" + "\n  ".join(lines) + "\n}")
            calls.append(f"{piece}(in, w, back);")
        calls += [f"out[{index}] = {names[each]};" for index, each in enumerate(routine.outputs)]
        head = "APART void @(const double** in, double* out, callback back) {"
        text = "\n  ".join([head, f"double w[{size + 1}];", *calls])
        self._names[routine] = self._define(text + "\n}")
        return self._names[routine]


def _result_count(node: Node) -> int:
    """CasADi's results come after a flag that says it failed."""
    return len(node.data.outputs) if node.op == "call" else 1 + node.data.numel_out(0)
