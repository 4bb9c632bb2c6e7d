"""Start nodes as child processes without ``ros2 launch``, and leave none behind."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from onevision_ros.nodes.roster import NodeSpec

_PR_SET_PDEATHSIG = 1
_GRACE_S = 5.0


class NodeGroup:
    """A context manager that ends its nodes on exit, the recorder last.

    Attributes:
        processes: By the label of their node.
    """

    def __init__(self, environment: Mapping[str, str], logs: Path) -> None:
        logs.mkdir(parents=True, exist_ok=True)
        self._environment = {**environment, "ROS_LOG_DIR": str(logs / "ros")}
        self._logs = logs
        if paths := environment.get("PYTHONPATH"):
            self._environment["PYTHONPATH"] = os.pathsep.join(
                map(os.path.abspath, paths.split(os.pathsep))
            )
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> NodeGroup:
        return self

    def start(self, node: NodeSpec, *, prefix: Sequence[str] = (), **streams: Any) -> None:
        """Start a node with its output in a log file, unless ``streams`` says otherwise."""
        module = f"onevision_ros.nodes.{node.executable}"
        prctl = ctypes.CDLL(None).prctl

        def detach() -> None:
            prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
            if "stdin" not in streams:  # a reader of the terminal must stay in the foreground
                os.setpgid(0, 0)  # Ctrl-C reaches the parent alone, which keeps the order

        with self.log_path(node.label).open("ab") as log:
            self.processes[node.label] = subprocess.Popen(
                [*prefix, sys.executable, "-m", module, *node.ros_arguments()],
                env=self._environment,
                cwd=self._logs,  # in a checkout, -m would find the sources without their messages
                preexec_fn=detach,
                **{"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **streams},
            )

    def log_path(self, label: str) -> Path:
        return self._logs / f"{label}.log"

    def check(self) -> None:
        """Raise if a node has failed, with its last words."""
        for label, process in self.processes.items():
            if process.poll():
                lines = self.log_path(label).read_text(errors="replace").strip().splitlines()
                raise ChildProcessError(
                    f"{label} ended with status {process.returncode}: "
                    f"{lines[-1] if lines else 'no output'} (see {self.log_path(label)})"
                )

    def __exit__(self, *_: object) -> None:
        held = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        try:
            for recorders in (False, True):
                _end([p for n, p in self.processes.items() if n.endswith("recorder") == recorders])
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, held)


def _end(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    limit = time.monotonic() + _GRACE_S
    for process in processes:
        try:
            process.wait(max(limit - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
