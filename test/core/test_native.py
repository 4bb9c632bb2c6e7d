import os
import subprocess
import sys
import time

import pytest
from fleets import ROOT

from onevision_ros.core.compiling import native

PROGRAM = """
import casadi as ca
from onevision_ros.core.compiling.native import compiled
x = ca.SX.sym("x")
(f,) = compiled([ca.Function("f", [x], [ca.sin(x) * %s])])
print(f.class_name().endswith("External"), float(f(1.0)))
"""


@pytest.fixture
def start(tmp_path):
    """Start a process that compiles, through a compiler that counts its compilations."""
    compiler = tmp_path / "counting-cc"
    compiler.write_text(
        f'#!/bin/sh\n[ "$1" = --version ] || echo >> {tmp_path}/count\nexec cc "$@"\n'
    )
    compiler.chmod(0o755)

    def start(factor=2, **environment):
        settings = {"XDG_CACHE_HOME": str(tmp_path), "CC": str(compiler), **environment}
        return subprocess.Popen(
            [sys.executable, "-c", PROGRAM % factor],
            env={**os.environ, **settings},
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


NATIVE = ("True 1.682941969615793\n", "")


def test_nodes_that_start_together_compile_once_into_a_private_folder(start, tmp_path):
    assert [process.communicate() for process in [start() for _ in range(4)]] == [NATIVE] * 4
    assert (tmp_path / "count").read_text() == "\n"
    assert (tmp_path / "onevision_ros").stat().st_mode & 0o777 == 0o700


def test_other_code_or_another_compiler_has_its_own_entry(start, tmp_path):
    for process in (start(), start(3), start(CC="cc")):
        process.communicate()
    assert len(list(tmp_path.glob("onevision_ros/*.so"))) == 3


def test_a_truncated_entry_is_rebuilt(start, tmp_path):
    start().communicate()
    (library,) = tmp_path.glob("onevision_ros/*.so")
    library.write_bytes(library.read_bytes()[:2000])
    assert start().communicate() == NATIVE


def test_a_cache_that_others_can_write_to_is_not_used(start, tmp_path):
    (tmp_path / "onevision_ros").mkdir()
    (tmp_path / "onevision_ros").chmod(0o777)
    out, err = start().communicate()
    assert out == NATIVE[0] and "others can write" in err
    assert not list((tmp_path / "onevision_ros").iterdir())


@pytest.mark.parametrize(("compiler", "notice"), [("absent", "no C compiler"), ("false", "failed")])
@pytest.mark.thinned(2)
def test_without_a_compiler_a_simulation_gives_the_same_result(compiler, notice, tmp_path):
    def simulate(**environment):
        command = [
            sys.executable,
            "-m",
            "onevision_ros.cli",
            "simulate",
            "cruise",
            "--duration",
            "1",
        ]
        settings = {**os.environ, **environment}
        return subprocess.run(command, env=settings, cwd=ROOT, capture_output=True, text=True)

    without = simulate(CC=compiler, XDG_CACHE_HOME=str(tmp_path))
    assert without.returncode == 0 and without.stdout == simulate().stdout
    assert without.stderr.count(notice) == 1


def test_long_work_says_what_is_being_compiled(monkeypatch, caplog):
    monkeypatch.setattr(native, "_REPORT_EVERY_S", 0.01)
    with native.showing_progress("mine:go"):
        for _ in range(1000):
            if caplog.text:
                break
            time.sleep(0.01)
    assert "still compiling" in caplog.text and "mine:go" in caplog.text
