"""Generated controllers compute what numpy does, edge values included, or are refused.

ONEVISION_GENERATED=5000 raises their number, and ``pytest -s`` shows the counts.
"""

import collections
import linecache
import math
import os
import re
import warnings

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from onevision_ros.core.compiling.recording import TraceError
from onevision_ros.core.compiling.tracing import trace

COUNT = int(os.environ.get("ONEVISION_GENERATED", "25"))
EDGES = [0.0, -0.0, 1.0, -1.0, 2.0, 3.0, 0.5, -0.5, 1.5, 2.5, -7.25, np.inf, -np.inf, np.nan]
GLOBALS = {
    "np": np,
    "math": math,
    "SHORT": np.array([-2.0, -0.5, 0.0, 0.0, 1.0, 2.5]),
    "KNOTS": np.array([-2.0, -1.0, 1.0, 2.0]),
    "LINE": np.random.default_rng(0).integers(-12, 12, (300, 2)) / 4,
}

# The forms of a float (F), a truth (B), an integer (I), three floats (V), three truths (M) and
# a table's column (L). These round exactly. Which of two equal zeros numpy's extremes and sort
# return depends on the processor, so their operands have zero added. So does the sign of a NaN.
LEAVES = {
    "F": "x[0]; x[1]; x[2]; x[3]; a; b; a; b; 0.0; -0.0; 2.0; float(x[4]); np.float64(0.5)",
    "B": "x[0] > 0; x[1] == 1; a <= b; x[2] != x[3]; float(a) < 1",
    "I": "np.argmax(v); int(x[4] > 0); 2; -1; 0; np.sum(v > 0)",
    "V": "v; x[:3]; x[3:]; v[::-1]; np.array([1.0, 0.0, -2.0])",
    "M": "v > 0; x[:3] == x[3:]; np.isnan(v)",
    "L": "LINE[:, 0] - a; (LINE - x[:2])[:, 1]; b * LINE[::-1, 1]",
}
FORMS = {
    "F": """F + F; F - F; F * F; F / F; F % F; F // F; -F; abs(F); F * B; F + I; I / I; F * I
        np.sign(F); np.floor(F); np.ceil(F); np.trunc(F); np.round(F); np.sqrt(F); np.square(F)
        np.copysign(F, np.nan_to_num(F))
        np.fmod(F, F); np.heaviside(F, F); np.nan_to_num(F) * 1e-301
        np.maximum(F + 0.0, F + 0.0); np.minimum(F + 0.0, 0); np.fmax(F + 0.0, F + 0.0)
        np.clip(F + 0.0, F + 0.0, F + 0.0); np.where(B, F, F)[()]; min(F, F); max(F, F, F)
        max(0, F)
        F if B else F; F or F; F and F; float(F); math.sqrt(F)
        math.copysign(F, np.nan_to_num(F)); math.fabs(F)
        np.sum(V) + 0.0; V.mean() + 0.0; V.prod(); np.min(V + 0.0); (V + 0.0).max(); sum(V); V[I]
        SHORT[I]; LINE[I, 1]; LINE[I * 50 % len(LINE)][0]; [F, F, F][I]; np.median(V) + 0.0
        np.interp(F, KNOTS, SHORT[:4]) + 0.0; np.interp(F, KNOTS, KNOTS, period=8) + 0.0
        np.min(L + 0.0); L[I]; V[M].sum() + 0.0
        sorted([1.0, np.nan_to_num(F) + 0.0])[0] * 1e-301""",
    "B": """F < F; F <= F; F == F; F != F; F > F; I >= I; F < F < F; B & B; B | B; B ^ B; not F
        np.bool_(True) * B + B; B and B; B or B; np.logical_not(F); np.isnan(F); np.isinf(F)
        math.isfinite(F); M.any(); np.all(M); any(M); all(V); I in (0, 2); np.isclose(F, F)
        np.any(L > 2); bool(F)""",
    "I": """I + I; I - I; I * I; I // I; I % I; -I; abs(I); I + B; int(B) + B; np.sum(M)
        sum([B, B])
        int(np.clip(F, -9, 9)); round(np.clip(F, -9, 9)); math.floor(np.clip(F, -9, 9)); min(I, I)
        np.clip(np.nan_to_num(F), -9, 9).astype(int); np.argmin(V); V.argmax(); np.argmax(M)
        np.argsort(V, kind='stable')[I]; np.searchsorted(SHORT, F); I if B else I; np.sign(I)
        np.searchsorted(SHORT, F, side='right'); np.argmin(L); np.argmax(L); np.count_nonzero(L > 1)
        np.argmin(abs(L)); np.argmin(((LINE - V[:2]) ** 2).sum(axis=1))""",
    "V": """V + V; V - F; F * V; V / V; V % F; V // V; -V; abs(V); V * M; V ** 2
        np.array([F, F, 1.0])
        np.where(M, V, F); np.maximum(V + 0.0, 0); np.clip(V + 0.0, -1, V + 0.0); np.sort(V + 0.0)
        np.cumsum(V); np.roll(V, 1); np.roll(V, I); np.diff(np.append(V, F)); np.rint(V); np.sign(V)
        np.concatenate([V[1:], [F]]); np.stack([V, V]).sum(axis=0) + 0.0; V if B else V
        (np.outer(V, V) + 0.0).max(axis=1, keepdims=True)[:, 0]; np.cross(V, V); np.full(3, F * 1.0)
        LINE[(I + np.arange(3)) % len(LINE), 0]; V[np.argsort(V, kind='stable')]; L[5:8] * 1""",
    "M": "V < V; V >= F; V == V; M & M; M | B; ~M; M + M; M * M; np.isfinite(V); V.astype(bool)",
    "L": "L + L; L * F; L - F; abs(L); -L; np.where(L > 0, L, F); np.sqrt(L); L / F",
}
STATEMENTS = """a = F; b = F; v = V * 1.0; a += F; v += V; v *= F; v[I] = F; v[1] -= F; v[M] = F
    v[v < 0] *= F; a, b = b, F; v[:2] = V[1:]"""
# These round differently in numpy and in C, so nothing that jumps may follow them.
LAST = """F; I; B; np.sin(F); np.cos(F); np.tan(F); np.exp(F); np.log(F); np.tanh(F); np.arcsin(F)
    np.arctan2(F, F); np.hypot(F, F); F ** 3; np.float64(F) ** F; math.atan2(F, F); math.log(F)
    math.exp(F); math.sin(F); math.acos(F); np.linalg.norm(V); V @ V; np.std(V); np.mean(L)
    np.linalg.solve(np.eye(3) * 4 + np.tanh(np.nan_to_num(np.outer(V, V))), np.arange(3))[1]
    np.linalg.det(np.tanh(np.nan_to_num([V, V, V])))"""


def forms(text):
    return [form.strip() for form in re.split("[;\n]", text)]


def filled(rng, form, depth):
    def part(match):
        choices = FORMS if rng.random() < depth / 2.5 else LEAVES
        return f"({filled(rng, rng.choice(forms(choices[match[0]])), depth - 1)})"

    return re.sub(r"\b[FBIVML]\b", part, form)


def block(rng, depth):
    lines = []
    for _ in range(rng.randint(1, 2)):
        shape = rng.choice(["plain", "plain", "if", "else", "return", "for"]) if depth else "plain"
        test = filled(rng, "if B:", 1)
        if shape == "plain":
            lines.append(filled(rng, rng.choice(forms(STATEMENTS)), 2))
        elif shape == "return":
            lines += [test, filled(rng, "    return [F, F, F, *V]", 1)]
        elif shape == "for":
            jump = rng.choice(["break", "continue"])
            lines += [
                "for _ in range(2):",
                f"    {test}",
                f"        {jump}",
                *block(rng, depth - 1),
            ]
        else:
            lines += [test, *block(rng, depth - 1)]
            lines += ["else:", *block(rng, depth - 1)] if shape == "else" else []
    return [f"    {line}" for line in lines]


def source(rng):
    results = ", ".join(filled(rng, form, 2) for form in ("F", "I", rng.choice(forms(LAST))))
    head = ["def controller(x):", "    a, b, v = x[4], x[5], x[1:4].copy()"]
    return "\n".join([*head, *block(rng, 2), f"    return [{results}, *v]", ""])


def loaded(text):
    name, scope = f"generated_{abs(hash(text))}.py", dict(GLOBALS)
    linecache.cache[name] = len(text), None, text.splitlines(keepends=True), name
    exec(compile(text, name, "exec"), scope)
    return scope["controller"]


def outcome(text, inputs):
    controller = loaded(text)
    try:
        function = trace("f", lambda call, x: call(controller, x), [6], source=controller)
    except TraceError as notice:
        assert "other results" not in str(notice) and "only with" not in str(notice), text
        return f"refused: {str(notice).partition(' (generated')[0][:70]}"
    for x in inputs:
        got = function(x).full().ravel()
        try:
            with np.errstate(all="ignore"):
                expected = np.array(controller(x), float)
        except (ArithmeticError, IndexError, ValueError):
            expected = np.full(6, np.nan)
        exact = [0, 1, 3, 4, 5]
        assert repr(got[exact].tolist()) == repr(expected[exact].tolist()), f"{text}{x.tolist()}"
        assert np.isclose(got[2], expected[2], 1e-9, 1e-12, True), f"{text}{x.tolist()}"
    return "agree"


def test_generated_controllers_agree_with_numpy_or_are_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    outcomes = {}

    @settings(
        max_examples=COUNT,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.randoms(use_true_random=True))
    def agree(rng):
        inputs = [np.array(rng.choices(EDGES[: rng.choice([5, 11, 14])], k=6)) for _ in range(40)]
        text = source(rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            outcomes[text] = outcome(text, inputs)

    agree()
    counts = collections.Counter(outcomes.values())
    print(*(f"{count} {what}" for what, count in counts.most_common()), sep="\n")
    assert counts["agree"] > 0.8 * len(outcomes)
